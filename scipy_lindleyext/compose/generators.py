"""Constructions that change the probabilities of a family."""

from typing import Any

from ..laws import constructions
from ..laws.blueprint import Blueprint
from ..laws.points import LOWER, UPPER, Side
from ..series import PowerSeries
from .declaring import base_of, checked_name, composed

__all__ = [
    "cdf_power",
    "compound_maximum",
    "compound_minimum",
    "marshall_olkin",
    "survival_power",
    "transmute",
]


def cdf_power(family: Any, name: str) -> Any:
    """The family with cdf F^a: for a whole number a, the maximum of that many lifetimes.

    Parameters
    ----------
    family : univariate family
        Continuous or discrete.
    name : str
        The name of the power a.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.cdf_power(lx.lindley, "beta")
    >>> round(float(family.cdf(lx.lindley.median(0.7), 0.7, beta=2)), 12)
    0.25
    """
    return composed(
        constructions.power(base_of(family, counts=True), checked_name(name), LOWER),
        cdf_power,
        family,
        name,
    )


def survival_power(family: Any, name: str) -> Any:
    """The family with survival function S^a, whose hazard is a times the old one.

    Parameters
    ----------
    family : univariate family
        Continuous or discrete.
    name : str
        The name of the power a.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.survival_power(lx.lindley, "alpha")
    >>> round(float(family.hazard(2.0, 1.0, alpha=4)), 12)
    3.0
    """
    return composed(
        constructions.power(base_of(family, counts=True), checked_name(name), UPPER),
        survival_power,
        family,
        name,
    )


def marshall_olkin(family: Any, name: str) -> Any:
    """The family with survival function αS/(1 − (1 − α)S), whose odds of survival are α times S/F.

    Parameters
    ----------
    family : univariate family
        Continuous or discrete.
    name : str
        The name of α.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.marshall_olkin(lx.lindley, "alpha")
    >>> round(float(family.sf(lx.lindley.median(0.7), 0.7, alpha=3)), 12)
    0.75
    """
    blueprint = constructions.marshall_olkin(base_of(family, counts=True), checked_name(name))
    return composed(blueprint, marshall_olkin, family, name)


def transmute(family: Any, name: str) -> Any:
    """The transmuted family, with cdf (1 + α)F − αF².

    Parameters
    ----------
    family : continuous univariate family
    name : str
        The name of α, which lies in [−1, 1].

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.transmute(lx.lindley, "alpha")
    >>> round(float(family.cdf(lx.lindley.median(0.7), 0.7, alpha=0.4)), 12)
    0.6
    """
    blueprint = constructions.transmute(base_of(family), checked_name(name))
    return composed(blueprint, transmute, family, name)


def _compound(family: Any, series: PowerSeries, name: str, side: Side) -> Blueprint:
    if not isinstance(series, PowerSeries):
        raise TypeError(f"series must come from scipy_lindleyext.series, not be {series!r}.")
    return constructions.compound(base_of(family, pairs=True), series._blueprint, name, side)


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
    return composed(_compound(family, series, name, LOWER), compound_maximum, family, series, name)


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
    return composed(_compound(family, series, name, UPPER), compound_minimum, family, series, name)
