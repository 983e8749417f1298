"""The modified root, and data with no failure."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import scipy_lindleyext as lx
from tests.real import table

W = stats.weibull_min
FLUID = table("survival", "ifluid").query("voltage == 34").time.to_numpy()
CAPACITORS = table("survival", "capacitor").query("temperature == 170 and voltage == 200")
MOTORS = table("survival", "imotor")
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def b10(law):
    return law.ppf(0.1)


def modified(result, quantity=b10, **options):
    found = lx.estimate(result, quantity, method="modified", **options)
    return np.stack([found.low, found.high], axis=-1)


@pytest.fixture(scope="module")
def capacitors():
    return lx.fit(W, CAPACITORS.time, event=CAPACITORS.status)


def test_published_data_and_the_note_on_the_profile(capacitors):
    for result, by_profile, by_root in [
        (lx.fit(W, FLUID), 0.167475, 0.133329),
        (capacitors, 331.171, 176.429),
    ]:
        plain = lx.estimate(result, b10, alternative="greater")
        assert_allclose(plain.low, by_profile, rtol=3e-6)
        assert "may be optimistic. method='modified'" in plain.notes[0]
        assert_allclose(modified(result, alternative="greater"), [by_root, np.inf], rtol=2e-5)
    assert not lx.estimate(lx.fit(W, np.tile(FLUID, 10)), b10).notes


@pytest.mark.parametrize("level", [0.999, 0.95, 0.6, 0.55, 0.5, 0.1])
def test_an_exponential_mean_has_its_exact_bound_at_any_level(level):
    """At 0.55 the unmodified root is nearly 0, where the formula is 0/0."""
    x, entry = FLUID[-5:], np.array([0, 1, 2, 3, 20])
    bound = lx.estimate(
        lx.fit(stats.expon, x, entry=entry),
        lambda law: law.mean(),
        level=level,
        alternative="greater",
        method="modified",
    ).low
    assert_allclose(bound, (x - entry).sum() / stats.gamma.ppf(level, 5), rtol=1e-3)


def test_a_test_stopped_at_a_set_time_has_poisson_s_bound_and_one_stopped_at_a_failure_gamma_s():
    def expected_failures(stop):
        times, weights = np.array([0.2, 0.5, 0.6, 0.9, stop]), [1, 1, 1, 1, 5000]
        result = lx.fit(stats.expon, times, event=[1, 1, 1, 1, 0], weights=weights)
        return times @ weights / modified(result, lambda law: law.mean(), level=0.9)[0]

    def mid_p(mean):
        return stats.poisson.cdf([3, 4], mean).mean() - 0.05

    assert_allclose(expected_failures(0.9), stats.gamma.ppf(0.95, 4), rtol=1e-3)
    assert_allclose(expected_failures(1.0), optimize.brentq(mid_p, 4, 20), rtol=1e-2)


def test_a_lognormal_regression_has_student_s_interval():
    hot = MOTORS[MOTORS.status == 1]
    result = lx.fit(stats.lognorm, hot.time, covariates={"scale": {"temp": hot.temp}})
    line = stats.linregress(hot.temp, np.log(hot.time))
    exact = stats.t(len(hot) - 2, line.slope, line.stderr).interval(0.95)
    found = result.conf_int(method="modified")["scale:temp"]
    assert_allclose(found, exact, atol=0.01 * line.stderr)
    contrast = modified(result, lambda law: np.diff(np.log(law.median())), at={"temp": [0, 1]})
    assert_allclose(contrast[0], found, atol=1e-3 * line.stderr)


def test_two_fits_give_fisher_s_interval_for_a_ratio():
    x, y = FLUID[::3], FLUID[1::4]
    fits = lx.fit(stats.expon, x), lx.fit(stats.expon, y)
    exact = x.mean() / y.mean() / stats.f.ppf([0.975, 0.025], 2 * len(x), 2 * len(y))
    assert_allclose(modified(fits, lambda a, b: a.mean() / b.mean()), exact, rtol=3e-3)


def test_the_same_rows_said_in_other_ways():
    counts = np.arange(len(FLUID)) % 3
    repeated = modified(lx.fit(lx.power_lindley, np.repeat(FLUID, counts)))
    for options in ({}, {"resolution": 1e-4}, {"entry": 1e-12}):
        result = lx.fit(lx.power_lindley, FLUID, weights=counts, **options)
        assert_allclose(modified(result), repeated, rtol=1e-4)


def test_a_band_agrees_with_the_quantile_and_keeps_what_is_certain(capacitors):
    low, high = modified(capacitors)
    band = modified(capacitors, lambda law: law.sf([0, low, high, *np.geomspace(1e-3, 1e4, 15)]))
    assert (np.diff(band[3:], axis=0) <= 0).all()
    assert_allclose([*band[0], band[1, 0], band[2, 1]], [1, 1, 0.9, 0.9], rtol=1e-5)


def test_refusals(capacitors):
    fibres, ovarian = lx.datasets.carbon_fibres().data, table("survival", "ovarian")
    cured = lx.fit(lx.compose.cure(W, "p"), ovarian.futime, event=ovarian.fustat)
    for result, quantity, reason in [
        (lx.fit(lx.poisson_lindley, [0, 1, 3, 2]), b10, "continuous univariate"),
        (lx.fit(lx.linear_failure_rate, fibres), b10, "interior optimum"),
        (lx.fit(lx.compose.shifted(W, "g"), fibres + 5), b10, "g moves it"),
        (lx.fit(W, fibres, method="ls"), b10, "maximum-likelihood"),
        (lx.fit(W, fibres, robust=True), b10, "robust fit"),
        (lx.fit(lx.topp_leone_lindley, fibres), b10, "second maximum"),
        (cured, lambda law: law.sf(np.inf), "lower end .* sets no bound"),
        (capacitors, lambda law: (b10(law) - 600) ** 2, "lower end .* has an extreme"),
        (capacitors, lambda law: np.floor(b10(law) / 100), "moves in steps"),
        (capacitors, lambda law: b10(law) > 700, "moves in steps"),
    ]:
        with pytest.raises(ValueError, match=reason):
            modified(result, quantity)


def test_no_failure_bounds_the_scale_of_a_known_shape():
    cool = MOTORS[MOTORS.temp == 150]
    result = lx.fit(W, cool.time, event=cool.status, fixed={"c": 2})
    assert_allclose(result.conf_int(method="profile")["scale"], [14733.27, np.inf], atol=0.005)
    for alternative in ("greater", "two-sided"):
        found = lx.estimate(result, lambda law: law.sf(8064), level=0.9, alternative=alternative)
        assert_allclose(found.low**10, 0.1, rtol=1e-6)
    assert_allclose(found.high, 1)
    with pytest.raises(ValueError, match=r"No failure was seen.* every resample"):
        lx.estimate(result, b10, method="bootstrap")
    with pytest.raises(ValueError, match="interval is empty"):
        lx.estimate(lx.fit(W, cool.time, event=cool.status, fixed={"scale": 5000}), b10)


@pytest.mark.parametrize(
    ("later", "bound", "reading"), [(0, 176.43, "set by that failure"), (1e-6, 265.3, "as set in")]
)
def test_rounding_keeps_the_reading_of_the_censoring(later, bound, reading):
    times, steps = CAPACITORS.time + later * (1 - CAPACITORS.status), np.linspace(1e-3, 1e-2, 8)
    result = lx.fit(W, times, event=CAPACITORS.status, resolution=steps)
    found = lx.estimate(result, b10, alternative="greater", method="modified")
    assert_allclose(found.low, bound, rtol=1e-3)
    assert len(found.notes) == 1 and reading in found.notes[0]


def test_an_offset_alone_is_a_change_of_each_row_s_unit():
    offset = {"time": "offset(9748 / (temp + 273.15))"}
    result = lx.fit(W, "time", event="status", frame=MOTORS, covariates=offset)
    at_130 = MOTORS.time * np.exp(9748 / 403.15 - 9748 / (MOTORS.temp + 273.15))
    expected = modified(lx.fit(W, at_130, event=MOTORS.status))
    assert_allclose(modified(result, at={"temp": 130})[0], expected, rtol=1e-5)


def test_counts_at_an_end_of_their_support_have_the_exact_bound():
    def mean(law):
        return law.mean()

    zeros = lx.fit(stats.poisson, [0] * 10)
    found = lx.estimate(zeros, mean, alternative="less")
    assert_allclose(found.high, -np.log(0.05) / 10, rtol=1e-6)
    assert "Every count has its least value" in found.notes[0]
    exposure = {"covariates": {"mu": "offset(np.log(t))"}, "frame": {"t": [1, 2, 3, 4]}}
    exposed = lx.estimate(lx.fit(stats.poisson, [0] * 4, **exposure), mean, at={"t": 1})
    assert_allclose(exposed.high, found.high, rtol=1e-6)
    ones = lx.fit(lx.compose.truncate(stats.poisson, upper=1), [1] * 10)
    with pytest.raises(ValueError, match=r"greatest value.* every resample"):
        ones.conf_int(method="bootstrap")


def test_cutting_rows_leaves_the_modified_bounds(capacitors):
    time, seen = CAPACITORS.time.to_numpy(), CAPACITORS.status.to_numpy()
    shared, own = np.full(8, 300.0), np.linspace(0.75, 0.95, 8) * time
    pieces = lx.fit(
        W,
        np.r_[time, own, shared],
        event=np.r_[seen, np.zeros(16)],
        entry=np.r_[own, shared, 0 * own],
    )
    assert_allclose(modified(pieces), modified(capacitors), rtol=1e-5)
