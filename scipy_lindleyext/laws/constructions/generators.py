"""The beta, alpha power and T-X generators, as laws and distortions."""

import abc
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, any_true, lazy, patched
from ...numerics.beta import BetaTails, beta_tails, log_beta_kernel
from ...numerics.roots import solve_increasing
from ..law import LOG_UNDERFLOW, Law
from ..points import (
    LOWER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    PointAtLevel,
    Side,
    from_logit,
    mirrored_where,
)
from .distortions import Distortion
from .series import PoissonSeries
from .transforms import Stretched, from_hazard_scale, hazard_scale

_NO_TILT = 1e-17  # stands for log α = 0, being too small to change a double
_GREATEST_HAZARD = 1e300
_STEADY_POWER = 1e-6  # above the noise of a power found by differences, and far below any drift
_JUST_INSIDE = 1 - 1e-9  # a step back from a root, beyond the tolerance of its search


@dataclass
class AlphaPower(Distortion):
    """F → (α^F − 1)/(α − 1), of Mahdavi and Kundu (2017).

    It is the Poisson maximum with θ = log α, and for α < 1 the Poisson minimum with θ = −log α.
    """

    alpha: Real

    @lazy
    def _series(self) -> PoissonSeries:
        return PoissonSeries(np.maximum(np.abs(np.log(self.alpha)), _NO_TILT))

    def _oriented(self, level: Level) -> Level:
        return mirrored_where(level, np.less(self.alpha, 1))

    def value(self, level: Level) -> Level:
        return self._oriented(self._series.value(self._oriented(level)))

    def inverse(self, level: Level) -> Level:
        return self._oriented(self._series.inverse(self._oriented(level)))

    def log_slope(self, level: Level) -> Array:
        return self._series.log_slope(self._oriented(level))


@dataclass
class IncompleteBeta(Distortion):
    """F → I(F; a, b), of Eugene, Lee and Famoye (2002)."""

    a: Real
    b: Real

    def tails(self, level: Level) -> BetaTails:
        return beta_tails(self.a, self.b, level.log_cdf, level.log_sf)

    def log_kernel(self, level: Level) -> Array:
        return log_beta_kernel(self.a, self.b, level.log_cdf, level.log_sf)

    def value(self, level: Level) -> Level:
        tails = self.tails(level)
        return ExplicitPoint(log_cdf=tails.log_lower, log_sf=tails.log_upper)

    def inverse(self, level: Level) -> Level:
        # The logit of a beta variable has exponential tails, of rates a and b.
        below, above = (1 / shape + 1 / np.sqrt(shape) for shape in (self.a, self.b))
        start = np.log(self.a) - np.log(self.b) + below * level.log_cdf - above * level.log_sf
        unit = 1 + 1e-6 * np.abs(np.nan_to_num(start))  # keeps the root within the solver's reach

        def mapped(z: Array) -> tuple[Array, Array]:
            tails = self.tails(from_logit(unit * z))
            slope = np.exp(tails.log_lower_rate) + np.exp(tails.log_upper_rate)
            return tails.log_lower - tails.log_upper, unit * slope

        return from_logit(unit * solve_increasing(mapped, level.logit, start / unit))

    def log_slope(self, level: Level) -> Array:
        return self.log_kernel(level) - level.log_cdf - level.log_sf

    def order(self, side: Side) -> Real:
        return self.a if side is LOWER else self.b

    def apply(self, point: Point) -> Point:
        return _BetaPoint(point, self)


def _log_logit_slope(point: Point) -> Array:
    """log(d logit F/d log x), from the sum of the two hazards."""
    return np.logaddexp(point.log_lower_rate, point.log_upper_rate)


class _BetaPoint(PointAtLevel):
    def __init__(self, base: Point, distortion: IncompleteBeta) -> None:
        self.base, self.distortion = base, distortion

    @lazy
    def _tails(self) -> BetaTails:
        return self.distortion.tails(self.base)

    @lazy
    def _level(self) -> Level:
        return ExplicitPoint(log_cdf=self._tails.log_lower, log_sf=self._tails.log_upper)

    @lazy
    def _log_stretch(self) -> Array:
        return _log_logit_slope(self.base)

    @lazy
    def log_density(self) -> Array:
        return self.distortion.log_kernel(self.base) + self._log_stretch

    @lazy
    def log_lower_rate(self) -> Array:
        return self._tails.log_lower_rate + self._log_stretch

    @lazy
    def log_upper_rate(self) -> Array:
        return self._tails.log_upper_rate + self._log_stretch


@dataclass
class Generated(Law):
    """The T-X law of Alzaatreh, Lee and Famoye (2013): y(X) has the law `outer`.

    The increasing map y onto (0, ∞) is made from the probabilities of `base`.
    """

    base: Law
    outer: Law

    @abc.abstractmethod
    def forward(self, x: Argument) -> tuple[Argument, Array]:
        """y(x), and log(d log y/d log x)."""

    @abc.abstractmethod
    def backward(self, y: Argument) -> Argument: ...

    @property
    def parts(self) -> Sequence[Law]:
        return self.base, self.outer

    @property
    def support(self) -> tuple[Real, Real]:
        (start, end), (low, high) = self.base.support, self.outer.support
        return (
            patched(start, low > 0, lambda: self.backward(Argument(low)).value),
            patched(end, high < np.inf, lambda: self.backward(Argument(high)).value),
        )

    @property
    def kinks(self) -> Sequence[Argument]:
        return [*self.base.kinks, *map(self.backward, self.outer.kinks)]

    @property
    def anchor(self) -> Law:
        base, outer = self.base.anchor, self.outer.anchor
        return self if base is self.base and outer is self.outer else type(self)(base, outer)

    def at(self, x: Argument) -> Point:
        y, log_stretch = self.forward(x)
        return Stretched(self.outer.at(y), log_stretch)

    def quantile(self, level: Level) -> Argument:
        return self.backward(self.outer.quantile(level))


class OddsGenerated(Generated):
    """y is the odds F/S."""

    def forward(self, x: Argument) -> tuple[Argument, Array]:
        point = self.base.at(x)
        return Argument.from_log(point.logit), _log_logit_slope(point)

    def backward(self, y: Argument) -> Argument:
        return self.base.quantile(from_logit(y.log))


class HazardGenerated(Generated):
    """y is the cumulative hazard H.

    A heavy-tailed `outer` has mass where H overflows. If H grows there as a power of x, as it does
    for every baseline of ours, its log follows from that of the hazard. Otherwise it is unknown.
    """

    @lazy
    def _edge(self) -> tuple[Argument, Array]:
        """x where H is about to overflow, and the log of its power there."""
        return self._where(_GREATEST_HAZARD)

    def _where(self, cumulative_hazard: float) -> tuple[Argument, Array]:
        x = from_hazard_scale(self.base, Argument(cumulative_hazard))
        return x, hazard_scale(self.base.at(x))[1]

    @lazy
    def _greatest_known(self) -> Array:
        """The H beyond which the base says nothing of it; ∞ if it is a power, or x ends first."""
        x, log_power = self._edge
        steady = np.abs(log_power - self._where(math.sqrt(_GREATEST_HAZARD))[1]) < _STEADY_POWER
        last = -self.base.at(x.scaled(_JUST_INSIDE)).log_sf
        ends = (x.value == np.inf) | (self.base.support[1] < np.inf)
        return np.where(steady | ends, np.inf, last)

    @lazy
    def _unknown(self) -> Array:
        """A greater H may pass for ∞ where `outer` has no probability left that a double holds.

        Asked once, since a second call of `outer` would double the cost at each level of nesting.
        """
        return np.where(self.outer.at(Argument(self._greatest_known)).sf > 0, np.nan, np.inf)

    @property
    def underflows(self) -> bool:
        return super().underflows or any_true(self._greatest_known < np.inf)

    def _log_beyond(self, point: Point) -> Array:
        return point.log_upper_rate - self._edge[1]

    def forward(self, x: Argument) -> tuple[Argument, Array]:
        point = self.base.at(x)
        y, log_stretch = hazard_scale(point)
        if not any_true(overflowed := point.log_sf == -np.inf):
            return y, log_stretch
        continued = self._greatest_known == np.inf
        log_y = np.where(continued, np.fmin(self._log_beyond(point), np.inf), self._unknown)
        end = self.base.support[1]
        log_y = np.where((x.value >= end) & (end < np.inf), np.inf, log_y)
        y = y.replaced(overflowed, Argument.from_log(log_y))
        return y, np.where(overflowed, self._edge[1], log_stretch)

    def backward(self, y: Argument) -> Argument:
        x, finite = from_hazard_scale(self.base, y), np.isfinite(y.log)
        overflowed = (y.value > _GREATEST_HAZARD) & finite
        doubtful = (y.value > -LOG_UNDERFLOW) & finite
        if not (any_true(overflowed) or (any_true(doubtful) and self.base.underflows)):
            return x
        log_edge, power = self._edge[0].log, np.exp(self._edge[1])
        log_x = log_edge + (y.log - np.log(_GREATEST_HAZARD)) / power
        # One Newton step removes the rounding of the power, which a long way magnifies.
        miss = self._log_beyond(self.base.at(Argument.from_log(log_x))) - y.log
        log_x = log_x - np.where(np.isfinite(miss), miss, 0.0) / power
        x = x.replaced(overflowed & ~np.isnan(log_x), Argument.from_log(log_x))
        return x.replaced(finite & (y.value > self._greatest_known), Argument(np.nan))
