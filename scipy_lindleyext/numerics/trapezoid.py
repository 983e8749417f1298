"""Many integrals of positive functions at once, by the trapezoid rule in a well-chosen variable.

A function takes a column of nodes and its own arguments, which are 1-D with an element for each
integral, and gives the log of the integrand. Each integral is refined only as far as it needs.
"""

from collections.abc import Callable, Sequence

import numpy as np

from .arrays import BLOCK, Array
from .logspace import LOG_HALF

LogIntegrand = Callable[..., Array]

_SETTLED = 1e-9  # between two steps; the finer one's error is then far below it
_GRID = np.linspace(-1, 1, 9)[:, None]
_MOST_NARROWINGS = 24  # by a factor of 4 each, which ends at the resolution of a double


def _log_sums(function: LogIntegrand, nodes: Array, arguments: Sequence[Array]) -> Array:
    size, sums = max(1, 2 * BLOCK // len(nodes)), []
    for start in range(0, len(arguments[0]), size):
        terms = function(nodes[:, None], *(a[start : start + size] for a in arguments))
        terms = np.fmax(terms, -np.inf)  # a formula gives out only where it no longer matters
        peak = np.maximum(terms.max(axis=0), -1e308)
        sums.append(peak + np.log(np.exp(terms - peak).sum(axis=0)))
    return np.concatenate(sums)


def log_trapezoid(
    function: LogIntegrand,
    arguments: Sequence[Array],
    span: tuple[float, float],
    step: float,
    halvings: int,
) -> tuple[Array, Array]:
    """The logs of the integrals over `span`, and which have not settled after all the halvings."""
    total = _log_sums(function, np.arange(span[0], span[1] + step / 2, step), arguments)
    total, pending = total + np.log(step), np.arange(len(total))
    for _ in range(halvings):
        middles = np.arange(span[0] + step / 2, span[1], step)
        other = _log_sums(function, middles, [a[pending] for a in arguments]) + np.log(step)
        # A huge logarithm is itself known only to so many digits.
        differs = np.abs(other - total[pending]) > _SETTLED + 1e-13 * np.abs(other)
        total[pending] = np.logaddexp(total[pending], other) + LOG_HALF
        pending, step = pending[differs], step / 2
        if not len(pending):
            break
    return total, np.isin(np.arange(len(total)), pending)


def find_peaks(
    function: LogIntegrand, arguments: Sequence[Array], low: Array, high: Array
) -> tuple[Array, Array]:
    """About where in (low, high) each function peaks, and how far it goes to fall by a half.

    A grid narrows about its highest point, until a parabola fits there.
    """
    centre, reach = (low + high) / 2, (high - low) / 2
    width, pending = np.full(len(low), np.nan), np.arange(len(low))
    for _ in range(_MOST_NARROWINGS):
        grid = centre[pending] + reach[pending] * _GRID
        values = np.fmax(function(grid, *(a[pending] for a in arguments)), -np.inf)
        best, columns = np.clip(values.argmax(axis=0), 1, len(grid) - 2), np.arange(len(pending))
        before, at, after = (values[best + j, columns] for j in (-1, 0, 1))
        centre[pending], reach[pending] = grid[best, columns], reach[pending] / 4
        bend = 2 * at - before - after
        width[pending] = reach[pending] / np.sqrt(bend)
        if not len(pending := pending[(bend > 1) & (at > -np.inf)]):
            break
    return centre, width
