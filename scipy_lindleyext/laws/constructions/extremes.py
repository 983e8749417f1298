"""The least or the greatest of independent lifetimes."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_sum
from ..law import Law
from ..points import (
    LOWER,
    Argument,
    Level,
    Point,
    PointAtLevel,
    Side,
    from_depth,
    oriented,
)

_ROUNDING = 1e-13  # a bound on the relative error of a log probability or a log density


@dataclass
class RatedPoint(PointAtLevel):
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


def log_rate(point: Point, tail: Side) -> Array:
    return oriented(point, tail).log_lower_rate


def log_rate_of_any(points: Sequence[Point], tail: Side) -> Array:
    """The log rate of the event that any of several rare ones happens: their weighted mean."""
    logs = [np.maximum(oriented(point, tail).log_cdf, -1e308) for point in points]
    peak = functools.reduce(np.maximum, logs)
    terms = (
        np.fmax(log - peak + log_rate(point, tail), -np.inf) for log, point in zip(logs, points)
    )
    return log_sum(terms) - log_sum(log - peak for log in logs)


def extreme_support(laws: Sequence[Law], side: Side) -> tuple[Real, Real]:
    combine = np.maximum if side is LOWER else np.minimum
    lows, highs = zip(*(law.support for law in laws))
    return functools.reduce(combine, lows), functools.reduce(combine, highs)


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
        return extreme_support(self.parts, self.side)

    @property
    def anchor(self) -> Law:
        return self.laws[0].anchor

    @property
    def tail_index(self) -> Real:
        combine = np.minimum if self.side is LOWER else np.add
        return functools.reduce(combine, (law.tail_index for law in self.laws))

    @property
    def kinks(self) -> Sequence[Argument]:
        return super().kinks if self.kink is None else [*super().kinks, self.kink]

    def at(self, x: Argument) -> Point:
        points, side = [law.at(x) for law in self.laws], self.side
        level = from_depth(log_sum(oriented(point, side).log_depth for point in points))
        rate = log_sum(log_rate(point, side) for point in points)
        return RatedPoint(
            oriented(level, side),
            lambda: rate + level.log_cdf,
            lambda tail: rate if tail is side else np.nan,
            lambda tail: log_rate_of_any(points, tail),
        )

    def sample(self, rng: Rng, size: Shape) -> Array:
        combine = np.maximum if self.side is LOWER else np.minimum
        return functools.reduce(combine, (law.sample(rng, size) for law in self.laws))
