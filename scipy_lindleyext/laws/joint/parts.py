"""The laws that follow from a continuous pair: its extremes, and one component given the other.

Far in a tail, log f − log S has lost a hazard's digits. A part then takes the pair's closed form,
or else the limit that it has if the dependence leaves only a constant factor in that tail.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, lazy
from ...numerics.logspace import log_difference, log_sum
from ..constructions.extremes import RatedPoint, extreme_support, log_rate, log_rate_of_any
from ..law import Atom, Law
from ..points import (
    LOWER,
    Argument,
    ExplicitPoint,
    Level,
    Point,
    Side,
    balanced,
    oriented,
)
from .base import PairPrimitives
from .boxes import placed


@dataclass
class Extreme(Law):
    """The maximum of a pair for the lower side, else its minimum."""

    pair: PairPrimitives
    side: Side

    @property
    def parts(self) -> Sequence[Law]:
        return self.pair.marginal(0), self.pair.marginal(1)

    @property
    def support(self) -> tuple[Real, Real]:
        return extreme_support(self.parts, self.side)

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(0)

    def at(self, x: Argument) -> Point:
        point, side = self.pair.at([x, x]), self.side
        both, margins = point.orthant(side), [point.margin(i) for i in (0, 1)]

        def density() -> Array:
            value = log_sum(
                margins[i].log_density + oriented(point.conditional(1 - i), side).log_cdf
                for i in (0, 1)
            )
            if not self.pair.ties:
                return value
            # "At most" has counted the tie twice, and "beyond" not at all.
            return (log_difference if side is LOWER else np.logaddexp)(
                value, point.log_pdf() + x.log
            )

        def closed(tail: Side) -> Real:
            return self.pair.closed_log_diagonal_rate(x, side) if tail is side else np.nan

        def limit(tail: Side) -> Array:
            if tail is not side:
                return log_rate_of_any(margins, tail)
            # Both events are about as rare as the rarer one, or else as independent ones.
            a, b = (oriented(margin, side).log_cdf for margin in margins)
            rates = [log_rate(margin, side) for margin in margins]
            linked = both.log_cdf - np.minimum(a, b) > np.maximum(a, b) / 2
            return np.where(linked, np.where(a < b, *rates), log_sum(rates))

        return RatedPoint(oriented(both, side), density, closed, limit)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return (np.maximum if self.side is LOWER else np.minimum)(*self.pair.sample(rng, size))


@dataclass
class Conditional(Law):
    """One component given the other's value. It has an atom there if the pair has ties."""

    pair: PairPrimitives
    index: int
    given: Argument

    @property
    def parts(self) -> Sequence[Law]:
        return (self.pair.marginal(self.index),)

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(self.index)

    def at(self, x: Argument) -> Point:
        i, site = self.index, placed(self.index, x, self.given)
        point = self.pair.at(site)
        condition = point.margin(1 - i).log_density
        return RatedPoint(
            point.conditional(i),
            lambda: point.log_pdf() - condition + self.given.log + x.log,
            lambda tail: self.pair.closed_log_rate(i, site, tail, None),
            lambda tail: log_rate(point.margin(i), tail),
            np.minimum(condition, 0),
        )

    @lazy
    def atom(self) -> Atom | None:  # type: ignore[override]
        if not self.pair.ties:
            return None
        at = self.at(self.given)
        below = self.at(Argument(np.nextafter(self.given.value, 0)))
        return Atom(self.given, below, at, at.log_density - self.given.log)

    def quantile(self, level: Level) -> Argument:
        atom = self.atom
        if atom is None:
            return super().quantile(level)
        inside = (level.logit >= atom.below.logit) & (level.logit <= atom.at.logit)
        # A target inside the jump has no root; an infinite one is skipped.
        root = super().quantile(
            ExplicitPoint(log_cdf=np.where(inside, -np.inf, level.log_cdf), log_sf=level.log_sf)
        )
        given = self.given
        value = np.where(
            level.logit < atom.below.logit,
            np.minimum(root.value, np.nextafter(given.value, 0)),
            np.maximum(root.value, given.value),
        )
        return Argument(value, lambda: np.where(inside, given.log, root.log))


@dataclass
class GivenOrthant(Law):
    """One component, given that the other lies on `side` of a bound."""

    pair: PairPrimitives
    index: int
    bound: Argument
    side: Side

    @property
    def parts(self) -> Sequence[Law]:
        return (self.pair.marginal(self.index),)

    @property
    def anchor(self) -> Law:
        return self.pair.anchor(self.index)

    @property
    def kinks(self) -> Sequence[Argument]:
        return [*super().kinks, self.bound] if self.pair.ties else super().kinks

    def at(self, x: Argument) -> Point:
        i, side, site = self.index, self.side, placed(self.index, x, self.bound)
        point = self.pair.at(site)
        margin, condition = point.margin(i), oriented(point.margin(1 - i), side).log_cdf
        quadrants = point.log_orthant(side), self.pair.log_only(1 - i, site, side)
        level: Level = balanced(*(quadrant - condition for quadrant in quadrants))
        return RatedPoint(
            oriented(level, side),
            lambda: (
                margin.log_density + oriented(point.conditional(1 - i), side).log_cdf - condition
            ),
            lambda tail: self.pair.closed_log_rate(i, site, tail, side),
            lambda tail: log_rate(margin, tail),
            condition,
        )
