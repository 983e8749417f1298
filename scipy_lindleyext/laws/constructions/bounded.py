"""Laws with ends that no parameter moves: truncated ones, and those of proportions."""

import abc
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, any_true, lazy, patched
from ...numerics.logspace import log_saturation
from ..discrete import DiscreteLaw, right_near_one
from ..law import Law
from ..points import (
    LOWER,
    TOP,
    UPPER,
    Argument,
    Level,
    Point,
    PointAtLevel,
    Side,
    balanced,
    between,
    oriented,
)
from ..selection import refined
from .transforms import Delayed, Stretched, Transformed, preimage, remembering

_DEEP = -300.0  # a log probability whose rounding would show in a ratio to it
_FEW_CUT = 20  # counts, whose terms cost less than a sum over the rest


def _ending(point: Point, ended: Array) -> Point:
    """`point`, except in the places where all have failed."""
    if not any_true(ended):
        return point
    mirror: Point = Delayed(oriented(point, UPPER), np.logical_not(ended))
    return oriented(mirror, UPPER)


class _TruncatedPoint(PointAtLevel):
    """With the tail on `side` in the role of F, and nothing that cancels however deep in it x is.

    On the upper side, all is given survival to the lower end, and comes from cumulative hazards.
    """

    def __init__(self, law: "Truncated", x: Argument, side: Side) -> None:
        self.law, self.x, self.side = law, x, side
        self.base = oriented(law.base.at(x), side)

    def _log_hazard(self, towards: Side, side: Side) -> Real:
        """Of the tail on `side`, accumulated between x and the end on the side `towards`."""
        lower, upper = self.law.ends
        start, end = (lower, self.x) if towards is LOWER else (self.x, upper)
        return self.law.log_hazard(start, end, side, towards)

    @lazy
    def _behind(self) -> Real:
        return self._log_hazard(self.side.other, self.side)

    @lazy
    def _log_in_range(self) -> Array:
        """The share of the base's tail beyond x that is kept."""
        return log_saturation(self._log_hazard(self.side, self.side))

    @lazy
    def _log_kept(self) -> Array:
        return log_saturation(self.law.log_hazard(*self.law.ends, self.side, self.side))

    @lazy
    def _level(self) -> Level:
        log_tail = np.fmax(self._log_in_range - np.exp(self._behind), -np.inf)
        return balanced(log_tail - self._log_kept, log_saturation(self._behind) - self._log_kept)

    @lazy
    def log_density(self) -> Array:
        return self.base.log_lower_rate - np.exp(self._behind) - self._log_kept

    @lazy
    def log_lower_rate(self) -> Array:
        return self.base.log_lower_rate - self._log_in_range

    @lazy
    def log_upper_rate(self) -> Array:
        def from_its_own_tail() -> Array:
            other = self.side.other
            return self.base.log_upper_rate - log_saturation(self._log_hazard(other, other))

        return patched(self.log_density - self.log_sf, self.base.log_sf < _DEEP, from_its_own_tail)


class _Either(Point):
    """The first point where `chosen`, and the second elsewhere."""

    def __init__(self, chosen: Array, first: Point, second: Point) -> None:
        self.chosen, self.points = chosen, (first, second)

    @staticmethod
    def _of_either(name: str) -> property:
        return property(
            lambda self: np.where(self.chosen, *(getattr(p, name) for p in self.points))
        )

    log_cdf, log_sf, log_density, log_lower_rate, log_upper_rate = map(  # type: ignore[assignment]
        _of_either, ("log_cdf", "log_sf", "log_density", "log_lower_rate", "log_upper_rate")
    )


@dataclass
class Truncated(Law):
    """The law given `lower` < X ≤ `upper`. With no upper end, those who never fail are kept."""

    base: Law
    lower: float
    upper: float

    @property
    def parts(self) -> Sequence[Law]:
        return (self.base,)

    @property
    def defective(self) -> bool:
        return self.upper == np.inf and self.base.defective

    @property
    def support(self) -> tuple[Real, Real]:
        low, high = self.base.support
        return np.maximum(low, self.lower), np.minimum(high, self.upper)

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index if self.upper == np.inf else np.inf

    @property
    def anchor(self) -> Law:
        anchor = self.base.anchor
        return self if anchor is self.base else replace(self, base=anchor)

    @lazy
    def ends(self) -> tuple[Argument, Argument]:
        return Argument(self.lower), Argument(self.upper)

    def log_hazard(self, start: Argument, end: Argument, side: Side, towards: Side) -> Real:
        """The base's, over a stretch that reaches the end on the side `towards`."""
        uncut = self.lower == 0 if side is LOWER else self.upper == np.inf
        if uncut and towards is side:
            return np.inf
        return self.base.log_hazard_between(start, end, side)

    @lazy
    def _levels(self) -> tuple[Level, Level]:
        last = TOP if self.upper == np.inf else self.base.level(self.upper)
        return self.base.level(self.lower), last

    def at(self, x: Argument) -> Point:
        early, late = x.value < self.lower, x.value > self.upper
        if any_true(early | late):
            x = x.replaced(early | late, Argument(np.clip(x.value, self.lower, self.upper)))

        def from_side(side: Side) -> Point:
            point: Point = _TruncatedPoint(self, x, side)
            return oriented(point, side)

        point = from_side(UPPER if self.lower else LOWER)
        if self.lower and any_true(deep := self._levels[1].log_cdf < _DEEP):
            point = _Either(deep, from_side(LOWER), point)
        return _ending(Delayed(point, ~early) if any_true(early) else point, late)

    def log_survival(self, start: Argument, end: Argument) -> Array:
        if self.upper < np.inf:
            return super().log_survival(start, end)
        lower = self.ends[0]
        return self.base.log_survival(*(x.replaced(x < lower, lower) for x in (start, end)))

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        start, end = (np.clip(x, self.lower, self.upper) for x in (low, high))
        width = np.where((start == low) & (end == high), width, end - start)
        return super().log_finite_mass(start, end, width)

    def quantile(self, level: Level) -> Argument:
        x = self._confined(self.base.quantile(between(*self._levels, level)[0]))
        # So deep in a tail, the base's levels have rounded away the digits that tell x apart.
        deep = np.minimum(self._levels[0].log_sf, self._levels[1].log_cdf) < _DEEP
        if any_true(deep):
            x = x.replaced(deep, self._confined(self.solved_quantile(level, x.log)))
        return x

    def _confined(self, x: Argument) -> Argument:
        """Rounding may put a quantile just outside the ends, and the lower one is not a value."""
        least = np.nextafter(self.lower, np.inf) if self.lower else 0.0
        outside = (x.value < least) | (x.value > self.upper)
        if not any_true(outside):
            return x
        return x.replaced(outside, Argument(np.clip(x.value, least, self.upper)))


@dataclass
class TruncatedCounts(DiscreteLaw):
    """The law given `lowest` ≤ X ≤ `last`, which are in the support of `base`."""

    base: DiscreteLaw
    lowest: int
    last: float = math.inf

    @property
    def parts(self) -> Sequence[DiscreteLaw]:
        return (self.base,)

    @property
    def highest(self) -> float:
        return self.last

    @property
    def anchor(self) -> Law:
        return self.base.anchor

    @lazy
    def _log_kept(self) -> Array:
        return self.base.log_mass(self.lowest - 1.0, self.last)

    def level(self, k: Array) -> Level:
        k = np.clip(k, self.lowest - 1.0, self.last)
        below, above = self.base.log_mass(self.lowest - 1.0, k), self.base.log_mass(k, self.last)
        return balanced(below - self._log_kept, above - self._log_kept)

    def log_pmf(self, k: Array) -> Array:
        log_pmf = np.where(k > self.last, -np.inf, self.base.log_pmf(k) - self._log_kept)
        return right_near_one(self, k, log_pmf)

    def moment(self, order: int, ndim: int = 1) -> Array:
        """That of `base` less the few terms that are cut, unless those are nearly all of it."""
        if self.last < np.inf or self.lowest > _FEW_CUT:
            return super().moment(order, ndim)
        whole, counts = self.base.moment(order, ndim), np.arange(self.base.lowest, self.lowest, 1.0)
        kept = whole - sum(k**order * np.exp(self.base.log_pmf(k)) for k in counts)
        return refined(
            kept / np.exp(self._log_kept),
            kept < whole / 100,
            lambda chosen: DiscreteLaw.moment(chosen(self), order),
        )


class _Proportion(Transformed):
    """The law of a map of X on to (0, 1)."""

    @abc.abstractmethod
    def _inverse(self, y: Argument) -> Argument: ...

    @abc.abstractmethod
    def _point(self, x: Argument) -> Point:
        """At the image of x."""

    @property
    def tail_index(self) -> Real:
        return np.inf

    @property
    def anchor(self) -> Law:
        anchor = self.base.anchor
        return self if anchor is self.base else replace(self, base=anchor)

    def at(self, x: Argument) -> Point:
        inner = preimage(x, self, math.nan, lambda: self._inverse(x))
        if any_true(ended := ~np.isfinite(inner.log) & (x.value >= 1)):
            inner = inner.replaced(ended, Argument(1.0))
        return _ending(self._point(inner.flushed()), ended)


class FromOdds(_Proportion):
    """The law of X/(1 + X)."""

    def image(self, y: Argument) -> Argument:
        value = patched(y.value / (1 + y.value), y.value == np.inf, lambda: 1.0)
        return Argument(value, lambda: special.log_expit(y.log))

    def _inverse(self, y: Argument) -> Argument:
        rest = -np.expm1(y.log)
        return Argument(y.value / rest, lambda: y.log - np.log(rest))

    def _point(self, x: Argument) -> Point:
        return Stretched(self.base.at(x), -special.log_expit(-x.log))

    def quantile(self, level: Level) -> Argument:
        x = self.base.quantile(level)
        return remembering(self.image(x), self, math.nan, x)


class FromLog(_Proportion):
    """The law of exp(−X)."""

    def image(self, y: Argument) -> Argument:
        return Argument.from_log(-y.value)

    def _inverse(self, y: Argument) -> Argument:
        return Argument(-y.log)

    def _point(self, x: Argument) -> Point:
        mirror: Point = Stretched(self.base.at(x), -x.log)
        return oriented(mirror, UPPER)

    def quantile(self, level: Level) -> Argument:
        x = self.base.quantile(oriented(level, UPPER))
        return remembering(self.image(x), self, math.nan, x)

    def closed_log_moment(self, order: int) -> Real:
        return np.log(self.base.closed_mgf(-order))
