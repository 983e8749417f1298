"""Hazards and conditional probabilities where log S at entry dwarfs what happens after it."""

import numpy as np
import pytest
from mpmath import mp, mpf
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.laws.points import LOWER, Argument

compose = lx.compose


def poisson_minimum(x, c, scale, theta):
    return mp.log(mp.expm1(theta / (1 + (x / scale) ** c))) - mp.log(mp.expm1(theta))


def burr(x, c, scale, d):
    return -d * mp.log1p((x / scale) ** c)


def weibull_power(x, c, scale, a):
    return -a * (x / scale) ** c


CASES = {
    "Pareto limit": (
        compose.compound_minimum(stats.fisk, lx.series.poisson, "theta"),
        (0.4, 1e-110, 1e40),
        poisson_minimum,
    ),
    "on the way there": (
        compose.compound_minimum(stats.fisk, lx.series.poisson, "theta"),
        (2.0, 2e-18, 1e40),
        poisson_minimum,
    ),
    "power of fisk": (compose.survival_power(stats.fisk, "a"), (1e-14, 3.0, 1e14), burr),
    "Weibull": (compose.survival_power(stats.weibull_min, "a"), (1e-20, 2.0, 1e20), weibull_power),
    "ordinary": (compose.survival_power(stats.weibull_min, "a"), (1.3, 90, 2), weibull_power),
    "steep": (compose.survival_power(stats.weibull_min, "a"), (2.0, 0.01, 1), weibull_power),
}
ROWS = np.array([[60, 60, 61], [60, 60.001, 60.001 + 1e-9], [60, 70, 2000], [60, 900, np.inf]])


def law_at(family, values):
    blueprint = blueprint_of(family)
    return blueprint.build(**dict(zip(blueprint.names, map(np.asarray, values), strict=True)))


@pytest.mark.parametrize("name", CASES)
@mp.workdps(120)
def test_rows_given_their_entry(name):
    family, values, formula = CASES[name]

    def log_sf(x):
        return -mp.inf if x == np.inf else formula(mpf(x), *map(mpf, values))

    def expected(entry, low, high):
        reached = log_sf(low) - log_sf(entry)
        failed = mp.log(-mp.expm1(log_sf(high) - log_sf(low)))
        return mp.log(-low * mp.diff(log_sf, low)), reached, reached + failed

    law, (entry, low, high) = law_at(family, values), ROWS.T
    with np.errstate(all="ignore"):
        found = [
            law.at(Argument(low)).log_upper_rate,
            law.log_survival(Argument(entry), Argument(low)),
            law.log_mass_given(entry, low, high),
        ]
    exact = np.array([expected(*row) for row in ROWS], float).T
    assert_allclose(found, exact, rtol=1e-11, atol=1e-11)


def test_only_the_parameters_that_cancel_are_integrated():
    family = CASES["Weibull"][0]
    c, x = np.array([[1e-20], [1.0]]), np.array([0.0, 1.0, 2.0])
    with np.errstate(all="ignore"):
        found = law_at(family, (c, 1.0, 1 / c)).log_survival(Argument(x), Argument(4.0))
    assert_allclose(found, [[-1e20, -np.log(4), -np.log(2)], [-4, -3, -2]], rtol=1e-13)


def test_a_narrow_step_keeps_its_digits_on_both_sides():
    law, start, end = law_at(stats.weibull_min, (2.0, 1.0)), Argument(1.0), Argument(1 + 2.0**-40)
    with np.errstate(all="ignore"):
        found = [law.log_hazard_between(start, end), law.log_hazard_between(start, end, LOWER)]
    assert_allclose(np.exp(found), [2.0**-39, 2.0**-39 / np.expm1(1)], rtol=1e-11)


def test_a_foreign_formula_that_rounding_has_swamped_is_unknown():
    class Steep(stats.rv_continuous):
        def _logpdf(self, x, a):
            return np.log(a) - a * x

    with np.errstate(all="ignore"):
        law = law_at(Steep(a=0, shapes="a"), ([1.0, 1e12], 1.0))
        found = law.log_survival(Argument(1.0), Argument(1 + 2.0**-40))
    assert_allclose(found, [0, np.nan], atol=1e-11)
