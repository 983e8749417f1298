"""Promises about the package as a whole: layers, imports, global state and stored pickles."""

import io
import pathlib
import pickle
import subprocess
import sys
import warnings

import numpy as np
import pytest
from scipy import stats

import scipy_lindleyext as lx

PACKAGE = pathlib.Path(lx.__file__).parent
STORED = pathlib.Path(__file__).with_name("stored")


def test_the_main_job_needs_no_extra_and_changes_no_global_state():
    script = """
import pickle, sys, warnings, numpy as np, scipy.stats
extras = "matplotlib pandas formulaic arviz arviz_stats tqdm hypothesis mpmath".split()
sys.modules.update(dict.fromkeys(extras))
state = lambda: pickle.dumps((np.geterr(), np.random.get_state(), warnings.filters))
before = state()
import scipy_lindleyext as lx
best = lx.compare(lx.datasets.carbon_fibres().data)[0]
lx.goodness_of_fit(best, n_resamples=5)
assert state() == before
lx.plot.qq(best)
"""
    run = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, cwd=PACKAGE.parent
    )
    assert "ImportError: A plot needs matplotlib" in run.stderr.splitlines()[-1]
    assert "'plot' extra" in run.stderr


def things_since_format_2(x, kidney):
    weibull, first, seen = stats.weibull_min, kidney.data[:, 0], kidney.event[:, 0]
    effect = lx.fit(
        lx.compose.scaled(lx.lindley, "sigma"),
        first,
        event=seen,
        resolution=1,
        weights=np.arange(38) % 3,
        covariates={"hazard": "C(sex)"},
        frame=kidney.covariates,
        fixed={"theta": 1},
    )
    with pytest.warns(lx.BoundaryWarning):
        ridge = lx.fit(lx.power_lindley_survival, x)
    return {
        "effect": effect,
        "predicted": effect.predict({"sex": [1, 2]}),
        "ridge": ridge,
        "estimate": lx.estimate(ridge, lambda law: law.ppf([0.1, 0.5])),
        "scipy": lx.fit(weibull, np.floor(x), upper=np.floor(x) + 1).dist,
        "cured": lx.compose.cure(lx.compose.odds_generated(weibull, lx.lindley), "p")(2, 1, 1, 0.3),
        "given": lx.compose.clayton(weibull, lx.lindley)(2, 1, 1, 3).given_beyond({0: 1}),
    }


def things_since_format_3(kidney):
    rows = {"data": kidney.data.ravel(), "event": kidney.event.ravel()}
    frame = {"sex": np.repeat(kidney.covariates["sex"], 2)}
    rows |= {"covariates": {"time": "sex + offset(sex / 2)"}, "frame": frame}
    inflated = lx.compose.zero_inflated(lx.compose.by_mean(lx.poisson_lindley, "theta"), "w")
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # the chains are short
        draws = lx.posterior(lx.lindley, **rows, draws=20, chains=4, rng=1)
    return {
        "clustered": lx.fit(
            stats.weibull_min, **rows, weights=frame["sex"] / 7, cluster=np.arange(76) // 2
        ),
        "counts by mean": lx.fit(inflated, [0] * 9 + [1, 2, 2, 3, 4, 4, 5, 9]),
        "two parts": lx.compose.minimum(lx.signed_gompertz, stats.expon)(1, 2, 3),
        "modified": lx.estimate(
            lx.fit(lx.lindley, rows["data"]), lambda law: law.mean(), method="modified"
        ),
        "predictive": draws.predictive({"sex": [1, 2]}),
        "forecast": draws.forecast(100),
    }


def things_users_store():
    """`stored/` holds these as each format pickled them. Add a file for a new one; change none."""
    x, kidney = lx.datasets.carbon_fibres().data, lx.datasets.kidney()
    composed = lx.compose.compound_minimum(lx.lindley, lx.series.polynomial([1, 0, 2]), "eta")
    pair = lx.bivariate_gen_exponential(1, 2, 3, 4, seed=1)
    result = lx.fit(lx.exponentiated_lindley, x)
    return {
        "family": lx.lindley,
        "frozen": lx.power_lindley_survival(0.7, alpha=2, scale=3),
        "counts": lx.poisson_lindley(0.7),
        "composed": composed(1, 2),
        "series": lx.series.poisson,
        "pair": pair,
        "margin": pair.marginal(0),
        "conditional": pair.conditional(1, 0.5),
        "bounded": lx.multivariate_gen_linear_failure_rate([1, 2, 3, 4], 1, 1).given_at_most(
            {0: 1}
        ),
        "dataset": kidney,
        "fit": result,
        "regression": lx.fit(
            stats.weibull_min,
            kidney.data[:, 0],
            event=kidney.event[:, 0],
            covariates={"scale": "C(sex)"},
            frame=kidney.covariates,
        ),
        "posterior": lx.posterior(
            lx.lindley, x, priors={"theta": stats.gamma(2)}, draws=150, chains=8, rng=1
        ),
        "test": lx.goodness_of_fit(result, n_resamples=9, rng=1),
        "comparison": lx.compare(x, [lx.lindley, stats.gamma]),
        "study": lx.simulation_study(lx.lindley(1), [10], ["mle"], replications=5, rng=1),
        **things_since_format_2(x, kidney),
        **things_since_format_3(kidney),
    }


class PublicNamesOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("scipy"):
            assert module in [
                f"scipy_lindleyext{part}" for part in ("", ".compose", ".series", ".datasets")
            ]
            assert name in sys.modules[module].__all__
        return super().find_class(module, name)


def test_pickles_hold_public_names_only():
    things = things_users_store()
    assert repr(PublicNamesOnly(io.BytesIO(pickle.dumps(things))).load()) == repr(things)


@pytest.mark.parametrize("path", sorted(STORED.glob("format-?.pickle")), ids=lambda path: path.stem)
def test_stored_pickles_open_whole(path):
    stored, fresh = pickle.loads(path.read_bytes()), things_users_store()
    assert all(map(repr, stored.values()))
    for name in ("frozen", "counts", "composed", "margin", "conditional"):
        assert stored[name].cdf(1) == fresh[name].cdf(1)
    for name in ("pair", "bounded"):
        assert stored[name].cdf([1, 2]) == fresh[name].cdf([1, 2])
    assert np.array_equal(stored["pair"].rvs(3), fresh["pair"].rvs(3))
    for use in (
        lambda things: things["fit"].conf_int(method="profile")["theta"],
        lambda things: things["regression"].predict({"sex": 2}).mean(),
        lambda things: things["posterior"].log_density([0.5]),
        lambda things: things["comparison"][0].aic,
        lambda things: things["test"].statistic,
        lambda things: things["study"].rows[0]["true"],
    ):
        assert use(stored) == pytest.approx(use(fresh), rel=1e-5)


def test_what_format_2_added_opens_whole():
    stored = pickle.loads((STORED / "format-2.pickle").read_bytes())
    fresh = things_since_format_2(lx.datasets.carbon_fibres().data, lx.datasets.kidney())
    for use in (
        lambda things: things["effect"].residuals("cox_snell"),
        lambda things: things["effect"].conf_int(method="profile")["sigma"],
        lambda things: things["ridge"].limit.loglik,
        lambda things: things["estimate"].low,
        *(
            lambda things, k=k: things[k].hazard(2)
            for k in ("predicted", "scipy", "cured", "given")
        ),
    ):
        np.testing.assert_allclose(use(stored), use(fresh), rtol=1e-4)


def test_what_format_3_added_opens_whole():
    fresh = things_since_format_3(lx.datasets.kidney())
    paths = sorted(STORED.glob("format-[3-9].pickle"))
    for stored in map(pickle.loads, [pickle.dumps(fresh), *(path.read_bytes() for path in paths)]):
        for use in (
            lambda things: things["clustered"].cov,
            lambda things: things["clustered"].conf_int(method="profile")["c"],
            lambda things: things["counts by mean"].dist.pmf([0, 3]),
            lambda things: things["two parts"].cdf(0.5),
            lambda things: things["modified"].low,
        ):
            np.testing.assert_allclose(use(stored), use(fresh), rtol=1e-4)
        # A later sampler may make other draws, so these agree only within their error.
        for name in ("predictive", "forecast"):
            np.testing.assert_allclose(stored[name].mean(), fresh[name].mean(), rtol=0.1)


def test_rows_of_every_kind_migrate_from_format_1():
    stored = pickle.loads((STORED / "format-1-rows.pickle").read_bytes())
    assert all(map(repr, stored.values()))
    assert stored.pop("posterior").log_density([1, -1, -1]) == pytest.approx(-132.04766828543794)
    for result in stored.values():
        name = result.free[-1]
        if result.method == "mle":
            assert result.profile(name, result.params[name]) == pytest.approx(result.loglik)
    assert "2 left-censored, 1 interval-censored, 2 right-censored" in repr(stored["intervals"])
    table = {"z": np.arange(63) % 5, "g": list("abc") * 21}
    again = stored["table"].predict(table).logpdf(lx.datasets.carbon_fibres().data).sum()
    assert again == pytest.approx(stored["table"].loglik)
