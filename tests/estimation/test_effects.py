"""Regressions that mean the same for every family, and large ones."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from tests import real
from tests.families import each

W = stats.weibull_min


@pytest.mark.parametrize(
    ("effect", "loglik", "slope"),
    [
        ("time", -884.01757, 0.80996),
        ("hazard", -884.33584, -0.54274),
        ("odds", -884.49655, -0.71057),
    ],
)
def test_the_ratio_is_what_its_name_says(effect, loglik, slope):
    rows, data = real.colon()
    result = lx.fit(lx.power_lindley, **data, covariates={effect: "arm"}, frame=rows)
    assert_allclose([result.loglik, result.params[f"{effect}:arm"]], [loglik, slope], atol=1e-5)
    arms = pickle.loads(pickle.dumps(result.predict({"arm": [0, 1]})))
    control, treated = {
        "time": arms.ppf(0.3),
        "hazard": arms.hazard(2),
        "odds": arms.cdf(2) / arms.sf(2),
    }[effect]
    assert_allclose(treated / control, result.to_frame().ratio[f"{effect}:arm"])
    assert f"{effect} ratio" in repr(result).replace("\n", " ")
    recoded = {"covariates": {effect: 1990 - 7 * rows.arm}}
    again = lx.fit(lx.power_lindley, **data, **recoded)
    assert_allclose(list(again.params.values())[:2], list(result.params.values())[:2], rtol=1e-6)


def test_z_values_match_survreg():
    rows = real.lung()[0].dropna(subset="ph.ecog")
    options = {"covariates": {"time": "age + sex + ph.ecog"}, "frame": rows}
    result = lx.fit(W, rows.time, event=rows.status == 2, **options)
    table = result.to_frame()
    assert_allclose(result.loglik, -1132.43875, atol=1e-5)
    assert_allclose(table.z[2:], [-1.1053, 3.2416, -4.0686], atol=1e-4)
    assert_allclose(table.p[2:], 2 * stats.norm.sf(np.abs(table.z[2:])))
    assert table.z[:2].isna().all() and "-4.07" in repr(result)
    assert_allclose(result.hqic, 10 * np.log(np.log(227)) - 2 * result.loglik)


def test_effects_beside_a_regression_on_a_parameter():
    rows, data = real.lung()
    covariates = {"c": "sex", "time": "age", "hazard": "I(age > 60)", "odds": "sex"}
    result = lx.fit(W, **data, covariates=covariates, frame=rows)
    law = result.predict(rows)
    terms = np.where(data["event"], law.logpdf(rows.time), law.logsf(rows.time))
    assert_allclose(terms.sum(), result.loglik)


def test_a_coefficient_on_a_parameter_says_what_it_is_not():
    rows, data = real.lung()
    result = lx.fit(lx.lindley, **data, covariates={"theta": "sex"}, frame=rows)
    assert "need not be a time or hazard ratio" in repr(result).replace("\n", " ")
    with pytest.raises(ValueError, match="can regress: theta, hazard, odds"):
        lx.fit(lx.poisson_lindley, [1, 2, 4], covariates={"time": [0, 1, 0]})


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@each([lx.bivariate_gen_exponential, lx.bivariate_lindley_fgm])
def test_time_stretches_both_components(family):
    x, group = lx.datasets.uefa().data, np.arange(74) >= 37
    result = lx.fit(family, np.r_[x, 4 * x], covariates={"time": group})
    assert_allclose(result.params["time:x1"], np.log(4), atol=1e-6)
    first, second = result.predict([0, 1])
    assert_allclose(first.sf([20, 30]), second.sf([80, 120]), rtol=1e-5)


def test_derivatives_by_link_give_the_observed_information():
    rng = np.random.default_rng(1)
    z = rng.normal(size=(300, 3))
    x = lx.exponentiated_power_lindley.rvs(np.exp(z[:, 0] / 2), 1.5, 2, random_state=rng)
    event, weights = x < 2, rng.integers(1, 3, 300)
    x, options = np.minimum(x, 2), {"fixed": {"theta:x2": 0.1}, "weights": weights}
    result = lx.fit(
        lx.exponentiated_power_lindley,
        x,
        event=event,
        covariates={"theta": z[:, :2], "alpha": z[:, 2]},
        **options,
    )

    def loss(p):
        theta, alpha = np.exp(p[0] + p[1] * z[:, 0] + 0.1 * z[:, 1]), np.exp(p[2] + p[3] * z[:, 2])
        law = lx.exponentiated_power_lindley(theta, alpha, p[4])
        return -weights @ np.where(event, law.logpdf(x), law.logsf(x))

    at, steps = np.array([result.params[name] for name in result.free]), 1e-4 * np.eye(5)
    hessian = [
        [loss(at + a + b) - loss(at + a - b) - loss(at - a + b) + loss(at - a - b) for a in steps]
        for b in steps
    ]
    assert_allclose(np.linalg.inv(result.cov), np.divide(hessian, 4e-8), rtol=1e-4, atol=1e-3)


def test_a_category_with_many_levels():
    rng = np.random.default_rng(1)
    group = np.arange(2000) % 200
    x = rng.exponential(np.exp(rng.normal(size=200))[group])
    result = lx.fit(stats.expon, x, covariates={"scale": "C(g)"}, frame={"g": group})
    assert_allclose(result.predict({"g": range(200)}).mean(), x.reshape(10, 200).mean(0), rtol=1e-6)


def test_a_large_regression_is_polished_on_all_its_rows():
    rng = np.random.default_rng(1)
    group = np.r_[np.arange(29997) % 3, [3] * 3]  # the summary may miss the last level
    x = rng.exponential(2.0**group)
    result = lx.fit(
        lx.gen_exponential, x, covariates={"lam": "C(g)"}, frame={"g": group}, fixed={"alpha": 1}
    )
    means = np.bincount(group, x) / np.bincount(group)
    assert_allclose(result.predict({"g": range(4)}).mean(), means, rtol=1e-6)


def test_many_components():
    family = lx.multivariate_gen_linear_failure_rate
    x = family.rvs(np.linspace(0.5, 2, 13), 1, 2, size=200, random_state=1)
    result = lx.fit(family, x)
    assert_allclose(result.dist.logpdf(x).sum(), result.loglik)
    for name in ("alpha1", "alpha13", "gamma"):
        for factor in (0.99, 1.01):
            moved = lx.fit(family, x, fixed=result.params | {name: factor * result.params[name]})
            assert moved.loglik < result.loglik


class TestLikelihoodRatio:
    @pytest.mark.parametrize(
        ("null", "full", "df"),
        [
            ((W, {"time": "sex"}), (W, {"time": "sex + age"}), 1),
            ((W, {"time": "age"}), (W, {"time": "bs(age, df=5)"}), 4),
            ((W, {"scale": "sex"}), (W, {"time": "sex + age"}), 1),
            ((W, None), (W, {"scale": "C(age // 3)"}), 14),
            ((lx.lindley, {"hazard": "sex"}), (lx.power_lindley, {"hazard": "sex * age"}), 3),
        ],
    )
    @pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
    def test_nested_regressions(self, null, full, df):
        rows, data = real.lung()
        small, large = (
            lx.fit(family, **data, covariates=covariates, frame=covariates and rows)
            for family, covariates in (null, full)
        )
        test = lx.likelihood_ratio_test(small, large)
        assert test.df == df
        assert_allclose(test.pvalue, stats.chi2.sf(2 * (large.loglik - small.loglik), df))

    def test_regressions_that_are_not_nested_warn(self):
        rows, data = real.lung()
        fits = (
            lx.fit(W, **data, covariates={"time": f}, frame=rows) for f in ("log(age)", "sex + age")
        )
        with pytest.warns(UserWarning, match="not found as a special case"):
            lx.likelihood_ratio_test(*fits)


def test_too_many_coefficients_are_refused_at_once():
    frame, covariates = {"g": np.arange(1200) % 600}, {"c": "C(g)", "scale": "C(g)"}
    with pytest.raises(ValueError, match="1200 parameters and coefficients, and the limit"):
        lx.fit(W, np.arange(1.0, 1201), covariates=covariates, frame=frame)
