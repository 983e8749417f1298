"""Two-part laws, bounded laws, and the families that go on where scipy's end: as distributions."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose as c
from tests import errors
from tests.families import each
from tests.oracles import discrete, shapes, univariate

W = stats.weibull_min
TAILS = {"p": lx.testing.probabilities(), "upper": st.booleans()}


def lindley(theta):
    return univariate.law("lindley", theta)


def power(theta, alpha):
    return univariate.law("power_lindley", theta, alpha)


def inverse(theta):
    return univariate.law("inverse_lindley", theta)


def counts(theta):
    return discrete.law("poisson_lindley", theta)


def from_one(theta):
    return discrete.law("zero_truncated_poisson_lindley", theta)


ORACLES = {
    c.mixture(lx.power_lindley, lx.inverse_lindley, "w"): (
        lambda theta1, alpha1, theta2, w: shapes.mixture(power(theta1, alpha1), inverse(theta2), w)
    ),
    c.minimum(lx.power_lindley, lx.inverse_lindley): (
        lambda theta1, alpha1, theta2: shapes.minimum(power(theta1, alpha1), inverse(theta2))
    ),
    c.truncate(lx.lindley, 3, 10): lambda theta: shapes.truncate(lindley(theta), 3, 10),
    c.truncate(lx.lindley, upper=10): lambda theta: shapes.truncate(lindley(theta), 0, 10),
    c.truncate(lx.inverse_lindley, 3, 10): lambda theta: shapes.truncate(inverse(theta), 3, 10),
    c.truncate(lx.inverse_lindley, 3): lambda theta: shapes.truncate(inverse(theta), 3, mp.inf),
    c.unit(lx.inverse_lindley): lambda theta: shapes.unit(inverse(theta)),
    c.unit(lx.lindley, "log"): lambda theta: shapes.unit(lindley(theta), "log"),
    c.rename(stats.beta): shapes.beta,
    lx.unit_lindley: shapes.unit_lindley,
    lx.signed_gompertz: shapes.signed_gompertz,
    lx.prentice_gamma: shapes.prentice_gamma,
}
COUNT_ORACLES = {
    c.mixture(lx.poisson_lindley, lx.zero_truncated_poisson_lindley, "w"): (
        lambda theta1, theta2, w: shapes.mixture(counts(theta1), from_one(theta2), w)
    ),
    c.minimum(lx.poisson_lindley, lx.zero_truncated_poisson_lindley): (
        lambda theta1, theta2: shapes.minimum(counts(theta1), from_one(theta2), counts=True)
    ),
    c.truncate(lx.poisson_lindley, 1, 9): lambda theta: shapes.truncate(counts(theta), 1, 9),
    c.truncate(lx.poisson_lindley, 2): lambda theta: shapes.truncate(counts(theta), 2, mp.inf),
}


def check_point(dist, oracle, p, upper):
    """The quantile lies within 1e-11 of the oracle's, and every function there agrees."""
    x = float(dist.isf(p) if upper else dist.ppf(p))
    tail = oracle.sf if upper else oracle.cdf
    if not 1e-305 < x < 1e305:
        edge = min(max(x, 1e-305), 1e305)
        assert (tail(edge) >= p) == (upper == (x > 1))
        return
    near = sorted(tail(x * (1 + step)) for step in (-1e-11, 1e-11))
    # Where the cdf is flat, the rounding of p alone moves x further.
    assert near[0] * (1 - 1e-13) <= p <= near[1] * (1 + 1e-13)
    if x < dist.support()[1]:
        found = errors.at_point(dist, oracle, x)
        assert {name: error for name, error in found.items() if not error < 1e-11} == {}


@each(ORACLES)
@settings(max_examples=20)
@given(data=st.data(), **TAILS)
def test_functions_and_inverses(family, data, p, upper):
    values = data.draw(lx.testing.parameters(family))
    check_point(family(**values), ORACLES[family](*values.values()), p, upper)


@each(COUNT_ORACLES)
@settings(max_examples=15)
@given(data=st.data(), **TAILS)
def test_counts(family, data, p, upper):
    values = data.draw(lx.testing.parameters(family))
    dist, oracle = family(**values), COUNT_ORACLES[family](*values.values())
    k = float(dist.isf(p) if upper else dist.ppf(p))
    tail = oracle.sf if upper else oracle.cdf
    assert min(tail(k - 1), tail(k)) <= p * (1 + 1e-11)
    assert max(tail(k - 1), tail(k)) >= p * (1 - 1e-11)
    for name in ("pmf", "cdf", "sf"):
        assert errors.error(getattr(dist, name)(k), getattr(oracle, name)(k)) < 1e-11


@pytest.mark.parametrize("q", [0, 1e-12, -1e-5, 0.02, -0.0499, 0.0501])
def test_prentice_gamma_through_the_lognormal(q):
    dist, oracle = lx.prentice_gamma(0.3, 0.7, q), shapes.prentice_gamma(0.3, 0.7, q)
    for p, upper in (1e-200, True), (2e-5, False), (0.4, True):
        check_point(dist, oracle, p, upper)
