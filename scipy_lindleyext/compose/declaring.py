"""What every construction does: take a family apart, and declare the new one."""

import keyword
from collections.abc import Callable
from typing import Any

from scipy import stats

from ..interop.docstrings import describe
from ..interop.families import Family, baseline_of, family_argument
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

# Published families use at most five or so. Each costs a dozen frames of Python's stack.
MAX_CONSTRUCTIONS = 32
MAX_PARAMETERS = 50  # NumPy broadcasts at most 64 arrays together


def _is_family(family: object) -> bool:
    return isinstance(family, Family | stats.rv_continuous | stats.rv_discrete)


def any_base_of(family: object) -> Blueprint:
    if not _is_family(family):
        raise TypeError(f"family must be a distribution family, not frozen; got {family!r}.")
    return baseline_of(family)


def base_of(
    family: object, pairs: bool = False, counts: bool = False, label: str = "family"
) -> Blueprint:
    """The blueprint of a continuous univariate family; or, if allowed, of `pairs` or `counts`."""
    if _is_family(family) and (counts or not isinstance(family, stats.rv_discrete)):
        blueprint = baseline_of(family)
        if blueprint.dimension == 1:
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
    raise TypeError(f"{label} must be {wanted}, not frozen; got {family!r}.")


def _require_usable(name: object) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise ValueError(f"The parameter name {name!r} is not a Python identifier.")
    if name in _RESERVED:
        raise ValueError(f"The parameter name {name!r} is already taken, by the family's methods.")


def composed(
    blueprint: Blueprint,
    function: Callable[..., Any],
    *arguments: Any,
    family_of: Callable[[Blueprint, Recipe, str], Any] | None = None,
) -> Any:
    """The family of `blueprint`, which pickles as the public call `function(*arguments)`."""
    constructions = 1 + sum(getattr(argument, "_constructions", 0) for argument in arguments)
    if constructions > MAX_CONSTRUCTIONS:
        raise ValueError(
            f"A family may be built by at most {MAX_CONSTRUCTIONS} constructions, "
            f"and this one would take {constructions}."
        )
    if len(blueprint.names) > MAX_PARAMETERS:
        raise ValueError(
            f"A composed family may have at most {MAX_PARAMETERS} parameters, "
            f"and this one would have {len(blueprint.names)}."
        )
    for name in blueprint.names:
        _require_usable(name)
    if not blueprint.names:
        raise ValueError(
            f"{blueprint.name} would have no parameter, and a family needs at least one. "
            "For a single distribution, freeze a family by calling it with its parameters."
        )
    summary = f"The composed family {blueprint.name}."
    doc = describe(blueprint, summary).partition("\nExamples\n")[0]
    family_of = family_of or (single if blueprint.dimension == 1 else joint).family_of
    family = family_of(blueprint, Recipe(function, *map(family_argument, arguments)), doc)
    family._constructions = constructions
    return family


def checked_name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"The name of a parameter must be a string, not {name!r}.")
    return name
