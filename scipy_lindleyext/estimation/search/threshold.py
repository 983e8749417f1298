"""The search for a threshold that all rows share, which must stay below the first failure.

The likelihood may grow without bound as the threshold nears it, whatever the data. As Smith (1985)
showed, the estimate to use is then a local maximum, so the profile is scanned for one. It may
lie in a corner, where the threshold meets the start of a row's interval. An end of the support that
differs between rows has no single profile to scan, and is left to `barrier`.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import HALF_LINE, POSITIVE, REAL, Domain, Parameter, Role
from ...numerics.arrays import Array, Real
from ...numerics.newton import minimize
from ..coordinates import Model
from ..criteria.methods import criterion_for, values_at
from .descent import DISTINCTLY, SETTLED
from .global_search import Best, global_minimum, summary
from .starts import local_minima

_CEILING, _CLOSEST = "first failure", "least gap"
# Logs of the gap, in units of the data's spread. The first two show whether there is a bound.
_GAPS = np.r_[
    -24, -20, -16, -13, np.arange(-11, -5, 0.5), np.arange(-5, 1, 0.25), np.arange(1, 5.1, 0.5)
]
_MOST_CORNERS = 8  # the nearest to the optimum; the scan sees the shape beyond them
_NUDGE = 1e-6  # of the gap: too short for a smooth maximum to show, and far above rounding
_SHARE = Domain(0.0, 1.0, (True, False))


def has_free_threshold(model: Model) -> bool:
    """Whether a free parameter is itself where the support starts, in every row."""
    blueprint, name = model.blueprint, model.blueprint.threshold
    if name not in model.free or model.traits.moments or blueprint.discrete:
        return False
    alone = len(blueprint.playing(Role.THRESHOLD)) == blueprint.dimension == 1
    values: dict[str, Real] = {**blueprint.typical(), str(name): 1.5}
    for p in blueprint.parameters:
        held = [model.fixed.get(key, np.nan) for key in model.names_under(p.name)]
        if p.name in model.fixed:
            values[p.name] = np.asarray(model.fixed[p.name], float)
        elif not any(map(np.any, held)):  # every coefficient is held at 0
            values[p.name] = p.domain.from_free(np.zeros(()))
    return (
        alone
        and blueprint.bounds == HALF_LINE
        and bool(np.all(blueprint.build(**values).support[0] == 1.5))
    )


def first_failure(sample: Sample) -> Array:
    """For each data set, the least time by which something is known to have failed."""
    return np.where(sample.counts > 0, sample.upper[..., 0], np.inf).min(axis=1)


class Reparametrised(NamedTuple):
    """A model whose threshold is a share of the first failure, or its distance below that."""

    model: Model
    column: int
    ceiling: Array
    by_share: bool

    @classmethod
    def of(cls, model: Model, sample: Sample, closest: Real = 0.0) -> "Reparametrised":
        """Nearer to the first failure than `closest` the law is NaN, which bars a spike."""
        blueprint, name = model.blueprint, model.blueprint.threshold
        assert name is not None
        by_share, ceiling = blueprint[name].domain != REAL, first_failure(sample)

        def build(**values: Real) -> object:
            top, least, own = values.pop(_CEILING), values.pop(_CLOSEST), values[name]
            start = top * own if by_share else top - 1 / own
            return blueprint.build(**{**values, name: np.where(top - start < least, np.nan, start)})

        nearness = Parameter(name, _SHARE if by_share else POSITIVE, role=Role.THRESHOLD)
        parameters = [nearness if p.name == name else p for p in blueprint.parameters]
        inner = replace(
            blueprint,
            parameters=(*parameters, Parameter(_CEILING), Parameter(_CLOSEST)),
            build=build,
        )
        fixed = {**model.fixed, _CEILING: ceiling, _CLOSEST: closest}
        inner_model = replace(model, blueprint=inner, fixed=fixed, start={})
        return cls(inner_model, model.free.index(name), ceiling, by_share)

    def link(self, gap: Array) -> Array:
        return np.log(self.ceiling[:, None] / gap - 1) if self.by_share else -np.log(gap)

    def threshold(self, nearness: Array) -> tuple[Array, Array]:
        """Its value, and the derivative of its own link with respect to that of `nearness`."""
        if self.by_share:
            return self.ceiling * nearness, 1 - nearness
        return self.ceiling - 1 / nearness, 1 / nearness


def scanned_gaps(model: Model, sample: Sample) -> Array:
    """Distances below the first failure, rising along a line for each data set."""
    first = first_failure(sample)[:, None]
    spread = np.median(np.abs(sample.midpoints[..., 0] - first), axis=1, keepdims=True)
    gaps = np.where(spread > 0, spread, first) * np.exp(_GAPS)
    if model.domains[str(model.blueprint.threshold)] != REAL:
        gaps = np.minimum(gaps, first)
        gaps[:, -1:] = first
    return gaps


def from_threshold(model: Model, sample: Sample, values: Array) -> tuple[Model, Sample]:
    """A data set for each of `values`, (sets, ·), with times that count from it."""
    owners = np.repeat(np.arange(sample.sets), values.shape[1])
    parameters = [
        replace(p, role=None) if p.role is Role.THRESHOLD else p for p in model.blueprint.parameters
    ]
    plain = replace(
        model.for_sets(owners), blueprint=replace(model.blueprint, parameters=tuple(parameters))
    )
    moved = sample.of_sets(owners).moved(values.reshape(-1, 1, 1))
    return plain.fixing({str(model.blueprint.threshold): 0.0}), moved


def held(model: Model, sample: Sample, values: Array) -> tuple[Model, Array, Array]:
    """The model of the other parameters, with its optimum and criterion at each of `values`."""
    model, sample = from_threshold(model, sample, values)
    if model.free:
        points, least = global_minimum(model, sample)[:2]
    else:
        points = np.empty((values.size, 0))
        least = values_at(model, sample, points)
    return model, points.reshape(*values.shape, -1), least.reshape(values.shape)


def unbounded(sample: Sample, values: Array) -> Array:
    """Whether a profile along the scanned gaps is still growing, as only a density can."""
    at_first = sample.exact[..., 0] & (sample.lower[..., 0] == first_failure(sample)[:, None])
    return at_first.any(axis=1) & ~(values[:, 1] - values[:, 0] < DISTINCTLY)


def _best_local_start(model: Model, sample: Sample) -> tuple[Reparametrised, Array, Array]:
    """The model to descend in, a start by each profile's best local optimum, and if it has one."""
    gaps, sets = scanned_gaps(model, sample), np.arange(sample.sets)
    _, points, values = held(model, summary(model, sample), first_failure(sample)[:, None] - gaps)
    # Gaps that were cut to the first failure repeat, and only the first of them can count.
    local, spiked = local_minima(values), unbounded(sample, values)
    local[:, 0] &= ~spiked
    best = np.where(local, values, np.inf).argmin(axis=1)
    # A shallow optimum is easily stepped over, so the way is barred at the pass into the spike.
    worst = np.where(np.arange(gaps.shape[1]) < best[:, None], values, -np.inf).argmax(axis=1)
    inner = Reparametrised.of(model, sample, np.where(spiked, gaps[sets, worst], 0.0))
    links = np.nan_to_num(inner.link(gaps)[sets, best], neginf=-12.0)
    return inner, np.insert(points[sets, best], inner.column, links, axis=1), local[sets, best]


def corners(model: Model, sample: Sample, around: Array) -> Array:
    """The recorded times below the first failure that are nearest `around`; NaN pads the lines."""
    least = model.domains[str(model.blueprint.threshold)].lower
    times = np.sort(np.where(sample.counts > 0, sample.lower[..., 0], np.inf), axis=1)
    inside = (times > least) & (times < first_failure(sample)[:, None])
    inside[:, 1:] &= times[:, 1:] > times[:, :-1]
    times = np.where(inside, times, np.nan)
    nearest = np.argsort(np.abs(times - around[:, None]), axis=1)
    return np.take_along_axis(times, nearest[:, : min(inside.sum(axis=1).max(), _MOST_CORNERS)], 1)


def _best_corner(model: Model, sample: Sample, around: Array, reached: Array) -> Array:
    """A corner at which the criterion has a minimum as good as `reached`; NaN if there is none."""
    places = corners(model, sample, around)
    if not places.size:
        return np.full(sample.sets, np.nan)
    times = np.where(np.isnan(places), around[:, None], places)
    _, points, values = held(model, sample, times)
    good = ~np.isnan(places) & (values < reached[:, None] + SETTLED / 100)
    for sign in (-1, 1):
        nudged = times + sign * _NUDGE * (first_failure(sample)[:, None] - times)
        beside = values_at(*from_threshold(model, sample, nudged), points.reshape(times.size, -1))
        good &= beside.reshape(times.shape) > values + SETTLED * _NUDGE
    best = np.where(good, values, np.inf).argmin(axis=1)
    return np.where(good.any(axis=1), places[np.arange(sample.sets), best], np.nan)


class LocalOptimum(NamedTuple):
    """For each data set. Where `corner` is a number, the optimum has the threshold there."""

    inner: Reparametrised
    smooth: Best  # in the coordinates of `inner`; its value is ∞ in a corner, or with no bound
    corner: Array
    unbounded: Array


def local_optimum(model: Model, sample: Sample) -> LocalOptimum:
    inner, starts, bounded = _best_local_start(model, sample)
    criterion = criterion_for(inner.model, sample)
    near, gain = minimize(criterion.expander(np.arange(sample.sets)), starts)
    near.value[~bounded] = np.inf
    reached = inner.threshold(inner.model.estimates(near.point)[:, inner.column])[0]
    corner = _best_corner(model, sample, reached, near.value)
    elsewhere = ~bounded | ~np.isnan(corner)
    gain[elsewhere], near.value[elsewhere] = 0.0, np.inf
    smooth = Best(near.point.copy(), near.value.copy(), gain, near, criterion)
    return LocalOptimum(inner, smooth, corner, ~bounded & np.isnan(corner))
