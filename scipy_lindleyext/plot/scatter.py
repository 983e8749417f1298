"""Quantile residuals against something that they should not depend on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..data.tables import Column, listed, read_column
from ..inference.results.residuals import log_beyond, margins
from ..inference.results.result import FitResult, require_fit
from ..interop.parallel import Seed
from ..laws.discrete import DiscreteLaw
from ..laws.points import LOWER, from_probability
from ..numerics.arrays import Array, quiet
from .arms import covariates_of
from .legend import DATA, GUIDE
from .observed import check_component
from .quantiles import FARTHEST, if_independent
from .scores import scores_of
from .sheet import Sheet, padded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 3000
_MOST_GROUPS = 10
_WIDE = 30  # a ratio of the greatest to the least value that calls for a log axis


def _fitted_values(result: FitResult, component: int) -> tuple[str, Array]:
    problem = result._problem
    rows = problem.sample.rows
    law = margins(problem.law_of_rows(result.params), problem.sample.dimension)[component]
    half = np.full((1, rows), 0.5)
    never = np.full((1, rows), 1e18 if isinstance(law, DiscreteLaw) else 1e300)
    if (log_beyond(law, never) < np.log(half)).all():
        if isinstance(law, DiscreteLaw):
            return "fitted median", law.quantile(half, LOWER)[0]
        return "fitted median", law.quantile(from_probability(half)).value[0]
    time = float(f"{np.median(problem.sample.midpoints[0, :, component]):.2g}")
    return f"fitted survival to {time:g}", np.exp(log_beyond(law, np.full((1, rows), time)))[0]


def _abscissa(
    result: FitResult, against: str | ArrayLike | None, component: int
) -> tuple[str, Column]:
    problem = result._problem
    if against is None:
        name, values = _fitted_values(result, component)
        mantissa, exponent = np.frexp(values)  # so that rows of one group agree to the last digit
        return name, Column(np.ldexp(mantissa.round(9), exponent))
    if not isinstance(against, str):
        name = str(getattr(against, "name", None) or "covariate")
        return name, read_column(against, "against", len(problem.rows), problem.judged)
    covariates = covariates_of(problem)
    if against not in covariates:
        raise ValueError(
            f"against is {against!r}, but the fit's covariates are {listed(covariates)}. For any "
            "other column, pass its values."
        )
    return against, read_column(covariates[against], against)


def _means(x: Array, scores: Array, weights: Array) -> tuple[Array, Array, Array]:
    """For each value of x, or for equal shares of its order: x, the mean, and its 95% reach."""
    distinct, group = np.unique(x, return_inverse=True)
    if len(distinct) > _MOST_GROUPS:
        count = int(np.clip(np.sqrt(len(x)) / 3, 2, _MOST_GROUPS))
        cuts = np.quantile(x, np.linspace(0, 1, count + 1)[1:-1])
        group = np.unique(np.searchsorted(cuts, x), return_inverse=True)[1]
    totals = np.bincount(group, weights)
    places = np.array([np.median(x[group == k]) for k in range(len(totals))])
    return places, np.bincount(group, weights * scores) / totals, 1.96 / np.sqrt(totals)


@quiet
def residuals(
    result: FitResult,
    *,
    against: str | ArrayLike | None = None,
    component: int = 0,
    rng: Seed = 0,
    ax: Axes | None = None,
) -> Axes:
    """Quantile residuals, which are standard normal everywhere if the model is right.

    Their means in groups, with 95% intervals, show any trend. The residual of a censored row is a
    draw from the fitted law beyond its time, and is drawn hollow. Of very many rows a random 3000
    are shown, and the means are of all.

    Parameters
    ----------
    result : FitResult
    against : str or array_like, optional
        The name of a fitted covariate, or a value for each row, such as a column that the model
        left out. The default is the fitted median; or the fitted survival, if some rows have no
        median.
    component : int
    rng : seed or Generator
        For the residuals of censored, rounded and discrete rows.
    ax : matplotlib.axes.Axes, optional

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> kidney = lx.datasets.kidney()
    >>> result = lx.fit(lx.lindley, kidney.data[:, 0], event=kidney.event[:, 0],
    ...                 covariates={"time": "sex"}, frame=kidney.covariates)
    >>> lx.plot.residuals(result, against="sex").get_xlabel()
    'sex'
    """
    check_component(component, require_fit(result)._problem.sample.dimension)
    name, column = _abscissa(result, against, component)
    generator = np.random.default_rng(rng)
    scores, sheet = scores_of(result, generator), Sheet(ax)
    ax, y = sheet.ax, scores.drawn[:, component].clip(-FARTHEST, FARTHEST)
    if column.kind != "number" or column.values.dtype == bool:
        column = column.as_category()
        ax.set_xticks(range(len(column.levels)), map(str, column.levels), parse_math=False)
    x = column.values.astype(float)[scores.rows]
    log = bool(column.kind == "number" and 0 < _WIDE * x.min() < x.max())
    if log:
        ax.set_xscale("log")

    spread = np.log(x) if log else x
    distinct = np.unique(spread)
    if len(distinct) <= _MOST_GROUPS or column.kind != "number":  # or they would be one line
        length = np.ptp(distinct) or abs(distinct[0]) or 1
        gap = np.clip(np.diff(distinct).min(initial=length), length / 30, length / 2)
        spread = spread + gap * generator.uniform(-0.2, 0.2, len(x))
    spread = np.exp(spread) if log else spread
    if len(distinct) == 1 and column.kind == "number":
        ax.set_xticks(x[:1], [f"{x[0]:.4g}"])
    shown = generator.permutation(len(x)) < _MOST_POINTS
    censored, size = scores.censored[:, component], 3.5 if len(x) < 500 else 2
    ax.axhline(0, color=GUIDE, zorder=1)
    for rows, label, face in ((~censored, "failed", DATA), (censored, "censored", "none")):
        if (rows := rows & shown).any():
            label = label if censored.any() else "data"
            look = {"markersize": size, "markerfacecolor": face, "markeredgewidth": 0.5}
            ax.plot(spread[rows], y[rows], "o", color=DATA, alpha=0.6, label=label, **look)  # type: ignore[arg-type]
    places, means, reach = _means(x, y, scores.weights)
    colour = sheet.styles(1)[0]["color"]
    ax.vlines(places, means - reach, means + reach, color=colour, linewidth=2, zorder=3)
    dashes = "-" if column.kind == "number" else ""
    label = if_independent("mean, 95% interval", result)
    sheet.curve(places, means, label, color=colour, marker="s", linestyle=dashes)
    top = max(np.abs(y[shown]).max(), 2.5) * 1.08
    return sheet.finish(name, "quantile residual", padded(np.r_[spread, x], log=log), (-top, top))
