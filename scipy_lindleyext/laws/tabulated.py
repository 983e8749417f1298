"""A law of counts that is known only as a table."""

from collections.abc import Callable

import numpy as np

from ..numerics.arrays import Array
from .baselines.hazards import lindley
from .discrete import DiscreteLaw
from .law import Law
from .points import ExplicitPoint, Level


class TabulatedCounts(DiscreteLaw):
    """`pmf` holds the probabilities of 0, 1, 2 and so on."""

    def __init__(self, pmf: Array) -> None:
        self.pmf, self.possible = pmf, np.flatnonzero(pmf)
        self.sf = np.minimum(np.r_[np.cumsum(pmf[:0:-1])[::-1], 0.0], 1.0)
        self.cdf = np.where(self.sf < 0.5, 1 - self.sf, np.cumsum(pmf))

    @property
    def highest(self) -> float:
        return len(self.pmf) - 1

    @property
    def anchor(self) -> Law:
        return lindley(1 / (1 + self.pmf.argmax()))

    def _index(self, k: Array) -> Array:
        return np.fmin(k, self.highest).astype(int)

    def level(self, k: Array) -> Level:
        cdf, sf = self.cdf[self._index(k)], self.sf[self._index(k)]
        return ExplicitPoint(cdf=cdf, sf=sf, log_cdf=np.log(cdf), log_sf=np.log(sf))

    def log_pmf(self, k: Array) -> Array:
        return np.where(k > self.highest, -np.inf, np.log(self.pmf[self._index(k)]))

    def expect(self, function: Callable[[Array], Array], ndim: int = 1) -> Array:
        k = self.possible.reshape(-1, *[1] * ndim)
        return (function(k.astype(float)) * self.pmf[k]).sum(axis=0)
