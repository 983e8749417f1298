"""The average subject, on whom an effect is centred."""

import numpy as np

from ..numerics.arrays import Array
from .junctions import Junctions
from .sample import Sample


def average_subject(sample: Sample, matrix: Array) -> Array:
    """The weighted mean of the rows, which stays put if rows are cut into (entry, exit] pieces."""
    shares = np.array(sample.counts[0])
    if sample.entry is not None:
        cuts = Junctions.of(sample, matrix)
        twice = np.minimum(cuts.weight_leaving(shares), cuts.weight_entering(shares))
        shares -= np.bincount(cuts.first_rows, twice, len(shares))
    return (shares / shares.sum()) @ matrix
