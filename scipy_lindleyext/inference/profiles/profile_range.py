"""The range of a quantity over the parameters that a likelihood-ratio test accepts."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...estimation.search.global_search import DISTINCTLY
from ...numerics.arrays import Array, lazy
from ...numerics.extremes import Region, Summits, climb
from ..quantity import Quantity
from .likelihood_region import Surface, joint_seeds, spread_out
from .slices import Slices

_SPACING, _FORWARD_SPACING = 3e-3, 3e-5  # of differences, in standard errors
_ALIKE = 0.9  # the cosine between two gradients at which one component can stand for the other
_ITERATIONS = 80
_MOST_KEPT = 8_000_000  # values of the quantity
_VAST, _HUGE = 1e8, 1e250  # a factor of change, and a size
_FEW_RAYS, _MANY_RAYS = 4, 9  # as powers of 2


class Range(NamedTuple):
    """Arrays over the ends, 2·component + side, with 0 for the lower side."""

    ends: Array
    unsettled: Array
    cut_short: Array  # by the range of doubles
    stepped: Array  # the quantity moves in steps, so that the region could only be sampled


class Survey:
    """A quantity over a region. Every call gives all its components, so every call is kept."""

    def __init__(self, quantity: Quantity, size: int) -> None:
        self.quantity, self.size = quantity, size
        self.known: dict[bytes, Array] = {}
        self.failure: Exception | None = None
        # For each end, 2·component + side, the greatest height met inside the region, and where.
        self.signs = np.tile([-1.0, 1.0], size)
        self.record = np.full(2 * size, -np.inf)
        self.holder = np.zeros((2 * size, len(quantity.subspace)))

    def at(self, points: Array) -> Array:
        """All the components, on a last axis; NaN where the quantity fails."""
        rows = self.quantity.estimates(points.reshape(-1, points.shape[-1]))
        if len(self.known) * self.size > _MOST_KEPT:
            self.known.clear()
        keys = [row.tobytes() for row in rows]
        new = {key: k for k, key in enumerate(keys) if key not in self.known}
        outcomes = self.quantity.each(rows[list(new.values())], "parameters that the test accepts")
        for key, outcome in zip(new, outcomes):
            if isinstance(outcome, ValueError):
                self.known[key], self.failure = np.full(self.size, np.nan), outcome
            else:
                self.known[key] = outcome
        return np.reshape([self.known[key] for key in keys], (*points.shape[:-1], self.size))

    def _batches(self, count: int, width: int) -> Iterator[slice]:
        step = max(1, _MOST_KEPT // (4 * width * self.size))
        return (slice(start, start + step) for start in range(0, count, step))

    def visit(self, points: Array) -> Array:
        """`at`, for points that are inside the region, and so may set a record."""
        values = self.at(points)
        heights = np.repeat(values, 2, axis=1) * self.signs
        heights[np.isnan(heights)] = -np.inf
        new = heights.max(axis=0) > self.record
        self.record[new] = heights.max(axis=0)[new]
        self.holder[new] = points[heights.argmax(axis=0)[new]]
        return values

    def values(self, points: Array, components: Array) -> Array:
        parts = [
            np.take_along_axis(self.visit(points[part]), components[part, None], 1)[:, 0]
            for part in self._batches(len(points), 1)
        ]
        return np.concatenate(parts)

    def derivatives(
        self, points: Array, components: Array, metric: Array, iteration: int
    ) -> tuple[Array, Array]:
        axes, errors = self.quantity.principal_axes(metric)
        size = errors.shape[1]
        # The Hessian costs size² calls. Without it the steps converge too, unless on a ridge.
        curved = 1 < size <= 4 or (iteration >= 4 and size <= 24)
        steps = (_SPACING if curved else _FORWARD_SPACING) * errors[..., None]
        shifts, scaled, (i, j) = axes * steps, axes / steps, np.triu_indices(size, 1)
        if curved:
            shifts = np.concatenate([shifts, shifts[:, i] + shifts[:, j]], axis=1)
            shifts = np.concatenate([shifts, -shifts], axis=1)
        stencils = points[:, None] + np.concatenate([0 * shifts[:, :1], shifts], axis=1)
        values = np.empty(stencils.shape[:2])
        for part in self._batches(*values.shape):
            wanted = components[part, None, None]
            values[part] = np.take_along_axis(self.at(stencils[part]), wanted, 2)[..., 0]
        if not curved:
            return ((values[:, 1:] - values[:, :1])[:, None] @ scaled)[:, 0], np.zeros(metric.shape)
        forward, backward = np.split(_straightened(values), 2, axis=1)
        second, diagonal = forward + backward, np.arange(size)
        hessian = np.empty((len(points), size, size))
        hessian[:, diagonal, diagonal] = second[:, :size]
        hessian[:, i, j] = hessian[:, j, i] = (second[:, size:] - second[:, i] - second[:, j]) / 2
        gradient = (forward - backward)[:, None, :size] @ scaled / 2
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

    def anywhere(self, test: Callable[[Surface, Array], Array], points: Array) -> Array:
        """Which points pass the test on some surface."""
        pairs = zip(self.surfaces, self.region.spans)
        return np.asarray(
            np.column_stack([test(s, points[:, span]) for s, span in pairs]).any(axis=1)
        )

    def in_spike(self, points: Array, runs: Array) -> Array:
        return self.anywhere(Surface.in_spike, points)

    def climb(self, ends: Array, starts: Array) -> None:
        if len(ends):
            signs = self.survey.signs[ends]
            summits = climb(
                self.region, self.survey, starts, ends // 2, signs, _ITERATIONS, self.in_spike
            )
            self.runs.append((ends, summits))

    def gathered(self) -> tuple[Array, Summits, Array]:
        """Every run's end and summit, and its height, which is −∞ for a failure."""
        ends = np.concatenate([ends for ends, _ in self.runs])
        summits = Summits(*map(np.concatenate, zip(*(summits for _, summits in self.runs))))
        heights = self.survey.signs[ends] * summits.value
        return ends, summits, np.where(np.isnan(heights), -np.inf, heights)

    @lazy
    def bearings(self) -> Array:
        """Each component's direction of ascent at each seed: (component, seed, ·), unit or 0."""
        axes, errors = self.survey.quantity.principal_axes(self.metric)
        shifts = axes * (_SPACING * errors)[..., None]
        ahead, behind = (self.survey.at(self.seeds[:, None] + s) for s in (shifts, -shifts))
        slopes = np.moveaxis(ahead - behind, 2, 0)
        lengths = np.hypot.reduce(slopes, axis=2, keepdims=True, initial=0.0)
        return np.nan_to_num(slopes / lengths, posinf=0, neginf=0)

    def sweep(self, power: int) -> None:
        """Visit the edge in every direction, for a quantity that has no slope to follow."""
        subspace = self.survey.quantity.subspace
        size = subspace.shape[1]
        cube = qmc.Sobol(size, scramble=False).random_base2(power if size > 1 else 1)
        normals = special.ndtri(cube + 0.5 / len(cube))
        for k, (seed, metric) in enumerate(zip(self.seeds, self.metric)):
            axes, errors = self.survey.quantity.principal_axes(metric)
            headings = (normals[:: 4 if k and size > 1 else 1] / errors) @ axes @ metric
            headings /= np.linalg.norm(headings, axis=1, keepdims=True)
            bases, ones = np.tile(seed, (len(headings), 1)), np.ones(len(headings))
            lengths = self.region.edge(bases, headings, errors.min() * ones, 40 * ones)
            self.survey.visit(bases + np.nan_to_num(lengths)[:, None] * headings)

    def follow(self, wanted: Array, representatives: Array) -> None:
        """Climb to each wanted end from the distinct summits of its representative that suit it."""
        ends, summits, _ = self.gathered()
        followers, starts = [], []
        for end in wanted:
            points = summits.point[ends == 2 * representatives[end // 2] + end % 2]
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
        survey, bearings = self.survey, self.bearings
        survey.visit(self.seeds)
        representatives = _representatives(bearings)
        leading = representatives[wanted // 2] == wanted // 2
        ends = wanted[leading]
        self.climb(np.tile(ends, len(self.seeds)), np.repeat(self.seeds, len(ends), axis=0))
        self.follow(wanted[~leading], representatives)
        level = wanted[~bearings[wanted // 2, 0].any(axis=1)]
        if len(level):
            self.sweep(_FEW_RAYS)
            if (survey.signs[level] * survey.record[level] != self.middle(level)).any():
                self.sweep(_MANY_RAYS)
        for _ in range(3):  # a run for one end may have passed a better place for another
            heights = self.winners(wanted)[1]
            margins = 1e-6 * np.abs(heights - survey.signs[wanted] * self.middle(wanted))
            beaten = wanted[survey.record[wanted] > heights + margins]
            self.climb(beaten, survey.holder[beaten])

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


def _representatives(bearings: Array) -> Array:
    """For each component, one that rises the same way at every seed, and is searched in full."""
    representatives, likeness = np.zeros(len(bearings), int), np.full(len(bearings), -np.inf)
    while likeness.min() < _ALIKE:
        new = int(likeness.argmin())
        cosines = (bearings * bearings[new]).sum(axis=2).min(axis=1)
        cosines[new] = np.inf
        representatives[cosines > likeness] = new
        likeness = np.maximum(likeness, cosines)
    return representatives


def _completed(ends: Array, middle: Array, ran_out: Array) -> Array:
    """Where only the range of doubles has stopped a vast change, the end is 0 or infinite."""
    size, usual = np.abs(ends), np.abs(middle)
    vanished = size < np.maximum(usual / _VAST, 1 / _HUGE)
    diverged = size > np.clip(usual * _VAST, _VAST, _HUGE)
    return np.select([ran_out & vanished, ran_out & diverged], [0.0, ends * np.inf], ends)


def _range(quantity: Quantity, surfaces: Sequence[Surface], depth: float, wanted: Array) -> Range:
    """The wanted ends, over where −log L is within `depth` of its value at the optima."""
    middle = quantity(quantity.estimates(np.concatenate([s.optimum for s in surfaces])))
    if not (depth > 0 and quantity.subspace.size):
        return Range(middle[wanted // 2], *np.zeros((3, len(wanted)), bool))
    free = [surface for surface in surfaces if surface.size]
    region = Region([s.term for s in free], sum(s.least for s in free) + depth, depth)
    survey, seeds = Survey(quantity, len(middle)), [surface.seeds(depth) for surface in free]
    search = _Search(survey, free, region, joint_seeds(free, seeds, region))
    search.run(wanted)
    best = search.winners(wanted)[0]
    if best.blocked.any() and survey.failure is not None:
        raise survey.failure
    ends, middle = (survey.signs * survey.record)[wanted], middle[wanted // 2]
    saturated = search.anywhere(Surface.saturated, best.point)
    ends = _completed(
        ends, middle, (saturated & best.level) | best.open_ended & (saturated | best.level)
    )
    open_ends = np.isfinite(ends) & ((ends != 0) | ~saturated)
    stepped = best.level & (ends != middle) & ~search.bearings[wanted // 2].any(axis=(1, 2))
    return Range(
        ends,
        open_ends & ~best.settled,
        open_ends & ~best.level & search.anywhere(Surface.overflowing, best.point),
        open_ends & stepped & (region.spans[-1].stop > 2),  # in a plane, the rays miss nothing
    )


def _wider(first: Range, second: Range, wanted: Array) -> Range:
    further = np.where(wanted % 2, second.ends >= first.ends, second.ends <= first.ends)
    return Range(*(np.where(further, *pair) for pair in zip(second, first)))


def quantity_range(
    quantity: Quantity, surfaces: Sequence[Surface], depth: float, wanted: Array
) -> Range:
    """The range where the summed −log L is within `depth` of its infimum.

    Where doubles cannot follow a family to one of its limit laws, that law takes over.
    """
    choices = [[s, *(limit for _, limit in s.limits)] if s.size else [s] for s in surfaces]
    least = sum(surface.least for surface in surfaces)
    infimum = sum(min(option.least for option in options) for options in choices)
    ceiling, signs = infimum + depth, 2.0 * (wanted % 2) - 1
    beyond_reach = least > infimum + DISTINCTLY
    optimum = quantity.estimates(np.concatenate([surface.optimum for surface in surfaces]))
    if beyond_reach and quantity.reads_parameters(optimum):
        return _range(quantity, surfaces, depth, wanted)
    own = _range(quantity, surfaces, ceiling - least, wanted)
    if beyond_reach and least > ceiling:  # the fit itself is rejected, and only the limit is left
        own = own._replace(ends=-signs * np.inf)
    troubled = (own.cut_short | own.unsettled).any() and not quantity.reads_parameters(optimum)
    if not (beyond_reach or troubled):
        return own
    for choice in itertools.islice(itertools.product(*choices), 1, None):
        if (room := ceiling - sum(surface.least for surface in choice)) > 0:
            limiting = quantity.of([surface.problem for surface in choice])
            own = _wider(own, _range(limiting, choice, room, wanted), wanted)
    return own._replace(cut_short=own.cut_short | (least > ceiling))


def range_with_edges(
    quantity: Quantity, surfaces: Sequence[Surface], depth: float, wanted: Array
) -> Range:
    """The search only nears a closed edge. If the quantity jumps there, search the edge itself too.

    The mean does so at a cured share of 0.
    """
    estimates = np.array([s.params[name] for s in surfaces for name in s.model.free], float)
    near = quantity.estimates(np.concatenate([surface.optimum for surface in surfaces]))
    value, edges = quantity(estimates), []
    for surface, span in zip(surfaces, quantity.spans):
        held = {}
        for j, name in enumerate(surface.model.free, span.start):
            domain = surface.model.domains[name]
            if estimates[j] in (domain.lower, domain.upper):
                beside = quantity(np.where(np.arange(len(near)) == j, near, estimates))
                if (np.isfinite(value) & ~np.isfinite(beside)).any():
                    held[name] = estimates[j]
        edges.append(surface.holding(held, surface.params) if held else surface)
    found = quantity_range(quantity, surfaces, depth, wanted)
    if edges != list(surfaces):
        on_edges = quantity.of([surface.problem for surface in edges])
        found = _wider(found, quantity_range(on_edges, edges, depth, wanted), wanted)
    at_estimate = Range(value[wanted // 2], *np.zeros((3, len(wanted)), bool))
    return found._replace(ends=_wider(found, at_estimate, wanted).ends)


def range_by_slices(quantity: Quantity, slices: Slices, wanted: Array) -> Range:
    signs = 2.0 * (wanted % 2) - 1

    def search(surface: Surface, depth: float) -> tuple[Array, Array]:
        found = range_with_edges(quantity.of([surface.problem]), [surface], depth, wanted)
        return signs * found.ends, np.array(found[1:])

    heights, doubts = slices.greatest(search)
    return Range(signs * heights, *doubts)
