"""Profile intervals of the parameters themselves, which are linear in the coordinates."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...data.sample import Sample
from ...data.summaries import merged
from ...estimation.coordinates import Model
from ...estimation.criteria.likelihood import Likelihood
from ...estimation.problem import Problem
from ...estimation.search.global_search import SETTLED
from ...estimation.search.valleys import unit_links, walk
from ...estimation.verdict.point_estimates import solve
from ...laws.blueprint import EDGE
from ...numerics.arrays import Array
from ...numerics.newton import holding, minimize
from .likelihood_region import Linear, Surface

_PROBES = np.array([0.0, 0.5, 2.0, 8.0, 32.0])  # beyond an end, on the scale of a log or a logit
_ITERATIONS, _ROUNDS = 100, 6
_SAME_END = 1e-6  # in the link; of two runs so close, the settled one is believed
_NEAR = 0.5  # in the link; so near, a descent from the estimates finds the ridge by itself


def _along_the_ridge(
    model: Model, sample: Sample, params: Mapping[str, float], name: str, values: Array
) -> Array:
    """A start for each value: the estimates, or for a far value the end of a walk from them."""
    starts = np.tile([params[key] for key in model.free], (len(values), 1)).astype(float)
    if name not in model.free or len(model.free) < 2 or model.unimodal(sample):
        return starts
    domain, j = model.domains[name], model.free.index(name)
    distances = (domain.to_free(values) - domain.to_free(params[name])) / np.linalg.norm(
        model.basis[j]
    )
    if (far := (np.abs(distances) > _NEAR) & np.isfinite(distances)).any():
        point = np.clip(model.coordinates(starts[0]), -2 * EDGE, 2 * EDGE)
        ends = walk(Likelihood(model, merged(sample)), point, unit_links(model)[j], distances[far])
        starts[far] = model.estimates(ends)
    return starts


def held(
    problem: Problem, params: Mapping[str, float], name: str, values: Array
) -> tuple[Array, Array]:
    """The least −log L with `name` held at each of `values`, and the other estimates there."""
    base, sample = replace(problem.model, method="mle"), problem.sample
    starts, solutions = _along_the_ridge(base, sample, params, name, values), []
    pieces = min(len(values), 1 + len(values) * sample.rows // 4000)
    for part in np.array_split(np.arange(len(values)), pieces):
        model = replace(base, start=dict(zip(base.free, starts[part].T))).fixing(
            {name: values[part]}
        )
        solutions.append(solve(model, sample.repeated(len(part))))
    objectives, estimates = zip(*((s.objective, s.estimates) for s in solutions))
    return np.concatenate(objectives), np.concatenate(estimates)


class ParameterRanges:
    """Both ends of every free parameter, where −log L is within `depth` of the fit's.

    Ends are numbered 2·parameter + side, and an end's height is its link times its sign.
    """

    def __init__(self, surface: Surface, depth: float, boundary: Mapping[str, float]) -> None:
        self.surface, self.model, self.region = surface, surface.model, surface.region(depth)
        self.links, self.signs = Linear(self.model.basis), np.tile([-1.0, 1.0], surface.size)
        self.heights = np.where(self._known_ends(boundary), np.inf, -np.inf)
        self.unsettled, self.cut_short = np.zeros((2, len(self.signs)), bool)
        if len(sought := np.flatnonzero(self.heights < np.inf)):
            maxima = surface.maxima(self.region.ceiling)[0]
            starts = np.repeat(maxima, len(sought), axis=0)
            points = self._ascend(starts, np.tile(sought, len(maxima)))
            # In any other shape of region, a branch may lead further than the one just followed.
            plain = surface.unimodal or (len(maxima) == 1 and surface.is_bowl(points))
            # A fresh search would find a threshold's spike, or be too dear for each of its slices.
            if not self.model.blueprint.threshold:
                self._verify(sought[self.unsettled[sought] | (not plain)])

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        links, names = (self.signs * self.heights).reshape(-1, 2), self.model.free
        ends = (self.model.domains[name].from_free(pair) for name, pair in zip(names, links))
        return {name: (float(low), float(high)) for name, (low, high) in zip(names, ends)}

    @property
    def doubtful(self) -> list[str]:
        doubts = ((self.unsettled | self.cut_short) & (self.heights < np.inf)).reshape(-1, 2)
        return [name for name, pair in zip(self.model.free, doubts) if pair.any()]

    def _known_ends(self, boundary: Mapping[str, float]) -> list[bool]:
        """Those at which the fit, or a limit law that is accepted, already lies."""
        limits = [k.ends for k, fit in self.surface.limits if fit.least < self.region.ceiling]
        reached = {pair for ends in (boundary, *limits) for pair in ends.items()}
        domains = ((name, self.model.domains[name]) for name in self.model.free)
        return [(name, end) in reached for name, d in domains for end in (d.lower, d.upper)]

    def _ascend(self, starts: Array, ends: Array) -> Array:
        summits, endless = self.surface.extremes(self.region, self.links, starts, ends, _ITERATIONS)
        reached = np.where(endless, np.inf, self.signs[ends] * summits.value)
        for run in np.argsort(reached + _SAME_END * summits.settled):
            end, point = ends[run], summits.point[run]
            if reached[run] >= self.heights[end] - _SAME_END and self.heights[end] < np.inf:
                saturated = not endless[run] and self.surface.saturated(point).any()
                unbounded = saturated and self._runs_away(end, point)
                self.heights[end] = np.inf if unbounded else max(self.heights[end], reached[run])
                self.unsettled[end] = not summits.settled[run]
                self.cut_short[end] = self.surface.overflowing(point)
        return summits.point

    def _held(self, j: int, links: Array) -> tuple[Array, Array]:
        """The profile of parameter j, searched afresh, and the coordinates where it is attained."""
        name = self.model.free[j]
        values = self.model.domains[name].from_free(links)
        objectives, others = held(self.surface.problem, self.surface.params, name, values)
        return objectives, self.surface.coordinates(np.insert(others, j, values, axis=1))

    def _runs_away(self, end: int, point: Array) -> bool:
        """Whether an end, stopped at `point` by another parameter's range, has no bound.

        The valley's floor is found where that parameter's link is about a quarter, a half and all
        of its range. It must have levelled off inside the region, and the end must still be gaining
        as much at each doubling.
        """
        k = int(np.abs(point * self.surface.saturated(point)).argmax())
        trail = np.vstack(self.links.trail)
        limit = self.model.domains[self.model.free[k]].link_range[int(point[k] > 0)]
        starts = trail[np.abs(trail[:, k, None] / limit - [0.2, 0.4, 0.8]).argmin(axis=0)]
        normals = np.tile(np.eye(len(point))[k], (3, 1, 1))
        expander = holding(self.surface.likelihood.expander(np.zeros(3, int)), normals)
        floor = minimize(expander, starts, iterations=30)[0]
        doublings = np.diff(np.log2(starts[:, k] / limit))
        row = self.signs[end] * self.model.basis[end // 2]
        earlier, later = np.diff(floor.point @ row) / np.linalg.norm(row) / doublings
        rise = max(floor.value[2] - floor.value[1], 0) / doublings[1]
        levelled = (doublings > 0.2).all() and floor.value[2] + 3 * rise < self.region.ceiling
        return bool(levelled and later > max(0.9 * earlier, 0.1))

    def _accepted_beyond(self, ends: Array) -> dict[int, Array]:
        """For ends of one parameter, the farthest point at or beyond each that is accepted."""
        j, ceiling = ends[0] // 2, self.region.ceiling
        reaches = self.heights[ends, None] + np.linalg.norm(self.model.basis[j]) * _PROBES
        values, points = self._held(j, (self.signs[ends, None] * reaches).ravel())
        values, points = values.reshape(reaches.shape), points.reshape(*reaches.shape, -1)
        # A likelihood that vanishes at once, or far outdoes the fit, is a density's rounding error.
        absurd = values < ceiling - 3 * self.region.depth - 5
        self.cut_short[ends] |= absurd.any(axis=1) | (values[:, 1] == np.inf)
        self.unsettled[ends] = False
        accepted = (values < ceiling - SETTLED) & ~absurd
        return {end: line[ok][-1] for end, line, ok in zip(ends, points, accepted) if ok.any()}

    def _verify(self, ends: Array) -> None:
        for _ in range(_ROUNDS):
            ends = ends[self.heights[ends] < np.inf]
            found: dict[int, Array] = {}
            for j in np.unique(ends // 2):
                found |= self._accepted_beyond(ends[ends // 2 == j])
            if not found:
                return
            ends = np.array(list(found))
            self._ascend(np.array(list(found.values())), ends)
        self.unsettled[ends] = True
