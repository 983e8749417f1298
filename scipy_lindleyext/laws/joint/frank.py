"""The copula of Frank (1979), Aequationes Mathematicae 19, 194–226.

The textbook formulas cancel in the corners and near independence, and overflow when dependence is
strong. These are rearranged as sums of positive terms, and hold at independence itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, patched
from ...numerics.logspace import (
    LOG_HALF,
    log1mexp,
    log_difference,
)
from ...numerics.quadrature import Scaled
from ...numerics.ratios import NEGLIGIBLE, log_damping, log_log1p_over
from ..points import LOWER, UPPER, ExplicitPoint, Level, Side, balanced, from_logit, oriented
from .copulas import Copula, LevelInterval

# Below this |α|, three terms of a series give Frank's C − uv better than the difference: to 1e-11.
_WEAK = 5e-4
# Below |α| = 1 the closed form of Frank's τ cancels, and its series gains 1.6 digits a term.
_TAU_SERIES = 4 * special.bernoulli(22)[2::2] / special.factorial(np.arange(3, 24, 2))


@dataclass
class Frank(Copula):
    """Written with k = |α| and g(t) = (1 − e⁻ᵏᵗ)/k. A negative α turns V into W = 1 − V."""

    alpha: Real

    def _log_g(self, level: Level) -> Array:
        return level.log_cdf + log_damping(np.abs(self.alpha) * level.cdf)

    @property
    def _log_g_of_1(self) -> Array:
        return log_damping(np.abs(self.alpha))

    def _facing(self, v: Level) -> tuple[Array, Array]:
        """w and 1 − w."""
        negative = np.less(self.alpha, 0)
        return np.where(negative, v.sf, v.cdf), np.where(negative, v.cdf, v.sf)

    def _drift(self, u: Level, v: Level) -> Array:
        """k(u − w), from the complements if those are smaller."""
        w, rest = self._facing(v)
        return np.abs(self.alpha) * np.where(u.cdf < rest, u.cdf - w, rest - u.sf)

    def _log_root(self, u: Level, v: Level) -> Array:
        """The density is g(1) over the square of this."""
        half = self._drift(u, v) / 2
        return np.logaddexp(self._log_g(u) + half, self._log_g(oriented(u, UPPER)) - half)

    def log_density(self, u: Level, v: Level) -> Array:
        return self._log_g_of_1 - 2 * self._log_root(u, v)

    def log_orthant(self, u: Level, v: Level, side: Side) -> Array:
        u, v, k = oriented(u, side), oriented(v, side), np.abs(self.alpha)
        log_z = self._log_g(u) + self._log_g(v) - self._log_g_of_1
        log_y, positive = log_z + np.log(k), np.greater(self.alpha, 0)

        def near_one() -> Array:
            terms = self._log_g(u) - k * v.cdf, self._log_g(oriented(u, UPPER)) - k * u.cdf
            return np.logaddexp(*terms) - self._log_g_of_1

        # For positive α, C = −log(1 − y)/k, and 1 − y needs a formula of its own when it is small.
        log_rest = patched(np.log1p(-np.exp(log_y)), positive & (log_y > LOG_HALF), near_one)
        value = np.where(log_y > NEGLIGIBLE, np.log(-log_rest / k), log_z)
        return patched(value, ~positive, lambda: log_log1p_over(log_z + self._drift(u, v), k))

    def log_rectangle(self, u: LevelInterval, v: LevelInterval) -> Array:
        """The four logarithms of inclusion and exclusion make one, log(1 + kz)/k."""
        k, log_z, negative = np.abs(self.alpha), self._log_g_of_1, np.less(self.alpha, 0)
        for log_width in (u.log_width, v.log_width):
            stretch = k * np.exp(log_width)
            log_z = log_z + log_width + log_damping(stretch) + stretch / 2
        for end, same, opposite in ((u.low, v.low, v.high), (u.high, v.high, v.low)):
            facing = ExplicitPoint(
                log_cdf=np.where(negative, opposite.log_cdf, same.log_cdf),
                log_sf=np.where(negative, opposite.log_sf, same.log_sf),
            )
            log_z = log_z - self._log_root(end, facing)
        return log_log1p_over(log_z, k)

    def excess(self, u: Level, v: Level) -> Scaled:
        # Turning either variable round changes the signs of α and of the excess, so the nearest
        # corner can be made the origin, where C/uv is far from 1.
        turned = np.where((u.logit > 0) == (v.logit > 0), 1.0, -1.0)
        u, v, alpha = (
            from_logit(-np.abs(u.logit)),
            from_logit(-np.abs(v.logit)),
            turned * self.alpha,
        )
        joint, product = Frank(alpha).log_orthant(u, v, LOWER), u.log_cdf + v.log_cdf
        size = log_difference(np.maximum(joint, product), np.minimum(joint, product))

        def series() -> Array:
            p, q = u.cdf * u.sf, v.cdf * v.sf
            second, third = (u.sf - u.cdf) * (v.sf - v.cdf) / 6, (6 * p * q - p - q) / 12
            first = np.log(np.abs(alpha) / 2) + product + u.log_sf + v.log_sf
            return first + np.log1p(alpha * (second + alpha * third))

        return Scaled(patched(size, np.abs(alpha) < _WEAK, series), np.sign(self.alpha))

    def conditional(self, u: Level, v: Level) -> Level:
        return from_logit(self._drift(u, v) + self._log_g(u) - self._log_g(oriented(u, UPPER)))

    def inverse(self, level: Level, v: Level) -> Level:
        k, (w, rest) = np.abs(self.alpha), self._facing(v)

        def log_tail(logit: Array, near: Array, far: Array) -> Array:
            log_z = self._log_g_of_1 + k * near - np.logaddexp(-logit, -k * far)
            return log_log1p_over(log_z, k)

        return balanced(log_tail(level.logit, w, rest), log_tail(-level.logit, rest, w))

    def log_elasticity(self, u: Level, v: Level, side: Side) -> Array:
        u, v = oriented(u, side), oriented(v, side)
        own = log_damping(np.abs(self.alpha) * u.cdf) + self._drift(u, v) / 2
        return self._log_g_of_1 - own - self._log_root(u, v)

    def kendall_tau(self) -> Real:
        k = np.abs(self.alpha)
        if k < 1:
            return self.alpha * np.polynomial.polynomial.polyval(k * k, _TAU_SERIES)
        # Debye's integral of t/(eᵗ − 1) up to k, by the dilogarithm.
        debye = np.pi**2 / 6 + k * log1mexp(-k) - special.spence(-np.expm1(-k))
        return np.sign(self.alpha) * (1 - 4 * (1 - debye / k) / k)
