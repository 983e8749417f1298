"""The likelihood of a fit, and starts spread through the region that a test accepts.

The region is where −log L is under a ceiling, which lies some depth above its least value. Points
are in the coordinates of the search: logs, logits and whitened coefficients.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...data.summaries import merged
from ...estimation.criteria.likelihood import Likelihood
from ...estimation.problem import Problem
from ...estimation.search import barrier, threshold
from ...estimation.search.abrupt import abrupt_fits
from ...estimation.search.descent import DISTINCTLY, ROUGH
from ...estimation.search.global_search import SUMMARY_ERROR, all_starts, global_minimum, summary
from ...estimation.search.limits import limit_models, on_the_way
from ...estimation.search.starts import centre, starting_points
from ...estimation.search.two_parts import TwoParts
from ...estimation.verdict import divergence
from ...laws.blueprint import EDGE, REAL, Limit
from ...numerics.arrays import Array, lazy
from ...numerics.extremes import Region, Summits, Term, climb
from ...numerics.newton import minimize
from ...numerics.quadratic import Quadratic
from ..quantity import charted

_FAR = 40.0  # from the centre, on the log scale: as good as at the end of the domain
_MOST_SEEDS = 12
_BARRIER = 2e-3  # its height summed over the rows, which is about the error in a cutoff


def signs_of(ends: Array) -> Array:
    """Ends are numbered 2·component + side. The lower side, 0, has the sign −1."""
    return 2.0 * (ends % 2) - 1


class _Links:
    """The functions `rows @ x`, and the trail of points at which a search has taken them."""

    def __init__(self, rows: Array) -> None:
        self.rows = rows
        self.trail: list[Array] = []

    def values(self, points: Array, components: Array) -> Array:
        self.trail.append(points)
        return (points * self.rows[components]).sum(axis=1)

    def derivatives(
        self, points: Array, components: Array, metric: Array, iteration: int
    ) -> tuple[Array, Array]:
        return self.rows[components], np.zeros(metric.shape)


def spread_out(points: Array, most: int, apart: float) -> Array:
    """The first point, and then each time the farthest from those chosen, while any is `apart`."""
    chosen, nearest = [0], np.full(len(points), np.inf)
    while len(chosen) < most:
        gaps = points - points[chosen[-1]]
        nearest = np.minimum(nearest, (gaps**2).sum(axis=1))
        if not nearest.max() > apart**2:
            break
        chosen.append(int(nearest.argmax()))
    return np.array(chosen)


class Surface:
    """−log L of one fit, over the coordinates of its search. `boundary` is the fit's own.

    With `in_order`, two parts of one family may not change places.
    """

    def __init__(
        self,
        problem: Problem,
        params: Mapping[str, float],
        boundary: Mapping[str, float] | None = None,
        in_order: bool = False,
    ) -> None:
        self.problem, self.params, self.boundary = problem, params, boundary or {}
        self.model = replace(charted(problem), method="mle")
        self.size, self.in_order = len(self.model.free), in_order
        self._maxima: dict[float, tuple[Array, Array]] = {}

    def holding(self, values: Mapping[str, float], params: Mapping[str, float]) -> "Surface":
        """The slice at these values, whose optimum is at `params`."""
        fixed = {**self.problem.fixed, **values}
        return Surface(
            replace(self.problem, fixed=fixed, start={}), {**params, **fixed}, None, self.in_order
        )

    @lazy
    def _behind_barrier(self) -> tuple[Likelihood, Quadratic] | None:
        """Where the fitted support leans on some rows: a smooth likelihood, and its optimum.

        Newton's method cannot slide along a wall, but it can along a low barrier before it.
        """
        model, sample = self.model, merged(self.problem.sample)
        leaning = [name for name in self.boundary if self.boundary[name] == self.params[name]]
        walled = bool(leaning) and self.moving[np.isin(model.free, leaning)].any()
        if not walled or threshold.has_free_threshold(model):
            return None
        criterion, first = barrier.Barred(model, sample), np.zeros(1, int)
        near = barrier.local_optimum(model, sample, self.moving).best.near
        criterion.height = _BARRIER / sample.size
        return criterion, minimize(criterion.expander(first), near.point, near=near)[0]

    @lazy
    def likelihood(self) -> Likelihood:
        if self._behind_barrier:
            return self._behind_barrier[0]
        return Likelihood(self.model, merged(self.problem.sample))

    @lazy
    def centre(self) -> Array:
        return centre(self.model, self.likelihood.sample)[0]

    def finite(self, points: Array) -> Array:
        """With coordinates on a closed edge moved just off it."""
        if not (on_edge := np.abs(points) > EDGE).any():
            return points
        beside = np.clip(self.centre + _FAR * np.sign(points), *self.model.link_ranges)
        return np.where(on_edge, beside, points)

    def coordinates(self, estimates: Array) -> Array:
        return self.finite(self.model.coordinates(estimates))

    def saturated(self, points: Array) -> Array:
        """Which coordinates have reached the end of what a double can represent."""
        return self.model.saturated(points - self._origin)

    @lazy
    def _origin(self) -> Array:
        """A coordinate that is not a log has no range of its own, so it counts from the optimum."""
        real = [self.model.domains[name] == REAL for name in self.model.free]
        return np.where(real, self.optimum, 0)

    def exhausted(self, points: Array, aims: Array) -> Array:
        """Whether each point can go no further in its direction, for want of doubles."""
        onward = self.saturated(points) * np.sign(points - self._origin) * aims
        return onward.max(axis=1) > 1e-3 * np.linalg.norm(aims, axis=1)

    def overflowing(self, points: Array) -> Array:
        """Which points are held back by the exponent's range, rather than merely close to 1."""
        return np.asarray((self.saturated(points) & (np.abs(points) > 2 * _FAR)).any(axis=-1))

    def flattened(self, points: Array) -> Array:
        """Which points owe their likelihood to a regression's running out of doubles."""
        found = np.abs(points).max(axis=1) > _FAR
        sample = self.likelihood.sample
        found[found] = [bool(divergence.overflowing(self.model, sample, p)) for p in points[found]]
        return np.asarray(found)

    @lazy
    def optimum(self) -> Array:
        if self._behind_barrier:
            return self._behind_barrier[1].point[0]
        return self.coordinates(np.array([self.params[name] for name in self.model.free]))

    @lazy
    def least(self) -> float:
        """At the estimates themselves, or beside them if the law degenerates on their edge."""
        own = self.model.coordinates(np.array([self.params[name] for name in self.model.free]))
        points = np.stack([self.optimum, own])[None]
        return float(self.likelihood(points, np.zeros(1, int)).min())

    @lazy
    def parts(self) -> TwoParts:
        return TwoParts(self.model, self.likelihood.sample)

    def values(self, points: Array) -> Array:
        """∞ where a mixture's rules bar the way."""
        first = np.zeros(len(points), int)
        values = self.likelihood(points[:, None], first)[:, 0]
        if self.model.blueprint.parts:
            values[self.parts.collapsed(points, first)] = np.inf
            if self.in_order:
                values[self.parts.out_of_order(points, first)] = np.inf
        return values

    def expand(self, points: Array, near: Quadratic | None) -> Quadratic:
        first = np.zeros(len(points), int)
        if (points == self.optimum).all():  # where most climbs start
            return self.quadratic.take(first)
        return self.likelihood.expander(first)(points, first, near)

    @property
    def term(self) -> Term:
        return Term(self.size, self.values, self.expand)

    def region(self, depth: float) -> Region:
        return Region([self.term], self.least, depth)

    @lazy
    def quadratic(self) -> Quadratic:
        """The local model at the optimum. A first pass finds good steps for the second."""
        if self._behind_barrier:
            return self._behind_barrier[1]
        expand, point, first = self.likelihood.expand, self.optimum[None], np.zeros(1, int)
        return expand(point, first, expand(point, first, None))

    @lazy
    def unimodal(self) -> bool:
        return self.model.unimodal(self.likelihood.sample) and not self.quadratic.flat.any()

    @lazy
    def limits(self) -> list[tuple[Limit, "Surface"]]:
        """The fits of those limit families that a search may not reach by itself."""
        found, sample = [], self.likelihood.sample
        for limit, family, model in limit_models(self.model, sample):
            remote = limit.approach or limit.wider
            if remote and (best := global_minimum(model, sample)).value[0] < np.inf:
                params = dict(zip(model.free, model.estimates(best.point[0]).tolist()))
                found.append((limit, Surface(self.problem.with_family(family), params)))
        return found

    def ends_reached(self, ceiling: float) -> set[tuple[str, float]]:
        """The ends of parameters' domains at which the fit, or an accepted limit law, lies."""
        limits = [limit.ends for limit, fit in self.limits if fit.least < ceiling]
        return {pair for ends in (self.boundary, *limits) for pair in ends.items()}

    def _starts(self, ceiling: float) -> Array:
        sample = self.likelihood.sample
        small = summary(self.model, sample)
        rough = self.likelihood if small is sample else Likelihood(self.model, small)
        accepted = (pair for pair in self.limits if pair[1].least < ceiling)
        ways = [on_the_way(self.model, lim, fit.params) for lim, fit in accepted if lim.approach]
        if any(p.abrupt for p in self.model.parameters.values()):
            least = rough(self.optimum[None, None], np.zeros(1, int))[0]
            ways += list(abrupt_fits(rough, least + ceiling - self.least)[0])
        if self.model.blueprint.parts:  # only fits of the parts lead to all their maxima
            usual = all_starts(self.model, rough)[0]
        else:  # late entry lets a law with steep slopes suit the rows by its far tail
            usual = starting_points(rough, steep=sample.entry is not None)[0]
        starts = self.finite(np.vstack([usual, *ways]))
        if small is sample:
            return starts
        expander = rough.expander(np.zeros(len(starts), int))
        ends = minimize(expander, starts, tolerance=ROUGH, iterations=60)[0]
        close = ends.value < ends.value.min() + ceiling - self.least + SUMMARY_ERROR * sample.size
        points = np.vstack([self.optimum, ends.point[close]])
        return points[self._spread_out(points, 4)[1:]]

    def descents(self, ceiling: float) -> tuple[Array, Array]:
        """Where searches from afar first come under the ceiling, and the maxima that they reach."""
        if not len(starts := self._starts(ceiling)):
            return starts, starts
        expander = self.likelihood.expander(np.zeros(len(starts), int))
        enough = np.full(len(starts), ceiling)
        entries = minimize(expander, starts, tolerance=DISTINCTLY, iterations=40, enough=enough)[0]
        entries = entries.take(np.flatnonzero(entries.value <= ceiling))
        if not len(entries.value):
            return entries.point, entries.point
        # Where the optimum's own quadratic model holds, the way leads to the optimum.
        maxima = np.tile(self.optimum, (len(entries.value), 1))
        if len(rest := np.flatnonzero(~self._foretold(entries.point, 0.2))):
            near = entries.take(rest)
            ends = minimize(expander, near.point, tolerance=DISTINCTLY, iterations=30, near=near)[0]
            maxima[rest] = ends.point
        first = np.zeros(len(maxima), int)
        ways, maxima = (self.parts.ordered(points, first) for points in (entries.point, maxima))
        proper = ~self.in_spike(maxima)
        if self.model.blueprint.parts:
            proper &= np.isfinite(self.values(ways) + self.values(maxima))
        return ways[proper], maxima[proper]

    @lazy
    def moving(self) -> Array:
        """Which free parameters move an end of the support."""
        return barrier.movers(self.model, self.problem.sample)

    @lazy
    def has_spike(self) -> bool:
        """Whether an end can close in on an exact time, where a density may have no bound."""
        return bool(self.moving.any() and self.problem.sample.exact.any())

    def in_spike(self, points: Array) -> Array:
        """Which points beat the reported optimum, in a family whose likelihood may be unbounded."""
        if not (self.has_spike and len(points)):
            return np.zeros(len(points), bool)
        return self.values(points) < self.least - DISTINCTLY

    def meets_spike(self, depth: float) -> bool:
        """Whether the region around the optimum is joined to the spike, and so has no real end."""
        if not self.has_spike:
            return False
        summits = self._explore(
            depth, _Links(self.model.basis[self.moving]), self.optimum[None], 40
        )
        ran_out = self.saturated(summits.point).any(axis=1) & summits.open_ended
        # A climb stalls in the mouth of a spike. Beside a barrier it may do so without one.
        stalled = ~(summits.settled | ran_out) & (self._behind_barrier is None)
        return bool((self.in_spike(summits.point) | stalled).any())

    def _foretold(self, points: Array, margin: float) -> Array:
        """At which points √(2·drop) is within `margin` of what the optimum's curvature says."""
        steps = (points - self.optimum) @ self.quadratic.axes[0]
        foretold = np.sqrt(np.abs(steps**2 @ self.quadratic.curvatures[0]))
        actual = np.sqrt(2 * np.maximum(self.values(points) - self.least, 0))
        return (np.abs(foretold - actual) < margin) & ~self.quadratic.flat.any()

    def is_quadratic(self, points: Array, margin: float = 0.5) -> bool:
        return bool(self._foretold(points, margin).all())

    def _explore(self, depth: float, links: _Links, starts: Array, iterations: int) -> Summits:
        """From each start, push each of `links` as far down, and as far up, as it will go."""
        ends = np.tile(np.arange(2 * len(links.rows)), len(starts))
        signs, starts = signs_of(ends), np.repeat(starts, 2 * len(links.rows), axis=0)
        aims = links.rows[ends // 2] * signs[:, None]

        def arrived(points: Array, runs: Array) -> Array:
            return self.exhausted(points, aims[runs]) | self.in_spike(points)

        return climb(self.region(depth), links, starts, ends // 2, signs, iterations, arrived)

    def maxima(self, ceiling: float) -> tuple[Array, Array]:
        """The optimum and the other maxima under the ceiling; and the ways in that led to them."""
        if self.unimodal:
            return self.optimum[None], self.optimum[None]
        if ceiling not in self._maxima:
            entries, ends = self.descents(ceiling)
            points = np.vstack([self.optimum, ends])
            self._maxima[ceiling] = points[self._spread_out(points, _MOST_SEEDS // 2)], entries
        return self._maxima[ceiling]

    def _spread_out(self, points: Array, most: int) -> Array:
        """Far from the centre a law changes ever more slowly, so distances there count less."""
        return spread_out(np.arcsinh((points - self.centre) / 2), most, 0.25)

    def seeds(self, depth: float) -> Array:
        """Points from which every part of the region can be reached; the optimum comes first."""
        if self.unimodal or not self.size:
            return self.optimum[None]
        maxima, entries = self.maxima(self.least + depth)
        axes = (self.quadratic.axes[0] * np.sqrt(2 * depth / np.abs(self.quadratic.curvatures))).T
        if len(maxima) == 1 and self.is_quadratic(self.optimum + np.vstack([axes, -axes]), 0.2):
            return maxima
        links = _Links(self._mean_links())
        summits = self._explore(depth, links, maxima, 12)
        if len(maxima) == 1 and self.is_quadratic(summits.point):
            return maxima
        points = np.vstack([entries, *links.trail])
        near = np.abs(points - self.centre).max(axis=1) < _FAR
        points = np.vstack([maxima, points[near & ~self.in_spike(points)]])
        others = self._spread_out(points, _MOST_SEEDS)
        return np.vstack([maxima, points[others[others >= len(maxima)]]])

    def _mean_links(self) -> Array:
        """The link of each parameter at the mean of the rows, as linear functions."""
        rows = np.zeros((len(self.model.slots), self.size))
        for row, (name, slot) in zip(rows, self.model.slots.items()):
            regression = self.model.regressions.get(name)
            row[slot.span] = 1 if regression is None else regression.means[slot.free] @ slot.basis
        return rows[np.linalg.norm(rows, axis=1) > 1e-6]


def joint_seeds(surfaces: Sequence[Surface], seeds: Sequence[Array], region: Region) -> Array:
    """Combinations of independent fits' seeds that are accepted together; the optima first."""
    points = np.zeros((1, 0))
    for count, own in enumerate(seeds, 1):
        points = np.hstack([np.repeat(points, len(own), axis=0), np.tile(own, (len(points), 1))])
        if count > 1 and len(points) > 1:
            rest = np.concatenate([[], *(surface.optimum for surface in surfaces[count:])])
            whole = np.hstack([points, np.tile(rest, (len(points), 1))])
            points = points[region.excess(whole) <= 1e-6]
            offsets = np.arcsinh((points - points[0]) / 2)
            points = points[spread_out(offsets, 2 * _MOST_SEEDS, 0.25)]
    return points
