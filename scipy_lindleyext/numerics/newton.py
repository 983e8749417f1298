"""Many small minimisations at once, by Newton's method in a trust region.

Each step is one call of the objective, for all the runs that are still going. The ridges of our
likelihoods are long, narrow and curved, and are followed as in a predictor–corrector method.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from .arrays import Array
from .quadratic import TOLERANCE, Expander, Quadratic

_FIRST_RADIUS = 2.0  # on the scale of a log or a logit
_LONG = 0.3  # a step beyond which a quadratic model is no longer close
_NARROW = 1e-3  # the ratio of the two least curvatures below which a valley is followed as a curve
_CORRECTIONS = 4  # steps allowed for regaining the floor of a valley
_EXACT = 1e-8  # the error in a link that a last, unchecked step may leave
CLIFF = 1e8  # a curvature across a ridge, at which differences are only 3e-8 apart
_ENOUGH = 1e-5  # what may be left to gain along such a ridge
_WINDOW = 6  # iterations over which a run's pace is judged
_HOPELESS = 100  # times the expected gain; only a ridge that goes as 1/log keeps giving so long


def _steps(model: Quadratic, radius: Array | float, damping: Array | float = 0.0) -> Array:
    """Newton's step along each axis, cut to the radius; downhill where the curvature is not > 0."""
    floor = model.resolution[:, None] * 0.01  # keeps noise from steering a flat axis
    stiffness = np.maximum(model.curvatures, floor) + damping
    return -model.slopes / np.maximum(stiffness, np.abs(model.slopes) / radius)


def _correction(model: Quadratic, radius: Array) -> Array:
    """A step to the valley's floor. Off it, curvatures below the gradient's size mean nothing."""
    return _steps(model, radius / 8, np.abs(model.slopes).max(axis=1, keepdims=True))


def _gain(model: Quadratic, steps: Array) -> Array:
    return -(steps * (model.slopes + 0.5 * np.maximum(model.curvatures, 0) * steps)).sum(axis=1)


def _moved(model: Quadratic, steps: Array) -> Array:
    return model.point + (model.axes @ steps[..., None])[..., 0]


def holding(expander: Expander, normals: Array) -> Expander:
    """Keep each run from moving along its rows of `normals`, which are orthonormal or zero."""
    return lambda point, runs, near: expander(point, runs, near).within(normals[runs])


@dataclass
class _Descents:
    """The runs that are still going. `anchor` is the best point of each, and `latest` its last."""

    runs: Array
    anchor: Quadratic
    latest: Quadratic
    radius: Array
    boost: Array  # by which long steps are stretched
    corrections: Array  # steps taken since the last one that left the anchor
    aim: Array  # where that one went
    stride: Array  # its length along a narrow valley, or 0
    bend: Array  # how far that valley leaves its tangent, over the squared stride

    @classmethod
    def starting(cls, runs: Array, models: Quadratic) -> "_Descents":
        ones, zeros = np.ones((len(runs), 1)), np.zeros_like(models.point)
        radius, none = _FIRST_RADIUS * ones, np.zeros(len(runs), int)
        return cls(runs, models, models, radius, ones, none, zeros, 0 * ones, zeros)

    def keep(self, going: Array) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            setattr(
                self, field.name, value[going] if type(value) is np.ndarray else value.take(going)
            )

    def _propose(self) -> tuple[Array, Array]:
        """The next points, and the gains that a plain Newton step would promise."""
        latest, radius = self.latest, self.radius
        steps = _steps(latest, radius)
        promised, long = _gain(latest, steps), np.abs(steps) > _LONG
        steps = np.where(long, np.minimum(np.maximum(self.boost * steps, -radius), radius), steps)
        if steps.shape[1] == 1:
            return _moved(latest, steps), promised
        curvatures, astray = np.abs(latest.curvatures), self.corrections[:, None] > 0
        narrow = (curvatures[:, :1] < _NARROW * curvatures[:, 1:2]) & ~long[:, 1:2]
        stride = np.abs(steps[:, :1]) * narrow
        points = _moved(latest, steps) + self.bend * stride**2
        if astray.any():
            points = np.where(astray, _moved(latest, _correction(latest, radius)), points)
        self.aim, self.stride = (
            np.where(astray, self.aim, points),
            np.where(astray, self.stride, stride),
        )
        return points, promised

    def _learn_bends(self, trial: Quadratic, better: Array) -> None:
        """From how far the floor proved to be from where the step aimed."""
        learning = better[:, None] & (self.stride > _LONG / 10)
        if learning.any():
            down = _steps(trial, _LONG)
            down[:, 0] = 0
            miss, tangent = _moved(trial, down) - self.aim, self.anchor.axes[..., 0]
            miss -= tangent * np.vecdot(miss, tangent)[:, None]
            self.bend = np.where(learning, self.bend + miss / self.stride**2, self.bend)
        self.bend = self.bend * (self.stride > 0)

    def advance(self, expander: Expander) -> None:
        points, promised = self._propose()
        anchor, trial = self.anchor, expander(points, self.runs, self.latest)
        fall = anchor.value - trial.value
        better = fall > 0
        # Down an exponential slope, Newton's step gains a quarter more than it promises and is far
        # too short.
        exponential = better & (self.corrections == 0) & (fall > 1.1 * promised)
        self.boost = np.where(exponential, 3.0, 1.0)[:, None]
        self._learn_bends(trial, better)
        length = np.abs(trial.point - anchor.point).max(axis=1, keepdims=True)
        self.radius = np.where(better[:, None], np.maximum(self.radius, 2 * length), self.radius)
        if better.all():
            self.anchor = self.latest = trial
            self.corrections = 0 * self.corrections
            return
        # An uphill step is forgiven while corrections may yet make it good: the watchdog technique
        # of Chamberlain, Powell, Lemaréchal and Pedersen (1982).
        hopeful = ~better & np.isfinite(trial.value) & (self.corrections < _CORRECTIONS)
        firm = trial.curvatures > np.abs(trial.slopes).max(axis=1, keepdims=True)
        regained = np.where(firm, trial.slopes**2 / (2 * trial.curvatures), 0).sum(axis=1)
        # A quadratic rise is all promised back, and an exponential one only by half.
        hopeful &= (points.shape[1] > 1) & (regained > -0.6 * fall)
        retreat = ~better & ~hopeful
        self.corrections = np.where(hopeful, self.corrections + 1, 0)
        self.radius = np.where(retreat[:, None], np.minimum(self.radius, length) / 4, self.radius)
        anchor.table[better] = trial.table[better]
        trial.table[retreat] = anchor.table[retreat]
        self.latest = trial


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
    leverage: float = 1.0,
    improper: Callable[[Array, Array], Array] | None = None,
) -> tuple[Quadratic, Array]:
    """Descend from each start; return the final models and the gain that each still expects.

    Runs with the same label in `rivals` minimise the same function. One that is hopelessly behind
    another, or has joined it, stops early; so does a run that falls to its value in `enough`, and
    with `give_up` one that plainly never will. `near` holds earlier models at the starts, if any.
    A step's error is magnified by `leverage` where a few rows alone determine a coefficient.
    `improper(points, runs)` marks those on their way into a spike: they outrun no rival, and stop.
    """
    best = expander(starts, np.arange(len(starts)), near)
    gain, runs = np.full(len(starts), np.inf), np.flatnonzero(np.isfinite(best.value))
    state, history = _Descents.starting(runs, best.take(runs)), []
    strayed = np.zeros(len(starts), int)  # iterations for which each has been improper
    for iteration in range(iterations + 1):
        runs, anchor = state.runs, state.anchor
        history.append(best.value.copy())
        newton = _steps(anchor, _FIRST_RADIUS)
        expected = _gain(anchor, newton)
        # A Newton step leaves an error of about its square times the condition number.
        error = np.abs(newton).max(axis=1) ** 2 * anchor.curvatures[:, -1] * leverage
        exact = (error >= 0) & (error < _EXACT * anchor.curvatures[:, 0])  # in a bowl alone
        gain[runs] = expected = np.where(exact, 0.0, expected)
        going = (expected > np.maximum(tolerance, anchor.resolution)) & (state.radius[:, 0] > 1e-9)
        if (steep := anchor.stiffness > CLIFF).any():  # stop while a ridge can still be resolved
            going &= ~(steep & (expected < _ENOUGH) & anchor.flat.any(axis=1))
        if enough is not None:
            lag = anchor.value - enough[runs]
            going &= (lag > 0) & ~(give_up & (lag > _HOPELESS * expected))
        if improper is not None and len(runs):
            strayed[runs] = (strayed[runs] + 1) * improper(anchor.point, runs)
            going &= strayed[runs] < _WINDOW
        if rivals is not None and iteration > 1 and going.any():
            near_bottom = np.abs(newton).max(axis=1) < _FIRST_RADIUS
            going &= ~_outrun(best, runs, rivals, strayed > 0, expected, near_bottom, history)
        if iteration == iterations:  # a run that crawls may go on as it has
            lately = (history[iteration * 3 // 4] - best.value)[runs]
            gain[runs] = np.where(going, np.maximum(expected, lately), expected)
        if iteration == iterations or not going.any():
            break
        if not going.all():
            state.keep(going)
        state.advance(expander)
        best.put(state.runs, state.anchor)
    # The last step is too small to test, but it squares the error of a proper minimum.
    last = np.where(best.flat | (gain > 10 * TOLERANCE)[:, None], 0.0, _steps(best, 0.1))
    best.point[:] = _moved(best, last)
    best.value[:] -= _gain(best, last)
    best.slopes[:] += best.curvatures * last
    return best, gain


def _outrun(
    best: Quadratic,
    runs: Array,
    rivals: Array,
    improper: Array,
    expected: Array,
    near_bottom: Array,
    history: list[Array],
) -> Array:
    """Which of `runs` have reached their leading rival's basin, or cannot plausibly catch it."""
    order = np.lexsort((best.value, improper, rivals))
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
    return out & (leader != runs) & ~improper[leader]
