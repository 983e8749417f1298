"""Fits to counts: reference values, verdicts, frequencies and their test and picture.

The reference values are those of R, of statsmodels, or of a likelihood written separately.
"""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.compose import (
    by_mean,
    hurdle,
    poisson_mixture,
    polynomial_exponential,
    truncate,
    zero_inflated,
)
from tests.real import table

NB, PL = by_mean(stats.nbinom, "p"), by_mean(lx.poisson_lindley, "theta")
EVEN = np.repeat([1, 2, 3, 4], [10, 20, 20, 10])  # less spread than Poisson's law, and no zero


def ships(family):
    rows = table("MASS", "ships").query("service > 0")
    formula = "C(period) + offset(np.log(service))"
    return lx.fit(family, "incidents", covariates={"mu": formula}, frame=rows)


def articles(family):
    covariates = {"mu": "fem + kid5 + ment", "w": "ment"}
    return lx.fit(family, "art", covariates=covariates, frame=table("pscl", "bioChemists"))


def published(family):
    rows = table("pscl", "bioChemists").query("art > 0")
    return lx.fit(family, "art", covariates={"mu": "ment"}, frame=rows)


def absences(family):
    return lx.fit(family, table("MASS", "quine").Days)


LATER, BASE = "mu:C(period)[T.75]", "mu:Intercept"


@pytest.mark.parametrize(
    ("fit", "family", "loglik", "estimates", "errors"),
    [
        (ships, stats.poisson, -105.315694, {LATER: 0.620075}, {LATER: 0.108639}),
        (
            ships,
            NB,
            -84.142108,
            {BASE: -5.913638, LATER: 0.30361, "n": np.exp(1.165851)},
            {LATER: 0.284953},
        ),
        (ships, PL, -85.050984, {BASE: -5.916041, LATER: 0.303761}, {LATER: 0.353931}),
        (
            articles,
            zero_inflated(stats.poisson, "w"),
            -1607.859248,
            {"w:Intercept": -0.684877, "w:ment": -0.126802},
            {"w:ment": 0.0398187},
        ),
        (articles, zero_inflated(NB, "w"), -1554.752519, {}, {}),
        (articles, zero_inflated(PL, "w"), -1574.690327, {}, {}),
        (
            articles,
            hurdle(NB, "w"),
            -1557.545469,
            {"w:Intercept": -0.248708, "w:ment": -0.0809213},
            {"w:ment": 0.0124949},
        ),
        (articles, hurdle(PL, "w"), -1558.794052, {}, {}),
        (published, truncate(NB, 0), -1031.977249, {}, {}),
        (
            absences,
            poisson_mixture(polynomial_exponential({0: 1, 2: 1})),
            -595.166148,
            {"theta": np.exp(-1.709332)},
            {},
        ),
        (absences, poisson_mixture(lx.quasi_lindley), -559.180829, {}, {}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_reference_fits(fit, family, loglik, estimates, errors):
    result = fit(family)
    assert (result.status, result.loglik) == ("converged", pytest.approx(loglik, abs=1e-6))
    assert {name: result.params[name] for name in estimates} == pytest.approx(estimates, rel=1e-5)
    assert {name: result.se[name] for name in errors} == pytest.approx(errors, rel=1e-4)


def test_the_poisson_limit_is_named_and_keeps_the_regression():
    rows = {"data": EVEN, "covariates": {"mu": np.arange(60) % 3}}
    with pytest.warns(lx.BoundaryWarning, match="n -> inf.*Poisson"):
        result = lx.fit(NB, **rows)
    assert result.limit.family is stats.poisson
    expected = lx.fit(stats.poisson, **rows).loglik
    assert [result.loglik, result.limit.loglik] == pytest.approx([expected] * 2, abs=1e-6)


def test_a_construction_inherits_the_poisson_limit():
    with pytest.warns(lx.BoundaryWarning):
        result = lx.fit(zero_inflated(NB, "w"), np.r_[EVEN, np.zeros(30)])
    assert result.boundary == {"n": np.inf}
    assert result.limit.family.name == "zero_inflated(poisson)"


def test_a_share_of_zeros_that_ends_at_0():
    with pytest.warns(lx.BoundaryWarning, match="at w = 0.*no extra zeros"):
        result = lx.fit(zero_inflated(stats.poisson, "w"), np.r_[EVEN, 0])
    assert result.params == {"mu": pytest.approx(150 / 61), "w": 0}
    assert result.limit.family is stats.poisson
    with pytest.warns(lx.BoundaryWarning, match="at w = 0"):
        result = lx.fit(hurdle(stats.poisson, "w"), EVEN)
    assert result.limit.loglik == pytest.approx(result.loglik)


def test_the_summary_points_to_by_mean_only_where_the_mean_is_not_regressed():
    rows = {"data": "incidents", "frame": table("MASS", "ships")}
    assert "by_mean" in str(lx.fit(lx.poisson_lindley, covariates={"theta": "year"}, **rows))
    assert "by_mean" not in str(articles(zero_inflated(stats.poisson, "w")))


def test_compare_offers_families_by_their_mean_when_that_is_regressed():
    ranking = lx.compare("incidents", covariates={"mu": "period"}, frame=table("MASS", "ships"))
    assert set(ranking.to_frame().family) == {"poisson", NB.name, PL.name}


def test_frequencies_of_a_regression():
    result = pickle.loads(pickle.dumps(articles(zero_inflated(NB, "w"))))
    frame = result.frequencies()
    assert list(frame.index) == list(range(20))
    assert list(frame.observed[:3]) == [275, 246, 178]
    assert_allclose(frame.expected[:3], [286.375, 232.865, 165.190], atol=1e-3)
    assert_allclose(frame.sum(), 915)


def test_frequencies_allow_for_weights_entry_and_censoring():
    rows = {"event": [1, 1, 1, 0, 1], "entry": [0, 0, 1, 1, 0], "weights": [5, 4, 3, 2, 1]}
    result = lx.fit(stats.poisson, [1, 2, 3, 3, 9], **rows)
    frame, law = result.frequencies(), stats.poisson(result.params["mu"])
    assert frame.observed.to_dict() == {1: 5, 2: 4, 3: 3, 4: 3}
    chances = np.r_[law.pmf([1, 2, 3]), law.sf(3)]
    assert_allclose(frame.expected, chances * (10 / law.sf(0) + 5 / law.sf(1) * (frame.index > 1)))


def test_pearsons_test_pools_its_cells_and_follows_the_chi_squared_law():
    k = stats.poisson.rvs(2, size=200, random_state=4)
    result = lx.fit(stats.poisson, k)
    test, law = lx.goodness_of_fit(result, "chi2", n_resamples=499, rng=1), result.dist
    assert "start at 0, 1, 2, 3, 4, 5." in " ".join(test.notes)
    seen, due = np.bincount(np.minimum(k, 5)), 200 * np.r_[law.pmf(range(5)), law.sf(4)]
    assert test.statistic == pytest.approx(stats.chisquare(seen, due).statistic)
    assert stats.kstest(test.null_distribution, stats.chi2(4).cdf).pvalue > 0.01


def test_pearsons_test_rejects_poissons_law_for_spread_counts():
    k = NB.rvs(2, 5000, size=100, random_state=1)
    good, bad = (
        lx.goodness_of_fit(lx.fit(f, k), "chi2", n_resamples=39, rng=1) for f in (NB, stats.poisson)
    )
    assert good.pvalue > 0.05 and bad.pvalue == 0.025


def test_the_rootogram_hangs_the_observed_from_the_expected():
    result = ships(NB)
    frame, ax = result.frequencies(), lx.plot.diagnostics(result).flat[0]
    tops = [bar.get_y() + bar.get_height() for bar in ax.patches]
    assert_allclose(np.square([bar.get_height() for bar in ax.patches]).sum(), 34)
    assert_allclose(np.square(tops[:3]), frame.expected[:6].to_numpy().reshape(3, 2).sum(axis=1))
    assert "groups of 2" in ax.get_xlabel()
    far = lx.plot.rootogram(lx.fit(stats.poisson, np.arange(4900, 5100)))
    assert far.get_xlim()[0] > 4500
    assert_allclose(np.square(far.lines[-1].get_ydata()).sum(), 200)
    plt.close("all")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: lx.fit(lx.lindley, [1, 2]).frequencies(), "lindley is continuous"),
        (lambda: lx.plot.rootogram(lx.fit(PL, [1, 2], upper=[1, 9])), "in an interval"),
        (lambda: lx.goodness_of_fit(lx.fit(lx.lindley, [1, 2]), "chi2"), "does not apply"),
        (lambda: lx.goodness_of_fit(lx.fit(PL, [0, 1, 2]), "chi2"), "two cells"),
        (lambda: lx.fit(PL, [1, 10**9]).frequencies(), "too many for a table"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(ValueError, match=words):
        call()
