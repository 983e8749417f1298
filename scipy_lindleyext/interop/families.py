"""One interface over our families and scipy's own."""

import functools
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy import stats

from ..laws.blueprint import Blueprint, Parameter
from ..laws.law import Law
from ..laws.points import Argument, Level, Point
from ..laws.standard import SCALE, STANDARD
from ..numerics.arrays import Array, Real, Rng, Shape, lazy
from .pickling import Recipe
from .scipy_private import rv_continuous_frozen, rv_frozen, shape_domains


@runtime_checkable
class Family(Protocol):
    """All that estimation asks of one of our families."""

    def _blueprint_for(self, columns: int) -> Blueprint: ...

    def _freeze_at(self, values: Mapping[str, Real]) -> Any: ...


@dataclass
class ScipyLaw(Law):
    family: Any
    values: Mapping[str, Real]
    positional: tuple[Real, ...] = ()

    def call(self, method: str, *args: Any, **kwargs: Any) -> Array:
        return getattr(self.family, method)(*args, *self.positional, **self.values, **kwargs)

    def at(self, x: Argument) -> Point:
        return _ScipyPoint(self, x)

    def quantile(self, level: Level) -> Argument:
        lower = level.log_cdf < level.log_sf
        # NaN is skipped, which saves half the work where scipy has to search for each quantile.
        below, above = np.where(lower, level.cdf, np.nan), np.where(lower, np.nan, level.sf)
        return Argument(np.where(lower, self.call("ppf", below), self.call("isf", above)))

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.call("rvs", size=size, random_state=rng)

    def closed_log_moment(self, order: int) -> Real:
        moment = self.call("moment", order)
        return np.where(moment > 0, np.log(moment), np.inf)


class _ScipyPoint(Point):
    def __init__(self, law: ScipyLaw, x: Argument) -> None:
        self.law, self.x = law, x

    @lazy
    def log_cdf(self) -> Array:
        return self.law.call("logcdf", self.x.value)

    @lazy
    def log_sf(self) -> Array:
        return self.law.call("logsf", self.x.value)

    @lazy
    def log_density(self) -> Array:
        return self.law.call("logpdf", self.x.value) + self.x.log


def scipy_name(family: Any) -> str | None:
    """The name under which `scipy.stats` exports this family, if it does."""
    name = getattr(family, "name", None)
    public = getattr(stats, name, None) if isinstance(name, str) else None
    same = isinstance(public, stats.rv_continuous | stats.rv_discrete) and type(public) is type(
        family
    )
    return name if same and (public.a, public.b) == (family.a, family.b) else None


def is_hand_written(family: Any) -> bool:
    """Whether this is a user's own subclass of `rv_continuous`."""
    foreign = isinstance(family, stats.rv_continuous) and not isinstance(family, Family)
    return foreign and scipy_name(family) is None


def blueprint_of(family: Any, columns: int = 1) -> Blueprint:
    """What a fit estimates: of a continuous family that is not ours, the shapes and `scale`."""
    if isinstance(family, Family):
        return family._blueprint_for(columns)
    if not isinstance(family, stats.rv_continuous):
        frozen = isinstance(family, rv_frozen) or isinstance(getattr(family, "dist", None), Family)
        raise TypeError(
            "family must be one of this package's families or a continuous family of scipy.stats, "
            f"not {'a frozen distribution' if frozen else repr(family)}."
        )
    if (name := scipy_name(family)) in STANDARD:
        return STANDARD[name]
    if (family.a, family.b) != (0, np.inf):
        raise ValueError(f"The support of {family.name} is ({family.a}, {family.b}), not (0, inf).")
    shapes = [
        Parameter(name, domain, neutral=1.0 if domain.contains(1.0) else None, spread=5.0)
        for name, domain in shape_domains(family).items()
    ]
    return Blueprint(family.name, (*shapes, SCALE), lambda **values: ScipyLaw(family, values))


def with_scale_named(blueprint: Blueprint, name: str) -> Blueprint:
    """The blueprint of a family that is not ours, with another name for its last parameter."""
    *shapes, scale = blueprint.parameters

    def build(**values: Real) -> Law:
        return blueprint.build(scale=values.pop(name), **values)

    return replace(blueprint, parameters=(*shapes, replace(scale, name=name)), build=build)


def baseline_of(family: Any) -> Blueprint:
    """What a construction builds on. scipy's `scale` becomes `sigma`; a user's class has none."""
    blueprint = blueprint_of(family, 2)
    if isinstance(family, Family) or blueprint.discrete:
        return blueprint
    if not is_hand_written(family):
        return with_scale_named(blueprint, "sigma")
    build = functools.partial(blueprint.build, scale=1.0)
    return replace(blueprint, parameters=blueprint.parameters[:-1], build=build)


def family_argument(family: Any) -> Any:
    """What stands for a family in a `Recipe`. scipy's go by name, as their classes are private."""
    name = scipy_name(family)
    return family if name is None else Recipe(pkgutil.resolve_name, f"scipy.stats:{name}")


def require_frozen(dist: Any, name: str = "dist") -> None:
    if not isinstance(dist, rv_continuous_frozen):
        raise TypeError(f"{name} must be a frozen continuous distribution, not {dist!r}.")


def freeze(family: Any, values: Mapping[str, Real]) -> Any:
    if isinstance(family, Family):
        return family._freeze_at(values)
    return family(*(v for name, v in values.items() if name != "scale"), scale=values["scale"])


def stored(family: Any) -> Any:
    """What a result keeps of a family: scipy's own go by name, since their classes are private."""
    return scipy_name(family) or family


def restored(family: Any) -> Any:
    return getattr(stats, family) if isinstance(family, str) else family
