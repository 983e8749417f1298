"""Effects: regressions that mean the same for every family."""

from collections.abc import Iterable
from dataclasses import replace

from ...numerics.arrays import Real
from ..blueprint import Blueprint, Parameter
from ..constructions.transforms import Rescaled
from ..points import UPPER
from . import extensions
from .pairs import rescale

# In the order in which they are applied: T = rT₀, then S = S₀ʳ, then F/S = r·F₀/S₀.
EFFECTS = {"time": "time ratio", "hazard": "hazard ratio", "odds": "odds ratio of failure"}


def effects_of(blueprint: Blueprint) -> list[str]:
    """The effects that apply to a family, and whose names are not its own parameters'."""
    univariate = blueprint.dimension == 1
    applies = {"time": not blueprint.discrete, "hazard": univariate, "odds": univariate}
    return [name for name in EFFECTS if applies[name] and name not in blueprint.names]


def _with_effect(base: Blueprint, effect: str) -> Blueprint:
    ratio = Parameter(effect, neutral=1.0, spread=0.0)
    if effect == "hazard":
        build = extensions.power(base, effect, UPPER).build
    elif effect == "odds":
        tilted = extensions.marshall_olkin(base, effect).build

        def build(**values: Real) -> object:
            return tilted(**{**values, effect: 1 / values[effect]})
    elif base.dimension == 1:
        build = extensions.extend(base, base.name, [ratio], Rescaled).build
    else:
        build = rescale(base, effect).build
    return replace(
        base,
        parameters=(*base.parameters, ratio),
        build=build,
        outer_power=None,
        affine=False,
    )


def with_effects(blueprint: Blueprint, keys: Iterable[str]) -> Blueprint:
    """The family with a last parameter, a ratio, for each effect among `keys`."""
    for effect in effects_of(blueprint):
        if effect in keys:
            blueprint = _with_effect(blueprint, effect)
    return blueprint
