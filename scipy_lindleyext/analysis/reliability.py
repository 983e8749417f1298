"""Truncated moments and stress–strength reliability, for our distributions and for scipy's."""

import itertools
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.stats import rv_continuous

from ..interop.families import ScipyLaw, require_frozen, scipy_name
from ..interop.scipy_private import defines, frozen_arguments, rv_continuous_frozen
from ..laws.baselines.equivalents import EQUIVALENTS
from ..laws.baselines.restated import RESTATED
from ..laws.baselines.standard import STANDARD
from ..laws.constructions.transforms import Rescaled
from ..laws.expectations import expect_beyond
from ..laws.law import Law
from ..laws.points import (
    BOTTOM,
    LOWER,
    NEVER,
    TOP,
    UPPER,
    Argument,
    Level,
    Side,
    between,
    from_nodes,
    from_probability,
    oriented,
)
from ..numerics.arrays import Array, as_floats, blockwise, on_subset, quiet
from ..numerics.logspace import times
from ..numerics.quadrature import Nodes, Scaled, integrate
from ..univariate.bound import QUADRATURE_BLOCK, BoundContinuous
from ..univariate.frozen import FrozenContinuous
from ..univariate.scipy_frozen import counterpart_of
from ..univariate.signatures import Values

# Below these log probabilities, a tail's moment comes from scipy's density and not its quantiles.
_LOG_ENDLESS_TAIL = -5.0  # many families invert 1 − q, which soon loses an endless tail
_LOG_BOUNDED_TAIL = -500.0  # a finite end bounds that error, until the tail nears underflow


def _orders(order: ArrayLike) -> Array:
    orders = as_floats(order)
    if not np.all((orders >= 0) & (orders < np.inf)):
        raise ValueError(f"order must be finite and at least 0, not {order!r}.")
    return orders


def _has_better_law(family: rv_continuous) -> bool:
    """Whether our law of this family goes further into the tails than the family's own methods."""
    name = scipy_name(family)
    if name is None:
        fixed_support = not defines(family, "_get_support")
        return fixed_support and (family.a, family.b) == (0, np.inf)
    return name in STANDARD or name in RESTATED or name in EQUIVALENTS


def _ours_if_possible(dist: rv_continuous_frozen, name: str = "dist") -> rv_continuous_frozen:
    """The same distribution on a law of ours, where that is better than scipy's own methods."""
    require_frozen(dist, name)
    if isinstance(dist, FrozenContinuous) or not _has_better_law(dist.dist):
        return dist
    shapes, loc, scale = frozen_arguments(dist)
    return counterpart_of(dist.dist).freeze(*shapes, scale, loc=loc)


def _bound(dist: FrozenContinuous) -> BoundContinuous:
    return dist.dist._bind(*dist.args, **dist.kwds)


def _flat_arguments(dist: rv_continuous_frozen) -> tuple[Array, ...]:
    shapes, loc, scale = frozen_arguments(dist)
    return tuple(map(as_floats, (*shapes, loc, scale)))


def _diverges(law: ScipyLaw, order: Array, side: Side) -> Array:
    """Whether the tail falls no faster than |x|^−order."""
    sign = 1 if side is UPPER else -1
    near, far = (law.call("logpdf", sign * x) for x in (1e30, 1e40))
    return order >= ((near - far) / np.log(1e10) - 1) * (1 - 1e-9)


def _power(value: Array, order: Array) -> Scaled:
    size = np.where(np.isfinite(value), np.abs(value), 0.0)  # a quantile that scipy cannot reach
    return Scaled(times(order, np.log(size)), np.where(value < 0, -1.0, 1.0) ** order)


def _far_out(law: ScipyLaw, t: Array, side: Side, function: Callable[[Array], Scaled]) -> Array:
    """E[function(X − t) | X on `side` of t], from the density alone: it outlasts scipy's tails."""
    sign, end = (1 if side is UPPER else -1), law.call("support")[side.value]
    here, step = law.call("logpdf", t), 1e-7 * np.abs(t)
    length = np.fmin(step / np.abs(law.call("logpdf", t + sign * step) - here), np.abs(t))

    def integral(weight: Callable[[Array], Scaled]) -> Scaled:
        def integrand(nodes: Nodes) -> Scaled:
            log_shrink = np.logaddexp(
                nodes.log_complement, nodes.log_u + np.log(length / np.abs(end - t))
            )
            offset = sign * length * np.exp(nodes.log_u - log_shrink)
            density = np.fmax(law.call("logpdf", t + offset) - here, -np.inf)
            return weight(offset).times(density - 2 * log_shrink)

        return integrate(integrand, 1)

    return integral(function).times(-integral(lambda _: Scaled(0.0)).log_value).value


def _scipy_moment(
    dist: rv_continuous_frozen, t: ArrayLike, order: Array, side: Side, about_t: bool
) -> Values:
    """E[Xʳ | X on `side` of t], or that of |X − t|ʳ, for one of scipy's distributions."""

    def by_density(t: Array, order: Array, *arguments: Array) -> Array:
        law = ScipyLaw(dist.dist, {}, arguments)
        return _far_out(law, t, side, lambda d: _power(np.abs(d) if about_t else t + d, order))

    def by_quantiles(t: Array, order: Array, *arguments: Array) -> Array:
        def power(x: Argument) -> Scaled:
            return _power(np.abs(x.value - t) if about_t else x.value, order)

        return expect_beyond(ScipyLaw(dist.dist, {}, arguments), Argument(t), side, power, 1).value

    def kernel(t: Array, order: Array, *arguments: Array) -> Array:
        law = ScipyLaw(dist.dist, {}, arguments)
        log_tail, end = oriented(law.at(Argument(t)), side).log_cdf, law.call("support")[side.value]
        infinite, occupied = _diverges(law, order, side), (t < end) if side is UPPER else (t > end)
        everywhere = np.isinf(t) & occupied  # the other tail is then included too
        beyond = everywhere & (about_t | _diverges(law, order, side.other))
        far = log_tail < np.where(np.isinf(end), _LOG_ENDLESS_TAIL, _LOG_BOUNDED_TAIL)
        sign = 1.0 if about_t or side is UPPER else (-1.0) ** order
        value = np.where(infinite & occupied, sign * np.inf, np.where(t == end, 0.0**order, np.nan))
        value = np.where(beyond, np.where(infinite & (sign < 0), np.nan, np.inf**order), value)
        regular = occupied & ~infinite & ~beyond & ~np.isnan(log_tail)
        value = on_subset(value, regular & far, by_density, t, order, *arguments)
        value = on_subset(value, regular & ~far, by_quantiles, t, order, *arguments)
        return value

    arguments = as_floats(t), order, *_flat_arguments(dist)
    return blockwise(kernel, *arguments, block=QUADRATURE_BLOCK)[()]


@quiet
def incomplete_moment(dist: rv_continuous_frozen, t: ArrayLike, order: ArrayLike) -> Values:
    """E[Xʳ; X ≤ t], the integral of xʳ f(x) up to t.

    Parameters
    ----------
    dist : frozen continuous distribution
        One of ours or of scipy's.
    t, order : array_like
        They broadcast with the distribution's parameters. The order r is at least 0.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.incomplete_moment(lx.lindley(1.0), [1, float("inf")], 1).round(6)
    array([0.212422, 1.5     ])
    """
    dist = _ours_if_possible(dist)
    if isinstance(dist, FrozenContinuous):
        return _bound(dist).incomplete_moment(t, _orders(order))
    below = _scipy_moment(dist, t, _orders(order), LOWER, about_t=False)
    return times(dist.cdf(as_floats(t)), below)[()]


def _overshoot(dist: rv_continuous_frozen, t: ArrayLike, order: ArrayLike, side: Side) -> Values:
    dist = _ours_if_possible(dist)
    if isinstance(dist, FrozenContinuous):
        return _bound(dist).overshoot_moment(t, _orders(order), side)
    return _scipy_moment(dist, t, _orders(order), side, about_t=True)


@quiet
def residual_moment(dist: rv_continuous_frozen, t: ArrayLike, order: ArrayLike) -> Values:
    """E[(X − t)ʳ | X > t], a moment of the remaining life. It is right also where sf(t) underflows.

    Parameters
    ----------
    dist, t, order
        As in `incomplete_moment`.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> round(float(lx.residual_moment(lx.lindley(1.0), 998, 2)), 9)
    2.004
    """
    return _overshoot(dist, t, order, UPPER)


@quiet
def reversed_residual_moment(dist: rv_continuous_frozen, t: ArrayLike, order: ArrayLike) -> Values:
    """E[(t − X)ʳ | X ≤ t], a moment of the time since failure. It is NaN below the support.

    Parameters
    ----------
    dist, t, order
        As in `incomplete_moment`.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> round(float(lx.reversed_residual_moment(lx.lindley(1.0), 100, 1)), 9)
    98.5
    """
    return _overshoot(dist, t, order, LOWER)


def _probability_less(stress: Law, strength: Law, cuts: list[Argument]) -> Array:
    """The mean of the stress's cdf at the strength, in pieces that end where it is not smooth."""

    def piece(low: Level, high: Level, share: Level) -> Scaled:
        level, log_mass = between(low, high, share)
        return Scaled(stress.at(strength.quantile(level)).log_cdf).times(log_mass)

    pieces = list(itertools.pairwise([BOTTOM, *map(strength.at, cuts), TOP]))
    return integrate(
        lambda nodes: Scaled.total([piece(*ends, from_nodes(nodes)) for ends in pieces]), 1
    ).value


@quiet
def stress_strength(stress: rv_continuous_frozen, strength: rv_continuous_frozen) -> Values:
    """P(stress < strength), for independent variables.

    Parameters
    ----------
    stress, strength : frozen continuous distribution
        Ours or scipy's. Their parameters broadcast together.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> round(float(lx.stress_strength(lx.gen_exponential(1, 2), lx.gen_exponential(3, 2))), 12)
    0.75
    """
    stress, strength = _ours_if_possible(stress, "stress"), _ours_if_possible(strength, "strength")
    pair = stress, strength
    first, second = map(_flat_arguments, pair)
    # Our laws keep the logarithm of a lifetime that underflows, which scipy's interface cannot.
    direct = all(
        isinstance(d, FrozenContinuous) and not np.any(frozen_arguments(d)[1]) for d in pair
    )

    def law(dist: rv_continuous_frozen, arguments: tuple[Array, ...]) -> Law:
        if direct and isinstance(dist, FrozenContinuous):
            return Rescaled(_bound(dist).law(arguments[:-2]), arguments[-1])
        return ScipyLaw(dist.dist, {}, arguments)

    def kernel(*arguments: Array) -> Array:
        load, capacity = (
            law(stress, arguments[: len(first)]),
            law(strength, arguments[len(first) :]),
        )
        probabilities = (0.5,) if direct else (0.0, 0.5, 1.0)
        cuts = [load.quantile(from_probability(p)) for p in probabilities]
        return _probability_less(load, capacity, cuts + [NEVER] * capacity.defective)

    value = np.minimum(blockwise(kernel, *first, *second, block=QUADRATURE_BLOCK), 1.0)
    invalid = np.isnan(stress.support()[0]) | np.isnan(strength.support()[0])
    return np.where(invalid, np.nan, value)[()]
