"""Constructions that give pairs."""

import functools
from collections.abc import Callable, Sequence

from scipy.stats import rv_continuous

from ..laws.blueprint import Blueprint, Parameter, Role
from ..laws.derived import pairs
from ..laws.points import LOWER, UPPER, Side
from ..multivariate.family import AnyDimensionFamily, ContinuousJointFamily
from .declaring import always_failing, base_of, checked_name, composed, with_limit_family

__all__ = [
    "clayton",
    "common_shock_maximum",
    "common_shock_minimum",
    "fgm",
    "frank",
    "gumbel",
    "independent",
]


def _common_shock(family: rv_continuous, names: Sequence[str], side: Side) -> Blueprint:
    if isinstance(names, str) or len(names) != 3:
        raise ValueError(f"names must hold three names, not {names!r}.")
    advice = " For pairs with cured shares, join the margins by a copula such as clayton."
    return pairs.common_shock(always_failing(family, "A common shock", advice), names, side)


def _reaching_independence(
    blueprint: Blueprint, family1: rv_continuous, family2: rv_continuous
) -> Blueprint:
    """The pair is `independent` at the least value of its last parameter."""
    dependence = blueprint.parameters[-1]
    ends = {dependence.name: dependence.domain.lower}
    return with_limit_family(blueprint, ends, lambda: independent(family1, family2))


def common_shock_maximum(
    family: rv_continuous, names: Sequence[str] = ("alpha1", "alpha2", "alpha3")
) -> ContinuousJointFamily:
    """The pair Xⱼ = max(Uⱼ, U₃), for independent Uᵢ with cdfs F^αᵢ. It has ties.

    Parameters
    ----------
    family : continuous univariate family
        It may not have a cured share.
    names : three str
        The names of the powers. The last, the common shock's, may be 0.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.common_shock_maximum(lx.lindley)(0.7, 1, 1, 2).kendall_tau()
    0.5
    """
    return composed(_common_shock(family, names, LOWER), common_shock_maximum, family, tuple(names))


def common_shock_minimum(
    family: rv_continuous, names: Sequence[str] = ("lam1", "lam2", "lam3")
) -> ContinuousJointFamily:
    """The pair Xⱼ = min(Uⱼ, U₃), for independent Uᵢ with survival functions S^λᵢ. It has ties.

    Parameters
    ----------
    family : continuous univariate family
        It may not have a cured share.
    names : three str
        The names of the powers. The last, the common shock's, may be 0.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.common_shock_minimum(lx.lindley)(0.7, 2, 1, 1).prob_less()
    0.5
    """
    return composed(_common_shock(family, names, UPPER), common_shock_minimum, family, tuple(names))


def independent(family1: rv_continuous, family2: rv_continuous) -> ContinuousJointFamily:
    """The pair of independent lifetimes, against which any dependence is judged.

    Parameters
    ----------
    family1, family2 : continuous univariate family
        The margins. Their parameters get the suffixes 1 and 2.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.independent(lx.lindley, lx.gen_exponential)
    <family independent(lindley, gen_exponential)(theta1, alpha2, lam2)>
    """
    blueprint = pairs.independent(base_of(family1), base_of(family2))
    return composed(blueprint, independent, family1, family2)


def fgm(
    family1: rv_continuous, family2: rv_continuous, name: str = "alpha"
) -> ContinuousJointFamily:
    """Morgenstern's pair with the given margins, whose cdf is F₁F₂(1 + αS₁S₂).

    Parameters
    ----------
    family1, family2 : continuous univariate family
        The margins. Their parameters get the suffixes 1 and 2.
    name : str
        The name of α, which lies in [−1, 1].

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.fgm(lx.lindley, lx.gen_exponential)
    <family fgm(lindley, gen_exponential)(theta1, alpha2, lam2, alpha)>
    """
    blueprint = pairs.morgenstern(base_of(family1), base_of(family2), checked_name(name))
    return composed(blueprint, fgm, family1, family2, name)


def clayton(
    family1: rv_continuous, family2: rv_continuous, name: str = "alpha"
) -> ContinuousJointFamily:
    """Clayton's pair, whose survival function is (S₁^−α + S₂^−α − 1)^(−1/α).

    It is the model of a shared gamma frailty with variance α, in which the longest lives depend on
    each other most. Kendall's τ is α/(α + 2). See Clayton (1978), Biometrika 65, 141–151.

    Parameters
    ----------
    family1, family2 : continuous univariate family
        The margins. Their parameters get the suffixes 1 and 2.
    name : str
        The name of α, which is at least 0, the value for independence.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.clayton(lx.lindley, lx.lindley)(0.5, 1.0, alpha=2).kendall_tau()
    0.5
    """
    blueprint = pairs.clayton(base_of(family1), base_of(family2), checked_name(name))
    blueprint = _reaching_independence(blueprint, family1, family2)
    return composed(blueprint, clayton, family1, family2, name)


def frank(
    family1: rv_continuous, family2: rv_continuous, name: str = "alpha"
) -> ContinuousJointFamily:
    """Frank's pair, whose dependence may have either sign and any strength.

    Its survival function is −log(1 + (e^(−αS₁) − 1)(e^(−αS₂) − 1)/(e^−α − 1))/α. Neither tail is
    dependent. See Genest (1987), Biometrika 74, 549–555.

    Parameters
    ----------
    family1, family2 : continuous univariate family
        The margins. Their parameters get the suffixes 1 and 2.
    name : str
        The name of α, which is any real number, and 0 for independence.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> round(lx.compose.frank(lx.lindley, lx.lindley)(0.5, 1.0, alpha=-5).kendall_tau(), 4)
    -0.4567
    """
    blueprint = pairs.frank(base_of(family1), base_of(family2), checked_name(name))
    return composed(blueprint, frank, family1, family2, name)


def gumbel(
    family1: rv_continuous, family2: rv_continuous, name: str = "alpha"
) -> ContinuousJointFamily:
    """Gumbel's pair, whose survival function is exp(−(H₁^α + H₂^α)^(1/α)), for H = −log S.

    It is the model of a shared positive stable frailty, in which the shortest lives depend on each
    other most. Kendall's τ is 1 − 1/α. See Hougaard (1986), Biometrika 73, 671–678.

    Parameters
    ----------
    family1, family2 : continuous univariate family
        The margins. Their parameters get the suffixes 1 and 2.
    name : str
        The name of α, which is at least 1, the value for independence.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.gumbel(lx.lindley, lx.lindley)(0.5, 1.0, alpha=4).kendall_tau()
    0.75
    """
    blueprint = pairs.gumbel(base_of(family1), base_of(family2), checked_name(name))
    blueprint = _reaching_independence(blueprint, family1, family2)
    return composed(blueprint, gumbel, family1, family2, name)


def scale_parameter(name: str) -> Parameter:
    return Parameter(checked_name(name), units=(-1,), neutral=1.0, role=Role.SCALE)


def scaled_joint(
    family: ContinuousJointFamily, name: str, scaled: Callable[..., ContinuousJointFamily]
) -> ContinuousJointFamily:
    """What `compose.scaled` makes of a joint family."""
    if not isinstance(family, ContinuousJointFamily):
        raise TypeError(f"Only a continuous family can be scaled, not {family!r}.")

    @functools.cache
    def blueprints(dimension: int) -> Blueprint:
        return pairs.scale(family._blueprint_for(dimension), scale_parameter(name))

    pair = composed(blueprints(2), scaled, family, name)
    if not isinstance(family, AnyDimensionFamily):
        return pair
    doc = f"`{family.name}`, with every component multiplied by the last parameter, {name}."
    return AnyDimensionFamily(
        lambda size: pair._blueprint_for(2) if size == 2 else blueprints(size), doc, pair._recipe
    )
