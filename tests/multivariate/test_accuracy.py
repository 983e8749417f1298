"""The joint families against mpmath, and their closed forms against the definitions."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose

import scipy_lindleyext as lx
from scipy_lindleyext.laws.joint.pair import Pair
from tests import errors
from tests.families import BIMODAL, CONTINUOUS_PAIRS, JOINT, PAIRS, each, example, typical
from tests.oracles import multivariate

TAILS = st.lists(st.tuples(lx.testing.probabilities(), st.booleans()), min_size=3, max_size=3)
CONDITIONALS = [
    lx.bivariate_exponential_conditionals,
    lx.bivariate_lindley_conditionals,
    lx.bivariate_power_lindley_survival,
]


@each(JOINT)
@settings(max_examples=30)
@given(data=st.data(), tails=TAILS, tie=st.booleans())
def test_joint_functions(family, data, tails, tie):
    values = data.draw(lx.testing.parameters(family))
    assert max(errors.joint(family, values, tails, tie).values(), default=0) < 1e-10


@each(CONDITIONALS)
@pytest.mark.parametrize("coupling", [0, 1e-13, 1e-6, 1e4])
def test_any_strength_of_coupling(family, coupling):
    values = typical(family)
    values[list(values)[-1]] = coupling
    for tails in itertools.product([(1e-40, False), (0.3, False), (1e-9, True)], repeat=2):
        assert max(errors.joint(family, values, tails, False).values()) < 1e-10


@each(PAIRS)
@settings(max_examples=10)
@given(
    data=st.data(), p=lx.testing.probabilities(1e-30), q=st.floats(0.01, 0.99), i=st.integers(0, 1)
)
def test_margins_and_conditionals(family, data, p, q, i):
    values = data.draw(lx.testing.parameters(family, powers=(0.2, 50)))
    dist, oracle = family(**values), errors.joint_oracle(family, values)
    margin, other = dist.marginal(i), float(dist.marginal(1 - i).ppf(q))
    for x in (float(margin.ppf(p)), float(margin.isf(p))):
        assert errors.error(margin.cdf(x), oracle.marginal_cdf(i, x)) < 1e-10
        assert errors.error(margin.sf(x), oracle.marginal_sf(i, x)) < 1e-10
        assert (
            errors.error(dist.conditional(i, other).cdf(x), oracle.conditional_cdf(i, x, other))
            < 1e-10
        )
    assert (
        errors.error(dist.conditional(i, other).cdf(other), oracle.conditional_cdf(i, other, other))
        < 1e-10
    )


@pytest.mark.parametrize("construction", ["compound_maximum", "compound_minimum"])
@pytest.mark.parametrize(
    "base", [lx.bivariate_gen_exponential, lx.bivariate_marshall_olkin_weibull], ids=repr
)
@pytest.mark.parametrize("series", [BIMODAL, lx.series.poisson], ids=repr)
def test_compound_pairs(construction, base, series):
    dist = getattr(lx.compose, construction)(base, series, "theta")(**typical(base), theta=1.1)
    generating = (lambda t: t + t**20) if series is BIMODAL else mp.expm1
    oracle = getattr(multivariate, construction)(
        errors.joint_oracle(base, typical(base)), generating, 1.1
    )
    for x in itertools.product([1e-9, 0.7, 25.0], repeat=2):
        for name in ("pdf", "cdf", "sf"):
            assert errors.error(getattr(dist, name)(x), getattr(oracle, name)(x)) < 1e-10


@each(CONTINUOUS_PAIRS)
def test_closed_form_dependence_agrees_with_quadrature_of_the_definitions(family):
    dist = example(family)
    for name in ("kendall_tau", "spearman_rho", "blomqvist_beta", "prob_less", "prob_tie"):
        with np.errstate(all="ignore"):
            by_definition = getattr(Pair, name)(dist._law)
        assert_allclose(getattr(dist, name)(), by_definition, rtol=1e-9)


@pytest.mark.parametrize("c", [1e-13, 1e-5, 1e-3, 1, 1e4])
def test_covariance_of_exponential_conditionals(c):
    with mp.workdps(50):
        m00, m10, m11 = (
            mp.quad(
                lambda s, i=i, j=j: s**i * mp.exp(-s) / (1 + c * s) ** (j + 1),
                [0, 1e-3, 1, 10, mp.inf],
            )
            for i, j in ((0, 0), (1, 0), (1, 1))
        )
        exact = m11 / m00 - (m10 / m00) ** 2
    assert errors.error(lx.bivariate_exponential_conditionals(1, 1, c).cov()[0, 1], exact) < 1e-7


@pytest.mark.parametrize("lam3", [1e-13, 1, 1e4])
def test_marshall_olkin_correlation(lam3):
    assert_allclose(
        lx.bivariate_marshall_olkin(1, 2, lam3).corr()[0, 1], lam3 / (3 + lam3), rtol=1e-7
    )


@pytest.mark.parametrize(
    ("values", "correlation"),
    [
        ((1.3, 1.7, 1.25, 1.5, 1.75), -0.256177),
        ((0.5, 0.75, 0.25, 0.1, 0.25), -0.372058),
        ((3.5, 5.75, 2.25, 1, 2), -0.243362),
    ],
)
def test_power_lindley_survival_correlation_is_negative(values, correlation):
    assert_allclose(
        lx.bivariate_power_lindley_survival(*values).corr()[0, 1], correlation, atol=1e-6
    )


def test_moments_with_a_high_power():
    dist = lx.bivariate_gen_exponential(1000, 0.01, 1000, 1e-4)
    assert_allclose(dist.moment([1, 1]), dist.cov()[0, 1] + dist.mean().prod(), rtol=1e-9)


def test_a_stretched_exponential_tail_has_moments():
    dist = lx.bivariate_marshall_olkin_weibull(50, 60, 70, 0.005)
    assert_allclose(dist.minimum().mean() + dist.maximum().mean(), dist.mean().sum(), rtol=1e-9)


def test_hazards_of_parts_far_in_the_tail():
    x = np.array([1e3, 1e6, 1e18, 1e100])
    assert_allclose(
        lx.bivariate_exponential_conditionals(2, 1, 1).marginal(0).hazard(x[1:]),
        2 + 1 / x[1:],
        rtol=1e-9,
    )
    assert_allclose(
        lx.bivariate_marshall_olkin_weibull(1, 2, 3, 2).maximum().hazard(x), 8 * x, rtol=1e-9
    )


def test_basu_dhar_sums():
    dist = lx.bivariate_basu_dhar(0.6, 0.7, 0.8)
    k = np.stack(np.meshgrid(*[np.arange(1.0, 200)] * 2), axis=-1).reshape(-1, 2)
    pmf = dist.pmf(k)
    for t in ([0.5, 1.2], [-0.9, 0.4], [0, 1]):
        assert_allclose(dist.pgf(t), pmf @ np.prod(np.power(t, k), axis=1), rtol=1e-12)
    assert_allclose(
        dist.mgf([[0.1, -0.3], [0.5, 0.6]]), [pmf @ np.exp(k @ [0.1, -0.3]), np.inf], rtol=1e-12
    )
    assert_allclose(dist.moment([3, 2]), pmf @ np.prod(k ** [3, 2], axis=1), rtol=1e-12)
    assert_allclose(
        [dist.prob_less(), dist.prob_tie()], [pmf @ (k[:, 0] < k[:, 1]), pmf @ (k[:, 0] == k[:, 1])]
    )


class TestManyComponents:
    family = lx.multivariate_gen_linear_failure_rate
    values = ([0.5, 1.5, 2.5, 0.8, 1.2], 0.4, 0.3)
    dist, oracle = family(*values), multivariate.law(family.name, *values)

    @pytest.mark.parametrize(
        "x", [(1, 2, 3, 4), (2, 1, 1, 3), (1, 1, 2, 1), (2, 2, 2, 2), (1, 3, 3, 2)]
    )
    def test_every_pattern_of_ties(self, x):
        for name in ("pdf", "cdf", "sf"):
            assert errors.error(getattr(self.dist, name)(x), getattr(self.oracle, name)(x)) < 1e-12

    def test_given_that_others_are_at_most_some_values(self):
        pair, single = (
            self.dist.given_at_most({0: 2, 2: 1.5}),
            self.dist.given_at_most({0: 2, 2: 1.5, 3: 4}),
        )
        draws = pair.rvs(50_000, random_state=1)
        for x in ([1, 1.2], [1, 3], [2, 3]):
            expected = self.dist.cdf([2, x[0], 1.5, x[1]]) / self.dist.cdf([2, np.inf, 1.5, np.inf])
            assert_allclose(pair.cdf(x), expected, rtol=1e-12)
            assert_allclose((draws <= x).all(axis=1).mean(), expected, atol=0.01)
            assert_allclose(
                pair.sf(x), pair.marginal(0).sf(x[0]) - pair.marginal(1).cdf(x[1]) + expected
            )
            corners = np.add(x, 1e-4 * np.array([[1, 1], [-1, -1], [1, -1], [-1, 1]]))
            assert_allclose(pair.pdf(x), pair.cdf(corners) @ [1, 1, -1, -1] / 4e-8, rtol=1e-6)
            assert_allclose(
                single.cdf(x[0]),
                self.dist.cdf([2, x[0], 1.5, 4]) / self.dist.cdf([2, np.inf, 1.5, 4]),
            )
        assert_allclose(single.mean(), single.expect(points=[1.5], ub=30), rtol=1e-7)

    @pytest.mark.parametrize("others", [(1, 2, 3), (1, 1, 3)])
    def test_conditional_on_all_the_others(self, others):
        rest = self.dist.marginal([0, 2, 3])
        for x in (1, 1.7):
            expected = self.dist.pdf([others[0], x, *others[1:]]) / rest.pdf(others)
            assert_allclose(self.dist.conditional(1, others).pdf(x), expected, rtol=1e-12)

    def test_refusals(self):
        with pytest.raises(ValueError, match="measure of a pair"):
            self.dist.kendall_tau()
        with pytest.raises(ValueError, match="at least 3 shapes"):
            self.family([1, 2], 1, 1)
        with pytest.raises(ValueError, match=r"beta \+ gamma > 0"):
            self.family([1, 2, 3], 0, 0)
