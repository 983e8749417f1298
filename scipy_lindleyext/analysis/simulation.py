"""Monte Carlo studies of estimators."""

import functools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.coordinates import Model
from ..estimation.point_estimates import solve
from ..estimation.problem import Problem, check_estimable, check_values
from ..inference import mcmc
from ..inference.intervals import check_level, wald_interval
from ..interop.extras import require
from ..interop.families import blueprint_of, restored, stored
from ..interop.parallel import Seed, Workers, require_count, run_chunks, seeded_chunks
from ..interop.report import Layout, Report, number
from ..interop.scipy_private import frozen_arguments, rv_frozen
from ..multivariate.frozen import FrozenDensity
from ..numerics.arrays import Array, quiet

_CHAINS = (32, 100)  # enough for a posterior mean whose own error is 3% of the posterior's sd
_MEASURES = ("true", "median", "mean", "bias", "rmse", "coverage", "mc_error", "boundary")


class SimulationStudy(Report):
    """What `simulation_study` found, with a row for each sample size, method and parameter.

    Attributes
    ----------
    rows : list of dict
        With ``n``, ``method`` and ``parameter``; the ``true`` value; the estimates' ``median``,
        ``mean``, ``bias`` and ``rmse``; ``mc_error``, the standard error of that mean; the
        ``coverage``, among the fits that gave the parameter an interval; the share of ``boundary``
        fits, which count in the other columns; and the number that ``failed``, which do not.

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

    @property
    def rows(self) -> list[dict[str, Any]]:
        return [dict(row) for row in self._rows]

    def to_frame(self) -> Any:
        """The rows as a DataFrame."""
        return require("pandas", "to_frame").DataFrame(self.rows)

    def _layout(self) -> Layout:
        header = ["n", "method", "parameter", *_MEASURES, "failed"]
        rows = [
            [number(row[k], 4) if k in _MEASURES else str(row[k]) for k in header]
            for row in self._rows
        ]
        return Layout(self.title, header, rows, self.notes)


def _family_and_values(dist: Any) -> tuple[Any, int, dict[str, float]]:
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


def _by_posterior(
    model: Model, sample: Sample, priors: Any, level: float, rng: np.random.Generator
) -> Array:
    outcomes = np.full((sample.sets, len(model.free), 4), np.nan)
    for outcome, values in zip(outcomes, sample.lower):
        one = Sample.complete(values[None])
        try:
            draws = mcmc.sample_posterior(
                model, one, mcmc.complete_priors(model, one, priors), _CHAINS, rng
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
    methods: list[str],
    priors: Any,
    level: float,
    task: tuple[int, Any, int],
) -> Array:
    """With axes (method, replicate, parameter): the estimate, its interval, a trouble flag."""
    count, seed, n = task
    blueprint, rng = problem.model.blueprint, np.random.default_rng(seed)
    sample = Sample.drawn(blueprint.at(truth), rng, (count, n))
    return np.array(
        [
            _by_posterior(problem.model, sample, priors, level, rng)
            if method == "bayes"
            else _by_optimum(Model(blueprint, method, problem.fixed), sample, level)
            for method in methods
        ]
    )


def _summaries(outcomes: Array, true: float) -> dict[str, Any]:
    estimate, low, high, flagged = outcomes[~np.isnan(outcomes[:, 0])].T

    def mean(values: Array) -> float:
        return float(values.sum() / np.float64(len(values)))

    return {
        "true": true,
        "median": float(np.median(estimate)) if len(estimate) else np.nan,
        "mean": mean(estimate),
        "bias": mean(estimate - true),
        "rmse": mean((estimate - true) ** 2) ** 0.5,
        "coverage": mean(((low <= true) & (true <= high))[~np.isnan(low)]),
        "mc_error": float(
            np.sqrt(mean((estimate - mean(estimate)) ** 2) / np.float64(len(estimate) - 1))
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
    dist: Any,
    sizes: int | Iterable[int],
    methods: str | Iterable[str],
    *,
    replications: int,
    priors: Mapping[str, Any] | None = None,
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
    known = {p.name: truth[p.name] for p in blueprint.parameters if p.domain.integer}
    problem = Problem(family, Sample.complete(np.ones((1, min(counts), dimension))), fixed=known)
    for method in names:
        check_estimable(
            Model(blueprint, "mle" if method == "bayes" else method, known), problem.sample
        )
    if priors and "bayes" not in names:
        raise ValueError(
            "priors are used only by the method 'bayes', which is not among the methods."
        )
    mcmc.check_priors(problem.model, priors)

    generator, cost = np.random.default_rng(rng), 100 if "bayes" in names else 1
    tasks = [
        (*chunk, n) for n in counts for chunk in seeded_chunks(replications, n * cost, generator)
    ]
    work = functools.partial(_replicate, problem, truth, names, priors, level)
    outcomes = np.concatenate(run_chunks(work, tasks, workers, progress, "study"), axis=1)

    def summaries() -> Iterator[dict[str, Any]]:
        for n, part in zip(counts, np.split(outcomes, len(counts), axis=1)):
            for method, by_method in zip(names, part):
                for j, name in enumerate(problem.model.free):
                    yield {"n": n, "method": method, "parameter": name} | _summaries(
                        by_method[:, j], truth[name]
                    )

    rows, notes = list(summaries()), []
    for row in (row for row in rows if row["method"] == "bayes"):
        if row["boundary"]:
            notes.append(
                f"At n = {row['n']}, {row['boundary']:.1%} of the posteriors had an R-hat "
                f"over 1.05 for {row['parameter']}."
            )
        row["boundary"] = 0.0
    if any(row["boundary"] for row in rows):
        notes.append(
            "Boundary fits count in the mean and the RMSE. Coverage is among the fits "
            "with an interval."
        )
    title = f"{blueprint.name}: {replications} replications, {100 * level:g}% intervals"
    return SimulationStudy(title=title, notes=tuple(notes), _rows=tuple(rows))
