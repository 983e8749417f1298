"""Evidence on where a search ended: which parameters sit on an edge, run away or are unidentified.

The Hessian proposes and the criterion decides. A parameter runs away only if holding it further
out, and refitting the rest, is no worse. It is unidentified if that holds in both directions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...laws.blueprint import EDGE
from ...numerics.arrays import Array
from ...numerics.newton import minimize
from ...numerics.quadratic import REPORTING_MARGIN, Quadratic
from ..coordinates import Model
from ..criteria.likelihood import Criterion, Likelihood
from ..search.descent import SETTLED
from ..search.starts import centre, design_points
from ..search.two_parts import TwoParts
from ..search.valleys import cheapest_moves, inverse_curvatures, unit_links, valley_floor

# These two only choose what is put to the test, so a generous value costs nothing but time.
_SOFT = 0.05  # a likelihood's curvature that means a standard error of over 4 on the link scale
_SOFT_SHARE = 1e-6  # of the stiffest curvature, which is how separation shows under a steep law
_STRIDE = 2.0  # how much further out a parameter is held: a factor of e² for a positive one
_AS_GOOD = 100  # resolutions, about 1e-6 in a log-likelihood, by which a refit may fall short
# Differences of rows over this step are good to about 1e-10, so a smaller singular value is 0.
_STEP, _NULL = 1e-5, 1e-8
_LOADED = 1e-3  # the least share in a null direction that is not the error of those differences
_NUDGES = np.array([-1, -0.1, 0.1, 1])  # in standard errors
_MISJUDGED = 50  # the factor by which the fall over them may be too small, or its root too large
_MOST_WORK = 4e10  # multiplications that the refits of one data set may take


class Evidence(NamedTuple):
    """For each data set and free parameter."""

    near: Quadratic  # at the final point
    gain: Array  # what the last descent still expected
    escape: Array  # −1 or 1 for a parameter at, or bound for, its lower or upper end; else 0
    unidentified: Array


def soft_axes(model: Model, near: Quadratic) -> Array:
    """The axes along which the criterion may have no minimum."""
    soft = near.flat
    if model.traits.likelihood:
        soft = soft | (near.curvatures < _SOFT)
    if model.regressions:
        soft = soft | (near.curvatures < _SOFT_SHARE * near.curvatures.max(axis=1, keepdims=True))
    return soft & np.isfinite(near.value)[:, None]


def _refit(
    criterion: Criterion,
    near: Quadratic,
    starts: Array,
    sets: Array,
    normals: Array | None,
    slack: Array | float = 0.0,
) -> tuple[Array, Array]:
    """The points and values of descents that stop once it is plain whether they are as good."""
    target = (near.value + _AS_GOOD * near.resolution)[sets] + slack
    points, values = starts.copy(), criterion(starts[:, None], sets)[:, 0]
    runs = np.flatnonzero(values > target)
    dimension = starts.shape[1]  # a Hessian costs rows × d², and its eigenvectors about 10 d³
    work = len(runs) / len(near.value) * (criterion.sample.rows + 10 * dimension) * dimension**2
    if len(runs) and (iterations := int(min(_MOST_WORK / work, 40))):
        ends = valley_floor(
            criterion.expander(sets[runs]),
            starts[runs],
            None if normals is None else normals[runs],
            ceiling=target[runs],
            iterations=iterations,
        )
        points[runs], values[runs] = ends.point, ends.value
    values[TwoParts(criterion.model, criterion.sample).collapsed(points, sets)] = np.inf
    return points, values


def _onto_closed_edges(criterion: Criterion, near: Quadratic, suspects: Array) -> None:
    """Put each suspect exactly on an end of its domain, if that is as good."""
    model = criterion.model
    for j, name in enumerate(model.free):
        for sign, closed in zip((-1, 1), model.domains[name].closed):
            if not closed:
                continue
            sets = np.flatnonzero(suspects[:, j] & (np.abs(near.point[:, j]) < EDGE))
            if len(sets):
                starts = near.point[sets]
                starts[:, j] = 2 * sign * EDGE
                points, values = _refit(criterion, near, starts, sets, None)
                kept = values <= (near.value + _AS_GOOD * near.resolution)[sets]
                if kept.any():
                    ends = minimize(criterion.expander(sets[kept]), points[kept])[0]
                    near.put(sets[kept][usable := ends.value < np.inf], ends.take(usable))


def _suspects(model: Model, near: Quadratic, gain: Array) -> Array:
    """The parameters that owe much of their variance to a soft axis."""
    inverse, soft = inverse_curvatures(near), soft_axes(model, near)
    shares = (unit_links(model) @ near.axes) ** 2 * inverse[:, None]
    owed = (shares * soft[:, None]).sum(axis=2)
    unsettled = (gain > SETTLED) & np.isfinite(near.value)
    return (owed > 0.01 * shares.sum(axis=2)) & (owed > 0.01) | unsettled[:, None]


def _held_further(
    criterion: Criterion, near: Quadratic, suspects: Array
) -> tuple[Array, Array, Array]:
    """Whether each suspect is as good lower and higher, and each data set's best refit.

    It is held beyond both its estimate and the plain value, since far out on a ridge any short step
    is as good.
    """
    model, (sets, which) = criterion.model, np.nonzero(suspects)
    normals, point = unit_links(model)[which], near.point[sets]
    back = np.vecdot(centre(model, criterion.sample)[sets] - point, normals)
    along = cheapest_moves(near, unit_links(model))[sets, which]
    moves = np.r_[np.minimum(back, 0) - _STRIDE, np.maximum(back, 0) + _STRIDE]
    sets, which, normals, along = (np.concatenate([a, a]) for a in (sets, which, normals, along))
    # Where the valley is curved or ends, moving the one link alone may be the better start.
    starts = np.stack([near.point[sets] + moves[:, None] * way for way in (along, normals)], axis=1)
    starts = starts[np.arange(len(sets)), criterion(starts, sets).argmin(axis=1)]
    points, values = _refit(criterion, near, starts, sets, normals)
    good = np.zeros((2, *suspects.shape), bool)
    free = values <= (near.value + _AS_GOOD * near.resolution)[sets]
    if TwoParts(model, criterion.sample).may_collapse:
        # A better refit is either followed, and examined afresh, or is on its way into a spike.
        free &= values > near.value[sets] - SETTLED / 10
    good[np.arange(len(sets)) * 2 // len(sets), sets, which] = free
    # What such a refit drags along with it is as free as its leader, to go one way or both.
    drifts = (points - near.point[sets])[free] @ unit_links(model).T
    dragged, both = np.zeros_like(good), (good[0] & good[1])[sets, which][free, None]
    for side, sign in enumerate((-1, 1)):
        reach = np.where(both, np.abs(drifts), sign * drifts)
        np.logical_or.at(dragged[side], sets[free], reach > _STRIDE / 2)
    good |= dragged & ~good.any(axis=0) & ~model.outside(near.point)
    best, least = near.point.copy(), near.value.copy()
    order = np.argsort(-values)
    order = order[values[order] < near.value[sets[order]]]
    best[sets[order]], least[sets[order]] = points[order], values[order]
    return good, best, least


def refuted_errors(
    criterion: Criterion, near: Quadratic, cov: Array, lost: Array, escape: Array
) -> Array:
    """Which of the errors beside a ridge mean nothing, for each data set.

    Held a little way off on either side, and refitted, the log-likelihood should fall as the error
    says. It does not if a parameter leans on a cliff, or drifts along with those that run away.
    """
    model, errors = criterion.model, np.sqrt(np.diagonal(cov, 0, 1, 2))
    refuted, (sets, which) = errors == 0, np.nonzero(~lost & (errors > 0))
    normals = unit_links(model)
    by_errors = (cov @ np.linalg.inv(model.basis).T)[sets, which]
    ways = np.stack([by_errors, cheapest_moves(near, normals)[sets, which]], axis=1)
    ways /= np.vecdot(ways, model.basis[which, None])[..., None]  # each moves its link by 1
    ways *= errors[sets, which, None, None]
    foretold = np.repeat(_NUDGES**2 / 2, len(sets))
    sets, which = np.tile(sets, len(_NUDGES)), np.tile(which, len(_NUDGES))
    starts = near.point[sets, None] + np.concatenate([nudge * ways for nudge in _NUDGES])
    values = criterion(starts, sets)
    starts = starts[np.arange(len(sets)), values.argmin(axis=1)]
    # Most errors are borne out along a straight line, and need no refit.
    odd = ~(np.abs(np.log2((values.min(axis=1) - near.value[sets]) / foretold)) < 1)
    sets, which, foretold, starts = (each[odd] for each in (sets, which, foretold, starts))
    points, values = _refit(criterion, near, starts, sets, normals[which], foretold / _MISJUDGED)
    ratios = (values - near.value[sets]) / foretold
    # The errors take the boundary as known, so a refit that has come back from it tells nothing.
    returned = ((points - near.point[sets]) @ normals.T * escape[sets] < -_STRIDE).any(axis=1)
    wrong = (ratios < 1.1 / _MISJUDGED) & ~returned | (ratios > _MISJUDGED**2)
    refuted[sets[wrong], which[wrong]] = True
    return refuted


def redundant(criterion: Criterion) -> tuple[Array, int]:
    """The parameters whose effect on every row some change of the others undoes, at any values.

    They load on a null direction of the rows' Jacobian, at the points where its rank is highest.
    The number of those directions comes second.
    """
    model, sample = criterion.model, criterion.sample
    dimension = len(model.free)
    points = design_points(model, sample, spread=True)[0][0]
    jitter = 0.3 * np.sin(1 + 2 * np.arange(dimension)) / np.sqrt(max(dimension / 5, 1))
    steps, loaded, fewest = _STEP * np.eye(dimension), np.zeros(dimension, bool), dimension
    criteria, first = [criterion], np.zeros(dimension, int)
    # That other counts were not seen also says something, so the next few stand beside each.
    for k in (
        range(1, min(dimension, 5)) if model.blueprint.discrete and model.traits.likelihood else ()
    ):
        rise = k * sample.exact
        moved = replace(sample, lower=sample.lower + rise, upper=sample.upper + rise)
        criteria.append(Likelihood(model, moved))
    for point in (centre(model, sample)[0], *points[1 :: -(-len(points) // 5)]):
        jacobian, *more = (
            (each.terms(at + steps, first) - each.terms(at - steps, first)) / (2 * _STEP)
            for each in criteria
            for at in [point + jitter]
        )
        if not np.isfinite(jacobian).all():
            continue
        jacobian = np.hstack([jacobian, *(np.where(np.isfinite(j), j, 0.0) for j in more)])
        _, sizes, axes = np.linalg.svd(np.linalg.qr(jacobian.T, mode="r"))
        sizes = np.r_[sizes, np.zeros(dimension - len(sizes))] / max(sizes[0], 1)
        if len(null := axes[sizes < _NULL]) <= fewest:
            # The error of the differences turns a null direction towards any that is nearly null.
            turned = _NULL / 10 / sizes[sizes >= _NULL].min(initial=1)
            loads = np.linalg.norm(unit_links(model) @ null.T, axis=1) > _LOADED + turned
            loaded, fewest = loads | loaded & (len(null) == fewest), len(null)
        if not fewest:
            break
    return loaded, fewest if loaded.any() else 0


def examine(criterion: Criterion, near: Quadratic, gain: Array) -> Evidence:
    """Test the suspects of every data set. `near` and `gain` are updated on the way."""
    model = criterion.model
    good = np.zeros((2, *near.point.shape), bool)
    pending = np.ones(len(gain), bool)
    for _ in range(3):  # a refit can do better than a search that had stalled
        _onto_closed_edges(criterion, near, _suspects(model, near, gain) & pending[:, None])
        outside = model.outside(near.point)
        inside = near.within(outside[:, None] * np.eye(outside.shape[1])) if outside.any() else near
        suspects = _suspects(model, inside, gain) & ~outside & pending[:, None]
        good[:, pending] = False
        if not suspects.any():
            break
        found, points, values = _held_further(criterion, inside, suspects)
        good[:, pending] = found[:, pending]
        pending = values < near.value - SETTLED / 10
        if not pending.any():
            break
        sets = np.flatnonzero(pending)
        ends, left = minimize(criterion.expander(sets), points[sets])
        ends = criterion.expand(ends.point, sets, ends, REPORTING_MARGIN)
        pending[sets] = kept = (ends.value < near.value[sets]) & ~TwoParts(
            model, criterion.sample
        ).collapsed(ends.point, sets)
        near.put(sets[kept], ends.take(kept))
        gain[sets[kept]] = left[kept]
    outside = model.outside(near.point)
    escape = np.where(outside, np.sign(near.point), good[1].astype(int) - good[0]).astype(int)
    return Evidence(near, gain, escape, good.all(axis=0) & ~outside)
