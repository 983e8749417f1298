"""Monte Carlo studies of estimators."""

import functools
import itertools
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.coordinates import Model
from ..estimation.problem import Problem, check_estimable, check_values
from ..estimation.verdict.point_estimates import solve
from ..inference.bayes import mcmc
from ..inference.bayes.priors import Priors, check_priors, complete_priors
from ..inference.intervals import check_level, wald_interval
from ..interop.extras import require
from ..interop.families import AnyFamily, AnyFrozen, blueprint_of, restored, stored
from ..interop.parallel import Seed, Workers, require_count, run_chunks, seeded_chunks
from ..interop.report import Layout, Report, number
from ..interop.scipy_private import frozen_arguments, rv_frozen
from ..multivariate.frozen import FrozenDensity
from ..numerics.arrays import Array, quiet
from .resampling import may_never_fail

if TYPE_CHECKING:
    import pandas

Censoring: TypeAlias = float | rv_frozen | FrozenDensity
_CHAINS = (32, 100)  # enough for a posterior mean whose own error is 3% of the posterior's sd
_MEASURES = ("true", "median", "mean", "bias", "rmse", "coverage", "mc_error", "boundary")


class SimulationStudy(Report):
    """What `simulation_study` found, with a row for each sample size, method and parameter.

    Attributes
    ----------
    title : str
    notes : tuple of str
    rows : list of dict
        With ``n``, ``method`` and ``parameter``; the ``true`` value; the ``median`` of all the
        estimates; the ``mean``, ``bias`` and ``rmse`` of the interior ones, and ``mc_error``, the
        standard error of that mean; the ``coverage``, among the fits that gave the parameter an
        interval; the share of ``boundary`` fits; and the number that ``failed``, which count in no
        other column.
    estimates : DataFrame
        Every replication's estimates, as a long frame.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> study = lx.simulation_study(lx.lindley(0.7), [50], ["mle"], replications=20, rng=1)
    >>> study.rows[0]["parameter"], study.rows[0]["failed"]
    ('theta', 0)
    """

    title: str
    notes: tuple[str, ...]
    _rows: tuple[dict[str, Any], ...]
    _outcomes: Array | None = None  # (row, replication, ·), as `_replicate` describes them

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [dict(row) for row in self._rows]

    @property
    def estimates(self) -> "pandas.DataFrame":
        """A line for each ``n``, ``method``, ``parameter`` and ``replication``.

        It holds the ``estimate``, its interval ``low``, ``high``, and the fit's ``status``, which
        is "converged", "boundary" or "failed"; or for a posterior whose R-hat is over 1.05,
        "unsettled". At one n, replications with the same number saw the same sample.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> study = lx.simulation_study(lx.lindley(0.7), 50, ["mle", "mm"], replications=20, rng=1)
        >>> study.estimates.groupby("method").size().to_dict()
        {'mle': 20, 'mm': 20}
        """
        if self._outcomes is None:
            raise ValueError("The release that saved this study kept no estimates; run it again.")
        count = self._outcomes.shape[1]
        table = {
            key: np.repeat([row[key] for row in self._rows], count)
            for key in ("n", "method", "parameter")
        }
        estimate, low, high, flagged = self._outcomes.reshape(-1, 4).T
        flags = np.where(table["method"] == "bayes", "unsettled", "boundary")
        status = np.select([np.isnan(estimate), flagged == 1], ["failed", flags], "converged")
        table["replication"] = np.tile(np.arange(count), len(self._rows))
        table |= {"estimate": estimate, "low": low, "high": high, "status": status}
        return require("pandas", "estimates").DataFrame(table, copy=True)

    def to_frame(self) -> "pandas.DataFrame":
        """The rows as a DataFrame."""
        return require("pandas", "to_frame").DataFrame(self.rows)

    def _layout(self) -> Layout:
        header = ["n", "method", "parameter", *_MEASURES, "failed"]
        rows = [
            [number(row[k], 4) if k in _MEASURES else str(row[k]) for k in header]
            for row in self._rows
        ]
        return Layout(self.title, header, rows, self.notes)


def _family_and_values(dist: AnyFrozen) -> tuple[AnyFamily, int, dict[str, float]]:
    if isinstance(dist, FrozenDensity) and dist._origin is not None:
        return dist._origin[0], dist.dim, dist._origin[1]
    if not isinstance(dist, rv_frozen):
        raise TypeError(f"dist must be a family frozen at its true parameters, not {dist!r}.")
    family = restored(stored(dist.dist))
    names, (shapes, loc, scale) = blueprint_of(family).names, frozen_arguments(dist)
    if np.any(loc != 0) or (np.any(scale != 1) and "scale" not in names):
        raise ValueError(
            "dist must have loc = 0, and scale = 1 unless it is scipy's, as a fit assumes."
        )
    return family, 1, dict(zip(names, (*shapes, scale)))


def _held(
    fixed: Mapping[str, float] | Iterable[str] | None, truth: Mapping[str, float], model: Model
) -> dict[str, float]:
    if not isinstance(fixed, Mapping | None):
        fixed = {name: truth.get(name, np.nan) for name in _listed("fixed", fixed)}
    known = {name: truth[name] for name, domain in model.domains.items() if domain.integer}
    held = known | check_values("fixed", fixed, model)
    if len(held) == len(truth):
        raise ValueError(f"fixed holds every parameter, {list(held)}, so nothing is estimated.")
    return held


def _check_censoring(censoring: Censoring, dimension: int) -> None:
    if isinstance(censoring, FrozenDensity):
        if censoring.dim != dimension:
            raise ValueError(f"censoring has {censoring.dim} components, and dist has {dimension}.")
    elif isinstance(censoring, rv_frozen):
        least = censoring.support()[0]
        if np.ndim(least) or not least >= 0:
            raise ValueError(
                f"censoring must be one law of times of 0 or more, but it starts at {least}."
            )
    elif isinstance(censoring, bool) or not isinstance(censoring, numbers.Real):
        raise TypeError(f"censoring must be a time or a frozen law of times, not {censoring!r}.")
    elif not 0 < float(censoring) < np.inf:
        raise ValueError(f"censoring must be a positive and finite time, not {censoring!r}.")


def _censored(sample: Sample, censoring: Censoring, rng: np.random.Generator) -> Sample:
    """A univariate law gives one time to all the components of a row."""
    shape = sample.lower.shape[:2]
    if isinstance(censoring, FrozenDensity | rv_frozen):
        limits = np.reshape(censoring.rvs(size=shape, random_state=rng), (*shape, -1))
    else:
        limits = np.array(censoring, float)
    return Sample.right_censored(np.minimum(sample.lower, limits), sample.lower <= limits)


def _by_posterior(
    model: Model, sample: Sample, priors: Priors | None, level: float, rng: np.random.Generator
) -> Array:
    outcomes = np.full((sample.sets, len(model.free), 4), np.nan)
    for index, outcome in enumerate(outcomes):
        one = sample.of_sets(np.array([index]))
        try:
            draws = mcmc.sample_posterior(
                model, one, complete_priors(model, one, priors), _CHAINS, rng
            )
        except stats.FitError:
            continue  # it stays NaN, and is counted as a failure
        ends = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
        outcome.T[:] = draws.mean(axis=(0, 1)), *ends, mcmc.mixing(draws, "rhat") > 1.05
    return outcomes


def _by_optimum(model: Model, sample: Sample, level: float) -> Array:
    solution = solve(model, sample, covariance=True)
    errors, _ = solution.uncertainty(model)
    outcomes = np.empty((sample.sets, len(model.free), 4))
    for j, name in enumerate(model.free):
        estimate = np.where(solution.found, solution.estimates[:, j], np.nan)
        ends = wald_interval(model.domains[name], estimate, errors[:, j], level)
        outcomes[:, j] = np.c_[estimate, *ends, solution.on_boundary]
    return outcomes


@quiet
def _replicate(
    problem: Problem,
    truth: Mapping[str, float],
    censoring: Censoring | None,
    methods: list[str],
    priors: Priors | None,
    level: float,
    task: tuple[int, np.random.SeedSequence, int],
) -> tuple[Array, float]:
    """The outcomes, and the sum over the replicates of the share of lifetimes censored.

    The outcomes have the axes (method, replicate, parameter), and hold the estimate, the ends of
    its interval, and a flag for a boundary fit or a posterior that did not mix.
    """
    count, seed, n = task
    model, rng = problem.model, np.random.default_rng(seed)
    sample = Sample.drawn(model.blueprint.at(truth), rng, (count, n))
    if censoring is not None:
        sample = _censored(sample, censoring, rng)
    outcomes = np.full((len(methods), count, len(model.free), 4), np.nan)
    sets = np.flatnonzero(sample.exact.any(axis=(1, 2)))  # `fit` refuses data with no event
    for outcome, method in zip(outcomes, methods if len(sets) else ()):
        outcome[sets] = (
            _by_posterior(model, sample.of_sets(sets), priors, level, rng)
            if method == "bayes"
            else _by_optimum(replace(model, method=method), sample.of_sets(sets), level)
        )
    return outcomes, count * float(1 - sample.exact.mean())


def _summaries(outcomes: Array, true: float, by_posterior: bool) -> dict[str, Any]:
    estimate, low, high, flagged = outcomes[~np.isnan(outcomes[:, 0])].T
    # One estimate that has run off towards ∞ would swamp the moments.
    interior = estimate if by_posterior else estimate[flagged == 0]

    def mean(values: Array) -> float:
        return float(values.sum() / np.float64(len(values)))

    return {
        "true": true,
        "median": float(np.median(estimate)) if len(estimate) else np.nan,
        "mean": mean(interior),
        "bias": mean(interior - true),
        "rmse": mean((interior - true) ** 2) ** 0.5,
        "coverage": mean(((low <= true) & (true <= high))[~np.isnan(low)]),
        "mc_error": float(
            np.sqrt(mean((interior - mean(interior)) ** 2) / np.float64(len(interior) - 1))
        ),
        "boundary": mean(flagged),
        "failed": len(outcomes) - len(estimate),
    }


def _listed(name: str, values: Any) -> list[Any]:
    items = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not items or len(set(items)) < len(items):
        raise ValueError(f"{name} must list one or more distinct values, not {values!r}.")
    return items


@quiet
def simulation_study(
    dist: AnyFrozen,
    sizes: int | Iterable[int],
    methods: str | Iterable[str],
    *,
    replications: int,
    fixed: Mapping[str, float] | Iterable[str] | None = None,
    censoring: Censoring | None = None,
    priors: Priors | None = None,
    level: float = 0.95,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> SimulationStudy:
    """Draw samples from a known law and see how well each estimator recovers it.

    Parameters
    ----------
    dist : frozen distribution
        The truth. An integer ``k`` is taken as known.
    sizes : list of int
    methods : list of str
        Those of `fit`, with Wald intervals, or "bayes" for the posterior mean and credible
        interval. All see the same samples.
    replications : int
    fixed : dict or list of str, optional
        Parameters that the fits hold: at the given values, or for a list at the true ones.
    censoring : float or frozen distribution, optional
        The time of right censoring, or the law of an independent time for each row. The components
        of a row share that time, unless the law is a joint one. It needs "mle" or "bayes".
    priors : dict, optional
        For "bayes", as in `posterior`.
    level : float
        Of the intervals.
    rng, workers, progress
        As in `goodness_of_fit`.

    Returns
    -------
    study : SimulationStudy

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> truth = lx.lindley(0.7)
    >>> study = lx.simulation_study(truth, [20, 200], ["mle", "cvm"], replications=200, rng=1)
    >>> [round(row["rmse"], 1) for row in study.rows if row["method"] == "mle"]
    [0.1, 0.0]
    """
    family, dimension, truth = _family_and_values(dist)
    counts = [require_count("A sample size", n) for n in _listed("sizes", sizes)]
    names = [str(method).lower() for method in _listed("methods", methods)]
    replications = require_count("replications", replications, 2)
    check_level(level)
    blueprint = blueprint_of(family, dimension)
    truth = check_values("The true", truth, Model(blueprint))
    held = _held(fixed, truth, Model(blueprint))
    # A sample of the kind that will be drawn, by which to check the methods.
    ones = np.ones((1, min(counts), dimension))
    like = Sample.complete(ones)
    if censoring is not None:
        _check_censoring(censoring, dimension)
        like = Sample.right_censored(ones, np.arange(ones.size).reshape(ones.shape) == 0)
    elif may_never_fail(blueprint.at(truth), dimension):
        raise ValueError(
            f"Under {blueprint.name} some never fail, so the study needs an end: give censoring=."
        )
    problem = Problem(family, like, fixed=held)
    for method in names:
        check_estimable(Model(blueprint, "mle" if method == "bayes" else method, held), like)
    if priors and "bayes" not in names:
        raise ValueError(
            "priors are used only by the method 'bayes', which is not among the methods."
        )
    check_priors(problem.model, priors)

    generator, cost = np.random.default_rng(rng), 100 if "bayes" in names else 1
    tasks = [
        (*chunk, n) for n in counts for chunk in seeded_chunks(replications, n * cost, generator)
    ]
    work = functools.partial(_replicate, problem, truth, censoring, names, priors, level)
    parts, lost = zip(*run_chunks(work, tasks, workers, progress, "study"))
    outcomes = np.concatenate(parts, axis=1)
    by_row = np.stack(np.split(outcomes, len(counts), axis=1)).swapaxes(2, 3)
    by_row = by_row.reshape(-1, replications, 4)
    rows = [
        {"n": n, "method": method, "parameter": name}
        | _summaries(own, truth[name], method == "bayes")
        for (n, method, name), own in zip(
            itertools.product(counts, names, problem.model.free), by_row
        )
    ]
    notes = []
    for row in (row for row in rows if row["method"] == "bayes"):
        if row["boundary"]:
            notes.append(
                f"At n = {row['n']}, {row['boundary']:.1%} of the posteriors had an R-hat "
                f"over 1.05 for {row['parameter']}."
            )
        row["boundary"] = 0.0
    if any(row["boundary"] for row in rows):
        notes.append(
            "The mean, bias, RMSE and mc_error are over the interior fits only, which can flatter "
            "an estimator. The median counts the boundary fits too, and coverage is among the fits "
            "with an interval."
        )
    if fixed is not None and held:
        values = (
            f"{name} = {value:g}" + f" (truly {truth[name]:g})" * (value != truth[name])
            for name, value in held.items()
        )
        notes.append(f"The fits held {', '.join(values)}.")
    if censoring is not None:
        notes.append(f"{sum(lost) / outcomes.shape[1]:.1%} of the lifetimes were censored.")
    title = f"{blueprint.name}: {replications} replications, {100 * level:g}% intervals"
    return SimulationStudy(title=title, notes=tuple(notes), _rows=tuple(rows), _outcomes=by_row)
