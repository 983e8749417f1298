"""The frozen law of a model, at given parameters and covariates."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
from scipy import stats

from .. import compose
from ..data.tables import Table
from ..estimation.problem import Problem
from ..interop.families import AnyFrozen, blueprint_of, is_hand_written
from ..laws.derived.effects import EFFECTS
from ..numerics.arrays import Array, Real
from ..univariate.scipy_frozen import freeze


def _table_for(key: str, problem: Problem, table: object) -> object:
    """A dict with the regressions' keys holds a table for each, unless those are its columns."""
    if not (isinstance(table, Mapping) and set(table) == set(problem.designs)):
        return table
    own = table[key]
    column = not isinstance(own, Mapping) and len(getattr(own, "shape", ())) < 2
    return table if column and key in problem.designs[key].variables() else own


def row_labels(problem: Problem, table: object) -> list[tuple[Any, list[Any]]]:
    """Named lists that label a table's rows: pandas' own index, or else the covariates' values."""
    labels: dict[str, list[Any]] = {}
    for key, design in problem.designs.items():
        own: Any = _table_for(key, problem, table)
        if hasattr(own, "iloc") and own.ndim == 2:
            index = own.index
            return [
                (name, index.get_level_values(k).tolist()) for k, name in enumerate(index.names)
            ]
        if columns := Table.of(own):
            labels |= {name: columns.read(name).decoded().tolist() for name in design.variables()}
    rows = max(map(len, labels.values()), default=1)
    return [(name, values * (rows // len(values))) for name, values in labels.items()]


class Predictor:
    """Codes a table once; calling it with a result's parameters then freezes the law there.

    A univariate law holds one set of parameters for each row. A joint law has scalar parameters,
    so several rows give a list.
    """

    def __init__(self, problem: Problem, table: object = None) -> None:
        self.problem, self.effects = problem, problem.effects
        self.designs: dict[str, Array] = {
            key: design.code(_table_for(key, problem, table))
            for key, design in problem.designs.items()
        }
        self.family, self.names = problem.family, problem.model.blueprint.names
        if self.effects:
            self._compose()

    def _compose(self) -> None:
        """Effects are public constructions, so that the frozen law pickles like any other."""
        if is_hand_written(self.family) and "scale" in self.names:
            self.family = compose.scaled(
                cast(stats.rv_continuous, self.family), self._unused("sigma")
            )
        for effect in map(EFFECTS.__getitem__, self.effects):
            construction = getattr(compose, effect.construction)
            self.family = construction(self.family, self._unused(effect.parameter))
        self.names = blueprint_of(self.family, self.problem.sample.dimension).names

    def _unused(self, name: str) -> str:
        return self._unused(f"{name}_") if name in self.names else name

    def __call__(self, params: Mapping[str, float]) -> AnyFrozen | list[AnyFrozen]:
        arguments = self.problem.arguments(params, self.designs)
        for name in self.effects:
            arguments[name] = arguments[name] ** EFFECTS[name].power
        values: list[Real] = list(arguments.values())
        if self.problem.sample.dimension == 1 or not self.designs:
            return freeze(self.family, dict(zip(self.names, values)))
        laws = [freeze(self.family, dict(zip(self.names, row))) for row in np.broadcast(*values)]
        return laws[0] if len(laws) == 1 else laws
