"""Derivatives to about eleven digits, also beside the edge of a domain."""

import math
from collections.abc import Callable

import numpy as np

from .arrays import Array

_ORDER = 8
_OFFSETS = np.arange(1.0, _ORDER + 1)
_DIFFERENCE = np.array([(-1) ** (j + 1) * math.comb(_ORDER, j) for j in range(1, _ORDER + 1)])
_CALIBRATING = 3


def derivative(function: Callable[[Array], Array], at: Array, lower: float, upper: float) -> Array:
    """The elementwise derivative at a point inside (lower, upper), by steps towards the far end.

    Each element takes the longest step whose eighth difference is still rounding noise. A step in
    proportion to the parameter, as in `scipy.differentiate`, would lose a weak one such as θ = 1e-9
    in a series. `function` must broadcast over a leading axis.
    """
    near, far = np.minimum(at - lower, upper - at), np.maximum(at - lower, upper - at)
    step = np.maximum(
        np.exp2(np.floor(np.log2(np.minimum(near, np.abs(at) + 1))) - 18), np.spacing(np.abs(at))
    )
    step = np.where(at - lower <= upper - at, step, -step)
    centre = function(at)
    offsets = _OFFSETS.reshape(-1, *[1] * centre.ndim)
    noise, smooth = 1e-12 * (1 + np.abs(centre)), np.isfinite(centre)
    slope = np.full(centre.shape, np.nan)
    for rung in range(400):
        rises = np.moveaxis(function(at + offsets * step) - centre, 0, -1)
        roughness = np.abs(rises @ _DIFFERENCE)
        if rung < _CALIBRATING:
            noise = np.fmax(noise, 8 * roughness)
        smooth = (
            smooth
            & (roughness <= noise)
            & (_ORDER * np.abs(step) < np.minimum(far, 1e15 * (np.abs(at) + 1)))
        )
        if not smooth.any():
            break
        slope = np.where(smooth, rises @ (_DIFFERENCE / _OFFSETS) / step, slope)
        # Where the function has hardly moved, many rungs can be skipped.
        room = np.clip(1e-7 / np.abs(rises[..., 0]), 4, 2.0**20 if rung >= _CALIBRATING else 4)
        wide = step * np.exp2(np.floor(np.log2(np.nan_to_num(room, nan=4))))
        step = np.where(np.abs(wide) < 1e-3 * np.minimum(far, np.abs(at) + 1), wide, 4 * step)
    return slope
