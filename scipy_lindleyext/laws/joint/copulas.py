"""Pairs whose survival functions are joined by a copula: S = C(S₁, S₂)."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, patched
from ...numerics.logspace import LOG_HALF
from ...numerics.quadrature import Nodes, Scaled, integrate
from ..baselines.hazards import LinearFailureRate
from ..law import Law, below_index
from ..points import (
    LOWER,
    UPPER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    PointAtLevel,
    Side,
    from_logit,
    from_nodes,
    from_probability,
    oriented,
    random_level,
    within,
)
from ..selection import refined
from .base import PairPoint, Site
from .ends import log_between
from .pair import Pair


class LevelInterval(NamedTuple):
    """An interval of probabilities, with its width, which the difference of its ends would lose."""

    low: Level
    high: Level
    log_width: Array


class Copula(abc.ABC):
    """The law of exchangeable uniform variables U and V. Its arguments are levels."""

    uses_margin_sampler = False  # whether a pair's first component comes from its margin's sampler

    @abc.abstractmethod
    def log_density(self, u: Level, v: Level) -> Array: ...

    @abc.abstractmethod
    def log_orthant(self, u: Level, v: Level, side: Side) -> Array:
        """log C(u, v) for the lower side, and log P(U > u, V > v) for the upper."""

    @abc.abstractmethod
    def log_rectangle(self, u: LevelInterval, v: LevelInterval) -> Array:
        """The log probability that U and V lie in these spans; NaN where the formula cancels."""

    @abc.abstractmethod
    def excess(self, u: Level, v: Level) -> Scaled:
        """C(u, v) − uv."""

    @abc.abstractmethod
    def conditional(self, u: Level, v: Level) -> Level:
        """P(U ≤ u | V = v)."""

    @abc.abstractmethod
    def inverse(self, level: Level, v: Level) -> Level:
        """The u at which `conditional` has this level."""

    @abc.abstractmethod
    def log_elasticity(self, u: Level, v: Level, side: Side) -> Array:
        """The log of the factor by which knowing V = v multiplies U's hazard towards `side`."""

    def log_orthant_elasticity(self, u: Level, v: Level, side: Side, given: Side) -> Real:
        """The same for knowing that V lies on the side `given` of v.

        It may be NaN if it tends to 1 quickly in that tail.
        """
        return np.nan

    @abc.abstractmethod
    def kendall_tau(self) -> Real: ...

    def standard_pair(self) -> "CopulaPair":
        """The pair with unit exponential margins, for what any continuous margins would give."""
        return CopulaPair((LinearFailureRate(1.0), LinearFailureRate(1.0)), self)

    def spearman_rho(self) -> Real:
        return Pair.spearman_rho(self.standard_pair())

    def closed_covariance(self, margins: Sequence[Law]) -> Real:
        """The covariance of lifetimes with these margins, or NaN if it needs a double integral."""
        return np.nan

    def tail_dependence(self, side: Side) -> Real:
        return 0.0

    def moment_norm(self) -> Real:
        """The r for which E U⁻ᵖV⁻ᵠ is finite just if the r-norm of (p, q) is below 1."""
        return np.inf


class Independence(Copula):
    def log_density(self, u: Level, v: Level) -> Array:
        return np.zeros_like(v.log_cdf)

    def log_orthant(self, u: Level, v: Level, side: Side) -> Array:
        return oriented(u, side).log_cdf + oriented(v, side).log_cdf

    def log_rectangle(self, u: LevelInterval, v: LevelInterval) -> Array:
        return u.log_width + v.log_width

    def excess(self, u: Level, v: Level) -> Scaled:
        return Scaled(np.array(-np.inf))

    def conditional(self, u: Level, v: Level) -> Level:
        log_cdf, log_sf, _ = np.broadcast_arrays(u.log_cdf, u.log_sf, v.log_cdf)
        return ExplicitPoint(log_cdf=log_cdf, log_sf=log_sf)

    def inverse(self, level: Level, v: Level) -> Level:
        return self.conditional(level, v)

    def log_elasticity(self, u: Level, v: Level, side: Side) -> Array:
        return np.zeros_like(v.log_cdf)

    def kendall_tau(self) -> Real:
        return 0.0


@dataclass
class CopulaPair(Pair):
    margins: tuple[Law, Law]
    copula: Copula

    def at(self, x: Site) -> PairPoint:
        return _CopulaPoint(self, x)

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        if any(exact):
            return super().log_box(lower, upper, exact)
        u, v = map(_survival_span, self.margins, lower, upper)
        empty = np.minimum(u.log_width, v.log_width) == -np.inf
        value = patched(self.copula.log_rectangle(u, v), empty, lambda: -np.inf)
        return refined(
            value,
            np.isnan(value),
            lambda take: Pair.log_box(take(self), take(list(lower)), take(list(upper)), exact),
        )

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        u, v = (oriented(self.margins[j].at(x[j]), UPPER) for j in (i, 1 - i))
        if given is None:
            factor: Real = self.copula.log_elasticity(u, v, tail.other)
        else:
            factor = self.copula.log_orthant_elasticity(u, v, tail.other, given.other)
        return oriented(u, tail.other).log_lower_rate + factor

    def marginal(self, i: int) -> Law:
        return self.margins[i]

    def select(self, indexes: Sequence[int]) -> "CopulaPair":
        return replace(self, margins=(self.margins[indexes[0]], self.margins[indexes[1]]))

    def conditional(self, i: int, given: Argument) -> Law:
        v = oriented(self.margins[1 - i].at(given), UPPER)
        return _Conditional(self.margins[i], self.copula, v)

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        """From levels, since a drawn lifetime that is infinite has lost its own."""
        if self.copula.uses_margin_sampler and not self.margins[0].defective:
            return super().sample(rng, size)
        u = random_level(rng, size)
        v = self.copula.inverse(random_level(rng, size), u)
        return [law.quantile(oriented(w, UPPER)).value for law, w in zip(self.margins, (u, v))]

    def prob_tie(self) -> Real:
        """Only lives that never end can be equal."""
        u, v = (oriented(law.final_level, UPPER) for law in self.margins)
        if np.isinf(u.log_cdf + v.log_cdf):
            return 0.0
        return np.exp(self.copula.log_orthant(u, v, LOWER))

    def kendall_tau(self) -> Real:
        return self.copula.kendall_tau()

    def spearman_rho(self) -> Real:
        return self.copula.spearman_rho()

    def blomqvist_beta(self) -> Real:
        median = from_probability(0.5)
        return 4 * self.copula.excess(median, median).value

    def tail_dependence(self, side: Side) -> Real:
        return self.copula.tail_dependence(side.other)

    def _has_product_moment(self, orders: Sequence[int]) -> bool:
        """Far out, X is a power of 1/S, whose exponent is 1 over the tail index."""
        powers = np.array(
            [np.divide(order, law.tail_index) for order, law in zip(orders, self.margins)]
        )
        return bool(
            below_index(float(np.linalg.norm(powers, float(self.copula.moment_norm()))), 1.0)
        )

    def closed_covariance(self) -> Real:
        return self.copula.closed_covariance(self.margins)

    def _integrate(self, integrand: Callable[[PairPoint, Site], Scaled]) -> Array:
        """Integrate on each side of the ridge where strong dependence gathers the mass."""
        first, second = self.anchor(0), self.anchor(1)
        facing = LOWER if self.kendall_tau() >= 0 else UPPER

        def on_square(outer: Nodes, inner: Nodes) -> Scaled:
            x1 = first.quantile(from_nodes(outer))
            x2 = self.margins[1].quantile(oriented(self.margins[0].at(x1), facing))
            ridge = second.at(x2).logit
            share, ends = from_nodes(inner), (np.minimum(ridge, 0), np.maximum(ridge, 0))
            # Far out, the ridge and the median are many decades apart, and each needs its nodes.
            between = from_logit(ridge * share.cdf)
            parts = [(between, np.log(np.abs(ridge)) + between.log_cdf + between.log_sf)]
            for side, tail in zip(Side, map(from_logit, ends)):
                parts.append((within(tail, side, share), oriented(tail, side).log_cdf))
            pieces = []
            for level, log_width in parts:
                x = [x1, second.quantile(level)]
                spacing = -first.at(x1).log_density - second.at(x[1]).log_density
                pieces.append(integrand(self.at(x), x).times(log_width + spacing))
            return Scaled.total(pieces)

        return integrate(on_square, 0, axes=2).value


def _survival_span(law: Law, low: Argument, high: Argument) -> LevelInterval:
    """The values of S over (low, high]. An endless interval includes those who never fail."""

    def survival(x: Argument) -> Level:
        point, at_end = law.at(x), np.isinf(x.log)
        return ExplicitPoint(
            log_cdf=patched(point.log_sf, at_end, lambda: np.minimum(-x.log, 0)),
            log_sf=patched(point.log_cdf, at_end, lambda: np.minimum(x.log, 0)),
        )

    def beyond_doubles(x: Argument) -> Array:
        return np.isfinite(x.log) & ((x.value == 0) | (x.value == np.inf))

    log_width = patched(
        law.log_mass(low.value, high.value),
        beyond_doubles(low) | beyond_doubles(high),
        lambda: log_between(law.at, low, high)[0],
    )
    return LevelInterval(survival(high), survival(low), log_width)


class _CopulaPoint(PairPoint):
    def __init__(self, pair: CopulaPair, x: Site) -> None:
        self.copula, self.x = pair.copula, x
        self.points = [law.at(value) for law, value in zip(pair.margins, x)]
        self.u, self.v = self.levels = [oriented(point, UPPER) for point in self.points]

    def margin(self, i: int) -> Point:
        return self.points[i]

    def conditional(self, i: int) -> Level:
        given: Level = self.levels[1 - i]
        outside = np.isinf(given.logit)
        if outside.any():  # there the law has no weight, and any level serves
            log_cdf, log_sf = (
                np.where(outside, LOG_HALF, p) for p in (given.log_cdf, given.log_sf)
            )
            given = ExplicitPoint(log_cdf=log_cdf, log_sf=log_sf)
        return oriented(self.copula.conditional(self.levels[i], given), UPPER)

    def log_pdf(self) -> Array:
        first, second = (point.log_density - x.log for point, x in zip(self.points, self.x))
        return _tilted(first + second, self.copula.log_density(self.u, self.v))

    def log_orthant(self, side: Side) -> Array:
        return self.copula.log_orthant(self.u, self.v, side.other)

    def excess(self) -> Scaled:
        return self.copula.excess(self.u, self.v)


def _tilted(log_density: Array, log_factor: Array) -> Array:
    """A density times a factor, which may be undefined where the density is 0."""
    return patched(log_density + log_factor, log_density == -np.inf, lambda: -np.inf)


@dataclass
class _Conditional(Law):
    """One component, given that the other's survival function is v."""

    margin: Law
    copula: Copula
    v: Level

    @property
    def parts(self) -> Sequence[Law]:
        return (self.margin,)

    @property
    def anchor(self) -> Law:
        anchor = self.margin.anchor
        return self if anchor is self.margin else replace(self, margin=anchor)

    def at(self, x: Argument) -> Point:
        point: Point = _ConditionalPoint(self.copula, oriented(self.margin.at(x), UPPER), self.v)
        return oriented(point, UPPER)

    def quantile(self, level: Level) -> Argument:
        u = self.copula.inverse(oriented(level, UPPER), self.v)
        return self.margin.quantile(oriented(u, UPPER))


class _ConditionalPoint(PointAtLevel):
    def __init__(self, copula: Copula, u: Point, v: Level) -> None:
        self.copula, self.u, self.v = copula, u, v

    @lazy
    def _level(self) -> Level:
        return self.copula.conditional(self.u, self.v)

    @lazy
    def log_density(self) -> Array:
        return _tilted(self.u.log_density, self.copula.log_density(self.u, self.v))

    @lazy
    def log_lower_rate(self) -> Array:
        return _tilted(self.u.log_lower_rate, self.copula.log_elasticity(self.u, self.v, LOWER))

    @lazy
    def log_upper_rate(self) -> Array:
        return _tilted(self.u.log_upper_rate, self.copula.log_elasticity(self.u, self.v, UPPER))
