"""Differences that may cancel, and the quadrature that replaces them on just those elements."""

import dataclasses
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar, cast

import numpy as np

from ...numerics.arrays import Array, Shape, any_true, lazy, patched
from ...numerics.logspace import log_difference
from ...numerics.quadrature import log_integrals
from ..law import Law
from ..points import LOWER, Argument, Level, Point, Side, oriented

# A difference below this share of its terms is not used. It keeps 13 digits, so a likelihood stays
# smooth enough to differentiate numerically.
CANCELS = 2.0**-8

T = TypeVar("T")


def _mapped(item: object, change: Callable[[Array], Array]) -> object:
    """A copy of an argument or a law, with a change made to each of its arrays."""
    if isinstance(item, np.ndarray):
        return change(item)
    if isinstance(item, Argument):
        return Argument(change(np.asarray(item.value)), lambda: change(np.asarray(item.log)))
    if type(item) is tuple or type(item) is list:
        return type(item)(_mapped(part, change) for part in item)
    if isinstance(item, dict):
        return {key: _mapped(value, change) for key, value in item.items()}
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        names = (field.name for field in dataclasses.fields(item) if field.init)
        return dataclasses.replace(item, **{n: _mapped(getattr(item, n), change) for n in names})
    return item


def axes_of(*items: object) -> int:
    """The number of axes of these arguments and of these laws' parameters, when broadcast."""
    counts = [0]

    def note(array: Array) -> Array:
        counts.append(array.ndim)
        return array

    _mapped(items, note)
    return max(counts)


def stacked(first: Argument, second: Argument, axes: int) -> Argument:
    """Both arguments, along a new axis that is followed by `axes` others."""

    def stack(a: Array, b: Array) -> Array:
        both = np.array(np.broadcast_arrays(a, b))
        return both.reshape(2, *[1] * (axes + 1 - both.ndim), *both.shape[1:])

    return Argument(stack(first.value, second.value), lambda: stack(first.log, second.log))


@dataclasses.dataclass
class Selection:
    """Some elements of a broadcast computation, as a flat array.

    Calling it on an array, an argument or a law gives the same thing for those elements alone. A
    law must keep its parameters in dataclass fields, or in tuples, lists and dicts within them.
    """

    shape: Shape
    index: tuple[Array, ...]

    def __call__(self, item: T) -> T:
        return cast(T, _mapped(item, self._chosen))

    def _chosen(self, array: Array) -> Array:
        if array.size == 1:
            return array.reshape(())[()]
        index = self.index[len(self.shape) - array.ndim :]
        return array[tuple(k if n > 1 else 0 for k, n in zip(index, array.shape))]

    def full(self, item: Array) -> Array:
        """The selected elements of an array, repeated if it is constant."""
        return np.broadcast_to(self(item), self.index[0].shape)


def refined(rough: Array, doubtful: Array, exact: Callable[[Selection], Array]) -> Array:
    """`rough`, with the doubtful elements replaced by what `exact` gives for their selection."""
    if not any_true(doubtful):
        return rough
    shape = np.broadcast(rough, doubtful).shape
    result = np.array(np.broadcast_to(rough, shape), ndmin=1)
    index = np.nonzero(np.broadcast_to(doubtful, result.shape))
    result[index] = exact(Selection(result.shape, index))
    return result.reshape(shape)


def log_width(low: Array, high: Array) -> Array:
    """log(high/low), with all the digits of a narrow interval."""
    return np.where(high < 2 * low, np.log1p((high - low) / low), np.log(high) - np.log(low))


def log_integral(
    log_density: Callable[[Selection, Argument], Array],
    low: Array,
    high: Array,
    kinks: Sequence[Array] = (),
) -> Array:
    """log ∫ density d(log x) over flat arrays of intervals, which may start at 0 or end at ∞.

    The density gets the selection of intervals that its columns of x belong to. It may jump at the
    `kinks`, which ascend, and it is never asked for its value at one, or at an end.
    """
    edges = np.array([low, *(np.clip(kink, low, high) for kink in kinks), high])
    piece, interval = np.nonzero(edges[:-1] < edges[1:])
    if not interval.size:
        return np.full(low.shape, -np.inf)
    starts, ends = edges[piece, interval], edges[piece + 1, interval]
    origins, widths = np.where(starts > 0, starts, ends), log_width(starts, ends)
    middles = starts / 2 + ends / 2
    least, most = np.fmin(starts * (1 + 1e-15), middles), np.fmax(ends * (1 - 1e-15), middles)

    def log_integrand(k: Array, u: Array) -> Array:
        shift, log_slope, unbounded = u * widths[k], np.log(widths[k]), np.isinf(widths[k])
        if any_true(unbounded):
            odds = np.where(u < 1, u / (1 - u), 1.0)
            shift = np.where(unbounded, np.where(starts[k] > 0, odds, -odds), shift)
            log_slope = np.where(unbounded, np.where(u < 1, 2 * np.log1p(odds), -np.inf), log_slope)
        log_x = np.log(origins[k]) + shift
        x = np.where(np.abs(shift) < 700, origins[k] * np.exp(shift), np.exp(log_x))
        nodes = Argument(np.clip(x, least[k], most[k]), lambda: log_x)
        value = log_density(Selection(low.shape, (interval[k],)), nodes) + log_slope
        # A law may overflow this far out in an endless tail, where it has no mass left.
        return np.where(np.isnan(value) & unbounded & (np.abs(shift) > 50), -np.inf, value)

    pieces = np.full((len(edges) - 1, len(low)), -np.inf)
    pieces[piece, interval] = log_integrals(log_integrand, len(interval))
    return functools.reduce(np.logaddexp, pieces)


def tails(level: Level, x: Argument) -> tuple[Array, Array]:
    """The log cdf and log sf of the level at x, which may hold 0 and ∞."""
    at_end = np.isinf(x.log)
    log_cdf = patched(level.log_cdf, at_end, lambda: np.minimum(x.log, 0))
    return log_cdf, patched(level.log_sf, at_end, lambda: np.minimum(-x.log, 0))


def log_step(log_cdfs: Iterable[Array], log_sfs: Iterable[Array]) -> tuple[Array, Array]:
    """The log probability between two levels, from the smaller tail, and where that cancels."""
    (below, to_high), (from_low, beyond) = log_cdfs, log_sfs
    larger = np.minimum(to_high, from_low)
    smaller = np.where(to_high < from_low, below, beyond)
    return log_difference(larger, smaller), larger - smaller < CANCELS


def log_between(
    at: Callable[[Argument], Level], low: Argument, high: Argument
) -> tuple[Array, Array]:
    """`log_step` between the levels at two lifetimes."""
    return log_step(*zip(tails(at(low), low), tails(at(high), high)))


def precedes(a: Argument, b: Argument, side: Side) -> Array:
    """Whether a is strictly deeper than b in the tail on `side`."""
    return a < b if side is LOWER else b < a


@dataclasses.dataclass
class End:
    """One end of an interval, under a law whose tail on `side` has the role of F."""

    base: Law
    side: Side
    x: Argument

    @lazy
    def point(self) -> Point:
        return oriented(self.base.at(self.x), self.side)

    def log_gap(self, outer: Argument, log_depth: Array) -> Array:
        """log log(F(outer)/F(x)), from the depth at `outer`; −∞ unless x precedes that."""

        def by_quadrature(take: Selection) -> Array:
            base, ends = take(self.base), (take.full(self.x.value), take.full(outer.value))
            return log_integral(
                lambda part, x: oriented(part(base).at(x), self.side).log_lower_rate,
                np.minimum(*ends),
                np.maximum(*ends),
            )

        own, apart = self.point.log_depth, precedes(self.x, outer, self.side)
        gap = patched(log_difference(own, log_depth), ~apart, lambda: -np.inf)
        return refined(gap, apart & (own - log_depth < CANCELS), by_quadrature)
