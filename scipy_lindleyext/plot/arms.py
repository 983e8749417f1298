"""The rows of a table of covariates: their names, and the fitted rows that they pick out."""

from collections.abc import Mapping

import numpy as np

from ..data.tables import Table
from ..estimation.problem import Problem
from ..inference.prediction import Predictor
from ..numerics.arrays import Array

_MOST_ARMS = 6  # more curves with their data cannot be told apart
_LEAST_GROUP = 10  # rows that share a value of a continuous covariate and are worth a curve


def covariates_of(problem: Problem) -> dict[str, Array]:
    """The fitted covariates by name; a matrix has the columns x1, x2, …."""
    return {k: v for table in _tables(problem).values() for k, v in table.items()}


def _tables(problem: Problem) -> dict[str, dict[str, Array]]:
    tables = {}
    for key, design in problem.designs.items():
        tables[key] = design.variables()
        names = [name for name in design.columns if name != "Intercept"]
        if names and not tables[key]:
            centring = design.code(np.zeros((1, len(names))))
            tables[key] = dict(
                zip(names, (problem.sample.designs[key][0] - centring).T[-len(names) :])
            )
    return tables


def _matrix(designs: Mapping[str, Array]) -> Array:
    rows = max(len(matrix) for matrix in designs.values())
    return np.hstack([np.broadcast_to(m, (rows, m.shape[1])) for m in designs.values()])


def _fitted_matrix(problem: Problem) -> Array:
    return _matrix({key: problem.sample.designs[key][0] for key in problem.designs})


def own_arms(problem: Problem) -> dict[str, dict[str, Array]] | None:
    """A table of the fitted rows' distinct covariates, if they are few."""
    matrix = _fitted_matrix(problem)
    firsts: list[int] = []
    unseen = np.ones(len(matrix), bool)
    while unseen.any():
        if len(firsts) == _MOST_ARMS:
            return None
        firsts.append(int(unseen.argmax()))
        unseen &= (matrix != matrix[firsts[-1]]).any(axis=1)
    rows = np.array(firsts)[np.lexsort(matrix[firsts].T)]
    return {
        key: {name: column[rows] for name, column in table.items()}
        for key, table in _tables(problem).items()
    }


def members(problem: Problem, at: object) -> list[Array | None]:
    """For each row of `at`, the fitted rows with those covariates, if they make a group."""
    fitted, wanted = _fitted_matrix(problem), _matrix(Predictor(problem, at).designs)
    tolerance = 1e-9 * np.ptp(fitted, axis=0) + 1e-14 * np.abs(fitted).max(axis=0)
    least = 0 if own_arms(problem) is not None else _LEAST_GROUP
    groups = [np.flatnonzero((np.abs(fitted - row) <= tolerance).all(axis=1)) for row in wanted]
    counts = problem.sample.counts[0]
    return [rows if len(rows) and counts[rows].sum() >= least else None for rows in groups]


def as_text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def arm_names(problem: Problem, at: object, count: int) -> list[str]:
    """Such as "arm = 1", by the covariates in which the rows differ."""
    by_key = isinstance(at, Mapping) and set(at) == set(problem.designs)
    columns = {}
    for key, fitted in _tables(problem).items():
        table = Table.of(at[key] if by_key else at)  # type: ignore[index]
        for name in fitted:
            if table is not None and name in table:
                values = np.broadcast_to(table.read(name).decoded(), count)
                columns[name] = [as_text(value) for value in values.tolist()]
    telling = {name: texts for name, texts in columns.items() if len(set(texts)) > 1} or columns
    return [
        ", ".join(f"{name} = {texts[k]}" for name, texts in telling.items()) or f"row {k}"
        for k in range(count)
    ]
