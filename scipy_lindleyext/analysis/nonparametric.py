"""The survival curve of greatest likelihood, with no family assumed.

For exact and right-censored times it is Kaplan and Meier's (1958), and for intervals Turnbull's
(1976). Both are found as hazards, in which late entry merely leaves a row out of the early risk
sets, and the log-likelihood is concave (Pan and Chappell 2002).
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from ..numerics.arrays import Array, lazy, quiet

_MOST_ITERATIONS = 2000
_SETTLED = 1e-14  # a relative gain in the log-likelihood that is mere rounding


@dataclass(frozen=True)
class SurvivalCurve:
    """It falls only in the disjoint cells (`left`, `right`], which are points for exact times.

    Attributes
    ----------
    hazard
        The probability of failing in each cell, for one who reaches it.
    events, at_risk
        The weight that fails in each cell, and that reaches it; for intervals, as expected.
    survivors
        The weight that is known to have passed through each cell.
    """

    left: Array
    right: Array
    hazard: Array
    events: Array
    at_risk: Array
    survivors: Array

    @lazy
    def levels(self) -> Array:
        """1, and then the height after each cell."""
        return np.cumprod(np.r_[1.0, 1 - self.hazard])

    @lazy
    def corners(self) -> tuple[Array, Array]:
        """The times and heights at both ends of each cell."""
        return np.c_[self.left, self.right].ravel(), np.repeat(self.levels, 2)[1:-1]

    def sf(self, x: Array) -> Array:
        """P(X > x). The data do not say how it falls within a cell, so there it is linear."""
        passed = np.searchsorted(self.right, x, "right")
        left, right = (np.r_[end, np.inf][passed] for end in (self.left, self.right))
        inside = x > left
        share = np.zeros(np.shape(x))
        share[inside] = (x - left)[inside] / (right[inside] - left[inside])
        return self.levels[passed] * (1 - share * np.r_[self.hazard, 0][passed])

    def beyond(self, time: float) -> "SurvivalCurve":
        """Given survival beyond a time that is inside no cell."""
        kept = self.right > time
        fields = (self.left, self.right, self.hazard, self.events, self.at_risk, self.survivors)
        return SurvivalCurve(*(field[kept] for field in fields))


def _covering(first: Array, last: Array, weights: Array | None, cells: int) -> Array:
    """For each cell, the total weight of the ranges [first, last) that hold it."""
    opened, closed = (np.bincount(end, weights, cells + 1) for end in (first, last))
    return np.cumsum(opened - closed)[:cells]


class _Likelihood:
    """Σ weight·log(1 − exp(−Σ rises over a range of cells)) − Σ survivors·rises."""

    def __init__(self, first: Array, last: Array, weights: Array, survivors: Array) -> None:
        self.cells, self.survivors = len(survivors), survivors
        ranges, row = np.unique(first * (self.cells + 1) + last, return_inverse=True)
        self.first, self.last = np.divmod(ranges, self.cells + 1)
        self.weights = np.bincount(row, weights)

    def _spans(self, rises: Array) -> Array:
        total = np.r_[0, np.cumsum(rises)]
        return total[self.last] - total[self.first]

    def _spread(self, values: Array) -> Array:
        return np.maximum(_covering(self.first, self.last, values, self.cells), 0)

    def __call__(self, rises: Array) -> float:
        return float(self.weights @ np.log(-np.expm1(-self._spans(rises))) - self.survivors @ rises)

    def start(self) -> Array:
        return np.log1p(self._spread(self.weights / (self.last - self.first)) / self.survivors)

    def self_consistent(self, rises: Array) -> Array:
        """Each cell's odds of failure, as the failures allotted to it over its survivors."""
        pull = self._spread(self.weights / np.expm1(self._spans(rises)))
        return np.log1p(np.expm1(rises) * pull / self.survivors)

    def convex_minorant(self, rises: Array) -> Array:
        """A diagonal Newton step in the cumulative hazard, kept monotone (Jongbloed 1998)."""
        odds = 1 / np.expm1(self._spans(rises))
        slope = -np.diff(self._spread(self.weights * odds) - self.survivors, append=0)
        bend = self.weights * odds * (1 + odds)
        curvature = np.bincount(np.r_[self.first, self.last], np.r_[bend, bend], self.cells + 1)[1:]
        curvature = np.maximum(curvature, 1e-9 * curvature.max())
        target = np.cumsum(rises) + slope / curvature
        total = optimize.isotonic_regression(target, weights=curvature).x
        return np.diff(np.maximum(total, 0), prepend=0)

    def maximum(self) -> Array:
        """The two steps in turn, as each is quick where the other is slow (Wellner, Zhan 1997)."""
        rises = self.start()
        value = self(rises)
        for _ in range(_MOST_ITERATIONS):
            before = value
            for propose in (self.self_consistent, self.convex_minorant):
                step = propose(rises) - rises
                for length in 0.5 ** np.arange(20):
                    if (trial := self(rises + length * step)) > value:
                        rises, value = rises + length * step, trial
                        break
            if value - before <= _SETTLED * abs(value):
                return rises
        warnings.warn(
            f"Turnbull's curve was still moving after {_MOST_ITERATIONS} steps, so it is only "
            "approximate.",
            RuntimeWarning,
            stacklevel=2,
        )
        return rises


def _turnbull(first: Array, last: Array, weights: Array, survivors: Array) -> tuple[Array, Array]:
    """The hazard and expected events of each cell, from the ranges in which rows failed."""
    # A cell that none is known to survive has the hazard 1, and explains any range that holds it.
    open_ = survivors > 0
    rank = np.r_[0, np.cumsum(open_)]
    telling = rank[last] - rank[first] == last - first
    hazard = np.where(open_, 0.0, 1.0)
    if telling.any():
        ranges = rank[first[telling]], rank[last[telling]]
        hazard[open_] = -np.expm1(
            -_Likelihood(*ranges, weights[telling], survivors[open_]).maximum()
        )
    hazard[hazard < 1e-9 * hazard.max() / len(hazard)] = 0  # on its way there
    # Rows that enter after the curve has reached 0 share out their weight along a fresh one.
    runs = np.split(1 - hazard, np.flatnonzero(~open_) + 1)
    mass = hazard * np.concatenate([np.cumprod(np.r_[1, run])[:-1] for run in runs])
    ends = np.r_[np.flatnonzero(~open_) + 1, len(hazard)]
    last = np.minimum(last, ends[np.searchsorted(ends, first, "right")])
    tail = np.r_[np.cumsum(mass[::-1])[::-1], 0]
    return hazard, mass * _covering(first, last, weights / (tail[first] - tail[last]), len(mass))


@quiet
def survival_curve(
    lower: Array, upper: Array, entry: Array | None = None, weights: Array | None = None
) -> SurvivalCurve:
    """The estimate from lifetimes in (lower, upper], seen only if beyond `entry`.

    Equal ends are an exact time. Weights are positive. With late entry, the curve is that of those
    who reach the earliest entry.
    """
    weights = np.ones(len(lower)) if weights is None else weights
    entry = np.full(len(lower), -np.inf) if entry is None else entry
    times, places = np.unique(np.r_[-np.inf, entry, lower, upper], return_inverse=True)
    # Time k has the place 2k, so that an exact time is the interval (2k − 1, 2k].
    entered, opened, closed = 2 * places[1:].reshape(3, -1)
    opened = opened - (lower == upper)
    entered, failed = np.minimum(entered, opened), upper < np.inf

    # Mass is best placed between a lower end and the next upper end or entry (Frydman 1994).
    starts, stops = np.unique(opened), np.unique(np.r_[closed, entered])
    following = stops[np.searchsorted(stops, starts, "right").clip(max=len(stops) - 1)]
    useful = (starts < following) & (following <= np.r_[starts[1:], np.inf])
    useful &= _covering(opened[failed], closed[failed], None, 2 * len(times))[starts] > 0
    starts, stops = starts[useful], following[useful]

    cells = len(starts)
    entered, first = np.searchsorted(starts, entered), np.searchsorted(starts, opened)
    last = np.searchsorted(stops, closed, "right")
    survived = _covering(entered, first, None, cells) > 0
    survivors = np.where(survived, _covering(entered, first, weights, cells), 0.0)
    ranges = first[failed], last[failed]
    if (ranges[1] - ranges[0] == 1).all():
        events = np.bincount(ranges[0], weights[failed], cells)
        hazard = events / (events + survivors)
    else:
        hazard, events = _turnbull(*ranges, weights[failed], survivors)
    kept = hazard > 0
    left, right = times[(starts + 1) // 2], times[stops // 2]
    fields = left, right, hazard, events, events / hazard, survivors
    return SurvivalCurve(*(field[kept] for field in fields))
