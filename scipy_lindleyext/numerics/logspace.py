"""Arithmetic on logarithms that survives underflow of the numbers themselves."""

import functools
import math
from collections.abc import Iterable

import numpy as np

from .arrays import Array, Real, patched

LOG_HALF = math.log(0.5)
TINY = 1e-290  # below this, products turn subnormal and lose digits
LOG_NEGLIGIBLE = -40.0  # e^-40 vanishes beside 1
_LONG = 2000  # elements, from which their cost outweighs that of a few more calls
_NEAR_ZERO = -0.125  # below this, subtracting eˣ from 1 loses under three bits


def complement(x: Real, exp_x: Array) -> Array:
    """1 − eˣ for x ≤ 0, given eˣ. Only the elements near 0 pay for expm1."""
    if not exp_x.ndim:
        return -np.expm1(x) if x > _NEAR_ZERO else 1 - exp_x
    rest, near = 1 - exp_x, np.greater(x, _NEAR_ZERO).ravel().nonzero()[0]
    if near.size:
        rest.put(near, -np.expm1(np.take(x, near)))
    return rest


def log1mexp(x: Real) -> Array:
    """log(1 − eˣ) for x ≤ 0. What rounding drops from 1 − eˣ is put back, as log1p is slow."""
    exp_x = np.exp(x)
    rest = complement(x, exp_x)
    return -((exp_x - (1 - rest)) - np.log(rest))


def log1p(v: Real) -> Array:
    """`numpy.log1p` of finite numbers. Without AVX-512, this is twice as fast on long arrays."""
    if type(v) is not np.ndarray or v.size < _LONG:
        return np.log1p(v)
    total = 1 + v
    dropped = v - (total - 1)  # by the rounding of the total
    dropped /= np.maximum(total, TINY)
    dropped += np.log(total)
    return dropped


def log_add(a: Real, b: Real) -> Array:
    """`numpy.logaddexp`, at under half its cost on long arrays, and more on short ones."""
    larger = np.maximum(a, b)
    ratio = np.exp(np.fmin(np.minimum(a, b) - larger, 0.0))
    total = 1 + ratio
    return larger + (np.log(total) + (ratio - (total - 1)) / total)


def log_sum(terms: Iterable[Real]) -> Array:
    """log Σ exp(term), for terms that broadcast together."""
    return np.asarray(functools.reduce(np.logaddexp, terms))


def log_difference(larger: Real, smaller: Real) -> Array:
    """log(e^larger − e^smaller); −∞ where rounding has reversed the order or both are −∞."""
    return larger + log1mexp(np.fmin(smaller - larger, 0.0))


def log_log1p(log_x: Real) -> Array:
    """log log(1 + x)."""
    return np.where(log_x < LOG_NEGLIGIBLE, log_x, np.log(log_add(0.0, log_x)))


def log_saturation(log_x: Real) -> Array:
    """log(1 − e⁻ˣ)."""
    return patched(log1mexp(-np.exp(log_x)), log_x < LOG_NEGLIGIBLE, lambda: log_x)


def log_expm1(log_x: Real) -> Array:
    """log(eˣ − 1)."""
    return np.exp(log_x) + log_saturation(log_x)


def times(weight: Real, value: Real) -> Array:
    """weight × value, where a zero weight cancels even an infinite value."""
    return patched(weight * value, weight == 0, lambda: 0.0)


def log1p_gap(v: Real) -> Array:
    """v − log(1 + v), without cancellation near 0."""

    def series() -> Array:
        s = np.divide(v, 2 + v)  # log(1 + v) = 2 artanh s
        q = s * s
        tail = 2 / 3 + q * (2 / 5 + q * (2 / 7 + q * (2 / 9 + q * (2 / 11 + q * (2 / 13)))))
        return s * (v - q * tail)

    return patched(v - log1p(np.fmin(v, 1e300)), np.abs(v) < 0.1, series)
