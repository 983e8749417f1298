"""A posterior's predictions, and its pointwise log-likelihood."""

import functools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import scipy_lindleyext as lx
from scipy_lindleyext.inference.bayes import forecast
from scipy_lindleyext.numerics.binomials import sum_of_binomials
from tests import real

W = stats.weibull_min
FLAT = {"c": stats.loguniform(1e-3, 1e3), "scale": stats.loguniform(1e-3, 1e9)}
pytestmark = pytest.mark.filterwarnings("ignore:The chains have not mixed")


def brief(family, data, **options):
    return lx.posterior(family, data, **options, draws=50, chains=8, rng=1)


@functools.cache
def motors():
    """With a covariate, late entry, and weights of which some are 0."""
    rows = real.table("survival", "imotor").assign(n=np.arange(40) % 3, entry=100.0)
    options = {"event": "status", "weights": "n", "entry": "entry", "frame": rows}
    result = brief(W, "time", covariates={"scale": "I(1000 / temp)"}, **options)
    c, intercept, slope = (draws.reshape(-1, 1) for draws in result.draws.values())
    return rows, result, lambda temp: W(c, scale=np.exp(intercept + slope * 1000 / np.array(temp)))


class TestPredictive:
    def test_the_exact_bound_for_a_new_unit(self):
        """Under these priors it is Lawless's conditional bound."""
        times = real.table("survival", "ifluid").query("voltage == 34").time
        law = lx.posterior(W, times, priors=FLAT, draws=500, rng=1).predictive()
        assert_allclose(law.ppf(0.05), 0.171481, rtol=0.03)

    def test_it_is_the_average_over_the_draws(self):
        rows, result, laws = motors()
        law, each = result.predictive(rows.iloc[[0, 39]]), laws([150, 220])
        law = pickle.loads(pickle.dumps(law))
        for name in ("sf", "cdf", "pdf"):
            assert_allclose(getattr(law, name)(900), getattr(each, name)(900).mean(axis=0))
        assert_allclose(law.var(), each.var().mean(axis=0) + each.mean().var(axis=0))
        assert_allclose(law.sf(law.isf([[1e-12], [0.9]])), [[1e-12] * 2, [0.9] * 2])
        assert_allclose((law.rvs((4000, 2), 1) < law.median()).mean(axis=0), 0.5, atol=0.03)

    def test_integrals_with_a_threshold(self):
        x = lx.datasets.carbon_fibres().data
        law = brief(lx.compose.shifted(W, "g"), x).predictive()
        grid = np.linspace(0, 12, 1201)
        areas = integrate.cumulative_simpson(law.sf(grid), x=grid, initial=0)
        assert_allclose([law.restricted_mean(3), law.mean()], areas[[300, -1]], rtol=1e-5)
        assert_allclose(law.mean_residual_life(3), (areas[-1] - areas[300]) / law.sf(3), rtol=1e-4)
        assert 0 < law.support()[0] < x.min()

    def test_a_cured_share_and_counts(self):
        rows = real.table("survival", "imotor").query("temp == 170")
        result = brief(lx.compose.cure(stats.expon, "p"), rows.time, event=rows.status)
        assert_allclose(result.predictive().sf(np.inf), result.mean["p"])
        assert result.predictive().ppf(0.999) == np.inf
        result = brief(stats.poisson, [0, 2, 3, 7], priors={"mu": stats.gamma(2)})
        law, exact = result.predictive(), stats.nbinom(14, 5 / 6)
        assert_allclose(law.pmf([0, 3, 6]), exact.pmf([0, 3, 6]), rtol=0.1)
        assert_allclose([law.mean(), law.ppf(0.6)], [result.mean["mu"], exact.ppf(0.6)])


class TestForecast:
    def test_three_motors_against_quadrature(self):
        rows = real.table("survival", "imotor").query("temp == 170")
        result = lx.posterior(W, rows.time, event=rows.status, priors=FLAT, draws=500, rng=1)
        law = pickle.loads(pickle.dumps(result.forecast(1000)))
        assert_allclose([law.mean(), law.pmf(0)], [1.32561, 0.235652], rtol=0.025)
        assert law.support() == (0, 3) and result.forecast(0).pmf(0) == pytest.approx(1)

    def test_weights_covariates_and_a_horizon_for_each_row(self):
        rows, result, laws = motors()
        horizon = np.where(rows.status, np.nan, 50.0 * np.arange(40))
        units = np.repeat(np.arange(40), rows.n * (1 - rows.status))
        each, age = laws(rows.temp[units]), rows.time[units].to_numpy()
        chances = -np.expm1(each.logsf(age + horizon[units]) - each.logsf(age))
        counts = np.arange(len(units) + 1)
        exact = stats.poisson_binom.pmf(counts[:, None], chances).mean(axis=1)
        assert_allclose(result.forecast(horizon).pmf(counts), exact, atol=1e-13)

    def test_fewer_draws_for_a_large_fleet(self, monkeypatch):
        whole = motors()[1].forecast(3000)
        monkeypatch.setattr(forecast, "_WORK", 0)
        # 400 independent draws would themselves err by up to 0.025.
        assert_allclose(motors()[1].forecast(3000).cdf(range(20)), whole.cdf(range(20)), atol=5e-3)

    def test_many_binomials_are_pooled_without_harm(self):
        chances = np.random.default_rng(1).beta(0.5, 5, (1, 2000))
        counts, pmf = sum_of_binomials(chances, np.ones(2000))
        exact = stats.poisson_binom.pmf(counts[0], chances[0])
        assert_allclose(pmf[0], exact, atol=2e-6)

    def test_refusals(self):
        result, x = motors()[1], [1.0, 2.0, 4.0]
        pairs = brief(lx.bivariate_basu_dhar, lx.datasets.diving().data)
        halves = brief(lx.lindley, x, event=[1, 1, 0], weights=[1, 1, 0.5])
        for call, message in [
            (lambda: result.forecast(-1), "negative"),
            (lambda: result.forecast(np.nan), "missing"),
            (lambda: result.forecast([1, 2]), "each of the 40 rows"),
            (lambda: brief(lx.lindley, x).forecast(1), "no survivor"),
            (lambda: halves.forecast(1), "whole-number"),
            (lambda: pairs.forecast(1), "univariate"),
            (pairs.predictive, "univariate"),
            (result.predictive, "at= must give"),
        ]:
            with pytest.raises(ValueError, match=message):
                call()


def test_no_failure_needs_every_prior():
    """With a gamma prior on an exponential rate, the posterior is a gamma law."""
    rows = {"data": [3.0, 5.0], "event": [0, 0], "fixed": {"gamma": 0}}
    result = lx.posterior(lx.linear_failure_rate, **rows, priors={"beta": stats.gamma(2)}, rng=1)
    assert_allclose(result.mean["beta"], 2 / 9, rtol=0.02)
    assert_allclose(result.forecast(1).pmf(0), (9 / 11) ** 2, rtol=0.01)
    with pytest.raises(ValueError, match=r"no event.*priors= for each of: c, scale"):
        lx.posterior(W, [3.0, 5.0], event=[0, 0], priors={"c": stats.gamma(2)})


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_the_pointwise_log_likelihood():
    rows, result, laws = motors()
    rows = rows.iloc[np.repeat(np.arange(40), rows.n)]
    each = laws(rows.temp)
    exact = np.where(rows.status, each.logpdf(rows.time), each.logsf(rows.time)) - each.logsf(100)
    values = result.to_arviz()["log_likelihood"]["data"].to_numpy()
    assert_allclose(values, exact.reshape(8, 50, -1), rtol=1e-8, atol=1e-12)


@pytest.mark.filterwarnings("ignore:The chains have not mixed")
def test_a_forecast_warns_of_rows_that_others_continue():
    rows = {"entry": [0, 2, 0, 0, 0], "event": [0, 1, 0, 1, 1]}
    result = lx.posterior(lx.lindley, [2, 3, 2, 1, 4], **rows, draws=20, chains=4, rng=1)
    with pytest.warns(UserWarning, match="1 of the survivors are censored exactly when"):
        result.forecast(1)
    assert result.forecast([0, 1, 1, 1, 1]).pmf(2) < 1e-13
