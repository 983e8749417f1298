"""Every family that the package exports, by kind, and composed ones that stand for the rest."""

import pytest
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import Family, blueprint_of
from scipy_lindleyext.univariate.scipy_frozen import freeze

ALL = [f for f in (getattr(lx, name) for name in lx.__all__) if isinstance(f, Family)]
UNIVARIATE = [f for f in ALL if blueprint_of(f).dimension == 1]
# These are bounded, or have parameters of either sign. Their tests are in test_parts_and_ends.py.
OTHERS = [lx.unit_lindley, lx.signed_gompertz, lx.prentice_gamma]
CONTINUOUS = [f for f in UNIVARIATE if hasattr(f, "pdf") and f not in OTHERS]
DISCRETE = [f for f in UNIVARIATE if hasattr(f, "pmf")]
JOINT = [f for f in ALL if f not in UNIVARIATE]
PAIRS = [f for f in JOINT if f is not lx.multivariate_gen_linear_failure_rate]
CONTINUOUS_PAIRS = [f for f in PAIRS if hasattr(f, "pdf")]

c = lx.compose
BIMODAL = lx.series.polynomial({1: 1, 20: 1})
COMPOSED_CONTINUOUS = [
    c.compound_minimum(lx.power_lindley, lx.series.poisson, "eta"),
    c.compound_maximum(lx.lindley, BIMODAL, "eta"),
    c.cdf_power(c.reciprocal(lx.weighted_lindley), "beta"),
    c.rename(c.alpha_power(c.polynomial_exponential({0: 1, 2: (0.5, 1)}), "a"), "alpha_xgamma"),
    c.beta_generated(stats.expon, "a", "b"),
    c.rename(
        c.transmute(c.hazard_generated(stats.weibull_min, c.fix(stats.gamma, sigma=1)), "b"),
        "transmuted_gamma_weibull",
    ),
    c.rename(
        c.marshall_olkin(c.odds_generated(lx.lindley, c.fix(stats.weibull_min, sigma=1)), "a"),
        "tilted_weibull_lindley",
    ),
    c.scaled(lx.lindley, "sigma"),
]
# Their support is not (0, ∞), or their mass is not all on it.
SHIFTED = c.shifted(lx.lindley, "gamma")
CURED = [c.cure(lx.lindley, "p"), c.cure(lx.lindley, "p", mixture=False)]
COMPOSED_DISCRETE = [
    c.discretize(lx.gen_exponential),
    c.marshall_olkin(lx.zero_truncated_poisson_lindley, "a"),
    c.zero_inflated(c.by_mean(stats.nbinom, "p"), "w"),
    c.hurdle(c.by_mean(lx.discrete_lindley, "theta"), "w"),
    c.poisson_mixture(lx.weighted_lindley),
]
COMPOSED_PAIRS = [
    c.common_shock_maximum(lx.lindley),
    c.common_shock_minimum(lx.lindley),
    c.fgm(lx.lindley, lx.gen_exponential),
    c.compound_maximum(lx.bivariate_gen_exponential, BIMODAL, "theta"),
    c.compound_minimum(lx.bivariate_gen_exponential, lx.series.geometric, "theta"),
    c.compound_minimum(lx.bivariate_marshall_olkin, lx.series.poisson, "theta"),
    c.independent(stats.expon, stats.weibull_min),
    c.clayton(stats.expon, stats.weibull_min),
    c.frank(stats.weibull_min, stats.expon),
    c.gumbel(stats.expon, stats.expon),
    c.marshall_olkin(lx.bivariate_gen_exponential, "tilt"),
    c.rename(c.fix(lx.bivariate_gen_linear_failure_rate, beta=0), "rayleigh_shock", gamma="g"),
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
