"""Sandwich errors for clusters and sampling weights, and all that follows from a robust fit."""

import functools
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import special, stats

import scipy_lindleyext as lx
from scipy_lindleyext.estimation.criteria.likelihood import Likelihood
from tests import real

W = stats.weibull_min
FIBRES = lx.datasets.carbon_fibres().data
COUPLES, Z = np.arange(63) // 2, np.sin(np.arange(63))
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


@functools.cache
def eyes(key="hazard", formula="trt + risk", **options):
    rows = real.table("survival", "retinopathy")
    return lx.fit(W, "futime", event="status", covariates={key: formula}, frame=rows, **options)


def rotterdam(unit=1, **options):
    rows = real.table("survival", "rotterdam")
    design, slopes = np.c_[np.ones(len(rows)), rows.age, rows.nodes], np.zeros(3)
    for _ in range(9):  # Newton's method for the propensity score
        p = special.expit(design @ slopes)
        slopes += np.linalg.solve(design.T * p * (1 - p) @ design, design.T @ (rows.hormon - p))
    weights = unit / np.where(rows.hormon, p, 1 - p)
    model = {"event": "death", "covariates": {"hazard": "hormon"}, "frame": rows}
    return lx.fit(W, "dtime", weights=weights, **model, **options)


class TestSandwich:
    @pytest.mark.parametrize(
        ("key", "errors"),
        [("time", [0.215365, 0.215621, 0.186840]), ("hazard", [0.168766, 0.172788, 0.152104])],
    )
    def test_against_survreg(self, key, errors):
        fits = eyes(key), eyes(key, robust=True), eyes(key, cluster="id")
        assert_allclose([fit.se[f"{key}:trt"] for fit in fits], errors, atol=2e-6)
        assert fits[0].params == fits[2].params

    def test_propensity_weights_against_survreg(self):
        fits = rotterdam(), rotterdam(robust=True), rotterdam(cluster="year")
        errors = [fit.se["hazard:hormon"] for fit in fits]
        assert_allclose(errors, [0.042075, 0.133802, 0.188508], atol=2e-6)
        assert "robust=True" in fits[0].notes[0] and not fits[1].notes
        assert "few clusters (16" in fits[2].notes[0] and "over 16 clusters" in repr(fits[2])

    @pytest.mark.parametrize("unit", [1e-300, 1 / 63, 1e9])
    def test_the_unit_of_the_weights_changes_nothing(self, unit):
        def answers(weights):
            result = lx.fit(lx.power_lindley, FIBRES, weights=weights, cluster=COUPLES)
            intervals = (
                result.conf_int(method=method, n_resamples=9, rng=1)["alpha"]
                for method in ("wald", "profile", "bootstrap")
            )
            return np.r_[result.nobs, result.aic, result.cov.ravel(), *intervals]

        assert_allclose(answers(unit * np.exp(Z)), answers(np.exp(Z)), rtol=1e-4)

    @pytest.mark.parametrize(
        ("family", "rows"),
        [
            (lx.power_lindley, {"data": FIBRES, "event": Z < 0.8, "entry": FIBRES * Z**2 / 2}),
            (W, {"data": FIBRES // 0.5, "upper": FIBRES // 0.5 + 1}),
            (stats.gamma, {"data": FIBRES.round(1), "resolution": 0.1}),
            (lx.poisson_lindley, {"data": np.arange(63) % 7, "event": Z < 0.8}),
            (lx.bivariate_marshall_olkin, {"data": np.c_[FIBRES, FIBRES[::-1]].round()}),
            (lx.compose.shifted(W, "g"), {"data": FIBRES}),
        ],
        ids=["entry", "intervals", "rounded", "counts", "pairs", "threshold"],
    )
    def test_a_cluster_of_copies_is_one_row(self, family, rows):
        """Thrice the rows shrink the model's errors by √3, and must leave the sandwich's alone."""
        copies = {k: np.repeat(v, 3, axis=0) if np.ndim(v) else v for k, v in rows.items()}
        once = lx.fit(family, **rows, robust=True)
        thrice = lx.fit(family, **copies, cluster=np.repeat(np.arange(63), 3))
        assert_allclose(thrice.cov, once.cov, rtol=2e-3, atol=1e-9)
        # The formula again, by differences in each parameter on its own scale.
        plain = lx.fit(family, **rows)

        def terms(name, factor):
            fixed = plain.params | {name: plain.params[name] * factor}
            problem = lx.fit(family, **rows, fixed=fixed)._problem
            with np.errstate(all="ignore"):
                return Likelihood(problem.model, problem.sample).by_row(np.empty((1, 0)), [0])[0]

        scores = np.array(
            [(terms(k, 1 + 1e-6) - terms(k, 1 - 1e-6)) / 2e-6 / v for k, v in plain.params.items()]
        )
        assert_allclose(once.cov, plain.cov @ scores @ scores.T @ plain.cov, rtol=1e-4, atol=1e-9)

    def test_on_a_ridge_it_is_that_of_the_limit(self):
        ridge = lx.fit(lx.power_lindley_survival, FIBRES, covariates={"hazard": Z}, cluster=COUPLES)
        assert np.isnan(ridge.se["theta"]) and "over 32 clusters" in repr(ridge.limit)
        assert_allclose(ridge.se["hazard:x1"], ridge.limit.se["hazard:x1"], rtol=1e-3)
        with pytest.raises(ValueError, match="bootstrap"):
            lx.estimate(ridge, lambda law: law.median(), at=[0.0])
        with pytest.raises(ValueError, match="bootstrap"):
            lx.wald_test(ridge, {"alpha": 1})

    def test_thresholds(self):
        near, far = (lx.fit(lx.compose.shifted(W, "g"), FIBRES + s, robust=True) for s in (0, 1e5))
        assert_allclose(far.cov, near.cov, rtol=2e-3)
        edge = lx.fit(lx.compose.shifted(stats.expon, "g"), FIBRES, cluster=COUPLES)
        totals = np.bincount(COUPLES, FIBRES - FIBRES.mean())
        assert_allclose(edge.se["sigma"], np.linalg.norm(totals) / 63, rtol=1e-3)

    def test_a_signed_rate_against_analytic_scores(self):
        result = lx.fit(lx.signed_gompertz, **real.lung()[1], robust=True)
        assert_allclose(list(result.se.values()), [3.7892e-4, 2.0419e-4], rtol=1e-4)

    def test_a_level_with_one_cluster_is_noted(self):
        result = lx.fit(W, FIBRES, covariates={"time": COUPLES == 0}, cluster=COUPLES)
        assert "singles out one cluster" in result.notes[0]

    def test_a_time_covariate_that_changes_is_noted(self):
        rows = {"event": "event", "entry": "start", "frame": real.table("survival", "heart")}

        def notes(**covariates):
            return " ".join(lx.fit(W, "stop", **rows, covariates=covariates, cluster="id").notes)

        assert all("does not accumulate" in notes(**{k: "transplant"}) for k in ("time", "scale"))
        assert not notes(time="age", hazard="transplant")


class TestDownstream:
    def test_the_table_and_the_wald_test(self):
        result = pickle.loads(pickle.dumps(eyes(cluster="id")))
        row = result.to_frame().loc["hazard:trt"]
        ends = np.exp(-0.791622 + 1.959964 * 0.152104 * np.array([-1, 1]))
        assert_allclose([row.ratio_low, row.ratio_high], ends, rtol=1e-5)
        assert_allclose(lx.wald_test(result, {"hazard:trt": 0}).pvalue, row.p)
        with pytest.raises(ValueError, match="at most 1 value"):
            lx.wald_test(lx.fit(W, FIBRES, cluster=COUPLES % 2), {"c": 5, "scale": 3})

    def test_the_profile_is_cut_by_the_ratio_of_the_variances(self):
        result = eyes(cluster="id")
        drops = result.loglik - result.profile(
            "hazard:trt", result.conf_int(method="profile")["hazard:trt"]
        )
        assert_allclose(drops, 1.920729 * (0.152104 / 0.168766) ** 2, rtol=1e-3)

    def test_the_bootstrap_draws_whole_clusters(self):
        x, weights = np.repeat(FIBRES, 4), np.repeat(np.exp(Z), 4)
        once = lx.fit(stats.expon, FIBRES, weights=np.exp(Z), robust=True)
        copied = lx.fit(stats.expon, x, weights=weights, cluster=np.repeat(np.arange(63), 4))
        means = (
            lx.estimate(r, lambda law: law.mean(), method="bootstrap", n_resamples=200, rng=1)
            for r in (once, copied)
        )
        assert_allclose([mean.se for mean in means], once.se["scale"], rtol=0.12)
        with pytest.raises(ValueError, match="robust=True"):
            lx.fit(stats.expon, x, weights=weights).conf_int(method="bootstrap")

    def test_what_needs_independent_rows_refuses(self):
        null, full = (lx.fit(family, FIBRES, cluster=COUPLES) for family in (stats.expon, W))
        for call, advice in [
            (lambda: lx.likelihood_ratio_test(null, full), "wald_test"),
            (lambda: lx.likelihood_ratio_test(lx.fit(stats.expon, FIBRES), full), "wald_test"),
            (lambda: lx.goodness_of_fit(full), "residuals"),
            (lambda: lx.nikulin_rao_robson(full), "residuals"),
            (lambda: lx.compare([null, full]).to_frame(True, n_resamples=9), "residuals"),
            (lambda: full.conf_int(method="modified"), "profile"),
        ]:
            with pytest.raises(ValueError, match=advice):
                call()
        assert "treat the rows as independent" in lx.compare([null, full]).notes[0]

    @pytest.mark.parametrize(
        ("options", "message"),
        [
            ({"cluster": [None, *COUPLES[1:]]}, "missing"),
            ({"cluster": COUPLES[1:]}, "62"),
            ({"cluster": ["a"] * 63}, "cluster"),
            ({"robust": True, "method": "mm"}, "method='mle'"),
        ],
    )
    def test_bad_requests(self, options, message):
        with pytest.raises(ValueError, match=message):
            lx.fit(W, FIBRES, **options)


def test_compare_makes_robust_fits_and_says_what_the_criteria_assume():
    for options in ({"robust": True}, {"cluster": np.arange(len(FIBRES)) // 2}):
        ranking = lx.compare(FIBRES, [lx.lindley], **options)
        assert ranking[0].se == lx.fit(lx.lindley, FIBRES, **options).se
        assert "treat the rows as independent" in ranking.notes[-1]


def test_a_robust_fit_on_a_closed_edge_can_be_drawn():
    with pytest.warns(lx.BoundaryWarning):
        result = lx.fit(lx.linear_failure_rate, FIBRES[::3], robust=True)
    band = lx.plot.survival(result, level=0.9, ax=Figure().subplots()).collections[0]
    times, ends = band.get_paths()[0].vertices.T
    assert np.ptp(ends - result.dist.sf(times)) > 0.05
    curve = lx.plot.profile(result, "beta", ax=Figure().subplots()).lines[0].get_ydata()
    assert_allclose(curve.max(), result.loglik, atol=1e-3)
