"""How many of the survivors will fail within a further time, by a posterior."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from ...data.junctions import Junctions
from ...data.validation import as_numbers, reject
from ...estimation.problem import Problem
from ...laws.blueprint import Blueprint
from ...laws.tabulated import TabulatedCounts
from ...numerics.arrays import BLOCK, Array, quiet
from ...numerics.binomials import MOST_TERMS, reach, sum_of_binomials
from ..results.residuals import log_beyond
from .predictive import members

_WORK = 5e7  # evaluations that a forecast may take: a few seconds
_FEWEST_DRAWS = 200  # stratified, they place a 5% point within 0.05 standard deviations
_PILOT_ROWS = 200  # enough to put the draws in order of the failures that they expect
_MOST_UNITS = 10**7  # the forecast is a table with a probability for each count


def read_horizon(problem: Problem, horizon: ArrayLike) -> Array:
    """One number, or one for each right-censored row of the sample."""
    running = problem.sample.upper[0, :, 0] == np.inf
    if not running.any():
        raise ValueError(
            "The data have no survivor: no row is right-censored, so none is left to fail. For a "
            "new unit, use predictive()."
        )
    values, wanted = (
        as_numbers(horizon, "horizon", open_ends=True),
        problem.rows.scattered(running, False),
    )
    if values.shape not in ((), wanted.shape, (running.sum(),)):
        raise ValueError(
            f"horizon must be a number, or hold one for each of the {len(wanted)} rows or of the "
            f"{running.sum()} survivors; its shape is {values.shape}."
        )
    read = wanted if values.shape == wanted.shape else True
    advice = "It is a further time in service, and 0 for a unit that has left it."
    reject(np.atleast_1d((values < 0) & read), "horizon", "negative value{}", advice)
    reject(np.atleast_1d(~np.isfinite(values) & read), "horizon", "missing or infinite value{}")
    return values[wanted] if values.shape == wanted.shape else values.copy()


def warn_of_continued_rows(problem: Problem, horizon: Array) -> None:
    """A row that is censored when another enters may be the same unit, and so no survivor."""
    sample = problem.sample
    if sample.entry is None:
        return
    cuts, weights, serving = Junctions.of(sample), sample.counts[0], np.zeros(sample.rows, bool)
    serving[sample.upper[0, :, 0] == np.inf] = horizon > 0
    # A row with no horizon accounts for one of those that enter at its end.
    fresh = cuts.weight_entering(weights) - cuts.weight_leaving(weights * ~serving)
    if (count := np.minimum(fresh, cuts.weight_leaving(weights * serving)).clip(0).sum()) >= 1:
        warnings.warn(
            f"{count:.0f} of the survivors are censored exactly when other rows enter. If those "
            "continue them, they are no survivors, and the forecast is too high. Give a horizon "
            "of 0 to all but each unit's last row: with a pandas frame in order of time, pass "
            "horizon * ~frame.duplicated('id', keep='last').",
            stacklevel=3,
        )


def _fleet(problem: Problem, horizon: Array) -> tuple[Array, Array, Array]:
    """A row of the sample for each distinct survivor, its horizon, and how many are like it."""
    sample = problem.sample
    rows = np.flatnonzero(sample.upper[0, :, 0] == np.inf)
    weights, horizon = sample.counts[0, rows], np.broadcast_to(horizon, len(rows))
    if (weights % 1).any():
        raise ValueError("A forecast counts units, so it needs whole-number weights.")
    if weights.sum() > _MOST_UNITS:
        raise ValueError(
            f"A forecast takes at most {_MOST_UNITS:,} survivors, not {weights.sum():,.0f}."
        )
    columns = [sample.lower[0, rows], horizon, *(d[0, rows] for d in sample.designs.values())]
    _, first, group = np.unique(
        np.column_stack(columns), return_index=True, return_inverse=True, axis=0
    )
    return rows[first], horizon[first], np.bincount(group.ravel(), weights)


def _strata(expected: Array, count: int) -> tuple[Array, Array]:
    """The middle draw of each of about `count` strata of `expected`, and the strata's shares.

    They are narrowest in the tails, down to single draws, since bounds are read from there.
    """
    edges = np.unique(np.round(len(expected) * np.sin(np.linspace(0, np.pi / 2, count + 1)) ** 2))
    middles = ((edges[:-1] + edges[1:]) // 2).astype(int)
    return np.argsort(expected)[middles], np.diff(edges) / len(expected)


@quiet
def forecast_blueprint(problem: Problem, draws: Array, horizon: Array) -> Blueprint:
    """Given a draw, the survivors fail independently. This averages the law of their sum."""
    rows, horizon, units = _fleet(problem, horizon)
    member = members(problem, draws, {k: d[0] for k, d in problem.sample.designs.items()})
    ages, total = problem.sample.lower[0, rows, 0], int(units.sum())

    def chances(groups: Array | slice, chosen: Array) -> Array:
        law = member(rows[groups], chosen[:, None])
        age, then = ages[groups], ages[groups] + horizon[groups]
        return np.clip(-np.expm1(log_beyond(law, then) - log_beyond(law, age)), 0, 1)

    def batches(count: int, cost: float) -> list[Array]:
        return np.array_split(np.arange(count), min(count, 1 + int(count * cost / (4 * BLOCK))))

    # For each draw: the chances, some 40 frequencies for each binomial, and a table.
    cost = (
        len(rows)
        + min(len(rows), MOST_TERMS) * min(total, 40)
        + min(total, 2 * int(reach(total / 4)))
    )
    chosen, shares = np.arange(len(draws)), np.full(len(draws), 1 / len(draws))
    if (affordable := max(int(_WORK / cost), _FEWEST_DRAWS)) < len(draws):
        # Spread evenly over the units that can fail, so that a large group is met more often.
        exposure = np.cumsum(units * (horizon > 0))
        pilot = np.searchsorted(
            exposure, (np.arange(_PILOT_ROWS) + 0.5) / _PILOT_ROWS * exposure[-1]
        )
        expected = [chances(pilot, part).sum(axis=1) for part in batches(len(draws), _PILOT_ROWS)]
        chosen, shares = _strata(np.concatenate(expected), affordable)
    table = np.zeros(total + 1)
    for part in batches(len(chosen), cost):
        counts, pmf = sum_of_binomials(chances(slice(None), chosen[part]), units)
        np.add.at(table, counts, pmf * shares[part, None])
    law = TabulatedCounts(table / table.sum())
    return Blueprint(f"forecast_{problem.blueprint.name}", (), lambda: law, lowest=0)
