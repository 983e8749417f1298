"""Which column of a tall matrix follows from those before it."""

import numpy as np
from scipy import linalg

from ..numerics.arrays import BLOCK, Array

# With columns of unit length, an exact dependence leaves a singular value of some 1e-15.
_DEPENDENT = 1e-12
# The Gram matrix holds their squares, with the same rounding: one above this is beyond doubt.
_CLEARLY_INDEPENDENT = 1e-10


def _clearly_independent(matrix: Array) -> bool:
    gram = matrix.T @ matrix
    squares = np.diag(gram)
    if not (np.isfinite(squares) & (squares > np.finfo(float).tiny / _DEPENDENT**2)).all():
        return False
    lengths = np.sqrt(squares)
    shifted = gram / lengths / lengths[:, None] - _CLEARLY_INDEPENDENT * np.eye(len(gram))
    return linalg.lapack.dpotrf(shifted)[1] == 0


def _triangle(matrix: Array) -> Array:
    """R of the QR factors for columns of unit length, by blocks of rows (Demmel et al. 2012)."""
    width = matrix.shape[1]
    peaks = np.maximum(matrix.max(axis=0), -matrix.min(axis=0))
    peaks[peaks == 0] = 1
    triangle: Array = np.zeros((width, width))
    step = max(4 * BLOCK // width, 4 * width)
    for start in range(0, len(matrix), step):
        stacked = np.vstack([triangle, matrix[start : start + step] / peaks])
        triangle = linalg.qr(stacked, mode="r", check_finite=False)[0][:width]
    return triangle / np.maximum(np.linalg.norm(triangle, axis=0), 1)


def first_redundant(matrix: Array) -> int | None:
    """The first column that earlier ones explain to within rounding, whatever their units."""
    if not matrix.size or _clearly_independent(matrix):
        return None
    triangle = _triangle(matrix)
    sound = int(np.argmax(np.append(np.abs(np.diag(triangle)), 0) < _DEPENDENT))
    # R's diagonal alone misses a small column that is the difference of two large ones, such as a
    # duration beside its two timestamps. A column of the inverse holds that combination.
    inverse = linalg.solve_triangular(triangle[:sound, :sound], np.eye(sound)) if sound else [[0]]
    dependent = ~(np.linalg.norm(inverse, axis=0) < 1 / _DEPENDENT)
    first = int(dependent.argmax()) if dependent.any() else sound
    return first if first < matrix.shape[1] else None
