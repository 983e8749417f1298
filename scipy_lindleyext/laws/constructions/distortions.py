"""Constructions that change the probabilities of a law: F → φ(F), or S → φ(S)."""

import abc
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, lazy, patched
from ...numerics.logspace import TINY, complement, log1mexp, log_log1p, log_saturation
from ...numerics.special import log_scaled_upper_gamma
from ..baselines.hazards import LindleyMixture
from ..law import Law
from ..points import (
    LOWER,
    UPPER,
    Argument,
    Level,
    Point,
    PointAtLevel,
    Side,
    balanced,
    from_logit,
    oriented,
)

_ASYMPTOTIC = -750.0  # below this log probability, any φ is a pure power


class Distortion(abc.ABC):
    """An increasing map φ of [0, 1] onto itself."""

    @abc.abstractmethod
    def value(self, level: Level) -> Level: ...

    @abc.abstractmethod
    def inverse(self, level: Level) -> Level: ...

    @abc.abstractmethod
    def log_slope(self, level: Level) -> Array: ...

    def log_elasticity(self, level: Level, value: Level) -> Array:
        """log(Kφ′/φ) at K = `level`, where φ is `value`. A φ that can be tiny has its own form."""
        return self.log_slope(level) + (level.log_cdf - value.log_cdf)

    def order(self, side: Side) -> Real:
        """The power with which φ leaves 0, or 1 − φ reaches 0."""
        return 1.0

    @property
    def anchor(self) -> "Distortion":
        """A similar map with a closed-form inverse."""
        return self

    def apply(self, point: Point) -> Point:
        return _DistortedPoint(point, self)


class DifferencedDistortion(Distortion):
    """A distortion whose differences have a product form, so that it can act on point masses."""

    @abc.abstractmethod
    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        """log(φ(high) − φ(low)), given also the log of high − low."""


def log_power_share(power: Real, low: Level, log_gap: Real) -> Array:
    """log(1 − (low/high)^power). The cap stands for low = 0, and also settles 0/0."""
    return log_saturation(np.log(power) + np.fmin(log_log1p(log_gap - low.log_cdf), 1e3))


class _DistortedPoint(PointAtLevel):
    def __init__(self, base: Point, distortion: Distortion) -> None:
        self.base, self.distortion = base, distortion

    @lazy
    def _level(self) -> Level:
        return self.distortion.value(self.base)

    @lazy
    def log_density(self) -> Array:
        return self.base.log_density + self.distortion.log_slope(self.base)

    def _log_rate(self, side: Side, log_rate: Array) -> Array:
        base = oriented(self.base, side)
        return patched(
            log_rate,
            base.log_cdf < _ASYMPTOTIC,
            lambda: base.log_lower_rate + np.log(self.distortion.order(side)),
        )

    @lazy
    def log_lower_rate(self) -> Array:
        factor = self.distortion.log_elasticity(self.base, self)
        return self._log_rate(LOWER, self.base.log_lower_rate + factor)

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_rate(UPPER, self.log_density - self.log_sf)


class Powered(_DistortedPoint):
    """The level or point with F raised to a power."""

    def __init__(self, base: Level, exponent: Real) -> None:
        self.base, self.exponent = base, exponent  # type: ignore[assignment]
        self.distortion = Power(exponent)

    @lazy
    def log_depth(self) -> Array:
        return np.log(self.exponent) + self.base.log_depth

    @lazy
    def log_cdf(self) -> Array:
        lost = self.base.log_cdf > -TINY
        return patched(self.exponent * self.base.log_cdf, lost, lambda: -np.exp(self.log_depth))

    @lazy
    def log_sf(self) -> Array:
        return patched(log1mexp(self.log_cdf), self.log_cdf > -TINY, lambda: self.log_depth)

    @lazy
    def sf(self) -> Array:
        return complement(self.log_cdf, self.cdf)

    @lazy
    def log_lower_rate(self) -> Array:
        return np.log(self.exponent) + self.base.log_lower_rate

    @lazy
    def log_density(self) -> Array:
        return self.log_lower_rate + self.log_cdf


@dataclass
class Power(DifferencedDistortion):
    exponent: Real

    def value(self, level: Level) -> Level:
        return Powered(level, self.exponent)

    def inverse(self, level: Level) -> Level:
        return Powered(level, 1 / self.exponent)

    def log_slope(self, level: Level) -> Array:
        return np.log(self.exponent) + (self.exponent - 1) * level.log_cdf

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.value(high).log_cdf + log_power_share(self.exponent, low, log_gap)

    def order(self, side: Side) -> Real:
        return self.exponent if side is LOWER else 1.0

    def apply(self, point: Point) -> Point:
        return Powered(point, self.exponent)


@dataclass
class OddsTilt(DifferencedDistortion):
    """Marshall and Olkin's construction, which multiplies the odds F/S by a constant."""

    log_ratio: Real

    def value(self, level: Level) -> Level:
        return from_logit(level.logit + self.log_ratio)

    def inverse(self, level: Level) -> Level:
        return OddsTilt(-self.log_ratio).value(level)

    def _log_total(self, level: Level) -> Array:
        return np.logaddexp(level.log_sf, self.log_ratio + level.log_cdf)

    def log_slope(self, level: Level) -> Array:
        return self.log_ratio - 2 * self._log_total(level)

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.log_ratio + log_gap - self._log_total(low) - self._log_total(high)


@dataclass
class Transmutation(Distortion):
    """F → F(1 + aS), for |a| ≤ 1. It is held as the logs of its end slopes, 1 + a and 1 − a."""

    log_start: Real
    log_end: Real

    @classmethod
    def by(cls, a: Real) -> "Transmutation":
        return cls(np.log1p(a), np.log1p(-a))

    def value(self, level: Level) -> Level:
        lower = np.logaddexp(level.log_cdf, self.log_start + level.log_sf)
        upper = np.logaddexp(level.log_sf, self.log_end + level.log_cdf)
        return balanced(level.log_cdf + lower, level.log_sf + upper)

    def inverse(self, level: Level) -> Level:
        # The quadratic's discriminant is the squared slope at the root, which is linear in φ.
        slope = (
            np.logaddexp(2 * self.log_start + level.log_sf, 2 * self.log_end + level.log_cdf) / 2
        )
        lower = level.log_cdf + math.log(2) - np.logaddexp(self.log_start, slope)
        upper = level.log_sf + math.log(2) - np.logaddexp(self.log_end, slope)
        return balanced(np.fmax(lower, -np.inf), np.fmax(upper, -np.inf))

    def log_slope(self, level: Level) -> Array:
        return np.logaddexp(self.log_start + level.log_sf, self.log_end + level.log_cdf)

    def order(self, side: Side) -> Real:
        return 1.0 + np.isinf(self.log_start if side is LOWER else self.log_end)


@dataclass
class Distorted(Law):
    """`base` with the probability of its tail on `side` passed through `distortion`."""

    base: Law
    distortion: Distortion
    side: Side = LOWER

    @property
    def parts(self) -> Sequence[Law]:
        return (self.base,)

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index * self.distortion.order(LOWER if self.side is UPPER else UPPER)

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        """From the base's mass if it has a plateau, on which the levels cannot be told apart."""
        if not (self.defective and isinstance(self.distortion, DifferencedDistortion)):
            return super().log_finite_mass(low, high, width)
        ends = (low, high) if self.side is LOWER else (high, low)
        first, second = (oriented(self.base.level(x), self.side) for x in ends)
        return self.distortion.log_rise(first, second, self.base.log_finite_mass(low, high, width))

    def at(self, x: Argument) -> Point:
        return oriented(self.distortion.apply(oriented(self.base.at(x), self.side)), self.side)

    def quantile(self, level: Level) -> Argument:
        inner = self.distortion.inverse(oriented(level, self.side))
        return self.base.quantile(oriented(inner, self.side))

    @property
    def anchor(self) -> Law:
        base, distortion = self.base.anchor, self.distortion.anchor
        exact = base is self.base and distortion is self.distortion
        return self if exact else Distorted(base, distortion, self.side)


class _PoweredMixture(Distorted):
    """S = (1 + v)^α e^(−zv), with v = p·rate·x and z = α/p, whose moments are incomplete gammas."""

    base: LindleyMixture
    distortion: Power

    def log_pdf(self, x: Argument) -> Array:
        alpha, cumulative = self.distortion.exponent, self.base.cumulative_hazard(x.value)
        value = np.log(alpha) + self.base.log_hazard(x) - alpha * cumulative
        return patched(value, cumulative < TINY, lambda: Law.log_pdf(self, x))

    def _integral(self, z: Real) -> Array:
        """∫ (1 + v)^α e^(−zv) dv = eᶻ Γ(α + 1, z)/z^(α + 1)."""
        alpha = self.distortion.exponent
        value = np.exp(log_scaled_upper_gamma(alpha + 1, z, np.log(z)))
        return np.where(alpha < 1e6, value, np.nan)  # the rounding of z costs √α ulps

    def closed_log_moment(self, order: int) -> Real:
        # E vʳ = r·J(r − 1), where J(m) = ∫ vᵐ S dv = m! U(m + 1, m + α + 2, z) has a recurrence.
        alpha, base = self.distortion.exponent, self.base
        z, excess = np.divide(alpha, base.p), np.divide(alpha * base.q, base.p)
        current = bound = self._integral(z)
        carried = carried_bound = np.ones_like(current)
        for m in range(1, order):
            current, carried = (carried + (m - excess) * current) / z, m * current
            bound, carried_bound = (carried_bound + np.abs(m - excess) * bound) / z, m * bound
        log_moment = np.log(order * current) - order * np.log(base.p * base.rate)
        trusted = (bound < 30 * current) & np.isfinite(log_moment)  # else the recurrence cancelled
        return np.where(trusted, log_moment, np.nan)

    def closed_mgf(self, t: Real) -> Real:
        unit = self.base.p * self.base.rate
        z = np.divide(self.distortion.exponent * self.base.rate - t, unit)
        mgf = 1 + np.divide(t, unit) * self._integral(z)
        return np.where(mgf > 1e-2, mgf, np.nan)


def tail_power(base: Law, exponent: Real, side: Side) -> Law:
    """The law whose tail on `side` is that of `base` to a power."""
    closed = side is UPPER and isinstance(base, LindleyMixture)
    return (_PoweredMixture if closed else Distorted)(base, Power(exponent), side)
