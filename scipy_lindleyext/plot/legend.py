"""One legend for the axes, in a place where it hides nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.text import Text

DATA, GUIDE = "0.25", "0.82"
DATA_MARK, FIT_MARK = "lx-data-", "lx-fit-"  # how the ids of our artists begin

_PLACES = {
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
    "center right": (1, 0.5),
    "center left": (0, 0.5),
    "upper center": (0.5, 1),
    "lower center": (0.5, 0),
}
_CLEARANCE = 0.05  # of the axes: the legend's own padding, and a marker's radius
_MOST_ROWS = 24
_MOST_BELOW = 12  # entries; a longer legend goes beside the axes


def marked(ax: Axes, mark: str) -> list[Artist]:
    return [artist for artist in ax.get_children() if str(artist.get_gid()).startswith(mark)]


def as_plain_text(texts: Iterable[Text]) -> None:
    for text in texts:
        text.set(parse_math=False, usetex=False)


def _traced(vertices: Array) -> Array:
    """Points along a line, so close that no legend fits between them."""
    vertices = np.clip(vertices, -1e3, 1e3)
    starts, steps = vertices[:-1], np.diff(vertices, axis=0)
    long = np.abs(steps).max(axis=1, initial=0) > _CLEARANCE / 2
    between = starts[long, None] + np.linspace(0, 1, 50)[:, None] * steps[long, None]
    return np.concatenate([vertices, between.reshape(-1, 2)])


def _ink(ax: Axes) -> Array:
    """Points on all that is drawn, as shares of the axes."""
    to_axes, parts = ax.transAxes.inverted(), [np.empty((0, 2))]
    for line in ax.lines:
        points = (line.get_transform() + to_axes).transform(line.get_path().vertices)
        parts.append(points if line.get_linestyle() == "None" else _traced(points))
    for patch in ax.patches:
        parts.append(
            _traced((patch.get_transform() + to_axes).transform(patch.get_path().vertices))
        )
    for collection in ax.collections:
        if collection.get_offset_transform() is ax.transData:  # a scatter
            offsets = np.asarray(collection.get_offsets(), float)
            parts.append((ax.transData + to_axes).transform(offsets))
            continue
        transform = collection.get_transform() + to_axes
        for path in collection.get_paths():
            breaks = np.flatnonzero(np.asarray(path.codes) == path.MOVETO)[1:]
            parts.extend(map(_traced, np.split(transform.transform(path.vertices), breaks)))
    points = np.concatenate(parts)
    return points[((points >= 0) & (points <= 1)).all(axis=1)]


def _make(ax: Axes, entries: dict[str, Artist], **placement: Any) -> Legend:
    # The labels go in afterwards, as matplotlib would drop one that begins with an underscore.
    legend = ax.legend(list(entries.values()), ["-"] * len(entries), handlelength=1.5, **placement)
    as_plain_text(legend.get_texts())
    shared = [artist.get_label() for artist in marked(ax, DATA_MARK)]
    for text, handle, label in zip(legend.get_texts(), legend.legend_handles, entries):
        text.set_text(label)
        if handle is not None and shared.count(label) > 1:  # it stands for data of every colour
            handle.set(color=DATA)
    return legend


def _under(ink: Array, place: str, size: Array) -> Array:
    """Whether each point is within the legend's width, and within its height."""
    corner = np.multiply(_PLACES[place], 1 - size)
    return (ink >= corner) & (ink <= corner + size)


def _settle(legend: Legend, ink: Array, size: Array) -> bool:
    """Move the legend to a free place, if there is one."""
    for place in _PLACES if (size < 1).all() else ():
        if not _under(ink, place, size).all(axis=1).any():
            legend.set(loc=place)
            return True
    return False


def _make_way(ax: Axes, legend: Legend, size: Array, least_kept: float) -> bool:
    """Lengthen the vertical axis, if the picture keeps enough of it and no more comes into view."""
    ink, limits = _ink(ax), ax.get_ylim()
    places = [place for place in _PLACES if place.startswith("upper")]
    peak = min(ink[_under(ink, place, size)[:, 0], 1].max(initial=0) for place in places)
    if not least_kept <= (kept := 0.99 * (1 - size[1]) / peak) < 1:
        return False
    ax.set_ylim(top=(ax.transAxes + ax.transData.inverted()).transform([0, 1 / kept])[1], auto=None)
    if _settle(legend, _ink(ax), size):
        return True
    ax.set_ylim(limits, auto=None)
    return False


def add_legend(ax: Axes, may_grow: bool) -> None:
    """In a free corner; failing that over the picture, on a longer axis; or else outside."""
    entries: dict[str, Artist] = {}
    for handle, label in zip(*ax.get_legend_handles_labels()):
        entries.setdefault(label, handle)
    for line in marked(ax, FIT_MARK):
        entries.pop(str(line.get_label()), None)
        entries[str(line.get_label())] = line
    if not entries:
        return
    ink = _ink(ax)
    for font in ("small", "x-small"):
        legend = _make(ax, entries, loc="upper right", fontsize=font)
        size = np.divide(legend.get_window_extent().size, ax.bbox.size) + _CLEARANCE
        if _settle(legend, ink, size):
            return
    # Only a layout engine makes room outside the axes, so without one the picture yields more.
    managed = ax.figure.figure.get_layout_engine() is not None
    may_grow = may_grow and ax.get_yscale() in ("linear", "log")
    if may_grow and _make_way(ax, legend, size, 0.8 if managed else 0.5):
        return
    outside = {"fontsize": font, "frameon": False}
    if managed and len(entries) <= _MOST_BELOW:
        for columns in (4, 3, 2, 1):
            below = {"bbox_to_anchor": (0.5, 0), "borderaxespad": 5, "ncols": columns}
            legend = _make(ax, entries, loc="upper center", **below, **outside)
            if legend.get_window_extent().width < 1.1 * ax.bbox.width:
                break
    else:
        beside = {"bbox_to_anchor": (1, 1), "ncols": -(-len(entries) // _MOST_ROWS)}
        _make(ax, entries, loc="upper left", **beside, **outside)
