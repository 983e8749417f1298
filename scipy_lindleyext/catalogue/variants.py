"""The widely used variants of the Lindley law."""

from math import inf
from typing import Any

import numpy as np
from scipy import stats

from .. import compose
from ..laws.baselines.hazards import LindleyMixture
from ..laws.baselines.weighted import WeightedLindley
from ..laws.blueprint import NON_NEGATIVE, Blueprint, Limit, Parameter, rate
from ..laws.derived.extensions import marshall_olkin, power, power_transform, reciprocal, transmute
from ..laws.points import LOWER
from ..numerics.arrays import Real
from ..univariate.family import ContinuousFamily, declare
from .papers import LINDLEY, linear_failure_rate

_POWER_LINDLEY = power_transform(LINDLEY, "alpha")
_GAMMA = "gamma, with shape 2", lambda: compose.fix(stats.gamma, a=2)
_EXPONENTIAL = "exponential", lambda: stats.expon


def _towards_frechet(c: Real, scale: Real) -> tuple[Real, ...]:
    """With α small, −log F is nearly 2β exp(−θ) x^(−αθ)."""
    log_beta = 635.0  # the approach is as slow as 1/log β, so go as far as doubles allow
    theta = np.maximum(log_beta - c * np.log(scale), 30.0)
    return theta, c / theta, np.exp(np.minimum(theta * scale ** (c / theta), 645.0)) / 2


def _quadratic_odds() -> Any:
    hazard = compose.fix(compose.scaled(linear_failure_rate, "unit"), beta=1, gamma=1)
    family = compose.hazard_generated(hazard, compose.fix(stats.fisk, c=1))
    return compose.rename(compose.fix(family, unit=1), "quadratic_odds")


power_lindley: ContinuousFamily = declare(
    "power_lindley",
    _POWER_LINDLEY,
    """The power Lindley distribution.

        F(x) = G(x^α)

    G is the `lindley` cdf with rate θ.

    Source: Ghitany, Al-Mutairi, Balakrishnan and Al-Enezi (2013), Computational Statistics and Data
    Analysis 64, 20–33.
    """,
)

exponentiated_power_lindley: ContinuousFamily = declare(
    "exponentiated_power_lindley",
    power(_POWER_LINDLEY, "beta", LOWER),
    """The exponentiated power Lindley distribution.

        F(x) = G(x^α)^β

    G is the `lindley` cdf with rate θ.

    Source: Ashour and Eltehiwy (2015), Journal of Advanced Research 6, 895–905.
    """,
    limits=(
        Limit({"beta": inf}, "Frechet", lambda: stats.invweibull, _towards_frechet),
        Limit({"beta": 0.0}, "a power law on a bounded range"),
    ),
)

inverse_lindley: ContinuousFamily = declare(
    "inverse_lindley",
    reciprocal(LINDLEY),
    """The inverse Lindley distribution, that of 1/X for a Lindley X.

        F(x) = S(1/x)

    S is the `lindley` survival function with rate θ. The mean is infinite.

    Source: Sharma, Singh, Singh and Agiwal (2015), Journal of Industrial and Production Engineering
    32, 162–173.
    """,
)

inverse_power_lindley: ContinuousFamily = declare(
    "inverse_power_lindley",
    reciprocal(_POWER_LINDLEY),
    """The inverse power Lindley distribution.

        F(x) = S(x^−α)

    S is the `lindley` survival function with rate θ. Moments of order α and above are infinite.

    Source: Barco, Mazucheli and Janeiro, The inverse power Lindley distribution, Communications in
    Statistics – Simulation and Computation.
    """,
)

two_parameter_lindley: ContinuousFamily = declare(
    "two_parameter_lindley",
    Blueprint(
        "two_parameter_lindley",
        (rate("theta"), Parameter("alpha", NON_NEGATIVE, (1,), neutral=1.0)),
        lambda theta, alpha: LindleyMixture.weighted(theta, theta, alpha),
    ),
    """The two-parameter Lindley distribution.

        f(x) = θ²(1 + αx) exp(−θx)/(θ + α)

    It is `lindley` at α = 1.

    Source: Shanker, Sharma and Shanker (2013), Applied Mathematics 4, 363–368.
    """,
    limits=(Limit({"alpha": 0.0}, *_EXPONENTIAL), Limit({"alpha": inf}, *_GAMMA)),
)

quasi_lindley: ContinuousFamily = declare(
    "quasi_lindley",
    Blueprint(
        "quasi_lindley",
        (rate("theta"), Parameter("alpha", NON_NEGATIVE)),
        lambda theta, alpha: LindleyMixture.weighted(theta, alpha, 1.0),
    ),
    """The quasi Lindley distribution.

        f(x) = θ(α + θx) exp(−θx)/(1 + α)

    It is `lindley` at α = θ.

    Source: Shanker and Mishra (2013), African Journal of Mathematics and Computer Science Research
    6, 64–71.
    """,
    limits=(Limit({"alpha": 0.0}, *_GAMMA), Limit({"alpha": inf}, *_EXPONENTIAL)),
)

weighted_lindley: ContinuousFamily = declare(
    "weighted_lindley",
    Blueprint(
        "weighted_lindley",
        (rate("theta"), Parameter("alpha", neutral=1.0, spread=5.0)),
        WeightedLindley,
    ),
    """The weighted Lindley distribution.

        f(x) = θ^(α + 1) x^(α − 1) (1 + x) exp(−θx)/((θ + α) Γ(α))

    It is `lindley` at α = 1.

    Source: Ghitany, Al-qallaf, Al-Mutairi and Hussain (2011), Mathematics and Computers in
    Simulation 81, 1190–1201.
    """,
)

marshall_olkin_lindley: ContinuousFamily = declare(
    "marshall_olkin_lindley",
    marshall_olkin(LINDLEY, "alpha"),
    """The Marshall–Olkin Lindley distribution.

        1 − F(x) = αS(x)/(1 − (1 − α)S(x))

    S is the `lindley` survival function with rate θ.

    Source: Ghitany, Al-Mutairi, Al-Awadhi and Al-Burais (2012), International Journal of Applied
    Mathematics 25, 709–721.
    """,
    limits=(
        Limit(
            {"alpha": 0.0, "theta": 0.0},
            "sf = 1/(1 + c(x + x**2/2)), with c = theta**2/alpha",
            _quadratic_odds,
        ),
    ),
)

transmuted_lindley: ContinuousFamily = declare(
    "transmuted_lindley",
    transmute(LINDLEY, "alpha"),
    """The transmuted Lindley distribution.

        F(x) = (1 + α)G(x) − αG(x)²

    G is the `lindley` cdf with rate θ.

    Source: Merovci (2013), Transmuted Lindley distribution, International Journal of Open Problems
    in Computer Science and Mathematics.
    """,
)
