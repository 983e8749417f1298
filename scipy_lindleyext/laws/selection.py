"""Some elements of a broadcast computation, so that only those pay for a costly repair."""

import dataclasses
from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np

from ..numerics.arrays import Array, Real, Shape, any_true
from .points import Argument, ExplicitPoint, Level

T = TypeVar("T")


def _mapped(item: object, change: Callable[[Array], Array]) -> object:
    """A copy of an argument or a law, with a change made to each of its arrays."""
    if isinstance(item, np.ndarray):
        return change(item)
    if isinstance(item, Argument):
        return Argument(change(np.asarray(item.value)), lambda: change(np.asarray(item.log)))
    if isinstance(item, Level):
        names = "log_cdf", "log_sf", "log_depth"
        return ExplicitPoint(**{name: change(np.asarray(getattr(item, name))) for name in names})
    if type(item) is tuple or type(item) is list:
        return type(item)(_mapped(part, change) for part in item)
    if isinstance(item, dict):
        return {key: _mapped(value, change) for key, value in item.items()}
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        fields = (field.name for field in dataclasses.fields(item) if field.init)
        return dataclasses.replace(item, **{n: _mapped(getattr(item, n), change) for n in fields})
    return item


def axes_of(*items: object) -> int:
    """The number of axes of these arguments and of these laws' parameters, when broadcast."""
    counts = [0]

    def note(array: Array) -> Array:
        counts.append(array.ndim)
        return array

    _mapped(items, note)
    return max(counts)


def stacked(first: Argument, second: Argument, axes: int) -> Argument:
    """Both arguments, along a new axis that is followed by `axes` others."""

    def stack(a: Array, b: Array) -> Array:
        both = np.array(np.broadcast_arrays(a, b))
        return both.reshape(2, *[1] * (axes + 1 - both.ndim), *both.shape[1:])

    return Argument(stack(first.value, second.value), lambda: stack(first.log, second.log))


@dataclasses.dataclass
class Selection:
    """Some elements of a broadcast computation, as a flat array.

    Calling it on an array, an argument or a law gives the same thing for those elements alone. A
    law must keep its parameters in dataclass fields, or in tuples, lists and dicts within them.
    """

    shape: Shape
    index: tuple[Array, ...]

    def __call__(self, item: T) -> T:
        return cast(T, _mapped(item, self._chosen))

    def _chosen(self, array: Array) -> Array:
        if array.size == 1:
            return array.reshape(())[()]
        index = self.index[len(self.shape) - array.ndim :]
        return array[tuple(k if n > 1 else 0 for k, n in zip(index, array.shape))]

    def full(self, item: Real) -> Array:
        """The selected elements of an array, repeated if it is constant."""
        return np.broadcast_to(self(item), self.index[0].shape)


def refined(rough: Array, doubtful: Array, exact: Callable[[Selection], Array]) -> Array:
    """`rough`, with the doubtful elements replaced by what `exact` gives for their selection."""
    if not any_true(doubtful):
        return rough
    shape = np.broadcast(rough, doubtful).shape
    result = np.array(np.broadcast_to(rough, shape), ndmin=1)
    index = np.nonzero(np.broadcast_to(doubtful, result.shape))
    result[index] = exact(Selection(result.shape, index))
    return result.reshape(shape)
