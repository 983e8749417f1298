"""The result object and its intervals."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx

FIBRES = lx.datasets.carbon_fibres().data
UEFA = lx.datasets.uefa().data


@pytest.fixture(scope="module")
def result():
    return lx.fit(lx.gen_exponential, UEFA[:, 0])


def test_result_is_immutable_and_pickles(result):
    with pytest.raises(AttributeError, match="immutable"):
        result.loglik = 0
    result.params["alpha"] = result.cov[0, 0] = 0
    again = pickle.loads(pickle.dumps(result))
    assert again.params["alpha"] > 3 and again.cov[0, 0] > 0
    assert repr(again) == repr(result)
    assert "<td>alpha</td>" in result._repr_html_()


def test_profile_intervals_invert_the_likelihood_ratio_test(result):
    for name, ends in result.conf_int(0.9, "profile").items():
        drops = [
            result.loglik - lx.fit(lx.gen_exponential, UEFA[:, 0], fixed={name: end}).loglik
            for end in ends
        ]
        assert_allclose(drops, stats.chi2.ppf(0.9, 1) / 2, atol=1e-4)


def test_profile_intervals_reach_an_edge():
    with pytest.warns(lx.BoundaryWarning):
        edge = lx.fit(lx.linear_failure_rate, FIBRES)
    low, high = edge.conf_int(method="profile")["beta"]
    assert low == 0
    assert_allclose(edge.loglik - edge.profile("beta", high), 1.920729, atol=1e-4)
    assert np.isnan(edge.conf_int()["beta"]).all()


def test_the_three_intervals_agree_in_a_large_sample():
    large = lx.fit(lx.gen_exponential, lx.gen_exponential.rvs(2, 1, size=1000, random_state=1))
    for method in ("profile", "bootstrap"):
        ends = large.conf_int(method=method, n_resamples=400, rng=1)
        assert_allclose(list(ends.values()), list(large.conf_int().values()), rtol=0.02)


def test_the_bootstrap_resamples_frequencies():
    counted = lx.fit(lx.poisson_lindley, [0, 1, 2, 3], weights=[5e8, 3e8, 1e8, 1e8])
    widths = [np.ptp(counted.conf_int(method=m, rng=1)["theta"]) for m in ("wald", "bootstrap")]
    assert 0.7 < widths[1] / widths[0] < 1


def test_profile_chooses_k():
    family = lx.bivariate_gen_exponential_nbinom
    curve = lx.fit(family, UEFA, fixed={"k": 2}).profile("k", [1, 2, 3])
    assert_allclose(
        curve[0], lx.fit(lx.bivariate_gen_exponential_geometric, UEFA).loglik, atol=1e-6
    )
    assert curve.argmax() == 1


@pytest.mark.parametrize(
    ("dist", "methods"),
    [
        (lx.gen_exponential(2, 1), ["mle", "ls", "wls", "cvm", "ad", "mps", "mm"]),
        (lx.poisson_lindley(0.5), ["mle", "mm"]),
        (lx.bivariate_lindley_conditionals(1, 1, 2), ["mle", "pseudo"]),
        (lx.bivariate_basu_dhar(0.8, 0.85, 0.9), ["mle"]),
    ],
    ids=repr,
)
def test_wald_intervals_cover(dist, methods):
    study = lx.simulation_study(dist, [200], methods, replications=250, rng=1)
    assert all(0.905 < row["coverage"] < 0.99 for row in study.rows), study
