"""Pickles that name only public objects, so that they outlive any change to the classes inside."""

import copy
import pkgutil
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from .scipy_private import check_random_state


class Recipe:
    """Pickles as the result of `function(*args)`."""

    def __init__(self, function: Callable[..., Any], *args: Any) -> None:
        self.function, self.args = function, args

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.args


def by_name(name: str) -> Recipe:
    """The object with this dotted name in the package."""
    return Recipe(pkgutil.resolve_name, f"scipy_lindleyext:{name}")


class Seeded:
    """An object that is rebuilt from its recipe, with its random state if it has one of its own."""

    _recipe: Recipe
    _random_state: Any

    @property
    def random_state(self) -> np.random.Generator | np.random.RandomState:
        """The generator that `rvs` uses by default. Assign a seed or a generator to change it."""
        return self._random_state

    @random_state.setter
    def random_state(self, seed: Any) -> None:
        self._random_state = check_random_state(seed)

    def __copy__(self) -> Self:
        duplicate = object.__new__(type(self))
        duplicate.__dict__.update(self.__dict__)
        return duplicate

    def __reduce__(self) -> tuple[Any, ...]:
        if self._random_state is check_random_state(None):
            return self._recipe.__reduce__()
        return copy.copy, (self._recipe,), {"random_state": self._random_state}

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        duplicate = copy.copy(self)
        if self._random_state is not check_random_state(None):
            duplicate.random_state = copy.deepcopy(self._random_state, memo)
        return duplicate

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.random_state = state["random_state"]
