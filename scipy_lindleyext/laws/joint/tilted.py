"""The Marshall–Olkin class of a common-shock pair."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_log1p
from ...numerics.quadrature import Scaled
from ..constructions.distortions import Distorted, OddsTilt
from ..law import Law
from ..points import LOWER, Level, Point, Side, balanced, from_depth, oriented, random_level
from .base import PairPoint, Site
from .pair import Pair
from .shock import CommonShock


@dataclass
class TiltedPair(Pair):
    """The joint tail K on the shock's side becomes φ(K) = αK/d(K), where d(K) = 1 − θK, θ = 1 − α.

    Below α = 1 that is a geometric compound. Above it θ is negative, there is no count, and the
    compound's formulas would cancel; these hold for all 0 < α ≤ 2.
    """

    base: CommonShock
    alpha: Real

    ties = True

    @lazy
    def tilt(self) -> OddsTilt:
        return OddsTilt(np.log(self.alpha))

    def log_minus(self, level: Level) -> Array:
        """log(1 − θK)."""
        return np.logaddexp(level.log_sf, np.log(self.alpha) + level.log_cdf)

    def log_plus(self, level: Level) -> Array:
        """log(1 + θK), which would be negative near K = 1 if α exceeded 2."""
        return np.logaddexp(level.log_sf, np.log(2 - self.alpha) + level.log_cdf)

    def at(self, x: Site) -> PairPoint:
        return _TiltedPoint(self, x)

    def marginal(self, i: int) -> Law:
        return Distorted(self.base.marginal(i), self.tilt, self.base.side)

    def select(self, indexes: Sequence[int]) -> "TiltedPair":
        return replace(self, base=self.base.select(indexes))

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        """The base's, times the elasticity of φ, or that of Kφ′ if the other's value is given."""
        joint = self.base.at(x).orthant(self.base.side)
        factor = (self.log_plus(joint) if given is None else 0.0) - self.log_minus(joint)
        return self.base.closed_log_rate(i, x, tail, given) + factor

    def extreme(self, side: Side) -> Law:
        if side is self.base.side:
            return Distorted(self.base.extreme(side), self.tilt, side)
        return super().extreme(side)

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        """Draw the maximum (or minimum), then its cause, and then the other component."""
        base = self.base
        joint = self.tilt.inverse(random_level(rng, size))
        cause = rng.random(size) * base.total
        # Given K there, the other's tail shrinks by a factor w with w·d(K)²/d(Kw)² uniform.
        # That is a quadratic in √w, solved here for 1/√w − 1 in a form that survives a tiny d.
        d, root = np.exp(self.log_minus(joint)), 2 * np.sqrt(1 - rng.random(size))
        radical = np.sqrt(d * d + (1 - d) * root * root) + root
        log_step = np.log(d) + np.log(np.maximum(radical + d - root * root, 0) / (root * radical))
        fall = np.log(2) + log_log1p(log_step)

        def lifetime(i: int) -> Array:
            trails = cause < base.powers[1] if i == 0 else cause > base.total - base.powers[0]
            further = np.where(trails, fall - np.log(base.powers[i] + base.shared), -np.inf)
            level = from_depth(np.logaddexp(joint.log_depth - np.log(base.total), further))
            return base.base.quantile(oriented(level, base.side)).value

        return [lifetime(0), lifetime(1)]

    def prob_tie(self) -> Real:
        return self.base.prob_tie()

    def prob_less(self) -> Real:
        return self.base.prob_less()

    def tail_dependence(self, side: Side) -> Real:
        return self.base.tail_dependence(side)


class _TiltedPoint(PairPoint):
    def __init__(self, law: TiltedPair, x: Site) -> None:
        self.law, self.x, self.side = law, x, law.base.side
        self.base = law.base.at(x)

    @lazy
    def _joint(self) -> Level:
        return self.base.orthant(self.side)

    @lazy
    def _margins(self) -> list[Point]:
        return [oriented(self.base.margin(i), self.side) for i in (0, 1)]

    def margin(self, i: int) -> Point:
        return oriented(self.law.tilt.apply(self._margins[i]), self.side)

    def log_pdf(self) -> Array:
        """The base's times φ′ on the diagonal, and times (Kφ′)′ off it."""
        apart = self.law.log_plus(self._joint) - self.law.log_minus(self._joint)
        slope = self.law.tilt.log_slope(self._joint)
        return self.base.log_pdf() + slope + np.where(self.base.tied, 0.0, apart)

    def conditional(self, i: int) -> Level:
        """With M the other's margin and w = K/M, the base's factor w becomes w·d(M)²/d(K)²."""
        law, shock, joint, given = self.law, self.law.base, self._joint, self._margins[1 - i]
        w = from_depth(self.base._depth_given_bound(i))
        # The complement is (1 − w)(1 − θ²MK)/d(K)².
        short = np.logaddexp(given.log_sf, given.log_cdf + joint.log_sf)
        rest = np.log(law.alpha * (2 - law.alpha)) + given.log_cdf + joint.log_cdf
        square = 2 * law.log_minus(joint)
        smooth = balanced(
            w.log_cdf + 2 * law.log_minus(given) - square,
            w.log_sf + np.logaddexp(short, rest) - square,
        )
        jump = log_log1p(np.log(shock.shared) - np.log(shock.powers[1 - i]))
        less = self.x[i] < self.x[1 - i]
        before_atom = less if self.side is LOWER else ~less
        depth = np.logaddexp(smooth.log_depth, np.where(before_atom, jump, -np.inf))
        return oriented(from_depth(depth), self.side)

    def _over_margins(self, log_weight: Array) -> tuple[Array, Array]:
        """The logs of the two terms of (α²·excess/d(K) + weight·(1 − M₁)(1 − M₂))/d(M₁)d(M₂)."""
        law, (first, second) = self.law, self._margins
        shock = self.base.excess().log + 2 * np.log(law.alpha) - law.log_minus(self._joint)
        divisor = law.log_minus(first) + law.log_minus(second)
        return shock - divisor, log_weight + first.log_sf + second.log_sf - divisor

    def log_orthant(self, side: Side) -> Array:
        joint = self.law.tilt.value(self._joint)
        if side is self.side:
            return joint.log_cdf
        return np.logaddexp(*self._over_margins(self.law.log_plus(joint)))

    def excess(self) -> Scaled:
        theta, joint = 1 - self.law.alpha, self.law.tilt.value(self._joint)
        shock, tilt = self._over_margins(np.log(np.abs(theta)) + joint.log_cdf)
        return Scaled.total([Scaled(shock), Scaled(tilt, np.sign(theta))])
