"""The weighted Lindley law, a mixture of two gamma laws."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.special import log_gamma_kernel, log_scaled_lower_gamma, log_scaled_upper_gamma
from ..constructions.transforms import PowerTransform, Rescaled
from ..law import GammaPart, Law
from ..points import Argument, Level, Point, PointAtLevel, balanced
from .hazards import LinearFailureRate


def weibull_like_gamma(shape: Real, rate: Real) -> Law:
    """The Weibull law with about the mean and spread of this gamma law."""
    weibull = PowerTransform(LinearFailureRate(1.0), np.minimum(shape, np.sqrt(shape)))
    return Rescaled(weibull, shape / rate)


@dataclass
class WeightedLindley(Law):
    """Gamma(α, θ) with weight θ/(θ + α), mixed with Gamma(α + 1, θ)."""

    theta: Real
    alpha: Real

    tail_index = np.inf

    @property
    def _share(self) -> Real:
        return self.alpha / (self.theta + self.alpha)

    @property
    def anchor(self) -> Law:
        return weibull_like_gamma(self.alpha + self._share, self.theta)

    def at(self, x: Argument) -> Point:
        return _WeightedPoint(self, x.scaled(self.theta))

    def sample(self, rng: Rng, size: Shape) -> Array:
        shape = self.alpha + (rng.random(size) < self._share)
        return rng.standard_gamma(shape, size) / self.theta

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        log_total = np.log(self.theta + self.alpha)
        return [
            GammaPart(np.log(weight) - log_total, self.alpha + j, 1 / self.theta)
            for j, weight in enumerate((self.theta, self.alpha))
        ]

    def closed_log_moment(self, order: int) -> Real:
        rising = sum(np.log((self.alpha + j) / self.theta) for j in range(order))
        return rising + np.log1p(order / (self.theta + self.alpha))

    def closed_mgf(self, t: Real) -> Real:
        log_ratio = -np.log1p(-t / self.theta)
        weight = (self.theta + self.alpha * np.exp(log_ratio)) / (self.theta + self.alpha)
        return np.exp(self.alpha * log_ratio) * weight


class _WeightedPoint(PointAtLevel):
    """Each tail is the gamma kernel times a scaled function, so the rates never underflow."""

    def __init__(self, law: WeightedLindley, t: Argument) -> None:
        self.theta, self.alpha, self.t = law.theta, law.alpha, t
        self.log_kernel = log_gamma_kernel(law.alpha, t.value, t.log)
        self.log_total = np.log(law.theta + law.alpha)
        self.log_tilt = np.logaddexp(np.log(law.theta), t.log) - self.log_total

    @lazy
    def _log_lower(self) -> Array:
        first, second = (
            log_scaled_lower_gamma(self.alpha + j, self.t.value, self.t.log) for j in (0, 1)
        )
        return np.logaddexp(np.log(self.theta) + first, self.t.log + second) - self.log_total

    @lazy
    def _log_upper(self) -> Array:
        scaled = log_scaled_upper_gamma(self.alpha, self.t.value, self.t.log)
        return np.logaddexp(scaled, -self.log_total)

    @lazy
    def _level(self) -> Level:
        tails = (self.log_kernel + scaled for scaled in (self._log_lower, self._log_upper))
        return balanced(*(np.fmin(tail, 0) for tail in tails))  # ∞ − ∞ stands for probability 1

    @lazy
    def log_density(self) -> Array:
        return self.log_kernel + self.log_tilt

    @lazy
    def log_lower_rate(self) -> Array:
        return self.log_tilt - self._log_lower

    @lazy
    def log_upper_rate(self) -> Array:
        return self.log_tilt - self._log_upper
