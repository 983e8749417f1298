"""Laws in which a share never fails, so that some of the mass lies at ∞."""

import abc
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, lazy, patched
from ...numerics.logspace import LOG_NEGLIGIBLE, log_difference, log_saturation
from ..law import Law
from ..points import NEVER, UPPER, Argument, Level, Point, PointAtLevel, balanced, oriented


@dataclass
class Cure(Law):
    """A law whose survival function falls to `share` as the cdf G of `base` rises to 1.

    Every late interval lies on a plateau of that function, so its mass comes from the base's.
    """

    base: Law
    share: Real

    defective = True

    @abc.abstractmethod
    def _log_base_tails(self, level: Level) -> tuple[Array, Array]:
        """log G and log(1 − G) at a level that finite lifetimes reach."""

    @property
    def parts(self) -> Sequence[Law]:
        return (self.base,)

    @property
    def support(self) -> tuple[Real, Real]:
        low, high = self.base.support
        return low, patched(high, (high < np.inf) & (self.share > 0), lambda: np.inf)

    @property
    def tail_index(self) -> Real:
        return np.where(self.share > 0, 0.0, self.base.tail_index)

    @property
    def anchor(self) -> Law:
        return self.base.anchor

    def quantile(self, level: Level) -> Argument:
        never = level.log_sf <= np.log(self.share)
        tails = (np.where(never, np.log(0.5), tail) for tail in self._log_base_tails(level))
        return self.base.quantile(balanced(*tails)).replaced(never, NEVER)


class MixtureCure(Cure):
    """S = p + (1 − p)(1 − G), of Boag (1949) and of Berkson and Gage (1952)."""

    def at(self, x: Argument) -> Point:
        return _MixturePoint(self.base.at(x), self.share)

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        return np.log1p(-self.share) + self.base.log_finite_mass(low, high, width)

    def _log_base_tails(self, level: Level) -> tuple[Array, Array]:
        log_rest = np.log1p(-self.share)
        return level.log_cdf - log_rest, log_difference(level.log_sf, np.log(self.share)) - log_rest


class PromotionTimeCure(Cure):
    """S = p^G, with a bounded cumulative hazard, of Yakovlev and Tsodikov (1996)."""

    def at(self, x: Argument) -> Point:
        return _PromotionTimePoint(self.base.at(x), -np.log(self.share))

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        log_hazard = np.log(-np.log(self.share)) + self.base.log_finite_mass(low, high, width)
        return self.level(low).log_sf + log_saturation(log_hazard)

    def _log_base_tails(self, level: Level) -> tuple[Array, Array]:
        bound = -np.log(self.share)
        log_hazard = oriented(level, UPPER).log_depth
        return log_hazard - np.log(bound), np.log((bound + level.log_sf) / bound)


def _log_density(base: Point) -> Array:
    """Where even log S has overflowed, the base may give ∞ − ∞ for a density of 0."""
    return patched(base.log_density, base.log_sf == -np.inf, lambda: -np.inf)


class _MixturePoint(PointAtLevel):
    def __init__(self, base: Point, share: Real) -> None:
        self.base, self.log_share, self.log_rest = base, np.log(share), np.log1p(-share)

    @lazy
    def _level(self) -> Level:
        log_sf = np.logaddexp(self.log_share, self.log_rest + self.base.log_sf)
        return balanced(self.log_rest + self.base.log_cdf, log_sf)

    @lazy
    def log_density(self) -> Array:
        return self.log_rest + _log_density(self.base)

    @lazy
    def log_lower_rate(self) -> Array:
        return self.base.log_lower_rate + np.zeros_like(self.log_rest)

    @lazy
    def log_upper_rate(self) -> Array:
        """The base's hazard, times the chance that a survivor is not cured."""
        log_odds = self.log_rest + self.base.log_sf - self.log_share
        rate = self.base.log_upper_rate + special.log_expit(log_odds)
        rate = patched(rate, log_odds == -np.inf, lambda: -np.inf)
        return patched(rate, self.log_share == -np.inf, lambda: self.base.log_upper_rate)


class _PromotionTimePoint(Point):
    def __init__(self, base: Point, bound: Real) -> None:
        self.base, self.bound = base, bound

    @lazy
    def log_sf(self) -> Array:
        return -self.bound * self.base.cdf

    @lazy
    def log_cdf(self) -> Array:
        return log_saturation(np.log(self.bound) + self.base.log_cdf)

    @lazy
    def log_upper_rate(self) -> Array:
        return np.log(self.bound) + _log_density(self.base)

    @lazy
    def log_lower_rate(self) -> Array:
        return patched(
            self.log_density - self.log_cdf,
            self.log_cdf < LOG_NEGLIGIBLE,  # the cdf 1 − exp(−H) is then H itself
            lambda: self.base.log_lower_rate,
        )
