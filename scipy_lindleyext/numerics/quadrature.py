"""Vectorised quadrature: double-exponential, Gaussian and adaptive.

The integrands of `integrate` are functions of a probability u. They get log u and log(1 − u), so
that nodes within 1e-300 of either end stay distinct; `scipy.integrate.tanhsinh` cannot place those,
nor share nodes among integrands.
"""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.integrate import IntegrationWarning
from scipy.special import log_expit, roots_jacobi

from .arrays import BLOCK, Array, Real
from .logspace import times

_REACH = 21.0  # logit u = 2 sinh w runs to ±1e9
_NEGLIGIBLE = 45.0
_TOLERANCE = 1e-9  # on the rule with half the nodes; the error itself is about its square
_ROUNDING = 1e-13  # an error this small is the terms' own, so more nodes cannot help
_WORTH_A_WARNING = 1e-7  # about half the digits of a double
_LOG_WEIGHTLESS = -700.0  # near the end of the range of a double
_DEEPEST = 52  # halvings, after which the nodes of a panel coincide
_MOST_PANELS = 32  # a feature keeps a few panels open at a time; only rounding noise keeps more


class Nodes(NamedTuple):
    log_u: Array
    log_complement: Array
    log_weight: Array


class Scaled(NamedTuple):
    """The number factor × exp(log), where the factor is of moderate size and any sign."""

    log: Real
    factor: Real = 1.0

    @property
    def value(self) -> Array:
        return self.factor * np.exp(self.log)

    @property
    def log_value(self) -> Array:
        return self.log + np.log(self.factor)

    def times(self, log_weight: Real) -> "Scaled":
        return Scaled(np.where(log_weight == -np.inf, -np.inf, self.log + log_weight), self.factor)

    @staticmethod
    def total(parts: Sequence["Scaled"]) -> "Scaled":
        peak = functools.reduce(np.maximum, (part.log for part in parts), np.array(-1e308))
        return Scaled(peak, sum(times(np.exp(part.log - peak), part.factor) for part in parts))


def tanh_sinh_nodes(low: float, high: float, step: float, trailing: int) -> Nodes:
    """The rule on (0, 1) with w = low, low + step, …, high, followed by `trailing` unit axes."""
    w = np.arange(low, high + step / 2, step).reshape(-1, *[1] * trailing)
    logit = 2 * np.sinh(w)
    log_u, log_complement = log_expit(logit), log_expit(-logit)
    return Nodes(log_u, log_complement, log_u + log_complement + np.log(2 * step * np.cosh(w)))


def integrate(integrand: Callable[..., Scaled], ndim: int, axes: int = 1) -> Scaled:
    """Integrate over the unit interval or square, halving the step until the result settles.

    `integrand` gets one `Nodes` an axis. The node axes lead, and `ndim` more follow for the
    caller's parameters. Each pass narrows the range to where the terms matter.
    """
    node_axes = tuple(range(axes))
    ranges = [(-_REACH, _REACH)] * axes
    step, most_nodes = 0.5, 2**15 if axes == 1 else 2**10
    passed = False
    while True:
        grids = [tanh_sinh_nodes(*ranges[i], step, ndim + axes - 1 - i) for i in node_axes]
        part = integrand(*grids)
        log_weight = sum(grid.log_weight for grid in grids)
        log_terms, factor = np.broadcast_arrays(part.log + log_weight, part.factor)
        # Laws may break down at probabilities that no double holds; such nodes carry no weight.
        lost = (log_weight < _LOG_WEIGHTLESS) & ~(np.isfinite(factor) & (log_terms < np.inf))
        log_terms, factor = np.where(lost, -np.inf, log_terms), np.where(lost, 0, factor)
        peak = log_terms.max(axis=node_axes)
        peak = np.where(np.isfinite(peak), peak, 0.0)
        envelope = np.exp(log_terms - peak)
        terms = times(envelope, factor)
        total, size = terms.sum(axis=node_axes), np.abs(terms).sum(axis=node_axes)
        coarse = 2**axes * terms[(slice(None, None, 2),) * axes].sum(axis=node_axes)
        noise = 1e-5 * envelope.sum(axis=node_axes)  # a small factor is only as good as 1 is
        error = np.fmax.reduce(np.abs(total - coarse) / (size + noise), axis=None, initial=0.0)
        # A faint, narrow feature can slip between the nodes of one pass, so a line needs two.
        if step < 0.5 and error < _TOLERANCE and (axes > 1 or passed or error < _ROUNDING):
            return Scaled(peak, total)
        passed = error < _TOLERANCE
        matters = np.abs(terms) > size * np.exp(-_NEGLIGIBLE)
        if not matters.any():
            return Scaled(peak, total)
        for i in node_axes:
            kept = np.flatnonzero(matters.any(axis=tuple(j for j in range(terms.ndim) if j != i)))
            low = ranges[i][0]
            ranges[i] = (low + (kept[0] - 1) * step, low + (kept[-1] + 1) * step)
        step /= 8 if step == 0.5 else 2
        if max(high - low for low, high in ranges) > most_nodes * step:
            _warn_unsettled(error)
            return Scaled(peak, total)


def _warn_unsettled(error: float) -> None:
    if error > _WORTH_A_WARNING:
        message = f"The quadrature did not settle; its relative error may reach {error:.0e}."
        warnings.warn(message, IntegrationWarning, stacklevel=2)


def fourier_integral(function: Callable[[Array], Array], frequency: Array) -> Array:
    """∫ function(x) exp(i·frequency·x) over x > 0, for positive frequencies on a 1-D array.

    The Ooura–Mori nodes approach the zeros of the sine and cosine, so the function need
    not decay: the result is then the Abel limit.
    """
    previous = result = np.full(frequency.shape, np.inf, complex)
    settled = np.zeros(frequency.shape, bool)
    for level in range(4, 13):
        step = 2.0**-level
        scale = np.pi / step
        alpha = 0.25 / np.sqrt(1 + scale * np.log1p(scale) / (4 * np.pi))
        total = np.zeros(frequency.shape, complex)
        for offset, wave, unit in ((0.5, np.cos, 1), (0.0, np.sin, 1j)):
            w = (np.arange(-9 / step, 5.5 / step) - offset)[:, None] * step
            exponent = 2 * w - alpha * np.expm1(-w) + 0.25 * np.expm1(w)
            slope = 2 + alpha * np.exp(-w) + 0.25 * np.exp(w)
            saturation = -np.expm1(-exponent)
            phi = np.where(w == 0, 1 / slope, w / saturation)
            weight = np.where(
                w == 0,
                0.5 - (0.25 - alpha) / (2 * slope**2),
                (1 - w * slope / np.expm1(exponent)) / saturation,
            )
            # Past 0 the phase is a multiple of π/2 plus a small angle, which is known exactly.
            sign = (-1.0) ** np.round(w / step + offset)
            phase = np.where(
                w > 0, sign * np.sin(scale * w / np.expm1(exponent)), wave(scale * phi)
            )
            terms = function(scale * phi / frequency) * phase * weight
            total += unit * np.pi * np.nansum(terms, axis=0)
        # Rounding in the phases grows with the level, so each frequency keeps its first good one.
        change = np.abs(total - previous)
        result = np.where(settled, result, total)
        settled |= change < 1e-10 * np.abs(total) + 2e-15 * scale
        if settled.all():
            break
        previous = total
    _warn_unsettled(np.max(np.where(settled, 0, change)))
    return result / frequency


@functools.cache
def gauss_legendre(count: int) -> list[tuple[float, float]]:
    """Nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return list(zip((nodes + 1) / 2, weights / 2))


def gauss_panels(count: int, panels: float) -> tuple[Array, Array]:
    """That rule on at least `panels` equal parts of (0, 1), as two columns."""
    parts = int(np.fmin(np.fmax(panels, 0), 500)) + 1
    nodes, weights = np.array(gauss_legendre(count)).T
    nodes, weights = (np.arange(parts)[:, None] + nodes).ravel(), np.tile(weights, parts)
    return nodes[:, None] / parts, weights[:, None] / parts


@functools.cache
def _lobatto_rules(*counts: int) -> tuple[Array, Array]:
    """The nodes on [0, 1] of Lobatto rules, as a column, and a row of weights for each rule."""
    polynomials = [np.polynomial.Legendre.basis(count - 1) for count in counts]
    inner = [roots_jacobi(count - 2, 1, 1)[0] for count in counts]
    nodes = np.concatenate([[-1.0, 1.0], *inner])
    rule = np.repeat(np.arange(-1, len(counts)), [2, *map(len, inner)])
    weights = [
        np.where((rule == -1) | (rule == k), 1 / (n * (n - 1) * polynomials[k](nodes) ** 2), 0)
        for k, n in enumerate(counts)
    ]
    return (nodes[:, None] + 1) / 2, np.array(weights)


def log_integrals(
    log_integrand: Callable[[Array, Array], Array], groups: Array, log_floor: float = -np.inf
) -> Array:
    """The logs of integrals of positive functions over [0, 1], each bisected as it needs.

    Function k is added to the sum `groups[k]`, and need only be right beside that sum, or beside
    exp(`log_floor`). `log_integrand(owners, u)` gets a column of nodes for each panel, and the
    number of the function that the panel belongs to. Lobatto's rules hold the ends of a panel, so a
    unimodal function cannot hide its peak from them. A nearly constant one costs 7 values.
    """
    owners, starts = np.arange(len(groups)), np.zeros(len(groups))
    total = np.full(groups.max() + 1, -np.inf)
    for level in range(_DEEPEST + 1):
        nodes, weights = _lobatto_rules(9, 14) if level else _lobatto_rules(4, 5)
        width, size = 0.5**level, BLOCK // len(nodes)
        values = np.hstack(
            [
                log_integrand(owners[k : k + size], starts[k : k + size] + width * nodes)
                for k in range(0, len(owners), size)
            ]
        )
        peak = np.maximum(values.max(axis=0), -1e308)
        coarse, fine = weights @ np.exp(values - peak)
        estimate, whole, sums = peak + np.log(fine * width), total.copy(), groups[owners]
        np.logaddexp.at(whole, sums, estimate)
        # The finer rule has 1.4 times the order. Logs as large as the peak's are mostly rounding.
        larger = np.maximum(coarse, fine)  # a sharp peak may be seen by only one of the rules
        error = (np.abs(coarse - fine) / larger - 1e-15 * np.abs(peak)) ** 1.4
        log_share = peak + np.log(larger * width) - np.maximum(whole[sums], log_floor)
        unsettled = error * np.exp(log_share) > _ROUNDING
        crowded = np.bincount(owners[unsettled], minlength=len(groups)) > _MOST_PANELS
        unsettled &= ~crowded[owners] & (level < _DEEPEST)
        if not unsettled.any():
            break
        np.logaddexp.at(total, sums[~unsettled], estimate[~unsettled])
        owners = np.repeat(owners[unsettled], 2)
        starts = (starts[unsettled, None] + [0, width / 2]).ravel()
    return whole
