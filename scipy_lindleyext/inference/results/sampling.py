"""What a summary says of how the rows were sampled: their weights and their clusters."""

from collections.abc import Iterator

import numpy as np

from ...data.sample import Sample
from ...estimation.problem import Problem
from ...laws.blueprint import Role
from ...numerics.arrays import Array

# With fewer clusters in all, or for each parameter, 95% intervals can cover under 90%.
_FEW, _FEW_EACH = 30, 5
_NO_SPREAD = 1e-6  # of a model's variance: a hundred times what a search leaves of a score of 0
_STRETCHING = (Role.TIME_EFFECT, Role.SCALE)

FRACTIONS = (
    "The weights are not all whole numbers, but were read as frequencies, so the errors and "
    "criteria depend on their sum. For sampling or propensity weights, fit with robust=True."
)
BY_PICTURES = (
    "Judge the fit by its residuals or plot.diagnostics, or fit a wider family and use wald_test."
)


def _units(sample: Sample) -> str:
    return "clusters" if sample.clusters < sample.rows else "independent rows"


def sandwich_note(problem: Problem) -> str | None:
    sample = problem.sample
    if not problem.robust:
        return None
    weighted = ", with the sampling weights scaled to a mean of 1" * (sample.weights is not None)
    return (
        f"The errors are robust, from the sandwich over {sample.clusters} {_units(sample)}. The "
        f"log-likelihood and the criteria treat the rows as independent{weighted}."
    )


def _few_clusters(problem: Problem) -> str | None:
    sample = problem.sample
    assert sample.cluster is not None
    sizes = np.bincount(sample.cluster[0], sample.counts[0])
    worth = round(sizes.sum() ** 2 / (sizes @ sizes))  # Kish's effective number
    if not problem.model.free or worth >= max(_FEW, _FEW_EACH * len(problem.model.free)):
        return None
    unequal = f", as unequal in weight as to be worth {worth}" * (worth < 0.8 * len(sizes))
    return (
        f"With so few {_units(sample)} ({len(sizes)}{unequal}), robust errors tend to be too small "
        "and every kind of interval too short."
    )


def _ageing_that_changes(problem: Problem) -> str | None:
    """A note if a row takes up where one of its cluster left off, on another scale of time."""
    sample = problem.sample
    keys = [k for k in problem.designs if problem.model.blueprint[k].role in _STRETCHING]
    if not keys or sample.entry is None or sample.cluster is None:
        return None
    cluster, entry, end = sample.cluster[0], sample.entry[0, :, 0], sample.lower[0, :, 0]
    order = np.lexsort((entry, cluster))
    first, then = order[:-1], order[1:]
    joined = (cluster[first] == cluster[then]) & np.isclose(end[first], entry[then], atol=0)
    for key in keys:
        design = sample.designs[key][0]
        if (design[first[joined]] != design[then[joined]]).any():
            return (
                f"A covariate on {key} changes between consecutive rows of a cluster. Each row is "
                "then read as if its values had always held: age does not accumulate, so the ratio "
                "is not one of rates of ageing. Regress 'hazard', where such covariates are valid."
            )
    return None


def degenerate(by_model: tuple[Array, Array], robust: tuple[Array, Array]) -> str | None:
    """A note if the sandwich fails where the model has errors. Each is errors and correlations."""
    known = np.flatnonzero(by_model[0] > 0)
    ratios, block = robust[0][known] / by_model[0][known], np.ix_(known, known)
    if np.isnan(ratios).any():
        return "The scores are not finite, so there are no robust errors; use the bootstrap."
    sandwich = np.nan_to_num(robust[1][block]) * np.outer(ratios, ratios)
    variances, axes = np.linalg.eigh(by_model[1][block])
    root = axes[:, variances > 0] / np.sqrt(variances[variances > 0])
    if np.all(np.linalg.eigvalsh(root.T @ sandwich @ root) > _NO_SPREAD):
        return None
    return (
        "The clusters show no scatter in some combination of the parameters, so errors that "
        "involve it are too small. Either there are no more clusters than parameters, or a "
        "covariate singles out one cluster: merge that level with another."
    )


def cautions(problem: Problem) -> Iterator[str]:
    if problem.robust:
        yield from filter(None, [_few_clusters(problem), _ageing_that_changes(problem)])
    elif problem.sample.has_fractions:
        yield FRACTIONS
