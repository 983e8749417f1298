"""The Lambert-W equation behind every Lindley quantile.

`scipy.special.lambertw` cannot serve: its argument underflows for large rates and rounds onto the
branch point for small ones.
"""

import numpy as np

from .arrays import Array, Real, any_true, patched
from .logspace import log1p, log1p_gap


def lindley_curve(t: Real, p: Real, q: Real) -> Array:
    """t − log(1 + pt), for weights p + q = 1."""
    if not any_true(q < 0.03):  # the plain form then loses under two digits
        return t - log1p(np.fmin(p * t, 1e300))
    return q * t + log1p_gap(p * t)


def solve_lindley_curve(y: Real, p: Real, q: Real) -> Array:
    """The t ≥ 0 at which `lindley_curve` equals y."""
    # Start from the quadratic that v − log(1 + v) ≈ v²/(2 + v) gives, which is within 8%.
    b = 2 * q - p * y
    radical = np.sqrt(b * b + 8 * p * y)
    t = patched(4 * y / (radical + b), b < -1e6, lambda: (radical - b) / (2 * p))
    for _ in range(2):
        v = p * t
        slope = q + v  # the curve's slope times 1 + v
        ratio = lindley_curve(t, p, q)
        ratio -= y
        ratio /= slope
        # A Halley step, with the next term of the inverse series: the error goes as its 4th power.
        # That is (1 + v) ratio (1 + bend (1 + 2 bend + 2p ratio/3)), computed in place.
        bend = (p * p / 2) * ratio
        bend /= slope
        step = ratio * (2 * p / 3)
        step += 2 * bend
        step += 1
        step *= bend
        step += 1
        step *= ratio
        v += 1
        step *= v
        t -= step
    return patched(t, ~(np.greater(y, 0) & np.less(y, 1e150)), lambda: y)
