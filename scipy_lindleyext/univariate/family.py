"""scipy's `rv_continuous` and `rv_discrete`, driven by a blueprint.

The public evaluation methods are replaced, because scipy's argument handling costs more than the
formulas. The `_pdf`-style hooks, which `make_distribution` and `scipy.stats.fit` call, point back
at them.
"""

import copy
import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..estimation.fit_method import fit_like_scipy
from ..interop import scipy_private
from ..interop.docstrings import describe
from ..interop.pickling import Recipe, Seeded, by_name
from ..laws.blueprint import Blueprint
from ..laws.points import LOWER, UPPER
from ..numerics.arrays import Array, Real, lazy, quiet
from .bound import BoundContinuous, BoundDiscrete


class _Frozen:
    dist: Any

    def __init__(self, dist: Any, *args: Any, **kwds: Any) -> None:
        self.dist, self.args, self.kwds = copy.copy(dist), args, kwds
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
        listed = [*map(str, self.args), *(f"{name}={value}" for name, value in self.kwds.items())]
        return f"{self.dist.name}({', '.join(listed)})"


def _forwarded(name: str) -> Callable[..., Any]:
    def method(self: _Frozen, *args: Any, **kwds: Any) -> Any:
        unfrozen = getattr(self.dist, name)
        point = inspect.signature(unfrozen).bind(*args, **kwds).args if kwds else args
        return unfrozen(*point, *self.args, **self.kwds)

    method.__name__, method.__doc__ = name, f"See the family's ``{name}``."
    return method


class FrozenContinuous(_Frozen, scipy_private.rv_continuous_frozen):
    """A continuous family with its parameters fixed."""

    hazard = _forwarded("hazard")
    cumulative_hazard = _forwarded("cumulative_hazard")
    reversed_hazard = _forwarded("reversed_hazard")
    mean_residual_life = _forwarded("mean_residual_life")
    restricted_mean = _forwarded("restricted_mean")
    mgf = _forwarded("mgf")
    cf = _forwarded("cf")
    fisher_information = _forwarded("fisher_information")


class FrozenDiscrete(_Frozen, scipy_private.rv_discrete_frozen):
    """A discrete family with its parameters fixed."""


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
    _frozen: type[_Frozen]
    _bound: type[BoundContinuous] | type[BoundDiscrete]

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

    def __copy__(self) -> Any:
        duplicate = super().__copy__()
        scipy_private.rebind(duplicate, self)
        return duplicate

    def __repr__(self) -> str:
        return f"<family {self._blueprint.name}({', '.join(self._blueprint.names)})>"

    def _blueprint_for(self, columns: int) -> Blueprint:
        return self._blueprint

    def _freeze_at(self, values: Mapping[str, Real]) -> Any:
        return self.freeze(*(values[name] for name in self._blueprint.names))

    def _bind(self, *args: Any, **kwds: Any) -> Any:
        return self._bound(self._blueprint, *scipy_private.parse_arguments(self, *args, **kwds))

    def freeze(self, *args: Any, **kwds: Any) -> Any:
        """The distribution with the given parameters."""
        return self._frozen(self, *args, **kwds)

    def ppf(self, q: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """The quantile function, the inverse of `cdf`."""
        return self._bind(*args, **kwds).quantile(q, LOWER)

    def isf(self, q: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """The inverse of `sf`."""
        return self._bind(*args, **kwds).quantile(q, UPPER)

    def entropy(self, *args: Any, **kwds: Any) -> Any:
        """The entropy, in nats."""
        return self._bind(*args, **kwds).entropy()

    def moment(self, order: int, *args: Any, **kwds: Any) -> Any:
        """E Xʳ for a whole number r; infinite where the integral diverges."""
        if np.ndim(order) or not order >= 0 or order != np.floor(order):
            raise ValueError(f"order must be a whole number, not {order!r}.")
        return self._bind(*args, **kwds).moment(int(order))

    def fit(self, data: Any, *args: Any, **kwds: Any) -> tuple[float, ...]:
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
        data = data if isinstance(data, stats.CensoredData) else _flattened(data, kwds)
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


class ContinuousFamily(_Family, stats.rv_continuous):
    """A family of laws on (0, ∞)."""

    _frozen, _bound = FrozenContinuous, BoundContinuous

    def pdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """The density."""
        return self._bind(*args, **kwds).rate(x, "log_density")

    def logpdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """The log of the density, right also where that underflows."""
        return self._bind(*args, **kwds).rate(x, "log_density", log=True)

    def cdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """P(X ≤ x)."""
        return self._bind(*args, **kwds).level(x, "cdf")

    def logcdf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """log P(X ≤ x)."""
        return self._bind(*args, **kwds).level(x, "log_cdf")

    def sf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """P(X > x)."""
        return self._bind(*args, **kwds).level(x, "sf")

    def logsf(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """log P(X > x)."""
        return self._bind(*args, **kwds).level(x, "log_sf")

    def hazard(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """pdf/sf, right also where both underflow. The arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.hazard([0, 2, float("inf")], 1.0).round(6)
        array([0.5 , 0.75, 1.  ])
        """
        return self._bind(*args, **kwds).rate(x, "log_upper_rate")

    def cumulative_hazard(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """−log sf. The arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> float(lx.linear_failure_rate.cumulative_hazard(2, beta=1, gamma=3))
        8.0
        """
        return 0.0 - self.logsf(x, *args, **kwds)

    def reversed_hazard(self, x: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """pdf/cdf, and 0 below the support. The arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> round(float(lx.inverse_lindley.reversed_hazard(0.5, 1.0)), 6)
        3.0
        """
        return self._bind(*args, **kwds).rate(x, "log_lower_rate")

    def mean_residual_life(self, t: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """E[X − t | X > t]. The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.mean_residual_life([0, 2, 998], 1.0).round(6)
        array([1.5  , 1.25 , 1.001])
        """
        return self._bind(*args, **kwds).overshoot_moment(t, 1, UPPER)

    def restricted_mean(self, t: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """E min(X, t), the area under `sf` up to t. The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.restricted_mean([0, 2, float("inf")], 1.0).round(6)
        array([0.      , 1.161662, 1.5     ])
        """
        return self._bind(*args, **kwds).restricted_mean(t)

    def mgf(self, t: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """E exp(tX), infinite where it diverges. The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.lindley.mgf([0.5, 1.0], 1.0).round(6)
        array([ 3., inf])
        """
        return self._bind(*args, **kwds).mgf(t)

    def cf(self, t: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """E exp(itX). The other arguments are those of `pdf`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> complex(lx.lindley.cf(1.0, 1.0).round(6))
        (0.25+0.5j)
        """
        return self._bind(*args, **kwds).cf(t)

    def fisher_information(self, *args: Any, **kwds: Any) -> Array:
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
        args: tuple[ArrayLike, ...] = (),
        loc: float = 0,
        scale: float = 1,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
        **kwds: Any,
    ) -> Any:
        """`scipy.stats.rv_continuous.expect`. With no finite `ub`, the cured count as func(∞)."""
        placed = (*args, loc, scale)
        cured = self.sf(np.inf, *placed) if ub is None or ub == np.inf else 0.0
        start = self.support(*placed)[0]
        lb = start if lb is None or (lb < start and (ub is None or start < ub)) else lb
        if not cured > 0:
            return super().expect(func, args, loc, scale, lb, ub, conditional, **kwds)
        with np.errstate(all="ignore"):
            never = np.inf if func is None else func(np.float64(np.inf))
        if np.isnan(never):
            raise ValueError(
                f"A share of {cured:.4g} never fails, and func(inf) is NaN. Define it there, or "
                "give a finite ub."
            )
        if np.isinf(never):
            return np.float64(never)
        total = super().expect(func, args, loc, scale, lb, ub, **kwds) + cured * never
        return total / self.sf(lb, *placed) if conditional else total

    def _get_support(self, *args: Any, **kwds: Any) -> tuple[Real, Real]:
        return self._bind(*args, **kwds).support()

    _pdf, _logpdf, _cdf, _logcdf, _sf, _logsf = pdf, logpdf, cdf, logcdf, sf, logsf


class DiscreteFamily(_Family, stats.rv_discrete):
    """A family of laws on the whole numbers."""

    _frozen, _bound = FrozenDiscrete, BoundDiscrete

    def __new__(cls, *args: Any, **kwds: Any) -> Any:
        return object.__new__(cls)  # scipy's would choose a class by arguments that we lack

    @quiet
    def pmf(self, k: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """P(X = k)."""
        return np.exp(self.logpmf(k, *args, **kwds))

    def logpmf(self, k: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """log P(X = k)."""
        return self._bind(*args, **kwds).log_pmf(k)

    def cdf(self, k: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """P(X ≤ k)."""
        return self._bind(*args, **kwds).level(k, "cdf")

    def logcdf(self, k: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """log P(X ≤ k)."""
        return self._bind(*args, **kwds).level(k, "log_cdf")

    def sf(self, k: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """P(X > k)."""
        return self._bind(*args, **kwds).level(k, "sf")

    def logsf(self, k: ArrayLike, *args: Any, **kwds: Any) -> Any:
        """log P(X > k)."""
        return self._bind(*args, **kwds).level(k, "log_sf")

    def expect(self, *args: Any, **kwds: Any) -> Any:
        """`scipy.stats.rv_discrete.expect`, with enough terms by default for a wide law."""
        defaults = (
            {"maxcount": 10**8, "tolerance": 1e-20, "chunksize": 1024} if len(args) < 7 else {}
        )
        return super().expect(*args, **(defaults | kwds))

    _pmf, _logpmf, _cdf, _logcdf, _sf, _logsf = pmf, logpmf, cdf, logcdf, sf, logsf


def family_of(blueprint: Blueprint, recipe: Recipe, doc: str) -> Any:
    return (DiscreteFamily if blueprint.discrete else ContinuousFamily)(blueprint, recipe, doc)


def declare(name: str, blueprint: Blueprint, summary: str, **traits: Any) -> Any:
    """A family of the catalogue, which the package exports under `name`."""
    blueprint = replace(blueprint, name=name, **traits)
    return family_of(blueprint, by_name(name), describe(blueprint, summary))
