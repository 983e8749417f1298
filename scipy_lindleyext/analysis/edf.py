"""Distances between a univariate sample and a law. Samples are sorted, on the last axis."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..data.reader import read_rows
from ..data.validation import reject
from ..estimation.criteria.distances import anderson_darling, cramer_von_mises, midpoints
from ..interop.families import require_frozen
from ..interop.scipy_private import rv_continuous_frozen
from ..laws.law import Law
from ..laws.points import Argument, ExplicitPoint, Level
from ..numerics.arrays import Array, quiet
from ..numerics.logspace import times


def _kolmogorov_smirnov(level: Level) -> Array:
    n = level.cdf.shape[-1]
    return np.abs(level.cdf - midpoints(n)).max(axis=-1) + 0.5 / n


def _normalised(level: Level) -> tuple[Level, int]:
    """Chen and Balakrishnan's levels: normal scores, standardised and mapped back."""
    lower = level.log_cdf < level.log_sf
    z = np.where(lower, 1, -1) * special.ndtri_exp(np.minimum(level.log_cdf, level.log_sf))
    z = (z - z.mean(axis=-1, keepdims=True)) / z.std(axis=-1, ddof=1, keepdims=True)
    return ExplicitPoint(log_cdf=special.log_ndtr(z), log_sf=special.log_ndtr(-z)), z.shape[-1]


def _w_star(level: Level) -> Array:
    level, n = _normalised(level)
    return cramer_von_mises(level) * (1 + 0.5 / n)


def _a_star(level: Level) -> Array:
    level, n = _normalised(level)
    return anderson_darling(level) * (1 + 0.75 / n + 2.25 / n**2)


COMPLETE = {
    "ks": _kolmogorov_smirnov,
    "cvm": cramer_von_mises,
    "ad": anderson_darling,
    "w_star": _w_star,
    "a_star": _a_star,
}


def ordered_levels(law: Law, values: Array) -> Level:
    """The sorted levels of lifetimes that may each have a law of their own."""
    point = law.at(Argument(values))
    return ExplicitPoint(log_cdf=np.sort(point.log_cdf), log_sf=-np.sort(-point.log_sf))


def product_limit(values: Array, observed: Array) -> tuple[Array, Array]:
    """The sorted values, and the Kaplan–Meier cdf after each. At a tie, events come first."""
    order = np.lexsort((~observed, values), axis=-1)
    values, observed = (np.take_along_axis(a, order, -1) for a in (values, observed))
    return values, 1 - np.cumprod(1 - observed / np.arange(values.shape[-1], 0, -1), axis=-1)


def censored_statistic(name: str, level: Level, empirical: Array) -> Array:
    """The statistic with the Kaplan–Meier curve for the empirical cdf, as far as that is known."""
    n, u = empirical.shape[-1], level.cdf
    step = np.c_[np.zeros(len(u)), empirical[:, :-1]]  # the curve's height before each value
    if name == "ks":
        return np.maximum(np.abs(step - u), np.abs(empirical - u)).max(axis=-1)
    ended, start = empirical[:, -1] == 1, np.c_[np.zeros(len(u)), u[:, :-1]]
    if name == "cvm":
        return (
            n
            / 3
            * (((u - step) ** 3 - (start - step) ** 3).sum(axis=-1) + ended * level.sf[:, -1] ** 3)
        )
    rises = times(step**2, np.diff(level.log_cdf, prepend=0)) - (1 - step) ** 2 * np.diff(
        level.log_sf, prepend=0
    )
    return n * (rises.sum(axis=-1) - u[:, -1] - ended * (level.log_cdf[:, -1] + level.sf[:, -1]))


def discrete_statistic(
    name: str, level: Level, grid: Array, values: Array, empirical: Array
) -> Array:
    """The statistic as a sum over the cells that end at `grid`, where the law has `level`."""
    heights = np.array(
        [np.r_[0, e][np.searchsorted(v, grid, "right")] for v, e in zip(values, empirical)]
    )
    known = (grid <= values[:, -1:]) | (empirical[:, -1:] == 1)
    gaps = np.where(known, np.where(heights == 1, level.sf, heights - level.cdf), 0)
    if name == "ks":
        return np.abs(gaps).max(axis=-1)
    mass = -np.diff(level.sf, prepend=1)
    weights = mass if name == "cvm" else np.nan_to_num(mass / (level.cdf * level.sf))
    return values.shape[-1] * (gaps**2 * weights).sum(axis=-1)


@quiet
def edf_statistics(dist: rv_continuous_frozen, data: ArrayLike) -> dict[str, float]:
    """The five distances between complete data and a given continuous distribution.

    They come without p-values: the textbook ones are wrong once the parameters have been estimated
    from these data. `goodness_of_fit` gives valid ones.

    Parameters
    ----------
    dist : frozen continuous distribution
    data : array_like

    Returns
    -------
    statistics : dict
        Kolmogorov–Smirnov ("ks"), Cramér–von Mises ("cvm"), Anderson–Darling ("ad"), and Chen and
        Balakrishnan's "w_star" and "a_star".

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> dist = lx.topp_leone_lindley(19.04243, 3.126965, 1.249401)
    >>> found = lx.edf_statistics(dist, lx.datasets.carbon_fibres().data)
    >>> [round(found[name], 4) for name in ("ks", "w_star", "a_star")]
    [0.0847, 0.0658, 0.3444]
    """
    require_frozen(dist)
    low, high = dist.support()
    if np.ndim(low) or np.isnan(low):
        raise ValueError("dist must have one valid set of parameters.")
    sample = read_rows(data, least=-np.inf).sample
    if sample.censored or sample.lower.shape[2] > 1 or sample.rows < 2:
        raise ValueError(
            "data must be two or more uncensored values, of shape (n,); see goodness_of_fit."
        )
    x = sample.lower.ravel()
    reject((x < low) | (x > high), "data", "value{} outside the support")
    level = ExplicitPoint(log_cdf=dist.logcdf(np.sort(x)), log_sf=dist.logsf(np.sort(x)))
    return {name: float(statistic(level)) for name, statistic in COMPLETE.items()}
