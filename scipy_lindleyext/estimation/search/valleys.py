"""The floor of a valley: holding one link, descending in the rest, and walking along it."""

import numpy as np

from ...numerics.arrays import Array
from ...numerics.newton import holding, minimize
from ...numerics.quadratic import TOLERANCE, Expander, Quadratic
from ..coordinates import Model
from ..criteria.likelihood import Criterion

_STAGES = 12


def unit_links(model: Model) -> Array:
    """For each free parameter or coefficient, the unit vector along which its link grows."""
    return model.basis / np.linalg.norm(model.basis, axis=1, keepdims=True)


def inverse_curvatures(near: Quadratic) -> Array:
    return 1 / np.where(near.flat, near.resolution[:, None], near.curvatures)


def cheapest_moves(near: Quadratic, normals: Array) -> Array:
    """For each run and each of `normals`, the least costly way to go 1 along it."""
    moves = normals @ (near.axes * inverse_curvatures(near)[:, None]) @ near.axes.swapaxes(1, 2)
    return moves / np.vecdot(moves, normals)[..., None]


def valley_floor(
    expander: Expander,
    starts: Array,
    held: Array | None,
    *,
    ceiling: Array | float | None = None,
    tolerance: float = TOLERANCE,
    iterations: int = 40,
) -> Quadratic:
    """The end of a descent from each start that leaves the link `held` @ coordinates as it is.

    `held` has a row for each start, or one for all. With a `ceiling`, a descent stops as soon as it
    is plain whether it gets under that.
    """
    if held is not None:
        normals = held / np.linalg.norm(held, axis=-1, keepdims=True)
        expander = holding(expander, np.broadcast_to(normals, starts.shape)[:, None])
    enough = None if ceiling is None else np.broadcast_to(ceiling, len(starts))
    return minimize(
        expander, starts, tolerance=tolerance, iterations=iterations, enough=enough, give_up=True
    )[0]


def walk(criterion: Criterion, start: Array, normal: Array, distances: Array) -> Array:
    """The valley's points at these distances along `normal`, for a single data set.

    Each stage is longer than the last, and starts where the last one was heading.
    """
    sets = np.zeros(len(distances), int)
    expander, first = criterion.expander(sets), sets[:1]
    near = expander(start[None], first, expander(start[None], first, None))
    heading = cheapest_moves(near, normal[None])[0]
    points = np.tile(start, (len(sets), 1))
    reaches = np.sign(distances) * np.expm1(
        np.outer(np.arange(_STAGES + 1) / _STAGES, np.log1p(np.abs(distances)))
    )
    for step in np.diff(reaches, axis=0)[..., None]:
        guesses = np.stack([points + step * heading, points + step * normal], axis=1)
        guesses = guesses[np.arange(len(sets)), criterion(guesses, sets).argmin(axis=1)]
        ends = valley_floor(expander, guesses, normal, tolerance=1e-3, iterations=15).point
        heading, points = np.nan_to_num((ends - points) / step), ends
    return points
