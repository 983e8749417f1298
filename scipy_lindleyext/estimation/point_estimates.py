"""Estimates for every data set of a sample, with what is on an edge and how uncertain they are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..data.summaries import merged
from ..interop.parallel import seeded_chunks
from ..laws.blueprint import REAL
from ..numerics.arrays import Array, quiet
from ..numerics.quadratic import Quadratic
from .coordinates import Model
from .global_search import criterion_for, global_minimum
from .likelihood import Criterion
from .methods import BY_LIKELIHOOD
from .starts import centre

_BOOTSTRAP_SIZE = 200


class Solution(NamedTuple):
    """Every field has a leading axis of data sets, and most another of free parameters."""

    point: Array  # the coordinates; ±∞ on a closed edge
    estimates: Array
    objective: Array
    found: Array
    escape: Array  # −1 or 1 for a parameter at its lower or upper end, else 0
    cov: Array | None  # of the links: that of a rate like 1e-200 would underflow

    @property
    def on_boundary(self) -> Array:
        return self.escape.any(axis=1) & self.found

    def uncertainty(self, model: Model) -> tuple[Array, Array]:
        """The estimates' standard errors and correlation matrices."""
        assert self.cov is not None
        spread = np.sqrt(np.diagonal(self.cov, 0, 1, 2))
        return spread * model.slopes(self.estimates), self.cov / spread[:, None] / spread[..., None]


def _escapes(model: Model, sample: Sample, near: Quadratic) -> Array:
    """Which parameters move along the flat axes, and towards which end."""
    flat = near.flat
    offset = near.point - centre(model, sample)
    away = (offset[:, None] @ near.axes)[:, 0]
    # Far out, the slope is noise but the way back is plain; near the centre it is the reverse.
    heading = np.where(np.abs(away) > 5, away, np.where(near.slopes > 0, -1.0, 1.0)) * flat
    axes = model.basis / np.linalg.norm(model.basis, axis=1, keepdims=True) @ near.axes
    # On a long ridge, a parameter that goes as a power of another's log still goes all the way.
    leverage = flat * np.maximum(np.abs(away) / 30, 1)
    moves = np.linalg.norm(axes * leverage[:, None], axis=2) > 0.01
    plain = np.array([model.domains[name] != REAL for name in model.free])
    drift = np.where(plain & (np.abs(offset) > 12), offset, (axes @ heading[..., None])[..., 0])
    escape = np.where(drift < 0, -1, 1) * moves
    return np.where(model.beyond_walls(near.point), np.sign(near.point), escape).astype(int)


def _snap(criterion: Criterion, point: Array, value: Array, escape: Array) -> None:
    """Put a runaway parameter exactly on an end that belongs to its domain, if that is as good."""
    model = criterion.model
    for j, name in enumerate(model.free):
        for sign, closed in zip((-1, 1), model.domains[name].closed):
            sets = np.flatnonzero((escape[:, j] != 0) & closed & np.isfinite(point[:, j]))
            if len(sets):
                trial = point[sets]
                trial[:, j] = sign * np.inf
                there = criterion(trial[:, None], sets)[:, 0]
                kept = there <= value[sets] + 1e-5
                point[sets[kept]], value[sets[kept]], escape[sets[kept], j] = (
                    trial[kept],
                    there[kept],
                    sign,
                )


def _covariance(criterion: Criterion, near: Quadratic) -> Array:
    """The inverse Hessian over the curved axes, as a sandwich unless it is a likelihood's."""
    model = criterion.model
    inverse = np.where(near.flat, 0.0, 1 / near.curvatures)
    middle = inverse[:, None] * np.eye(len(model.free))
    if model.method not in BY_LIKELIHOOD:
        sets, steps, slopes = (
            np.arange(len(inverse)),
            np.minimum(np.sqrt(10 * near.resolution[:, None] / np.abs(near.curvatures)), 0.05),
            [],
        )
        for axis, step in zip(np.moveaxis(near.axes, 2, 0), steps.T[..., None]):
            ahead, behind = (criterion.terms(near.point + s * axis, sets) for s in (step, -step))
            slopes.append((ahead - behind) / (2 * step))
        middle = middle @ criterion.meat(np.stack(slopes, axis=1)) @ middle
    jacobian = model.basis @ near.axes
    return jacobian @ middle @ jacobian.swapaxes(1, 2)


def _by_search(model: Model, sample: Sample, covariance: bool) -> Solution:
    point, value, found, near = global_minimum(model, sample, covariance)
    escape, cov = np.zeros(point.shape, int), None
    if near is not None:
        criterion, point = criterion_for(model, sample), point.copy()
        if near.flat.any() or model.beyond_walls(point).any():
            escape = _escapes(model, sample, near)
        _snap(criterion, point, value, escape)
        if covariance:
            cov = _covariance(criterion, near)
            cov[model.beyond_walls(point).any(axis=1) | unmatched(model, value)] = np.nan
    return Solution(point, model.estimates(point), value, found, escape, cov)


def _by_formula(model: Model, sample: Sample, covariance: bool) -> Solution:
    """The closed-form moment estimates of a pair, with bootstrap errors."""
    blueprint = model.blueprint
    assert blueprint.moment_estimates is not None
    if set(model.fixed) - set(blueprint.preliminary):
        allowed = ", ".join(blueprint.preliminary) or "no parameter"
        raise ValueError(f"The moment estimates of {blueprint.name} can hold {allowed} fixed.")
    known = {name: model.held(name, np.arange(sample.sets)) for name in model.fixed}
    found, escape = np.ones(sample.sets, bool), np.zeros((sample.sets, len(model.free)), int)
    if any(name in model.free for name in blueprint.preliminary):
        first = _by_search(replace(model, method="pseudo"), sample, covariance=False)
        known |= {
            n: first.estimates[:, [j]]
            for j, n in enumerate(model.free)
            if n in blueprint.preliminary
        }
        found, escape = first.found, first.escape * np.isin(model.free, blueprint.preliminary)
    values = blueprint.moment_estimates(*np.moveaxis(sample.lower, 2, 0), **known)
    estimates = np.stack([np.ravel((known | values)[name]) for name in model.free], axis=1)
    point = model.coordinates(estimates)
    escape = np.where(np.isinf(point) | model.beyond_walls(point), np.sign(point), escape).astype(
        int
    )
    found = found & blueprint.valid({**model.fixed, **dict(zip(model.free, estimates.T))})
    cov = (
        np.array([_bootstrap_spread(model, *pair) for pair in zip(sample.lower, estimates)])
        if covariance
        else None
    )
    return Solution(point, estimates, np.zeros(sample.sets), found, escape, cov)


def _bootstrap_spread(model: Model, values: Array, original: Array) -> Array:
    model, estimates = replace(model, start=dict(zip(model.free, original)), local=True), []
    for count, seed in seeded_chunks(_BOOTSTRAP_SIZE, len(values), 0):
        resamples = Sample.complete(values[None]).resampled(count, np.random.default_rng(seed))
        again = _by_formula(model, resamples, covariance=False)
        estimates.append(again.estimates[again.found])
    return np.cov((np.concatenate(estimates) / model.slopes(original)).T)


def unmatched(model: Model, objective: Array) -> Array:
    """Whether a fit by moments has failed to reproduce them, which voids its sandwich."""
    return (objective > 1e-6) & (model.method == "mm")


def uses_formula(model: Model) -> bool:
    return model.method == "mm" and model.blueprint.dimension > 1


@quiet
def solve(model: Model, sample: Sample, *, covariance: bool = False) -> Solution:
    if not model.free:
        nothing, every = np.empty((sample.sets, 0)), np.arange(sample.sets)
        value = np.zeros(sample.sets)  # with no parameter, there are no moments to match
        if model.method != "mm":
            value = criterion_for(model, sample)(nothing[:, None], every)[:, 0]
        return Solution(
            nothing, nothing, value, value < np.inf, nothing, nothing[:, :0, None][..., :0]
        )
    if model.method in (*BY_LIKELIHOOD, "pseudo"):
        sample = merged(sample)
    solution = (_by_formula if uses_formula(model) else _by_search)(model, sample, covariance)
    if not covariance:
        return solution
    lost = (solution.escape != 0) | ~solution.found[:, None]
    cov = np.nan if solution.cov is None else solution.cov
    return solution._replace(cov=np.where(lost[:, None] | lost[:, :, None], np.nan, cov))
