"""Effects: regressions that mean the same for every family."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from ...numerics.arrays import Real
from ..blueprint import HALF_LINE, Blueprint, Parameter, Role
from ..points import UPPER
from . import extensions, pairs


class Effect(NamedTuple):
    """An effect is a construction whose parameter, a ratio, is regressed.

    Attributes
    ----------
    construction, parameter
        The function of `compose` that gives the same laws, and what a frozen law calls its value.
    power
        That value is the ratio to this power.
    """

    role: Role
    meaning: str
    construction: str
    parameter: str
    power: int = 1


# In the order in which they are applied: T = rT₀, then S = S₀ʳ, then F/S = r·F₀/S₀.
EFFECTS = {
    "time": Effect(Role.TIME_EFFECT, "time ratio", "scaled", "time_ratio"),
    "hazard": Effect(Role.HAZARD_EFFECT, "hazard ratio", "survival_power", "hazard_ratio"),
    "odds": Effect(
        Role.ODDS_EFFECT, "odds ratio of failure", "marshall_olkin", "survival_odds_ratio", -1
    ),
}
EFFECT_ROLES = tuple(effect.role for effect in EFFECTS.values())


def effects_of(blueprint: Blueprint) -> list[str]:
    """The effects that apply to a family, and whose names are not its own parameters'."""
    stretches = not blueprint.discrete and blueprint.bounds == HALF_LINE
    return [
        name
        for name, effect in EFFECTS.items()
        if (stretches if effect.role is Role.TIME_EFFECT else blueprint.dimension == 1)
        and name not in blueprint.names
    ]


def _with_effect(base: Blueprint, name: str) -> Blueprint:
    effect = EFFECTS[name]
    ratio = Parameter(name, neutral=1.0, role=effect.role)
    if effect.role is Role.TIME_EFFECT:
        wrapped = (extensions if base.dimension == 1 else pairs).scale(base, ratio)
    elif effect.role is Role.HAZARD_EFFECT:
        wrapped = extensions.power(base, name, UPPER)
    else:
        wrapped = extensions.marshall_olkin(base, name)

    def build(**values: Real) -> object:
        return wrapped.build(**{**values, name: values[name] ** effect.power})

    # The family keeps its name and limit laws, which the engine gives the same effects.
    return replace(
        wrapped,
        name=base.name,
        parameters=(*wrapped.parameters[:-1], ratio),
        build=wrapped.build if effect.power == 1 else build,
        limits=base.limits,
        methods=base.methods,
        log_concave=base.log_concave,
        affine=False,
    )


def with_effects(blueprint: Blueprint, keys: Iterable[str]) -> Blueprint:
    """The family with a last parameter, a ratio, for each effect among `keys`."""
    for name in effects_of(blueprint):
        if name in keys:
            blueprint = _with_effect(blueprint, name)
    return blueprint


def without_effects(blueprint: Blueprint) -> Blueprint:
    while blueprint.playing(*EFFECT_ROLES):
        blueprint = blueprint.sources[0].blueprint
    return blueprint
