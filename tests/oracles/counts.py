"""Constructions on counts, from their definitions. A law is its log P(X > k)."""

import functools
import math

from mpmath import mp

from . import univariate
from .discrete import Law
from .univariate import log1mexp, precise


@precise
def zero_inflated(law, w):
    return Law(lambda k: mp.log1p(-w) + law.logsf(k))


@precise
def hurdle(law, w):
    return Law(lambda k: mp.log1p(-w) + (law.logsf(k) - law.logsf(0)))


@precise
def negative_binomial(n, mean):
    """By the sum of its pmf, so for counts in the thousands at most."""

    def logsf(k):
        with mp.workdps(400):
            q, term, total = mean / (n + mean), (n / (n + mean)) ** n, 0
            for j in range(int(k) + 1):
                total, term = total + term, term * (n + j) * q / (j + 1)
            return mp.log1p(-total)

    return Law(logsf)


@precise
def solve(mean_of, mean):
    """The positive parameter at which the monotone `mean_of` is `mean`."""
    gap = functools.cache(lambda t: mp.log(mean_of(mp.exp(t)) / mean))
    return mp.exp(mp.findroot(gap, (-40, 40), solver="anderson", tol=1e-50))


class PoissonMixture:
    """P(k) = ∫ Poisson(k; z) g(z) dz, and P(X > k) = ∫ Poisson(k; z) S(z) dz."""

    def __init__(self, rates, start=0):
        """The rate is `start` plus a variable with the law `rates`."""
        self.rates, self.start = rates, start

    @functools.cache  # noqa: B019
    def _integral(self, name, k):
        def log_integrand(t):
            z = self.start + mp.exp(t)
            return k * mp.log(z) - z - mp.loggamma(k + 1) + getattr(self.rates, name)(mp.exp(t)) + t

        low, high = mp.mpf(-60), mp.log(k + 1) + 30
        while high - low > 0.3 / math.sqrt(k + 1):
            left, right = low + (high - low) * 0.45, low + (high - low) * 0.55
            low, high = (left, high) if log_integrand(left) < log_integrand(right) else (low, right)
        peak, knots = log_integrand(low), [low]
        for step in (-0.1 / math.sqrt(k + 1), 0.1 / math.sqrt(k + 1)):
            while log_integrand(low + step / 4) > peak - 40 or abs(step) < 0.2 / math.sqrt(k + 1):
                knots.append(low + step)
                step *= 4
        total = univariate._integrate(
            lambda t: univariate.exp(log_integrand(t) - peak), sorted(knots)
        )
        return peak + mp.log(total)

    @precise
    def logpmf(self, k):
        return self._integral("logpdf", k) if k else self.logcdf(k)

    @precise
    def logcdf(self, k):
        return self._integral("logcdf", k) if self._is_low(k) else log1mexp(self.logsf(k))

    @precise
    def logsf(self, k):
        if self._is_low(k):
            return log1mexp(self.logcdf(k))
        before = mp.gammainc(k + 1, 0, self.start, regularized=True)
        return mp.log(before + mp.exp(self._integral("logsf", k)))

    def _is_low(self, k):
        """About whether the lower tail is the smaller one."""
        return self.rates.cdf(k + 0.7 - self.start) < 0.5
