"""scipy's interface over an average of many laws.

Its integrals are averages of the members' own. A quadrature of the whole would need a root at
each node, and with a threshold would meet a kink for each member.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..laws.blueprint import REAL, Blueprint, Parameter
from ..laws.expectations import shape_statistics
from ..laws.points import LOWER, Side, from_nodes
from ..numerics.arrays import Array, blockwise, quiet
from ..numerics.quadrature import tanh_sinh_nodes
from .bound import Bound, BoundContinuous, BoundDiscrete
from .family import ContinuousFamily, DiscreteFamily

_AT_ONCE = 16  # answers, each of which holds a value for every member


class _OverMembers(Bound[Any]):
    _of_members: type[BoundContinuous | BoundDiscrete]

    @quiet
    def _mean(self, ask: Any, *arguments: ArrayLike) -> Array:
        """Broadcast `ask(members, *arguments)`, which reduces the members' last axis."""
        law = self.law(self.shapes)
        indexes = Parameter("row", REAL), Parameter("draw", REAL)
        blueprint = Blueprint(
            "", indexes, lambda row, draw: law.member(row.astype(int), draw.astype(int))
        )

        def kernel(*columns: Array) -> Array:
            row, loc, scale, *rest = (column[..., None] for column in columns)
            return ask(self._of_members(blueprint, (row, np.arange(law.count)), loc, scale), *rest)

        value = blockwise(kernel, law.row, self.loc, self.scale, *arguments, block=_AT_ONCE)  # type: ignore[arg-type]
        return np.where(self.invalid, np.nan, value)[()]

    def moment(self, order: int) -> Array:
        return self._mean(lambda members: members.moment(order).mean(axis=-1))

    @quiet
    def statistics(self) -> Array:
        return shape_statistics([np.log(self.moment(order)) for order in (1, 2, 3, 4)])


def _averaged(name: str) -> Any:
    def method(self: _OverMembers, *arguments: ArrayLike) -> Array:
        return self._mean(lambda members, *a: getattr(members, name)(*a).mean(axis=-1), *arguments)

    return method


class _BoundContinuous(_OverMembers, BoundContinuous):
    _of_members = BoundContinuous
    restricted_mean, incomplete_moment = map(_averaged, ("restricted_mean", "incomplete_moment"))
    mgf, cf = map(_averaged, ("mgf", "cf"))

    def overshoot_moment(self, t: ArrayLike, order: ArrayLike, side: Side) -> Array:
        def given(members: BoundContinuous, t: Array, order: Array) -> Array:
            tails = members.level(t, "log_cdf" if side is LOWER else "log_sf")
            shares = special.softmax(np.maximum(tails, -1e300), axis=-1)
            return np.where(shares == 0, 0, shares * members.overshoot_moment(t, order, side)).sum(
                -1
            )

        return self._mean(given, t, order)

    def entropy(self) -> Array:
        """By one fixed rule, which is finer than the draws' own error."""
        nodes = tanh_sinh_nodes(-3.5, 3.5, 1 / 8, 1)

        def kernel(law: Any, _: Array, loc: Array, scale: Array) -> Array:
            if np.any(law.final_level.sf > 0):
                raise ValueError("The entropy is not defined when a share never fails.")
            log_pdf = law.log_pdf(law.quantile(from_nodes(nodes)))
            return np.log(scale) - (np.exp(nodes.log_weight) * log_pdf).sum(axis=0)

        return self.map(kernel)


class _BoundDiscrete(_OverMembers, BoundDiscrete):
    _of_members = BoundDiscrete


class AveragedContinuous(ContinuousFamily):
    """The family of an `Averaged` law."""

    _bound = _BoundContinuous


class AveragedDiscrete(DiscreteFamily):
    """The family of an `AveragedCounts` law."""

    _bound = _BoundDiscrete
