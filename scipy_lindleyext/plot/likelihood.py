"""The profile log-likelihood."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..estimation.coordinates import Model
from ..estimation.search.starts import plain_values
from ..inference.results.result import FitResult, require_fit
from ..numerics.arrays import quiet
from .legend import DATA
from .sheet import Sheet, padded

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@quiet
def profile(
    result: FitResult, name: str, values: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """The profile log-likelihood of one parameter, and the cut-off of its 95% interval.

    Parameters
    ----------
    result : FitResult
    name : str
        A parameter or coefficient.
    values : array_like, optional
        Where to evaluate it. By default a range about the estimate.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.profile(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0]), "theta").get_xlabel()
    'theta'
    """
    problem = require_fit(result)._problem
    domains = {name: problem.model.domains[name] for name in result.params}
    if name not in domains:
        raise ValueError(f"name must be one of {', '.join(domains)}, not {name!r}.")
    domain, estimate, automatic = domains[name], result.params[name], values is None
    if values is None and domain.integer:
        values = np.arange(1, max(2 * estimate, 20) + 1)
    elif values is None:
        centre = domain.to_free(estimate)
        reach = np.divide(3.5 * result.se[name], domain.slope(estimate))  # by 0 on a closed edge
        if not reach > 0:  # on a boundary or fixed: look all the way from a plain value
            plain = domain.to_free(
                plain_values(Model(problem.model.blueprint), problem.sample).get(name, 0.0)
            )
            centre = np.clip(centre, plain - 12, plain + 12)
            centre, reach = (centre + plain) / 2, abs(centre - plain) / 2 + 2
        reach = reach if domain.lower == -np.inf else min(reach, 12)
        values = domain.from_free(centre + reach * np.linspace(-1, 1, 41))
    grid = np.ravel(values)
    curve, sheet = result.profile(name, grid), Sheet(ax)
    top = max(curve.max(), result.loglik)
    # A robust fit stretches the cut-off, and has none where it has no standard error.
    stretch = result._design_effect(name)
    unit = stretch if stretch > 0 else 1.0
    if automatic and not domain.integer and curve.min() < top - 30 * unit:  # zoom in on the peak
        near = np.flatnonzero(curve >= curve.max() - 8 * unit)
        low, high = domain.to_free(grid[[max(near[0] - 1, 0), min(near[-1] + 1, len(grid) - 1)]])
        grid = domain.from_free(np.linspace(low, high, len(grid)))
        curve = result.profile(name, grid)
    ax, style = sheet.ax, sheet.styles(1)[0]
    style |= {"marker": "o", "linestyle": ""} if domain.integer else {}
    sheet.curve(grid, curve, "profile", **style)
    cutoff = top - stretch * stats.chi2.ppf(0.95, 1) / 2
    if stretch > 0:
        ax.axhline(cutoff, color=DATA, linestyle=":", label="95% cut-off")
    if grid.min() <= estimate <= grid.max():
        ax.plot(estimate, result.loglik, "o", color=DATA, zorder=4, label="estimate")
    log = bool(domain.lower == 0 and 0 < 50 * grid.min() < grid.max())
    if log:
        ax.set_xscale("log")
    heights = np.r_[np.maximum(curve, top - 30 * unit) if automatic else curve, cutoff]
    return sheet.finish(name, "log-likelihood", padded(grid, log=log), padded(heights))
