"""Tests of fit by the parametric bootstrap."""

import functools
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.point_estimates import solve
from ..estimation.problem import Problem
from ..inference.result import FitResult, require_fit
from ..interop.parallel import Seed, Workers, require_count, run_chunks, seeded_chunks
from ..laws.points import LOWER, UPPER, Argument
from ..numerics.arrays import Array, quiet
from . import edf, pair_statistics
from .hypothesis_test import HypothesisTest

_TITLES = {
    "ks": "Kolmogorov-Smirnov",
    "cvm": "Cramer-von Mises",
    "ad": "Anderson-Darling",
    "w_star": "Chen-Balakrishnan W*",
    "a_star": "Chen-Balakrishnan A*",
    "copula_cvm": "Copula Cramer-von Mises",
}
_CELLS = 2000  # a wider discrete law is grouped into about this many


def _check(problem: Problem, statistic: str) -> None:
    blueprint, sample = problem.model.blueprint, problem.sample
    obstacles = [
        c for c in sample.complications() if c != "right censoring" or blueprint.dimension > 1
    ]
    if blueprint.dimension > 2:
        obstacles.append("more than two components")
    if obstacles:
        pairs = " in pairs" * (obstacles[0] == "right censoring")
        raise ValueError(f"goodness_of_fit cannot handle {obstacles[0]}{pairs}.")
    if blueprint.dimension == 2:
        kind, offered = (
            ("discrete pairs", ["ks"]) if blueprint.discrete else ("pairs", ["ks", "copula_cvm"])
        )
    elif blueprint.discrete or sample.censored:
        kind, offered = (
            "discrete data" if blueprint.discrete else "censored data",
            ["ks", "cvm", "ad"],
        )
    else:
        kind, offered = "univariate data", list(edf.COMPLETE)
    if statistic not in offered:
        raise ValueError(
            f"The statistic {statistic!r} does not apply to {kind}. Use one of: "
            f"{', '.join(map(repr, offered))}."
        )


def _cells(fitted: Any, sample: Sample) -> Array:
    """The upper ends of the cells of a discrete law: every integer, unless there are too many."""
    top = max(float(fitted.quantile(1e-6 / sample.rows, UPPER)), sample.lower.max())
    if top < _CELLS:
        return np.arange(fitted.lowest, top + 1)
    return np.unique(np.r_[fitted.quantile(np.arange(1, _CELLS) / _CELLS, LOWER), top])


def _statistic(
    name: str, law: Any, sample: Sample, problem: Problem, fitted: Any, rng: np.random.Generator
) -> Array:
    """One value for each data set of `sample`. `problem` and `fitted` are the original's."""
    blueprint = problem.model.blueprint
    if name == "copula_cvm":
        return pair_statistics.copula_cvm(law, sample.lower, problem.sample.lower[0])
    if blueprint.dimension == 2:
        return pair_statistics.rosenblatt_ks(law, sample.lower, rng)
    if not (blueprint.discrete or problem.sample.censored):
        return edf.COMPLETE[name](law.at(Argument(np.sort(sample.lower[..., 0]))))
    values, empirical = edf.product_limit(sample.lower[..., 0], sample.exact[..., 0])
    if blueprint.discrete:
        grid = _cells(fitted, problem.sample)
        return edf.discrete_statistic(name, law.level(grid), grid, values, empirical)
    return edf.censored_statistic(name, law.at(Argument(np.maximum(values, 1e-300))), empirical)


def _has_repeats(problem: Problem) -> bool:
    """Whether a component of a continuous law was observed twice at the same value."""
    seen = np.sort(np.where(problem.sample.exact[0], problem.sample.lower[0], np.nan), axis=0)
    return not problem.model.blueprint.discrete and bool(np.any(np.diff(seen, axis=0) == 0))


def _rounding(problem: Problem) -> tuple[float, float] | None:
    """A point and the step of the grid to which repeated univariate lifetimes were rounded."""
    values = np.unique(problem.sample.lower[problem.sample.exact])
    if problem.model.blueprint.dimension > 1 or len(values) < 2 or not _has_repeats(problem):
        return None
    for parts in range(1, 101):
        steps = (values - values[0]) / np.diff(values).min() * parts
        if np.abs(steps - np.round(steps)).max() < 1e-3:
            return float(values[0]), float(np.ptp(values) / np.round(steps[-1]))
    return None


def _censored_alike(lifetimes: Array, original: Sample, rng: np.random.Generator) -> Sample:
    """A censored row keeps its time. An event draws a later one from the reversed Kaplan–Meier."""
    values, observed = original.lower[0, :, 0], original.exact[0, :, 0]
    order = np.lexsort((~observed, values))
    values, observed = values[order], observed[order]
    spent = edf.product_limit(np.arange(len(values)), ~observed)[1]
    drawn = np.searchsorted(spent, spent + rng.random(lifetimes.shape[:2]) * (1 - spent), "right")
    limits = np.where(observed, np.r_[values, np.inf][drawn], values)[..., None]
    return Sample.right_censored(np.minimum(lifetimes, limits), lifetimes <= limits)


@quiet
def _resample(
    problem: Problem,
    params: Mapping[str, float],
    name: str,
    grid: tuple[float, float] | None,
    task: tuple[int, Any],
) -> tuple[Array, int]:
    """The statistics of a chunk of resamples, NaN for a failure, and the number on a boundary."""
    model, rng = problem.model, np.random.default_rng(task[1])
    fitted = model.blueprint.at(params)
    sample = Sample.drawn(fitted, rng, (task[0], problem.sample.rows))
    if grid:
        least, step = grid
        steps = np.maximum(
            np.round((sample.lower - least) / step), 1 - np.ceil(least / step - 1e-6)
        )
        sample = Sample.complete(least + step * steps)
    if problem.sample.censored:
        sample = _censored_alike(sample.lower, problem.sample, rng)
    solution = solve(model, sample)
    law = model.law(solution.point, np.arange(task[0]), {})
    values = np.where(solution.found, _statistic(name, law, sample, problem, fitted, rng), np.nan)
    return values, int(solution.on_boundary.sum())


@quiet
def goodness_of_fit(
    result: FitResult,
    statistic: str = "ad",
    *,
    n_resamples: int = 999,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> HypothesisTest:
    """Test a fit by drawing samples from it and refitting each as the original was fitted.

    Parameters
    ----------
    result : FitResult
        Univariate data may be discrete or right-censored; pairs must be complete.
    statistic : {"ad", "ks", "cvm", "w_star", "a_star", "copula_cvm"}
        The starred two need complete continuous data. Pairs take "ks", the test of Justel, Peña and
        Zamar, or "copula_cvm".
    n_resamples : int
    rng : int or numpy.random.Generator, optional
        A seed gives the same answer whatever `workers` is.
    workers : int or callable
        A number of processes, −1 for one a core, or a map such as a pool's or a Dask client's.
    progress : bool, optional
        By default a bar appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    test : HypothesisTest
        It counts the refits that ended on a boundary or failed.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.lindley, lx.datasets.carbon_fibres().data)
    >>> lx.goodness_of_fit(result, n_resamples=199, rng=1).pvalue
    0.005
    """
    problem = require_fit(result)._problem
    _check(problem, statistic)
    problem = replace(problem, sample=problem.sample.expanded("goodness_of_fit"))
    count, generator = require_count("n_resamples", n_resamples), np.random.default_rng(rng)
    fitted = problem.model.blueprint.at(result.params)
    observed = float(_statistic(statistic, fitted, problem.sample, problem, fitted, generator)[0])
    tasks = seeded_chunks(count, problem.sample.rows, generator)
    grid = _rounding(problem)
    work = functools.partial(_resample, problem, result.params, statistic, grid)
    parts, edges = zip(*run_chunks(work, tasks, workers, progress, "bootstrap"))
    null = np.concatenate(parts)
    null = null[~np.isnan(null)]
    failed = count - len(null)
    if failed == count:
        raise stats.FitError(f"All {count} bootstrap refits failed.")
    notes = [
        f"Of {count} refits, {sum(edges)} ended on a boundary and count; {failed} failed "
        "and are left out."
    ]
    if failed:
        warnings.warn(notes[0], RuntimeWarning, stacklevel=3)
    if grid:
        notes.append(
            f"The data have repeats, so each resample was rounded to their step, {grid[1]:.4g}."
        )
    elif _has_repeats(problem) and statistic != "copula_cvm":
        notes.append(
            "The data have repeats and the resamples do not; coarse rounding makes p too small."
        )
    if statistic == "copula_cvm":
        notes.append(
            "Repeated values in a margin share their mid-rank, in the data and in every resample."
        )
    elif problem.model.blueprint.dimension == 2:
        notes.append(
            "At an atom the probability transform is randomised, so the statistic depends on rng."
        )
    return HypothesisTest(
        title=(
            f"{_TITLES[statistic]} test of {problem.model.blueprint.name}, by parametric bootstrap"
        ),
        statistic=observed,
        pvalue=float((1 + np.count_nonzero(null >= observed * (1 - 1e-9))) / (1 + len(null))),
        null_distribution=null,
        n_boundary=sum(edges),
        n_failed=failed,
        notes=tuple(notes),
    )
