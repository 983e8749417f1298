"""Where formulas give out, a composed family is right or NaN."""

import numpy as np
import pytest
from mpmath import mp
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose
from scipy_lindleyext.numerics.beta import beta_tails
from tests.relations.cases import CONSTRUCTIONS, build, parameters


class Density(stats.rv_continuous):
    def _pdf(self, x, rate):
        return rate * np.exp(-rate * x)


def test_ratios_to_a_tail_that_has_underflowed_are_unknown():
    dist, x = compose.cdf_power(Density(a=0), "a")(1, 2), [600, 740, 800, np.inf]
    for ratio in (dist.hazard, dist.mean_residual_life):
        assert_allclose(ratio(x), [1, np.nan, np.nan, np.nan], rtol=1e-9)
    assert_allclose(dist.mgf(0.5), 2 / (0.5 * 1.5), rtol=1e-10)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
def test_an_mgf_that_needs_the_lost_tail_is_unknown():
    assert np.isnan(compose.cdf_power(Density(a=0), "a")(1, 2).mgf(1.001))


def test_a_hazard_that_overflows_is_infinite():
    assert_array_equal(
        compose.cdf_power(stats.gompertz, "a").hazard([800, np.inf], 1, 1, 2), np.inf
    )


@pytest.mark.parametrize("mu", [0.001, 0.145, 5, 300])
def test_moments_do_not_rest_on_scipys_far_quantiles(mu):
    assert_allclose(compose.shifted(stats.invgauss, "gamma").var(mu, 2, 7), 4 * mu**3, rtol=1e-11)


def test_a_cumulative_hazard_is_continued_only_as_a_power():
    # With H = exp(x) − 1, S is exp(−cx).
    family = compose.hazard_generated(stats.gompertz, stats.lomax)
    heavy, light = family(1, 1, 0.01, 1), family(1, 1, 2, 1)
    assert_allclose(heavy.logsf([600, 800]), [-6, np.nan])
    assert_allclose(heavy.isf(np.exp([-6, -8])), [600, np.nan])
    assert_allclose(light.sf([100, 800]), [np.exp(-200), 0])
    assert_allclose(light.hazard([100, 800]), [2, np.nan], rtol=1e-6)
    assert_allclose(light.mean(), 0.5)


def test_a_cumulative_hazard_is_not_continued_past_an_underflow():
    dist = compose.hazard_generated(Density(a=0), stats.lomax)(1, 2, 1)
    assert_allclose(dist.sf([99, 999]), [1e-4, np.nan])
    assert_allclose(dist.isf([1e-4, 1e-6]), [99, np.nan])


@pytest.mark.parametrize(("a", "b"), [(1.1e4, 2e4), (3e6, 1e6), (1e9, 1e15), (1e18, 3e18)])
def test_the_incomplete_beta_function_with_large_shapes(a, b):
    """Rounding x costs 1e-16 √shape in z, and the tails are to be no worse."""
    spread = np.sqrt(1 / a + 1 / b)
    for z in (-20, -3, 0, 0.5, 12):
        logit, sign = np.log(a / b) + z * spread, 1 if z > 0 else -1
        with np.errstate(all="ignore"):
            tails = beta_tails(a, b, -np.logaddexp(0, -logit), -np.logaddexp(0, logit))
        with mp.workdps(40):
            p, q = mp.mpf(a), mp.mpf(b)
            log_beta = mp.loggamma(p) + mp.loggamma(q) - mp.loggamma(p + q)

            def log_density(t, p=p, q=q, log_beta=log_beta):
                return p * t - (p + q) * mp.log1p(mp.exp(t)) - log_beta

            start, step = mp.mpf(logit), sign * mp.mpf(spread)
            here = log_density(start)
            area = mp.quad(
                lambda s: mp.exp(log_density(start + s * step) - here),  # noqa: B023
                [0, 0.5, 2, 5, 12],
                method="gauss-legendre",
                maxdegree=4,
            )
            exact = float(here + mp.log(area * spread))
        rounding = 1e-15 * (1 + abs(logit)) * (1 + abs(z)) / spread
        assert_allclose(tails.log_upper if z > 0 else tails.log_lower, exact, 0, rounding)


def test_a_beta_law_too_narrow_for_doubles_is_nan():
    dist = compose.beta_generated(lx.lindley, "a", "b")(1, 1e25, 1e25)
    assert np.isnan([dist.cdf(1.1), dist.logpdf(1.1), dist.median()]).all()


def test_stress_against_a_strength_that_may_never_fail():
    cured = compose.cure(lx.lindley, "p")
    found = [lx.stress_strength(stress, cured(1, 0.3)) for stress in (lx.lindley(1), cured(1, 0.2))]
    assert_allclose(found, [0.65, 0.8 * 0.65], rtol=1e-13)


@pytest.mark.parametrize("call", [each.call for each in CONSTRUCTIONS["life"]])
def test_no_mass_lies_beyond_the_ends_of_a_bounded_base(call):
    family = build(call.format("truncate(lindley, 2, 5)", "u"))
    law = family(*[0.5] * len(parameters(family)))
    low, high = law.support()
    assert law.cdf(low - 0.1) == 0 == law.pdf(low - 0.1)
    if high < np.inf:
        assert law.cdf(2 * high) == 1 and law.sf(2 * high) == 0 == law.pdf(2 * high)
