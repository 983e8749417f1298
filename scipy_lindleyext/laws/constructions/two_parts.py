"""Laws made of two others: a population in two parts, and the first of two failures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, patched
from ...numerics.logspace import log_add, log_difference, times
from ...numerics.roots import solve_increasing
from ..discrete import DiscreteLaw, right_near_one
from ..law import Law, hull
from ..points import (
    NEVER,
    UPPER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    PointAtLevel,
    balanced,
    from_logit,
    from_probability,
)
from .extremes import IndependentExtreme

_PLATEAU = 1e-3  # in the logit: this near to a part's share, F may be flat across a valley
_RESOLUTION = 1e-14  # of a search in log x
_RAREST = 700.0  # in the logit
_FLANKS = (-12.0, 12.0)  # in the logit


def _mean(log_weights: Sequence[Real], log_values: Sequence[Real]) -> Array:
    """The log of a weighted mean of two values. One of weight 0 need not be defined."""
    first, second = (
        patched(weight + value, weight == -np.inf, lambda: -np.inf)
        for weight, value in zip(log_weights, log_values)
    )
    return log_add(first, second)


def _shares(log_first: Real, log_second: Real) -> tuple[Array, Array]:
    """The logs of two numbers' shares of their sum. Two zeros share alike."""
    log_odds = patched(np.subtract(log_first, log_second), log_first == log_second, lambda: 0.0)
    return special.log_expit(log_odds), special.log_expit(-log_odds)


def _mixed_level(log_weights: Sequence[Real], levels: Sequence[Level]) -> Level:
    return balanced(
        _mean(log_weights, [level.log_cdf for level in levels]),
        _mean(log_weights, [level.log_sf for level in levels]),
    )


def _first_of(first: Level, second: Level) -> Level:
    """The level of the minimum: S = S₁S₂, and F = F₁ + S₁F₂."""
    log_cdf = log_add(first.log_cdf, first.log_sf + second.log_cdf)
    return balanced(log_cdf, first.log_sf + second.log_sf)


def _log_density(point: Point) -> Array:
    """Where even the log of a tail has overflowed, a part may give ∞ − ∞ for a density of 0."""
    return np.fmax(point.log_density, -np.inf)


class _MixedPoint(PointAtLevel):
    """A hazard is the mean of the parts', weighted by their shares of the survivors."""

    def __init__(self, log_weights: Sequence[Real], points: Sequence[Point]) -> None:
        self.log_weights, self.points = log_weights, points

    @lazy
    def _level(self) -> Level:
        return _mixed_level(self.log_weights, self.points)

    @lazy
    def log_density(self) -> Array:
        return _mean(self.log_weights, [_log_density(point) for point in self.points])

    def _log_rate(self, rate: str, tail: str) -> Array:
        first, second = (w + getattr(p, tail) for w, p in zip(self.log_weights, self.points))
        rates = [getattr(point, rate) for point in self.points]
        value = _mean(_shares(first, second), rates)

        def of_the_longer_tail() -> Array:
            present = [np.where(w > -np.inf, r, np.nan) for w, r in zip(self.log_weights, rates)]
            return np.fmin(*present)

        return patched(value, np.maximum(first, second) == -np.inf, of_the_longer_tail)

    @lazy
    def log_lower_rate(self) -> Array:
        return self._log_rate("log_lower_rate", "log_cdf")

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_rate("log_upper_rate", "log_sf")


def _solved(law: Law, level: Level, start: Real) -> Argument:
    """The quantile, by a search from log x = `start`, unless only the cured reach the level."""
    if not law.defective:
        return law.solved_quantile(level, start)
    never = level.log_sf <= law.final_level.log_sf
    skipped = ExplicitPoint(log_cdf=level.log_cdf, log_sf=np.where(never, -np.inf, level.log_sf))
    return law.solved_quantile(skipped, start).replaced(never, NEVER)


def _clipped(x: Argument, low: Argument, high: Argument) -> Argument:
    """x, or the end that it has passed or that a search cannot tell from it."""
    for end, past in (low, x.log - low.log), (high, high.log - x.log):
        x = x.replaced(past < _RESOLUTION, end)
    return x


@dataclass
class Mixed(Law):
    """F = wF₁ + (1 − w)F₂, where w is the `share`."""

    first: Law
    second: Law
    share: Real

    @property
    def parts(self) -> Sequence[Law]:
        return self.first, self.second

    @lazy
    def log_weights(self) -> tuple[Array, Array]:
        return np.log(self.share), np.log1p(-self.share)

    def _of_present_parts(self, fact: Callable[[Law], Real]) -> tuple[Array, Array]:
        """A fact of each part, where a part with no share takes the other's."""
        first, second = fact(self.first), fact(self.second)
        return np.where(self.share > 0, first, second), np.where(self.share < 1, second, first)

    @property
    def support(self) -> tuple[Real, Real]:
        lows = self._of_present_parts(lambda part: part.support[0])
        return hull(zip(lows, self._of_present_parts(lambda part: part.support[1])))

    @property
    def tail_index(self) -> Real:
        return np.minimum(*self._of_present_parts(lambda part: part.tail_index))

    @property
    def kinks(self) -> Sequence[Argument]:
        """Also each part's flanks, and the valley, across which the quantile function leaps."""
        first, second = (part.anchor.quantile(from_probability(0.5)) for part in self.parts)
        odds = np.where(second < first, -1, 1) * special.logit(self.share)
        valley = self.quantile(from_logit(np.clip(odds, -_RAREST, _RAREST)))
        flanks = (from_logit(np.float64(logit)) for logit in _FLANKS)
        ends = (part.anchor.quantile(level) for level in flanks for part in self.parts)
        return [*super().kinks, valley, *ends]

    @property
    def anchor(self) -> Law:
        first, second = self.first.anchor, self.second.anchor
        exact = first is self.first and second is self.second
        return self if exact else Mixed(first, second, self.share)

    def at(self, x: Argument) -> Point:
        return _MixedPoint(self.log_weights, [part.at(x) for part in self.parts])

    def log_pdf(self, x: Argument) -> Array:
        return _mean(self.log_weights, [np.fmax(part.log_pdf(x), -np.inf) for part in self.parts])

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        masses = [part.log_finite_mass(low, high, width) for part in self.parts]
        return _mean(self.log_weights, masses)

    def _among_survivors(self, x: Real) -> tuple[Array, Array]:
        first, second = (w + part.level(x).log_sf for w, part in zip(self.log_weights, self.parts))
        return _shares(first, second)

    def log_survival(self, start: Argument, end: Argument) -> Array:
        onward = [part.log_survival(start, end) for part in self.parts]
        return _mean(self._among_survivors(start.value), onward)

    def log_mass_given(self, entry: Real, low: Real, high: Real) -> Array:
        masses = [part.log_mass_given(entry, low, high) for part in self.parts]
        return _mean(self._among_survivors(entry), masses)

    def quantile(self, level: Level) -> Argument:
        """It lies between the parts' own, and is theirs where they agree."""
        first, second = self.first.quantile(level), self.second.quantile(level)
        first, second = (
            first.replaced(np.equal(self.share, 0), second),
            second.replaced(np.equal(self.share, 1), first),
        )
        swapped = second < first
        low, high = first.replaced(swapped, second), second.replaced(swapped, first)
        x = _solved(self, level, np.where(level.log_cdf < level.log_sf, low.log, high.log))
        early_odds = np.where(swapped, -1, 1) * special.logit(self.share)
        if any_true(flat := np.abs(level.logit - early_odds) < _PLATEAU):
            x = x.replaced(flat, self._in_valley(level, swapped, low.log))
        return _clipped(x, low, high)

    def _in_valley(self, level: Level, swapped: Array, start: Array) -> Argument:
        """The quantile at a level p near the share w of the earlier part, here the first.

        F − p would cancel there. The same equation, (1 − w)F₂ + (w − p) = wS₁, does not.
        """
        early, late = (
            np.where(swapped, *pair) for pair in (self.log_weights[::-1], self.log_weights)
        )
        excess, deficit = log_difference(early, level.log_cdf), log_difference(level.log_cdf, early)

        def log_ratio(log_x: Array) -> tuple[Array, Array]:
            one, two = (part.at(Argument.from_log(log_x)) for part in self.parts)
            rising = log_add(late + np.where(swapped, one.log_cdf, two.log_cdf), excess)
            falling = log_add(early + np.where(swapped, two.log_sf, one.log_sf), deficit)
            densities = _log_density(one), _log_density(two)
            slope = np.exp(late + np.where(swapped, *densities) - rising)
            slope = slope + np.exp(early + np.where(swapped, *densities[::-1]) - falling)
            return rising - falling, slope

        return Argument.from_log(solve_increasing(log_ratio, 0.0, start))

    def sample(self, rng: Rng, size: Shape) -> Array:
        chosen = rng.random(size) < self.share
        return np.where(chosen, self.first.sample(rng, size), self.second.sample(rng, size))

    def closed_log_moment(self, order: int) -> Real:
        return _mean(self.log_weights, [part.closed_log_moment(order) for part in self.parts])

    def closed_mgf(self, t: Real) -> Real:
        first, second = (part.closed_mgf(t) for part in self.parts)
        return times(self.share, first) + times(1 - self.share, second)


class Minimum(IndependentExtreme):
    """S = S₁S₂, for any two laws, so that the hazards add."""

    @classmethod
    def of(cls, *laws: Law) -> "Minimum":
        return cls(laws, UPPER)

    @property
    def defective(self) -> bool:
        return all(part.defective for part in self.parts)

    @property
    def tail_index(self) -> Real:
        """A part that has a cured share adds nothing to the hazard in the end."""
        cured = (part.final_level.log_sf > -np.inf for part in self.parts)
        return sum(np.where(no, 0.0, part.tail_index) for no, part in zip(cured, self.parts))

    @property
    def anchor(self) -> Law:
        exact = all(part.anchor is part for part in self.parts)
        return self if exact else Minimum.of(*(part.anchor for part in self.parts))

    def log_pdf(self, x: Argument) -> Array:
        first, second = (part.at(x) for part in self.parts)
        log_rate = log_add(first.log_upper_rate, second.log_upper_rate)
        return np.fmax(log_rate + first.log_sf + second.log_sf, -np.inf) - x.log

    def quantile(self, level: Level) -> Argument:
        start = np.minimum(*(part.anchor.quantile(level).log for part in self.parts))
        return _clipped(_solved(self, level, start), *map(Argument, self.support))


@dataclass
class _OfTwoCounts(DiscreteLaw):
    first: DiscreteLaw
    second: DiscreteLaw

    def __post_init__(self) -> None:
        self.lowest = min(self.first.lowest, self.second.lowest)

    @property
    def parts(self) -> Sequence[DiscreteLaw]:
        return self.first, self.second

    def _log_pmfs(self, k: Array) -> list[Array]:
        """Of each part, whose support may be less than the whole's."""
        inside = [np.clip(k, *part.support) for part in self.parts]
        return [np.where(j == k, part.log_pmf(j), -np.inf) for part, j in zip(self.parts, inside)]


@dataclass
class MixedCounts(_OfTwoCounts):
    """`Mixed`, for counts."""

    share: Real

    @lazy
    def log_weights(self) -> tuple[Array, Array]:
        return np.log(self.share), np.log1p(-self.share)

    @property
    def tail_index(self) -> Real:
        first = np.where(self.share > 0, self.first.tail_index, np.inf)
        return np.minimum(first, np.where(self.share < 1, self.second.tail_index, np.inf))

    @property
    def anchor(self) -> Law:
        return Mixed(self.first.anchor, self.second.anchor, self.share)

    def level(self, k: Array) -> Level:
        return _mixed_level(self.log_weights, [part.level_anywhere(k) for part in self.parts])

    def log_pmf(self, k: Array) -> Array:
        log_pmf = _mean(self.log_weights, self._log_pmfs(k))
        return right_near_one(self, k, log_pmf)

    def log_mass(self, low: Real, high: Real) -> Array:
        return _mean(self.log_weights, [part.log_mass(low, high) for part in self.parts])

    def expect(self, function: Callable[[Array], Array], ndim: int = 1) -> Array:
        first, second = (part.expect(function, ndim) for part in self.parts)
        return times(self.share, first) + times(1 - self.share, second)

    def sample(self, rng: Rng, size: Shape) -> Array:
        chosen = rng.random(size) < self.share
        return np.where(chosen, self.first.sample(rng, size), self.second.sample(rng, size))


class MinimumCounts(_OfTwoCounts):
    """`Minimum`, for counts."""

    @property
    def highest(self) -> float:
        return min(self.first.highest, self.second.highest)

    @property
    def tail_index(self) -> Real:
        return self.first.tail_index + self.second.tail_index

    @property
    def anchor(self) -> Law:
        return Minimum.of(self.first.anchor, self.second.anchor)

    def level(self, k: Array) -> Level:
        return _first_of(self.first.level_anywhere(k), self.second.level_anywhere(k))

    def log_pmf(self, k: Array) -> Array:
        """The first is k and the second no less; or the second is k and the first more."""
        tails = self.second.level_anywhere(k - 1).log_sf, self.first.level_anywhere(k).log_sf
        return right_near_one(self, k, _mean(tails, self._log_pmfs(k)))

    def sample(self, rng: Rng, size: Shape) -> Array:
        return np.minimum(self.first.sample(rng, size), self.second.sample(rng, size))
