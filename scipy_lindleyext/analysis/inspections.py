"""Inspections for a resample, of which a row shows only the two around its failure.

Those two are kept, and the others are filled in step by step, forwards and backwards, with the gaps
that other rows show at that time. A gap appears in the data only if a failure fell in it, so each
is weighted by the inverse of that chance. No step looks at the new lifetime except to stop, so the
record is coarsened at random (Heitjan and Rubin 1991), as the likelihood assumes.
"""

import math
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..inference.results.residuals import Exposure, counts_from
from ..laws.joint.base import AnyLaw
from ..numerics.arrays import Array

_SAME_TIME = 1e-9  # relative; a schedule's times may have been computed in two ways
_LEAST_CHANCE = 1e-9  # so that one weight cannot swallow the others in a cumulative sum
# A gap over which the cumulative hazard grows by less than this, both relatively and absolutely, is
# finer than the statistics can resolve. Taking it as exact bounds the number of steps.
_AS_GOOD_AS_EXACT = 0.01


class Spans(NamedTuple):
    """Stretches of time (start, end]. In a `watched` one, a failure is seen when it happens."""

    start: Array
    end: Array
    watched: Array

    def mirrored(self) -> "Spans":
        return Spans(-self.end, -self.start, self.watched)


class _Steps:
    """What follows an inspection, in one direction of time."""

    def __init__(self, spans: Spans, weights: Array) -> None:
        order, by_end = np.argsort(spans.start), np.argsort(spans.end)
        self.spans = Spans(*(part[order] for part in spans))
        self.cumulative = np.r_[0, np.cumsum(weights[order])]
        self.ends = spans.end[by_end]
        self.latest_start = np.r_[-np.inf, np.maximum.accumulate(spans.start[by_end])]
        times = np.r_[spans.start, spans.end]
        self.last = times[np.isfinite(times)].max(initial=-np.inf)
        if not np.isfinite(spans.end - spans.start).any():
            self.last = -np.inf  # no row shows two inspections, so each had just one
        self.stops = bool(np.any(spans.end == np.inf))

    def _next(self, now: Array, watched: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Borrow from the spans that began by `now`, and later than any that is over."""
        start, end, is_watched = self.spans
        reach = now + _SAME_TIME * np.abs(now)
        since = self.latest_start[np.searchsorted(self.ends, reach, "right")]
        first, after = (np.searchsorted(start, time, "right") for time in (since, reach))
        low, high = self.cumulative[first], self.cumulative[after]
        drawn = np.searchsorted(self.cumulative, low + rng.random(len(now)) * (high - low), "right")
        lender = np.minimum(drawn, after) - 1
        following = end[lender] + np.where(is_watched[lender], 0, now - start[lender])
        following = np.where(following < np.inf, np.minimum(following, self.last), np.inf)
        # Where no failure fell there is no span to borrow, and the gap runs to the next one.
        empty, coming = first == after, np.minimum(after, len(start) - 1)
        following = np.where(empty, np.where(after == coming, start[coming], self.last), following)
        seen = np.where(empty, watched | is_watched[coming] & (after == coming), is_watched[lender])
        over = reach >= self.last
        return np.where(over, np.inf, following), np.where(over, watched & (not self.stops), seen)

    def reaching(self, spans: Spans, target: Array, rng: np.random.Generator) -> Spans:
        """Step on from each span until it ends no earlier than its target."""
        start, end, watched = (part.copy() for part in spans)
        pending = np.flatnonzero(target > end)
        while len(pending):
            start[pending] = end[pending]
            end[pending], watched[pending] = self._next(end[pending], watched[pending], rng)
            pending = pending[target[pending] > end[pending]]
        return Spans(start, end, watched)


def _spans_of(law: AnyLaw, sample: Sample) -> Spans:
    """Each lifetime's own span. Exact times are gathered in about √n watched ones."""
    lowest, exposure = counts_from(law), Exposure.of(law, sample)
    before = np.nextafter(sample.lower, -np.inf) if lowest is None else sample.lower - 1
    start, end = np.where(sample.exact, before, sample.lower)[0], sample.upper[0].copy()
    narrow = exposure.width < _AS_GOOD_AS_EXACT * np.minimum(exposure.low, 1)
    watched = (sample.exact | narrow & sample.bracketed)[0]
    for i in np.flatnonzero(watched.any(axis=0)):
        rows = watched[:, i]
        levels = np.linspace(0, 1, math.isqrt(rows.sum()) + 1)[1:]
        edges = np.r_[start[rows, i].min(), np.quantile(end[rows, i], levels, method="higher")]
        place = np.searchsorted(edges, end[rows, i])
        start[rows, i], end[rows, i] = edges[place - 1], edges[place]
    return Spans(
        np.where(start <= (0 if lowest is None else lowest - 1), -np.inf, start), end, watched
    )


def inspected_alike(
    lifetimes: Array, law: AnyLaw, sample: Sample, rng: np.random.Generator
) -> Spans:
    """The span that holds each of the lifetimes, which were drawn from `law` for `sample`."""
    spans = _spans_of(law, sample)
    exposure = Exposure.of(law, Sample(spans.start[None], spans.end[None], entry=sample.entry))
    chances = np.exp(-exposure.low[0]) * -np.expm1(-exposure.width[0])
    components = []
    for i in range(sample.dimension):
        own, target = Spans(*(part[:, i] for part in spans)), lifetimes[..., i].ravel()
        weights = 1 / np.fmax(chances[:, i], _LEAST_CHANCE)
        found = Spans(*(np.tile(part, len(lifetimes)) for part in own))
        found = _Steps(own, weights).reaching(found, target, rng)
        earlier = np.nextafter(-target, np.inf)  # a span holds its end, but not its start
        found = _Steps(own.mirrored(), weights).reaching(found.mirrored(), earlier, rng)
        components.append(found.mirrored())
    return Spans(*(np.stack(parts, -1).reshape(lifetimes.shape) for parts in zip(*components)))
