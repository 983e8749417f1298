import numpy as np
import pytest
from mpmath import mp
from numpy.testing import assert_allclose
from scipy import special, stats

import scipy_lindleyext as lx
from tests.oracles import univariate


@pytest.mark.parametrize("t", [0, 3, 800, 1e5, 1e6, 1e12, 1e200, np.inf])
def test_residual_life_where_survival_underflows(t):
    share = 1 / (2 + t)  # Lindley(1) beyond t is a mixture with this weight on its gamma part
    assert_allclose(
        lx.residual_moment(lx.lindley(1), t, [1, 2]), [1 + share, 2 + 4 * share], rtol=1e-9
    )


@pytest.mark.parametrize("t", [2, 40, 1e3, 1e8])
def test_residual_life_under_a_rising_hazard(t):
    expected = np.sqrt(np.pi / 2) * special.erfcx(t / np.sqrt(2))
    assert_allclose(lx.linear_failure_rate.mean_residual_life(t, 0, 1), expected, rtol=1e-9)
    if t < 1e4:
        assert_allclose(lx.residual_moment(stats.norm(), t, 1), 1 / expected - t, rtol=1e-8)


def test_scipy_distributions_agree_with_ours():
    ours, theirs = lx.quasi_lindley([[4], [0.1]], 0, loc=-1), stats.gamma(2, -1, [[0.25], [10]])
    t = [-3, -1, -0.999, 0.5, 30, 2000, np.nan]
    for measure in (lx.incomplete_moment, lx.residual_moment, lx.reversed_residual_moment):
        for order in (0, 1, 2):
            assert_allclose(measure(theirs, t, order), measure(ours, t, order), rtol=1e-9)


def test_scipy_distributions_with_other_tails():
    assert_allclose(
        lx.incomplete_moment(stats.norm(), [-30, 0, np.inf], 1),
        -stats.norm.pdf([-30, 0, np.inf]),
        rtol=1e-9,
        atol=1e-16,
    )
    assert_allclose(
        lx.residual_moment(stats.pareto(1.5), [[2], [1e9]], [1, 2]),
        [[4, np.inf], [2e9, np.inf]],
        rtol=1e-9,
    )
    assert_allclose(
        lx.incomplete_moment(stats.pareto(1), [np.e, np.inf], 1), [1, np.inf], rtol=1e-9
    )
    assert_allclose(
        lx.residual_moment(stats.uniform(), [-1, 0.999, 1, 2], 1), [1.5, 5e-4, 0, np.nan], rtol=1e-9
    )
    assert_allclose(
        lx.reversed_residual_moment(stats.powerlaw(0.05), 1e-3, 1), 1e-3 / 1.05, rtol=1e-9
    )


def test_stress_strength_with_a_common_baseline():
    alpha = np.array([1e-3, 1, 1e3])
    found = lx.stress_strength(
        lx.gen_linear_failure_rate(alpha[:, None], 1, 2), lx.gen_linear_failure_rate(alpha, 1, 2)
    )
    assert_allclose(found, alpha / (alpha + alpha[:, None]), rtol=1e-9)


def test_stress_strength_against_mpmath():
    stress, strength = ("topp_leone_lindley", 2, 30, 0.5), ("power_lindley_survival", 3, 2)
    exact = univariate.law(*strength).expect(univariate.law(*stress).cdf)
    found = lx.stress_strength(
        *(getattr(lx, name)(*values) for name, *values in (stress, strength))
    )
    assert mp.almosteq(found, exact, 1e-9, 0)


def test_stress_strength_with_scipy_distributions():
    spread = np.array([1e-4, 1, 100])
    assert_allclose(
        lx.stress_strength(stats.norm(0, spread), stats.norm(2)),
        stats.norm.cdf(2 / np.hypot(1, spread)),
        rtol=1e-9,
    )
    assert_allclose(
        lx.stress_strength(stats.expon(), lx.lindley([2, -1])),
        [1 - lx.lindley.mgf(-1, 2), np.nan],
        rtol=1e-9,
    )
    assert_allclose(
        lx.stress_strength(stats.uniform(1, 1), stats.expon()), np.exp(-1) - np.exp(-2), rtol=1e-9
    )


def test_refusals():
    with pytest.raises(TypeError, match="frozen continuous"):
        lx.residual_moment(lx.poisson_lindley(1), 1, 1)
    with pytest.raises(ValueError, match="not -1"):
        lx.incomplete_moment(lx.lindley(1), 1, -1)


def test_a_density_alone_is_enough():
    class Density(stats.rv_continuous):
        def _pdf(self, x, theta):
            return theta**2 / (1 + theta) * (1 + x) * np.exp(-theta * x)

    theirs, ours = Density(a=0)(2.0, loc=1, scale=3), lx.lindley(2.0, loc=1, scale=3)
    for measure in (lx.incomplete_moment, lx.residual_moment, lx.reversed_residual_moment):
        assert_allclose(measure(theirs, [1.1, 200], 2), measure(ours, [1.1, 200], 2), rtol=1e-9)
    assert_allclose(lx.stress_strength(theirs, ours), 0.5, rtol=1e-9)
    assert np.isnan(lx.residual_moment(theirs, 5000, 1))  # the density has underflowed


def test_standard_families_far_in_the_tail():
    assert_allclose(lx.residual_moment(stats.expon(scale=3), 1e200, 1), 3, rtol=1e-9)
    tiny = [stats.weibull_min(0.004, scale=scale) for scale in (1.0, 2.0)]
    assert_allclose(lx.stress_strength(*tiny), 1 / (1 + 0.5**0.004), rtol=1e-9)


def test_a_scipy_family_without_a_law_of_ours():
    ours, theirs = lx.quasi_lindley([[4], [0.1]], 0, loc=-1), stats.chi2(4, -1, [[0.125], [5]])
    t = [-3, -1, -0.999, 0.5, 30, 2000, np.nan]
    for measure in (lx.incomplete_moment, lx.residual_moment, lx.reversed_residual_moment):
        assert_allclose(measure(theirs, t, 2), measure(ours, t, 2), rtol=1e-9)
