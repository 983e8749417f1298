"""The generators of joint distributions, after `scipy.stats.multivariate_normal`."""

from __future__ import annotations  # so that help() shows ArrayLike, and not all it stands for

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..estimation.fit_method import fit_like_scipy
from ..interop.declaring import declare_by
from ..interop.pickling import Recipe, Seeded, by_name
from ..laws.blueprint import Blueprint
from ..laws.joint.compound import CompoundPair
from ..numerics.arrays import Array, Real, quiet
from .frozen import (
    FrozenContinuousJoint,
    FrozenDiscreteJoint,
    FrozenJoint,
    FrozenPowerSeriesPair,
    FrozenShockMaximum,
    Seed,
    Size,
)

# Each component brings a parameter, and the density's cost grows as the square of their number.
MOST_COMPONENTS = 50

Frozen = TypeVar("Frozen", bound=FrozenJoint[Any, Any], covariant=True)


class JointFamily(Seeded, Generic[Frozen]):
    """A family of joint laws. Call it with its parameters to freeze it."""

    _frozen: type[Frozen]

    def __init__(
        self, blueprint: Blueprint, recipe: Recipe, doc: str, arguments: Sequence[str] = ()
    ) -> None:
        self._blueprint, self._recipe, self.__doc__ = blueprint, recipe, doc
        self.name: str = blueprint.name
        self.random_state = None
        self._names = tuple(arguments or blueprint.names)
        slot = inspect.Parameter
        slots = [slot(name, slot.POSITIONAL_OR_KEYWORD) for name in self._names]
        self.__signature__ = inspect.Signature(
            [*slots, slot("seed", slot.POSITIONAL_OR_KEYWORD, default=None)]
        )

    def __repr__(self) -> str:
        return f"<family {self.name}({', '.join(self._names)})>"

    def _blueprint_for(self, columns: int) -> Blueprint:
        return self._blueprint

    def _scalars(self, arguments: dict[str, Any]) -> tuple[Blueprint, dict[str, Any]]:
        """The blueprint's parameters, from the constructor's arguments."""
        return self._blueprint, arguments

    def _arguments(self, values: Sequence[Real]) -> tuple[Any, ...]:
        """The inverse of `_scalars`."""
        return tuple(values)

    def _freeze_at(self, values: Mapping[str, Real]) -> Frozen:
        return self._freeze(
            self._blueprint_for(len(values) - len(self._blueprint.names) + 2), values
        )

    @quiet
    def _freeze(self, blueprint: Blueprint, given: Mapping[str, Any], seed: Seed = None) -> Frozen:
        values = {p.name: p.domain.checked(p.name, given[p.name]) for p in blueprint.parameters}
        if blueprint.constraint and not blueprint.constraint[1](**values):
            raise ValueError(f"{self.name} needs {blueprint.constraint[0]}, unlike {values}.")
        plain = self._arguments(list(values.values()))
        frozen = self._frozen(
            blueprint.at(values),
            f"{self.name}({', '.join(map(str, plain))})",
            Recipe(functools.partial(self, *plain)),
            self.random_state if seed is None else seed,
        )
        frozen._origin = self, values
        return frozen

    def __call__(self, *args: ArrayLike | Seed, **kwds: ArrayLike | Seed) -> Frozen:
        """The frozen distribution, given the parameters and optionally a `seed`."""
        arguments: dict[str, Any] = dict(zip(self._names, args), **kwds)
        count = len(self._names)
        # Binding costs as much as all the rest, and is needed only for a seed or to find a mistake.
        if len(args) + len(kwds) != count or arguments.keys() != set(self._names):
            arguments = dict(self.__signature__.bind(*args, **kwds).arguments)
        seed = arguments.pop("seed", None)
        return self._freeze(*self._scalars(arguments), seed)

    def cdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The probability that every component is at most its x. The parameters follow x."""
        return self(*args, **kwds).cdf(x)

    def logcdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The log of `cdf`."""
        return self(*args, **kwds).logcdf(x)

    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The probability that every component exceeds its x. The parameters follow x."""
        return self(*args, **kwds).sf(x)

    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The log of `sf`."""
        return self(*args, **kwds).logsf(x)

    def rvs(
        self, *args: Any, size: Size = None, random_state: Seed = None, **kwds: ArrayLike
    ) -> Array:
        """Exact draws, of shape ``(*size, components)``. The parameters come first."""
        count = len(self._names)
        options: list[Any] = [*args[count:], *[size, random_state][len(args[count:]) :]]
        return self(*args[:count], **kwds).rvs(*options)

    def fit(self, data: ArrayLike, *guesses: float, **options: Any) -> tuple[Any, ...]:
        """Estimate the parameters, searching for the global optimum.

        Parameters
        ----------
        data : array_like
            Of shape (n, components).
        *guesses : float
            Starting values, tried in addition to the automatic ones.
        **options
            ``method``, ``event``, ``upper``, ``resolution``, ``entry`` and ``weights`` as in
            `scipy_lindleyext.fit`, which also gives standard errors; ``fk=2`` or ``fix_k=2`` holds
            a parameter fixed.

        Returns
        -------
        parameters : tuple
            In the constructor's order.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> [round(p, 4) for p in lx.bivariate_basu_dhar.fit(lx.datasets.diving().data)]
        [0.9616, 0.9855, 0.9402]
        """
        return self._arguments(list(fit_like_scipy(self, data, guesses, options).values()))


class ContinuousJointFamily(JointFamily[FrozenContinuousJoint]):
    """A family of continuous joint laws."""

    _frozen = FrozenContinuousJoint

    def pdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The density, which counts tied components once. The parameters follow x."""
        return self(*args, **kwds).pdf(x)

    def logpdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The log of `pdf`."""
        return self(*args, **kwds).logpdf(x)


class DiscreteJointFamily(JointFamily[FrozenDiscreteJoint]):
    """A family of joint laws on the whole numbers."""

    _frozen = FrozenDiscreteJoint

    def pmf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The probability that every component equals its x. The parameters follow x."""
        return self(*args, **kwds).pmf(x)

    def logpmf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Array:
        """The log of `pmf`."""
        return self(*args, **kwds).logpmf(x)


class PowerSeriesPairFamily(ContinuousJointFamily):
    """A family of maxima, or minima, of a random number of common-shock pairs."""

    _frozen = FrozenPowerSeriesPair

    if TYPE_CHECKING:

        def __call__(
            self, *args: ArrayLike | Seed, **kwds: ArrayLike | Seed
        ) -> FrozenPowerSeriesPair: ...


class AnyDimensionFamily(ContinuousJointFamily):
    """A common-shock family whose first argument lists the shapes, and so sets the dimension."""

    _frozen = FrozenShockMaximum

    def __init__(
        self, blueprints: Callable[[int], Blueprint], doc: str, recipe: Recipe | None = None
    ) -> None:
        self._blueprints, pair = blueprints, blueprints(2)
        self._further = pair.names[3:]
        super().__init__(pair, recipe or by_name(pair.name), doc, ("alphas", *self._further))

    if TYPE_CHECKING:

        def __call__(
            self, *args: ArrayLike | Seed, **kwds: ArrayLike | Seed
        ) -> FrozenShockMaximum: ...

    def _blueprint_for(self, columns: int) -> Blueprint:
        if columns > MOST_COMPONENTS:
            raise ValueError(
                f"{self.name} takes at most {MOST_COMPONENTS} components, not {columns}. "
                "Data need one row for each unit, and one column for each component."
            )
        return self._blueprints(max(columns, 2))

    def _scalars(self, arguments: dict[str, Any]) -> tuple[Blueprint, dict[str, Any]]:
        alphas = arguments.pop("alphas")
        if np.ndim(alphas) != 1 or len(alphas) < 3:
            raise ValueError(
                f"alphas must list at least 3 shapes, the last the shock's, not {alphas!r}."
            )
        if len(alphas) > MOST_COMPONENTS + 1:
            raise ValueError(
                f"{self.name} takes at most {MOST_COMPONENTS} components, "
                f"but alphas lists the shapes of {len(alphas) - 1} and of the shock."
            )
        blueprint = self._blueprints(len(alphas) - 1)
        return blueprint, dict(zip(blueprint.names, np.asarray(alphas).tolist())) | arguments

    def _arguments(self, values: Sequence[Real]) -> tuple[Any, ...]:
        count = len(values) - len(self._further)
        return tuple(values[:count]), *values[count:]


@quiet
def family_of(
    blueprint: Blueprint, recipe: Recipe, doc: str
) -> ContinuousJointFamily | DiscreteJointFamily:
    if blueprint.discrete:
        return DiscreteJointFamily(blueprint, recipe, doc)
    counted = isinstance(blueprint.at(blueprint.typical()), CompoundPair)
    return (PowerSeriesPairFamily if counted else ContinuousJointFamily)(blueprint, recipe, doc)


declare = functools.partial(declare_by, family_of)
