"""Basu and Dhar's bivariate geometric law: the Marshall–Olkin pair, rounded up."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ..baselines.hazards import LindleyMixture, LinearFailureRate
from ..discrete import DiscreteLaw, floor
from ..law import Law
from ..points import UPPER, Argument, ExplicitPoint, Level, Side
from .base import Joint, Site
from .shock import CommonShock


def _geometric(rate: Real) -> DiscreteLaw:
    return floor(LindleyMixture(rate, 0.0, 1.0), 1)


@dataclass
class BasuDhar(Joint):
    """Held as rates −log p, whose sums keep the digits that products of p near 1 lose."""

    rates: tuple[Real, Real]
    shared: Real

    @lazy
    def _continuous(self) -> CommonShock:
        return CommonShock(LinearFailureRate(1.0), self.rates, self.shared, UPPER)

    def _alone(self, i: int) -> Array:
        """The chance in one step that component i meets its own shock."""
        return -np.expm1(-self.rates[i])

    def _any(self, i: int) -> Array:
        """The chance in one step that component i meets either shock."""
        return -np.expm1(-self.rates[i] - self.shared)

    @lazy
    def _together(self) -> Array:
        return -np.expm1(-self.shared) + np.exp(-self.shared) * self._alone(0) * self._alone(1)

    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        # Survive up to the step before each observed failure; then the failures happen.
        a, b = (value.value - seen for value, seen in zip(x, observed))
        survive = -(self.rates[0] * a + self.rates[1] * b + self.shared * np.maximum(a, b))
        failures = sum(
            np.log(np.where(last, self._any(i), self._alone(i)))
            for i, last in enumerate((a > b - 0.5, b > a - 0.5))  # a ≥ b, safe for rounded means
            if observed[i]
        )
        if all(observed):
            return survive + np.where(a == b, np.log(self._together), failures)
        return survive + failures

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        starts = [Argument(x.value - 1) if seen else x for x, seen in zip(lower, exact)]
        ends = [x if seen else end for x, end, seen in zip(lower, upper, exact)]
        return self._continuous.log_box(starts, ends, (False, False))

    def log_probability(self, x: Site, side: Side) -> Array:
        return self._continuous.log_probability([Argument(np.floor(v.value)) for v in x], side)

    def marginal(self, i: int) -> DiscreteLaw:
        return _geometric(self.rates[i] + self.shared)

    def select(self, indexes: Sequence[int]) -> "BasuDhar":
        return BasuDhar((self.rates[indexes[0]], self.rates[indexes[1]]), self.shared)

    def conditional(self, i: int, given: Argument) -> DiscreteLaw:
        return _Conditional(self, i, given.value)

    def given_orthant(self, i: int, bound: Argument, side: Side) -> DiscreteLaw:
        return floor(self._continuous.given_orthant(i, Argument(np.floor(bound.value)), side), 1)

    def extreme(self, side: Side) -> DiscreteLaw:
        return _geometric(self._continuous.total) if side is UPPER else _Maximum(self)

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        return [np.floor(x) + 1 for x in self._continuous.sample(rng, size)]

    def _prob_outlives(self, i: int) -> Array:
        survives = np.exp(-self.rates[i] - self.shared)
        return self._alone(1 - i) * survives / -np.expm1(-self._continuous.total)

    def incidence(self, i: int, t: Argument) -> Array:
        """Which fails first is independent of when."""
        return self._prob_outlives(1 - i) * -np.expm1(-self._continuous.total * np.floor(t.value))

    def prob_tie(self) -> Real:
        return self._together / -np.expm1(-self._continuous.total)

    def covariance(self) -> Real:
        spread = np.expm1(self._continuous.total) * self._any(0) * self._any(1)
        return -np.expm1(-self.shared) / spread

    def product_moment(self, orders: Sequence[int]) -> Real:
        """After the first failure, a survivor starts a geometric life afresh."""
        first = self.extreme(UPPER)
        total = self.prob_tie() * first.moment(sum(orders))
        for i, order in enumerate(orders):
            total = total + self._prob_outlives(i) * sum(
                math.comb(order, j) * first.moment(sum(orders) - j) * self.marginal(i).moment(j)
                for j in range(order + 1)
            )
        return total

    def pgf(self, log_size: Sequence[Array], sign: Sequence[Real]) -> Array:
        """E t₁^X₁ t₂^X₂ at t = sign·exp(log_size); ∞ or NaN where it diverges."""

        def geometric(log_t: Array, sign: Real, rate: Real) -> Array:
            shortfall = np.where(sign > 0, -np.expm1(log_t - rate), 1 + np.exp(log_t - rate))
            value = -np.expm1(-rate) * sign * np.exp(log_t) / shortfall
            return np.where(log_t >= rate, np.inf, value)

        first = geometric(log_size[0] + log_size[1], sign[0] * sign[1], self._continuous.total)
        rest = [geometric(log_size[i], sign[i], self.rates[i] + self.shared) for i in (0, 1)]
        value = first * (self.prob_tie() + sum(self._prob_outlives(i) * rest[i] for i in (0, 1)))
        value = np.where(~np.isfinite(value) & (np.minimum(sign[0], sign[1]) < 0), np.nan, value)
        return np.where(np.minimum(*log_size) == -np.inf, 0.0, value)


@dataclass
class _Conditional(DiscreteLaw):
    pair: BasuDhar
    index: int
    given: Array

    lowest = 1

    @property
    def anchor(self) -> Law:
        return LinearFailureRate(self.pair.rates[self.index])

    def level(self, k: Array) -> Level:
        pair = self.pair
        jump = np.log1p(-np.expm1(-pair.shared) / np.expm1(pair.rates[1 - self.index]))
        shocks = np.where(k >= self.given, pair.shared * (k - self.given + 1) + jump, 0.0)
        return ExplicitPoint(log_sf=-(pair.rates[self.index] * k + shocks))

    def log_pmf(self, k: Array) -> Array:
        site = [Argument(self.given), Argument(k)][:: 1 if self.index else -1]
        joint = self.pair.log_likelihood(site, (True, True))
        return joint - self.pair.marginal(1 - self.index).log_pmf(self.given)


@dataclass
class _Maximum(DiscreteLaw):
    pair: BasuDhar

    lowest = 1

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(0)

    def level(self, k: Array) -> Level:
        return self.pair._continuous.extreme(Side.LOWER).at(Argument(k))

    def log_pmf(self, k: Array) -> Array:
        first, second = (
            self.pair.marginal(i).log_pmf(k)
            + _Conditional(self.pair, 1 - i, k).level(k - i).log_cdf
            for i in (0, 1)
        )
        return np.logaddexp(first, second)


def moment_estimates(x1: Array, x2: Array) -> dict[str, Array]:
    """Match the means of both components and of their minimum, which are all geometric."""
    stay1, stay2, both = (1 - 1 / x.mean(axis=-1) for x in (x1, x2, np.minimum(x1, x2)))
    p12 = np.minimum(stay1 * stay2 / both, 1.0)
    p1, p2 = (np.minimum(stay / p12, 1 - 1e-12) for stay in (stay1, stay2))
    return {"p1": p1, "p2": p2, "p12": p12}
