"""Laws on k = 0, 1, ..., each defined by log P(X > k)."""

import functools
import math

from mpmath import mp

from . import univariate
from .univariate import exp, log1mexp, precise, standardize


class Law:
    """With `decay`, the pmf is a linear function of k times exp(-decay k) for k >= 1."""

    def __init__(self, logsf, decay=None):
        self._logsf, self._decay = functools.cache(logsf), decay

    @precise
    def logsf(self, k):
        return self._logsf(mp.floor(k)) if k >= 0 else mp.zero

    @precise
    def logcdf(self, k):
        return log1mexp(self.logsf(k))

    @precise
    def logpmf(self, k):
        before = self.logsf(k - 1)
        return before + log1mexp(self.logsf(k) - before) if mp.isint(k) else mp.ninf

    @precise
    def sf(self, k):
        return exp(self.logsf(k))

    @precise
    def cdf(self, k):
        return exp(self.logcdf(k))

    @precise
    def pmf(self, k):
        return exp(self.logpmf(k))

    @precise
    def moment(self, r):
        if self._decay is None or r < 1 or not mp.isint(r):
            return self._sum(r, 0)
        # Euler's transformation of a polynomial times a geometric sequence has finitely many terms.
        ratio = mp.exp(-self._decay)
        values = [k**r * self.pmf(k) / ratio**k for k in range(int(r) + 2)]
        return mp.fsum(
            (-1) ** (j - k) * math.comb(j, k) * values[k] * ratio**j / (1 - ratio) ** (j + 1)
            for j in range(len(values))
            for k in range(j + 1)
        )

    def _sum(self, r, centre):
        """E (X - centre)**r term by term, for a tail that dies out within 1e5 terms."""
        total = size = 0
        for k in range(10**5):
            term = (k - centre) ** r * self.pmf(k)
            total, size = total + term, size + abs(term)
            if k > centre and k**r * self.sf(k) <= 1e-25 * size:
                return total
        raise ArithmeticError("the sum did not converge")

    @precise
    def stats(self):
        if self._decay is not None:
            return standardize(0, *map(self.moment, (1, 2, 3, 4)))
        centre = mp.nint(self.moment(1))
        return standardize(centre, *(self._sum(mp.mpf(r), centre) for r in (1, 2, 3, 4)))


def discretize(continuous_law):
    """P(X > k) = S(k + 1)."""
    return Law(lambda k: continuous_law.logsf(k + 1))


@precise
def law(name, theta):
    lindley = univariate.law("lindley", theta)

    def mixed(k):
        return mp.log(theta**2 + 3 * theta + 1 + theta * k) - (k + 3) * mp.log1p(theta)

    return {
        "discrete_lindley": Law(lambda k: lindley.logsf(k + 1), theta),
        "poisson_lindley": Law(mixed, mp.log1p(theta)),
        "zero_truncated_poisson_lindley": Law(lambda k: mixed(k) - mixed(0), mp.log1p(theta)),
    }[name]
