"""Laws on the integers."""

import abc
import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..numerics.arrays import Array, Real, Rng, Shape, any_true, patched
from ..numerics.logspace import LOG_HALF, log1p_gap, log_sum
from ..numerics.quadrature import Nodes, Scaled, integrate
from ..numerics.roots import first_integer
from .baselines.hazards import LindleyMixture
from .constructions.distortions import DifferencedDistortion, Distorted
from .expectations import shape_statistics
from .intervals import conditioned
from .law import Law, below_index
from .points import (
    LOWER,
    TOP,
    UPPER,
    Argument,
    ExplicitPoint,
    Level,
    Side,
    from_probability,
    log_gap,
    oriented,
)

_DIRECT_TERMS = 2**11  # past so many, a pmf is smooth enough for Euler–Maclaurin to give 11 digits


class DiscreteLaw(abc.ABC):
    """A law on `lowest`, `lowest` + 1, …, `highest`, whose pmf extends smoothly to large real k."""

    lowest = 0
    defective = False
    final_level = TOP

    @abc.abstractmethod
    def level(self, k: Array) -> Level:
        """P(X ≤ k) and P(X > k)."""

    @abc.abstractmethod
    def log_pmf(self, k: Array) -> Array: ...

    @property
    @abc.abstractmethod
    def anchor(self) -> Law:
        """A continuous law with a closed-form quantile whose floor is about X − `lowest`."""

    @property
    def parts(self) -> Sequence["DiscreteLaw"]:
        """The laws of counts that this one is made of, whose facts it inherits."""
        return ()

    @property
    def highest(self) -> float:
        return max((part.highest for part in self.parts), default=np.inf)

    @property
    def support(self) -> tuple[float, float]:
        return self.lowest, self.highest

    @property
    def tail_index(self) -> Real:
        """The k in S ~ c x⁻ᵏ: that of the heaviest part, and ∞ for a law that has none."""
        endless = self.parts if self.highest == np.inf else ()
        indexes: list[Real] = [np.inf, *(part.tail_index for part in endless)]
        return functools.reduce(np.minimum, indexes)

    def has_moment(self, order: Real) -> Array:
        return below_index(order, self.tail_index)

    def level_anywhere(self, k: Real) -> Level:
        """`level` at whole numbers that may be infinite, or lie outside the support."""
        below, above = np.less(k, self.lowest), np.greater_equal(k, self.highest)
        if not any_true(below | above):
            return self.level(np.asarray(k))
        inner = self.level(np.where(below | above, float(self.lowest), k))
        return ExplicitPoint(
            log_cdf=np.where(below, -np.inf, np.where(above, 0.0, inner.log_cdf)),
            log_sf=np.where(below, 0.0, np.where(above, -np.inf, inner.log_sf)),
        )

    def log_mass(self, low: Real, high: Real) -> Array:
        """log P(low < X ≤ high), for whole numbers, from the smaller tail."""
        return log_gap(self.level_anywhere(low), self.level_anywhere(high))

    def log_survival(self, start: Argument, end: Argument) -> Array:
        """log P(X > end | X > start), for whole numbers."""
        return conditioned(*(self.level_anywhere(k.value).log_sf for k in (end, start)))

    def log_mass_given(self, entry: Real, low: Real, high: Real) -> Array:
        """log P(low < X ≤ high | X > entry), for entry ≤ low."""
        return conditioned(self.log_mass(low, high), self.level_anywhere(entry).log_sf)

    def quantile(self, probability: Real, side: Side) -> Array:
        """The least k with cdf(k) ≥ probability, or with sf(k) ≤ probability."""

        def reached(k: Array) -> Array:
            level = self.level_anywhere(k)
            return level.cdf >= probability if side is LOWER else level.sf <= probability

        guess = np.floor(self.anchor.quantile(from_probability(probability, side)).value)
        return first_integer(reached, guess + self.lowest, self.lowest)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.quantile(1 - rng.random(size), UPPER)

    def expect(self, function: Callable[[Array], Array], ndim: int = 1) -> Array:
        """E function(X), by a direct sum and then Euler–Maclaurin. Parameters have `ndim` axes."""

        def term(k: Array) -> Array:
            inside = np.minimum(k, self.highest)
            pmf = np.exp(self.log_pmf(inside))
            return np.where((pmf > 0) & (k == inside), function(inside) * pmf, 0.0)

        first, last = (self.quantile(np.full((1,) * ndim, 1e-60), side) for side in Side)
        count = int(min(np.max(last - first) + 2, _DIRECT_TERMS))
        total = term(first + np.arange(count).reshape(-1, *[1] * ndim)).sum(axis=0)
        if count < _DIRECT_TERMS:
            return total
        top = self.highest - 0.5  # the pmf need not extend past its last term, which is added alone
        edge = np.minimum(first + count - 0.5, top)

        def tail(nodes: Nodes) -> Scaled:
            # As the nodes run from 0 to 1, 1/k runs evenly from the edge to the top.
            log_growth = -np.logaddexp(nodes.log_complement, nodes.log_u + np.log(edge / top))
            k = edge * np.exp(log_growth)
            log_slope = np.log(k) + log_growth + np.log1p(-edge / top)
            return Scaled(self.log_pmf(k) + log_slope, function(k))

        def slope(x: Real) -> Array:
            return term(np.asarray(x + 0.5)) - term(np.asarray(x - 0.5))

        total = total + integrate(tail, ndim).value + slope(edge) / 24
        if top == np.inf:
            return total
        unsummed = first + count <= self.highest
        return total - slope(top) / 24 + unsummed * term(np.asarray(top + 0.5))

    def moment(self, order: int, ndim: int = 1) -> Array:
        finite = self.has_moment(order)
        return np.where(finite, self.expect(lambda k: k ** (order * finite), ndim), np.inf)

    def statistics(self) -> Array:
        mean = self.moment(1)
        finite = [self.has_moment(order) for order in (2, 3, 4)]
        second, third, fourth = (
            np.where(ok, self.expect(lambda k, r=r * ok: (k - mean) ** r), np.inf)  # type: ignore[misc]
            for r, ok in enumerate(finite, 2)
        )
        skewness, kurtosis = third / second**1.5, fourth / second**2 - 3
        return np.stack(np.broadcast_arrays(mean, second, skewness, kurtosis))


def right_near_one(law: DiscreteLaw, k: Array, log_pmf: Array) -> Array:
    """`log_pmf`, taken from the two tails where it is near 0 and so has lost its digits."""
    return patched(
        log_pmf,
        log_pmf > LOG_HALF,
        lambda: np.log1p(-law.level_anywhere(k - 1).cdf - law.level_anywhere(k).sf),
    )


@dataclass
class DistortedCounts(DiscreteLaw):
    """`base` with the probability of its tail on `side` passed through `distortion`."""

    base: DiscreteLaw
    distortion: DifferencedDistortion
    side: Side = LOWER

    def __post_init__(self) -> None:
        self.lowest = self.base.lowest

    @property
    def anchor(self) -> Law:
        return Distorted(self.base.anchor, self.distortion.anchor, self.side)

    @property
    def parts(self) -> Sequence[DiscreteLaw]:
        return (self.base,)

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index * self.distortion.order(LOWER if self.side is UPPER else UPPER)

    def _distorted(self, level: Level) -> Level:
        return oriented(self.distortion.value(oriented(level, self.side)), self.side)

    def level(self, k: Array) -> Level:
        return self._distorted(self.base.level(k))

    def log_pmf(self, k: Array) -> Array:
        before, at = self.base.level_anywhere(k - 1), self.base.level(k)
        low, high = (before, at) if self.side is LOWER else (at, before)
        log_mass = self.distortion.log_rise(
            oriented(low, self.side), oriented(high, self.side), self.base.log_pmf(k)
        )
        return right_near_one(self, k, log_mass)


@dataclass
class Floor(DiscreteLaw):
    """`lowest` plus the integer part of a continuous variable."""

    base: Law
    lowest: int = 0

    @property
    def anchor(self) -> Law:
        return self.base.anchor

    @property
    def tail_index(self) -> Real:
        return self.base.tail_index

    def level(self, k: Array) -> Level:
        return self.base.at(Argument(k + (1.0 - self.lowest)))

    def log_pmf(self, k: Array) -> Array:
        return self.base.log_mass(k - self.lowest, k + (1.0 - self.lowest), width=1.0)

    def _edge(self, k: Real) -> Array:
        """The lifetime that parts the counts up to k from the others."""
        return np.maximum(k + (1.0 - self.lowest), 0.0)

    def log_survival(self, start: Argument, end: Argument) -> Array:
        value = self.base.log_survival(*(Argument(self._edge(k.value)) for k in (start, end)))
        return patched(value, end.value < self.lowest, lambda: 0.0)

    def log_mass_given(self, entry: Real, low: Real, high: Real) -> Array:
        return self.base.log_mass_given(*map(self._edge, (entry, low, high)))

    def sample(self, rng: Rng, size: Shape) -> Array:
        return np.floor(self.base.sample(rng, size)) + self.lowest


class FloorOfMixture(Floor):
    """P(X − lowest ≥ k) = (1 + ck) rᵏ, with r = exp(−rate) and c = p·rate."""

    base: LindleyMixture

    def log_pmf(self, k: Array) -> Array:
        rate, k = self.base.rate, k - self.lowest
        first = self.base.at(Argument(1.0))
        later = np.log(first.cdf - self.base.p * rate * np.expm1(-rate) * k) - rate * k
        return np.where(k == 0, first.log_cdf, later)

    def _log_moment(self, order: int) -> Array:
        """Of X − lowest, from its factorial moments j! (1 + cj/(1 − r)) (r/(1 − r))ʲ."""
        rate = self.base.rate
        tilt = self.base.p * rate / -np.expm1(-rate)
        log_odds = -rate - np.log(-np.expm1(-rate))
        return log_sum(
            math.log(special.stirling2(order, j, exact=True) * math.factorial(j))
            + j * log_odds
            + np.log1p(j * tilt)
            for j in range(min(1, order), order + 1)
        )

    def moment(self, order: int, ndim: int = 1) -> Array:
        powers = range(order + 1) if self.lowest else [order]
        return np.asarray(
            sum(
                math.comb(order, j) * self.lowest ** (order - j) * np.exp(self._log_moment(j))
                for j in powers
            )
        )

    def statistics(self) -> Array:
        summary = shape_statistics([self._log_moment(order) for order in (1, 2, 3, 4)])
        summary[0] += self.lowest
        return summary


def floor(base: Law, lowest: int = 0) -> Floor:
    return (FloorOfMixture if isinstance(base, LindleyMixture) else Floor)(base, lowest)


def poisson_lindley(theta: Real, lowest: int) -> Floor:
    """The Poisson–Lindley law given X ≥ `lowest` (0 or 1), which is the floor of a mixture."""
    rate = np.log1p(theta)
    excess = theta * (theta + 2 + lowest)  # P(X − lowest ≥ k) = (1 + θk/(1 + excess))/(1 + θ)ᵏ
    return floor(LindleyMixture.weighted(rate, excess * rate - log1p_gap(theta), theta), lowest)
