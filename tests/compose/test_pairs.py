"""The constructions that give pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import scipy_lindleyext as lx
from scipy_lindleyext.compose.pairs import scaled_joint
from scipy_lindleyext.interop.families import freeze
from tests.families import each, example, typical

SCALABLE = [
    lx.bivariate_lindley_conditionals,
    lx.bivariate_lindley_fgm,
    lx.bivariate_marshall_olkin_weibull,
    lx.bivariate_gen_exponential_poisson,
    lx.multivariate_gen_linear_failure_rate,
]


@each(SCALABLE)
def test_scaling_multiplies_every_component(family):
    plain = example(family)
    dist = freeze(scaled_joint(family, "sigma"), typical(family) | {"sigma": 8.0})
    x = plain.rvs(40, random_state=1)
    below = dist.rvs((10_000, 1), random_state=1) <= 8 * x
    assert_allclose(below.all(axis=-1).mean(axis=0), plain.cdf(x), atol=0.02)
    distinct = np.array([len(set(row)) for row in x])
    assert_allclose(dist.pdf(8 * x) * 8.0**distinct, plain.pdf(x), rtol=1e-12)
    assert_allclose(dist.cdf(8 * x), plain.cdf(x), rtol=1e-12)
    assert_allclose(dist.sf(8 * x), plain.sf(x), rtol=1e-12)
    assert_allclose(dist.mean(), 8 * plain.mean(), rtol=1e-10)
    given = np.squeeze(x[0, 1:])
    assert_allclose(dist.conditional(0, 8 * given).sf(8), plain.conditional(0, given).sf(1))


def test_a_discrete_pair_cannot_be_scaled():
    with pytest.raises(TypeError, match="continuous"):
        scaled_joint(lx.bivariate_basu_dhar, "sigma")
