"""Fits whose best law is almost cut off at the first or last time, or has no bound."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from tests.real import table

FAMILIES = pytest.mark.parametrize(
    "family", [lx.prentice_gamma, stats.gengamma], ids=["prentice", "stacy"]
)
# Each has an inner maximum too, which is lower by over a half.
EARLY = np.array([522, 532, 543, 549, 551, 560, 565, 567, 572, 577, 613, 686, 779, 808])
LATE = np.array([384, 437, 474, 475, 492, 493, 500, 509, 512, 519, 522, 525, 550, 552])
MOTORS, TRIAL = table("survival", "imotor"), table("KMsurv", "btrial")
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def limit_loglik(times, end, event=1):
    """Of the power law or Pareto's law with this end, in which log time is exponential."""
    failures = np.sum(event * np.ones(len(times)))
    rate = failures / np.abs(np.log(times / end)).sum()
    return failures * (np.log(rate) - 1) - np.sum(event * np.log(times))


@FAMILIES
@pytest.mark.parametrize(("times", "end", "law"), [(EARLY, 522, "Pareto"), (LATE, 552, "power")])
def test_the_ridge_beyond_a_valley_is_found(family, times, end, law):
    result = lx.fit(family, times)
    assert result.loglik == pytest.approx(limit_loglik(times, end), abs=1e-4)
    assert law in result.notes[0] and np.isnan(list(result.se.values())).all()


@pytest.mark.parametrize(
    ("family", "times", "end"),
    [
        (stats.burr12, EARLY, 522),
        (lx.compose.survival_power(stats.fisk, "a"), EARLY, 522),
        (stats.exponweib, LATE, 552),
        (stats.mielke, LATE, 552),
    ],
    ids=["burr12", "a survival power", "exponweib", "mielke"],
)
def test_a_tiny_power_has_such_a_ridge_too(family, times, end):
    result = lx.fit(family, times)
    assert result.loglik == pytest.approx(limit_loglik(times, end), abs=1e-4)
    assert result.status == "boundary" and np.isnan(result.se.get("scale", result.se.get("sigma")))


def test_a_ridge_that_doubles_cannot_reach_is_told_of_and_the_advice_works():
    result = lx.fit(lx.exponentiated_power_lindley, LATE)
    assert result.status == "unsettled"
    gain = float(result.notes[0].partition("higher by ")[2].split()[0])
    assert 0 <= limit_loglik(LATE, 552) - result.loglik - gain < 0.02
    rescaled = lx.fit(lx.exponentiated_power_lindley, LATE / 552)
    assert rescaled.loglik > limit_loglik(LATE / 552, 1) - 1e-3


def test_a_far_tail_is_a_number_where_the_formula_and_quadrature_both_fail():
    law = lx.compose.survival_power(stats.invgauss, "u")(1.9e-8, 1.8e7, 1e-8)
    times = np.geomspace(1e6, 1e13, 8)
    assert_allclose(law.logsf(times), -1e-8 * times / (2 * 1.9e-8**2 * 1.8e7), rtol=1e-5)


def test_a_refit_follows_the_ridge_and_says_where_it_cannot():
    result = lx.fit(lx.prentice_gamma, MOTORS.time, event=MOTORS.status)
    supremum = limit_loglik(MOTORS.time, 408, MOTORS.status)
    assert_allclose(result.profile("q", [-1e3, -1e4]), supremum, atol=1e-3)
    assert_allclose(result.profile("sigma", [3e-3, 3e-4]), supremum, atol=1e-3)
    with pytest.warns(RuntimeWarning, match="profile there may be too low"):
        result.profile("sigma", 1e-6)


def test_a_held_shape_that_puts_the_usual_starts_beyond_the_cut():
    result = lx.fit(stats.gengamma, EARLY, fixed={"c": 1e5})
    assert result.loglik == pytest.approx(limit_loglik(EARLY, 808), abs=0.01)


@FAMILIES
@pytest.mark.filterwarnings("ignore:The accepted laws reach")
def test_both_forms_give_one_interval_on_the_ridge(family):
    found = lx.estimate(lx.fit(family, TRIAL.time, event=TRIAL.death), lambda law: law.ppf(0.1))
    assert_allclose([found.low, found.high], [22.34, 37.52], rtol=3e-4)


def test_an_interval_reaches_a_ridge_that_is_nearly_as_good():
    result = lx.fit(lx.prentice_gamma, table("datasets", "mtcars").disp)
    assert result.status == "converged"
    assert result.loglik - limit_loglik(table("datasets", "mtcars").disp, 472) < 1.92
    intervals = result.conf_int(method="profile")
    assert (intervals["sigma"][0], intervals["q"][1]) == (0, np.inf)


def test_a_local_maximum_short_of_a_spike_is_the_estimate():
    rows = table("MASS", "leuk")
    request = {"data": "time", "covariates": {"hazard": "ag + log(wbc)"}, "frame": rows}
    result = lx.fit(lx.prentice_gamma, **request)
    assert result.loglik == pytest.approx(-143.70454, abs=1e-5)
    assert "without bound" in result.notes[0]
    beside, far = np.split(result.profile("q", [3, 4.5, 1000]), [2])
    assert beside.max() < result.loglik < far[0]


def test_a_shape_that_shrinks_with_a_runaway_has_no_error():
    request = {"event": "status", "covariates": {"time": "C(temp)"}, "frame": MOTORS}
    result = lx.fit(lx.signed_gompertz, "time", **request)
    assert np.isnan(result.se["shape"]) and "measured there in shape" in result.notes[0]


def test_an_error_that_takes_the_boundary_as_known_is_kept():
    fans = table("survival", "genfan")
    result = lx.fit(lx.quasi_lindley, fans.hours, event=fans.status)
    assert result.boundary == {"alpha": np.inf}
    assert result.se["theta"] == pytest.approx(result.params["theta"] / 12**0.5, rel=1e-3)


def test_a_better_fit_in_another_unit_is_no_limit_of_the_family():
    hours = table("boot", "aircondit7").hours
    result = lx.fit(lx.exponentiated_power_lindley, hours)
    assert result.status == "converged" and result.loglik > limit_loglik(hours, 210)
    rows = table("survival", "cracks")
    weights = np.r_[rows.fail, 167 - rows.fail.sum()]
    request = {"upper": np.r_[rows.days, np.inf], "weights": weights}
    assert lx.fit(lx.topp_leone_lindley, np.r_[0, rows.days], **request).status == "converged"
