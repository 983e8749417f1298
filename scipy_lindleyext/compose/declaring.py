"""What every construction does: take a family apart, and declare the new one."""

import keyword
from collections.abc import Callable
from typing import Any

from ..interop.docstrings import describe
from ..interop.families import Family
from ..interop.pickling import Recipe
from ..laws.blueprint import Blueprint
from ..laws.joint.shock import CommonShock
from ..multivariate import family as joint
from ..univariate import family as single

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


def base_of(family: Any, pairs: bool = False, counts: bool = False) -> Blueprint:
    if isinstance(family, Family):
        blueprint = family._blueprint_for(2)
        if blueprint.dimension == 1 and (counts or not blueprint.discrete):
            return blueprint
        if (
            pairs
            and not isinstance(family, joint.AnyDimensionFamily)
            and isinstance(blueprint.build(**blueprint.typical()), CommonShock)
        ):
            return blueprint
    wanted = (
        f"a {'continuous ' * (not counts)}univariate family" + " or a common-shock pair" * pairs
    )
    raise TypeError(f"family must be {wanted} of this package, not frozen; got {family!r}.")


def composed(blueprint: Blueprint, function: Callable[..., Any], *arguments: Any) -> Any:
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


def checked_name(name: Any) -> str:
    if not isinstance(name, str):
        raise TypeError(f"name must be the new parameter's name, a string, not {name!r}.")
    return name
