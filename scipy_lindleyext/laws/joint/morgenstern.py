"""Morgenstern's pair, F = F₁F₂(1 + αS₁S₂)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real
from ...numerics.logspace import log_sum
from ...numerics.quadrature import Scaled
from ..distortions import Distorted, Transmutation
from ..expectations import expect
from ..law import Law, has_moment
from ..points import Argument, Level, Point, Side, oriented
from .base import Pair, PairPoint, Site


@dataclass
class Morgenstern(Pair):
    margins: tuple[Law, Law]
    alpha: Real

    def tilt(self, other: Level) -> Transmutation:
        """What knowing the other component does to a margin: a transmutation by α(1 − 2F)."""
        plus, minus = np.log1p(self.alpha), np.log1p(-self.alpha)
        return Transmutation(
            np.logaddexp(plus + other.log_sf, minus + other.log_cdf),
            np.logaddexp(minus + other.log_sf, plus + other.log_cdf),
        )

    def at(self, x: Site) -> PairPoint:
        return _MorgensternPoint(self, x)

    def marginal(self, i: int) -> Law:
        return self.margins[i]

    def select(self, indexes: Sequence[int]) -> "Morgenstern":
        return Morgenstern((self.margins[indexes[0]], self.margins[indexes[1]]), self.alpha)

    def conditional(self, i: int, given: Argument) -> Law:
        return Distorted(self.margins[i], self.tilt(self.margins[1 - i].at(given)))

    def covariance(self) -> Real:
        def half_mean_difference(law: Law) -> Array:  # ∫ F S dx
            def integrand(x: Argument) -> Scaled:
                point = law.at(x)
                return Scaled(x.log + point.log_cdf - point.log_upper_rate)

            return expect(law, integrand, 0).value if has_moment(law, 1) else np.array(np.nan)

        first, second = map(half_mean_difference, self.margins)
        return self.alpha * first * second

    def kendall_tau(self) -> Real:
        return 2 * self.alpha / 9

    def spearman_rho(self) -> Real:
        return self.alpha / 3

    def blomqvist_beta(self) -> Real:
        return self.alpha / 4


class _MorgensternPoint(PairPoint):
    def __init__(self, pair: Morgenstern, x: Site) -> None:
        self.pair, self.x = pair, x
        self.points = [law.at(value) for law, value in zip(pair.margins, x)]

    def margin(self, i: int) -> Point:
        return self.points[i]

    def conditional(self, i: int) -> Level:
        return self.pair.tilt(self.points[1 - i]).value(self.points[i])

    def log_pdf(self) -> Array:
        independent = sum(point.log_density - x.log for point, x in zip(self.points, self.x))
        return independent + self.pair.tilt(self.points[1]).log_slope(self.points[0])

    def log_orthant(self, side: Side) -> Array:
        a, b = (oriented(point, side) for point in self.points)
        # 1 + αS₁S₂ as F₁ + S₁F₂ + (1 + α)S₁S₂, which does not cancel for α = −1.
        both = np.log1p(self.pair.alpha) + a.log_sf + b.log_sf
        return a.log_cdf + b.log_cdf + log_sum([a.log_cdf, a.log_sf + b.log_cdf, both])
