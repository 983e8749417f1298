"""The global minimum of a criterion, for every data set of a sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array
from ..numerics.newton import TOLERANCE, Quadratic, expand, minimize
from .em import em_sweeps
from .likelihood import Criterion, Likelihood, ProfileLikelihood
from .methods import BY_RANK, METHODS
from .model import Model
from .sample import Sample
from .starts import starting_points

_LARGE = 4000  # rows beyond which the search runs on a summary, and only the polish on all of them


class Minimum(NamedTuple):
    """`near` is the criterion's local model, or None if it was not needed."""

    point: Array
    value: Array
    found: Array
    near: Quadratic | None


def criterion_for(model: Model, sample: Sample) -> Criterion:
    return METHODS[model.method].criterion(model, sample)


def _descend(
    criterion: Criterion, starts: Array, owners: Array, tolerance: float = TOLERANCE
) -> tuple[Quadratic, Array]:
    return minimize(
        lambda points, runs: criterion(points, owners[runs]),
        starts,
        tolerance=tolerance,
        rivals=owners
        if len(owners) > criterion.sample.sets and not criterion.model.blueprint.spike
        else None,
    )


def _summary(model: Model, sample: Sample) -> Sample:
    if model.method not in BY_RANK:
        return sample.thinned()
    ranks = ((np.arange(1000) + 0.5) * sample.rows / 1000).astype(int)
    return Sample.complete(np.sort(sample.values, axis=1)[:, ranks])


def _contenders(ends: Quadratic, size: float) -> Array:
    """The distinct minima of a summary that the whole data might rank first."""
    kept: list[Array] = []
    for run in np.argsort(ends.value):
        close = ends.value[run] <= ends.value.min() + 2 + 2e-3 * size
        if close and all(np.abs(ends.point[run] - point).max() > 0.5 for point in kept):
            kept.append(ends.point[run])
    return np.array(kept[:3])


def _winners(model: Model, ends: Quadratic, gain: Array, owners: Array) -> Array:
    """The best run of each data set that has any."""
    # Of two runs that agree, prefer the one that has settled.
    score = ends.value + np.minimum(gain, 1e-5)
    spiked = np.zeros(len(score), bool)
    if model.blueprint.spike in model.free:
        spiked = model.beyond_walls(ends.point)[:, model.free.index(model.blueprint.spike)] | (
            gain > 1e-4
        )
    order = np.lexsort((score, spiked, owners))
    return order[np.r_[True, np.diff(owners[order]) > 0]]


def global_minimum(model: Model, sample: Sample, curvature: bool) -> Minimum:
    profiled = model.method == "mle" and ProfileLikelihood.applies(model, sample)
    make = ProfileLikelihood if profiled else criterion_for
    criterion = scout = make(model, sample)
    if sample.rows > _LARGE and sample.sets == 1 and model.method != "mm":
        scout = make(model, _summary(model, sample))
    starts, owners = starting_points(scout)
    point = np.zeros((sample.sets, len(model.free)))
    value, found = np.full(sample.sets, np.inf), np.zeros(sample.sets, bool)
    if not len(starts):
        return Minimum(point, value, found, None)
    if model.method == "em":
        assert isinstance(scout, Likelihood)
        starts = em_sweeps(scout, starts, owners)
    if scout is not criterion:
        # Stop early, so that a ridge's slope can still be seen if the whole data turn it round.
        starts = _contenders(_descend(scout, starts, owners, 1e-2)[0], sample.size)
        owners = np.zeros(len(starts), int)
    ends, gain = _descend(criterion, starts, owners)
    best = _winners(criterion.model, ends, gain, owners)
    ends, sets = ends.take(best), owners[best]
    value[sets], found[sets] = ends.value, gain[best] < 1e-4
    point[sets] = (
        criterion.completed(ends.point, sets)
        if isinstance(criterion, ProfileLikelihood)
        else ends.point
    )
    if not (curvature or ends.flat.any() or model.beyond_walls(point).any()):
        return Minimum(point, value, found, None)
    whole, every = criterion_for(model, sample) if profiled else criterion, np.arange(sample.sets)
    near = ends
    if profiled or len(sets) < sample.sets:
        near = expand(whole, point, every, expand(whole, point, every, None))
    near = expand(whole, point, every, near, margin=300)
    return Minimum(point, value, found, near)


def cost_of_retreat(model: Model, sample: Sample, point: Array) -> float:
    """How much worse the criterion is with the coordinates at the walls brought halfway back.

    Where it approaches its bound as 1/log of a parameter, this is also how far it still has to go.
    """
    walled = model.beyond_walls(point)
    halfway = model.estimates(np.where(walled, np.clip(point, -640, 640) / 2, point))
    bounded = np.array([model.domains[name].bounded for name in model.free])
    halfway = np.where(bounded & walled, model.estimates(np.sign(point) * 14.0), halfway)
    held = {name: float(v) for name, v, wall in zip(model.free, halfway, walled) if wall}
    criterion, first = criterion_for(model, sample), np.zeros(1, int)
    there = criterion(point[None, None], first)[0, 0]
    if len(held) == len(model.free):
        return float(criterion(model.coordinates(halfway)[None, None], first)[0, 0] - there)
    rest = {name: float(v) for name, v in zip(model.free, halfway) if name not in held}
    back = global_minimum(replace(model.fixing(held), start=rest), sample, curvature=False)
    return float(back.value[0] - there)
