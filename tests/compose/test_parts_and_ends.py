"""Two-part laws, bounded laws, and the families that go on where scipy's end: as distributions."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose as c
from tests import errors
from tests.families import OTHERS, each, typical
from tests.oracles import discrete, univariate
from tests.oracles import parts_and_ends as exact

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
        lambda theta1, alpha1, theta2, w: exact.mixture(power(theta1, alpha1), inverse(theta2), w)
    ),
    c.minimum(lx.power_lindley, lx.inverse_lindley): (
        lambda theta1, alpha1, theta2: exact.minimum(power(theta1, alpha1), inverse(theta2))
    ),
    c.truncate(lx.lindley, 3, 10): lambda theta: exact.truncate(lindley(theta), 3, 10),
    c.truncate(lx.lindley, upper=10): lambda theta: exact.truncate(lindley(theta), 0, 10),
    c.truncate(lx.inverse_lindley, 3, 10): lambda theta: exact.truncate(inverse(theta), 3, 10),
    c.truncate(lx.inverse_lindley, 3): lambda theta: exact.truncate(inverse(theta), 3, mp.inf),
    c.unit(lx.inverse_lindley): lambda theta: exact.unit(inverse(theta)),
    c.unit(lx.lindley, "log"): lambda theta: exact.unit(lindley(theta), "log"),
    c.rename(stats.beta): exact.beta,
    lx.unit_lindley: exact.unit_lindley,
    lx.signed_gompertz: exact.signed_gompertz,
    lx.prentice_gamma: exact.prentice_gamma,
}
COUNT_ORACLES = {
    c.mixture(lx.poisson_lindley, lx.zero_truncated_poisson_lindley, "w"): (
        lambda theta1, theta2, w: exact.mixture(counts(theta1), from_one(theta2), w)
    ),
    c.minimum(lx.poisson_lindley, lx.zero_truncated_poisson_lindley): (
        lambda theta1, theta2: exact.minimum(counts(theta1), from_one(theta2), counts=True)
    ),
    c.truncate(lx.poisson_lindley, 1, 9): lambda theta: exact.truncate(counts(theta), 1, 9),
    c.truncate(lx.poisson_lindley, 2): lambda theta: exact.truncate(counts(theta), 2, mp.inf),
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


@each(OTHERS)
@settings(max_examples=10)
@given(data=st.data(), order=st.integers(1, 4))
def test_moments(family, data, order):
    values = data.draw(lx.testing.parameters(family))
    expected = getattr(exact, f"{family.name}_moment")(*values.values(), order)
    assert errors.error(family.moment(order, **values), expected) < 1e-9


@pytest.mark.parametrize("q", [0, 1e-12, -1e-5, 0.02, -0.0499, 0.0501])
def test_prentice_gamma_through_the_lognormal(q):
    dist, oracle = lx.prentice_gamma(0.3, 0.7, q), exact.prentice_gamma(0.3, 0.7, q)
    for p, upper in (1e-200, True), (2e-5, False), (0.4, True):
        check_point(dist, oracle, p, upper)


def test_prentice_gamma_holds_the_standard_laws():
    x, scale = np.array([0.1, 1, 7]), np.exp(0.3)
    for q, law in {
        1: W(2, scale=scale),
        -1: stats.invweibull(2, scale=scale),
        0.5: stats.gamma(4, scale=scale / 4),
        0: stats.lognorm(0.5, scale=scale),
        1e-11: stats.lognorm(0.5, scale=scale),
    }.items():
        dist = lx.prentice_gamma(mu=0.3, sigma=0.5, q=q)
        assert_allclose([*dist.cdf(x), dist.mean()], [*law.cdf(x), law.mean()], rtol=1e-9)
    assert_array_equal(np.isinf(lx.prentice_gamma.moment(2, 0, 0.5, [-0.99, -1])), [False, True])


def test_q_may_be_a_shape_or_the_probability():
    dist = lx.prentice_gamma(mu=0, sigma=1, q=0.3)
    assert dist.ppf(q=0.5) == dist.median() == lx.prentice_gamma.ppf(0.5, mu=0, sigma=1, q=0.3)
    assert lx.lindley.isf(q=0.2, theta=1) == lx.lindley.isf(0.2, 1)
    with pytest.raises(TypeError, match="probability"):
        lx.lindley.ppf(theta=1)


def test_a_falling_gompertz_hazard_leaves_a_cured_share():
    dist = lx.signed_gompertz(shape=[-0.5, -1e-3, 0], rate=2)
    assert_allclose(dist.logsf(np.inf), [-4, -2000, -np.inf])
    assert_allclose(
        [dist.mean(), dist.isf(0.01)[:1].repeat(3)], [[np.inf, np.inf, 0.5], [np.inf] * 3]
    )


SHIFTED, CURED = c.shifted(lx.lindley, "g"), c.cure(lx.lindley, "p")
HARD = [
    (c.mixture(W, W, "w")(1, 1, 200, 0.7, 0.6), (0, np.inf)),  # a narrow peak on a slope
    (c.mixture(SHIFTED, SHIFTED, "w")(1, 2, 3, 7, 0.3), (2, np.inf)),
    (c.mixture(CURED, lx.unit_lindley, "w")(1, 0.4, 3, 0.3), (0, np.inf)),
    (c.minimum(CURED, CURED)(1, 0.4, 3, 0.5), (0, np.inf)),
    (c.minimum(lx.unit_lindley, lx.inverse_lindley)(1, 1), (0, 1)),
    (c.truncate(CURED, 2)(1, 0.3), (2, np.inf)),
    (c.truncate(SHIFTED, 1, 4)(1, 2), (2, 4)),
    (c.unit(SHIFTED, "log")(1, 2), (0, np.exp(-2))),
    (c.mixture(stats.poisson, stats.geom, "w")(20, 0.5, 0.4), (0, np.inf)),
    (c.truncate(stats.poisson, 1.5, 7)(3), (2, 7)),
    (lx.signed_gompertz(-1, 1), (0, np.inf)),
    (lx.prentice_gamma(1, 0.5, 0.01), (0, np.inf)),
    (lx.unit_lindley(2), (0, 1)),
]


@pytest.mark.parametrize(("dist", "support"), HARD, ids=[dist.dist.name for dist, _ in HARD])
def test_agrees_with_quadrature_and_pickles(dist, support):
    dist = pickle.loads(pickle.dumps(dist))
    assert_allclose(dist.support(), support)
    values = dict(zip(typical(dist.dist), map(float, dist.args)))
    lx.testing.check_family(dist.dist, [values], rtol=1e-9)
    if hasattr(dist, "pdf"):
        extreme = np.array([0, 5e-324, 1e-200, 1, 2, 4, 1e200, np.inf])
        for name in errors.FUNCTIONS:
            assert not np.isnan(getattr(dist, name)(extreme)).any(), name


def test_expect_does_not_step_over_a_narrow_part():
    dist = HARD[0][0]
    assert_allclose(dist.expect(), dist.mean(), rtol=1e-8)
    assert_allclose(dist.expect(lambda x: 1, lb=0.5, ub=2, conditional=True), 1, rtol=1e-8)


def test_the_median_in_a_deep_valley():
    """The tails of two lognormal laws with one spread balance at their geometric mean."""
    family = c.mixture(stats.lognorm, stats.lognorm, "w")
    assert_allclose(family.median(0.1, [1, 100], 0.1, [100, 1], 0.5), 10, rtol=1e-13)


def test_a_part_with_no_share_leaves_no_trace():
    dist, plain = c.mixture(SHIFTED, lx.inverse_lindley, "w")(1, 2, 3, w=1), SHIFTED(1, 2)
    assert dist.support() == plain.support()
    assert_allclose([dist.ppf(0.3), *dist.stats()], [plain.ppf(0.3), *plain.stats()], rtol=1e-12)


def test_the_tail_indexes_of_a_minimum_add():
    dist = c.minimum(lx.inverse_lindley, lx.inverse_lindley)(1, 2)
    assert np.isfinite(dist.mean()) and dist.var() == np.inf


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: c.mixture(W, stats.poisson, "w"), TypeError, "both be continuous, or both of"),
        (lambda: c.minimum(W, lx.bivariate_marshall_olkin), TypeError, "second must be a univ"),
        (lambda: c.mixture(W, W, "c1"), ValueError, "already taken"),
        (lambda: c.unit(stats.poisson), TypeError, "continuous univariate"),
        (lambda: c.unit(CURED), ValueError, "never fails"),
        (lambda: c.unit(W, "logit"), ValueError, "'odds' or 'log'"),
        (lambda: c.truncate(W), ValueError, "lower, upper or both"),
        (lambda: c.truncate(W, [1, 2]), ValueError, "lower must be a number"),
        (lambda: c.truncate(W, upper=np.nan), ValueError, "upper must be a number"),
        (lambda: c.truncate(W, 3, 2), ValueError, "at most one value"),
        (lambda: c.truncate(lx.unit_lindley, 1), ValueError, "runs from 0 to 1"),
        (lambda: c.truncate(stats.poisson, 1, 2.5), ValueError, "at most one value"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()
