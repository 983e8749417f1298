"""The best estimates and their criterion, without the cost of a verdict."""

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Array, quiet
from ..coordinates import Model
from ..criteria.methods import values_at
from . import threshold
from .global_search import for_searching, global_minimum


@quiet
def optimum(model: Model, sample: Sample) -> tuple[Array, Array]:
    """For each data set, the least criterion and the free parameters there."""
    if not model.free:
        nothing = np.empty((sample.sets, 0))
        return values_at(model, sample, nothing), nothing
    sample = for_searching(model, sample)
    if threshold.has_free_threshold(model):
        from ..verdict.point_estimates import solve

        solution = solve(model, sample)
        return solution.objective, solution.estimates
    best = global_minimum(model, sample)
    return best.value, model.estimates(best.point)
