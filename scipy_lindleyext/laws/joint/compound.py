"""The componentwise maximum, or minimum, of a random number of common-shock pairs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, patched
from ...numerics.logspace import TINY, log_add, log_difference, log_sum, times
from ...numerics.quadrature import gauss_panels
from ..constructions.distortions import Distorted
from ..constructions.series import ONE, Series
from ..intervals import CANCELS
from ..law import Law
from ..points import UPPER, Argument, ExplicitPoint, Level, Point, Side, balanced, oriented
from ..selection import Selection, refined
from .base import PairPoint, Site
from .ends import End
from .pair import Pair
from .shock import CommonShock, ShockPoint
from .shock_boxes import brackets, log_brackets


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

    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        if all(observed):
            return self.at(x).log_pdf()
        value, cancels = self.at(x).log_censored(observed)
        return refined(
            value, cancels, lambda take: Pair.log_likelihood(take(self), take(list(x)), observed)
        )

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        """Either one of the N pairs falls in the box, or two pairs give a component each."""
        if all(exact):
            return self.log_likelihood(lower, exact)
        base, series, side = self.base, self.series, self.side
        box = brackets(base, lower, upper, exact)
        inside = log_brackets(base, box)
        short = [bracket.tail(side) for bracket in box]
        starts = [bracket.inner if self.aligned else bracket.outer for bracket in box]
        ends = [bracket.outer if self.aligned else bracket.inner for bracket in box]
        start, end = (ShockPoint(base, cast(list[End], x)).orthant(side) for x in (starts, ends))
        first, second = (
            log_brackets(base, [box[0], short[1]]),
            log_brackets(base, [short[0], box[1]]),
        )
        if any(exact):
            partial, gap = (first, second) if exact[0] else (second, first)
            shared = _unless_nil(gap, series.log_slope_rise(start, end, gap)) + partial
            return log_add(series.log_slope(end) + inside, shared)
        before, shared = _second_difference(
            series, start, first, second, log_add(end.log_sf, inside)
        )
        return log_add(_unless_nil(inside, series.log_rise(before, end, inside)), shared)

    def marginal(self, i: int) -> Law:
        return Distorted(self.base.marginal(i), self.series, self.side)

    def select(self, indexes: Sequence[int]) -> "CompoundPair":
        return replace(self, base=self.base.select(indexes))

    def log_only(self, i: int, x: Site, side: Side) -> Array:
        return self.at(x).log_only(i, side)

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        if not self.aligned or tail is not self.side or given is self.side.other:
            return np.nan
        return self.at(x).log_rate(i, given)

    def closed_log_diagonal_rate(self, x: Argument, side: Side) -> Real:
        if self.aligned or side is self.side:
            return np.nan
        # Far out, the orthant is φ′(1)K + φ″(1)F₁F₂, where F₁F₂ is K times the shock's cdf.
        point, shared = oriented(self.base.base.at(x), side), self.base.shared
        odds = self.series.count_moments(ONE)[0] * np.exp(self.base.shock_log_cdf(point))
        log_rate = np.log(self.base.total + shared * odds / (1 + odds)) + point.log_lower_rate
        larger = (np.minimum(self.base.powers[0], self.base.powers[1]) + shared) * point.log_cdf
        return np.where(larger < np.log(TINY), log_rate, np.nan)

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
            return self._log_slope + self.base.log_pdf() + np.log(1 + further)
        second = np.log(further) + self._log_crossed
        return self._log_slope + np.logaddexp(self.base.log_pdf(), second)

    @lazy
    def _log_crossed(self) -> Array:
        """log(∂₁K ∂₂K/K)."""
        partials = sum(
            self._margins[i].log_density
            - self.x[i].log
            + oriented(self.base.conditional(1 - i), self.side).log_cdf
            for i in (0, 1)
        )
        return partials - self._joint.log_cdf

    def log_censored(self, observed: Sequence[bool]) -> tuple[Array, Array]:
        """The likelihood of a right-censored row by plain differences, and where they cancel."""
        if not any(observed):
            if self.side is UPPER:
                return self.log_orthant(UPPER), np.array(False)
            levels = (*self._margins, self._joint)
            first, second, either = (np.exp(self.series.log_rise(k, ONE, k.log_sf)) for k in levels)
            both = first + second - either
            return np.log(both), ~(both > CANCELS * either + TINY)
        i = list(observed).index(True)
        density, single = self._margins[i].log_density - self.x[i].log, self.base.conditional(1 - i)
        if self.side is UPPER:
            return self._log_slope + density + single.log_sf, np.array(False)
        total = self.series.log_slope(self._margins[i])
        share = -np.expm1(self._log_slope - total + single.log_cdf)
        return total + density + np.log(share), ~(share > CANCELS)

    def log_only(self, i: int, side: Side) -> Array:
        inside = i if side is self.side else 1 - i
        gap = self.base.log_only(inside, self.side)
        return _unless_nil(gap, self.series.log_rise(self._joint, self._margins[inside], gap))

    def log_rate(self, i: int, given: Side | None) -> Array:
        """As for `ShockPoint`, if the pair is aligned."""
        slope = self.base.log_rate(i, self.side)  # of log K
        if given is None:
            further = self.series.count_moments(self._joint)[0]
            return self.base.log_rate(i, None) + np.log1p(further)
        joint = ExplicitPoint(
            log_cdf=self._joint.log_cdf,
            log_sf=self._joint.log_sf,
            log_lower_rate=slope,
            log_density=slope + self._joint.log_cdf,
        )
        return self.series.apply(joint).log_lower_rate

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
        mixed = [self.base.log_only(i, self.side) for i in (0, 1)]
        _, shared = _second_difference(self.series, self._joint, mixed[0], mixed[1], both.log_cdf)
        return np.logaddexp(single, shared)

    def expected_count(self) -> Array:
        """E(N | x), which is Theorem 3.2 of the BGEPS paper if the pair is aligned.

        The count is weighted by nKⁿ⁻¹ if one pair gave both components, and by n − 1 times that if
        two did.
        """
        further, variance = self.series.count_moments(self._joint)
        # The odds of two pairs against one are `further` times ∂₁K ∂₂K/(K ∂₁∂₂K).
        inverse = 1.0 if self.law.aligned else np.exp(self.base.log_pdf() - self._log_crossed)
        gain = times(variance, 1 / (inverse + further))
        return 1 + further + np.where(self.base.tied, 0.0, gain)

    def latent(self) -> list[Array]:
        return [self.expected_count(), *self.base.latent()[1:]]

    def complete_log_likelihood(self, latent: Sequence[Array]) -> Array:
        of_count = latent[0] * self.series.log_theta - self.series.log_total()
        return self.base.complete_log_likelihood(latent) + of_count


def _unless_nil(log_gap: Array, log_rise: Array) -> Array:
    """Nothing rises over a gap of 0, although a series' product form is then 0/0."""
    return patched(log_rise, log_gap == -np.inf, lambda: -np.inf)


def _second_difference(
    series: Series, start: Level, first: Array, second: Array, log_rest: Array
) -> tuple[Level, Array]:
    """K + u + v, and log(φ(K+u+v) − φ(K+u) − φ(K+v) + φ(K)), from log u, v and 1 − K − u − v."""
    u, v = np.minimum(first, second), np.maximum(first, second)

    def by_quadrature(take: Selection) -> Array:
        share, weights = gauss_panels(4, 0)
        below = log_add(take(start.log_cdf), take(v) + np.log(share))
        above = log_add(take(log_rest), take(v) + np.log1p(-share))
        low, high = (
            balanced(below, log_add(above, take(u))),
            balanced(log_add(below, take(u)), above),
        )
        return take(v) + log_sum(np.log(weights) + take(series).log_slope_rise(low, high, take(u)))

    further = balanced(log_add(start.log_cdf, v), log_add(log_rest, u))
    end = balanced(log_add(further.log_cdf, u), log_rest)
    near = series.log_rise(start, balanced(log_add(start.log_cdf, u), log_add(log_rest, v)), u)
    far = series.log_rise(further, end, u)
    # A wide v does no harm: the chance of a single pair, at least uv/K, then outweighs the loss.
    cancels = (far - near < CANCELS) & (v - further.log_cdf < np.log(CANCELS))
    return end, _unless_nil(u, refined(log_difference(far, near), cancels, by_quadrature))
