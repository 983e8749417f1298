"""Q–Q plots, of the times themselves where they share a law, and else of residuals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import special

from ..analysis.nonparametric import SurvivalCurve, survival_curve
from ..inference.results.result import FitResult, require_fit
from ..interop.parallel import Seed
from ..numerics.arrays import Array, quiet
from .legend import DATA, GUIDE
from .observed import check_component, column_name
from .scores import scores_of
from .sheet import Sheet, padded
from .subjects import fit_name, subjects_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 600
FARTHEST = 6.0  # a normal score that comes once in a billion; any beyond is drawn there


class _Points(NamedTuple):
    observed: Array
    low: Array
    middle: Array
    high: Array


def _points(curve: SurvivalCurve, quantile: Callable[[Array], Array]) -> _Points:
    """A point for each failure, or for many that keep both tails whole."""
    ends = np.cumsum(curve.events)
    if not len(ends):
        return _Points(*np.empty((4, 0)))
    count = max(round(ends[-1]), len(ends))
    if count > _MOST_POINTS:
        reach = np.log(2 * count)
        ranks = np.unique(np.ceil(count * special.expit(np.linspace(-reach, reach, _MOST_POINTS))))
    else:
        ranks = np.arange(1, count + 1)
    place = ranks * (ends[-1] / count)
    cell = np.searchsorted(ends, place * (1 - 1e-12)).clip(max=len(ends) - 1)
    left = np.maximum(curve.at_risk[cell] - (place - (ends - curve.events)[cell]), 0)
    share = left / curve.at_risk[cell]
    after = 1 - curve.levels[cell] * share
    # The size of a complete sample that would know each probability as well, by Greenwood's sum.
    terms = curve.hazard / (1 - curve.hazard) / curve.at_risk
    greenwood = np.r_[0, np.cumsum(terms)][cell] + 1 / left - 1 / curve.at_risk[cell]
    size = np.where(
        share > 1e-12, after / (1 - after) / greenwood, curve.at_risk[cell] / curve.levels[cell]
    )

    def beta_quantile(p: float, size: Array) -> Array:
        return quantile(special.betaincinv(after * size, (1 - after) * size + 1, p))

    # Weights below 1 widen the envelope, but each row still has its own place along the line.
    middle = beta_quantile(0.5, size * count / ends[-1])
    return _Points(
        curve.right[cell], beta_quantile(0.025, size), middle, beta_quantile(0.975, size)
    )


def if_independent(name: str, result: FitResult) -> str:
    """The name of an envelope that knows nothing of clusters or sampling weights."""
    return name + " for independent rows" * result._problem.robust


def _draw(
    sheet: Sheet, result: FitResult, points: _Points, label: str, shade: str | None, colour: str
) -> None:
    ax = sheet.ax
    if shade:
        alpha = 0.7 if shade == GUIDE else 0.15
        name = if_independent("95% envelope", result)
        ends = points.middle, points.low, points.high
        ax.fill_between(*ends, color=shade, alpha=alpha, linewidth=0, label=name)
    dots = ax.plot(points.middle, points.observed, ".", markersize=5, color=colour, label=label)
    sheet.own(dots, str(len(ax.lines)), colour)


def residual_qq(result: FitResult, components: Sequence[int], rng: Seed, ax: Axes | None) -> Axes:
    """Right-censored rows stay censored, as draws for them would only echo the fit."""
    problem, scores, sheet = result._problem, scores_of(result, rng), Sheet(ax)
    several, sets = len(components) > 1, []
    for i in components:
        censored = scores.censored[:, i]
        lower = np.where(censored, scores.least[:, i], scores.drawn[:, i]).clip(-FARTHEST, FARTHEST)
        curve = survival_curve(lower, np.where(censored, np.inf, lower), None, scores.weights)
        sets.append(_points(curve, special.ndtri))
    complete = not scores.censored.any()  # and so every component has the same envelope
    styles = sheet.styles(len(sets))
    for k, (i, points, style) in enumerate(zip(components, sets, styles)):
        name = column_name(problem.labels, i, problem.sample.dimension) if several else "data"
        shade = style["color"] if several and not complete else None if k else GUIDE
        _draw(sheet, result, points, name, shade, style["color"])
    across = padded(np.concatenate([points.middle for points in sets]))
    style = {"color": DATA, "linewidth": 1} if several else styles[0]
    name = "fitted" if several else fit_name(result)
    sheet.curve(np.array(across), np.array(across), name, **style)
    heights = padded(np.concatenate([across, *(points.observed for points in sets)]))
    return sheet.finish("normal quantile", "quantile residual", across, heights)


@quiet
def qq(result: FitResult, *, component: int = 0, rng: Seed = 0, ax: Axes | None = None) -> Axes:
    """The observed against the fitted quantiles, within a pointwise 95% envelope.

    With covariates, late entry, intervals or a cured share, the quantile residuals are shown
    against the normal law instead; `rng` draws those of intervals and counts.

    The envelope is that of order statistics from the fitted law, widened by Greenwood's variance
    under censoring. It does not allow for the estimation, so it is rather too wide.

    Parameters
    ----------
    result : FitResult
    component, ax
        As in `survival`.
    rng : int or numpy.random.Generator, optional

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.qq(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).get_xlabel()
    'fitted quantile'
    """
    sample = require_fit(result)._problem.sample
    check_component(component, sample.dimension)
    if set(sample.complications()) - {"right censoring"}:
        return residual_qq(result, [component], rng, ax)
    subject = subjects_of(result, component, None, None, None)[0]
    assert subject.data is not None
    points = _points(subject.data.curve, subject.frozen.ppf)
    if not np.isfinite(points[1:]).all():
        return residual_qq(result, [component], rng, ax)
    sheet = Sheet(ax)
    style = sheet.styles(1)[0]
    _draw(sheet, result, points, "data", GUIDE, style["color"])
    sheet.curve(points.middle, points.middle, subject.label, **style)
    both = np.r_[points.middle, points.observed]
    # Far outliers are what this plot is for, so they stay, and the axes make room for the rest.
    log = bool(len(both) and points.observed.max() > subject.data.end and both.min() > 0)
    if log:
        sheet.ax.set(xscale="log", yscale="log")
    limits = padded(points.middle, log=log), padded(both, 0.08, log=log)
    return sheet.finish("fitted quantile", f"observed {subject.column}", *limits)
