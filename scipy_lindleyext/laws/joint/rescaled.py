"""A joint law with all its components multiplied by one positive number."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape
from ...numerics.quadrature import Scaled
from ..constructions.transforms import Rescaled
from ..law import Law
from ..points import Argument, Level, Point, Side
from .base import PairPoint, Site
from .compound import CompoundPair
from .copulas import CopulaPair
from .pair import Pair
from .shock import CommonShock
from .tilted import TiltedPair


@functools.singledispatch
def rescaled(law: Pair, scale: Real) -> Pair:
    """The law of scale·X. One that is built on univariate laws stays what it is."""
    return _RescaledPair(law, scale)


@rescaled.register
def _(law: CommonShock, scale: Real) -> Pair:
    return replace(law, base=Rescaled(law.base, scale))


@rescaled.register
def _(law: CompoundPair | TiltedPair, scale: Real) -> Pair:
    return replace(law, base=replace(law.base, base=Rescaled(law.base.base, scale)))


@rescaled.register
def _(law: CopulaPair, scale: Real) -> Pair:
    first, second = (Rescaled(margin, scale) for margin in law.margins)
    return replace(law, margins=(first, second))


@dataclass
class _RescaledPair(Pair):
    """For a pair without ties."""

    base: Pair
    scale: Real

    def _standard(self, x: Argument) -> Argument:
        return Argument(x.value / self.scale, lambda: x.log - np.log(self.scale))

    def _site(self, x: Site) -> Site:
        return [self._standard(value) for value in x]

    def at(self, x: Site) -> PairPoint:
        return _RescaledPoint(self.base.at(self._site(x)), self.scale)

    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        value = self.base.log_likelihood(self._site(x), observed)
        return value - sum(observed) * np.log(self.scale)

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        value = self.base.log_box(self._site(lower), self._site(upper), exact)
        return value - sum(exact) * np.log(self.scale)

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        return self.base.closed_log_rate(i, self._site(x), tail, given)

    def marginal(self, i: int) -> Law:
        return Rescaled(self.base.marginal(i), self.scale)

    def anchor(self, i: int) -> Law:
        return Rescaled(self.base.anchor(i), self.scale)

    def select(self, indexes: Sequence[int]) -> Pair:
        return replace(self, base=cast(Pair, self.base.select(indexes)))

    def conditional(self, i: int, given: Argument) -> Law:
        return Rescaled(self.base.conditional(i, self._standard(given)), self.scale)

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        return [self.scale * x for x in self.base.sample(rng, size)]

    def product_moment(self, orders: Sequence[int]) -> Real:
        return self.scale ** sum(orders) * self.base.product_moment(orders)

    def covariance(self) -> Real:
        return self.scale**2 * self.base.covariance()

    def kendall_tau(self) -> Real:
        return self.base.kendall_tau()

    def spearman_rho(self) -> Real:
        return self.base.spearman_rho()

    def blomqvist_beta(self) -> Real:
        return self.base.blomqvist_beta()

    def tail_dependence(self, side: Side) -> Real:
        return self.base.tail_dependence(side)


@dataclass
class _RescaledPoint(PairPoint):
    """Margins have densities in log x, so only the joint density feels the scale."""

    base: PairPoint
    scale: Real

    def log_pdf(self) -> Array:
        return self.base.log_pdf() - 2 * np.log(self.scale)

    def margin(self, i: int) -> Point:
        return self.base.margin(i)

    def conditional(self, i: int) -> Level:
        return self.base.conditional(i)

    def log_orthant(self, side: Side) -> Array:
        return self.base.log_orthant(side)

    def excess(self) -> Scaled:
        return self.base.excess()
