"""A shared shock: Xⱼ = max(Uⱼ, U₀), or the minimum, where the tails are powers of one baseline.

The code speaks of the maximum, whose cdfs multiply. The minimum is its mirror image.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_difference, log_log1p, log_saturation, log_sum, times
from ...numerics.quadrature import Scaled
from ..distortions import Powered, tail_power
from ..expectations import expect, expect_beyond
from ..law import Law, has_moment
from ..points import LOWER, Argument, Known, Level, Point, Side, balanced, from_depth, oriented
from .base import Pair, PairPoint, Site
from .shock_boxes import log_spans, spans


@dataclass
class CommonShock(Pair):
    base: Law
    powers: Sequence[Real]
    shared: Real
    side: Side

    ties = True

    def __post_init__(self) -> None:
        self.dimension = len(self.powers)

    @property
    def total(self) -> Real:
        return sum(self.powers) + self.shared

    def component(self, power: Real) -> Law:
        return tail_power(self.base, power, self.side)

    def shock_depth(self, level: Level) -> Array:
        """log(−log P(U₀ ≤ x)), from the base's level at x."""
        return np.fmax(np.log(self.shared) + level.log_depth, -np.inf)

    def shock_power(self, level: Level) -> Real:
        return self.shared

    def shock_level(self, uniform: Level) -> Level:
        """The base's level at a draw of U₀."""
        return Powered(uniform, np.divide(1.0, self.shared))

    def at(self, x: Site) -> "ShockPoint":
        return ShockPoint(self, x)

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        return log_spans(self, spans(self, lower, upper, exact))

    def log_probability(self, x: Site, side: Side) -> Array:
        return self.at(x).orthant(side).log_cdf

    def marginal(self, i: int) -> Law:
        return self.component(self.powers[i] + self.shared)

    def select(self, indexes: Sequence[int]) -> "CommonShock":
        return replace(self, powers=[self.powers[i] for i in indexes])

    def given_the_rest(self, i: int, others: Sequence[float]) -> Law:
        """Only the smallest of the others tells of the shock; if several tie, it is the shock."""
        smallest = int(np.argmin(others) if self.side is LOWER else np.argmax(others))
        tied = list(others).count(others[smallest]) > 1
        power = 0.0 if tied else self.powers[smallest + (smallest >= i)]
        pair = replace(self, powers=[self.powers[i], np.float64(power)])
        return pair.conditional(0, Argument(others[smallest]))

    def extreme(self, side: Side) -> Law:
        if side is self.side:
            return self.component(self.total)
        own = _Independent([self.component(power) for power in self.powers], side)
        return (
            own
            if np.all(self.shared == 0)
            else _Independent([own, self.component(self.shared)], self.side)
        )

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        def uniform() -> Level:
            return Known(log_cdf=-rng.standard_exponential(size))

        def lifetime(level: Level) -> Array:
            return self.base.quantile(oriented(level, self.side)).value

        shock = lifetime(self.shock_level(uniform()))
        combine = np.fmax if self.side is LOWER else np.fmin
        return [combine(lifetime(Powered(uniform(), 1 / power)), shock) for power in self.powers]

    def product_moment(self, orders: Sequence[int]) -> Real:
        active = [i for i, order in enumerate(orders) if order]
        if len(active) <= 2:
            pair = [*active, *(i for i in range(self.dimension) if i not in active)][:2]
            return Pair.product_moment(self.select(pair), [orders[i] for i in pair])
        if not has_moment(self.base, sum(orders)):
            return np.inf

        def log_factor(i: int, shock: Argument) -> Array:
            law, order = self.component(self.powers[i]), orders[i]
            level = oriented(law.at(shock), self.side)
            beyond = expect_beyond(law, shock, self.side.other, lambda x: Scaled(order * x.log), 1)
            return np.logaddexp(order * shock.log + level.log_cdf, beyond.log_value + level.log_sf)

        def given_shock(shock: Argument) -> Scaled:  # the components are then independent
            return Scaled(sum(log_factor(i, shock) for i in active))

        if self.shared == 0:
            return given_shock(Argument(np.array([0.0 if self.side is LOWER else np.inf]))).value[0]
        return expect(self.component(self.shared), given_shock, 0).value

    def prob_tie(self) -> Real:
        return self.shared / self.total

    def prob_less(self) -> Real:
        return self.powers[1 if self.side is LOWER else 0] / self.total

    def kendall_tau(self) -> Real:
        return self.prob_tie()

    def spearman_rho(self) -> Real:
        return 3 * self.shared / (2 * self.total + self.shared)

    def blomqvist_beta(self) -> Real:
        return np.expm1(np.log(2) * self.tail_dependence(self.side.other))

    def tail_dependence(self, side: Side) -> Real:
        return (
            0.0
            if side is self.side
            else self.shared / (np.maximum(self.powers[0], self.powers[1]) + self.shared)
        )


@dataclass
class CappedShock(CommonShock):
    """The law given that other components are at most some values: U₀ is at most their least."""

    cap: Level

    def marginal(self, i: int) -> Law:
        return _Independent([self.component(self.powers[i]), _Shock(self)], LOWER)

    def shock_depth(self, level: Level) -> Array:
        remaining = log_difference(level.log_depth, self.cap.log_depth)
        return np.fmax(np.log(self.shared) + remaining, -np.inf)

    def shock_power(self, level: Level) -> Real:
        return self.shared * (level.log_depth >= self.cap.log_depth)

    def shock_level(self, uniform: Level) -> Level:
        return from_depth(np.logaddexp(super().shock_level(uniform).log_depth, self.cap.log_depth))


@dataclass
class _Shock(Law):
    """The law of U₀ under a cap."""

    joint: CappedShock

    def at(self, x: Argument) -> Point:
        base = self.joint.base.at(x)
        depth = self.joint.shock_depth(base)
        log_rate = np.log(self.joint.shock_power(base)) + base.log_lower_rate
        return Known(log_depth=depth, log_cdf=-np.exp(depth), log_lower_rate=log_rate)

    def quantile(self, level: Level) -> Argument:
        return self.joint.base.quantile(self.joint.shock_level(level))


class ShockPoint(PairPoint):
    def __init__(self, law: CommonShock, x: Site) -> None:
        self.law, self.x, self.side = law, x, law.side
        self.points = [oriented(law.base.at(value), law.side) for value in x]
        self.indexes = range(len(x))

    @lazy
    def _precedes(self) -> dict[tuple[int, int], Array]:
        """Whether component i is strictly smaller than j."""
        pairs = itertools.permutations(self.indexes, 2)
        lower = self.side is LOWER
        return {(i, j): self.x[i] < self.x[j] if lower else self.x[j] < self.x[i] for i, j in pairs}

    def _ranked_before(self, i: int, j: int) -> Array:
        """Like `_precedes`, with ties broken by index."""
        return ~self._precedes[j, i] if i < j else self._precedes[i, j]

    @lazy
    def _roles(self) -> list[tuple[Array, Array]]:
        """For each component: whether none is smaller, and whether it stands first among those."""
        every = functools.partial(functools.reduce, np.logical_and)
        return [
            (
                every(~self._precedes[j, i] for j in self.indexes if j != i),
                every(self._ranked_before(i, j) for j in self.indexes if j != i),
            )
            for i in self.indexes
        ]

    @lazy
    def tied(self) -> Array:
        return functools.reduce(np.logical_or, (least & ~first for least, first in self._roles))

    @lazy
    def _shock_depths(self) -> list[Array]:
        return [self.law.shock_depth(point) for point in self.points]

    @lazy
    def _log_own_orthant(self) -> Array:
        own = sum(power * point.log_cdf for power, point in zip(self.law.powers, self.points))
        return own - np.exp(functools.reduce(np.maximum, self._shock_depths))

    def _causes(self) -> list[tuple[Array, Real, Array]]:
        """For each component: the powers of Uⱼ and U₀ that may have caused it, and the base's rate.

        Both powers are 0, and the log rate too, for all but the first of tied components.
        """
        causes: list[tuple[Array, Real, Array]] = []
        for (least, first), power, point, x in zip(
            self._roles, self.law.powers, self.points, self.x
        ):
            own = power * ~(least & self.tied)
            log_rate = np.where(least & ~first, 0.0, point.log_lower_rate - x.log)
            causes.append((own, self.law.shock_power(point) * first, log_rate))
        return causes

    def log_pdf(self) -> Array:
        value = self._log_own_orthant
        for (least, first), (own, shared, log_rate) in zip(self._roles, self._causes()):
            value = value + np.log(own + shared + (least & ~first)) + log_rate
        return value

    def margin(self, i: int) -> Point:
        return oriented(Powered(self.points[i], self.law.powers[i] + self.law.shared), self.side)

    def _own_depth(self, i: int) -> Array:
        return np.log(self.law.powers[i]) + self.points[i].log_depth

    def _depth_given_bound(self, i: int) -> Array:
        """log(−log P(Xᵢ ≤ xᵢ | Xⱼ ≤ xⱼ)) for a pair."""
        gap = log_difference(self._shock_depths[i], self._shock_depths[1 - i])
        return np.logaddexp(self._own_depth(i), gap)

    def conditional(self, i: int) -> Level:
        jump = log_log1p(np.log(self.law.shared) - np.log(self.law.powers[1 - i]))
        short = self.x[i] < self.x[1 - i]  # the cdf is right-continuous whichever the side
        before_atom = short if self.side is LOWER else ~short
        depth = np.logaddexp(self._depth_given_bound(i), np.where(before_atom, jump, -np.inf))
        return oriented(from_depth(depth), self.side)

    def log_only(self, i: int, side: Side) -> Array:
        """The log probability that component i lies on `side` of x and the other does not."""
        inside = i if side is self.side else 1 - i
        margin = oriented(self.margin(inside), self.side)
        return margin.log_cdf + log_saturation(self._depth_given_bound(1 - inside))

    def orthant(self, side: Side) -> Level:
        if side is self.side:
            deepest = functools.reduce(np.maximum, self._shock_depths)
            return from_depth(log_sum([deepest, *map(self._own_depth, self.indexes)]))
        # Split by the largest component whose own Uⱼ falls short: the shock must then exceed it.
        own = [from_depth(self._own_depth(i)) for i in self.indexes]
        inside, outside = [sum(level.log_sf for level in own)], []
        for i in self.indexes:
            later = (
                np.where(self._ranked_before(i, j), own[j].log_sf, 0)
                for j in self.indexes
                if j != i
            )
            weight, shock = own[i].log_cdf + sum(later), from_depth(self._shock_depths[i])
            inside.append(weight + shock.log_sf)
            outside.append(weight + shock.log_cdf)
        return balanced(log_sum(inside), log_sum(outside))

    def log_orthant(self, side: Side) -> Array:
        return self._log_own_orthant if side is self.side else self.orthant(side).log_cdf

    def excess(self) -> Scaled:
        return Scaled(self._log_own_orthant + log_saturation(np.minimum(*self._shock_depths)))

    def latent(self) -> list[Array]:
        """The E step: the expected number of draws, then the chance that each Uⱼ, U₀ was seen."""
        causes = self._causes()
        own = [times(power, 1 / (power + shared)) for power, shared, _ in causes]
        shock = sum(times(shared, 1 / (power + shared)) for power, shared, _ in causes)
        return np.broadcast_arrays(1.0, *own, shock)  # type: ignore[return-value]

    def complete_log_likelihood(self, latent: Sequence[Array]) -> Array:
        """What the M step maximises: the expected log-likelihood had the causes been recorded."""
        count, *seen = latent
        powers = (times(n, np.log(a)) for n, a in zip(seen, [*self.law.powers, self.law.shared]))
        rates = (log_rate for _, _, log_rate in self._causes())
        return count * self._log_own_orthant + sum(powers) + sum(rates)


@dataclass
class _Independent(Law):
    """The maximum of independent variables, or the minimum for the upper side."""

    laws: Sequence[Law]
    side: Side

    @property
    def anchor(self) -> Law:
        return self.laws[0].anchor

    def at(self, x: Argument) -> Point:
        points = [oriented(law.at(x), self.side) for law in self.laws]
        level = from_depth(log_sum(point.log_depth for point in points))
        density = log_sum(point.log_lower_rate for point in points) + level.log_cdf
        both: Point = Known(log_cdf=level.log_cdf, log_sf=level.log_sf, log_density=density)
        return oriented(both, self.side)

    def sample(self, rng: Rng, size: Shape) -> Array:
        combine = np.maximum if self.side is LOWER else np.minimum
        return functools.reduce(combine, (law.sample(rng, size) for law in self.laws))
