import io
import multiprocessing
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.analysis import edf, goodness, pair_statistics
from scipy_lindleyext.laws.points import from_probability

FIBRES = lx.datasets.carbon_fibres().data
UEFA = lx.datasets.uefa().data
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ((19.04243, 3.126965, 1.249401), (0.08473, 0.0658, 0.3444)),
        ((18.06670, 2.310553, 1.128924), (0.06427, 0.0628, 0.3331)),
        ((21.02794, 2.369555, 1.168441), (0.07204, 0.0640, 0.3372)),
        ((21.01143, 2.227783, 1.145041), (0.06687, 0.0635, 0.3353)),
    ],
)
def test_published_statistics(values, expected):
    dist = lx.topp_leone_lindley(*values)
    found = lx.edf_statistics(dist, FIBRES)
    assert_allclose([found["ks"], found["w_star"], found["a_star"]], expected, atol=1e-4)
    assert_allclose(found["ks"], stats.kstest(FIBRES, dist.cdf).statistic)
    assert_allclose(found["cvm"], stats.cramervonmises(FIBRES, dist.cdf).statistic)


@pytest.mark.parametrize("name", ["ks", "cvm", "ad"])
def test_censored_statistics_reduce_to_the_complete_ones(name):
    u = np.sort(np.random.default_rng(1).random((3, 20)))
    found = edf.censored_statistic(name, from_probability(u), edf.product_limit(u, u > 0)[1])
    assert_allclose(found, edf.COMPLETE[name](from_probability(u)))


def test_product_limit_is_kaplan_meier():
    kidney = lx.datasets.kidney()
    x, event = kidney.data[:, 0], kidney.event[:, 0]
    values, cdf = edf.product_limit(x, event)
    expected = stats.ecdf(stats.CensoredData.right_censored(x, ~event)).cdf
    assert_allclose(cdf[np.r_[np.diff(values) > 0, True]], expected.probabilities)


def test_distance_from_the_uniform_square():
    u, v = np.random.default_rng(1).random((2, 15))
    a, b = (np.r_[w, w - 1e-12, 1] for w in (u, v))
    empirical = ((u <= a[:, None, None]) & (v <= b[:, None])).mean(axis=2)
    assert_allclose(
        pair_statistics._distance_from_uniform(u, v), np.abs(empirical - np.outer(a, b)).max()
    )


def censored(x, rng):
    limits = rng.exponential(3 * x.mean(), len(x))
    return {"data": np.minimum(x, limits), "event": x <= limits}


def complete(x, rng):
    return {"data": x}


def rounded(x, rng):
    return {"data": np.maximum(np.round(x / 0.3), 1) * 0.3}


CASES = [
    (lx.lindley, (1,), stats.gamma(5), "ks", rounded),
    *((lx.lindley, (1,), stats.gamma(5), name, complete) for name in ("ks", "cvm", "ad")),
    *((lx.lindley, (1,), stats.invweibull(2), name, complete) for name in ("w_star", "a_star")),
    *((lx.lindley, (1,), stats.gamma(5), name, censored) for name in ("ks", "cvm", "ad")),
    *(
        (lx.poisson_lindley, (0.5,), stats.poisson(5), name, complete)
        for name in ("ks", "cvm", "ad")
    ),
    (
        lx.poisson_lindley,
        (0.5,),
        stats.poisson(5),
        "ad",
        lambda x, rng: {"data": np.minimum(x, 5), "event": x <= 5},
    ),
    (
        lx.bivariate_marshall_olkin,
        (1, 1, 1),
        lx.bivariate_gen_exponential(3, 3, 3, 1),
        "ks",
        complete,
    ),
    (
        lx.bivariate_marshall_olkin,
        (1, 1, 1),
        lx.bivariate_exponential_conditionals(1, 1, 100),
        "copula_cvm",
        complete,
    ),
    (lx.bivariate_basu_dhar, (0.8, 0.8, 0.9), None, "ks", complete),
]


@pytest.mark.parametrize(("family", "values", "wrong", "name", "observe"), CASES)
def test_level_and_power(family, values, wrong, name, observe):
    rng = np.random.default_rng(1)

    def pvalue(x, count):
        return lx.goodness_of_fit(
            lx.fit(family, **observe(x, rng)), name, n_resamples=count, rng=rng
        ).pvalue

    null = np.array([pvalue(family.rvs(*values, size=40, random_state=rng), 19) for _ in range(60)])
    assert (null <= 0.05).sum() <= 8
    assert abs(null.mean() - 0.525) < 0.11
    assert (
        pvalue(
            lx.datasets.diving().data if wrong is None else wrong.rvs(size=100, random_state=rng),
            99,
        )
        <= 0.02
    )


def test_copula_statistic_on_uefa():
    test = lx.goodness_of_fit(
        lx.fit(lx.bivariate_gen_exponential, UEFA), "copula_cvm", n_resamples=9, rng=1
    )
    assert 0.015 <= round(test.statistic, 3) <= 0.024
    assert "mid-rank" in repr(test)


def test_refits_use_the_original_method_and_count_boundaries():
    tests = [
        lx.goodness_of_fit(lx.fit(lx.lindley, FIBRES, method=m), "cvm", n_resamples=30, rng=1)
        for m in ("cvm", "mle")
    ]
    assert tests[0].null_distribution.mean() < 0.95 * tests[1].null_distribution.mean()
    test = lx.goodness_of_fit(lx.fit(lx.linear_failure_rate, FIBRES), n_resamples=30, rng=1)
    assert test.n_boundary > 5 and f"{test.n_boundary} ended on a boundary" in repr(test)


def test_failed_refits_are_reported(monkeypatch):
    def every_third_fails(model, sample, solve=goodness.solve):
        return solve(model, sample)._replace(found=np.arange(sample.sets) % 3 > 0)

    monkeypatch.setattr(goodness, "solve", every_third_fails)
    with pytest.warns(RuntimeWarning, match="10 failed and are left out"):
        test = lx.goodness_of_fit(lx.fit(lx.lindley, FIBRES), n_resamples=30, rng=1)
    assert (test.n_failed, len(test.null_distribution), test.pvalue) == (10, 20, 1 / 21)


@pytest.mark.parametrize(
    ("family", "data", "options", "name", "message"),
    [
        (lx.lindley, [1, 2], {"entry": [0, 1]}, "a_star", "data with left truncation"),
        (lx.lindley, [1, 2], {"event": [1, 0]}, "w_star", "data with right censoring"),
        (lx.lindley, [1, 2], {"weights": [1, 0.5]}, "ad", "whole-number weights"),
        (lx.poisson_lindley, [1, 2], {}, "a_star", "discrete univariate data"),
        (lx.bivariate_marshall_olkin, UEFA, {}, "w_star", "pairs. Use one of: .*'copula_cvm'"),
        (lx.bivariate_marshall_olkin, UEFA, {"event": UEFA < 70}, "copula_cvm", "right censoring"),
    ],
)
def test_refusals(family, data, options, name, message):
    with pytest.raises(ValueError, match=message):
        lx.goodness_of_fit(lx.fit(family, data, **options), name)


class TestWorkers:
    @staticmethod
    def answers(workers):
        result = lx.fit(lx.compose.cdf_power(lx.lindley, "beta"), FIBRES)
        options = {"rng": 1, "workers": workers}
        study = lx.simulation_study(
            lx.bivariate_basu_dhar(0.8, 0.8, 0.9), [30], ["mle"], replications=250, **options
        )
        return [
            *lx.goodness_of_fit(result, n_resamples=250, **options).null_distribution,
            *result.conf_int(method="bootstrap", n_resamples=250, **options)["beta"],
            study.rows[0]["rmse"],
        ]

    def test_processes(self):
        with multiprocessing.get_context("spawn").Pool(2) as pool:
            assert_array_equal([self.answers(2), self.answers(pool.map)], [self.answers(1)] * 2)

    def test_dask(self):
        from dask.distributed import Client

        with Client(
            host="127.0.0.1", n_workers=2, threads_per_worker=1, dashboard_address="127.0.0.1:0"
        ) as client:
            assert_array_equal(self.answers(client.map), self.answers(1))

    def test_an_interrupt_ends_the_pool(self, monkeypatch):
        def interrupt(*_):
            raise KeyboardInterrupt

        monkeypatch.setattr("tqdm.auto.tqdm.update", interrupt)
        before = set(multiprocessing.active_children())
        with pytest.raises(KeyboardInterrupt):
            lx.goodness_of_fit(
                lx.fit(lx.lindley, FIBRES), n_resamples=10**6, workers=2, progress=True
            )
        assert set(multiprocessing.active_children()) <= before

    @pytest.mark.parametrize(("progress", "shown"), [(None, False), (True, True)])
    def test_progress_is_quiet_when_piped(self, monkeypatch, progress, shown):
        monkeypatch.setattr(sys, "stderr", io.StringIO())
        lx.goodness_of_fit(lx.fit(lx.lindley, FIBRES), n_resamples=9, progress=progress)
        assert ("bootstrap" in sys.stderr.getvalue()) == shown
