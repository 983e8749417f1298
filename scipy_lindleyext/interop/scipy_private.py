"""Every use of a private part of scipy, apart from the `_pdf`-style hooks meant for subclasses.

An argument is `Any` where scipy's stubs lack the private member that is used.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from scipy import stats
from scipy._lib._util import check_random_state
from scipy.stats._distn_infrastructure import (
    _ShapeInfo,
    rv_continuous_frozen,
    rv_discrete_frozen,
    rv_frozen,
)

from ..laws.blueprint import POSITIVE, Domain
from ..numerics.arrays import Array

__all__ = ["check_random_state", "rv_continuous_frozen", "rv_discrete_frozen", "rv_frozen"]

ScipyFamily: TypeAlias = stats.rv_continuous | stats.rv_discrete


def censored_parts(data: stats.CensoredData) -> tuple[Array, Array, Array, Array]:
    """The uncensored, left-censored, right-censored and interval-censored values."""
    return data._uncensored, data._left, data._right, data._interval


def shape_info(name: str, domain: Domain) -> Any:
    return _ShapeInfo(name, domain.integer, (domain.lower, domain.upper), domain.closed)


def defines(family: ScipyFamily, *names: str) -> bool:
    """Whether the family has any of these hooks of its own, rather than scipy's generic one."""
    kind = stats.rv_discrete if isinstance(family, stats.rv_discrete) else stats.rv_continuous
    return any(
        getattr(getattr(family, name), "__func__", None) is not getattr(kind, name)
        for name in names
    )


def shape_names(family: ScipyFamily) -> list[str]:
    return (family.shapes or "").replace(",", " ").split()


def shape_domains(family: Any) -> dict[str, Domain]:
    """The shapes of a scipy family. Where it declares none, they are positive, as scipy assumes."""
    if not hasattr(family, "_shape_info"):
        return dict.fromkeys(shape_names(family), POSITIVE)
    domains = {}
    for shape in family._shape_info():
        lower, upper = getattr(shape, "endpoints", shape.domain)
        closed = tuple(
            bool(c and np.isfinite(end)) for c, end in zip(shape.inclusive, (lower, upper))
        )
        domains[shape.name] = Domain(
            float(lower), float(upper), (closed[0], closed[1]), shape.integrality
        )
    return domains


def parse_arguments(family: Any, *args: Any, **kwds: Any) -> tuple[tuple[Any, ...], Any, Any]:
    """Shapes, loc and scale, from positional and keyword arguments."""
    return family._parse_args(*args, **kwds)


def frozen_arguments(dist: Any) -> tuple[tuple[Any, ...], Any, Any]:
    return parse_arguments(dist.dist, *dist.args, **dist.kwds)


def rebind(copy: Any, original: Any) -> None:
    """Give `copy` the argument parsers of `original`, which scipy would compile all over again."""
    for name in ("_parse_args", "_parse_args_rvs", "_parse_args_stats"):
        setattr(copy, name, getattr(original, name).__func__.__get__(copy))


def remember_constructor_argument(family: Any, **arguments: Any) -> None:
    """Let scipy, which copies a family by calling its class, pass these on too."""
    family._ctor_param.update(arguments)


def fast_logpdf(dist: Any) -> Callable[[Array], Array]:
    """`dist.logpdf` without the argument checks, which would be most of an MCMC step."""
    shapes, loc, scale = frozen_arguments(dist)
    shapes = tuple(np.atleast_1d(shape) for shape in shapes)
    low, high = dist.support()

    def logpdf(x: Array) -> Array:
        inside = (x > low) & (x < high)
        standard, *full = np.broadcast_arrays((x[inside] - loc) / scale, *shapes)
        value = np.full(x.shape, -np.inf)
        value[inside] = dist.dist._logpdf(standard, *full) - np.log(scale)
        return value

    return logpdf
