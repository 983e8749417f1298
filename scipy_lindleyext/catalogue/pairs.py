"""The bivariate and multivariate families of the five papers."""

from dataclasses import replace
from functools import cache

import numpy as np

from .. import series
from ..interop.docstrings import describe, typeset
from ..laws.baselines.hazards import LinearFailureRate, lindley
from ..laws.blueprint import NON_NEGATIVE, UNIT, Blueprint, Domain, Limit, Parameter, rate
from ..laws.derived.extensions import compound, power_transform
from ..laws.derived.pairs import common_shock, morgenstern
from ..laws.joint import basu_dhar
from ..laws.joint.conditionals import Coupled, exponential_moment_estimates
from ..laws.points import LOWER, UPPER
from ..multivariate.family import (
    AnyDimensionFamily,
    ContinuousJointFamily,
    DiscreteJointFamily,
    PowerSeriesPairFamily,
    declare,
)
from ..numerics.arrays import Array, Real
from .papers import EXPONENTIAL, LINDLEY, LINEAR_FAILURE_RATE

_ALPHAS = ("alpha1", "alpha2", "alpha3")
_LAMS = ("lam1", "lam2", "lam3")
_UNIT_EXPONENTIAL = Blueprint("exponential", (), lambda: LinearFailureRate(1.0))
_GEN_EXPONENTIAL_PAIR = common_shock(EXPONENTIAL, _ALPHAS, LOWER).ordered(*_ALPHAS, "lam")


def _independence(coupling: str) -> Limit:
    reason = (
        "this family's dependence is never positive, so it cannot describe positively "
        "dependent data"
    )
    return Limit({coupling: 0.0}, f"independence: {reason}")


def _conditionals(letter: str, weight: float) -> Blueprint:
    first, second, coupling = names = [letter + suffix for suffix in ("1", "2", "12")]
    return Blueprint(
        "conditionals",
        (rate(first), rate(second, units=(0, 1)), rate(coupling, NON_NEGATIVE, (1, 1))),
        lambda **v: Coupled((v[names[0]], v[names[1]]), v[coupling], weight),
        dimension=2,
        limits=(_independence(coupling),),
        methods=frozenset({"pseudo"}),
    )


def _power_lindley_pair(
    theta1: Real, theta2: Real, alpha1: Real, alpha2: Real, alpha12: Real
) -> Coupled:
    return Coupled((alpha1, alpha2), alpha12, 0.0, (lindley(theta1), lindley(theta2)))


def _power_lindley_moments(x1: Array, x2: Array, theta1: Real, theta2: Real) -> dict[str, Array]:
    return exponential_moment_estimates(
        lindley(theta1).cumulative_hazard(x1), lindley(theta2).cumulative_hazard(x2)
    )


bivariate_exponential_conditionals: ContinuousJointFamily = declare(
    "bivariate_exponential_conditionals",
    _conditionals("alpha", 0.0),
    """The pair with exponential conditionals.

        f(x₁, x₂) ∝ exp(−α₁x₁ − α₂x₂ − α₁₂x₁x₂)

    Its dependence is negative, or nil at α₁₂ = 0.

    Source: Arnold and Strauss (1988), Journal of the American Statistical Association 83, 522–527.
    """,
    methods=frozenset({"pseudo", "mm"}),
    moment_estimates=exponential_moment_estimates,
)

bivariate_lindley_conditionals: ContinuousJointFamily = declare(
    "bivariate_lindley_conditionals",
    _conditionals("theta", 1.0),
    """The pair with Lindley conditionals (BLC).

        f(x₁, x₂) ∝ (1 + x₁)(1 + x₂) exp(−θ₁x₁ − θ₂x₂ − θ₁₂x₁x₂)

    X₁ given x₂ is `lindley` with rate θ₁ + θ₁₂x₂. The dependence is negative, or nil at θ₁₂ = 0.

    Source: Martínez-Flórez, Arnold and Gómez (2024), Mathematics 12, 3334.
    """,
)

bivariate_power_lindley_survival: ContinuousJointFamily = declare(
    "bivariate_power_lindley_survival",
    Blueprint(
        "bivariate_power_lindley_survival",
        (
            rate("theta1"),
            rate("theta2", units=(0, 1)),
            Parameter("alpha1", neutral=1.0, spread=6.0),
            Parameter("alpha2", neutral=1.0, spread=6.0),
            Parameter("alpha12", NON_NEGATIVE),
        ),
        _power_lindley_pair,
        dimension=2,
    ),
    """The bivariate power Lindley survival distribution (BPLS), with PLS conditionals.

        f(x₁, x₂) ∝ h₁h₂ exp(−α₁H₁ − α₂H₂ − α₁₂H₁H₂)

    hⱼ and Hⱼ are the hazard and cumulative hazard at xⱼ of `lindley` with rate θⱼ. So H₁ and H₂
    follow `bivariate_exponential_conditionals`, and the dependence is never positive.

    Source: Martínez-Flórez, Arnold and Gómez (2024), Mathematics 12, 3334.
    """,
    limits=(_independence("alpha12"),),
    methods=frozenset({"pseudo", "mm"}),
    moment_estimates=_power_lindley_moments,
    preliminary=("theta1", "theta2"),
)

bivariate_lindley_fgm: ContinuousJointFamily = declare(
    "bivariate_lindley_fgm",
    morgenstern(LINDLEY, LINDLEY, "alpha"),
    """Morgenstern's pair with Lindley margins (BLM).

        F(x₁, x₂) = F₁F₂(1 + α(1 − F₁)(1 − F₂))

    Fⱼ is the cdf at xⱼ of `lindley` with rate θⱼ.

    Source: Vaidyanathan and Varghese (2016), Statistics, Optimization and Information Computing 4,
    132–146.
    """,
)

bivariate_exponential_fgm: ContinuousJointFamily = declare(
    "bivariate_exponential_fgm",
    morgenstern(EXPONENTIAL, EXPONENTIAL, "alpha"),
    """Gumbel's second bivariate exponential law (BEG).

        F(x₁, x₂) = F₁F₂(1 + α(1 − F₁)(1 − F₂))

    The margins are Fⱼ = 1 − exp(−λⱼxⱼ).

    Source: Gumbel (1960), Journal of the American Statistical Association 55, 698–707.
    """,
)

bivariate_gen_exponential: ContinuousJointFamily = declare(
    "bivariate_gen_exponential",
    _GEN_EXPONENTIAL_PAIR,
    """The bivariate generalised exponential distribution (BGE or BVGE).

        F(x₁, x₂) = G(x₁)^α₁ G(x₂)^α₂ G(min(x₁, x₂))^α₃

    Here G(x) = 1 − exp(−λx). So Xⱼ = max(Uⱼ, U₃), for independent Uᵢ with cdf G^αᵢ.

    Source: Kundu and Gupta (2009), Journal of Multivariate Analysis 100, 581–593.
    """,
)


@cache
def _failure_rate_shocks(dimension: int) -> Blueprint:
    alphas = [f"alpha{i + 1}" for i in range(dimension + 1)]
    blueprint = common_shock(LINEAR_FAILURE_RATE, alphas, LOWER).ordered(*alphas, "beta", "gamma")
    edges = (
        Limit(
            {"gamma": 0.0},
            "generalised exponential",
            (lambda: bivariate_gen_exponential) if dimension == 2 else None,
        ),
        Limit({"beta": 0.0}, "exponentiated Rayleigh"),
    )
    return replace(
        blueprint, name="multivariate_gen_linear_failure_rate", limits=blueprint.limits + edges
    )


bivariate_gen_linear_failure_rate: ContinuousJointFamily = declare(
    "bivariate_gen_linear_failure_rate",
    _failure_rate_shocks(2),
    """The bivariate generalised linear failure rate distribution (BGLFR).

        F(x₁, x₂) = G(x₁)^α₁ G(x₂)^α₂ G(min(x₁, x₂))^α₃

    Here G(x) = 1 − exp(−βx − γx²/2), and either β or γ may be 0. So Xⱼ = max(Uⱼ, U₃), for
    independent Uᵢ with cdf G^αᵢ.

    Source: Sarhan, Hamilton, Smith and Kundu, The bivariate generalized linear failure rate
    distribution and its multivariate extension.
    """,
)

multivariate_gen_linear_failure_rate = AnyDimensionFamily(
    _failure_rate_shocks,
    describe(
        _failure_rate_shocks(2),
        """The m-variate generalised linear failure rate distribution (MGLFR).

            F(x₁, …, xₘ) = G(x₁)^α₁ ⋯ G(xₘ)^αₘ G(min xⱼ)^αₘ₊₁

        Here G(x) = 1 − exp(−βx − γx²/2). So Xⱼ = max(Uⱼ, Uₘ₊₁), for independent Uᵢ with cdf G^αᵢ,
        and only the smallest components can tie. A fit names the shapes ``alpha1``, ``alpha2``,
        and so on. The limit laws are given for m = 2.

        Source: Sarhan, Hamilton, Smith and Kundu, The bivariate generalized linear failure rate
        distribution and its multivariate extension.
        """,
        call="lx.multivariate_gen_linear_failure_rate([1.5, 0.7, 2.0, 0.5], beta=0.4, gamma=0.2)",
        listed="alphas : array_like\n    The m positive shapes, then the common shock's, "
        "which may be 0.\n"
        "beta, gamma : float\n    In [0, inf), and not both 0.",
    ),
)


def _compounded(power_series: series.PowerSeries) -> PowerSeriesPairFamily:
    chosen = power_series._blueprint
    return declare(
        f"bivariate_gen_exponential_{chosen.name}",
        compound(_GEN_EXPONENTIAL_PAIR, chosen, "theta", LOWER),
        f"""The bivariate generalised exponential–power series law (BGEPS), {chosen.name} series.

            F(x₁, x₂) = C(θK(x₁, x₂))/C(θ), with C(θ) = {typeset(chosen.formula)}

        K is the cdf of `bivariate_gen_exponential`. Each component is the maximum over a random
        number of such pairs.

        Source: The paper on bivariate generalized exponential–power series distributions, which
        compounds the pair of Kundu and Gupta (2009), Journal of Multivariate Analysis 100, 581–593.
        """,
        limits=(
            Limit({"theta": 0.0}, "bivariate_gen_exponential", lambda: bivariate_gen_exponential),
        ),
    )


bivariate_gen_exponential_geometric = _compounded(series.geometric)
bivariate_gen_exponential_poisson = _compounded(series.poisson)
bivariate_gen_exponential_logarithmic = _compounded(series.logarithmic)
bivariate_gen_exponential_binomial = _compounded(series.binomial)
bivariate_gen_exponential_nbinom = _compounded(series.nbinom)

bivariate_marshall_olkin: ContinuousJointFamily = declare(
    "bivariate_marshall_olkin",
    common_shock(_UNIT_EXPONENTIAL, _LAMS, UPPER, (1,)),
    """Marshall and Olkin's exponential pair.

        P(X₁ > x₁, X₂ > x₂) = exp(−λ₁x₁ − λ₂x₂ − λ₃ max(x₁, x₂))

    Source: Marshall and Olkin (1967), Journal of the American Statistical Association 62, 30–44.
    """,
    affine=True,
)

bivariate_marshall_olkin_weibull: ContinuousJointFamily = declare(
    "bivariate_marshall_olkin_weibull",
    common_shock(power_transform(_UNIT_EXPONENTIAL, "c"), _LAMS, UPPER, (1,)).ordered(*_LAMS, "c"),
    """Marshall and Olkin's Weibull pair.

        P(X₁ > x₁, X₂ > x₂) = exp(−λ₁x₁ᶜ − λ₂x₂ᶜ − λ₃ max(x₁, x₂)ᶜ)

    Source: Marshall and Olkin (1967), Journal of the American Statistical Association 62, 30–44.
    """,
)

bivariate_basu_dhar: DiscreteJointFamily = declare(
    "bivariate_basu_dhar",
    Blueprint(
        "bivariate_basu_dhar",
        (
            Parameter("p1", UNIT, (-1,), spread=4.0),
            Parameter("p2", UNIT, (-1,), spread=4.0),
            Parameter("p12", Domain(0.0, 1.0, (False, True)), (-1,), spread=4.0),
        ),
        lambda p1, p2, p12: basu_dhar.BasuDhar((-np.log(p1), -np.log(p2)), 0.0 - np.log(p12)),
        dimension=2,
        lowest=1,
    ),
    """Basu and Dhar's geometric pair on {1, 2, …}².

        P(X₁ > x₁, X₂ > x₂) = p₁^x₁ p₂^x₂ p₁₂^max(x₁, x₂)

    The frozen distribution adds ``pgf`` and ``mgf``.

    Source: Basu and Dhar (1995), Journal of Applied Statistical Science 2, 33–44; de Oliveira and
    Achcar (2018), Electronic Journal of Applied Statistical Analysis 11, 108–136.
    """,
    limits=(Limit({"p12": 1.0}, "independent geometric components"),),
    affine=True,
    methods=frozenset({"mm"}),
    moment_estimates=basu_dhar.moment_estimates,
)
