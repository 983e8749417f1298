"""Quantile residuals for pictures, in which a row of weight w counts as w rows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from ..inference.results.residuals import Exposure
from ..inference.results.result import FitResult
from ..interop.parallel import Seed
from ..numerics.arrays import Array

_MOST_DRAWS = 50_000  # beyond the rows themselves


class Scores(NamedTuple):
    """Normal scores, with the axes (draw, component).

    Attributes
    ----------
    rows, weights
        The fitted row of each draw, and how much it counts.
    drawn
        Within the bounds that the row allows.
    least
        The lower of those bounds.
    """

    rows: Array
    weights: Array
    drawn: Array
    least: Array
    censored: Array


def scores_of(result: FitResult, rng: Seed) -> Scores:
    problem, sample = result._problem, result._problem.sample
    rows, weights = np.arange(sample.rows), sample.counts[0]
    if sample.weights is not None:
        weights = weights / max(1, sample.size / max(_MOST_DRAWS, sample.rows))
        copies = np.ceil(weights).astype(int)
        rows, weights = np.repeat(rows, copies), np.repeat(weights / copies, copies)
        problem = replace(problem, sample=sample.take(rows[None]))
    exposure = Exposure.of(problem.law_of_rows(result.params), problem.sample)
    hazards = exposure.drawn(np.random.default_rng(rng))[0], exposure.low[0]
    drawn, least = (-special.ndtri_exp(-hazard) for hazard in hazards)
    return Scores(rows, weights, drawn, least, problem.sample.upper[0] == np.inf)
