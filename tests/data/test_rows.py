"""Every spelling of a row, in every combination, and the advice that errors give."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from tests import real
from tests.families import each

W, INF, NAN = stats.weibull_min, np.inf, np.nan
FIBRES, UEFA = lx.datasets.carbon_fibres().data, lx.datasets.uefa().data
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def values(result):
    return list(result.params.values())


def test_inspections_with_counts():
    result = lx.fit(W, [1, 1, 2, 2, 3], upper=[2, INF, 3, INF, 4], weights=[18, 3, 26, 2, 29])
    assert_allclose([result.loglik, *values(result)], [-85.18531, 4.30464, 2.92790], atol=1e-5)
    assert "rows: 73 interval-censored, 5 right-censored" in repr(result)


def test_intervals_with_a_covariate():
    rows = real.table("KMsurv", "bcdeter")
    result = lx.fit(W, rows.lower, upper=rows.upper, covariates={"scale": "treat"}, frame=rows)
    found = result.loglik, result.params["scale:treat"], result.se["scale:treat"]
    assert_allclose(found, [-149.75697, -0.566402, 0.167791], atol=1e-5)


def test_rounded_times_with_zeros():
    rows = real.table("survival", "flchain")
    with pytest.raises(ValueError, match=r"3 zeros.*resolution=1"):
        lx.fit(W, rows.futime, event=rows.death)
    result = lx.fit(W, rows.futime, event=rows.death, resolution=1)
    assert_allclose(result.loglik, -22761.5590, atol=1e-4)
    assert_allclose(values(result), [0.944623, 14251.5], rtol=4e-6)
    ranking = lx.compare(rows.futime, event=rows.death)
    assert "taken as counts" in ranking.notes[0] and "resolution=1" in ranking.notes[0]


def test_a_row_of_weight_0_is_not_judged():
    family = lx.zero_truncated_poisson_lindley
    plain = lx.fit(family, [1, 2, 2, 3, 5, 5, 5])
    counted = lx.fit(family, range(6), weights=[0, 1, 2, 1, 0, 3])
    assert_allclose([counted.loglik, *values(counted)], [plain.loglik, *values(plain)])
    options = {"event": [7, 1, 1, 0, 1], "entry": [NAN, 0, 1, 0, 0], "weights": [0, 1, 1, 1, 1]}
    junk = lx.fit(W, [NAN, 1, 2, 3, 5], **options, covariates={"time": [NAN, 0, 1, 1, 0]})
    clean = {name: column[1:] for name, column in options.items()}
    assert junk.params == lx.fit(W, [1, 2, 3, 5], **clean, covariates={"time": [0, 1, 1, 0]}).params
    with pytest.raises(ValueError, match="position 2"):
        lx.fit(lx.poisson_lindley, [-1, 1, 2.5], weights=[0, 1, 1])


def test_a_fixed_location_inside_an_interval():
    data = stats.CensoredData([1, 2, 4], interval=[[0, 2]])
    moved = stats.CensoredData([0.5, 1.5, 3.5], left=[1.5])
    assert_allclose(lx.lindley.fit(data, floc=0.5)[0], lx.lindley.fit(moved)[0])


@each([lx.power_lindley, W, lx.poisson_lindley])
def test_the_spellings_agree(family):
    x, event = np.array([0, 1, 2, 2, 3, 5, 8]), np.array([1, 1, 0, 1, 1, 0, 1], bool)
    lower, upper = np.where(event, x - 0.5, x + 0.5), np.where(event, x + 0.5, INF)
    inner = event & (x > 0)
    rounded = lx.fit(family, x, event=event, resolution=1)
    for other in (
        lx.fit(family, np.maximum(lower, 0), upper=upper),
        lx.fit(family, np.where(x > 0, lower, NAN), upper=np.where(event, upper, NAN)),
        lx.fit(family, pl.Series([None, *lower[1:]]), upper=pa.array(upper)),
        lx.fit(family, pd.Series([None, *lower[1:]], dtype="Float64"), upper=upper),
        lx.fit(
            family,
            stats.CensoredData(
                left=[0.5], right=lower[~event], interval=np.c_[lower, upper][inner]
            ),
        ),
    ):
        assert_allclose([other.loglik, *values(other)], [rounded.loglik, *values(rounded)], 1e-7)
    if family is lx.poisson_lindley:
        assert_allclose(lx.fit(family, x, event=event).loglik, rounded.loglik)


@each([lx.gen_exponential, lx.discrete_lindley, stats.nbinom])
def test_every_argument_at_once(family):
    rng = np.random.default_rng(1)
    z, entry, weights = rng.normal(size=90), rng.integers(0, 3, 90), rng.integers(0, 3, 90)
    lower = entry + rng.integers(1, 6, 90)
    upper = lower + rng.choice([0, 1, 3, INF], 90)
    lower = np.where((np.arange(90) % 9 == 0) & (upper < INF), 0, lower)
    rows = {"upper": upper, "entry": entry, "weights": weights, "covariates": {"hazard": z}}
    result = lx.fit(family, lower, **rows)
    law = result.predict(z)
    density = law.pmf(lower) if hasattr(family, "pmf") else law.pdf(lower)
    chance = np.where(lower == upper, density, law.sf(np.maximum(lower, entry)) - law.sf(upper))
    assert_allclose(weights @ np.log(chance / law.sf(entry)), result.loglik, rtol=1e-10)
    assert lx.compare(lower, [family], **rows)[0].params == result.params


@each([lx.bivariate_marshall_olkin, lx.bivariate_lindley_fgm, lx.bivariate_basu_dhar])
def test_rounded_pairs_with_late_entry(family):
    x, event = np.minimum(UEFA, 70), UEFA < 70
    entry = np.where(x.min(axis=1) > 20, 10, 0)
    result = lx.fit(family, x, event=event, resolution=1, entry=entry)
    low, high, sf = np.where(event, x - 0.5, x + 0.5), np.where(event, x + 0.5, INF), result.dist.sf
    mixed = sf(np.c_[low[:, 0], high[:, 1]]) + sf(np.c_[high[:, 0], low[:, 1]])
    chance = (sf(low) - mixed + sf(high)) / sf(np.c_[entry, entry])
    assert_allclose(np.log(chance).sum(), result.loglik, rtol=1e-10)


def test_repeated_rows_are_counted_once():
    x = np.ceil(10 * lx.gen_exponential.rvs(2, 1, size=30000, random_state=1))
    distinct, counts = np.unique(x, return_counts=True)
    whole, counted = lx.fit(W, x), lx.fit(W, distinct, weights=counts)
    assert_allclose([whole.loglik, *values(whole)], [counted.loglik, *values(counted)], rtol=1e-9)


def test_a_published_estimate_can_be_checked():
    published = {"beta": 1.61, "theta": 1.64, "lam": 0.544}
    result = lx.fit(lx.topp_leone_lindley, FIBRES, fixed=published)
    assert_allclose(result.loglik, lx.topp_leone_lindley.logpdf(FIBRES, **published).sum())
    assert (result.free, result.aic, result.conf_int()) == ((), -2 * result.loglik, {})
    assert "every parameter is fixed" in repr(result)
    assert lx.goodness_of_fit(result, n_resamples=19, rng=1).pvalue == 0.05


X, DAYS = [1.0, 2.0, 4.0, 7.0], np.array([1, 2, 4, 7], "timedelta64[D]")
START = np.datetime64("2020-01-01")
DAY = np.timedelta64(1, "D")
SOME = stats.CensoredData(X, right=[3])
SAME = {"data": [*X, 3], "upper": [*X, INF]}


@pytest.mark.parametrize(
    ("bad", "message", "mended"),
    [
        ({"data": DAYS}, r"durations.*timedelta64\(1, 'D'\)", {"data": DAYS / DAY}),
        ({"data": pd.Series(DAYS)}, "durations", {"data": pd.Series(DAYS) / DAY}),
        ({"data": [datetime.timedelta(1)] * 3}, "durations", {"data": X}),
        ({"data": START + DAYS}, r"dates.*\(end - start\)", {"data": (START + DAYS - START) / DAY}),
        ({"data": X, "event": [1, 2, 2, 2]}, "event == 2", {"data": X, "event": [0, 1, 1, 1]}),
        ({"data": [0, *X]}, "resolution=1", {"data": [0, *X], "resolution": 1}),
        ({"data": X, "entry": 1}, "resolution=", {"data": X, "entry": 1, "resolution": 1}),
        ({"data": SOME, "weights": [1] * 5}, "upper=", {**SAME, "weights": [1] * 5}),
        (
            {"data": SOME, "covariates": {"time": range(5)}},
            "upper=",
            {**SAME, "covariates": {"time": range(5)}},
        ),
        ({**SAME, "event": [1] * 5}, "drop event", SAME),
        ({**SAME, "resolution": 1}, "drop resolution", SAME),
        (
            {"data": [NAN, *X], "upper": [NAN, *X]},
            "both ends NaN.*weight 0",
            {"data": [NAN, *X], "upper": [NAN, *X], "weights": [0, 1, 1, 1, 1]},
        ),
        (
            {"data": X, "covariates": "age"},
            "covariates={'time'",
            {"data": X, "covariates": {"time": "age"}, "frame": {"age": [1, 2, 2, 1]}},
        ),
        ({"data": "t"}, "needs frame=", {"data": "t", "frame": {"t": X}}),
        (
            {"data": X, "weights": [0.25] * 4},
            "frequencies.* 1 obs",
            {"data": X, "weights": [1] * 4},
        ),
        ({"data": [2.0] * 4}, "fix one", {"data": [2.0] * 4, "fixed": {"c": 2}}),
        ({"data": [2.0] * 4}, "resolution=", {"data": [2.0] * 4, "resolution": 1}),
    ],
)
def test_advice_can_be_followed(bad, message, mended):
    with pytest.raises((ValueError, TypeError, stats.FitError), match=message):
        lx.fit(W, **bad)
    assert np.isfinite(lx.fit(W, **mended).loglik)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ({"data": [0] * 5, "upper": [1, 2, 4, 7, 9]}, "bound nothing from below"),
        ({"data": stats.CensoredData(left=[1, 2, 4, 7, 9])}, "bound nothing from below"),
        ({"data": [1, 2, 3], "upper": [2, 3, 5], "entry": [1, 2, 3]}, "bound nothing from below"),
        ({"data": X, "upper": [INF] * 4}, "bound nothing from above"),
        ({"data": X, "upper": [2, 1, 5, 8]}, "below the lower end.*position 1"),
        ({"data": X, "resolution": 0}, "0 or less"),
        ({"data": [-0.2, 1, 2], "resolution": 1}, "outside the support"),
        ({"data": X, "weights": [0] * 4}, "Every weight is 0"),
        ({"data": X, "upper": [2, 3, 5, 8], "entry": 2}, "later than the lifetime.*position 0"),
    ],
)
def test_refusals(rows, message):
    with pytest.raises(ValueError, match=message):
        lx.fit(W, **rows)
