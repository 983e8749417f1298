"""One interface over our families and scipy's own."""

import functools
import operator
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..laws.baselines.beta import BETA
from ..laws.baselines.equivalents import EQUIVALENTS
from ..laws.baselines.restated import RESTATED
from ..laws.baselines.standard import SCALE, STANDARD
from ..laws.baselines.standard_counts import STANDARD_COUNTS
from ..laws.blueprint import Blueprint, Limit, Parameter
from ..laws.derived.extensions import TINY_POWERS
from ..laws.derived.reparametrize import renamed
from ..laws.law import Law
from ..laws.points import Argument, Level, Point, from_logit
from ..numerics.arrays import Array, Real, Rng, Shape, lazy, quiet
from .count_hooks import hooked_counts
from .hooks import HookedLaw, Hooks
from .pickling import Recipe
from .scipy_private import (
    defines,
    rv_continuous_frozen,
    rv_discrete_frozen,
    rv_frozen,
    shape_domains,
)


class JointDistribution(Protocol):
    """What the lower layers know of one of our frozen joint distributions."""

    dim: int

    def cdf(self, x: ArrayLike) -> Array: ...

    def logcdf(self, x: ArrayLike) -> Array: ...

    def sf(self, x: ArrayLike) -> Array: ...

    def logsf(self, x: ArrayLike) -> Array: ...

    def rvs(
        self, size: int | Shape | None = None, random_state: int | Rng | None = None
    ) -> Array: ...


# Our univariate families and frozen distributions are subclasses of scipy's.
UnivariateFrozen: TypeAlias = rv_continuous_frozen | rv_discrete_frozen
AnyFrozen: TypeAlias = UnivariateFrozen | JointDistribution


@runtime_checkable
class Family(Protocol):
    """All that estimation asks of one of our families."""

    name: str

    def _blueprint_for(self, columns: int) -> Blueprint: ...

    def _freeze_at(self, values: Mapping[str, Real]) -> AnyFrozen: ...


AnyFamily: TypeAlias = Family | stats.rv_continuous | stats.rv_discrete  # all that `fit` takes


@dataclass
class ScipyLaw(Law):
    """Any continuous distribution of scipy's, on any support, through its public methods."""

    family: stats.rv_continuous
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


_ends = operator.attrgetter("a", "b")


def scipy_name(family: object) -> str | None:
    """The name under which `scipy.stats` exports this family, if it does."""
    name = getattr(family, "name", None)
    if not (isinstance(name, str) and isinstance(family, stats.rv_continuous | stats.rv_discrete)):
        return None
    public = getattr(stats, name, None)
    same_class = type(public) is type(family)
    return name if same_class and _ends(public) == _ends(family) else None


def is_hand_written(family: AnyFamily) -> bool:
    """Whether this is a user's own subclass of `rv_continuous`."""
    not_ours = isinstance(family, stats.rv_continuous) and not isinstance(family, Family)
    return not_ours and scipy_name(family) is None


def blueprint_of(family: AnyFamily, columns: int = 1) -> Blueprint:
    """What a fit estimates: of a continuous family that is not ours, the shapes and any `scale`."""
    if hasattr(family, "_blueprint_for"):  # `isinstance` of a protocol takes 50 times as long
        return family._blueprint_for(columns)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        frozen = isinstance(family, rv_frozen) or isinstance(getattr(family, "dist", None), Family)
        raise TypeError(
            "family must be one of this package's families or a family of scipy.stats, "
            f"not {'a frozen distribution' if frozen else repr(family)}."
        )
    name = scipy_name(family)
    if name in STANDARD:
        return STANDARD[name]
    if name == BETA.name:
        return BETA
    if name in STANDARD_COUNTS:
        return STANDARD_COUNTS[name]
    if isinstance(family, stats.rv_discrete):
        if name is None:
            return hooked_counts(family)
        raise TypeError(
            f"The discrete family {family.name} cannot be fitted here. Those of scipy.stats that "
            f"can are {', '.join(STANDARD_COUNTS)}; for the others there is scipy.stats.fit."
        )
    return _hooked_blueprint(family)


def _require_lifetimes(family: stats.rv_continuous, typical: Mapping[str, float]) -> None:
    if defines(family, "_get_support"):
        ends = tuple(map(float, family._get_support(*typical.values())))
        others = tuple(map(float, family._get_support(*(1.1 * v for v in typical.values()))))
        if not np.array_equal(ends, others, equal_nan=True):
            raise ValueError(
                f"The support of {family.name} depends on a parameter, and only families on "
                "(0, inf) can be fitted here. Use its own fit method."
            )
    else:
        ends = family.a, family.b
    if ends != (0, np.inf):
        forgotten = is_hand_written(family) and ends == (-np.inf, np.inf)
        advice = " If it is a law of lifetimes, create it with a=0." if forgotten else ""
        raise ValueError(f"The support of {family.name} is {ends}, not (0, inf).{advice}")


# Where a family of scipy's ends in the middle of one of ours.
_CUT_SHORT = {
    "gompertz": (
        Limit({"c": np.inf}, "exponential", lambda: stats.expon, wider="signed_gompertz"),
    ),
    "gengamma": (
        Limit({"a": np.inf}, "lognormal", lambda: stats.lognorm, wider="prentice_gamma"),
        # On the way there the scale, like a^(−1/c), leaves the range of a double long before a.
        *(
            Limit({"scale": end}, "lognormal", certain=False, wider="prentice_gamma")
            for end in (0.0, np.inf)
        ),
        Limit({"a": 0.0, "c": np.inf}, "a power law that ends at the scale"),
        Limit({"a": 0.0, "c": -np.inf}, "Pareto's, which starts at the scale"),
    ),
}
_ABRUPT: dict[tuple[str | None, str], dict[str, Any]] = {
    ("gengamma", "c"): {"abrupt": (-3e3, 3e3), "reach": 3e7},
    ("mielke", "s"): {"abrupt": (3e3,)},
    ("burr", "d"): {"abrupt": TINY_POWERS},
    ("burr12", "d"): {"abrupt": TINY_POWERS},
    ("exponweib", "a"): {"abrupt": TINY_POWERS},
}


@functools.lru_cache(maxsize=256)
def _hooked_blueprint(family: stats.rv_continuous) -> Blueprint:
    name = scipy_name(family)
    shapes = tuple(
        Parameter(
            shape,
            domain,
            neutral=1.0 if domain.contains(1.0) else None,
            spread=5.0,
            **_ABRUPT.get((name, shape), {}),
        )
        for shape, domain in shape_domains(family).items()
    )

    def build(scale: Real, **values: Real) -> Law:
        ordered = [values[p.name] for p in shapes]
        if name in EQUIVALENTS:
            return EQUIVALENTS[name](*ordered, scale)
        return HookedLaw(formulas, ordered, scale, family)

    typical = Blueprint(family.name, shapes, build).typical()
    _require_lifetimes(family, typical)
    hooks = Hooks(family, list(typical.values()), name)
    formulas = RESTATED.get(name or "", hooks.formulas)
    if name is None:
        hooks.check()
    return Blueprint(family.name, (*shapes, SCALE), build, limits=_CUT_SHORT.get(name or "", ()))


def with_scale_named(blueprint: Blueprint, name: str) -> Blueprint:
    """The blueprint of a family that is not ours, with another name for its scale."""
    return renamed(blueprint, {"scale": name})


@quiet
def _with_units(blueprint: Blueprint, parameter: Parameter) -> Parameter:
    """A shape is a rate or a scale if, whether small or large, it only slides the law of log X."""
    links = np.array([-12.0, -8.0, 8.0, 12.0])
    values = blueprint.typical() | {parameter.name: parameter.domain.from_free(links)}
    logits = np.array([[-1.0], [1.0]])
    low, high = blueprint.build(**values).quantile(from_logit(logits)).log
    slopes, widening = (np.diff(a)[::2] / 4 for a in (low, np.log(high - low)))
    slides = np.all(np.abs(widening) < 0.01) and slopes[0] * slopes[1] > 0.01
    return replace(parameter, units=(round(-1 / float(slopes.mean()), 1),)) if slides else parameter


def baseline_of(family: AnyFamily) -> Blueprint:
    """What a construction builds on. scipy's `scale` becomes `sigma`; a user's class has none."""
    blueprint = blueprint_of(family, 2)
    if isinstance(family, Family) or blueprint.discrete or blueprint is BETA:
        return blueprint
    if not is_hand_written(family):
        return with_scale_named(blueprint, "sigma")
    build = functools.partial(blueprint.build, scale=1.0)
    unscaled = replace(blueprint, parameters=blueprint.parameters[:-1], build=build)
    return replace(
        unscaled, parameters=tuple(_with_units(unscaled, p) for p in unscaled.parameters)
    )


def family_argument(family: object) -> object:
    """What stands for a family in a `Recipe`. scipy's go by name, as their classes are private."""
    name = scipy_name(family)
    return family if name is None else Recipe(pkgutil.resolve_name, f"scipy.stats:{name}")


def require_frozen(dist: object, name: str = "dist") -> None:
    if not isinstance(dist, rv_continuous_frozen):
        raise TypeError(f"{name} must be a frozen continuous distribution, not {dist!r}.")


def stored(family: AnyFamily) -> AnyFamily | str:
    """What a result keeps of a family: scipy's own go by name, since their classes are private."""
    return scipy_name(family) or family


def restored(family: AnyFamily | str) -> AnyFamily:
    return getattr(stats, family) if isinstance(family, str) else family
