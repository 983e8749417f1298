"""Constructions that change the lifetime itself."""

from __future__ import annotations

import functools
from typing import overload

from scipy.stats import rv_continuous

from ..interop.families import AnyFamily, Family
from ..laws.blueprint import UNIT, Domain, Limit, Parameter
from ..laws.constructions.cure import MixtureCure, PromotionTimeCure
from ..laws.derived import extensions
from ..multivariate.family import ContinuousJointFamily
from ..univariate.family import ContinuousFamily, DiscreteFamily
from .declaring import Ours, always_failing, base_of, checked_name, composed
from .pairs import scale_parameter, scaled_joint
from .parameters import as_limit

__all__ = ["cure", "discretize", "power_transform", "reciprocal", "scaled", "shifted"]


@overload
def scaled(family: Ours, name: str) -> Ours: ...
@overload
def scaled(family: rv_continuous, name: str) -> ContinuousFamily: ...
def scaled(family: AnyFamily, name: str) -> Family:
    """The family of σX, with cdf F(x/σ). Its fits do not depend on the unit of time.

    Parameters
    ----------
    family : continuous family
        Of a joint family, all components are multiplied by σ.
    name : str
        The name of the scale σ.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> family = lx.compose.scaled(lx.lindley, "sigma")
    >>> round(float(family.mean(1.0, sigma=60)), 9)
    90.0
    """
    if isinstance(family, ContinuousJointFamily):
        return scaled_joint(family, name, scaled)
    blueprint = extensions.scale(base_of(family), scale_parameter(name))
    return composed(blueprint, scaled, family, name)


def shifted(family: rv_continuous, name: str) -> ContinuousFamily:
    """The family of X + γ, with cdf F(x − γ): nothing fails before the threshold γ ≥ 0.

    Parameters
    ----------
    family : continuous univariate family
    name : str
        The name of the threshold γ.

    Notes
    -----
    The support moves with γ, so ``fisher_information`` raises an error.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> dist = lx.compose.shifted(lx.lindley, "gamma")(1.0, gamma=10)
    >>> float(dist.support()[0]), round(float(dist.mean()), 9)
    (10.0, 11.5)
    """
    base = base_of(family)
    limit = Limit({checked_name(name): 0.0}, f"{base.name}, with no threshold", as_limit(family))
    blueprint = extensions.shift(base, name, limits=(limit,))
    return composed(blueprint, shifted, family, name)


def cure(family: rv_continuous, name: str, *, mixture: bool = True) -> ContinuousFamily:
    """The family in which a share p never fails.

    Parameters
    ----------
    family : continuous univariate family
        With cdf G and survival function S.
    name : str
        The name of the cured share p.
    mixture : bool
        If true, the survival function is p + (1 − p)S, with 0 ≤ p < 1, and `family` is the law of
        those who fail. Otherwise it is p^G, with 0 < p < 1: the promotion time model.

    Notes
    -----
    ``sf(inf)`` is p. Quantiles above 1 − p, such draws and the moments are infinite, so summarise
    by ``restricted_mean``. ``entropy`` and ``cf`` are not defined, and raise an error.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> dist = lx.compose.cure(lx.lindley, "p")(1.0, p=0.25)
    >>> dist.sf([0, 2, float("inf")]).round(4)
    array([1.   , 0.453, 0.25 ])
    >>> dist.ppf([0.5, 0.8]).round(4)
    array([1.7189,    inf])
    """
    if mixture not in (True, False):
        raise TypeError(f"mixture must be True or False, not {mixture!r}.")
    base = base_of(family)
    domain = Domain(0.0, 1.0, closed=(True, False)) if mixture else UNIT
    limit = base.name if mixture else f"a cumulative hazard in proportion to {base.name}'s cdf"
    blueprint = extensions.extend(
        base,
        f"cure({base.name}{'' if mixture else ', mixture=False'})",
        [Parameter(checked_name(name), domain, neutral=0.0 if mixture else None, spread=5.0)],
        MixtureCure if mixture else PromotionTimeCure,
        extensions.DISTORTING,
        limits=(
            Limit(
                {name: 0.0},
                f"{limit}, with no cured share",
                as_limit(family) if mixture else None,
            ),
        ),
    )
    return composed(blueprint, functools.partial(cure, mixture=bool(mixture)), family, name)


def power_transform(family: rv_continuous, name: str) -> ContinuousFamily:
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
        extensions.power_transform(base_of(family), checked_name(name)),
        power_transform,
        family,
        name,
    )


def reciprocal(family: rv_continuous) -> ContinuousFamily:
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
    return composed(extensions.reciprocal(always_failing(family, "reciprocal")), reciprocal, family)


def discretize(family: rv_continuous) -> DiscreteFamily:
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
    return composed(extensions.discretize(always_failing(family, "discretize")), discretize, family)
