"""The univariate families of the five papers."""

from math import inf
from typing import Any

import numpy as np
from scipy import stats

from .. import compose, series
from ..interop.docstrings import typeset
from ..laws.baselines import hazards
from ..laws.baselines.standard import Exponential
from ..laws.blueprint import NON_NEGATIVE, Blueprint, Limit, rate
from ..laws.derived.extensions import compound, discretize, power
from ..laws.discrete import poisson_lindley as poisson_lindley_law
from ..laws.points import LOWER, UPPER
from ..numerics.arrays import Array, Real
from ..univariate.family import ContinuousFamily, DiscreteFamily, declare

LINDLEY = Blueprint("lindley", (rate("theta"),), hazards.lindley)
EXPONENTIAL = Blueprint("exponential", (rate("lam"),), lambda lam: Exponential(lam))
LINEAR_FAILURE_RATE = Blueprint(
    "linear_failure_rate",
    (rate("beta", NON_NEGATIVE), rate("gamma", NON_NEGATIVE, (2,))),
    hazards.LinearFailureRate,
    constraint=("beta + gamma > 0", lambda beta, gamma, **_: beta + gamma > 0),
)
_GEN_EXPONENTIAL = power(EXPONENTIAL, "alpha", LOWER).ordered("alpha", "lam")
_LINDLEY_BY_LAM = Blueprint("lindley", (rate("lam"),), lambda lam: hazards.lindley(lam))


def _rate_of_mean(mean: Real) -> Array:
    """Lindley's θ: the root of a quadratic, in the form that does not cancel on each side of 1."""
    root = np.hypot(mean - 1, np.sqrt(8 * mean))
    return np.where(mean < 1, (1 - mean + root) / (2 * mean), 4 / (mean - 1 + root))


def _equal_failure_rate() -> Any:
    """The family with hazard beta·(1 + x)."""
    unit = compose.fix(compose.scaled(linear_failure_rate, "sigma"), beta=1, gamma=1)
    power = compose.fix(compose.survival_power(unit, "beta"), sigma=1)
    return compose.rename(power, "equal_failure_rate")


def _by_log_cdf(base: Any, outer: Any, name: str) -> Any:
    """The family under which −log G(X) follows `outer`, for the cdf G of `base`."""
    inverse = compose.hazard_generated(compose.reciprocal(base), outer)
    return compose.rename(compose.reciprocal(inverse), name)


lindley: ContinuousFamily = declare(
    "lindley",
    LINDLEY,
    """The Lindley distribution.

        f(x) = θ²(1 + x) exp(−θx)/(1 + θ)

    Its survival function is (1 + θx/(1 + θ)) exp(−θx). It mixes the exponential and gamma(2) laws
    of rate θ, and its hazard rises towards θ.

    Source: Lindley (1958), Journal of the Royal Statistical Society B 20, 102–107.
    """,
    limits=(Limit({"theta": inf}, "exponential"),),
    given_mean=("theta", lambda theta: LINDLEY.build(theta=_rate_of_mean(theta))),
    closed_fit=lambda mean: (_rate_of_mean(mean),),
)

power_lindley_survival: ContinuousFamily = declare(
    "power_lindley_survival",
    power(LINDLEY, "alpha", UPPER),
    """The power Lindley survival distribution (PLS).

        1 − F(x) = S(x)^α

    S is the `lindley` survival function with rate θ. The hazard is αθ²(1 + x)/(1 + θ + θx).

    Source: Martínez-Flórez, Arnold and Gómez (2024), Mathematics 12, 3334.
    """,
    limits=(
        Limit({"theta": inf}, "exponential, with rate alpha*theta", lambda: stats.expon),
        Limit(
            {"theta": 0.0},
            "linear_failure_rate, with beta = gamma = alpha*theta**2",
            _equal_failure_rate,
        ),
    ),
)

exponentiated_lindley: ContinuousFamily = declare(
    "exponentiated_lindley",
    power(LINDLEY, "alpha", LOWER),
    """The exponentiated, or generalised, Lindley distribution (GL).

        F(x) = G(x)^α

    G is the `lindley` cdf with rate θ.

    Source: Nadarajah, Bakouch and Tahmasbi (2011), Sankhya B 73, 331–359.
    """,
)

topp_leone_lindley: ContinuousFamily = declare(
    "topp_leone_lindley",
    power(power(power(_LINDLEY_BY_LAM, "theta", LOWER), 2.0, UPPER), "beta", LOWER).ordered(
        "beta", "theta", "lam"
    ),
    """The Topp–Leone generated Lindley distribution (TLGLi).

        F(x) = (1 − (1 − G(x)^θ)²)^β

    G is the `lindley` cdf with rate λ.

    Source: Ibrahim, Yadav, Yousof, Goual and Hamedani (2019), A new extension of Lindley
    distribution: modified validation test, characterizations and different methods of estimation.
    """,
    limits=(
        Limit(
            {"beta": inf},
            "F = exp(-c log(G)**2), with c = beta*theta**2 and G the Lindley cdf",
            lambda: _by_log_cdf(lindley, stats.rayleigh, "rayleigh_log_lindley"),
            lambda theta, sigma: (1e4, 0.01 / (2**0.5 * sigma), theta),
        ),
        Limit(
            {"theta": inf, "beta": 0.0},
            "exponentiated_lindley, with alpha = beta*theta",
            lambda: exponentiated_lindley,
            lambda theta, alpha: (0.01, 100 * alpha, theta),
        ),
    ),
)

linear_failure_rate: ContinuousFamily = declare(
    "linear_failure_rate",
    LINEAR_FAILURE_RATE,
    """The linear failure rate distribution (LFR).

        F(x) = 1 − exp(−βx − γx²/2)

    Its hazard is β + γx. Either term may be 0.

    Source: The case α = 1 of Sarhan and Kundu (2009), Communications in Statistics – Theory and
    Methods 38, 642–660.
    """,
    limits=(
        Limit({"gamma": 0.0}, "exponential", lambda: stats.expon),
        Limit({"beta": 0.0}, "Rayleigh", lambda: stats.rayleigh),
    ),
)

gen_linear_failure_rate: ContinuousFamily = declare(
    "gen_linear_failure_rate",
    power(LINEAR_FAILURE_RATE, "alpha", LOWER).ordered("alpha", "beta", "gamma"),
    """The generalised linear failure rate distribution (GLFR).

        F(x) = (1 − exp(−βx − γx²/2))^α

    Either β or γ may be 0.

    Source: Sarhan and Kundu (2009), Communications in Statistics – Theory and Methods 38, 642–660.
    """,
    limits=(
        Limit({"gamma": 0.0}, "gen_exponential", lambda: gen_exponential),
        Limit(
            {"beta": 0.0},
            "exponentiated Rayleigh",
            lambda: compose.cdf_power(stats.rayleigh, "alpha"),
        ),
    ),
)

gen_exponential: ContinuousFamily = declare(
    "gen_exponential",
    _GEN_EXPONENTIAL,
    """The generalised exponential distribution (GE).

        F(x) = (1 − exp(−λx))^α

    It is not `scipy.stats.genexpon`.

    Source: Gupta and Kundu (1999).
    """,
)


def _compounded(power_series: series.PowerSeries, *limits: Limit) -> ContinuousFamily:
    chosen = power_series._blueprint
    return declare(
        f"gen_exponential_{chosen.name}",
        compound(_GEN_EXPONENTIAL, chosen, "theta", LOWER),
        f"""The maximum of N `gen_exponential` lifetimes, with N from the {chosen.name} series.

            F(x) = C(θG(x))/C(θ), with C(θ) = {typeset(chosen.formula)}

        Here G(x) = (1 − exp(−λx))^α.

        Source: Mahmoudi and Jafari (2012), on generalized exponential–power series distributions.
        """,
        limits=(Limit({"theta": 0.0}, "gen_exponential", lambda: gen_exponential), *limits),
    )


def _odds_limit() -> Any:
    baseline = compose.fix(gen_exponential, alpha=1)
    return _by_log_cdf(baseline, compose.fix(stats.fisk, c=1), "odds_log_exponential")


_MANY_WEAK = Limit(
    {"alpha": 0.0, "theta": inf},
    "gen_exponential, with shape alpha*theta",
    lambda: gen_exponential,
)
gen_exponential_geometric = _compounded(
    series.geometric,
    Limit(
        {"alpha": 0.0, "theta": 1.0},
        "F = 1/(1 - c log(1 - exp(-lam*x))), with c = alpha/(1 - theta)",
        _odds_limit,
    ),
)
gen_exponential_poisson = _compounded(series.poisson, _MANY_WEAK)
gen_exponential_logarithmic = _compounded(series.logarithmic)
gen_exponential_binomial = _compounded(
    series.binomial,
    Limit({"theta": inf}, "gen_exponential, with shape k*alpha", lambda: gen_exponential),
)
gen_exponential_nbinom = _compounded(series.nbinom)

discrete_lindley: DiscreteFamily = declare(
    "discrete_lindley",
    discretize(LINDLEY),
    """The discrete Lindley distribution: the integer part of a Lindley lifetime.

        P(X = k) = S(k) − S(k + 1), for k = 0, 1, …

    S is the `lindley` survival function with rate θ.

    Source: Gómez-Déniz and Calderín-Ojeda, Journal of Statistical Computation and Simulation 81,
    1405–1416.
    """,
)

poisson_lindley: DiscreteFamily = declare(
    "poisson_lindley",
    LINDLEY,
    """The Poisson–Lindley distribution: a Poisson count whose mean is a Lindley variable.

        P(X = k) = θ²(k + θ + 2)/(1 + θ)^(k + 3), for k = 0, 1, …

    Source: Sankaran (1970), Biometrics 26, 145–149.
    """,
    build=lambda theta: poisson_lindley_law(theta, 0),
    given_mean=("theta", lambda theta: poisson_lindley_law(_rate_of_mean(theta), 0)),
    lowest=0,
)

zero_truncated_poisson_lindley: DiscreteFamily = declare(
    "zero_truncated_poisson_lindley",
    LINDLEY,
    """The Poisson–Lindley distribution given that the count is at least 1.

        P(X = k) = θ²(k + θ + 2)/((θ² + 3θ + 1)(1 + θ)^k), for k = 1, 2, …

    Source: It truncates the law of Sankaran (1970), Biometrics 26, 145–149.
    """,
    build=lambda theta: poisson_lindley_law(theta, 1),
    lowest=1,
)
