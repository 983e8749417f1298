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

    The lists run over components, and a design has the axes (data set, column, row).
    """

    exact: tuple[bool, ...]
    lower: list[Array]
    logs: list[Array]
    upper: list[Array] | None
    weights: Array
    designs: Mapping[str, Array]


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


def blocks(sample: Sample, lowest: int | None, origin: float = 0.0) -> Iterator[Block]:
    """The terms of the likelihood. A late entry is a censored row with a negative weight.

    A continuous law starts no earlier than `origin`. A discrete one starts at `lowest`, and needs
    the sample `on_integers`.
    """
    origin = origin if lowest is None else lowest - 1
    counts, lines = sample.counts, np.arange(sample.sets)[:, None]
    groups = [(sample.lower, counts, *pair) for pair in patterns(sample)]
    if sample.entry is not None:
        entry = sample.entry if lowest is None else np.floor(sample.entry)
        groups.append((entry, -counts, Pattern((False,) * sample.dimension), counts > 0))
    for source, weights, (exact, bracketed), members in groups:
        if not (any(exact) or bracketed):
            members = members & (source > origin).any(axis=2)  # else the row says nothing
        width = members.sum(axis=1).max()
        order = None if members.all() else _members_first(members)
        for start in range(0, width, _WIDTH):
            span = slice(start, min(start + _WIDTH, width))
            rows = np.s_[:, span] if order is None else (lines, order[:, span])
            # Only an interval's lower end may be 0 itself.
            nudged = [lowest is None and not origin and (seen or not bracketed) for seen in exact]
            lower = [
                np.maximum(column, _NEARLY_ZERO if nudge else origin)
                for column, nudge in zip(np.moveaxis(source[rows], 2, 0), nudged)
            ]
            yield Block(
                exact,
                lower,
                [np.log(column) for column in lower],
                list(np.moveaxis(sample.upper[rows], 2, 0)) if bracketed else None,
                weights[rows] * members[rows],
                {name: _columns(design, rows) for name, design in sample.designs.items()},
            )
