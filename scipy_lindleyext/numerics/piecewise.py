"""Piecewise polynomials that stand in for slow, smooth functions of one variable."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from .arrays import Array, Real

_TERMS = 8
_PER_UNIT = 8


class Piecewise:
    """`function` on [−reach, reach], interpolated at Chebyshev points on pieces 1/8 wide.

    That is exact to rounding if the function is analytic and moderate within 3 of the real axis.
    Beyond the range, the value is that at its end.
    """

    def __init__(self, function: Callable[[Array], Array], reach: int) -> None:
        self.half = reach * _PER_UNIT
        nodes = chebyshev.chebpts1(_TERMS) / 2
        values = function((nodes[:, None] + np.arange(-self.half, self.half + 1)) / _PER_UNIT)
        level = values.mean(axis=0)  # taken out, so that the solver's rounding is of the variation
        self.coefficients = np.linalg.solve(
            polynomial.polyvander(nodes, _TERMS - 1), values - level
        )
        self.coefficients[0] += level

    def __call__(self, x: Real) -> Array:
        place = np.minimum(np.maximum(x * _PER_UNIT, -self.half), self.half)
        centre = np.rint(place)
        piece, offset = (centre + self.half).astype(np.intp), place - centre
        value, *rest = self.coefficients[::-1].take(piece, axis=1, mode="clip")
        for coefficient in rest:
            value = value * offset + coefficient
        return value
