"""What every joint law offers, and the primitives of a continuous pair."""

import abc
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, patched
from ...numerics.logspace import LOG_HALF, log_difference, log_sum
from ...numerics.quadrature import Scaled
from ..discrete import DiscreteLaw
from ..law import Law
from ..points import (
    NEVER,
    UPPER,
    Argument,
    Level,
    Point,
    Side,
    balanced,
    oriented,
)

Site = Sequence[Argument]


class Joint(abc.ABC):
    """The law of several lifetimes. Parts are `Law`s, or `DiscreteLaw`s for a discrete one."""

    dimension = 2

    @abc.abstractmethod
    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        """The log density in the observed components, with the others known to exceed x."""

    @abc.abstractmethod
    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        """The log-likelihood that component i is lower[i] if exact, else in (lower[i], upper[i]].

        The ends may be 0 and ∞. The result is right however narrow the box is.
        """

    @abc.abstractmethod
    def log_probability(self, x: Site, side: Side) -> Array:
        """The log probability that all components lie on `side` of x, which may hold 0 and ∞."""

    @abc.abstractmethod
    def marginal(self, i: int) -> Law | DiscreteLaw: ...

    @abc.abstractmethod
    def select(self, indexes: Sequence[int]) -> "Joint":
        """The joint law of these components, in this order."""

    @abc.abstractmethod
    def conditional(self, i: int, given: Argument) -> Law | DiscreteLaw: ...

    @abc.abstractmethod
    def given_orthant(self, i: int, bound: Argument, side: Side) -> Law | DiscreteLaw:
        """Component i of a pair, given that the other is at most `bound` (LOWER) or beyond it."""

    @abc.abstractmethod
    def extreme(self, side: Side) -> Law | DiscreteLaw:
        """The maximum, which is small if all are, for the lower side; else the minimum."""

    @abc.abstractmethod
    def product_moment(self, orders: Sequence[int]) -> Real: ...

    @abc.abstractmethod
    def covariance(self) -> Real: ...

    @abc.abstractmethod
    def incidence(self, i: int, t: Argument) -> Array:
        """The chance that component i of a pair fails before the other, and by t > 0."""

    def prob_less(self) -> Real:
        return self.incidence(0, NEVER)

    @abc.abstractmethod
    def prob_tie(self) -> Real: ...

    @property
    def defective(self) -> bool:
        """Whether some component may never fail."""
        return any(self.marginal(i).defective for i in range(self.dimension))

    def anchor(self, i: int) -> Law:
        return self.marginal(i).anchor

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        first = self.marginal(0).sample(rng, size)
        return [first, self.conditional(1, Argument(first)).sample(rng, size)]


AnyLaw: TypeAlias = Law | DiscreteLaw | Joint


class PairPoint(abc.ABC):
    """A continuous joint law at one site."""

    @abc.abstractmethod
    def log_pdf(self) -> Array:
        """With respect to area, or to length in one component where the components tie."""

    @abc.abstractmethod
    def margin(self, i: int) -> Point: ...

    @abc.abstractmethod
    def conditional(self, i: int) -> Level:
        """The level of component i, given the value of the other."""

    @abc.abstractmethod
    def log_orthant(self, side: Side) -> Array:
        """The log probability that all components lie on `side`, right to an absolute 1e-14."""

    def orthant(self, side: Side) -> Level:
        """That probability as a level, which is right in the relative sense also near 1."""
        inside = self.log_orthant(side)

        def outside() -> Array:
            margins = (oriented(self.margin(i), side).log_sf for i in (0, 1))
            return log_difference(np.logaddexp(*margins), self.log_orthant(side.other))

        return balanced(inside, patched(0.0, inside > LOG_HALF, outside))

    def excess(self) -> Scaled:
        """The joint cdf, or equally the joint survival function, less that of independence."""
        joint, product = self.log_orthant(UPPER), self.margin(0).log_sf + self.margin(1).log_sf
        gap = joint - product
        return Scaled(np.maximum(joint, product), -np.sign(gap) * np.expm1(-np.abs(gap)))


class PairPrimitives(Joint):
    """What the boxes, extremes and conditional laws of a continuous pair are built from.

    The hazards of its extremes and conditional laws are f/S, which loses |log S| units in the last
    place. They stay right to the end of a tail where the dependence leaves only a constant factor
    there, as a copula with a finite, positive density on that edge does: they become the margins'.
    For any other tail, give `closed_log_rate`, and with ties `closed_log_diagonal_rate`.
    """

    ties = False

    @abc.abstractmethod
    def at(self, x: Site) -> PairPoint: ...

    @abc.abstractmethod
    def marginal(self, i: int) -> Law: ...

    @abc.abstractmethod
    def log_only(self, i: int, x: Site, side: Side) -> Array:
        """The log probability that component i lies on `side` of x and the other does not."""

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        """log(x f/S) of component i for the upper `tail`, else log(x f/F); NaN where unknown.

        The other component lies on the side `given` of its x, or equals it if that is None.
        """
        return np.nan

    def closed_log_diagonal_rate(self, x: Argument, side: Side) -> Real:
        """The same for the event that both components lie on `side` of one x."""
        if self.ties:
            return np.nan
        return log_sum(self.closed_log_rate(i, [x, x], side, side) for i in (0, 1))
