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

if TYPE_CHECKING:
    from .result import FitResult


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


@quiet
def profile(problem: Problem, params: Mapping[str, float], name: str, values: Array) -> Array:
    """The greatest log-likelihood with `name` held at each of `values`."""
    others = {k: v for k, v in params.items() if k in problem.model.free and k != name}
    base, sample, results = replace(problem.model, method="mle", start=others), problem.sample, []
    for part in np.array_split(values, min(len(values), 1 + len(values) * sample.rows // 4000)):
        results.append(maximised(base.fixing({name: part}), sample.repeated(len(part))))
    return np.concatenate(results)


@quiet
def profile_interval(
    problem: Problem,
    params: Mapping[str, float],
    name: str,
    error: float,
    loglik: float,
    level: float,
) -> tuple[float, float]:
    """The hull of the values that a likelihood-ratio test does not reject."""
    domain, cutoff = problem.model.domains[name], stats.norm.isf((1 - level) / 2)

    def excess(links: Array) -> Array:
        """The signed root is nearly linear in the link, which suits the secant below."""
        drop = loglik - profile(problem, params, name, domain.from_free(links.ravel()))
        return np.minimum(np.sqrt(2 * np.maximum(drop, 0)) - cutoff, 1e3).reshape(links.shape)

    centre, unit = float(domain.to_free(params[name])), np.divide(error, domain.slope(params[name]))
    if np.isinf(centre):  # on a closed edge
        centre = np.sign(centre) * (22.0 if domain.bounded else 64.0)
    reaches = np.geomspace(
        min(unit, 1.0) if unit > 0 else 0.5, 100 * max(1, float(np.nan_to_num(unit))), 16
    )
    if domain.lower == -np.inf and unit > 0:
        reaches = unit * np.geomspace(1, 1e3, 16)
    links = centre + np.outer([-1, 1], np.r_[0, reaches])
    misses = np.c_[np.full(2, -cutoff), excess(links[:, 1:])]
    last = misses.shape[1] - 1 - (misses < 0)[:, ::-1].argmax(axis=1)
    ends, sides = np.array([domain.lower, domain.upper]), np.flatnonzero(last < len(reaches))
    inside, outside = (links[sides, last[sides] + k] for k in (0, 1))
    below, above = (misses[sides, last[sides] + k] for k in (0, 1))
    for _ in range(30 if len(sides) else 0):
        # A secant point and a midpoint: fast when the root is regular, and sure when it is not.
        trials = np.c_[
            inside - below * (outside - inside) / (above - below), (inside + outside) / 2
        ]
        results = excess(trials)
        ends[sides] = domain.from_free(trials[:, 0])
        if np.abs(results[:, 0]).max() < 1e-6:
            break
        for trial, miss in zip(trials.T, results.T):
            between = (trial - inside) * (outside - trial) > 0
            low, high = between & (miss < 0), between & (miss >= 0)
            inside, below = np.where(low, trial, inside), np.where(low, miss, below)
            outside, above = np.where(high, trial, outside), np.where(high, miss, above)
    return float(ends[0]), float(ends[1])


def profile_intervals(result: "FitResult", level: float) -> dict[str, tuple[float, float]]:
    problem, params, se = result._problem, result.params, result.se
    return {
        name: profile_interval(problem, params, name, se[name], result.loglik, level)
        for name in result.free
    }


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
