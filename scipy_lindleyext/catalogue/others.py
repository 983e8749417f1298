"""A law of proportions, and two standard rivals that go on where scipy's families end."""

from math import inf

from ..laws.baselines.hazards import LindleyMixture
from ..laws.baselines.widened import Gompertz, PrenticeGamma
from ..laws.blueprint import REAL, Blueprint, Limit, Parameter, rate
from ..laws.constructions.bounded import FromOdds
from ..laws.derived.extensions import extend
from ..univariate.family import ContinuousFamily, declare
from .papers import LINDLEY

unit_lindley: ContinuousFamily = declare(
    "unit_lindley",
    extend(LINDLEY, "unit_lindley", [], FromOdds, bounds=(0.0, 1.0)),
    """The unit Lindley distribution on (0, 1), that of X/(1 + X) for a Lindley X.

        f(x) = θ² exp(−θx/(1 − x))/((1 + θ)(1 − x)³)

    Its mean is 1/(1 + θ). To regress that, use `compose.by_mean`.

    Source: Mazucheli, Menezes and Chakraborty (2019), Journal of Applied Statistics 46, 700–714.
    """,
    given_mean=(
        "theta",
        lambda theta: FromOdds(LindleyMixture((1 - theta) / theta, theta, 1 - theta)),
    ),
)

signed_gompertz: ContinuousFamily = declare(
    "signed_gompertz",
    Blueprint(
        "signed_gompertz",
        (Parameter("shape", REAL, neutral=0.0, spread=3.0, per_time=True), rate("rate")),
        Gompertz,
    ),
    """Gompertz's distribution, with a hazard that may rise or fall.

        h(x) = rate · exp(shape · x)

    If the shape is negative, the share exp(rate/shape) never fails, and the moments are infinite.
    If it is positive, this is `scipy.stats.gompertz` with c = rate/shape and scale = 1/shape.

    Source: Gompertz (1825), Philosophical Transactions of the Royal Society 115, 513–583.
    """,
)

prentice_gamma: ContinuousFamily = declare(
    "prentice_gamma",
    Blueprint(
        "prentice_gamma",
        (
            Parameter("mu", REAL, (-1,)),
            Parameter("sigma", spread=3.5),
            Parameter("q", REAL, neutral=0.0, spread=5.0, abrupt=(-30, 30), reach=4e3),
        ),
        PrenticeGamma,
    ),
    """The generalised gamma distribution, in the form that is smooth through the lognormal.

        log X = μ + σW, where exp(qW)/q² has the gamma law of shape 1/q²

    It is lognormal at q = 0, Weibull at q = 1, Fréchet at q = −1 and gamma at q = σ. Otherwise it
    is `scipy.stats.gengamma` with a = 1/q² and c = q/σ. If q < 0, moments of order 1/(−qσ) and
    above are infinite. In ``ppf`` and ``isf``, the probability is given by position.

    In a small sample the likelihood is often highest as q → ±∞, where the law is cut off at the
    first or last time.

    Source: Prentice (1974), Biometrika 61, 539–544.
    """,
    limits=(
        Limit({"sigma": 0.0, "q": inf}, "a power law that ends at exp(mu)"),
        Limit({"sigma": 0.0, "q": -inf}, "Pareto's, which starts at exp(mu)"),
    ),
)
