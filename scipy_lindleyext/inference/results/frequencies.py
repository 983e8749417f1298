"""Counts, tallied in cells and set beside what a fit expects of each.

A cell runs from its start up to the next one's, and the last holds the whole tail.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...data.sample import Sample
from ...estimation.problem import Problem
from ...interop.extras import require
from ...laws.discrete import DiscreteLaw
from ...laws.joint.base import AnyLaw
from ...numerics.arrays import BLOCK, Array, quiet

if TYPE_CHECKING:
    import pandas

_MOST_CELLS, _MOST_TERMS = 10**6, 10**9  # a table's rows, and the probabilities summed for it
_FINEST = 500  # cells for Pearson's test before pooling; wider counts start from as many groups
_FEW = 5.0  # expected in a cell, below which its term is mostly chance


def obstacle(problem: Problem) -> str | None:
    """What keeps the rows from being tallied, if anything does."""
    blueprint = problem.blueprint
    if blueprint.dimension > 1 or blueprint.lowest is None:
        return (
            f"{blueprint.name} is {'a joint family' if blueprint.dimension > 1 else 'continuous'}"
        )
    if problem.sample.on_integers(blueprint.lowest).bracketed.any():
        return "some rows are known only to lie in an interval"
    return None


def whole_rows(problem: Problem, purpose: str) -> tuple[Sample, int, int]:
    """The rows on whole numbers, and the starts of the first cell and of the last.

    The last starts at the greatest count, or sooner if need be to hold every censored row.
    """
    if found := obstacle(problem):
        raise ValueError(f"{purpose} needs exact or right-censored counts, but {found}.")
    lowest = problem.blueprint.lowest or 0
    sample = problem.sample.on_integers(lowest)
    first = lowest if sample.entry is None else max(lowest, np.floor(sample.entry.min()) + 1)
    censored = sample.lower[~sample.exact]
    last = censored.min() + 1 if len(censored) else sample.lower.max()
    return sample, int(first), int(max(first, last))


def observed(sample: Sample, starts: Array) -> Array:
    """The weight of the rows in each cell, with the axes (data set, cell)."""
    least = np.where(sample.exact, sample.lower, np.floor(sample.lower) + 1)[..., 0]
    cells = np.searchsorted(starts[1:], least, "right")
    return np.array([np.bincount(*line, len(starts)) for line in zip(cells, sample.counts)])


def expected(law: AnyLaw, sample: Sample, starts: Array) -> Array:
    """The sum of the rows' probabilities of each cell, given their entries."""
    assert isinstance(law, DiscreteLaw)
    entry = law.lowest - 1.0 if sample.entry is None else np.floor(sample.entry[..., 0])
    log_entered = np.atleast_2d(law.level_anywhere(entry).log_sf)
    lasts = np.r_[starts[1:] - 1, np.inf]
    totals, size = np.empty((len(starts), sample.sets)), max(1, BLOCK // log_entered.size)
    for single in (True, False):  # a pmf costs far less than two tails
        chosen = np.flatnonzero((starts == lasts) == single)
        for cells in (chosen[j : j + size] for j in range(0, len(chosen), size)):
            first, last = starts[cells, None, None], lasts[cells, None, None]
            logs = (
                law.log_pmf(first) if single else law.log_mass(np.maximum(first - 1, entry), last)
            )
            chances = np.where(last > entry, np.exp(logs - log_entered), 0.0)
            shared = chances.shape[-1] == 1
            weights = sample.counts.sum(axis=1, keepdims=True) if shared else sample.counts
            totals[cells] = (chances * weights).sum(axis=-1)
    return totals.T


@quiet
def frequencies(problem: Problem, params: Mapping[str, float]) -> "pandas.DataFrame":
    pandas = require("pandas", "frequencies")
    sample, first, last = whole_rows(problem, "A table of frequencies")
    laws = sample.rows if sample.designs or sample.entry is not None else 1
    if last - first > min(_MOST_CELLS, _MOST_TERMS / laws):
        raise ValueError(
            f"The counts run from {first} to {last}, which is too many for a table with a row for "
            "each. lx.plot.rootogram and goodness_of_fit(result, 'chi2') group them."
        )
    starts = np.arange(first, last + 1.0)
    columns = {
        "observed": observed(sample, starts)[0],
        "expected": expected(problem.law_of_rows(params), sample, starts)[0],
    }
    return pandas.DataFrame(columns, index=pandas.RangeIndex(first, last + 1, name="count"))


def pooled_cells(problem: Problem, law: AnyLaw) -> Array:
    """The starts of cells that each expect five rows or more, gathered from the left."""
    sample, first, last = whole_rows(problem, "Pearson's statistic")
    starts = np.arange(first, min(last, first + _FINEST) + 1.0)
    if starts[-1] < last:
        steps = np.geomspace(sample.lower.min() + 1, last + 1, _FINEST) - 1
        starts = np.unique(np.r_[first, np.round(steps)])
    edges, gathered = [0], 0.0
    for cell, amount in enumerate(expected(law, sample, starts)[0], 1):
        if (gathered := gathered + amount) >= _FEW:
            edges, gathered = [*edges, cell], 0.0
    if len(edges) < 3:
        raise ValueError(
            f"Pearson's statistic needs two cells that each expect {_FEW:g} rows, and these data "
            "fill only one. Use 'ad'."
        )
    return starts[edges[:-1]]  # what is left over joins the last cell


def pearson(law: AnyLaw, sample: Sample, starts: Array) -> Array:
    """Pearson's statistic, for each data set."""
    seen, due = observed(sample, starts), expected(law, sample, starts)
    return np.where(seen == due, 0.0, (seen - due) ** 2 / due).sum(axis=1)
