"""A Poisson count whose rate is drawn from a continuous law."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, Rng, Shape, any_true, lazy, on_subset
from ...numerics.logspace import LOG_HALF, LOG_NEGLIGIBLE, log1mexp, log_sum
from ...numerics.trapezoid import find_peaks, log_trapezoid
from .. import expectations
from ..baselines.standard_counts import MixedPoisson, NegativeBinomial, Poisson, log_poisson
from ..law import Law
from ..points import (
    BOTTOM,
    TOP,
    UPPER,
    Argument,
    Level,
    Side,
    balanced,
    between,
    from_logit,
    from_probability,
    oriented,
)

_HALF = from_probability(0.5)
_MARGIN = 8.0  # in the log of the rate, by which the search for a peak overshoots its likely places
# The rule about a peak has its nodes at 3 sinh(w) widths from it, and so reaches 50 widths away.
_STRETCH, _REACH = 3.0, 3.5


@dataclass
class PoissonMixture(MixedPoisson):
    """The rate has the law `build(*values)`, so that any elements can be refined on their own.

    A mixture of gamma laws gives the same mixture of negative binomials. Any other law is
    integrated: about the integrand's peak if that is all that matters, and else over its quantiles.
    """

    build: Callable[..., Law]
    values: Sequence[Real]

    @lazy
    def rates(self) -> Law:
        return self.build(*self.values)

    @property
    def anchor(self) -> Law:
        return self.rates.anchor

    @property
    def tail_index(self) -> Real:
        return self.rates.tail_index

    def log_rate_moment(self, order: int, ndim: int) -> Real:
        return expectations.log_moment(self.rates, order, ndim)

    def rate_cumulants(self) -> Sequence[Real]:
        mean, variance, skewness, kurtosis = expectations.statistics(self.rates, 1)
        return mean, variance, skewness * variance**1.5, kurtosis * variance**2

    def draw_rates(self, rng: Rng, size: Shape) -> Real:
        return self.rates.sample(rng, size)

    @lazy
    def _closed(self) -> list[tuple[Real, NegativeBinomial]]:
        return [(weight, NegativeBinomial(*gamma)) for weight, *gamma in self.rates.gamma_parts]

    def level(self, k: Array) -> Level:
        if self._closed:
            levels = [(weight, law.level(k)) for weight, law in self._closed]
            return balanced(
                log_sum(weight + level.log_cdf for weight, level in levels),
                log_sum(weight + level.log_sf for weight, level in levels),
            )
        # Only the smaller tail is integrated. The rate's median tells which that is, or nearly.
        upper = self.rates.at(Argument(k + np.log(2))).log_sf < LOG_HALF
        tail = self._integrated(Side.LOWER, k, ~upper, self._integrated(UPPER, k, upper))
        other = log1mexp(tail)
        return balanced(np.where(upper, other, tail), np.where(upper, tail, other))

    def log_pmf(self, k: Array) -> Array:
        if self._closed:
            value = log_sum(weight + law.log_pmf(k) for weight, law in self._closed)
        else:
            value = self._integrated(None, k, np.array(True))

        def near_one(k: Array, *values: Array) -> Array:
            return PoissonMixture(self.build, values).level(k).log_cdf

        # Only 0 can be nearly certain.
        return on_subset(value, value > -1e-2, near_one, k, *self.values)

    def _integrated(self, side: Side | None, k: Array, where: Array, rest: Real = np.nan) -> Array:
        """The log of the tail on `side` of k, or with no side of the pmf, in the places `where`."""

        def integrals(*arguments: Array) -> Array:
            law = self.build(*arguments[1:])
            value, doubtful = np.empty(len(arguments[0])), np.array(True)
            low, high = law.support
            if len(law.parts) < 2 and not (
                any_true(low > 0) or any_true(high < np.inf) or law.kinks
            ):
                value, doubtful = self._about_the_peak(side, law, arguments)
            return on_subset(value, doubtful, lambda *a: self._over_quantiles(side, a), *arguments)

        shape = np.broadcast(k, *self.values).shape
        return on_subset(rest, np.broadcast_to(where, shape), integrals, k, *self.values)

    def _about_the_peak(
        self, side: Side | None, law: Law, arguments: Sequence[Array]
    ) -> tuple[Array, Array]:
        """In t = log z, where P(X > k) = ∫ Poisson(k; z) S(z) dz; and where that is in doubt."""

        def at(z: Argument, k: Array, *values: Array) -> Array:
            point = self.build(*values).at(z)
            own = point.log_density if side is None else oriented(point, side).log_cdf + z.log
            return log_poisson(k, z.value, z.log) + own

        def log_integrand(t: Array, *rest: Array) -> Array:
            return at(Argument.from_log(t), *rest)

        def stretched(w: Array, centre: Array, width: Array, *rest: Array) -> Array:
            # As a product, since rounding the sum of the logs would blur a narrow peak.
            z = Argument.from_log(width * np.sinh(w)).scaled(np.exp(centre))
            return at(z, *rest) + np.log(np.cosh(w))

        places = np.broadcast_arrays(np.log1p(arguments[0]), law.anchor.quantile(_HALF).log)
        low, high = np.minimum(*places) - _MARGIN, np.maximum(*places) + _MARGIN
        centre, width = find_peaks(log_integrand, arguments, low, high)
        placed = (centre, _STRETCH * width, *arguments)
        value, unsettled = log_trapezoid(stretched, placed, (-_REACH, _REACH), 1 / 4, 4)
        ends = stretched(np.array([[-_REACH], [_REACH]]), *placed)
        cut_short = (ends > value + 0.8 * LOG_NEGLIGIBLE).any(axis=0)
        return value + np.log(placed[1]), unsettled | cut_short | ~np.isfinite(value)

    def _over_quantiles(self, side: Side | None, arguments: Sequence[Array]) -> Array:
        """As an expectation, in which no mass can hide.

        Poisson's probability changes fastest at a rate near k. So the law is cut there and at its
        kinks, and the nodes of each piece crowd towards its ends.
        """

        def log_integrand(w: Array, k: Array, *values: Array) -> Array:
            law, share = self.build(*values), from_logit(2 * np.sinh(w))
            cuts = np.sort(np.broadcast_arrays(k + 0.5, *(x.value for x in law.kinks)), axis=0)
            levels, terms = [BOTTOM, *(law.at(Argument(x)) for x in cuts), TOP], []
            for low, high in itertools.pairwise(levels):
                level, log_mass = between(low, high, share)
                z = law.quantile(level)
                if side is None:
                    chance = log_poisson(k, z.value, z.log)
                else:
                    chance = oriented(Poisson(z.value).level(k), side).log_cdf
                terms.append(np.fmax(chance + log_mass, -np.inf))
            return log_sum(terms) + share.log_cdf + share.log_sf + np.log(2 * np.cosh(w))

        return log_trapezoid(log_integrand, arguments, (-12.0, 12.0), 1 / 8, 6)[0]
