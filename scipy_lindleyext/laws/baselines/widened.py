"""Gompertz's law and the generalised gamma law, continued past the ends of scipy's parameters."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, any_true, lazy, on_subset, patched
from ...numerics.logspace import log1mexp, times
from ...numerics.special import log_gamma_kernel
from ..law import Law
from ..points import (
    NEVER,
    UPPER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    from_depth,
    oriented,
)
from .hazards import HazardLaw
from .standard import Gamma, GammaPoint, Lognormal

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_LARGE_EXPONENT = 700.0  # its exponential is near the end of the range of a double


@dataclass
class Gompertz(HazardLaw):
    """Hazard rate × exp(shape × x). If the shape is negative, H is bounded by −rate/shape."""

    shape: Real
    rate: Real

    defective = True

    @property
    def final_level(self) -> Level:
        log_bound = np.where(self.shape < 0, np.log(self.rate) - np.log(-self.shape), np.inf)
        return oriented(from_depth(log_bound), UPPER)

    @property
    def tail_index(self) -> Real:
        return np.inf

    @property
    def anchor(self) -> Law:
        """A falling hazard gives way to a constant one, on the time scale of the failures."""
        if not any_true(self.shape < 0):
            return self
        return Gompertz(np.maximum(self.shape, 0.0), self.rate - np.minimum(self.shape, 0.0))

    def cumulative_hazard(self, x: Array) -> Array:
        t = times(self.shape, x)
        far = np.abs(t) > _LARGE_EXPONENT

        def from_logs() -> Array:
            return np.exp(np.log(self.rate) - np.log(np.abs(self.shape)) + np.maximum(t, 0))

        return patched(self.rate * x * special.exprel(t), far, from_logs)

    def inverse_hazard(self, cumulative: Array) -> Array:
        steady = cumulative / self.rate
        y = times(self.shape, steady)
        x = np.where(np.abs(y) < 1e-17, steady, np.log1p(np.maximum(y, -1)) / self.shape)

        def from_logs() -> Array:
            return (np.log(self.shape) + np.log(cumulative) - np.log(self.rate)) / self.shape

        return patched(x, y == np.inf, from_logs)

    def log_upper_rate(self, x: Argument) -> Array:
        return x.log + np.log(self.rate) + times(self.shape, x.value)

    def log_leading_terms(self) -> tuple[Real, Real]:
        return np.log(self.rate), -np.inf

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        """The survivors at any time follow this law, with the hazard then as their rate."""
        return self.level(low).log_sf + self._from(low).level(width).log_cdf

    def log_survival(self, start: Argument, end: Argument) -> Array:
        return -self._from(start.value).cumulative_hazard(end.value - start.value)

    def _from(self, time: Real) -> "Gompertz":
        return Gompertz(self.shape, np.exp(np.log(self.rate) + self.shape * time))

    def quantile(self, level: Level) -> Argument:
        x = super().quantile(level)
        return x.replaced(never, NEVER) if any_true(never := x.value == np.inf) else x


# Within these bounds on |q| and |qz|, the two series below are right to rounding. Outside them,
# the gamma law's own formulas lose under two digits.
_SMALL_Q, _SMALL_TILT = 0.05, 0.2
# The Taylor coefficients of η/(eᵛ − 1), where η²/2 = eᵛ − 1 − v (Temme 1979).
_TEMME = (
    *(1, -1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515),
    *(-571 / 261273600, -281 / 151559100, 163879 / 197522841600, -5221 / 29554024500),
)
_HALF_SQUARE = [1 / math.factorial(n) for n in range(12, 1, -1)]


def _nearly_normal(z: Real, q: Real) -> Array:
    small = np.abs(q) < _SMALL_Q
    return small & (np.abs(times(q, z)) < _SMALL_TILT) if any_true(small) else small


def _half_square(z: Real, q: Real) -> Array:
    """(eᵛ − 1 − v)/q² at v = qz, which is z²/2 at q = 0."""
    v = q * z

    def series(z: Array, v: Array) -> Array:
        return z * z * np.polyval(_HALF_SQUARE, v)

    return on_subset((np.expm1(v) - v) / (q * q), _nearly_normal(z, q), series, z, v)


def _log_peak(q: Real) -> Array:
    """The log density of W at its mode, 0."""
    a = 1 / np.square(q)
    value = np.log(np.abs(q)) + log_gamma_kernel(a, a, np.log(a))
    return patched(value, np.abs(q) < 1e-8, lambda: -_LOG_ROOT_2PI)


def _log_mills_ratio(w: Array, q: Array) -> Array:
    """log(S/f) of a nearly normal W, at the z ≥ 0 whose `_half_square` is w²/2.

    In w, the density is the normal one times Temme's series in η = qw. Each term's integral over
    the tail, divided by that density, follows from an earlier one's by parts.
    """
    earlier, last = math.sqrt(np.pi / 2) * special.erfcx(w * math.sqrt(0.5)), q
    total, power = earlier + _TEMME[1] * last, q
    for n, coefficient in enumerate(_TEMME[2:], 2):
        power = power * (q * w)
        earlier, last = last, power + (n - 1) * q * q * earlier
        total += coefficient * last
    return np.log(total)


class _PrenticePoint(Point):
    """For q > 0 it is a gamma law's point, and for q < 0 that point with its tails exchanged."""

    def __init__(self, z: Array, q: Real, log_sigma: Real) -> None:
        self.z, self.q, self.log_sigma = z, q, log_sigma
        self.near = _nearly_normal(z, q)

    @lazy
    def _half_square(self) -> Array:
        return _half_square(self.z, self.q)

    @lazy
    def log_density(self) -> Array:
        return (_log_peak(self.q) - self.log_sigma) - self._half_square

    @lazy
    def _gamma(self) -> Point:
        q = patched(self.q, self.near, lambda: 1.0)  # any q that is cheap, where none is needed
        a, v = 1 / (q * q), q * self.z
        log_t = v + np.log(a)
        t = patched(a * np.exp(v), np.abs(v) > _LARGE_EXPONENT, lambda: np.exp(log_t))
        return GammaPoint(a, t, log_t)

    @lazy
    def _log_outer_rate(self) -> Array:
        """Of the tail that leads away from the mode, where the law is nearly normal."""
        w, q = np.sqrt(2 * self._half_square), np.where(self.z < 0, -self.q, self.q)
        return -on_subset(w, self.near, _log_mills_ratio, w, q) - self.log_sigma

    def _log_tail(self, sign: int) -> Array:
        """Of the upper tail for the sign 1, and of the lower for −1."""

        def by_series() -> Array:
            outer = self.log_density - self._log_outer_rate
            return np.where((self.z < 0) == (sign < 0), outer, log1mexp(outer))

        if np.all(self.near):
            return by_series()
        return patched(self._by_sign(sign, "log_sf", "log_cdf"), self.near, by_series)

    def _log_rate(self, sign: int) -> Array:
        def by_series() -> Array:
            inner = self.log_density - self._log_tail(sign)
            return np.where((self.z < 0) == (sign < 0), self._log_outer_rate, inner)

        rate = self._by_sign(sign, "log_upper_rate", "log_lower_rate")
        return patched(rate + (np.log(np.abs(self.q)) - self.log_sigma), self.near, by_series)

    def _by_sign(self, sign: int, same: str, exchanged: str) -> Array:
        """One of two attributes of the gamma law's point, computing only what is used."""
        opposed = sign * self.q < 0
        if np.all(opposed):
            return getattr(self._gamma, exchanged)
        return patched(getattr(self._gamma, same), opposed, lambda: getattr(self._gamma, exchanged))

    @lazy
    def log_cdf(self) -> Array:
        return self._log_tail(-1)

    @lazy
    def log_sf(self) -> Array:
        return self._log_tail(1)

    @lazy
    def log_lower_rate(self) -> Array:
        return self._log_rate(-1)

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_rate(1)


@dataclass
class PrenticeGamma(Law):
    """log X = μ + σW, where exp(qW)/q² has the gamma law of shape 1/q² (Prentice 1974)."""

    mu: Real
    sigma: Real
    q: Real

    @property
    def tail_index(self) -> Real:
        return np.where(self.q < 0, -1 / (self.sigma * self.q), np.inf)

    @property
    def anchor(self) -> Law:
        """The lognormal law with about the same median and spread."""
        spread = self.sigma * np.hypot(1, self.q)
        return PrenticeGamma(self.mu - self.sigma * self.q / 2, spread, 0.0)

    def at(self, x: Argument) -> Point:
        def with_more_digits() -> Array:
            return (np.log(x.value.astype(np.longdouble)) - self.mu).astype(float)

        # A steep law magnifies the rounding of log x.
        steep = self.sigma < 0.02 * np.abs(self.mu * self.q) + 1e-3 * np.abs(self.mu)
        if any_true(steep):
            steep = steep & (np.abs(x.log) < _LARGE_EXPONENT)
        z = patched(x.log - self.mu, steep, with_more_digits) / self.sigma
        return _PrenticePoint(z, self.q, np.log(self.sigma))

    def quantile(self, level: Level) -> Argument:
        if not any_true(self.q != 0):
            normal = Lognormal(1.0, 1.0).standard_quantile(level)
            return Argument.from_log(self.mu + self.sigma * normal + self.q)
        small = np.abs(self.q) < _SMALL_Q
        q = np.where(small, 1.0, self.q)
        tails = level.log_cdf, level.log_sf
        own = ExplicitPoint(log_cdf=np.where(q > 0, *tails), log_sf=np.where(q < 0, *tails))
        log_x = self.mu + self.sigma / q * Gamma(1 / (q * q), q * q).quantile(own).log
        return Argument.from_log(patched(log_x, small, lambda: Law.quantile(self, level).log))

    def closed_log_moment(self, order: int) -> Real:
        """Tilting by exp(sW) gives the same kind of law, with q² divided by 1 + sq."""
        s, q = order * self.sigma, self.q
        log_tilt = np.log1p(s * q)
        mode = np.where(np.abs(s * q) < 1e-17, s, log_tilt / q)
        constants = _log_peak(q) - _log_peak(q * np.exp(-log_tilt / 2)) - log_tilt / 2
        value = order * self.mu + constants + (1 + s * q) * _half_square(-mode, q)
        return np.where(s * q > -1, value, np.inf)
