"""A law's functions, drawn as lines with bands."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..numerics.arrays import Array
from .legend import BAND_MARK
from .observed import Observed
from .sheet import Sheet, Span, hull
from .subjects import Subject, Tail

Height: TypeAlias = Callable[[Subject, Array, Tail], Array]  # of a subject's kind of law, at x
Style: TypeAlias = dict[str, Any]
_POINTS = 200
_BAND_POINTS = 40  # each costs a search along the likelihood's contour


def _log_reached(subject: Subject, law: Tail) -> Array | float:
    return 0.0 if subject.start is None else law.logsf(subject.start)


def _log_density(subject: Subject, x: Array, law: Tail) -> Array:
    return getattr(law, "logpmf" if subject.discrete else "logpdf")(x)


def cumulative_hazard(subject: Subject, x: Array, law: Tail) -> Array:
    return _log_reached(subject, law) - law.logsf(x)


def surviving(subject: Subject, x: Array, law: Tail) -> Array:
    return np.exp(-cumulative_hazard(subject, x, law))


def density_of(subject: Subject, x: Array, law: Tail) -> Array:
    return np.exp(_log_density(subject, x, law) - _log_reached(subject, law))


def hazard_of(subject: Subject, x: Array, law: Tail) -> Array:
    if hasattr(law, "hazard") and not subject.discrete:
        return law.hazard(x)
    return np.exp(_log_density(subject, x, law) - law.logsf(x - subject.discrete))


def window(sheet: Sheet, subjects: Sequence[Subject]) -> Span:
    """The fits' data set the axis; bare laws do only when there are none."""
    leading = [subject for subject in subjects if subject.context is not None] or subjects
    return sheet.span(hull(subject.window for subject in leading))


def grid(subject: Subject, span: Span) -> Array:
    """Even steps, and more of them wherever the law has its mass."""
    low, high = span
    if subject.start is not None:
        low = max(low, subject.start)
    elif subject.context is not None:
        low = max(low, subject.context.origin)
    if subject.discrete:
        return np.unique(np.round(np.linspace(np.floor(low) + 1, np.floor(high), 2 * _POINTS)))
    even = np.linspace(low, high, _POINTS + 1)
    fine = np.r_[low + (even[1] - low) * np.geomspace(1e-2, 1, 8)[:-1], even[1:]]
    levels = -np.exp(subject.law.logsf(fine))
    fine, levels = fine[np.isfinite(levels)], levels[np.isfinite(levels)]
    if not len(fine):
        return fine
    quantiles = np.interp(np.linspace(levels[0], levels[-1], _POINTS), levels, fine)
    return np.unique(np.r_[fine, quantiles])


def fresh_data(
    sheet: Sheet, subjects: Sequence[Subject], styles: Sequence[Style]
) -> Iterator[tuple[Observed, str]]:
    """Each data set that is not on the sheet yet, with the colour of its first fit."""
    for subject, style in zip(subjects, styles):
        if subject.data is not None and not sheet.shows(subject.data.key):
            yield subject.data, style["color"]


def draw_law(
    sheet: Sheet,
    subject: Subject,
    height: Height,
    x: Array,
    style: Style,
    level: float | None,
    shown: Callable[[Array], Array] = np.asarray,
) -> tuple[Array, Array]:
    """Draw the line and any band, and return the heights of the line and of the band's top.

    What is drawn is `shown` of the `height`. So a probability's band is sought for its cumulative
    hazard, which keeps a slope to follow where the probability has rounded to 1.
    """
    heights = height(subject, x, subject.law)
    y = top = shown(heights)
    known, finite = np.isfinite(y), np.flatnonzero(np.isfinite(heights))
    if level is not None and subject.band is not None and len(finite):
        places = np.linspace(0, len(finite) - 1, _BAND_POINTS).round().astype(int)
        nodes = x[finite[np.unique(places)]]
        ends = shown(subject.band(functools.partial(height, subject, nodes), level))
        ends = np.sort(ends, axis=0)
        # A band may be infinite, and with no failure it is all that rises above 0.
        typical = np.median(np.r_[y[known].max(), ends[1][np.isfinite(ends[1])]])
        low, high = np.minimum(ends, 1e6 * max(y[known].max(), typical))
        stepped = style.get("drawstyle") == "steps-post"
        sheet.ax.fill_between(
            nodes,
            low,
            high,
            step="post" if stepped else None,
            color=style["color"],
            alpha=0.18,
            linewidth=0,
            zorder=1.5,
            gid=f"{BAND_MARK}{len(sheet.ax.collections)}",
        )
        if (name := f"{100 * level:g}% band") not in sheet.ax.get_legend_handles_labels()[1]:
            sheet.ax.fill_between([], [], color="0.4", alpha=0.25, linewidth=0, label=name)
        top = np.interp(x, nodes, high)
    sheet.curve(x[known], y[known], subject.label, **style)
    return y, top


def column_of(subjects: Sequence[Subject]) -> str:
    fitted = [subject for subject in subjects if subject.context is not None] or subjects
    return ", ".join(dict.fromkeys(subject.column for subject in fitted))


def given(name: str, subjects: Sequence[Subject]) -> str:
    """The name of a function, with the condition that late entry puts on it."""
    starts = sorted({subject.start for subject in subjects if subject.start is not None})
    if not starts:
        return name
    return f"{name}, given survival to {' or '.join(f'{start:.4g}' for start in starts)}"
