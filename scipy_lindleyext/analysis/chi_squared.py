"""The Nikulin–Rao–Robson test."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..data.validation import as_numbers
from ..inference.results.result import FitResult, require_fit
from ..inference.results.sampling import BY_PICTURES
from ..interop.parallel import require_count
from ..laws.blueprint import Blueprint
from ..laws.information import fisher_information, gradient
from ..laws.law import Law
from ..laws.points import Argument, from_probability
from ..numerics.arrays import Array, quiet
from .hypothesis_test import HypothesisTest

_NEAR_THE_MAXIMUM = 0.3  # standard errors, whose square is a tenth of one degree of freedom
# Eigenvalues below these are the errors of quadrature, in the information and after inverting it.
_NO_INFORMATION, _NO_VARIANCE = 1e-10, 1e-7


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


def _whitener(blueprint: Blueprint, params: Mapping[str, float], names: list[str]) -> Array:
    """W, where WWᵀ is a generalised inverse of the Fisher information."""
    information = fisher_information(blueprint, params, names)[..., 0]
    unit = np.sqrt(np.diag(information))
    if not np.isfinite(information).all():
        raise ValueError(
            f"The Fisher information of {blueprint.name} is not finite at {params}, so the "
            "correction is undefined; see goodness_of_fit."
        )
    unit = np.where(unit > 0, unit, 1.0)
    sizes, axes = np.linalg.eigh(information / np.outer(unit, unit))
    identified = sizes > _NO_INFORMATION
    return axes[:, identified] / np.sqrt(sizes[identified]) / unit[:, None]


def _estimated(result: FitResult, names: Iterable[str] | str | None) -> list[str]:
    real = [p.name for p in result._problem.blueprint.parameters if not p.domain.integer]
    if names is None:
        return list(result.free or real)
    listed = [names] if isinstance(names, str) else list(names)
    if not set(result.free) <= set(listed) <= set(real):
        free = f", and every free one ({', '.join(result.free)})" * bool(result.free)
        raise ValueError(f"estimated must name only parameters among {real}{free}, not {names!r}.")
    return [name for name in real if name in listed]


def _on_given_values(result: FitResult, names: list[str], whitener: Array) -> Iterator[str]:
    """Say that fixed values were taken as estimates, and by the score test whether they can be."""
    given = [name for name in names if name not in result.free]
    yield (
        f"The given {', '.join(given)} counted as estimated from these data by maximum likelihood. "
        "For values chosen beforehand, pass estimated=(), which leaves Pearson's test."
    )
    problem = result._problem
    x, counts = Argument(np.maximum(problem.sample.lower.ravel(), 1e-300)), problem.sample.counts[0]
    scores = gradient(problem.blueprint, result.params, names, lambda law: law.at(x).log_density)
    distance = np.linalg.norm(counts @ scores @ whitener) / math.sqrt(counts.sum())
    if not distance < _NEAR_THE_MAXIMUM:
        yield (
            f"They are not at a maximum of the likelihood: its slope there is {distance:.3g} "
            "standard deviations from 0. The chi-squared law then does not hold, and the p-value "
            "tends to be too small. Fit the family freely to test it."
        )


@quiet
def nikulin_rao_robson(
    result: FitResult,
    bins: int | ArrayLike | None = None,
    *,
    estimated: Iterable[str] | None = None,
) -> HypothesisTest:
    """Pearson's chi-squared test, corrected for estimating from the ungrouped data.

    Parameters
    ----------
    result : FitResult
        An interior maximum-likelihood fit to complete, continuous, univariate data; or such
        data at given values, with every parameter fixed.
    bins : int or array_like, optional
        The number of cells, equally likely under the fit, or their inner edges. The default is
        Sturges's number, reduced to keep five observations a cell.
    estimated : list of str, optional
        The parameters whose values came from these data. By default they are the free ones, or all
        if all are fixed, as when a published estimate is checked; a note then says if the values
        are no maximum of the likelihood. An empty list gives Pearson's test of given values.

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
    result._require_independent(purpose, BY_PICTURES)
    if result.free:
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

    names, loads = _estimated(result, estimated), np.empty((len(root), 0))
    if names:
        whitener = _whitener(blueprint, result.params, names)
        slopes = gradient(blueprint, result.params, names, lambda law: law.at(edges).cdf)
        loads = np.diff(slopes, axis=0, prepend=0, append=0) / root[:, None] @ whitener
    # The covariance of the residuals, whose inverse is Pearson's identity plus the correction.
    variances, directions = np.linalg.eigh(
        np.eye(len(root)) - np.outer(root, root) - loads @ loads.T
    )
    kept = variances > _NO_VARIANCE
    statistic, df = (
        float(((residuals @ directions)[kept] ** 2 / variances[kept]).sum()),
        int(kept.sum()),
    )
    notes = [f"{len(root)} cells; Pearson's part of the statistic is {residuals @ residuals:.6g}."]
    if not names:
        notes.append("No parameter counted as estimated, so this is Pearson's test of the values.")
    elif len(names) > len(result.free):
        notes += _on_given_values(result, names, whitener)
    if df < len(root) - 1 or loads.shape[1] < len(names):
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
