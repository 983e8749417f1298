"""The componentwise maximum, or minimum, of a random number of common-shock pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, patched
from ...numerics.logspace import log_difference, log_sum
from ...numerics.quadrature import gauss_legendre
from ..distortions import Distorted
from ..law import Law
from ..points import UPPER, Level, Point, Side, balanced, oriented
from ..series import ONE, Series
from .base import Pair, PairPoint, Site
from .shock import CommonShock

_GAUSS = gauss_legendre(5)


@dataclass
class CompoundPair(Pair):
    """The joint tail K on `side` becomes φ(K)."""

    base: CommonShock
    series: Series
    side: Side

    ties = True

    @property
    def aligned(self) -> bool:
        """Whether N pairs combine into one with N times the powers."""
        return self.side is self.base.side

    def at(self, x: Site) -> "_CompoundPoint":
        return _CompoundPoint(self, x)

    def marginal(self, i: int) -> Law:
        return Distorted(self.base.marginal(i), self.series, self.side)

    def select(self, indexes: Sequence[int]) -> "CompoundPair":
        return replace(self, base=self.base.select(indexes))

    def extreme(self, side: Side) -> Law:
        if side is self.side:
            return Distorted(self.base.extreme(side), self.series, side)
        return super().extreme(side)

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        if not self.aligned:
            return super().sample(rng, size)
        count = self.series.sample_count(rng, size)
        powers = [count * power for power in self.base.powers]
        return replace(self.base, powers=powers, shared=count * self.base.shared).sample(rng, size)

    def prob_tie(self) -> Real:
        return self.base.prob_tie() if self.aligned else super().prob_tie()

    def prob_less(self) -> Real:
        return self.base.prob_less() if self.aligned else super().prob_less()

    def tail_dependence(self, side: Side) -> Real:
        return self.base.tail_dependence(side) ** self.series.order(Side(side is not self.side))


class _CompoundPoint(PairPoint):
    def __init__(self, law: CompoundPair, x: Site) -> None:
        self.law, self.x, self.series, self.side = law, x, law.series, law.side
        self.base = law.base.at(x)

    @lazy
    def _joint(self) -> Level:
        return self.base.orthant(self.side)

    @lazy
    def _log_slope(self) -> Array:
        return self.series.log_slope(self._joint)

    @lazy
    def _margins(self) -> list[Point]:
        return [oriented(self.base.margin(i), self.side) for i in (0, 1)]

    def margin(self, i: int) -> Point:
        return oriented(self.series.apply(self._margins[i]), self.side)

    def log_pdf(self) -> Array:
        """φ′(K) ∂₁∂₂K + φ″(K) ∂₁K ∂₂K, where Kφ″/φ′ is the mean number of further pairs."""
        further = self.series.count_moments(self._joint)[0] * ~self.base.tied
        if self.law.aligned:  # then ∂₁K ∂₂K = K ∂₁∂₂K
            return self._log_slope + self.base.log_pdf() + np.log1p(further)
        partials = sum(
            self._margins[i].log_density
            - self.x[i].log
            + oriented(self.base.conditional(1 - i), self.side).log_cdf
            for i in (0, 1)
        )
        second = np.log(further) + partials - self._joint.log_cdf
        return self._log_slope + np.logaddexp(self.base.log_pdf(), second)

    def conditional(self, i: int) -> Level:
        single, given = oriented(self.base.conditional(i), self.side), self._margins[1 - i]
        rise = self.series.log_slope_rise(self._joint, given, self.base.log_only(1 - i, self.side))
        total = self.series.log_slope(given)
        outside = np.logaddexp(rise, self._log_slope + single.log_sf)
        level: Level = balanced(self._log_slope + single.log_cdf - total, outside - total)
        return oriented(level, self.side)

    def log_orthant(self, side: Side) -> Array:
        if side is self.side:
            return self.series.value(self._joint).log_cdf
        # Either one pair has both components outside, or no pair has and two pairs share the work.
        both = self.base.orthant(side)
        single = self.series.log_rise(oriented(both, UPPER), ONE, both.log_cdf)
        return np.logaddexp(single, self._log_second_difference(both.log_cdf))

    def _log_second_difference(self, log_rest: Array) -> Array:
        """log(φ(K+u+v) − φ(K+u) − φ(K+v) + φ(K)), for the two mixed quadrants u ≤ v."""
        mixed = [self.base.log_only(i, self.side) for i in (0, 1)]
        u, v = np.minimum(*mixed), np.maximum(*mixed)

        def ends(part_of_v: float) -> tuple[Level, Level]:
            start = np.logaddexp(self._joint.log_cdf, v + np.log(part_of_v))
            rest = np.logaddexp(log_rest, v + np.log1p(-part_of_v))
            return balanced(start, np.logaddexp(rest, u)), balanced(np.logaddexp(start, u), rest)

        def by_quadrature() -> Array:
            return v + log_sum(
                np.log(w) + self.series.log_slope_rise(*ends(s), u) for s, w in _GAUSS
            )

        near, far = (self.series.log_rise(*ends(part), u) for part in (0.0, 1.0))
        return patched(log_difference(far, near), (far - near < 0.05) & (v < -4), by_quadrature)

    def latent(self) -> list[Array]:
        further, variance = self.series.count_moments(self._joint)
        count = 1 + further + np.where(self.base.tied, 0, variance / (1 + further))
        return [count, *self.base.latent()[1:]]

    def complete_log_likelihood(self, latent: Sequence[Array]) -> Array:
        of_count = latent[0] * self.series.log_theta - self.series.log_total()
        return self.base.complete_log_likelihood(latent) + of_count
