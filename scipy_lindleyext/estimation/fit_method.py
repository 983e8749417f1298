"""The `fit` method of the families, with scipy's signature."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import optimize, stats

from ..data.reader import ROW_ARGUMENTS, Data, read_rows
from ..data.sample import Sample
from ..data.summaries import typical_time
from ..interop.families import Family
from ..laws.blueprint import REAL, Blueprint, Parameter
from ..laws.derived import extensions
from ..numerics.arrays import quiet
from .coordinates import Model
from .criteria.methods import criterion_for
from .methods import METHODS
from .problem import check_estimable, check_rows, check_values, prepared
from .search.descent import SETTLED
from .verdict.moment_formulas import uses_formula
from .verdict.point_estimates import least_value
from .verdict.wording import BoundaryWarning, fit_and_judge

_CALLER = 5  # the stack level of the user's call


def _pop_fixed(names: Sequence[str], options: dict[str, Any]) -> dict[str, Any]:
    fixed = {}
    for position, name in enumerate(names):
        keys = (f"f{position}", f"f{name}", f"fix_{name}")
        given = {key: value for key in keys if (value := options.pop(key, None)) is not None}
        if len(given) > 1:
            raise ValueError(f"{name} is fixed more than once, by {', '.join(given)}.")
        if given:
            (fixed[name],) = given.values()
    return fixed


def _pop_placement(name: str, default: float, options: dict[str, Any]) -> tuple[float, bool]:
    """The fixed or starting value of loc or scale, and whether it is free."""
    held, start = options.pop(f"f{name}", None), options.pop(name, None)
    value = next(float(v) for v in (held, start, default) if v is not None)
    if not REAL.contains(value) or (name == "scale" and value <= 0):
        raise ValueError(
            f"{name} must be finite{' and positive' * (name == 'scale')}, not {value!r}."
        )
    return value, held is None and start is not None


def _best_integer_location(model: Model, sample: Sample) -> float:
    """Search the distances below the greatest feasible location, on ever finer grids."""
    top = np.floor(sample.upper.min()) - (model.blueprint.lowest or 0)
    grid = np.r_[0, np.geomspace(1, 100 * (1 + np.ptp(sample.midpoints)), 24)]
    while True:
        grid = np.unique(np.round(grid))
        best = int(np.argmin([least_value(model, sample.moved(top - gap))[0] for gap in grid]))
        low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        if high - low <= 2 or np.all(np.diff(grid) == 1):
            return float(top - grid[best])
        grid = np.linspace(low, high, 9)


def _below_every_time(sample: Sample) -> float:
    """An origin from which every recorded time is positive, as a law needs."""
    times = np.ravel(
        [sample.lower, sample.upper, sample.upper if sample.entry is None else sample.entry]
    )
    times = times[np.isfinite(times)]
    return float(times.min() - (np.ptp(times) or 1.0))


def _with_placement(blueprint: Blueprint, free_loc: bool, free_scale: bool) -> Blueprint:
    if free_scale:
        blueprint = replace(
            extensions.scale(blueprint, Parameter("scale", units=(-1,))), name=blueprint.name
        )
    if free_loc:
        blueprint = replace(extensions.shift(blueprint, "loc", REAL), name=blueprint.name)
    return blueprint


def _by_optimizer(
    optimizer: Any, model: Model, sample: Sample, found: Mapping[str, float]
) -> dict[str, float]:
    if isinstance(optimizer, str):
        name = optimizer if optimizer.startswith("fmin") else f"fmin_{optimizer}"
        optimizer = getattr(optimize, name, optimizer)
    if not callable(optimizer) or uses_formula(model):
        raise ValueError(f"{optimizer!r} is not a valid optimizer for this fit.")
    criterion = criterion_for(model, sample)

    def objective(values: Any, *_: Any) -> float:
        point = model.coordinates(np.asarray(values, float))
        return float(criterion(point[None, None], np.zeros(1, int))[0, 0])

    start = np.array([model.start.get(name, found[name]) for name in model.free])
    answer = np.atleast_1d(optimizer(objective, start, args=(sample.lower.ravel(),), disp=0))
    shortfall = objective(answer) - objective([found[name] for name in model.free])
    if shortfall == np.inf:
        raise stats.FitError(f"The optimizer ended at impossible parameters, {answer}.")
    if shortfall > SETTLED:
        message = f"The optimizer's answer is worse than the built-in search's, by {shortfall:.3g}."
        warnings.warn(message, stacklevel=_CALLER)
    return {**found, **dict(zip(model.free, answer.tolist()))}


@quiet
def fit_like_scipy(
    family: Family, data: Data, guesses: Sequence[float], options: dict[str, Any]
) -> dict[str, float]:
    """The parameters in the constructor's order, then any loc and scale."""
    located = any(options.get(key) is not None for key in ("loc", "floc"))
    arguments = {name: options.pop(name, None) for name in ROW_ARGUMENTS}
    rows = read_rows(data, least=-np.inf if located else 0.0, **arguments)
    sample, blueprint = rows.sample, family._blueprint_for(rows.sample.dimension)
    names, univariate = blueprint.names, blueprint.dimension == 1
    plain = not (guesses or options) and sample.dimension == blueprint.dimension
    if (
        plain
        and sample.size >= len(names)
        and (known := Model(blueprint).closed_fit(sample)) is not None
    ):
        return {**dict(zip(names, known[0].tolist())), "loc": 0.0, "scale": 1.0}
    if len(guesses) > len(names):
        raise TypeError(f"Too many starting values: {blueprint.name} has {', '.join(names)}.")
    method, optimizer = str(options.pop("method", "mle")).lower(), options.pop("optimizer", None)
    fixed = check_values("The fixed", _pop_fixed(names, options), Model(blueprint))
    start = {name: v for name, v in zip(names, guesses) if name not in fixed}
    start = check_values("The starting", start, Model(blueprint))
    held_placement = "floc" in options and ("fscale" in options or blueprint.discrete)
    loc, free_loc = _pop_placement("loc", 0.0, options) if univariate else (0.0, False)
    scalable = univariate and not blueprint.discrete
    scale, free_scale = _pop_placement("scale", 1.0, options) if scalable else (1.0, False)
    if options:
        raise TypeError(f"Unknown arguments: {', '.join(options)}.")

    if free_loc and method in METHODS and METHODS[method].moments:
        raise ValueError("loc cannot be estimated by moments; hold it with floc=.")
    if free_loc and blueprint.discrete:
        check_estimable(Model(blueprint, method, fixed), sample)
        loc, free_loc = _best_integer_location(Model(blueprint, method, fixed), sample), False
    unit = 1.0 if free_scale else scale
    if free_scale:
        start["scale"] = scale
    if free_loc:
        loc = _below_every_time(sample)
    elif sample.entry is not None:
        sample = replace(sample, entry=np.maximum(sample.entry, loc - blueprint.discrete))
    sample = sample.moved(loc, unit)

    model = Model(
        _with_placement(blueprint, free_loc, free_scale),
        method,
        fixed,
        start,
        time=typical_time(sample, blueprint),
    )
    if not model.free and held_placement:
        raise ValueError("All parameters are fixed, so there is nothing to estimate.")
    check_rows(replace(rows, sample=sample), model)
    sample = prepared(model, sample)
    values, _, verdict = fit_and_judge(model, sample, False, lambda time: loc + unit * time)
    # With no summary to hold them, the remarks warn too.
    if notes := " ".join(filter(None, [verdict.warning, *verdict.remarks])):
        warnings.warn(
            notes, BoundaryWarning if verdict.warning else UserWarning, stacklevel=_CALLER - 1
        )
    if optimizer is not None:
        values = _by_optimizer(optimizer, model, sample, values)
    placement = {"loc": loc + unit * values.get("loc", 0.0), "scale": values.get("scale", scale)}
    if free_loc:  # strictly below the data, where the density is finite
        placement["loc"] = min(placement["loc"], np.nextafter(rows.sample.upper.min(), -np.inf))
    return {
        name: (values | placement)[name]
        for name in (*names, *list(placement)[: univariate + scalable])
    }
