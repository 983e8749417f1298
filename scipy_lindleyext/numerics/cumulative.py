"""Integrals of many positive functions up to and beyond many points, as logarithms.

`scipy.integrate` would take each integral by itself. Here the pieces between neighbouring points
are integrated once, all in the same arrays, and summed from either end.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from .arrays import BLOCK, Array

LogIntegrand: TypeAlias = Callable[[Array, Array], Array]  # of points and their functions' numbers

LOG_FLOOR = -700.0  # smaller pieces are not refined
_TOLERANCE = 1e-10  # on the last terms of a panel's Legendre series; the error is far smaller
_MOST_HALVINGS = 45
_MOST_PANELS = 16  # unsettled ones for each first panel; more means that the integrand is noisy


def _lobatto(count: int) -> tuple[Array, Array]:
    """Nodes on [0, 1], and the map from values to Legendre coefficients: the first and last two.

    The ends are nodes, so that no jump can hide beside them.
    """
    nodes = np.r_[-1, special.roots_jacobi(count - 2, 1, 1)[0], 1]
    return (nodes + 1) / 2, np.linalg.inv(legendre.legvander(nodes, count - 1))[[0, -2, -1]]


_NODES, _COEFFICIENTS = _lobatto(20)


def _panels(function: LogIntegrand, low: Array, width: Array, owner: Array) -> Array:
    """The logs of each panel's integral and of its error."""
    result = np.empty((2, len(low)))
    size = BLOCK // len(_NODES)
    for start in range(0, len(low), size):
        part = slice(start, start + size)
        logs = function(low[part] + width[part] * _NODES[:, None], owner[part])
        logs = np.where(logs < np.inf, logs, -np.inf)
        peak = np.maximum(logs.max(axis=0), -1e308)
        mean, *last = _COEFFICIENTS @ np.exp(np.maximum(logs - peak, LOG_FLOOR))
        result[:, part] = np.log([mean, np.abs(last).sum(axis=0)]) + (peak + np.log(width[part]))
    return np.where(result > -1e307, result, -np.inf)


def _pieces(
    function: LogIntegrand, low: Array, width: Array, owner: Array, piece: Array, count: int
) -> Array:
    """The integrals over `count` pieces, halving panels until each is right beside its piece."""
    settled = np.full(count, -np.inf)
    origin = np.arange(len(low))
    for halvings in range(_MOST_HALVINGS, -1, -1):
        value, error = _panels(function, low, width, owner)
        total = settled.copy()
        np.logaddexp.at(total, piece[origin], value)
        split = error > np.maximum(total[piece[origin]], LOG_FLOOR) + np.log(_TOLERANCE)
        split &= np.bincount(origin, split)[origin] <= _MOST_PANELS
        if not (halvings and split.any()):
            break
        np.logaddexp.at(settled, piece[origin[~split]], value[~split])
        half = width[split] / 2
        low = np.concatenate([low[split], low[split] + half])
        width, owner, origin = (np.tile(a, 2) for a in (half, owner[split], origin[split]))
    return total


def _running_sums(logs: Array, owner: Array) -> Array:
    """log Σ exp over each element and those before it with the same owner, by doubling."""
    logs, stride = logs.copy(), 1
    while (same := owner[stride:] == owner[:-stride]).any():
        logs[stride:] = np.logaddexp(logs[stride:], np.where(same, logs[:-stride], -np.inf))
        stride *= 2
    return logs


def log_integrals(function: LogIntegrand, edges: Array, points: Array, owner: Array) -> Array:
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
    pieces = _pieces(function, cuts[first], width[first], owners[first], piece[first], count)
    piece_owner = np.empty(count, int)
    piece_owner[piece] = owners
    below = _running_sums(pieces, piece_owner)
    above = _running_sums(pieces[::-1], piece_owner[::-1])[::-1]
    result = np.empty((2, len(points)))
    result[:, order[is_point] - edges.size] = below[piece[is_point] - 1], above[piece[is_point]]
    return result
