"""The standard laws of counts, in scipy's parameters."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...numerics.arrays import Array, Real, Rng, Shape, on_subset, patched
from ...numerics.logspace import TINY
from ...numerics.special import log_gamma_kernel
from ..blueprint import UNIT, Blueprint, Parameter, rate
from ..discrete import DiscreteLaw, Floor, floor
from ..law import Law
from ..points import Argument, ExplicitPoint, Level, balanced
from .hazards import Mixture
from .standard import Gamma, Weibull

_LARGEST_MEAN = 1e18  # that NumPy's Poisson sampler takes


def _with_ends(k: Array, level: Level) -> Level:
    """`level`, and its limits below the support and at ∞."""
    outside = (k < 0) | (k == np.inf)
    return ExplicitPoint(
        log_cdf=patched(level.log_cdf, outside, lambda: np.where(k < 0, -np.inf, 0.0)),
        log_sf=patched(level.log_sf, outside, lambda: np.where(k < 0, 0.0, -np.inf)),
    )


def _log_poisson(k: Real, mean: Real, log_mean: Real) -> Array:
    return patched(log_gamma_kernel(k + 1.0, mean, log_mean) - log_mean, k == 0, lambda: -mean)


def _poisson_draws(rng: Rng, mean: Real, size: Shape) -> Array:
    draws = rng.poisson(np.fmin(mean, _LARGEST_MEAN), size)
    huge = ~(np.asarray(mean) <= _LARGEST_MEAN)
    return patched(draws * 1.0, huge, lambda: mean + np.sqrt(mean) * rng.standard_normal(size))


@dataclass
class Poisson(DiscreteLaw):
    mu: Real

    @property
    def anchor(self) -> Law:
        return Weibull(np.sqrt(1 + self.mu), self.mu)

    def level(self, k: Array) -> Level:
        wait = Gamma(k + 1.0, 1.0).at(Argument(self.mu))  # for the arrival after the k-th
        return _with_ends(k, ExplicitPoint(log_cdf=wait.log_sf, log_sf=wait.log_cdf))

    def log_pmf(self, k: Array) -> Array:
        return _log_poisson(k, self.mu, np.log(self.mu))

    def sample(self, rng: Rng, size: Shape) -> Array:
        return _poisson_draws(rng, self.mu, size)


def _log_beta_fraction(a: Array, b: Array, x: Array) -> Array:
    """log of Iₓ(a, b) over its leading factor, for x well below the mean (DLMF 8.17.22)."""
    tail = np.ones_like(x)
    for m in range(20, 0, -1):
        even = m * (b - m) * x / ((a + 2 * m - 1) * (a + 2 * m))
        odd = -(a + m - 1) / (a + 2 * m - 2) * (a + b + m - 1) / (a + 2 * m - 1) * x
        tail = 1 + odd / (1 + even / tail)
    return -np.log(tail)


@dataclass
class NegativeBinomial(DiscreteLaw):
    """The failures before the n-th success, for any real n > 0."""

    n: Real
    p: Real

    @property
    def anchor(self) -> Law:
        q = 1 - self.p
        return Weibull(np.minimum(self.n, np.sqrt(1 + self.n * q)), self.n * q / self.p)

    def level(self, k: Array) -> Level:
        def far_below(n: Array, p: Array, k: Array) -> Array:
            leading = NegativeBinomial(n, p).log_pmf(k) + np.log1p(k / n) + np.log1p(-p)
            return leading + _log_beta_fraction(n, k + 1, p)

        def far_above(n: Array, p: Array, k: Array) -> Array:
            return NegativeBinomial(n, p).log_pmf(k + 1) + _log_beta_fraction(k + 1, n, 1 - p)

        logs = [
            on_subset(np.log(tail), tail < TINY, far, self.n, self.p, k)
            for function, far in ((special.betainc, far_below), (special.betaincc, far_above))
            for tail in [function(self.n, k + 1.0, self.p)]
        ]
        return _with_ends(k, balanced(*logs))

    def log_pmf(self, k: Array) -> Array:
        """As a ratio of Poisson terms, none of which cancels when n or k is large."""
        n, p = self.n, self.p
        total, log_total = n + k, np.log(n + k)
        mass = (
            log_gamma_kernel(n, total * p, log_total + np.log(p))
            - log_gamma_kernel(total, total, log_total)
            + _log_poisson(k, total * (1 - p), log_total + np.log1p(-p))
        )
        return np.where(k == 0, n * np.log(p), mass)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return _poisson_draws(rng, rng.standard_gamma(self.n, size) * (1 - self.p) / self.p, size)


def _geometric(hazard: Real, lowest: int) -> Floor:
    return floor(Mixture(hazard, 0.0, 1.0), lowest)


_SUCCESS = rate("p", UNIT)

STANDARD_COUNTS = {
    blueprint.name: blueprint
    for blueprint in (
        Blueprint("poisson", (rate("mu", units=(-1,)),), Poisson, lowest=0),
        Blueprint("planck", (rate("lambda_"),), lambda lambda_: _geometric(lambda_, 0), lowest=0),
        Blueprint("geom", (_SUCCESS,), lambda p: _geometric(-np.log1p(-p), 1), lowest=1),
        Blueprint(
            "nbinom",
            (Parameter("n", neutral=1.0, spread=7.0), _SUCCESS),
            NegativeBinomial,
            lowest=0,
        ),
    )
}
