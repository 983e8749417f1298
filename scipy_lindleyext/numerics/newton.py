"""Many small minimisations at once, each step one call of the objective.

Newton's method runs in a trust region, with derivatives from finite differences. The stencil is
laid along the previous Hessian's eigenvectors and scaled to their curvatures, so that a ridge whose
curvatures differ by 1e12 is still resolved.
"""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .arrays import Array

# (points of shape (runs, count, dimension), which runs they are) -> values of shape (runs, count)
Objective: TypeAlias = Callable[[Array, Array], Array]

TOLERANCE = 1e-8  # in units of a log-likelihood
_FIRST_SPACING, _WIDEST_SPACING = 1e-4, 0.05


class Quadratic(NamedTuple):
    """An objective near a point, in the eigenbasis of its Hessian. Each field has a run axis."""

    point: Array
    value: Array
    slopes: Array
    curvatures: Array
    axes: Array  # eigenvectors in columns
    noise: Array  # the objective's rounding error, where it has been measured

    @property
    def resolution(self) -> Array:
        """The smallest gain worth a step."""
        return np.maximum(np.maximum(TOLERANCE, 1e-13 * np.abs(self.value)), self.noise)

    def take(self, runs: Array) -> "Quadratic":
        return Quadratic(*(field[runs] for field in self))

    def put(self, runs: Array, other: "Quadratic") -> None:
        for field, new in zip(self, other):
            field[runs] = new

    @property
    def flat(self) -> Array:
        """Which axes hold no minimum: their curvature is noise, or the bottom keeps receding."""
        floor = 100 * self.resolution[:, None]
        return self.curvatures < np.maximum(floor, 5 * np.abs(self.slopes))


@functools.cache
def _stencil(dimension: int) -> tuple[Array, Array, Array]:
    """Offsets, and the matrices that turn values there into a gradient and a Hessian."""
    unit = np.eye(dimension)
    pairs = list(itertools.combinations(range(dimension), 2))
    half = np.array([*unit, *(unit[i] + unit[j] for i, j in pairs)])
    offsets = np.concatenate([np.zeros((1, dimension)), half, -half])
    forward, backward = np.split(np.eye(len(offsets))[1:], 2)
    second = forward + backward  # of values measured from the centre's
    hessian = np.zeros((dimension, dimension, len(offsets)))
    hessian[range(dimension), range(dimension)] = second[:dimension]
    for row, (i, j) in zip(second[dimension:], pairs):
        hessian[i, j] = hessian[j, i] = (row - second[i] - second[j]) / 2
    gradient = (forward - backward)[:dimension] / 2
    return offsets, gradient.T, hessian.reshape(dimension**2, -1).T


def spacing(near: Quadratic, margin: float) -> Array:
    """Finite-difference steps along the axes that change the objective by `margin` resolutions."""
    change = margin * near.resolution[:, None]
    return np.minimum(np.sqrt(change / np.abs(near.curvatures)), _WIDEST_SPACING)


def expand(
    objective: Objective, point: Array, runs: Array, near: Quadratic | None, margin: float = 10
) -> Quadratic:
    """The quadratic model at `point`. Its value is ∞ where the objective is not finite nearby."""
    count, dimension = point.shape
    offsets, to_gradient, to_hessian = _stencil(dimension)
    if near is None:
        axes, steps = np.eye(dimension)[None], np.full((1, dimension), _FIRST_SPACING)
    else:
        axes, steps = near.axes, spacing(near, margin)
    values = objective(point[:, None] + (offsets * steps[:, None]) @ axes.swapaxes(1, 2), runs)
    rises = values - values[:, :1]
    usable = (np.abs(rises) < 1e100).all(axis=1)
    rises[~usable] = 0.0
    slopes = rises @ to_gradient / steps
    hessian = (rises @ to_hessian).reshape(count, dimension, dimension)
    hessian /= steps[:, None] * steps[:, :, None]
    value = np.where(usable, values[:, 0], np.inf)
    noise = np.zeros(count) if near is None else near.noise.copy()
    if dimension == 1:
        return Quadratic(point, value, slopes, hessian[:, 0], np.ones_like(hessian), noise)
    curvatures, rotation = np.linalg.eigh(hessian)
    return Quadratic(
        point, value, (slopes[:, None] @ rotation)[:, 0], curvatures, axes @ rotation, noise
    )


def rounding_error(objective: Objective, point: Array, runs: Array) -> Array:
    """The scatter of the objective between points too close for it to have a fourth difference."""
    offsets = 1e-7 * np.outer(np.arange(8), np.sqrt(np.arange(2, 2 + point.shape[1])))
    scatter = np.abs(np.diff(objective(point[:, None] + offsets, runs), 4)).max(axis=1) / 4
    return np.where(np.isfinite(scatter), scatter, 0.0)


def _steps(model: Quadratic, radius: Array | float) -> Array:
    """Newton's step along each axis, cut to the radius; downhill where the curvature is not > 0."""
    floor = model.resolution[:, None] * 0.01  # keeps noise from steering a flat axis
    stiffness = np.maximum(np.maximum(model.curvatures, floor), np.abs(model.slopes) / radius)
    return -model.slopes / stiffness


def _gain(model: Quadratic, steps: Array) -> Array:
    return -(steps * (model.slopes + 0.5 * np.maximum(model.curvatures, 0) * steps)).sum(axis=1)


def _moved(model: Quadratic, steps: Array) -> Array:
    return model.point + (model.axes @ steps[..., None])[..., 0]


def minimize(
    objective: Objective,
    starts: Array,
    *,
    tolerance: float = TOLERANCE,
    iterations: int = 300,
    rivals: Array | None = None,
    near: Quadratic | None = None,
) -> tuple[Quadratic, Array]:
    """Descend from each start; return the final models and the gain that each still expects.

    Runs with the same label in `rivals` minimise the same function. One that is hopelessly behind
    another, or has joined it, stops early. `near` holds earlier models at the starts, if any.
    """
    runs = np.arange(len(starts))
    best = expand(objective, starts.copy(), runs, near)
    gain = np.full(len(starts), np.inf)
    runs = runs[np.isfinite(best.value)]
    anchor = latest = best.take(runs)
    radius = np.full((len(runs), 1), 2.0)
    trespassing = np.zeros(len(runs), bool)
    for iteration in range(iterations + 1):
        gain[runs] = _gain(anchor, _steps(anchor, 2.0))
        going = gain[runs] > np.maximum(tolerance, anchor.resolution)
        going &= radius[:, 0] > 1e-9
        if rivals is not None and iteration % 4 == 3:
            going &= ~_outrun(best, gain, runs, rivals, iteration)
        if iteration == iterations or not going.any():
            break
        if not going.all():
            runs, radius, trespassing = runs[going], radius[going], trespassing[going]
            anchor, latest = anchor.take(going), latest.take(going)
        # One uphill step is forgiven: the next may regain the floor of a curved valley.
        steps = _steps(latest, np.where(trespassing[:, None], radius / 8, radius))
        trial = expand(objective, _moved(latest, steps), runs, latest)
        better = trial.value < anchor.value
        length = np.abs(trial.point - anchor.point).max(axis=1, keepdims=True)
        trespassing = ~better & ~trespassing & np.isfinite(trial.value) & (starts.shape[1] > 1)
        retreat = ~better & ~trespassing
        radius = np.where(better[:, None], np.maximum(radius, 2 * length), radius)
        if better.all():
            anchor = latest = trial
        else:
            radius = np.where(retreat[:, None], np.minimum(radius, length) / 4, radius)
            anchor.put(better, trial.take(better))
            trial.put(retreat, anchor.take(retreat))
            latest = trial
        best.put(runs, anchor)
    # The last step is too small to test, but it squares the error of a proper minimum.
    last = np.where(best.flat | (gain > 10 * TOLERANCE)[:, None], 0.0, _steps(best, 0.1))
    return best._replace(point=_moved(best, last)), gain


def _outrun(best: Quadratic, gain: Array, runs: Array, rivals: Array, iteration: int) -> Array:
    """Which of `runs` have reached their leading rival's basin, or cannot plausibly catch it."""
    order = np.lexsort((best.value, rivals))
    leader = order[np.searchsorted(rivals[order], rivals[runs])]
    lag = best.value[runs] - best.value[leader]
    joined = np.abs(best.point[runs] - best.point[leader]).max(axis=1) < 0.05
    hopeless = (lag > 100 * gain[runs] + 1) & (iteration > 10)
    return (leader != runs) & (joined | hopeless)
