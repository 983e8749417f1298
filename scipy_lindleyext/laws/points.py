"""What flows through a law: an argument, a probability level, and the law's state at a point.

Attributes are lazy, so a caller pays only for what it reads.
"""

import enum
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from ..numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, patched
from ..numerics.logspace import LOG_HALF, TINY, log1mexp, log1p, log_difference, log_saturation
from ..numerics.quadrature import Nodes

_LEAST_NORMAL = np.finfo(float).tiny


class Side(enum.Enum):
    """A tail. Constructions are written for the lower one, and mirrored for the upper."""

    LOWER = 0
    UPPER = 1

    @property
    def other(self) -> "Side":
        return Side(1 - self.value)


LOWER, UPPER = Side.LOWER, Side.UPPER


class Argument:
    """A lifetime x, with a logarithm that stays right when x under- or overflows."""

    # The map that made x, its parameter and its input. See `transforms`.
    origin: "tuple[type, Real, Argument] | None" = None

    def __init__(self, value: Real, log: Callable[[], Real] | None = None) -> None:
        self.value: Array = value if type(value) is np.float64 else np.asarray(value)  # type: ignore[assignment]
        self._log = log

    @classmethod
    def from_log(cls, log: Real) -> "Argument":
        return cls(np.exp(log), lambda: log)

    @lazy
    def log(self) -> Array:
        return np.log(self.value) if self._log is None else np.asarray(self._log())

    def power(self, exponent: Real) -> "Argument":
        return _Power(self, exponent)

    def scaled(self, factor: Real) -> "Argument":
        return Argument(self.value * factor, lambda: self.log + np.log(factor))

    def flushed(self) -> "Argument":
        """0 for a subnormal, whose lost digits a huge rate would expose; laws then use the log."""
        if not any_true(lost := (self.value < _LEAST_NORMAL) & (self.value > 0)):
            return self
        return Argument(np.where(lost, 0.0, self.value), lambda: self.log)

    def replaced(self, where: Array, other: "Argument") -> "Argument":
        value = np.where(where, other.value, self.value)
        return Argument(value, lambda: np.where(where, other.log, self.log))

    def __lt__(self, other: "Argument") -> Array:
        extreme = (self.value == other.value) & ((self.value == 0) | np.isinf(self.value))
        return patched(self.value < other.value, extreme, lambda: self.log < other.log)


# Infinite, with a logarithm that is not, so that a law need never take ∞ − ∞ there.
NEVER = Argument(np.inf, lambda: 1e300)


class _Power(Argument):
    def __init__(self, root: Argument, exponent: Real) -> None:
        self.root, self.exponent = root, exponent
        lost = (root.value < TINY) | np.isinf(root.value)
        value = patched(root.value**exponent, lost, lambda: np.exp(exponent * root.log))
        super().__init__(value, lambda: exponent * root.log)

    def power(self, exponent: Real) -> Argument:
        """From the root, since a high power would magnify the rounding of this one."""
        return _Power(self.root, self.exponent * exponent)


class Level:
    """A probability F and its complement S, each as a logarithm with full relative accuracy.

    Either alone is not enough: once S underflows, log F is 0 and has lost it. A subclass gives at
    least one of the two.
    """

    @lazy
    def log_cdf(self) -> Array:
        return log1mexp(self.log_sf)

    @lazy
    def log_sf(self) -> Array:
        return log1mexp(self.log_cdf)

    @lazy
    def cdf(self) -> Array:
        return np.exp(self.log_cdf)

    @lazy
    def sf(self) -> Array:
        return np.exp(self.log_sf)

    @lazy
    def log_depth(self) -> Array:
        """log(−log F), which a power of F merely shifts."""
        return patched(np.log(-self.log_cdf), self.log_cdf > -TINY, lambda: self.log_sf)

    @property
    def logit(self) -> Array:
        return self.log_cdf - self.log_sf


class Point(Level):
    """A law at one x. Densities and rates are with respect to log x.

    Then a power of x shifts them by a constant, where densities in x would cancel. A subclass also
    gives the density or one of the rates.
    """

    @lazy
    def log_density(self) -> Array:
        """log(x f)."""
        return self.log_upper_rate + self.log_sf

    @lazy
    def log_lower_rate(self) -> Array:
        """log(x f/F), the reversed hazard."""
        return self.log_density - self.log_cdf

    @lazy
    def log_upper_rate(self) -> Array:
        """log(x f/S), the hazard."""
        return self.log_density - self.log_sf


class PointAtLevel(Point):
    """A point that takes its probabilities from the `_level` that a subclass gives."""

    @lazy
    def _level(self) -> Level:
        raise NotImplementedError

    @lazy
    def log_cdf(self) -> Array:
        return self._level.log_cdf

    @lazy
    def log_sf(self) -> Array:
        return self._level.log_sf


class ExplicitPoint(Point):
    """A level or point whose attributes are given."""

    def __init__(self, **attributes: Real) -> None:
        self.__dict__.update(attributes)


BOTTOM = ExplicitPoint(log_cdf=np.float64(-np.inf), log_sf=np.float64(0.0))
TOP = ExplicitPoint(log_cdf=np.float64(0.0), log_sf=np.float64(-np.inf))


def _swapped(name: str) -> property:
    return property(lambda self: getattr(self.original, name))


class _Mirrored(Point):
    def __init__(self, original: Level) -> None:
        self.original = original

    log_cdf, log_sf = _swapped("log_sf"), _swapped("log_cdf")  # type: ignore[assignment]
    cdf, sf = _swapped("sf"), _swapped("cdf")  # type: ignore[assignment]
    log_density = _swapped("log_density")  # type: ignore[assignment]
    log_lower_rate = _swapped("log_upper_rate")  # type: ignore[assignment]
    log_upper_rate = _swapped("log_lower_rate")  # type: ignore[assignment]


L = TypeVar("L", Level, Point)


def oriented(level: L, side: Side) -> L:
    """`level` with the tail on `side` in the role of F. Applying it twice undoes it."""
    if side is LOWER:
        return level
    return level.original if isinstance(level, _Mirrored) else _Mirrored(level)  # type: ignore[return-value]


def _swapped_where(name: str, other: str) -> property:
    return property(
        lambda self: np.where(self.where, getattr(self.base, other), getattr(self.base, name))
    )


class _PartlyMirrored(Point):
    def __init__(self, base: Level, where: Array) -> None:
        self.base, self.where = base, where

    log_cdf = _swapped_where("log_cdf", "log_sf")  # type: ignore[assignment]
    log_sf = _swapped_where("log_sf", "log_cdf")  # type: ignore[assignment]
    log_density = _swapped_where("log_density", "log_density")  # type: ignore[assignment]
    log_lower_rate = _swapped_where("log_lower_rate", "log_upper_rate")  # type: ignore[assignment]
    log_upper_rate = _swapped_where("log_upper_rate", "log_lower_rate")  # type: ignore[assignment]


def mirrored_where(level: L, where: Array) -> L:
    """`level` with its tails exchanged in some places."""
    return _PartlyMirrored(level, where)


def from_probability(probability: Real, side: Side = LOWER) -> Level:
    """The level with the given probability in the tail on `side`."""
    level: Level = _Plain(probability)
    return oriented(level, side)


class _Plain(Level):
    def __init__(self, probability: Real) -> None:
        self.probability = probability

    @lazy
    def log_cdf(self) -> Array:
        return np.log(self.probability)

    @lazy
    def log_sf(self) -> Array:
        return log1p(-self.probability)


def from_depth(log_depth: Real) -> Level:
    """The level with the given log(−log F)."""
    return ExplicitPoint(
        log_depth=log_depth, log_cdf=-np.exp(log_depth), log_sf=log_saturation(log_depth)
    )


def from_logit(logit: Real) -> Level:
    return ExplicitPoint(log_cdf=-np.logaddexp(0, -logit), log_sf=-np.logaddexp(0, logit))


def from_nodes(nodes: Nodes) -> Level:
    return ExplicitPoint(log_cdf=nodes.log_u, log_sf=nodes.log_complement)


def balanced(log_cdf: Real, log_sf: Real) -> Point:
    """The level from two logs that are right absolutely: the smaller one corrects the larger."""
    lower = log_cdf < log_sf
    smaller = np.minimum(np.minimum(log_cdf, log_sf), LOG_HALF)
    larger = np.log1p(-np.exp(smaller))
    return ExplicitPoint(
        log_cdf=np.where(lower, smaller, larger), log_sf=np.where(lower, larger, smaller)
    )


def within(tail: Level, side: Side, share: Level) -> Level:
    """The level that cuts off the proportion `share` of the tail beyond `tail` on `side`."""
    tail = oriented(tail, side)
    rest = np.logaddexp(tail.log_sf, tail.log_cdf + share.log_sf)
    inner: Level = balanced(tail.log_cdf + share.log_cdf, rest)
    return oriented(inner, side)


def in_order(low: Level, levels: Sequence[Level], high: Level) -> list[Level]:
    """`low`, then `levels` in ascending order and clipped to lie between the two, then `high`."""
    if not levels:
        return [low, high]
    log_cdfs = [np.clip(level.log_cdf, low.log_cdf, high.log_cdf) for level in levels]
    log_sfs = [np.clip(level.log_sf, high.log_sf, low.log_sf) for level in levels]
    rising, falling = (np.sort(np.broadcast_arrays(*logs), axis=0) for logs in (log_cdfs, log_sfs))
    return [low, *(ExplicitPoint(log_cdf=a, log_sf=b) for a, b in zip(rising, falling[::-1])), high]


def log_gap(low: Level, high: Level) -> Array:
    """log(high − low), from the smaller tail."""
    lower = high.log_cdf < low.log_sf
    return log_difference(
        np.where(lower, high.log_cdf, low.log_sf), np.where(lower, low.log_cdf, high.log_sf)
    )


def between(low: Level, high: Level, share: Level) -> tuple[Level, Array]:
    """The level at the proportion `share` of the way from `low` to `high`, and log(high − low)."""
    level = balanced(
        np.logaddexp(low.log_cdf + share.log_sf, high.log_cdf + share.log_cdf),
        np.logaddexp(low.log_sf + share.log_sf, high.log_sf + share.log_cdf),
    )
    return level, log_gap(low, high)


def random_level(rng: Rng, size: Shape) -> Level:
    """Uniform levels, drawn as exponentials so that the upper tail is not cut at 1e-16."""
    return ExplicitPoint(log_sf=-rng.standard_exponential(size))
