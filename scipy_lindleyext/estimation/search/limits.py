"""A family's limit laws, as models of the same data."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...data.sample import Sample
from ...interop.families import AnyFamily, blueprint_of
from ...laws.blueprint import Limit
from ...laws.derived.effects import EFFECT_ROLES, effects_of, with_effects
from ...numerics.arrays import Array, Real
from ..coordinates import Model


def limit_family(limit: Limit) -> AnyFamily | None:
    """The limit's family, or None if it has only words."""
    return None if limit.family is None else limit.family()


def model_of(family: AnyFamily, model: Model, sample: Sample) -> Model | None:
    """`model` with a limit's family for its own, or None if that lacks one of its regressions.

    Regressions and fixed values carry over by name, so the caller must check that they meant the
    same, by comparing the criteria.
    """
    blueprint = blueprint_of(family, sample.dimension)
    if not set(model.regressions) <= {*blueprint.names, *effects_of(blueprint)}:
        return None
    limiting = replace(model, blueprint=with_effects(blueprint, model.regressions), start={})
    fixed = {name: value for name, value in model.fixed.items() if name in limiting.domains}
    return replace(limiting, fixed=fixed, local=False)


def on_the_way(model: Model, limit: Limit, fitted: Mapping[str, Real]) -> Array:
    """The coordinates of a point near the limit family's fit, for a limit with an `approach`."""
    assert limit.approach is not None
    values = {**model.fixed, **fitted}
    way = limit.approach(**{name: value for name, value in values.items() if ":" not in name})
    values |= zip(model.blueprint.names, way)
    estimates = np.stack(np.broadcast_arrays(*(values[name] for name in model.free)), axis=-1)
    return np.nan_to_num(model.coordinates(estimates))


def limit_models(model: Model, sample: Sample) -> Iterator[tuple[Limit, AnyFamily, Model]]:
    """The limit families that the model reaches whole: only effects may be regressed."""
    effects = set(model.blueprint.playing(*EFFECT_ROLES))
    if model.restricted or not set(model.regressions) <= effects:
        return
    for limit in model.blueprint.limits:
        if (family := limit_family(limit)) and (limiting := model_of(family, model, sample)):
            yield limit, family, limiting
