"""The types of the families' methods: scalars give a scalar, and arrays an array.

The decorators change nothing at run time. Each spares a method its own list of overloads.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Scalar: TypeAlias = float | np.floating[Any] | np.integer[Any]
Floats: TypeAlias = NDArray[np.float64]
Values: TypeAlias = np.float64 | Floats
Seed: TypeAlias = int | np.integer[Any] | np.random.Generator | np.random.RandomState | None
Size: TypeAlias = int | np.integer[Any] | tuple[int, ...]

One = TypeVar("One", covariant=True)
Many = TypeVar("Many", covariant=True)


class NoSuchAttribute:
    """What a type checker takes a misspelt name for.

    Without scipy-stubs it cannot see scipy's base classes, and would accept any name.
    """


class Elementwise(Protocol[One, Many]):
    """A family's method, whose arguments all broadcast together."""

    @overload
    def __call__(self, *args: Scalar, **kwds: Scalar) -> One: ...
    @overload
    def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> Many: ...


class AtPoints(Protocol[One, Many]):
    """A frozen distribution's method of one argument. `One` follows the parameters' shape."""

    @overload
    def __call__(self, x: Scalar, /) -> One: ...
    @overload
    def __call__(self, x: ArrayLike, /) -> Many: ...
    @overload
    def __call__(self, **by_name: ArrayLike) -> One | Many: ...


class Sampler(Protocol[One, Many]):
    """A frozen distribution's `rvs`."""

    @overload
    def __call__(self, size: None = None, random_state: Seed = None) -> One: ...
    @overload
    def __call__(self, size: Size, random_state: Seed = None) -> Many: ...


class FamilySampler(Protocol[One, Many]):
    """A family's `rvs`."""

    @overload
    def __call__(
        self, *args: ArrayLike, size: Size, random_state: Seed = None, **kwds: ArrayLike | Seed
    ) -> Many: ...
    @overload
    def __call__(self, *args: Scalar, random_state: Seed = None, **kwds: Scalar | None) -> One: ...
    @overload
    def __call__(
        self, *args: ArrayLike, random_state: Seed = None, **kwds: ArrayLike | None
    ) -> Many: ...


def elementwise(method: Callable[..., Values]) -> Elementwise[np.float64, Floats]:
    return cast(Elementwise[np.float64, Floats], method)


def complex_elementwise(
    method: Callable[..., object],
) -> Elementwise[np.complex128, NDArray[np.complex128]]:
    return cast(Elementwise[np.complex128, NDArray[np.complex128]], method)
