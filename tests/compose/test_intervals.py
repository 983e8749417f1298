"""The probability of an interval, against differences taken with hundreds of digits."""

import numpy as np
import pytest
from mpmath import mp
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.numerics.quadrature import log_integrals
from tests.oracles import generators as oracles
from tests.oracles import univariate

compose = lx.compose
TWO_PEAKS = {0: (1, 0), 100: (1e-158, 0)}
LINDLEY = univariate.law("lindley", 1)


def with_sf(sf):
    return univariate.Law(lambda x: (mp.log((1 - sf(x)) / sf(x)), 1))


def cured(x):
    return 0.25 + 0.75 * LINDLEY.sf(x)


LATE = [(0, 1), (1, 1 + 1e-12), (3, 4), (60, 61), (60, 600), (60, np.inf)]
CASES = {
    "plain": (
        lx.lindley,
        (1,),
        LINDLEY,
        [*LATE, (0, 1e-200), (0, 900), (0, np.inf), (1e-200, 1.0001e-200), (700, 700.001)],
    ),
    "peaked": (
        stats.weibull_min,
        (1e4, 2),
        oracles.weibull(1e4, 2),
        [
            (0, 1.9),
            (1.9, 1.91),
            (1.99, 2.001),
            (2, 2 + 2e-6),
            (2, 2 + 1e-14),
            (2.001, 2.001 + 1e-9),
        ],
    ),
    "flat": (
        lx.exponentiated_lindley,
        (1, 1e-9),
        univariate.law("exponentiated_lindley", 1, 1e-9),
        [(1e-100, 1e-3), (1e-100, 2e-100), (0.5, 0.5001)],
    ),
    "valley": (
        compose.polynomial_exponential(TWO_PEAKS),
        (1,),
        oracles.polynomial_exponential(TWO_PEAKS, 1),
        [(11.2, 13.4), (25, 45), (30, 30.5), (35, 35 + 1e-9)],
    ),
    "mixture cure": (compose.cure(lx.lindley, "p"), (1, 0.25), with_sf(cured), LATE[:-1]),
    "promotion time": (
        compose.cure(lx.lindley, "p", mixture=False),
        (1, 0.25),
        with_sf(lambda x: 0.25 ** LINDLEY.cdf(x)),
        LATE[:-1],
    ),
    "effects on a cure": (
        compose.survival_power(compose.scaled(compose.cure(lx.lindley, "p"), "s"), "a"),
        (1, 0.25, 2, 3),
        with_sf(lambda x: cured(x / 2) ** 3),
        LATE[:-1],
    ),
    "plateau": (
        compose.power_transform(compose.cure(lx.lindley, "p"), "c"),
        (1, 0.25, 1),
        with_sf(cured),
        LATE[:-1],
    ),
}


def computed(family, values, low, high):
    blueprint = blueprint_of(family)
    with np.errstate(all="ignore"):
        return blueprint.at(dict(zip(blueprint.names, values))).log_mass(low, high)


@pytest.mark.parametrize("name", CASES)
def test_intervals_of_every_kind(name):
    family, values, oracle, intervals = CASES[name]
    exact = [float(oracles.log_interval(oracle, *ends)) for ends in intervals]
    found = computed(family, values, *np.array(intervals, float).T)
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-9)


def test_empty_intervals_and_open_ones_that_hold_the_cured():
    low, high = np.array([[2, 60, 0], [2, np.inf, np.inf]])
    found = computed(compose.cure(lx.lindley, "p"), (1, 0.25), low, high)
    np.testing.assert_allclose(found, [-np.inf, np.log(0.25), 0], rtol=1e-15)


@pytest.mark.parametrize("place", np.linspace(0.02, 0.98, 7))
def test_a_peak_that_only_one_rule_sees_is_not_lost(place):
    with np.errstate(all="ignore"):
        found = log_integrals(lambda _, u: -(((u - place) / 1e-5) ** 2), np.zeros(1, int))
    np.testing.assert_allclose(np.exp(found), 1e-5 * np.sqrt(np.pi), rtol=1e-10)
