"""One interface over our families and scipy's own."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

import numpy as np
from scipy import stats

from ..laws.blueprint import Blueprint, Parameter, rate
from ..laws.law import Law
from ..laws.points import Argument, Level, Point
from ..numerics.arrays import Array, Real, Rng, Shape, lazy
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


def blueprint_of(family: Any, columns: int = 1) -> Blueprint:
    if isinstance(family, Family):
        return family._blueprint_for(columns)
    if not isinstance(family, stats.rv_continuous):
        frozen = isinstance(family, rv_frozen) or isinstance(getattr(family, "dist", None), Family)
        raise TypeError(
            "family must be one of this package's families or a continuous family of scipy.stats, "
            f"not {'a frozen distribution' if frozen else repr(family)}."
        )
    if (family.a, family.b) != (0, np.inf):
        raise ValueError(f"The support of {family.name} is ({family.a}, {family.b}), not (0, inf).")
    shapes = [
        Parameter(name, domain, neutral=1.0 if domain.contains(1.0) else None, spread=5.0)
        for name, domain in shape_domains(family).items()
    ]
    parameters = (*shapes, rate("scale", units=(-1,)))
    return Blueprint(family.name, parameters, lambda **values: ScipyLaw(family, values))


def require_frozen(dist: Any, name: str = "dist") -> None:
    if not isinstance(dist, rv_continuous_frozen):
        raise TypeError(f"{name} must be a frozen continuous distribution, not {dist!r}.")


def freeze(family: Any, values: Mapping[str, Real]) -> Any:
    if isinstance(family, Family):
        return family._freeze_at(values)
    return family(*(v for name, v in values.items() if name != "scale"), scale=values["scale"])


def stored(family: Any) -> Any:
    """What a result keeps of a family: scipy's own go by name, since their classes are private."""
    name = getattr(family, "name", "")
    return name if type(getattr(stats, name or "", None)) is type(family) else family


def restored(family: Any) -> Any:
    return getattr(stats, family) if isinstance(family, str) else family
