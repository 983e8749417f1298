"""The baselines: laws given by a cumulative hazard."""

import abc
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, patched
from ...numerics.lambert import lindley_curve, solve_lindley_curve
from ...numerics.logspace import LOG_HALF, TINY, log1mexp, times
from ..law import GammaPart, Law
from ..points import Argument, Level, Point


class HazardLaw(Law):
    """A law given by its cumulative hazard H, which starts as ax + bx²."""

    @property
    def tail_index(self) -> Real:
        return np.inf

    @abc.abstractmethod
    def cumulative_hazard(self, x: Array) -> Array: ...

    @abc.abstractmethod
    def inverse_hazard(self, cumulative: Array) -> Array: ...

    @abc.abstractmethod
    def log_upper_rate(self, x: Argument) -> Array: ...

    @abc.abstractmethod
    def log_leading_terms(self) -> tuple[Real, Real]:
        """log a and log b, which take over where H underflows."""

    def at(self, x: Argument) -> Point:
        return _HazardPoint(self, x)

    def quantile(self, level: Level) -> Argument:
        cumulative = -level.log_sf
        underflowed = cumulative < TINY

        def log_root() -> Array:
            log_a, log_b = self.log_leading_terms()
            radical = np.logaddexp(2 * log_a, math.log(4) + log_b + level.log_cdf) / 2
            return np.fmax(level.log_cdf - LOG_HALF - np.logaddexp(log_a, radical), -np.inf)

        x = patched(self.inverse_hazard(cumulative), underflowed, lambda: np.exp(log_root()))
        return Argument(x, lambda: patched(np.log(x), underflowed, log_root))


class _HazardPoint(Point):
    def __init__(self, law: HazardLaw, x: Argument) -> None:
        self.law, self.x = law, x

    def _leading_terms(self) -> tuple[Array, Array]:
        log_a, log_b = self.law.log_leading_terms()
        return log_a + self.x.log, log_b + 2 * self.x.log

    @lazy
    def _underflowed(self) -> Array:
        return self.log_sf > -TINY

    @lazy
    def log_sf(self) -> Array:
        return -self.law.cumulative_hazard(self.x.value)

    @lazy
    def cdf(self) -> Array:
        return -np.expm1(self.log_sf)

    @lazy
    def log_cdf(self) -> Array:
        return patched(
            log1mexp(self.log_sf), self._underflowed, lambda: np.logaddexp(*self._leading_terms())
        )

    @lazy
    def log_upper_rate(self) -> Array:
        return self.law.log_upper_rate(self.x)

    @lazy
    def log_lower_rate(self) -> Array:
        def leading() -> Array:
            linear, quadratic = self._leading_terms()
            return np.log1p(special.expit(quadratic - linear))

        return patched(self.log_density - self.log_cdf, self._underflowed, leading)


@dataclass
class LinearFailureRate(HazardLaw):
    """Hazard β + γx; the exponential law when γ = 0."""

    beta: Real
    gamma: Real = 0.0

    def cumulative_hazard(self, x: Array) -> Array:
        return x * (self.beta + times(self.gamma / 2, x))

    def inverse_hazard(self, cumulative: Array) -> Array:
        radical = np.hypot(self.beta, np.sqrt(2 * self.gamma) * np.sqrt(cumulative))
        return np.where(np.isinf(cumulative), np.inf, 2 * cumulative / (self.beta + radical))

    def log_upper_rate(self, x: Argument) -> Array:
        hazard = self.beta + times(self.gamma, x.value)
        return x.log + patched(
            np.log(hazard),
            (hazard < TINY) | np.isinf(hazard),
            lambda: np.logaddexp(np.log(self.beta), np.log(self.gamma) + x.log),
        )

    def log_leading_terms(self) -> tuple[Real, Real]:
        return np.log(self.beta), np.log(self.gamma / 2)


@dataclass
class LindleyMixture(HazardLaw):
    """Gamma(2, rate) with weight p, mixed with the exponential law with weight q = 1 − p.

    Every two-term Lindley variant is one of these. With t = rate·x, S = (1 + pt) e⁻ᵗ.
    """

    rate: Real
    p: Real
    q: Real

    @classmethod
    def weighted(cls, rate: Real, exponential: Real, gamma: Real) -> "LindleyMixture":
        total = exponential + gamma
        return cls(rate, gamma / total, exponential / total)

    def cumulative_hazard(self, x: Array) -> Array:
        t = self.rate * x
        return patched(lindley_curve(t, self.p, self.q), np.isinf(t), lambda: np.inf)

    def inverse_hazard(self, cumulative: Array) -> Array:
        return solve_lindley_curve(cumulative, self.p, self.q) / self.rate

    def log_upper_rate(self, x: Argument) -> Array:
        t = self.rate * x.value
        v = self.p * t
        direct = np.log(t * ((self.q + v) / (1 + v)))

        def from_logs() -> Array:
            log_t = np.log(self.rate) + x.log
            log_v = np.log(self.p) + log_t
            return log_t + (np.logaddexp(np.log(self.q), log_v) - np.logaddexp(0, log_v))

        return patched(direct, ~(np.abs(direct) < 660), from_logs)

    def log_hazard(self, x: Argument) -> Array:
        """With respect to x, and so without the cost of log x."""
        v = self.p * (self.rate * x.value)
        share = (self.q + v) / (1 + v)
        direct = np.log(share) + np.log(self.rate)
        extreme = ~(share > TINY)
        return patched(direct, extreme, lambda: self.log_upper_rate(x) - x.log)

    def log_pdf(self, x: Argument) -> Array:
        return self.log_hazard(x) - self.cumulative_hazard(x.value)

    def log_leading_terms(self) -> tuple[Real, Real]:
        log_rate = np.log(self.rate)
        return log_rate + np.log(self.q), 2 * (log_rate + np.log(self.p)) + LOG_HALF

    def sample(self, rng: Rng, size: Shape) -> Array:
        # Past −log p, which it passes with probability p, an exponential starts afresh.
        second = np.maximum(rng.standard_exponential(size) + np.log(self.p), 0)
        return (rng.standard_exponential(size) + second) / self.rate

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        return [GammaPart(np.log(w), k, 1 / self.rate) for k, w in ((1, self.q), (2, self.p))]

    def closed_log_moment(self, order: int) -> Real:
        return math.lgamma(order + 1) - order * np.log(self.rate) + np.log1p(self.p * order)

    def closed_mgf(self, t: Real) -> Real:
        ratio = self.rate / (self.rate - t)
        return ratio * (self.q + self.p * ratio)


def lindley(theta: Real) -> LindleyMixture:
    return LindleyMixture.weighted(theta, theta, 1.0)
