"""The standard lifetime laws, in scipy's parameters.

They stand in for scipy's own, whose tails underflow and whose argument checks cost more than the
formulas. They are the inner loop of large regressions, so the usual path makes few array passes.
"""

import abc
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, on_subset, patched
from ...numerics.logspace import TINY, log1mexp, log_saturation
from ...numerics.special import log_gamma_kernel, log_scaled_upper_gamma
from ..blueprint import Blueprint, Parameter, Role
from ..constructions.distortions import tail_power
from ..law import GammaPart, Law
from ..points import UPPER, Argument, Level, Point, oriented
from .hazards import LinearFailureRate

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
# A difference of logs, times a slope, keeps 14 decimals while slope × |log scale| is below this.
_CANCELLING = 32.0


def _log_ratio(x: Argument, scale: Real, log_scale: Real, slope: Real) -> Array:
    """log(x/scale), right enough to be multiplied by `slope`. It reuses log x where it can."""
    difference = x.log - log_scale

    def from_ratio() -> Array:
        representable = (np.abs(difference) < 600) & (np.abs(x.log) < 700)
        return np.where(representable, np.log(x.value / scale), difference)

    return patched(difference, np.abs(log_scale) > _CANCELLING / slope, from_ratio)


class Exponential(LinearFailureRate):
    """Hazard β."""

    def cumulative_hazard(self, x: Array) -> Array:
        return x * self.beta

    def inverse_hazard(self, cumulative: Array) -> Array:
        return cumulative / self.beta

    def log_upper_rate(self, x: Argument) -> Array:
        return x.log + np.log(self.beta)

    def log_pdf(self, x: Argument) -> Array:
        return np.log(self.beta) - x.value * self.beta

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        return [GammaPart(0.0, 1.0, 1 / self.beta)]

    def closed_log_moment(self, order: int) -> Real:
        return math.lgamma(order + 1) - order * np.log(self.beta)

    def closed_mgf(self, t: Real) -> Real:
        return self.beta / (self.beta - t)


@dataclass
class LogLocationScale(Law):
    """The law under which z = slope × log(x/scale) has a fixed distribution."""

    slope: Real
    scale: Real

    @abc.abstractmethod
    def standard_quantile(self, level: Level) -> Array:
        """The z at this level."""

    @abc.abstractmethod
    def standard_log_mgf(self, t: Real) -> Real:
        """log E exp(tZ), for t > 0."""

    @lazy
    def log_scale(self) -> Array:
        return np.log(self.scale)

    @lazy
    def log_slope(self) -> Array:
        return np.log(self.slope)

    def standardised(self, x: Argument) -> Array:
        return self.slope * _log_ratio(x, self.scale, self.log_scale, self.slope)

    def quantile(self, level: Level) -> Argument:
        log_ratio = self.standard_quantile(level) / self.slope
        log_x = self.log_scale + log_ratio
        x = patched(self.scale * np.exp(log_ratio), np.abs(log_ratio) > 700, lambda: np.exp(log_x))
        return Argument(x, lambda: log_x)

    def closed_log_moment(self, order: int) -> Real:
        return order * self.log_scale + self.standard_log_mgf(order / self.slope)


class _StandardPoint(Point):
    def __init__(self, z: Array, log_slope: Array) -> None:
        self.z, self.log_slope = z, log_slope


class _ExtremeValuePoint(_StandardPoint):
    @lazy
    def log_sf(self) -> Array:
        return -np.exp(self.z)

    @lazy
    def log_cdf(self) -> Array:
        return log_saturation(self.z)

    @lazy
    def log_upper_rate(self) -> Array:
        return self.z + self.log_slope

    @lazy
    def log_lower_rate(self) -> Array:
        return (self.z - self.log_cdf) + self.log_sf + self.log_slope


class Weibull(LogLocationScale):
    """S = exp(−eᶻ)."""

    tail_index = np.inf

    def at(self, x: Argument) -> Point:
        return _ExtremeValuePoint(self.standardised(x), self.log_slope)

    def log_pdf(self, x: Argument) -> Array:
        z = self.standardised(x)  # a new array of the full shape, so it may be overwritten
        z -= np.exp(z)
        z -= x.log
        z += self.log_slope
        return z

    def standard_quantile(self, level: Level) -> Array:
        return oriented(level, UPPER).log_depth

    def standard_log_mgf(self, t: Real) -> Real:
        return special.gammaln(1 + t)


class Frechet(LogLocationScale):
    """F = exp(−e⁻ᶻ)."""

    @property
    def tail_index(self) -> Real:
        return self.slope

    def at(self, x: Argument) -> Point:
        mirror: Point = _ExtremeValuePoint(-self.standardised(x), self.log_slope)
        return oriented(mirror, UPPER)

    def standard_quantile(self, level: Level) -> Array:
        return -level.log_depth

    def standard_log_mgf(self, t: Real) -> Real:
        return np.where(t < 1, special.gammaln(1 - t), np.inf)


class _LogisticPoint(_StandardPoint):
    @lazy
    def _log_larger(self) -> Array:
        return -np.log1p(np.exp(-np.abs(self.z)))

    @lazy
    def log_cdf(self) -> Array:
        return self._log_larger + np.minimum(self.z, 0.0)

    @lazy
    def log_sf(self) -> Array:
        return self._log_larger - np.maximum(self.z, 0.0)

    @lazy
    def log_density(self) -> Array:
        return 2 * self._log_larger - np.abs(self.z) + self.log_slope

    @lazy
    def log_lower_rate(self) -> Array:
        return self.log_sf + self.log_slope

    @lazy
    def log_upper_rate(self) -> Array:
        return self.log_cdf + self.log_slope


class LogLogistic(LogLocationScale):
    """F/S = eᶻ."""

    @property
    def tail_index(self) -> Real:
        return self.slope

    def at(self, x: Argument) -> Point:
        return _LogisticPoint(self.standardised(x), self.log_slope)

    def standard_quantile(self, level: Level) -> Array:
        return level.logit

    def standard_log_mgf(self, t: Real) -> Real:
        return np.where(t < 1, special.gammaln(1 + t) + special.gammaln(1 - t), np.inf)


class _NormalPoint(_StandardPoint):
    @lazy
    def log_cdf(self) -> Array:
        return special.log_ndtr(self.z)

    @lazy
    def log_sf(self) -> Array:
        return special.log_ndtr(-self.z)

    @lazy
    def log_density(self) -> Array:
        return (self.log_slope - _LOG_ROOT_2PI) - 0.5 * self.z * self.z

    def _log_rate(self, z: Array) -> Array:
        """The reciprocal of Mills' ratio. Where erfcx would overflow, the tail is 1."""
        scaled = self.log_slope - _LOG_ROOT_2PI - np.log(special.erfcx(z * math.sqrt(0.5)) / 2)
        return patched(scaled, z < -10, lambda: self.log_density)

    @lazy
    def log_lower_rate(self) -> Array:
        return self._log_rate(-self.z)

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_rate(self.z)


class Lognormal(LogLocationScale):
    """F = Φ(z)."""

    tail_index = np.inf

    def at(self, x: Argument) -> Point:
        return _NormalPoint(self.standardised(x), self.log_slope)

    def standard_quantile(self, level: Level) -> Array:
        z = special.ndtri_exp(np.minimum(level.log_cdf, level.log_sf))
        return np.where(level.log_cdf < level.log_sf, z, -z)

    def standard_log_mgf(self, t: Real) -> Real:
        return t * t / 2

    def sample(self, rng: Rng, size: Shape) -> Array:
        return np.exp(self.log_scale + rng.standard_normal(size) / self.slope)


@dataclass
class Gamma(Law):
    """The density is proportional to tᵃ⁻¹ e⁻ᵗ, at t = x/scale."""

    a: Real
    scale: Real

    tail_index = np.inf

    @property
    def anchor(self) -> Law:
        """The Weibull law with about the same mean and spread."""
        return Weibull(np.minimum(self.a, np.sqrt(self.a)), self.a * self.scale)

    def at(self, x: Argument) -> Point:
        t = x.value / self.scale
        extreme = (np.abs(x.log) > 700) | (np.abs(log_t := x.log - np.log(self.scale)) > 700)
        return GammaPoint(self.a, patched(t, extreme, lambda: np.exp(log_t)), log_t)

    def quantile(self, level: Level) -> Argument:
        lower = level.log_cdf < level.log_sf
        # NaN is skipped, so each element is solved once.
        below, above = np.where(lower, level.cdf, np.nan), np.where(lower, np.nan, level.sf)
        t = np.where(lower, special.gammaincinv(self.a, below), special.gammainccinv(self.a, above))
        x = t * self.scale
        deep = np.minimum(level.log_cdf, level.log_sf) < np.where(self.a > _LARGE_SHAPE, -10, -600)
        lost = deep | ~((t > TINY) & (x > TINY) & (x < np.inf))
        if not any_true(lost):
            return Argument(x)
        return Argument(x).replaced(lost, super().quantile(level))

    def sample(self, rng: Rng, size: Shape) -> Array:
        return rng.standard_gamma(self.a, size) * self.scale

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        return [GammaPart(0.0, self.a, self.scale)]

    def closed_log_moment(self, order: int) -> Real:
        return sum(np.log(self.a + j) for j in range(order)) + order * np.log(self.scale)

    def closed_mgf(self, t: Real) -> Real:
        return np.exp(-self.a * np.log1p(-t * self.scale))


_LARGE_SHAPE = 1e3  # beyond it, scipy's incomplete gamma functions lose digits in the tails


def _log_lower_fraction(a: Array, t: Array) -> Array:
    """log(eᵗ t⁻ᵃ γ(a, t)) for t well below a, by a continued fraction with positive terms."""
    tail, gap = np.zeros_like(t), a - t
    for n in range(40, 0, -1):
        tail = n * t / (gap + n + tail)
    return -np.log(gap + tail)


class GammaPoint(Point):
    """One call of `gammainc` serves the body. Each tail is the kernel times a scaled function."""

    def __init__(self, a: Real, t: Array, log_t: Array) -> None:
        self.a, self.t, self.log_t = a, t, log_t

    @lazy
    def log_density(self) -> Array:
        return log_gamma_kernel(self.a, self.t, self.log_t)

    @lazy
    def _far_below(self) -> Array:
        """Where scipy's lower function underflows or loses digits."""
        start = np.where(self.a > _LARGE_SHAPE, self.a - 4 * np.sqrt(self.a), TINY)
        return (self.t < start) | (self._plain_cdf < TINY)

    @lazy
    def _plain_cdf(self) -> Array:
        return special.gammainc(self.a, self.t)

    def _log_scaled_lower(self, a: Array, t: Array) -> Array:
        return on_subset(-np.log(a), t > TINY, _log_lower_fraction, a, t)

    def _below(self, value: Array, repair: Callable[[Array], Array]) -> Array:
        """`value`, with `repair(log F)` in the far lower tail."""

        def from_kernel(a: Array, t: Array, log_t: Array) -> Array:
            return repair(log_gamma_kernel(a, t, log_t) + self._log_scaled_lower(a, t))

        return on_subset(value, self._far_below, from_kernel, self.a, self.t, self.log_t)

    def _above(self, value: Array, repair: Callable[[Array], Array]) -> Array:
        """`value`, with `repair(log S)` where 1 − F would lose more than two digits."""

        def from_kernel(a: Array, t: Array, log_t: Array) -> Array:
            log_sf = log_gamma_kernel(a, t, log_t) + log_scaled_upper_gamma(a, t, log_t)
            return repair(np.where(t == np.inf, -np.inf, log_sf))

        return on_subset(value, self._far_above, from_kernel, self.a, self.t, self.log_t)

    @lazy
    def _far_above(self) -> Array:
        return self._below(self._plain_cdf, np.exp) > 0.99

    @lazy
    def log_cdf(self) -> Array:
        return self._above(self._below(np.log(self._plain_cdf), np.asarray), log1mexp)

    @lazy
    def log_sf(self) -> Array:
        return self._above(self._below(np.log1p(-self._plain_cdf), log1mexp), np.asarray)

    @lazy
    def log_lower_rate(self) -> Array:
        direct = self.log_cdf - self.log_density
        return -on_subset(direct, self._far_below, self._log_scaled_lower, self.a, self.t)

    @lazy
    def log_upper_rate(self) -> Array:
        direct = self.log_sf - self.log_density
        arguments = self.a, self.t, self.log_t
        return -on_subset(direct, self._far_above, log_scaled_upper_gamma, *arguments)


SCALE = Parameter("scale", units=(-1,), role=Role.SCALE)


def _shaped(name: str, shape: str, spread: float, build: Callable[..., Law]) -> Blueprint:
    parameters = Parameter(shape, neutral=1.0, spread=spread), SCALE
    # The gamma law's shape is no scale of log X.
    return Blueprint(name, parameters, build, log_concave=build is not Gamma)


STANDARD = {
    blueprint.name: blueprint
    for blueprint in (
        Blueprint("expon", (SCALE,), lambda scale: Exponential(1 / scale), log_concave=True),
        Blueprint(
            "rayleigh", (SCALE,), lambda scale: Weibull(2.0, math.sqrt(2) * scale), log_concave=True
        ),
        _shaped("weibull_min", "c", 3.5, lambda c, scale: Weibull(c, scale)),
        _shaped("invweibull", "c", 3.5, lambda c, scale: Frechet(c, scale)),
        _shaped("fisk", "c", 3.5, lambda c, scale: LogLogistic(c, scale)),
        _shaped("lognorm", "s", 3.5, lambda s, scale: Lognormal(1 / s, scale)),
        _shaped("gamma", "a", 5.0, Gamma),
        Blueprint(
            "powerlognorm",
            (
                Parameter("c", neutral=1.0, role=Role.SURVIVAL_POWER),
                Parameter("s", neutral=1.0, spread=3.5),
                SCALE,
            ),
            lambda c, s, scale: tail_power(Lognormal(1 / s, scale), c, UPPER),
        ),
    )
}
