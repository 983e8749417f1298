"""The closed-form moment estimates of a pair, with bootstrap errors."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ...data.sample import Sample
from ...interop.parallel import seeded_chunks
from ...numerics.arrays import Array
from ..coordinates import Model
from .solution import Solution

_RESAMPLES = 200  # enough for a standard error that is itself good to 5%
_WILD = 4.0  # standard errors

Search = Callable[[Model, Sample, bool], Solution]


def uses_formula(model: Model) -> bool:
    return model.traits.moments and model.blueprint.dimension > 1


def by_formula(model: Model, sample: Sample, covariance: bool, search: Search) -> Solution:
    """`search` gives the pseudo-likelihood estimates of what the formulas take as known."""
    blueprint = model.blueprint
    assert blueprint.moment_estimates is not None
    if set(model.fixed) - set(blueprint.preliminary):
        allowed = ", ".join(blueprint.preliminary) or "no parameter"
        raise ValueError(f"The moment estimates of {blueprint.name} can hold {allowed} fixed.")
    known = {name: model.held(name, np.arange(sample.sets)) for name in model.fixed}
    found, escape = np.ones(sample.sets, bool), np.zeros((sample.sets, len(model.free)), int)
    preliminary = np.isin(model.free, blueprint.preliminary)
    if preliminary.any():
        first = search(replace(model, method="pseudo"), sample, covariance)
        known |= {model.free[j]: first.estimates[:, [j]] for j in np.flatnonzero(preliminary)}
        found, escape = first.found, first.escape * preliminary
    values = blueprint.moment_estimates(*np.moveaxis(sample.lower, 2, 0), **known)
    estimates = np.stack([np.ravel((known | values)[name]) for name in model.free], axis=1)
    point = model.coordinates(estimates)
    outside = np.isinf(point) | model.saturated(point)
    escape = np.where(outside, np.sign(point), escape).astype(int)
    found = found & blueprint.valid({**model.fixed, **dict(zip(model.free, estimates.T))})
    cov = None
    if covariance:
        cov = np.array([_spread(model, *pair, search) for pair in zip(sample.lower, estimates)])
        if preliminary.any() and first.cov is not None:  # those keep the errors that they came with
            ratio = np.diagonal(first.cov, 0, 1, 2) / np.diagonal(cov, 0, 1, 2)
            scales = np.where(preliminary, np.sqrt(ratio), 1.0)
            cov *= scales[:, None] * scales[:, :, None]
    zeros = np.zeros(sample.sets)
    return Solution(point, estimates, zeros, found, escape, np.zeros_like(outside), zeros, cov)


def _spread(model: Model, values: Array, original: Array, search: Search) -> Array:
    model, estimates = replace(model, start=dict(zip(model.free, original)), local=True), []
    for count, seed in seeded_chunks(_RESAMPLES, len(values), 0):
        resamples = Sample.complete(values[None]).resampled(count, np.random.default_rng(seed))
        again = by_formula(model, resamples, False, search)
        estimates.append(again.estimates[again.found])
    draws = np.concatenate(estimates) / model.slopes(original)
    if set(model.free) & set(model.blueprint.preliminary):
        # A search runs away in a few resamples, which would make up the whole variance.
        low, middle, high = np.quantile(draws, special.ndtr([-1, 0, 1]), axis=0)
        draws = np.clip(draws, middle - _WILD * (middle - low), middle + _WILD * (high - middle))
    return np.cov(draws.T)
