"""Probability paper, on which the laws of one family are straight lines."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import special

from ..inference.results.result import FitResult
from ..numerics.arrays import Array, quiet
from .average import AverageLaw
from .fitted import column_of, draw_law
from .legend import DATA, DATA_MARK, FIT_MARK, marked
from .observed import Observed
from .sheet import Sheet, Span, hull, padded
from .subjects import Drawables, Labels, Subject, Tail, fit_name, subjects_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 1000
_MOST_BANDS = 4  # by default; more would cover one another
_MOST_ESTIMATES = 6  # of one fit in the legend
_MARKERS = "o^vds"  # so that two groups show where both have a point
_B10, _CHARACTERISTIC = 0.1, 1 - np.exp(-1)  # a Weibull law reaches the latter at its scale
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
_TICKS = [_B10, 0.5, 0.9, 0.01, 0.99, *10.0 ** -np.arange(3, 13), 0.999, 0.9999, 0.99999]
_TICKS += [0.05, 0.2, 0.7, 0.02, 0.3, 0.005, 0.002, 0.95, 0.8, 0.4, 0.6, 0.03, 5e-4, 2e-4]


def _cumulative_hazard(subject: Subject, x: Array, law: Tail) -> Array:
    """From 0, whenever the rows entered; but an average of the rows begins when they do."""
    return -law.logsf(x)


def _counts(subject: Subject, data: Observed) -> Array:
    """How many units each row stands for. Sampling weights are no counts."""
    robust = subject.result is not None and subject.result._problem.robust
    return np.ones(len(data.weights)) if robust else data.weights


def _positions(data: Observed, counts: Array) -> tuple[Array, Array]:
    """Survival at the middle of each failure's fall, or at a cell's end (Meeker and Escobar 1998).

    Tied failures share their jump equally, and so stand one above the other.
    """
    curve, exact = data.curve, data.lower == data.upper
    jump = (curve.left == curve.right) & (not data.discrete)
    times, place = np.unique(np.r_[curve.right, data.upper[exact]], return_inverse=True)
    tied = np.bincount(place[len(jump) :], counts[exact], len(times))[place[: len(jump)]]
    drawn = min(1, 10 * _MOST_POINTS / max(tied.sum(), 1))  # of them, as weights may be vast
    tied = np.where(jump, np.maximum(np.round(drawn * tied), 1), 1).astype(int)
    cell = np.repeat(np.arange(len(jump)), tied)
    rank = np.arange(len(cell)) - (np.cumsum(tied) - tied)[cell]
    fallen = np.where(jump[cell], (rank + 0.5) / tied[cell], 1)
    levels = curve.levels[cell] * (1 - fallen) + curve.levels[cell + 1] * fallen
    kept = (curve.right[cell] > 0) & (levels > 0)
    return curve.right[cell][kept], levels[kept]


def _draw_data(sheet: Sheet, subject: Subject, data: Observed, paper: str, colour: str) -> Array:
    """Return the shares failed."""
    times, levels = _positions(data, _counts(subject, data))
    name, key = "data", data.key
    if subject.start is not None:
        reached = np.exp(subject.law.logsf(subject.start))
        levels, key = levels * reached, key + float(reached).hex().replace("-", "m")
        name = f"data, from the fit at {subject.start:.4g}"
    if not sheet.shows(key):
        z = _PAPERS[paper][0](1 - levels)
        slots = np.round(z / (np.ptp(z) or 1) * _MOST_POINTS) if len(z) else z
        kept = np.unique(slots, return_index=True)[1]
        marker = _MARKERS[len(marked(sheet.ax, DATA_MARK)) % len(_MARKERS)]
        size = 4.5 if len(kept) <= 40 else 3
        dots = sheet.ax.plot(times[kept], 1 - levels[kept], marker, ms=size, zorder=4, label=name)
        sheet.own(dots, key, colour)
    return 1 - levels


def _census(subject: Subject, data: Observed) -> str:
    counts = _counts(subject, data)
    totals = {"failure": counts[~data.censored].sum(), "suspension": counts[data.censored].sum()}
    return ", ".join(f"{n:.10g} {name}{'s' * int(n != 1)}" for name, n in totals.items())


def _estimates(result: FitResult) -> str:
    def stated(name: str, value: float) -> str:
        if name in result.unidentified:
            return f"{name} unidentified"
        if name in result.boundary:
            return f"{name} → {result.boundary[name]:g}"
        return f"{name} = {value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{name} = {value:.4g}"

    # No-break spaces keep each name on one line with its value.
    parts = [stated(*item).replace(" ", "\xa0") for item in result.params.items()]
    text = ", ".join(parts[:_MOST_ESTIMATES] + ["…"] * (len(parts) > _MOST_ESTIMATES))
    lines = textwrap.wrap(text, 40, break_long_words=False, break_on_hyphens=False)
    return "\n".join(lines).replace("\xa0", " ")


def _notes(subjects: Sequence[Subject]) -> Iterator[str]:
    """What a report states: the estimates of a few fits, and the units behind the points."""
    results = {id(s.result): s.result for s in subjects if s.result is not None}
    for result in results.values() if len(results) <= _MOST_BANDS else ():
        own = [subject.label for subject in subjects if subject.result is result]
        yield f"{own[0] if len(own) == 1 else fit_name(result)}\n{_estimates(result)}"
    sets: dict[str, tuple[Subject, Observed]] = {}
    for subject in subjects:
        if subject.data is not None:
            sets.setdefault(subject.data.key, (subject, subject.data))
    for subject, data in sets.values():
        yield f"{subject.label}\n" * (len(sets) > 1) + _census(subject, data)


def _rule(ax: Axes, paper: str) -> None:
    forward, guides = _PAPERS[paper][0], [_CHARACTERISTIC] * (paper == "weibull")
    low, high = forward(np.array(ax.get_ylim()))
    ticks: dict[float, float] = {}
    for p in guides + _TICKS:
        z = (forward(np.array(p)) - low) / (high - low)
        if 0 <= z <= 1 and all(abs(z - other) > 0.05 for other in ticks.values()):
            ticks[p] = z
    labels = [
        f"{100 * p:.{1 if p in guides else 10}f}".rstrip("0").rstrip(".") + "%"
        for p in sorted(ticks)
    ]
    ax.set_yticks(sorted(ticks), labels, usetex=False)
    ax.grid(True, which="both", color="0.92", linewidth=0.6, linestyle="-")
    for p, tick in zip(sorted(ticks), ax.yaxis.get_major_ticks()):
        if p in guides:
            tick.gridline.set(color=DATA, linestyle="--", linewidth=0.8)
    ax.set_axisbelow(True)


def _time_to(subject: Subject, share: float) -> Array:
    """When that share has failed, if it ever does. An average is known only where its rows are."""
    result, data = subject.result, subject.data
    # With no failure the law runs off to infinity, and lies wherever the search stopped.
    runaway = result and result.boundary and data and data.censored.all()
    if runaway or isinstance(subject.law, AverageLaw):
        return np.empty(0)
    times = np.ravel(subject.frozen.ppf(share))
    return times[(times > 0) & (times < np.inf)]


def _reach(subject: Subject, paper: str) -> Span:
    """The data's times and B10; for a curve without data of its own, those at which it fails."""
    context, times = subject.context, np.empty(0)
    if subject.data is None:
        shares = np.array([0.01, 0.99] if context is None else [0.01, 0.5])
        times = subject.frozen.ppf(shares * subject.frozen.cdf(1e18 if subject.discrete else 1e300))
    if context is not None:
        times = np.r_[times, context.curve.right, context.times.max()]
    times = np.r_[times, _time_to(subject, _B10)]
    if paper == "weibull":  # on to the 63.2% line, unless that would crowd the data to one side
        low, high = padded(times, log=True)
        further = _time_to(subject, _CHARACTERISTIC)
        times = np.r_[times, further[further < high * high / low]]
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

    Each failure has a point at the middle of its fall in Kaplan and Meier's curve, so tied ones
    stand above each other. Intervals and counts have one at the end of each fall. With late entry
    the data cannot tell how many failed before it, so that share is taken from the fit.

    The line reaches B10, the time by which 10% fail, however few have failed. Weibull paper has a
    dashed line at 63.2%, which a Weibull law crosses at its scale. The legend gives the estimates,
    and counts the failures and the suspensions, which are the right-censored rows.

    Parameters
    ----------
    result, component, at, label, ax
        As in `survival`.
    paper : {"weibull", "lognormal"}
        The family whose laws are straight lines. The axes read in times and percent.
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
    styles, spans = sheet.styles(len(subjects)), []
    heights = [np.array([_B10, _CHARACTERISTIC if paper == "weibull" else 0.5])]
    for subject, style in zip(subjects, styles):
        if subject.data is not None:
            heights.append(_draw_data(sheet, subject, subject.data, paper, style["color"]))
        spans.append(_reach(subject, paper))
    span = sheet.span(hull(spans))
    for subject, style in zip(subjects, styles):
        x = np.geomspace(max(span[0], 1e-300), span[1], 200)
        x = np.unique(np.maximum(np.round(x), 1)) if subject.discrete else x
        own = None if level == "auto" and subject.band_refusal else chosen
        drawn = draw_law(sheet, subject, _cumulative_hazard, x, style, own, lambda h: -np.expm1(-h))
        y, top = (shares[(shares > 0) & (shares < 1)] for shares in drawn)
        if subject.data is None:
            heights.append(np.clip(y, min(1e-3, y.max(initial=0.1) / 10), 0.999))
        elif len(subject.data.curve.right) < 2:
            heights.append(np.minimum(top[-1:], _CHARACTERISTIC))
    lines = marked(sheet.ax, FIT_MARK)[-len(subjects) :]  # a repeated name has got a number
    for note in _notes([replace(s, label=str(k.get_label())) for s, k in zip(subjects, lines)]):
        sheet.note(note)
    low, high = padded(forward(np.concatenate(heights)), 0.12)
    limits = tuple(backward(np.array([low, min(high, forward(np.array(1 - 1e-9)))])))
    name = f"share failed ({paper.replace('weibull', 'Weibull')} paper)"
    sheet.ax.set_yticks([])
    sheet.finish(column_of(subjects), name, span, limits)
    _rule(sheet.ax, paper)
    return sheet.ax
