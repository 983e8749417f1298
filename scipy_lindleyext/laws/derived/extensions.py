"""The constructions as operations on blueprints. Built-in and composed families both use them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...numerics.arrays import Real, quiet
from .. import discrete
from ..baselines.erlang import ErlangMixture
from ..blueprint import SIGNED_UNIT, Blueprint, Domain, Limit, Parameter, rate
from ..constructions.distortions import Distorted, OddsTilt, Power, Transmutation, tail_power
from ..constructions.generators import AlphaPower, Generated, IncompleteBeta
from ..constructions.series import Series
from ..constructions.transforms import PowerTransform, Reciprocal
from ..joint.base import AnyLaw
from ..joint.compound import CompoundPair
from ..law import Law
from ..points import LOWER, Side
from .reparametrize import renamed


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


def extend(
    base: Blueprint,
    name: str,
    added: Sequence[Parameter],
    wrap: Callable[..., AnyLaw],
    **traits: Any,
) -> Blueprint:
    """The family whose law is `wrap(base's law, *added values)`."""

    def build(**values: Real) -> AnyLaw:
        own = [values.pop(parameter.name) for parameter in added]
        return wrap(base.build(**values), *own)

    traits.setdefault("constraint", base.constraint)
    traits.setdefault("threshold", base.threshold)
    return Blueprint(name, (*base.parameters, *added), build, **traits)


def power(base: Blueprint, exponent: str | float, side: Side) -> Blueprint:
    """Raise the tail on `side` to a new parameter, or to a constant. The base may be discrete."""

    def wrap(law: Law | discrete.DiscreteLaw, a: Real = exponent) -> AnyLaw:  # type: ignore[assignment]
        if isinstance(law, discrete.DiscreteLaw):
            return discrete.DistortedCounts(law, Power(a), side)
        return tail_power(law, a, side)

    name = f"{('cdf', 'survival')[side.value]}_power({base.name})"
    if not isinstance(exponent, str):
        return extend(base, name, [], wrap, lowest=base.lowest)
    added = [Parameter(exponent, neutral=1.0)]
    outer_power = None if base.discrete else (exponent, side)
    return extend(base, name, added, wrap, lowest=base.lowest, outer_power=outer_power)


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
        lowest=base.lowest,
    )


def transmute(base: Blueprint, name: str) -> Blueprint:
    """F → (1 + a)F − aF², the quadratic rank transmutation of Shaw and Buckley (2009)."""
    return extend(
        base,
        f"transmute({base.name})",
        [Parameter(name, SIGNED_UNIT, neutral=0.0, spread=5.0)],
        lambda law, a: Distorted(law, Transmutation.by(a)),
        limits=(
            Limit({name: -1.0}, f"the maximum of two {base.name} lifetimes"),
            Limit({name: 1.0}, f"the minimum of two {base.name} lifetimes"),
        ),
    )


def alpha_power(base: Blueprint, name: str) -> Blueprint:
    # The law depends on log α, as a Poisson compound does on its mean, so the search looks far.
    added = [Parameter(name, neutral=1.0, spread=30.0)]
    return extend(
        base, f"alpha_power({base.name})", added, lambda law, a: Distorted(law, AlphaPower(a))
    )


def beta_generated(base: Blueprint, a: str, b: str) -> Blueprint:
    return extend(
        base,
        f"beta_generated({base.name})",
        [Parameter(name, neutral=1.0, spread=7.0) for name in (a, b)],
        lambda law, a, b: Distorted(law, IncompleteBeta(a, b)),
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
    added = [replace(p, units=(), neutral=1.0) if p.units else p for p in outer.parameters]
    conditions = [part.constraint[0] for part in (base, outer) if part.constraint]
    return extend(
        base,
        f"{label}({base.name}, {outer.name})",
        added,
        lambda law, *values: kind(law, outer.build(**dict(zip(outer.names, values)))),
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


def power_transform(base: Blueprint, exponent: str) -> Blueprint:
    added = [Parameter(exponent, neutral=1.0, spread=3.5)]
    return extend(base, f"power_transform({base.name})", added, PowerTransform)


def reciprocal(base: Blueprint) -> Blueprint:
    inverted = tuple(replace(p, units=tuple(-u for u in p.units)) for p in base.parameters)
    return extend(replace(base, parameters=inverted), f"reciprocal({base.name})", [], Reciprocal)


def discretize(base: Blueprint) -> Blueprint:
    return extend(base, f"discretize({base.name})", [], discrete.floor, lowest=0)


def compound(base: Blueprint, series: SeriesBlueprint, theta: str, side: Side) -> Blueprint:
    """Compound a univariate family or a common-shock pair."""
    name = f"compound_{('maximum', 'minimum')[side.value]}({base.name}, {series.name})"
    kind = Distorted if base.dimension == 1 else CompoundPair
    added = [Parameter(theta, series.domain, spread=7.0), *series.further]
    aligned = base.dimension == 2 and base.build(**base.typical()).side is side
    return extend(
        base,
        name,
        added,
        lambda law, *values: kind(law, series.build(*values), side),
        dimension=base.dimension,
        ties=base.ties,
        methods=base.methods if aligned else frozenset(),
        limits=(Limit({theta: 0.0}, f"{base.name}, with the count at its least value"),),
    )
