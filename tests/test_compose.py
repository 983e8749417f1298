"""Composed families in the rest of the package. The contract suites cover their own methods."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scipy_lindleyext as lx
from tests.families import COMPOSED_CONTINUOUS, COMPOSED_DISCRETE, COMPOSED_PAIRS, each, example

FIBRES = lx.datasets.carbon_fibres().data
compose = lx.compose


@pytest.mark.parametrize(
    ("composed", "built_in"),
    [
        (compose.survival_power(lx.lindley, "alpha"), lx.power_lindley_survival),
        (
            compose.cdf_power(compose.power_transform(lx.lindley, "c"), "b"),
            lx.exponentiated_power_lindley,
        ),
        (compose.power_transform(compose.reciprocal(lx.lindley), "c"), lx.inverse_power_lindley),
        (
            compose.compound_maximum(lx.gen_exponential, lx.series.poisson, "eta"),
            lx.gen_exponential_poisson,
        ),
    ],
    ids=repr,
)
def test_composed_families_fit_as_the_built_in_ones(composed, built_in):
    x = example(built_in).rvs(size=2000, random_state=3)
    assert_allclose(composed.fit(x), built_in.fit(x), rtol=1e-3)


@pytest.mark.filterwarnings(
    "ignore::scipy_lindleyext.BoundaryWarning", "ignore:The chains have not mixed"
)
@each([COMPOSED_CONTINUOUS[0], *COMPOSED_DISCRETE, COMPOSED_PAIRS[0], COMPOSED_PAIRS[2]])
def test_the_whole_workflow(family):
    x = example(family).rvs(size=60, random_state=1)
    (result,) = pickle.loads(pickle.dumps(lx.compare(x, [family])))
    assert lx.goodness_of_fit(result, "ks", n_resamples=19, rng=1).pvalue > 0.05
    posterior = lx.posterior(family, x, draws=50, rng=1)
    assert np.max(
        posterior.log_density(posterior.draws)
        - sum(p.logpdf(posterior.draws[k]) for k, p in posterior.priors.items())
    ) == pytest.approx(result.loglik, abs=1)


def test_a_redundant_parameter_is_reported():
    with pytest.warns(lx.BoundaryWarning, match="alpha, beta are unidentified"):
        result = lx.fit(compose.cdf_power(lx.exponentiated_lindley, "beta"), FIBRES)
    plain = lx.fit(lx.exponentiated_lindley, FIBRES)
    assert result.unidentified == ("alpha", "beta")
    assert_allclose(
        [result.loglik, result.se["theta"]], [plain.loglik, plain.se["theta"]], rtol=1e-4
    )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: compose.cdf_power(lx.lindley, "theta"), ValueError, "'theta' is already taken"),
        (lambda: compose.cdf_power(lx.lindley, "scale"), ValueError, "'scale' is already taken"),
        (lambda: compose.cdf_power(lx.lindley, "lambda"), ValueError, "not a Python identifier"),
        (lambda: compose.cdf_power(lx.lindley, 2), TypeError, "a string"),
        (
            lambda: compose.compound_maximum(lx.gen_exponential_nbinom, lx.series.nbinom, "eta"),
            ValueError,
            "'k'",
        ),
        (lambda: compose.reciprocal(lx.lindley(1)), TypeError, "not frozen"),
        (lambda: compose.reciprocal(lx.poisson_lindley), TypeError, "continuous univariate"),
        (
            lambda: compose.compound_maximum(lx.bivariate_lindley_fgm, lx.series.poisson, "eta"),
            TypeError,
            "common-shock",
        ),
        (lambda: compose.compound_maximum(lx.lindley, "poisson", "eta"), TypeError, "series"),
        (lambda: lx.series.polynomial([1, -1]), ValueError, "none negative"),
        (lambda: lx.series.polynomial({0: 1}), ValueError, "from 1"),
    ],
)
def test_refusals(build, error, message):
    with pytest.raises(error, match=message):
        build()
