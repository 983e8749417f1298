"""Univariate families with their parameters fixed."""

from __future__ import annotations

import copy
import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..interop import scipy_private
from ..numerics.arrays import Real, lazy
from .signatures import AtPoints, Floats, NoSuchAttribute, Sampler, Values

V = TypeVar("V", bound=Values, covariant=True)  # a scalar, unless a parameter is an array


class _Frozen(Generic[V]):
    dist: Any  # the family, whose module imports this one

    def __init__(self, dist: Any, *args: ArrayLike, **kwds: ArrayLike) -> None:
        # Each has its own copy of the family, which holds the random state.
        self.dist, self.args, self.kwds = dist.__copy__(), args, kwds
        scipy_private.frozen_arguments(self)  # raises if they do not fit the signature

    @lazy
    def a(self) -> Real:
        """The lower end of the support, before `loc` and `scale`."""
        return self.dist._get_support(*scipy_private.frozen_arguments(self)[0])[0]

    @lazy
    def b(self) -> Real:
        """The upper end of the support, before `loc` and `scale`."""
        return self.dist._get_support(*scipy_private.frozen_arguments(self)[0])[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return functools.partial(self.dist, *self.args, **self.kwds), ()

    def __deepcopy__(self, memo: dict[int, Any]) -> Any:
        return copy.deepcopy(self.dist, memo)(*copy.deepcopy(self.args), **copy.deepcopy(self.kwds))

    def __repr__(self) -> str:
        listed = [*map(str, self.args), *(f"{name}={value!s}" for name, value in self.kwds.items())]
        return f"{self.dist.name}({', '.join(listed)})"

    if TYPE_CHECKING:  # scipy's own members
        cdf: AtPoints[V, Floats]
        logcdf: AtPoints[V, Floats]
        sf: AtPoints[V, Floats]
        logsf: AtPoints[V, Floats]
        ppf: AtPoints[V, Floats]
        isf: AtPoints[V, Floats]
        interval: AtPoints[tuple[V, V], tuple[Floats, Floats]]
        random_state: Any  # read as a generator, but set by any seed

        def mean(self) -> V: ...
        def median(self) -> V: ...
        def var(self) -> V: ...
        def std(self) -> V: ...
        def entropy(self) -> V: ...
        def moment(self, order: int) -> V: ...
        def support(self) -> tuple[V, V]: ...
        def stats(self, moments: str = "mv") -> Any: ...  # a tuple, unless one is asked for
        def expect(
            self,
            func: Callable[[Any], ArrayLike] | None = None,
            lb: float | None = None,
            ub: float | None = None,
            conditional: bool = False,
            **kwds: Any,
        ) -> float: ...
        def __getattr__(self, name: str) -> NoSuchAttribute: ...


class FrozenContinuous(_Frozen[V], scipy_private.rv_continuous_frozen):  # type: ignore[misc]
    """A continuous family with its parameters fixed."""

    if TYPE_CHECKING:
        pdf: AtPoints[V, Floats]  # type: ignore[assignment]
        logpdf: AtPoints[V, Floats]  # type: ignore[assignment]
        rvs: Sampler[V, Floats]  # type: ignore[assignment]
        hazard: AtPoints[V, Floats]
        cumulative_hazard: AtPoints[V, Floats]
        reversed_hazard: AtPoints[V, Floats]
        mean_residual_life: AtPoints[V, Floats]
        restricted_mean: AtPoints[V, Floats]
        mgf: AtPoints[V, Floats]
        cf: AtPoints[np.complex128 | NDArray[np.complex128], NDArray[np.complex128]]
    else:

        def hazard(self, x: ArrayLike) -> Values:
            """pdf/sf, right also where both underflow."""
            return self.dist.hazard(x, *self.args, **self.kwds)

        def cumulative_hazard(self, x: ArrayLike) -> Values:
            """−log sf."""
            return self.dist.cumulative_hazard(x, *self.args, **self.kwds)

        def reversed_hazard(self, x: ArrayLike) -> Values:
            """pdf/cdf, and 0 below the support."""
            return self.dist.reversed_hazard(x, *self.args, **self.kwds)

        def mean_residual_life(self, t: ArrayLike) -> Values:
            """E[X − t | X > t]."""
            return self.dist.mean_residual_life(t, *self.args, **self.kwds)

        def restricted_mean(self, t: ArrayLike) -> Values:
            """E min(X, t), the area under `sf` up to t."""
            return self.dist.restricted_mean(t, *self.args, **self.kwds)

        def mgf(self, t: ArrayLike) -> Values:
            """E exp(tX), infinite where it diverges."""
            return self.dist.mgf(t, *self.args, **self.kwds)

        def cf(self, t: ArrayLike) -> np.complex128 | NDArray[np.complex128]:
            """E exp(itX)."""
            return self.dist.cf(t, *self.args, **self.kwds)

    def fisher_information(self) -> Floats:
        """The information in one observation about the shapes, as a matrix on the last two axes."""
        return self.dist.fisher_information(*self.args, **self.kwds)


class FrozenDiscrete(_Frozen[V], scipy_private.rv_discrete_frozen):  # type: ignore[misc]
    """A discrete family with its parameters fixed."""

    if TYPE_CHECKING:
        pmf: AtPoints[V, Floats]  # type: ignore[assignment]
        logpmf: AtPoints[V, Floats]  # type: ignore[assignment]
        rvs: Sampler[int | NDArray[np.int64], NDArray[np.int64]]  # type: ignore[assignment]
