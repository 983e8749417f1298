"""Incomplete gamma functions and exponential integrals in scaled forms."""

import numpy as np
from scipy import special

from .arrays import Array, Real, on_subset, patched
from .logspace import log1p_gap

_UNDERFLOW = 1e-200
_TWO_TERMS = 1e-6  # below this, two terms of log Γ(1 + a) are right to 1e-12


def log_gamma_kernel(a: Real, x: Real, log_x: Real) -> Array:
    """log(xᵃ e⁻ˣ / Γ(a)), by Stirling's series where the plain terms would cancel."""

    def stirling() -> Array:
        r = np.divide(1.0, a)
        s = r * r
        remainder = r * (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188))))
        return 0.5 * np.log(a / (2 * np.pi)) - remainder - a * log1p_gap((x - a) * r)

    return patched(a * log_x - x - special.gammaln(a), (a > 20) & (x > 0.01 * a), stirling)


def _legendre_fraction(a: Array, x: Array) -> Array:
    """eˣ x⁻ᵃ Γ(a, x) for x well above a, by Legendre's continued fraction."""
    tail = np.zeros_like(x)
    for n in range(60, 0, -1):
        tail = n * (n - a) / (x - a + (2 * n + 1) - tail)
    return 1 / (x - a + 1 - tail)


def log_scaled_upper_gamma(a: Real, x: Real, log_x: Real) -> Array:
    """log(eˣ x⁻ᵃ Γ(a, x)): the regularised upper function over `log_gamma_kernel`."""
    # Where x underflows, P(a, x) is its first term, which need not be small.
    plain: Array = np.asarray(special.gammaincc(a, x))
    upper = patched(plain, x < _UNDERFLOW, lambda: -np.expm1(a * log_x - _log_factorial(a)))
    direct = np.log(upper) - log_gamma_kernel(a, x, log_x)
    direct = on_subset(
        direct, x > a + 4 * np.sqrt(a) + 10, lambda a, x: np.log(_legendre_fraction(a, x)), a, x
    )
    return patched(direct, np.isinf(x), lambda: -log_x)


def _log_factorial(a: Real) -> Array:
    """log Γ(1 + a), keeping the digits of a tiny a."""
    return np.where(
        a < _TWO_TERMS, a * (a * np.pi**2 / 12 - np.euler_gamma), special.gammaln(1 + a)
    )


def log_scaled_lower_gamma(a: Real, x: Real, log_x: Real) -> Array:
    """log(eˣ x⁻ᵃ γ(a, x)): the regularised lower function over `log_gamma_kernel`."""
    lower = special.gammainc(a, x)
    return on_subset(
        np.log(lower) - log_gamma_kernel(a, x, log_x),
        (lower < _UNDERFLOW) | (x < 0.6 * a),
        lambda a, x: np.log(special.hyp1f1(1, a + 1, x) / a),
        a,
        x,
    )


def coupled_exponential_integrals(c: Real) -> tuple[Array, Array, Array]:
    """m₀₀, m₁₀ = m₀₁ and m₁₁, where mᵢⱼ = ∬ sⁱ tʲ exp(−s − t − cst) over s, t > 0.

    m₀₀ is z eᶻ E₁(z) at z = 1/c. The others are differences that cancel as c → 0; there they are
    read off the tails of E₁'s continued fraction.
    """
    c = np.asarray(c, dtype=float)
    m00, m10, m11 = np.empty((3, *c.shape, 1))  # the last axis keeps scalars assignable
    weak = c < 0.05
    small, large = c[weak][:, None], c[~weak][:, None]
    tail = np.ones_like(small)
    for n in range(11, 1, -1):
        tail = 1 + n * small / (1 + n * small / tail)
    first = 1 + small / tail
    m00[weak] = 1 / (1 + small / first)
    m10[weak] = m00[weak] / first
    m11[weak] = m10[weak] / tail
    m00[~weak] = np.exp(1 / large) * special.exp1(1 / large) / large
    m10[~weak] = (1 - m00[~weak]) / large
    m11[~weak] = (m00[~weak] - m10[~weak]) / large
    return m00[..., 0], m10[..., 0], m11[..., 0]
