"""The likelihood of a box under a common shock, as a sum of positive products.

As in `shock`, the words are those of the maximum. Every Uⱼ and U₀ must stay below the outer ends.
Given that, either each Uⱼ passes its inner end, or some do not, and the shock passes the last of
those ends.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...numerics.arrays import Array, Real, any_true, lazy, patched
from ...numerics.logspace import log_add, log_saturation, times
from ..intervals import precedes
from ..law import Law
from ..points import LOWER, UPPER, Argument, Level, Side, from_depth
from .base import Site
from .ends import End


class Shocked(Protocol):
    """The parameters of a common shock."""

    base: Law
    powers: Sequence[Real]
    shared: Real
    side: Side


def earliest(x: Site, side: Side) -> Argument:
    least = functools.partial(functools.reduce, np.minimum if side is LOWER else np.maximum)
    return Argument(least(v.value for v in x), lambda: least(v.log for v in x))


def sums_after(terms: Sequence[Real], x: Site, side: Side) -> list[Real]:
    """For each x, the sum of the terms of those that it precedes. Ties go by position."""
    if len(x) < 2:
        return [0.0] * len(x)
    if len(x) == 2:
        swapped = precedes(x[1], x[0], side)
        return [np.where(swapped, 0.0, terms[1]), np.where(swapped, terms[0], 0.0)]
    keys = np.array(np.broadcast_arrays(*(v.log for v in x), *(v.value for v in x)))
    order = np.lexsort(np.split(keys if side is LOWER else -keys, 2), axis=0)[::-1]
    stacked = np.array(np.broadcast_arrays(*terms, keys[0])[:-1])
    order = np.expand_dims(order, tuple(range(1, 1 + stacked.ndim - order.ndim)))
    sums = np.zeros(stacked.shape)
    np.put_along_axis(sums, order[1:], np.take_along_axis(stacked, order[:-1], 0).cumsum(0), 0)
    return list(sums)


@dataclass
class Bracket:
    """What is known of one component. A missing end is that of the support."""

    power: Real
    inner: End | None
    outer: End | None

    @property
    def exact(self) -> bool:
        return self.inner is self.outer

    @lazy
    def stays(self) -> Level:
        """The chance that Uⱼ is short of the inner end, given that it is short of the outer."""
        assert self.inner is not None
        if self.outer is None:
            log_gap = self.inner.point.log_depth
        else:
            log_gap = self.inner.log_gap(self.outer.x, self.outer.point.log_depth)
        return from_depth(np.log(self.power) + log_gap)

    def tail(self, side: Side) -> "Bracket":
        """All that lies on `side` of this bracket."""
        assert self.inner is not None
        inner, outer = (None, self.inner) if side is self.inner.side else (self.outer, None)
        return Bracket(self.power, inner, outer)


def brackets(law: Shocked, lower: Site, upper: Site, exact: Sequence[bool]) -> list[Bracket]:
    def bracket(power: Real, low: Argument, high: Argument, seen: bool) -> Bracket:
        start = End(law.base, law.side, low)
        end = start if seen else End(law.base, law.side, high)
        return Bracket(power, start, end) if law.side is LOWER else Bracket(power, end, start)

    return list(map(bracket, law.powers, lower, upper, exact))


def log_exact_or_beyond(law: Shocked, x: Site, observed: Sequence[bool]) -> Array:
    """The log-likelihood of a row of any dimension whose other components are right-censored."""
    box = brackets(law, x, x, [True] * len(x))
    return log_brackets(
        law, [bracket if seen else bracket.tail(UPPER) for bracket, seen in zip(box, observed)]
    )


def log_brackets(law: Shocked, box: Sequence[Bracket]) -> Array:
    """The log-likelihood of a box of any dimension."""
    side, log_shared = law.side, np.log(law.shared)
    outer = [bracket.outer for bracket in box if bracket.outer]
    below: Real = sum(
        bracket.power * bracket.outer.point.log_cdf for bracket in box if bracket.outer
    )
    limit = Argument(np.inf if side is LOWER else 0.0)
    if outer:
        limit = earliest([end.x for end in outer], side)
        deepest = functools.reduce(np.minimum, (end.point.log_cdf for end in outer))
        below = below + times(law.shared, deepest)

    def log_shock_passes(inner: End) -> Array:
        depths = (end.point.log_depth for end in outer)
        gap = inner.log_gap(limit, functools.reduce(np.maximum, depths, np.array(-np.inf)))
        return log_saturation(log_shared + gap)

    # An interval holds its upper end, which decides how it ranks with a value seen there.
    ranked = sorted(box, key=lambda bracket: bracket.exact is not (side is LOWER))
    roles = iter(_roles(box, side))
    own: list[Array] = []
    shock: list[Array | None] = []
    starts = []
    for bracket in ranked:
        if bracket.inner is None:
            continue
        starts.append(bracket.inner.x)
        if bracket.exact:
            first, tied = next(roles)
            log_rate = bracket.inner.point.log_lower_rate - bracket.inner.x.log
            own.append(
                np.where(tied, np.where(first, -np.inf, 0.0), np.log(bracket.power) + log_rate)
            )
            shock.append(np.where(first, log_shared + log_rate, -np.inf))
        else:
            own.append(bracket.stays.log_sf)
            overlaps = any_true(precedes(bracket.inner.x, limit, side))
            rescued = log_shock_passes(bracket.inner) + bracket.stays.log_cdf if overlaps else None
            shock.append(None if rescued is None else np.fmax(rescued, -np.inf))
    share: Real = sum(own)
    for term, rest in zip(shock, sums_after(own, starts, side)):
        share = share if term is None else log_add(share, term + rest)
    return patched(below + share, below == -np.inf, lambda: -np.inf)


def _roles(box: Sequence[Bracket], side: Side) -> list[tuple[Array, Array]]:
    seen = [bracket.outer.x for bracket in box if bracket.outer and bracket.exact]
    bounds = [bracket.outer.x for bracket in box if bracket.outer and not bracket.exact]
    return roles(seen, bounds, side) if seen else []


def roles(seen: Site, bounds: Site, side: Side) -> list[tuple[Array, Array]]:
    """For each value: whether it is the first that may be the shock, and whether it must be.

    Only the least may be, and only if the outer ends of the unseen components allow it. It must be
    if it is seen more than once.
    """
    least = earliest(seen, side)
    free = np.array(True)
    if bounds:
        bound = earliest(bounds, side)
        free = ~(bound < least) if side is LOWER else bound < least
    candidates = [free & (x.value == least.value) for x in seen]
    if any_true((least.value == 0) | np.isinf(least.value)):  # then the logs decide
        candidates = [free & ~precedes(least, x, side) for x in seen]
    firsts, taken, several = [], np.False_, np.False_
    for candidate in candidates:
        firsts.append(candidate & ~taken)
        several, taken = several | (candidate & taken), taken | candidate
    return [(first, candidate & several) for first, candidate in zip(firsts, candidates)]
