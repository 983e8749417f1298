"""The scaled total time on test (Barlow and Campo 1975)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..data.reader import Data, read_rows
from ..inference.results.result import FitResult
from ..numerics.arrays import Array, quiet
from .fitted import grid, surviving
from .legend import GUIDE
from .observed import Observed, check_component
from .sheet import Sheet
from .subjects import Subject, Unfitted, subjects_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOTS = 150
_MOST_POINTS = 2000


def _scaled(x: Array, heights: Array, discrete: bool) -> tuple[Array, Array]:
    """The fall of a survival curve and the area under it, each as a share of its last value."""
    area = np.cumsum(np.r_[0, np.diff(x) * (heights[:-1] + np.diff(heights) * (not discrete) / 2)])
    return (1 - heights) / (1 - heights[-1]), area / area[-1]


def _of_data(data: Observed) -> tuple[Array, Array]:
    x, y = data.curve.corners
    x, y = np.r_[data.start, x, data.times.max()], np.r_[1, y, y[-1]]
    kept = np.arange(0, len(x) - 1, 2)  # the start, and the end of each cell
    kept = np.r_[kept, len(x) - 1] if x[-1] > x[-2] else kept
    kept = kept[np.unique(np.linspace(0, len(kept) - 1, _MOST_POINTS).round().astype(int))]
    failed, area = _scaled(x, y, False)
    return failed[kept], area[kept]


def _of_law(subject: Subject, data: Observed) -> tuple[Array, Array]:
    last = data.times.max()
    x = np.r_[grid(subject, (data.start, data.end)), grid(subject, (data.end, last)), last]
    x = np.unique(x[(x > data.start) & (x <= last)])
    heights = np.r_[1, surviving(subject, x, subject.law)]
    return _scaled(np.r_[data.start, x], heights, subject.discrete)


@quiet
def ttt(result: FitResult | Data, *, component: int = 0, ax: Axes | None = None) -> Axes:
    """The scaled total time on test, of a fit or of bare data.

    A concave curve means a rising hazard, a convex one a falling hazard, and an S a bathtub. Both
    axes are scaled by their values at the last time observed, so that a constant hazard gives the
    diagonal under any censoring. A regression is shown as `survival` shows it.

    Parameters
    ----------
    result : FitResult, array_like or scipy.stats.CensoredData
    component, ax
        As in `survival`.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.plot.ttt([1, 2, 5]).lines[1].get_ydata()
    array([0.   , 0.375, 0.625, 1.   ])
    """
    if isinstance(result, FitResult):
        subjects = subjects_of(result, component, None, None, None)
    else:
        sample = read_rows(result).sample
        bare = Observed.of(sample, check_component(component, sample.dimension), None)
        subjects = [Subject("", Unfitted(), False, "", bare, bare)]
    sheet = Sheet(ax)
    if "constant hazard" not in sheet.ax.get_legend_handles_labels()[1]:
        sheet.ax.plot([0, 1], [0, 1], color=GUIDE, label="constant hazard")
    for subject, style in zip(subjects, sheet.styles(len(subjects))):
        data = subject.data
        if data is None or not len(data.curve.right) or data.times.max() <= data.start:
            continue  # nothing failed, or no time passed
        if not sheet.shows(data.key):
            x, y = _of_data(data)
            marker = "." if len(x) <= _MOST_DOTS else ""
            line = sheet.ax.plot(x, y, marker=marker, markersize=4, linewidth=0.7, label="data")
            sheet.own(line, data.key, style["color"])
        if not isinstance(subject.law, Unfitted):
            sheet.curve(*_of_law(subject, data), subject.label, **style)
    return sheet.finish(
        "share of the failures", "scaled time on test", (-0.02, 1.02), (-0.02, 1.02)
    )
