"""The search where a law is almost cut off, as a generalised gamma law is at an extreme shape.

The cut acts as a threshold, and the likelihood gains as it closes in on the first or last time. So
in small samples a second maximum often lies there, behind a valley that no descent would cross.
"""

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Array
from ...numerics.quadratic import Quadratic
from ..coordinates import Model
from ..criteria.likelihood import Criterion
from .descent import ROUGH, improve
from .starts import on_the_extremes
from .valleys import unit_links, valley_floor

_STILL_TO_GAIN = 0.5  # for each parameter, from the abrupt value to the limit; 0.1 is usual
_ITERATIONS = 150  # a descent finds the foot of a cliff only by halving its steps


def _design_at(model: Model, sample: Sample, name: str, value: float) -> Array:
    points = np.hstack(on_the_extremes(model.fixing({name: value}), sample))
    return np.insert(points, model.free.index(name), model.domains[name].to_free(value), axis=2)


def abrupt_fits(criterion: Criterion, best: Array, depth: float = 0.0) -> tuple[Array, Array]:
    """Rough fits at abrupt values that may lead to within `depth` of `best`; and their sets."""
    model, sample = criterion.model, criterion.sample
    sets, starts, columns = np.arange(sample.sets), [], []
    for name, p in model.parameters.items() if len(model.slots) > 1 else ():
        for value in (-p.abrupt[0], p.abrupt[0]) if p.abrupt and name in model.free else ():
            points = _design_at(model, sample, name, value)
            starts.append(points[sets, criterion(points, sets).argmin(axis=1)])
            columns += [model.free.index(name)] * len(sets)
    owners = np.tile(sets, len(starts))
    if not starts:
        return np.empty((0, len(model.free))), owners

    def floor(runs: Array, points: Array, ceiling: Array | None = None) -> Quadratic:
        # With another parameter held too, the law might not be able to come near the data.
        held = None if model.restricted else unit_links(model)[columns][runs]
        expander = criterion.expander(owners[runs])
        return valley_floor(
            expander, points, held, ceiling=ceiling, tolerance=ROUGH, iterations=_ITERATIONS
        )

    ceilings = criterion(best[:, None], sets)[owners, 0] + depth + _STILL_TO_GAIN * len(model.free)
    first = floor(np.arange(len(owners)), np.concatenate(starts), ceilings)
    points = first.point[near := np.flatnonzero(first.value <= ceilings)]
    return floor(near, points).point if len(near) else points, owners[near]


def towards_cuts(criterion: Criterion, rough: Criterion, ends: Quadratic, gain: Array) -> None:
    """A second look, which changes `ends` and `gain`. `rough` may see a summary of the data."""
    starts, owners = abrupt_fits(rough, ends.point)
    if len(owners):
        improve(criterion, ends, gain, starts, owners)
