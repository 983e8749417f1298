"""One pair of axes, shared by every call that draws on it: its colours, limits and labels."""

from __future__ import annotations

import itertools
import zlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..interop.extras import require
from ..numerics.arrays import Array
from .legend import (
    DATA,
    DATA_MARK,
    FIT_MARK,
    GUIDE,
    MARK,
    NOTE_MARK,
    TYPED_MARK,
    add_legend,
    as_plain_text,
    marked,
)

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.text import Text

Span: TypeAlias = tuple[float, float]
_DASHES = ("-", "--", ":", "-.")


class Typed(str):
    """A label that the user wrote, and that may therefore be mathtext."""


def _name_axis(label: Text, name: str) -> None:
    """Replace a name that we gave, which its id remembers, but never the user's."""

    def mark(text: str) -> str:
        return f"{MARK}label-{zlib.crc32(text.encode())}"

    old = label.get_text()
    # One with a condition, or a column's name, says more than the bare name.
    says_more = old.startswith(f"{name}, ") or name == "x"
    if not old or (label.get_gid() == mark(old) and not says_more):
        label.set(text=name, gid=mark(name))
        as_plain_text([label])


def padded(values: Array, share: float = 0.05, log: bool = False) -> Span:
    """Limits a little beyond the finite values."""
    scaled = np.log(values) if log else np.asarray(values, float)
    scaled = scaled[np.isfinite(scaled)]
    low, high = (scaled.min(), scaled.max()) if scaled.size else (0.0, 0.0)
    room = share * (high - low) or 0.5 * (1 if log else abs(high) or 1)
    low, high = np.exp([low - room, high + room]) if log else (low - room, high + room)
    return float(low), float(high)


def hull(spans: Iterable[Span]) -> Span:
    lows, highs = zip(*spans)
    return min(lows), max(highs)


class Sheet:
    """What earlier calls drew is read from the artists themselves, so clearing the axes is safe."""

    def __init__(self, ax: Axes | None) -> None:
        if ax is None:
            ax = require("matplotlib.pyplot", "A plot").subplots(layout="constrained")[1]
        if not isinstance(ax, require("matplotlib.axes", "A plot").Axes):
            raise TypeError(f"ax must be one matplotlib Axes, not {ax!r}.")
        assert ax is not None
        self.ax: Axes = ax
        self._automatic = ax.get_autoscalex_on(), ax.get_autoscaley_on()
        self._earlier = set(ax.get_children())
        self._limits = ax.get_xlim(), ax.get_ylim()
        self._occupied = [
            any(sibling.has_data() for sibling in group.get_siblings(ax))
            for group in (ax.get_shared_x_axes(), ax.get_shared_y_axes())
        ]

    def span(self, wanted: Span, axis: int = 0) -> Span:
        """The limits that the user set; or else those wanted, widened to hold earlier curves."""
        earlier = min(self._limits[axis]), max(self._limits[axis])
        if not self._automatic[axis]:
            return earlier
        return hull([wanted, earlier]) if self._occupied[axis] else wanted

    def styles(self, count: int) -> list[dict[str, Any]]:
        """Colours that no line has yet; when they run out, the same with other dashes."""
        matplotlib = require("matplotlib", "A plot")
        cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ["k"])
        to_hex = matplotlib.colors.to_hex
        taken = {(line.get_linestyle(), to_hex(line.get_color())) for line in self.ax.lines}
        pairs = list(itertools.product(_DASHES, map(to_hex, cycle)))
        free = itertools.chain((p for p in pairs if p not in taken), itertools.cycle(pairs))
        return [{"linestyle": s, "color": c} for s, c in itertools.islice(free, count)]

    def curve(self, x: Array, y: Array, label: str, **style: Any) -> None:
        """A law's line, which has its own entry in the legend whatever its label."""
        earlier = [line.get_label() for line in marked(self.ax, FIT_MARK)]
        gid = f"{FIT_MARK}{len(earlier)}{TYPED_MARK * isinstance(label, Typed)}"
        names = itertools.chain([str(label)], (f"{label} ({k})" for k in itertools.count(2)))
        label = next(name for name in names if name not in earlier)
        self.ax.plot(x, y, label=label, gid=gid, zorder=3, **style)

    def note(self, text: str) -> None:
        """Words for the legend: under the curve that their first line names, or else last."""
        gid = f"{NOTE_MARK}{len(marked(self.ax, NOTE_MARK))}"
        self.ax.fill_between([], [], color="none", label=text, gid=gid)

    def shows(self, key: str) -> bool:
        """Whether the data with this fingerprint are drawn already."""
        return bool(marked(self.ax, f"{DATA_MARK}{key}-"))

    def own(self, artists: Iterable[Artist], key: str, colour: str) -> None:
        """Mark artists as data, which take `colour` once other data are drawn beside them."""
        for k, artist in enumerate(artists):
            artist.set_gid(f"{DATA_MARK}{key}-{colour[1:]}-{k}")

    def _paint_data(self) -> None:
        artists = marked(self.ax, DATA_MARK)
        tags = [str(artist.get_gid()).removeprefix(DATA_MARK).split("-") for artist in artists]
        several = len({tag[0] for tag in tags}) > 1
        for artist, tag in zip(artists, tags):
            colour = f"#{tag[1]}" if several else DATA
            if artist in self.ax.patches and artist.get_fill():  # type: ignore[attr-defined]
                artist.set(color=colour if several else GUIDE, alpha=0.25 if several else 1, lw=0)
            else:
                artist.set(color=colour)

    def _plain_log_ticks(self) -> None:
        """On a log axis of a few decades, write 20 and 500 rather than 2×10¹ and 5×10²."""
        ticker = require("matplotlib.ticker", "A plot")
        for axis in (self.ax.xaxis, self.ax.yaxis):
            low, high = sorted(axis.get_view_interval())
            if axis.get_scale() != "log" or high > 1e3 * low or (high > 6 * low and high > 1e5):
                continue
            steps = (1, 2, 5) if high < 30 * low else (1, 3)
            locator = ticker.LogLocator(subs=steps) if high > 6 * low else ticker.MaxNLocator(5)
            axis.set(major_locator=locator, minor_formatter=ticker.NullFormatter())
            axis.set_major_formatter("{x:g}")

    def finish(self, xlabel: str, ylabel: str, x: Span, y: Span) -> Axes:
        ax = self.ax
        self._paint_data()
        for k, artist in enumerate(ax.get_children()):
            if artist not in self._earlier and artist.get_gid() is None:
                artist.set_gid(f"{MARK}{k}")
        _name_axis(ax.xaxis.label, xlabel)
        _name_axis(ax.yaxis.label, ylabel)
        # Autoscaling stays on, which is how a later call knows these limits from the user's.
        if self._automatic[0]:
            ax.set_xlim(self.span(x, 0), auto=None)
        if self._automatic[1]:
            ax.set_ylim(self.span(y, 1), auto=None)
        self._plain_log_ticks()
        add_legend(ax, may_grow=self._automatic[1])
        return ax
