"""The global minimum of a criterion, for every data set of a sample."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...data.summaries import binned, merged
from ...laws.blueprint import EDGE
from ...laws.derived.effects import EFFECT_ROLES, without_effects
from ...laws.law import Law
from ...numerics.arrays import Array
from ...numerics.newton import holding, minimize
from ...numerics.quadratic import TOLERANCE, Quadratic, rounding_error
from ..coordinates import Model
from ..criteria.concentrated import Concentrated
from ..criteria.em import em_sweeps
from ..criteria.likelihood import Criterion, Likelihood
from ..criteria.methods import concentrated, criterion_for
from .abrupt import abrupt_fits
from .descent import ROUGH, SETTLED, contenders, descend, improve, race, winners
from .limits import limit_models, on_the_way
from .nested import nested_models, start_from, starts_from_parts
from .second_looks import further_out, in_order, off_the_edges, other_separations, through_noise
from .starts import centre, is_small, starting_points
from .two_parts import TwoParts

_ROUGH_ITERATIONS = 12  # by scores; what is then left is a slow ridge, which needs the Hessian
_BOWL_ITERATIONS = 60  # a descent that takes longer is following a ridge
_SUMMARY = 2400  # rows; a sample of over twice as many is searched on a summary of this size
SUMMARY_ERROR = 4e-3  # for each row, a generous bound on how far a summary misjudges a maximum
_ROWS_A_COEFFICIENT = 50  # in a summary, so that it misses few of a category's levels


class Best(NamedTuple):
    """The best end of each data set's descents.

    `point` is in the whole model's coordinates. `near` is the local model of the criterion that was
    searched, which may have fewer, and `gain` is what it still expected. `narrower` is the
    least value met where a part of a mixture had collapsed, or −∞ if the whole law can.
    """

    point: Array
    value: Array
    gain: Array
    near: Quadratic
    criterion: Criterion
    narrower: Array | None = None


def for_searching(model: Model, sample: Sample) -> Sample:
    """The sample with equal rows counted once, if the method can weigh them."""
    return sample if model.traits.ranks or model.traits.moments else merged(sample)


def summary(model: Model, sample: Sample) -> Sample:
    """The sample itself, or a small one with nearly the same criterion."""
    # A regression has more starts and dearer steps, so a summary repays it sooner.
    dear = model.regressions and not model.unimodal(sample)
    most = min(_SUMMARY, max(sample.rows // 6, _SUMMARY // 4)) if dear else _SUMMARY
    size = max(most, _ROWS_A_COEFFICIENT * len(model.free))
    if sample.rows <= 2 * size or sample.sets > 1 or model.traits.moments:
        return sample
    if not model.traits.ranks:
        return binned(sample, size)
    ranks = ((np.arange(size // 2) + 0.5) * sample.rows / (size // 2)).astype(int)
    return Sample.complete(np.sort(sample.lower, axis=1)[:, ranks])


def _on_summary(
    criterion: Criterion, starts: Array, owners: Array, size: float
) -> tuple[Array, Array, Quadratic]:
    """The runs that the whole data might rank first, their data sets and their local models."""
    slack = 2 + SUMMARY_ERROR * size
    # Stop early, so that a ridge's slope can still be seen if the whole data turn it round.
    ends, gain = descend(criterion, starts, owners, ROUGH)
    kept = contenders(criterion, ends, gain, owners, slack)
    ends, owners = ends.take(kept), owners[kept]
    if (gain[kept] > ROUGH).any():  # a run that the race stopped may only be on the leader's way
        expander = criterion.expander(owners)
        ends, gain = minimize(expander, ends.point, tolerance=ROUGH, iterations=20, near=ends)
        kept = contenders(criterion, ends, gain, owners, slack)
        ends, owners = ends.take(kept), owners[kept]
    return ends.point, owners, ends


def _roughly(criterion: Criterion) -> bool:
    """Whether scores can stand in for the Hessian, and would save most of the work."""
    model = criterion.model
    if type(criterion) is not Likelihood or model.regressions or model.blueprint.affine:
        return False
    # Parts that start alike have the same scores, which cannot tell them apart.
    return len(model.free) >= 3 and not (model.local or model.blueprint.parts)


def _switched_off(criterion: Criterion) -> tuple[Array, Array]:
    """Rough fits with each inner construction undone, where no nested family stands for that."""
    model, sample = criterion.model, criterion.sample
    family = without_effects(model.blueprint)
    outermost = family.added if family.sources else ()
    # A power that is profiled out is searched in full, and an effect is off at every start.
    neutral = {
        p.name: link
        for p in map(model.blueprint.__getitem__, model.searched)
        if p.neutral is not None
        and p.name not in [each.name for each in outermost]
        and p.role not in EFFECT_ROLES
        and np.isfinite(link := p.domain.to_free(p.neutral))
    }
    dimension, owners = len(model.free), np.tile(np.arange(sample.sets), len(neutral))
    if not neutral:
        return np.empty((0, dimension)), owners
    middle, starts, normals = centre(model, sample), [], []
    for name, link in neutral.items():
        held = np.zeros(dimension)
        held[model.slots[name].span] = 1
        links = dict.fromkeys(model.slots, np.full((sample.sets, 1), link))
        starts.append(np.where(held, model.constant(links)[:, 0], middle))
        normals.append(np.broadcast_to(np.diag(held), (sample.sets, dimension, dimension)))
    expander = holding(criterion.expander(owners), np.concatenate(normals))
    ends = minimize(expander, np.concatenate(starts), tolerance=ROUGH, iterations=20)[0]
    return ends.point, owners


def _best_point(model: Model, sample: Sample) -> Array:
    return global_minimum(model, sample).point


def _towards_limits(model: Model, sample: Sample) -> list[tuple[Array, Array]]:
    """For each limit family with a known approach: points on the way to its fit, and its value."""
    found = []
    approachable = tuple(limit for limit in model.blueprint.limits if limit.approach)
    narrowed = replace(model, blueprint=replace(model.blueprint, limits=approachable))
    for limit, _, limiting in limit_models(narrowed, sample):
        best = global_minimum(limiting, sample)
        values = dict(zip(limiting.free, limiting.estimates(best.point).T))
        found.append((on_the_way(model, limit, values), best.value))
    return found


def all_starts(
    model: Model, criterion: Criterion
) -> tuple[Array, Array, list[tuple[Array, Array]]]:
    """The starts and their data sets; and for each limit, those on the way and its value."""
    sample, sets = criterion.sample, np.arange(criterion.sample.sets)
    groups, limits = [starting_points(criterion)], []
    # Along a single coordinate, the design is a scan that passes every special case.
    if len(criterion.model.slots) > 1 and not (model.local or model.unimodal(sample)):
        # With many rows and one shape, the design's start at its neutral value is enough.
        if is_small(sample) or len(model.slots) - len(model.blueprint.playing(*EFFECT_ROLES)) > 2:
            groups.append(_switched_off(criterion))
        if not model.traits.moments:
            searched = [model.free.index(name) for name in criterion.model.free]
            limits = [(way[:, searched], value) for way, value in _towards_limits(model, sample)]
            groups += [(way, sets) for way, _ in limits]
            for nested in nested_models(model, sample):
                # A power that is profiled out is already at its best, and so no worse than at 1.
                if nested.model.free != criterion.model.free:
                    groups.append((start_from(model, nested, _best_point)[:, searched], sets))
            for points in starts_from_parts(model, sample, _best_point):
                groups.append(
                    (np.concatenate(points)[:, searched], np.repeat(sets, points.shape[1]))
                )
    starts, owners = (np.concatenate(part) for part in zip(*groups))
    return starts, owners, limits


def _completed(criterion: Criterion, ends: Quadratic) -> Array:
    if not isinstance(criterion, Concentrated):
        return ends.point.copy()
    whole = criterion.completed(ends.point, np.arange(len(ends.point)))
    return whole if np.isfinite(whole).all() else np.nan_to_num(whole, neginf=-2 * EDGE)


def _towards_cuts(
    model: Model, small: Sample, criterion: Criterion, ends: Quadratic, gain: Array
) -> None:
    """A second look, with starts from a summary of the data. `criterion` may lack some powers."""
    if any(p.abrupt for p in model.parameters.values()):
        rough, sets = criterion_for(model, small), np.arange(len(gain))
        starts, owners = abrupt_fits(rough, rough(_completed(criterion, ends)[:, None], sets)[:, 0])
        searched = [model.free.index(name) for name in criterion.model.free]
        if len(owners):
            improve(criterion, ends, gain, starts[:, searched], owners)


def _may_be_noisy(model: Model, sample: Sample) -> bool:
    """Whether rounding can show even at a well-curved minimum: in a difference, or others' code."""
    law = model.blueprint.example
    return not isinstance(law, Law) or law.underflows or sample.entry is not None


def local_minimum(model: Model, sample: Sample) -> Best | None:
    """For one data set whose criterion has no bound: the lowest bowl, if it beats every start."""
    criterion = criterion_for(model, sample)
    starts, owners, _ = all_starts(model, criterion)
    ends, gain = minimize(criterion.expander(owners), starts, iterations=_BOWL_ITERATIONS)
    proper = (gain < SETTLED) & ~ends.flat.any(axis=1)
    proper &= ends.value <= criterion(starts[:, None], owners).min()
    if not proper.any():
        return None
    best = np.argsort(np.where(proper, ends.value, np.inf))[:1]
    ends = ends.take(best)
    in_order(criterion, ends)
    unbounded = np.array([-np.inf])
    return Best(ends.point.copy(), ends.value.copy(), gain[best], ends, criterion, unbounded)


def global_minimum(model: Model, sample: Sample) -> Best:
    for nested in nested_models(model, sample) if model.fixed else ():
        if nested.same:  # what is held undoes a construction, so the simpler search is the same
            return global_minimum(replace(nested.model, start=model.start), nested.sample)
    if (known := model.closed_fit(sample)) is not None:
        criterion = criterion_for(model, sample)
        ends = criterion.expand(model.coordinates(known), np.arange(sample.sets), None)
        return Best(ends.point.copy(), ends.value.copy(), np.zeros(sample.sets), ends, criterion)

    def criterion_of(rows: Sample) -> Criterion:
        return concentrated(model, rows) or criterion_for(model, rows)

    criterion, small = criterion_of(sample), summary(model, sample)
    near: Quadratic | None = None
    on_summary = criterion if small is sample else criterion_of(small)
    starts, owners, limits = all_starts(model, on_summary)
    if model.traits.sweeps:
        assert isinstance(on_summary, Likelihood)
        starts = em_sweeps(on_summary, starts, owners)
    if _roughly(on_summary):
        assert isinstance(on_summary, Likelihood)
        scores = on_summary.by_scores
        rough, gain = minimize(
            lambda point, runs, near: scores(point, owners[runs], near),
            starts,
            tolerance=ROUGH,
            iterations=_ROUGH_ITERATIONS,
            **race(on_summary, owners),
        )
        kept = contenders(on_summary, rough, gain, owners, 1.0)
        starts, owners = rough.point[kept], owners[kept]
    if small is not sample:
        starts, owners, near = _on_summary(on_summary, starts, owners, sample.size)
    ends, gain = descend(criterion, starts, owners, near=near)
    best, sets = winners(criterion, ends, gain, owners), np.arange(sample.sets)
    narrower, parts = np.full(sample.sets, np.inf), TwoParts(criterion.model, sample)
    if parts.may_collapse:
        collapsed = parts.collapsed(ends.point, owners)
        np.minimum.at(narrower, owners[collapsed], ends.value[collapsed])
    ends, gain = ends.take(best), gain[best]
    off_the_edges(criterion, ends, gain)
    other_separations(criterion, ends, gain)
    further_out(criterion, ends, gain)
    _towards_cuts(model, small, criterion, ends, gain)
    for way, value in limits if small is sample else ():
        # The supremum is a limit's even if the range of doubles ends before this optimum is passed.
        inside = ~model.saturated(_completed(criterion, ends)).any(axis=1)
        if len(beaten := np.flatnonzero(inside & (value < ends.value - SETTLED))):
            further, gain[beaten] = minimize(criterion.expander(beaten), way[beaten])
            ends.put(beaten, further)
    clean = not (ends.flat.any() or (gain > TOLERANCE).any() or _may_be_noisy(model, sample))
    if not clean and (
        small is sample
        or (rounding_error(on_summary, ends.point, sets) > ends.resolution / 2).any()
    ):
        through_noise(criterion, ends, gain)
    in_order(criterion, ends)
    return Best(_completed(criterion, ends), ends.value.copy(), gain, ends, criterion, narrower)
