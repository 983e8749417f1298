"""Confidence intervals: Wald, profile likelihood and bootstrap."""

import functools
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.coordinates import Model
from ..estimation.point_estimates import solve
from ..estimation.problem import Problem
from ..estimation.verdict import BoundaryWarning
from ..interop.parallel import Seed, Workers, run_chunks, seeded_chunks
from ..laws.blueprint import Domain
from ..numerics.arrays import Array, Real, quiet
from ..numerics.extremes import Region
from .likelihood_region import Linear, Surface

if TYPE_CHECKING:
    from .result import FitResult

_PROBES = np.array([0.0, 0.5, 2.0, 8.0, 32.0])  # beyond an end, on the scale of a log or a logit
_ITERATIONS, _ROUNDS = 100, 6


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, not {level!r}.")


@quiet
def wald_interval(domain: Domain, estimate: Real, error: Real, level: float) -> tuple[Array, Array]:
    """Symmetric on the link scale, so that it stays inside the domain."""
    centre = domain.to_free(estimate)
    reach = stats.norm.isf((1 - level) / 2) * error / domain.slope(estimate)
    return domain.from_free(centre - reach), domain.from_free(centre + reach)


def maximised(model: Model, sample: Sample) -> Array:
    """The greatest log-likelihood of each data set."""
    return -solve(model, sample).objective


def _held(
    problem: Problem, params: Mapping[str, float], name: str, values: Array
) -> tuple[Array, Array]:
    """The least −log L with `name` held at each of `values`, and the others' coordinates there."""
    others = {k: v for k, v in params.items() if k in problem.model.free and k != name}
    base, sample = replace(problem.model, method="mle", start=others), problem.sample
    parts = np.array_split(values, min(len(values), 1 + len(values) * sample.rows // 4000))
    solutions = [solve(base.fixing({name: part}), sample.repeated(len(part))) for part in parts]
    objectives, estimates = zip(*((s.objective, s.estimates) for s in solutions))
    return np.concatenate(objectives), np.concatenate(estimates)


@quiet
def profile(problem: Problem, params: Mapping[str, float], name: str, values: Array) -> Array:
    """The greatest log-likelihood with `name` held at each of `values`."""
    return -_held(problem, params, name, values)[0]


def _accepted_beyond(
    surface: Surface, region: Region, j: int, links: Array
) -> list[tuple[int, Array]]:
    """Search afresh at and beyond the ends of parameter j: the farthest accepted point of each."""
    model, name = surface.model, surface.model.free[j]
    sides = np.flatnonzero(np.isfinite(links))
    if not len(sides):
        return []
    reaches = np.outer(2 * sides - 1, np.linalg.norm(model.basis[j]) * _PROBES)
    values = model.domains[name].from_free(links[sides, None] + reaches).ravel()
    objectives, others = _held(surface.problem, surface.params, name, values)
    points = surface.finite(model.coordinates(np.insert(others, j, values, axis=1)))
    accepted = (objectives < region.ceiling - 1e-4) & ~surface.in_spike(points)
    lines = zip(sides, points.reshape(*reaches.shape, -1), accepted.reshape(reaches.shape))
    return [(2 * j + side, line[inside][-1]) for side, line, inside in lines if inside.any()]


def _runs_away(surface: Surface, region: Region, point: Array, row: Array) -> bool:
    """Whether a link, stopped at `point` only by another parameter's overflow, has no bound.

    That parameter is brought back a half and three quarters of the way. The likelihood must have
    levelled off inside the region, while the link's gains have not shrunk.
    """
    model, k = surface.model, int(np.abs(point * surface.walled(point)).argmax())
    name = model.free[k]
    if name not in model.blueprint.names:
        return False
    values = model.domains[name].from_free(point[k] * np.array([0.24, 0.48, 0.96]))
    objectives, others = _held(surface.problem, surface.params, name, values)
    points = surface.finite(model.coordinates(np.insert(others, k, values, axis=1)))
    earlier, later = np.diff(points @ row)
    levelled = objectives[2] + 3 * max(objectives[2] - objectives[1], 0) < region.ceiling
    return bool(levelled and later > max(0.9 * earlier, 0.1 * np.linalg.norm(row)))


def _known_ends(result: "FitResult", surface: Surface, ceiling: float) -> Array:
    """Which ends, (parameter, side), the fit or an accepted limit law already lies at."""
    limits = [limit.ends for limit, fitted in surface.limits if fitted.least < ceiling]
    reached = {pair for ends in (result.boundary, *limits) for pair in ends.items()}
    domains = ((name, surface.model.domains[name]) for name in result.free)
    return np.array([[(k, end) in reached for end in (d.lower, d.upper)] for k, d in domains])


@quiet
def profile_intervals(result: "FitResult", level: float) -> dict[str, tuple[float, float]]:
    """For each parameter, the hull of the values that a likelihood-ratio test does not reject."""
    surface, names = Surface(result._problem, result.params), result.free
    if not names:
        return {}
    region = surface.region(stats.norm.isf((1 - level) / 2) ** 2 / 2)
    links, signs = Linear(surface.model.basis), np.tile([-1.0, 1.0], len(names))
    # For each end, 2·parameter + side: its link times its sign, and whether that may fall short.
    heights = np.where(_known_ends(result, surface, region.ceiling).ravel(), np.inf, -np.inf)
    unsettled, cut_short = np.zeros((2, len(signs)), bool)

    def ascend(starts: Array, ends: Array) -> Array:
        summits, endless = surface.extremes(region, links, starts, ends, _ITERATIONS)
        reached = np.where(endless, np.inf, signs[ends] * summits.value)
        for run in np.argsort(reached + 1e-6 * summits.settled):
            end, point = ends[run], summits.point[run]
            if reached[run] < heights[end] - 1e-6 or heights[end] == np.inf:
                continue
            overflowing = not endless[run] and surface.overflowing(point)
            row = signs[end] * links.rows[end // 2]
            if endless[run] or (overflowing and _runs_away(surface, region, point, row)):
                heights[end], unsettled[end], cut_short[end] = np.inf, False, False
            else:
                heights[end] = max(heights[end], reached[run])
                unsettled[end], cut_short[end] = not summits.settled[run], overflowing
        return summits.point

    doubtful: list[int] = []
    if len(sought := np.flatnonzero(heights < np.inf)):
        maxima = surface.maxima(region.ceiling)[0]
        points = ascend(np.repeat(maxima, len(sought), axis=0), np.tile(sought, len(maxima)))
        # In any other shape of region, a branch may lead further than the one that was followed.
        plain = surface.unimodal or (len(maxima) == 1 and surface.is_bowl(points))
        doubtful = np.flatnonzero(unsettled.reshape(-1, 2).any(axis=1) | (not plain)).tolist()
    for _ in range(_ROUNDS):
        pairs = (signs * heights).reshape(-1, 2)
        found = [item for j in doubtful for item in _accepted_beyond(surface, region, j, pairs[j])]
        doubtful = sorted({end // 2 for end, _ in found})
        if not found:
            break
        ascend(np.array([point for _, point in found]), np.array([end for end, _ in found]))
    if doubtful := sorted({*doubtful, *(np.flatnonzero(cut_short) // 2)}):
        warnings.warn(
            f"The profile interval of {', '.join(names[j] for j in doubtful)} may be too short: "
            "the search did not settle, or another parameter left the floating-point range.",
            RuntimeWarning,
            stacklevel=4,
        )
    pairs = (signs * heights).reshape(-1, 2)
    ends = (surface.model.domains[name].from_free(pair) for name, pair in zip(names, pairs))
    return {name: (float(low), float(high)) for name, (low, high) in zip(names, ends)}


def _refit_resamples(
    problem: Problem, task: tuple[int, np.random.SeedSequence]
) -> tuple[Array, Array]:
    solution = solve(
        problem.model, problem.prepared.resampled(task[0], np.random.default_rng(task[1]))
    )
    return solution.estimates[solution.found], solution.on_boundary


def bootstrap_estimates(
    problem: Problem, count: int, rng: Seed, workers: Workers, progress: bool | None
) -> tuple[Array, str | None]:
    """Refits to resampled rows, which keep their censoring and covariates; and what was unusual."""
    if not problem.model.free:
        return np.empty((count, 0)), None
    tasks = seeded_chunks(count, problem.prepared.rows, rng)
    parts = run_chunks(
        functools.partial(_refit_resamples, problem), tasks, workers, progress, "bootstrap"
    )
    estimates, on_boundary = (np.concatenate(part) for part in zip(*parts))
    failed, edges = count - len(estimates), int(on_boundary.sum())
    if failed == count:
        raise stats.FitError(f"All {count} bootstrap refits failed.")
    remark = (
        f"Of {count} resamples, {edges} ended on a boundary and are included; {failed} had no "
        "optimum and are left out."
    )
    return estimates, remark if failed or edges else None


def bootstrap_intervals(
    problem: Problem, level: float, count: int, rng: Seed, workers: Workers, progress: bool | None
) -> dict[str, tuple[float, float]]:
    """Percentile intervals."""
    estimates, remark = bootstrap_estimates(problem, count, rng, workers, progress)
    if remark:
        warnings.warn(remark, BoundaryWarning, stacklevel=3)
    ends = np.quantile(estimates, [(1 - level) / 2, (1 + level) / 2], axis=0)
    return {name: (float(low), float(high)) for name, low, high in zip(problem.model.free, *ends)}
