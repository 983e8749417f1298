"""Constructions that change the lifetime itself."""

from typing import Any

from ..laws import constructions
from .declaring import base_of, composed

__all__ = ["discretize", "power_transform", "reciprocal"]


def power_transform(family: Any, name: str) -> Any:
    """The family with cdf F(xᶜ), the law of X^(1/c).

    Parameters
    ----------
    family : continuous univariate family
    name : str
        The name of the power c.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.power_transform(lx.lindley, "c")
    >>> round(float(family.moment(2, 1.0, c=2)), 9)
    1.5
    """
    return composed(
        constructions.power_transform(base_of(family), name), power_transform, family, name
    )


def reciprocal(family: Any) -> Any:
    """The family of 1/X. Its moments may be infinite.

    Parameters
    ----------
    family : continuous univariate family

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> float(lx.compose.reciprocal(lx.lindley).mean(1.0))
    inf
    """
    return composed(constructions.reciprocal(base_of(family)), reciprocal, family)


def discretize(family: Any) -> Any:
    """The discrete family of the integer part of X, on 0, 1, ….

    Parameters
    ----------
    family : continuous univariate family

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.discretize(lx.gen_exponential)
    >>> bool(family.sf(2, 1.5, 0.3) == lx.gen_exponential.sf(3, 1.5, 0.3))
    True
    """
    return composed(constructions.discretize(base_of(family)), discretize, family)
