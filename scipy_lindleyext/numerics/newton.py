"""Many small minimisations at once, by Newton's method in a trust region.

Each step is one call of the objective, for all the runs that are still going.
"""

import numpy as np

from .arrays import Array
from .quadratic import TOLERANCE, Expander, Quadratic

_FIRST_RADIUS = 2.0  # on the scale of a log or a logit
_LONG = 0.3  # a step beyond which a quadratic model is no longer close
_WINDOW = 6  # iterations over which a run's pace is judged
_HOPELESS = 100  # times the expected gain; only a ridge that goes as 1/log keeps giving so long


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
    give_up: bool = False,
) -> tuple[Quadratic, Array]:
    """Descend from each start; return the final models and the gain that each still expects.

    Runs with the same label in `rivals` minimise the same function. One that is hopelessly behind
    another, or has joined it, stops early; so does a run that falls to its value in `enough`, and
    with `give_up` one that plainly never will. `near` holds earlier models at the starts, if any.
    """
    runs = np.arange(len(starts))
    best = expander(starts, runs, near)
    gain = np.full(len(starts), np.inf)
    runs = runs[np.isfinite(best.value)]
    anchor = latest = best.take(runs)
    radius = np.full((len(runs), 1), _FIRST_RADIUS)
    detours, boost = np.zeros(len(runs), int), np.ones((len(runs), 1))
    history: list[Array] = []
    for iteration in range(iterations + 1):
        newton = _steps(anchor, _FIRST_RADIUS)
        gain[runs] = expected = _gain(anchor, newton)
        going = (expected > np.maximum(tolerance, anchor.resolution)) & (radius[:, 0] > 1e-9)
        if enough is not None:
            lag = anchor.value - enough[runs]
            going &= (lag > 0) & ~(give_up & (lag > _HOPELESS * expected))
        if rivals is not None:
            history.append(best.value.copy())
            if iteration > 1:
                near_bottom = np.abs(newton).max(axis=1) < _FIRST_RADIUS
                going &= ~_outrun(best, runs, rivals, expected, near_bottom, history)
        if iteration == iterations or not going.any():
            break
        if not going.all():
            runs, radius, detours, boost = (a[going] for a in (runs, radius, detours, boost))
            anchor, latest = anchor.take(going), latest.take(going)
        steps = _steps(latest, np.where(detours[:, None], radius / 8, radius))
        promised = _gain(latest, steps)
        steps = np.where(np.abs(steps) > _LONG, np.clip(boost * steps, -radius, radius), steps)
        trial = expander(_moved(latest, steps), runs, latest)
        fall = anchor.value - trial.value
        better = fall > 0
        # Down an exponential slope, Newton's step gains a quarter more than it promises and is far
        # too short.
        boost = np.where(better & (detours == 0) & (fall > 1.1 * promised), 3.0, 1.0)[:, None]
        length = np.abs(trial.point - anchor.point).max(axis=1, keepdims=True)
        radius = np.where(better[:, None], np.maximum(radius, 2 * length), radius)
        if better.all():
            anchor = latest = trial
            detours[:] = 0
        else:
            # An uphill step is forgiven while the next may regain the floor of a curved valley: the
            # watchdog technique of Chamberlain, Powell, Lemaréchal and Pedersen (1982).
            hopeful = (detours == 0) | (_gain(trial, _steps(trial, radius / 8)) > -fall / 2)
            hopeful &= ~better & (detours < 3) & np.isfinite(trial.value) & (starts.shape[1] > 1)
            detours, retreat = np.where(hopeful, detours + 1, 0), ~better & ~hopeful
            radius = np.where(retreat[:, None], np.minimum(radius, length) / 4, radius)
            anchor.table[better] = trial.table[better]
            trial.table[retreat] = anchor.table[retreat]
            latest = trial
        best.put(runs, anchor)
    # The last step is too small to test, but it squares the error of a proper minimum.
    last = np.where(best.flat | (gain > 10 * TOLERANCE)[:, None], 0.0, _steps(best, 0.1))
    best.point[:] = _moved(best, last)
    return best, gain


def _outrun(
    best: Quadratic,
    runs: Array,
    rivals: Array,
    expected: Array,
    near_bottom: Array,
    history: list[Array],
) -> Array:
    """Which of `runs` have reached their leading rival's basin, or cannot plausibly catch it."""
    order = np.lexsort((best.value, rivals))
    leader = order[np.searchsorted(rivals[order], rivals[runs])]
    lag = best.value[runs] - best.value[leader]
    apart = ((best.point[runs] - best.point[leader])[:, None] @ best.axes[leader])[:, 0]
    # It has joined if the leader's own model, trusted over a short way, gives its value.
    rise = (apart * (best.slopes[leader] + 0.5 * best.curvatures[leader] * apart)).sum(axis=1)
    distance = np.abs(apart).max(axis=1)
    out = (distance < 0.05) | (distance < 1) & (np.abs(rise - lag) < 0.2 * lag)
    out |= near_bottom & (lag > _HOPELESS * expected)
    if len(history) > 2 * _WINDOW:
        earlier, recent = -np.diff([history[-1 - k * _WINDOW][runs] for k in (2, 1, 0)], axis=0)
        out |= (lag > _HOPELESS * expected + 1) | (recent <= 1.5 * earlier) & (lag > 6 * recent)
    return out & (leader != runs)
