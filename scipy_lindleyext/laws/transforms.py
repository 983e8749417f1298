"""Constructions that change the argument of a law."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, Real, Rng, Shape, lazy
from .baselines import LinearFailureRate
from .law import Law
from .points import UPPER, Argument, Level, Point, PointAtLevel, oriented


class Stretched(PointAtLevel):
    """A point seen through an increasing map y(x) with log(d log y/d log x) = `log_stretch`."""

    def __init__(self, base: Point, log_stretch: Real) -> None:
        self.base, self.log_stretch = base, log_stretch

    @lazy
    def _level(self) -> Level:
        return self.base

    @lazy
    def log_density(self) -> Array:
        return self.base.log_density + self.log_stretch

    @lazy
    def log_lower_rate(self) -> Array:
        return self.base.log_lower_rate + self.log_stretch

    @lazy
    def log_upper_rate(self) -> Array:
        return self.base.log_upper_rate + self.log_stretch


@dataclass
class PowerTransform(Law):
    """F(xᶜ)."""

    base: Law
    exponent: Real

    def at(self, x: Argument) -> Point:
        return Stretched(self.base.at(x.power(self.exponent)), np.log(self.exponent))

    def quantile(self, level: Level) -> Argument:
        return self.base.quantile(level).power(1 / self.exponent)


@dataclass
class Reciprocal(Law):
    """The law of 1/X."""

    base: Law

    def at(self, x: Argument) -> Point:
        return oriented(self.base.at(x.power(-1.0)), UPPER)

    def quantile(self, level: Level) -> Argument:
        return self.base.quantile(oriented(level, UPPER)).power(-1.0)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return 1 / self.base.sample(rng, size)


@dataclass
class Rescaled(Law):
    """The law of scale·X."""

    base: Law
    scale: Real

    def at(self, x: Argument) -> Point:
        return self.base.at(x.scaled(1 / self.scale))

    def quantile(self, level: Level) -> Argument:
        return self.base.quantile(level).scaled(self.scale)


@dataclass
class Advanced(Law):
    """The law of X − gap, seen at positive values. It lets a fit estimate a location."""

    base: Law
    gap: Real

    def at(self, x: Argument) -> Point:
        moved = Argument(x.value + self.gap)
        return Stretched(self.base.at(moved), x.log - moved.log)

    @property
    def anchor(self) -> Law:
        return self.base

    def quantile(self, level: Level) -> Argument:
        return Argument(self.base.quantile(level).value - self.gap)


@dataclass
class OnHazardScale(Law):
    """The law of X when H(X), the cumulative hazard of `clock`, has the law `base`."""

    base: Law
    clock: Law

    def at(self, x: Argument) -> Point:
        y, log_stretch = hazard_scale(self.clock, x)
        return Stretched(self.base.at(y), log_stretch)

    def quantile(self, level: Level) -> Argument:
        return from_hazard_scale(self.clock, self.base.quantile(level))

    @property
    def anchor(self) -> Law:
        return (
            self if self.base.anchor is self.base else OnHazardScale(self.base.anchor, self.clock)
        )


def hazard_scale(clock: Law, x: Argument) -> tuple[Argument, Array]:
    """y = H(x), and log(d log y/d log x)."""
    point = clock.at(x)
    log_y = oriented(point, UPPER).log_depth
    stretch = np.where(log_y < -40, point.log_lower_rate, point.log_upper_rate - log_y)
    return Argument(-point.log_sf, lambda: log_y), stretch


def from_hazard_scale(clock: Law, y: Argument) -> Argument:
    return clock.quantile(LinearFailureRate(1.0).at(y))
