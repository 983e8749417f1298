"""The declaration of a family: its parameters, how to build its law, and hints for fitting."""

import enum
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import Array, Real, lazy, patched
from .points import Side

# A free coordinate beyond this stands for a closed end itself, so that a search can sit on it.
EDGE = 1e6


@dataclass(frozen=True)
class Domain:
    """The whole line or an interval with a finite lower end, and its map onto the whole line."""

    lower: float = 0.0
    upper: float = math.inf
    closed: tuple[bool, bool] = (False, False)
    integer: bool = False
    saturation = 8.0  # how far past its range a link can get

    def __str__(self) -> str:
        if self.integer:
            return f"the integers from {self.lower:g}"
        return f"{'(['[self.closed[0]]}{self.lower:g}, {self.upper:g}{')]'[self.closed[1]]}"

    @lazy
    def bounded(self) -> bool:
        return self.upper < math.inf

    @lazy
    def link_range(self) -> tuple[float, float]:
        """Where free coordinates start to saturate, short of what a double can tell from an end."""
        if self.lower == -math.inf:
            return -math.inf, math.inf
        if not self.bounded:
            return (-640.0 if self.lower == 0 else -22.0), 640.0
        return (-640.0 if self.lower == 0 else -22.0), 22.0

    def contains(self, value: Real) -> Any:
        above = value >= self.lower if self.closed[0] else value > self.lower
        below = value <= self.upper if self.closed[1] else value < self.upper
        return above & below & (value == np.floor(value)) if self.integer else above & below

    def checked(self, label: str, value: Any) -> float:
        """One number that a user has given, or an error that quotes it."""
        if not (isinstance(np.asarray(value)[()], numbers.Real) and self.contains(value)):
            raise ValueError(f"{label} must be a number in {self}, not {value!r}.")
        return float(value)

    def to_free(self, value: Real) -> Array:
        """The link: a log, or a logit if the domain is bounded."""
        if self.lower == -math.inf:
            return np.asarray(value)
        if self.bounded:
            return np.log(value - self.lower) - np.log(self.upper - value)
        return np.log(value - self.lower)

    def _saturating(self, free: Real, bend: Callable[[Array], Array]) -> Array:
        low, high = self.link_range
        inside = np.clip(free, low, high)
        return inside + self.saturation * bend((free - inside) / self.saturation)

    def coordinate(self, link: Real) -> Array:
        """The free coordinate at which `from_free` gives the value with this link, or nearly."""
        low, high = self.link_range

        def unsaturated() -> Array:
            bent = self._saturating(link, lambda y: np.arctanh(np.clip(y, -0.9999, 0.9999)))
            return np.where(np.isinf(link), link, bent)

        return patched(link, (link < low) | (link > high), unsaturated)

    def from_free(self, free: Real) -> Array:
        """The inverse of `to_free` within `link_range`; ±∞ gives the ends themselves."""
        if self.lower == -math.inf:
            return np.asarray(free)
        low, high = self.link_range

        def saturated() -> Array:
            at_end = np.where(free < 0, *self.closed) & (np.abs(free) > EDGE) | np.isinf(free)
            return np.where(at_end, free * np.inf, self._saturating(free, np.tanh))

        free = patched(free, (free < low) | (free > high), saturated)
        if self.bounded:
            return self.lower + (self.upper - self.lower) * special.expit(free)
        return self.lower + np.exp(free) if self.lower else np.exp(free)

    def slope(self, value: Real) -> Real:
        """The derivative of `from_free`, at the given value of the parameter."""
        if self.lower == -math.inf:
            return 1.0
        if self.bounded:
            return (value - self.lower) * (self.upper - value) / (self.upper - self.lower)
        return value - self.lower


@dataclass(frozen=True)
class Stretched(Domain):
    """The whole line with the link asinh, a log of either sign. It saturates just past `reach`."""

    lower: float = -math.inf
    reach: float = 1e12
    saturation = 0.5

    @lazy
    def link_range(self) -> tuple[float, float]:
        return -math.asinh(self.reach), math.asinh(self.reach)

    def to_free(self, value: Real) -> Array:
        return np.arcsinh(value)

    def from_free(self, free: Real) -> Array:
        far = (np.abs(free) > self.link_range[1]) & np.isfinite(free)
        return np.sinh(patched(free, far, lambda: self._saturating(free, np.tanh)))

    def slope(self, value: Real) -> Real:
        return np.hypot(1, value)


REAL = Domain(-math.inf)
POSITIVE = Domain()
NON_NEGATIVE = Domain(closed=(True, False))
UNIT = Domain(0.0, 1.0)
SIGNED_UNIT = Domain(-1.0, 1.0, (True, True))
COUNT = Domain(1.0, closed=(True, False), integer=True)
HALF_LINE = (0.0, math.inf)


class Role(enum.Enum):
    """What a parameter does to the law. It is stated once, and does not depend on the name."""

    SCALE = enum.auto()  # multiplies the lifetime
    THRESHOLD = enum.auto()  # moves an end of the support
    TIME_POWER = enum.auto()  # is the power to which the law raises time
    MEAN = enum.auto()  # is the mean, or in proportion to it
    SHARE = enum.auto()  # is the probability of the first part of a mixture
    CDF_POWER = enum.auto()  # raises the whole cdf to a power
    SURVIVAL_POWER = enum.auto()  # and the whole survival function
    SHOCK = enum.auto()  # is a power of a common shock; the shared one comes last
    TIME_EFFECT = enum.auto()
    HAZARD_EFFECT = enum.auto()
    ODDS_EFFECT = enum.auto()


@dataclass(frozen=True)
class Parameter:
    """A named parameter.

    Attributes
    ----------
    units
        For each component, the power of 1/time that the parameter roughly carries; empty for a pure
        shape. Starting values move parameters with units together to match the data's scale.
    neutral
        The value at which the parameter's construction does nothing. It may be an end.
    spread
        How far a search looks on either side of the centre, in the free coordinate.
    per_time
        Whether it is a rate of either sign. With no logarithm for a link, it is searched in
        multiples of one over a typical time.
    abrupt
        Values at which the law can be almost cut off on one side. The likelihood may rise again as
        the cut closes in on the first or last time, so a search looks there.
    reach
        For such a shape of either sign: the size up to which differences can resolve the cut. So
        far a search follows it, on a log scale.
    """

    name: str
    domain: Domain = POSITIVE
    units: tuple[float, ...] = ()
    neutral: float | None = None
    spread: float = 10.0
    role: Role | None = None
    per_time: bool = False
    abrupt: tuple[float, ...] = ()
    reach: float = 0.0


def rate(name: str, domain: Domain = POSITIVE, units: tuple[float, ...] = (1,)) -> Parameter:
    return Parameter(name, domain, units)


@dataclass(frozen=True)
class Limit:
    """The law that a family tends to as parameters reach the given ends.

    Attributes
    ----------
    law
        In words.
    family
        If it is a family: a function that returns it, or None if it cannot be built.
    approach
        From that family's parameters, by name, to the parameters, in order, of a point on the way
        there. It is needed where several must move together, which a search may not find.
    certain
        If false, the ends may lead to another law, so this one is named only if its fit is as good.
    wider
        The public name of a family that goes on past this limit.
    """

    ends: Mapping[str, float]
    law: str
    family: Callable[[], Any] | None = None
    approach: Callable[..., tuple[Real, ...]] | None = None
    certain: bool = True
    wider: str | None = None


class Source(NamedTuple):
    """A family that a construction was given, and what each of its parameters is now called."""

    blueprint: "Blueprint"
    names: Mapping[str, str]

    def seen_from(self, outer: Mapping[str, str]) -> "Source":
        return Source(self.blueprint, {old: outer[new] for old, new in self.names.items()})


class Parts(NamedTuple):
    """The two parts of a mixture, or with no `share` of a minimum."""

    first: Source
    second: Source
    share: str | None


@dataclass(frozen=True)
class Blueprint:
    """All that the rest of the package knows about a family.

    Attributes
    ----------
    build
        Takes the parameters by name, as arrays that broadcast, and returns the law.
    lowest
        The least value of a discrete law; None for a continuous one.
    constraint
        A joint condition on the parameters, in words and as a function.
    bounds
        Ends of the support that hold whatever the parameters.
    sources
        The families that the last construction was given. Limit laws and nested starts come
        from them.
    shock
        The side of a plain common shock: lower for the maximum, and upper for the minimum.
    given_mean
        A parameter, and a `build` that takes the law's mean under that parameter's name.
    closed_fit
        Maps the mean of complete data to the maximum-likelihood estimates, in order. Only a
        continuous univariate family may have one.
    affine
        Whether the log-likelihood is affine in the data on each side of the diagonal, so that a
        few means are sufficient.
    methods
        The family's own estimators, beyond those of every family of its kind.
    moment_estimates
        Maps components (arrays over a last axis of rows) and the `preliminary` parameters, by
        name, to closed-form estimates of the others.
    log_concave
        Whether log X has a log-concave density, and the parameters set its location and scale.
    """

    name: str
    parameters: tuple[Parameter, ...]
    build: Callable[..., Any]
    dimension: int = 1
    lowest: int | None = None
    ties: bool = False
    constraint: tuple[str, Callable[..., Any]] | None = None
    limits: tuple[Limit, ...] = ()
    bounds: tuple[float, float] = HALF_LINE
    sources: tuple[Source, ...] = ()
    shock: Side | None = None
    given_mean: tuple[str, Callable[..., Any]] | None = None
    closed_fit: Callable[[Array], tuple[Array, ...]] | None = None
    affine: bool = False
    methods: frozenset[str] = frozenset()
    moment_estimates: Callable[..., dict[str, Array]] | None = None
    preliminary: tuple[str, ...] = ()
    log_concave: bool = False
    names: tuple[str, ...] = field(init=False)

    def __post_init__(self) -> None:
        names = tuple(parameter.name for parameter in self.parameters)
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"The parameter name {name!r} is already taken in {self.name}.")
        object.__setattr__(self, "names", names)

    def __getitem__(self, name: str) -> Parameter:
        return self.parameters[self.names.index(name)]

    @property
    def discrete(self) -> bool:
        return self.lowest is not None

    def playing(self, *roles: Role) -> list[str]:
        """The names of the parameters that have any of these roles."""
        return [p.name for p in self.parameters if p.role in roles]

    @lazy
    def threshold(self) -> str | None:
        """The outermost threshold, if there is any."""
        return next(reversed(self.playing(Role.THRESHOLD)), None)

    @lazy
    def has_ends(self) -> bool:
        """Whether a threshold or a bound went into the family, which parameters may then move."""
        own = self.threshold is not None or self.bounds != HALF_LINE
        return own or any(source.blueprint.has_ends for source in self.sources)

    @lazy
    def added(self) -> list[Parameter]:
        """The parameters that the last construction brought."""
        inherited = {name for source in self.sources for name in source.names.values()}
        return [p for p in self.parameters if p.name not in inherited]

    @lazy
    def parts(self) -> list[Parts]:
        """Every mixture or minimum that went into the family, in the family's own names."""
        found = [
            Parts(first.seen_from(names), second.seen_from(names), share and names[share])
            for inner, names in self.sources
            for first, second, share in inner.parts
        ]
        if self.dimension == 1 and len(self.sources) == 2:
            shares = [p.name for p in self.added if p.role is Role.SHARE]
            found.append(Parts(self.sources[0], self.sources[1], next(iter(shares), None)))
        return found

    def valid(self, values: Mapping[str, Real]) -> Any:
        valid = True if self.constraint is None else self.constraint[1](**values)
        for parameter in self.parameters:
            valid = valid & parameter.domain.contains(values[parameter.name])
        return valid

    def at(self, values: Mapping[str, float]) -> Any:
        """The law with these scalar parameters."""
        return self.build(**{name: np.float64(value) for name, value in values.items()})

    @lazy
    def example(self) -> Any:
        """One of its laws, to ask for the facts that hold at any parameters."""
        return self.at(self.typical())

    def ordered(self, *names: str) -> "Blueprint":
        return replace(self, parameters=tuple(self[name] for name in names))

    def typical(self) -> dict[str, float]:
        """Valid, moderate values at which no two parameters coincide and none is special."""
        return {
            p.name: 3.0
            if p.domain.integer
            else float(p.domain.from_free(0.6 * math.sin(1 + 2 * j)))
            for j, p in enumerate(self.parameters)
        }
