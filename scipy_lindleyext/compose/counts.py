"""Constructions for counts, and for regression on the mean."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable
from dataclasses import replace
from typing import overload

from scipy.stats import rv_continuous, rv_discrete

from ..interop.families import AnyFamily, Family
from ..laws.blueprint import HALF_LINE, Blueprint, Domain, Limit, Parameter, Role
from ..laws.constructions.poisson_mixture import PoissonMixture
from ..laws.constructions.zeros import Hurdle, ZeroInflated
from ..laws.derived import extensions, means
from ..laws.law import Law
from ..numerics.arrays import Real
from ..univariate.family import ContinuousFamily, DiscreteFamily
from .bounded import truncate
from .declaring import Ours, always_failing, any_base_of, base_of, checked_name, composed
from .parameters import as_limit

__all__ = ["by_mean", "hurdle", "poisson_mixture", "zero_inflated"]

_SHARE = Domain(0.0, 1.0, closed=(True, False))


def _limit_by_mean(limit: Limit, parameter: str, name: str) -> AnyFamily | None:
    """The limit's family by its mean if it can be, so that a regression carries over to it."""
    if not limit.family or (family := limit.family()) is None:
        return None
    base = base_of(family, counts=True)
    if base.given_mean and base.given_mean[0] == name and name in base.playing(Role.MEAN):
        return family
    for p in base.parameters:
        if p.name == parameter or p.units:
            with contextlib.suppress(ValueError):
                return by_mean(family, p.name, name)
    return family


@overload
def by_mean(family: Ours, parameter: str, name: str = "mu") -> Ours: ...
@overload
def by_mean(family: rv_continuous, parameter: str, name: str = "mu") -> ContinuousFamily: ...
@overload
def by_mean(family: rv_discrete, parameter: str, name: str = "mu") -> DiscreteFamily: ...
def by_mean(family: AnyFamily, parameter: str, name: str = "mu") -> Family:
    """The same laws, with the mean in the place of one parameter.

    Covariates on the mean then give ratios of means, or on (0, 1) of the mean's odds, and
    ``offset(np.log(exposure))`` makes the mean proportional to an exposure.

    Parameters
    ----------
    family : univariate family
    parameter : str
        The one to replace. The mean must be finite and monotone in it, over a range that does not
        depend on the other parameters.
    name : str
        The name of the mean, whose domain is that range.

    Notes
    -----
    A scale, and the usual parameter of the Lindley, Poisson–Lindley, unit Lindley and negative
    binomial laws, follow from the mean in closed form. Any other is found as a root, which is
    slower; a mean that no double of the parameter gives then leads to NaN.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> from scipy import stats
    >>> family = lx.compose.by_mean(stats.nbinom, "p")
    >>> family
    <family by_mean(nbinom)(n, mu)>
    >>> round(float(family.var(n=2, mu=3)), 9)
    7.5
    """
    base = base_of(family, counts=True)
    real = [p.name for p in base.parameters if not p.domain.integer]
    if checked_name(parameter) not in real:
        raise ValueError(
            f"{parameter!r} is not among the parameters of {base.name} that the mean can replace, "
            f"which are {', '.join(real)}."
        )
    blueprint = means.by_mean(base, parameter, checked_name(name))
    limits = (
        replace(limit, family=functools.partial(_limit_by_mean, limit, parameter, name))
        if limit.family
        else limit
        for limit in blueprint.limits
    )
    blueprint = replace(blueprint, limits=tuple(limits))
    return composed(blueprint, by_mean, family, parameter, name, inherits=False)


def _counts_from_zero(family: object, construction: str) -> Blueprint:
    base = any_base_of(family)
    if base.dimension > 1 or base.lowest != 0:
        kind, advice = f"starts at {base.lowest}", " Give the family before it was truncated."
        if base.dimension > 1:
            kind, advice = "is a joint family", ""
        elif not base.discrete:
            kind, advice = "is continuous", " poisson_mixture and discretize make counts of it."
        raise TypeError(
            f"{construction} needs a univariate family of counts from 0, but {base.name} {kind}."
            + advice
        )
    return base


def zero_inflated(family: rv_discrete, name: str) -> DiscreteFamily:
    """The family in which a count is 0 with the probability w, and otherwise follows `family`.

    Parameters
    ----------
    family : family of counts from 0
        With pmf p. Then P(0) = w + (1 − w)p(0), and P(k) = (1 − w)p(k).
    name : str
        The name of the share of extra zeros, 0 ≤ w < 1. Covariates act on its log odds.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> dist = lx.compose.zero_inflated(lx.poisson_lindley, "w")(1.0, w=0.2)
    >>> dist.pmf([0, 1, 2]).round(4)
    array([0.5  , 0.2  , 0.125])
    """
    base = _counts_from_zero(family, "zero_inflated")
    blueprint = extensions.extend(
        base,
        f"zero_inflated({base.name})",
        [Parameter(checked_name(name), _SHARE, neutral=0.0, spread=5.0)],
        ZeroInflated,
        [Role.MEAN],
        lowest=0,
        limits=(Limit({name: 0.0}, f"{base.name}, with no extra zeros", as_limit(family)),),
    )
    return composed(blueprint, zero_inflated, family, name)


def hurdle(family: rv_discrete, name: str) -> DiscreteFamily:
    """The family in which a count is 0 with the probability w, and otherwise positive.

    Unlike `zero_inflated`, it can also have fewer zeros than `family`.

    Parameters
    ----------
    family : family of counts from 0
        With pmf p. Then P(0) = w, and P(k) = (1 − w)p(k)/(1 − p(0)).
    name : str
        The name of the share of zeros, 0 ≤ w < 1. Covariates act on its log odds; R's pscl models
        1 − w, so its coefficients have the opposite signs.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> dist = lx.compose.hurdle(lx.poisson_lindley, "w")(1.0, w=0.2)
    >>> dist.pmf([0, 1, 2]).round(4)
    array([0.2 , 0.32, 0.2 ])
    """
    base = _counts_from_zero(family, "hurdle")
    blueprint = extensions.extend(
        base,
        f"hurdle({base.name})",
        [Parameter(checked_name(name), _SHARE, spread=5.0)],
        Hurdle,
        [Role.MEAN],
        lowest=0,
        limits=(Limit({name: 0.0}, f"{base.name}, with no zeros", lambda: truncate(family, 0)),),
    )
    return composed(blueprint, hurdle, family, name)


def poisson_mixture(family: rv_continuous) -> DiscreteFamily:
    """The family of a Poisson count whose rate has the law of `family`, and so the same mean.

    Parameters
    ----------
    family : continuous univariate family

    Notes
    -----
    A mixture of gamma laws gives the same mixture of negative binomials. The gamma and
    polynomial-exponential laws are such, and so are the Lindley law and its two-parameter, quasi
    and weighted forms. Any other law is integrated, which is about a hundred times slower.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> akash = lx.compose.polynomial_exponential({0: 1, 2: 1})
    >>> lx.compose.poisson_mixture(akash).pmf([0, 1, 2], theta=1).round(4)
    array([0.25  , 0.2083, 0.1667])
    """
    base = always_failing(family, "poisson_mixture")
    # A threshold or a bound of the rate is none of the count.
    plain = tuple(replace(p, role=None) if p.role is Role.THRESHOLD else p for p in base.parameters)

    def mixed(build: Callable[..., Law]) -> Callable[..., PoissonMixture]:
        def of_rates(*values: Real) -> Law:
            return build(**dict(zip(base.names, values)))

        return lambda **values: PoissonMixture(of_rates, [values[name] for name in base.names])

    blueprint = extensions.extend(
        replace(base, parameters=plain),
        f"poisson_mixture({base.name})",
        [],
        PoissonMixture,
        [Role.MEAN],
        lowest=0,
        bounds=HALF_LINE,
        given_mean=base.given_mean and (base.given_mean[0], mixed(base.given_mean[1])),
    )
    return composed(replace(blueprint, build=mixed(base.build)), poisson_mixture, family)
