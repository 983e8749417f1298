"""Every family that the package exports, by kind, and composed ones that stand for the rest."""

import pytest

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import Family, blueprint_of
from scipy_lindleyext.univariate.scipy_frozen import freeze

ALL = [f for f in (getattr(lx, name) for name in lx.__all__) if isinstance(f, Family)]
UNIVARIATE = [f for f in ALL if blueprint_of(f).dimension == 1]
CONTINUOUS = [f for f in UNIVARIATE if hasattr(f, "pdf")]
DISCRETE = [f for f in UNIVARIATE if hasattr(f, "pmf")]
JOINT = [f for f in ALL if f not in UNIVARIATE]
PAIRS = [f for f in JOINT if f is not lx.multivariate_gen_linear_failure_rate]
CONTINUOUS_PAIRS = [f for f in PAIRS if hasattr(f, "pdf")]

BIMODAL = lx.series.polynomial({1: 1, 20: 1})
COMPOSED_CONTINUOUS = [
    lx.compose.compound_minimum(lx.power_lindley, lx.series.poisson, "eta"),
    lx.compose.compound_maximum(lx.lindley, BIMODAL, "eta"),
    lx.compose.cdf_power(lx.compose.reciprocal(lx.weighted_lindley), "beta"),
]
COMPOSED_DISCRETE = [lx.compose.discretize(lx.gen_exponential)]
COMPOSED_PAIRS = [
    lx.compose.common_shock_maximum(lx.lindley),
    lx.compose.common_shock_minimum(lx.lindley),
    lx.compose.fgm(lx.lindley, lx.gen_exponential),
    lx.compose.compound_maximum(lx.bivariate_gen_exponential, BIMODAL, "theta"),
    lx.compose.compound_minimum(lx.bivariate_gen_exponential, lx.series.geometric, "theta"),
    lx.compose.compound_minimum(lx.bivariate_marshall_olkin, lx.series.poisson, "theta"),
]


def each(families):
    return pytest.mark.parametrize("family", families, ids=lambda family: family.name)


def typical(family):
    """Ordinary parameters by name; a family of any dimension gets three components."""
    return blueprint_of(family, 3).typical()


def example(family):
    return freeze(family, typical(family))


def known(family):
    """What a fit must hold fixed."""
    return {name: value for name, value in typical(family).items() if name == "k"}
