"""Margins, extremes and conditional laws as scipy distributions."""

import operator
from collections.abc import Callable

import numpy as np

from ..interop.pickling import Recipe
from ..laws.blueprint import COUNT, POSITIVE, Blueprint, Parameter
from ..laws.joint.base import Joint
from ..laws.points import Argument
from ..numerics.arrays import Array, Rng, quiet
from ..univariate.bound import BoundContinuous
from ..univariate.family import ContinuousFamily, DiscreteFamily


class _BoundPart(BoundContinuous):
    def fisher_information(self) -> Array:
        raise TypeError("A part of a joint distribution has no parameters of its own.")


class _ContinuousPart(ContinuousFamily):
    _bound = _BoundPart

    def expect(  # type: ignore[override]
        self,
        func: Callable[[float], float] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: object,
    ) -> float:
        """`scipy.stats.rv_continuous.expect`, counting the atom if there is one."""
        over: Callable[..., float] = super().expect
        bound = self._bind(*args)
        atom = quiet(lambda: bound.law(bound.shapes).atom)()
        lb, ub = loc if lb is None else lb, np.inf if ub is None else ub
        place = np.nan if atom is None else loc + scale * float(atom.location.value)
        if atom is None or not lb <= place <= ub:
            return over(func, args, loc, scale, lb, ub, conditional, **kwds)

        def total(function: Callable[[float], float]) -> float:
            sides = (lb, np.nextafter(place, -np.inf)), (np.nextafter(place, np.inf), ub)
            smooth = sum(over(function, args, loc, scale, a, b, **kwds) for a, b in sides if a < b)
            return smooth + function(place) * float(np.exp(atom.log_mass))

        return total(func or (lambda x: x)) / (total(lambda x: 1.0) if conditional else 1)


def part(
    blueprint: Blueprint, frozen: Recipe, random_state: Rng
) -> ContinuousFamily | DiscreteFamily:
    """The family of the frozen distribution that `frozen` rebuilds."""
    kind = DiscreteFamily if blueprint.discrete else _ContinuousPart
    return kind(blueprint, Recipe(operator.attrgetter("dist"), frozen), seed=random_state)


def conditional_part(
    pair: Joint, i: int, name: str, frozen: Recipe, random_state: Rng, lowest: int | None
) -> ContinuousFamily | DiscreteFamily:
    """The family whose one parameter is the other component's value."""
    given = Parameter("given", POSITIVE if lowest is None else COUNT)
    blueprint = Blueprint(
        name, (given,), lambda given: pair.conditional(i, Argument(given)), lowest=lowest
    )
    return part(blueprint, frozen, random_state)
