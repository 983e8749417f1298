"""The global minimum of a criterion, for every data set of a sample."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...data.sample import Sample
from ...data.summaries import binned, merged
from ...laws.blueprint import EDGE, Role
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
from .limits import limit_models
from .nested import nested_models, start_from, starts_from_parts
from .separation import separations
from .starts import centre, is_small, starting_points
from .two_parts import TwoParts
from .valleys import walk

SETTLED = 1e-4  # a descent that expects to gain less has arrived
DISTINCTLY = 10 * SETTLED  # a difference that two settled descents cannot leave between them
ROUGH = 1e-2  # the tolerance of a descent that only provides a start
_SEPARATED = 8.0  # a typical logit of this size leaves few rows between the ends
_FAR_LINKS = np.array([3.0, 12.0, 48.0])  # shifts that a baseline must make up for under separation
_MOST_WALKED = 1e7  # rows × parameters², beyond which following a separation takes many seconds
_MOST_CONTENDERS, _DISTINCT = 4, 0.5  # the latter is a distance in the links
_ROUGH_ITERATIONS = 12  # by scores; what is then left is a slow ridge, which needs the Hessian
_SUMMARY = 2400  # rows; a sample of over twice as many is searched on a summary of this size
SUMMARY_ERROR = 4e-3  # for each row, a generous bound on how far a summary misjudges a maximum
_ROWS_A_COEFFICIENT = 50  # in a summary, so that it misses few of a category's levels


class Best(NamedTuple):
    """The best end of each data set's descents.

    `point` is in the whole model's coordinates. `near` is the local model of the criterion that was
    searched, which may have fewer, and `gain` is what it still expected. `narrower` is the
    least value met where a part of a mixture had collapsed.
    """

    point: Array
    value: Array
    gain: Array
    near: Quadratic
    criterion: Criterion
    narrower: Array | None = None


def _has_threshold(model: Model) -> bool:
    return any(name in model.slots for name in model.blueprint.playing(Role.THRESHOLD))


def _race(criterion: Criterion, owners: Array) -> dict[str, Any]:
    """How runs may stop each other. One into a spike must not outrun the proper optimum."""
    model, parts = criterion.model, TwoParts(criterion.model, criterion.sample)
    racing = len(owners) > criterion.sample.sets and not _has_threshold(model)
    return {
        "rivals": owners if racing else None,
        "improper": (lambda points, runs: parts.collapsed(points, owners[runs]))
        if parts.may_collapse
        else None,
    }


def _descend(
    criterion: Criterion,
    starts: Array,
    owners: Array,
    tolerance: float = TOLERANCE,
    near: Quadratic | None = None,
) -> tuple[Quadratic, Array]:
    ends, gain = minimize(
        criterion.expander(owners),
        starts,
        tolerance=tolerance,
        near=near,
        leverage=criterion.leverage,
        **_race(criterion, owners),
    )
    # A run may have been stopped by a leader that collapsed later. The race goes on without those.
    collapsed = TwoParts(criterion.model, criterion.sample).collapsed(ends.point, owners)
    if collapsed.any() and len(
        rest := np.flatnonzero(~collapsed & np.isin(owners, owners[collapsed]))
    ):
        more = ends.point[rest], owners[rest], tolerance, ends.take(rest)
        further, gain[rest] = _descend(criterion, *more)
        ends.put(rest, further)
    return ends, gain


def _through_noise(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
    """Go on with wider steps where rounding error, as in some of scipy's densities, has misled."""
    for _ in range(4):
        noise = rounding_error(criterion, ends.point, np.arange(len(gain)))
        noisy = np.flatnonzero(noise > ends.resolution / 2)
        if not len(noisy):
            return
        expander, near = criterion.expander(noisy), ends.take(noisy)
        near.noise[:] = 4 * noise[noisy]
        for _ in range(3):
            near = expander(near.point, np.arange(len(noisy)), near)
        near, left = minimize(expander, near.point, near=near)
        kept = near.value < np.inf  # else the wider steps have left the range of doubles
        ends.put(noisy[kept], near.take(kept))
        gain[noisy] = np.maximum(np.where(kept, left, gain[noisy]), near.noise / 10)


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


def _contenders(
    criterion: Criterion, ends: Quadratic, gain: Array, owners: Array, slack: float
) -> Array:
    """The runs of a rough search, a few for each data set, that a full one might rank first."""
    collapsed = TwoParts(criterion.model, criterion.sample).collapsed(ends.point, owners)
    order = np.lexsort((ends.value, collapsed, owners))
    owners, leading = owners[order], np.r_[True, np.diff(owners[order]) > 0]
    values, points = ends.value[order], ends.point[order]
    open_ = values - 10 * gain[order] <= values[leading][owners] + slack
    kept = []
    for _ in range(_MOST_CONTENDERS):
        kept.append(np.flatnonzero(leading))
        latest = np.full((owners[-1] + 1, points.shape[1]), np.inf)
        latest[owners[leading]] = points[leading]
        open_ &= np.abs(points - latest[owners]).max(axis=1) > _DISTINCT
        left = np.flatnonzero(open_)
        leading = np.zeros(len(order), bool)
        leading[left[np.diff(owners[left], prepend=-1) > 0]] = True
    return order[np.concatenate(kept)]


def _on_summary(
    criterion: Criterion, starts: Array, owners: Array, size: float
) -> tuple[Array, Array, Quadratic]:
    """The runs that the whole data might rank first, their data sets and their local models."""
    slack = 2 + SUMMARY_ERROR * size
    # Stop early, so that a ridge's slope can still be seen if the whole data turn it round.
    ends, gain = _descend(criterion, starts, owners, ROUGH)
    kept = _contenders(criterion, ends, gain, owners, slack)
    ends, owners = ends.take(kept), owners[kept]
    if (gain[kept] > ROUGH).any():  # a run that the race stopped may only be on the leader's way
        expander = criterion.expander(owners)
        ends, gain = minimize(expander, ends.point, tolerance=ROUGH, iterations=20, near=ends)
        kept = _contenders(criterion, ends, gain, owners, slack)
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
        assert limit.approach is not None
        best = global_minimum(limiting, sample)
        values = dict(zip(limiting.free, limiting.estimates(best.point).T))
        way = limit.approach(**{k: v for k, v in values.items() if k in limiting.blueprint.names})
        own = dict(zip(model.blueprint.names, way))
        estimates = np.stack([(values | own)[name] + 0 * best.value for name in model.free], axis=1)
        found.append((np.nan_to_num(model.coordinates(estimates)), best.value))
    return found


def _starts(model: Model, criterion: Criterion) -> tuple[Array, Array, list[tuple[Array, Array]]]:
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


def _winners(criterion: Criterion, ends: Quadratic, gain: Array, owners: Array) -> Array:
    """The best run of each data set."""
    if len(owners) == 1:
        return np.zeros(1, int)
    # Of two runs that agree, prefer the one that has settled, and then the one on an edge.
    parts = TwoParts(criterion.model, criterion.sample)
    edges = (np.abs(ends.point) > EDGE).sum(axis=1) + parts.alone(ends.point, owners)
    score = ends.value + np.minimum(gain, SETTLED / 10) - 10 * ends.resolution.min() * edges
    spiked = (gain > SETTLED) & _has_threshold(criterion.model)
    spiked |= parts.collapsed(ends.point, owners)
    order = np.lexsort((score, spiked, owners))
    return order[np.r_[True, np.diff(owners[order]) > 0]]


def _improve(
    criterion: Criterion, ends: Quadratic, gain: Array, starts: Array, owners: Array
) -> None:
    """Descend from further starts, and keep what is better."""
    again, left = _descend(criterion, starts, owners)
    best = _winners(criterion, again, left, owners)
    collapsed = TwoParts(criterion.model, criterion.sample).collapsed(again.point, owners)
    best = best[(again.value < ends.value[owners])[best] & ~collapsed[best]]
    ends.put(owners[best], again.take(best))
    gain[owners[best]] = left[best]


def _off_the_edges(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
    """A descent on a closed edge cannot feel the inside. Start again where that is better."""
    sets, held = np.nonzero(np.abs(ends.point) > EDGE)
    if not len(sets):
        return
    trials = np.repeat(ends.point[sets, None], 6, axis=1)
    inside = centre(criterion.model, criterion.sample)[sets, held, None]
    trials[np.arange(len(sets)), :, held] = inside + np.outer(
        np.sign(ends.point[sets, held]), np.arange(0, 18, 3)
    )
    values = criterion(trials, sets)
    better = np.flatnonzero(values.min(axis=1) < (ends.value - 10 * ends.resolution)[sets])
    if len(better):
        _improve(criterion, ends, gain, trials[better, values[better].argmin(axis=1)], sets[better])


def _other_separations(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
    """Huge coefficients on a bounded parameter split the rows in two, and each split is a maximum.

    Try planes at random about the one that was found.
    """
    model = criterion.model
    for name in (name for name in model.regressions if model.blueprint[name].domain.bounded):
        span = model.slots[name].span
        sizes = np.linalg.norm(ends.point[:, span], axis=1)
        if not len(sets := np.flatnonzero(sizes > _SEPARATED)):
            continue
        noise = np.random.default_rng(0).normal(size=(256, span.stop - span.start))
        noise *= np.geomspace(0.05, 2, 256)[:, None] / np.sqrt(noise.shape[1])
        trials = np.repeat(ends.point[sets, None], 256, axis=1)
        trials[..., span] = 2 * _SEPARATED * (trials[..., span] / sizes[sets, None, None] + noise)
        chosen = np.argsort(criterion(trials, sets), axis=1)[:, :8, None]
        starts = np.take_along_axis(trials, chosen, axis=1).reshape(-1, trials.shape[2])
        _improve(criterion, ends, gain, starts, np.repeat(sets, 8))


def _past_separations(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
    """Follow each separated effect outwards, to see whether a higher maximum lies there."""
    model, sample = criterion.model, criterion.sample
    if not model.regressions or sample.sets > 1 or model.unimodal(sample):
        return
    if sample.rows * len(model.free) ** 2 > _MOST_WALKED:
        return
    for _, direction, pace in separations(model, sample):
        if pace > 0 and np.isfinite(ends.value[0]):
            starts = walk(criterion, ends.point[0], direction, _FAR_LINKS / pace)
            _improve(criterion, ends, gain, starts, np.zeros(len(starts), int))


def _completed(criterion: Criterion, ends: Quadratic) -> Array:
    if not isinstance(criterion, Concentrated):
        return ends.point.copy()
    whole = criterion.completed(ends.point, np.arange(len(ends.point)))
    return whole if np.isfinite(whole).all() else np.nan_to_num(whole, neginf=-2 * EDGE)


def _may_be_noisy(model: Model, sample: Sample) -> bool:
    """Whether rounding can show even at a well-curved minimum: in a difference, or others' code."""
    law = model.blueprint.example
    return not isinstance(law, Law) or law.underflows or sample.entry is not None


def _in_order(criterion: Criterion, ends: Quadratic) -> None:
    parts, sets = TwoParts(criterion.model, criterion.sample), np.arange(len(ends.point))
    if parts.exchangeable and len(sets := sets[parts.out_of_order(ends.point, sets)]):
        points = parts.ordered(ends.point[sets], sets)
        ends.put(sets, criterion.expand(points, sets, criterion.expand(points, sets, None)))


def global_minimum(model: Model, sample: Sample) -> Best:
    for nested in nested_models(model, sample) if model.fixed else ():
        if nested.same:  # what is held undoes a construction, so the simpler search is the same
            return global_minimum(replace(nested.model, start=model.start), nested.sample)
    if (known := model.closed_fit(sample)) is not None:
        criterion = criterion_for(model, sample)
        near = criterion.expand(model.coordinates(known), np.arange(sample.sets), None)
        return Best(near.point.copy(), near.value.copy(), np.zeros(sample.sets), near, criterion)

    def criterion_of(rows: Sample) -> Criterion:
        return concentrated(model, rows) or criterion_for(model, rows)

    criterion, small = criterion_of(sample), summary(model, sample)
    near: Quadratic | None = None
    on_summary = criterion if small is sample else criterion_of(small)
    starts, owners, limits = _starts(model, on_summary)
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
            **_race(on_summary, owners),
        )
        kept = _contenders(on_summary, rough, gain, owners, 1.0)
        starts, owners = rough.point[kept], owners[kept]
    if small is not sample:
        starts, owners, near = _on_summary(on_summary, starts, owners, sample.size)
    ends, gain = _descend(criterion, starts, owners, near=near)
    best, sets = _winners(criterion, ends, gain, owners), np.arange(sample.sets)
    narrower, parts = None, TwoParts(criterion.model, sample)
    if parts.may_collapse:
        collapsed, narrower = parts.collapsed(ends.point, owners), np.full(sample.sets, np.inf)
        np.minimum.at(narrower, owners[collapsed], ends.value[collapsed])
    ends, gain = ends.take(best), gain[best]
    _off_the_edges(criterion, ends, gain)
    _other_separations(criterion, ends, gain)
    _past_separations(criterion, ends, gain)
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
        _through_noise(criterion, ends, gain)
    _in_order(criterion, ends)
    return Best(_completed(criterion, ends), ends.value.copy(), gain, ends, criterion, narrower)
