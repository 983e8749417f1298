"""Mixtures of gamma laws with whole shapes and one rate: Akash, Shanker, xgamma and their kin."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_sum, times
from ...numerics.special import log_scaled_lower_gamma
from ..law import GammaPart, Law
from ..points import Argument, Level, Point, PointAtLevel, balanced
from .weighted import weibull_like_gamma


@dataclass
class ErlangMixture(Law):
    """Gamma(k + 1, rate) with the probability exp(`log_weights[k]`)."""

    rate: Real
    log_weights: Mapping[int, Real]

    tail_index = np.inf

    @classmethod
    def from_terms(cls, theta: Real, terms: Mapping[int, tuple[float, float]]) -> "ErlangMixture":
        """The law with density ∝ Σ cθᵐ xᵏ exp(−θx), where `terms` maps k to (c, m)."""
        log_theta = np.log(theta)
        masses = {
            k: math.log(c) + math.lgamma(k + 1) + (m - k) * log_theta for k, (c, m) in terms.items()
        }
        total = log_sum(masses.values())
        return cls(theta, {k: mass - total for k, mass in masses.items()})

    def accumulated(self, powers: range) -> dict[int, Real]:
        """For each of `powers`, the log of the weight of it and of those before it."""
        totals: dict[int, Real] = {}
        total: Real = -np.inf
        for k in powers:
            if k in self.log_weights:
                total = np.logaddexp(total, self.log_weights[k])
            totals[k] = total
        return totals

    @property
    def anchor(self) -> Law:
        shape = sum((k + 1) * np.exp(weight) for k, weight in self.log_weights.items())
        return weibull_like_gamma(shape, self.rate)

    def at(self, x: Argument) -> Point:
        return _ErlangPoint(self, x.scaled(self.rate))

    def sample(self, rng: Rng, size: Shape) -> Array:
        remaining, shape = rng.random(size), np.ones(size)
        for k, weight in self.log_weights.items():
            shape = np.where(remaining >= 0, k + 1, shape)
            remaining = remaining - np.exp(weight)
        return rng.standard_gamma(shape, size) / self.rate

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        return [GammaPart(w, k + 1.0, 1 / self.rate) for k, w in self.log_weights.items()]

    def closed_log_moment(self, order: int) -> Real:
        terms = self.log_weights.items()
        rising = log_sum(w + math.lgamma(k + 1 + order) - math.lgamma(k + 1) for k, w in terms)
        return rising - order * np.log(self.rate)

    def closed_mgf(self, t: Real) -> Real:
        log_ratio = -np.log1p(-t / self.rate)
        return np.exp(log_sum(w + (k + 1) * log_ratio for k, w in self.log_weights.items()))


class _ErlangPoint(PointAtLevel):
    """The density and both tails are sums of Poisson probabilities, with positive weights.

    Each sum leaves out e⁻ᵗ and the density's leading power of t, so that the rates never cancel.
    """

    def __init__(self, law: ErlangMixture, t: Argument) -> None:
        self.law, self.t = law, t
        self.least, self.degree = min(law.log_weights), max(law.log_weights)
        self.leading = np.where(t.log > 0, self.degree, self.least)
        self.log_unit = times(self.leading, t.log) - t.value

    def _log_term(self, k: int) -> Array:
        return times(k - self.leading, self.t.log) - math.lgamma(k + 1)

    def _log_sum(self, log_weights: Mapping[int, Real]) -> Array:
        return log_sum(weight + self._log_term(k) for k, weight in log_weights.items())

    @lazy
    def _log_scaled_density(self) -> Array:
        return self._log_sum(self.law.log_weights) + self.t.log

    @lazy
    def _log_lower(self) -> Array:
        scaled = log_scaled_lower_gamma(self.degree + 1.0, self.t.value, self.t.log)
        last = self._log_term(self.degree) + self.t.log + scaled
        below = self.law.accumulated(range(self.least, self.degree))
        return log_sum([last, *(w + self._log_term(k + 1) for k, w in below.items())])

    @lazy
    def _log_upper(self) -> Array:
        return self._log_sum(self.law.accumulated(range(self.degree, -1, -1)))

    @lazy
    def _level(self) -> Level:
        # ∞ − ∞ stands for probability 1 in the tail away from t, and for 0 in the other.
        lower, upper = self.log_unit + self._log_lower, self.log_unit + self._log_upper
        return balanced(
            np.fmin(lower, 0), np.where(self.t.value == np.inf, -np.inf, np.fmin(upper, 0))
        )

    @lazy
    def log_density(self) -> Array:
        return self.log_unit + self._log_scaled_density

    @lazy
    def log_lower_rate(self) -> Array:
        return self._log_scaled_density - self._log_lower

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_scaled_density - self._log_upper
