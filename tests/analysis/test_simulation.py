"""Simulation studies with censoring, fixed parameters and boundary fits."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.analysis.simulation import _summaries

CURED = lx.compose.cure(stats.expon, "p")(1, 0.3)
PAIR = lx.bivariate_marshall_olkin(1, 1, 1)


def share_censored(study):
    return float(study.notes[-1].partition("%")[0]) / 100


@pytest.mark.parametrize(("censoring", "lost"), [(np.log(2), 0.5), (stats.expon(scale=3), 0.25)])
def test_censoring_costs_the_exponential_the_share_of_its_events(censoring, lost):
    study = lx.simulation_study(
        stats.expon(), 400, "mle", replications=1500, censoring=censoring, rng=1
    )
    (row,) = study.rows
    assert_allclose(row["rmse"], (400 * (1 - lost)) ** -0.5, rtol=0.1)
    assert_allclose([share_censored(study), row["coverage"]], [lost, 0.95], atol=0.02)


@pytest.mark.parametrize(
    ("dist", "censoring", "lost"),
    [(PAIR, stats.expon(), 1 / 3), (PAIR, PAIR, 1 / 2), (CURED, 5, 0.3 + 0.7 * np.exp(-5))],
)
def test_censored_pairs_and_a_cured_share(dist, censoring, lost):
    study = lx.simulation_study(dist, 200, "mle", replications=40, censoring=censoring, rng=1)
    assert_allclose(share_censored(study), lost, atol=0.015)
    assert all(abs(row["bias"]) < 3.5 * row["mc_error"] for row in study.rows)


def test_a_sample_with_no_event_is_a_failure():
    (row,) = lx.simulation_study(
        stats.expon(), 5, "mle", replications=300, censoring=0.1, rng=1
    ).rows
    assert_allclose(row["failed"] / 300, np.exp(-0.5), atol=0.07)


def test_a_posterior_sees_the_censoring():
    study = lx.simulation_study(
        stats.expon(), 400, ["mle", "bayes"], replications=2, censoring=0.5, rng=1
    )
    assert_allclose(*(row["mean"] for row in study.rows), rtol=0.04)


def test_fixed_parameters_are_held_at_the_truth_or_at_a_wrong_value():
    def study(fixed):
        return lx.simulation_study(stats.gamma(2), 50, "mle", replications=200, fixed=fixed, rng=1)

    right, wrong = study(["a"]), study({"a": 1})
    assert [row["parameter"] for row in right.rows] == ["scale"]
    assert_allclose(right.rows[0]["rmse"], 0.1, rtol=0.12)
    assert_allclose(wrong.rows[0]["mean"], 2 * right.rows[0]["mean"], rtol=1e-5)
    assert "a = 1 (truly 2)" in repr(wrong)


def test_moments_leave_out_boundary_fits_and_the_median_does_not():
    outcomes = np.array([[1, 0, 3, 0], [3, 2.5, 4, 0], [1e280, np.nan, np.nan, 1], [np.nan] * 4])
    row = _summaries(outcomes, 2.0, by_posterior=False)
    expected = {"median": 3, "mean": 2, "bias": 0, "rmse": 1, "mc_error": 1, "coverage": 0.5}
    assert row == {"true": 2, **expected, "boundary": 1 / 3, "failed": 1}
    study = lx.simulation_study(lx.linear_failure_rate(1, 0.1), 20, "mle", replications=30, rng=1)
    assert study.rows[0]["boundary"] > 0 and "interior fits only" in study.notes[0]


@pytest.mark.parametrize(
    ("dist", "options", "error", "message"),
    [
        (stats.expon(), {"censoring": 0}, ValueError, "positive and finite time, not 0"),
        (stats.expon(), {"censoring": stats.norm(5)}, ValueError, "starts at -inf"),
        (stats.expon(), {"censoring": stats.expon}, TypeError, "a time or a frozen law"),
        (stats.expon(), {"censoring": PAIR}, ValueError, "2 components, and dist has 1"),
        (stats.expon(), {"censoring": 1, "methods": "mps"}, ValueError, "with right censoring"),
        (stats.expon(), {"fixed": ["scale"]}, ValueError, "nothing is estimated"),
        (stats.gamma(2), {"fixed": ["b"]}, ValueError, "fixed names 'b'"),
        (CURED, {}, ValueError, "give censoring="),
    ],
)
def test_refusals(dist, options, error, message):
    with pytest.raises(error, match=message):
        lx.simulation_study(dist, 10, **{"methods": "mle", **options}, replications=5)
