"""A blueprint with its parameters renamed or held fixed, and its hints made to match."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...numerics.arrays import Array, Real
from ..blueprint import Blueprint, Limit, Source

T = TypeVar("T")


def _glossed(text: str, meanings: Mapping[str, str]) -> str:
    """`text` with a note on each name that it uses. A name may also be a word, so it stays."""
    words = set(re.findall(r"\w+", text))
    notes = [f"{name} {meaning}" for name, meaning in meanings.items() if name in words]
    return f"{text} (here {', '.join(notes)})" if notes else text


def _rekeyed(values: Mapping[str, T], names: Mapping[str, str]) -> dict[str, T]:
    return {names.get(name, name): value for name, value in values.items()}


def renamed(base: Blueprint, new_names: Mapping[str, str]) -> Blueprint:
    """`new_names` maps some of the old names to new ones."""
    old_names = {new: old for old, new in new_names.items()}
    meanings = {old: f"is called {new}" for old, new in new_names.items() if old != new}

    def new(name: str) -> str:
        return new_names.get(name, name)

    def by_new_names(function: Callable[..., T]) -> Callable[..., T]:
        return lambda *args, **values: function(*args, **_rekeyed(values, old_names))

    def moment_estimates(*components: Array, **known: Real) -> dict[str, Array]:
        assert base.moment_estimates is not None
        return _rekeyed(by_new_names(base.moment_estimates)(*components, **known), new_names)

    return replace(
        base,
        parameters=tuple(replace(p, name=new(p.name)) for p in base.parameters),
        build=by_new_names(base.build),
        constraint=base.constraint
        and (_glossed(base.constraint[0], meanings), by_new_names(base.constraint[1])),
        limits=tuple(
            replace(limit, ends=_rekeyed(limit.ends, new_names), law=_glossed(limit.law, meanings))
            for limit in base.limits
        ),
        sources=tuple(s.seen_from({name: new(name) for name in base.names}) for s in base.sources),
        given_mean=base.given_mean and (new(base.given_mean[0]), by_new_names(base.given_mean[1])),
        moment_estimates=moment_estimates if base.moment_estimates else None,
        preliminary=tuple(map(new, base.preliminary)),
    )


def fixed(base: Blueprint, values: Mapping[str, float]) -> Blueprint:
    """The family without the parameters in `values`, which are held there."""
    if not values:
        return base
    held = {name: np.float64(value) for name, value in values.items()}
    meanings = {name: f"= {value:g}" for name, value in values.items()}
    # On the way to an open end the other parameters may have to move too, so its limit is unsure.
    # A closed end keeps its words alone: a family declared there would free what is held.
    limits = tuple(
        Limit(limit.ends, _glossed(limit.law, meanings))
        for limit in base.limits
        if limit.certain
        and all(k not in held and base[k].domain.contains(end) for k, end in limit.ends.items())
    )
    # A formula for the moment estimates cannot hold any of them fixed.
    moments = base.moment_estimates if held.keys() <= set(base.preliminary) else None
    mean = None if base.given_mean and base.given_mean[0] in held else base.given_mean
    return replace(
        base,
        name=f"fix({base.name}, {', '.join(f'{k}={v:.15g}' for k, v in values.items())})",
        parameters=tuple(p for p in base.parameters if p.name not in held),
        build=_holding(base.build, held),
        constraint=base.constraint
        and (_glossed(base.constraint[0], meanings), _holding(base.constraint[1], held)),
        limits=limits,
        sources=_with_held(base, values),
        given_mean=mean and (mean[0], _holding(mean[1], held)),
        closed_fit=None,
        methods=base.methods if moments else base.methods - {"mm"},
        moment_estimates=moments and _holding(moments, held),
        preliminary=tuple(name for name in base.preliminary if moments and name not in held),
    )


def _with_held(base: Blueprint, values: Mapping[str, float]) -> tuple[Source, ...]:
    """The sources with the same values held; none if that cuts the family off from them."""
    if any(p.name in values and not p.domain.integer for p in base.added):
        return ()
    return tuple(
        Source(
            fixed(inner, {old: values[new] for old, new in names.items() if new in values}),
            {old: new for old, new in names.items() if new not in values},
        )
        for inner, names in base.sources
    )


def _holding(function: Callable[..., T], held: Mapping[str, Real]) -> Callable[..., T]:
    """Unlike a partial's, these values cannot be overridden by a later parameter of their name."""
    return lambda *args, **values: function(*args, **(values | dict(held)))
