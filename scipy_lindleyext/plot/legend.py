"""One legend for the axes, in a place where it hides nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..interop.extras import require
from ..numerics.arrays import Array

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend
    from matplotlib.text import Text

DATA, GUIDE = "0.25", "0.82"
MARK = "lx-"  # how the ids of our artists begin
DATA_MARK, FIT_MARK, NOTE_MARK = f"{MARK}data-", f"{MARK}fit-", f"{MARK}note-"
BAND_MARK = f"{MARK}band-"
TYPED_MARK = "-typed"  # how the id ends if the user wrote the label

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
        text.set_usetex(False)
        if "$" in text.get_text():  # only then, since the user may give this Text new words
            text.set_parse_math(False)


def _is_ours(artist: object) -> bool:
    return str(getattr(artist, "get_gid", str)()).startswith(MARK)


def _is_plain(artist: Artist, label: str) -> bool:
    """The names that we choose come from tables. What the user wrote may be mathtext."""
    if not (_is_ours(artist) and str(artist.get_gid()).endswith(TYPED_MARK)):
        return _is_ours(artist)
    try:
        require("matplotlib.mathtext", "A plot").MathTextParser("path").parse(
            label.partition("\n")[0]
        )
    except ValueError:
        return True
    return "$" not in label


def _traced(vertices: Array) -> Array:
    """Points along a line, so close that no legend fits between them."""
    vertices = np.clip(vertices, -1e3, 1e3)
    starts, steps = vertices[:-1], np.diff(vertices, axis=0)
    long = np.abs(steps).max(axis=1, initial=0) > _CLEARANCE / 2
    between = starts[long, None] + np.linspace(0, 1, 50)[:, None] * steps[long, None]
    return np.concatenate([vertices, between.reshape(-1, 2)])


def _ink(ax: Axes, bands: bool = True) -> Array:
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
        if not bands and collection in marked(ax, BAND_MARK):
            continue
        transform = collection.get_transform() + to_axes
        for path in collection.get_paths():
            breaks = np.flatnonzero(np.asarray(path.codes) == path.MOVETO)[1:]
            parts.extend(map(_traced, np.split(transform.transform(path.vertices), breaks)))
    points = np.concatenate(parts)
    return points[((points >= 0) & (points <= 1)).all(axis=1)]


def _make(ax: Axes, entries: dict[str, Artist], **placement: Any) -> Legend:
    # The labels go in afterwards, as matplotlib would drop one that begins with an underscore.
    if (old := ax.get_legend()) is not None:
        placement["title"] = old.get_title().get_text() or None
    legend = ax.legend(list(entries.values()), ["-"] * len(entries), handlelength=1.5, **placement)
    drawn = {*ax.get_legend_handles_labels()[0], *ax.lines}
    shared = [artist.get_label() for artist in marked(ax, DATA_MARK)]
    for text, handle, label in zip(legend.get_texts(), legend.legend_handles, entries):
        text.set(text=label, gid=f"{MARK}entry" if entries[label] in drawn else None)
        as_plain_text([text] * _is_plain(entries[label], label))
        if handle is not None and shared.count(label) > 1:  # it stands for data of every colour
            handle.set(color=DATA)
    return legend


def _under(ink: Array, place: str, size: Array) -> Array:
    """Whether each point is within the legend's width, and within its height."""
    corner = np.multiply(_PLACES[place], 1 - size)
    return (ink >= corner) & (ink <= corner + size)


def _settle(legend: Legend, ink: Array, size: Array) -> bool:
    """Move the legend to a free place, if there is one."""
    # Probability paper has its 63.2% line near the top.
    places = ["lower right"] * (legend.axes.get_yscale() == "function") + list(_PLACES)
    for place in places if (size < 1).all() else ():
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


def _entries(ax: Axes) -> dict[str, Artist]:
    """The user's own, then the data, the laws and the notes."""
    entries: dict[str, Artist] = {}
    for handle, label in zip(*ax.get_legend_handles_labels()):
        entries.setdefault(label, handle)
    notes = {str(note.get_label()): note for note in marked(ax, NOTE_MARK)}
    for line in marked(ax, FIT_MARK):
        entries.pop(label := str(line.get_label()), None)
        own = next((text for text in notes if text.startswith(f"{label}\n")), label)
        entries.pop(own, None)
        notes.pop(own, None)
        entries[own] = line
    entries |= {text: entries.pop(text, note) for text, note in notes.items()}
    if (old := ax.get_legend()) is None:
        return entries
    # ax.legend(handles, labels) keeps its words nowhere but in the legend.
    pairs = zip(old.get_texts(), old.legend_handles)
    typed = {text.get_text(): handle for text, handle in pairs if handle and not _is_ours(text)}
    return {label: handle for label, handle in typed.items() if label not in entries} | entries


def add_legend(ax: Axes, may_grow: bool) -> None:
    """In a free corner; failing that on a longer axis; over a band; or outside."""
    entries = _entries(ax)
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
    if _settle(legend, _ink(ax, bands=False), size):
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
