"""The four pictures that best check each kind of fit."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..inference.results.frequencies import obstacle
from ..inference.results.residuals import log_all_beyond
from ..inference.results.result import FitResult, require_fit
from ..interop.extras import require
from ..numerics.arrays import Array, quiet
from .average import thinned
from .curves import density, survival
from .frequencies import rootogram
from .legend import DATA, GUIDE, add_legend
from .observed import column_name
from .pairs import contour
from .quantiles import qq, residual_qq
from .scatter import residuals
from .sheet import Sheet, hull, padded
from .time_on_test import ttt

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 6  # components in one legend


def _dependence(result: FitResult, ax: Axes) -> None:
    """For each two of many components, how often both outlive their medians."""
    problem, sheet = result._problem, Sheet(ax)
    values, weights = problem.sample.lower[0], problem.sample.counts[0]
    medians = np.quantile(values, 0.5, axis=0, weights=weights, method="inverted_cdf")
    few = thinned(problem, np.arange(len(values)), 200)
    law, entry = few.law_of_rows(result.params), few.sample.entry
    start = np.zeros((1, few.sample.rows, len(medians))) if entry is None else entry
    shares = []
    for pair in map(list, itertools.combinations(range(len(medians)), 2)):
        bounds = start.copy()
        bounds[..., pair] = np.maximum(bounds[..., pair], medians[pair])
        fitted = np.exp(log_all_beyond(law, bounds) - log_all_beyond(law, start))
        seen = (values[:, pair] > medians[pair]).all(axis=1)
        shares.append(
            [np.average(fitted, weights=few.sample.counts), weights @ seen / weights.sum()]
        )
    span = padded(np.r_[np.ravel(shares), 0.25, 0.5])
    line = np.linspace(max(span[0], 0), min(span[1], 1), 50)
    reach = 1.96 * np.sqrt(line * (1 - line) / weights.sum())
    ax.fill_between(line, line - reach, line + reach, color=GUIDE, lw=0, label="95% envelope")
    ax.plot(*np.transpose(shares), "o", markersize=4, color=DATA, label="a pair of components")
    sheet.curve(line, line, "equal", **sheet.styles(1)[0])
    sheet.finish("fitted", "share with both beyond their medians", span, span)


def _of_many(result: FitResult, panels: Array) -> None:
    problem = result._problem
    dimension = problem.sample.dimension
    _dependence(result, panels[2])
    for i in range(dimension):
        name = column_name(problem.labels, i, dimension)
        survival(result, component=i, label=name, ax=panels[3])
    panels[3].set_xlabel("each component")
    if dimension > _MOST_NAMED:
        for panel in panels[[1, 3]]:
            panel.get_legend().remove()


@quiet
def diagnostics(result: FitResult, *, ax: ArrayLike | None = None) -> Array:
    """Four panels that check any fit.

    They are the density, survival, Q–Q and TTT; for a regression, residuals take the place of TTT,
    and for counts the rootogram takes that of the density.

    For pairs they are the contours, and the Q–Q and survival of both components. With more, the
    third checks the dependence of every two, and the fourth holds all the margins.

    Parameters
    ----------
    result : FitResult
    ax : array of four axes, optional

    Returns
    -------
    ax : array of four axes

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.diagnostics(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).shape
    (2, 2)
    """
    problem = require_fit(result)._problem
    if ax is None:
        pyplot = require("matplotlib.pyplot", "A plot")
        ax = pyplot.subplots(2, 2, figsize=(10, 7.5), layout="constrained")[1]
    axes = np.asarray(ax)
    if axes.size != 4:
        raise ValueError(f"ax must hold four axes, not {axes.size}.")
    panels, dimension = axes.ravel(), problem.sample.dimension
    if dimension == 1:
        pictures: list[Callable[..., Axes]] = [
            density if obstacle(problem) else rootogram,
            survival,
            qq,
            residuals if problem.designs else ttt,
        ]
        for draw, panel in zip(pictures, panels):
            draw(result, ax=panel)
        return axes
    contour(result, ax=panels[0])
    residual_qq(result, range(dimension), 0, panels[1])
    if dimension > 2:
        _of_many(result, panels)
        return axes
    for component in (0, 1):
        survival(result, component=component, ax=panels[2 + component])
    limits = hull(panel.get_ylim() for panel in panels[2:])
    for panel in panels[2:]:
        panel.set_ylim(limits, auto=None)
        add_legend(panel, may_grow=False)
    return axes
