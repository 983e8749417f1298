"""Where one row continues another.

A row that enters at t continues one that was censored at t with the same covariates: the likelihood
is that of the two joined. So nothing may depend on whether a unit's life was cut into such pieces.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from .sample import Sample


class Junctions(NamedTuple):
    """The rows that are censored at some junction and those that enter at one; and at which."""

    leaving: Array
    left_at: Array
    entering: Array
    entered_at: Array
    first_rows: Array  # one of those that leave at each junction, if there is any

    @classmethod
    def of(cls, sample: Sample, *matrices: Array) -> "Junctions":
        """In the first data set. Rows must agree in each of the `matrices` too."""
        assert sample.entry is not None
        entry, lower = sample.entry[0], sample.lower[0]
        censored = (sample.upper[0] == np.inf).all(axis=1)
        lasting = (~censored | (lower > entry).any(axis=1)) & (sample.counts[0] > 0)
        leaving = np.flatnonzero(censored & lasting & np.isin(lower[:, 0], entry[:, 0]))
        entering = np.flatnonzero(lasting & np.isin(entry[:, 0], lower[leaving, 0]))
        rows, keys = np.r_[leaving, entering], np.r_[lower[leaving], entry[entering]]
        keys = np.hstack([keys, *(matrix[rows] for matrix in matrices)]) + 0.0  # no −0 in bytes
        as_bytes = np.ascontiguousarray(keys).view(f"V{keys.itemsize * keys.shape[1]}").ravel()
        _, first, place = np.unique(as_bytes, return_index=True, return_inverse=True)
        return cls(leaving, place[: len(leaving)], entering, place[len(leaving) :], rows[first])

    def in_order(self, ends: Array) -> Iterator[tuple[Array, Array]]:
        """The rows before and after each junction that has both, by the rows' `ends`."""
        before, after = (
            np.split(rows[np.argsort(at)], np.bincount(at, minlength=len(self.first_rows)).cumsum())
            for rows, at in ((self.leaving, self.left_at), (self.entering, self.entered_at))
        )
        order = np.argsort(ends[self.first_rows])
        return ((before[k], after[k]) for k in order if len(before[k]) and len(after[k]))

    def weight_leaving(self, weights: Array) -> Array:
        return np.bincount(self.left_at, weights[self.leaving], len(self.first_rows))

    def weight_entering(self, weights: Array) -> Array:
        return np.bincount(self.entered_at, weights[self.entering], len(self.first_rows))
