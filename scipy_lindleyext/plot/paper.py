"""Probability paper, on which the laws of one family are straight lines."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import special

from ..numerics.arrays import Array, quiet
from .fitted import column_of, draw_law
from .observed import Observed
from .sheet import Sheet, Span, hull, padded
from .subjects import Drawables, Labels, Subject, Tail, subjects_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1000
_MOST_BANDS = 4  # by default; more would cover one another
_NEAREST = 1e-15  # to 0 and 1, which lie infinitely far off the paper


def _weibull(p: Array) -> Array:
    return np.log(-np.log1p(-np.clip(p, _NEAREST, 1 - _NEAREST)))


def _from_weibull(z: Array) -> Array:
    return -np.expm1(-np.exp(np.minimum(z, 10)))


def _normal(p: Array) -> Array:
    return special.ndtri(np.clip(p, _NEAREST, 1 - _NEAREST))


_PAPERS: dict[str, tuple[Callable[[Array], Array], Callable[[Array], Array]]] = {
    "weibull": (_weibull, _from_weibull),
    "lognormal": (_normal, special.ndtr),
}
# In the order in which they claim room on the axis.
_TICKS = [0.5, 0.1, 0.9, 0.01, 0.99, *10.0 ** -np.arange(3, 13), 0.999, 0.9999, 0.99999]
_TICKS += [0.05, 0.2, 0.7, 0.02, 0.3, 0.005, 0.002, 0.95, 0.8, 0.4, 0.6, 0.03, 5e-4, 2e-4]


def _cumulative_hazard(subject: Subject, x: Array, law: Tail) -> Array:
    """From 0, whenever the rows entered; but an average of the rows begins when they do."""
    return -law.logsf(x)


def _positions(data: Observed) -> tuple[Array, Array]:
    """Survival at the middle of each jump, or at the end of a cell (Meeker and Escobar 1998)."""
    curve = data.curve
    jump = (curve.left == curve.right) & (not data.discrete)
    levels = np.where(jump, (curve.levels[:-1] + curve.levels[1:]) / 2, curve.levels[1:])
    kept = (curve.right > 0) & (levels > 0)
    return curve.right[kept], levels[kept]


def _rule(ax: Axes, paper: str) -> None:
    low, high = _PAPERS[paper][0](np.array(ax.get_ylim()))
    ticks: dict[float, float] = {}
    for p in _TICKS:
        z = (_PAPERS[paper][0](np.array(p)) - low) / (high - low)
        if 0 <= z <= 1 and all(abs(z - other) > 0.06 for other in ticks.values()):
            ticks[p] = z
    ax.set_yticks(sorted(ticks), [f"{p:g}" for p in sorted(ticks)])
    ax.grid(True, which="both", color="0.92", linewidth=0.6)
    ax.set_axisbelow(True)


def _reach(subject: Subject) -> Span:
    """The data's times, and for a curve without data of its own, those at which it fails."""
    context, times = subject.context, np.empty(0)
    if subject.data is None:
        shares = np.array([0.01, 0.99] if context is None else [0.01, 0.5])
        times = subject.frozen.ppf(shares * subject.frozen.cdf(1e18 if subject.discrete else 1e300))
    if context is not None:
        times = np.r_[times, context.curve.right, context.times.max()]
    return padded(times, log=True)


@quiet
def probability(
    result: Drawables,
    *,
    paper: Literal["weibull", "lognormal"] = "weibull",
    component: int = 0,
    at: object = None,
    level: float | Literal["auto"] | None = "auto",
    label: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """The data and the fits on probability paper, with pointwise bands.

    A point stands at the middle of each jump of Kaplan and Meier's curve; for intervals and counts,
    at the end of each fall. With late entry the data cannot tell how many failed before it, so
    that share is taken from the fit.

    Parameters
    ----------
    result, component, at, label, ax
        As in `survival`.
    paper : {"weibull", "lognormal"}
        The family whose laws are straight lines. The axes read in times and probabilities.
    level : float, None or "auto"
        That of the bands; None for none. The default is 0.95 if there are at most four curves.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.power_lindley, lx.datasets.carbon_fibres().data)
    >>> lx.plot.probability(result, paper="lognormal").get_ylabel()
    'share failed (lognormal paper)'
    """
    if not isinstance(paper, str) or paper not in _PAPERS:
        raise ValueError(f"paper must be 'weibull' or 'lognormal', not {paper!r}.")
    chosen = None if level == "auto" else level
    subjects, sheet = subjects_of(result, component, at, label, chosen), Sheet(ax)
    if level == "auto" and len(subjects) <= _MOST_BANDS:
        chosen = 0.95
    forward, backward = _PAPERS[paper]
    sheet.ax.set_xscale("log")
    sheet.ax.set_yscale("function", functions=(forward, backward))
    styles, spans, heights = sheet.styles(len(subjects)), [], []
    for subject, style in zip(subjects, styles):
        if subject.data is not None:
            times, levels = _positions(subject.data)
            name, key = "data", subject.data.key
            if subject.start is not None:
                reached = np.exp(subject.law.logsf(subject.start))
                levels, key = levels * reached, key + float(reached).hex().replace("-", "m")
                name = f"data, from the fit at {subject.start:.4g}"
            heights.append(1 - levels)
            if not sheet.shows(key):
                z = forward(1 - levels)
                slots = np.round(z / (np.ptp(z) or 1) * _MOST_POINTS) if len(z) else z
                kept = np.unique(slots, return_index=True)[1]
                dots = sheet.ax.plot(times[kept], 1 - levels[kept], "o", markersize=3, label=name)
                sheet.own(dots, key, style["color"])
        spans.append(_reach(subject))
    span = sheet.span(hull(spans))
    for subject, style in zip(subjects, styles):
        x = np.geomspace(max(span[0], 1e-300), span[1], 200)
        x = np.unique(np.maximum(np.round(x), 1)) if subject.discrete else x
        own = None if level == "auto" and subject.band_refusal else chosen
        y = draw_law(sheet, subject, _cumulative_hazard, x, style, own, lambda h: -np.expm1(-h))[0]
        y = y[(y > 0) & (y < 1)]
        if subject.data is None:
            heights.append(np.clip(y, min(1e-3, y.max(initial=0.1) / 10), 0.999))
        elif len(subject.data.curve.right) < 2:
            heights.append(y[-1:])
    low, high = padded(forward(np.concatenate(heights)), 0.12)
    limits = tuple(backward(np.array([low, min(high, forward(np.array(1 - 1e-9)))])))
    name = f"share failed ({paper.replace('weibull', 'Weibull')} paper)"
    sheet.ax.set_yticks([])
    sheet.finish(column_of(subjects), name, span, limits)
    _rule(sheet.ax, paper)
    return sheet.ax
