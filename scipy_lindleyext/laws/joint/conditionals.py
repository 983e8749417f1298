"""Pairs whose conditional laws are exponential, Lindley, or survival powers of a given law."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, Rng, Shape, lazy, on_subset
from ...numerics.logspace import log1mexp, log1p_gap, log_difference, log_saturation
from ...numerics.piecewise import Piecewise
from ...numerics.quadrature import gauss_legendre, gauss_panels
from ...numerics.special import coupled_exponential_integrals
from ..baselines.hazards import LindleyMixture
from ..constructions.distortions import tail_power
from ..constructions.generators import HazardGenerated
from ..constructions.transforms import Stretched, from_hazard_scale, hazard_scale
from ..law import Law
from ..points import UPPER, Argument, Point, Side
from ..selection import refined
from .base import PairPoint, Site
from .boxes import log_rectangle
from .ends import End
from .pair import Pair

_CANCELS = np.log(1e-3)  # a smaller cdf is integrated, not taken from survival functions
_WEAK = 3e-5
_GENTLE = 1.25  # six Gauss nodes integrate an exponential that falls by this to 1e-14
_TABULATED = 40  # the range of log c; below it the integrals are 1 to rounding


def _integral(k: int, log_c: Array) -> Array:
    """log m₀₀, m₁₀/m₀₀ or m₁₁/m₀₀, of `coupled_exponential_integrals`."""
    integrals = coupled_exponential_integrals(np.exp(log_c))
    return integrals[k] / integrals[0] if k else np.log(integrals[0])


@functools.cache
def _table(k: int) -> Piecewise:
    return Piecewise(functools.partial(_integral, k), _TABULATED)


def _tabulated_integral(k: int, log_c: Array) -> Array:
    """The exponential integral would otherwise take most of the time of a censored fit."""
    return on_subset(_table(k)(log_c), log_c > _TABULATED, functools.partial(_integral, k), log_c)


@dataclass
class Coupled(Pair):
    """Density ∝ (1 + wy₁)(1 + wy₂) exp(−θ₁y₁ − θ₂y₂ − θ₁₂y₁y₂), with w = 0 or 1.

    The y are the lifetimes, or their cumulative hazards under `clocks` (which needs w = 0).
    """

    rates: tuple[Real, Real]
    coupling: Real
    weight: float
    clocks: tuple[Law, Law] | None = None

    @property
    def strength(self) -> Real:
        return self.coupling / self.rates[0] / self.rates[1]

    def _log_spread(self, y1: Real, y2: Real) -> Array:
        """The log of the density's integral beyond (y₁, y₂), over its value there."""
        a, b = self.rates[0] + self.coupling * y2, self.rates[1] + self.coupling * y1
        log_area = -np.log(a) - np.log(b)
        log_c = np.log(self.coupling) + log_area
        value = log_area + _tabulated_integral(0, log_c)
        if not self.weight:
            return value
        e1, e2 = 1 / (a * (1 + y1)), 1 / (b * (1 + y2))
        m10, m11 = (_tabulated_integral(k, log_c) for k in (1, 2))
        return value + np.log1p(m10 * (e1 + e2) + m11 * e1 * e2)

    def _log_reach(self, i: int, y: Real, given: Real) -> Array:
        """The same along component i alone: the reciprocal of its conditional hazard."""
        rate = self.rates[i] + self.coupling * given
        return np.log1p(1 / (rate * (1 + y))) - np.log(rate) if self.weight else -np.log(rate)

    def _log_height(self, y1: Real, y2: Real) -> Real:
        """The log of the unnormalised density."""
        value = -(self.rates[0] + self.coupling * y2) * y1 - self.rates[1] * y2
        return value + (np.log1p(y1) + np.log1p(y2)) if self.weight else value

    def log_mass_beyond(self, y1: Real, y2: Real) -> Array:
        """The log of the unnormalised density's integral beyond (y₁, y₂)."""
        return self._log_height(y1, y2) + self._log_spread(y1, y2)

    def log_hazard(self, i: int, y: Sequence[Real]) -> Array:
        """Of component i on the y scale, given that the other is beyond its y."""
        return self._log_reach(1 - i, y[1 - i], y[i]) - self._log_spread(*y)

    @lazy
    def log_normaliser(self) -> Array:
        return self.log_mass_beyond(0.0, 0.0)

    def given(self, i: int, y: Real) -> LindleyMixture:
        """The law of component i on the y scale, given that the other is y."""
        rate = self.rates[i] + self.coupling * y
        return LindleyMixture.weighted(rate, rate, self.weight)

    def log_margin_pdf(self, i: int, y: Real) -> Array:
        height = self._log_height(0.0, y) if i else self._log_height(y, 0.0)
        return height + self._log_reach(1 - i, 0.0, y) - self.log_normaliser

    def log_lower_mass(self, rough: Array, i: int, y: Argument, other: Argument) -> Array:
        """log P(Yᵢ ≤ y, the other ≤ `other`): `rough` where it is large, else by quadrature."""

        def by_quadrature(*arrays: Array) -> Array:
            own, second, coupling, log_y, other_value, other_log = arrays
            pair = Coupled((own, second), coupling, self.weight)
            log_end = np.minimum(log_y, np.log(60 / own))
            # In v = log(1 + ks), every feature of the integrand is at least 1 wide.
            span = np.logaddexp(0, log_end + np.log(own + coupling / second))
            u, weights = gauss_panels(12, np.fmax.reduce(span) / 1.5)
            s = np.exp(log_end) * u * special.exprel(span * u) / special.exprel(span)
            below = pair.given(1, s).at(Argument(other_value, lambda: other_log)).log_cdf
            terms = pair.log_margin_pdf(0, s) + below + span * u + np.log(weights)
            return log_end - np.log(special.exprel(span)) + np.logaddexp.reduce(terms)

        arrays = (self.rates[i], self.rates[1 - i], self.coupling, y.log, other.value, other.log)
        return on_subset(rough, rough < _CANCELS, by_quadrature, *arrays)

    def _timed(self, i: int, law: Law) -> Law:
        return law if self.clocks is None else HazardGenerated(self.clocks[i], law)

    def at(self, x: Site) -> PairPoint:
        return _CoupledPoint(self, x)

    def _read_clocks(self, x: Site, observed: Sequence[bool]) -> tuple[list[Array], Real]:
        """y, and the log of the normalising constant times dy/dx of the observed components."""
        if self.clocks is None:
            return [value.value for value in x], -self.log_normaliser
        points = [clock.at(value) for clock, value in zip(self.clocks, x)]
        slopes = (p.log_upper_rate - v.log for p, v, seen in zip(points, x, observed) if seen)
        return [-point.log_sf for point in points], sum(slopes, -self.log_normaliser)

    def log_likelihood(self, x: Site, observed: Sequence[bool]) -> Array:
        y, log_factor = self._read_clocks(x, observed)
        value = np.asarray(self._log_height(*y) + log_factor)
        if all(observed):
            return value
        if not any(observed):
            return value + self._log_spread(*y)
        j = list(observed).index(False)
        return value + self._log_reach(j, y[j], y[1 - j])

    def _log_width(self, i: int, low: Argument, high: Argument) -> Array:
        """Of an interval, on the y scale."""
        if self.clocks is None:
            return np.log(high.value - low.value)
        start, end = (End(self.clocks[i], UPPER, x) for x in (low, high))
        return end.log_gap(low, start.point.log_depth)

    def _log_rectangle(self, lower: Site, upper: Site) -> Array:
        """By a product rule where the density varies little, as it does in a rounded row."""
        y, log_factor = self._read_clocks(lower, (False, False))
        log_widths = [self._log_width(i, lower[i], upper[i]) for i in (0, 1)]
        widths = [np.exp(log_width) for log_width in log_widths]
        falls = [(self.rates[i] + self.coupling * y[1 - i]) * widths[i] for i in (0, 1)]
        twist = self.coupling * widths[0] * widths[1]
        growth = [self.weight * widths[i] / (1 + y[i]) for i in (0, 1)]
        rule = gauss_legendre(6)
        first, second = (
            [w * (1 + u * growth[i]) * np.exp(-u * falls[i]) for u, w in rule] for i in (0, 1)
        )
        mean = sum(
            (first[j] * second[k] + (first[k] * second[j] if k < j else 0))
            * np.exp(-rule[j][0] * rule[k][0] * twist)
            for j in range(len(rule))
            for k in range(j + 1)
        )
        return refined(
            self._log_height(*y) + log_factor + log_widths[0] + log_widths[1] + np.log(mean),
            ~(np.maximum(*falls) + twist < _GENTLE),
            lambda take: log_rectangle(take(self), take(list(lower)), take(list(upper))),
        )

    def log_box(self, lower: Site, upper: Site, exact: Sequence[bool]) -> Array:
        if all(exact):
            return self.log_likelihood(lower, exact)
        if not any(exact):
            return self._log_rectangle(lower, upper)
        j = list(exact).index(False)
        y, log_factor = self._read_clocks(lower, exact)
        log_width = self._log_width(j, lower[j], upper[j])
        rate = self.rates[j] + self.coupling * y[1 - j]
        log_rate = np.log(rate)
        value = self._log_height(*y) + log_factor - log_rate + log_saturation(log_rate + log_width)
        if not self.weight:
            return value
        # The weight 1 + y is linear, so it counts at the mean of a truncated exponential.
        t = np.clip(np.exp(log_rate + log_width), 1e-150, 1e3)
        return value + np.log1p(np.expm1(-log1p_gap(t)) / np.expm1(-t) / (rate * (1 + y[j])))

    def closed_log_rate(self, i: int, x: Site, tail: Side, given: Side | None) -> Real:
        if not (tail is UPPER and given is UPPER):
            return np.nan
        y, _ = self._read_clocks(x, (False, False))
        slope = x[i].log if self.clocks is None else self.clocks[i].at(x[i]).log_upper_rate
        return self.log_hazard(i, y) + slope

    def marginal(self, i: int) -> Law:
        return self._timed(i, _Margin(self, i))

    def select(self, indexes: Sequence[int]) -> "Coupled":
        i, j = indexes
        clocks = self.clocks and (self.clocks[i], self.clocks[j])
        return replace(self, rates=(self.rates[i], self.rates[j]), clocks=clocks)

    def conditional(self, i: int, given: Argument) -> Law:
        if self.clocks is None:
            return self.given(i, given.value)
        y, _ = hazard_scale(self.clocks[1 - i].at(given))
        return tail_power(self.clocks[i], self.given(i, y.value).rate, UPPER)

    def sample_first(self, rng: Rng, size: Shape) -> Array:
        """Y₁, exactly. In s = θ₁Y₁ it is a mixture of the densities sⁱ e⁻ˢ/(1 + cs)ʲ⁺¹/mᵢⱼ."""
        c = np.broadcast_to(self.strength, size)
        m00, m10, m11 = coupled_exponential_integrals(self.strength)
        e1, e2 = (self.weight / rate for rate in self.rates)
        i = rng.random(size) * (m00 + m10 * (e1 + e2) + m11 * e1 * e2) >= m00 + m10 * e2
        without, with_ = np.where(i, m10, m00), np.where(i, m11, m10)
        j = rng.random(size) * (without + with_ * e2) >= without
        mass = np.where(j, with_, without)
        draws = _sample_component(rng, c.ravel(), 1.0 + i.ravel(), 1.0 + j.ravel(), mass.ravel())
        return draws.reshape(size) / self.rates[0]

    def sample(self, rng: Rng, size: Shape) -> list[Array]:
        first = self.sample_first(rng, size)
        y = [first, self.given(1, first).sample(rng, size)]
        if self.clocks is None:
            return y
        return [from_hazard_scale(clock, Argument(v)).value for clock, v in zip(self.clocks, y)]

    def _measure(self, measure: Callable[[Pair], Real]) -> Real:
        """A measure of dependence. Where it would drown in rounding, it is extrapolated to 0."""
        c = self.strength
        if c >= _WEAK or c == 0:
            return measure(self) if c else 0.0
        knots = _WEAK * np.arange(1.0, 4.0)
        stronger = (replace(self, coupling=k * self.rates[0] * self.rates[1]) for k in knots)
        slopes = np.array([measure(pair) for pair in stronger]) / knots
        return c * np.polyval(np.polyfit(knots / _WEAK, slopes, 2), c / _WEAK)

    def covariance(self) -> Real:
        return self._measure(Pair.covariance)

    def kendall_tau(self) -> Real:
        return self._measure(Pair.kendall_tau)

    def spearman_rho(self) -> Real:
        return self._measure(Pair.spearman_rho)

    def blomqvist_beta(self) -> Real:
        return self._measure(Pair.blomqvist_beta)


def _sample_component(rng: Rng, c: Array, a: Array, b: Array, mass: Array) -> Array:
    """Draw from s^(a−1) e⁻ˢ/(1 + cs)ᵇ/mass, whose density in log s is log-concave.

    The log-concave envelope, min(1, e^(1−|z|)) about the mode, accepts one in four for every c.
    """

    def log_density(log_s: Array, k: Array | slice) -> Array:
        s = np.exp(log_s)
        return a[k] * log_s - s - b[k] * np.log1p(c[k] * s)

    linear = 1 + (b - a) * c
    spread = np.abs(linear) + np.sqrt(linear**2 + 4 * a * c)
    mode = np.log(np.where(linear > 0, 2 * a / spread, spread / (2 * c)))
    peak = log_density(mode, slice(None))
    width = mass * np.exp(-peak)
    draws, pending = np.empty(c.size), np.arange(c.size)
    while pending.size:
        u = rng.uniform(-2, 2, pending.size)
        fall = -np.log(np.minimum(2 - np.abs(u), 1))
        log_s = mode[pending] + width[pending] * (np.clip(u, -1, 1) + np.sign(u) * fall)
        shortfall = peak[pending] - fall - log_density(log_s, pending)
        draws[pending] = np.exp(log_s)
        pending = pending[rng.standard_exponential(pending.size) < shortfall]
    return draws


@dataclass
class _Margin(Law):
    pair: Coupled
    index: int

    @property
    def anchor(self) -> Law:
        return self.pair.given(self.index, 0.0)

    def at(self, x: Argument) -> Point:
        return _MarginPoint(self.pair, self.index, x)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.pair.select((self.index, 1 - self.index)).sample_first(rng, size)


class _MarginPoint(Point):
    def __init__(self, pair: Coupled, index: int, y: Argument) -> None:
        self.pair, self.index, self.y = pair, index, y
        self._site = (0.0, y.value) if index else (y.value, 0.0)

    @lazy
    def _rough_log_sf(self) -> Array:
        log_sf = self.pair.log_mass_beyond(*self._site) - self.pair.log_normaliser
        return np.where(np.isinf(self.y.value), -np.inf, np.minimum(log_sf, 0))

    @lazy
    def log_cdf(self) -> Array:
        rough = log1mexp(self._rough_log_sf)
        return self.pair.log_lower_mass(rough, self.index, self.y, Argument(np.inf))

    @lazy
    def log_sf(self) -> Array:
        return np.where(self.log_cdf < _CANCELS, log1mexp(self.log_cdf), self._rough_log_sf)

    @lazy
    def log_density(self) -> Array:
        return self.pair.log_margin_pdf(self.index, self.y.value) + self.y.log

    @lazy
    def log_upper_rate(self) -> Array:
        return self.pair.log_hazard(self.index, self._site) + self.y.log


class _CoupledPoint(PairPoint):
    def __init__(self, pair: Coupled, x: Site) -> None:
        self.pair, self.x = pair, x

    @lazy
    def _clocked(self) -> list[tuple[Argument, Real]]:
        """Each y, with the log of d log y/d log x."""
        if self.pair.clocks is None:
            return [(value, 0.0) for value in self.x]
        return [hazard_scale(clock.at(x)) for clock, x in zip(self.pair.clocks, self.x)]

    @lazy
    def y(self) -> list[Argument]:
        return [y for y, _ in self._clocked]

    @lazy
    def margins(self) -> list[Point]:
        return [
            Stretched(_MarginPoint(self.pair, i, y), stretch)
            for i, (y, stretch) in enumerate(self._clocked)
        ]

    def margin(self, i: int) -> Point:
        return self.margins[i]

    def conditional(self, i: int) -> Point:
        return self.pair.given(i, self.y[1 - i].value).at(self.y[i])

    def log_pdf(self) -> Array:
        return self.pair.log_likelihood(self.x, (True, True))

    def log_orthant(self, side: Side) -> Array:
        beyond = np.minimum(self.pair.log_likelihood(self.x, (False, False)), 0)
        if side is UPPER:
            return beyond
        first_only = log_difference(self.margins[1].log_sf, beyond)
        rough = log_difference(self.margins[0].log_cdf, first_only)
        return self.pair.log_lower_mass(rough, 0, *self.y)


def exponential_moment_estimates(y1: Array, y2: Array) -> dict[str, Array]:
    """Arnold and Strauss's estimates. Positive dependence, which the law lacks, gives α₁₂ = 0."""
    mean1, mean2 = y1.mean(axis=-1), y2.mean(axis=-1)
    variation = y1.std(axis=-1) * y2.std(axis=-1) / (mean1 * mean2)
    gamma = np.maximum(variation * mean1 * mean2 / (y1 * y2).mean(axis=-1), 1)
    ratio = gamma / (gamma + variation * (gamma - 1))
    coupling = ratio * (gamma - 1) / (mean1 * mean2)
    return {"alpha1": ratio / mean1, "alpha2": ratio / mean2, "alpha12": coupling}
