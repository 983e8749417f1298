"""Pairs whose survival functions are joined by a copula: S = C(S₁, S₂)."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, patched
from ...numerics.logspace import LOG_HALF
from ...numerics.quadrature import Nodes, Scaled, integrate
from ..baselines import LinearFailureRate
from ..expectations import log_moment
from ..law import Law, has_moment
from ..points import (
    LOWER,
    UPPER,
    Argument,
    Known,
    Level,
    Point,
    PointAtLevel,
    Side,
    from_nodes,
    from_probability,
    oriented,
    random_level,
    within,
)
from .base import Pair, PairPoint, Site


class Copula(abc.ABC):
    """The law of exchangeable uniform variables U and V. Its arguments are levels."""

    @abc.abstractmethod
    def log_density(self, u: Level, v: Level) -> Array: ...

    @abc.abstractmethod
    def log_orthant(self, u: Level, v: Level, side: Side) -> Array:
        """log C(u, v) for the lower side, and log P(U > u, V > v) for the upper."""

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

    @abc.abstractmethod
    def kendall_tau(self) -> Real: ...

    def spearman_rho(self) -> Real:
        exponential = LinearFailureRate(1.0)  # any margins would do
        return Pair.spearman_rho(CopulaPair((exponential, exponential), self))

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

    def excess(self, u: Level, v: Level) -> Scaled:
        return Scaled(np.array(-np.inf))

    def conditional(self, u: Level, v: Level) -> Level:
        log_cdf, log_sf, _ = np.broadcast_arrays(u.log_cdf, u.log_sf, v.log_cdf)
        return Known(log_cdf=log_cdf, log_sf=log_sf)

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

    def marginal(self, i: int) -> Law:
        return self.margins[i]

    def select(self, indexes: Sequence[int]) -> "CopulaPair":
        return replace(self, margins=(self.margins[indexes[0]], self.margins[indexes[1]]))

    def conditional(self, i: int, given: Argument) -> Law:
        v = oriented(self.margins[1 - i].at(given), UPPER)
        return _Conditional(self.margins[i], self.copula, v)

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        """From levels, since a drawn lifetime that is infinite has lost its own."""
        u = random_level(rng, size)
        v = self.copula.inverse(random_level(rng, size), u)
        return [law.quantile(oriented(w, UPPER)).value for law, w in zip(self.margins, (u, v))]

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
        """Far out, X is a power of 1/S, whose exponent is 1 over the hazard in log x."""
        far = [law.at(Argument.from_log(1e5)) for law in self.margins]
        powers = [
            order * np.exp(-point.log_upper_rate) if point.log_sf > -1e9 else 0.0
            for order, point in zip(orders, far)
        ]
        return bool(np.linalg.norm(powers, self.copula.moment_norm()) < 1 - 1e-10)

    def covariance(self) -> Real:
        if not all(has_moment(law, 1) for law in self.margins):
            return np.nan
        if not self._has_product_moment((1, 1)):
            return np.inf
        return self._integrate(lambda point, x: point.excess().times(x[0].log + x[1].log))

    def product_moment(self, orders: Sequence[int]) -> Real:
        r, s = orders
        if not (r and s):
            return super().product_moment(orders)
        if not self._has_product_moment(orders):
            return np.inf

        def weighted(function: Callable[[PairPoint], Scaled]) -> Array:
            return self._integrate(lambda p, x: function(p).times(r * x[0].log + s * x[1].log))

        if self.kendall_tau() < 0:  # Hoeffding's form could then cancel
            return r * s * weighted(lambda point: Scaled(point.log_orthant(UPPER)))
        log_independent = log_moment(self.margins[0], r, 0) + log_moment(self.margins[1], s, 0)
        return np.exp(log_independent) + r * s * weighted(lambda point: point.excess())

    def _integrate(self, integrand: Callable[[PairPoint, Site], Scaled]) -> Array:
        """Integrate on each side of the ridge where strong dependence gathers the mass."""
        first, second = self.anchor(0), self.anchor(1)
        facing = LOWER if self.kendall_tau() >= 0 else UPPER

        def on_square(outer: Nodes, inner: Nodes) -> Scaled:
            x1 = first.quantile(from_nodes(outer))
            ridge = second.at(self.margins[1].quantile(oriented(self.margins[0].at(x1), facing)))
            pieces = []
            for side in Side:
                x = [x1, second.quantile(within(ridge, side, from_nodes(inner)))]
                spacing = -first.at(x1).log_density - second.at(x[1]).log_density
                weight = oriented(ridge, side).log_cdf + spacing
                pieces.append(integrand(self.at(x), x).times(weight))
            return Scaled.total(pieces)

        return integrate(on_square, 0, axes=2).value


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
            given = Known(log_cdf=log_cdf, log_sf=log_sf)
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
