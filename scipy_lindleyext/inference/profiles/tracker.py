"""A quantity as a function of the search's coordinates, and the extremes that it has reached."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg

from ...numerics.arrays import Array, Real, lazy
from ..quantity import Quantity, agree
from .surface import Surface, signs_of

_SPACING, _FORWARD_SPACING = 3e-3, 3e-5  # of differences, in standard errors
_MOST_KEPT = 8_000_000  # values of the quantity
_MANY_ROWS = 32  # of covariates, from which it pays to give each row its own parameters


class Tracker:
    """What `climb` raises. A call gives all the components, so each call may set a record for any.

    Attributes
    ----------
    depths
        For each component, how far −log L may rise above its least.
    record, holder
        For each end, the greatest height met inside its region, and where. A height is the
        component's value times the end's sign.
    parameters
        For each component, the free parameter that it simply is, or −1.
    """

    def __init__(self, quantity: Quantity, surfaces: Sequence[Surface], depths: Array) -> None:
        self.quantity, self.surfaces, self.depths = quantity, surfaces, depths
        self.size, self.optimum = len(depths), np.concatenate([s.optimum for s in surfaces])
        self.parameters = quantity.parameters(quantity.estimates(self.optimum))
        self.known: dict[bytes, Array] = {}
        self.failure: Exception | None = None
        self.signs = signs_of(np.arange(2 * self.size))
        self.record = np.full(2 * self.size, -np.inf)
        self.holder = np.zeros((2 * self.size, len(self.optimum)))
        self.rows: Array | None = None
        if quantity.rows >= _MANY_ROWS:
            beside = self.optimum + 0.1 * np.cos(np.arange(len(self.optimum)))
            pair = quantity.estimates(np.stack([self.optimum, beside]))
            self.rows = quantity.row_of_components(*pair)

    @lazy
    def middle(self) -> Array:
        """The components at the optimum."""
        return self.quantity(self.quantity.estimates(self.optimum))

    @lazy
    def of_parameters(self) -> bool:
        """Whether every component is a parameter, free or fixed."""
        fixed = [float(value) for model in self.quantity.models for value in model.fixed.values()]
        free = self.parameters >= 0
        return bool(free.any() and (free | np.isin(self.middle, fixed)).all())

    @lazy
    def links(self) -> Array:
        """For each free parameter, its log or logit as a linear function of the coordinates."""
        return linalg.block_diag(*(surface.model.basis for surface in self.surfaces))

    def at(self, points: Array) -> Array:
        """All the components, on a last axis; NaN where the quantity fails."""
        rows = self.quantity.estimates(points.reshape(-1, points.shape[-1]))
        if len(self.known) * self.size > _MOST_KEPT:
            self.known.clear()
        keys = [row.tobytes() for row in rows]
        new = {key: k for k, key in enumerate(keys) if key not in self.known}
        outcomes = self.quantity.each(rows[list(new.values())], "parameters that the test accepts")
        for key, outcome in zip(new, outcomes):
            if isinstance(outcome, ValueError):
                self.known[key], self.failure = np.full(self.size, np.nan), outcome
            else:
                self.known[key] = outcome
        return np.reshape([self.known[key] for key in keys], (*points.shape[:-1], self.size))

    def _batches(self, count: int, width: int) -> Iterator[slice]:
        step = max(1, _MOST_KEPT // (4 * width * self.size))
        return (slice(start, start + step) for start in range(0, count, step))

    def _by_row(self, points: Array, components: Array) -> Array | None:
        """One component at each point, if each depends on one row of the covariates alone.

        One call then serves a point for every row, so the cost is linear in the rows. Nothing
        promises that this is right, so an ordinary call checks it.
        """
        if self.rows is None:
            return None
        rows, estimates = self.rows[components], self.quantity.estimates(points)
        order = np.argsort(rows, kind="stable")
        turns = np.arange(len(rows)) - np.searchsorted(rows[order], rows[order])
        table, values = np.tile(estimates[0], (self.quantity.rows, 1)), np.empty(len(rows))
        calls = np.split(order[np.argsort(turns, kind="stable")], np.bincount(turns).cumsum()[:-1])
        try:
            for served in calls:
                table[rows[served]] = estimates[served]
                values[served] = self.quantity.by_row(table)[components[served]]
        except Exception:  # ordinary calls will say what is wrong, and where
            return None
        checked = np.r_[-1, np.flatnonzero(np.isnan(values))[:1]]
        if agree(values[checked], _picked(self.at(points[checked]), components[checked])):
            return values
        self.rows = None
        return None

    def own(self, points: Array, components: Array) -> Array:
        """Each run's component at its own points, which have the shape (runs, count, ·)."""
        runs, count, dimension = points.shape
        values = self._by_row(points.reshape(-1, dimension), np.repeat(components, count))
        if values is not None:
            return values.reshape(runs, count)
        parts = self._batches(runs, count)
        return np.concatenate([_picked(self.at(points[k]), components[k, None]) for k in parts])

    def visit(self, points: Array, drops: Real) -> Array:
        """`at`, for points whose −log L is at most `drops` above the least: they set records."""
        values = self.at(points)
        accepted = (np.reshape(drops, (-1, 1)) <= self.depths) & ~np.isnan(values)
        heights = np.where(accepted.repeat(2, 1), values.repeat(2, 1) * self.signs, -np.inf)
        new = heights.max(axis=0) > self.record
        self.record[new] = heights.max(axis=0)[new]
        self.holder[new] = points[heights.argmax(axis=0)[new]]
        return values

    def values(self, points: Array, components: Array) -> Array:
        values = self._by_row(points, components)
        if values is None:
            drops, parts = self.depths[components], self._batches(len(points), 1)
            found = (_picked(self.visit(points[k], drops[k]), components[k]) for k in parts)
            return np.concatenate(list(found))
        for ends in (2 * components, 2 * components + 1):
            np.fmax.at(self.record, ends, heights := self.signs[ends] * values)
            best = heights == self.record[ends]
            self.holder[ends[best]] = points[best]
        return values

    def rises(self, points: Array, metric: Array) -> Array:
        """How much each component changes along each principal axis: (component, point, axis)."""
        axes, errors = self.quantity.principal_axes(metric)
        shifts = axes * (_SPACING * errors)[..., None]
        ahead, behind = (self.at(points[:, None] + shift) for shift in (shifts, -shifts))
        return np.moveaxis(ahead - behind, 2, 0)

    def derivatives(
        self, points: Array, components: Array, metric: Array, iteration: int | None
    ) -> tuple[Array, Array]:
        """As `climb` needs them. With no `iteration` the Hessian is found whatever it costs."""
        gradient, hessian = np.empty(points.shape), np.zeros(metric.shape)
        # A parameter is a monotone map of a linear function, so its level sets are planes.
        places = self.parameters[components]
        if (plain := places >= 0).any():
            estimates, pairs = self.quantity.estimates(points[plain]), self.quantity.spans
            slopes = np.hstack(
                [m.slopes(estimates[:, span]) for m, span in zip(self.quantity.models, pairs)]
            )
            gradient[plain] = self.links[places[plain]] * _picked(slopes, places[plain])[:, None]
        if (rest := ~plain).any():
            arguments = points[rest], components[rest], metric[rest]
            gradient[rest], hessian[rest] = self._differenced(*arguments, iteration)
        return gradient, hessian

    def _differenced(
        self, points: Array, components: Array, metric: Array, iteration: int | None
    ) -> tuple[Array, Array]:
        axes, errors = self.quantity.principal_axes(metric)
        size = errors.shape[1]
        # The Hessian costs size² calls. Without it the steps converge too, unless on a ridge.
        curved = size > 1 and (iteration is None or size <= 4 or (iteration >= 4 and size <= 24))
        steps = (_SPACING if curved else _FORWARD_SPACING) * errors[..., None]
        shifts, scaled, (i, j) = axes * steps, axes / steps, np.triu_indices(size, 1)
        if curved:
            shifts = np.concatenate([shifts, shifts[:, i] + shifts[:, j]], axis=1)
            shifts = np.concatenate([shifts, -shifts], axis=1)
        stencils = points[:, None] + np.concatenate([0 * shifts[:, :1], shifts], axis=1)
        values = self.own(stencils, components)
        if not curved:
            return ((values[:, 1:] - values[:, :1])[:, None] @ scaled)[:, 0], np.zeros(metric.shape)
        forward, backward = np.split(_straightened(values), 2, axis=1)
        second, diagonal = forward + backward, np.arange(size)
        hessian = np.empty((len(points), size, size))
        hessian[:, diagonal, diagonal] = second[:, :size]
        hessian[:, i, j] = hessian[:, j, i] = (second[:, size:] - second[:, i] - second[:, j]) / 2
        gradient = (forward - backward)[:, None, :size] @ scaled / 2
        return gradient[:, 0], scaled.swapaxes(1, 2) @ hessian @ scaled


def _picked(values: Array, places: Array) -> Array:
    """For each line, the element of the last axis at its own place."""
    return np.take_along_axis(values, places[..., None], -1)[..., 0]


def _straightened(values: Array) -> Array:
    """Rises from the first value, through the log where that bends less, as far out in a tail."""
    first, rest = values[:, :1], values[:, 1:]
    choices = np.stack([rest - first, first * np.log(rest / first)])
    forward, backward = np.split(choices, 2, axis=2)
    bends = np.abs(forward + backward).sum(axis=2, keepdims=True)
    return np.where(bends[1] < bends[0] / 2, choices[1], choices[0])
