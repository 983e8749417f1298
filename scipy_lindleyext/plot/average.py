"""The curve that a fit expects of its own rows, when each has a law of its own."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from ..estimation.problem import Problem
from ..inference.results.residuals import Exposure, cumulative_hazards, log_beyond, margins
from ..inference.results.result import FitResult
from ..numerics.arrays import Array, Real
from .observed import Observed, sample_of

_MOST_ROWS = 2000
_STEPS = 150


def thinned(problem: Problem, rows: Array, most: int, component: int = 0) -> Problem:
    """These rows; or `most` that stand for them, closer together in both tails."""
    sample = sample_of(problem)
    weights = sample.counts[0, rows]
    if len(rows) > most:
        order = np.argsort(sample.midpoints[0, rows, component])
        total = np.cumsum(weights[order])
        cuts = (1 - np.cos(np.linspace(0, np.pi, most + 1))) / 2 * total[-1]
        places = np.searchsorted(total, (cuts[1:] + cuts[:-1]) / 2)
        rows, weights = rows[order[places]], np.diff(cuts)
    return replace(problem, sample=replace(sample.take(rows[None]), weights=weights[None]))


class AverageLaw:
    """A survival function that is known on a grid, with a constant hazard between its points."""

    def __init__(self, grid: Array, rises: Array) -> None:
        self.grid, self.rises = grid, rises

    def logsf(self, x: Real) -> Real:
        return -np.interp(x, self.grid, np.r_[0, np.cumsum(self.rises)], right=np.nan)

    def logpdf(self, x: Array) -> Array:
        middles, rates = (self.grid[1:] + self.grid[:-1]) / 2, self.rises / np.diff(self.grid)
        return np.log(np.interp(x, middles, rates)) + self.logsf(x)

    def logpmf(self, x: Array) -> Array:
        before = self.logsf(x - 1)
        return before + np.log(-np.expm1(self.logsf(x) - before))


class Average:
    """At each time, the mean fitted hazard of the rows that are then at risk.

    This is what Kaplan and Meier's curve estimates even where censoring or entry depends on the
    covariates (the conditional method of Ederer and Heise 1959). If every row is followed from the
    start to its failure, the fit itself says who is at risk, and so gives the mean of the curves.
    """

    def __init__(self, result: FitResult, component: int, data: Observed, rows: Array) -> None:
        self.result, self.component = result, component
        self.problem = thinned(result._problem, rows, _MOST_ROWS, component)
        times = data.times[data.times >= data.start]
        grid = np.r_[
            np.linspace(data.start, data.end, _STEPS),
            np.quantile(times, special.expit(np.linspace(-1, 1, _STEPS // 2) * np.log(len(times)))),
            times.min(),
            times.max(),
        ]
        self.grid = np.unique(np.round(grid) if data.discrete else grid)
        sample, law = self.problem.sample, self.problem.law_of_rows(result.params)
        hazards = self._cumulative_hazards(result.params)[:-1]
        if not data.censored.any() and sample.entry is None:
            present = np.exp(-hazards)
        else:
            own, before = Observed.of(sample, component, None), self.grid[:-1, None]
            low, high = (bound[0, :, component] for bound in Exposure.of(law, sample))
            within = np.exp(low - hazards) * np.expm1(hazards - high) / np.expm1(low - high)
            undecided = (before < own.upper) & ~own.censored
            present = np.where(undecided, np.clip(np.nan_to_num(within), 0, 1), 0.0)
            present = np.where(before < sample.lower[0, :, component], 1.0, present)
            if sample.entry is not None:
                present *= before >= own.entry
        self.at_risk = present * sample.counts[0]

    def _cumulative_hazards(self, params: Mapping[str, float]) -> Array:
        """Of each row since its entry, with the axes (time, row)."""
        law, entry = self.problem.law_of_rows(params), self.problem.sample.entry
        shape = len(self.grid), self.problem.sample.rows
        if entry is None:
            margin = margins(law, self.problem.sample.dimension)[self.component]
            return np.broadcast_to(-log_beyond(margin, self.grid[:, None]), shape)
        x = np.broadcast_to(self.grid[:, None, None], (*shape, entry.shape[2]))
        return cumulative_hazards(law, x, entry)[..., self.component]

    def law(self, params: Mapping[str, float]) -> AverageLaw:
        staying = np.nan_to_num(np.exp(-np.diff(self._cumulative_hazards(params), axis=0)))
        total = self.at_risk.sum(axis=1)
        share = np.where(total > 0, (self.at_risk * staying).sum(axis=1) / total, 1.0)
        return AverageLaw(self.grid, -np.log(np.clip(share, 1e-300, 1)))

    def band(self, function: Callable[[AverageLaw], Array], level: float) -> Array:
        """By the delta method, on the log scale."""
        result, params = self.result, self.result.params
        variances, axes = np.linalg.eigh(result._correlation)
        shifts = (axes * np.sqrt(np.maximum(variances, 0))).T * result._errors * 1e-5

        def moved(shift: Array) -> Array:
            changes = {name: params[name] + step for name, step in zip(result.free, shift)}
            return np.log(function(self.law({**params, **changes})))

        centre = moved(0 * shifts[0])
        slopes = np.nan_to_num([(moved(shift) - centre) / 1e-5 for shift in shifts], posinf=0)
        error = np.linalg.norm(slopes, axis=0) * special.ndtri((1 + level) / 2)
        return np.exp(centre + np.outer([-1, 1], error))
