"""Array plumbing: lazy attributes, rare-case patches and cache-sized blocks."""

import functools
import math
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = Array | float
Rng: TypeAlias = np.random.Generator | np.random.RandomState
Shape: TypeAlias = tuple[int, ...]

BLOCK = 16000  # elements; a kernel's temporaries then stay in the L2 cache

P = ParamSpec("P")
T = TypeVar("T")


class lazy(Generic[T]):
    """`functools.cached_property` without Python 3.11's lock, which nested use can deadlock."""

    def __init__(self, compute: Callable[[Any], T]) -> None:
        self.compute = compute
        self.__doc__ = compute.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> T:
        if instance is None:
            return self  # type: ignore[return-value]
        value = instance.__dict__[self.compute.__name__] = self.compute(instance)
        return value


def quiet(function: Callable[P, T]) -> Callable[P, T]:
    """Run `function` with NumPy's floating-point warnings off."""

    @functools.wraps(function)
    def wrapper(*args: P.args, **kwargs: P.kwargs) -> T:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def as_floats(value: Any) -> Any:
    """A float64 array, or a NumPy scalar. Complex numbers and text are errors, not cast."""
    if type(value) is float or type(value) is int:
        return np.float64(value)
    array = np.asarray(value)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"Real numbers are needed, not {value!r}.")
    return array.astype(float, copy=False)[()]


def any_true(flags: Any) -> bool:
    """`numpy.any`, at a tenth of its cost on small input."""
    return bool(np.count_nonzero(flags) if type(flags) is np.ndarray else flags)


def patched(value: Real, where: Any, repair: Callable[[], Real]) -> Array:
    """Return `value` with `repair()` in the places `where`; `repair` runs only if there are any."""
    return np.where(where, repair(), value) if any_true(where) else value  # type: ignore[return-value]


def on_subset(value: Real, where: Any, repair: Callable[..., Real], *arrays: Real) -> Array:
    """Like `patched`, for a costly `repair`: it gets only the selected elements of `arrays`."""
    if not any_true(where):
        return np.asarray(value)
    value, where, *full = np.broadcast_arrays(value, where, *arrays)
    result = value.copy()
    result[where] = repair(*(array[where] for array in full))
    return result


def blockwise(kernel: Callable[..., Any], *arrays: Real, block: int = BLOCK) -> Array:
    """Apply an elementwise `kernel` to broadcast `arrays`, a block at a time.

    The kernel gets 1-D blocks, and 0-D arrays for the inputs that are constant. It may return
    leading axes of its own, which come first in the result.
    """
    inputs = [np.asarray(array) for array in arrays]
    shape = np.broadcast(*inputs, 0).shape
    size = math.prod(shape)
    flat = [
        a.reshape(()) if a.size == 1 and size else np.broadcast_to(a, shape).reshape(-1)
        for a in inputs
    ]
    if size <= 1:
        flat[0] = flat[0].reshape(-1)
    if size <= block:
        whole = np.asarray(kernel(*flat))
        return whole.reshape(whole.shape[:-1] + shape)
    result = np.empty(0)
    for start in range(0, size, block):
        part = kernel(*(a[start : start + block] if a.ndim else a for a in flat))
        if start == 0:
            result = np.empty((*part.shape[:-1], size), part.dtype)
        result[..., start : start + block] = part
    return result.reshape(result.shape[:-1] + shape)
