"""Many small minimisations at once, by Newton's method in a trust region.

Each step is one call of the objective, for all the runs that are still going.
"""

import numpy as np

from .arrays import Array
from .quadratic import TOLERANCE, Expander, Quadratic

_FIRST_RADIUS = 2.0  # on the scale of a log or a logit


def _steps(model: Quadratic, radius: Array | float) -> Array:
    """Newton's step along each axis, cut to the radius; downhill where the curvature is not > 0."""
    floor = model.resolution[:, None] * 0.01  # keeps noise from steering a flat axis
    stiffness = np.maximum(np.maximum(model.curvatures, floor), np.abs(model.slopes) / radius)
    return -model.slopes / stiffness


def _gain(model: Quadratic, steps: Array) -> Array:
    return -(steps * (model.slopes + 0.5 * np.maximum(model.curvatures, 0) * steps)).sum(axis=1)


def _moved(model: Quadratic, steps: Array) -> Array:
    return model.point + (model.axes @ steps[..., None])[..., 0]


def holding(expander: Expander, normals: Array) -> Expander:
    """Keep each run from moving along its rows of `normals`, which are orthonormal or zero."""
    return lambda point, runs, near: expander(point, runs, near).within(normals[runs])


def minimize(
    expander: Expander,
    starts: Array,
    *,
    tolerance: float = TOLERANCE,
    iterations: int = 300,
    rivals: Array | None = None,
    near: Quadratic | None = None,
    enough: Array | None = None,
) -> tuple[Quadratic, Array]:
    """Descend from each start; return the final models and the gain that each still expects.

    Runs with the same label in `rivals` minimise the same function. One that is hopelessly behind
    another, or has joined it, stops early; so does a run that falls to its value in `enough`.
    `near` holds earlier models at the starts, if any.
    """
    runs = np.arange(len(starts))
    best = expander(starts, runs, near)
    gain = np.full(len(starts), np.inf)
    runs = runs[np.isfinite(best.value)]
    anchor = latest = best.take(runs)
    radius = np.full((len(runs), 1), _FIRST_RADIUS)
    uphill = np.zeros(len(runs), bool)
    for iteration in range(iterations + 1):
        gain[runs] = expected = _gain(anchor, _steps(anchor, _FIRST_RADIUS))
        going = (expected > np.maximum(tolerance, anchor.resolution)) & (radius[:, 0] > 1e-9)
        if enough is not None:
            going &= anchor.value > enough[runs]
        if rivals is not None and iteration % 2 and iteration > 1:
            going &= ~_outrun(best, gain, runs, rivals, iteration)
        if iteration == iterations or not going.any():
            break
        if not going.all():
            runs, radius, uphill = runs[going], radius[going], uphill[going]
            anchor, latest = anchor.take(going), latest.take(going)
        # One uphill step is forgiven: the next may regain the floor of a curved valley. This is
        # the watchdog technique of Chamberlain, Powell, Lemaréchal and Pedersen (1982).
        steps = _steps(latest, np.where(uphill[:, None], radius / 8, radius))
        trial = expander(_moved(latest, steps), runs, latest)
        better = trial.value < anchor.value
        length = np.abs(trial.point - anchor.point).max(axis=1, keepdims=True)
        uphill = ~better & ~uphill & np.isfinite(trial.value) & (starts.shape[1] > 1)
        radius = np.where(better[:, None], np.maximum(radius, 2 * length), radius)
        if better.all():
            anchor = latest = trial
        else:
            retreat = ~better & ~uphill
            radius = np.where(retreat[:, None], np.minimum(radius, length) / 4, radius)
            anchor.table[better] = trial.table[better]
            trial.table[retreat] = anchor.table[retreat]
            latest = trial
        best.put(runs, anchor)
    # The last step is too small to test, but it squares the error of a proper minimum.
    last = np.where(best.flat | (gain > 10 * TOLERANCE)[:, None], 0.0, _steps(best, 0.1))
    best.point[:] = _moved(best, last)
    return best, gain


def _outrun(best: Quadratic, gain: Array, runs: Array, rivals: Array, iteration: int) -> Array:
    """Which of `runs` have reached their leading rival's basin, or cannot plausibly catch it."""
    order = np.lexsort((best.value, rivals))
    leader = order[np.searchsorted(rivals[order], rivals[runs])]
    lag = best.value[runs] - best.value[leader]
    joined = np.abs(best.point[runs] - best.point[leader]).max(axis=1) < 0.05
    hopeless = (lag > 100 * gain[runs] + 1) & (iteration > 10)
    return (leader != runs) & (joined | hopeless)
