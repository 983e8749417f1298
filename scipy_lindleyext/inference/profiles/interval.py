"""An interval from the likelihood: its cutoff, the search that suits it, and what to say of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from ...estimation.problem import Problem
from ...estimation.search.barrier import movers
from ...numerics.arrays import Array
from ..delta_method import Fit, covariance_of, delta_error, estimates_of
from ..quantity import Quantity
from .end_search import Range
from .modified_root import Irregular, modified_ends, stopped_by_failures
from .profile_range import profile_range, range_by_slices
from .slices import Slices
from .surface import Surface

_FEW_FAILURES = 25  # for each parameter; see "Bounds from few failures" in docs/accuracy.md

_DOUBTS = {
    "unsettled": "The search did not settle at {}, so the true interval may be wider.",
    "cut_short": (
        "At {}, a parameter left the floating-point range, so the true interval may be wider."
    ),
    "stepped": (
        "At {}, the quantity moves in steps. The accepted parameters were only sampled, so the "
        "true interval may be a step wider."
    ),
    "flattened": (
        "At {}, a regressed parameter left the floating-point range in some rows, so the true "
        "interval may be narrower. On a ridge, fit the limit law or hold a runaway with fixed=."
    ),
}
_RAGGED = (
    "A threshold may lie on a recorded time, where the search over several fits can stall, so the "
    "true interval may be wider. Hold the threshold with fixed=."
)
_SPIKED = (
    "The accepted parameters run into the spike where the likelihood is unbounded, so a profile "
    "interval has no true ends, and the one given may be too short. Fix the parameter that causes "
    "the spike, or give the times' rounding as resolution=."
)


class Interval(NamedTuple):
    ends: Array  # a line of components for each side that was asked for
    notes: Sequence[str] = ()
    doubt: str | None = None  # why it may be wrong, which deserves a warning


def tail_probabilities(level: float, sides: Sequence[int]) -> Array:
    """The probability below each end. Of the `sides`, 0 is the lower and 1 the upper."""
    beyond = (1 - level) / len(sides)
    return np.where(sides, 1 - beyond, beyond)


def extreme_outcome(problem: Problem) -> str | None:
    """In words, what was seen if nothing could lie beyond it, so that it bounds one side only."""
    sample, blueprint = problem.sample, problem.blueprint
    if not sample.failures:
        return "No failure was seen"
    if blueprint.lowest is None:
        return None
    least, greatest = blueprint.lowest, np.inf
    if blueprint.dimension == 1:
        typical = {k: float(problem.fixed.get(k, v)) for k, v in blueprint.typical().items()}
        least, greatest = blueprint.at(typical).support
    counts = sample.on_integers(blueprint.lowest)
    least = least if sample.entry is None else np.maximum(least, np.floor(sample.entry) + 1)
    if (counts.upper <= least).all():
        return "Every count has its least value"
    if (np.where(counts.exact, counts.lower, counts.lower + 1) == greatest).all():
        return "Every count has its greatest value"
    return None


def _place(quantity: Quantity, end: int) -> str:
    return f"the {('lower', 'upper')[end % 2]} end of {quantity.label(end // 2)}"


def _surfaces(quantity: Quantity, fits: Sequence[Fit]) -> list[Surface]:
    """The order of a mixture's parts matters only to a quantity that reads the parameters."""
    has_parts = any(model.blueprint.parts for model in quantity.models)
    in_order = has_parts and quantity.reads_parameters(estimates_of(fits))
    return [Surface(fit._problem, fit.params, fit.boundary, in_order) for fit in fits]


def _design_effects(quantity: Quantity, fits: Sequence[Fit]) -> Array:
    """Each component's sandwich variance over its variance under the model."""
    if not any(fit._problem.robust and fit._problem.model.free for fit in fits):
        return np.ones(quantity.size)
    by_model = [fit._model_based for fit in fits]
    robust, plain = delta_error(quantity, fits), delta_error(quantity, by_model)
    if not np.isfinite(robust + plain).all():
        raise ValueError(
            "The profile interval of a robust fit is scaled by the sandwich variance, and there "
            "is none, as on a boundary. Use method='bootstrap'."
        )
    if plain.all():
        return (robust / plain) ** 2
    # A component with no slope gets the greatest effect that any quantity can have.
    sandwich, usual = (covariance_of(own, quantity.models) for own in (fits, by_model))
    greatest = linalg.eigvals(sandwich, usual).real.max()
    return np.where(plain > 0, (robust / plain) ** 2, greatest)


def _by_slices(quantity: Quantity, surface: Surface, depths: Array, wanted: Array) -> Range | None:
    """None if the region is smooth. Each depth cuts slices of its own."""
    if not (deepest := Slices.where_needed(surface, depths.max())):
        return None
    found = Range.sure(np.empty(len(wanted)))
    for depth in np.unique(depths):
        own = depths[wanted // 2] == depth
        slices = deepest if depth == depths.max() else Slices.where_needed(surface, depth)
        if slices:
            part = range_by_slices(quantity, slices, wanted[own])
        else:
            part = profile_range(quantity, [surface], depths, wanted[own])
        for whole, field in zip(found, part):
            whole[own] = field
    return found


def _doubts(quantity: Quantity, found: Range, wanted: Array) -> list[str]:
    doubts = []
    for field, text in _DOUBTS.items():
        if len(ends := wanted[getattr(found, field)]):
            more = f" and {len(ends) - 2} more" * (len(ends) > 2)
            doubts.append(text.format(" and ".join(_place(quantity, e) for e in ends[:2]) + more))
    return doubts


def _wider_families(surfaces: Sequence[Surface], depth: float) -> list[str]:
    return [
        f"The accepted laws reach the {limit.law} law, where {surface.problem.blueprint.name} "
        f"ends. scipy_lindleyext.{limit.wider} goes on past it, and may give a wider interval."
        for surface in surfaces
        if surface.size
        for limit, fit in surface.limits
        if limit.wider and fit.least < surface.least + depth
    ]


def _why_not_modified(fit: Fit) -> str | None:
    model = fit._problem.model
    blueprint = model.blueprint
    if blueprint.dimension > 1 or blueprint.discrete:
        return f"a continuous univariate family, and {blueprint.name} is not one"
    if blueprint.has_ends and (moving := movers(model, fit._problem.sample)).any():
        return f"a support that does not move, and {model.free[moving.argmax()]} moves it"
    if fit.status != "converged":
        return f"an interior optimum, and the status of this fit is {fit.status!r}"
    return None


def _few_failures(fits: Sequence[Fit]) -> list[str]:
    """The note that names the modified root, where that is both needed and offered."""
    if any(fit._problem.robust or _why_not_modified(fit) for fit in fits):
        return []
    for fit in fits:
        count, free = fit._problem.sample.failures, len(fit._problem.model.free)
        if count < _FEW_FAILURES * free:
            return [
                f"With {count:g} failure{'s' * (count != 1)} for {free} parameter"
                f"{'s' * (free > 1)}, a bound may be optimistic. method='modified' allows for that."
            ]
    return []


def by_profile(
    quantity: Quantity, fits: Sequence[Fit], level: float, sides: Sequence[int]
) -> Interval:
    """The range of the quantity over the parameters that the likelihood-ratio test accepts."""
    for fit in fits:
        fit._require_likelihood("A profile interval")
    quantity.checked(estimates_of(fits), "the estimate")
    surfaces = _surfaces(quantity, fits)
    extremes = [(s, seen) for s in surfaces if s.size and (seen := extreme_outcome(s.problem))]
    if extremes:
        # The likelihood is then the probability of that outcome, and that is the test itself.
        depth, seen = -np.log1p(-level) - sum(s.least for s, _ in extremes), extremes[0][1]
        notes = [
            f"{seen}, so the interval holds the values under which that has a probability of at "
            f"least {1 - level:.6g}."
        ]
        if depth <= 0:
            raise ValueError(
                f"{seen}. With the fixed values, that has a probability below {1 - level:.6g} "
                "whatever is free, so the interval is empty. Fix other values."
            )
    else:
        tails, notes = tail_probabilities(level, sides), _few_failures(fits)
        sides, depth = (tails > 0.5).astype(int).tolist(), special.ndtri(tails[0]) ** 2 / 2
    depths = depth * _design_effects(quantity, fits)
    wanted, deepest = (2 * np.arange(quantity.size)[:, None] + sides).ravel(), depths.max()
    sliced = _by_slices(quantity, surfaces[0], depths, wanted) if len(fits) == 1 else None
    found = sliced or profile_range(quantity, surfaces, depths, wanted)
    doubts = _doubts(quantity, found, wanted)
    if found.unsettled.any() and any(model.blueprint.parts for model in quantity.models):
        doubts.append("The region is cut where a part collapses, or the two change places.")
    if any(fit.status == "unsettled" for fit in fits):
        doubts.append("The fit itself did not settle, so the interval may be misplaced.")
    if not sliced and any(surface.meets_spike(deepest) for surface in surfaces):
        doubts = [_SPIKED]
    if len(fits) > 1 and any(Slices.where_needed(surface, deepest) for surface in surfaces):
        doubts = [_RAGGED]
    # A parameter's interval is sure to end there, and has no notes when `conf_int` asks for it.
    if wider := _wider_families(surfaces, deepest):
        (doubts if quantity.reads_parameters(estimates_of(fits)) else notes).extend(wider)
    return Interval(found.ends.reshape(quantity.size, -1).T, notes, " ".join(doubts))


def _readings_of_censoring(problem: Problem) -> list[str]:
    """r* depends on why the survivors were stopped, which the rows can only suggest."""
    sample = problem.sample
    running, tied = sample.upper[0, :, 0] == np.inf, stopped_by_failures(sample)[0]
    notes = []
    if tied.any():
        notes.append(
            "Censoring at the time of a failure is read as set by that failure. If it was set in "
            "advance, add a trifle to those censoring times."
        )
    if (running & ~tied).any() and (sample.exact.any() or sample.resolution is not None):
        notes.append(
            "Censoring at a time with no failure is read as set in advance. If a failure stopped "
            "the test, give the survivors that failure's time."
        )
    return notes


def by_modified_root(
    quantity: Quantity, fits: Sequence[Fit], level: float, sides: Sequence[int]
) -> Interval:
    """The values at which r* lies between the normal quantiles."""
    for fit in fits:
        fit._require_likelihood("The modified root")
        fit._require_independent("The modified root", "Use method='profile' or 'bootstrap'.")
        if need := _why_not_modified(fit):
            raise ValueError(f"The modified root needs {need}. Use method='profile'.")
    value = quantity.checked(estimates_of(fits), "the estimate")
    if not quantity.subspace.size:
        return Interval(np.tile(value, (len(sides), 1)))
    components = np.tile(np.arange(quantity.size), len(sides))
    targets = np.repeat(special.ndtri(tail_probabilities(level, sides)), quantity.size)
    try:
        ends = modified_ends(quantity, _surfaces(quantity, fits), components, targets)
    except Irregular as error:
        end = 2 * components[error.place] + sides[error.place // quantity.size]
        raise ValueError(
            f"The modified root fails at {_place(quantity, end)}, where {error}. Use "
            "method='profile'."
        ) from None
    notes = dict.fromkeys(note for fit in fits for note in _readings_of_censoring(fit._problem))
    return Interval(ends.reshape(len(sides), -1), list(notes))


LIKELIHOOD_METHODS = {"profile": by_profile, "modified": by_modified_root}
