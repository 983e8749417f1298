"""Thresholds where the likelihood is not smooth, against profiles written out here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import scipy_lindleyext as lx
from tests.real import table

W3, E2 = (lx.compose.shifted(family, "g") for family in (stats.weibull_min, stats.expon))
DEPTH = stats.chi2.ppf(0.95, 1) / 2
HOURS, REMISSION = table("boot", "aircondit7").hours.to_numpy(), table("KMsurv", "drug6mp")
ROUNDED = {"data": REMISSION.t2, "event": REMISSION.relapse, "resolution": 1}
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def b10(law):
    return law.ppf(0.1)


def remission_loglik(c, sigma, g):
    law, weeks = stats.weibull_min(c, g, sigma), REMISSION.t2.to_numpy()
    relapse = law.sf(weeks - 0.5) - law.sf(weeks + 0.5)
    return np.log(np.where(REMISSION.relapse, relapse, law.sf(weeks + 0.5))).sum()


def test_an_optimum_in_a_corner():
    with pytest.warns(lx.BoundaryWarning, match="g = 5.5. The likelihood has a corner"):
        result = lx.fit(W3, **ROUNDED)
    best = optimize.minimize(lambda z: -remission_loglik(*np.exp(z), 5.5), [0, 3])
    assert result.boundary == {"g": 5.5}
    assert "unbounded" not in repr(result)
    assert_allclose(result.loglik, -best.fun, rtol=1e-9)
    assert_allclose([result.params["c"], result.params["sigma"]], np.exp(best.x), rtol=1e-4)

    low = result.conf_int(method="profile")["c"][0]
    at_low = optimize.minimize(
        lambda z: -remission_loglik(low, np.exp(z[0]), 6.5 - np.exp(z[1])), [5, -2], method="Powell"
    )
    in_corner = optimize.minimize_scalar(lambda z: -remission_loglik(low, np.exp(z), 5.5), (4, 6))
    assert_allclose(result.loglik + min(at_low.fun, in_corner.fun), DEPTH, atol=1e-4)


def test_a_corner_gives_no_standard_error():
    result = lx.fit(E2, HOURS, resolution=1)
    assert result.boundary == {"g": 2.5}
    assert np.isnan(result.se["g"])
    low, high = result.conf_int(method="profile")["g"]
    assert low == 0
    assert_allclose(result.loglik - result.profile("g", high), DEPTH, atol=1e-6)


def test_a_bounded_likelihood_that_ends_at_the_first_failure():
    result, n, first = lx.fit(E2, HOURS), len(HOURS), HOURS.min()

    def drop(sigma, g=first):
        return result.loglik + n * np.log(sigma) + (HOURS - g).sum() / sigma - DEPTH

    ends = [optimize.brentq(drop, result.params["sigma"], end) for end in (10, 500)]
    assert_allclose(result.conf_int(method="profile")["sigma"], ends, rtol=1e-6)
    found, rise = lx.estimate(result, b10), -np.log(0.9)
    least = optimize.brentq(drop, result.params["sigma"], 10, args=0) * rise
    assert_allclose([found.low, found.high], [least, first + ends[1] * rise], rtol=1e-6)
    with pytest.warns(RuntimeWarning, match="over several fits can stall"):
        lx.estimate((result, lx.fit(stats.expon, HOURS)), lambda a, b: b10(a) - b10(b))


def test_a_wald_interval_stays_below_the_first_failure():
    strengths = lx.datasets.carbon_fibres().data
    assert lx.fit(W3, strengths).conf_int()["g"][1] < strengths.min()


@pytest.mark.parametrize("key", ["time", "g"])
def test_a_threshold_that_differs_between_rows_admits_to_a_corner(key):
    with pytest.warns(lx.BoundaryWarning, match="meets a recorded time"):
        result = lx.fit(W3, **ROUNDED, covariates={key: np.arange(21) % 2})
    assert result.status == "unsettled"
    assert np.isnan(result.se["c"])


def test_a_scaled_threshold_admits_to_a_corner_and_a_held_one_has_none():
    family = lx.compose.scaled(E2, "unit")
    assert lx.fit(family, HOURS, resolution=1, fixed={"sigma": 1}).status == "unsettled"
    assert lx.fit(E2, HOURS, resolution=1, fixed={"g": 2.5}).status == "converged"


STRENGTHS = stats.weibull_min.ppf((np.arange(40) + 0.5) / 40, 2.5, scale=10).round(2)


@pytest.mark.parametrize("origin", [100, 1e5])
def test_intervals_do_not_depend_on_the_origin(origin):
    result = lx.fit(W3, origin + STRENGTHS)
    found = lx.estimate(result, b10)
    assert_allclose([found.low - origin, found.high - origin], [2.711, 5.272], atol=5e-4)
    ends = result.conf_int(method="profile")["g"]
    assert_allclose(result.loglik - result.profile("g", ends), DEPTH, atol=1e-4)


def test_intervals_slide_along_the_rows_on_which_a_threshold_leans():
    arm = np.arange(40) % 2
    result = lx.fit(E2, (10 + STRENGTHS) * (1 + arm), covariates={"g": arm})
    found = lx.estimate(result, lambda law: law.std(), at=[0])
    ratios = result.params["sigma"] / np.r_[found.low, found.high]
    assert_allclose(40 * (ratios - 1 - np.log(ratios)), DEPTH, atol=2e-3)
