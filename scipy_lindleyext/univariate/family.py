"""scipy's `rv_continuous` and `rv_discrete`, driven by a blueprint.

The public evaluation methods are replaced, because scipy's argument handling costs more than the
formulas. The `_pdf`-style hooks, which `make_distribution` and `scipy.stats.fit` call, point back
at them.
"""

# The methods have signatures of their own, simpler than those of scipy-stubs.
# mypy: disable-error-code="override"

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.stats import CensoredData, rv_continuous, rv_discrete

from ..estimation.fit_method import fit_like_scipy
from ..interop import scipy_private
from ..interop.declaring import declare_by
from ..interop.pickling import Recipe, Seeded
from ..laws.blueprint import Blueprint
from ..laws.points import LOWER, UPPER
from ..numerics.arrays import Array, Real, quiet
from .bound import BoundContinuous, BoundDiscrete
from .frozen import FrozenContinuous, FrozenDiscrete
from .signatures import (
    Elementwise,
    FamilySampler,
    Floats,
    NoSuchAttribute,
    Scalar,
    Values,
    complex_elementwise,
    elementwise,
)

_BY_NAME: Any = ...


def _probability(q: ArrayLike, kwds: dict[str, Any]) -> ArrayLike:
    """scipy calls it `q`. If it comes by position, that keyword is left for a shape."""
    if q is _BY_NAME and "q" not in kwds:
        raise TypeError("The probability q is missing: give it as the first argument.")
    return kwds.pop("q") if q is _BY_NAME else q


def _flattened(data: ArrayLike, options: dict[str, Any]) -> ArrayLike:
    """Data on several axes as one sample, as in scipy, and in place the options of that shape."""
    shape = (
        np.asarray(data, dtype=object).shape if isinstance(data, list | tuple) else np.shape(data)
    )
    if len(shape) < 2:
        return data
    for name, value in options.items():
        if np.shape(value) == shape:
            options[name] = np.asanyarray(value).ravel()
    return np.asanyarray(data).ravel()


class _Family(Seeded):
    _frozen: Callable[..., FrozenContinuous[Values] | FrozenDiscrete[Values]]
    _bound: type[BoundContinuous] | type[BoundDiscrete]

    if TYPE_CHECKING:  # scipy's own members
        name: str
        shapes: str
        numargs: int
        a: float
        b: float
        badvalue: float
        mean: Elementwise[np.float64, Floats]
        median: Elementwise[np.float64, Floats]
        var: Elementwise[np.float64, Floats]
        std: Elementwise[np.float64, Floats]
        support: Elementwise[tuple[np.float64, np.float64], tuple[Floats, Floats]]
        interval: Elementwise[tuple[np.float64, np.float64], tuple[Floats, Floats]]

        def stats(self, *args: ArrayLike, moments: str = "mv", **kwds: ArrayLike) -> Any: ...
        def nnlf(self, theta: ArrayLike, x: ArrayLike) -> float: ...
        def __getattr__(self, name: str) -> NoSuchAttribute: ...

    def __init__(
        self, blueprint: Blueprint, recipe: Recipe, doc: str | None = None, **options: Any
    ) -> None:
        self._blueprint, self._recipe = blueprint, recipe
        declared = {
            "a": 0.0 if blueprint.lowest is None else blueprint.lowest,
            "name": blueprint.name,
            "shapes": ", ".join(blueprint.names),
        }
        super().__init__(**(options | declared))
        scipy_private.remember_constructor_argument(
            self, blueprint=blueprint, recipe=recipe, doc=doc
        )
        self.__doc__ = doc

    def _construct_doc(self, *args: Any, **kwds: Any) -> None:
        """scipy's templating would double the time of the import."""

    _construct_default_doc = _construct_doc

    def __copy__(self) -> Self:
        duplicate = super().__copy__()
        scipy_private.rebind(duplicate, self)
        return duplicate

    def __repr__(self) -> str:
        return f"<family {self._blueprint.name}({', '.join(self._blueprint.names)})>"

    def _blueprint_for(self, columns: int) -> Blueprint:
        return self._blueprint

    def _freeze_at(
        self, values: Mapping[str, Real]
    ) -> FrozenContinuous[Values] | FrozenDiscrete[Values]:
        return self.freeze(*(values[name] for name in self._blueprint.names))

    def _bind(self, *args: ArrayLike, **kwds: ArrayLike) -> BoundContinuous | BoundDiscrete:
        return self._bound(self._blueprint, *scipy_private.parse_arguments(self, *args, **kwds))

    def _get_support(self, *args: Any, **kwds: Any) -> tuple[Real, Real]:
        # `scipy.stats.truncate` and its kin pass their own parameters on, too.
        shapes = {name: kwds[name] for name in self._blueprint.names if name in kwds}
        return self._bind(*args, **shapes).support()

    def freeze(
        self, *args: ArrayLike, **kwds: ArrayLike
    ) -> FrozenContinuous[Values] | FrozenDiscrete[Values]:
        """The distribution with the given parameters."""
        return self._frozen(self, *args, **kwds)

    @elementwise
    def ppf(self, q: ArrayLike = _BY_NAME, /, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """The quantile function, the inverse of `cdf`."""
        q = _probability(q, kwds)
        return self._bind(*args, **kwds).quantile(q, LOWER)

    @elementwise
    def isf(self, q: ArrayLike = _BY_NAME, /, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """The inverse of `sf`."""
        q = _probability(q, kwds)
        return self._bind(*args, **kwds).quantile(q, UPPER)

    @elementwise
    def entropy(self, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """The entropy, in nats."""
        return self._bind(*args, **kwds).entropy()

    @elementwise
    def moment(self, order: int, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """E Xʳ for a whole number r; infinite where the integral diverges."""
        if np.ndim(order) or not order >= 0 or order != np.floor(order):
            raise ValueError(f"order must be a whole number, not {order!r}.")
        return self._bind(*args, **kwds).moment(int(order))

    def fit(self, data: ArrayLike | CensoredData, *args: float, **kwds: Any) -> tuple[float, ...]:
        """Estimate the parameters, searching for the global optimum.

        Parameters
        ----------
        data : array_like or scipy.stats.CensoredData
            An array on several axes is one sample.
        *args : float
            Starting values of the shapes, tried in addition to the automatic ones.
        loc, scale : float, optional
            A starting value frees the parameter. Otherwise they stay 0 and 1.
        f0, ftheta, fix_theta, floc, fscale : float, optional
            Hold a parameter fixed, by position or by name.
        method, event, upper, resolution, entry, weights : optional
            As in `scipy_lindleyext.fit`, which also gives standard errors.
        optimizer : callable or str, optional
            As in `scipy.stats.rv_continuous.fit`. Its answer is returned, with a warning if it
            is worse than the built-in search's.

        Returns
        -------
        parameters : tuple
            ``(*shapes, loc, scale)``, without the scale for a discrete family.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> theta, loc, scale = lx.lindley.fit([0.4, 1.1, 2.5, 4.0])
        >>> round(theta, 4), loc, scale
        (0.7808, 0.0, 1.0)
        """
        data = data if isinstance(data, CensoredData) else _flattened(data, kwds)
        return tuple(fit_like_scipy(self, data, args, kwds).values())

    def _shape_info(self) -> list[Any]:
        return [scipy_private.shape_info(p.name, p.domain) for p in self._blueprint.parameters]

    @quiet
    def _argcheck(self, *args: Any, **kwds: Any) -> Any:
        return ~self._bind(*args, **kwds).invalid

    def _stats(self, *args: Any, moments: str = "mvsk", **kwds: Any) -> tuple[Any, ...]:
        bound = self._bind(*args, **kwds)
        return (bound.moment(1), None, None, None) if moments == "m" else tuple(bound.statistics())

    def _rvs(self, *args: Any, size: Any = None, random_state: Any = None, **kwds: Any) -> Array:
        draws = self._bind(*args, **kwds).sample(random_state, () if size is None else size)
        if self._blueprint.discrete and np.any(draws >= 2.0**63):
            raise OverflowError(f"A draw of {self._blueprint.name} does not fit a 64-bit integer.")
        return draws

    _ppf, _isf, _entropy, _munp = ppf, isf, entropy, moment


class ContinuousFamily(_Family, rv_continuous):  # type: ignore[misc]
    """A family of laws on (0, ∞)."""

    _frozen, _bound = FrozenContinuous, BoundContinuous

    if TYPE_CHECKING:
        rvs: FamilySampler[np.float64, Floats]  # type: ignore[assignment]

        def _bind(self, *args: ArrayLike, **kwds: ArrayLike) -> BoundContinuous: ...
        def _freeze_at(self, values: Mapping[str, Real]) -> FrozenContinuous[Values]: ...

        @overload
        def __call__(self, *args: Scalar, **kwds: Scalar) -> FrozenContinuous[np.float64]: ...  # type: ignore[overload-overlap]
        @overload
        def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenContinuous[Floats]: ...
        def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenContinuous[Values]: ...

        freeze = __call__  # type: ignore[assignment]

        def fit_loc_scale(self, data: ArrayLike, *args: float) -> tuple[float, float]: ...

    @elementwise
    def pdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """The density. After `x` come the shapes, then ``loc=0`` and ``scale=1``, as in scipy."""
        return self._bind(*args, **kwds).rate(x, "log_density")

    @elementwise
    def logpdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """The log of the density, right also where that underflows."""
        return self._bind(*args, **kwds).rate(x, "log_density", log=True)

    @elementwise
    def cdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """P(X ≤ x)."""
        return self._bind(*args, **kwds).level(x, "cdf")

    @elementwise
    def logcdf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """log P(X ≤ x)."""
        return self._bind(*args, **kwds).level(x, "log_cdf")

    @elementwise
    def sf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """P(X > x)."""
        return self._bind(*args, **kwds).level(x, "sf")

    @elementwise
    def logsf(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """log P(X > x)."""
        return self._bind(*args, **kwds).level(x, "log_sf")

    @elementwise
    def hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """pdf/sf, right also where both underflow. The arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.hazard([0, 2, float("inf")], 1.0).round(6)
        array([0.5 , 0.75, 1.  ])
        """
        return self._bind(*args, **kwds).rate(x, "log_upper_rate")

    @elementwise
    def cumulative_hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """−log sf. The arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> float(lx.linear_failure_rate.cumulative_hazard(2, beta=1, gamma=3))
        8.0
        """
        return 0.0 - self.logsf(x, *args, **kwds)

    @elementwise
    def reversed_hazard(self, x: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """pdf/cdf, and 0 below the support. The arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> round(float(lx.inverse_lindley.reversed_hazard(0.5, 1.0)), 6)
        3.0
        """
        return self._bind(*args, **kwds).rate(x, "log_lower_rate")

    @elementwise
    def mean_residual_life(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """E[X − t | X > t]. The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.mean_residual_life([0, 2, 998], 1.0).round(6)
        array([1.5  , 1.25 , 1.001])
        """
        return self._bind(*args, **kwds).overshoot_moment(t, 1, UPPER)

    @elementwise
    def restricted_mean(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """E min(X, t), the area under `sf` up to t. The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.restricted_mean([0, 2, float("inf")], 1.0).round(6)
        array([0.      , 1.161662, 1.5     ])
        """
        return self._bind(*args, **kwds).restricted_mean(t)

    @elementwise
    def mgf(self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """E exp(tX), infinite where it diverges. The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.mgf([0.5, 1.0], 1.0).round(6)
        array([ 3., inf])
        """
        return self._bind(*args, **kwds).mgf(t)

    @complex_elementwise
    def cf(
        self, t: ArrayLike, *args: ArrayLike, **kwds: ArrayLike
    ) -> np.complex128 | NDArray[np.complex128]:
        """E exp(itX). The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> complex(lx.lindley.cf(1.0, 1.0).round(6))
        (0.25+0.5j)
        """
        return self._bind(*args, **kwds).cf(t)

    def fisher_information(self, *args: ArrayLike, **kwds: ArrayLike) -> Floats:
        """The information in one observation about the shapes, an integer ``k`` excepted.

        The matrix is on the last two axes. On a closed edge an entry may be infinite.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.fisher_information(1.0).round(6)
        array([[1.75]])
        """
        return self._bind(*args, **kwds).fisher_information()

    def expect(
        self,
        func: Callable[[float], float] | None = None,
        args: tuple[float, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> float:
        """`scipy.stats.rv_continuous.expect`. With no finite `ub`, the cured count as func(∞)."""
        placed = (*args, loc, scale)
        cured = self.sf(np.inf, *placed) if ub is None or ub == np.inf else 0.0
        start = float(self.support(*placed)[0])
        lb = start if lb is None or (lb < start and (ub is None or start < ub)) else lb
        kinks = [x for x in self._kinks(*placed) if lb < x < (np.inf if ub is None else ub)]
        if not (cured > 0 or kinks):
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        with np.errstate(all="ignore"):
            never = 0.0 if not cured else np.inf if func is None else func(np.float64(np.inf))
        if np.isnan(never):
            raise ValueError(
                f"A share of {cured:.4g} never fails, and func(inf) is NaN. "
                "Define it there, or give a finite ub."
            )
        if np.isinf(never):
            return np.float64(never)
        piece: Callable[..., float] = super().expect
        total = cured * never + sum(
            piece(func, args, loc, scale, low, high, **kwds)
            for low, high in itertools.pairwise([lb, *kinks, ub])
        )
        if not conditional:
            return total
        beyond = 0.0 if ub is None or ub == np.inf else self.sf(ub, *placed)
        return total / (self.sf(lb, *placed) - beyond)

    @quiet
    def _kinks(self, *args: ArrayLike, **kwds: ArrayLike) -> list[float]:
        """In order, where quadrature must stop, lest it step over a jump or a narrow peak."""
        bound = self._bind(*args, **kwds)
        kinks = bound.law(bound.shapes).kinks
        return sorted({float(bound.loc + bound.scale * kink.value) for kink in kinks})

    _pdf, _logpdf, _cdf, _logcdf, _sf, _logsf = pdf, logpdf, cdf, logcdf, sf, logsf  # type: ignore[assignment]


class DiscreteFamily(_Family, rv_discrete):  # type: ignore[misc]
    """A family of laws on the whole numbers."""

    _frozen, _bound = FrozenDiscrete, BoundDiscrete

    if TYPE_CHECKING:
        rvs: FamilySampler[int, NDArray[np.int64]]  # type: ignore[assignment]

        def _bind(self, *args: ArrayLike, **kwds: ArrayLike) -> BoundDiscrete: ...
        def _freeze_at(self, values: Mapping[str, Real]) -> FrozenDiscrete[Values]: ...

        @overload
        def __call__(self, *args: Scalar, **kwds: Scalar) -> FrozenDiscrete[np.float64]: ...  # type: ignore[overload-overlap]
        @overload
        def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenDiscrete[Floats]: ...
        def __call__(self, *args: ArrayLike, **kwds: ArrayLike) -> FrozenDiscrete[Values]: ...

        freeze = __call__  # type: ignore[assignment]

    def __new__(cls, *args: Any, **kwds: Any) -> Self:
        return object.__new__(cls)  # scipy's would choose a class by arguments that we lack

    @elementwise
    @quiet
    def pmf(self, k: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """P(X = k). After `k` come the shapes, then ``loc=0``, as in scipy."""
        return np.exp(self.logpmf(k, *args, **kwds))

    @elementwise
    def logpmf(self, k: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """log P(X = k)."""
        return self._bind(*args, **kwds).log_pmf(k)

    @elementwise
    def cdf(self, k: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """P(X ≤ k)."""
        return self._bind(*args, **kwds).level(k, "cdf")

    @elementwise
    def logcdf(self, k: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """log P(X ≤ k)."""
        return self._bind(*args, **kwds).level(k, "log_cdf")

    @elementwise
    def sf(self, k: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """P(X > k)."""
        return self._bind(*args, **kwds).level(k, "sf")

    @elementwise
    def logsf(self, k: ArrayLike, *args: ArrayLike, **kwds: ArrayLike) -> Values:
        """log P(X > k)."""
        return self._bind(*args, **kwds).level(k, "log_sf")

    def expect(self, *args: Any, **kwds: Any) -> float:
        """`scipy.stats.rv_discrete.expect`, with enough terms by default for a wide law."""
        defaults: dict[str, Any] = (
            {"maxcount": 10**8, "tolerance": 1e-20, "chunksize": 1024} if len(args) < 7 else {}
        )
        return super().expect(*args, **(defaults | kwds))

    _pmf, _logpmf, _cdf, _logcdf, _sf, _logsf = pmf, logpmf, cdf, logcdf, sf, logsf  # type: ignore[assignment]


def family_of(blueprint: Blueprint, recipe: Recipe, doc: str) -> ContinuousFamily | DiscreteFamily:
    return (DiscreteFamily if blueprint.discrete else ContinuousFamily)(blueprint, recipe, doc)


declare = functools.partial(declare_by, family_of)
