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

from .arrays import Array, Real
from .quadratic import TOLERANCE, Quadratic

_FIRST_RADIUS, _LEAST_RADIUS = 2.0, 1e-7
_SETTLED = 1e-6  # what an end may still gain, in units of f
_NEARLY_SETTLED = 1e-3  # and if rounding or the budget stops it: a 4000th of a 95% interval
_ROUNDING = 1e-11  # a slope below this, relative to the value, is lost in it
_JOINED = 0.3  # in standard errors
_LONG = 0.3  # a step beyond which a quadratic model is no longer close
_HOPELESS = 10  # times what a run expects to gain
_MOST_ELEMENTS = 2_000_000  # of the Hessians that are held at once


class Term(NamedTuple):
    """A part of f, with `size` coordinates of its own."""

    size: int
    values: Callable[[Array], Array]
    expand: Callable[[Array, Quadratic | None], Quadratic]


class Region:
    """Where a sum of terms is at most `depth` above `least`.

    `depth` is a number, or one for each run. Arrays of points then have the runs on a first axis.
    """

    def __init__(self, terms: Sequence[Term], least: float, depth: Real) -> None:
        self.terms, self.least, self.depth = terms, least, np.asarray(depth)
        self.ceiling = least + self.depth
        edges = itertools.accumulate((term.size for term in terms), initial=0)
        self.spans = [slice(*pair) for pair in itertools.pairwise(edges)]
        self.tolerance = max(TOLERANCE, 1e-13 * abs(least))

    def at_depth(self, depth: Real) -> "Region":
        return Region(self.terms, self.least, depth)

    def of_runs(self, runs: Array) -> "Region":
        return self.at_depth(self.depth[runs]) if self.depth.ndim else self

    def excess(self, points: Array) -> Array:
        flat = points.reshape(-1, points.shape[-1])
        total = sum(term.values(flat[:, span]) for term, span in zip(self.terms, self.spans))
        return (np.reshape(total, points.shape[:-1]).T - self.ceiling).T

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
        gradient = np.hstack([model.gradient for model in models])
        return self.excess_of(models), gradient, hessian, metric

    def excess_of(self, models: Sequence[Quadratic]) -> Array:
        return np.sum([model.value for model in models], axis=0) - self.ceiling

    def edge(self, bases: Array, headings: Array, guess: Array, reach: Array) -> Array:
        """The last multiple of each heading, within ±`reach`, that is inside; NaN if none is."""
        low, high, at = -reach, reach * (1 + 1e-9), guess.copy()
        found, runs = np.full(len(at), np.nan), np.arange(len(at))
        spacing = 1e-4 * np.clip(np.abs(guess), 1e-3, 1)
        for _ in range(16):
            here, step, own = at[runs], spacing[runs], self.of_runs(runs)
            line = here[:, None] + step[:, None] * [-1, 0, 1]
            before, excess, after = own.excess(
                bases[runs, None] + line[..., None] * headings[runs, None]
            ).T
            slope, bend = (after - before) / (2 * step), (after + before - 2 * excess) / step**2
            inside = excess <= self.tolerance
            found[runs[inside]] = here[inside]
            short = inside | np.where(np.isfinite(slope), slope < 0, here < 0)
            low[runs[short]], high[runs[~short]] = here[short], here[~short]
            move = _last_root(excess, slope, bend)
            target = np.minimum(here + move, reach[runs])
            trusted = (target > low[runs]) & (target < high[runs]) & (excess < 10 + own.depth)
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

    def drawn_in(self, points: Array, inner: Array) -> Array:
        """The points, with those outside moved straight towards `inner` until they are inside."""
        excess = self.excess(points)
        if not len(out := np.flatnonzero(~(excess <= 10 * self.tolerance))):
            return points
        own, headings, points = self.of_runs(out), points[out] - inner, points.copy()
        guess = np.sqrt(own.depth / (own.depth + np.fmin(excess[out], 1e4)))
        shares = own.edge(np.tile(inner, (len(out), 1)), headings, guess, np.ones(len(out)))
        points[out] = inner + np.nan_to_num(shares)[:, None] * headings
        return points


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
    open_ended: Array  # it followed a valley that had levelled off under the ceiling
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
    multiplier: Array  # what a unit step along the normal costs, in units of f


def _plan(
    local: tuple[Array, Array, Array, Array],
    normal: Array,
    bend: Array,
    radius: Array,
    boost: Array,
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
    steps = -slopes / firm
    boosted = np.clip(boost[:, None] * steps, -radius[:, None], radius[:, None])
    shift = _times(axes, np.where(np.abs(steps) > _LONG, boosted, steps))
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
    advance = np.clip(np.nan_to_num(advance), -radius, radius)
    return _Plan(shift, heading, advance, gain, multiplier)


def _higher_rivals(aims: Array, heights: Array, runs: Array) -> tuple[Array, Array]:
    """Every pair of a place in `runs` and a run that has the same aim and is ahead of it."""
    order = np.lexsort((-heights, aims))
    first = np.searchsorted(aims[order], aims[runs])
    counts = np.argsort(order)[runs] - first
    own = np.repeat(np.arange(len(runs)), counts)
    return own, order[first[own] + np.arange(len(own)) - (counts.cumsum() - counts)[own]]


class _Ascent:
    """The state of every run. `height` is its sign times its component."""

    def __init__(
        self, region: Region, function: Function, starts: Array, components: Array, signs: Array
    ) -> None:
        self.region, self.function = region, function
        self.components, self.signs = components, signs
        count, size = starts.shape
        self.point, self.height = starts.copy(), signs * function.values(starts, components)
        distinct, copies = np.unique(starts, axis=0, return_inverse=True)
        self.models = [model.take(copies.ravel()) for model in region.expand(distinct)]
        self.normal, self.bend = np.zeros((count, size)), np.zeros((count, size, size))
        self.steepness, self.shift = np.zeros(count), np.zeros((count, size))
        self.radius, self.boost = np.full(count, _FIRST_RADIUS), np.ones(count)
        self.gain, self.moved = np.full(count, np.inf), np.ones(count, bool)
        self.settled, self.open_ended, self.level, self.roomy = np.zeros((4, count), bool)
        self.blocked = np.isnan(self.height)

    def alive(self, runs: Array) -> Array:
        return runs[np.isfinite(self.height + self.region.excess_of(self.models))[runs]]

    def differentiate(self, runs: Array, metric: Array, iteration: int) -> Array:
        """Bring the function's model up to date, and tell which runs have a slope to follow."""
        if len(fresh := runs[self.moved[runs]]):
            slope, curve = self.function.derivatives(
                self.point[fresh], self.components[fresh], metric[self.moved[runs]], iteration
            )
            self.steepness[fresh] = np.hypot.reduce(slope, axis=1, initial=0.0)
            scale = self.signs[fresh] * self.steepness[fresh]
            self.normal[fresh] = slope / scale[:, None]
            self.bend[fresh] = np.nan_to_num(curve / scale[:, None, None], posinf=0, neginf=0)
        steepness = self.steepness[runs]
        self.level[runs] = steepness <= _ROUNDING * np.abs(self.height[runs])
        self.blocked[runs] |= ~np.isfinite(steepness)
        sloping = np.isfinite(steepness) & ~self.level[runs]
        self.normal[runs[~sloping]] = np.eye(self.normal.shape[1])[0]
        return sloping

    def outrun(self, runs: Array, plan: _Plan, excess: Array, metric: Array) -> Array:
        """Which runs have joined a higher one with the same aim, or cannot plausibly catch it."""
        aims, height = 2 * self.components + (self.signs > 0), self.height
        own, other = _higher_rivals(aims, height, runs)
        out = np.zeros(len(runs), bool)
        if not len(own):
            return out
        behind = runs[own]
        gaps = self.point[other] - self.point[behind]
        distances = _dot(gaps, _times(np.linalg.pinv(metric, hermitian=True)[own], gaps))
        # In a tail, where the function is exponential, the lag is fairer on the log scale.
        lag = np.fmin(
            height[other] - height[behind],
            height[behind] * np.log(height[other] / height[behind]),
        )
        cost = lag / self.steepness[behind] * plan.multiplier[own]
        hopeless = (cost > _HOPELESS * plan.gain[own]) & (excess[own] > -_NEARLY_SETTLED)
        out[own[(distances < _JOINED**2) | hopeless]] = True
        return out

    def step(self, runs: Array, plan: _Plan, excess: Array) -> Array:
        """Move the runs that rise, and tell which have made their last step."""
        region, radius = self.region.of_runs(runs), self.radius[runs]
        bases = self.point[runs] + plan.shift
        advance = region.edge(bases, plan.heading, plan.advance, radius)
        trial, inside = bases + advance[:, None] * plan.heading, np.isfinite(advance)
        reached = np.full(len(runs), -np.inf)
        if inside.any():
            own = runs[inside]
            reached[inside] = self.signs[own] * self.function.values(
                trial[inside], self.components[own]
            )
        self.blocked[runs], better = np.isnan(reached), reached > self.height[runs]
        self.roomy[runs] = roomy = inside & (advance >= radius) & ~self.blocked[runs]
        move = np.where(inside, advance, plan.advance)[:, None] * plan.heading + plan.shift
        length = np.linalg.norm(move, axis=1)
        # A short step that gained what it promised has squared the error.
        gained = (reached - self.height[runs]) / self.steepness[runs] * plan.multiplier
        last = better & (length < _LONG) & (plan.gain < _NEARLY_SETTLED)
        last &= np.abs(gained - plan.gain) < _SETTLED
        if len(going := np.flatnonzero(better & ~last)):
            new = region.expand(trial[going], [model.take(runs[going]) for model in self.models])
            now = region.of_runs(going).excess_of(new)
            better[going] = usable = np.isfinite(now)
            for model, update in zip(self.models, new):
                model.put(runs[going[usable]], update.take(usable))
            # Steps double, so a valley that levels off rises by no more than it just has.
            far = (roomy & (radius >= 4 * _FIRST_RADIUS) & better)[going]
            levelled = now + 3 * np.maximum(now - excess[going], 0) < 0
            self.open_ended[runs[going[far]]] = levelled[far]
        self.radius[runs] = np.where(
            better, np.maximum(radius, 2 * length), np.minimum(radius, length) / 4
        )
        # Down an exponential slope, Newton's steps are all alike and far too short.
        alike = _dot(plan.shift, self.shift[runs]) > 0.7 * _dot(self.shift[runs], self.shift[runs])
        self.boost[runs] = np.where(better & (alike | (self.boost[runs] > 1)), 3.0, 1.0)
        self.point[runs[better]], self.height[runs[better]] = trial[better], reached[better]
        self.moved[runs], self.shift[runs] = better, plan.shift
        return last

    def summits(self) -> Summits:
        settled = (
            self.settled | (self.gain < _NEARLY_SETTLED) | self.level | (self.height == np.inf)
        )
        # A run that cannot rise by the shortest step, though there is room, is on an inner summit.
        settled |= self.roomy & (self.radius <= _LEAST_RADIUS)
        value, blocked = self.signs * self.height, self.blocked & ~settled
        return Summits(self.point, value, settled, self.open_ended, blocked, self.level)


def climb(
    region: Region,
    function: Function,
    starts: Array,
    components: Array,
    signs: Array,
    iterations: int,
    arrived: Callable[[Array, Array], Array] | None = None,
) -> Summits:
    """From each start, raise its sign times its component of the function.

    `arrived` tells, from points and which runs they are, those that need go no further.
    """
    batches = min(len(starts), 1 + starts.size * starts.shape[1] // _MOST_ELEMENTS)
    parts = []
    for k in np.array_split(np.arange(len(starts)), batches):
        state = _Ascent(region.of_runs(k), function, starts[k], components[k], signs[k])
        parts.append(_run(state, k, iterations, arrived))
    return Summits(*map(np.concatenate, zip(*parts)))


def _run(
    state: _Ascent, labels: Array, iterations: int, arrived: Callable[[Array, Array], Array] | None
) -> Summits:
    runs = state.alive(np.arange(len(labels)))
    for iteration in range(iterations + 1):
        if not len(runs):
            break
        region = state.region.of_runs(runs)
        excess, *_, metric = local = region.joined([model.take(runs) for model in state.models])
        going, radius = state.differentiate(runs, metric, iteration), state.radius[runs]
        plan = _plan(local, state.normal[runs], state.bend[runs], radius, state.boost[runs], region)
        state.gain[runs] = np.where(going, plan.gain, np.inf)
        done = state.outrun(runs, plan, excess, metric)
        if arrived is not None:
            done |= arrived(state.point[runs], labels[runs])
        state.settled[runs[done]] = True
        going &= ~done & (plan.gain > max(_SETTLED, 10 * region.tolerance))
        going &= radius > _LEAST_RADIUS
        if iteration == iterations or not going.any():
            break
        runs = runs[going]
        last = state.step(runs, _Plan(*(part[going] for part in plan)), excess[going])
        runs = state.alive(runs[~last])
    return state.summits()
