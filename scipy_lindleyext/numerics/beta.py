"""The regularised incomplete beta function I(x; a, b), from log x and log y, with y = 1 − x."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .arrays import Array, Real, any_true, on_subset, patched
from .logspace import LOG_HALF, LOG_NEGLIGIBLE, TINY, log1mexp, log1p_gap
from .quadrature import gauss_panels
from .special import log_gamma_kernel

_LOG_TINY = math.log(TINY)
_DEEP = math.log(1e-50)  # this far into a tail, a few terms of the continued fraction are exact
_FRACTION_TERMS = 16
_NEARLY_ONE = 0.99  # below this, a complement by subtraction loses at most two digits
_LARGE = 1e4  # with both shapes beyond this the logit is nearly normal, and scipy's I loses digits
# Rounding x moves it by 1e-16 √shape standard deviations, so past this six digits are not left.
_UNRESOLVED = 1e20


class BetaTails(NamedTuple):
    """log I and log(1 − I), and the logs of the kernel's ratios to each."""

    log_lower: Array
    log_upper: Array
    log_lower_rate: Array
    log_upper_rate: Array


def log_beta_kernel(a: Real, b: Real, log_x: Real, log_y: Real) -> Array:
    """log(xᵃ yᵇ/B(a, b)), as gamma kernels, which do not cancel for large shapes (Loader, 2000)."""
    total = a + b
    log_total = np.log(total)
    first = log_gamma_kernel(a, total * np.exp(log_x), log_total + log_x)
    second = log_gamma_kernel(b, total * np.exp(log_y), log_total + log_y)
    value = first + second - log_gamma_kernel(total, total, log_total)
    return patched(value, np.minimum(a, b) > _UNRESOLVED, lambda: np.nan)


def _log_fraction(a: Array, b: Array, log_x: Array, log_y: Array) -> Array:
    """log(kernel/I) for x well below the mean, after DiDonato and Morris (1992)."""
    x, y = np.exp(log_x), np.exp(log_y)
    shortfall = a * y - b * x + 1
    tail = np.zeros_like(x)
    for m in range(_FRACTION_TERMS, 0, -1):
        span = a + (2 * m - 1)
        shared = m * (b - m) * x / span
        denominator = m + shared + (a + m) / (span + 2) * (shortfall + m * (1 + y))
        tail = shared * ((a + (m - 1)) / span) * ((a + b + (m - 1)) * x / (denominator + tail))
    return np.log(a / (a + 1) * shortfall + tail)


def _log_nearly_normal(a: Array, b: Array, log_x: Array) -> Array:
    """log(tail/kernel) for the tail that leads away from the mean, with x ≤ ½ and large shapes.

    The kernel is the density of the logit. Its fall is written in terms that do not cancel, and
    integrated as far as a normal density with the same slope and curvature would matter.
    """
    x, total = np.exp(log_x), a + b
    slope, curvature = a - total * x, total * x * (1 - x)
    depth = -LOG_NEGLIGIBLE
    reach = 2 * depth / (np.abs(slope) + np.hypot(slope, np.sqrt(2 * depth * curvature)))
    nodes, weights = gauss_panels(32, 0)
    step = np.where(slope > 0, -reach, reach) * nodes
    growth = np.expm1(step)
    fall = slope * step - total * (x * log1p_gap(growth) - log1p_gap(x * growth))
    return np.log(reach * (weights * np.exp(fall)).sum(axis=0))


def _log_tails_below_half(a: Array, b: Array, log_x: Array) -> tuple[Array, Array]:
    """Where x underflows, I is continued as the power xᵃ."""
    x = np.exp(np.maximum(log_x, _LOG_TINY))
    lower = special.betainc(a, b, x)
    log_lower = np.log(lower)
    upper = on_subset(1 - lower, lower > _NEARLY_ONE, special.betaincc, a, b, x)
    log_lower = np.where(lower > _NEARLY_ONE, np.log1p(-upper), log_lower)
    log_lower = log_lower + a * np.minimum(log_x - _LOG_TINY, 0)
    return log_lower, np.where(log_lower > -TINY, np.log(upper), log1mexp(log_lower))


def beta_tails(a: Real, b: Real, log_x: Real, log_y: Real) -> BetaTails:
    """Both tails, each with full relative accuracy, also where it underflows."""
    swapped = log_x > LOG_HALF
    log_kernel = log_beta_kernel(a, b, log_x, log_y)
    p, q, log_u = np.where(swapped, b, a), np.where(swapped, a, b), np.where(swapped, log_y, log_x)
    large = np.minimum(a, b) > _LARGE
    near, far = _log_tails_below_half(np.where(large, 1.0, p), np.where(large, 1.0, q), log_u)
    if any_true(large):
        outer = log_kernel + on_subset(near, large, _log_nearly_normal, p, q, log_u)
        tails, short = np.array([outer, log1mexp(outer)]), p > (p + q) * np.exp(log_u)
        near, far = np.where(large, np.where(short, tails, tails[::-1]), [near, far])
    below_mean = log_x - log_y < np.log(a + 1) - np.log(b + 1)

    def completed(log_tail: Array, converges: Array, *arguments: Real) -> tuple[Array, Array]:
        deep = ~(log_tail > _DEEP) & converges
        log_rate = on_subset(log_kernel - log_tail, deep, _log_fraction, *arguments)
        return np.where(deep, log_kernel - log_rate, log_tail), log_rate

    lower, lower_rate = completed(np.where(swapped, far, near), below_mean, a, b, log_x, log_y)
    upper, upper_rate = completed(
        np.where(swapped, near, far), np.logical_not(below_mean), b, a, log_y, log_x
    )
    return BetaTails(
        np.where(upper < _DEEP, -np.exp(upper), lower),
        np.where(lower < _DEEP, -np.exp(lower), upper),
        lower_rate,
        upper_rate,
    )
