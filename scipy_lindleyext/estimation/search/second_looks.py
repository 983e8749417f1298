"""Second looks at the best end of the descents. Each changes `ends` and `gain` in place."""

import numpy as np

from ...laws.blueprint import EDGE, Role
from ...numerics.arrays import Array
from ...numerics.newton import minimize
from ...numerics.quadratic import Quadratic, rounding_error
from ..criteria.likelihood import Criterion
from .descent import improve
from .separation import separations
from .starts import centre, is_small
from .two_parts import TwoParts
from .valleys import walk

_SEPARATED = 8.0  # a typical logit of this size leaves few rows between the ends
_FAR_LINKS = np.array([3.0, 12.0, 48.0])  # shifts that a baseline must make up for under separation
_MOST_WALKED = 1e7  # rows × parameters², beyond which following a separation takes many seconds


def off_the_edges(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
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
        improve(criterion, ends, gain, trials[better, values[better].argmin(axis=1)], sets[better])


def other_separations(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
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
        improve(criterion, ends, gain, starts, np.repeat(sets, 8))


def further_out(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
    """Follow slopes outwards where rows cannot hold them back, for a higher maximum far away.

    Such rows have no event, under separation. Or they entered late: however early their law comes
    to lie, the hazard in its far tail may still suit them.
    """
    model, sample = criterion.model, criterion.sample
    if not model.regressions or sample.sets > 1 or model.unimodal(sample):
        return
    if sample.rows * len(model.free) ** 2 > _MOST_WALKED:
        return
    ways = [(direction, pace) for _, direction, pace in separations(model, sample) if pace > 0]
    if sample.entry is not None and is_small(sample):
        for name in model.blueprint.playing(Role.TIME_EFFECT):
            slopes = np.zeros(len(model.free))
            slopes[model.slots[name].span] = ends.point[0, model.slots[name].span]
            ways += [(slopes / np.linalg.norm(slopes), 1.0)] * bool(slopes.any())
    for direction, pace in ways if np.isfinite(ends.value[0]) else ():
        starts = walk(criterion, ends.point[0], direction, _FAR_LINKS / pace)
        improve(criterion, ends, gain, starts, np.zeros(len(starts), int))


def through_noise(criterion: Criterion, ends: Quadratic, gain: Array) -> None:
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


def in_order(criterion: Criterion, ends: Quadratic) -> None:
    parts, sets = TwoParts(criterion.model, criterion.sample), np.arange(len(ends.point))
    if parts.exchangeable and len(sets := sets[parts.out_of_order(ends.point, sets)]):
        points = parts.ordered(ends.point[sets], sets)
        ends.put(sets, criterion.expand(points, sets, criterion.expand(points, sets, None)))
