"""What is to be estimated, and the unconstrained coordinates in which the search runs."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..laws.blueprint import EDGE, REAL, Blueprint, Domain, Parameter, Role, Stretched
from ..laws.joint.base import AnyLaw
from ..numerics.arrays import Array, Real, lazy
from .methods import METHODS, Method

_MODERATE = 1e-250  # beyond this a sum may have overflowed, and the search has words for that


@dataclass(frozen=True)
class Regression:
    """The covariates of one parameter: coefficient names, and the matrix of the original data."""

    names: Sequence[str]
    matrix: Array

    @lazy
    def triangle(self) -> Array:
        """R, where RᵀR is the mean of the rows' outer products."""
        gram = self.matrix.T @ self.matrix / len(self.matrix)
        with contextlib.suppress(np.linalg.LinAlgError):
            triangle = np.linalg.cholesky(gram).T
            # Cholesky's factor is far cheaper, but loses twice the digits that collinearity costs.
            if np.all(np.diag(triangle) ** 2 > 1e-8 * np.diag(gram)):
                return triangle
        return np.linalg.qr(self.matrix, mode="r") / np.sqrt(len(self.matrix))

    @lazy
    def means(self) -> Array:
        return self.matrix.mean(axis=0)


class _Slot(NamedTuple):
    """A free parameter's place among the coordinates, and for a regression their basis."""

    span: slice
    free: Array | None = None
    basis: Array | None = None  # coefficients = basis @ coordinates

    @property
    def size(self) -> int:
        return self.span.stop - self.span.start


@dataclass(frozen=True)
class Model:
    """A fixed or starting value is a number, or an array with one for each data set.

    A `local` search descends from `start` alone. `time` is a typical one of the data. The
    parameters in `stretched` have the link asinh, which only a search gives them.
    """

    blueprint: Blueprint
    method: str = "mle"
    fixed: Mapping[str, Real] = field(default_factory=dict)
    start: Mapping[str, Real] = field(default_factory=dict)
    regressions: Mapping[str, Regression] = field(default_factory=dict)
    local: bool = False
    time: float = 1.0
    stretched: frozenset[str] = frozenset()

    @property
    def traits(self) -> Method:
        return METHODS[self.method]

    def names_under(self, parameter: str) -> Sequence[str]:
        return self.regressions[parameter].names if parameter in self.regressions else [parameter]

    def for_searching(self) -> "Model":
        shapes = {p.name for p in self.blueprint.parameters if p.reach} - set(self.regressions)
        return replace(self, stretched=frozenset(shapes)) if shapes else self

    @property
    def restricted(self) -> bool:
        """Whether a parameter of the family is held, which may force the others anywhere."""
        held = (name for name in self.fixed if name in self.blueprint.names)
        return any(not self.blueprint[name].domain.integer for name in held)

    def _domain(self, parameter: Parameter) -> Domain:
        if not (parameter.reach and parameter.name in self.stretched):
            return parameter.domain
        return Stretched() if self.restricted else Stretched(reach=parameter.reach)

    @lazy
    def domains(self) -> dict[str, Domain]:
        """Of everything that is reported: parameters, with coefficients in place of some."""
        return {
            name: REAL if p.name in self.regressions else self._domain(p)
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
            free = np.array([name not in self.fixed for name in self.names_under(parameter)], bool)
            span = slice(position, position + int(free.sum()))
            position = span.stop
            if parameter in self.regressions:
                # Orthonormal columns make the search blind to the covariates' units and origins.
                triangle = np.linalg.qr(self.regressions[parameter].triangle[:, free], mode="r")
                slots[parameter] = _Slot(span, free, np.linalg.inv(triangle))
            elif free[0]:
                slots[parameter] = _Slot(span)
        return slots

    @lazy
    def searched(self) -> dict[str, _Slot]:
        """The slots, less any regression whose coefficients are all held."""
        return {name: slot for name, slot in self.slots.items() if slot.size}

    @lazy
    def parameters(self) -> dict[str, Parameter]:
        """Those with a slot. A scale among them takes up the unit, and leaves the rest shapes."""
        free = {name: self.blueprint[name] for name in self.slots}
        scales = [name for name, p in free.items() if p.role is Role.SCALE]
        if not scales or self.blueprint.dimension > 1:
            return free
        return {name: p if name == scales[-1] else replace(p, units=()) for name, p in free.items()}

    @lazy
    def units(self) -> dict[str, float]:
        """What a link of 1 stands for. It is 1, except for a rate of either sign."""
        return {p.name: 1 / self.time if p.per_time else 1.0 for p in self.blueprint.parameters}

    def fixing(self, values: Mapping[str, Real]) -> "Model":
        start = {name: value for name, value in self.start.items() if name not in values}
        return replace(self, fixed={**self.fixed, **values}, start=start)

    def for_sets(self, sets: Array) -> "Model":
        """The model of these data sets, with no start."""
        own = {n: v[sets] if isinstance(v, np.ndarray) else v for n, v in self.fixed.items()}
        return replace(self, fixed=own, start={})

    def unimodal(self, sample: Sample) -> bool:
        """Whether the likelihood provably has one maximum, so that one start is enough.

        If log X has a log-concave density with a location and a scale, the likelihood of any
        censored regression on that location is concave (Burridge 1981).
        """
        locations = self.blueprint.playing(Role.SCALE, Role.TIME_EFFECT)
        located = set(self.regressions) <= set(locations) and sample.entry is None
        return self.blueprint.log_concave and self.traits.likelihood and located

    def closed_fit(self, sample: Sample) -> Array | None:
        """The estimates of every data set, if a formula gives them."""
        formula = self.blueprint.closed_fit
        if formula is None or self.fixed or self.regressions or not self.traits.likelihood:
            return None
        if sample.censored or sample.entry is not None or not sample.lower.min() > 0:
            return None
        times = sample.lower[..., 0]
        total = times.sum(axis=1) if sample.weights is None else np.vecdot(times, sample.weights)
        size = sample.rows if sample.weights is None else sample.weights.sum(axis=1)
        estimates = np.array(formula(total / size)).T
        return estimates if _MODERATE < estimates.min() <= estimates.max() < 1 / _MODERATE else None

    def held(self, name: str, sets: Array) -> Real:
        """A fixed value, as a column over `sets` if the data sets differ in it."""
        value = self.fixed[name]
        return value[sets, None] if isinstance(value, np.ndarray) else np.float64(value)

    def whiten(self, designs: Mapping[str, Array]) -> dict[str, Array]:
        """Designs, (data set, column, row), in the coordinates' basis; fixed columns come last."""
        whitened = {}
        for parameter, design in designs.items():
            _, free, basis = self.slots[parameter]
            assert free is not None and basis is not None
            whitened[parameter] = (
                basis.T @ design
                if free.all()
                else np.concatenate([basis.T @ design[:, free], design[:, ~free]], axis=1)
            )
        return whitened

    def links(self, points: Array, sets: Array, whitened: Mapping[str, Array]) -> dict[str, Array]:
        """The link of each parameter that is not fixed, of shape (points, 1 or rows)."""
        links = {}
        for parameter, slot in self.slots.items():
            link = points[:, slot.span]
            if slot.basis is not None:
                design = whitened[parameter]
                if slot.size < design.shape[1]:
                    names = (name for name in self.names_under(parameter) if name in self.fixed)
                    held = (np.broadcast_to(self.held(n, sets), (len(sets), 1)) for n in names)
                    link = np.hstack([link, *(value / self.units[parameter] for value in held)])
                link = (
                    link @ design[0] if len(design) == 1 else (link[:, None] @ design[sets])[:, 0]
                )
            links[parameter] = link
        return links

    def values_of(self, links: Mapping[str, Array], sets: Array) -> dict[str, Real]:
        return {
            p.name: self._domain(p).from_free(
                links[p.name] / self.time if p.per_time else links[p.name]
            )
            if p.name in links
            else self.held(p.name, sets)
            for p in self.blueprint.parameters
        }

    def law_of(self, links: Mapping[str, Array], sets: Array) -> AnyLaw:
        return self.blueprint.build(**self.values_of(links, sets))

    def mean_links(self, points: Array, sets: Array) -> dict[str, Array]:
        """The links of the average row, as columns."""
        means = {name: each.means[None, :, None] for name, each in self.regressions.items()}
        return self.links(points, sets, self.whiten(means))

    def law(self, points: Array, sets: Array, whitened: Mapping[str, Array]) -> AnyLaw:
        """The law at each of `points`, with parameters of shape (points, 1 or rows)."""
        return self.law_of(self.links(points, sets, whitened), sets)

    def law_of_rows(self, points: Array, sample: Sample) -> AnyLaw:
        """The law of each row of each data set, with one of `points` for each set."""
        designs = {name: design.swapaxes(1, 2) for name, design in sample.designs.items()}
        return self.law(points, np.arange(len(points)), self.whiten(designs))

    @lazy
    def basis(self) -> Array:
        """The linear map from coordinates to coefficients and to the links of plain parameters."""
        basis = np.zeros((len(self.free),) * 2)
        for name, (span, _, own) in self.slots.items():
            basis[span, span] = self.units[name] * (1.0 if own is None else own)
        return basis

    def estimates(self, points: Array) -> Array:
        """The free parameters and coefficients, on a last axis, at the given coordinates."""
        values = np.array(points)
        for parameter, (span, _, basis) in self.slots.items():
            part = points[..., span] * self.units[parameter]
            domain = self._domain(self.blueprint[parameter])
            values[..., span] = domain.from_free(part) if basis is None else part @ basis.T
        return values

    def slopes(self, estimates: Array) -> Array:
        """The derivative of each estimate with respect to its link."""
        slopes = np.empty(estimates.shape)
        for j, name in enumerate(self.free):
            slopes[..., j] = self.domains[name].slope(estimates[..., j])
        return slopes

    def coordinates(self, estimates: Array) -> Array:
        points = np.array(estimates, float)
        for parameter, (span, _, basis) in self.slots.items():
            part = points[..., span] / self.units[parameter]
            domain = self._domain(self.blueprint[parameter])
            points[..., span] = (
                domain.coordinate(domain.to_free(part))
                if basis is None
                else part @ np.linalg.inv(basis).T
            )
        return points

    @lazy
    def link_ranges(self) -> Array:
        """The lower ends of the coordinates' ranges, and the upper ones."""
        return np.array([self.domains[name].link_range for name in self.free]).reshape(-1, 2).T

    def saturated(self, points: Array) -> Array:
        """Which coordinates have run to the end of what a double can represent."""
        low, high = self.link_ranges
        return ((points < low) | (points > high)) & (np.abs(points) < EDGE)

    def outside(self, points: Array) -> Array:
        """Which coordinates are saturated, or on a closed edge."""
        return self.saturated(points) | (np.abs(points) > EDGE)

    def constant(self, links: Mapping[str, Array]) -> Array:
        """Coordinates, (data sets, points, ·), at which each link is as near constant as can be."""
        parts = []
        for parameter, (_, free, basis) in self.slots.items():
            link = links[parameter][..., None]
            if free is not None and basis is not None:
                regression = self.regressions[parameter]
                link = link * (regression.means[free] @ basis)
                if not free.all():
                    triangle = regression.triangle
                    overlaps = triangle.T @ triangle[:, free] @ basis
                    for name, overlap in zip(regression.names, overlaps):
                        if name in self.fixed:
                            link = link - np.reshape(self.fixed[name], (-1, 1, 1)) * overlap
            parts.append(link / self.units[parameter])
        return np.concatenate(parts, axis=-1)


def for_sets(array: Array, sets: Array) -> Array:
    """The lines of a sample's array for the given data sets; a single line serves them all."""
    return array if len(array) == 1 else array[sets]
