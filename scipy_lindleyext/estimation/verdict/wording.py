"""Saying in words what is unusual about a fit."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from ...data.sample import Sample
from ...interop.families import AnyFamily
from ...laws.blueprint import REAL, Limit
from ...numerics.arrays import quiet
from ..coordinates import Model
from ..search import abrupt, barrier, limits, threshold
from ..search.descent import SETTLED
from ..search.separation import separations
from ..search.two_parts import RULE, TwoParts
from . import divergence
from .point_estimates import least_value, solve, unmatched
from .solution import Solution

Shown: TypeAlias = Callable[[float], float]

_MOST_LISTED = 8  # names in one sentence
_ROUNDING = 1e-10  # the relative error of a criterion far out along a ridge
_FORECAST_ERROR = 3  # the factor by which what is left to gain may be misjudged
_VAGUE = 4.0  # an error of a log or a logit, at which a Wald interval spans seven decades
_TANGLED = 3  # parameters lost at once, from which the relation tests have met higher ridges
_SCARCE = 3  # failures for each parameter, below which the same has happened to two parts
_STUCK = (
    "The search stopped where a threshold meets a recorded time. The likelihood is not smooth "
    "there, so this may not be the optimum, and there are no standard errors. Estimate the "
    "threshold from each group or margin alone, and hold it with fixed=."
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


class Verdict(NamedTuple):
    boundary: dict[str, float]
    unidentified: tuple[str, ...]
    limit: AnyFamily | None
    settled: bool
    warning: str | None
    remarks: list[str]


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + f" and {more} more" * (more > 0)


def _ends(model: Model, sample: Sample, solution: Solution) -> dict[str, float]:
    ends = {
        name: model.domains[name].upper if sign > 0 else model.domains[name].lower
        for name, sign in zip(model.free, solution.escape[0])
        if sign
    }
    name = model.blueprint.threshold
    if name and ends.get(name) == np.inf and threshold.has_free_threshold(model):
        estimate, first = (
            solution.estimates[0, model.free.index(name)],
            threshold.first_failure(sample),
        )
        in_corner = estimate < first[0] and estimate in sample.lower
        ends[name] = float(estimate if in_corner else first[0])
    return ends


def _limit_reached(
    model: Model,
    sample: Sample,
    solution: Solution,
    ends: Mapping[str, float],
    values: Mapping[str, float],
) -> tuple[Limit, AnyFamily | None, float] | None:
    """The declared limit that these ends lead to, its family if it has one, and its criterion.

    A family is fitted, and is the limit only if it does as well, or better where the search was
    cut short.
    """
    in_words = None
    for limit in model.blueprint.limits:
        attainable = (k for k, end in limit.ends.items() if model.blueprint[k].domain.contains(end))
        if not limit.ends.items() <= ends.items() or any(values[k] != ends[k] for k in attainable):
            continue
        family = limits.limit_family(limit)
        limiting = None if family is None else limits.model_of(family, model, sample)
        # A criterion of moments depends on the number of parameters, so it cannot be compared.
        if not limiting or model.traits.moments:
            if limit.certain and not in_words:
                in_words = limit, family if limiting else None, np.nan
            continue
        if (
            limit.certain
            and all(values[k] == end for k, end in ends.items())
            and not (model.fixed or model.regressions)
        ):
            return limit, family, solution.objective[0]  # the fit is itself of that family
        value = least_value(limiting, sample)[0]
        gain, slack = solution.objective[0] - value, SETTLED + _ROUNDING * abs(value)
        if -slack < gain < slack + _FORECAST_ERROR * solution.shortfall[0]:
            return limit, family, value
    return in_words


def _remarks(model: Model, sample: Sample, solution: Solution) -> list[str]:
    blueprint, remarks = model.blueprint, []
    if blueprint.dimension > 1 and not blueprint.discrete:
        ties = sample.tie_count
        if ties and not blueprint.ties:
            remarks.append(
                f"{ties} of the {sample.size:g} pairs are ties, to which {blueprint.name} gives "
                "probability 0. They were fitted as ordinary pairs. If they come from rounding, "
                "give its step as resolution=; if not, use a common-shock family."
            )
        elif blueprint.ties and not ties and not sample.bracketed.any():
            remarks.append("The data have no ties, so they show no direct sign of a common shock.")
    for name, *_ in separations(model, sample):
        if not solution.lost[0, model.slots[name].span].any():
            remarks.append(
                f"The covariates on {name} single out rows with no event, so the data do not bound "
                "that coefficient. It is finite only because the average subject's law would have "
                "to change with it. Do not rely on it or its error; merge that group with another."
            )
    runaway_part = blueprint.parts and not blueprint.discrete and solution.escape.any()
    narrower = np.inf if solution.narrower is None else solution.narrower[0]
    if narrower == -np.inf:
        remarks.append(
            "The likelihood grows without bound where the law narrows onto one observation. The "
            "estimate is the best local maximum."
        )
    elif narrower < solution.objective[0] - SETTLED:
        remarks.append(
            "The likelihood is higher where one part collapses on to a few observations, and may "
            "have no bound there. So laws on the way there fit better too, and the estimate is "
            f"only the best local maximum at which neither part {RULE}."
        )
    elif runaway_part and TwoParts(model, sample).narrowed(solution.point, np.zeros(1, int))[0]:
        remarks.append(
            "In this fit one part collapses on to a few recorded intervals. Its parameters then "
            "mean little, and every standard error is rough. Prefer one part."
        )
    if blueprint.parts and sample.failures < _SCARCE * len(model.free):
        remarks.append(
            "With so few failures for each parameter, a law of two parts has many maxima, and the "
            "search may have missed a higher ridge. Prefer one part, or fewer covariates."
        )
    if solution.cov is not None:
        errors = np.sqrt(np.diag(solution.cov[0]))
        vague = [k for k, e in zip(model.free, errors) if e > _VAGUE and model.domains[k] != REAL]
        if vague:
            better = "profile" if model.traits.likelihood else "bootstrap"
            remarks.append(
                f"The likelihood is too flat in {_listed(vague)} for standard errors to mean "
                f"much. Use conf_int(method={better!r})."
            )
    if TwoParts(model, sample).coincide(solution.point[0]):
        remarks.append(
            "The two parts coincide, so the data show no sign of a mixture, and the usual theory "
            "of standard errors does not hold. Fit one part alone."
        )
    if unmatched(model, solution.objective)[0]:
        remarks.append(
            "No parameters reproduce the sample moments. These come closest, and have no "
            "standard errors."
        )
    return remarks


def _cause_of_failure(model: Model, sample: Sample, solution: Solution, shown: Shown) -> str:
    value, name = solution.objective[0], model.blueprint.threshold
    if value == -np.inf and not threshold.has_free_threshold(model):
        return (
            "the likelihood grows without bound as an end of the support nears a failure, and has "
            f"no local maximum on the way. Hold {name or 'the parameter that moves it'} with "
            "fixed=, or if the times are rounded give their step as resolution=."
        )
    if value == -np.inf and name:
        first = shown(threshold.first_failure(sample)[0])
        how = "floc=" if model.domains[name] == REAL else f"fixed={{{name!r}: ...}}"
        return (
            f"the likelihood grows without bound as {name} nears the first failure, {first:g}, and "
            f"has no local maximum on the way. Hold {name} at a smaller value, with {how}."
        )
    if not np.isfinite(value):
        where = "every parameter value tried" if model.free else "the fixed values"
        if model.traits.moments:
            return f"the family lacks the moments at {where}."
        return f"the data are impossible at {where}."
    times = divergence.spike(model, sample, solution.point[0])
    if times is None:
        return "the estimates fall outside the parameter space."
    place = ", ".join(f"{shown(time):g}" for time in times)
    return (
        f"the likelihood grows without bound, as the law narrows onto the observation at {place}. "
        "The family is too flexible for so few distinct events: fix one parameter, or if the times "
        "are rounded give their step as resolution=."
    )


def _shortfall(model: Model, sample: Sample, solution: Solution) -> str | None:
    shortfall, saturated = solution.shortfall[0], model.saturated(solution.point[0])
    if not shortfall > SETTLED:
        return None
    names = _listed([name for name, spent in zip(model.free, saturated) if spent])
    where = f"with {names} at the end of the floating-point range" if names else "before it settled"
    if np.isinf(shortfall):
        times = sample.midpoints
        far = " The times lie far from 0 for their spread, so subtract a location."
        return (
            f"The search stopped {where}, while the criterion was improving steadily, so it may be "
            "much better further on." + far * bool(times.min() > 10 * np.ptp(times))
        )
    return f"The search stopped {where}; the criterion may improve by about {shortfall:.1g}."


def _judge(model: Model, sample: Sample, solution: Solution, shown: Shown) -> Verdict:
    name = model.blueprint.name
    if not solution.found[0]:
        cause = _cause_of_failure(model, sample, solution, shown)
        task = f"optimum of {name} by {model.traits.title}" if model.free else f"fit of {name}"
        raise stats.FitError(f"No {task}: {cause}")
    ends, values = _ends(model, sample, solution), dict(zip(model.free, solution.estimates[0]))
    unidentified = [name for name, lost in zip(model.free, solution.unidentified[0]) if lost]
    parts, family, shortfall = [], None, _shortfall(model, sample, solution)
    if not threshold.has_free_threshold(model) and barrier.stuck(model, sample, solution.point[0]):
        if solution.bread is not None:
            solution.bread[:] = np.nan
        return Verdict({}, (), None, False, f"{name}: {_STUCK}", _remarks(model, sample, solution))
    overflowing = divergence.overflowing(model, sample, solution.point[0])
    if overflowing and solution.bread is not None:
        solution.bread[:] = np.nan
        shortfall = (
            f"The search stopped with {_listed(overflowing)} at the end of the floating-point "
            "range in some rows. It may be better further on, so there are no standard errors."
        )
    if solution.bread is not None and not all(np.diag(solution.bread[0])[~solution.lost[0]] >= 0):
        solution.bread[:] = np.nan
        if not (ends or unidentified or shortfall or unmatched(model, solution.objective)[0]):
            shortfall = "The search stopped at a saddle or cliff, so there are no standard errors."
    if not shortfall and (cut := abrupt.beyond_doubles(model, sample, solution.objective[0])):
        # Covariates can move rows on to the bend at 1, and so overstate the gain.
        higher = "may be higher" if model.regressions else f"is higher by {cut[1]:.2g} or more"
        shortfall = (
            f"The search stopped at a local maximum. The log-likelihood {higher} where the law is "
            f"cut off at {shown(cut[0]):g}, but there a parameter leaves the floating-point range. "
            "To follow it, divide the times by that one."
        )
    if not (sample.upper < np.inf).any() and model.free:
        parts.append(
            "No failure was seen, so there is no estimate, only a bound: use lx.estimate, or "
            "conf_int(method='profile')."
        )
    elif ends:
        places = {
            k: shown(end) if k == model.blueprint.threshold else end for k, end in ends.items()
        }
        moves = _listed(
            [f"{k} {'=' if values[k] == ends[k] else '->'} {places[k]:g}" for k in ends]
        )
        if all(values[k] == end for k, end in ends.items()):
            parts.append(f"The optimum lies on the boundary, at {moves}.")
        elif np.isinf(solution.shortfall[0]):
            parts.append(f"The fit was still improving as {moves}.")
        else:
            parts.append(f"There is no interior optimum: the fit keeps improving as {moves}.")
        if (own := model.blueprint.threshold) in ends and values[own] == ends[own] != 0:
            parts.append(f"The likelihood has a corner where {own} meets that recorded time.")
        if not shortfall and any(k not in model.blueprint.names for k in ends):
            parts.append("Coefficients do this under separation, as when a group has no event.")
        if reached := _limit_reached(model, sample, solution, ends, values):
            limit, family, value = reached
            known = model.traits.likelihood and np.isfinite(value)
            parts.append(
                f"The limit law is {limit.law}"
                + f"; its log-likelihood is {-value:.5f}" * bool(known)
                + "."
            )
        parts += {
            f"scipy_lindleyext.{limit.wider} goes on past this boundary: fit that family."
            for limit in model.blueprint.limits
            if limit.wider and limit.ends.items() <= ends.items()
        }
        parts.append(
            "The fitted distribution is usable, but these parameters have no standard errors."
        )
    if solution.walled is not None and solution.walled.any():
        walled = [name for name, held in zip(model.free, solution.walled[0]) if held]
        ends |= {name: float(values[name]) for name in walled}
        parts.append(
            "The optimum lies on the boundary where the support just reaches some of the "
            f"failures, so there is no standard error for {_listed(walled)}."
        )
    if unidentified:
        plural = len(unidentified) > 1
        parts.append(
            f"The parameter{'s' * plural} {_listed(unidentified)} {'are' if plural else 'is'} "
            "unidentified: other values fit these data exactly as well, so there is no standard "
            f"error. Fix {'one of them' if plural else 'it'}"
            + ("." if family is None else ", or fit the limit law.")
        )
    if ends and solution.cov is not None and not (overflowing or model.traits.moments):
        unmeasured = np.isnan(np.diag(solution.cov[0])) & ~solution.lost[0]
        if others := [name for name, none in zip(model.free, unmeasured) if none]:
            parts.append(
                f"The curvature cannot be measured there in {_listed(others)}, so "
                f"{'they have' if len(others) > 1 else 'it has'} none either."
            )
    if family is None and len({*ends, *unidentified} & set(model.blueprint.names)) >= _TANGLED:
        parts.append(
            "With so many parameters adrift, the search may have missed a higher ridge: prefer a "
            "simpler family."
        )
    parts += filter(None, [shortfall])
    return Verdict(
        ends | dict.fromkeys(unidentified, np.nan),
        tuple(unidentified),
        family,
        shortfall is None,
        f"{name}: {' '.join(parts)}" if parts else None,
        _remarks(model, sample, solution),
    )


@quiet
def fit_and_judge(
    model: Model, sample: Sample, covariance: bool, shown: Shown = float
) -> tuple[dict[str, float], Solution, Verdict]:
    """Fit a single data set, or raise `FitError`. The dict holds the fixed values too.

    `shown` turns a time into the one that the user knows, if the data were moved.
    """
    solution = solve(model, sample, covariance=covariance)
    values = {**model.fixed, **dict(zip(model.free, solution.estimates[0]))}
    params = {
        k: int(values[k]) if d.integer else float(values[k]) for k, d in model.domains.items()
    }
    return params, solution, _judge(model, sample, solution, shown)
