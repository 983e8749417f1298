"""Logs of ratios that are 0/0 at one point, where they take their limits."""

import numpy as np
from scipy import special

from .arrays import Array, Real
from .logspace import log1mexp, log_log1p

NEGLIGIBLE = -40.0  # e^-40 vanishes beside 1


def log_damping(x: Real) -> Array:
    """log((1 − e⁻ˣ)/x), which is 0 at 0."""
    return np.log(special.exprel(-x))


def log_saturation_over(log_x: Real, k: Real) -> Array:
    """log((1 − e⁻ᵏˣ)/k), which is log x at k = 0."""
    log_k = np.log(k)
    return np.where(log_x + log_k > NEGLIGIBLE, log1mexp(-k * np.exp(log_x)) - log_k, log_x)


def log_log1p_over(log_x: Real, k: Real) -> Array:
    """log(log(1 + kx)/k), which is log x at k = 0."""
    log_k = np.log(k)
    product = log_x + log_k
    return np.where(product > NEGLIGIBLE, np.log(np.logaddexp(0, product)) - log_k, log_x)


def log_log1p_elasticity(log_x: Real) -> Array:
    """log(d log log(1 + x)/d log x)."""
    log_x = np.maximum(log_x, NEGLIGIBLE)
    return special.log_expit(log_x) - log_log1p(log_x)
