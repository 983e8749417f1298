"""Descents from many starts at once, and which of them count."""

from typing import Any

import numpy as np

from ...laws.blueprint import EDGE, Role
from ...numerics.arrays import Array
from ...numerics.newton import minimize
from ...numerics.quadratic import TOLERANCE, Quadratic
from ..coordinates import Model
from ..criteria.likelihood import Criterion
from .nested import BESIDE
from .two_parts import TwoParts

SETTLED = 1e-4  # a descent that expects to gain less has arrived
DISTINCTLY = 10 * SETTLED  # a difference that two settled descents cannot leave between them
ROUGH = 1e-2  # the tolerance of a descent that only provides a start
_MOST_CONTENDERS, _DISTINCT = 4, 0.5  # the latter is a distance in the links


def _has_threshold(model: Model) -> bool:
    return any(name in model.slots for name in model.blueprint.playing(Role.THRESHOLD))


def race(criterion: Criterion, owners: Array) -> dict[str, Any]:
    """How runs may stop each other. One into a spike must not outrun the proper optimum."""
    model, parts = criterion.model, TwoParts(criterion.model, criterion.sample)
    racing = len(owners) > criterion.sample.sets and not _has_threshold(model)
    return {
        "rivals": owners if racing else None,
        "improper": (lambda points, runs: parts.collapsed(points, owners[runs]))
        if parts.may_collapse
        else None,
    }


def descend(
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
        **race(criterion, owners),
    )
    # A run may have been stopped by a leader that collapsed later. The race goes on without those.
    collapsed = TwoParts(criterion.model, criterion.sample).collapsed(ends.point, owners)
    if collapsed.any() and len(
        rest := np.flatnonzero(~collapsed & np.isin(owners, owners[collapsed]))
    ):
        more = ends.point[rest], owners[rest], tolerance, ends.take(rest)
        further, gain[rest] = descend(criterion, *more)
        ends.put(rest, further)
    return ends, gain


def contenders(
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


def winners(criterion: Criterion, ends: Quadratic, gain: Array, owners: Array) -> Array:
    """The best run of each data set."""
    if len(owners) == 1:
        return np.zeros(1, int)
    # Of two runs that agree, prefer the one that has settled, and then the one on an edge.
    parts = TwoParts(criterion.model, criterion.sample)
    edges = (np.abs(ends.point) > EDGE).sum(axis=1) + parts.alone(ends.point, owners)
    for j, name in enumerate(criterion.model.free):  # or at an open end that undoes a construction
        parameter = criterion.model.parameters.get(name)
        if parameter and parameter.neutral == parameter.domain.lower:
            edges = edges + (ends.point[:, j] < 1 - BESIDE)
    score = ends.value + np.minimum(gain, SETTLED / 10) - 10 * ends.resolution.min() * edges
    spiked = (gain > SETTLED) & _has_threshold(criterion.model)
    spiked |= parts.collapsed(ends.point, owners)
    order = np.lexsort((score, spiked, owners))
    return order[np.r_[True, np.diff(owners[order]) > 0]]


def improve(
    criterion: Criterion, ends: Quadratic, gain: Array, starts: Array, owners: Array
) -> None:
    """Descend from further starts, and keep what is better."""
    again, left = descend(criterion, starts, owners)
    best = winners(criterion, again, left, owners)
    collapsed = TwoParts(criterion.model, criterion.sample).collapsed(again.point, owners)
    best = best[(again.value < ends.value[owners])[best] & ~collapsed[best]]
    ends.put(owners[best], again.take(best))
    gain[owners[best]] = left[best]
