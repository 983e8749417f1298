"""Tests of fit by the parametric bootstrap."""

import functools
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.problem import Problem
from ..estimation.verdict.point_estimates import solve
from ..inference.results import frequencies
from ..inference.results.result import FitResult, require_fit
from ..inference.results.sampling import BY_PICTURES
from ..interop.parallel import Seed, Workers, require_count, run_chunks, seeded_chunks
from ..laws.discrete import DiscreteLaw
from ..laws.joint.base import AnyLaw, Joint
from ..laws.joint.pair import Pair
from ..laws.law import Law
from ..laws.points import LOWER, UPPER, Argument
from ..numerics.arrays import Array, quiet
from . import edf, pair_statistics, residual_statistics
from .hypothesis_test import HypothesisTest
from .resampling import Grid, apparent_grid, has_repeats, is_inspected, resamples, sharing_rows

_TITLES = {
    "ks": "Kolmogorov-Smirnov",
    "cvm": "Cramer-von Mises",
    "ad": "Anderson-Darling",
    "w_star": "Chen-Balakrishnan W*",
    "a_star": "Chen-Balakrishnan A*",
    "copula_cvm": "Copula Cramer-von Mises",
    "chi2": "Pearson's chi-squared",
}
_FOR_ALL = ("ad", "cvm", "ks")
_SEARCH_ERROR = 1e-5  # bounds what a search leaves of a statistic that is truly 0
_MOST_LISTED = 20
_CELLS = 2000  # a wider discrete law is grouped into about this many


def _is_plain(sample: Sample) -> bool:
    """Whether the rows share one law and have an empirical cdf, or one of Kaplan and Meier."""
    return set(sample.complications()) <= ({"right censoring"} if sample.dimension == 1 else set())


def statistics_for(problem: Problem) -> list[str]:
    sample = problem.sample
    offered, complications = list(_FOR_ALL), sample.complications()
    if not problem.blueprint.discrete:
        if sample.dimension == 1 and set(complications) <= {"covariates"}:
            offered += ["w_star", "a_star"]
        if sample.dimension == 2 and not complications:
            offered += ["copula_cvm"]
    if not frequencies.obstacle(problem):
        offered += ["chi2"]
    return offered


def _check(problem: Problem, statistic: str) -> None:
    blueprint, sample, offered = problem.blueprint, problem.sample, statistics_for(problem)
    if statistic not in offered:
        complications = sample.complications()
        kind = {1: "univariate data", 2: "pairs"}.get(sample.dimension, "more than two components")
        kind = f"discrete {kind}" if blueprint.discrete else kind
        kind += f" with {' and '.join(complications)}" * bool(complications)
        raise ValueError(
            f"The statistic {statistic!r} does not apply to {kind}. Use one of: "
            f"{', '.join(map(repr, offered))}."
        )


def _cells(fitted: DiscreteLaw, sample: Sample) -> Array:
    """The upper ends of the cells of a discrete law: every integer, unless there are too many."""
    top = max(float(fitted.quantile(1e-6 / sample.rows, UPPER)), sample.lower.max())
    if top < _CELLS:
        return np.arange(fitted.lowest, top + 1)
    return np.unique(np.r_[fitted.quantile(np.arange(1, _CELLS) / _CELLS, LOWER), top])


def _is_saturated(problem: Problem, params: Mapping[str, float], name: str) -> bool:
    """Whether the model has a parameter for every edge of a cell, or every inspection time."""
    sample = problem.sample
    if name == "chi2" and not sample.designs:
        cells = frequencies.pooled_cells(problem, problem.law_of_rows(params))
        return len(cells) - 1 <= len(problem.model.free)
    if sample.dimension > 1 or sample.designs or sample.exact.any():
        return False
    times = np.unique([sample.lower, sample.upper])
    return len(times[(times > 0) & (times < np.inf)]) <= len(problem.model.free)


def _is_randomised(name: str, original: Sample) -> bool:
    return name == "ks" and original.dimension == 2 and _is_plain(original)


def _statistic(
    name: str,
    law: AnyLaw,
    sample: Sample,
    problem: Problem,
    fitted: AnyLaw,
    rng: np.random.Generator,
) -> Array:
    """One value for each data set of `sample`. `problem` and `fitted` are the original's."""
    original = problem.sample
    if name == "chi2":
        return frequencies.pearson(law, sample, frequencies.pooled_cells(problem, fitted))
    if isinstance(law, Pair) and name == "copula_cvm":
        return pair_statistics.copula_cvm(law, sample.lower, original.lower[0])
    if isinstance(law, Joint) and _is_randomised(name, original):
        return pair_statistics.rosenblatt_ks(law, sample.lower, rng)
    if isinstance(law, Law) and set(original.complications()) <= {"covariates"}:
        values = edf.COMPLETE[name](edf.ordered_levels(law, sample.lower[..., 0]))
        if not sample.censored:
            return values
        # A cured share has left survivors in some resamples of complete data.
        rest = residual_statistics.statistic(name, law, sample) if name in _FOR_ALL else np.nan
        return np.where(sample.exact.all(axis=(1, 2)), values, rest)
    if isinstance(law, Joint) or not _is_plain(original):
        return residual_statistics.statistic(name, law, sample)
    values, empirical = edf.product_limit(sample.lower[..., 0], sample.exact[..., 0])
    if isinstance(law, DiscreteLaw):
        assert isinstance(fitted, DiscreteLaw)
        grid = _cells(fitted, original)
        return edf.discrete_statistic(name, law.level(grid), grid, values, empirical)
    return edf.censored_statistic(name, law.at(Argument(np.maximum(values, 1e-300))), empirical)


@quiet
def _resample(
    problem: Problem,
    params: Mapping[str, float],
    name: str,
    grid: Grid | None,
    task: tuple[int, np.random.SeedSequence],
) -> tuple[Array, int]:
    """The statistics of a chunk of resamples, NaN for a failure, and the number on a boundary."""
    model, rng = problem.model, np.random.default_rng(task[1])
    sample, fitted = resamples(problem, params, grid, task[0], rng), problem.law_of_rows(params)
    if not model.free:
        return _statistic(name, fitted, sample, problem, fitted, rng), 0
    solution = solve(model, sample)
    law = model.law_of_rows(solution.point, sample)
    # Only the likelihood can take the survivors that a cured share leaves.
    found = solution.found & (sample.exact.all(axis=(1, 2)) | (model.method == "mle"))
    values = np.where(found, _statistic(name, law, sample, problem, fitted, rng), np.nan)
    return values, int((solution.on_boundary & ~np.isnan(values)).sum())


def _remarks(
    problem: Problem, params: Mapping[str, float], name: str, grid: Grid | None
) -> Iterator[str]:
    """What the resamples kept, and what the statistic rests on."""
    sample = problem.sample
    if is_inspected(sample):
        yield (
            "Each row keeps its own inspections in the resamples, and borrows the others from the "
            "rows inspected at about the same time."
        )
    elif sample.dimension > 1 and (sample.upper == np.inf).any():
        yield (
            "The components of a row share one censoring time in the resamples, as in the data."
            if sharing_rows(sample).any()
            else "The components of a row are censored independently in the resamples."
        )
    if grid:
        yield f"The data have repeats, so each resample was rounded to their step, {grid.step:.4g}."
    elif has_repeats(problem) and name != "copula_cvm":
        yield (
            "The data have repeats and the resamples do not; coarse rounding makes p too small. "
            "Give the step to fit as resolution=."
        )
    if name == "copula_cvm":
        yield "Repeated values in a margin share their mid-rank, in the data and in every resample."
    if name == "chi2":
        cells = frequencies.pooled_cells(problem, problem.law_of_rows(params))
        listed = ", ".join(f"{start:.0f}" for start in cells[:_MOST_LISTED])
        yield (
            f"The {len(cells)} cells, which each expect five rows or more, start at {listed}"
            f"{' and so on' * (len(cells) > _MOST_LISTED)}. The last holds the tail."
        )
    if _is_randomised(name, sample):
        yield "At an atom the probability transform is randomised, so the statistic depends on rng."
    if sample.designs:
        yield (
            "The test pools the rows, so it can miss a wrong form for a covariate. Plot the "
            "residuals against each."
        )


def _by_observation(problem: Problem) -> Problem:
    return replace(problem, sample=problem.sample.expanded("A test of fit"), judged=None)


@quiet
def observed_statistic(result: FitResult, name: str, rng: np.random.Generator) -> float:
    problem = _by_observation(result._problem)
    fitted = problem.law_of_rows(result.params)
    return float(_statistic(name, fitted, problem.sample, problem, fitted, rng)[0])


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

    Each row keeps what it shows of the design: covariates, entry, rounding, inspections and time
    of censoring. What it does not show is borrowed from the other rows.

    Parameters
    ----------
    result : FitResult
        Any fit that is not robust, and whose weights are whole numbers. With every parameter fixed,
        the test is of those values, and takes them as chosen without sight of the data.
    statistic : {"ad", "cvm", "ks", "w_star", "a_star", "copula_cvm", "chi2"}
        The first three take data of every kind. The starred two need exact univariate lifetimes,
        and "copula_cvm" complete continuous pairs without covariates. For complete pairs "ks" is
        the test of Justel, Peña and Zamar, the only statistic here that depends on `rng`.
        "chi2" is Pearson's statistic on the cells of `FitResult.frequencies`, pooled from the left
        until each expects five rows.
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
    result._require_independent("A test of fit", BY_PICTURES)
    _check(problem, statistic)
    problem = _by_observation(problem)
    grid = apparent_grid(problem)
    count, generator = require_count("n_resamples", n_resamples), np.random.default_rng(rng)
    observed = observed_statistic(result, statistic, generator)
    if np.isnan(observed):
        raise ValueError(
            f"The statistic {statistic!r} is undefined for these data at {result.params}."
        )
    tasks = seeded_chunks(count, problem.sample.rows, generator)
    work = functools.partial(_resample, problem, result.params, statistic, grid)
    parts, edges = zip(*run_chunks(work, tasks, workers, progress, "bootstrap"))
    null = np.concatenate(parts)
    null = null[~np.isnan(null)]
    failed = count - len(null)
    if failed == count:
        raise stats.FitError(f"All {count} bootstrap refits failed.")
    tally = (
        f"Of {count} refits, {sum(edges)} ended on a boundary and count; {failed} failed and are "
        "left out."
    )
    if failed:
        warnings.warn(tally, RuntimeWarning, stacklevel=3)
    notes = [tally] if result.free or failed else []
    if not result.free:
        notes.append(
            f"Every parameter is fixed, so none of the {count} resamples was refitted. If the "
            "values were estimated from these data, the p-value is too large."
        )
    notes += _remarks(problem, result.params, statistic, grid)
    least = observed * (1 - 1e-9)  # so that a tie counts, despite rounding
    if observed == np.inf:
        notes.append(
            "The statistic is infinite, since a lifetime lies at an end of the support, and that "
            "alone decides the test. If the times are rounded, give the step to fit as resolution=."
        )
    if _is_saturated(problem, result.params, statistic):
        least -= _SEARCH_ERROR
        notes.append(
            "The data show the law at no more points than it has free parameters, so they can "
            "hardly contradict it."
        )
    return HypothesisTest(
        title=(
            f"{_TITLES[statistic]} test of {problem.model.blueprint.name}, by parametric bootstrap"
        ),
        statistic=observed,
        pvalue=float((1 + np.count_nonzero(null >= least)) / (1 + len(null))),
        null_distribution=null,
        n_boundary=sum(edges),
        n_failed=failed,
        notes=tuple(notes),
    )
