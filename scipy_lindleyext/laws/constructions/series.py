"""Power series C, as the generating functions φ(K) = C(θK)/C(θ) of a random count N ≥ 1.

Compounding needs differences of φ and φ′. Each series gives them in product form, from the two ends
and the logarithm of the gap between them, so that they never cancel.
"""

import abc
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_expm1, log_log1p, log_saturation, log_sum, times
from ...numerics.roots import solve_increasing
from ..points import LOWER, ExplicitPoint, Level, Side, balanced, from_logit
from .distortions import (
    DifferencedDistortion,
    Distortion,
    OddsTilt,
    Power,
    Powered,
    log_power_share,
)

ZERO: Level = ExplicitPoint(log_cdf=np.array(-np.inf), log_sf=np.array(0.0))
ONE: Level = ExplicitPoint(log_cdf=np.array(0.0), log_sf=np.array(-np.inf))


@dataclass
class Series(DifferencedDistortion):
    theta: Real

    @abc.abstractmethod
    def log_total(self) -> Real:
        """log C(θ)."""

    @abc.abstractmethod
    def log_slope_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        """log(φ′(high) − φ′(low))."""

    @abc.abstractmethod
    def count_moments(self, level: Level) -> tuple[Real, Real]:
        """The mean and variance of N − 1, given that the greatest of N uniforms is K."""

    @abc.abstractmethod
    def sample_count(self, rng: Rng, size: Shape) -> Array: ...

    @lazy
    def log_theta(self) -> Array:
        return np.log(self.theta)

    def value(self, level: Level) -> Level:
        return balanced(
            self.log_rise(ZERO, level, level.log_cdf), self.log_rise(level, ONE, level.log_sf)
        )


def _split_exponent(level: Level, total: Real) -> tuple[Array, Array]:
    """log a and log b, where φ = expm1(a)/expm1(total) and a + b = total."""
    log_total = np.log(total)
    log_a = log_log1p(level.log_cdf + log_expm1(log_total))
    remainder = np.logaddexp(level.log_cdf, level.log_sf - total)  # e⁻ᵇ
    return log_a, log_log1p(level.log_sf + log_saturation(log_total) - remainder)


class PoissonSeries(Series):
    def log_total(self) -> Real:
        return log_expm1(self.log_theta)

    def log_slope(self, level: Level) -> Array:
        return self.log_theta - log_saturation(self.log_theta) - self.theta * level.sf

    def log_elasticity(self, level: Level, value: Level) -> Array:
        log_mean = self.log_theta + level.log_cdf
        return log_mean - log_saturation(log_mean)

    def log_slope_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.log_slope(high) + log_saturation(self.log_theta + log_gap)

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.log_slope_rise(low, high, log_gap) - self.log_theta

    def inverse(self, level: Level) -> Level:
        return balanced(*(part - self.log_theta for part in _split_exponent(level, self.theta)))

    def count_moments(self, level: Level) -> tuple[Real, Real]:
        extra = self.theta * level.cdf
        return extra, extra

    def sample_count(self, rng: Rng, size: Shape) -> Array:
        first_arrival = -np.log1p(rng.random(size) * np.expm1(-self.theta))
        return 1 + rng.poisson(np.maximum(self.theta - first_arrival, 0))


@dataclass
class BinomialSeries(Series):
    k: Real

    @lazy
    def _exponent(self) -> Array:
        return self.k * np.log1p(self.theta)

    def _log_base(self, level: Level) -> Array:
        """log((1 + θK)/(1 + θ))."""
        return -np.log1p(self.theta * level.sf / (1 + self.theta * level.cdf))

    def _log_growth(self, low: Level, log_gap: Real) -> Array:
        return log_log1p(self.log_theta + log_gap - np.log1p(self.theta * low.cdf))

    def log_total(self) -> Real:
        return log_expm1(np.log(self._exponent))

    def log_slope(self, level: Level) -> Array:
        constant = self.k * self.theta / ((1 + self.theta) * -np.expm1(-self._exponent))
        return np.log(constant) + (self.k - 1) * self._log_base(level)

    def log_elasticity(self, level: Level, value: Level) -> Array:
        share = log_saturation(np.log(self.k) + self._log_growth(ZERO, level.log_cdf))
        return np.log(self.k) + special.log_expit(self.log_theta + level.log_cdf) - share

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        share = log_saturation(np.log(self.k) + self._log_growth(low, log_gap))
        return self.k * self._log_base(high) + share - np.log(-np.expm1(-self._exponent))

    def log_slope_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        share = log_saturation(np.log(self.k - 1) + self._log_growth(low, log_gap))
        return self.log_slope(high) + share

    def inverse(self, level: Level) -> Level:
        lower, upper = (part - np.log(self.k) for part in _split_exponent(level, self._exponent))
        upper = log_saturation(upper) + np.log1p(self.theta)
        return balanced(log_expm1(lower) - self.log_theta, upper - self.log_theta)

    def count_moments(self, level: Level) -> tuple[Real, Real]:
        odds = self.theta * level.cdf
        extra = (self.k - 1) * odds / (1 + odds)
        return extra, extra / (1 + odds)

    def sample_count(self, rng: Rng, size: Shape) -> Array:
        wait = -np.log1p(rng.random(size) * np.expm1(-self._exponent)) / np.log1p(self.theta)
        later_trials = np.maximum(self.k - 1 - np.floor(wait), 0).astype(np.int64)
        return 1 + rng.binomial(later_trials, self.theta / (1 + self.theta))


class _WithPole(Series):
    """A series that diverges at θ = 1."""

    def _distance(self, level: Level) -> Array:
        """1 − θK."""
        return (1 - self.theta) + self.theta * level.sf

    def _log_growth(self, high: Level, log_gap: Real) -> Array:
        return log_log1p(self.log_theta + log_gap - np.log(self._distance(high)))

    def _odds(self, level: Level) -> Array:
        return self.theta * level.cdf / self._distance(level)


class LogarithmicSeries(_WithPole):
    def log_total(self) -> Real:
        return np.log(-np.log1p(-self.theta))

    def log_slope(self, level: Level) -> Array:
        return np.log(self.theta / (-np.log1p(-self.theta) * self._distance(level)))

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self._log_growth(high, log_gap) - self.log_total()

    def log_slope_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.log_slope(high) + self.log_theta + log_gap - np.log(self._distance(low))

    def inverse(self, level: Level) -> Level:
        lower = log_saturation(self.log_total() + level.log_cdf)
        upper = log_expm1(self.log_total() + level.log_sf) + np.log1p(-self.theta)
        return balanced(lower - self.log_theta, upper - self.log_theta)

    def count_moments(self, level: Level) -> tuple[Real, Real]:
        odds = self._odds(level)
        return odds, odds * (1 + odds)

    def sample_count(self, rng: Rng, size: Shape) -> Array:
        return rng.logseries(self.theta, size)


@dataclass
class NegativeBinomialSeries(_WithPole):
    """The k-th power of the geometric series, which tilts the odds."""

    k: Real = 1.0

    def order(self, side: Side) -> Real:
        return self.k if side is LOWER else 1.0

    def log_total(self) -> Real:
        return self.k * (self.log_theta - np.log1p(-self.theta))

    def value(self, level: Level) -> Level:
        return Powered(OddsTilt(np.log1p(-self.theta)).value(level), self.k)

    def inverse(self, level: Level) -> Level:
        return OddsTilt(np.log1p(-self.theta)).inverse(Powered(level, 1 / self.k))

    def log_slope(self, level: Level) -> Array:
        distance = self._distance(level)
        log_ratio = -np.log1p(self.theta * level.sf / (1 - self.theta))
        return np.log(self.k / distance) + self.k * log_ratio + times(self.k - 1, level.log_cdf)

    def log_elasticity(self, level: Level, value: Level) -> Array:
        return np.log(self.k / self._distance(level))

    def _log_share(self, low: Level, high: Level, log_gap: Real, shift: int) -> Array:
        """The part of K^(k − shift)/(1 − θK)^(k + shift) at `high` that is gained from `low`."""
        numerator = np.fmin(log_log1p(log_gap - low.log_cdf), 1e3) + np.log(self.k - shift)
        denominator = self._log_growth(high, log_gap) + np.log(self.k + shift)
        return log_saturation(np.logaddexp(numerator, denominator))

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.value(high).log_cdf + self._log_share(low, high, log_gap, 0)

    def log_slope_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return self.log_slope(high) + self._log_share(low, high, log_gap, 1)

    def count_moments(self, level: Level) -> tuple[Real, Real]:
        odds = self._odds(level)
        return self.k - 1 + (self.k + 1) * odds, (self.k + 1) * odds * (1 + odds)

    def sample_count(self, rng: Rng, size: Shape) -> Array:
        return self.k + rng.negative_binomial(self.k, 1 - self.theta, size)


class GeometricSeries(NegativeBinomialSeries):
    """The case k = 1, whose slope and rises are rational."""

    def log_slope(self, level: Level) -> Array:
        return np.log((1 - self.theta) / self._distance(level) ** 2)

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        return log_gap + np.log((1 - self.theta) / (self._distance(low) * self._distance(high)))


@dataclass
class Polynomial(Series):
    coefficients: Mapping[int, float]  # positive, by power

    @lazy
    def _log_terms(self) -> dict[int, Array]:
        return {n: np.log(a) + n * self.log_theta for n, a in self.coefficients.items()}

    @lazy
    def _log_pmf(self) -> dict[int, Array]:
        total = self.log_total()
        return {n: term - total for n, term in self._log_terms.items()}

    def _slope_terms(self, level: Level) -> Iterator[tuple[int, Array]]:
        return ((n, p + np.log(n) + times(n - 1, level.log_cdf)) for n, p in self._log_pmf.items())

    def order(self, side: Side) -> Real:
        return min(self._log_terms) if side is LOWER else 1.0

    @lazy
    def anchor(self) -> Distortion:  # type: ignore[override]
        return Power(np.exp(sum(np.log(n) * np.exp(p) for n, p in self._log_pmf.items())))

    def log_total(self) -> Real:
        return log_sum(self._log_terms.values())

    def log_slope(self, level: Level) -> Array:
        return log_sum(term for _, term in self._slope_terms(level))

    def log_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        terms = self._log_pmf.items()
        return log_sum(p + n * high.log_cdf + log_power_share(n, low, log_gap) for n, p in terms)

    def log_slope_rise(self, low: Level, high: Level, log_gap: Real) -> Array:
        terms = self._slope_terms(high)
        return log_sum(term + log_power_share(n - 1, low, log_gap) for n, term in terms)

    def inverse(self, level: Level) -> Level:
        def mapped(logit: Array) -> tuple[Array, Array]:
            inner = from_logit(logit)
            outer = self.value(inner)
            shrink = (inner.log_cdf - outer.log_cdf) + (inner.log_sf - outer.log_sf)
            return outer.logit, np.exp(self.log_slope(inner) + shrink)

        return from_logit(solve_increasing(mapped, level.logit, level.logit))

    def count_moments(self, level: Level) -> tuple[Real, Real]:
        total = self.log_slope(level)
        pmf = {n - 1: np.exp(term - total) for n, term in self._slope_terms(level)}
        mean = sum(n * p for n, p in pmf.items())
        return mean, sum((n - mean) ** 2 * p for n, p in pmf.items())

    def sample_count(self, rng: Rng, size: Shape) -> Array:
        remaining, count = rng.random(size), np.zeros(size)
        for n, log_p in self._log_pmf.items():
            count = np.where(remaining >= 0, n, count)
            remaining = remaining - np.exp(log_p)
        return count
