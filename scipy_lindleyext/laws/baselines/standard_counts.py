"""The standard laws of counts, in scipy's parameters.

They are the inner loop of count regressions. So for the small counts that make up nearly all data,
the gamma functions come from a table, and the careful formulas serve the rest.
"""

import abc
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ...numerics.arrays import Array, Real, Rng, Shape, on_subset, patched
from ...numerics.beta import beta_tails
from ...numerics.special import log_gamma_kernel
from ..blueprint import UNIT, Blueprint, Limit, Parameter, Role, rate
from ..discrete import DiscreteLaw, Floor, floor
from ..law import Law
from ..points import UPPER, Argument, ExplicitPoint, Level, oriented
from .hazards import LindleyMixture
from .standard import Gamma, Weibull

_LARGEST_MEAN = 1e18  # that NumPy's Poisson sampler takes
_MOST_TABLED = 256  # up to this count, the plain terms cancel to within 3e-13
_LOG_FACTORIALS = special.gammaln(np.arange(_MOST_TABLED + 1) + 1.0)


class MixedPoisson(DiscreteLaw):
    """A Poisson count with a random rate, whose moments are the count's factorial moments."""

    @abc.abstractmethod
    def log_rate_moment(self, order: int, ndim: int) -> Real: ...

    @abc.abstractmethod
    def rate_cumulants(self) -> Sequence[Real]:
        """The first four."""

    @abc.abstractmethod
    def draw_rates(self, rng: Rng, size: Shape) -> Real: ...

    def moment(self, order: int, ndim: int = 1) -> Array:
        return _from_factorial([np.exp(self.log_rate_moment(j, ndim)) for j in range(1, order + 1)])

    def statistics(self) -> Array:
        factorial = self.rate_cumulants()
        mean, second, third, fourth = (_from_factorial(factorial[:r]) for r in (1, 2, 3, 4))
        ratios = third / second / np.sqrt(second), fourth / second / second
        return np.stack(np.broadcast_arrays(mean, second, *ratios))

    def sample(self, rng: Rng, size: Shape) -> Array:
        mean = self.draw_rates(rng, size)
        draws = rng.poisson(np.fmin(mean, _LARGEST_MEAN), size)
        huge = ~(np.asarray(mean) <= _LARGEST_MEAN)
        return patched(draws * 1.0, huge, lambda: mean + np.sqrt(mean) * rng.standard_normal(size))


def _from_factorial(factorial: Sequence[Real]) -> Array:
    """The moment, or the cumulant, of order r from the factorial ones of orders 1 to r."""
    if not (order := len(factorial)):
        return np.ones(())
    numbers = special.stirling2(order, np.arange(1, order + 1), exact=True).astype(float)
    return np.asarray(sum(number * value for number, value in zip(numbers, factorial)))


def _log_poisson_large(k: Real, mean: Real, log_mean: Real) -> Array:
    return log_gamma_kernel(k + 1.0, mean, log_mean) - log_mean


def log_poisson(k: Array, mean: Real, log_mean: Real) -> Array:
    """The log of Poisson's pmf."""
    tabled = _LOG_FACTORIALS.take(np.asarray(k).astype(np.intp), mode="clip")
    value = k * log_mean - mean - tabled
    return on_subset(value, k > _MOST_TABLED, _log_poisson_large, k, mean, log_mean)


@dataclass
class Poisson(MixedPoisson):
    mu: Real

    @property
    def anchor(self) -> Law:
        return Weibull(np.sqrt(1 + self.mu), self.mu)

    def level(self, k: Array) -> Level:
        """X ≤ k while the arrival after the k-th is still awaited."""
        return oriented(Gamma(k + 1.0, 1.0).at(Argument(self.mu)), UPPER)

    def log_pmf(self, k: Array) -> Array:
        return log_poisson(k, self.mu, np.log(self.mu))

    def log_rate_moment(self, order: int, ndim: int) -> Real:
        return order * np.log(self.mu)

    def rate_cumulants(self) -> Sequence[Real]:
        return self.mu, 0.0, 0.0, 0.0

    def draw_rates(self, rng: Rng, size: Shape) -> Real:
        return self.mu


def _log_negative_binomial_large(k: Array, n: Array, odds: Array) -> Array:
    """As a ratio of Poisson terms, none of which cancels when n or k is large."""
    total, log_total, log_p = n + k, np.log(n + k), -np.log1p(odds)
    mass = (
        log_gamma_kernel(n, total / (1 + odds), log_total + log_p)
        - log_gamma_kernel(total, total, log_total)
        + log_poisson(k, total / (1 + 1 / odds), log_total - np.log1p(1 / odds))
    )
    return np.where(k == 0, n * log_p, mass)


@dataclass
class NegativeBinomial(MixedPoisson):
    """The failures before the n-th success, for any real n > 0. The rate is gamma(n, odds).

    It holds the odds of a failure, (1 − p)/p, since p itself rounds to 1 near Poisson's law.
    """

    n: Real
    odds: Real

    @property
    def anchor(self) -> Law:
        failures = self.n / (1 + 1 / self.odds)
        return Weibull(np.minimum(self.n, np.sqrt(1 + failures)), self.n * self.odds)

    def level(self, k: Array) -> Level:
        tails = beta_tails(self.n, k + 1.0, -np.log1p(self.odds), -np.log1p(1 / self.odds))
        return ExplicitPoint(log_cdf=tails.log_lower, log_sf=tails.log_upper)

    def log_pmf(self, k: Array) -> Array:
        n, odds = np.asarray(self.n), self.odds
        top = int(np.fmin(np.max(k, initial=0), _MOST_TABLED))
        # An entry of the table costs a tenth of the careful formula, and each n needs its own row.
        if n.size * top > 10 * np.broadcast(k, n, odds).size:
            return _log_negative_binomial_large(k, n, np.asarray(odds))
        # Each factor of the binomial coefficient lends 1 + n to the chance of a failure, so that
        # neither product is extreme, whether n is tiny or huge.
        j, column = np.arange(top), n.reshape(-1, 1)
        table = np.zeros((n.size, top + 1))
        np.cumsum(np.log((column + j) / (1 + column) / (1 + j)), axis=1, out=table[:, 1:])
        rows = np.arange(0, table.size, top + 1).reshape(n.shape)
        coefficient = table.take(rows + np.asarray(k).astype(np.intp), mode="clip")
        total = 1 + odds
        log_total = np.log(total) + (odds - (total - 1)) / total  # log1p, at half its cost
        value = coefficient + k * np.log((1 + n) * (odds / total)) - n * log_total
        return on_subset(value, k > _MOST_TABLED, _log_negative_binomial_large, k, n, odds)

    def log_rate_moment(self, order: int, ndim: int) -> Real:
        return sum(np.log((self.n + j) * self.odds) for j in range(order))

    def rate_cumulants(self) -> Sequence[Real]:
        return [math.factorial(j) * (self.n * self.odds) * self.odds**j for j in range(4)]

    def draw_rates(self, rng: Rng, size: Shape) -> Real:
        return rng.standard_gamma(self.n, size) * self.odds


def _geometric(hazard: Real, lowest: int) -> Floor:
    return floor(LindleyMixture(hazard, 0.0, 1.0), lowest)


_SUCCESS = rate("p", UNIT)

STANDARD_COUNTS = {
    blueprint.name: blueprint
    for blueprint in (
        Blueprint(
            "poisson",
            (Parameter("mu", units=(-1,), role=Role.MEAN),),
            Poisson,
            lowest=0,
            given_mean=("mu", Poisson),
        ),
        Blueprint("planck", (rate("lambda_"),), lambda lambda_: _geometric(lambda_, 0), lowest=0),
        Blueprint("geom", (_SUCCESS,), lambda p: _geometric(-np.log1p(-p), 1), lowest=1),
        Blueprint(
            "nbinom",
            (Parameter("n", neutral=1.0, spread=7.0), _SUCCESS),
            lambda n, p: NegativeBinomial(n, (1 - p) / p),
            lowest=0,
            limits=(Limit({"n": math.inf, "p": 1.0}, "Poisson", lambda: stats.poisson),),
            given_mean=("p", lambda n, p: NegativeBinomial(n, p / n)),
        ),
    )
}
