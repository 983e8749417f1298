"""The one row type: bounds for each component, an entry time, a weight and covariates."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from ..laws.discrete import DiscreteLaw
from ..laws.joint.base import Joint
from ..laws.law import Law
from ..numerics.arrays import Array, Real, lazy

_MOST_EXPANDED = 1e7  # rows; a fit by spacings then takes some 2.3 GB


@dataclass(frozen=True)
class Sample:
    """Every array has the axes (data set, row, …), so that a bootstrap is one batched fit.

    Attributes
    ----------
    lower, upper
        With a last axis of components. A lifetime lies in (lower, upper], or equals both. With
        left censoring `lower` is −∞, and with right censoring `upper` is ∞.
    entry
        Shaped like them: the row was seen only because every component exceeded its entry.
    resolution
        Shaped like them: the step to which times were rounded. Only resampling needs it.
    designs
        The covariate matrix of each parameter or effect that has one.
    cluster
        Shaped like `weights`: an integer code, from 0, shared by rows that may be dependent. Only
        a robust fit has them, and its `weights` are sampling weights, not frequencies.
    """

    lower: Array
    upper: Array
    weights: Array | None = None
    entry: Array | None = None
    resolution: Array | None = None
    designs: Mapping[str, Array] = field(default_factory=dict)
    cluster: Array | None = None

    @classmethod
    def complete(cls, values: Array) -> "Sample":
        return cls(values, values)

    @classmethod
    def right_censored(cls, values: Array, observed: Array) -> "Sample":
        return cls(values, np.where(observed, values, np.inf))

    @classmethod
    def drawn(
        cls, law: Law | DiscreteLaw | Joint, rng: np.random.Generator, shape: tuple[int, int]
    ) -> "Sample":
        draws = np.reshape(law.sample(rng, shape), (-1, *shape))
        return cls.complete(np.moveaxis(draws, 0, 2))

    @property
    def sets(self) -> int:
        return self.lower.shape[0]

    @property
    def rows(self) -> int:
        return self.lower.shape[1]

    @property
    def dimension(self) -> int:
        return self.lower.shape[2]

    @property
    def counts(self) -> Array:
        return np.broadcast_to(1.0, self.lower.shape[:2]) if self.weights is None else self.weights

    @lazy
    def size(self) -> float:
        total = self.rows if self.weights is None else self.weights[0].sum()
        return round(total) if math.isclose(total, round(total), rel_tol=1e-14) else float(total)

    @property
    def failures(self) -> float:
        """How many lifetimes of the first data set are known to have ended."""
        return float(self.counts[0] @ (self.upper[0] < np.inf).sum(axis=1))

    @property
    def clusters(self) -> int:
        return self.rows if self.cluster is None else int(self.cluster.max()) + 1

    @property
    def has_fractions(self) -> bool:
        """Whether some weight is no whole number."""
        return self.weights is not None and bool((self.weights % 1).any())

    @lazy
    def exact(self) -> Array:
        return self.lower == self.upper

    @lazy
    def bracketed(self) -> Array:
        """Which lifetimes are left- or interval-censored."""
        return ~self.exact & (self.upper < np.inf)

    @lazy
    def censored(self) -> bool:
        return not self.exact.all()

    @property
    def midpoints(self) -> Array:
        """A time for each lifetime: itself, the middle of its interval, or its censoring time."""
        if not self.censored:
            return self.lower
        start = np.maximum(self.lower, 0)
        return np.where(self.bracketed, (start + self.upper) / 2, start)

    @property
    def tie_count(self) -> int:
        """The rows of the first data set in which the smallest exact components are equal."""
        if self.dimension == 1:
            return 0
        seen = np.sort(np.where(self.exact[0], self.lower[0], np.nan), axis=1)
        return int(self.counts[0][seen[:, 0] == seen[:, 1]].sum())

    def complications(self) -> list[str]:
        """What keeps the rows from being plain independent draws from one law."""
        bracketed = self.censored and self.bracketed.any()
        present = {
            "rounding": self.resolution is not None,
            "left or interval censoring": bracketed and self.resolution is None,
            "right censoring": self.censored and (self.upper == np.inf).any(),
            "left truncation": self.entry is not None,
            "covariates": bool(self.designs),
        }
        return [name for name, found in present.items() if found]

    def census(self) -> dict[str, float]:
        """How many lifetimes of each kind the first data set has."""
        rounded, left = self.resolution is not None, self.lower <= 0
        kinds = {
            "exact": self.exact,
            "rounded": self.bracketed & rounded,
            "left-censored": self.bracketed & left & (not rounded),
            "interval-censored": self.bracketed & ~left & (not rounded),
            "right-censored": self.upper == np.inf,
        }
        if self.entry is not None:
            kinds["entered late"] = self.entry > 0
        counts = self.counts[0] if self.cluster is None else np.ones(self.rows)
        totals = {name: float(counts @ kind[0].sum(axis=1)) for name, kind in kinds.items()}
        return {name: total for name, total in totals.items() if total}

    def plain(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self)}

    def _indexed(self, index: Any) -> "Sample":
        parts = {k: v[index] for k, v in self.plain().items() if isinstance(v, np.ndarray)}
        return Sample(**parts, designs={k: v[index] for k, v in self.designs.items()})

    def take(self, rows: Array) -> "Sample":
        """New data sets from the first, one for each line of row numbers."""
        return self._indexed((0, rows))

    def of_sets(self, sets: Array) -> "Sample":
        """These data sets, which may repeat."""
        return self if self.sets == len(sets) == 1 else self._indexed(sets)

    def repeated(self, times: int) -> "Sample":
        return self.of_sets(np.zeros(times, int))

    def same_data(self, other: "Sample") -> bool:
        names = ("lower", "upper", "entry")
        same = all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)
        return same and np.allclose(self.counts, other.counts, rtol=1e-14, atol=0)

    def as_sampled(self) -> "Sample":
        """The rows of a robust fit: each in a cluster, if only its own, with weights of mean 1.

        Sampling weights have no unit, while every verdict is in units of a log-likelihood.
        """
        cluster = np.arange(self.rows)[None] if self.cluster is None else self.cluster
        shares = self.counts / self.counts.max()
        weights = shares / shares.mean() if shares.min() < 1 else None
        return replace(self, weights=weights, cluster=cluster)

    def moved(self, loc: Real, scale: float = 1.0) -> "Sample":
        """The sample of (X − loc)/scale. A lower bound that falls below 0 no longer binds."""
        if not np.any(loc) and scale == 1:
            return self
        lower, upper = (self.lower - loc) / scale, (self.upper - loc) / scale
        return replace(
            self,
            lower=np.where((lower < 0) & ~self.exact, -np.inf, lower),
            upper=upper,
            entry=None if self.entry is None else (self.entry - loc) / scale,
        )

    def on_integers(self, lowest: int) -> "Sample":
        """The same rows for a law on `lowest`, `lowest` + 1, …: one possible value is exact."""
        if not self.censored:
            return self
        lower, upper = np.maximum(np.floor(self.lower), lowest - 1), np.floor(self.upper)
        return replace(self, lower=np.where(upper - lower == 1, upper, lower), upper=upper)

    def _require_whole_weights(self, purpose: str, advice: str = "") -> None:
        if self.has_fractions:
            raise ValueError(f"{purpose} needs whole-number weights.{advice}")

    def resampled(self, times: int, rng: np.random.Generator) -> "Sample":
        """Bootstrap samples of the observations, or of whole clusters."""
        if self.cluster is not None:
            drawn = rng.multinomial(self.clusters, np.full(self.clusters, 1 / self.clusters), times)
            return replace(self.repeated(times), weights=drawn[:, self.cluster[0]] * self.counts)
        if self.weights is None:
            return self.take(rng.integers(self.rows, size=(times, self.rows)))
        self._require_whole_weights("The bootstrap", " For sampling weights, fit with robust=True.")
        weights = rng.multinomial(int(self.size), self.weights[0] / self.size, times)
        return replace(self.repeated(times), weights=weights.astype(float))

    def expanded(self, purpose: str) -> "Sample":
        """The same data with each row written out as often as its weight says."""
        if self.weights is None:
            return self
        self._require_whole_weights(purpose)
        if self.size > _MOST_EXPANDED:
            raise ValueError(
                f"{purpose} needs a row for each observation, and the weights sum to "
                f"{self.size:g}; the limit is {_MOST_EXPANDED:g}. A fit by 'mle' takes any weights."
            )
        rows = np.repeat(np.arange(self.rows), self.weights[0].astype(int))
        return replace(self.take(rows[None]), weights=None)
