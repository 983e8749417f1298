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


def _accepted_beyond(surface: Surface, region: Region, j: int, links: Array) -> list[Array]:
    """Search afresh at and beyond the ends `links` of parameter j; return the farthest accepted."""
    model, name = surface.model, surface.model.free[j]
    sides = np.flatnonzero(np.isfinite(links))
    if not len(sides):
        return []
    domain = model.domains[name]
    unit = np.linalg.norm(model.basis[j])
    values = domain.from_free(links[sides, None] + np.outer(2 * sides - 1, unit * _PROBES)).ravel()
    objectives, others = _held(surface.problem, surface.params, name, values)
    points = surface.finite(model.coordinates(np.insert(others, j, values, axis=1)))
    accepted = (objectives < region.ceiling - 1e-4).reshape(len(sides), -1)
    points = points.reshape(*accepted.shape, -1)
    return [line[inside][-1] for line, inside in zip(points, accepted) if inside.any()]


@quiet
def profile_intervals(result: "FitResult", level: float) -> dict[str, tuple[float, float]]:
    """For each parameter, the hull of the values that a likelihood-ratio test does not reject."""
    surface = Surface(result._problem, result.params)
    model, names = surface.model, result.free
    if not names:
        return {}
    region = surface.region(surface.least, stats.norm.isf((1 - level) / 2) ** 2 / 2)
    links, signs = Linear(model.basis), np.tile([-1.0, 1.0], len(names))
    heights, settled = np.full(len(signs), -np.inf), np.zeros(len(signs), bool)
    for j, name in enumerate(names):
        for side, end in enumerate((model.domains[name].lower, model.domains[name].upper)):
            if result.boundary.get(name) == end:
                heights[2 * j + side], settled[2 * j + side] = np.inf, True

    def ascend(starts: Array, ends: Array) -> Array:
        summits = surface.extremes(region, links, starts, ends, _ITERATIONS)
        reached = np.where(summits.escaped, np.inf, signs[ends] * summits.value)
        np.fmax.at(heights, ends, reached)
        settled[ends[reached >= heights[ends]]] = False
        settled[ends[(summits.settled | summits.escaped) & (reached >= heights[ends] - 1e-6)]] = (
            True
        )
        return summits.point

    maxima, open_ends = surface.maxima(region.ceiling)[0], np.flatnonzero(heights < np.inf)
    points = ascend(np.repeat(maxima, len(open_ends), axis=0), np.tile(open_ends, len(maxima)))
    plain = surface.unimodal or (len(maxima) == 1 and surface.is_bowl(points))
    # In any other shape of region, a branch may lead further than the one that was followed.
    doubtful = [j for j in range(len(names)) if not (plain and settled[2 * j : 2 * j + 2].all())]
    for _ in range(_ROUNDS):
        found = {
            j: _accepted_beyond(surface, region, j, (signs * heights)[2 * j : 2 * j + 2])
            for j in doubtful
        }
        doubtful = [j for j in doubtful if found[j]]
        if not doubtful:
            break
        starts = np.array([point for j in doubtful for point in found[j]])
        owners = np.array([j for j in doubtful for _ in found[j]])
        upper = ((starts - surface.optimum) * model.basis[owners]).sum(axis=1) > 0
        ascend(starts, 2 * owners + upper)
    else:
        warnings.warn(
            f"The search did not settle for {', '.join(names[j] for j in doubtful)}, so the "
            "interval may be too short. FitResult.profile shows the likelihood beyond its ends.",
            RuntimeWarning,
            stacklevel=4,
        )
    ends = (
        model.domains[k].from_free(pair) for k, pair in zip(names, (signs * heights).reshape(-1, 2))
    )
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
