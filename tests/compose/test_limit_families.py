"""A composed family that declares a limit's family is that family there."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose, series
from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.univariate.scipy_frozen import freeze
from tests.families import BIMODAL, each, typical


class Rayleigh(stats.rv_continuous):
    def _pdf(self, x, rate):
        return 2 * rate * x * np.exp(-rate * x * x)


@each(
    [
        compose.compound_minimum(lx.lindley, series.poisson, "eta"),
        compose.compound_maximum(stats.weibull_min, series.binomial, "eta"),
        compose.compound_maximum(Rayleigh(a=0, name="rayleigh"), BIMODAL, "eta"),
        compose.compound_minimum(lx.bivariate_marshall_olkin, series.geometric, "eta"),
        compose.clayton(lx.lindley, stats.gamma),
        compose.gumbel(lx.lindley, lx.lindley),
        compose.scaled(compose.clayton(lx.lindley, lx.lindley), "sigma"),
    ]
)
def test_the_family_is_its_limit_there(family):
    limit = next(limit for limit in blueprint_of(family).limits if limit.family and limit.certain)
    values = typical(family) | {name: end + 1e-13 for name, end in limit.ends.items()}
    kept = [value for name, value in values.items() if name not in (*limit.ends, "k")]
    reached = limit.family()
    names = blueprint_of(reached).names
    expected, x = freeze(reached, dict(zip(names, kept, strict=True))), [0.7, 1.9]
    assert_allclose(family(**values).sf(x), expected.sf(x), rtol=1e-11)


@pytest.mark.parametrize("counts", [series.nbinom, series.polynomial({2: 1, 3: 1})], ids=repr)
def test_a_count_that_starts_above_1_does_not_lead_back_to_the_baseline(counts):
    [limit] = blueprint_of(compose.compound_maximum(lx.lindley, counts, "eta")).limits
    assert limit.family is None
