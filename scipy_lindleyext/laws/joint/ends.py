"""The ends of an interval of one component, and the probability between them."""

import dataclasses
from collections.abc import Callable, Iterable

import numpy as np

from ...numerics.arrays import Array, lazy, patched
from ...numerics.logspace import log_difference
from ..intervals import CANCELS, log_depth_gap
from ..law import Law
from ..points import Argument, Level, Point, Side, oriented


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
        return log_depth_gap(self.base, self.side, self.x, outer, (self.point.log_depth, log_depth))
