"""The Nikulin–Rao–Robson test."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..data.validation import as_numbers
from ..inference.result import FitResult, require_fit
from ..interop.parallel import require_count
from ..laws.information import fisher_information, gradient
from ..laws.law import Law
from ..laws.points import Argument, from_probability
from ..numerics.arrays import Array, quiet
from .hypothesis_test import HypothesisTest


def _edges(law: Law, bins: int | ArrayLike | None, size: float) -> Array:
    if bins is None:
        bins = max(3, min(math.ceil(1 + math.log2(size)), int(size // 5)))
    if np.ndim(bins) == 0:
        count = require_count("bins", bins, 2)
        return law.quantile(from_probability(np.arange(1, count) / count)).value
    edges = as_numbers(bins, "bins")
    if edges.ndim != 1 or not len(edges) or np.any(np.diff(edges, prepend=0) <= 0):
        raise ValueError(
            f"bins must be a count, or positive and increasing inner edges, not {bins!r}."
        )
    return edges


@quiet
def nikulin_rao_robson(result: FitResult, bins: int | ArrayLike | None = None) -> HypothesisTest:
    """Pearson's chi-squared test, corrected for estimating from the ungrouped data.

    Parameters
    ----------
    result : FitResult
        An interior maximum-likelihood fit to complete, continuous, univariate data.
    bins : int or array_like, optional
        The number of cells, equally likely under the fit, or their inner edges. The default is
        Sturges's number, reduced to keep five observations a cell.

    Returns
    -------
    test : HypothesisTest
        With one degree of freedom fewer than cells. If the correction matrix is singular, its
        generalised inverse is used, the degrees of freedom follow the rank, and a note says so.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.exponentiated_lindley, lx.datasets.carbon_fibres().data)
    >>> test = lx.nikulin_rao_robson(result, bins=5)
    >>> test.df, bool(test.pvalue > 0.05)
    (4, True)
    """
    purpose, problem = "The Nikulin-Rao-Robson test", require_fit(result)._problem
    result._require_likelihood(purpose)
    blueprint, sample = problem.model.blueprint, problem.sample
    obstacles = {
        "multivariate data": blueprint.dimension > 1,
        "a discrete family": blueprint.discrete,
        "a fit on a boundary, where its correction matrix is singular or undefined": set(
            result.boundary
        )
        - set(result.unidentified),
    }
    for obstacle in (*sample.complications(), *filter(obstacles.get, obstacles)):
        raise ValueError(f"{purpose} cannot handle {obstacle}; see goodness_of_fit.")
    law, n = blueprint.at(result.params), sample.size
    edges = Argument(_edges(law, bins, n))
    chances = np.diff(np.r_[0, law.at(edges).cdf, 1])
    if not np.all(chances > 0):
        raise ValueError(
            f"Cell {np.argmin(chances)} has probability 0 under the fit; choose other bins."
        )
    counts = np.bincount(
        np.searchsorted(edges.value, sample.lower.ravel()), sample.counts[0], len(chances)
    )
    residuals, root = (counts - n * chances) / np.sqrt(n * chances), np.sqrt(chances)

    information = fisher_information(blueprint, result.params, result.free)[..., 0]
    slopes = gradient(blueprint, result.params, result.free, lambda law: law.at(edges).cdf)
    unit = np.sqrt(np.diag(information))
    loads = np.diff(slopes, axis=0, prepend=0, append=0) / root[:, None] / unit
    sizes, axes = np.linalg.eigh(information / np.outer(unit, unit))
    identified = sizes > 1e-10
    loads = loads @ axes[:, identified] / np.sqrt(sizes[identified])
    # The covariance of the residuals, whose inverse is Pearson's identity plus the correction.
    variances, directions = np.linalg.eigh(
        np.eye(len(root)) - np.outer(root, root) - loads @ loads.T
    )
    kept = variances > 1e-7
    statistic, df = (
        float(((residuals @ directions)[kept] ** 2 / variances[kept]).sum()),
        int(kept.sum()),
    )
    notes = [f"{len(root)} cells; Pearson's part of the statistic is {residuals @ residuals:.6g}."]
    if df < len(root) - 1 or not identified.all():
        notes.append(
            "The correction matrix is singular, so its generalised inverse was used; the "
            f"rank gives {df} df."
        )
    if n * chances.min() < 5 - 1e-9:
        notes.append(
            f"A cell expects only {n * chances.min():.2g} observations, so the p-value is rough."
        )
    return HypothesisTest(
        title=f"Nikulin-Rao-Robson test of {blueprint.name}",
        statistic=statistic,
        df=df,
        pvalue=float(stats.chi2.sf(statistic, df)),
        notes=tuple(notes),
    )
