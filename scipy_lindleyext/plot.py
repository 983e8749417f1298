"""Pictures of a fit, drawn with matplotlib.

Each function takes ``ax=`` and returns the axes that it drew on. For pairs, the univariate pictures
take ``component=``. Names are shown as plain text, never as mathtext.

Examples
--------
>>> import scipy_lindleyext as lx
>>> result = lx.fit(lx.exponentiated_lindley, lx.datasets.carbon_fibres().data)
>>> lx.plot.survival(result).get_ylabel()
'survival'
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from .analysis.edf import product_limit
from .data.reader import read_rows
from .data.sample import Sample
from .data.validation import reject
from .estimation.coordinates import Model
from .estimation.starts import plain_values
from .inference.result import FitResult, require_fit
from .interop.extras import require
from .numerics.arrays import Array, quiet

__all__ = ["contour", "density", "diagnostics", "hazard", "profile", "qq", "survival", "ttt"]

_DATA, _FIT, _GUIDE = "0.25", "C0", "0.8"


class _Margin(NamedTuple):
    """One component: its sorted data, their Kaplan–Meier cdf, and the fitted law."""

    values: Array
    observed: Array
    empirical: Array
    dist: Any
    name: str
    label: str

    @property
    def discrete(self) -> bool:
        return hasattr(self.dist, "pmf")

    def grid(self) -> Array:
        top = self.values[-1]
        if self.discrete:
            return np.unique(np.round(np.linspace(self.dist.support()[0], top + 1, 400)))
        return np.linspace(0, 1.05 * top, 401)[1:]

    def edges(self) -> Array:
        count = int(np.clip(2 * self.observed.sum() ** (1 / 3), 3, 50))
        low, high = self.values[0], self.values[-1]
        if self.discrete:
            width = np.ceil((high - low + 1) / 40)
            return np.arange(low - 0.5, high + width, width)
        return np.histogram_bin_edges(self.values, count)


def _plain_sample(sample: Sample) -> Sample:
    for obstacle in sample.complications():
        if obstacle != "right censoring":
            raise ValueError(f"This plot cannot show {obstacle}.")
    return sample.expanded("A plot")


def _sorted(sample: Sample, component: int) -> tuple[Array, Array, Array]:
    if component not in range(sample.lower.shape[2]):
        raise ValueError(
            f"component must be from 0 to {sample.lower.shape[2] - 1}, not {component!r}."
        )
    sample = _plain_sample(sample)
    values, empirical = product_limit(sample.lower[0, :, component], sample.exact[0, :, component])
    return values, np.diff(empirical, prepend=0) > 0, empirical


def _margin(result: FitResult, component: int) -> _Margin:
    problem = require_fit(result)._problem
    data, single = _sorted(problem.sample, component), problem.model.blueprint.dimension == 1
    dist = result.dist if single else result.dist.marginal(component)
    return _Margin(
        *data, dist, problem.model.blueprint.name, "x" if single else f"x{component + 1}"
    )


def _axes(ax: Any) -> Any:
    return (
        require("matplotlib.pyplot", "A plot").subplots(layout="constrained")[1]
        if ax is None
        else ax
    )


def _finish(ax: Any, xlabel: str, ylabel: str) -> Any:
    texts = [ax.set_xlabel(xlabel), ax.set_ylabel(ylabel), *ax.legend(fontsize="small").get_texts()]
    for text in texts:
        text.set(parse_math=False, usetex=False)
    return ax


@quiet
def density(result: FitResult, *, component: int = 0, ax: Any = None) -> Any:
    """A histogram under the fitted density. Censored data are weighted by Kaplan–Meier.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.density(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).get_ylabel()
    'density'
    """
    margin, ax = _margin(result, component), _axes(ax)
    edges, x = margin.edges(), margin.grid()
    heights = np.histogram(margin.values, edges, weights=np.diff(margin.empirical, prepend=0))[
        0
    ] / np.diff(edges)
    ax.stairs(heights, edges, fill=True, color=_GUIDE, label="data")
    fitted = margin.dist.pmf(x) if margin.discrete else margin.dist.pdf(x)
    ax.plot(
        x, fitted, "o-" if margin.discrete else "-", color=_FIT, markersize=3, label=margin.name
    )
    ax.set_ylim(0, 1.35 * max(heights.max(), min(fitted.max(), 2 * heights.max())))
    return _finish(ax, margin.label, "probability" if margin.discrete else "density")


@quiet
def survival(result: FitResult, *, component: int = 0, ax: Any = None) -> Any:
    """The Kaplan–Meier curve, with a mark at each censored time, and the fitted survival function.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0], event=[1, 0, 1, 1])
    >>> [line.get_label() for line in lx.plot.survival(result).lines]
    ['Kaplan-Meier', 'censored', 'lindley']
    """
    margin, ax = _margin(result, component), _axes(ax)
    surviving, x = 1 - margin.empirical, np.r_[0, margin.grid()]
    ax.step(
        np.r_[0, margin.values],
        np.r_[1, surviving],
        where="post",
        color=_DATA,
        label="Kaplan-Meier",
    )
    if not margin.observed.all():
        ax.plot(
            margin.values[~margin.observed],
            surviving[~margin.observed],
            "|",
            color=_DATA,
            label="censored",
        )
    style = "steps-post" if margin.discrete else "default"
    ax.plot(x, margin.dist.sf(x), drawstyle=style, color=_FIT, label=margin.name)
    return _finish(ax, margin.label, "survival")


@quiet
def hazard(result: FitResult, *, component: int = 0, ax: Any = None) -> Any:
    """Events over time at risk, in bins, and the fitted hazard.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.hazard(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).get_ylabel()
    'hazard'
    """
    margin, ax = _margin(result, component), _axes(ax)
    x, dist = margin.grid(), margin.dist
    # A count is at risk for the whole of its last step.
    start, times = (
        (dist.support()[0] - 0.5, margin.values + 0.5) if margin.discrete else (0, margin.values)
    )
    events = times[margin.observed]
    cuts = events[:: max(int(len(events) ** (2 / 3) / 2), 2)][1:-1]  # as many events in each bin
    edges = np.unique(np.r_[start, cuts, times[-1]])
    exposure = np.diff([np.minimum(times, edge).sum() for edge in edges])
    rates = np.diff(np.searchsorted(events, edges, "right")) / exposure
    ax.stairs(rates, edges, color=_DATA, baseline=None, label="events / time at risk")
    fitted = np.exp(
        dist.logpmf(x) - dist.logsf(x - 1) if margin.discrete else dist.logpdf(x) - dist.logsf(x)
    )
    ax.plot(x, fitted, color=_FIT, label=margin.name)
    ax.set_ylim(0, 1.3 * max(rates.max(), np.nanquantile(fitted, 0.9)))
    return _finish(ax, margin.label, "hazard")


@quiet
def qq(result: FitResult, *, component: int = 0, ax: Any = None) -> Any:
    """The observed against the fitted quantiles, within a pointwise 95% envelope.

    The envelope is that of order statistics from the fitted law, widened by Greenwood's variance
    under censoring. It does not allow for the estimation, so it is rather too wide.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.qq(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).get_xlabel()
    'fitted quantile'
    """
    margin, ax = _margin(result, component), _axes(ax)
    seen, n = margin.observed, len(margin.values)
    after, before = margin.empirical[seen], np.r_[0, margin.empirical[:-1]][seen]
    at_risk = np.arange(n, 0, -1.0)[seen]
    # The size of a complete sample that would know each probability as well; n without censoring.
    effective = np.where(
        after < 1,
        after / (1 - after) / np.cumsum(1 / (at_risk * (at_risk - 1))),
        1 / (after - before),
    )
    rank = after * effective
    low, middle, high = (
        margin.dist.ppf(stats.beta.ppf(p, rank, effective + 1 - rank)) for p in (0.025, 0.5, 0.975)
    )
    ax.fill_between(middle, low, high, color=_GUIDE, linewidth=0, label="95% envelope")
    ax.plot(middle, middle, color=_FIT, label=margin.name)
    ax.plot(middle, margin.values[seen], ".", color=_DATA, label="data")
    return _finish(ax, "fitted quantile", f"observed {margin.label}")


@quiet
def ttt(result: FitResult | ArrayLike, *, component: int = 0, ax: Any = None) -> Any:
    """The scaled total time on test, of a fit or of bare data.

    A concave curve means a rising hazard, a convex one a falling hazard, and an S a bathtub. Both
    curves are scaled by the time on test up to the last observation.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.ttt([1, 2, 5]).lines[1].get_ydata()
    array([0.   , 0.375, 0.625, 1.   ])
    """
    margin = _margin(result, component) if isinstance(result, FitResult) else None
    values, _, empirical = margin[:3] if margin else _sorted(read_rows(result).sample, component)
    reject(values < 0, "The sorted data", "negative value{}")
    ax = _axes(ax)
    ax.plot([0, 1], [0, 1], color=_GUIDE, label="constant hazard")
    area = np.cumsum(np.r_[0, np.diff(values, prepend=0) * (1 - np.r_[0, empirical[:-1]])])
    ax.plot(np.r_[0, empirical], area / area[-1], ".-", color=_DATA, linewidth=0.7, label="data")
    if margin:
        x = np.unique(
            np.r_[
                0,
                margin.dist.ppf(np.linspace(0, margin.dist.cdf(values[-1]), 400)[1:-1]),
                values[-1],
            ]
        )
        heights = margin.dist.sf(x[:-1] if margin.discrete else (x[1:] + x[:-1]) / 2)
        area = np.cumsum(np.r_[0, np.diff(x) * heights])
        ax.plot(margin.dist.cdf(x), area / area[-1], color=_FIT, label=margin.name)
    return _finish(ax, "share failed", "scaled time on test")


@quiet
def profile(
    result: FitResult, name: str, values: ArrayLike | None = None, *, ax: Any = None
) -> Any:
    """The profile log-likelihood of one parameter, and the cut-off of its 95% interval.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.profile(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0]), "theta").get_xlabel()
    'theta'
    """
    problem = require_fit(result)._problem
    domains = problem.model.domains
    if name not in domains:
        raise ValueError(f"name must be one of {', '.join(domains)}, not {name!r}.")
    domain, estimate, automatic = domains[name], result.params[name], values is None
    if values is None and domain.integer:
        values = np.arange(1, max(2 * estimate, 20) + 1)
    elif values is None:
        centre, reach = domain.to_free(estimate), 3.5 * result.se[name] / domain.slope(estimate)
        if not reach > 0:  # on a boundary or fixed: look all the way from a plain value
            plain = domain.to_free(
                plain_values(Model(problem.model.blueprint), problem.sample).get(name, 0.0)
            )
            centre = np.clip(centre, plain - 12, plain + 12)
            centre, reach = (centre + plain) / 2, abs(centre - plain) / 2 + 2
        reach = reach if domain.lower == -np.inf else min(reach, 12)
        values = domain.from_free(centre + reach * np.linspace(-1, 1, 41))
    grid = np.ravel(values)
    curve, ax = result.profile(name, grid), _axes(ax)
    top = max(curve.max(), result.loglik)
    if automatic and not domain.integer and curve.min() < top - 30:  # zoom in on the peak
        near = np.flatnonzero(curve >= curve.max() - 8)
        low, high = domain.to_free(grid[[max(near[0] - 1, 0), min(near[-1] + 1, len(grid) - 1)]])
        grid = domain.from_free(np.linspace(low, high, len(grid)))
        curve = result.profile(name, grid)
    ax.plot(grid, curve, "o" if domain.integer else "-", color=_FIT, label="profile")
    ax.axhline(top - stats.chi2.ppf(0.95, 1) / 2, color=_DATA, linestyle=":", label="95% cut-off")
    if grid.min() <= estimate <= grid.max():
        ax.plot(estimate, result.loglik, "o", color=_DATA, label="estimate")
    if domain.lower == 0 and 0 < 50 * grid.min() < grid.max():
        ax.set_xscale("log")
    return _finish(ax, name, "log-likelihood")


@quiet
def contour(result: FitResult, *, ax: Any = None) -> Any:
    """Pairs over the fitted density's contours. Ties, which have their own density, stand apart.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.bivariate_gen_exponential, lx.datasets.uefa().data)
    >>> lx.plot.contour(result).get_legend_handles_labels()[1]
    ['pairs', 'ties: 14 of 37', 'tie line: probability 0.38']
    """
    problem = require_fit(result)._problem
    blueprint, sample = problem.model.blueprint, _plain_sample(problem.sample)
    if blueprint.dimension != 2:
        raise ValueError(
            f"A contour plot needs pairs, and {blueprint.name} has "
            f"{blueprint.dimension} component(s)."
        )
    dist, points, complete, ax = (
        result.dist,
        sample.lower[0],
        sample.exact[0].all(axis=1),
        _axes(ax),
    )
    axes = [np.linspace(0, 1.08 * top, 201)[1:] for top in points.max(axis=0)]
    if blueprint.discrete:
        axes = [np.unique(np.ceil(axis)) for axis in axes]
    grid = np.stack(np.meshgrid(*axes), axis=-1)
    heights = dist.pmf(grid) if blueprint.discrete else dist.pdf(grid)
    apart = blueprint.ties or blueprint.discrete
    side = np.sign(grid[..., 0] - grid[..., 1]) if apart else np.ones(heights.shape)
    ordered = np.sort(heights[side != 0])  # levels that enclose equal shares of the visible mass
    levels = np.unique(
        ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() * np.linspace(0.05, 0.9, 7))]
    )
    for sign in (-1, 1)[not apart :]:
        ax.contour(
            *axes, np.ma.masked_where(side != sign, heights), levels, colors=_FIT, linewidths=0.8
        )
    tied = complete & (points[:, 0] == points[:, 1]) & apart
    ax.plot(*points[complete & ~tied].T, ".", color=_DATA, label="pairs")
    if not complete.all():
        ax.plot(*points[~complete].T, "+", color=_DATA, label="censored")
    if apart:
        ax.plot(
            *points[tied].T,
            "o",
            color="C1",
            markersize=4,
            label=f"ties: {tied.sum()} of {len(points)}",
        )
        end = min(axis[-1] for axis in axes)
        ax.plot(
            [0, end],
            [0, end],
            color="C1",
            linewidth=0.8,
            label=f"tie line: probability {dist.prob_tie():.2f}",
        )
    return _finish(ax, "x1", "x2")


def diagnostics(result: FitResult, *, ax: Any = None) -> Any:
    """Four panels: density, survival, Q–Q and TTT; for pairs, contours, survival and Q–Q.

    Parameters
    ----------
    result : FitResult
    ax : array of four axes, optional

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.diagnostics(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).shape
    (2, 2)
    """
    sample = _plain_sample(require_fit(result)._problem.sample)
    if ax is None:
        ax = require("matplotlib.pyplot", "A plot").subplots(
            2, 2, figsize=(8, 6), layout="constrained"
        )[1]
    if np.size(ax) != 4:
        raise ValueError(f"ax must hold four axes, not {np.size(ax)}.")
    panels = np.ravel(ax)
    if sample.lower.shape[2] == 1:
        for draw, panel in zip((density, survival, qq, ttt), panels):
            draw(result, ax=panel)
        return ax
    contour(result, ax=panels[0])
    qq(result, ax=panels[1])
    for component in (0, 1):
        survival(result, component=component, ax=panels[2 + component])
    return ax
