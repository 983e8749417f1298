"""Each heuristic of the search, with a fit that is worse without it."""

import numpy as np
import pytest
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.estimation.search import global_search, starts
from tests.real import table

CARS, PSYCH = table("datasets", "mtcars"), table("KMsurv", "psych")
TWO_WEIBULLS = lx.compose.mixture(stats.weibull_min, stats.weibull_min, "w")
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


HEURISTICS = {
    "_switched_off": (
        global_search,
        no_starts,
        lambda: lx.fit(lx.gen_exponential_logarithmic, table("datasets", "faithful").eruptions),
        0.6,
    ),
    "_other_separations": (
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
    "starts_from_parts": (global_search, nothing, lambda: lx.fit(TWO_WEIBULLS, CARS.wt), 0.1),
    "_tilted": (starts, nothing, on_patients, 0.7),
}


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@pytest.mark.parametrize("name", HEURISTICS)
def test_a_heuristic_earns_its_place(name, monkeypatch):
    module, stand_in, fit, gain = HEURISTICS[name]
    best = fit().objective
    monkeypatch.setattr(module, name, stand_in)
    assert fit().objective > best + gain
