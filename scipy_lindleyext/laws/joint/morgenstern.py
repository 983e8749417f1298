"""Morgenstern's copula, uv(1 + α(1 − u)(1 − v)). It joins cdfs as it joins survival functions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real
from ...numerics.logspace import LOG_HALF, log_sum
from ...numerics.quadrature import Scaled
from ..constructions.distortions import Transmutation
from ..expectations import expect
from ..law import Law
from ..points import Argument, ExplicitPoint, Level, Side, oriented
from .copulas import Copula, LevelInterval


@dataclass
class Morgenstern(Copula):
    alpha: Real

    uses_margin_sampler = True  # which keeps the seeded draws of version 0.1

    def _tilt(self, v: Level) -> Transmutation:
        """What knowing V does to U: a transmutation by α(1 − 2v)."""
        plus, minus = np.log1p(self.alpha), np.log1p(-self.alpha)
        return Transmutation(
            np.logaddexp(plus + v.log_sf, minus + v.log_cdf),
            np.logaddexp(minus + v.log_sf, plus + v.log_cdf),
        )

    def log_density(self, u: Level, v: Level) -> Array:
        return self._tilt(v).log_slope(u)

    def log_orthant(self, u: Level, v: Level, side: Side) -> Array:
        u, v = oriented(u, side), oriented(v, side)
        # With ū = 1 − u, 1 + αūv̄ is u + ūv + (1 + α)ūv̄, which does not cancel for α = −1.
        both = np.log1p(self.alpha) + u.log_sf + v.log_sf
        return u.log_cdf + v.log_cdf + log_sum([u.log_cdf, u.log_sf + v.log_cdf, both])

    def log_rectangle(self, u: LevelInterval, v: LevelInterval) -> Array:
        """The density is linear in each variable, so its mean is its value at the middle."""
        middles = (
            ExplicitPoint(
                log_cdf=np.logaddexp(span.low.log_cdf, span.high.log_cdf) + LOG_HALF,
                log_sf=np.logaddexp(span.low.log_sf, span.high.log_sf) + LOG_HALF,
            )
            for span in (u, v)
        )
        return u.log_width + v.log_width + self.log_density(*middles)

    def excess(self, u: Level, v: Level) -> Scaled:
        size = np.log(np.abs(self.alpha)) + u.log_cdf + u.log_sf + v.log_cdf + v.log_sf
        return Scaled(size, np.sign(self.alpha))

    def conditional(self, u: Level, v: Level) -> Level:
        return self._tilt(v).value(u)

    def inverse(self, level: Level, v: Level) -> Level:
        return self._tilt(v).inverse(level)

    def log_elasticity(self, u: Level, v: Level, side: Side) -> Array:
        u, tilt = oriented(u, side), self._tilt(oriented(v, side))
        return tilt.log_slope(u) - np.logaddexp(u.log_cdf, tilt.log_start + u.log_sf)

    def log_orthant_elasticity(self, u: Level, v: Level, side: Side, given: Side) -> Real:
        """It is needed in the corners that dependence thins, where the density may vanish."""
        u, v = oriented(u, side), oriented(v, given)
        thinning = -self.alpha if side is given else self.alpha
        rest = np.logaddexp(v.log_cdf, np.log1p(-thinning) + v.log_sf)
        gain = np.log1p(thinning * v.sf * special.expit(u.logit - rest))
        return np.where(thinning > 0, gain, np.nan)

    def closed_covariance(self, margins: Sequence[Law]) -> Real:
        def half_mean_difference(law: Law) -> Array:  # ∫ F S dx
            def integrand(x: Argument) -> Scaled:
                point = law.at(x)
                return Scaled(x.log + point.log_cdf - point.log_upper_rate)

            return expect(law, integrand, 0).value

        first, second = map(half_mean_difference, margins)
        return self.alpha * first * second

    def kendall_tau(self) -> Real:
        return 2 * self.alpha / 9

    def spearman_rho(self) -> Real:
        return self.alpha / 3
