"""Families of scipy's that are constructions on our standard laws.

These know their tails exactly, which no reading of a formula can tell when the power is reached
slowly. They also have hazards that do not cancel, and need no quadrature in a likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, lazy
from ..constructions.distortions import Distorted, tail_power
from ..constructions.generators import IncompleteBeta
from ..constructions.transforms import Stretched
from ..law import Law, below_index
from ..points import LOWER, UPPER, Argument, Level, Point, mirrored_where
from .standard import Gamma, GammaPoint, LogLocationScale, LogLogistic, Weibull

_CANCELLING = 1e3  # a shape from which a difference of log Γ loses more than quadrature does


@dataclass
class StacyGamma(LogLocationScale):
    """e^z has the gamma law of shape a, or e^−z where `inverted`. Stacy (1962)."""

    a: Real
    inverted: Array

    @lazy
    def _sign(self) -> Array:
        return np.where(self.inverted, -1.0, 1.0)

    @property
    def tail_index(self) -> Real:
        return np.where(self.inverted, self.a * self.slope, np.inf)

    def at(self, x: Argument) -> Point:
        z = self._sign * self.standardised(x)
        point = Stretched(GammaPoint(self.a, np.exp(z), z), self.log_slope)
        return mirrored_where(point, self.inverted)

    def standard_quantile(self, level: Level) -> Array:
        return self._sign * Gamma(self.a, 1.0).quantile(mirrored_where(level, self.inverted)).log

    def standard_log_mgf(self, t: Real) -> Real:
        shifted = self.a + self._sign * t
        value = np.where(
            self.a < _CANCELLING, special.gammaln(shifted) - special.gammaln(self.a), np.nan
        )
        return np.where(below_index(-self._sign * t, self.a), value, np.inf)


def _stacy(a: Real, c: Real, scale: Real) -> Law:
    return StacyGamma(np.abs(c), scale, a, np.less(c, 0))


def _beta_prime(a: Real, b: Real, scale: Real) -> Law:
    return Distorted(LogLogistic(1.0, scale), IncompleteBeta(a, b))


# Each takes scipy's shapes in order, and then the scale.
EQUIVALENTS: dict[str, Callable[..., Law]] = {
    "gengamma": _stacy,
    "invgamma": lambda a, scale: _stacy(a, -1.0, scale),
    "halfgennorm": lambda beta, scale: _stacy(1 / beta, beta, scale),
    "chi": lambda df, scale: _stacy(df / 2, 2.0, scale * math.sqrt(2)),
    "chi2": lambda df, scale: Gamma(df / 2, 2 * scale),
    "nakagami": lambda nu, scale: _stacy(nu, 2.0, scale / np.sqrt(nu)),
    "betaprime": _beta_prime,
    "f": lambda dfn, dfd, scale: _beta_prime(dfn / 2, dfd / 2, scale * (dfd / dfn)),
    "burr12": lambda c, d, scale: tail_power(LogLogistic(c, scale), d, UPPER),
    "lomax": lambda c, scale: tail_power(LogLogistic(1.0, scale), c, UPPER),
    "burr": lambda c, d, scale: tail_power(LogLogistic(c, scale), d, LOWER),
    "mielke": lambda k, s, scale: tail_power(LogLogistic(s, scale), k / s, LOWER),
    "exponweib": lambda a, c, scale: tail_power(Weibull(c, scale), a, LOWER),
}
