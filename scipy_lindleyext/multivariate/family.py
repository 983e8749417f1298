"""The generators of joint distributions, after `scipy.stats.multivariate_normal`."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..estimation.fit_method import fit_like_scipy
from ..interop.docstrings import describe
from ..interop.pickling import Recipe, Seeded, by_name
from ..laws.blueprint import Blueprint
from ..numerics.arrays import Array, Real, quiet
from .frozen import FrozenContinuousJoint, FrozenDiscreteJoint, FrozenJoint, FrozenShockMaximum


def _at_points(name: str) -> Callable[..., Any]:
    def method(self: "JointFamily", x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        return getattr(self(*args, **kwds), name)(x)

    method.__name__, method.__doc__ = (
        name,
        f"The frozen distribution's ``{name}``; the parameters follow x.",
    )
    return method


class JointFamily(Seeded):
    _frozen: type[FrozenJoint]

    def __init__(
        self, blueprint: Blueprint, recipe: Recipe, doc: str, arguments: Sequence[str] = ()
    ) -> None:
        self._blueprint, self._recipe, self.__doc__ = blueprint, recipe, doc
        self.name, self.random_state = blueprint.name, None
        slot = inspect.Parameter
        slots = [slot(name, slot.POSITIONAL_OR_KEYWORD) for name in arguments or blueprint.names]
        self.__signature__ = inspect.Signature(
            [*slots, slot("seed", slot.POSITIONAL_OR_KEYWORD, default=None)]
        )

    def __repr__(self) -> str:
        return f"<family {self.name}({', '.join(list(self.__signature__.parameters)[:-1])})>"

    def _blueprint_for(self, columns: int) -> Blueprint:
        return self._blueprint

    def _scalars(self, arguments: dict[str, Any]) -> tuple[Blueprint, dict[str, Any]]:
        """The blueprint's parameters, from the constructor's arguments."""
        return self._blueprint, arguments

    def _arguments(self, values: Sequence[Real]) -> tuple[Any, ...]:
        """The inverse of `_scalars`."""
        return tuple(values)

    def _freeze_at(self, values: Mapping[str, Real]) -> Any:
        names = self._blueprint_for(len(values) - len(self._blueprint.names) + 2).names
        return self(*self._arguments([values[name] for name in names]))

    @quiet
    def __call__(self, *args: Any, **kwds: Any) -> Any:
        """The frozen distribution."""
        arguments = dict(self.__signature__.bind(*args, **kwds).arguments)
        seed = arguments.pop("seed", None)
        blueprint, given = self._scalars(arguments)
        values = {name: blueprint[name].domain.checked(name, v) for name, v in given.items()}
        if blueprint.constraint and not blueprint.valid(values):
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

    cdf, logcdf, sf, logsf = map(_at_points, ("cdf", "logcdf", "sf", "logsf"))

    def rvs(self, *args: Any, size: Any = None, random_state: Any = None, **kwds: Any) -> Array:
        """Exact draws, of shape ``(*size, components)``."""
        count = len(self.__signature__.parameters) - 1
        size, random_state = (*args[count:], *(size, random_state)[len(args[count:]) :])
        return self(*args[:count], **kwds).rvs(size, random_state)

    def fit(self, data: ArrayLike, *guesses: float, **options: Any) -> tuple[Any, ...]:
        """Estimate the parameters, searching for the global optimum.

        Parameters
        ----------
        data : array_like
            Of shape (n, components).
        *guesses : float
            Starting values, tried in addition to the automatic ones.
        **options
            ``method``, ``event`` and ``weights`` as in `scipy_lindleyext.fit`, which also gives
            standard errors; ``fk=2`` or ``fix_k=2`` holds a parameter fixed.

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


class ContinuousJointFamily(JointFamily):
    """A family of continuous joint laws."""

    _frozen: type[FrozenJoint] = FrozenContinuousJoint
    pdf, logpdf = map(_at_points, ("pdf", "logpdf"))


class DiscreteJointFamily(JointFamily):
    """A family of joint laws on the whole numbers."""

    _frozen = FrozenDiscreteJoint
    pmf, logpmf = map(_at_points, ("pmf", "logpmf"))


class AnyDimensionFamily(ContinuousJointFamily):
    """A common-shock family whose first argument lists the shapes, and so sets the dimension."""

    _frozen = FrozenShockMaximum

    def __init__(
        self, blueprints: Callable[[int], Blueprint], doc: str, recipe: Recipe | None = None
    ) -> None:
        self._blueprints, pair = blueprints, blueprints(2)
        self._further = pair.names[3:]
        super().__init__(pair, recipe or by_name(pair.name), doc, ("alphas", *self._further))

    def _blueprint_for(self, columns: int) -> Blueprint:
        return self._blueprints(max(columns, 2))

    def _scalars(self, arguments: dict[str, Any]) -> tuple[Blueprint, dict[str, Any]]:
        alphas = arguments.pop("alphas")
        if np.ndim(alphas) != 1 or len(alphas) < 3:
            raise ValueError(
                f"alphas must list at least 3 shapes, the last the shock's, not {alphas!r}."
            )
        blueprint = self._blueprints(len(alphas) - 1)
        return blueprint, dict(zip(blueprint.names, np.asarray(alphas).tolist())) | arguments

    def _arguments(self, values: Sequence[Real]) -> tuple[Any, ...]:
        count = len(values) - len(self._further)
        return tuple(values[:count]), *values[count:]


def family_of(blueprint: Blueprint, recipe: Recipe, doc: str) -> Any:
    return (DiscreteJointFamily if blueprint.discrete else ContinuousJointFamily)(
        blueprint, recipe, doc
    )


def declare(name: str, blueprint: Blueprint, summary: str, **traits: Any) -> Any:
    """A family of the catalogue, which the package exports under `name`."""
    blueprint = replace(blueprint, name=name, **traits)
    return family_of(blueprint, by_name(name), describe(blueprint, summary))
