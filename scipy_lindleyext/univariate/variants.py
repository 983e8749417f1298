"""The widely used variants of the Lindley law."""

from math import inf

import numpy as np

from ..laws.baselines import Mixture
from ..laws.blueprint import NON_NEGATIVE, SIGNED_UNIT, Blueprint, Limit, Parameter, rate
from ..laws.constructions import distort, power, power_transform, reciprocal
from ..laws.distortions import OddsTilt, Transmutation
from ..laws.points import LOWER
from ..laws.weighted import WeightedLindley
from .catalogue import LINDLEY
from .family import ContinuousFamily, declare

_POWER_LINDLEY = power_transform(LINDLEY, "alpha")
_GAMMA = "gamma, with shape 2"

power_lindley: ContinuousFamily = declare(
    "power_lindley",
    _POWER_LINDLEY,
    """The power Lindley distribution, with cdf G(x^α), where G is Lindley's.""",
)

exponentiated_power_lindley: ContinuousFamily = declare(
    "exponentiated_power_lindley",
    power(_POWER_LINDLEY, "beta", LOWER),
    """The exponentiated power Lindley distribution, with cdf G(x^α)^β, where G is Lindley's.""",
    limits=(
        Limit({"beta": inf}, "Frechet"),
        Limit({"beta": 0.0}, "a power law on a bounded range"),
    ),
)

inverse_lindley: ContinuousFamily = declare(
    "inverse_lindley",
    reciprocal(LINDLEY),
    """The inverse Lindley distribution, that of 1/X for a Lindley X. Its mean is infinite.""",
)

inverse_power_lindley: ContinuousFamily = declare(
    "inverse_power_lindley",
    reciprocal(_POWER_LINDLEY),
    """The inverse power Lindley distribution, with cdf S(x^−α), where S is Lindley's sf.

    Moments of order α and above are infinite.
    """,
)

two_parameter_lindley: ContinuousFamily = declare(
    "two_parameter_lindley",
    Blueprint(
        "two_parameter_lindley",
        (rate("theta"), Parameter("alpha", NON_NEGATIVE, (1,), neutral=1.0)),
        lambda theta, alpha: Mixture.weighted(theta, theta, alpha),
    ),
    """The two-parameter Lindley distribution, with density θ²(1 + αx) exp(−θx)/(θ + α).""",
    limits=(Limit({"alpha": 0.0}, "exponential"), Limit({"alpha": inf}, _GAMMA)),
)

quasi_lindley: ContinuousFamily = declare(
    "quasi_lindley",
    Blueprint(
        "quasi_lindley",
        (rate("theta"), Parameter("alpha", NON_NEGATIVE)),
        lambda theta, alpha: Mixture.weighted(theta, alpha, 1.0),
    ),
    """The quasi Lindley distribution, with density θ(α + θx) exp(−θx)/(1 + α).""",
    limits=(Limit({"alpha": 0.0}, _GAMMA), Limit({"alpha": inf}, "exponential")),
)

weighted_lindley: ContinuousFamily = declare(
    "weighted_lindley",
    Blueprint(
        "weighted_lindley",
        (rate("theta"), Parameter("alpha", neutral=1.0, spread=5.0)),
        WeightedLindley,
    ),
    """The weighted Lindley distribution, with density ∝ x^(α − 1) (1 + x) exp(−θx).""",
)

marshall_olkin_lindley: ContinuousFamily = declare(
    "marshall_olkin_lindley",
    distort(LINDLEY, Parameter("alpha", neutral=1.0), lambda alpha: OddsTilt(-np.log(alpha))),
    """The Marshall–Olkin Lindley distribution, with sf αS/(1 − (1 − α)S), where S is Lindley's.""",
    limits=(
        Limit({"alpha": 0.0, "theta": 0.0}, "sf = 1/(1 + c(x + x**2/2)), with c = theta**2/alpha"),
    ),
)

transmuted_lindley: ContinuousFamily = declare(
    "transmuted_lindley",
    distort(LINDLEY, Parameter("alpha", SIGNED_UNIT, neutral=0.0, spread=5.0), Transmutation.by),
    """The transmuted Lindley distribution, with cdf (1 + α)G − αG², where G is Lindley's.""",
    limits=(
        Limit({"alpha": -1.0}, "the maximum of two Lindley lifetimes"),
        Limit({"alpha": 1.0}, "the minimum of two Lindley lifetimes"),
    ),
)
