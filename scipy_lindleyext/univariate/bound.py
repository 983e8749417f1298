"""A family bound to arguments: broadcasting, location and scale, and the ends of the support."""

import math
from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..laws import expectations
from ..laws.blueprint import Blueprint
from ..laws.discrete import DiscreteLaw
from ..laws.information import fisher_information
from ..laws.law import (
    Law,
    final_hazard,
    has_underflowed,
    limit_at_origin,
)
from ..laws.points import BOTTOM, LOWER, TOP, UPPER, Argument, Level, Point, Side, from_probability
from ..numerics.arrays import (
    BLOCK,
    Array,
    Real,
    Rng,
    Shape,
    any_true,
    as_floats,
    blockwise,
    patched,
    quiet,
)
from ..numerics.logspace import times

QUADRATURE_BLOCK = 64  # each element brings hundreds of nodes
_TAIL_OF_RATE = {"log_lower_rate": LOWER, "log_upper_rate": UPPER}


L = TypeVar("L", bound=Law | DiscreteLaw)


class Bound(Generic[L]):
    """Invalid parameters are replaced by valid ones for the computation, and give NaN."""

    def __init__(
        self, blueprint: Blueprint, shapes: Sequence[ArrayLike], loc: ArrayLike, scale: ArrayLike
    ) -> None:
        self.blueprint = blueprint
        self.loc, self.scale, *self.shapes = map(as_floats, (loc, scale, *shapes))
        valid = blueprint.valid(dict(zip(blueprint.names, self.shapes)))
        self.invalid = ~(valid & (self.scale > 0) & (self.loc == self.loc))
        self.standard = self.loc.ndim == self.scale.ndim == 0 and self.loc == 0 and self.scale == 1
        if any_true(self.invalid):
            stand_ins = zip(
                (0.0, 1.0, *blueprint.typical().values()), (self.loc, self.scale, *self.shapes)
            )
            self.loc, self.scale, *self.shapes = (
                np.where(self.invalid, *pair) for pair in stand_ins
            )

    def law(self, shapes: Sequence[Real]) -> L:
        return self.blueprint.build(**dict(zip(self.blueprint.names, shapes)))

    @quiet
    def map(
        self, kernel: Callable[..., Real], x: ArrayLike = 0.0, *more: ArrayLike, block: int = BLOCK
    ) -> Array:
        """Broadcast `kernel(law, x, loc, scale, *more)`."""
        count = 3 + len(more)
        arrays = (as_floats(x), self.loc, self.scale, *map(as_floats, more), *self.shapes)
        value = blockwise(lambda *a: kernel(self.law(a[count:]), *a[:count]), *arrays, block=block)
        return patched(value, self.invalid, lambda: np.nan)[()]

    @quiet
    def pointwise(self, kernel: Callable[..., Array], x: ArrayLike) -> Array:
        """`map`, for a kernel that also takes NumPy scalars, which cost a fraction of arrays."""
        if (x := as_floats(x)).ndim or self.invalid.ndim or self.invalid:
            return self.map(kernel, x)
        return kernel(self.law(self.shapes), x, self.loc, self.scale)[()]

    @quiet
    def support(self) -> tuple[Real, Real]:
        """Of the standard law."""
        return self.law(self.shapes).support

    def sample(self, rng: Rng, size: Shape) -> Array:
        def draw(law: L, x: Array, loc: Real, scale: Real) -> Array:
            return law.sample(rng, x.shape)

        return self.map(draw, np.broadcast_to(0.0, size))

    def standard_moment(self, law: L, order: int) -> Array:
        if isinstance(law, Law):
            return np.exp(expectations.log_moment(law, order, 1))
        return law.moment(order)

    def moment(self, order: int) -> Array:
        def kernel(law: L, _: Array, loc: Real, scale: Real) -> Array:
            top = self.standard_moment(law, order) * scale**order
            if not np.any(loc):
                return top
            lower = (
                math.comb(order, j) * loc ** (order - j) * scale**j * self.standard_moment(law, j)
                for j in range(order)
            )
            return np.where(np.isinf(top), top, top + sum(lower))

        return self.map(kernel, block=QUADRATURE_BLOCK)

    def statistics(self) -> Array:
        """Of the standard law, on a leading axis."""

        def kernel(law: L, *_: Real) -> Array:
            summary = expectations.statistics(law, 1) if isinstance(law, Law) else law.statistics()
            return summary.reshape(4, -1)

        return self.map(kernel, block=QUADRATURE_BLOCK)


def _on_support(
    z: Array,
    inside: Callable[[Argument], Array],
    below: float,
    at_zero: Callable[[], Real],
    at_infinity: Callable[[], Real],
) -> Array:
    regular = (z > 0) & (z < np.inf)
    if not any_true(~regular):
        return inside(Argument(z))
    value = np.where(
        regular, inside(Argument(np.where(regular, z, 1.0))), np.where(z < 0, below, np.nan)
    )
    return patched(patched(value, z == 0, at_zero), z == np.inf, at_infinity)


class BoundContinuous(Bound[Law]):
    def level(self, x: ArrayLike, name: str) -> Array:
        """The attribute of `Level` with this name."""

        def kernel(law: Law, x: Array, loc: Real, scale: Real) -> Array:
            z = x if self.standard else (x - loc) / scale
            return _level_on_support(z, law.at, name, lambda: law.final_level)

        return self.pointwise(kernel, x)

    def rate(self, x: ArrayLike, name: str, *, log: bool = False) -> Array:
        """The density or a hazard: the attribute of `Point` with this name, with respect to x."""

        def kernel(law: Law, x: Array, loc: Real, scale: Real) -> Array:
            def inside(z: Argument) -> Array:
                value = (
                    getattr(law.at(z), name) - z.log if name in _TAIL_OF_RATE else law.log_pdf(z)
                )
                return patched(value, value != value, lambda: _overflowed(law.at(z), far()))

            def far() -> Real:
                return np.log(final_hazard(law)) if name == "log_upper_rate" else -np.inf

            z = x if self.standard else (x - loc) / scale
            value = _on_support(z, inside, -np.inf, lambda: limit_at_origin(inside), far)
            if any_true(value == -np.inf):
                for end, inwards in zip(law.support, (1.0, -1.0)):
                    value = _with_limit_at_end(value, end, inwards, z, inside)
            if name in _TAIL_OF_RATE:
                lost = has_underflowed(law, Argument(z), _TAIL_OF_RATE[name])
                value = patched(value, lost, lambda: np.nan)
            value = value if self.standard else value - np.log(scale)
            return value if log else np.exp(value)

        return self.pointwise(kernel, x)

    def quantile(self, q: ArrayLike, side: Side) -> Array:
        def kernel(law: Law, q: Array, loc: Real, scale: Real) -> Array:
            def inside(q: Array) -> Array:
                return law.quantile(from_probability(q, side)).value

            z = _on_unit_interval(q, inside, side, lambda: law.support)
            return z if self.standard else loc + scale * z

        return self.pointwise(kernel, q)

    def restricted_mean(self, t: ArrayLike) -> Array:
        def kernel(law: Law, t: Array, loc: Real, scale: Real) -> Array:
            z = (t - loc) / scale
            regular = (z > 0) & (z < np.inf)
            value = expectations.restricted_mean(law, np.atleast_1d(np.where(regular, z, 1.0)))
            value = patched(value, z == np.inf, lambda: self.standard_moment(law, 1))
            return np.where(z > 0, loc + scale * value, t)

        return self.map(kernel, t, block=2 * QUADRATURE_BLOCK)

    def entropy(self) -> Array:
        return self.map(
            lambda law, _, loc, scale: expectations.entropy(law, 1) + np.log(scale) + 0 * loc,
            block=QUADRATURE_BLOCK,
        )

    def mgf(self, t: ArrayLike) -> Array:
        def kernel(law: Law, t: Array, loc: Real, scale: Real) -> Array:
            standard = expectations.mgf(law, np.where(np.isfinite(t), t * scale, 0.0), 1)
            value = np.exp(np.log(standard) + times(loc, t))
            limit = np.where(np.isnan(t), np.nan, np.where((t > 0) | (loc < 0), np.inf, 0.0))
            return np.where(np.isfinite(t), value, limit)

        return self.map(kernel, t, block=QUADRATURE_BLOCK)

    def cf(self, t: ArrayLike) -> Array:
        def kernel(law: Law, t: Array, loc: Real, scale: Real) -> Array:
            finite = np.where(np.isfinite(t), t, 0.0)
            value = expectations.characteristic_function(law, np.atleast_1d(finite * scale))
            return np.where(np.isfinite(t), value * np.exp(1j * finite * loc), 1 / t)

        return self.map(kernel, t, block=16)

    def incomplete_moment(self, t: ArrayLike, order: ArrayLike) -> Array:
        def kernel(law: Law, t: Array, loc: Real, scale: Real, order: Real) -> Array:
            z = (t - loc) / scale
            value = expectations.incomplete_moment(
                law, np.where(z > 0, z, 1.0), order, loc, scale, 1
            )
            return np.where(z > 0, value, np.where(np.isnan(z), np.nan, 0.0))

        return self.map(kernel, t, order, block=QUADRATURE_BLOCK)

    def overshoot_moment(self, t: ArrayLike, order: ArrayLike, side: Side) -> Array:
        """E[|X − t|ʳ | X on `side` of t]. At an end of the support it is the limit."""

        def kernel(law: Law, t: Array, loc: Real, scale: Real, order: Real) -> Array:
            z = (t - loc) / scale
            regular = np.isfinite(z) & ((z > 0) | (side is UPPER))
            value = expectations.overshoot_moment(law, np.where(regular, z, 1.0), order, side, 1)
            value = np.where(regular, value, np.where(np.isinf(z), np.inf**order, 0.0**order))
            if side is UPPER:
                value = patched(
                    value, z == np.inf, lambda: expectations.final_residual_moment(law, order)
                )
            undefined = np.isnan(z) | ((z < 0) & (side is not UPPER))
            return np.where(undefined, np.nan, value * scale**order)

        return self.map(kernel, t, order, block=QUADRATURE_BLOCK)

    @quiet
    def fisher_information(self) -> Array:
        blueprint = self.blueprint
        names = [p.name for p in blueprint.parameters if not p.domain.integer]

        def kernel(_: Array, *shapes: Array) -> Array:
            return fisher_information(blueprint, dict(zip(blueprint.names, shapes)), names)

        matrices = blockwise(kernel, 0.0, *self.shapes, block=4)
        return np.moveaxis(np.where(self.invalid, np.nan, matrices), (0, 1), (-2, -1))


def _level_on_support(
    z: Array,
    level: Callable[[Argument], Level],
    name: str,
    final: Callable[[], Level] = lambda: TOP,
) -> Array:
    low = getattr(BOTTOM, name)
    return _on_support(
        z, lambda z: getattr(level(z), name), low, lambda: low, lambda: getattr(final(), name)
    )


def _with_limit_at_end(
    value: Array, end: Real, inwards: float, z: Array, log_function: Callable[[Argument], Array]
) -> Array:
    """At an end of the support, as at 0, a density or a hazard is its limit from inside."""

    def limit() -> Array:
        near, far = (
            log_function(Argument(end * (1 + inwards * gap))) for gap in (2.0**-48, 2.0**-40)
        )
        return np.where(np.abs(near - far) < 1e-5, near, np.where(near > far, np.inf, -np.inf))

    return patched(value, (z == end) & (z > 0) & (z < np.inf) & (value == -np.inf), limit)


def _overflowed(point: Point, far: Real) -> Array:
    """Where even the log of a tail probability has overflowed, ∞ − ∞ stands for the limit."""
    return np.where(
        point.log_sf == -np.inf, far, np.where(point.log_cdf == -np.inf, -np.inf, np.nan)
    )


def _on_unit_interval(
    q: Array, inside: Callable[[Array], Array], side: Side, ends: Callable[[], tuple[Real, Real]]
) -> Array:
    regular = (q > 0) & (q < 1)
    if not any_true(~regular):
        return inside(q)
    end = np.where((q == 1) == (side is UPPER), *ends())
    return np.where(
        regular, inside(np.where(regular, q, 0.5)), np.where((q == 0) | (q == 1), end, np.nan)
    )


class BoundDiscrete(Bound[DiscreteLaw]):
    def level(self, k: ArrayLike, name: str) -> Array:
        def kernel(law: DiscreteLaw, k: Array, loc: Real, _: Real) -> Array:
            k = np.floor(k - loc)
            count = np.where(k >= law.highest, np.inf, k - (law.lowest - 1))
            return _level_on_support(count, lambda c: law.level(c.value + (law.lowest - 1)), name)

        return self.map(kernel, k)

    def log_pmf(self, k: ArrayLike) -> Array:
        def kernel(law: DiscreteLaw, k: Array, loc: Real, _: Real) -> Array:
            k = k - loc
            inside = (k >= law.lowest) & (k <= law.highest) & (k == np.floor(k)) & (k < np.inf)
            value = law.log_pmf(np.where(inside, k, law.lowest))
            return np.where(inside, value, np.where(np.isnan(k), np.nan, -np.inf))

        return self.map(kernel, k)

    def quantile(self, q: ArrayLike, side: Side) -> Array:
        def kernel(law: DiscreteLaw, q: Array, loc: Real, _: Real) -> Array:
            return loc + _on_unit_interval(
                q, lambda q: law.quantile(q, side), side, lambda: (law.lowest - 1, law.highest)
            )

        return self.map(kernel, q)

    def entropy(self) -> Array:
        return self.map(
            lambda law, _, loc, __: law.expect(lambda k: -law.log_pmf(k)) + 0 * loc, block=8
        )
