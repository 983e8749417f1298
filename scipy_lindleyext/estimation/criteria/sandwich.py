"""The sandwich covariance of a likelihood fit to clustered rows, or rows with sampling weights.

It is B M B, where B is the model's covariance and M sums the outer product of each cluster's total
score (Liang and Zeger 1986). A row depends on the coefficients only through a few links, so those
are differenced, and a coefficient's score is its link's times its column.
"""

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Array
from ..coordinates import Model
from .likelihood import RowByRow

_STEP = 1e-5  # balances the rounding of a central difference against its truncation
_STEEP = 3e-3  # a change in one row's term beyond which truncation would show
_MOST_CUTS = 6  # each by 30, which takes the step down to rounding


def _link_scores(likelihood: RowByRow, point: Array, name: str, step: float) -> Array:
    """Each row's weighted slope in the link of one parameter; NaN if the rows have none."""
    model, first = likelihood.model, np.zeros(2, int)
    for _ in range(_MOST_CUTS):
        rises = np.zeros(likelihood.sample.rows)
        for block in likelihood.blocks:
            links = model.links(point[None], first[:1], block.designs)
            links[name] = links[name] + np.array([[-step], [step]])
            behind, ahead = likelihood.losses(links, block, first)
            rises[block.rows[0]] = behind - ahead
        # A steep law, or a threshold just below a failure, needs a shorter step.
        if np.all(np.abs(rises) < _STEEP * likelihood.sample.counts[0]):
            return rises / (2 * step)
        step /= 30
    return np.full(len(rises), np.nan)


def cluster_scores(model: Model, sample: Sample, point: Array, errors: Array) -> Array:
    """The total score of each cluster, in columns like the model's free parameters.

    `errors` are the links' standard errors, by which a location in large units gets a long step.
    """
    assert sample.cluster is not None
    likelihood, columns = RowByRow(model, sample), []
    for name, slot in model.slots.items():
        unit = model.units[name]  # the search counts a link in it, and the covariance does not
        if slot.free is None:
            step, factors = _STEP * np.fmax(errors[slot.span.start] / unit, 1), [1.0]
        else:
            step, factors = _STEP, [c for c, f in zip(sample.designs[name][0].T, slot.free) if f]
        if factors:
            scores = _link_scores(likelihood, point, name, step) / unit
            columns += [np.bincount(sample.cluster[0], scores * factor) for factor in factors]
    return np.array(columns).T


def sandwich(model: Model, sample: Sample, point: Array, bread: Array, lost: Array) -> Array:
    """The covariance of the links, from the model's, `bread`.

    Along a ridge the `lost` parameters still move with the others, so their scores count. One on
    an edge that the rows cannot cross is held there.
    """
    scores = cluster_scores(model, sample, point, np.sqrt(np.diag(bread)) * ~lost)
    scores[:, lost] = np.nan_to_num(scores[:, lost])
    influence = scores @ bread
    return influence.T @ influence
