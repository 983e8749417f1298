"""Starts from the fits of simpler models, so that no fit ends below one that it contains."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import EDGE, Blueprint, Parts, Source
from ...laws.derived.effects import with_effects, without_effects
from ...laws.derived.reparametrize import renamed
from ...numerics.arrays import Array
from ..coordinates import Model
from .starts import centre, is_small

Search = Callable[[Model, Sample], Array]  # gives the best point of each data set

BESIDE = 18.0  # a link that is as good as at an open end of its domain
# Ranks of the failures that one part of two starts from. The other has the rest, or beside a band
# in the middle, all of them.
_BANDS = np.array(
    [(0, 0.1), (0, 0.3), (0, 0.5), (0, 0.7), (0, 0.9), (0.15, 0.45), (0.35, 0.65), (0.55, 0.85)]
)
_TRACE = 1e-3  # the weight left to the other rows, which keeps a part's fit away from spikes


class Nested(NamedTuple):
    """A simpler model and its data. One that is the `same` has the coordinates of its host."""

    model: Model
    sample: Sample
    same: bool


def _narrowed(model: Model, sample: Sample, family: Blueprint, keys: list[str]) -> Nested:
    """`model` with this family in place of its own, and only these regressions."""
    regressions = {key: model.regressions[key] for key in keys}
    inner = replace(model, blueprint=with_effects(family, keys), regressions=regressions, start={})
    inner = replace(inner, fixed={k: v for k, v in model.fixed.items() if k in inner.domains})

    def undone(name: str) -> bool:
        neutral = model.blueprint[name].neutral if name in model.blueprint.names else 0.0
        return name in model.fixed and bool(np.all(model.fixed[name] == neutral))

    lost = [name for name in model.domains if name not in inner.domains]
    same = inner.free == model.free and all(map(undone, lost))
    return Nested(inner, replace(sample, designs={key: sample.designs[key] for key in keys}), same)


def _own_names(source: Source) -> Blueprint:
    changed = {old: new for old, new in source.names.items() if old != new}
    return renamed(source.blueprint, changed) if changed else source.blueprint


def nested_models(model: Model, sample: Sample) -> Iterator[Nested]:
    """The family that the last construction was given, and the same with one regression fewer."""
    family = without_effects(model.blueprint)
    added = [p for p in family.added if not p.domain.integer]
    if len(family.sources) == 1 and added and all(p.neutral is not None for p in added):
        keys = [key for key in model.regressions if key not in {p.name for p in added}]
        yield _narrowed(model, sample, _own_names(family.sources[0]), keys)
    if model.regressions:
        plain = _narrowed(model, sample, family, [])
        if plain.same or (is_small(sample) and len(model.regressions) == 1):
            yield plain
        for key in model.regressions if is_small(sample) and len(model.regressions) > 1 else ():
            yield _narrowed(model, sample, family, [k for k in model.regressions if k != key])


def _neutral_link(model: Model, name: str) -> float:
    parameter = model.blueprint[name]
    assert parameter.neutral is not None
    link = float(parameter.domain.to_free(parameter.neutral))
    on_edge = parameter.domain.contains(parameter.neutral) and name not in model.regressions
    return link if np.isfinite(link) else np.sign(link) * (2 * EDGE if on_edge else BESIDE)


def _as_links(model: Model, points: Array) -> dict[str, Array]:
    links = model.mean_links(points, np.arange(len(points)))
    return {name: link * model.units[name] for name, link in links.items()}


def _constant(model: Model, links: Mapping[str, Array]) -> Array:
    """Coefficients have no edge to sit on."""
    beside = {k: np.clip(v, -BESIDE, BESIDE) for k, v in links.items() if k in model.regressions}
    on_edge = {k: np.where(np.abs(links[k]) > EDGE, v, links[k]) for k, v in beside.items()}
    return model.constant({**links, **on_edge})


def start_from(model: Model, nested: Nested, search: Search) -> Array:
    """The point of `model` at the fit of a model nested in it, for each data set."""
    inner, sets = nested.model, nested.sample.sets
    points = search(inner, nested.sample) if inner.free else np.empty((sets, 0))
    links = {
        k: np.full((sets, 1), _neutral_link(model, k)) for k in model.slots if k not in inner.slots
    }
    whole = _constant(model, links | _as_links(inner, points))[:, 0]
    for name in inner.regressions:
        whole[:, model.slots[name].span] = points[:, inner.slots[name].span]
    return whole


def _bands(sample: Sample) -> tuple[Array, Array]:
    """For each data set and band, (sets × bands, rows): which rows lie in it, and which beside."""
    times, failed = sample.midpoints[..., 0], sample.counts * (sample.upper[..., 0] < np.inf)
    order = np.argsort(times, axis=1)
    ranks = np.cumsum(np.take_along_axis(failed, order, 1), axis=1) / failed.sum(axis=1)[:, None]
    ranks = np.take_along_axis(ranks, np.argsort(order, axis=1), 1)[:, None]
    inside = (ranks >= _BANDS[:, :1]) & (ranks <= _BANDS[:, 1:])
    beside = ~inside | (_BANDS[:, :1] > 0)
    return inside.reshape(-1, sample.rows), beside.reshape(-1, sample.rows)


def _from_parts(model: Model, sample: Sample, parts: Parts, search: Search) -> Iterator[Array]:
    plain = replace(sample, designs={})
    owners = np.repeat(np.arange(sample.sets), len(_BANDS))
    spread, (inside, beside) = plain.of_sets(owners), _bands(plain)
    middle = _as_links(model, centre(model, sample))

    def fitted(part: Source, rows: Array | None) -> dict[str, Array]:
        """To all rows, or roughly to these. Of a minimum, the others were censored by its rival."""
        own = _narrowed(replace(model, method="mle"), plain, _own_names(part), []).model
        data = plain
        if rows is not None:
            own = replace(own.for_sets(owners), local=True)
            data = replace(spread, weights=spread.counts * np.where(rows, 1, _TRACE))
            if parts.share is None:
                data = replace(spread, upper=np.where(rows[..., None], spread.upper, np.inf))
        return _as_links(own, search(own, data)) if own.free else {}

    share = np.average(inside, axis=1, weights=spread.counts).clip(0.02, 0.98)[:, None]
    alike = parts.first.blueprint.name == parts.second.blueprint.name and not model.fixed
    for sign, one, two in [(1, *parts[:2]), (-1, *parts[1::-1])][: 2 - alike]:
        # One part alone: the other has no share, or is too late ever to come first.
        absent = {
            name: middle[name] - 2 * BESIDE * sum(model.blueprint[name].units)
            for name in two.names.values()
            if name in middle and parts.share is None
        }
        weights = {str(parts.share): np.full((sample.sets, 1), 2.0 * sign * EDGE)}
        yield _constant(model, middle | absent | weights | fitted(one, None))
        links = {name: link[owners] for name, link in middle.items()}
        links |= {str(parts.share): sign * np.log(share / (1 - share))}
        links |= fitted(one, inside) | fitted(two, beside)
        yield _constant(model, {k: v.reshape(sample.sets, -1) for k, v in links.items()})


def starts_from_parts(model: Model, sample: Sample, search: Search) -> Iterator[Array]:
    """Points, (data sets, ·, coordinates), of a mixture or minimum, from fits of its parts."""
    family = without_effects(model.blueprint)
    if family.dimension == 1 and len(family.sources) == 2:
        yield from _from_parts(model, sample, family.parts[-1], search)
