"""The best estimates and their criterion, without the cost of a verdict."""

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Array, quiet
from ..coordinates import Model
from ..criteria.methods import values_at
from . import barrier, threshold
from .global_search import for_searching, global_minimum


def _with_threshold(model: Model, sample: Sample) -> tuple[Array, Array]:
    inner, smooth, corner, unbounded = threshold.local_optimum(model, sample)
    least, j = np.where(unbounded, -np.inf, smooth.value), inner.column
    estimates = inner.model.estimates(smooth.point)
    estimates[:, j] = inner.threshold(estimates[:, j])[0]
    if len(sets := np.flatnonzero(~np.isnan(corner))):
        own = model.for_sets(sets), sample.of_sets(sets)
        least[sets], rest = optimum(*threshold.from_threshold(*own, corner[sets, None]))
        estimates[sets] = np.insert(rest, j, corner[sets], axis=1)
    return least, estimates


@quiet
def optimum(model: Model, sample: Sample) -> tuple[Array, Array]:
    """For each data set, the least criterion and the free parameters there."""
    if not model.free:
        nothing = np.empty((sample.sets, 0))
        return values_at(model, sample, nothing), nothing
    model, sample = model.for_searching(), for_searching(model, sample)
    if threshold.has_free_threshold(model):
        return _with_threshold(model, sample)
    if (moving := barrier.movers(model, sample)).any():
        best, _, unbounded = barrier.local_optimum(model, sample, moving)
        return np.where(unbounded, -np.inf, best.value), model.estimates(best.point)
    best = global_minimum(model, sample)
    return best.value, model.estimates(best.point)
