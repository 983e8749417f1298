"""A shared shock: Xⱼ = max(Uⱼ, U₀), or the minimum, where the tails are powers of one baseline.

The code speaks of the maximum, whose cdfs multiply. The minimum is its mirror image.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, patched
from ...numerics.logspace import (
    TINY,
    complement,
    log1mexp,
    log_difference,
    log_log1p,
    log_saturation,
    log_sum,
    times,
)
from ...numerics.quadrature import Nodes, Scaled, integrate
from ..constructions.distortions import Powered, tail_power
from ..constructions.extremes import IndependentExtreme
from ..expectations import expect, expect_beyond
from ..intervals import precedes
from ..law import Law
from ..points import (
    LOWER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    Side,
    balanced,
    from_depth,
    oriented,
)
from ..selection import refined
from .base import PairPoint, Site
from .ends import End
from .pair import Pair
from .shock_boxes import brackets, log_brackets, log_exact_or_beyond, roles, sums_after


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

    def shock_log_cdf(self, level: Level) -> Array:
        return times(self.shared, level.log_cdf)

    def shock_power(self, level: Level) -> Real:
        return self.shared

    def shock_level(self, uniform: Level) -> Level:
        """The base's level at a draw of U₀."""
        return Powered(uniform, np.divide(1.0, self.shared))

    def at(self, x: Site) -> "ShockPoint":
        return ShockPoint(self, [End(self.base, self.side, value) for value in x])

    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        if self.dimension == 2 or all(observed):
            return super().log_likelihood(x, observed)
        return log_exact_or_beyond(self, x, observed)

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        return log_brackets(self, brackets(self, lower, upper, exact))

    def log_probability(self, x: Site, side: Side) -> Array:
        return self.at(x).orthant(side).log_cdf

    def marginal(self, i: int) -> Law:
        return self.component(self.powers[i] + self.shared)

    def select(self, indexes: Sequence[int]) -> "CommonShock":
        return replace(self, powers=[self.powers[i] for i in indexes])

    def log_only(self, i: int, x: Site, side: Side) -> Array:
        return self.at(x).log_only(i, side)

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        if tail is not self.side or given is self.side.other:
            return np.nan
        return self.at(x).log_rate(i, given)

    def given_orthant(self, i: int, bound: Argument, side: Side) -> Law:
        if side is not self.side:
            return super().given_orthant(i, bound, side)
        cap = oriented(self.base.at(bound), side)
        return CappedShock(self.base, self.powers, self.shared, side, cap).marginal(i)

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
        own = IndependentExtreme([self.component(power) for power in self.powers], side)
        return (
            own
            if np.all(self.shared == 0)
            else IndependentExtreme([own, self.component(self.shared)], self.side)
        )

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        def uniform() -> Level:
            return ExplicitPoint(log_cdf=-rng.standard_exponential(size))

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
        if not self.base.has_moment(sum(orders)):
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
        """The chance that any components tie, as they do if the shock exceeds two of the Uⱼ."""
        if self.dimension == 2 or self.shared == 0:
            return self.shared / self.total

        def given_shock(nodes: Nodes) -> Scaled:
            none, one, several = np.array([0.0, -np.inf, -np.inf])
            for power in self.powers:
                hit = power / self.shared * nodes.log_u
                missed = log1mexp(hit)
                several = np.logaddexp(several, one + hit)
                none, one = none + missed, np.logaddexp(one + missed, none + hit)
            return Scaled(several)

        return np.minimum(integrate(given_shock, 0).value, 1.0)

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
    """The law given that other components are at most some values: U₀ is at most their least.

    It gives densities, orthants, margins and draws.
    """

    cap: Level

    def marginal(self, i: int) -> Law:
        bound = self.base.quantile(oriented(self.cap, self.side))
        return IndependentExtreme([self.component(self.powers[i]), _Shock(self)], self.side, bound)

    def shock_depth(self, level: Level) -> Array:
        remaining = log_difference(level.log_depth, self.cap.log_depth)
        return np.fmax(np.log(self.shared) + remaining, -np.inf)

    def shock_log_cdf(self, level: Level) -> Array:
        return -np.exp(self.shock_depth(level))

    def shock_power(self, level: Level) -> Real:
        return self.shared * (level.log_depth >= self.cap.log_depth)

    def shock_level(self, uniform: Level) -> Level:
        return from_depth(np.logaddexp(super().shock_level(uniform).log_depth, self.cap.log_depth))


@dataclass
class _Shock(Law):
    """The law of U₀ under a cap."""

    joint: CappedShock

    @property
    def parts(self) -> Sequence[Law]:
        return (self.joint.base,)

    def at(self, x: Argument) -> Point:
        base = oriented(self.joint.base.at(x), self.joint.side)
        depth = self.joint.shock_depth(base)
        log_rate = np.log(self.joint.shock_power(base)) + base.log_lower_rate
        log_cdf, log_sf = -np.exp(depth), log_saturation(depth)
        point: Point = ExplicitPoint(
            log_depth=depth,
            log_cdf=log_cdf,
            log_sf=log_sf,
            log_lower_rate=log_rate,
            log_density=log_rate + log_cdf,
        )
        return oriented(point, self.joint.side)

    def quantile(self, level: Level) -> Argument:
        side = self.joint.side
        return self.joint.base.quantile(
            oriented(self.joint.shock_level(oriented(level, side)), side)
        )


class _Product(Level):
    """A product of powers of cdfs. Its log is linear in theirs, unless those are `lost`."""

    def __init__(self, linear: Array, lost: Array, depth: Callable[[], Array]) -> None:
        self.linear, self.lost, self.depth = linear, lost, depth

    @lazy
    def log_depth(self) -> Array:
        return self.depth()

    @lazy
    def log_cdf(self) -> Array:
        return patched(self.linear, self.lost, lambda: -np.exp(self.log_depth))

    @lazy
    def log_sf(self) -> Array:
        return patched(log1mexp(self.log_cdf), self.log_cdf > -TINY, lambda: self.log_depth)

    @lazy
    def sf(self) -> Array:
        return complement(self.log_cdf, self.cdf)


class ShockPoint(PairPoint):
    def __init__(self, law: CommonShock, ends: Sequence[End]) -> None:
        self.law, self.side, self.indexes = law, law.side, range(len(ends))
        self.x, self.points = [end.x for end in ends], [end.point for end in ends]

    @lazy
    def _roles(self) -> list[tuple[Array, Array]]:
        return roles(self.x, [], self.side)

    @lazy
    def tied(self) -> Array:
        return functools.reduce(np.logical_or, (tied for _, tied in self._roles))

    @lazy
    def _lost(self) -> Array:
        """Where the log of a cdf has underflowed, so that only the depth is of use."""
        return functools.reduce(np.maximum, (point.log_cdf for point in self.points)) > -TINY

    @lazy
    def _shock_depths(self) -> list[Array]:
        return [self.law.shock_depth(point) for point in self.points]

    @lazy
    def _deepest(self) -> Level:
        return ExplicitPoint(log_cdf=functools.reduce(np.minimum, (p.log_cdf for p in self.points)))

    @lazy
    def _log_own_orthant(self) -> Array:
        own = (power * point.log_cdf for power, point in zip(self.law.powers, self.points))
        return sum(own, self.law.shock_log_cdf(self._deepest))

    @lazy
    def _log_rates(self) -> Array:
        """The sum of the base's log rates, in which tied components count once."""
        rates = (
            patched(point.log_lower_rate - x.log, tied & ~first, lambda: 0.0)
            for point, x, (first, tied) in zip(self.points, self.x, self._roles)
        )
        return functools.reduce(np.add, rates)

    def log_pdf(self) -> Array:
        value, shared = self._log_own_orthant + self._log_rates, self.law.shock_power(self._deepest)
        for power, (first, tied) in zip(self.law.powers, self._roles):
            cause = np.where(first, np.log(power + shared), np.log(power))
            if any_true(tied):
                cause = np.where(tied, np.where(first, np.log(shared), 0.0), cause)
            value = value + cause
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
        powers, shared = self.law.powers, self.law.shared
        short = self.x[i] < self.x[1 - i]  # the cdf is right-continuous whichever the side
        before_atom = short if self.side is LOWER else ~short

        def depth() -> Array:
            jump = log_log1p(np.log(shared) - np.log(powers[1 - i]))
            return np.logaddexp(self._depth_given_bound(i), np.where(before_atom, jump, -np.inf))

        own, other = self.points[i].log_cdf, self.points[1 - i].log_cdf
        shock = times(shared, np.fmin(own - other, 0.0)) - np.log1p(shared / powers[1 - i])
        linear = powers[i] * own + np.where(before_atom, shock, 0.0)
        level: Level = _Product(linear, self._lost, depth)
        return oriented(level, self.side)

    def log_rate(self, i: int, given: Side | None) -> Array:
        """log(x f/F) of component i, given a bound on the other, or its value if None."""
        x, other = self.x[i], self.x[1 - i]
        power = self.law.powers[i] + self.law.shared * precedes(x, other, self.side)
        log_rate = np.log(power) + self.points[i].log_lower_rate
        return np.where((given is not None) | (x < other) | (other < x), log_rate, np.nan)

    def log_only(self, i: int, side: Side) -> Array:
        """The log probability that component i lies on `side` of x and the other does not."""
        inside = i if side is self.side else 1 - i
        margin = oriented(self.margin(inside), self.side)
        return margin.log_cdf + log_saturation(self._depth_given_bound(1 - inside))

    def _own_orthant_depth(self) -> Array:
        deepest = functools.reduce(np.maximum, self._shock_depths)
        return log_sum([deepest, *map(self._own_depth, self.indexes)])

    def orthant(self, side: Side) -> Level:
        if side is self.side:
            return _Product(self._log_own_orthant, self._lost, self._own_orthant_depth)
        # Split by the largest component whose own Uⱼ falls short: the shock must then exceed it.
        own = [Powered(point, power) for point, power in zip(self.points, self.law.powers)]
        passes = [level.log_sf for level in own]
        inside, outside = [sum(passes)], []
        for level, later, depth in zip(
            own, sums_after(passes, self.x, self.side), self._shock_depths
        ):
            weight, shock = level.log_cdf + later, from_depth(depth)
            inside.append(weight + shock.log_sf)
            outside.append(weight + shock.log_cdf)
        return balanced(log_sum(inside), log_sum(outside))

    def log_orthant(self, side: Side) -> Array:
        if side is self.side:
            return self._log_own_orthant
        # The product of the margins, and the excess over it: both are positive.
        shared, (a, b) = self.law.shared, (point.log_cdf for point in self.points)
        first, second = (np.expm1((p + shared) * log) for p, log in zip(self.law.powers, (a, b)))
        value = first * second - np.exp(self._log_own_orthant) * np.expm1(shared * np.maximum(a, b))
        return refined(
            np.log(value),
            ~(value > TINY) | self._lost,
            lambda take: take(self.law).at(take(list(self.x))).orthant(side).log_cdf,
        )

    def excess(self) -> Scaled:
        return Scaled(self._log_own_orthant + log_saturation(np.minimum(*self._shock_depths)))

    def latent(self) -> list[Array]:
        """The E step: the expected number of draws, then the chance that each Uⱼ, U₀ was seen."""
        own, shock = [], np.zeros(())
        for power, (first, tied) in zip(self.law.powers, self._roles):
            total = power + self.law.shared
            own.append(np.where(tied, 0.0, np.where(first, power / total, 1.0)))
            shock = shock + first * np.where(tied, 1.0, self.law.shared / total)
        return list(np.broadcast_arrays(1.0, *own, shock))

    def complete_log_likelihood(self, latent: Sequence[Array]) -> Array:
        """What the M step maximises: the expected log-likelihood had the causes been recorded."""
        count, *seen = latent
        powers = (times(n, np.log(a)) for n, a in zip(seen, [*self.law.powers, self.law.shared]))
        return count * self._log_own_orthant + sum(powers) + self._log_rates
