"""Formulas of scipy's families, restated where scipy's cancel, underflow or hang during a fit."""

import math

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, on_subset
from ...numerics.beta import log_beta_kernel
from ...numerics.logspace import log1mexp, log_difference
from ...numerics.special import log_gamma_kernel
from ..law import LOG_UNDERFLOW
from .integrated import Formulas


def _genexpon_log_sf(x: Real, a: Real, b: Real, c: Real) -> Array:
    t = np.multiply(c, x)
    # The mean of 1 − e⁻ˢ over 0 < s < t, by its series where the difference would cancel.
    series = t * np.polyval([(-1) ** j / math.factorial(j + 2) for j in range(6, -1, -1)], t)
    return -x * (a + b * np.where(t < 0.02, series, 1 + np.expm1(-t) / t))


def _genexpon_log_pdf(x: Real, a: Real, b: Real, c: Real) -> Array:
    return np.log(a - b * np.expm1(-c * x)) + _genexpon_log_sf(x, a, b, c)


def _genexpon_log_tails(x: Real, *shapes: Real) -> Array:
    log_sf = _genexpon_log_sf(x, *shapes)
    return np.stack([log1mexp(log_sf), log_sf])


def _log_tilted_normal(z: Array, tilt: Real) -> Array:
    """log φ(z) R(tilt − z), where R is Mills' ratio."""
    y = tilt - z
    scaled = np.log(special.erfcx(y * math.sqrt(0.5)) / 2) - z * z / 2
    return np.where(y > 0, scaled, special.log_ndtr(-y) + tilt * (tilt / 2 - z))


def _double_pareto_log_pdf(x: Real, u: Real, s: Real, a: Real, b: Real) -> Array:
    """Reed and Jorgensen (2004), Communications in Statistics 33, 1733–1753."""
    z = (np.log(x) - u) / s
    both = np.logaddexp(_log_tilted_normal(z, a * s), _log_tilted_normal(-z, b * s))
    return both - np.log(1 / a + 1 / b) - np.log(x)


def _double_pareto_log_tails(x: Real, u: Real, s: Real, a: Real, b: Real) -> Array:
    z = (np.log(x) - u) / s
    up = _log_tilted_normal(z, a * s) - np.log1p(a / b)
    down = _log_tilted_normal(-z, b * s) - np.log1p(b / a)
    log_cdf = np.logaddexp(log_difference(special.log_ndtr(z), up), down)
    return np.stack([log_cdf, np.logaddexp(log_difference(special.log_ndtr(-z), down), up)])


def _kolmogorov_log_pdf(x: Array) -> Array:
    """By the theta series that converges at once on each side of 1, less its first exponential."""
    first = np.pi**2 / (8 * x * x)
    low = sum((2 * j * j * first - 1) * np.exp((1 - j * j) * first) for j in (1, 3, 5, 7))
    high = sum(-((-1) ** k) * k * k * np.exp(2 * (1 - k * k) * x * x) for k in range(1, 6))
    below = np.log(math.sqrt(2 * np.pi) * low) - 2 * np.log(x) - first
    return np.where(x < 1, below, np.log(8 * x * high) - 2 * x * x)


def _rice_log_pdf(x: Real, b: Real) -> Array:
    return np.log(x * special.i0e(x * b)) - (x - b) ** 2 / 2


def _log_beta_kernel(a: Real, b: Real, logit: Array) -> Array:
    return log_beta_kernel(a, b, special.log_expit(logit), special.log_expit(-logit))


_FEW_TERMS = 40  # a Poisson mixture that peaks beyond this term has nothing left at its first


def _noncentral_f_log_pdf(x: Real, dfn: Real, dfd: Real, nc: Real) -> Array:
    """A Poisson mixture of beta laws, at a cost that does not grow with the parameters."""
    a, b, mean, logit = dfn / 2, dfd / 2, nc / 2, np.log(x) + np.log(dfn) - np.log(dfd)
    z = mean * special.expit(logit)  # term j + 1 is z (a + b + j)/((j + 1)(a + j)) times term j
    gap, product = (z - a) / 2, np.sqrt(z) * np.sqrt(a + b)
    radical = np.hypot(gap, product)
    peak = np.where(gap > 0, gap + radical, product * (product / (radical - gap)))

    def term_by_term(a: Array, b: Array, mean: Array, logit: Array, peak: Array) -> Array:
        z, later = mean * special.expit(logit), np.ones_like(peak)
        for j in range(int(peak.max() + 10 * math.sqrt(peak.max())) + 12, 0, -1):
            later = 1 + later * (z / (j + 1) * (1 + b / (a + j)))
        series = np.logaddexp(0, np.log(later * z) + np.log(a + b) - np.log(a))
        return _log_beta_kernel(a, b, logit) - mean + series

    def in_strides(a: Array, b: Array, mean: Array, logit: Array, peak: Array) -> Array:
        # The terms are a smooth bell, so the trapezoidal rule at about its width gives their sum.
        stride = 0.55 * np.sqrt(peak)
        j = np.maximum(peak + stride * np.arange(-15, 20)[:, None], 0)
        terms = log_gamma_kernel(j + 1, mean, np.log(mean)) + _log_beta_kernel(a + j, b, logit)
        return np.logaddexp.reduce(terms) + np.log(stride / mean)

    value = np.full(np.shape(peak), np.nan)
    value = on_subset(value, peak <= _FEW_TERMS, term_by_term, a, b, mean, logit, peak)
    return on_subset(value, peak > _FEW_TERMS, in_strides, a, b, mean, logit, peak) - np.log(x)


def _exact() -> tuple[float, float]:
    return LOG_UNDERFLOW, LOG_UNDERFLOW


RESTATED = {
    "genexpon": Formulas(_genexpon_log_pdf, _genexpon_log_tails, _exact),
    "dpareto_lognorm": Formulas(_double_pareto_log_pdf, _double_pareto_log_tails, _exact),
    "kstwobign": Formulas(_kolmogorov_log_pdf),
    "ncf": Formulas(_noncentral_f_log_pdf),
    "rice": Formulas(_rice_log_pdf),
}
