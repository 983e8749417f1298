"""Whether a family can have produced the rows, and whether they can tell anything."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..laws.blueprint import HALF_LINE, Blueprint
from ..laws.law import limit_at_origin
from ..laws.points import Argument
from ..numerics.arrays import Real
from .reader import Rows
from .sample import Sample


def _typical_law(blueprint: Blueprint, fixed: Mapping[str, Real]) -> Any:
    return blueprint.at({k: float(fixed.get(k, v)) for k, v in blueprint.typical().items()})


def _margins(
    blueprint: Blueprint, fixed: Mapping[str, Real]
) -> list[tuple[Blueprint, Mapping[str, Real]]]:
    """The family whose bounds hold for each component, with its fixed values."""
    if blueprint.dimension == len(blueprint.sources) > 1:
        return [
            (margin, {old: fixed[new] for old, new in names.items() if new in fixed})
            for margin, names in blueprint.sources
        ]
    return [(blueprint, fixed)] * blueprint.dimension


def _check_bounds(rows: Rows, blueprint: Blueprint, fixed: Mapping[str, Real], column: int) -> None:
    sample, (low, high) = rows.sample, blueprint.bounds
    lower, upper, exact = sample.lower[0], sample.upper[0], sample.exact[0]
    # The upper end is a possible value where the density neither vanishes nor explodes there.
    reached = blueprint.discrete or (
        blueprint.dimension == 1
        and high < np.inf
        and np.isfinite(_typical_law(blueprint, fixed).log_pdf(Argument(high)))
    )
    above = np.where(exact & reached, lower > high, lower >= high)
    below = (upper <= low) & (low > 0) & (not blueprint.discrete)
    first = low if blueprint.lowest is None else blueprint.lowest
    ends = f"{'(['[blueprint.discrete]}{first:g}, {high:g}{')]'[bool(reached)]}"
    outside = (above | below) & (np.arange(sample.dimension) == column)
    rows.reject(outside, "data", f"value{{}} outside the support of {blueprint.name}, {ends}")


def _check_zeros(rows: Rows, blueprint: Blueprint, fixed: Mapping[str, Real]) -> None:
    zeros = rows.sample.upper[0] == 0
    if zeros.any():
        law = _typical_law(blueprint, fixed)
        margins = (
            [law] if blueprint.dimension == 1 else map(law.marginal, range(blueprint.dimension))
        )
        regular = np.isfinite([limit_at_origin(margin.log_pdf) for margin in margins])
        advice = (
            f"The density of {blueprint.name} there is 0 or infinite. If the values are rounded, "
            f"give their step, as in resolution={1 if blueprint.bounds[1] > 1 else 0.01}."
        )
        rows.reject(zeros & ~regular, "data", "zero{}", advice)


def check_support(rows: Rows, blueprint: Blueprint, fixed: Mapping[str, Real]) -> None:
    sample, name = rows.sample, blueprint.name
    lower, upper, exact = sample.lower[0], sample.upper[0], sample.exact[0]
    if sample.dimension != blueprint.dimension:
        wanted = "(n,)" if blueprint.dimension == 1 else f"(n, {blueprint.dimension})"
        found = (len(rows),) if sample.dimension == 1 else (len(rows), sample.dimension)
        raise ValueError(f"data for {name} must have shape {wanted}, not {found}.")
    lowest = blueprint.lowest or 0
    outside = upper < lowest if blueprint.discrete else (upper < 0) | (upper == 0) & ~exact
    rows.reject(
        outside, "data", f"value{{}} outside the support of {name}, which starts at {lowest}"
    )
    if blueprint.has_ends:
        for i, (own, values) in enumerate(_margins(blueprint, fixed)):
            if own.bounds != HALF_LINE:
                _check_bounds(rows, own, values, i)
    if blueprint.discrete:
        advice = f"{name} is discrete."
        rows.reject(exact & (lower != np.floor(lower)), "data", "non-integer value{}", advice)
        empty = ~exact & (np.floor(lower) == np.floor(upper))
        rows.reject(empty, "data", "interval{} with no whole number", advice)
    else:
        _check_zeros(rows, blueprint, fixed)
    if sample.entry is not None:
        late = exact & (sample.entry[0] == lower) & ((lower > 0) | blueprint.discrete)
        advice = "Entry at t means X > t. If the times are rounded, give their resolution=."
        rows.reject(late, "entry", "time{} equal to that of the event", advice)


def check_informative(sample: Sample, blueprint: Blueprint, free: int = 2) -> None:
    """Refuse data that any law long enough, or short enough, explains with certainty.

    Rows with no failure still bound a parameter, if it is the only `free` one.
    """
    if not sample.censored:
        return
    if free > 1 and not (sample.upper < np.inf).any():
        raise ValueError(
            f"data has no event at all: all its {sample.rows} rows are right-censored, so they "
            "bound nothing from above. With all parameters but one fixed, as in fixed={'c': 2}, "
            "fit gives a bound; posterior takes such data if every prior is given."
        )
    start = -1.0 if blueprint.lowest == 0 else 0.0
    if not (
        sample.exact | (sample.lower > (start if sample.entry is None else sample.entry))
    ).any():
        raise ValueError(
            f"data has no lower bound at all: all its {sample.rows} rows are left-censored, so "
            "they bound nothing from below."
        )
