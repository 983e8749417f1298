"""The copulas of Clayton and Gumbel; see Nelsen (2006), An Introduction to Copulas, chapter 4.

The textbook formulas cancel in the corners and near independence, and overflow when dependence is
strong. These are rearranged as sums of positive terms, and hold at independence itself.
"""

import abc
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, lazy, patched
from ...numerics.logspace import (
    log_difference,
    log_expm1,
    log_log1p,
    log_saturation,
    log_sum,
    times,
)
from ...numerics.quadrature import Scaled
from ...numerics.ratios import (
    log_damping,
    log_log1p_elasticity,
    log_log1p_over,
    log_saturation_over,
)
from ...numerics.roots import solve_increasing
from ..intervals import CANCELS
from ..points import LOWER, UPPER, Level, Side, balanced, from_depth, from_logit, oriented
from .copulas import Copula, LevelInterval


def _log_curving(a: Real, b: Real) -> Array:
    """log((eᵃ − 1)/a) less the same of b. It turns d log b/d log a into a ratio of hazards."""
    return (a - b) + (log_damping(a) - log_damping(b))


def _log_hazard_gain(span: LevelInterval) -> Array:
    """The log of the span's width in −log u."""
    return log_log1p(span.log_width - span.low.log_cdf)


def _lead(a: Real, b: Real) -> Array:
    """a − b. Where both are the same infinity, the first is taken to fall short."""
    difference = np.subtract(a, b)
    return patched(difference, np.isnan(difference) & (a == b), lambda: -np.inf)


class _Frailty(Copula):
    """A copula with positive dependence, written in the cumulative hazards a, b = −log u, −log v.

    Likewise D stands for −log P(U ≤ u | V = v), and G for −log P(U ≤ u | V ≤ v).
    """

    @abc.abstractmethod
    def _log_value(self, u: Level, v: Level) -> Array: ...

    @abc.abstractmethod
    def _log_saving(self, u: Level, v: Level) -> Array:
        """log(a + b + log C)."""

    @abc.abstractmethod
    def _log_hazard_ratio(self, u: Level, v: Level) -> Array:
        """log(dD/da)."""

    @abc.abstractmethod
    def _log_order(self, u: Level, v: Level) -> Array:
        """log(d log D/d log a)."""

    @abc.abstractmethod
    def _log_bound_depth(self, u: Level, v: Level) -> Array:
        """log G."""

    @abc.abstractmethod
    def _log_bound_order(self, u: Level, v: Level) -> Array:
        """log(d log G/d log a)."""

    @abc.abstractmethod
    def _log_extra(self, u: Level, v: Level) -> Real:
        """log(D/G − 1)."""

    @abc.abstractmethod
    def _log_share(self, u: Level, v: Level) -> Array:
        """log(dG/da)."""

    def log_orthant(self, u: Level, v: Level, side: Side) -> Array:
        if side is LOWER:
            return self._log_value(u, v)
        return np.logaddexp(u.log_sf + v.log_sf, self.excess(u, v).log)

    def excess(self, u: Level, v: Level) -> Scaled:
        # NaN arises only at independence and on the edges, where nothing is saved.
        share = log_saturation(np.fmax(self._log_saving(u, v), -np.inf))
        return Scaled(self._log_value(u, v) + share)

    def log_elasticity(self, u: Level, v: Level, side: Side) -> Array:
        if side is LOWER:
            return self._log_hazard_ratio(u, v)
        return self._log_order(u, v) + _log_curving(-u.log_cdf, -self.conditional(u, v).log_cdf)

    def log_orthant_elasticity(self, u: Level, v: Level, side: Side, given: Side) -> Real:
        if given is LOWER and side is LOWER:
            return self._log_share(u, v)
        if given is LOWER:
            depth = np.exp(self._log_bound_depth(u, v))
            return self._log_bound_order(u, v) + _log_curving(-u.log_cdf, depth)
        if side is UPPER:
            return np.nan
        # P(V > v | U = u) over P(V > v | U ≤ u), which are 1 − exp(−D) and 1 − exp(−G) for V.
        log_depth, log_ratio = self._log_bound_depth(v, u), np.logaddexp(0, self._log_extra(v, u))
        damped = log_damping(np.exp(log_depth + log_ratio)) - log_damping(np.exp(log_depth))
        return log_ratio + damped


@dataclass
class Clayton(_Frailty):
    """C = v(1 + αz)^(−1/α), where αz = (e^αa − 1)e^−αb."""

    alpha: Real

    def _log_z(self, a: Real, log_a: Real, b: Real) -> Array:
        return log_saturation_over(log_a, self.alpha) + times(self.alpha, _lead(a, b))

    def _ordered(self, u: Level, v: Level) -> tuple[Array, Array, Array]:
        """The less and the greater of a and b, and by how much −log C exceeds the greater."""
        low, high = -np.maximum(u.log_cdf, v.log_cdf), -np.minimum(u.log_cdf, v.log_cdf)
        log_z = self._log_z(low, np.log(low), high)
        return low, high, np.exp(log_log1p_over(log_z, self.alpha))

    def _log_value(self, u: Level, v: Level) -> Array:
        _, high, further = self._ordered(u, v)
        return -(high + further)

    def log_density(self, u: Level, v: Level) -> Array:
        low, high, further = self._ordered(u, v)
        apart = self.alpha * (low - high - 2 * further)
        return np.log1p(self.alpha) + (low - further) + apart

    def _log_saving(self, u: Level, v: Level) -> Array:
        """C/uv = (1 − pq)^(−1/α), for p = 1 − u^α and q = 1 − v^α."""
        first, second = (from_depth(np.log(self.alpha) + w.log_depth) for w in (u, v))
        either = np.logaddexp(first.log_cdf, first.log_sf + second.log_cdf)
        return balanced(either, first.log_sf + second.log_sf).log_depth - np.log(self.alpha)

    def log_rectangle(self, u: LevelInterval, v: LevelInterval) -> Array:
        """Below any corner the copula is itself again, so this is an orthant."""
        corner = self._log_value(u.high, v.high)

        def level_within(span: LevelInterval) -> Level:
            rise = times(self.alpha, corner - span.low.log_cdf)
            log_z = log_saturation_over(_log_hazard_gain(span), self.alpha) + rise
            return _Deep(log_log1p_over(log_z, self.alpha))

        return corner + self.log_orthant(level_within(u), level_within(v), UPPER)

    def _log_bound_depth(self, u: Level, v: Level) -> Array:
        return log_log1p_over(self._log_z(-u.log_cdf, u.log_depth, -v.log_cdf), self.alpha)

    def _log_extra(self, u: Level, v: Level) -> Real:
        return np.log(self.alpha)

    def conditional(self, u: Level, v: Level) -> Level:
        return _Deep(np.log1p(self.alpha) + self._log_bound_depth(u, v))

    def inverse(self, level: Level, v: Level) -> Level:
        log_growth = level.log_depth - np.log1p(self.alpha)
        rise = times(self.alpha, np.exp(log_growth) - v.log_cdf)
        log_z = log_saturation_over(log_growth, self.alpha) + rise
        return from_depth(log_log1p_over(log_z, self.alpha))

    def _log_share(self, u: Level, v: Level) -> Array:
        log_z = self._log_z(-v.log_cdf, v.log_depth, -u.log_cdf)
        return -np.logaddexp(0, np.log(self.alpha) + log_z)

    def _log_hazard_ratio(self, u: Level, v: Level) -> Array:
        return np.log1p(self.alpha) + self._log_share(u, v)

    def _log_order(self, u: Level, v: Level) -> Array:
        log_z = self._log_z(-u.log_cdf, u.log_depth, -v.log_cdf)
        outer = log_log1p_elasticity(np.log(self.alpha) + log_z)
        return outer - log_damping(-self.alpha * u.log_cdf)

    _log_bound_order = _log_order  # D is a multiple of G

    def kendall_tau(self) -> Real:
        return self.alpha / (self.alpha + 2)

    def tail_dependence(self, side: Side) -> Real:
        return np.exp2(np.divide(-1, self.alpha)) if side is LOWER else 0.0

    def moment_norm(self) -> Real:
        return 1.0 if self.alpha > 0 else np.inf


@dataclass
class Gumbel(_Frailty):
    """−log C is A, the α-norm of (a, b). With T = log(A/b), G = A − b and D = G + (α − 1)T."""

    alpha: Real

    def _log_ratio(self, u: Level, v: Level) -> Array:
        """log((a/b)^α)."""
        return self.alpha * _lead(u.log_depth, v.log_depth)

    def _log_norm(self, u: Level, v: Level) -> Array:
        further = np.log1p(np.exp(-np.abs(self._log_ratio(u, v)))) / self.alpha
        return np.maximum(u.log_depth, v.log_depth) + further

    def _log_depth(self, log_t: Real, log_norm: Real) -> Array:
        return np.logaddexp(log_norm + log_saturation(log_t), self._log_surplus(log_t))

    def _log_surplus(self, log_factor: Real) -> Array:
        """log((α − 1)·factor), even for an infinite factor."""
        return patched(np.log(self.alpha - 1) + log_factor, self.alpha == 1, lambda: -np.inf)

    def _log_value(self, u: Level, v: Level) -> Array:
        return -np.exp(self._log_norm(u, v))

    def log_density(self, u: Level, v: Level) -> Array:
        apart = np.abs(self._log_ratio(u, v))
        further = np.log1p(np.exp(-apart)) / self.alpha
        low, high = -np.maximum(u.log_cdf, v.log_cdf), -np.minimum(u.log_cdf, v.log_cdf)
        log_norm = np.maximum(u.log_depth, v.log_depth) + further
        powers = times(self.alpha - 1, apart / self.alpha + 2 * further)
        last = np.logaddexp(0, self._log_surplus(-log_norm))
        return low - high * np.expm1(further) - powers + last

    def _log_saving(self, u: Level, v: Level) -> Array:
        """A/(a + b) = (p^α + q^α)^(1/α), for the shares p and q of a + b."""
        p = from_logit(_lead(u.log_depth, v.log_depth))
        q = oriented(p, UPPER)
        lost = (w.log_cdf + log_saturation(self._log_surplus(w.log_depth)) for w in (p, q))
        kept = np.logaddexp(self.alpha * p.log_cdf, self.alpha * q.log_cdf)
        log_depth = balanced(kept, np.logaddexp(*lost)).log_depth - np.log(self.alpha)
        return np.logaddexp(u.log_depth, v.log_depth) + log_saturation(log_depth)

    def log_rectangle(self, u: LevelInterval, v: LevelInterval) -> Array:
        """In s = Aᵅ the sides are steps p ≤ q, and −log C rises by first and second differences."""
        log_alpha = np.log(self.alpha)

        def step(span: LevelInterval) -> Array:
            growth = log_log1p(_log_hazard_gain(span) - span.high.log_depth)
            return self.alpha * span.low.log_depth + log_saturation(log_alpha + growth)

        def rise(start: Array, step: Array) -> Array:
            share = log_saturation(log_log1p(step - start) - log_alpha)
            return np.logaddexp(start, step) / self.alpha + share

        log_norm, steps = self._log_norm(u.high, v.high), (step(u), step(v))
        s, p, q = self.alpha * log_norm, np.minimum(*steps), np.maximum(*steps)
        short, long, later = rise(s, p), rise(s, q), rise(np.logaddexp(s, q), p)
        # The second difference is `short` less `later`. For small steps that would cancel, and it
        # is taken from (s + p)(s + q)/s = s + p + q + pq/s.
        larger = np.where(q < s, rise(log_sum([s, p, q]), p + q - s), short)
        second = log_difference(larger, np.where(q < s, short + long - log_norm, later))
        far = -np.exp(long) - np.exp(later)
        dependent = (self.alpha > 1) & (q < np.inf)
        excess = np.where(dependent, far + log_saturation(second), -np.inf)
        value = np.logaddexp(log_saturation(short) + log_saturation(long), excess)
        cancels = dependent & (value - far - larger < np.log(CANCELS))  # needs A + α − 1 as small
        return np.where(cancels, np.nan, value) - np.exp(log_norm)

    def _log_t(self, u: Level, v: Level) -> Array:
        return log_log1p(self._log_ratio(u, v)) - np.log(self.alpha)

    def _log_bound_depth(self, u: Level, v: Level) -> Array:
        return self._log_norm(u, v) + log_saturation(self._log_t(u, v))

    def _log_extra(self, u: Level, v: Level) -> Array:
        return self._log_surplus(-self._log_norm(u, v) - log_damping(np.exp(self._log_t(u, v))))

    def conditional(self, u: Level, v: Level) -> Level:
        return _Deep(self._log_depth(self._log_t(u, v), self._log_norm(u, v)))

    def inverse(self, level: Level, v: Level) -> Level:
        def log_depth(log_t: Array) -> tuple[Array, Array]:
            log_norm = v.log_depth + np.exp(log_t)
            value = self._log_depth(log_t, log_norm)
            return value, np.exp(log_t + np.logaddexp(log_norm, self._log_surplus(0.0)) - value)

        # Either of D's terms alone would need a greater T.
        target = level.log_depth
        start = np.minimum(log_log1p(target - v.log_depth), target - self._log_surplus(0.0))
        log_t = solve_increasing(log_depth, target, start)
        return from_depth(v.log_depth + log_expm1(log_t + np.log(self.alpha)) / self.alpha)

    def _log_share(self, u: Level, v: Level) -> Array:
        return times(self.kendall_tau(), special.log_expit(self._log_ratio(u, v)))

    def _log_hazard_ratio(self, u: Level, v: Level) -> Array:
        return self._log_share(u, v) + np.logaddexp(0, self._log_surplus(-self._log_norm(u, v)))

    def _log_bound_order(self, u: Level, v: Level) -> Array:
        of_t = np.log(self.alpha) + log_log1p_elasticity(self._log_ratio(u, v))
        return of_t - log_damping(np.exp(self._log_t(u, v)))

    def _log_order(self, u: Level, v: Level) -> Array:
        steeper = np.logaddexp(0, self._log_surplus(-self._log_norm(u, v)))
        return self._log_bound_order(u, v) + (steeper - np.logaddexp(0, self._log_extra(u, v)))

    def kendall_tau(self) -> Real:
        return (self.alpha - 1) / self.alpha

    def tail_dependence(self, side: Side) -> Real:
        return -2 * np.expm1(-np.log(2) * self.kendall_tau()) if side is UPPER else 0.0

    def moment_norm(self) -> Real:
        return np.divide(self.alpha, self.alpha - 1)  # the dual of the α-norm


class _Deep(Level):
    """`from_depth`, computed on demand: a likelihood reads one tail only."""

    def __init__(self, log_depth: Array) -> None:
        self.log_depth = log_depth

    @lazy
    def log_cdf(self) -> Array:
        return -np.exp(self.log_depth)

    @lazy
    def log_sf(self) -> Array:
        return log_saturation(self.log_depth)
