"""The global minimum of a criterion, for every data set of a sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..data.summaries import thinned
from ..numerics.arrays import Array
from ..numerics.newton import minimize
from ..numerics.quadratic import TOLERANCE, Quadratic, rounding_error
from .coordinates import Model
from .em import em_sweeps
from .likelihood import Criterion, Likelihood, ProfileLikelihood
from .methods import BY_LIKELIHOOD, BY_RANK, METHODS
from .starts import starting_points

_LARGE = 4000  # rows beyond which the search runs on a summary, and only the polish on all of them
_SOFT = 0.05  # a curvature that means a standard error of over 4 on the link scale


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
    # A run into a spike would outrun the proper optimum.
    racing = len(owners) > criterion.sample.sets and not criterion.model.blueprint.spike
    return minimize(
        criterion.expander(owners),
        starts,
        tolerance=tolerance,
        rivals=owners if racing else None,
    )


def _noise_matters(noise: Array, ends: Quadratic) -> Array:
    return noise > ends.resolution / 2


def _through_noise(criterion: Criterion, ends: Quadratic, gain: Array, sets: Array) -> None:
    """Go on with wider steps where rounding error, as in some of scipy's densities, has misled."""
    for _ in range(4):
        noise = rounding_error(criterion, ends.point, sets)
        noisy = np.flatnonzero(_noise_matters(noise, ends))
        if not len(noisy):
            return
        objective, near = (
            criterion.expander(sets[noisy]),
            ends.take(noisy),
        )
        near.noise[:] = 4 * noise[noisy]
        for _ in range(3):
            near = objective(near.point, np.arange(len(noisy)), near)
        near, gain[noisy] = minimize(objective, near.point, near=near)
        ends.put(noisy, near)
        gain[noisy] = np.maximum(gain[noisy], near.noise / 10)


def _mark_plateaus(criterion: Criterion, near: Quadratic) -> None:
    """Flatten the soft axes along which a descent, started a little way off, does not come back.

    A likelihood that nears its bound faster than exponentially looks like a shallow maximum.
    """
    sets, axes = np.nonzero(
        (near.curvatures < _SOFT) & ~near.flat & np.isfinite(near.value)[:, None]
    )
    for sign in (-1, 1) if len(sets) else ():
        reach = np.sqrt(2e-4 / near.curvatures[sets, axes]).clip(max=8)
        start = near.point[sets] + sign * reach[:, None] * near.axes[sets, :, axes]
        end = minimize(criterion.expander(sets), start, iterations=30)[0]
        stayed = np.linalg.norm(end.point - near.point[sets], axis=1) > reach / 2
        level = stayed & (end.value < near.value[sets] + 10 * near.resolution[sets])
        near.curvatures[sets[level], axes[level]], near.slopes[sets[level], axes[level]] = (
            0,
            -sign * TOLERANCE,
        )
        sets, axes = sets[~level], axes[~level]
        if not len(sets):
            return


def _summary(model: Model, sample: Sample) -> Sample:
    if model.method not in BY_RANK:
        return thinned(sample, 2400)
    ranks = ((np.arange(1000) + 0.5) * sample.rows / 1000).astype(int)
    return Sample.complete(np.sort(sample.lower, axis=1)[:, ranks])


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
    ends, gain, sets = ends.take(best), gain[best], owners[best]
    if scout is criterion or _noise_matters(rounding_error(scout, ends.point, sets), ends).any():
        _through_noise(criterion, ends, gain, sets)
    value[sets], found[sets] = ends.value, gain < np.maximum(1e-4, 1e-13 * np.abs(ends.value))
    point[sets] = (
        criterion.completed(ends.point, sets)
        if isinstance(criterion, ProfileLikelihood)
        else ends.point
    )
    suspect = ends.flat | (ends.curvatures < _SOFT) & (model.method in BY_LIKELIHOOD)
    if not (curvature or suspect.any() or model.beyond_walls(point).any()):
        return Minimum(point, value, found, None)
    whole, every = criterion_for(model, sample) if profiled else criterion, np.arange(sample.sets)
    near = ends
    if profiled or len(sets) < sample.sets:
        near = whole.expand(point, every, None)
        near.noise[sets] = ends.noise
        near = whole.expand(point, every, near)
    near = whole.expand(point, every, near, margin=300)
    if model.method in BY_LIKELIHOOD:
        _mark_plateaus(whole, near)
    return Minimum(point, value, found, near)


def cost_of_retreat(model: Model, sample: Sample, point: Array, share: float) -> float:
    """How much worse the criterion is with the coordinates at the walls cut to `share` of them."""
    walled = model.beyond_walls(point)
    inside = model.estimates(np.where(walled, np.clip(point, -640, 640) * share, point))
    bounded = np.array([model.domains[name].bounded for name in model.free])
    inside = np.where(bounded & walled, model.estimates(np.sign(point) * 28 * share), inside)
    held = {name: float(v) for name, v, wall in zip(model.free, inside, walled) if wall}
    criterion, first = criterion_for(model, sample), np.zeros(1, int)
    there = criterion(point[None, None], first)[0, 0]
    if len(held) == len(model.free):
        return float(criterion(model.coordinates(inside)[None, None], first)[0, 0] - there)
    rest = {name: float(v) for name, v in zip(model.free, inside) if name not in held}
    back = global_minimum(replace(model.fixing(held), start=rest), sample, curvature=False)
    return float(back.value[0] - there)
