"""Counts whose zeros have a share of their own."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, patched
from ...numerics.logspace import log1mexp
from ..discrete import DiscreteLaw, right_near_one
from ..law import Law
from ..points import Level, balanced

_NEARLY_CERTAIN = -1e-3  # a log probability above this has lost three digits to its terms' rounding
_UNDERFLOW = -660.0
_ZERO = np.zeros(())


@dataclass
class AlteredZeros(DiscreteLaw):
    """Above 0 the pmf is that of `base` times a constant, and 0 has what is left."""

    base: DiscreteLaw
    share: Real

    @property
    @abc.abstractmethod
    def log_factor(self) -> Array:
        """The log of that constant."""

    @abc.abstractmethod
    def _log_cdf(self, k: Array, base: Level) -> Array:
        """Right where it is under a half, given the level of `base` at k."""

    @property
    def parts(self) -> Sequence[DiscreteLaw]:
        return (self.base,)

    @property
    def anchor(self) -> Law:
        return self.base.anchor

    def level(self, k: Array) -> Level:
        base = self.base.level(k)
        return balanced(self._log_cdf(k, base), self.log_factor + base.log_sf)

    def expect(self, function: Callable[[Array], Array], ndim: int = 1) -> Array:
        """By the sum of `base`, which goes straight to its mass however far that lies from 0."""
        above = self.base.expect(lambda k: np.where(k > 0, function(k), 0.0), ndim)
        chance = np.exp(self.log_pmf(_ZERO))
        return np.where(chance > 0, chance * function(_ZERO), 0.0) + np.exp(self.log_factor) * above

    def moment(self, order: int, ndim: int = 1) -> Array:
        return np.exp(self.log_factor) * self.base.moment(order, ndim) if order else np.ones(())


class ZeroInflated(AlteredZeros):
    """0 with the probability `share`, and otherwise a count from `base` (Lambert 1992)."""

    @lazy
    def log_factor(self) -> Array:  # type: ignore[override]
        return np.log1p(-self.share)

    def _log_cdf(self, k: Array, base: Level) -> Array:
        return np.logaddexp(np.log(self.share), self.log_factor + base.log_cdf)

    def log_pmf(self, k: Array) -> Array:
        base, zero = self.base.log_pmf(k), k == 0
        counted = self.log_factor + base
        either = np.log(self.share + np.exp(counted))

        def carefully() -> Array:
            from_rest = np.log1p((1 - self.share) * np.expm1(base))
            return np.where(either > -1, from_rest, np.logaddexp(np.log(self.share), counted))

        extreme = zero & ((either > _NEARLY_CERTAIN) | (either < _UNDERFLOW))
        return np.where(zero, patched(either, extreme, carefully), counted)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return np.where(rng.random(size) < self.share, 0.0, self.base.sample(rng, size))


class Hurdle(AlteredZeros):
    """0 with the probability `share`, and otherwise a positive count (Mullahy 1986)."""

    @lazy
    def log_factor(self) -> Array:  # type: ignore[override]
        return np.log1p(-self.share) - log1mexp(self.base.log_pmf(_ZERO))

    def _log_cdf(self, k: Array, base: Level) -> Array:
        passed = np.where(k > 0, self.log_factor + self.base.log_mass(_ZERO, k), -np.inf)
        return np.logaddexp(np.log(self.share), passed)

    def log_pmf(self, k: Array) -> Array:
        value = np.where(k == 0, np.log(self.share), self.log_factor + self.base.log_pmf(k))
        return patched(value, value > _NEARLY_CERTAIN, lambda: right_near_one(self, k, value))
