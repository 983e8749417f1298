"""Fits of two-part laws, bounded laws, and the families that go on where scipy's end.

The reference values come from flexsurv, or from likelihoods that were written separately.
"""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose as c
from scipy_lindleyext.analysis.candidates import default_families
from tests.real import table

W = stats.weibull_min
TWO_WEIBULLS = c.mixture(W, W, "w")
RIVERS = table("datasets", "rivers").iloc[:, -1].to_numpy() / 100
ERUPTIONS = table("datasets", "faithful").eruptions.to_numpy()
FOOD = table("betareg", "FoodExpenditure").eval("share = food / income")
HEART = table("survival", "heart").eval("start = start / 365.25").eval("stop = stop / 365.25")
ON_HEART = {
    "data": "stop",
    "event": "event",
    "entry": "start",
    "covariates": {"time": "age + surgery + transplant"},
    "frame": HEART,
}


def check(result, loglik, values=None, errors=None):
    assert (result.status, result.loglik) == ("converged", pytest.approx(loglik, abs=1e-6))
    assert {k: result.params[k] for k in values or {}} == pytest.approx(values or {}, rel=1e-5)
    assert {k: result.se[k] for k in errors or {}} == pytest.approx(errors or {}, rel=2e-4)


def test_proportions():
    check(lx.fit(lx.unit_lindley, FOOD.share), 20.724629, {"theta": np.exp(1.046352)})
    by_mean = c.by_mean(lx.unit_lindley, "theta")
    result = lx.fit(by_mean, "share", covariates={"mu": "income + persons"}, frame=FOOD)
    check(result, 23.341817, dict(zip(result.params, [-0.911737, -0.0103145, 0.115327])))


def test_scipys_beta():
    result = pickle.loads(pickle.dumps(lx.fit(stats.beta, FOOD.share)))
    a, b, *_ = stats.beta.fit(FOOD.share, floc=0, fscale=1)
    check(result, stats.beta.logpdf(FOOD.share, a, b).sum(), {"a": a, "b": b})
    assert_allclose(result.dist.stats(), stats.beta.stats(a, b), rtol=1e-6)
    with pytest.raises(ValueError, match="scale 1"):
        c.with_hazards(stats.beta(2, 3, scale=10))


@pytest.mark.parametrize("unit", [1, 10])
def test_a_default_family_has_the_data_in_its_support(unit):
    sample = lx.fit(stats.expon, unit * FOOD.share)._problem.sample
    names = [family.name for family in default_families(sample, [], "mle")[0]]
    assert len(set(names)) == len(names)
    assert {"signed_gompertz", "prentice_gamma"} <= set(names)
    assert ("beta" in names) == ("unit_lindley" in names) == (unit == 1)


def test_truncated_rivers():
    result = lx.fit(c.truncate(lx.lindley, 3, 10), RIVERS[(RIVERS > 3) & (RIVERS <= 10)])
    check(result, -161.225940, {"theta": np.exp(-0.693708)})


@pytest.mark.parametrize("family", [W, stats.nbinom], ids=["continuous", "counts"])
def test_truncation_below_is_late_entry(family):
    rows = table("MASS", "quine").query("Days > 4")
    days = {
        "data": np.minimum(rows.Days, 40),
        "event": rows.Days <= 40,
        "weights": 1 + rows.index % 3,
    }
    entered = lx.fit(family, **days, entry=4)
    check(lx.fit(c.truncate(family, 4), **days), entered.loglik)


@pytest.mark.parametrize(
    ("family", "data", "loglik", "values"),
    [
        (c.mixture(lx.lindley, lx.lindley, "w"), RIVERS, -373.697746, {}),
        (c.minimum(lx.lindley, W), RIVERS, -374.749556, {}),
        (c.mixture(stats.lognorm, W, "w"), ERUPTIONS, -263.572376, {}),
    ],
    ids=["two Lindleys", "minimum", "lognormal and Weibull"],
)
def test_two_parts(family, data, loglik, values):
    check(lx.fit(family, data), loglik, values)


def test_the_lower_median_comes_first():
    for start in (None, {"sigma1": 4.4, "sigma2": 2.1, "c1": 11, "c2": 9, "w": 0.66}):
        result = lx.fit(TWO_WEIBULLS, ERUPTIONS, start=start)
        check(result, -274.731588, {"w": 0.339183}, {"w": 0.02904})
    rows = table("survival", "mgus2")
    result = lx.fit(c.minimum(W, W), rows.futime, event=rows.death)
    check(result, -5689.769503, {"c1": 0.715719, "c2": 1.611609})


def test_a_narrower_maximum_is_passed_over_and_told():
    rows = table("survival", "capacitor")
    result = lx.fit(TWO_WEIBULLS, rows.time, event=rows.status)
    check(result, -245.036392)
    assert_allclose([result.params["c1"], result.params["c2"]], [3.16, 16.4], rtol=3e-3)
    assert "higher where one part collapses" in " ".join(result.notes)


@pytest.mark.parametrize("unit", [1, 365.25 * 86400, 1e-9])
def test_a_falling_gompertz_hazard_in_any_unit(unit):
    rows = table("survival", "colon").query("etype == 1")
    covariates = {"covariates": {"hazard": "I(rx == 'Lev+5FU') + node4"}, "frame": rows}
    result = lx.fit(lx.signed_gompertz, rows.time / 365.25 * unit, event=rows.status, **covariates)
    loglik = -1240.728707 - rows.status.sum() * np.log(unit)
    check(result, loglik, {"shape": -0.416025 / unit}, {"shape": 0.0320576 / unit})


def test_prentice_gamma():
    rows = table("survival", "ovarian")
    result = lx.fit(lx.prentice_gamma, rows.futime / 365.25, event=rows.fustat)
    check(result, -26.142081, {"q": -0.764566}, {"q": 1.31367})
    check(lx.fit(lx.prentice_gamma, **ON_HEART), -45.462299, {"q": 0.0673391}, {"q": 0.396427})


def test_prentice_gamma_ends_at_paretos_law():
    x = stats.pareto.ppf((np.arange(20) + 0.5) / 20, 2)
    with pytest.warns(lx.BoundaryWarning, match="limit law is Pareto's"):
        result = lx.fit(lx.prentice_gamma, x)
    index = 1 / np.log(x / x[0]).mean()
    assert result.loglik == pytest.approx(stats.pareto.logpdf(x, index, 0, x[0]).sum(), abs=1e-3)
    assert "mu" not in result.boundary


def test_a_fit_that_is_cut_short_names_the_wider_family():
    rows = table("survival", "veteran")
    with pytest.warns(lx.BoundaryWarning, match="signed_gompertz goes on"):
        lx.fit(stats.gompertz, rows.time, event=rows.status)
    with pytest.warns(lx.BoundaryWarning, match="prentice_gamma goes on"):
        lx.fit(stats.gengamma, stats.lognorm.ppf((np.arange(20) + 0.5) / 20, 1))


@pytest.mark.parametrize(
    ("family", "data"),
    [
        (lx.unit_lindley, [0.2, 0.5, 1.0]),
        (stats.beta, [0.2, 0.5, 1.5]),
        (c.truncate(lx.lindley, 3, 10), [3, 4, 10]),
        (c.truncate(stats.poisson, 1, 5), [2, 5, 6]),
    ],
)
def test_data_outside_the_ends(family, data):
    with pytest.raises(ValueError, match="1 value outside the support"):
        lx.fit(family, data)


def test_time_would_move_the_ends():
    with pytest.raises(ValueError, match="hazard"):
        lx.fit(lx.unit_lindley, "share", covariates={"time": "income"}, frame=FOOD)


@pytest.mark.parametrize(
    ("package", "name", "time", "event"),
    [("MASS", "leuk", "time", None), ("survival", "veteran", "time", "status")],
    ids=["every other way ends in a spike", "equal shapes do as well"],
)
def test_a_needless_second_cause_vanishes(package, name, time, event):
    rows = {"data": time, "event": event, "frame": table(package, name)}
    with pytest.warns(lx.BoundaryWarning, match="the first part alone"):
        result = lx.fit(c.minimum(W, W), **rows)
    assert result.boundary == pytest.approx({"sigma2": np.inf, "c2": np.nan}, nan_ok=True)
    assert_allclose(list(result.params.values())[:2], list(lx.fit(W, **rows).params.values()), 1e-5)


def test_a_needless_second_part_has_no_share():
    with pytest.warns(lx.BoundaryWarning, match="part alone.*unidentified"):
        result = lx.fit(c.mixture(lx.lindley, lx.lindley, "w"), ERUPTIONS)
    assert result.params["w"] in (0, 1) and result.limit.family is lx.lindley
    assert result.loglik == pytest.approx(lx.fit(lx.lindley, ERUPTIONS).loglik, abs=1e-7)


def test_a_part_beyond_the_data_has_not_collapsed():
    rows = table("boot", "aml")
    with pytest.warns(lx.BoundaryWarning, match="as sigma2 -> inf. .* c2 is unidentified"):
        lx.fit(TWO_WEIBULLS, rows.time, event=rows.cens)


def test_parts_that_coincide_are_told():
    result = lx.fit(c.mixture(lx.lindley, lx.lindley, "w"), ERUPTIONS, fixed={"w": 0.5})
    assert "The two parts coincide" in " ".join(result.notes)


def test_two_kinds_of_count():
    """The reference is a direct search of the likelihood."""
    counts = table("datasets", "InsectSprays")["count"].to_numpy()

    def loss(values):
        low, high, w = values
        return -np.log(
            w * stats.poisson.pmf(counts, low) + (1 - w) * stats.poisson.pmf(counts, high)
        ).sum()

    best = optimize.minimize(loss, [3, 15, 0.5], method="Nelder-Mead", tol=1e-7)
    result = lx.fit(c.mixture(stats.poisson, stats.poisson, "w"), counts)
    check(result, -best.fun, dict(zip(result.params, best.x)))
