"""Distances between pairs and a joint law. Data have the axes (data set, row, component)."""

import numpy as np
from scipy import stats

from ..laws.discrete import DiscreteLaw
from ..laws.joint.base import Joint
from ..laws.joint.pair import Pair
from ..laws.law import Law
from ..laws.points import LOWER, Argument, from_probability
from ..numerics.arrays import Array

_GRID = 1000  # beyond this many rows, the supremum is bounded on a regular grid


def _uniform(law: Law | DiscreteLaw, x: Array, rng: np.random.Generator) -> Array:
    """The probability transform, drawn uniformly within the jump at an atom."""
    if isinstance(law, DiscreteLaw):
        below, at = np.where(x > law.lowest, law.level(x - 1).cdf, 0), law.level(x).cdf
    else:
        below, at = law.at(Argument(np.nextafter(x, 0))).cdf, law.at(Argument(x)).cdf
    return below + rng.random(x.shape) * (at - below)


def _distance_from_uniform(u: Array, v: Array) -> float:
    """sup |empirical cdf − uv| over the unit square."""
    edges = [
        np.r_[0, np.sort(w), 1] if len(w) <= _GRID else np.linspace(0, 1, _GRID + 2) for w in (u, v)
    ]
    size = len(edges[0]) - 1
    cells = [np.clip(np.searchsorted(e, w), 0, size - 1) for e, w in zip(edges, (u, v))]
    counts = np.bincount(cells[0] * size + cells[1], minlength=size**2).reshape(size, size)
    empirical, product = counts.cumsum(axis=0).cumsum(axis=1) / len(u), np.outer(*edges)
    return float(np.maximum(empirical - product[:-1, :-1], product[1:, 1:] - empirical).max())


def rosenblatt_ks(law: Joint, values: Array, rng: np.random.Generator) -> Array:
    """Justel, Peña and Zamar's statistic: the larger distance over both orders of conditioning."""
    distances = []
    for i in (0, 1):
        first, second = values[..., i], values[..., 1 - i]
        u, v = (
            _uniform(law.marginal(i), first, rng),
            _uniform(law.conditional(1 - i, Argument(first)), second, rng),
        )
        distances.append([_distance_from_uniform(*pair) for pair in zip(u, v)])
    return np.max(distances, axis=0)


def copula_cvm(law: Pair, values: Array, original: Array) -> Array:
    """Σ (empirical − fitted copula)² at the mid-ranks over n + 1.

    Each margin is given the repeated values of the `original` data, so that rounding affects a
    resample's statistic as it does the observed one.
    """
    n = len(original)
    pattern = np.sort(stats.rankdata(original, axis=0), axis=0) / (n + 1)
    ranks = np.argsort(np.argsort(values, axis=1), axis=1)
    u = [pattern[ranks[..., i], i] for i in (0, 1)]
    empirical = np.stack(
        [((u[0] <= u[0][:, [j]]) & (u[1] <= u[1][:, [j]])).mean(axis=1) for j in range(n)], 1
    )
    site = [law.marginal(i).quantile(from_probability(u[i])) for i in (0, 1)]
    return ((empirical - np.exp(law.log_probability(site, LOWER))) ** 2).sum(axis=1)
