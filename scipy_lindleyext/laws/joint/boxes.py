"""The likelihood of a segment or a rectangle under any continuous pair."""

from collections.abc import Sequence

import numpy as np

from ...numerics.arrays import Array, patched
from ..intervals import log_integral, log_width
from ..points import LOWER, UPPER, Argument, Side, oriented
from ..selection import Selection, axes_of, refined, stacked
from .base import PairPoint, PairPrimitives, Site
from .ends import log_step, tails


def placed(i: int, own: Argument, other: Argument) -> list[Argument]:
    """The site with `own` as component i."""
    return [other, own] if i else [own, other]


def with_ends(log_orthant: Array, point: PairPoint, x: Site, side: Side) -> Array:
    """An orthant's log probability, mended where x holds 0 or ∞."""
    never, always = (-np.inf, np.inf) if side is LOWER else (np.inf, -np.inf)
    whole = [value.log == always for value in x]
    value = patched(log_orthant, whole[0], lambda: oriented(point.margin(1), side).log_cdf)
    value = patched(value, whole[1], lambda: oriented(point.margin(0), side).log_cdf)
    value = patched(value, whole[0] & whole[1], lambda: 0.0)
    return patched(value, (x[0].log == never) | (x[1].log == never), lambda: -np.inf)


def log_segment(pair: PairPrimitives, i: int, x: Argument, low: Argument, high: Argument) -> Array:
    """The log density in log x of component i, with the other in (low, high]."""

    def by_quadrature(take: Selection) -> Array:
        law, given = take(pair), take(x)
        start, end = take.full(low.value), take.full(high.value)

        def log_density(part: Selection, y: Argument) -> Array:
            return part(law).at(placed(i, part(given), y)).log_pdf() + y.log

        value = log_integral(log_density, start, end, [given.value] * pair.ties)
        if pair.ties:
            holds_atom = (start < given.value) & (given.value <= end)
            atom = np.where(holds_atom, law.at([given, given]).log_pdf(), -np.inf)
            value = np.logaddexp(value, atom)
        return value + given.log

    ends = stacked(low, high, axes_of(pair, x, low, high))
    point = pair.at(placed(i, x, ends))
    share, cancels = log_step(*tails(point.conditional(1 - i), ends))
    return refined(point.margin(i).log_density + share, cancels, by_quadrature)


def log_rectangle(pair: PairPrimitives, lower: Site, upper: Site) -> Array:
    """By inclusion and exclusion, or where that cancels by integrating segments."""
    value = _from_corners(pair, lower, upper, UPPER)
    value = refined(
        value,
        np.isnan(value) & ((lower[0].value == 0) | (lower[1].value == 0)),
        lambda take: _from_corners(take(pair), take(upper), take(lower), LOWER),
    )
    return _swept(pair, lower, upper, value)


def _swept(pair: PairPrimitives, lower: Site, upper: Site, known: Array) -> Array:
    """The rectangles that are NaN in `known`, as integrals along their narrower side."""
    widths = [log_width(low.value, high.value) for low, high in zip(lower, upper)]
    along_first = (widths[0] <= widths[1]) & ((lower[0].value > 0) | (upper[0].value < np.inf))
    for i, chosen in enumerate((along_first, ~along_first)):

        def swept(take: Selection, i: int = i) -> Array:
            law, low, high = take(pair), take(lower[1 - i]), take(upper[1 - i])

            def log_density(part: Selection, x: Argument) -> Array:
                ends = placed(i, x, part(low)), placed(i, x, part(high))
                return part(law).log_box(*ends, (i == 0, i == 1)) + x.log

            kinks = [low.value, high.value] * pair.ties
            return log_integral(
                log_density, take.full(lower[i].value), take.full(upper[i].value), kinks
            )

        known = refined(known, np.isnan(known) & chosen, swept)
    return known


def _from_corners(
    pair: PairPrimitives, outer: Sequence[Argument], inner: Sequence[Argument], side: Side
) -> Array:
    """From the orthants on `side`, of which that at `outer` holds the rest. NaN if they cancel."""
    axes = axes_of(pair, outer, inner)
    corners = [stacked(outer[i], inner[i], axes + i) for i in (0, 1)]
    point = pair.at(corners)
    (whole, first), (second, both) = with_ends(point.log_orthant(side), point, corners, side)
    share = -np.expm1(first - whole) - (np.exp(second - whole) - np.exp(both - whole))
    # Rounding grows with the logs. Where they are small, 12 digits are kept at this least share.
    least = np.clip(-whole, 2, 256) / 4096
    value = whole + np.log(np.where(share > least, share, np.nan))
    return np.where(whole == -np.inf, whole, value)
