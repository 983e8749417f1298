"""Quadratic models of an objective, for many points at once, by finite differences.

The stencil is laid along the previous Hessian's eigenvectors and scaled to their curvatures, so
that a ridge whose curvatures differ by 1e12 is still resolved.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from .arrays import Array

# (points of shape (runs, count, dimension), which runs they are) -> values of shape (runs, count)
Objective: TypeAlias = Callable[[Array, Array], Array]

TOLERANCE = 1e-8  # in units of a log-likelihood
STEERING_MARGIN = 10  # resolutions that a difference must span to steer a search
REPORTING_MARGIN = 300  # and to give standard errors
_ROUNDING = 1e-13  # the relative error of a long sum of logs
_CURVED = 100  # resolutions; a smaller curvature changes the objective by nothing over a unit step
# A Newton step that is still to come at the end of a descent. Down e⁻ˣ it is always 1, and at a
# true minimum it is nearly 0.
_RECEDING = 0.2
_FIRST_SPACING, _WIDEST_SPACING = 1e-4, 0.05


class Quadratic:
    """An objective near a point, in the eigenbasis of its Hessian. Each field has a run axis.

    The fields are views of one table, so that runs are taken and replaced in one step.

    Attributes
    ----------
    axes
        The eigenvectors, in columns.
    noise
        The objective's rounding error, where it has been measured.
    frame
        Where the next stencil is laid: eigenvectors in columns, over a last row of curvatures.
        They are the Hessian's own, unless differences are taken in another space.
    """

    def __init__(self, table: Array, dimension: int) -> None:
        self.table, d = table, dimension
        self.value, self.noise = table[:, 0], table[:, 1]
        self.point, self.slopes = table[:, 2 : 2 + d], table[:, 2 + d : 2 + 2 * d]
        end = 2 + d * (d + 3)
        self.curvatures = table[:, end - d : end]
        self.axes = table[:, 2 + 2 * d : end - d].reshape(len(table), d, d)
        frame = table[:, end:] if table.shape[1] > end else table[:, 2 + 2 * d :]
        size = int(frame.shape[1] ** 0.5)
        self.frame = frame.reshape(len(table), size + 1, size)

    @classmethod
    def of(
        cls,
        point: Array,
        value: Array,
        noise: Array,
        gradient: Array,
        hessian: Array,
        basis: Array | None = None,
        frame: Array | None = None,
    ) -> "Quadratic":
        """From derivatives along the columns of `basis`, by default the coordinates."""
        if point.shape[1] == 1:
            curvatures, axes = hessian[:, 0], np.ones_like(hessian)
        else:
            curvatures, axes = np.linalg.eigh(hessian)
            gradient = (gradient[:, None] @ axes)[:, 0]
            axes = axes if basis is None else basis @ axes
        parts = [
            value,
            noise,
            point,
            gradient,
            axes,
            curvatures,
            *([] if frame is None else [frame]),
        ]
        runs = len(point)
        table = np.concatenate([part.reshape(runs, -1) for part in parts], axis=1)
        return cls(table, point.shape[1])

    @property
    def resolution(self) -> Array:
        """The smallest gain worth a step."""
        return np.maximum(np.maximum(TOLERANCE, _ROUNDING * np.abs(self.value)), self.noise)

    @property
    def stiffness(self) -> Array:
        """The greatest curvature of the frame, which sets the next stencil's narrowest step."""
        return np.abs(self.frame[:, -1]).max(axis=1)

    @property
    def gradient(self) -> Array:
        return (self.axes @ self.slopes[..., None])[..., 0]

    @property
    def hessian(self) -> Array:
        return (self.axes * self.curvatures[:, None]) @ self.axes.swapaxes(1, 2)

    @property
    def flat(self) -> Array:
        """Which axes show no minimum: their curvature is noise, or the bottom keeps receding."""
        floor = _CURVED * self.resolution[:, None]
        return self.curvatures < np.maximum(floor, np.abs(self.slopes) / _RECEDING)

    def take(self, runs: Array) -> "Quadratic":
        return Quadratic(self.table[runs], self.point.shape[1])

    def put(self, runs: Array, other: "Quadratic") -> None:
        self.table[runs] = other.table

    def within(self, normals: Array) -> "Quadratic":
        """The model with no freedom along the orthonormal, or zero, rows of `normals`."""
        held = normals @ self.axes
        held = held.swapaxes(1, 2) @ held
        free = np.eye(held.shape[1]) - held
        # Stiffer than any true axis, so that no eigenvector mixes held and free directions.
        stiffness = 2 * np.abs(self.curvatures).max(axis=1)[:, None, None] + 1
        hessian = (free * self.curvatures[:, None]) @ free + stiffness * held
        gradient = (self.slopes[:, None] @ free)[:, 0]
        return Quadratic.of(
            self.point, self.value, self.noise, gradient, hessian, self.axes, self.frame
        )


# (points of shape (runs, dimension), which runs they are, their previous models) -> new models
Expander: TypeAlias = Callable[[Array, Array, Quadratic | None], Quadratic]


@functools.cache
def _offsets(dimension: int) -> tuple[Array, Array, Array]:
    """The centre, then ± each axis and each sum of two; and the axes of those sums."""
    unit, (first, second) = np.eye(dimension), np.triu_indices(dimension, 1)
    half = np.concatenate([unit, unit[first] + unit[second]])
    return np.concatenate([np.zeros((1, dimension)), half, -half]), first, second


class Stencil(NamedTuple):
    """Central differences along `axes`, in columns, with these `steps`."""

    axes: Array
    steps: Array

    @classmethod
    def after(
        cls, near: Quadratic | None, dimension: int, margin: float, widest: float = _WIDEST_SPACING
    ) -> "Stencil":
        """With steps that change the objective by `margin` resolutions."""
        if near is None:
            return cls(np.eye(dimension)[None], np.full((1, dimension), _FIRST_SPACING))
        change = margin * near.resolution[:, None]
        steps = np.minimum(np.sqrt(change / np.abs(near.frame[:, -1])), widest)
        return cls(near.frame[:, :-1], steps)

    @staticmethod
    def along(near: Quadratic, margin: float) -> Array:
        """Such steps along the Hessian's own axes."""
        change = margin * near.resolution[:, None]
        return np.minimum(np.sqrt(change / np.abs(near.curvatures)), _WIDEST_SPACING)

    @property
    def shifts(self) -> Array:
        """Of shape (runs, count, dimension)."""
        offsets = _offsets(self.steps.shape[1])[0]
        return (offsets * self.steps[:, None]) @ self.axes.swapaxes(1, 2)

    def derivatives(self, rises: Array) -> tuple[Array, Array]:
        """The gradient and Hessian along the axes, from the values less the centre's.

        `rises` has the axes (…, run, count).
        """
        dimension = self.steps.shape[1]
        offsets, i, j = _offsets(dimension)
        forward, backward = (
            rises[..., 1 : 1 + len(offsets) // 2],
            rises[..., 1 + len(offsets) // 2 :],
        )
        second = forward + backward
        own, diagonal = second[..., :dimension], np.arange(dimension)
        hessian = np.empty((*own.shape, dimension))
        hessian[..., diagonal, diagonal] = own
        hessian[..., i, j] = hessian[..., j, i] = (
            second[..., dimension:] - own[..., i] - own[..., j]
        ) / 2
        gradient = (forward - backward)[..., :dimension] / (2 * self.steps)
        return gradient, hessian / (self.steps[:, None] * self.steps[:, :, None])


def with_spacing(spacing: Array, dimension: int) -> Quadratic:
    """Stands for an earlier model, after which each run's stencil has this spacing."""
    zeros, curvature = np.zeros((len(spacing), dimension)), STEERING_MARGIN * TOLERANCE / spacing**2
    hessian = curvature[:, None, None] * np.eye(dimension)
    return Quadratic.of(zeros, zeros[:, 0], zeros[:, 0], zeros, hessian)


def noise_of(near: Quadratic | None, count: int) -> Array:
    return np.zeros(count) if near is None else near.noise


def expand(
    objective: Objective,
    point: Array,
    runs: Array,
    near: Quadratic | None,
    margin: float = STEERING_MARGIN,
) -> Quadratic:
    """The quadratic model at `point`. Its value is ∞ where the objective is not finite nearby."""
    stencil = Stencil.after(near, point.shape[1], margin)
    values = objective(point[:, None] + stencil.shifts, runs)
    rises = values - values[:, :1]
    usable = (np.abs(rises) < 1e100).all(axis=1)
    rises[~usable] = 0.0
    value, noise = np.where(usable, values[:, 0], np.inf), noise_of(near, len(point))
    return Quadratic.of(point, value, noise, *stencil.derivatives(rises), stencil.axes)


def rounding_error(objective: Objective, point: Array, runs: Array) -> Array:
    """The scatter of the objective between points too close for it to have a fourth difference."""
    direction = np.sqrt(np.arange(2, 2 + point.shape[1]) / point.shape[1])
    offsets = 1e-7 * np.outer(np.arange(8), direction)
    scatter = np.abs(np.diff(objective(point[:, None] + offsets, runs), 4)).max(axis=1) / 4
    return np.where(np.isfinite(scatter), scatter, 0.0)
