"""The law of a hand-written `rv_discrete`, from the `_pmf`-style hooks that its class defines.

scipy would sum the pmf afresh for each element of a cdf, and take the upper tail as 1 − cdf.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from ..laws.baselines.integrated import MASS_TOLERANCE
from ..laws.baselines.standard import Weibull
from ..laws.blueprint import Blueprint, Parameter
from ..laws.discrete import DiscreteLaw
from ..laws.law import Law
from ..laws.points import Level, balanced
from ..numerics.arrays import Array, Real, Rng, Shape, blockwise, lazy, on_subset, quiet
from ..numerics.quadrature import log_integrals
from .scipy_private import defines, shape_domains
from .silence import silenced

_TERMS = 512  # summed one by one, after which the pmf changes slowly enough to be integrated
# A power tail is read off here and then continued, since a formula's gamma functions soon cancel.
_FAR = np.array([1e5, 1e6, 1e7])


@dataclass
class HookedCounts(DiscreteLaw):
    family: Any  # whose hooks take arrays, whatever their stubs say
    shapes: Sequence[Real]

    def __post_init__(self) -> None:
        self.lowest = int(self.family.a)

    @property
    def highest(self) -> float:
        return self.family.b

    @property
    def anchor(self) -> Law:
        """The exponential law with about the same mean, if that is finite."""
        mean = np.exp(self._log_sum(self.lowest, self.highest, 1))
        return Weibull(1.0, np.where(self.has_moment(1), np.clip(mean, 1e-300, 1e300), 1.0))

    def _call(self, hook: str, k: Real) -> Array:
        """As scipy would: on flat arrays and valid shapes."""
        k, *shapes = np.broadcast_arrays(k, *self.shapes)
        result = np.full(k.shape, np.nan)
        with silenced():
            valid = np.isfinite(k + sum(shapes)) & np.asarray(self.family._argcheck(*shapes), bool)
            result[valid] = getattr(self.family, hook)(*(a[valid] for a in (k, *shapes)))
        return result

    def _given_log_pmf(self, k: Real) -> Array:
        if defines(self.family, "_pmf", "_logpmf"):
            return self._call("_logpmf", k)
        return self.log_mass(k - 1, k)

    @lazy
    def _power_tail(self) -> tuple[Array, Array]:
        """The log pmf at the last of `_FAR`, and the power at which it falls; NaN if at none."""
        logs = [self._given_log_pmf(k) for k in np.minimum(_FAR, self.highest)]
        first, second = -np.diff(logs, axis=0) / np.log(10)
        power = second + (second - first) / 9  # what is left of a term in 1/k
        return logs[-1], np.where((np.abs(second / first - 1) < 1e-3) & (power > 1), power, np.nan)

    @property
    def tail_index(self) -> Real:
        return np.nan_to_num(np.round(self._power_tail[1] - 1, 6), nan=np.inf)

    def log_pmf(self, k: Array) -> Array:
        """Between whole numbers, where a formula may give 0, it is a parabola through them."""
        whole = np.round(k)
        value = self._given_log_pmf(whole)
        if np.any(k != whole):
            before, after = (self._given_log_pmf(whole + j) - value for j in (-1, 1))
            rise = (k - whole) * (after - before + (k - whole) * (after + before)) / 2
            value = value + np.where(np.isfinite(rise), rise, 0.0)
        if np.any(k > _FAR[-1]):
            last, power = self._power_tail
            value = np.where(
                (k > _FAR[-1]) & (power > 1), last - power * np.log(k / _FAR[-1]), value
            )
        return value

    def _log_terms(self, k: Array, first: Real, last: Real, order: int = 0) -> Array:
        """log(kʳ P(k)) from `first` to `last`. A formula overflows only where it is negligible."""
        terms = self.log_pmf(np.clip(k, self.lowest, self.highest)) + special.xlogy(order, k)
        inside = (k >= np.maximum(first, self.lowest)) & (k <= np.minimum(last, self.highest))
        return np.where(inside & (terms < np.inf), terms, -np.inf)

    def _log_sum(self, first: Real, last: Real, order: int = 0) -> Array:
        """The log of Σ kʳ P(k): term by term at both ends, and by Euler–Maclaurin between them."""

        def middle(low: Array, high: Array, *shapes: Array) -> Array:
            span = np.log(high / low)

            def log_integrand(owners: Array, u: Array) -> Array:
                k = low[owners] * np.exp(u * span[owners])
                own = HookedCounts(self.family, [shape[owners] for shape in shapes])
                return own._log_terms(k, 0, np.inf, order) + np.log(k * span[owners])

            edges = np.stack([low + 0.5, low - 0.5, high - 0.5, high + 0.5])
            logs = HookedCounts(self.family, shapes)._log_terms(edges, 0, np.inf, order)
            weights = np.array([24, 1, -1, 1, -1])[:, None] / 24
            return special.logsumexp(
                [log_integrals(log_integrand, np.arange(len(low))), *logs], 0, weights
            )

        def kernel(first: Array, last: Array, *shapes: Array) -> Array:
            law, steps = HookedCounts(self.family, shapes), np.arange(_TERMS)[:, None]
            inner = first + _TERMS, np.minimum(last, 1e300) - _TERMS
            terms = [law._log_terms(first + steps, first, last, order)]
            if np.any(last < np.inf):
                terms.append(law._log_terms(last - steps, inner[0], last, order))
            direct = special.logsumexp(np.concatenate(terms), axis=0)
            rest = np.full(direct.shape, -np.inf)
            rest = on_subset(
                rest, inner[0] <= inner[1], middle, inner[0] - 0.5, inner[1] + 0.5, *shapes
            )
            return np.logaddexp(direct, np.fmax(rest, -np.inf))

        first = first + np.zeros(np.broadcast(first, last, *self.shapes).shape)
        return blockwise(kernel, first, last, *self.shapes, block=64)

    @lazy
    def _table(self) -> Array:
        """Both log tails at the first `_TERMS` counts, with the axes (tail, count, law)."""
        shapes = [shape.ravel() for shape in np.broadcast_arrays(*self.shapes, 0.0)[:-1]]
        law, end = HookedCounts(self.family, shapes), self.lowest + _TERMS
        terms = law._log_terms(np.arange(self.lowest, end, 1.0)[:, None], 0, np.inf)
        beyond = np.vstack([law._log_sum(np.array([end]), self.highest), terms[:0:-1]])
        return np.stack([np.logaddexp.accumulate(terms), np.logaddexp.accumulate(beyond)[::-1]])

    def level(self, k: Array) -> Level:
        if not defines(self.family, "_pmf", "_logpmf"):
            has_sf = defines(self.family, "_sf")
            cdf = (
                self._call("_cdf", k) if defines(self.family, "_cdf") else 1 - self._call("_sf", k)
            )
            sf = self._call("_sf", k) if has_sf else 1 - cdf
            return balanced(np.log(np.maximum(cdf, 0)), np.log(np.maximum(sf, 0)))

        def lower(k: Array, *shapes: Array) -> Array:
            return HookedCounts(self.family, shapes)._log_sum(self.lowest, k)

        def upper(k: Array, *shapes: Array) -> Array:
            return HookedCounts(self.family, shapes)._log_sum(k + 1, self.highest)

        shape, far = np.broadcast(0, *self.shapes).shape, ~(k < self.lowest + _TERMS)
        laws, places = (
            np.arange(np.prod(shape, dtype=int)).reshape(shape),
            np.where(far, 0, k - self.lowest),
        )
        tails = [
            on_subset(table[places.astype(int), laws], far, summed, k, *self.shapes)
            for table, summed in zip(self._table, (lower, upper))
        ]
        # The tails add up to 1, unless the formula has overflowed where the mass lies.
        whole = np.abs(np.logaddexp(*tails)) < MASS_TOLERANCE
        return balanced(*(np.where(whole, tail, np.nan) for tail in tails))

    def moment(self, order: int, ndim: int = 1) -> Array:
        mass, total = (self._log_sum(self.lowest, self.highest, r) for r in (0, order))
        moment = np.where(self.has_moment(order), np.exp(total), np.inf)
        return np.where(np.abs(mass) < MASS_TOLERANCE, moment, np.nan)

    def sample(self, rng: Rng, size: Shape) -> Array:
        if not defines(self.family, "_rvs"):
            return super().sample(rng, size)
        return self.family.rvs(*self.shapes, size=size, random_state=rng) * 1.0


@quiet
def _check(family: stats.rv_discrete, typical: Sequence[float]) -> None:
    """Refuse a class that cannot work, since a search would take its errors for bad shapes."""
    name, law = family.name, HookedCounts(family, typical)
    if not defines(family, "_pmf", "_logpmf", "_cdf", "_sf"):
        raise TypeError(f"The class of {name} must define _pmf or _cdf, and it has neither.")
    try:
        if np.isnan(law.log_pmf(np.minimum(law.lowest + np.arange(3.0), law.highest))).all():
            return  # the typical shapes are not valid ones
        mass = float(np.exp(law._log_sum(law.lowest, law.highest)))
    except Exception as error:
        raise TypeError(
            f"The formulas of {name} must work on arrays of floats, as NumPy's functions do, and "
            f"take the family's shapes ({family.shapes}). They raised {error!r}."
        ) from error
    if abs(mass - 1) > MASS_TOLERANCE:
        raise ValueError(
            f"The pmf of {name} adds up to {mass:.9g}, not 1, from {law.lowest} on, at "
            f"{family.shapes} = {', '.join(f'{v:.6g}' for v in typical)}. Check its formula, its "
            "constant and its least count a. Shapes are taken as positive, unless the class "
            "states their domains in _shape_info."
        )


@functools.lru_cache(maxsize=256)
def hooked_counts(family: stats.rv_discrete) -> Blueprint:
    """The blueprint of a user's own class."""
    if not (domains := shape_domains(family)):
        raise TypeError(f"{family.name} has no shape parameter, so there is nothing to estimate.")
    if defines(family, "_get_support") or not family.a >= 0:
        raise ValueError(
            f"The support of {family.name} must start at 0 or above, and be stated by a= and b= "
            "alone. For one that depends on a parameter, there is scipy.stats.fit."
        )
    blueprint = Blueprint(
        family.name,
        tuple(Parameter(name, domain, spread=7.0) for name, domain in domains.items()),
        lambda **values: HookedCounts(family, [values[name] for name in domains]),
        lowest=int(family.a),
        bounds=(float(family.a), float(family.b)),
    )
    _check(family, list(blueprint.typical().values()))
    return blueprint
