"""Rows arranged for evaluating a likelihood: alike ones together, in pieces that fit the cache."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ..numerics.arrays import BLOCK, Array
from .sample import Sample

_WIDTH = BLOCK // 3
_NEARLY_ZERO = 1e-300  # an observed 0 stands for the limit, which was checked to be finite


class Pattern(NamedTuple):
    """A way of being observed: which components are exact, and whether any has an interval."""

    exact: tuple[bool, ...]
    bracketed: bool = False


class Block(NamedTuple):
    """Rows of one pattern. Where data sets differ in their number, zero weights pad.

    The lists run over components, and a design has the axes (data set, column, row). `rows` holds
    each row's number in the sample, and `entry` is None unless the rows entered late.
    """

    exact: tuple[bool, ...]
    lower: list[Array]
    logs: list[Array]
    upper: list[Array] | None
    entry: list[Array] | None
    weights: Array
    designs: Mapping[str, Array]
    rows: Array


def patterns(sample: Sample) -> Iterator[tuple[Pattern, Array]]:
    """Each pattern that occurs, and where."""
    if not sample.censored:
        yield Pattern((True,) * sample.dimension), np.ones(sample.lower.shape[:2], bool)
        return
    codes = sample.bracketed.any(axis=2).astype(np.int64)
    for i in range(sample.dimension):
        codes += sample.exact[..., i] * (2 << i)
    for code in np.unique(codes) if sample.dimension > 2 else range(2 << sample.dimension):
        if (members := codes == code).any():
            exact = tuple(bool(code & (2 << i)) for i in range(sample.dimension))
            yield Pattern(exact, bool(code & 1)), members


def _members_first(members: Array) -> Array:
    if len(members) == 1:
        return np.flatnonzero(members)[None]
    return np.argsort(~members, axis=1, kind="stable")


def _columns(design: Array, rows: tuple[Array | slice, Array | slice]) -> Array:
    if len(design) == 1 and isinstance(rows[1], np.ndarray):  # much the quicker way
        return design[0].T.take(rows[1][0], axis=1)[None]
    return design[rows].swapaxes(1, 2)


def _components(times: Array) -> list[Array]:
    return [times[..., i] for i in range(times.shape[2])]


def blocks(sample: Sample, lowest: int | None, origin: float = 0.0) -> Iterator[Block]:
    """Every row that says anything, once and whole.

    A continuous law starts no earlier than `origin`. A discrete one starts at `lowest`, and needs
    the sample `on_integers`.
    """
    origin = origin if lowest is None else lowest - 1
    least = _NEARLY_ZERO if lowest is None and not origin else origin
    counts, lines = sample.counts, np.arange(sample.sets)[:, None]
    groups: list[tuple[Pattern, Array, Array | None]] = [(*p, None) for p in patterns(sample)]
    if sample.entry is not None:
        entries = sample.entry if lowest is None else np.floor(sample.entry)
        late = (entries > origin).any(axis=2)
        kinds = (~late, None), (late, entries)
        groups = [(p, members & kind, entry) for p, members, _ in groups for kind, entry in kinds]
    for (exact, bracketed), members, entry in groups:
        if not (any(exact) or bracketed):
            members = members & (sample.lower > origin).any(axis=2)  # else the row says nothing
        width = members.sum(axis=1).max()
        order = None if members.all() else _members_first(members)
        for start in range(0, width, _WIDTH):
            span = slice(start, min(start + _WIDTH, width))
            numbers = np.arange(span.start, span.stop)[None] if order is None else order[:, span]
            rows = np.s_[:, span] if order is None else (lines, numbers)
            # Only an interval's lower end may be 0 itself.
            lower = [
                np.maximum(column, least if seen or not bracketed else origin)
                for column, seen in zip(_components(sample.lower[rows]), exact)
            ]
            yield Block(
                exact,
                lower,
                [np.log(column) for column in lower],
                _components(sample.upper[rows]) if bracketed else None,
                None if entry is None else _components(np.maximum(entry[rows], least)),
                counts[rows] * members[rows],
                {name: _columns(design, rows) for name, design in sample.designs.items()},
                numbers,
            )
