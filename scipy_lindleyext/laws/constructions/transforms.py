"""Constructions that change the argument of a law.

A quantile remembers the base's quantile that it came from, and `at` goes back to that one. Beside a
threshold, x itself has rounded away the excess on which the density depends.
"""

import abc
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, patched, quiet
from ...numerics.logspace import LOG_NEGLIGIBLE, log_sum, times
from ..baselines.hazards import LinearFailureRate
from ..law import GammaPart, Law
from ..points import UPPER, Argument, Level, Point, PointAtLevel, oriented

_INVERSE = -1.0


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


def remembering(x: Argument, law: Law, parameter: Real, y: Argument) -> Argument:
    x.origin = type(law), parameter, y
    return x


def preimage(x: Argument, law: Law, parameter: Real, undo: Callable[[], Argument]) -> Argument:
    if x.origin is not None and x.origin[0] is type(law) and x.origin[1] is parameter:
        return x.origin[2]
    return undo()


def _anchored(law: "PowerTransform | Rescaled | Shifted") -> Law:
    """`law` on the anchor of its base."""
    anchor = law.base.anchor
    return law if anchor is law.base else replace(law, base=anchor)


@dataclass
class Transformed(Law):
    """The law of a monotone function of a variable that has the law `base`."""

    base: Law

    @abc.abstractmethod
    def image(self, y: Argument) -> Argument:
        """The function, at a y that may be 0 or ∞."""

    @property
    def parts(self) -> Sequence[Law]:
        return (self.base,)

    @property
    @quiet
    def support(self) -> tuple[Real, Real]:
        first, second = (self.image(Argument(end)).value for end in self.base.support)
        return np.maximum(np.minimum(first, second), 0.0), np.maximum(first, second)

    @property
    def kinks(self) -> Sequence[Argument]:
        return [self.image(kink) for kink in self.base.kinks]


@dataclass
class PowerTransform(Transformed):
    """F(xᶜ)."""

    exponent: Real

    def image(self, y: Argument) -> Argument:
        return y.power(1 / self.exponent)

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index * self.exponent

    def at(self, x: Argument) -> Point:
        y = preimage(x, self, self.exponent, lambda: x.power(self.exponent))
        return Stretched(self.base.at(y.flushed()), np.log(self.exponent))

    def quantile(self, level: Level) -> Argument:
        y = self.base.quantile(level)
        return remembering(self.image(y), self, self.exponent, y)

    @property
    def anchor(self) -> Law:
        return _anchored(self)


@dataclass
class Reciprocal(Transformed):
    """The law of 1/X."""

    def image(self, y: Argument) -> Argument:
        return y.power(_INVERSE)

    def at(self, x: Argument) -> Point:
        return oriented(self.base.at(preimage(x, self, _INVERSE, lambda: x.power(_INVERSE))), UPPER)

    def quantile(self, level: Level) -> Argument:
        y = self.base.quantile(oriented(level, UPPER))
        return remembering(self.image(y), self, _INVERSE, y)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return 1 / self.base.sample(rng, size)


@dataclass
class Rescaled(Transformed):
    """The law of scale·X."""

    scale: Real

    def image(self, y: Argument) -> Argument:
        return y.scaled(self.scale)

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        if not self.defective:  # the quotients may leave the range of a double
            return super().log_finite_mass(low, high, width)
        return self.base.log_finite_mass(low / self.scale, high / self.scale, width / self.scale)

    def at(self, x: Argument) -> Point:
        def undo() -> Argument:
            return Argument(x.value / self.scale, lambda: x.log - np.log(self.scale))

        return self.base.at(preimage(x, self, self.scale, undo).flushed())

    def quantile(self, level: Level) -> Argument:
        y = self.base.quantile(level)
        return remembering(self.image(y), self, self.scale, y)

    @property
    def anchor(self) -> Law:
        return _anchored(self)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.scale * self.base.sample(rng, size)

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        return [part._replace(scale=part.scale * self.scale) for part in self.base.gamma_parts]

    def closed_log_moment(self, order: int) -> Real:
        return self.base.closed_log_moment(order) + order * np.log(self.scale)

    def closed_mgf(self, t: Real) -> Real:
        return self.base.closed_mgf(t * self.scale)


class Delayed(Point):
    """A point that is `started` only in places. Elsewhere nothing has failed, or can."""

    def __init__(self, base: Point, started: Array) -> None:
        self.base, self.started = base, started

    @lazy
    def log_cdf(self) -> Array:
        return np.where(self.started, self.base.log_cdf, -np.inf)

    @lazy
    def log_sf(self) -> Array:
        return np.where(self.started, self.base.log_sf, 0.0)

    @lazy
    def log_density(self) -> Array:
        return np.where(self.started, self.base.log_density, -np.inf)

    @lazy
    def log_lower_rate(self) -> Array:
        return np.where(self.started, self.base.log_lower_rate, -np.inf)

    @lazy
    def log_upper_rate(self) -> Array:
        return np.where(self.started, self.base.log_upper_rate, -np.inf)


@dataclass
class Shifted(Transformed):
    """The law of X + shift, with density 0 up to and at the threshold.

    The shift may be negative. The law is then still seen only at positive x.
    """

    shift: Real

    threshold = True

    def image(self, y: Argument) -> Argument:
        return self._moved(y, self.shift)

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index

    def _moved(self, x: Argument, by: Real) -> Argument:
        value = x.value + by
        unmoved = (by == 0) | (value == np.inf)  # x may then be beyond the range of a double
        return Argument(value, lambda: patched(np.log(value), unmoved, lambda: x.log))

    def at(self, x: Argument) -> Point:
        excess = preimage(x, self, self.shift, lambda: self._moved(x, -self.shift))
        waiting = (excess.value < 0) | (excess.log == -np.inf)
        if not any_true(waiting):
            return Stretched(self.base.at(excess), x.log - excess.log)
        excess = excess.replaced(waiting, Argument(1.0))
        return Delayed(Stretched(self.base.at(excess), x.log - excess.log), ~waiting)

    def quantile(self, level: Level) -> Argument:
        excess = self.base.quantile(level)
        return remembering(self.image(excess), self, self.shift, excess)

    @property
    def anchor(self) -> Law:
        if any_true(self.shift < 0):  # quantiles must have logarithms
            return Shifted(self.base.anchor, np.maximum(self.shift, 0.0))
        return _anchored(self)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.shift + self.base.sample(rng, size)

    def closed_log_moment(self, order: int) -> Real:
        return log_sum(
            math.log(math.comb(order, j))
            + times(order - j, np.log(self.shift))
            + (self.base.closed_log_moment(j) if j else 0.0)
            for j in range(order + 1)
        )

    def closed_mgf(self, t: Real) -> Real:
        return np.exp(t * self.shift) * self.base.closed_mgf(t)


def hazard_scale(point: Point) -> tuple[Argument, Array]:
    """The cumulative hazard y at a point, and log(d log y/d log x)."""
    log_y = oriented(point, UPPER).log_depth
    # While H is F to rounding, the reversed hazard is its rate, and does not cancel.
    stretch = np.where(log_y < LOG_NEGLIGIBLE, point.log_lower_rate, point.log_upper_rate - log_y)
    return Argument(-point.log_sf, lambda: log_y), stretch


def from_hazard_scale(law: Law, y: Argument) -> Argument:
    """The x at which the cumulative hazard of `law` is y."""
    return law.quantile(LinearFailureRate(1.0).at(y))
