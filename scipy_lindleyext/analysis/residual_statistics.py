"""Distances from uniformity of the probability transforms, for rows of any kind.

A transform that is known only to lie in a range is spread evenly over it, as Czado, Gneiting and
Held (2009) do for counts. That averages the empirical cdf over all draws of the quantile residuals,
so nothing is random. What is expected of a late entrant is the uniform law beyond its entry.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..inference.results.residuals import Exposure, counts_from, cumulative_hazards
from ..laws.joint.base import AnyLaw, Joint
from ..laws.points import Argument
from ..numerics.arrays import Array

# The levels at which the cdfs are compared: 0.04 apart in the middle, and out to 6e-6 in each tail.
_LOGITS = 12 * np.sinh(np.linspace(-2.5, 2.5, 65)) / np.sinh(2.5)
_ROWS = 4000  # at a time, since each takes a number for every level
_JUST_BEFORE = 1 - 1e-12  # far enough from a tie to stay apart from it when rescaled


class _Transform(NamedTuple):
    """One lifetime of each row, as cumulative hazards with the axes (set, row)."""

    entry: Array
    exposure: Exposure

    def levels(self) -> Array:
        """The cumulative hazards, (set, level), which move out with the entries."""
        ranks = np.round((self.entry.shape[1] - 1) / (1 + np.exp(-_LOGITS))).astype(int)
        return np.sort(self.entry)[:, ranks] + np.logaddexp(0, _LOGITS)

    def cdfs(self, levels: Array, rows: slice) -> tuple[Array, Array]:
        """The chance of lying below each level given the row, and beforehand: (set, level, row)."""
        since_entry = levels[..., None] - self.entry[:, None, rows]
        low, width = self.exposure.low[:, None, rows], self.exposure.width[:, None, rows]
        share = np.expm1(np.minimum(low - since_entry, 0)) / np.expm1(-np.maximum(width, 1e-300))
        return np.minimum(share, 1), -np.expm1(-np.maximum(since_entry, 0))


class _Process(NamedTuple):
    """Observed less expected counts, their variance were nothing hidden, and the levels' masses."""

    gap: Array
    variance: Array
    mass: Array

    def statistic(self, name: str, size: int) -> Array:
        gap, variance, mass = (part.reshape(len(part), -1) for part in np.broadcast_arrays(*self))
        if name == "ks":
            return np.abs(gap).max(axis=1) / size
        scale = size if name == "cvm" else np.where(variance > 0, variance, np.inf)
        return (gap**2 / scale * mass).sum(axis=1)


def _masses(cdf: Array) -> Array:
    """The weights of the trapezoidal rule."""
    steps = np.diff(cdf, prepend=0, append=1)
    return (steps[:, :-1] + steps[:, 1:]) / 2


def _processes(*transforms: _Transform) -> Iterator[_Process]:
    """That of each transform, and for two also that of their dependence."""
    size, levels = transforms[0].entry.shape[1], [part.levels() for part in transforms]
    singles, joint = np.zeros((len(levels), 3, 1, 1)), np.zeros((2, 1, 1, 1))
    for start in range(0, size, _ROWS):
        cdfs = (t.cdfs(at, slice(start, start + _ROWS)) for t, at in zip(transforms, levels))
        terms = [(seen - cdf, cdf * (1 - cdf), cdf) for seen, cdf in cdfs]
        singles = singles + [np.broadcast_arrays(*(x.sum(axis=2) for x in own)) for own in terms]
        if len(terms) == 2:
            products = (a @ b.swapaxes(1, 2) for a, b in zip(terms[0][:2], terms[1][:2]))
            joint = joint + np.broadcast_arrays(*products)
    masses = [_masses(total / size) for total in singles[:, 2]]
    for (gap, variance, _), mass in zip(singles, masses):
        yield _Process(gap, variance, mass)
    if len(masses) == 2:
        yield _Process(joint[0], joint[1], masses[0][:, :, None] * masses[1][:, None])


def _given(law: Joint, sample: Sample, known: int, other: int) -> Exposure:
    """The exposure of one component, given all that the row says of the `known` one."""
    lowest = counts_from(law)
    origin = 0.0 if lowest is None else lowest - 1.0
    lower, upper, exact = sample.lower, sample.upper, sample.exact
    entry = np.broadcast_to(origin if sample.entry is None else sample.entry, lower.shape)
    if lowest is not None:
        lower, upper, entry = np.floor(lower - exact), np.floor(upper), np.floor(entry)
        exact = np.zeros_like(exact)
    lower = np.maximum(lower, np.where(exact, 1e-300, origin))

    def log_beyond(x: Array) -> Array:
        starts, ends = list(np.moveaxis(entry, 2, 0)), [np.full(x.shape, np.inf)] * lower.shape[2]
        starts[known], ends[known] = lower[..., known], upper[..., known]
        starts[other] = np.where(x < np.inf, x, entry[..., other])
        value = np.where(x < np.inf, np.nan, -np.inf)
        for seen in np.unique(exact[..., known]):
            flags = [bool(seen) and i == known for i in range(len(starts))]
            rows = exact[..., known] == seen
            # The rows of the other pattern get a harmless stand-in, and are not read.
            low, high = list(starts), list(ends)
            low[known] = np.where(rows, starts[known], 1.0)
            high[known] = np.where(rows, ends[known], 1.0 if seen else np.inf)
            box = law.log_box([Argument(v) for v in low], [Argument(v) for v in high], flags)
            value = np.where(rows & (x < np.inf), box, value)
        return value

    tied = exact[..., known] & exact[..., other] & (lower[..., known] == lower[..., other])
    total = log_beyond(entry[..., other])
    low = np.maximum(total - log_beyond(lower[..., other] * np.where(tied, _JUST_BEFORE, 1)), 0)
    high = np.where(upper[..., other] < np.inf, low, np.inf)
    if (tied | ~exact[..., other] & (high < np.inf)).any():
        high = np.maximum(total - log_beyond(upper[..., other]), low)
    return Exposure(low, high)


def statistic(name: str, law: AnyLaw, sample: Sample) -> Array:
    """The statistic "ks", "cvm" or "ad" of each data set.

    Of several components, each is compared with its margin, and with its law given the record of
    each other one (Rosenblatt 1952), and those two transforms are compared with independence. "ks"
    is the largest of these distances, and the others are their sum.
    """
    exposure = Exposure.of(law, sample)
    entry = np.zeros((1, *sample.lower.shape[1:]))
    if sample.entry is not None:
        entry = cumulative_hazards(law, sample.entry, None)
    alone = [
        _Transform(entry[..., i], Exposure(exposure.low[..., i], exposure.high[..., i]))
        for i in range(sample.dimension)
    ]
    groups = [alone]
    if isinstance(law, Joint):
        groups = [
            [alone[i], _Transform(entry[..., j], _given(law, sample, i, j))]
            for i, j in itertools.permutations(range(sample.dimension), 2)
        ]
    parts = [p.statistic(name, sample.rows) for group in groups for p in _processes(*group)]
    return np.max(parts, axis=0) if name == "ks" else np.sum(parts, axis=0)
