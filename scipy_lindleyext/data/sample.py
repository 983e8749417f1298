"""Validated observations, and their arrangement for evaluating a likelihood."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..numerics.arrays import BLOCK, Array, lazy

_SORTED = 50_000  # a summary sorts no more rows than this, so that its cost stays linear


@dataclass(frozen=True)
class Sample:
    """Every array has the axes (data set, row, …).

    Attributes
    ----------
    values, observed
        With a last axis of components. An unobserved lifetime exceeds its value.
    upper
        For left and interval censoring: the bound that an unobserved lifetime does not exceed.
    designs
        The covariate matrix of each parameter that has one.
    """

    values: Array
    observed: Array
    weights: Array | None = None
    upper: Array | None = None
    entry: Array | None = None
    designs: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def complete(cls, values: Array) -> "Sample":
        return cls(values, np.ones(values.shape, bool))

    @classmethod
    def drawn(cls, law: Any, rng: np.random.Generator, shape: tuple[int, int]) -> "Sample":
        draws = np.reshape(law.sample(rng, shape), (-1, *shape))
        return cls.complete(np.moveaxis(draws, 0, 2))

    @property
    def sets(self) -> int:
        return self.values.shape[0]

    @property
    def rows(self) -> int:
        return self.values.shape[1]

    @property
    def counts(self) -> Array:
        return np.broadcast_to(1.0, self.values.shape[:2]) if self.weights is None else self.weights

    @property
    def size(self) -> float:
        total = self.rows if self.weights is None else self.weights[0].sum()
        return int(total) if total == int(total) else float(total)

    @property
    def censored(self) -> bool:
        return not self.observed.all()

    @property
    def tie_count(self) -> int:
        """The rows of the first data set in which the smallest observed components are equal."""
        seen = np.sort(np.where(self.observed[0], self.values[0], np.nan), axis=1)
        return int(self.counts[0][seen[:, 0] == seen[:, 1]].sum()) if seen.shape[1] > 1 else 0

    def complications(self) -> list[str]:
        """What keeps the rows from being plain independent draws from one law."""
        present = {
            "left or interval censoring": self.upper is not None,
            "right censoring": self.censored and self.upper is None,
            "left truncation": self.entry is not None,
            "covariates": bool(self.designs),
        }
        return [name for name, found in present.items() if found]

    def plain(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def take(self, rows: Array) -> "Sample":
        """New data sets from the first, one for each line of row numbers."""
        parts = {k: v[0][rows] for k, v in self.plain().items() if isinstance(v, np.ndarray)}
        return Sample(**parts, designs={k: v[0][rows] for k, v in self.designs.items()})

    def same_data(self, other: "Sample") -> bool:
        names = ("values", "observed", "counts", "upper", "entry")
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def moved(self, loc: float, scale: float) -> "Sample":
        """The sample of (X − loc)/scale."""
        if loc == 0 and scale == 1:
            return self
        times = {name: getattr(self, name) for name in ("values", "upper", "entry")}
        return replace(self, **{k: (v - loc) / scale for k, v in times.items() if v is not None})

    def repeated(self, times: int) -> "Sample":
        return self.take(np.tile(np.arange(self.rows), (times, 1)))

    def _require_whole_weights(self, purpose: str) -> None:
        if self.weights is not None and (self.weights % 1).any():
            raise ValueError(f"{purpose} needs whole-number weights.")

    def resampled(self, times: int, rng: np.random.Generator) -> "Sample":
        """Bootstrap samples of the observations."""
        if self.weights is None:
            return self.take(rng.integers(self.rows, size=(times, self.rows)))
        self._require_whole_weights("The bootstrap")
        weights = rng.multinomial(int(self.size), self.weights[0] / self.size, times)
        return replace(self.repeated(times), weights=weights.astype(float))

    def expanded(self, purpose: str) -> "Sample":
        """The same data with each row written out as often as its weight says."""
        if self.weights is None:
            return self
        self._require_whole_weights(purpose)
        if self.size > 1e8:
            raise ValueError(
                f"{purpose} needs a row for each observation, and the weights sum to {self.size:g}."
            )
        rows = np.repeat(np.arange(self.rows), self.weights[0].astype(int))
        return replace(self.take(rows[None]), weights=None)

    def patterns(self) -> Iterator[tuple[tuple[bool, ...], bool, Array]]:
        """Each way of being observed that occurs: which components, whether bounded, and where."""
        dimension = self.values.shape[2]
        if not self.censored:
            yield (True,) * dimension, False, np.ones(self.values.shape[:2], bool)
            return
        bounded = (
            np.zeros(self.values.shape[:2], bool) if self.upper is None else self.upper < np.inf
        )
        for seen in itertools.product((True, False), repeat=dimension):
            for interval in (False, True):
                members = (self.observed == seen).all(axis=2) & (bounded == interval)
                if members.any():
                    yield seen, interval, members

    @lazy
    def _blocks(self) -> dict[bool, list["Block"]]:
        return {}

    def blocks(self, discrete: bool) -> list["Block"]:
        if discrete not in self._blocks:
            self._blocks[discrete] = list(_arranged(self, discrete))
        return self._blocks[discrete]

    def thinned(self) -> "Sample":
        """A weighted few hundred or thousand rows whose likelihood is close to the whole's."""
        simple = self.values.shape[2] == 1 and not self.designs and self.entry is None
        # On a line, fine bins at the ends keep the tails; otherwise the other columns need numbers.
        cuts = special.expit(np.linspace(-14, 14, 600)) if simple else np.linspace(0, 1, 1500)
        chosen, weights, counts = [], [], self.counts[0]
        for _, _, members in self.patterns():
            rows = np.flatnonzero(members[0])
            total = counts[rows].sum()
            if len(rows) > _SORTED:  # golden-ratio steps spread evenly, whatever the data's order
                ends = [find(self.values[0, rows, 0]) for find in (np.argmin, np.argmax)]
                rows = rows[
                    np.r_[ends, (np.arange(_SORTED) * 0.6180339887 % 1 * len(rows)).astype(int)]
                ]
            rows = rows[np.argsort(self.values[0, rows, 0])]
            edges = np.unique(np.round(np.r_[0, cuts, 1] * len(rows)).astype(int))
            chosen.append(rows[(edges[:-1] + edges[1:]) // 2])
            weights.append(np.add.reduceat(counts[rows], edges[:-1]) * total / counts[rows].sum())
        return replace(
            self.take(np.concatenate(chosen)[None]), weights=np.concatenate(weights)[None]
        )

    def condensed(self) -> "Sample":
        """Pairs reduced to a weighted mean for each pattern and side of the diagonal."""
        side, parts = np.sign(self.values[..., 0] - self.values[..., 1]), []
        for (seen, _, members), sign in itertools.product(self.patterns(), (-1, 0, 1)):
            counts = self.counts * (members & (side == sign))
            total = counts.sum(axis=1)
            if total.any():
                sums = [(counts * self.values[..., i]).sum(axis=1) for i in (0, 1)]
                means = np.stack(sums, axis=1) / total[:, None]
                parts.append((np.nan_to_num(means, nan=1.0), np.tile(seen, (self.sets, 1)), total))
        values, observed, weights = (np.stack(part, axis=1) for part in zip(*parts))
        return Sample(values, observed, weights)


class Block(NamedTuple):
    """Rows observed in the same way. Where data sets differ in their number, zero weights pad."""

    observed: tuple[bool, ...]
    values: list[Array]
    logs: list[Array]
    upper: Array | None
    weights: Array
    designs: Mapping[str, Array]


def _members_first(members: Array) -> Array:
    return (
        np.flatnonzero(members)[None]
        if len(members) == 1
        else np.argsort(~members, axis=1, kind="stable")
    )


def _arranged(sample: Sample, discrete: bool) -> Iterator[Block]:
    """The terms of the likelihood. A late entry is a censored row with a negative weight."""
    values, counts, lines = sample.values, sample.counts, np.arange(sample.sets)[:, None]
    groups = [(values, counts, *pattern) for pattern in sample.patterns()]
    if sample.entry is not None:
        groups.append((sample.entry[..., None], -counts, (False,), False, sample.entry >= 0))
    for source, weights, seen, interval, members in groups:
        if seen == (False,) and not interval and not discrete:
            members = members & (source[..., 0] > 0)  # surviving past 0 says nothing
        width = members.sum(axis=1).max()
        order = None if members.all() else _members_first(members)
        for start in range(0, width, BLOCK // 3):
            span = slice(start, min(start + BLOCK // 3, width))
            rows = np.s_[:, span] if order is None else (lines, order[:, span])
            # An observed 0 stands for the limit, which validation has found to be finite.
            least = -np.inf if discrete or interval else 1e-300
            columns = [np.maximum(column, least) for column in np.moveaxis(source[rows], 2, 0)]
            yield Block(
                seen,
                columns,
                [np.log(column) for column in columns],
                sample.upper[rows] if interval and sample.upper is not None else None,
                weights[rows] * members[rows],
                {name: design[rows] for name, design in sample.designs.items()},
            )
