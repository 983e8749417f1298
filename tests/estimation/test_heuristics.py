"""Each heuristic of the search, with a fit that is worse without it."""

import numpy as np
import pytest
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.estimation.search import global_search, starts
from scipy_lindleyext.laws.blueprint import EDGE
from tests.estimation.test_cliffs import EARLY
from tests.real import table

CARS, PSYCH = table("datasets", "mtcars"), table("KMsurv", "psych")
TWO_LOGNORMALS = lx.compose.mixture(stats.lognorm, stats.lognorm, "w")
TRANSMUTED = lx.compose.transmute(stats.weibull_min, "a")
BOUNDED = [
    5.94,
    10.3,
    14.8,
    15.1,
    24.6,
    26.1,
    28.3,
    28.4,
    36,
    36.9,
    42.3,
    43.9,
    47.2,
    50,
    52.3,
    60.2,
]


def nothing(*_):
    return ()


def no_starts(criterion):
    return np.empty((0, len(criterion.model.free))), np.zeros(0, int)


def on_cars(family, **covariates):
    return lambda: lx.fit(family, CARS.mpg, covariates=covariates, frame=CARS)


def on_patients():
    rows = {"event": PSYCH.death, "entry": PSYCH.age, "covariates": {"time": PSYCH.age}}
    return lx.fit(lx.inverse_lindley, PSYCH.age + PSYCH.time, **rows)


def on_residents():
    rows = table("boot", "channing").query("exit > entry")
    late = {"event": rows.cens, "entry": rows.entry, "covariates": {"time": rows.sex}}
    return lx.fit(lx.inverse_power_lindley, rows.exit, **late)


HEURISTICS = {
    "nested_models": (global_search, nothing, lambda: lx.fit(TRANSMUTED, CARS.disp), 0.007),
    "further_out": (global_search, nothing, on_residents, 2),
    "_switched_off": (
        global_search,
        no_starts,
        lambda: lx.fit(lx.gen_exponential_logarithmic, table("datasets", "faithful").eruptions),
        0.6,
    ),
    "other_separations": (
        global_search,
        nothing,
        on_cars(lx.transmuted_lindley, alpha="wt + qsec"),
        0.2,
    ),
    "_beside_the_data": (
        starts,
        nothing,
        lambda: lx.fit(lx.exponentiated_power_lindley, BOUNDED),
        0.1,
    ),
    "starts_from_parts": (global_search, nothing, lambda: lx.fit(TWO_LOGNORMALS, CARS.drat), 3),
    "_towards_cuts": (global_search, nothing, lambda: lx.fit(lx.prentice_gamma, EARLY), 0.5),
    "_tilted": (starts, nothing, on_patients, 0.7),
}


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@pytest.mark.parametrize("name", HEURISTICS)
def test_a_heuristic_earns_its_place(name, monkeypatch):
    module, stand_in, fit, gain = HEURISTICS[name]
    best = fit().objective
    monkeypatch.setattr(module, name, stand_in)
    assert fit().objective > best + gain


def test_a_descent_on_an_edge_is_tried_from_the_inside(monkeypatch):
    """Other starts nearly always find the inside, so here the edge is the only one."""
    best = lx.fit(lx.transmuted_lindley, CARS.carb, fixed={"theta": 0.6})
    assert best.status == "converged"
    on_edge = np.array([[2 * EDGE]]), np.zeros(1, int)
    monkeypatch.setattr(global_search, "starting_points", lambda criterion: on_edge)
    problem = best._problem
    with np.errstate(all="ignore"):
        found = global_search.global_minimum(problem.model, problem.sample)
    assert found.value[0] == pytest.approx(best.objective)
