"""Finding a null model within a wider one.

Names and special values only propose a way of restricting the wide model to the null's dimension.
It is accepted if its best fit gives every row the very probability that the null's fit gives it.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..estimation.coordinates import Model
from ..estimation.criteria.likelihood import Likelihood
from ..estimation.problem import Problem
from ..estimation.search.descent import SETTLED
from ..estimation.search.starts import plain_values
from ..estimation.verdict.point_estimates import least_value, solve
from ..inference.results.result import FitResult
from ..numerics.arrays import Array

_MOST_TRIES = 100
_OUT_OF_SPAN = 1e-7  # the share of a column that rounding can leave outside a basis
_NEARLY_AT_END = 22.0  # how far along its link a parameter is moved, to stand for an open end


class Nesting(NamedTuple):
    values: dict[str, float]  # at which the full model is the null
    narrowed: list[str]  # the regressions that must also be cut down to the null's covariates
    idle: list[str]  # the parameters that the null does not determine


def _special_values(model: Model, name: str, held: Mapping[str, float]) -> list[float]:
    domain, values = model.domains[name], [0.0]
    if name in model.blueprint.names:
        neutral = model.blueprint[name].neutral
        values = [*([] if neutral is None else [neutral]), domain.lower, domain.upper]
    if name in held and domain.contains(held[name]):
        values.insert(0, held[name])
    return list(dict.fromkeys(values))


def _restrictions(model: Model, null: FitResult, count: int) -> Iterator[dict[str, float]]:
    """The ways of holding `count` parameters at special values, the likeliest first."""
    held = {name: value for name, value in null.params.items() if name not in null.free}
    columns = {name.partition(":")[2] for name in null.free} | {"Intercept"}
    unshared = [k for k in model.free if ":" in k and k.partition(":")[2] not in columns]
    dropped = {name: held.get(name, 0.0) for name in unshared if len(unshared) <= count}
    new_first = sorted(
        (name for name in model.free if name not in dropped),
        key=lambda name: (name in null.free, name.endswith(":Intercept")),
    )
    choices = itertools.islice(
        itertools.combinations(new_first, max(count - len(dropped), 0)), 10**4
    )
    for names in sorted(choices, key=lambda c: sum(map(new_first.index, c))):
        for values in itertools.product(*(_special_values(model, name, held) for name in names)):
            yield dropped | dict(zip(names, values))


def _predictors(problem: Problem, key: str) -> tuple[Array, Array]:
    """A regression's free columns, and what its offsets and fixed coefficients add to them."""
    model, matrix = problem.model, problem.sample.designs[key][0]
    names = model.names_under(key)
    free = np.array([name not in model.fixed for name in names], bool)
    return matrix[:, free], matrix @ np.array([model.fixed.get(name, 0.0) for name in names])


def _spans(full: Problem, null: Problem, key: str) -> bool:
    """Whether every linear predictor of the null's regression is one of the full model's."""
    (wide, origin), (narrow, start) = _predictors(full, key), _predictors(null, key)
    basis, columns = np.linalg.qr(wide)[0], np.c_[narrow, start - origin]
    remainder = np.linalg.norm(columns - basis @ (basis.T @ columns), axis=0)
    sizes = np.linalg.norm(np.c_[narrow, np.hypot(start, origin)], axis=0)
    return bool(np.all(remainder <= _OUT_OF_SPAN * sizes))


def _with_designs_of(null: Problem, full: Problem) -> Problem:
    """The full model with the null's covariates, in each regression that contains the null's."""
    designs, matrices, fixed = dict(full.designs), dict(full.sample.designs), dict(full.fixed)
    for key in null.designs:
        if key in designs and _spans(full, null, key):
            designs[key], matrices[key] = null.designs[key], null.sample.designs[key]
            fixed = {k: v for k, v in fixed.items() if k not in full.model.names_under(key)}
            fixed |= {k: v for k, v in null.fixed.items() if k in null.model.names_under(key)}
    sample = replace(full.sample, designs=matrices)
    return replace(full, sample=sample, designs=designs, fixed=fixed, start={}, method="mle")


def _row_terms(model: Model, problem: Problem, estimates: Array) -> Array:
    point = model.coordinates(estimates)
    return Likelihood(model, problem.sample).by_row(point[None], np.zeros(1, int))[0]


def _reproduces(problem: Problem, values: Mapping[str, float], null: FitResult) -> bool:
    """Whether the model, fitted with these values held, has the null's fitted law in every row."""
    model, sample = problem.model, problem.sample

    def attainable(name: str, value: float) -> float:
        domain = model.domains[name]
        if domain.contains(value):
            return value
        plain = domain.to_free(plain_values(model, sample)[name])
        return float(
            domain.from_free(plain + _NEARLY_AT_END * (1 if value == domain.upper else -1))
        )

    restricted = model.fixing({name: attainable(name, value) for name, value in values.items()})
    slack = SETTLED / 10 + 1e-8 * null.nobs  # an open end is only approached, in every row
    estimates = np.array([null.params[name] for name in null.free])
    wanted = _row_terms(null._problem.model, null._problem, estimates)

    def agrees(estimates: Array) -> bool:
        # Half this sum is the divergence between the two fits, in units of a log-likelihood.
        gaps = _row_terms(restricted, problem, estimates) - wanted
        return bool(sample.counts[0] @ gaps**2 / 2 < slack)

    if tuple(restricted.free) == null.free and agrees(estimates):
        return True
    as_high = abs(least_value(restricted, sample)[0] + null.loglik) < slack  # the cheaper half
    return as_high and agrees(solve(restricted, sample).estimates[0])


def _other_values(problem: Problem, name: str, value: float) -> list[float]:
    """One on each side of a held value, or of a plain one if that is an end."""
    model, domain = problem.model, problem.model.domains[name]
    key, step = name.partition(":")[0], 1.0
    if key in model.regressions:
        column = model.regressions[key].matrix[:, list(model.names_under(key)).index(name)]
        step = 1 / np.sqrt(np.mean(column**2))
    if value in (domain.lower, domain.upper):
        value = plain_values(model, problem.sample)[name]
    links = domain.to_free(value) + model.units[key] * np.array([step, -step])
    return domain.from_free(links).tolist()


def _idle(problem: Problem, values: Mapping[str, float], null: FitResult) -> list[str]:
    """The held parameters that could as well be held elsewhere, as those of a part with no share.

    That takes a parameter of the law, besides. One coefficient stands for its whole regression.
    """
    if len(values) < 2 or not set(values) & set(problem.model.blueprint.names):
        return []
    return [
        key
        for key, name in {name.partition(":")[0]: name for name in values}.items()
        if any(
            _reproduces(problem, {**values, name: other}, null)
            for other in _other_values(problem, name, values[name])
        )
    ]


def find_nesting(null: FitResult, full: FitResult, df: int) -> Nesting | None:
    """How the full model becomes the null, by the loss of `df` dimensions."""
    wide = replace(full._problem, start={}, method="mle")
    held = {k: null.params[k] for k in full.free if k in null.params and k not in null.free}
    valid = all(wide.model.domains[name].contains(value) for name, value in held.items())
    if len(held) == df and valid and _reproduces(wide, held, null):
        return Nesting(held, [], _idle(wide, held, null))
    problem = _with_designs_of(null._problem, wide)
    narrowed = [
        key for key in problem.designs if problem.model.slots[key].size < wide.model.slots[key].size
    ]
    df -= len(full.free) - len(problem.model.free)
    spare = len(problem.model.free) - len(null.free)  # more than df, if some are redundant
    for count in sorted({df, spare}, reverse=True) if df >= 0 else ():
        for values in itertools.islice(_restrictions(problem.model, null, count), _MOST_TRIES):
            if _reproduces(problem, values, null):
                idle = list(null.unidentified) if count < df else _idle(problem, values, null)
                return Nesting(values, narrowed, idle)
    return None
