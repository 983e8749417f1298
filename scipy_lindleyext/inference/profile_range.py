"""The range of a quantity over the parameters that a likelihood-ratio test accepts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ..numerics.arrays import Array
from ..numerics.extremes import Region, Summits, climb
from .likelihood_region import Surface, joint_seeds, spread_out
from .quantity import Quantity

_SPACING = 3e-3  # of differences, in standard errors
_ALIKE = 0.9  # the cosine between two gradients at which one component can scout for the other
_ITERATIONS = 80
_RAYS = 8  # as a power of 2


class Range(NamedTuple):
    """Arrays of shape (components, 2), for the lower and the upper end."""

    ends: Array
    settled: Array


class Survey:
    """A quantity over a region. Every call gives all its components, so every call is kept."""

    def __init__(self, quantity: Quantity, size: int) -> None:
        self.quantity, self.size = quantity, size
        self.known: dict[bytes, Array] = {}
        self.failure: Exception | None = None
        # For each end, 2·component + side, the greatest height met inside the region, and where.
        self.signs = np.tile([-1.0, 1.0], size)
        self.record = np.full(2 * size, -np.inf)
        self.holder: list[Array | None] = [None] * (2 * size)

    def at(self, points: Array) -> Array:
        """All the components, on a last axis; NaN where the quantity fails."""
        flat, rows = points.reshape(-1, points.shape[-1]), []
        if len(self.known) * self.size > 4_000_000:
            self.known.clear()
        for estimates in self.quantity.estimates(flat):
            if (key := estimates.tobytes()) not in self.known:
                try:
                    self.known[key] = self.quantity.checked(estimates, "accepted parameters", True)
                except ValueError as error:
                    self.known[key], self.failure = np.full(self.size, np.nan), error
            rows.append(self.known[key])
        return np.reshape(rows, (*points.shape[:-1], self.size))

    def visit(self, point: Array) -> Array:
        values = self.at(point)
        heights = np.repeat(values, 2) * self.signs
        for end in np.flatnonzero(heights > self.record):
            self.record[end], self.holder[end] = heights[end], point
        return values

    def values(self, points: Array, components: Array) -> Array:
        return np.array([self.visit(p)[j] for p, j in zip(points.copy(), components)])

    def derivatives(
        self, points: Array, components: Array, metric: Array, iteration: int
    ) -> tuple[Array, Array]:
        axes, errors = self.quantity.principal_axes(metric)
        steps, size = _SPACING * errors, errors.shape[1]
        shifts = axes * steps[..., None]
        # The Hessian costs size² calls. Without it the steps converge too, unless on a ridge.
        curved = 1 < size <= 4 or (iteration >= 4 and 1 < size <= 24)
        i, j = np.triu_indices(size if curved else 0, 1)
        shifts = np.concatenate([shifts, shifts[:, i] + shifts[:, j]], axis=1)
        stencils = points[:, None] + np.concatenate([0 * shifts[:, :1], shifts, -shifts], axis=1)
        values = np.array([self.at(stencil)[:, k] for stencil, k in zip(stencils, components)])
        forward, backward = np.split(_straightened(values), 2, axis=1)
        gradient = (forward - backward)[:, None, :size] / (2 * steps[:, None]) @ axes
        hessian = np.zeros((len(points), size, size))
        if curved:
            second, diagonal = forward + backward, np.arange(size)
            hessian[:, diagonal, diagonal] = second[:, :size]
            mixed = (second[:, size:] - second[:, i] - second[:, j]) / 2
            hessian[:, i, j] = hessian[:, j, i] = mixed
        scaled = axes / steps[..., None]
        return gradient[:, 0], scaled.swapaxes(1, 2) @ hessian @ scaled


def _straightened(values: Array) -> Array:
    """Rises from the first value, through the log where that bends less, as far out in a tail."""
    first, rest = values[:, :1], values[:, 1:]
    choices = np.stack([rest - first, first * np.log(rest / first)])
    forward, backward = np.split(choices, 2, axis=2)
    bends = np.abs(forward + backward).sum(axis=2, keepdims=True)
    return np.where(bends[1] < bends[0] / 2, choices[1], choices[0])


class _Search:
    def __init__(
        self, survey: Survey, surfaces: Sequence[Surface], region: Region, seeds: Array
    ) -> None:
        self.survey, self.surfaces, self.region, self.seeds = survey, surfaces, region, seeds
        self.metric = region.joined(region.expand(seeds))[3]
        self.runs: list[tuple[Array, Summits]] = []

    def outside(self, points: Array) -> Array:
        pairs = zip(self.surfaces, self.survey.quantity.spans)
        return np.hstack([s.model.beyond_walls(points[:, span]) for s, span in pairs if s.size])

    def climb(self, ends: Array, starts: Array) -> None:
        if len(ends):
            signs = self.survey.signs[ends]
            # Beyond its range a parameter stands still, and so does the quantity: runs stop there.
            summits = climb(
                self.region, self.survey, starts, ends // 2, signs, np.zeros_like, _ITERATIONS
            )
            self.runs.append((ends, summits))

    def gathered(self) -> tuple[Array, Summits, Array]:
        """Every run's end and summit, and its height, which is −∞ for a failure."""
        ends = np.concatenate([ends for ends, _ in self.runs])
        summits = Summits(*map(np.concatenate, zip(*(summits for _, summits in self.runs))))
        heights = self.survey.signs[ends] * summits.value
        return ends, summits, np.where(np.isnan(heights), -np.inf, heights)

    def bearings(self) -> Array:
        """Each component's direction of ascent at each seed: (component, seed, ·), unit or 0."""
        axes, errors = self.survey.quantity.principal_axes(self.metric)
        shifts = axes * (_SPACING * errors)[..., None]
        ahead, behind = (self.survey.at(self.seeds[:, None] + s) for s in (shifts, -shifts))
        slopes = np.moveaxis(ahead - behind, 2, 0)
        lengths = np.hypot.reduce(slopes, axis=2, keepdims=True, initial=0.0)
        return np.nan_to_num(slopes / lengths, posinf=0, neginf=0)

    def sweep(self) -> None:
        """Visit the edge in every direction, for a quantity that has no slope to follow."""
        subspace = self.survey.quantity.subspace
        size = subspace.shape[1]
        cube = qmc.Sobol(size, scramble=False).random_base2(_RAYS if size > 1 else 1)
        normals = special.ndtri(cube + 0.5 / len(cube))
        for k, (seed, metric) in enumerate(zip(self.seeds, self.metric)):
            axes, errors = self.survey.quantity.principal_axes(metric)
            headings = (normals[:: 4 if k and size > 1 else 1] / errors) @ axes @ metric
            headings /= np.linalg.norm(headings, axis=1, keepdims=True)
            bases, ones = np.tile(seed, (len(headings), 1)), np.ones(len(headings))
            lengths = self.region.edge(bases, headings, errors.min() * ones, 40 * ones)
            for point in (bases + lengths[:, None] * headings)[np.isfinite(lengths)]:
                self.survey.visit(point)

    def follow(self, wanted: Array, scouts: Array) -> None:
        """Climb to each wanted end from the distinct summits of its scout that look best for it."""
        ends, summits, _ = self.gathered()
        followers, starts = [], []
        for end in wanted:
            points = summits.point[ends == 2 * scouts[end // 2] + end % 2]
            heights = self.survey.signs[end] * self.survey.at(points)[:, end // 2]
            middle = self.survey.signs[end] * self.survey.at(self.seeds[0])[end // 2]
            order = np.argsort(-heights)
            contending = heights[order] >= middle + 0.8 * (heights[order[0]] - middle)
            points = points[order[contending | (order == order[0])]]
            offsets = np.arcsinh((points - self.seeds[0]) / 2)
            for k in spread_out(offsets, np.eye(points.shape[1]), 3, 0.5):
                followers.append(end)
                starts.append(points[k])
        self.climb(np.array(followers), np.array(starts))

    def run(self, wanted: Array) -> None:
        survey, bearings = self.survey, self.bearings()
        for seed in self.seeds:
            survey.visit(seed)
        scouts = _scouts(bearings)
        leading = scouts[wanted // 2] == wanted // 2
        ends = wanted[leading]
        self.climb(np.tile(ends, len(self.seeds)), np.repeat(self.seeds, len(ends), axis=0))
        self.follow(wanted[~leading], scouts)
        if not bearings[:, 0].any(axis=1).all():
            self.sweep()
        for _ in range(3):  # a run for one end may have passed a better place for another
            heights = self.winners(wanted)[1]
            margins = 1e-6 * np.abs(heights - survey.signs[wanted] * self.middle(wanted))
            beaten = wanted[survey.record[wanted] > heights + margins]
            self.climb(beaten, np.array([survey.holder[end] for end in beaten]))

    def middle(self, ends: Array) -> Array:
        return self.survey.at(self.seeds[0])[ends // 2]

    def winners(self, wanted: Array) -> tuple[Summits, Array]:
        """The best run for each end; of those that agree, one that has settled."""
        ends, summits, heights = self.gathered()
        rise = np.abs(heights - self.survey.signs[ends] * self.middle(ends))
        merit = heights + np.where(summits.settled & np.isfinite(rise), 1e-4 * rise, 0)
        order = np.lexsort((-merit, ends))
        best = order[np.searchsorted(ends[order], wanted)]
        top = np.full(len(self.survey.record), -np.inf)
        np.maximum.at(top, ends, heights)
        return Summits(*(field[best] for field in summits)), top[wanted]


def _scouts(bearings: Array) -> Array:
    """For each component, one that rises the same way at every seed, and is searched in full."""
    scouts, likeness = np.zeros(len(bearings), int), np.full(len(bearings), -np.inf)
    while likeness.min() < _ALIKE:
        new = int(likeness.argmin())
        cosines = (bearings * bearings[new]).sum(axis=2).min(axis=1)
        cosines[new] = np.inf
        scouts[cosines > likeness] = new
        likeness = np.maximum(likeness, cosines)
    return scouts


def quantity_range(
    quantity: Quantity,
    surfaces: Sequence[Surface],
    least: float,
    depth: float,
    sides: Sequence[int],
) -> Range:
    """The range where −log L, summed over `surfaces`, is within `depth` of `least`.

    Only the `sides` asked for, 0 for the lower and 1 for the upper, are sought.
    """
    middle = quantity(quantity.estimates(np.concatenate([s.optimum for s in surfaces])))
    ends, settled = np.repeat(middle, 2), np.ones(2 * len(middle), bool)
    room = least + depth - sum(surface.least for surface in surfaces)
    if room > 0 and quantity.subspace.size:
        free = [surface for surface in surfaces if surface.size]
        region = Region([s.term for s in free], sum(s.least for s in free) + room, room)
        seeds = joint_seeds(free, [s.seeds(s.least, room) for s in free], region)
        survey = Survey(quantity, len(middle))
        search = _Search(survey, surfaces, region, seeds)
        wanted = np.flatnonzero(np.isin(np.arange(len(ends)) % 2, sides))
        search.run(wanted)
        best = search.winners(wanted)[0]
        if best.blocked.any() and survey.failure is not None:
            raise survey.failure
        ends[wanted], settled[wanted] = survey.signs[wanted] * survey.record[wanted], best.settled
        # Where only the range of a double has stopped it, the quantity is as good as at its limit.
        walled = wanted[best.escaped | search.outside(best.point).any(axis=1)]
        size = np.abs(ends[walled] / middle[walled // 2])
        ends[walled[size < 1e-9]] = 0.0
        ends[walled[(size > 1e9) & (size < np.inf)]] *= np.inf
        settled[walled[(size < 1e-9) | (size > 1e9)]] = True
    return Range(ends.reshape(-1, 2), settled.reshape(-1, 2))
