"""New families from ours, by the constructions that the built-in ones use.

Each function returns a full family, with any new parameter after the old ones. It pickles, and it
works in `fit`, `posterior`, `goodness_of_fit` and `compare` with no starting values.

Examples
--------
>>> import scipy_lindleyext as lx
>>> lx.compose.cdf_power(lx.power_lindley_survival, "beta")
<family cdf_power(power_lindley_survival)(theta, alpha, beta)>
"""

import keyword
from collections.abc import Callable, Sequence
from typing import Any

from .interop.docstrings import describe
from .interop.families import Family
from .interop.pickling import Recipe
from .laws import constructions
from .laws.blueprint import Blueprint
from .laws.joint.shock import CommonShock
from .laws.points import LOWER, UPPER, Side
from .multivariate import family as joint
from .series import PowerSeries
from .univariate import family as single

__all__ = [
    "cdf_power",
    "common_shock_maximum",
    "common_shock_minimum",
    "compound_maximum",
    "compound_minimum",
    "discretize",
    "fgm",
    "power_transform",
    "reciprocal",
    "survival_power",
]

# The methods of a family take these as arguments of their own.
_RESERVED = {
    "loc",
    "scale",
    "size",
    "seed",
    "random_state",
    "moments",
    "self",
    "x",
    "q",
    "t",
    "order",
    "args",
    "kwds",
    "confidence",
}


def _base(family: Any, pairs: bool = False) -> Blueprint:
    if isinstance(family, Family):
        blueprint = family._blueprint_for(2)
        if blueprint.dimension == 1 and not blueprint.discrete:
            return blueprint
        if (
            pairs
            and not isinstance(family, joint.AnyDimensionFamily)
            and isinstance(blueprint.build(**blueprint.typical()), CommonShock)
        ):
            return blueprint
    wanted = "a continuous univariate family" + " or a common-shock pair" * pairs
    raise TypeError(f"family must be {wanted} of this package, not frozen; got {family!r}.")


def _family(blueprint: Blueprint, function: Callable[..., Any], *arguments: Any) -> Any:
    for name in blueprint.names:
        if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
            raise ValueError(f"The parameter name {name!r} is not a Python identifier.")
        if name in _RESERVED:
            raise ValueError(
                f"The parameter name {name!r} is already taken, by the family's methods."
            )
    summary = f"The composed family {blueprint.name}."
    doc = describe(blueprint, summary).partition("\nExamples\n")[0]
    return (single if blueprint.dimension == 1 else joint).family_of(
        blueprint, Recipe(function, *arguments), doc
    )


def cdf_power(family: Any, name: str) -> Any:
    """The family with cdf F^a: for a whole number a, the maximum of that many lifetimes.

    Parameters
    ----------
    family : continuous univariate family
    name : str
        The name of the power a.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.cdf_power(lx.lindley, "beta")
    >>> round(float(family.cdf(lx.lindley.median(0.7), 0.7, beta=2)), 12)
    0.25
    """
    return _family(constructions.power(_base(family), _text(name), LOWER), cdf_power, family, name)


def survival_power(family: Any, name: str) -> Any:
    """The family with survival function S^a, whose hazard is a times the old one.

    Parameters
    ----------
    family : continuous univariate family
    name : str
        The name of the power a.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.survival_power(lx.lindley, "alpha")
    >>> round(float(family.hazard(2.0, 1.0, alpha=4)), 12)
    3.0
    """
    return _family(
        constructions.power(_base(family), _text(name), UPPER), survival_power, family, name
    )


def _text(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"name must be the new parameter's name, a string, not {name!r}.")
    return name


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
    return _family(
        constructions.power_transform(_base(family), name), power_transform, family, name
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
    return _family(constructions.reciprocal(_base(family)), reciprocal, family)


def _compound(family: Any, series: PowerSeries, name: str, side: Side) -> Blueprint:
    if not isinstance(series, PowerSeries):
        raise TypeError(f"series must come from scipy_lindleyext.series, not be {series!r}.")
    return constructions.compound(_base(family, pairs=True), series._blueprint, name, side)


def compound_maximum(family: Any, series: PowerSeries, name: str) -> Any:
    """The maximum of a random number of lifetimes, with cdf C(θF)/C(θ).

    Parameters
    ----------
    family : continuous univariate family or common-shock pair
        For a pair, F is the joint cdf and the maximum is taken in each component.
    series : power series
        C, from `scipy_lindleyext.series`. An integer ``k`` comes last.
    name : str
        The name of θ.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> bimodal = lx.series.polynomial({1: 1, 20: 1})
    >>> family = lx.compose.compound_maximum(lx.bivariate_gen_exponential, bimodal, "theta")
    >>> family(1, 1, 2, lam=1, theta=1).prob_tie()
    0.5
    """
    return _family(_compound(family, series, name, LOWER), compound_maximum, family, series, name)


def compound_minimum(family: Any, series: PowerSeries, name: str) -> Any:
    """The minimum of a random number of lifetimes, with survival function C(θS)/C(θ).

    Parameters
    ----------
    family : continuous univariate family or common-shock pair
        For a pair, S is the joint survival function and the minimum is taken in each component.
    series : power series
        C, from `scipy_lindleyext.series`. An integer ``k`` comes last.
    name : str
        The name of θ.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.compound_minimum(lx.lindley, lx.series.geometric, "eta")
    >>> round(float(family.sf(lx.lindley.median(1.0), 1.0, eta=0.5)), 6)
    0.333333
    """
    return _family(_compound(family, series, name, UPPER), compound_minimum, family, series, name)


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
    return _family(constructions.discretize(_base(family)), discretize, family)


def _common_shock(family: Any, names: Sequence[str], side: Side) -> Blueprint:
    if isinstance(names, str) or len(names) != 3:
        raise ValueError(f"names must hold three names, not {names!r}.")
    return constructions.common_shock(_base(family), names, side)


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
    return _family(_common_shock(family, names, LOWER), common_shock_maximum, family, tuple(names))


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
    return _family(_common_shock(family, names, UPPER), common_shock_minimum, family, tuple(names))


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
    return _family(
        constructions.morgenstern(_base(family1), _base(family2), name), fgm, family1, family2, name
    )
