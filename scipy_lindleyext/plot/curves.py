"""The density, the survival function and the hazard, over what the data say of each."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..numerics.arrays import Array, quiet
from .fitted import (
    Height,
    column_of,
    cumulative_hazard,
    density_of,
    draw_law,
    fresh_data,
    given,
    grid,
    hazard_of,
    surviving,
    window,
)
from .observed import Observed
from .sheet import Sheet, Span
from .subjects import Drawables, Labels, Subject, subjects_of

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_MOST_MARKS = 40  # across the axis; closer ones would merge into a bar
_MOST_BARS = 40  # of counts, with one for each value
_MOST_DOTS = 60
_MOST_CORNERS = 4000


def _edges(data: Observed, count: float) -> Array:
    one_each = data.discrete and data.end - data.curve.left[0] < _MOST_BARS
    return data.edges(_MOST_BARS if one_each else int(count))


def _histogram(data: Observed) -> tuple[Array, Array]:
    edges = _edges(data, np.clip(2 * data.curve.events.sum() ** (1 / 3), 3, 50))
    return data.binned(edges, -np.diff(data.curve.levels)) / np.diff(edges), edges


def _rates(data: Observed) -> tuple[Array, Array]:
    """Events over time at risk, in equal bins that are joined until each says enough."""
    total = data.curve.events.sum()
    edges = _edges(data, np.clip(np.sqrt(total), 3, 24))
    if edges[0] - data.start < np.diff(edges[:2]).sum():
        edges[0] = data.start
    seen, exposure = data.binned(edges, data.curve.events), data.time_at_risk(edges)
    # A long stretch without events says as much as a short one with many.
    evidence = np.c_[seen, total * exposure / exposure.sum()]
    kept, held, enough = [0], np.zeros(2), min(total / 3, max(4, total**0.4))
    for k, more in enumerate(evidence, 1):
        held += more
        if held.max() >= enough:
            kept, held = [*kept, k], np.zeros(2)
    if len(kept) == 1 or held.max() >= enough / 2:
        kept.append(len(edges) - 1)
    edges = edges[np.unique([*kept[:-1], len(edges) - 1])]
    rates = data.binned(edges, data.curve.events) / data.time_at_risk(edges)
    if edges[0] > data.start:
        return np.r_[0, rates], np.r_[data.start, edges]
    return rates, edges


def _peak(x: Array, y: Array, span: Span) -> float:
    """The greatest height, unless that is a pole at the start, which no axis could hold."""
    known = np.isfinite(y)
    x, y = x[known], y[known]
    if not len(y):
        return 0.0
    start = x[(y > 0).argmax()]
    inner = y[x >= start + 0.02 * (span[1] - start)].max(initial=0)
    return float(y.max() if y.max() <= 2 * inner or not inner else 1.5 * inner)


def _mark_the_rest(sheet: Sheet, data: Observed, span: Span, height: float) -> list[Artist]:
    count = data.weights[data.times > span[1]].sum()
    if not count:
        return []
    label = f"{count:g} more, up to {data.times.max():.4g}"
    return [*sheet.ax.plot(span[1], height, ">", markersize=5, clip_on=False, label=label)]


def _over_bins(
    subjects: Sequence[Subject],
    height: Height,
    binned: Callable[[Observed], tuple[Array, Array]],
    ylabel: str,
    level: float | None,
    ax: Axes | None,
    **look: object,
) -> Axes:
    sheet = Sheet(ax)
    span, styles = window(sheet, subjects), sheet.styles(len(subjects))
    tops, band_tops = [0.0], [0.0]
    for data, colour in fresh_data(sheet, subjects, styles):
        if len(data.curve.right) and data.end > data.start:
            heights, edges = binned(data)
            bars = sheet.ax.stairs(heights, edges + data.discrete / 2, **look)  # type: ignore[arg-type]
            sheet.own([bars, *_mark_the_rest(sheet, data, span, 0)], data.key, colour)
            tops.append(heights[np.isfinite(heights)].max(initial=0))
    for subject, style in zip(subjects, styles):
        x = grid(subject, span)
        if subject.discrete:
            x = x[x >= subject.frozen.support()[0]] if subject.context is None else x
            style |= {"marker": "o", "markersize": 3.5} if len(x) <= _MOST_DOTS else {}
        y, top = draw_law(sheet, subject, height, x, style, level)
        # Far beyond its own data a hazard may be vast, and should not flatten the other curves.
        if subject.data is not None:
            told = x <= subject.data.window[1]
        else:
            told = surviving(subject, x - subject.discrete, subject.law) > 1e-3
        x, y, top = x[told], y[told], top[told]
        tops.append(np.nanmax(y, initial=0) if subject.discrete else _peak(x, y, span))
        band_tops.append(_peak(x, top, span))
    if all(subject.discrete for subject in subjects):
        sheet.ax.locator_params(axis="x", integer=True)
    ceiling = max(*tops, min(max(band_tops), 1.5 * max(tops))) or 1.0
    return sheet.finish(column_of(subjects), ylabel, span, (0, 1.08 * ceiling))


@quiet
def density(
    result: Drawables,
    *,
    component: int = 0,
    at: object = None,
    level: float | None = None,
    label: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """The density or probabilities, over a histogram of the data's own survival curve.

    The arguments are those of `survival`.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.density(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).get_ylabel()
    'density'
    >>> [line.get_label() for line in lx.plot.density(lx.lindley([0.5, 2])).lines]
    ['lindley(0.5)', 'lindley(2)']
    """
    subjects = subjects_of(result, component, at, label, level)
    name = given("probability" if all(s.discrete for s in subjects) else "density", subjects)
    return _over_bins(subjects, density_of, _histogram, name, level, ax, fill=True, label="data")


@quiet
def hazard(
    result: Drawables,
    *,
    component: int = 0,
    at: object = None,
    level: float | None = None,
    label: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """The hazard, over the data's events per time at risk. For counts it is P(X = k | X ≥ k).

    The arguments are those of `survival`.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.hazard(lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])).get_ylabel()
    'hazard'
    """
    subjects = subjects_of(result, component, at, label, level)
    look = {"baseline": None, "label": "events / time at risk"}
    return _over_bins(subjects, hazard_of, _rates, "hazard", level, ax, **look)


def _staircase(sheet: Sheet, data: Observed, span: Span) -> list[Artist]:
    curve, ax = data.curve, sheet.ax
    x, y = curve.corners
    x, y = np.r_[data.start, x, data.times.max()], np.r_[1, y, curve.levels[-1]]
    if len(x) > _MOST_CORNERS:  # keep both ends of each fall that the eye could see
        moves = np.diff(np.floor(y * _MOST_CORNERS / 2)) != 0
        kept = np.r_[True, moves] | np.r_[moves, True]
        x, y = x[kept], y[kept]
    name = "Turnbull" if data.bracketed else "Kaplan-Meier"
    artists: list[Artist] = [*ax.plot(x, y, linewidth=1, label=name)]
    times = np.unique(data.lower[data.censored & (data.lower >= data.start)])
    if len(times):
        slots = np.round(times / (span[1] - span[0]) * _MOST_MARKS)
        times = times[np.unique(slots, return_index=True)[1]]
        look = {"markersize": 5, "markeredgewidth": 0.7}
        artists += ax.plot(times, curve.sf(times), "|", label="censored", **look)  # type: ignore[arg-type]
    return artists + _mark_the_rest(sheet, data, span, curve.sf(np.array(span[1:]))[0])


@quiet
def survival(
    result: Drawables,
    *,
    component: int = 0,
    at: object = None,
    level: float | None = None,
    label: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """The survival function, over Kaplan and Meier's curve, or Turnbull's for intervals.

    With late entry both are conditional on survival to a time that the axis names. Marks show
    where rows were censored; those too close to tell apart share one.

    Parameters
    ----------
    result : FitResult, frozen law, list of them, or Comparison
        A frozen law with arrays of parameters gives a curve for each set.
    component : int
        Of a joint law, the margin to draw.
    at : table, optional
        Covariates, as for ``predict``. Each row gives a curve, and the data of the fitted rows
        with those values, if they make a group. By default a regression shows each of its groups
        if it has six or fewer, and else the average over the rows at risk.
    level : float, optional
        That of a pointwise confidence band, from `estimate`.
    label : str or list of str, optional
        The legend's name for each curve. One name for several curves goes before their own.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    ax : matplotlib.axes.Axes

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0], event=[1, 0, 1, 1])
    >>> [line.get_label() for line in lx.plot.survival(result).lines]
    ['Kaplan-Meier', 'censored', 'lindley']
    """
    subjects, sheet = subjects_of(result, component, at, label, level), Sheet(ax)
    span, styles = window(sheet, subjects), sheet.styles(len(subjects))
    for data, colour in fresh_data(sheet, subjects, styles):
        sheet.own(_staircase(sheet, data, span), data.key, colour)
    for subject, style in zip(subjects, styles):
        x = grid(subject, span)
        if subject.discrete:
            x, style["drawstyle"] = np.r_[x[:1] - 1, x], "steps-post"
        draw_law(sheet, subject, cumulative_hazard, x, style, level, lambda h: np.exp(-h))
    if all(subject.discrete for subject in subjects):
        sheet.ax.locator_params(axis="x", integer=True)
    # Where few fail, the whole range from 0 to 1 would hide how they do.
    shown = [y[x <= span[1]] for x, y in (line.get_xydata().T for line in sheet.ax.lines)]  # type: ignore[union-attr]
    fall = 1 - np.nanmin(np.concatenate(shown), initial=1)
    fall = 1 if fall > 0.5 or not fall else min(1.6 * fall, 1)
    limits = 1 - 1.02 * fall, 1 + 0.03 * fall
    return sheet.finish(column_of(subjects), given("survival", subjects), span, limits)
