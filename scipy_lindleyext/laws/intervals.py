"""Probabilities and hazards over an interval, without the cancellation of a difference.

Each is first taken as a difference, which is cheap. Where that has lost too many digits, the
density or the hazard is integrated instead, for those elements alone.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from ..numerics.arrays import Array, Real, any_true, patched
from ..numerics.logspace import log_difference, log_saturation
from ..numerics.quadrature import log_integrals
from .points import LOWER, UPPER, Argument, ExplicitPoint, Level, Point, Side, oriented
from .selection import Selection, refined

# A difference below this share of its terms is not used. It keeps 13 digits, so a likelihood stays
# smooth enough to differentiate numerically.
CANCELS = 2.0**-8

_MOST_LOSS = 1e3  # the factor of its precision that the probability of an interval may lose
_SMALL_SHARE = 0.02  # of the tail; for more, a difference is as well conditioned as the density
_LOG_VANISHING = 7.0  # the log of a cumulative hazard past which exp(−H) underflows
_NOISY = -1e5  # a log S beyond which a hazard found by differences has lost all but six digits
_SWAMPED = -1e9  # a log S whose rounding is 1e-7


class Pointwise(Protocol):
    """All that this module asks of a law."""

    @property
    def underflows(self) -> bool: ...

    def at(self, x: Argument) -> Point: ...


def level_from_zero(point: Level, x: Real) -> Level:
    """The level of `point`, which need not be defined where x is 0."""
    if not any_true(origin := np.equal(x, 0)):
        return point
    return ExplicitPoint(
        log_cdf=np.where(origin, -np.inf, point.log_cdf), log_sf=np.where(origin, 0.0, point.log_sf)
    )


def log_width(low: Array, high: Array) -> Array:
    """log(high/low), with all the digits of a narrow interval."""
    return np.where(high < 2 * low, np.log1p((high - low) / low), np.log(high) - np.log(low))


def log_integral(
    log_density: Callable[[Selection, Argument], Array],
    low: Array,
    high: Array,
    kinks: Sequence[Array] = (),
    width: Array | None = None,
) -> Array:
    """log ∫ density d(log x) over flat arrays of intervals, which may start at 0 or end at ∞.

    The density gets the selection of intervals that its columns of x belong to. It may jump at the
    `kinks`, which ascend, and it is never asked for its value at one, or at an end. Without kinks,
    `width` may give the digits that high − low has lost.
    """
    edges = np.array([low, *(np.clip(kink, low, high) for kink in kinks), high])
    piece, interval = np.nonzero(edges[:-1] < edges[1:] if width is None else [width > 0])
    if not interval.size:
        return np.full(low.shape, -np.inf)
    starts, ends = edges[piece, interval], edges[piece + 1, interval]
    origins = np.where(starts > 0, starts, ends)
    widths = log_width(starts, ends) if width is None else np.log1p(width[interval] / starts)
    middles = starts / 2 + ends / 2
    least, most = np.fmin(starts * (1 + 1e-15), middles), np.fmax(ends * (1 - 1e-15), middles)

    def log_integrand(k: Array, u: Array) -> Array:
        shift, log_slope, unbounded = u * widths[k], np.log(widths[k]), np.isinf(widths[k])
        if any_true(unbounded):
            odds = np.where(u < 1, u / (1 - u), 1.0)
            shift = np.where(unbounded, np.where(starts[k] > 0, odds, -odds), shift)
            log_slope = np.where(unbounded, np.where(u < 1, 2 * np.log1p(odds), -np.inf), log_slope)
        log_x = np.log(origins[k]) + shift
        x = np.where(np.abs(shift) < 700, origins[k] * np.exp(shift), np.exp(log_x))
        nodes = Argument(np.clip(x, least[k], most[k]), lambda: log_x)
        value = log_density(Selection(low.shape, (interval[k],)), nodes) + log_slope
        # A law may overflow this far out in an endless tail, where it has no mass left.
        return np.where(np.isnan(value) & unbounded & (np.abs(shift) > 50), -np.inf, value)

    pieces = np.full((len(edges) - 1, len(low)), -np.inf)
    pieces[piece, interval] = log_integrals(log_integrand, np.arange(len(interval)))
    return functools.reduce(np.logaddexp, pieces)


def log_mass(law: Pointwise, low: Real, high: Real, width: Real) -> Array:
    """The difference of the smaller tails, or where they nearly agree, the density's integral.

    They agree where the interval is narrow, or lies in a valley of the density.
    """
    start, end = level_from_zero(law.at(Argument(low)), low), law.at(Argument(high))
    lower = end.log_cdf < start.log_sf
    larger = np.where(lower, end.log_cdf, start.log_sf)
    smaller = np.where(lower, start.log_cdf, end.log_sf)

    def by_quadrature(take: Selection) -> Array:
        chosen = take(law)
        return log_integral(
            lambda part, x: part(chosen).at(x).log_density,
            take.full(low),
            take.full(high),
            width=take.full(width),
        )

    share, stretch = np.abs(larger - smaller), np.divide(width, low)
    # The rounding of the logs, and that of x within the law, against the sizes of their changes.
    loss = np.fmax(-larger / share, 1 / stretch)
    cancels = (share < _SMALL_SHARE) & (loss > _MOST_LOSS) & (stretch < np.inf)
    return refined(log_difference(larger, smaller), cancels, by_quadrature)


def _log_integrated_hazard(
    law: Pointwise, side: Side, first: Argument, second: Argument, take: Selection
) -> Array:
    """The log of the integral of the hazard towards `side`, between two lifetimes."""
    chosen, ends = take(law), (take.full(first.value), take.full(second.value))
    return log_integral(
        lambda part, x: oriented(part(chosen).at(x), side).log_lower_rate,
        np.minimum(*ends),
        np.maximum(*ends),
    )


def precedes(a: Argument, b: Argument, side: Side) -> Array:
    """Whether a is strictly deeper than b in the tail on `side`."""
    return a < b if side is LOWER else b < a


def log_depth_gap(
    law: Pointwise, side: Side, inner: Argument, outer: Argument, log_depths: tuple[Array, Array]
) -> Array:
    """log log(F(outer)/F(inner)), from log(−log F) at each; −∞ unless `inner` precedes `outer`.

    On the upper side, S takes the place of F.
    """
    (deep, shallow), apart = log_depths, precedes(inner, outer, side)
    gap = patched(log_difference(deep, shallow), ~apart, lambda: -np.inf)
    by_quadrature = functools.partial(_log_integrated_hazard, law, side, inner, outer)
    # While exp(−e^gap) is a double, callers need e^gap with a small absolute error too.
    cancels = (deep - shallow < CANCELS) | ((shallow > _LOG_VANISHING) & (gap < _LOG_VANISHING))
    return refined(gap, apart & cancels, by_quadrature)


def log_hazard_between(law: Pointwise, start: Argument, end: Argument, side: Side) -> Array:
    inner, outer = (start, end) if side is LOWER else (end, start)

    def log_depth(x: Argument) -> Array:
        at_end = np.isinf(x.log)
        limit = -x.log if side is LOWER else x.log
        return patched(oriented(law.at(x), side).log_depth, at_end, lambda: limit)

    return log_depth_gap(law, side, inner, outer, (log_depth(inner), log_depth(outer)))


def log_survival(law: Pointwise, start: Argument, end: Argument) -> Array:
    before = level_from_zero(law.at(start), start.value).log_sf
    value = law.at(end).log_sf - before
    if not any_true(deep := before < -1 / CANCELS):
        return value
    # Only the absolute error matters until the result itself is large.
    cancels = deep & (value > CANCELS * before)
    if law.underflows:  # its hazard comes from differences too
        return np.where(cancels & (before < _NOISY), np.nan, value)
    return refined(
        value, cancels, lambda take: -np.exp(_log_integrated_hazard(law, UPPER, start, end, take))
    )


def conditioned(log_joint: Array, log_condition: Array) -> Array:
    """The difference of these, for a law that has no better way; NaN where rounding swamps it."""
    value = log_joint - log_condition
    swamped = (log_condition < _SWAMPED) & (value > CANCELS * log_condition)
    return patched(value, swamped, lambda: np.nan)


def log_mass_from_hazards(law: Pointwise, entry: Real, low: Real, high: Real) -> Array:
    """log P(low < X ≤ high | X > entry), as the chance to reach `low` and then to fail."""
    start = Argument(low)
    failing = log_saturation(log_hazard_between(law, start, Argument(high), UPPER))
    return log_survival(law, Argument(entry), start) + failing
