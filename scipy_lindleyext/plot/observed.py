"""The lifetimes of one component, as the pictures need them."""

import hashlib
import numbers
from dataclasses import dataclass

import numpy as np

from ..analysis.nonparametric import SurvivalCurve, survival_curve
from ..data.sample import Sample
from ..estimation.problem import Problem
from ..numerics.arrays import Array, lazy

_FEW_EVENTS = 20  # the first of so few says little about where they begin
_FAR = 3  # times the 95% point; an exponential passes it once in 8000


def check_component(component: int, dimension: int) -> int:
    if not isinstance(component, numbers.Integral) or component not in range(dimension):
        raise ValueError(f"component must be from 0 to {dimension - 1}, not {component!r}.")
    return int(component)


def column_name(labels: tuple[str, ...] | None, component: int, dimension: int) -> str:
    return labels[component] if labels else "x" if dimension == 1 else f"x{component + 1}"


def sample_of(problem: Problem) -> Sample:
    """The fitted rows; for counts, with whole numbers as their bounds."""
    lowest = problem.blueprint.lowest
    return problem.sample if lowest is None else problem.sample.on_integers(lowest)


def reach(times: Array, weights: Array) -> float:
    """The greatest time that is not so far out that it would crowd the others into a corner."""
    distinct = np.unique(times)
    of_rows = np.quantile(times, 0.95, weights=weights, method="inverted_cdf")
    bulk = max(of_rows, np.quantile(distinct, 0.95, method="lower"))  # the rows may be mostly 0
    return float(distinct[-1] if len(distinct) < 8 else distinct[distinct <= _FAR * bulk][-1])


@dataclass(frozen=True, eq=False)
class Observed:
    """Lifetimes in (`lower`, `upper`]. All of them exceed `origin`, or equal it if that is 0."""

    lower: Array
    upper: Array
    entry: Array
    weights: Array
    origin: float
    discrete: bool

    @classmethod
    def of(
        cls, sample: Sample, component: int, lowest: int | None, rows: Array | slice = slice(None)
    ) -> "Observed":
        origin = 0.0 if lowest is None else lowest - 1.0
        lower, upper = (end[0, rows, component] for end in (sample.lower, sample.upper))
        entry = np.full(len(lower), origin)
        if sample.entry is not None:
            entry = np.maximum(sample.entry[0, rows, component], origin)
            entry = entry if lowest is None else np.floor(entry)
        weights = sample.counts[0, rows]
        return cls(np.maximum(lower, entry), upper, entry, weights, origin, lowest is not None)

    @lazy
    def key(self) -> str:
        """A fingerprint, whatever the order of the rows."""
        table = np.stack([self.lower, self.upper, self.entry, self.weights])
        return hashlib.sha256(table[:, np.lexsort(table)].tobytes()).hexdigest()[:12]

    @lazy
    def censored(self) -> Array:
        return self.upper == np.inf

    @lazy
    def bracketed(self) -> bool:
        return bool(((self.lower < self.upper) & ~self.censored).any())

    @lazy
    def times(self) -> Array:
        """The last time that is known of each row."""
        return np.where(self.censored, self.lower, self.upper)

    @lazy
    def whole_curve(self) -> SurvivalCurve:
        entry = np.where(self.entry > self.origin, self.entry, -np.inf)  # at risk of failing at 0
        return survival_curve(self.lower, self.upper, entry, self.weights)

    @lazy
    def start(self) -> float:
        """The curve is that of those who survive this time.

        It is the earliest entry, unless someone fails while the risk set is yet to reach √n. That
        one failure would move all the rest of the curve by more than its standard error, and can
        take it to 0 (Lai and Ying 1991).
        """
        curve = self.whole_curve
        peak = curve.survivors.max(initial=0)
        growing = np.maximum.accumulate(curve.survivors) < peak
        thin = curve.right[growing & (curve.survivors < min(np.sqrt(self.weights.sum()), peak / 4))]
        if not len(thin):
            return float(self.entry.min())
        return float(max(thin[-1], self.entry[self.times > thin[-1]].min()))

    @lazy
    def curve(self) -> SurvivalCurve:
        late = self.start > self.entry.min()
        return self.whole_curve.beyond(self.start) if late else self.whole_curve

    @lazy
    def end(self) -> float:
        """Where the axis ends."""
        return self.start + reach(np.maximum(self.times - self.start, 0), self.weights)

    @property
    def window(self) -> tuple[float, float]:
        """From the start, unless most of the axis would then lie before the first row."""
        first = max(self.lower.min(), self.start)
        length = self.end - first
        low = self.start if first - self.start <= 2 * length or not length else first - length / 2
        if self.discrete:
            return np.floor(low) + 0.5, self.end + 1.5
        return low, self.end + (0.04 * (self.end - low) or 1.0)

    def edges(self, count: int) -> Array:
        """About `count` equal bins, moved so as to split no cell. Counts' lie between integers."""
        curve = self.curve
        low = min(curve.left[0], self.end)
        if self.discrete:
            low -= curve.left[0] == curve.right[0]
            width = max(np.ceil((self.end - low) / count), 1)
            edges = np.arange(low, self.end + width, width)
            edges = np.minimum(edges, self.times.max()) if curve.levels[-1] else edges
        else:
            if curve.events.sum() < _FEW_EVENTS or low == self.end:
                low = max(self.start, low - (self.end - low or np.inf))
            near = low - self.start < (self.end - low) / count / 2
            edges = np.linspace(self.start if near else low, self.end, count + 1)
        cell = np.searchsorted(curve.right, edges)
        left, right = (np.r_[end, np.inf][cell] for end in (curve.left, curve.right))
        nearer = np.where(edges - left < right - edges, left, right)
        return np.unique(np.where(edges > left, nearer, edges))

    def binned(self, edges: Array, amounts: Array) -> Array:
        """The totals of the cells' amounts in (edge, next edge]; the first bin is closed."""
        passed = np.r_[0, np.searchsorted(self.curve.right, edges[1:], "right")]
        return np.diff(np.r_[0, np.cumsum(amounts)][passed])

    def time_at_risk(self, edges: Array) -> Array:
        """In each bin. One who fails within a cell is taken to be at risk for half of it."""
        curve = self.whole_curve
        middle = (curve.left + curve.right + self.discrete * (curve.left < curve.right)) / 2
        times = np.r_[self.entry, self.lower[self.censored], middle]
        changes = np.r_[self.weights, -self.weights[self.censored], -curve.events]
        return np.diff([changes @ np.maximum(edge - times, 0) for edge in edges])
