"""Observed counts against the fitted frequencies."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..inference.results.frequencies import expected, observed, whole_rows
from ..inference.results.result import FitResult, require_fit
from ..interop.extras import require
from ..numerics.arrays import quiet
from .legend import DATA, GUIDE
from .observed import column_name, reach
from .sheet import Sheet, padded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 50


@quiet
def rootogram(result: FitResult, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """The hanging rootogram of a fit to counts, after Tukey, and Kleiber and Zeileis (2016).

    The curve is the square root of each count's expected frequency, and from it hangs a bar as long
    as the root of the observed one. A bar that ends below 0 shows a count that the fit makes too
    rare. The root has a standard deviation of about ½, so most bars should end within 1 of 0.

    Parameters
    ----------
    result : FitResult
        Of exact or right-censored counts, with or without covariates. The end bars hold the tails,
        and a wide range of counts is grouped.
    label : str, optional
        For the curve, in place of the family's name.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    ax : matplotlib.axes.Axes

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.poisson_lindley, [0, 1, 2, 3, 4], weights=[35, 11, 8, 4, 2])
    >>> len(lx.plot.rootogram(result).patches)
    5
    """
    problem = require_fit(result)._problem
    sample, first, last = whole_rows(problem, "A rootogram")
    least = first
    if last - first > _MOST_BARS:
        first = max(first, int(2 * sample.lower.min()) - last)  # if far from 0
        end = max(int(reach(sample.lower.ravel(), sample.counts[0])), first + _MOST_BARS)
        last = min(last, end)
    width = max(-((first - last) // _MOST_BARS), 1)
    starts = np.arange(first, last + 1.0, width)
    cells = np.r_[least, starts[1:]]
    seen = np.sqrt(observed(sample, cells)[0])
    due = np.sqrt(expected(problem.law_of_rows(result.params), sample, cells)[0])

    sheet, x = Sheet(ax), starts + (width - 1) / 2
    style, ax = sheet.styles(1)[0], sheet.ax
    # Each fit hangs its own bars, so a later one is drawn in outline over the first.
    look = {"fill": False, "edgecolor": style["color"]} if ax.patches else {"color": GUIDE}
    ax.bar(x, seen, 0.85 * width, due - seen, label=None if ax.patches else "observed", **look)
    for level, dashes in ((0, "-"), (1, ":"), (-1, ":")):
        ax.axhline(level, color=DATA, linewidth=0.8, linestyle=dashes)
    sheet.curve(x, due, label or problem.blueprint.name, marker="o", markersize=3.5, **style)
    ax.xaxis.set_major_locator(require("matplotlib.ticker", "A plot").MaxNLocator(integer=True))
    name = column_name(problem.labels, 0, 1) if problem.labels else "count"
    name += f", in groups of {width}" * (width > 1) + f" (the last bar: {starts[-1]:.0f} or more)"
    span = x[0] - 0.75 * width, x[-1] + 0.75 * width
    return sheet.finish(
        name, "square root of frequency", span, padded(np.r_[due, due - seen, -1, 1])
    )
