"""The interface of a continuous law on (0, ∞), and its limits at both ends."""

import abc
import functools
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import Array, Real, Rng, Shape, any_true, patched
from ..numerics.cumulative import LOG_FLOOR
from ..numerics.roots import skipping_repeats, solve_increasing
from . import intervals
from .points import (
    NEVER,
    TOP,
    UPPER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    Side,
    oriented,
    random_level,
)
from .selection import refined

LOG_UNDERFLOW = LOG_FLOOR + 40  # below this, a formula's value may have lost digits

_DEEPEST = -1e100  # a log probability that only formulas written in logs can reach
_MANY = 256  # quantiles, from which skipping those already found repays a trial evaluation
_SETTLED = 1e-13  # two values of H/x closer than this differ by rounding alone
_FAR_LOG = 1e5  # a log x so far beyond any scale that only the leading power of x is left
_LIGHT = -1e9  # log S there of the power −10,000; beyond it, a rate taken as f/S has cancelled
INDEX_ROUNDING = 1e-10  # a bound on the relative error of a tail index


class Atom(NamedTuple):
    """A point mass, with the law's levels just below it and at it."""

    location: Argument
    below: Level
    at: Level
    log_mass: Array


class GammaPart(NamedTuple):
    log_weight: Real
    shape: Real
    scale: Real


class Law(abc.ABC):
    """A subclass gives `at`, and whatever else it has in closed form.

    A wrapper names its `parts`, and inherits their facts. It states only those that it changes.
    A law is a dataclass whose fields hold its parameters, so that a `Selection` can take elements.
    """

    @abc.abstractmethod
    def at(self, x: Argument) -> Point: ...

    @property
    def parts(self) -> Sequence["Law"]:
        """The laws that this one is made of."""
        return ()

    @property
    def defective(self) -> bool:
        """Whether some mass may lie at ∞, even if none does at these parameters."""
        return any(part.defective for part in self.parts)

    @property
    def threshold(self) -> bool:
        """Whether a parameter moves an end of the support."""
        return any(part.threshold for part in self.parts)

    @property
    def underflows(self) -> bool:
        """Whether a log probability of −∞ may only mean that a formula has given out."""
        return any(part.underflows for part in self.parts)

    @property
    def support(self) -> tuple[Real, Real]:
        """The least and the greatest value, which is ∞ if a share never fails."""
        return hull(part.support for part in self.parts) if self.parts else (0.0, np.inf)

    @property
    def kinks(self) -> Sequence[Argument]:
        """Where the density may jump or vanish inside the support. Quadrature splits there."""
        inherited = [kink for part in self.parts for kink in part.kinks]
        ends = [
            Argument(end)
            for part in self.parts
            for end, own in zip(part.support, self.support)
            if any_true(np.not_equal(end, own) & np.greater(end, 0) & np.isfinite(end))
        ]
        return inherited + ends

    @property
    def final_level(self) -> Level:
        """The limits of F and S at ∞, where S is the share that never fails."""
        if not self.defective:
            return TOP
        far = self.at(NEVER)
        falling = far.log_sf < -np.sqrt(NEVER.log)  # a power of x, as when the share is 0
        return ExplicitPoint(log_cdf=far.log_cdf, log_sf=np.where(falling, -np.inf, far.log_sf))

    @property
    def tail_index(self) -> Real:
        """The k in S ~ c x⁻ᵏ, which is the limit of x times the hazard; ∞ for a lighter tail.

        Moments of lower order are finite, unless a share never fails.
        """
        far = self.at(Argument.from_log(_FAR_LOG))
        index = np.exp(far.log_upper_rate)
        light = (far.log_sf < _LIGHT) | np.isnan(index) | (self.support[1] < np.inf)
        return np.where(light, np.inf, index)

    def has_moment(self, order: Real) -> Array:
        """Whether E Xʳ is finite."""
        return below_index(order, self.tail_index) & (self.final_level.log_sf == -np.inf)

    def log_mass(self, low: Real, high: Real, width: Real | None = None) -> Array:
        """log P(low < X ≤ high), for 0 ≤ low ≤ high ≤ ∞, however narrow the interval is.

        An endless one includes those who never fail. Give `width` if high − low would round it.
        """
        value = self.log_finite_mass(low, high, np.subtract(high, low) if width is None else width)
        return patched(value, high == np.inf, lambda: self.level(low).log_sf)

    def log_finite_mass(self, low: Real, high: Real, width: Real) -> Array:
        """`log_mass` where `high` is finite. A wrapper may take it from its parts'."""
        return intervals.log_mass(self, low, high, width)

    def log_survival(self, start: Argument, end: Argument) -> Array:
        """log P(X > end | X > start), for 0 ≤ start ≤ end, however small S(start) is.

        It is NaN where a formula that is not ours has left too few digits.
        """
        return intervals.log_survival(self, start, end)

    def log_mass_given(self, entry: Real, low: Real, high: Real) -> Array:
        """log P(low < X ≤ high | X > entry), for entry ≤ low, however small S(entry) is."""
        before = self.level(entry).log_sf
        return refined(
            self.log_mass(low, high) - before,
            before < -1 / intervals.CANCELS,
            lambda take: intervals.log_mass_from_hazards(
                take(self), *map(take.full, (entry, low, high))
            ),
        )

    def log_hazard_between(self, start: Argument, end: Argument, side: Side = UPPER) -> Array:
        """log(−`log_survival`), right however near the two are; or log log(F(end)/F(start)).

        As in `log_mass`, those who never fail are counted at an infinite `end`.
        """
        return intervals.log_hazard_between(self, start, end, side)

    def level(self, x: Real) -> Level:
        """F and S at an x that may be 0, where `at` need not be defined."""
        return intervals.level_from_zero(self.at(Argument(x)), x)

    @property
    def atom(self) -> Atom | None:
        return None

    @property
    def anchor(self) -> "Law":
        """A similar law with finite, closed-form quantiles, to guide searches and quadrature."""
        return self

    def quantile(self, level: Level) -> Argument:
        start = 0.0 if self.anchor is self else self.anchor.quantile(level).log
        return self.solved_quantile(level, start)

    def solved_quantile(self, level: Level, start: Real) -> Argument:
        """The quantile by a search from log x = `start`."""

        def logit(log_x: Array) -> tuple[Array, Array]:
            point = self.at(Argument.from_log(log_x))
            return point.logit, np.exp(point.log_lower_rate) + np.exp(point.log_upper_rate)

        target = level.logit
        if np.size(target) >= _MANY and np.broadcast(*logit(np.zeros(1))).size == 1:
            shape = np.broadcast_shapes(np.shape(start), np.shape(target))
            return Argument.from_log(
                solve_increasing(skipping_repeats(logit, shape), target, start)
            )
        return Argument.from_log(solve_increasing(logit, target, start))

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.quantile(random_level(rng, size)).value

    @property
    def gamma_parts(self) -> Sequence[GammaPart]:
        """The gamma laws of which this is a mixture, if it is one."""
        return ()

    def closed_log_moment(self, order: int) -> Real:
        """log E Xʳ, or NaN where no closed form is accurate."""
        return np.nan

    def closed_mgf(self, t: Real) -> Real:
        """E exp(tX) where it converges, or NaN where no closed form is accurate."""
        return np.nan

    def log_pdf(self, x: Argument) -> Array:
        return self.at(x).log_density - x.log


def hull(supports: Iterable[tuple[Real, Real]]) -> tuple[Real, Real]:
    """The least interval that holds all of these."""
    lows, highs = zip(*supports)
    return functools.reduce(np.minimum, lows), functools.reduce(np.maximum, highs)


def below_index(order: Real, index: Real) -> Array:
    """Whether a moment of this order is finite. An index within rounding of it counts as equal."""
    return ~np.greater_equal(order, index * (1 - INDEX_ROUNDING))


def _gives_out(law: Law, side: Side) -> Array:
    """Whether the formulas lose this tail long before its log would overflow."""
    step = 350.0 if side is UPPER else -350.0
    log_x, reached = np.zeros(()), np.array(False)
    while abs(step) > 0.1:  # bisect the range of a double for the last x that has a tail
        log_tail = oriented(law.at(Argument.from_log(log_x)), side).log_cdf
        seen = log_tail > -np.inf
        reached = reached | (seen & (log_tail < _DEEPEST))
        log_x, step = log_x + np.where(seen, step, -step), step / 2
    return ~reached


def has_underflowed(law: Law, x: Argument, side: Side) -> Array:
    """Where the formulas have lost the tail on `side`, so that no ratio to it is known.

    That is where it is deep, and vanishes a tenth further out although the support goes on.
    """
    if not law.underflows:
        return np.array(False)
    start, end = law.support
    deep = (x.value > start) & (x.value < end) & (oriented(law.at(x), side).log_cdf < LOG_UNDERFLOW)
    step = 1.1 if side is UPPER else 1 / 1.1
    further = Argument(np.minimum(start + step * (x.value - start), 1e308))
    lost = deep & patched(deep, deep, lambda: oriented(law.at(further), side).log_cdf == -np.inf)
    return patched(lost, lost, lambda: _gives_out(law, side))


def limit_at_origin(log_function: Callable[[Argument], Array]) -> Array:
    """The limit at 0 of the log of a function like c xᵏ, read where it first settles."""
    log_x = -50.0
    value = log_function(Argument.from_log(log_x))
    limit = np.full(value.shape, np.nan)
    while np.isnan(limit).any() and log_x > -1e7:
        log_x *= 4
        further = log_function(Argument.from_log(log_x))
        rounding = -2e-15 * log_x  # of the few multiples of log x that cancel in the value
        settled = np.isnan(limit) & (np.abs(further - value) < rounding)
        limit, rising, value = np.where(settled, value, limit), further > value, further
    return np.where(np.isnan(limit), np.where(rising, np.inf, -np.inf), limit)


def final_hazard(law: Law) -> Array:
    """The limit of the hazard at ∞, which is also where the mgf starts to diverge.

    It is NaN if the formulas give out before the limit is seen.
    """
    near, far = (-law.at(Argument(x)).log_sf / x for x in (2.0**200, 2.0**300))
    limit = np.where(np.abs(far / near - 1) < _SETTLED, far, np.where(far < near, 0.0, np.inf))
    if any_true(overflowed := ~(near < np.inf)) and law.underflows:
        endless = law.support[1] == np.inf
        return np.where(overflowed & endless & _gives_out(law, UPPER), np.nan, limit)
    return limit
