"""What is to be estimated, and the unconstrained coordinates in which the search runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from ..laws.blueprint import REAL, Blueprint, Domain
from ..numerics.arrays import Array, Real, lazy


class Regression(NamedTuple):
    """The covariates of one parameter: coefficient names, and the matrix of the original data."""

    names: Sequence[str]
    matrix: Array


class _Slot(NamedTuple):
    """A free parameter's place among the coordinates, and for a regression their basis."""

    span: slice
    free: Array | None = None
    basis: Array | None = None  # coefficients = basis @ coordinates


@dataclass(frozen=True)
class Model:
    """A fixed value is a number, or an array with one for each data set.

    A `local` search descends from `start` alone.
    """

    blueprint: Blueprint
    method: str = "mle"
    fixed: Mapping[str, Real] = field(default_factory=dict)
    start: Mapping[str, float] = field(default_factory=dict)
    regressions: Mapping[str, Regression] = field(default_factory=dict)
    local: bool = False

    def names_under(self, parameter: str) -> Sequence[str]:
        return self.regressions[parameter].names if parameter in self.regressions else [parameter]

    @lazy
    def domains(self) -> dict[str, Domain]:
        """Of everything that is reported: parameters, with coefficients in place of some."""
        return {
            name: REAL if p.name in self.regressions else p.domain
            for p in self.blueprint.parameters
            for name in self.names_under(p.name)
        }

    @lazy
    def free(self) -> list[str]:
        return [name for name in self.domains if name not in self.fixed]

    @lazy
    def slots(self) -> dict[str, _Slot]:
        slots, position = {}, 0
        for parameter in self.blueprint.names:
            free = np.array([name not in self.fixed for name in self.names_under(parameter)])
            span = slice(position, position + int(free.sum()))
            position = span.stop
            if parameter in self.regressions:
                # Orthonormal columns make the search blind to the covariates' units and origins.
                matrix = self.regressions[parameter].matrix[:, free]
                triangle = np.linalg.qr(matrix / np.sqrt(len(matrix)), mode="r")
                slots[parameter] = _Slot(span, free, np.linalg.inv(triangle))
            elif free[0]:
                slots[parameter] = _Slot(span)
        return slots

    def fixing(self, values: Mapping[str, Real]) -> "Model":
        start = {name: value for name, value in self.start.items() if name not in values}
        return replace(self, fixed={**self.fixed, **values}, start=start)

    def held(self, name: str, sets: Array) -> Real:
        """A fixed value, as a column over `sets` if the data sets differ in it."""
        value = self.fixed[name]
        return value[sets, None] if isinstance(value, np.ndarray) else np.float64(value)

    def whiten(self, designs: Mapping[str, Array]) -> dict[str, Array]:
        """Designs with the free columns in the coordinates' basis, followed by the fixed ones."""
        whitened = {}
        for parameter, design in designs.items():
            _, free, basis = self.slots[parameter]
            assert free is not None
            whitened[parameter] = np.concatenate(
                [design[..., free] @ basis, design[..., ~free]], -1
            )
        return whitened

    def law(self, points: Array, sets: Array, whitened: Mapping[str, Array]) -> Any:
        """The law at each of `points`, with parameters of shape (points, 1 or rows)."""
        values: dict[str, Real] = {}
        for p in self.blueprint.parameters:
            if p.name not in self.slots:
                values[p.name] = self.held(p.name, sets)
                continue
            free = points[:, self.slots[p.name].span]
            if p.name in self.regressions:
                held = [self.held(n, sets) for n in self.names_under(p.name) if n in self.fixed]
                factors = np.hstack([free, *(np.broadcast_to(h, (len(sets), 1)) for h in held)])
                free = (for_sets(whitened[p.name], sets) @ factors[..., None])[..., 0]
            values[p.name] = p.domain.from_free(free)
        return self.blueprint.build(**values)

    @lazy
    def basis(self) -> Array:
        """The linear map from coordinates to coefficients and to the links of plain parameters."""
        bases = (np.eye(1) if slot.basis is None else slot.basis for slot in self.slots.values())
        return linalg.block_diag(*bases)

    def estimates(self, points: Array) -> Array:
        """The free parameters and coefficients, on a last axis, at the given coordinates."""
        values = np.array(points)
        for parameter, (span, _, basis) in self.slots.items():
            part = points[..., span]
            domain = self.blueprint[parameter].domain
            values[..., span] = domain.from_free(part) if basis is None else part @ basis.T
        return values

    def slopes(self, estimates: Array) -> Array:
        """The derivative of each estimate with respect to its link."""
        slopes = np.empty(estimates.shape)
        for j, name in enumerate(self.free):
            slopes[..., j] = self.domains[name].slope(estimates[..., j])
        return slopes

    def coordinates(self, estimates: Array) -> Array:
        links = [self.domains[name].to_free(estimates[..., j]) for j, name in enumerate(self.free)]
        points = np.stack(links, axis=-1)
        for span, _, basis in self.slots.values():
            if basis is not None:
                points[..., span] = points[..., span] @ np.linalg.inv(basis).T
        return points

    @lazy
    def _walls(self) -> Array:
        return np.array([self.domains[name].walls for name in self.free]).T

    def beyond_walls(self, points: Array) -> Array:
        """Which coordinates have run to the end of what a double can represent."""
        return ((points < self._walls[0]) | (points > self._walls[1])) & np.isfinite(points)

    def constant(self, links: Mapping[str, Array]) -> Array:
        """Coordinates, (data sets, points, ·), at which each link is as near constant as can be."""
        parts = []
        for parameter, (_, free, basis) in self.slots.items():
            link = links[parameter][..., None]
            if free is not None:
                names, matrix = self.regressions[parameter]
                project = (matrix[:, free] @ basis).T / len(matrix)
                link = link * project.sum(axis=1)
                for name, column in zip(names, matrix.T):
                    if name in self.fixed:
                        link = link - np.reshape(self.fixed[name], (-1, 1, 1)) * (project @ column)
            parts.append(link)
        return np.concatenate(parts, axis=-1)


def for_sets(array: Array, sets: Array) -> Array:
    """The lines of a sample's array for the given data sets; a single line serves them all."""
    return array if len(array) == 1 else array[sets]
