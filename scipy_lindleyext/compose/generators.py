"""Constructions that change the probabilities of a family."""

from typing import overload

from scipy.stats import rv_continuous, rv_discrete

from ..interop.families import AnyFamily, Family
from ..laws.blueprint import Blueprint
from ..laws.constructions.generators import HazardGenerated, OddsGenerated
from ..laws.derived import extensions
from ..laws.derived.pairs import marshall_olkin_pair
from ..laws.points import LOWER, UPPER, Side
from ..series import PowerSeries
from ..univariate.family import ContinuousFamily, DiscreteFamily
from .declaring import Ours, base_of, checked_name, composed, with_limit_family
from .parameters import as_limit

__all__ = [
    "alpha_power",
    "beta_generated",
    "cdf_power",
    "compound_maximum",
    "compound_minimum",
    "hazard_generated",
    "marshall_olkin",
    "odds_generated",
    "survival_power",
    "transmute",
]


@overload
def cdf_power(family: Ours, name: str) -> Ours: ...
@overload
def cdf_power(family: rv_continuous, name: str) -> ContinuousFamily: ...
@overload
def cdf_power(family: rv_discrete, name: str) -> DiscreteFamily: ...
def cdf_power(family: AnyFamily, name: str) -> Family:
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
        extensions.power(base_of(family, counts=True), checked_name(name), LOWER),
        cdf_power,
        family,
        name,
    )


@overload
def survival_power(family: Ours, name: str) -> Ours: ...
@overload
def survival_power(family: rv_continuous, name: str) -> ContinuousFamily: ...
@overload
def survival_power(family: rv_discrete, name: str) -> DiscreteFamily: ...
def survival_power(family: AnyFamily, name: str) -> Family:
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
        extensions.power(base_of(family, counts=True), checked_name(name), UPPER),
        survival_power,
        family,
        name,
    )


@overload
def marshall_olkin(family: Ours, name: str) -> Ours: ...
@overload
def marshall_olkin(family: rv_continuous, name: str) -> ContinuousFamily: ...
@overload
def marshall_olkin(family: rv_discrete, name: str) -> DiscreteFamily: ...
def marshall_olkin(family: AnyFamily, name: str) -> Family:
    """The family with survival function αS/(1 − (1 − α)S), whose odds of survival are α times S/F.

    Parameters
    ----------
    family : univariate family or common-shock pair
        A univariate family may be discrete. For a pair, S is the joint survival function of a
        minimum, or the joint cdf of a maximum.
    name : str
        The name of α. For a pair it is at most 2, beyond which the formula is no distribution.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.marshall_olkin(lx.lindley, "alpha")
    >>> round(float(family.sf(lx.lindley.median(0.7), 0.7, alpha=3)), 12)
    0.75
    """
    base = base_of(family, pairs=True, counts=True)
    construction = extensions.marshall_olkin if base.dimension == 1 else marshall_olkin_pair
    return composed(construction(base, checked_name(name)), marshall_olkin, family, name)


def transmute(family: rv_continuous, name: str) -> ContinuousFamily:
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
    blueprint = extensions.transmute(base_of(family), checked_name(name))
    return composed(blueprint, transmute, family, name)


def alpha_power(family: rv_continuous, name: str) -> ContinuousFamily:
    """The alpha power family, with cdf (α^F − 1)/(α − 1), and F itself at α = 1.

    See Mahdavi and Kundu (2017).

    Parameters
    ----------
    family : continuous univariate family
    name : str
        The name of α, which is positive.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.alpha_power(lx.lindley, "alpha")
    >>> round(float(family.cdf(lx.lindley.median(0.7), 0.7, alpha=9)), 12)
    0.25
    """
    blueprint = extensions.alpha_power(base_of(family), checked_name(name))
    return composed(blueprint, alpha_power, family, name)


def beta_generated(family: rv_continuous, a: str, b: str) -> ContinuousFamily:
    """The beta-G family, whose cdf is the regularised incomplete beta function I(F; a, b).

    For whole numbers it is the law of the a-th smallest of a + b − 1 lifetimes. See Eugene, Lee
    and Famoye (2002).

    Parameters
    ----------
    family : continuous univariate family
    a, b : str
        The names of the shapes, which govern the lower and the upper tail.

    Notes
    -----
    If both shapes exceed 1e20, the law is too narrow for doubles, and its values are NaN.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.beta_generated(lx.lindley, "a", "b")
    >>> round(float(family.cdf(lx.lindley.median(0.7), 0.7, a=2, b=3)), 12)
    0.6875
    """
    blueprint = extensions.beta_generated(base_of(family), checked_name(a), checked_name(b))
    return composed(blueprint, beta_generated, family, a, b)


def hazard_generated(family: rv_continuous, outer: rv_continuous) -> ContinuousFamily:
    """The T-X family with cdf R(H), for the cumulative hazard H of `family` and cdf R of `outer`.

    It covers the gamma-G, Weibull-X and Lindley-X classes. See Alzaatreh, Lee and Famoye (2013).

    Parameters
    ----------
    family, outer : continuous univariate family
        The parameters of `outer` come last. One whose name `family` has taken gets the suffix
        ``_outer``.

    Notes
    -----
    A heavy-tailed `outer` has mass where H overflows. Values there are right if H grows as a power
    of x, and are otherwise NaN, as for a Gompertz `family`.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> from scipy import stats
    >>> lx.compose.hazard_generated(lx.lindley, stats.weibull_min)
    <family hazard_generated(lindley, weibull_min)(theta, c, sigma)>
    """
    blueprint = extensions.generated(
        base_of(family), base_of(outer, label="outer"), HazardGenerated, "hazard_generated"
    )
    return composed(blueprint, hazard_generated, family, outer)


def odds_generated(family: rv_continuous, outer: rv_continuous) -> ContinuousFamily:
    """The T-X family with cdf R(F/S), for the odds F/S of `family` and the cdf R of `outer`.

    It covers the Weibull-G, odd log-logistic and odd Lindley classes.

    Parameters
    ----------
    family, outer : continuous univariate family
        The parameters of `outer` come last. One whose name `family` has taken gets the suffix
        ``_outer``.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.odds_generated(lx.power_lindley, lx.lindley)
    <family odds_generated(power_lindley, lindley)(theta, alpha, theta_outer)>
    """
    blueprint = extensions.generated(
        base_of(family), base_of(outer, label="outer"), OddsGenerated, "odds_generated"
    )
    return composed(blueprint, odds_generated, family, outer)


def _compound(family: AnyFamily, series: PowerSeries, name: str, side: Side) -> Blueprint:
    if not isinstance(series, PowerSeries):
        raise TypeError(f"series must come from scipy_lindleyext.series, not be {series!r}.")
    base, counts = base_of(family, pairs=True), series._blueprint
    blueprint = extensions.compound(base, counts, checked_name(name), side)
    if not counts.starts_at_one:
        return blueprint
    return with_limit_family(blueprint, {name: 0.0}, as_limit(family))


@overload
def compound_maximum(family: Ours, series: PowerSeries, name: str) -> Ours: ...
@overload
def compound_maximum(family: rv_continuous, series: PowerSeries, name: str) -> ContinuousFamily: ...
def compound_maximum(family: AnyFamily, series: PowerSeries, name: str) -> Family:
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


@overload
def compound_minimum(family: Ours, series: PowerSeries, name: str) -> Ours: ...
@overload
def compound_minimum(family: rv_continuous, series: PowerSeries, name: str) -> ContinuousFamily: ...
def compound_minimum(family: AnyFamily, series: PowerSeries, name: str) -> Family:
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
