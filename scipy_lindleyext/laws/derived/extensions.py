"""The constructions as operations on blueprints. Built-in and composed families both use them."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...numerics.arrays import Real, quiet
from .. import discrete
from ..baselines.erlang import ErlangMixture
from ..blueprint import (
    HALF_LINE,
    NON_NEGATIVE,
    SIGNED_UNIT,
    Blueprint,
    Domain,
    Limit,
    Parameter,
    Role,
    Source,
    rate,
)
from ..constructions.distortions import Distorted, OddsTilt, Power, Transmutation, tail_power
from ..constructions.generators import AlphaPower, Generated, IncompleteBeta
from ..constructions.series import Series
from ..constructions.transforms import PowerTransform, Reciprocal, Rescaled, Shifted
from ..joint.base import AnyLaw
from ..joint.compound import CompoundPair
from ..law import Law
from ..points import LOWER, Side
from .reparametrize import renamed

# A construction that changes only the probabilities leaves a scale a scale.
DISTORTING = (Role.SCALE,)
# A tiny power stretches one tail of a steep law over all the data, and the other is then a cut.
TINY_POWERS = (3e-2, 1e-3)


@dataclass(frozen=True)
class SeriesBlueprint:
    """A power series: the domain of θ, any further parameters, and `build(θ, *further)`."""

    name: str
    formula: str
    domain: Domain
    build: Callable[..., Series]
    further: tuple[Parameter, ...] = ()

    @property
    @quiet
    def starts_at_one(self) -> bool:
        """Whether the least count is 1, whatever the further parameters."""
        return bool(self.build(0.5, *[2.0] * len(self.further)).order(LOWER) == 1)


def _carried(base: Blueprint, keeps: Collection[Role]) -> list[Parameter]:
    """A wrapped family's parameters. Roles that are not listed here hold only if `keeps`."""
    lasting = {*keeps, None, Role.THRESHOLD, Role.TIME_POWER}
    lasting |= {Role.TIME_EFFECT, Role.HAZARD_EFFECT, Role.ODDS_EFFECT}
    return [p if p.role in lasting else replace(p, role=None) for p in base.parameters]


def extend(
    base: Blueprint,
    name: str,
    added: Sequence[Parameter],
    wrap: Callable[..., AnyLaw],
    keeps: Collection[Role] = (),
    **traits: Any,
) -> Blueprint:
    """The family whose law is `wrap(base's law, *added values)`.

    It has the constraint and bounds of `base`, unless `traits` say otherwise. Where each added
    parameter has its neutral value, it must be `base` itself.
    """

    def build(**values: Real) -> AnyLaw:
        own = [values.pop(parameter.name) for parameter in added]
        return wrap(base.build(**values), *own)

    source = Source(base, {name: name for name in base.names})
    traits = {"constraint": base.constraint, "bounds": base.bounds, "sources": (source,), **traits}
    return Blueprint(name, (*_carried(base, keeps), *added), build, **traits)


def combine(
    first: Blueprint,
    second: Blueprint,
    label: str,
    added: Sequence[Parameter],
    wrap: Callable[..., AnyLaw],
    **traits: Any,
) -> Blueprint:
    """The family whose law is `wrap(first's law, second's law, *added values)`.

    Their parameters get the suffixes 1 and 2. They are the margins if `traits` give a dimension.
    """
    joint = traits.get("dimension", 1) > 1
    sources = tuple(
        Source(part, {name: f"{name}{i}" for name in part.names})
        for i, part in enumerate((first, second), 1)
    )
    parameters = [
        replace(p, name=names[p.name], units=(0,) * (i * joint) + p.units if p.units else ())
        for i, (part, names) in enumerate(sources)
        for p in _carried(part, ())
    ]

    def own(source: Source, values: Mapping[str, Real]) -> dict[str, Real]:
        return {old: values[new] for old, new in source.names.items()}

    def build(**values: Real) -> AnyLaw:
        laws = (source.blueprint.build(**own(source, values)) for source in sources)
        return wrap(*laws, *(values[p.name] for p in added))

    def valid(**values: Real) -> Any:
        return first.valid(own(sources[0], values)) & second.valid(own(sources[1], values))

    conditions = [
        f"{part.constraint[0]} in {'margin' if joint else 'part'} {i}"
        for i, part in enumerate((first, second), 1)
        if part.constraint
    ]
    lows, highs = zip(first.bounds, second.bounds)
    return Blueprint(
        f"{label}({first.name}, {second.name})",
        (*parameters, *added),
        build,
        constraint=(" and ".join(conditions), valid) if conditions else None,
        sources=sources,
        **{"bounds": (min(lows), max(highs)), **traits},
    )


def _steepens(base: Blueprint) -> bool:
    """Whether a power of time, or a shape of a baseline within it, can make its laws steep."""
    if base.playing(Role.TIME_POWER) or any(_steepens(inner) for inner, _ in base.sources):
        return True
    return not base.sources and any(not p.units for p in base.parameters)


def power(base: Blueprint, exponent: str | float, side: Side) -> Blueprint:
    """Raise the tail on `side` to a new parameter, or to a constant. The base may be discrete."""

    def wrap(law: Law | discrete.DiscreteLaw, a: Real = exponent) -> AnyLaw:  # type: ignore[assignment]
        if isinstance(law, discrete.DiscreteLaw):
            return discrete.DistortedCounts(law, Power(a), side)
        return tail_power(law, a, side)

    name = f"{('cdf', 'survival')[side.value]}_power({base.name})"
    role = (Role.CDF_POWER, Role.SURVIVAL_POWER)[side.value]
    abrupt = TINY_POWERS if _steepens(base) else ()
    added = [Parameter(str(exponent), neutral=1.0, role=role, abrupt=abrupt)]
    added = added if isinstance(exponent, str) else []
    return extend(base, name, added, wrap, DISTORTING, lowest=base.lowest)


def marshall_olkin(base: Blueprint, name: str) -> Blueprint:
    """S → aS/(1 − (1 − a)S), which divides the odds of failure by a. The base may be discrete.

    Marshall and Olkin (1997), Biometrika 84, 641–652.
    """
    kind: Callable[..., AnyLaw] = discrete.DistortedCounts if base.discrete else Distorted
    return extend(
        base,
        f"marshall_olkin({base.name})",
        [Parameter(name, neutral=1.0)],
        lambda law, a: kind(law, OddsTilt(-np.log(a))),
        DISTORTING,
        lowest=base.lowest,
    )


def transmute(base: Blueprint, name: str) -> Blueprint:
    """F → (1 + a)F − aF², the quadratic rank transmutation of Shaw and Buckley (2009)."""
    return extend(
        base,
        f"transmute({base.name})",
        [Parameter(name, SIGNED_UNIT, neutral=0.0, spread=5.0)],
        lambda law, a: Distorted(law, Transmutation.by(a)),
        DISTORTING,
        limits=(
            Limit({name: -1.0}, f"the maximum of two {base.name} lifetimes"),
            Limit({name: 1.0}, f"the minimum of two {base.name} lifetimes"),
        ),
    )


def alpha_power(base: Blueprint, name: str) -> Blueprint:
    # The law depends on log α, as a Poisson compound does on its mean, so the search looks far.
    added = [Parameter(name, neutral=1.0, spread=30.0)]
    return extend(
        base,
        f"alpha_power({base.name})",
        added,
        lambda law, a: Distorted(law, AlphaPower(a)),
        DISTORTING,
    )


def beta_generated(base: Blueprint, a: str, b: str) -> Blueprint:
    return extend(
        base,
        f"beta_generated({base.name})",
        [Parameter(name, neutral=1.0, spread=7.0) for name in (a, b)],
        lambda law, a, b: Distorted(law, IncompleteBeta(a, b)),
        DISTORTING,
    )


def generated(base: Blueprint, outer: Blueprint, kind: type[Generated], label: str) -> Blueprint:
    """A T-X family. A name of `outer` that `base` has taken gets the suffix "_outer"."""
    taken, new_names = {*base.names, *outer.names}, {}
    for name in filter(base.names.__contains__, outer.names):
        new_names[name] = name
        while new_names[name] in taken:
            new_names[name] += "_outer"
        taken.add(new_names[name])
    outer = renamed(outer, new_names)
    # The argument of `outer` has no unit, so its rates and scales are shapes here.
    added = [replace(p, units=(), neutral=1.0) if p.units else p for p in _carried(outer, keeps=())]
    conditions = [part.constraint[0] for part in (base, outer) if part.constraint]
    return extend(
        base,
        f"{label}({base.name}, {outer.name})",
        added,
        lambda law, *values: kind(law, outer.build(**dict(zip(outer.names, values)))),
        DISTORTING,
        constraint=(" and ".join(conditions), lambda **v: base.valid(v) & outer.valid(v))
        if conditions
        else None,
    )


def polynomial_exponential(terms: Mapping[int, tuple[float, float]]) -> Blueprint:
    """`terms` maps k to (c, m), for a density ∝ Σ cθᵐ xᵏ exp(−θx)."""
    listed = ", ".join(
        f"{k}: ({c:g}, {m:g})" if m else f"{k}: {c:g}" for k, (c, m) in terms.items()
    )
    return Blueprint(
        f"polynomial_exponential({{{listed}}})",
        (rate("theta"),),
        lambda theta: ErlangMixture.from_terms(theta, terms),
    )


def scale(base: Blueprint, factor: Parameter) -> Blueprint:
    """The family of factor × X."""
    return extend(base, f"scaled({base.name})", [factor], Rescaled, [Role.SCALE], bounds=HALF_LINE)


def shift(base: Blueprint, name: str, domain: Domain = NON_NEGATIVE, **traits: Any) -> Blueprint:
    """The family of X + a threshold."""
    added = [Parameter(name, domain, (-1,), neutral=0.0, role=Role.THRESHOLD)]
    return extend(base, f"shifted({base.name})", added, Shifted, bounds=HALF_LINE, **traits)


def power_transform(base: Blueprint, exponent: str) -> Blueprint:
    added = [Parameter(exponent, neutral=1.0, spread=3.5, role=Role.TIME_POWER)]
    low, high = base.bounds
    bounds = 1.0 if low >= 1 else 0.0, 1.0 if high <= 1 else np.inf  # no power takes x across 1
    return extend(base, f"power_transform({base.name})", added, PowerTransform, bounds=bounds)


def reciprocal(base: Blueprint) -> Blueprint:
    inverted = tuple(replace(p, units=tuple(-u for u in p.units)) for p in base.parameters)
    low, high = base.bounds
    return extend(
        replace(base, parameters=inverted),
        f"reciprocal({base.name})",
        [],
        Reciprocal,
        bounds=(1 / high, 1 / low if low else np.inf),
    )


def discretize(base: Blueprint) -> Blueprint:
    bounds = np.floor(base.bounds[0]), np.ceil(base.bounds[1]) - 1
    return extend(base, f"discretize({base.name})", [], discrete.floor, lowest=0, bounds=bounds)


def compound(base: Blueprint, series: SeriesBlueprint, theta: str, side: Side) -> Blueprint:
    """Compound a univariate family or a common-shock pair."""
    name = f"compound_{('maximum', 'minimum')[side.value]}({base.name}, {series.name})"
    kind = Distorted if base.dimension == 1 else CompoundPair
    neutral = 0.0 if series.starts_at_one else None
    added = [Parameter(theta, series.domain, neutral=neutral, spread=7.0), *series.further]
    aligned = base.shock is side
    return extend(
        base,
        name,
        added,
        lambda law, *values: kind(law, series.build(*values), side),
        DISTORTING,
        dimension=base.dimension,
        ties=base.ties,
        methods=base.methods if aligned else frozenset(),
        limits=(Limit({theta: 0.0}, f"{base.name}, with the count at its least value"),),
    )
