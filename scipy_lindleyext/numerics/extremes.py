"""The greatest values of a function over a region {x: f(x) ≤ ceiling}, many at once.

A step is Newton's for the Lagrangian within a level set of the function, and then a move along the
tangent of the profile, as in Venzon and Moolgavkar (1988). That move is searched with f alone until
it meets the region's edge. So every value found is attained inside the region, and the path is the
same on any monotone scale of the function.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from .arrays import Array
from .quadratic import TOLERANCE, Quadratic

_FIRST_RADIUS, _LEAST_RADIUS = 2.0, 1e-7
_SETTLED = 1e-6  # what an end may still gain, in units of f
_NEARLY_SETTLED = 1e-3  # and if rounding or the budget stops it: a 4000th of a 95% interval
_JOINED = 0.3  # in standard errors
_FAR = 160.0  # a quarter of the way from the log of 1 to that of the greatest double
_MOST_ELEMENTS = 2_000_000  # of the Hessians that are held at once


class Term(NamedTuple):
    """A part of f, with `size` coordinates of its own."""

    size: int
    values: Callable[[Array], Array]
    expand: Callable[[Array, Quadratic | None], Quadratic]


class Region:
    """Where a sum of terms, which is `depth` lower at its least, stays under `ceiling`."""

    def __init__(self, terms: Sequence[Term], ceiling: float, depth: float) -> None:
        self.terms, self.ceiling, self.depth = terms, ceiling, depth
        edges = np.cumsum([0, *(term.size for term in terms)])
        self.spans = [slice(*pair) for pair in itertools.pairwise(edges)]
        self.tolerance = max(TOLERANCE, 1e-13 * abs(ceiling))

    def excess(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        total = sum(term.values(flat[:, span]) for term, span in zip(self.terms, self.spans))
        return np.reshape(total, points.shape[:-1]) - self.ceiling

    def expand(self, points: Array, near: Sequence[Quadratic] | None = None) -> list[Quadratic]:
        """A model of each term."""
        parts = list(zip(self.terms, self.spans))
        near = near or [term.expand(points[:, span], None) for term, span in parts]
        return [term.expand(points[:, span], old) for (term, span), old in zip(parts, near)]

    def joined(self, models: Sequence[Quadratic]) -> tuple[Array, Array, Array, Array]:
        """The excess, gradient and Hessian of the sum, and a metric for steps: |H|⁻¹, at most 1."""
        size = self.spans[-1].stop
        hessian, metric = np.zeros((2, len(models[0].value), size, size))
        for model, span in zip(models, self.spans):
            hessian[:, span, span] = model.hessian
            shrunk = model.axes / np.maximum(np.abs(model.curvatures), 1)[:, None]
            metric[:, span, span] = shrunk @ model.axes.swapaxes(1, 2)
        excess = np.sum([model.value for model in models], axis=0) - self.ceiling
        return excess, np.hstack([model.gradient for model in models]), hessian, metric

    def edge(self, bases: Array, headings: Array, guess: Array, reach: Array) -> Array:
        """The last multiple of each heading, within ±`reach`, that is inside; NaN if none is."""
        low, high, at = -reach, reach * (1 + 1e-9), guess.copy()
        found, runs = np.full(len(at), np.nan), np.arange(len(at))
        spacing = 1e-4 * np.clip(np.abs(guess), 1e-3, 1)
        for _ in range(16):
            here, step = at[runs], spacing[runs]
            line = here[:, None] + step[:, None] * [-1, 0, 1]
            before, excess, after = self.excess(
                bases[runs, None] + line[..., None] * headings[runs, None]
            ).T
            slope, bend = (after - before) / (2 * step), (after + before - 2 * excess) / step**2
            inside = excess <= self.tolerance
            found[runs[inside]] = here[inside]
            short = inside | np.where(np.isfinite(slope), slope < 0, here < 0)
            low[runs[short]], high[runs[~short]] = here[short], here[~short]
            move = _last_root(excess, slope, bend)
            target = np.minimum(here + move, reach[runs])
            trusted = (target > low[runs]) & (target < high[runs]) & (excess < 10 + self.depth)
            at[runs] = np.where(trusted, target, (low[runs] + high[runs]) / 2)
            met = (np.abs(excess) <= self.tolerance) & ~(slope < 0)
            # So short a move is exact to rounding, and need not be tested.
            close = trusted & (np.abs(excess) < 1e-4) & (np.abs(move) < step) & (slope > 0)
            close &= np.abs(bend * move) < 1e-3 * slope
            found[runs[close]] = target[close]
            missed = ~inside & (slope**2 < excess * bend) & np.isnan(found[runs])
            runs = runs[~(met | close | missed | (inside & (here >= reach[runs])))]
            if not len(runs):
                break
        return found


def _last_root(value: Array, slope: Array, bend: Array) -> Array:
    """Where a parabola rises through 0. If it never does: its vertex, or ∞ if it stays below."""
    root = np.sqrt(slope**2 - 2 * value * bend)
    crossing = np.where(slope > 0, -2 * value / (slope + root), (root - slope) / bend)
    crossing = np.where((bend <= 0) & (slope <= 0), np.inf, crossing)
    return np.where(np.isnan(root), np.where(value > 0, -slope / bend, np.inf), crossing)


class Function(Protocol):
    """A vector function. A run climbs one component, times a sign."""

    def values(self, points: Array, components: Array) -> Array:
        """At points of the region; NaN where it is not defined."""

    def derivatives(
        self, points: Array, components: Array, metric: Array, iteration: int
    ) -> tuple[Array, Array]:
        """Gradients, and Hessians up to a multiple of the gradient's outer product."""


class Summits(NamedTuple):
    """Where each run ended."""

    point: Array
    value: Array
    settled: Array
    escaped: Array  # it went far out with the edge nowhere in sight
    blocked: Array  # by a place where the function is not defined
    level: Array  # the function has no slope there


def _dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=-1)


def _times(matrix: Array, vector: Array) -> Array:
    return (matrix @ vector[..., None])[..., 0]


class _Plan(NamedTuple):
    """The next step is `shift`, plus about `advance` times `heading`."""

    shift: Array
    heading: Array
    advance: Array
    gain: Array  # what is left to be had, in units of f


def _plan(
    local: tuple[Array, Array, Array, Array],
    normal: Array,
    bend: Array,
    radius: Array,
    region: Region,
) -> _Plan:
    """`normal` is the function's gradient at unit length, and `bend` its Hessian on that scale."""
    excess, gradient, hessian, metric = local
    pull = _times(metric, normal)
    multiplier = np.maximum(_dot(gradient, pull) / _dot(normal, pull), 0)
    lagrangian = hessian - multiplier[:, None, None] * bend
    across = normal[:, :, None] * normal[:, None]
    along = np.eye(normal.shape[1]) - across
    stiff = 2 * np.abs(lagrangian).sum(axis=2).max(axis=1)[:, None, None] + 1
    curvatures, axes = np.linalg.eigh(along @ lagrangian @ along + stiff * across)
    to_axes = axes.swapaxes(1, 2) @ along
    slopes, coupling = _times(to_axes, gradient), _times(to_axes @ lagrangian, normal)

    def stiffness(limit: Array | float) -> Array:
        return np.maximum(np.maximum(curvatures, region.tolerance), np.abs(slopes) / limit)

    gain = (slopes**2 / stiffness(_FIRST_RADIUS)).sum(axis=1) / 2 + np.abs(excess)
    firm = stiffness(radius[:, None])
    shift = _times(axes, -slopes / firm)
    # Along a flat axis, the slightest coupling would otherwise swing the heading round.
    width = np.sqrt(2 * region.depth / np.abs(_dot(normal, _times(hessian, normal))))
    firm = np.maximum(firm, np.abs(coupling) * np.minimum(width / radius, 1)[:, None])
    heading = normal - _times(axes, coupling / firm)
    heading /= np.linalg.norm(heading, axis=1, keepdims=True)
    change = _times(hessian, shift)
    advance = _last_root(
        excess + _dot(gradient + change / 2, shift),
        _dot(gradient + change, heading),
        _dot(heading, _times(hessian, heading)),
    )
    return _Plan(shift, heading, np.clip(np.nan_to_num(advance), -radius, radius), gain)


def _outrun(point: Array, height: Array, metric: Array, runs: Array, rivals: Array) -> Array:
    """Which of `runs` have come close to a rival that is higher."""
    behind = (rivals[runs, None] == rivals) & (
        (height > height[runs, None])
        | (height == height[runs, None]) & (np.arange(len(height)) < runs[:, None])
    )
    own, other = np.nonzero(behind)
    outrun = np.zeros(len(runs), bool)
    if len(own):
        gaps = point[other] - point[runs[own]]
        distances = _dot(gaps, _times(np.linalg.pinv(metric, hermitian=True)[own], gaps))
        outrun[own[distances < _JOINED**2]] = True
    return outrun


def climb(
    region: Region,
    function: Function,
    starts: Array,
    components: Array,
    signs: Array,
    outside: Callable[[Array], Array],
    iterations: int,
) -> Summits:
    """From each start, raise its sign times its component of the function.

    `outside` tells which coordinates have left the range that can be represented.
    """
    if len(starts) > 1 and len(starts) * starts.shape[1] ** 2 > _MOST_ELEMENTS:
        halves = [
            climb(
                region, function, starts[part], components[part], signs[part], outside, iterations
            )
            for part in np.array_split(np.arange(len(starts)), 2)
        ]
        return Summits(*map(np.concatenate, zip(*halves)))

    count, size = starts.shape
    point, height = starts.copy(), signs * function.values(starts, components)
    distinct, copies = np.unique(starts, axis=0, return_inverse=True)
    models = [model.take(copies.ravel()) for model in region.expand(distinct)]
    normal, bend = np.zeros((count, size)), np.zeros((count, size, size))
    radius, gain, steepness = np.full(count, _FIRST_RADIUS), np.full(count, np.inf), np.zeros(count)
    settled, escaped, level, roomy = np.zeros((4, count), bool)
    blocked, moved = np.isnan(height), np.ones(count, bool)
    usable = np.isfinite(np.sum([model.value for model in models], axis=0))
    runs = np.flatnonzero(np.isfinite(height) & usable)

    for iteration in range(iterations + 1):
        if not len(runs):
            break
        local = region.joined([model.take(runs) for model in models])
        if len(fresh := runs[moved[runs]]):
            slope, curve = function.derivatives(
                point[fresh], components[fresh], local[3][moved[runs]], iteration
            )
            steepness[fresh] = np.hypot.reduce(slope, axis=1, initial=0.0)
            scale = signs[fresh] * steepness[fresh]
            normal[fresh] = slope / scale[:, None]
            bend[fresh] = np.nan_to_num(curve / scale[:, None, None], posinf=0, neginf=0)
        level[runs] = steepness[runs] <= 1e-11 * np.abs(height[runs])
        blocked[runs] |= ~np.isfinite(steepness[runs])
        going = np.isfinite(steepness[runs]) & ~level[runs]
        normal[runs[~going]] = np.eye(size)[0]
        plan = _plan(local, normal[runs], bend[runs], radius[runs], region)
        gain[runs] = np.where(going, plan.gain, np.inf)
        going &= (plan.gain > max(_SETTLED, 10 * region.tolerance)) & (radius[runs] > _LEAST_RADIUS)
        # With room to spare, the end is out of range if it lies beyond a coordinate's own range.
        leaving = (outside(point[runs]) * normal[runs] * np.sign(point[runs])).sum(axis=1) > 0.999
        joined = _outrun(point, height, local[3], runs, 2 * components + (signs > 0))
        settled[runs[leaving | joined]], escaped[runs[leaving]] = True, True
        going &= ~leaving & ~joined
        runs, plan = runs[going], _Plan(*(part[going] for part in plan))
        if iteration == iterations or not len(runs):
            break

        bases = point[runs] + plan.shift
        advance = region.edge(bases, plan.heading, plan.advance, radius[runs])
        trial, inside = bases + advance[:, None] * plan.heading, np.isfinite(advance)
        reached = np.full(len(runs), -np.inf)
        if inside.any():
            own = runs[inside]
            reached[inside] = signs[own] * function.values(trial[inside], components[own])
        blocked[runs] = np.isnan(reached)
        better = reached > height[runs]
        roomy[runs] = inside & (advance >= radius[runs]) & ~blocked[runs]
        if better.any():
            new = region.expand(trial[better], [model.take(runs[better]) for model in models])
            usable = np.isfinite(np.sum([model.value for model in new], axis=0))
            better[better] = usable
            for model, update in zip(models, new):
                model.put(runs[better], update.take(usable))
        step = np.where(inside, advance, plan.advance)[:, None] * plan.heading + plan.shift
        length = np.linalg.norm(step, axis=1)
        radius[runs] = np.where(
            better, np.maximum(radius[runs], 2 * length), np.minimum(radius[runs], length) / 4
        )
        out_before, out_now = np.abs(point[runs]).max(axis=1), np.abs(trial).max(axis=1)
        escaped[runs] |= better & roomy[runs] & (out_now > np.maximum(_FAR, out_before))
        point[runs[better]], height[runs[better]] = trial[better], reached[better]
        moved[runs] = better
        runs = runs[np.isfinite(height[runs])]

    # A run that cannot rise by the shortest step, though there is room, is on an inner summit.
    settled |= (gain < _NEARLY_SETTLED) | level | (height == np.inf)
    settled |= roomy & (radius <= _LEAST_RADIUS)
    return Summits(point, signs * height, settled, escaped, blocked & ~settled, level)
