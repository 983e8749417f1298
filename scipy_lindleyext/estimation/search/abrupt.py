"""The search where a law is almost cut off, as a generalised gamma law is at an extreme shape.

The cut acts as a threshold, and the likelihood gains as it closes in on the first or last time. So
in small samples a second maximum often lies there, behind a valley that no descent would cross.
"""

import numpy as np

from ...data.sample import Sample
from ...data.summaries import merged
from ...laws.blueprint import Role
from ...numerics.arrays import Array
from ...numerics.quadratic import Quadratic
from ..coordinates import Model
from ..criteria.likelihood import Criterion, Likelihood
from .descent import ROUGH
from .starts import on_the_extremes
from .valleys import unit_links, valley_floor, walk

_STILL_TO_GAIN = 0.5  # for each parameter, from the abrupt value to the limit; 0.1 is usual
_MOST_ROWS = 500  # a cut gains a few units at most, which more rows would outweigh
_GLANCE, _GLANCE_ERROR = 10, 0.02  # iterations, and what they may leave for each row
_WELL_BEYOND = 2.0  # in the link
_STEEP = 1e3  # a power of time at which the law is its limit, and so blind to the unit
_NEARLY_NIL = np.log([1e-4, 1e-5])  # powers that leave little to gain; the second may overflow
_ITERATIONS = 150  # a descent finds the foot of a cliff only by halving its steps


def _design_at(model: Model, sample: Sample, name: str, value: float) -> Array:
    points = np.hstack(on_the_extremes(model.fixing({name: value}), sample))
    return np.insert(points, model.free.index(name), model.domains[name].to_free(value), axis=2)


def abrupt_fits(criterion: Criterion, ceilings: Array) -> tuple[Array, Array]:
    """Rough fits at abrupt values that may lead under each data set's ceiling; and their sets."""
    model, sample = criterion.model, criterion.sample
    sets, starts, columns = np.arange(sample.sets), [], []
    for name, p in model.parameters.items() if len(model.slots) > 1 else ():
        for value in p.abrupt if name in model.free else ():
            points = _design_at(model, sample, name, value)
            starts.append(points[sets, criterion(points, sets).argmin(axis=1)])
            columns += [model.free.index(name)] * len(sets)
    owners = np.tile(sets, len(starts))
    if not starts:
        return np.empty((0, len(model.free))), owners

    def floor(runs: Array, points: Array, ceiling: Array | None, iterations: int) -> Quadratic:
        # With another parameter held too, the law might not be able to come near the data.
        held = None if model.restricted else unit_links(model)[columns][runs]
        expander = criterion.expander(owners[runs])
        return valley_floor(
            expander, points, held, ceiling=ceiling, tolerance=ROUGH, iterations=iterations
        )

    ceilings = ceilings[owners] + _STILL_TO_GAIN * len(model.free)
    iterations = _ITERATIONS
    if sample.rows > _MOST_ROWS:  # then a glance shows whether a cut can suit them at all
        ceilings, iterations = ceilings + _GLANCE_ERROR * sample.size, _GLANCE
    first = floor(np.arange(len(owners)), np.concatenate(starts), ceilings, iterations)
    points = first.point[near := np.flatnonzero(first.value <= ceilings)]
    return floor(near, points, None, _ITERATIONS).point if len(near) else points, owners[near]


def past(model: Model, points: Array) -> Array:
    """Which points lie well beyond the abrupt values of some parameter."""
    found = np.zeros(len(points), bool)
    for name, p in model.parameters.items():
        if p.abrupt and name in model.free:
            links = model.domains[name].to_free(np.array(p.abrupt, float))
            sizes = points[:, model.free.index(name), None] * np.sign(links)
            found |= sizes.max(axis=1) > np.abs(links).max() + _WELL_BEYOND
    return found


def _gain_in_unit(model: Model, sample: Sample, tiny: str, value: float, unit: float) -> float:
    """How far below `value` the criterion gets in this unit, as the power `tiny` vanishes."""
    value -= np.log(unit) * (sample.counts[0] @ sample.exact[0, :, 0])
    criterion = Likelihood(model, sample.moved(0.0, unit))
    points, owners = abrupt_fits(criterion, np.array([value]))
    if not len(owners):
        return 0.0
    start = points[criterion(points[:, None], owners).argmin()]
    normal = unit_links(model)[model.free.index(tiny)]
    ends = walk(criterion, start, normal, _NEARLY_NIL - start @ normal)
    powers = np.isin(model.free, model.blueprint.playing(Role.TIME_POWER))
    steep = model.estimates(ends)[:, powers].max(axis=1) > _STEEP
    return float(value - criterion(ends[None], owners[:1])[0, steep].min(initial=np.inf))


def beyond_doubles(model: Model, sample: Sample, value: float) -> tuple[float, float] | None:
    """For one data set: a time at which a cut would beat the criterion `value`, and by how much.

    With no scale, the rate θ of θxᵅ must place the cut, and overflows unless that is near 1. The
    limit itself is the same in any unit, so it can be fitted in one that suits it.
    """
    blueprint = model.blueprint
    free = [p for p in model.parameters.values() if p.name in model.free]
    roles = {p.role for p in free}
    tiny = next((p.name for p in free if p.abrupt and not p.reach), None)
    if tiny is None or Role.TIME_POWER not in roles or Role.SCALE in roles:
        return None
    if blueprint.dimension > 1 or blueprint.discrete or blueprint.has_ends or model.restricted:
        return None
    if not model.traits.likelihood or sample.rows > _MOST_ROWS:
        return None
    sample = merged(sample)
    times = sample.midpoints[0, :, 0]
    if times.min() < 1 < times.max():  # the limit may bend at 1, and then does depend on the unit
        return None
    # The margin keeps every time clear of that bend.
    for end, margin in (times.max(), 1.001), (times[times > 0].min(), 0.999):
        if (gain := _gain_in_unit(model, sample, tiny, value, end * margin)) > ROUGH:
            return end, gain
    return None
