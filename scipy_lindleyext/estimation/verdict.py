"""Saying in words what is unusual about a fit."""

import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..laws.points import Argument, from_probability
from ..numerics.arrays import Array, quiet
from .coordinates import Model
from .global_search import cost_of_retreat
from .methods import METHODS
from .point_estimates import Solution, solve, unmatched, uses_formula

_DEGENERATE = (
    "This happens when the events are too few or all equal, when they sit on a pole "
    "of the density, "
    "or when they lie far from 0 for their spread, in which case subtract a location."
)


class BoundaryWarning(UserWarning):
    """The optimum lies on an edge of the parameter space or at infinity, or is not unique.

    The returned parameters give a usable distribution, but those named have no standard error.

    Examples
    --------
    >>> import warnings
    >>> import scipy_lindleyext as lx
    >>> with warnings.catch_warnings(action="ignore", category=lx.BoundaryWarning):
    ...     result = lx.fit(lx.linear_failure_rate, lx.datasets.carbon_fibres().data)
    >>> result.boundary
    {'beta': 0.0}
    """


class Diagnosis(NamedTuple):
    boundary: dict[str, float]
    unidentified: tuple[str, ...]
    warning: str | None
    remarks: list[str]


def _unidentified(model: Model) -> tuple[str, ...]:
    """Parameters that some change of the others can undo exactly, for any data.

    At an ordinary point of the family, they load on a null direction of the log density's Jacobian.
    """
    blueprint = model.blueprint
    held = {name: value for name, value in model.fixed.items() if name in blueprint.names}
    plain, typical = Model(blueprint, fixed=held), blueprint.typical()
    law = blueprint.build(**(typical | held))
    if blueprint.dimension > 1:
        x = [Argument(column) for column in law.sample(np.random.default_rng(0), (200,))]
    else:
        x = [Argument(law.anchor.quantile(from_probability(np.linspace(0.02, 0.98, 49))).value)]

    def log_terms(points: Array) -> Array:
        moved = plain.law(points, np.zeros(len(points), int), {})
        if blueprint.dimension > 1:
            return moved.log_likelihood(x, (True,) * blueprint.dimension)
        return moved.log_pmf(np.arange(1.0, 30)) if blueprint.discrete else moved.log_pdf(x[0])

    point = plain.coordinates(np.array([typical[name] for name in plain.free]))
    steps = 1e-5 * np.eye(len(point))
    jacobian = np.nan_to_num(log_terms(point + steps) - log_terms(point - steps)) / 2e-5
    axes, sizes, _ = np.linalg.svd(jacobian, full_matrices=False)
    loads = np.linalg.norm(axes[:, sizes < 1e-8 * max(sizes[0], 1)], axis=1)
    return tuple(
        n for p, load in zip(plain.free, loads) if load > 1e-3 for n in model.names_under(p)
    )


def _describe_edges(model: Model, edges: Mapping[str, float], values: Mapping[str, float]) -> str:
    reached = {name for name, end in edges.items() if values[name] == end}
    moves = ", ".join(f"{k} {'=' if k in reached else '->'} {end:g}" for k, end in edges.items())
    if len(reached) == len(edges):
        text = f"The optimum lies on the boundary, at {moves}."
    else:
        text = f"There is no interior optimum: the fit keeps improving as {moves}."
    for limit in model.blueprint.limits:
        attainable = (k for k, end in limit.ends.items() if model.blueprint[k].domain.contains(end))
        if limit.ends.items() <= edges.items() and set(attainable) <= reached:
            text += f" The limit law is {limit.law}."
            break
    return (
        text + " The fitted distribution is usable, but these parameters have no standard errors."
    )


def _remarks(model: Model, sample: Sample, solution: Solution) -> list[str]:
    blueprint, remarks = model.blueprint, []
    if blueprint.dimension > 1 and not blueprint.discrete:
        ties = sample.tie_count
        if ties and not blueprint.ties:
            remarks.append(
                f"{ties} of the {sample.size:g} pairs are ties, to which {blueprint.name} gives "
                "probability 0. They were fitted as ordinary pairs; if they are not due to "
                "rounding, use a common-shock family."
            )
        elif blueprint.ties and not ties:
            remarks.append("The data have no ties, so they show no direct sign of a common shock.")
    if unmatched(model, solution.objective)[0]:
        remarks.append(
            "No parameters reproduce the sample moments. These come closest, and have no "
            "standard errors."
        )
    return remarks


def diagnose(model: Model, sample: Sample, solution: Solution) -> Diagnosis:
    """Judge the fit to a single data set. Raise `FitError` if it has no optimum."""
    name, title = model.blueprint.name, METHODS[model.method].title
    failure = f"No optimum of {name} by {title} was found: "
    if not np.isfinite(solution.objective[0]):
        reason = (
            "the family lacks the moments" if model.method == "mm" else "the data are impossible"
        )
        raise stats.FitError(f"{failure}{reason} at every parameter value tried.")
    if not solution.found[0]:
        raise stats.FitError(failure + f"the search did not settle. {_DEGENERATE}")
    remarks, escape = _remarks(model, sample, solution), solution.escape[0]
    if not escape.any():
        return Diagnosis({}, (), None, remarks)
    unidentified = tuple(name for name in _unidentified(model) if name in model.free)
    domains, values = model.domains, dict(zip(model.free, solution.estimates[0]))
    edges = {
        name: domains[name].upper if sign > 0 else domains[name].lower
        for name, sign in zip(model.free, escape)
        if sign and name not in unidentified
    }
    parts = [_describe_edges(model, edges, values)] if edges else []
    if model.beyond_walls(solution.point[0]).any() and not uses_formula(model):
        # Halving the log of a parameter costs as much again each time if there is no bound, and
        # twice as much if the bound is approached as 1/log. Then that cost is also what is left.
        point = solution.point[0]
        retreat = functools.partial(cost_of_retreat, model, sample, point)
        shortfall, infinite = retreat(0.5), any(np.abs(point[np.isfinite(point)]) > 600)
        steady = infinite and shortfall > 0.3 and abs(retreat(0.25) / shortfall - 2) < 0.15
        if steady or shortfall > min(0.2 * sample.size, 5):
            raise stats.FitError(
                f"{failure}the criterion keeps improving up to the end of the floating-point "
                f"range. {_DEGENERATE}"
            )
        if shortfall > 1e-4:
            parts.append(
                "The search stopped at the end of the floating-point range; the criterion may "
                f"improve by about {shortfall:.1g} beyond it."
            )
    if unidentified:
        parts.append(
            f"The parameters {', '.join(unidentified)} are unidentified: other values give exactly "
            "the same law, so they have no standard errors. Fix one of them."
        )
    boundary = edges | dict.fromkeys(unidentified, np.nan)
    return Diagnosis(boundary, unidentified, f"{name}: {' '.join(parts)}", remarks)


@quiet
def fit_and_judge(
    model: Model, sample: Sample, covariance: bool
) -> tuple[dict[str, float], Solution, Diagnosis]:
    """Fit a single data set; the dict holds the fixed values too."""
    solution = solve(model, sample, covariance=covariance)
    values = {**model.fixed, **dict(zip(model.free, solution.estimates[0]))}
    params = {
        k: int(values[k]) if d.integer else float(values[k]) for k, d in model.domains.items()
    }
    return params, solution, diagnose(model, sample, solution)
