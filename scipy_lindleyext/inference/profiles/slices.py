"""Profile intervals slice by slice, where a threshold makes the accepted region ragged.

The likelihood has a corner wherever the threshold passes a recorded time, and ends at the first
failure. Newton's method stalls at both. With the threshold held it is smooth, so each slice is
searched as usual, and the threshold itself by bisection.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import optimize

from ...estimation.search import threshold
from ...estimation.search.descent import SETTLED
from ...numerics.arrays import Array
from .surface import Surface

_EVEN = (1 - np.cos(np.linspace(0, np.pi, 7))) / 2  # denser at the ends, where slices shrink fast
_ROUNDS = 12  # of bisection at most; a smooth peak is level after five
_LEVEL = 1e-4  # the share of a height's range by which the slices beside the best may differ

# (a slice, the drop left in it) -> the greatest heights there, and flags with the same last axis
Search = Callable[[Surface, float], tuple[Array, Array]]


class Slices:
    """The accepted values of a free threshold."""

    def __init__(self, surface: Surface, depth: float) -> None:
        self.surface, self.sample = surface, surface.likelihood.sample
        self.model = replace(surface.problem.model, method="mle")
        self.name, self.ceiling = str(self.model.blueprint.threshold), surface.least + depth
        self.first, self.estimate = threshold.first_failure(self.sample), surface.params[self.name]
        self.corners = threshold.corners(self.model, self.sample, np.array([self.estimate]))[0]
        self.corners = self.corners[~np.isnan(self.corners)]
        self.scan = np.unique(self.first - threshold.scanned_gaps(self.model, self.sample)[0])
        self.span = np.empty(0)  # the least and greatest accepted values

    @classmethod
    def where_needed(cls, surface: Surface, depth: float) -> "Slices | None":
        """None if the region is smooth, or runs into a spike and so has no true ends."""
        model, sample = surface.problem.model, surface.problem.sample
        if not (threshold.has_free_threshold(model) and np.isfinite(sample.upper).any()):
            return None
        self = cls(surface, depth)
        # The region is ragged if it holds a corner, or reaches a first failure that has no spike.
        values = self._refits(np.r_[self.corners, self.scan[-2:]])[1]
        spiked = threshold.unbounded(self.sample, values[None, :-3:-1])[0]
        if not (values[: len(self.corners) if spiked else None] <= self.ceiling).any():
            return None
        grid = np.unique(np.r_[self.scan, self.corners, self.estimate])
        accepted = self._refits(grid)[1] <= self.ceiling
        if spiked:  # only the values on this side of the pass into the spike count
            if not (valley := ~accepted & (grid > self.estimate)).any():
                return None
            accepted[valley.argmax() :] = False
        low, high = np.flatnonzero(accepted)[[0, -1]]
        self.span = np.array([self._end(grid, low, -1), self._end(grid, high, 1)])
        return self

    def _refits(self, values: Array) -> tuple[Array, Array]:
        """The other estimates, and −log L, with the threshold at each of `values`."""
        model, points, least = threshold.held(self.model, self.sample, values[None])
        return model.estimates(points[0]), least[0]

    def _end(self, grid: Array, last: int, side: int) -> float:
        """Where the profile meets the ceiling, beyond the `last` accepted value on that side."""
        if not 0 <= last + side < len(grid):
            return float(grid[last])

        def excess(value: float) -> float:
            return min(self._refits(np.array([value]))[1][0] - self.ceiling, 1e3)

        inside, outside = grid[last], grid[last + side]
        return optimize.brentq(excess, inside, outside, xtol=1e-8 * abs(outside - inside))

    def _search(self, search: Search, values: Array) -> dict[float, tuple[Array, Array]]:
        others, found = [name for name in self.model.free if name != self.name], {}
        for value, estimates, least in zip(values.tolist(), *self._refits(values)):
            if least < self.ceiling + SETTLED:
                params = dict(zip(others, estimates.tolist()))
                piece = self.surface.holding({self.name: value}, params)
                found[value] = search(piece, max(self.ceiling - least, SETTLED**2))
        return found

    def greatest(self, search: Search) -> tuple[Array, Array]:
        """What `search` finds, with each height from the slice in which it is greatest."""
        (low, high), first = self.span, self.first[0]
        by_gap = first - np.geomspace(first - low, first - high, 6)[1:-1]
        tried = np.r_[low + (high - low) * _EVEN[:-1], high, by_gap, self.corners, self.estimate]
        tried = np.unique(tried[(low <= tried) & (tried <= high)])
        found = self._search(search, tried)
        # Slices are added on both sides of each height's best one, until it is level there.
        for rounds_left in range(_ROUNDS, -1, -1):
            values = np.array(sorted(found))
            heights, flags = (np.array(part) for part in zip(*(found[v] for v in values)))
            best, ends = heights.argmax(axis=0), np.arange(heights.shape[1])
            finite = np.where(np.isfinite(heights), heights, np.nan)
            spread = np.fmax.reduce(finite) - np.fmin.reduce(finite)
            beside = np.clip(best + np.array([[-1], [1]]), 0, len(values) - 1)
            peaked = (finite[best, ends] - heights[beside, ends] > _LEVEL * spread).any(axis=0)
            peaked &= (np.abs(heights) != values[:, None]).any(axis=0)  # not the threshold itself
            middles = first - np.sqrt((first - values[best]) * (first - values[beside]))
            fresh = np.setdiff1d(middles[peaked & (beside != best)], tried)
            if not (rounds_left and len(fresh)):
                break
            found, tried = found | self._search(search, fresh), np.r_[tried, fresh]
        return heights[best, ends], np.moveaxis(flags, -1, 1)[best, ends].T
