"""The same laws with fewer parameters, or under other names."""

import functools
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import overload

from scipy.stats import rv_continuous, rv_discrete

from ..interop.families import AnyFamily, Family, is_hand_written
from ..interop.pickling import Recipe
from ..laws.blueprint import Blueprint, Limit
from ..laws.derived.reparametrize import fixed, renamed
from ..multivariate.family import AnyDimensionFamily
from ..univariate.family import ContinuousFamily, DiscreteFamily
from .declaring import LimitFamily, Ours, any_base_of, checked_name, composed

__all__ = ["fix", "rename"]


def _base_with(family: object, names: Collection[str]) -> Blueprint:
    base = any_base_of(family)
    # The shapes of a family of any dimension are one argument, of no fixed length.
    offered = family._further if isinstance(family, AnyDimensionFamily) else base.names
    for name in names:
        if name not in offered:
            raise ValueError(
                f"{name!r} is not among the parameters of {base.name} that can be fixed or "
                f"renamed, which are {', '.join(offered) or 'none'}."
            )
    return base


def _changed(
    family: object,
    change: Callable[[Blueprint], Blueprint],
    call: Callable[..., Family],
    *more: object,
) -> Family:
    """`change` applied to a family, in each of its dimensions. It is `call(family, *more)`."""
    blueprint = change(any_base_of(family))
    if not isinstance(family, AnyDimensionFamily):
        return composed(blueprint, call, family, *more, inherits=False)

    def of_any_dimension(_: Blueprint, recipe: Recipe, doc: str) -> AnyDimensionFamily:
        return AnyDimensionFamily(lambda size: change(family._blueprint_for(size)), doc, recipe)

    return composed(blueprint, call, family, *more, family_of=of_any_dimension, inherits=False)


@overload
def fix(family: Ours, **values: float) -> Ours: ...
@overload
def fix(family: rv_continuous, **values: float) -> ContinuousFamily: ...
@overload
def fix(family: rv_discrete, **values: float) -> DiscreteFamily: ...
def fix(family: AnyFamily, **values: float) -> Family:
    """The family without some of its parameters, which are held at the given values.

    Parameters
    ----------
    family : any family
    **values : float
        By name. At least one parameter must be left.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.fix(lx.gen_linear_failure_rate, beta=0)
    <family fix(gen_linear_failure_rate, beta=0)(alpha, gamma)>
    """
    base = _base_with(family, values)
    if not values:
        raise ValueError(f"Name a parameter to fix, one of {', '.join(base.names)}, and its value.")
    plain = {k: base[k].domain.checked(k, values[k]) for k in base.names if k in values}
    if base.constraint and not base.valid(base.typical() | plain):
        raise ValueError(f"{base.name} needs {base.constraint[0]}, unlike {plain}.")
    return _changed(family, lambda each: fixed(each, plain), functools.partial(fix, **plain))


def _renamed_limit(limit: Limit, new_names: dict[str, str]) -> Limit:
    def family() -> AnyFamily | None:
        if not (limit.family and (own := limit.family())):
            return None
        shared = {old: new for old, new in new_names.items() if old in any_base_of(own).names}
        try:
            return rename(own, **shared) if shared else None
        except ValueError:  # a new name is taken
            return None

    return Limit(limit.ends, limit.law, family, certain=False)


@overload
def rename(family: Ours, name: str | None = None, /, **new_names: str) -> Ours: ...
@overload
def rename(
    family: rv_continuous, name: str | None = None, /, **new_names: str
) -> ContinuousFamily: ...
@overload
def rename(family: rv_discrete, name: str | None = None, /, **new_names: str) -> DiscreteFamily: ...
def rename(family: AnyFamily, name: str | None = None, /, **new_names: str) -> Family:
    """The same family under another name, or with other names for its parameters.

    Parameters
    ----------
    family : any family
    name : str, optional
        What summaries, tables and legends call the family. It is given by position.
    **new_names : str
        Each keyword is a parameter's old name, and its value the new one.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.rename(lx.power_lindley, "PL", theta="beta")
    <family PL(beta, alpha)>
    """
    if name is not None and not isinstance(name, str):
        raise TypeError(f"The name of a family must be a string, not {name!r}.")
    if name is not None and not (name.strip() and name.isprintable()):
        raise ValueError(f"The name of a family must be one line of visible text, not {name!r}.")
    if "name" in new_names and "name" not in any_base_of(family).names:
        raise TypeError(
            f"Give the family's name by position: rename(family, {new_names['name']!r})."
        )
    _base_with(family, new_names)
    plain = {old: checked_name(new) for old, new in new_names.items()}

    def change(base: Blueprint) -> Blueprint:
        base = renamed(base, plain)
        # Covariates carry over to a limit by name, so it stands by under the new names too.
        alike = (_renamed_limit(limit, plain) for limit in base.limits if limit.family and plain)
        return replace(base, name=name or base.name, limits=(*base.limits, *alike))

    return _changed(family, change, functools.partial(rename, **plain), name)


def as_limit(family: AnyFamily) -> LimitFamily:
    """A baseline as a limit. A user's class goes without the scale that `fit` would give it."""
    return lambda: rename(family) if is_hand_written(family) else family
