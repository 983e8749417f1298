"""Two components over the contours of their joint density."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..data.sample import Sample
from ..inference.results.result import FitResult
from ..laws.joint.base import Joint
from ..laws.points import Argument
from ..multivariate.frozen import FrozenDensity
from ..numerics.arrays import Array, quiet
from .arms import arm_names, members
from .average import thinned
from .fitted import Style
from .legend import DATA, marked
from .observed import Observed, check_component, column_name, reach, sample_of
from .sheet import Sheet, Span, hull
from .subjects import Labels, check_at, fit_name, relabelled, subjects_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_AVERAGED = 24  # rows, each of which costs a whole surface
_MOST_POINTS = 2000
_MOST_ARROWS = 25  # across the axes
_STEPS = 120
_MARK = "lx-pairs-"


class _Surface(NamedTuple):
    """A mixture of joint laws, and the fitted rows that it describes."""

    label: str
    laws: Sequence[Joint]
    shares: Array
    rows: Array | None

    def mean(self, function: Callable[[Joint], Array | float]) -> Array:
        return np.average([function(law) for law in self.laws], 0, self.shares)


def _surfaces(result: FitResult | FrozenDensity, at: object) -> list[_Surface]:
    one = np.ones(1)
    if not isinstance(result, FitResult):
        return [_Surface(repr(result), [result._law], one, None)]
    problem, everyone = result._problem, np.arange(result._problem.sample.rows)
    name = fit_name(result) + ", before late entry" * (problem.sample.entry is not None)
    if not problem.designs:
        return [_Surface(name, [result.dist._law], one, everyone)]
    if at is None:
        few = thinned(problem, everyone, _MOST_AVERAGED)
        values = few.arguments(result.params, {k: v[0] for k, v in few.sample.designs.items()})
        sets, row = np.unique(
            np.column_stack(np.broadcast_arrays(*values.values())), axis=0, return_inverse=True
        )
        laws = [few.model.blueprint.build(**dict(zip(values, line))) for line in sets]
        shares = np.bincount(row.ravel(), few.sample.counts[0])
        return [_Surface(f"{name}, average of the rows", laws, shares, everyone)]
    laws = laws if isinstance(laws := result.predict(at), list) else [laws]
    parts = arm_names(problem, at, len(laws)), laws, members(problem, at)
    return [_Surface(arm, [law._law], one, rows) for arm, law, rows in zip(*parts)]


def _contours(
    sheet: Sheet, surface: _Surface, spans: Sequence[Span], discrete: bool, ties: bool, colour: str
) -> None:
    axes = [np.linspace(max(low, 0), high, _STEPS + 1)[1:] for low, high in spans]
    axes = [np.unique(np.ceil(axis)) for axis in axes] if discrete else axes
    x, y = np.meshgrid(*axes)
    # Ties have a density of their own, and the rest may jump across their line.
    side = np.sign(x - y) if ties else np.ones(x.shape)
    site = [Argument(x.ravel()), Argument(y.ravel())]
    heights = surface.mean(lambda law: np.exp(law.log_likelihood(site, (True, True))))
    heights = np.nan_to_num(heights.reshape(x.shape), posinf=0)
    ordered = np.sort(heights[side != 0])  # levels that enclose equal shares of the visible mass
    if not ordered.any() or min(x.shape) < 2:
        return
    shares = ordered.sum() * np.linspace(0.05, 0.9, 7)
    levels = np.unique(ordered[np.searchsorted(np.cumsum(ordered), shares)])
    for sign in np.unique(side[side != 0]):
        part = np.ma.masked_where(side != sign, heights)
        sheet.ax.contour(*axes, part, levels, colors=colour, linewidths=0.8, zorder=1.5)


def _points(
    sheet: Sheet,
    sample: Sample,
    names: Sequence[str],
    spans: Sequence[Span],
    tie_colour: str | None,
    colour: str,
) -> None:
    """A censored pair is an arrowhead, which points to where the pair lies."""
    ax, weights, tops = sheet.ax, sample.counts[0], np.array([span[1] for span in spans])
    lower, upper, places = np.maximum(sample.lower[0], 0), sample.upper[0], sample.midpoints[0]
    censored, far = upper == np.inf, (places > tops).any(axis=1)
    tied = sample.exact[0].all(axis=1) & (lower[:, 0] == lower[:, 1]) & bool(tie_colour) & ~far
    first, second = censored[:, 0] & ~far, censored[:, 1] & ~far
    hollow = {"facecolors": "none", "edgecolors": colour, "linewidths": 0.6, "alpha": 0.8}
    ties = f"ties: {weights[tied].sum():g} of {weights.sum():g}"
    kinds: list[tuple[Array, str, Style]] = [
        (~(first | second | tied | far), "pairs", {"marker": "o", "color": colour, "lw": 0}),
        (first & ~second, f"{names[0]} censored", {"marker": ">", **hollow}),
        (second & ~first, f"{names[1]} censored", {"marker": "^", **hollow}),
        (first & second, "both censored", {"marker": [(1, 1), (-1, 0), (0, -1), (1, 1)], **hollow}),
        (tied, ties, {"marker": "o", "color": tie_colour, "lw": 0}),
        (far, f"{weights[far].sum():g} beyond the axes", {"marker": "x", "color": colour}),
    ]
    shown = np.random.default_rng(0).permutation(len(places)) < _MOST_POINTS
    groups, lengths = [], np.ptp(spans, axis=1)
    for rows, label, look in kinds:
        if (rows := rows & (shown | far)).any():
            # Arrowheads that would run together into a bar are joined.
            own = np.minimum(places[rows], tops)
            cells = np.round(own / lengths * _MOST_ARROWS) if "edgecolors" in look else own
            spot = np.unique(cells, axis=0, return_inverse=True)[1].ravel()
            counts = np.bincount(spot, weights[rows])
            spots = np.transpose([np.bincount(spot, weights[rows] * x) / counts for x in own.T])
            groups.append((spots, counts, label, look))
    # Rows that coincide make a larger mark, whose area grows as the root of their number.
    least = min(counts.min() for _, counts, _, _ in groups)
    most = max(counts.max() for _, counts, _, _ in groups)
    unit = min(16 if len(places) < 500 else 6, 150 / np.sqrt(most / least))
    for spots, counts, label, look in groups:
        sizes = unit * np.sqrt(counts / least) * (1.4 if "edgecolors" in look else 1)
        clip = "beyond" not in label
        ax.scatter(spots[:, 0], spots[:, 1], sizes, label=label, zorder=2.5, clip_on=clip, **look)
    look = {"color": colour, "alpha": 0.2, "linewidth": 0.6, "label": "intervals"}
    for i in (0, 1) if sample.resolution is None else ():
        if (rows := sample.bracketed[0, :, i] & shown).any():
            draw = ax.vlines if i else ax.hlines
            draw(places[rows, 1 - i], lower[rows, i], upper[rows, i], **look)


def _of_components(sample: Sample, chosen: list[int]) -> Sample:
    bounds = sample.lower[..., chosen], sample.upper[..., chosen]
    return Sample(*bounds, sample.weights, resolution=sample.resolution)


def _span(sample: Sample, i: int) -> Span:
    times = sample.midpoints[0, :, i]
    low, high = times.min(), reach(times, sample.counts[0])
    room = 0.06 * (high - low or high or 1)
    return (0.0 if low <= 2 * (high - low) else low - 3 * room), high + room


@quiet
def contour(
    result: FitResult | FrozenDensity,
    *,
    components: tuple[int, int] = (0, 1),
    at: object = None,
    label: Labels = None,
    ax: Axes | None = None,
) -> Axes:
    """Pairs over the contours of their density. Ties, which have their own density, stand apart.

    A censored pair is an arrowhead that points to where the pair lies, and an interval is a line
    through its middle. Rows that coincide make a larger mark. Of very many rows, 2000 are shown.

    Parameters
    ----------
    result : FitResult or frozen joint law
    components : pair of int
        Those on the horizontal and the vertical axis.
    at, label, ax
        As in `survival`. Without `at`, a regression shows the average of its rows' densities.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.bivariate_gen_exponential, lx.datasets.uefa().data)
    >>> lx.plot.contour(result).get_legend_handles_labels()[1][:3]
    ['pairs', 'ties: 14 of 37', 'tie line: probability 0.38']
    """
    problem = result._problem if isinstance(result, FitResult) else None
    if problem is None and not isinstance(result, FrozenDensity):
        raise TypeError(f"A contour plot needs a fit to pairs or a joint law, not {result!r}.")
    dimension = (
        result.dim if isinstance(result, FrozenDensity) else result._problem.sample.dimension
    )
    if problem is not None and dimension < 2:
        raise ValueError(
            f"A contour plot needs pairs, and {problem.blueprint.name} has 1 component."
        )
    if np.shape(components) != (2,) or components[0] == components[1]:
        raise ValueError(f"components must be two different indexes, not {components!r}.")
    chosen = [check_component(i, dimension) for i in components]
    check_at(at, [result])
    surfaces = _surfaces(result, at)
    labels, sheet = relabelled([surface.label for surface in surfaces], label), Sheet(ax)
    names = [column_name(problem.labels if problem else None, i, dimension) for i in chosen]
    if problem is None:
        margins = [subjects_of(result, i, None, None, None)[0] for i in chosen]
        discrete, spans = margins[0].discrete, [margin.window for margin in margins]
    else:
        sample, discrete = _of_components(sample_of(problem), chosen), problem.blueprint.discrete
        spans = [_span(sample, i) for i in (0, 1)]
    spans = [sheet.span(span, axis) for axis, span in enumerate(spans)]

    alone, styles = len(surfaces) == 1, sheet.styles(len(surfaces) + 1)
    for surface, name, style in zip(surfaces, labels, styles):
        if chosen != list(range(dimension)):
            surface = surface._replace(laws=[law.select(chosen) for law in surface.laws])
        chance = float(surface.mean(lambda law: float(np.squeeze(law.prob_tie()))))
        ties = chance > 0 or (problem is not None and problem.blueprint.ties)
        tie_colour = (styles[-1] if alone else style)["color"] if ties else None
        _contours(sheet, surface, spans, discrete, ties, style["color"])
        if surface.rows is not None:
            rows = sample.take(surface.rows[None])
            mark = _MARK + "".join(Observed.of(rows, i, None).key for i in (0, 1))
            if not marked(sheet.ax, mark):
                colour = DATA if alone and not marked(sheet.ax, _MARK) else style["color"]
                _points(sheet, rows, names, spans, tie_colour, colour)
                sheet.ax.collections[-1].set_gid(mark)
        if ties:
            ends, text = hull(spans), f"tie line: probability {chance:.2f}"
            sheet.ax.plot(ends, ends, color=tie_colour, linewidth=0.8, zorder=1.5, label=text)
        sheet.curve(np.empty(0), np.empty(0), name, linewidth=0.8, **style)
    return sheet.finish(names[0], names[1], spans[0], spans[1])
