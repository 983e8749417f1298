"""The probability of an interval, without the cancellation of a difference."""

import math
from typing import Any, Protocol

import numpy as np

from ..numerics.arrays import Array, Real, any_true, patched
from ..numerics.logspace import log_difference, log_sum
from ..numerics.quadrature import tanh_sinh_nodes
from .points import Argument, ExplicitPoint, Level, Point

# A difference loses these factors of its precision before a quadrature rule replaces it.
_LOSS_FOR_LOBATTO = 1e3
_LOSS_FOR_TANH_SINH = 1e4
_SMALL_SHARE = 0.02  # of the tail; for more, a difference is as well conditioned as the density
_SETTLED = 1e-8  # between two rules, the finer of which then has about the square of this error
_LOBATTO_OFFSET = math.sqrt(3 / 7) / 2
_REACH = 3.75  # of the tanh-sinh rule, whose outermost nodes then lie e⁻⁴² from the ends
_FINEST_STEP = 2.0**-8


class Law(Protocol):
    def at(self, x: Argument) -> Point: ...


def log_interval(law: Any, low: Real, high: Real, width: Real | None = None) -> Array:
    return law.log_mass(low, high, width)


def log_survival(law: Law, start: Argument, end: Argument) -> Array:
    return law.at(end).log_sf - level_from_zero(law.at(start), start.value).log_sf


def level_from_zero(point: Point, x: Real) -> Level:
    """The level of `point`, which need not be defined where x is 0."""
    return ExplicitPoint(
        log_cdf=patched(point.log_cdf, x == 0, lambda: -np.inf),
        log_sf=patched(point.log_sf, x == 0, lambda: 0.0),
    )


def log_mass(law: Law, low: Real, high: Real, width: Real) -> Array:
    """The difference of the smaller tails, or where they nearly agree, an integral over log x.

    They agree where the interval is narrow, or lies in a valley of the density.
    """
    start, end = law.at(Argument(low)), law.at(Argument(high))
    before = level_from_zero(start, low)
    lower = end.log_cdf < before.log_sf
    larger = np.where(lower, end.log_cdf, before.log_sf)
    smaller = np.where(lower, before.log_cdf, end.log_sf)
    value = log_difference(larger, smaller)

    share, stretch = np.abs(larger - smaller), np.divide(width, low)
    # The rounding of the logs, and that of x within the law, against the sizes of their changes.
    loss = np.fmax(-larger / share, 1 / stretch)
    cancels = (share < _SMALL_SHARE) & (loss > _LOSS_FOR_LOBATTO) & (stretch < np.inf)
    if not any_true(cancels):
        return value
    span = np.log1p(stretch)
    quick, rough = _lobatto(law, low, span, start, end)
    value = np.where(cancels & ~rough, quick, value)
    hard = cancels & rough & (loss > _LOSS_FOR_TANH_SINH)
    return patched(value, hard, lambda: _tanh_sinh(law, low, span, hard))


def _log_density(law: Law, low: Real, distance: Real) -> Array:
    return law.at(Argument(low + low * np.expm1(distance))).log_density


def _differ(log_fine: Array, log_coarse: Array) -> Array:
    """Whether two rules disagree by more than the rounding of their logs."""
    return np.abs(log_fine - log_coarse) > _SETTLED + 1e-12 * np.abs(log_fine)


def _lobatto(law: Law, low: Real, span: Array, start: Point, end: Point) -> tuple[Array, Array]:
    """Lobatto's five-point rule, and where Simpson's, on three of its nodes, disagrees with it."""
    left, middle, right = (
        _log_density(law, low, (0.5 + side * _LOBATTO_OFFSET) * span) for side in (-1, 0, 1)
    )
    peak = np.maximum(np.maximum(start.log_density, end.log_density), np.maximum(middle, -1e308))
    ends = np.exp(start.log_density - peak) + np.exp(end.log_density - peak)
    centre, inner = np.exp(middle - peak), np.exp(left - peak) + np.exp(right - peak)
    lobatto = peak + np.log((9 * ends + 49 * inner + 64 * centre) / 180)
    simpson = peak + np.log((ends + 4 * centre) / 6)
    return lobatto + np.log(span), _differ(lobatto, simpson) | (lobatto == np.inf)


def _tanh_sinh(law: Law, low: Real, span: Array, wanted: Array) -> Array:
    """The rule whose nodes crowd at the ends, where the mass of an interval in a valley lies.

    It takes a node at a time, since the arguments may fill the memory as they are.
    """

    def log_total(first: float, step: float) -> Array:
        nodes = tanh_sinh_nodes(first, -first, step, 0)
        return log_sum(
            log_weight + _log_density(law, low, math.exp(log_u) * span)
            for log_u, log_weight in zip(nodes.log_u, nodes.log_weight)
        )

    step = 0.25
    total = log_total(-_REACH, step)
    while step > _FINEST_STEP:
        midpoints = log_total(step / 2 - _REACH, step)
        coarse, total, step = total, np.logaddexp(total, midpoints) - math.log(2), step / 2
        if not any_true(wanted & _differ(total, coarse)):
            break
    return total + np.log(span)
