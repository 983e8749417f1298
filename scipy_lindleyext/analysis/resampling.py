"""Resamples that keep a study's design.

Each row keeps all that it shows of how it was observed, and gets new lifetimes from its fitted law.
What it does not show, such as when a subject that failed would have been censored, is drawn from
what the other rows show, without regard to the new lifetimes.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..estimation.problem import Problem
from ..inference.results.residuals import log_all_beyond, margins
from ..laws.discrete import DiscreteLaw
from ..laws.joint.base import AnyLaw, Joint
from ..laws.law import Law
from ..laws.points import ExplicitPoint
from ..numerics.arrays import Array
from ..numerics.roots import first_integer
from .inspections import inspected_alike

_CERTAIN = 50.0  # a step of cumulative hazard that no exponential draw outlasts
_ON_GRID = 1e-3  # of a step; times off a grid would rarely all come so close to one
_BATCH = 50_000  # draws at a time, in rejection sampling
_MOST_TRIES = 1e6  # for one resample, which then takes about a second


class Grid(NamedTuple):
    """The times to which lifetimes were rounded, though they were fitted as exact."""

    point: float
    step: float

    def rounded(self, lifetimes: Array, entry: Array | None) -> Array:
        """The nearest point that is later than the entry, and than 0."""
        first = np.floor(((0 if entry is None else entry) - self.point) / self.step + 1e-6) + 1
        steps = np.maximum(np.round((lifetimes - self.point) / self.step), first)
        return self.point + self.step * steps


def has_repeats(problem: Problem) -> bool:
    """Whether a component of a continuous law was observed twice at the same value."""
    seen = np.sort(np.where(problem.sample.exact[0], problem.sample.lower[0], np.nan), axis=0)
    return not problem.model.blueprint.discrete and bool(np.any(np.diff(seen, axis=0) == 0))


def apparent_grid(problem: Problem) -> Grid | None:
    """The grid on which repeated univariate lifetimes lie, if there is one."""
    values = np.unique(problem.sample.lower[problem.sample.exact])
    if problem.model.blueprint.dimension > 1 or len(values) < 2 or not has_repeats(problem):
        return None
    for parts in range(1, 101):
        steps = (values - values[0]) / np.diff(values).min() * parts
        if np.abs(steps - np.round(steps)).max() < _ON_GRID:
            return Grid(float(values[0]), float(np.ptp(values) / np.round(steps[-1])))
    return None


def _by_rejection(
    problem: Problem, params: Mapping[str, float], count: int, rng: np.random.Generator
) -> Array:
    """Joint draws, each repeated until all its components have outlived their entries."""
    sample = problem.sample
    assert sample.entry is not None
    log_chances = log_all_beyond(problem.law_of_rows(params), sample.entry)
    if not np.exp(-log_chances).sum() < _MOST_TRIES:
        raise ValueError(
            f"The fit gives a row the chance {np.exp(log_chances.min()):.2g} of surviving to its "
            "entry, which is too small for drawing such rows. Check the fit by its residuals."
        )
    lifetimes = np.empty((count * sample.rows, sample.dimension))
    pending = np.arange(len(lifetimes))
    while len(pending):
        rows = sample.take(pending[None] % sample.rows)
        law = replace(problem, sample=rows).law_of_rows(params)
        wanted = np.exp(-log_chances[0, pending % sample.rows]).mean()
        tries = int(np.clip(2 * wanted, 1, max(_BATCH // len(pending), 1)))
        draws = Sample.drawn(law, rng, (tries, len(pending))).lower
        entered = (draws > rows.entry).all(axis=2)
        lifetimes[pending] = draws[entered.argmax(axis=0), np.arange(len(pending))]
        pending = pending[~entered.any(axis=0)]
    return lifetimes.reshape(count, sample.rows, -1)


def _lifetimes(
    problem: Problem, params: Mapping[str, float], count: int, rng: np.random.Generator
) -> Array:
    law, entry = problem.law_of_rows(params), problem.sample.entry
    shape = (count, problem.sample.rows)
    if entry is None:
        return Sample.drawn(law, rng, shape).lower
    if isinstance(law, Joint):
        return _by_rejection(problem, params, count, rng)
    log_sf = log_all_beyond(law, entry) - rng.standard_exponential(shape)
    if isinstance(law, DiscreteLaw):
        first = np.broadcast_to(np.maximum(np.floor(entry[..., 0]) + 1, law.lowest), shape)
        # In logarithms, since the chance of reaching the entry may underflow.
        found = first_integer(lambda k: law.level(k).log_sf <= log_sf, first, law.lowest)
        return np.maximum(found, first)[..., None]
    draws = law.quantile(ExplicitPoint(log_sf=log_sf)).value[..., None]
    return np.maximum(draws, np.nextafter(entry, np.inf))


def _ends_of_follow_up(
    exits: Array, censored: Array, entry: Array, count: int, rng: np.random.Generator
) -> Array:
    """A censored row keeps its time. An event draws a later one from the reversed Kaplan–Meier.

    This is the conditional bootstrap of Davison and Hinkley (1997).
    """
    followed = exits > entry
    times, leaving = np.unique(exits[censored & followed], return_counts=True)
    entered = np.searchsorted(np.sort(entry[followed]), times)
    staying = entered - np.searchsorted(np.sort(exits[followed]), times, "right")
    hazard = np.cumsum(np.minimum(np.log1p(leaving / staying), _CERTAIN))
    spent = np.r_[0, hazard][np.searchsorted(times, exits)]
    drawn = np.searchsorted(hazard, spent + rng.standard_exponential((count, len(exits))), "right")
    return np.where(censored, exits, np.r_[times, np.inf][drawn])


def _exits(sample: Sample) -> tuple[Array, Array]:
    """When each lifetime was last followed, and whether it was censored then."""
    censored = sample.upper[0] == np.inf
    return np.where(censored, sample.lower[0], sample.upper[0]), censored


def sharing_rows(sample: Sample) -> Array:
    """The rows whose components are taken to have been censored together.

    They are all that could have been, unless more rows contradict it than show equal times.
    """
    exits, censored = _exits(sample)
    could = (~censored | (exits == exits.max(axis=1, keepdims=True))).all(axis=1)
    shown = could & (censored.sum(axis=1) > 1)
    return could & (sample.dimension > 1) & (shown.sum() >= (~could).sum())


def _censoring_times(sample: Sample, count: int, rng: np.random.Generator) -> Array:
    (exits, censored), shared = _exits(sample), sharing_rows(sample)
    entry = np.full(exits.shape, -np.inf) if sample.entry is None else sample.entry[0]
    columns = zip(exits.T, censored.T, entry.T)
    limits = np.stack([_ends_of_follow_up(*column, count, rng) for column in columns], axis=-1)
    if shared.any():
        exits, censored, entry = (part[shared].max(axis=1) for part in (exits, censored, entry))
        limits[:, shared] = _ends_of_follow_up(exits, censored, entry, count, rng)[..., None]
    return limits


def may_never_fail(law: AnyLaw, dimension: int) -> bool:
    parts = (part for part in margins(law, dimension) if isinstance(part, Law))
    return any(np.any(part.final_level.log_sf > -np.inf) for part in parts)


def is_inspected(sample: Sample) -> bool:
    return sample.resolution is None and bool(sample.bracketed.any())


def resamples(
    problem: Problem,
    params: Mapping[str, float],
    grid: Grid | None,
    count: int,
    rng: np.random.Generator,
) -> Sample:
    """`count` data sets like the problem's, which has no weights, from the law at `params`."""
    sample, law = problem.sample, problem.law_of_rows(params)
    lifetimes = _lifetimes(problem, params, count, rng)
    times = lifetimes if grid is None else grid.rounded(lifetimes, sample.entry)
    exits = _exits(sample)[0]
    # If some never fail, the study still ends.
    limits = exits.max() if may_never_fail(law, sample.dimension) else np.array(np.inf)
    if (sample.upper == np.inf).any() and not is_inspected(sample):
        limits = np.minimum(limits, _censoring_times(sample, count, rng))
    lower = upper = times
    if (step := sample.resolution) is not None:
        upper = exits + step * np.ceil((times - exits) / step)
        lower, upper = np.where(upper > step, upper - step, -np.inf), np.minimum(upper, limits)
    lower, upper = np.where(times > limits, limits, lower), np.where(times > limits, np.inf, upper)
    if is_inspected(sample):
        start, end, watched = inspected_alike(lifetimes, law, sample, rng)
        lower, upper = np.where(watched, lower, start), np.where(watched, upper, end)
    if sample.entry is not None:
        lower = np.maximum(lower, sample.entry)
    return replace(sample.repeated(count), lower=lower, upper=upper)
