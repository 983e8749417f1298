"""What every construction does: take a family apart, and declare the new one."""

import keyword
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeGuard, TypeVar

from scipy import stats

from ..interop.docstrings import describe
from ..interop.families import (
    AnyFamily,
    Family,
    baseline_of,
    blueprint_of,
    family_argument,
)
from ..interop.pickling import Recipe
from ..laws.blueprint import Blueprint, Limit, Source
from ..multivariate import family as joint
from ..numerics.arrays import Real, quiet
from ..univariate import family as single

LimitFamily: TypeAlias = Callable[[], AnyFamily]  # as in `Limit.family`
# Ours keep their class. This overload comes first: without stubs, scipy's classes match anything.
Ours = TypeVar("Ours", bound=Family)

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
    "t",
    "order",
    "args",
    "kwds",
    "confidence",
}

# Published families use at most five or so. Each costs a dozen frames of Python's stack.
MAX_CONSTRUCTIONS = 32
MAX_PARAMETERS = 50  # NumPy broadcasts at most 64 arrays together


def _is_family(family: object) -> TypeGuard[AnyFamily]:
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
        if pairs and blueprint.shock and not isinstance(family, joint.AnyDimensionFamily):
            return blueprint
    wanted = "a univariate family" if counts else "a continuous univariate family"
    wanted += " or a common-shock pair" if pairs else ""
    raise TypeError(f"{label} must be {wanted}, not frozen; got {family!r}.")


@quiet
def always_failing(family: object, construction: str, advice: str = "") -> Blueprint:
    """The blueprint of a continuous univariate family that has no cured share."""
    base = base_of(family)
    if base.example.defective:
        raise ValueError(
            f"{construction} needs finite lifetimes, but in {base.name} a share never fails."
            + advice
        )
    return base


def with_limit_family(
    blueprint: Blueprint, ends: Mapping[str, float], family: LimitFamily
) -> Blueprint:
    """`blueprint`, in which the limit law at `ends` is this family."""
    limits = (
        replace(each, family=family) if each.ends == ends else each for each in blueprint.limits
    )
    return replace(blueprint, limits=tuple(limits))


def _through(
    limit: Limit, source: Source, whole: Blueprint, rebuilt: Callable[[AnyFamily], AnyFamily]
) -> Limit:
    """A source's limit with the construction applied to it, which is what `rebuilt` does."""

    def family() -> AnyFamily | None:
        try:
            return rebuilt(limit.family()) if limit.family else None
        except (TypeError, ValueError):  # a name is taken, or the construction cannot have it
            return None

    def approach(**values: Real) -> tuple[Real, ...]:
        outer = family()
        assert limit.family and limit.approach and outer
        names = zip(blueprint_of(inner := limit.family()).names, baseline_of(inner).names)
        way = limit.approach(**{own: values[given] for own, given in names})
        # What the construction adds comes last, though beside the limit it may have other names.
        own = blueprint_of(outer).names[len(blueprint_of(inner).names) :]
        return (*way, *(values[name] for name in own))

    return Limit(
        {source.names[name]: end for name, end in limit.ends.items()},
        f"{whole.name} with {source.blueprint.name} at its limit, {limit.law}",
        family if limit.family else None,
        approach if limit.approach and len(whole.sources) == 1 else None,
    )


def _inherited_limits(
    whole: Blueprint, function: Callable[..., Any], arguments: Sequence[object]
) -> Iterator[Limit]:
    """A construction takes each limit of a source to a limit of its own."""
    places = [k for k, argument in enumerate(arguments) if _is_family(argument)]
    undoable = len(whole.sources) == 1 and whole.added and whole.added[0].neutral is not None
    for k, source in zip(places, whole.sources):

        def rebuilt(family: AnyFamily, k: int = k) -> AnyFamily:
            return function(*arguments[:k], family, *arguments[k + 1 :])

        for limit in source.blueprint.limits:
            # The verdict names a family only if its fit is as good, so the simpler one goes first.
            if limit.family and undoable and source.blueprint.dimension == whole.dimension:
                yield replace(limit, approach=None, certain=False)
            # Towards an open end the new parameters may move too, and lead to another law.
            closed = all(source.blueprint[p].domain.contains(end) for p, end in limit.ends.items())
            if closed or limit.family:
                yield replace(
                    _through(limit, source, whole, rebuilt), certain=closed and limit.certain
                )


def _require_usable(name: object) -> None:
    if not (isinstance(name, str) and name.isidentifier()) or keyword.iskeyword(name):
        raise ValueError(f"The parameter name {name!r} is not a Python identifier.")
    if name in _RESERVED:
        raise ValueError(f"The parameter name {name!r} is already taken, by the family's methods.")


def composed(
    blueprint: Blueprint,
    function: Callable[..., object],
    *arguments: object,
    family_of: Callable[[Blueprint, Recipe, str], Family] | None = None,
    inherits: bool = True,
) -> Any:
    """The family of `blueprint`, which pickles as the public call `function(*arguments)`.

    Its class depends on the blueprint, and is stated by each construction's own signature.
    Unless it only renames or fixes parameters, it `inherits` its sources' limit laws.
    """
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
    if inherits:
        inherited = _inherited_limits(blueprint, function, arguments)
        blueprint = replace(blueprint, limits=(*blueprint.limits, *inherited))
    family_of = family_of or (single if blueprint.dimension == 1 else joint).family_of
    family: Any = family_of(blueprint, Recipe(function, *map(family_argument, arguments)), doc)
    family._constructions = constructions
    return family


def checked_name(name: object) -> str:
    if not isinstance(name, str):
        raise TypeError(f"The name of a parameter must be a string, not {name!r}.")
    return name
