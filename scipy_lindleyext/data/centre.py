"""The average subject, on whom an effect is centred."""

import numpy as np

from ..numerics.arrays import Array
from .sample import Sample


def _continued(sample: Sample, matrix: Array) -> tuple[Array, Array]:
    """Rows of covariates, and how much weight merely goes on from one row to the next at each.

    A row that enters at t continues one that was censored at t with the same covariates: the
    likelihood is that of the two joined. So the lesser of the weights that enter and that leave
    there has been counted twice.
    """
    assert sample.entry is not None
    entry, lower, weights = sample.entry[0], sample.lower[0], sample.counts[0]
    censored = (sample.upper[0] == np.inf).all(axis=1)
    lasting = ~censored | (lower > entry).any(axis=1)
    leaves = np.flatnonzero(censored & lasting & np.isin(lower[:, 0], entry[:, 0]))
    enters = np.flatnonzero(lasting & np.isin(entry[:, 0], lower[leaves, 0]))
    rows = np.r_[leaves, enters]
    keys = np.c_[np.r_[lower[leaves], entry[enters]], matrix[rows]] + 0.0  # no −0 among the bytes
    as_bytes = np.ascontiguousarray(keys).view(f"V{keys.itemsize * keys.shape[1]}").ravel()
    _, first, place = np.unique(as_bytes, return_index=True, return_inverse=True)
    leaving = np.bincount(place[: len(leaves)], weights[leaves], len(first))
    entering = np.bincount(place[len(leaves) :], weights[enters], len(first))
    return rows[first], np.minimum(leaving, entering)


def average_subject(sample: Sample, matrix: Array) -> Array:
    """The weighted mean of the rows, which stays put if rows are cut into (entry, exit] pieces."""
    shares = np.array(sample.counts[0])
    if sample.entry is not None:
        rows, twice = _continued(sample, matrix)
        shares -= np.bincount(rows, twice, len(shares))
    return (shares / shares.sum()) @ matrix
