"""Constructions that make one family of two."""

from math import inf
from typing import overload

from scipy.stats import rv_continuous, rv_discrete

from ..interop.families import AnyFamily, Family
from ..laws.blueprint import Blueprint, Domain, Limit, Parameter, Role
from ..laws.constructions.two_parts import Minimum, MinimumCounts, Mixed, MixedCounts
from ..laws.derived.extensions import combine
from ..univariate.family import ContinuousFamily, DiscreteFamily
from .declaring import Ours, base_of, checked_name, composed
from .parameters import as_limit

__all__ = ["minimum", "mixture"]


def _of_one_kind(first: object, second: object) -> tuple[Blueprint, Blueprint, int | None]:
    """The two blueprints, and the least count of either, if they are of counts."""
    one, two = (
        base_of(first, counts=True, label="first"),
        base_of(second, counts=True, label="second"),
    )
    if one.discrete != two.discrete:
        counts, continuous = (one, two) if one.discrete else (two, one)
        raise TypeError(
            f"first and second must both be continuous, or both of counts, but {continuous.name} "
            f"is continuous and {counts.name} is of counts. discretize makes counts of the one."
        )
    return one, two, min(one.lowest or 0, two.lowest or 0) if one.discrete else None


@overload
def mixture(first: Ours, second: AnyFamily, name: str) -> Ours: ...
@overload
def mixture(first: rv_continuous, second: rv_continuous, name: str) -> ContinuousFamily: ...
@overload
def mixture(first: rv_discrete, second: rv_discrete, name: str) -> DiscreteFamily: ...
def mixture(first: AnyFamily, second: AnyFamily, name: str) -> Family:
    """The family of a population in two parts, with cdf wF₁ + (1 − w)F₂.

    Parameters
    ----------
    first, second : univariate family
        Both continuous, or both of counts. Their parameters get the suffixes 1 and 2.
    name : str
        The name of the first part's share w, with 0 ≤ w ≤ 1.

    Notes
    -----
    Where the parts are of one family, a fit puts first the one with the lower median. A part with
    a free spread can collapse on to a few observations, where the likelihood has no bound. A fit
    is the best local maximum at which no part has done so.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.mixture(lx.lindley, lx.lindley, "w")
    >>> family
    <family mixture(lindley, lindley)(theta1, theta2, w)>
    >>> family(5.0, 0.1, w=0.2).cdf([1, 10]).round(4)
    array([0.2079, 0.4381])
    """
    one, two, lowest = _of_one_kind(first, second)
    share = Parameter(
        checked_name(name), Domain(0.0, 1.0, (True, True)), spread=3.0, role=Role.SHARE
    )
    limits = (
        Limit({name: 1.0}, f"{one.name}, the first part alone", as_limit(first)),
        Limit({name: 0.0}, f"{two.name}, the second part alone", as_limit(second)),
    )
    kind = MixedCounts if one.discrete else Mixed
    blueprint = combine(one, two, "mixture", [share], kind, lowest=lowest, limits=limits)
    return composed(blueprint, mixture, first, second, name)


def _vanishing(part: Blueprint, suffix: int) -> dict[str, float]:
    """The ends at which a part's lifetimes are too long ever to come first."""
    return {
        f"{p.name}{suffix}": p.domain.lower if p.units[0] > 0 else inf
        for p in part.parameters
        if p.units
    }


@overload
def minimum(first: Ours, second: AnyFamily) -> Ours: ...
@overload
def minimum(first: rv_continuous, second: rv_continuous) -> ContinuousFamily: ...
@overload
def minimum(first: rv_discrete, second: rv_discrete) -> DiscreteFamily: ...
def minimum(first: AnyFamily, second: AnyFamily) -> Family:
    """The family of the first of two independent failures, with survival function S₁S₂.

    The hazards add, so one that falls and one that rises make a bathtub. It is for data that do
    not record the cause. Where they do, fit the pair `independent`.

    Parameters
    ----------
    first, second : univariate family
        Both continuous, or both of counts. Their parameters get the suffixes 1 and 2.

    Notes
    -----
    Where the parts are of one family, a fit puts first the one with the lower median.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> from scipy import stats
    >>> family = lx.compose.minimum(stats.weibull_min, stats.weibull_min)
    >>> family(c1=0.5, sigma1=100, c2=5, sigma2=10).hazard([0.01, 1, 4, 10]).round(3)
    array([0.5  , 0.05 , 0.038, 0.516])
    """
    one, two, lowest = _of_one_kind(first, second)
    limits = tuple(
        Limit(ends, f"{left.name}, the {place} part alone", as_limit(family), certain=False)
        for ends, left, place, family in (
            (_vanishing(two, 2), one, "first", first),
            (_vanishing(one, 1), two, "second", second),
        )
        if ends
    )
    bounds = min(one.bounds[0], two.bounds[0]), min(one.bounds[1], two.bounds[1])
    kind = MinimumCounts if one.discrete else Minimum.of
    blueprint = combine(one, two, "minimum", [], kind, lowest=lowest, limits=limits, bounds=bounds)
    return composed(blueprint, minimum, first, second)
