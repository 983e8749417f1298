"""Constructions that give pairs."""

import functools
import operator
from collections.abc import Sequence
from typing import Any

from ..interop.pickling import by_name
from ..laws.blueprint import Blueprint
from ..laws.joint import constructions
from ..laws.points import LOWER, UPPER, Side
from ..multivariate.family import AnyDimensionFamily, ContinuousJointFamily
from .declaring import base_of, checked_name, composed

__all__ = ["common_shock_maximum", "common_shock_minimum", "fgm"]


def _common_shock(family: Any, names: Sequence[str], side: Side) -> Blueprint:
    if isinstance(names, str) or len(names) != 3:
        raise ValueError(f"names must hold three names, not {names!r}.")
    return constructions.common_shock(base_of(family), names, side)


def common_shock_maximum(family: Any, names: Sequence[str] = ("alpha1", "alpha2", "alpha3")) -> Any:
    """The pair Xⱼ = max(Uⱼ, U₃), for independent Uᵢ with cdfs F^αᵢ. It has ties.

    Parameters
    ----------
    family : continuous univariate family
    names : three str
        The names of the powers. The last, the common shock's, may be 0.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.common_shock_maximum(lx.lindley)(0.7, 1, 1, 2).kendall_tau()
    0.5
    """
    return composed(_common_shock(family, names, LOWER), common_shock_maximum, family, tuple(names))


def common_shock_minimum(family: Any, names: Sequence[str] = ("lam1", "lam2", "lam3")) -> Any:
    """The pair Xⱼ = min(Uⱼ, U₃), for independent Uᵢ with survival functions S^λᵢ. It has ties.

    Parameters
    ----------
    family : continuous univariate family
    names : three str
        The names of the powers. The last, the common shock's, may be 0.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.common_shock_minimum(lx.lindley)(0.7, 2, 1, 1).prob_less()
    0.5
    """
    return composed(_common_shock(family, names, UPPER), common_shock_minimum, family, tuple(names))


def fgm(family1: Any, family2: Any, name: str = "alpha") -> Any:
    """Morgenstern's pair with the given margins, whose cdf is F₁F₂(1 + αS₁S₂).

    Parameters
    ----------
    family1, family2 : continuous univariate family
        Their parameters get the suffixes 1 and 2.
    name : str
        The name of α, which lies in [−1, 1].

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.fgm(lx.lindley, lx.gen_exponential)
    <family fgm(lindley, gen_exponential)(theta1, alpha2, lam2, alpha)>
    """
    return composed(
        constructions.morgenstern(base_of(family1), base_of(family2), name),
        fgm,
        family1,
        family2,
        name,
    )


def scaled_joint(family: ContinuousJointFamily, name: str) -> ContinuousJointFamily:
    """What `compose.scaled` makes of a joint family."""
    if not isinstance(family, ContinuousJointFamily):
        raise TypeError(f"Only a continuous family can be scaled, not {family!r}.")

    @functools.cache
    def blueprints(dimension: int) -> Blueprint:
        return constructions.rescale(family._blueprint_for(dimension), checked_name(name))

    pair = composed(blueprints(2), operator.call, by_name("compose.scaled"), family, name)
    if not isinstance(family, AnyDimensionFamily):
        return pair
    doc = f"`{family.name}`, with every component multiplied by the last parameter, {name}."
    return AnyDimensionFamily(blueprints, doc, pair._recipe)
