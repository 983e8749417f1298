"""Confidence intervals of the parameters: Wald, likelihood and bootstrap."""

import functools
import warnings
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import stats

from ..estimation.problem import Problem
from ..estimation.search import profiler
from ..estimation.verdict.point_estimates import solve
from ..estimation.verdict.wording import BoundaryWarning
from ..interop.parallel import Seed, Workers, run_chunks, seeded_chunks
from ..laws.blueprint import Domain
from ..numerics.arrays import Array, Real, quiet
from .delta_method import Fit
from .profiles.interval import LIKELIHOOD_METHODS, extreme_outcome
from .quantity import Parameters, below_the_failures


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise ValueError(f"level must lie strictly between 0 and 1, not {level!r}.")


@quiet
def domains_of(problem: Problem) -> dict[str, Domain]:
    """Where the estimates can lie, which for a threshold is below the first failure."""
    return below_the_failures(problem).domains


@quiet
def wald_interval(domain: Domain, estimate: Real, error: Real, level: float) -> tuple[Array, Array]:
    """Symmetric on the link scale, so that it stays inside the domain."""
    centre = domain.to_free(estimate)
    reach = stats.norm.isf((1 - level) / 2) * error / domain.slope(estimate)
    return domain.from_free(centre - reach), domain.from_free(centre + reach)


@quiet
def profile(problem: Problem, params: Mapping[str, float], name: str, values: Array) -> Array:
    """The greatest log-likelihood with `name` held at each of `values`."""
    model = replace(problem.model, method="mle")
    warn = functools.partial(warnings.warn, category=RuntimeWarning, stacklevel=5)
    return -profiler.profile(model, problem.sample, params, name, values, warn)[0]


@quiet
def likelihood_intervals(fit: Fit, level: float, method: str) -> dict[str, tuple[float, float]]:
    """Of the free parameters, as `estimate` would find them, by one of `LIKELIHOOD_METHODS`."""
    if not (names := fit._problem.model.free):
        return {}
    found = LIKELIHOOD_METHODS[method](Parameters(names, fit._problem), [fit], level, [0, 1])
    if found.doubt:
        warnings.warn(found.doubt, RuntimeWarning, stacklevel=4)
    return {name: (low, high) for name, (low, high) in zip(names, found.ends.T.tolist())}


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
    if seen := extreme_outcome(problem):
        raise ValueError(
            f"{seen}, and so it is in every resample. Use method='profile', on a fit that is not "
            "robust."
        )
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
