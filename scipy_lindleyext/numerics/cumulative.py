"""Integrals of many positive functions up to and beyond many points, as logarithms.

`scipy.integrate` would take each integral by itself. Here the pieces between neighbouring points
are integrated once, all in the same arrays, and summed from either end.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from .arrays import Array
from .quadrature import log_integrals

LogIntegrand: TypeAlias = Callable[[Array, Array], Array]  # of points and their functions' numbers

LOG_FLOOR = -700.0  # smaller pieces are not refined


def _running_sums(logs: Array, owner: Array) -> Array:
    """log Σ exp over each element and those before it with the same owner, by doubling."""
    logs, stride = logs.copy(), 1
    while (same := owner[stride:] == owner[:-stride]).any():
        logs[stride:] = np.logaddexp(logs[stride:], np.where(same, logs[:-stride], -np.inf))
        stride *= 2
    return logs


def log_integrals_around(
    function: LogIntegrand, edges: Array, points: Array, owner: Array
) -> Array:
    """The integrals below and above each point, on a leading axis.

    Row i of `edges` cuts the range of function i into first panels. Point j lies in the range of
    function `owner[j]`.
    """
    functions, columns = edges.shape
    cuts = np.concatenate([edges.ravel(), points])
    owners = np.concatenate([np.repeat(np.arange(functions), columns), owner])
    order = np.lexsort((cuts, owners))
    cuts, owners, is_point = cuts[order], owners[order], order >= edges.size
    piece = np.cumsum(is_point) + owners  # the one that goes on from each cut
    width = np.diff(cuts)
    first = np.flatnonzero((owners[1:] == owners[:-1]) & (width > 0))
    count = len(points) + functions
    low, width, panel_owner = cuts[first], width[first], owners[first]

    def log_integrand(k: Array, u: Array) -> Array:
        logs = function(low[k] + width[k] * u, panel_owner[k])
        return np.where(logs < np.inf, logs, -np.inf) + np.log(width[k])

    sums = log_integrals(log_integrand, piece[first], LOG_FLOOR)
    pieces = np.r_[sums, np.full(count - len(sums), -np.inf)]
    piece_owner = np.empty(count, int)
    piece_owner[piece] = owners
    below = _running_sums(pieces, piece_owner)
    above = _running_sums(pieces[::-1], piece_owner[::-1])[::-1]
    result = np.empty((2, len(points)))
    result[:, order[is_point] - edges.size] = below[piece[is_point] - 1], above[piece[is_point]]
    return result
