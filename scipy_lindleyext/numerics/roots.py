"""Roots of increasing functions, elementwise."""

from collections.abc import Callable

import numpy as np

from .arrays import Array, Real, Shape

_FAR = 1e12  # bounds the root, which is a log or a logit
_ARRIVED = 1e-8  # Newton's next step squares a miss this small into rounding
_MOST_STEPS = 200  # about three times what bisection alone needs


def solve_increasing(
    function: Callable[[Array], tuple[Array, Array]], target: Real, start: Real
) -> Array:
    """Solve value(z) = target, where `function` gives the value and its slope.

    Newton's method runs on asinh(value), which tames both exponential and linear growth, and
    falls back on bisection. With the slope at hand it takes a third of the evaluations of
    `scipy.optimize.elementwise.find_root`, and needs no bracket.
    """
    z = np.clip(np.nan_to_num(start), -_FAR, _FAR)
    low, high = np.array(-_FAR), np.array(_FAR)
    done = ~np.isfinite(target)
    defined = np.array(False)  # a function that is NaN throughout has no root
    last_step = earlier_step = np.array(np.inf)
    for _ in range(_MOST_STEPS):
        value, slope = function(z)
        miss, defined = value - target, defined | (value == value)
        below = np.where(np.isnan(miss), z < 0, miss < 0)
        low, high = np.where(below, z, low), np.where(below, high, z)
        tamed = (np.arcsinh(value) - np.arcsinh(target)) * np.hypot(1, value)
        newton = z - np.where(np.abs(miss) < 1, miss, tamed) / slope
        step = np.abs(newton - z)
        arrived = np.abs(miss) < _ARRIVED * np.maximum(1, 1e-4 * np.abs(target))
        trusted = (newton >= low) & (newton <= high) & (arrived | (step < earlier_step))
        middle = np.sinh((np.arcsinh(low) + np.arcsinh(high)) / 2)
        moved = np.where(done, z, np.where(trusted, newton, np.where(arrived, z, middle)))
        bounded = high - low < _FAR / 2
        earlier_step, last_step = last_step, np.where(bounded, np.abs(moved - z) / 2, np.inf)
        z = moved
        done = done | arrived | (high - low <= 4e-15 * np.maximum(1, np.abs(z)))
        if done.all():
            break
    return np.where(np.isfinite(target), np.where(defined, z, np.nan), target)


def skipping_repeats(
    function: Callable[[Array], tuple[Array, Array]], shape: Shape
) -> Callable[[Array], tuple[Array, Array]]:
    """`function` for a search that calls it again and again, and pays only where z has moved.

    It must be one function for all elements, with no array among its parameters.
    """
    last, known = np.full(shape, np.nan), np.empty((2, *shape))

    def where_moved(z: Array) -> tuple[Array, Array]:
        z = np.broadcast_to(z, shape)
        if (moved := z != last).any():
            for row, found in zip(known, function(z[moved])):
                row[moved] = np.ravel(found)
            last[...] = z
        return known[0], known[1]

    return where_moved


def first_integer(reached: Callable[[Array], Array], guess: Real, lowest: int) -> Array:
    """The least integer k ≥ `lowest` at which the monotone condition `reached` holds.

    Strides double away from `guess` and then halve, so a good guess costs two evaluations and the
    search always ends. Past 2⁵³ the answer is the nearest double.
    """
    guess = np.clip(np.nan_to_num(guess, posinf=1e308), lowest, 1e308)
    holds = reached(guess)
    low, high = np.where(holds, -np.inf, guess), np.where(holds, guess, np.inf)
    stride = np.maximum(1.0, np.spacing(guess))
    while True:
        near, far = low - lowest + 2, high - lowest + 2
        geometric = np.sqrt(near) * np.sqrt(far) + lowest - 2  # closes a gap of many decades
        middle = np.floor(np.where(far > 4 * near, geometric, low / 2 + high / 2))
        probe = np.where(np.isinf(low), high - stride, middle)
        probe = np.where(np.isinf(high), low + stride, np.maximum(probe, lowest))
        active = (probe > low) & (probe < high)
        if not active.any():
            return high
        holds = reached(np.where(active, probe, guess))
        low, high = np.where(active & ~holds, probe, low), np.where(active & holds, probe, high)
        stride = 2 * stride
