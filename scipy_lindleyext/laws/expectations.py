"""Moments and other expectations of a continuous law, by closed form or by quadrature.

Integrals run over the probability, through the quantile function. The nodes then follow the mass,
whether it lies in a narrow peak or is spread over hundreds of decades. `ndim` is always the number
of axes of the law's parameters and the other arguments, broadcast together.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from ..numerics.arrays import Array, Real, any_true, patched
from ..numerics.logspace import log_difference, times
from ..numerics.quadrature import Nodes, Scaled, fourier_integral, integrate, tanh_sinh_nodes
from .law import (
    LOG_UNDERFLOW,
    Law,
    final_hazard,
    has_underflowed,
)
from .points import (
    BOTTOM,
    LOWER,
    NEVER,
    TOP,
    UPPER,
    Argument,
    ExplicitPoint,
    Level,
    Side,
    between,
    from_nodes,
    from_probability,
    in_order,
    oriented,
    within,
)

_LOG_OVERFLOW = 710.0  # just past the log of the greatest double
_WIDE = 0.1  # with a squared coefficient of variation above this, raw moments lose few digits
_MOST_PHASE = 1000  # radians across the law, beyond which a rule for oscillations is cheaper
_STEEP = 3e5  # x times the hazard, from which an asymptotic form beats the cancelling x − t

# One tanh-sinh rule, which leaves out 4e-19 of the range at each end, and its every other node.
_RULE = tanh_sinh_nodes(-3.75, 3.75, 1 / 16, 0)
_RULE_NODES = np.exp(_RULE.log_u)[:, None]
_RULE_WEIGHTS = np.exp(_RULE.log_weight) * [np.ones(121), 2 * (np.arange(121) % 2)]
_RULE_TOLERANCE = 1e-10  # on the coarser rule, and so also on the finer one at a kink


def _knots(law: Law) -> list[Level]:
    """The levels at which the quantile function is not smooth."""
    atom = law.atom
    return [*map(law.at, law.kinks), *(() if atom is None else (atom.below, atom.at))]


def _in_pieces(
    law: Law, levels: Sequence[Level], function: Callable[[Argument], Scaled]
) -> Callable[[Nodes], Scaled]:
    """The integrand of function(quantile) from the first of `levels` to the last, cut at each."""
    first, *inner, last = levels
    pieces = list(itertools.pairwise(in_order(first, inner, last)))

    def piece(low: Level, high: Level, share: Level) -> Scaled:
        level, log_mass = between(low, high, share)
        value = function(law.quantile(level)).times(log_mass)
        return Scaled(value.log, np.where(log_mass == -np.inf, 0.0, value.factor))

    return lambda nodes: Scaled.total([piece(*ends, from_nodes(nodes)) for ends in pieces])


def expect(law: Law, function: Callable[[Argument], Scaled], ndim: int) -> Scaled:
    if knots := _knots(law):
        return integrate(_in_pieces(law, [BOTTOM, *knots, TOP], function), ndim)
    return integrate(lambda nodes: function(law.quantile(from_nodes(nodes))), ndim)


def expect_beyond(
    law: Law, t: Argument, side: Side, function: Callable[[Argument], Scaled], ndim: int
) -> Scaled:
    """The expectation given that X lies on `side` of t."""
    tail = law.at(t)
    log_tail = oriented(tail, side).log_cdf
    if side is LOWER and law.defective:
        return expect_up_to(law, t, function, ndim).times(-log_tail)
    if knots := _knots(law):
        levels = [BOTTOM, *knots, tail] if side is LOWER else [tail, *knots, TOP]
        return integrate(_in_pieces(law, levels, function), ndim).times(-log_tail)

    def integrand(nodes: Nodes) -> Scaled:
        return function(law.quantile(within(tail, side, from_nodes(nodes))))

    return integrate(integrand, ndim)


def expect_up_to(
    law: Law,
    t: Argument,
    function: Callable[[Argument], Scaled],
    ndim: int,
    cuts: Sequence[Argument] = (),
) -> Scaled:
    """E[function(X); X ≤ t], at the anchor's quantiles. The function may change fast at `cuts`.

    A cure law's own quantiles lose the late failures, whose probability vanishes beside the share.
    """
    anchor = law.anchor

    def weighted(x: Argument) -> Scaled:
        return function(x).times(np.fmax(law.at(x).log_density - anchor.at(x).log_density, -np.inf))

    levels = [BOTTOM, *map(anchor.at, [*law.kinks, *cuts]), anchor.at(t)]
    return integrate(_in_pieces(anchor, levels, weighted), ndim)


def expect_finite(law: Law, function: Callable[[Argument], Scaled], ndim: int) -> Scaled:
    """E[function(X); X < ∞]."""
    if law.defective:
        return expect_up_to(law, NEVER, function, ndim)
    return expect(law, function, ndim)


def _require_finite(law: Law, quantity: str) -> None:
    if any_true((final := law.final_level).log_sf > -np.inf):
        raise ValueError(
            f"The {quantity} is not defined when a share never fails, as {np.max(final.sf):.4g} "
            "does here. Ask it of the family without the cured share."
        )


def restricted_mean(law: Law, t: Array) -> Array:
    """E min(X, t), for finite t > 0 on a 1-D array.

    One fixed rule for ∫ S dx serves nearly always, and needs no quantiles. S is monotone, so no
    feature can hide from the comparison with the coarser rule.
    """
    start, end = (np.minimum(end, t) for end in law.support)
    width = end - start
    fine, coarse = _RULE_WEIGHTS @ law.at(Argument(start + width * _RULE_NODES)).sf
    value = start + width * fine
    error = width * (np.abs(fine - coarse) + _RULE_NODES[0])
    return patched(
        value, ~(error <= _RULE_TOLERANCE * value), lambda: _restricted_mean_by_quantiles(law, t)
    )


def _restricted_mean_by_quantiles(law: Law, t: Array) -> Array:
    end, log_t = law.at(Argument(t)), np.log(t)
    failed = _in_pieces(
        law, [BOTTOM, *_knots(law), end], lambda x: Scaled(np.minimum(x.log, log_t))
    )
    survivors = Scaled(log_t + end.log_sf)
    return integrate(lambda nodes: Scaled.total([failed(nodes), survivors]), 1).value


def log_moment(law: Law, order: int, ndim: int) -> Array:
    if order == 0:
        return np.zeros(())
    closed = law.closed_log_moment(order)

    def by_quadrature() -> Array:
        finite = law.has_moment(order)
        log = expect(law, lambda x: Scaled(times(order * finite, x.log)), ndim).log_value
        return np.where(finite, log, np.inf)

    return patched(closed, np.isnan(closed), by_quadrature)


def rough_log_moments(law: Law, orders: list[int], ndim: int) -> list[Array]:
    """Log moments by one fixed rule: smooth in the parameters, and no dearer for absurd ones."""
    closed = [law.closed_log_moment(order) for order in orders]
    if not any(np.isnan(value).any() for value in closed):
        return [np.asarray(value) for value in closed]
    nodes = tanh_sinh_nodes(-4.0, 8.0, 1 / 16, ndim)
    log_x = law.quantile(from_nodes(nodes)).log
    sums = (special.logsumexp(order * log_x + nodes.log_weight, axis=0) for order in orders)
    return [np.where(law.has_moment(r), total, np.inf) for r, total in zip(orders, sums)]


def shape_statistics(log_raw: list[Real]) -> Array:
    """Mean, variance, skewness and excess kurtosis, from the logs of four raw moments."""
    # In units of the root mean square, nothing overflows unless the result does.
    m1, m3, m4 = (np.exp(log_raw[j] - (j + 1) / 2 * log_raw[1]) for j in (0, 2, 3))
    spread = 1 - m1 * m1
    skewness = (m3 - 3 * m1 + 2 * m1**3) / spread**1.5
    kurtosis = (m4 - 4 * m1 * np.fmin(m3, 1e300) + 6 * m1**2 - 3 * m1**4) / spread**2 - 3
    variance = np.where(log_raw[1] == np.inf, np.inf, spread * np.exp(log_raw[1]))
    return np.stack(np.broadcast_arrays(np.exp(log_raw[0]), variance, skewness, kurtosis))


def statistics(law: Law, ndim: int) -> Array:
    """Mean, variance, skewness and excess kurtosis. As in scipy, an undefined ratio is NaN."""
    log_raw = np.broadcast_arrays(*(law.closed_log_moment(order) for order in (1, 2, 3, 4)))
    # Raw moments lose the shape of a narrow law.
    wide = (log_raw[1] - 2 * log_raw[0] > np.log1p(_WIDE)) | (log_raw[1] == np.inf)
    if np.all(wide & ~np.isnan(log_raw)):
        return shape_statistics(list(log_raw))
    orders = np.array([2, 3, 4]).reshape(3, *[1] * ndim)
    finite = law.has_moment(orders)
    log_mean = log_moment(law, 1, ndim)

    def deviation(x: Argument) -> Scaled:
        relative = np.where(np.isfinite(log_mean), x.log - log_mean, 1.0)
        size = log_difference(np.maximum(relative, 0), np.minimum(relative, 0))
        return Scaled(times(orders * finite, size), np.sign(relative) ** (orders * finite))

    central = expect(law, deviation, ndim + 1)
    logs, factors = np.asarray(central.log), np.asarray(central.factor)
    log_spread = logs[0] + np.log(factors[0])
    variance = np.where(finite[0], np.exp(log_spread + 2 * log_mean), np.inf)
    ratios = factors[1:] * np.exp(logs[1:] - orders[1:] / 2 * log_spread)
    skewness, kurtosis = np.where(finite[1:], ratios, np.where(finite[0], np.inf, np.nan))
    return np.stack(np.broadcast_arrays(np.exp(log_mean), variance, skewness, kurtosis - 3))


def entropy(law: Law, ndim: int) -> Array:
    _require_finite(law, "entropy")

    def surprise(x: Argument) -> Scaled:
        log_pdf = law.log_pdf(x)  # a quantile may round on to the edge of a gap in the support
        return Scaled(0.0, np.where(log_pdf == -np.inf, 0.0, -log_pdf))

    return expect(law, surprise, ndim).value


def mgf(law: Law, t: Array, ndim: int) -> Array:
    radius = final_hazard(law)
    diverges = (t > 0) & (t >= radius * (1 - 1e-15))
    if np.any(t > 0):  # exp(tx) S(x) is a lower bound, and where it overflows so does the mgf
        grid = Argument(np.geomspace(1e-300, 1e300, 1000).reshape(-1, *[1] * ndim))
        overflows = (1 - 1e-14) * t * grid.value - _LOG_OVERFLOW > -law.at(grid).log_sf
        diverges = diverges | overflows.any(axis=0)
    t = np.where(diverges, 0.0, t)
    closed = law.closed_mgf(t)
    value = patched(
        closed,
        np.isnan(closed),
        lambda: expect_finite(law, lambda x: Scaled(times(t, x.value)), ndim).value,
    )
    if any_true(unseen := np.isnan(radius) & (t > 0)):  # the tail beyond the formulas may matter
        last = law.quantile(ExplicitPoint(log_sf=np.float64(LOG_UNDERFLOW))).value
        matters = t * last + LOG_UNDERFLOW > np.log(_RULE_TOLERANCE * value)
        value = np.where(unseen & matters, np.nan, value)
    return np.where(diverges, np.inf, np.where(t == 0, 1.0, value))


def characteristic_function(law: Law, t: Array) -> Array:
    """E exp(itX), for t on a 1-D array."""
    _require_finite(law, "characteristic function")
    frequency = np.abs(t)
    low, high = (law.quantile(from_probability(1e-17, side)).value for side in Side)
    start, end = law.support  # the cdf has a kink at each, and only the first can be stepped over
    rapid = (frequency * (high - low) > _MOST_PHASE) & (end == np.inf) & (not law.kinks)
    gentle = np.where(rapid, 0.0, frequency)
    value = expect(law, lambda x: Scaled(0.0, np.exp(1j * times(gentle, x.value))), 1).value

    def by_parts() -> Array:
        safe = np.where(rapid, frequency, 1e3 / high)
        integral = fourier_integral(lambda x: law.at(Argument(start + x)).cdf, safe)
        return -1j * safe * np.exp(1j * safe * start) * integral

    value = np.where(t == 0, 1, patched(value, rapid, by_parts))
    return np.where(t < 0, value.conj(), value)


def incomplete_moment(law: Law, t: Array, order: Real, loc: Real, scale: Real, ndim: int) -> Array:
    """E[(loc + scale·X)ʳ; X ≤ t], for t > 0."""

    def power(x: Argument) -> Scaled:
        moved = loc + scale * x.value
        log = np.where(loc == 0, x.log + np.log(scale), np.log(np.abs(moved)))
        return Scaled(times(order * finite, log), np.where(moved < 0, -1.0, 1.0) ** order)

    finite = np.isfinite(t) | law.has_moment(order)
    part = expect_beyond(law, Argument(t), LOWER, power, ndim)
    value = part.times(law.at(Argument(t)).log_cdf).value
    return np.where(finite, value, np.inf)


def final_residual_moment(law: Law, order: Real) -> Array:
    """The limit of E[(X − t)ʳ | X > t] as t → ∞."""
    return special.gamma(order + 1) / final_hazard(law) ** order


def overshoot_moment(law: Law, t: Array, order: Real, side: Side, ndim: int) -> Array:
    """E[|X − t|ʳ | X on `side` of t], for finite t; the lower side needs t > 0."""
    cut = Argument(np.maximum(t, 0))

    def rate(x: Argument) -> Array:
        return np.exp(oriented(law.at(x), side).log_lower_rate - x.log)

    deep = oriented(law.at(cut), side).log_cdf < -_STEEP / 100
    steep = deep & (t * rate(cut) > _STEEP)
    finite = law.has_moment(order) if side is UPPER else np.array(True)
    lost = has_underflowed(law, cut, side)
    exponent = order * (finite & ~steep & ~lost)

    def distance(x: Argument) -> Scaled:
        log = np.where(np.isinf(x.value), x.log, np.log(np.abs(x.value - t)))
        return Scaled(times(exponent, log))

    def nearly_exponential() -> Array:
        # The rate at this one point carries the whole first-order correction.
        shift = (order + 1) / (2 * rate(cut)) * (1 if side is UPPER else -1)
        return special.gamma(order + 1) / rate(Argument(t + shift)) ** order

    tame = Argument(np.where(steep | lost, law.quantile(from_probability(0.5)).value, cut.value))
    value = expect_beyond(law, tame, side, distance, ndim).value
    value = np.where(finite, patched(value, steep, nearly_exponential), np.inf)
    value = np.where(lost, np.nan, value)
    end = law.support[side.value]
    outside = t < end if side is LOWER else t > end
    return np.where(outside, np.nan, np.where(t == end, 0.0**order, value))
