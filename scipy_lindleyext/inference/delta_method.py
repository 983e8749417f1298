"""What intervals need to know of a fit, and the standard error of a quantity."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from scipy import linalg

from ..estimation.coordinates import Model
from ..estimation.problem import Problem
from ..numerics.arrays import Array
from .quantity import Quantity


class Fit(Protocol):
    """A `FitResult`, which asks for intervals and so cannot be imported by them."""

    _errors: Array
    _correlation: Array

    @property
    def _problem(self) -> Problem: ...
    @property
    def _model_based(self) -> "Fit": ...
    @property
    def params(self) -> dict[str, float]: ...
    @property
    def boundary(self) -> dict[str, float]: ...
    @property
    def status(self) -> str: ...
    def _require_likelihood(self, purpose: str) -> None: ...
    def _require_independent(self, purpose: str, advice: str) -> None: ...


def estimates_of(fits: Sequence[Fit]) -> Array:
    """The free parameters of all the fits, end to end."""
    pairs = ((fit.params, fit._problem.model.free) for fit in fits)
    return np.array([params[name] for params, free in pairs for name in free], float)


def covariance_of(fits: Sequence[Fit], models: Sequence[Model]) -> Array:
    """Of the coordinates of independent fits."""
    blocks = []
    for fit, model in zip(fits, models):
        spread = np.linalg.inv(model.basis) * (fit._errors / model.slopes(estimates_of([fit])))
        blocks.append(spread @ fit._correlation @ spread.T)
    return linalg.block_diag(*blocks)


def delta_error(quantity: Quantity, fits: Sequence[Fit]) -> Array:
    """For each component; NaN if some parameter has no error."""
    points = [model.coordinates(estimates_of([fit])) for fit, model in zip(fits, quantity.models)]
    point, covariance = np.concatenate(points), covariance_of(fits, quantity.models)
    error = np.zeros(quantity.size)
    if not np.isfinite(covariance).all():
        return error + np.nan
    for axis, deviation in zip(*quantity.principal_axes(covariance)):
        step = 1e-4 * min(deviation, 1)
        ahead, behind = (quantity(quantity.estimates(point + s * axis)) for s in (step, -step))
        error = np.hypot(error, (ahead - behind) * deviation / (2 * step))
    return error
