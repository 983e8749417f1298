"""Frozen distributions of scipy's families and of users' own, on the laws that were fitted.

scipy's own methods are for ordinary parameters. At those where a fit may end they cancel, and some
continue a moment's formula past the point where it diverges.
"""

import copy
import functools
import operator
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from scipy import stats

from ..interop import scipy_private
from ..interop.families import (
    AnyFamily,
    AnyFrozen,
    blueprint_of,
    family_argument,
    with_scale_named,
)
from ..interop.pickling import Recipe, by_name
from ..numerics.arrays import Real, lazy
from .family import ContinuousFamily, DiscreteFamily
from .frozen import FrozenContinuous, FrozenDiscrete

_ADDED = [
    name
    for name in dir(FrozenContinuous)
    if not name.startswith("_") and not hasattr(scipy_private.rv_continuous_frozen, name)
]
_REPLACED = (
    *("cdf", "logcdf", "sf", "logsf", "ppf", "isf", "median", "interval"),
    *("mean", "var", "std", "stats", "moment", "entropy"),
)


@functools.lru_cache(maxsize=256)
def counterpart_of(family: stats.rv_continuous) -> ContinuousFamily:
    """A family of ours with the same laws, in which a fitted scale is the last shape."""
    blueprint = blueprint_of(family)
    if "scale" in blueprint.names:
        blueprint = with_scale_named(blueprint, "_".join(blueprint.names) + "_")
    return ContinuousFamily(blueprint, Recipe(counterpart_of, family))


@functools.lru_cache(maxsize=256)
def _discrete_counterpart_of(family: stats.rv_discrete) -> DiscreteFamily:
    return DiscreteFamily(blueprint_of(family), Recipe(_discrete_counterpart_of, family))


class _ScipyParameters:
    """What scipy's frozen classes hold, without the millisecond that they take to copy a family."""

    args: Any
    kwds: Any

    def __init__(self, family: scipy_private.ScipyFamily, *args: Real, **kwds: Real) -> None:
        self._family: Any = family  # of the kind that the subclass says
        self.args, self.kwds = args, kwds
        self.a, self.b = family.a, family.b

    @lazy
    def dist(self) -> Any:
        """A copy of the family, so that setting `random_state` leaves the family's alone."""
        duplicate = object.__new__(type(self._family))
        duplicate.__dict__.update(self._family.__dict__)
        return duplicate

    def __copy__(self) -> Self:
        duplicate = type(self)(self._family, *self.args, **self.kwds)
        duplicate.dist._random_state = self.dist._random_state
        return duplicate

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        duplicate = copy.copy(self)
        duplicate.args, duplicate.kwds = copy.deepcopy((self.args, self.kwds), memo)
        for name, state in self._own_state().items():
            setattr(duplicate, name, copy.deepcopy(state, memo))
        return duplicate

    def _own_state(self) -> dict[str, Any]:
        state = self.dist.random_state
        return {} if state is scipy_private.check_random_state(None) else {"random_state": state}

    def _recipe(self) -> Recipe:
        """scipy's own frozen distribution, since this class has no public name."""
        scaled = functools.partial(operator.call, **self.kwds)
        return Recipe(scaled, family_argument(self._family), *self.args)

    def __reduce__(self) -> tuple[Any, ...]:
        return *self._recipe().__reduce__(), (None, self._own_state())

    def __repr__(self) -> str:
        listed = [*map(str, self.args), *(f"{name}={value}" for name, value in self.kwds.items())]
        return f"{self._family.name}({', '.join(listed)})"


class FrozenScipyDiscrete(_ScipyParameters, scipy_private.rv_discrete_frozen):
    """A discrete family that is not ours, with its parameters fixed."""

    @lazy
    def counterpart(self) -> FrozenDiscrete:
        """The same distribution, as one of ours."""
        return _discrete_counterpart_of(self._family).freeze(*self.args)


class FrozenScipy(_ScipyParameters, scipy_private.rv_continuous_frozen):
    """A continuous family that is not ours, with its parameters fixed.

    Its `fisher_information` is about the shapes and then the scale.
    """

    @lazy
    def counterpart(self) -> FrozenContinuous:
        """The same distribution, as one of ours."""
        family = counterpart_of(self._family)
        if family.numargs == len(self.args):
            return family.freeze(*self.args, **self.kwds)
        return family.freeze(*self.args, self.kwds["scale"])

    def _recipe(self) -> Recipe:
        return Recipe(operator.call, by_name("compose.with_hazards"), super()._recipe())

    def rvs(self, size: Any = None, random_state: Any = None) -> Any:
        """The draws that scipy would make, but with all the quantiles sought at once."""
        if scipy_private.defines(self._family, "_rvs", "_ppf"):
            return super().rvs(size, random_state)
        zeros: Any = np.zeros(np.broadcast(0, *self.args, *self.kwds.values()).shape)
        rng = self.random_state if random_state is None else random_state
        return self.ppf(stats.uniform.rvs(zeros, size=size, random_state=rng))


def _delegated(name: str, like: type) -> Callable[..., Any]:
    def method(self: FrozenScipy | FrozenScipyDiscrete, *args: Any, **kwds: Any) -> Any:
        return getattr(self.counterpart, name)(*args, **kwds)

    method.__name__, method.__doc__ = name, getattr(like, name).__doc__
    return method


for _name in (*_ADDED, *_REPLACED, "pdf", "logpdf"):
    setattr(FrozenScipy, _name, _delegated(_name, FrozenContinuous))
for _name in (*_REPLACED, "pmf", "logpmf"):
    setattr(FrozenScipyDiscrete, _name, _delegated(_name, FrozenDiscrete))


def freeze(family: AnyFamily, values: Mapping[str, Real]) -> AnyFrozen:
    """The frozen distribution of any family, at the values of its blueprint's parameters."""
    if hasattr(family, "_freeze_at"):  # `isinstance` of a protocol would cost more than the rest
        return family._freeze_at(values)
    assert isinstance(family, scipy_private.ScipyFamily)
    shapes = [values[name] for name in scipy_private.shape_names(family)]
    if isinstance(family, stats.rv_discrete):
        return FrozenScipyDiscrete(family, *shapes)
    return FrozenScipy(family, *shapes, scale=values.get("scale", 1.0))
