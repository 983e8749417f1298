"""The law of a new observation, by a posterior."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...estimation.problem import Problem
from ...laws.averaged import Averaged, AveragedCounts
from ...laws.blueprint import Blueprint, Domain, Parameter
from ...laws.discrete import DiscreteLaw
from ...laws.law import Law
from ...numerics.arrays import Array


def members(
    problem: Problem, draws: Array, designs: Mapping[str, Array]
) -> Callable[[Array, Array], Any]:
    """The law of a row of `designs` at a draw, as a function of their two indexes."""
    model = problem.model
    held = {name: np.float64(value) for name, value in model.fixed.items()}

    def member(row: Array, draw: Array) -> Law | DiscreteLaw:
        params = held | {name: column[draw] for name, column in zip(model.free, draws.T)}
        rows = {key: design[row] for key, design in designs.items()}
        return model.blueprint.build(**problem.arguments(params, rows))

    return member


def require_univariate(problem: Problem, purpose: str) -> None:
    if problem.sample.dimension > 1:
        raise ValueError(
            f"{purpose} needs a univariate family. For a joint one, the predictive chance of an "
            "event is its posterior mean, as in estimate(result, lambda law: law.sf([1, 2])).value."
        )


def predictive_blueprint(
    problem: Problem, draws: Array, designs: Mapping[str, Array], rows: int
) -> Blueprint:
    """With covariates, its one parameter is the number of a row of `designs`."""
    own = problem.blueprint
    designs = {key: np.broadcast_to(d, (rows, d.shape[1])) for key, d in designs.items()}
    member, kind = members(problem, draws, designs), AveragedCounts if own.discrete else Averaged

    def build(row: ArrayLike = 0) -> Law | DiscreteLaw:
        return kind(member, len(draws), np.minimum(row, rows - 1).astype(int))

    row = Parameter("row", Domain(0, rows - 1, (True, True), integer=True))
    parameters = (row,) if designs else ()
    return Blueprint(f"predictive_{own.name}", parameters, build, lowest=own.lowest)
