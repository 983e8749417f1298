"""The least and greatest values of a quantity over the region that a test accepts.

Each end is climbed from starts spread through the region. What a climb finds is attained, so an
end can only be too short, and each later step looks for a way further out.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...estimation.search.descent import DISTINCTLY, SETTLED
from ...estimation.search.profiler import WayOut, profile, way_out
from ...estimation.search.valleys import valley_floor
from ...laws.blueprint import Domain, Role
from ...numerics.arrays import Array, lazy
from ...numerics.extremes import Region, Summits, climb
from ..quantity import Quantity
from .surface import Surface, joint_seeds, spread_out
from .tracker import Tracker

ITERATIONS = 100
_ALIKE = 0.9  # the cosine between two gradients at which one component can stand for the other
_MOST_LEADERS = 64  # components that are climbed from every seed; the rest follow the most alike
_VAST, _HUGE = 1e8, 1e250  # a factor of change, and a size
_FEW_RAYS, _MANY_RAYS = 4, 9  # as powers of 2
_PROBES = np.array([0.0, 0.5, 2.0, 8.0, 32.0])  # beyond an end, on the scale of a log or a logit
_SLIGHT = 0.1  # a change of a log or a logit, over a doubling of the way out, that shows no trend
_ROUNDS = 6  # of probing beyond a parameter's end, and climbing on from what is accepted there


class Range(NamedTuple):
    """Arrays over the wanted ends: their values, and why each may be wrong."""

    ends: Array
    unsettled: Array
    cut_short: Array  # by the range of doubles
    stepped: Array  # the quantity moves in steps, so that the region could only be sampled
    flattened: Array  # reached where a regression has run out of doubles, and lost its slopes

    @classmethod
    def sure(cls, ends: Array) -> "Range":
        return cls(ends, *np.zeros((4, len(ends)), bool))


class EndSearch:
    """`depths` has one for each component: how far the summed −log L may rise."""

    def __init__(self, quantity: Quantity, surfaces: Sequence[Surface], depths: Array) -> None:
        self.surfaces = free = [surface for surface in surfaces if surface.size]
        self.tracker, deepest = Tracker(quantity, surfaces, depths), float(depths.max())
        self.region = Region([s.term for s in free], sum(s.least for s in free), deepest)
        # The seeds lie on the ways to the parameters' ends, so a search for those needs none.
        direct = self.tracker.of_parameters
        seeds = [s.maxima(s.least + deepest)[0] if direct else s.seeds(deepest) for s in free]
        self.seeds = joint_seeds(free, seeds, self.region)
        # Each free parameter's surface, that surface's coordinates, and its own place in them.
        self.owners = [
            (s, span, j) for s, span in zip(free, self.region.spans) for j in range(s.size)
        ]
        self.runs: list[tuple[Array, Summits]] = []
        # What is known of an end from outside its climbs: that it has no bound, or may be wrong.
        self.limits = np.full(2 * len(depths), np.nan)
        self.confirmed, self.unsettled, self.cut_short = np.zeros((3, 2 * len(depths)), bool)

    def anywhere(self, test: Callable[[Surface, Array], Array], points: Array) -> Array:
        """Which points pass the test on some surface."""
        found = [test(s, points[:, span]) for s, span in zip(self.surfaces, self.region.spans)]
        return np.asarray(np.column_stack(found).any(axis=1))

    def _domain(self, end: int) -> Domain:
        """Of the parameter whose end this is."""
        surface, _, j = self.owners[self.tracker.parameters[end // 2]]
        return surface.model.domains[surface.model.free[j]]

    def _domain_end(self, end: int) -> float:
        return self._domain(end).upper if end % 2 else self._domain(end).lower

    def _exhausted(self, points: Array, ends: Array) -> Array:
        """Which runs for a parameter's end have taken it as far as doubles go."""
        places, out = self.tracker.parameters[ends // 2], np.zeros(len(ends), bool)
        if (places >= 0).any():
            aims = self.tracker.links[places] * (self.tracker.signs[ends] * (places >= 0))[:, None]
            for surface, span in zip(self.surfaces, self.region.spans):
                out |= surface.exhausted(points[:, span], aims[:, span])
        return out

    def climb(self, ends: Array, starts: Array, depths: Array | None = None) -> Summits:
        """A run for each end, from its start; at other `depths` than its component's, if given."""
        tracker = self.tracker
        region = self.region.at_depth(tracker.depths[ends // 2] if depths is None else depths)
        if (region.depth != self.region.depth).any():
            starts = region.drawn_in(starts, tracker.optimum)

        def arrived(points: Array, runs: Array) -> Array:
            return self._exhausted(points, ends[runs]) | self.anywhere(Surface.in_spike, points)

        return climb(region, tracker, starts, ends // 2, tracker.signs[ends], ITERATIONS, arrived)

    def _launch(self, ends: Array, starts: Array) -> None:
        if len(ends):
            self.runs.append((ends, self.climb(ends, starts)))

    def _gathered(self) -> tuple[Array, Summits, Array]:
        """Every run's end and summit, and its height, which is −∞ for a failure."""
        ends = np.concatenate([ends for ends, _ in self.runs])
        summits = Summits(*map(np.concatenate, zip(*(summits for _, summits in self.runs))))
        heights = self.tracker.signs[ends] * summits.value
        return ends, summits, np.where(np.isnan(heights), -np.inf, heights)

    def winners(self, wanted: Array) -> tuple[Summits, Array]:
        """The best run for each end, preferring one that settled; and the greatest height."""
        ends, summits, heights = self._gathered()
        rise = np.abs(summits.value - self.tracker.middle[ends // 2])
        merit = heights + np.where(summits.settled & np.isfinite(rise), 1e-4 * rise, 0)
        order = np.lexsort((-merit, ends))
        best = order[np.searchsorted(ends[order], wanted)]
        top = np.full(len(self.limits), -np.inf)
        np.maximum.at(top, ends, heights)
        return Summits(*(field[best] for field in summits)), top[wanted]

    @lazy
    def metric(self) -> Array:
        """At each seed, a covariance matrix by which to measure steps."""
        return self.region.joined(self.region.expand(self.seeds))[3]

    @lazy
    def bearings(self) -> Array:
        """Each component's direction of ascent at each seed: (component, seed, ·), unit or 0."""
        rises = self.tracker.rises(self.seeds, self.metric)
        lengths = np.hypot.reduce(rises, axis=2, keepdims=True, initial=0.0)
        return np.nan_to_num(rises / lengths, posinf=0, neginf=0)

    def _sweep(self, power: int, depth: float) -> None:
        """Visit the edge in every direction, for a quantity that has no slope to follow."""
        quantity, region = self.tracker.quantity, self.region.at_depth(depth)
        size = quantity.subspace.shape[1]
        cube = qmc.Sobol(size, scramble=False).random_base2(power if size > 1 else 1)
        normals = special.ndtri(cube + 0.5 / len(cube))
        seeds = region.drawn_in(self.seeds, self.tracker.optimum)
        for k, (seed, metric) in enumerate(zip(seeds, self.metric)):
            axes, errors = quantity.principal_axes(metric)
            headings = (normals[:: 4 if k and size > 1 else 1] / errors) @ axes @ metric
            headings /= np.linalg.norm(headings, axis=1, keepdims=True)
            bases, ones = np.tile(seed, (len(headings), 1)), np.ones(len(headings))
            lengths = region.edge(bases, headings, errors.min() * ones, 40 * ones)
            self.tracker.visit(bases + np.nan_to_num(lengths)[:, None] * headings, depth)

    def _follow(self, followers: Array, leaders: Array) -> None:
        """Climb to each end from those distinct summits of its leader that suit it best."""
        if not len(followers):
            return
        tracker, (ends, summits, _), chosen, starts = self.tracker, self._gathered(), [], []
        for leader in np.unique(leaders):
            points = summits.point[ends == leader]
            values, offsets = tracker.at(points), np.arcsinh((points - tracker.optimum) / 2)
            for end in followers[leaders == leader]:
                rises = tracker.signs[end] * (values[:, end // 2] - tracker.middle[end // 2])
                order = np.argsort(-rises)
                order = order[(rises[order] >= 0.8 * rises[order[0]]) | (order == order[0])]
                for k in order[spread_out(offsets[order], 3, 0.5)]:
                    chosen.append(end)
                    starts.append(points[k])
        self._launch(np.array(chosen), np.array(starts))

    def ascend(self, wanted: Array) -> None:
        """Climb to the wanted ends. Components that rise alike, as in a band, share the work."""
        tracker, seeds = self.tracker, self.seeds
        # The seeds were found at the greatest depth, and the first of them is the optimum.
        tracker.visit(seeds, np.r_[0, np.full(len(seeds) - 1, self.region.depth)])
        leaders = wanted
        if len(seeds) > 1 and not tracker.of_parameters:
            leaders = 2 * _leaders(self.bearings)[wanted // 2] + wanted % 2
        ends, following = np.unique(leaders), leaders != wanted
        self._launch(np.tile(ends, len(seeds)), np.repeat(seeds, len(ends), axis=0))
        self._follow(wanted[following], leaders[following])
        level = wanted[self.winners(wanted)[0].level]
        level = level[~self.bearings[level // 2, 0].any(axis=1)] if len(level) else level
        for depth in np.unique(tracker.depths[level // 2]):
            self._sweep(_FEW_RAYS, depth)
            if (tracker.signs[level] * tracker.record[level] != tracker.middle[level // 2]).any():
                self._sweep(_MANY_RAYS, depth)
        for _ in range(3):  # a run for one end may have passed a better place for another
            heights = self.winners(wanted)[1]
            margins = 1e-6 * np.abs(heights - tracker.signs[wanted] * tracker.middle[wanted // 2])
            if not len(beaten := wanted[tracker.record[wanted] > heights + margins]):
                break
            self._launch(beaten, tracker.holder[beaten])

    def _follow_valley(self, summit: Array, k: int, wanted: Array) -> None:
        """Find which ends have no bound along the valley in which coordinate k has run far out.

        The valley must level off inside the region, while the component still runs away.
        """
        tracker, (surface, span, j) = self.tracker, self.owners[k]
        start, likelihood = summit[span].copy(), surface.likelihood
        start[j] = np.clip(start[j], *surface.model.link_ranges[:, j])
        bottom = valley_floor(
            likelihood.expander(np.zeros(1, int)), start[None], np.eye(surface.size)[j]
        )
        way = way_out(likelihood, bottom.point[0], j)
        drop = way.values[-1] + max(way.remaining(slight=SETTLED), 0) - surface.least
        points = np.tile(tracker.optimum, (len(way.points), 1))
        points[:, span] = way.points
        values = tracker.at(points)
        for end in wanted[drop < tracker.depths[wanted // 2]]:
            own, place, sign = values[:, end // 2], tracker.parameters[end // 2], tracker.signs[end]
            if place >= 0:
                link = tracker.links[place]
                scale, bound = points @ link / np.linalg.norm(link), self._domain_end(end)
            else:  # on the log scale, towards 0 or an infinity
                scale = np.sign(own[-1]) * np.log(own / np.sign(own[-1]))
                bound = sign * np.inf if sign * own[-1] > 0 else 0.0
            if WayOut(points, sign * scale).remaining(slight=_SLIGHT) == np.inf:
                self.limits[end] = bound

    def _find_unbounded(self, wanted: Array) -> Array:
        """Note the ends stopped only by the range of doubles or of patience; return the others."""
        best, tracker = self.winners(wanted)[0], self.tracker
        pairs = zip(self.surfaces, self.region.spans)
        saturated = np.hstack([surface.saturated(best.point[:, span]) for surface, span in pairs])
        stopped, exhausted = saturated.any(axis=1), self._exhausted(tracker.holder[wanted], wanted)
        crawling = best.open_ended & ~best.settled
        if not (stopped | exhausted | crawling).any():
            return wanted
        endless = exhausted | stopped & best.open_ended
        for end in wanted[endless & (tracker.parameters[wanted // 2] >= 0)]:
            self.limits[end] = self._domain_end(end)
        runaways = np.abs(best.point * (saturated | ~np.c_[stopped])).argmax(axis=1)
        stopped = (stopped | crawling) & np.isnan(self.limits[wanted]) & ~best.level
        valleys = 2 * runaways + (best.point[np.arange(len(wanted)), runaways] > 0)
        for valley in np.unique(valleys[stopped]):
            own = stopped & (valleys == valley)
            self._follow_valley(best.point[own][0], valley // 2, wanted[own])
        return wanted[np.isnan(self.limits[wanted])]

    def _accepted_beyond(self, ends: Array) -> dict[int, Array]:
        """For ends of one parameter, the farthest point at or beyond each that is accepted."""
        tracker, domain = self.tracker, self._domain(ends[0])
        surface, span, j = self.owners[tracker.parameters[ends[0] // 2]]
        signs, depths = tracker.signs[ends, None], tracker.depths[ends // 2, None]
        links = domain.to_free(signs * tracker.record[ends, None])
        values = domain.from_free(links + signs * np.linalg.norm(surface.model.basis[j]) * _PROBES)
        model, sample = surface.model, surface.problem.sample
        least, estimates = profile(model, sample, surface.params, model.free[j], values.ravel())
        points = np.tile(tracker.optimum, (*values.shape, 1))
        points[..., span] = surface.coordinates(estimates).reshape(*values.shape, -1)
        drops = least.reshape(values.shape) - surface.least
        # A likelihood that vanishes at once, or far outdoes the fit, is a density's rounding error.
        absurd = drops < -2 * depths - 5
        self.cut_short[ends] |= absurd.any(axis=1) | (drops[:, 1] == np.inf)
        accepted = (drops < depths - SETTLED) & ~absurd
        # A refit may be of no use here: a mixture's rules bar it, or it is too far out to chart.
        charted = surface.values(points[..., span].reshape(-1, surface.size)) - surface.least
        barred = accepted & (charted.reshape(accepted.shape) > 2 * depths + 5)
        # The end itself is accepted, so refits that reject it have missed its branch.
        found_it = drops[:, 0] < depths[:, 0] + DISTINCTLY
        self.cut_short[ends] |= ~found_it & self.anywhere(Surface.saturated, tracker.holder[ends])
        self.confirmed[ends], accepted = found_it & ~barred.any(axis=1), accepted & ~barred
        return {end: line[ok][-1] for end, line, ok in zip(ends, points, accepted) if ok.any()}

    def _confirm(self, ends: Array) -> None:
        """A parameter can be held exactly, so global refits can test that nothing lies beyond."""
        for _ in range(_ROUNDS):
            found: dict[int, Array] = {}
            for component in np.unique(ends // 2):
                found |= self._accepted_beyond(ends[ends // 2 == component])
            if not found:
                return
            self._launch(np.array(list(found)), np.array(list(found.values())))
            ends = self._find_unbounded(np.array(list(found)))
        self.confirmed[ends], self.unsettled[ends] = False, True

    def _in_doubt(self, wanted: Array) -> Array:
        """The parameters' ends that a branch which no climb has taken might pass."""
        places = self.tracker.parameters[wanted // 2]
        # A fresh search would find a threshold's spike, or be too dear for each of its slices.
        if (places < 0).all() or any(
            s.model.blueprint.playing(Role.THRESHOLD) or s.has_spike for s in self.surfaces
        ):
            return wanted[:0]
        best = self.winners(wanted)[0]
        plain = len(self.seeds) == 1 and all(
            surface.unimodal or surface.is_quadratic(best.point[:, span])
            for surface, span in zip(self.surfaces, self.region.spans)
        )
        return wanted[(places >= 0) & ~(best.settled & plain)]

    def range(self, wanted: Array) -> Range:
        tracker = self.tracker
        for end in wanted[tracker.parameters[wanted // 2] >= 0]:
            surface, _, j = self.owners[tracker.parameters[end // 2]]
            reached = surface.ends_reached(surface.least + tracker.depths[end // 2])
            if (surface.model.free[j], self._domain_end(end)) in reached:
                self.limits[end] = self._domain_end(end)
        found, sought = Range.sure(self.limits[wanted]), np.isnan(self.limits[wanted])
        if sought.any():
            self.ascend(wanted[sought])
            self._confirm(self._in_doubt(self._find_unbounded(wanted[sought])))
            for whole, part in zip(found, self._judged(wanted[sought])):
                whole[sought] = part
        return found

    def _judged(self, wanted: Array) -> Range:
        tracker, best = self.tracker, self.winners(wanted)[0]
        if best.blocked.any() and tracker.failure is not None:
            raise tracker.failure
        ends, middle = (tracker.signs * tracker.record)[wanted], tracker.middle[wanted // 2]
        saturated = self.anywhere(Surface.saturated, best.point)
        ran_out = (saturated & best.level) | best.open_ended & (saturated | best.level)
        ends, bounded = _completed(ends, middle, ran_out), np.isnan(self.limits[wanted])
        open_ends = bounded & np.isfinite(ends) & ((ends != 0) | ~saturated)
        stepped = best.level & (ends != middle) & (len(tracker.optimum) > 2)  # rays fill a plane
        if stepped.any():
            stepped &= ~self.bearings[wanted // 2].any(axis=(1, 2))
        overflowing = ~best.level & self.anywhere(Surface.overflowing, best.point)
        return Range(
            np.where(bounded, ends, self.limits[wanted]),
            open_ends & (~(best.settled | self.confirmed[wanted]) | self.unsettled[wanted]),
            open_ends & (overflowing | self.cut_short[wanted]),
            open_ends & stepped,
            self.anywhere(Surface.flattened, tracker.holder[wanted]),
        )


def _leaders(bearings: Array) -> Array:
    """For each component, one that rises the same way at every seed, and is searched in full."""
    leaders, likeness = np.zeros(len(bearings), int), np.full(len(bearings), -np.inf)
    for _ in range(_MOST_LEADERS):
        if likeness.min() >= _ALIKE:
            break
        new = int(likeness.argmin())
        cosines = (bearings * bearings[new]).sum(axis=2).min(axis=1)
        cosines[new] = np.inf
        leaders[cosines > likeness] = new
        likeness = np.maximum(likeness, cosines)
    return leaders


def _completed(ends: Array, middle: Array, ran_out: Array) -> Array:
    """Where only the range of doubles has stopped a vast change, the end is 0 or infinite."""
    size, usual = np.abs(ends), np.abs(middle)
    vanished = size < np.maximum(usual / _VAST, 1 / _HUGE)
    diverged = size > np.clip(usual * _VAST, _VAST, _HUGE)
    return np.select([ran_out & vanished, ran_out & diverged], [0.0, ends * np.inf], ends)
