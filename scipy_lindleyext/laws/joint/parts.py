"""The laws that follow from a continuous pair: its extremes, and one component given the other.

Far in a tail, log f − log S has lost a hazard's digits. A part then takes the pair's closed form,
or else the limit that it has if the dependence leaves only a constant factor in that tail.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_difference, log_sum
from ..law import Atom, Law
from ..points import (
    LOWER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    PointAtLevel,
    Side,
    balanced,
    from_depth,
    oriented,
)
from .boxes import placed

if TYPE_CHECKING:
    from .base import Pair

_ROUNDING = 1e-13  # a bound on the relative error of a log probability or a log density


@dataclass
class _PartPoint(PointAtLevel):
    """`closed` and `limit` give a tail's log rate; `closed` is NaN where it has none."""

    level: Level
    density: Callable[[], Array]
    closed: Callable[[Side], Real]
    limit: Callable[[Side], Array]
    log_condition: Real = 0.0

    @lazy
    def _level(self) -> Level:
        return self.level

    @lazy
    def log_density(self) -> Array:
        value = self.density()
        for tail in Side:  # unlike the density, a closed rate is not divided by the condition
            closed = self.closed(tail) + oriented(self.level, tail).log_cdf
            value = np.where(np.isnan(closed), value, closed)
        return value

    def _log_rate(self, tail: Side) -> Array:
        log_tail, closed = oriented(self.level, tail).log_cdf, self.closed(tail)
        quotient, limit = self.log_density - log_tail, self.limit(tail)
        # The limit is taken only where the quotient cannot be told from it.
        differs = np.abs(quotient - limit) > -_ROUNDING * (log_tail + self.log_condition)
        return np.where(
            np.isnan(closed), np.where(differs | np.isnan(limit), quotient, limit), closed
        )

    @lazy
    def log_lower_rate(self) -> Array:
        return self._log_rate(LOWER)

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_rate(LOWER.other)


def _rate(point: Point, tail: Side) -> Array:
    return oriented(point, tail).log_lower_rate


def _rate_of_any(points: Sequence[Point], tail: Side) -> Array:
    """The log rate of the event that any of several rare ones happens: their weighted mean."""
    logs = [np.maximum(oriented(point, tail).log_cdf, -1e308) for point in points]
    peak = functools.reduce(np.maximum, logs)
    terms = (np.fmax(log - peak + _rate(point, tail), -np.inf) for log, point in zip(logs, points))
    return log_sum(terms) - log_sum(log - peak for log in logs)


def _extreme_support(laws: Sequence[Law], side: Side) -> tuple[Real, Real]:
    combine = np.maximum if side is LOWER else np.minimum
    lows, highs = zip(*(law.support for law in laws))
    return functools.reduce(combine, lows), functools.reduce(combine, highs)


@dataclass
class Extreme(Law):
    """The maximum of a pair for the lower side, else its minimum."""

    pair: "Pair"
    side: Side

    @property
    def parts(self) -> Sequence[Law]:
        return self.pair.marginal(0), self.pair.marginal(1)

    @property
    def support(self) -> tuple[Real, Real]:
        return _extreme_support(self.parts, self.side)

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(0)

    def at(self, x: Argument) -> Point:
        point, side = self.pair.at([x, x]), self.side
        both, margins = point.orthant(side), [point.margin(i) for i in (0, 1)]

        def density() -> Array:
            value = log_sum(
                margins[i].log_density + oriented(point.conditional(1 - i), side).log_cdf
                for i in (0, 1)
            )
            if not self.pair.ties:
                return value
            # "At most" has counted the tie twice, and "beyond" not at all.
            return (log_difference if side is LOWER else np.logaddexp)(
                value, point.log_pdf() + x.log
            )

        def closed(tail: Side) -> Real:
            return self.pair.closed_log_diagonal_rate(x, side) if tail is side else np.nan

        def limit(tail: Side) -> Array:
            if tail is not side:
                return _rate_of_any(margins, tail)
            # Both events are about as rare as the rarer one, or else as independent ones.
            a, b = (oriented(margin, side).log_cdf for margin in margins)
            rates = [_rate(margin, side) for margin in margins]
            linked = both.log_cdf - np.minimum(a, b) > np.maximum(a, b) / 2
            return np.where(linked, np.where(a < b, *rates), log_sum(rates))

        return _PartPoint(oriented(both, side), density, closed, limit)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return (np.maximum if self.side is LOWER else np.minimum)(*self.pair.sample(rng, size))


@dataclass
class Conditional(Law):
    """One component given the other's value. It has an atom there if the pair has ties."""

    pair: "Pair"
    index: int
    given: Argument

    @property
    def parts(self) -> Sequence[Law]:
        return (self.pair.marginal(self.index),)

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(self.index)

    def at(self, x: Argument) -> Point:
        i, site = self.index, placed(self.index, x, self.given)
        point = self.pair.at(site)
        condition = point.margin(1 - i).log_density
        return _PartPoint(
            point.conditional(i),
            lambda: point.log_pdf() - condition + self.given.log + x.log,
            lambda tail: self.pair.closed_log_rate(i, site, tail, None),
            lambda tail: _rate(point.margin(i), tail),
            np.minimum(condition, 0),
        )

    @lazy
    def atom(self) -> Atom | None:  # type: ignore[override]
        if not self.pair.ties:
            return None
        at = self.at(self.given)
        below = self.at(Argument(np.nextafter(self.given.value, 0)))
        return Atom(self.given, below, at, at.log_density - self.given.log)

    def quantile(self, level: Level) -> Argument:
        atom = self.atom
        if atom is None:
            return super().quantile(level)
        inside = (level.logit >= atom.below.logit) & (level.logit <= atom.at.logit)
        # A target inside the jump has no root; an infinite one is skipped.
        root = super().quantile(
            ExplicitPoint(log_cdf=np.where(inside, -np.inf, level.log_cdf), log_sf=level.log_sf)
        )
        given = self.given
        value = np.where(
            level.logit < atom.below.logit,
            np.minimum(root.value, np.nextafter(given.value, 0)),
            np.maximum(root.value, given.value),
        )
        return Argument(value, lambda: np.where(inside, given.log, root.log))


@dataclass
class GivenOrthant(Law):
    """One component, given that the other lies on `side` of a bound."""

    pair: "Pair"
    index: int
    bound: Argument
    side: Side

    @property
    def parts(self) -> Sequence[Law]:
        return (self.pair.marginal(self.index),)

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(self.index)

    @property
    def kinks(self) -> Sequence[Argument]:
        return [*super().kinks, self.bound] if self.pair.ties else super().kinks

    def at(self, x: Argument) -> Point:
        i, side, site = self.index, self.side, placed(self.index, x, self.bound)
        point = self.pair.at(site)
        margin, condition = point.margin(i), oriented(point.margin(1 - i), side).log_cdf
        quadrants = point.log_orthant(side), self.pair.log_only(1 - i, site, side)
        level: Level = balanced(*(quadrant - condition for quadrant in quadrants))
        return _PartPoint(
            oriented(level, side),
            lambda: (
                margin.log_density + oriented(point.conditional(1 - i), side).log_cdf - condition
            ),
            lambda tail: self.pair.closed_log_rate(i, site, tail, side),
            lambda tail: _rate(margin, tail),
            condition,
        )


@dataclass
class IndependentExtreme(Law):
    """The maximum of independent variables, or the minimum for the upper side."""

    laws: Sequence[Law]
    side: Side
    kink: Argument | None = None

    @property
    def parts(self) -> Sequence[Law]:
        return self.laws

    @property
    def support(self) -> tuple[Real, Real]:
        return _extreme_support(self.parts, self.side)

    @property
    def anchor(self) -> Law:
        return self.laws[0].anchor

    @property
    def kinks(self) -> Sequence[Argument]:
        return super().kinks if self.kink is None else [*super().kinks, self.kink]

    def at(self, x: Argument) -> Point:
        points, side = [law.at(x) for law in self.laws], self.side
        level = from_depth(log_sum(oriented(point, side).log_depth for point in points))
        rate = log_sum(_rate(point, side) for point in points)
        return _PartPoint(
            oriented(level, side),
            lambda: rate + level.log_cdf,
            lambda tail: rate if tail is side else np.nan,
            lambda tail: _rate_of_any(points, tail),
        )

    def sample(self, rng: Rng, size: Shape) -> Array:
        combine = np.maximum if self.side is LOWER else np.minimum
        return functools.reduce(combine, (law.sample(rng, size) for law in self.laws))
