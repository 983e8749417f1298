"""Confidence intervals: Wald, profile likelihood and bootstrap."""

import functools
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats

from ..estimation.problem import Problem
from ..estimation.search.threshold import first_failure, has_free_threshold
from ..estimation.verdict.point_estimates import solve
from ..estimation.verdict.wording import BoundaryWarning
from ..interop.parallel import Seed, Workers, run_chunks, seeded_chunks
from ..laws.blueprint import Domain
from ..numerics.arrays import Array, Real, quiet
from .profiles.likelihood_region import SPIKED, Surface
from .profiles.parameter_ranges import ParameterRanges, held
from .profiles.slices import Slices

if TYPE_CHECKING:
    from .results.result import FitResult


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, not {level!r}.")


@quiet
def domains_of(problem: Problem) -> dict[str, Domain]:
    """Where the estimates can lie, which for a threshold is below the first failure."""
    model = problem.model
    if not has_free_threshold(model):
        return model.domains
    name, first = str(model.blueprint.threshold), float(first_failure(problem.sample)[0])
    return model.domains | {name: Domain(model.domains[name].lower, first)}


@quiet
def wald_interval(domain: Domain, estimate: Real, error: Real, level: float) -> tuple[Array, Array]:
    """Symmetric on the link scale, so that it stays inside the domain."""
    centre = domain.to_free(estimate)
    reach = stats.norm.isf((1 - level) / 2) * error / domain.slope(estimate)
    return domain.from_free(centre - reach), domain.from_free(centre + reach)


@quiet
def profile(problem: Problem, params: Mapping[str, float], name: str, values: Array) -> Array:
    """The greatest log-likelihood with `name` held at each of `values`."""
    return -held(problem, params, name, values)[0]


def _heights(surface: Surface, depth: float) -> tuple[Array, Array]:
    """Each parameter's lower end, negated, and upper end; and which of them are in doubt."""
    ranges = ParameterRanges(surface, depth, {})
    doubts = [name in ranges.doubtful for name in surface.model.free]
    return np.ravel(list(ranges.intervals.values())) * ranges.signs, np.repeat(doubts, 2)


@quiet
def profile_intervals(result: "FitResult", level: float) -> dict[str, tuple[float, float]]:
    """For each parameter, the hull of the values that a likelihood-ratio test does not reject."""
    if not result.free:
        return {}
    surface, depth = (
        Surface(result._problem, result.params),
        special.ndtri((1 - level) / 2) ** 2 / 2,
    )
    if slices := Slices.where_needed(surface, depth):
        others = [name for name in result.free if name != slices.name]
        heights, doubts = slices.greatest(_heights) if others else (np.empty(0), np.empty(0))
        ends = dict(zip(others, map(tuple, (heights.reshape(-1, 2) * [-1, 1]).tolist())))
        intervals = {name: ends.get(name, slices.interval) for name in result.free}
        doubtful = [name for name, pair in zip(others, doubts.reshape(-1, 2)) if pair.any()]
    else:
        ranges = ParameterRanges(surface, depth, result.boundary)
        intervals, doubtful = ranges.intervals, ranges.doubtful
    if result.status == "unsettled":
        doubtful = list(result.free)
    if not slices and surface.meets_spike(depth):
        warnings.warn(SPIKED, RuntimeWarning, stacklevel=4)
    elif doubtful:
        warnings.warn(
            f"The profile interval of {', '.join(doubtful)} may be too short: the search "
            "did not settle, or the likelihood could not be followed in floating point.",
            RuntimeWarning,
            stacklevel=4,
        )
    return intervals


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
