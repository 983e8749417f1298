"""The Lambert-W equation behind every Lindley quantile.

`scipy.special.lambertw` cannot serve: its argument underflows for large rates and rounds onto the
branch point for small ones.
"""

import numpy as np

from .arrays import Array, Real, any_true
from .logspace import log1p_gap


def lindley_curve(t: Real, p: Real, q: Real) -> Array:
    """t − log(1 + pt), for weights p + q = 1."""
    if not any_true(q < 0.03):  # the plain form then loses under two digits
        return t - np.log1p(np.fmin(p * t, 1e300))
    return q * t + log1p_gap(p * t)


def solve_lindley_curve(y: Real, p: Real, q: Real) -> Array:
    """The t ≥ 0 at which `lindley_curve` equals y."""
    # Start from the quadratic that v − log(1 + v) ≈ v²/(2 + v) gives, which is within 8%.
    b = 2 * q - p * y
    spread = np.abs(b) + np.sqrt(b * b + 8 * p * y)
    t = np.where(b > 0, 4 * y / spread, spread * np.divide(0.5, p))
    for _ in range(2):
        v = p * t
        slope = q + v  # the curve's slope times 1 + v
        ratio = (lindley_curve(t, p, q) - y) / slope
        # A Halley step, with the next term of the inverse series: the error goes as its 4th power.
        bend = (p * p) * ratio / slope
        t = t - ratio * (1 + v) * (1 + bend * (0.5 + bend * 0.5 + ratio * (p / 3)))
    return np.where((y > 0) & (y < 1e150), t, y)
