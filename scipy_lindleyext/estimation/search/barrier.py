"""The search where an end of the support moves with the parameters, and differs between rows.

That is a threshold that is scaled, regressed or in a margin, or a bound that is scaled. Every row
is then a wall that its own end must not pass, and the optimum may lean on several. So each gets a
logarithmic barrier, which is lowered step by step, as in Fiacco and McCormick (1968). The path
leads to a local optimum, to the walls, or into a spike where the likelihood has no bound.
"""

from typing import NamedTuple, cast

import numpy as np

from ...data.blocks import Block
from ...data.sample import Sample
from ...laws.blueprint import EDGE, Role
from ...laws.joint.base import AnyLaw, Joint
from ...laws.law import Law
from ...numerics.arrays import Array, Real
from ...numerics.newton import holding, minimize
from ..coordinates import Model, for_sets
from ..criteria.likelihood import RowByRow
from ..criteria.methods import values_at
from .descent import DISTINCTLY, ROUGH, SETTLED
from .global_search import Best
from .starts import centre, starting_points

_HEIGHTS = 10.0 ** np.arange(-2, -6, -1)  # of the barrier; differences cannot resolve a lower one
_GAPS = np.array([3, 1, 0.3, 0.1, 0.02])  # to the nearest wall at the starts, in spreads
_LADDER = np.sinh(np.linspace(-17, 17, 141)) * 1e-6  # shifts of a link, from 1e-7 to 12
_FALLING = 1e-3  # times the gap at which the barrier should hold a bounded likelihood
_LEANING = 1e-3  # of the stiffest curvature; a wall gives about 1/height times the data's
_TOUCHING = 1e-3  # of a time, or of the spread if less; differences this close straddle a corner


def _ends(law: AnyLaw, dimension: int) -> list[tuple[Real, Real]]:
    margins = [law.marginal(i) for i in range(dimension)] if isinstance(law, Joint) else [law]
    return [cast(Law, margin).support for margin in margins]


def _ends_of_rows(model: Model, sample: Sample, points: Array) -> Array:
    """For the first data set: (point, row, component, side)."""
    first = sample.of_sets(np.zeros(1, int))
    designs = model.whiten({name: design.swapaxes(1, 2) for name, design in first.designs.items()})
    ends = _ends(model.law(points, np.zeros(len(points), int), designs), sample.dimension)
    full = [[np.broadcast_to(end, (len(points), sample.rows)) for end in pair] for pair in ends]
    return np.moveaxis(np.array(full), (0, 1), (2, 3))


def movers(model: Model, sample: Sample) -> Array:
    """Which free parameters and coefficients move an end of some row's support."""
    count = len(model.free)
    if model.blueprint.discrete or not (model.blueprint.has_ends and model.traits.likelihood):
        return np.zeros(count, bool)
    point = np.linalg.solve(model.basis, np.full(count, 0.1))  # where no parameter is neutral
    steps = np.linalg.inv(model.basis).T * _TOUCHING
    ends = _ends_of_rows(model, sample, np.vstack([point, point + steps]))
    return np.asarray((ends[1:] != ends[0]).any(axis=(1, 2, 3)))


class Barred(RowByRow):
    """−log L, less `height` times the log of each row's room between its bounds and its ends."""

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        self.height = 0.0
        spreads = np.ptp(sample.midpoints[0], axis=0)
        self.spreads = np.where(spreads > 0, spreads, sample.midpoints[0, 0])
        self.least = np.zeros(sample.sets)  # with less room than this, a row is impossible

    def _rooms(self, law: AnyLaw, block: Block, sets: Array) -> list[Array]:
        """Of each component, on both sides, in spreads; ∞ where nothing limits it."""
        rooms = []
        for i, (start, end) in enumerate(_ends(law, len(block.exact))):
            lower = for_sets(block.lower[i], sets)
            if block.upper or block.exact[i]:
                upper = for_sets(block.upper[i], sets) if block.upper else lower
                rooms.append((upper - start) / self.spreads[i])
            rooms.append((end - lower) / self.spreads[i])
        return rooms

    def row_terms(self, law: AnyLaw, block: Block, sets: Array) -> Array:
        terms = super().row_terms(law, block, sets)
        for room in self._rooms(law, block, sets):
            # It levels off far from the wall, so that it does not drive a threshold away for ever.
            barrier = -self.height * np.log1p(1 / room)
            terms = terms + np.where(room > self.least[sets, None], barrier, np.nan)
        return terms

    def nearest(self, points: Array, sets: Array) -> Array:
        """The least room of any row."""
        least = np.full(len(points), np.inf)
        for law, block in self.laws(points, sets):
            counted = for_sets(block.weights, sets) > 0
            for room in self._rooms(law, block, sets):
                least = np.minimum(least, np.where(counted, room, np.inf).min(axis=1))
        return least

    def falling(self, points: Array, sets: Array) -> Array:
        """Which points the barrier has failed to hold, as only a spike can make it."""
        close = self.nearest(points, sets) < _FALLING * self.height / self.sample.size
        return close & self.sample.exact.any()


def _in_spike(criterion: Barred, points: Array, owners: Array) -> Array:
    """Whether each halving of the room gains as much as the last, as only an infinite density does.

    The times are moved away from the wall, which needs no knowledge of what moves it.
    """
    model, sample = criterion.model.for_sets(owners), criterion.sample.of_sets(owners)
    room = criterion.nearest(points, owners)[:, None, None] * criterion.spreads
    found = np.zeros(len(points), bool)
    for away in room, -room:
        here, twice, fourfold = (
            values_at(model, sample.moved(-k * np.nan_to_num(away)), points) for k in (0, 1, 3)
        )
        found |= (twice - here > DISTINCTLY) & (fourfold - twice < 1.5 * (twice - here))
    return found & sample.exact.any()


def _starts(criterion: Barred, moving: Array) -> tuple[Array, Array]:
    """The usual starts, and a few at set distances from the nearest wall; and their data sets."""
    model, sample = criterion.model, criterion.sample
    thresholds = [name for name in model.blueprint.playing(Role.THRESHOLD) if name in model.slots]
    leading = thresholds or [name for name in model.slots if moving[model.slots[name].span].any()]
    along = model.constant(
        {n: np.full((sample.sets, 1), 1.0 * (n in leading)) for n in model.slots}
    )
    along -= model.constant(dict.fromkeys(model.slots, np.zeros((sample.sets, 1))))
    first = np.where(sample.counts[..., None] > 0, sample.upper, np.inf).min(axis=1, keepdims=True)
    starts, owners = starting_points(criterion)
    # A descent on a closed edge could not feel that the inside is better.
    starts = np.where(
        np.abs(starts) > EDGE, centre(model, sample)[owners] + 6 * np.sign(starts), starts
    )
    sets, found = np.arange(sample.sets), []
    for gap in _GAPS:
        origin = np.clip(first - gap * criterion.spreads, first / 1000, 1e300)
        points = centre(model, sample.moved(origin) if thresholds else sample)[:, None]
        links = dict.fromkeys(model.slots, origin[..., 0] * 0)
        for name in thresholds:
            units = model.blueprint[name].units  # the last belongs to its own component
            links[name] = np.log(origin[..., len(units) - 1])
        if thresholds:
            points = np.where(along != 0, model.constant(links), points)
        points = points + _LADDER[:, None] * along
        rooms = criterion.nearest(points.reshape(-1, len(moving)), np.repeat(sets, len(_LADDER)))
        misses = np.nan_to_num(np.abs(np.log(rooms / gap)), nan=np.inf) + np.tile(
            np.abs(_LADDER), len(sets)
        )
        found.append(points[sets, misses.reshape(len(sets), -1).argmin(axis=1)])
    # The shapes settle first, or an ill-suited one would drag the threshold into a spike.
    points, own = np.concatenate(found), np.tile(sets, len(_GAPS))
    spanned = np.linalg.qr(model.basis[moving].T)[0].T
    expander = holding(
        criterion.expander(own), np.broadcast_to(spanned, (len(own), *spanned.shape))
    )
    points = minimize(expander, points, tolerance=ROUGH, iterations=20)[0].point
    return np.vstack([starts, points]), np.r_[owners, own]


class LocalOptimum(NamedTuple):
    """For each data set. `walled` marks the parameters that hold an end against some rows."""

    best: Best
    walled: Array
    unbounded: Array


def local_optimum(model: Model, sample: Sample, moving: Array) -> LocalOptimum:
    criterion, sets = Barred(model, sample), np.arange(sample.sets)
    criterion.height = _HEIGHTS[0]
    points, owners = _starts(criterion, moving)
    path, fallen = [points], np.zeros(len(points), bool)
    for criterion.height in _HEIGHTS:
        if len(path) > 2:  # near its end the path is straight in the height
            guesses = np.stack([points, points + (points - path[-2]) / 10], axis=1)
            points = guesses[np.arange(len(points)), criterion(guesses, owners).argmin(axis=1)]
        near, gain = minimize(
            criterion.expander(owners),
            np.where(fallen[:, None], np.nan, points),
            iterations=100,
            improper=lambda points, runs: criterion.falling(points, owners[runs]),
        )
        fallen |= criterion.falling(near.point, owners)
        if len(runs := np.flatnonzero((gain > SETTLED) & (near.value < np.inf) & ~fallen)):
            fallen[runs] = _in_spike(criterion, near.point[runs], owners[runs])
        path.append(points := near.point.copy())
    values = np.where(fallen, np.inf, near.value + np.minimum(gain, SETTLED / 10))
    order = np.lexsort((values, owners))
    best = order[np.r_[True, np.diff(owners[order]) > 0]]
    near, gain, earlier = near.take(best), gain[best], path[-2][best]
    lost = values[best] == np.inf
    rooms = criterion.nearest(near.point, sets)
    walled = (rooms < criterion.nearest(earlier, sets) / 3) & ~lost
    moves = np.linalg.inv(model.basis).T  # each changes one parameter or coefficient alone
    stiffness = np.vecdot(moves @ near.hessian, moves) / np.vecdot(moves, moves) * moving
    walled = walled[:, None] & (stiffness > _LEANING * stiffness.max(axis=1, keepdims=True))
    near.value[lost], gain[lost] = np.inf, 0.0

    # The rest of the way to a height of 0, short of the walls themselves.
    rest = np.where(np.abs(near.point) < EDGE, near.point - earlier, 0.0) / 9
    guesses = near.point[:, None] + np.array([0, 0.99, 0.9999])[:, None] * rest[:, None]
    plain = RowByRow(model, sample)(guesses, sets)
    point, value = guesses[sets, plain.argmin(axis=1)], np.where(lost, np.inf, plain.min(axis=1))
    criterion.least = np.where(lost, 0.0, rooms / 10)  # the verdict must not walk into a spike
    minimum = Best(point, value, gain, near, criterion)
    return LocalOptimum(minimum, walled, lost & (np.bincount(owners, fallen) > 0))


def stuck(model: Model, sample: Sample, point: Array) -> bool:
    """Whether a moving end has come to rest on a censoring time, where there is a corner."""
    name, point = model.blueprint.threshold, np.clip(point, -2 * EDGE, 2 * EDGE)
    if model.blueprint.discrete:  # whose corners lie at the whole numbers
        value = model.estimates(point)[model.free.index(name)] if name in model.free else 0.0
        return bool(value > 0.5 and abs(value - round(value)) < _TOUCHING)
    if not (model.blueprint.has_ends and model.free):
        return False
    here, moved = _ends_of_rows(model, sample, np.stack([point, point + _TOUCHING]))[..., 0]
    times = sample.lower[0]
    reach = _TOUCHING * np.minimum(times, np.ptp(sample.midpoints[0], axis=0))
    touching = (np.abs(here - times) < reach) & (moved != here)
    return bool((touching & ~(sample.exact[0] & model.traits.likelihood)).any())
