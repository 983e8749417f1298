"""Fewer rows with the same likelihood, or nearly."""

import itertools
from dataclasses import replace

import numpy as np
from scipy import special

from ..laws.blueprint import Blueprint
from ..numerics.arrays import Array
from .blocks import patterns
from .sample import Sample

_MOST_SORTED = 20_000  # rows that a summary sorts, so that its cost stays linear
_PROBED = 2000  # rows that show whether repeats are common
_GOLDEN = (5**0.5 - 1) / 2


def _evenly(count: int, length: int) -> Array:
    """Golden-ratio steps spread evenly, whatever the data's order."""
    return (np.arange(count) * _GOLDEN % 1 * length).astype(int)


def _table(sample: Sample) -> list[Array]:
    parts = (sample.lower, sample.upper, sample.entry, *sample.designs.values())
    return [column for part in parts if part is not None for column in part[0].T]


def _keys(columns: list[Array]) -> Array:
    """A hash of each row's bits."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys ^= np.asarray(column, float).view(np.uint64)
        keys ^= keys >> np.uint64(32)
        keys *= np.uint64(0x9E3779B97F4A7C15)
    return keys


def merged(sample: Sample) -> Sample:
    """A single data set with equal rows counted once, if that halves it or better."""
    if sample.sets > 1 or sample.rows < _PROBED / 10:
        return sample
    columns = _table(sample)
    probed = _evenly(_PROBED, sample.rows) if sample.rows > 2 * _PROBED else slice(None)
    probe = _keys([column[probed] for column in columns])
    if 2 * len(np.unique(probe)) > len(probe):
        return sample
    keys = _keys(columns)
    ordered = np.sort(keys)
    groups = np.searchsorted(ordered[np.r_[True, ordered[1:] != ordered[:-1]]], keys)
    members = np.empty(groups.max() + 1, int)
    members[groups] = np.arange(sample.rows)
    if not all(np.array_equal(column[members][groups], column) for column in columns):
        return sample  # two different rows share a key
    return replace(sample.take(members[None]), weights=np.bincount(groups, sample.counts[0])[None])


def binned(sample: Sample, size: int) -> Sample:
    """About `size` weighted rows whose likelihood is close to the whole's."""
    # On a line, fine bins at the ends keep the tails; otherwise the other columns need numbers.
    on_a_line = sample.dimension == 1 and not sample.designs and sample.entry is None
    chosen, weights, counts = [], [], sample.counts[0]
    for (_, bracketed), members in patterns(sample):
        rows, times = np.flatnonzero(members[0]), (sample.lower, sample.upper)[bracketed][0, :, 0]
        total = len(rows) if sample.weights is None else counts[rows].sum()
        bins = max(size * len(rows) // sample.rows, size // 4)
        cuts = (
            special.expit(np.linspace(-14, 14, size // 4)) if on_a_line else np.linspace(0, 1, bins)
        )
        if len(rows) > (most := max(_MOST_SORTED, 2 * size)):
            own = times[rows]
            rows = rows[np.r_[own.argmin(), own.argmax(), _evenly(most, len(rows))]]
        rows = rows[np.argsort(times[rows])]
        edges = np.unique(np.round(np.r_[0, cuts, 1] * len(rows)).astype(int))
        chosen.append(rows[(edges[:-1] + edges[1:]) // 2])
        weights.append(np.add.reduceat(counts[rows], edges[:-1]) * total / counts[rows].sum())
    return replace(sample.take(np.concatenate(chosen)[None]), weights=np.concatenate(weights)[None])


def condensed(sample: Sample) -> Sample:
    """Exact or right-censored pairs, as a mean for each pattern and side of the diagonal."""
    lower = np.maximum(sample.lower, 0)
    side, parts = np.sign(lower[..., 0] - lower[..., 1]), []
    for ((exact, _), members), sign in itertools.product(patterns(sample), (-1, 0, 1)):
        counts = sample.counts * (members & (side == sign))
        total = counts.sum(axis=1)
        if total.any():
            sums = [(counts * lower[..., i]).sum(axis=1) for i in (0, 1)]
            means = np.stack(sums, axis=1) / total[:, None]
            parts.append((np.nan_to_num(means, nan=1.0), np.tile(exact, (sample.sets, 1)), total))
    values, observed, weights = (np.stack(part, axis=1) for part in zip(*parts))
    return replace(Sample.right_censored(values, observed), weights=weights)


def typical_time(sample: Sample, blueprint: Blueprint) -> float:
    """The size of the recorded times, as a power of 2, so that dividing by it rounds nothing."""
    if not any(p.per_time for p in blueprint.parameters):
        return 1.0
    return float(2.0 ** np.frexp(sample.midpoints.mean())[1])
