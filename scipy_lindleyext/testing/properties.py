"""What must hold of any distribution, checked through its public methods alone."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from ..interop.extras import require
from ..interop.families import AnyFrozen
from ..multivariate.frozen import FrozenDensity
from ..numerics.arrays import Array, lazy
from ..univariate.family import ContinuousFamily

mpmath = require("mpmath", "scipy_lindleyext.testing")

_LEVELS = np.array([0.001, 0.05, 0.3, 0.5, 0.7, 0.95, 0.999])
_DRAWS = 2000
_INDEX_ERROR = 0.1  # of a tail index that is read from two points of a grid
_CONVERGENT = 0.3  # a tail index this far above an order leaves nothing beyond the quadrature
_FALSE_ALARM = 1e-6  # the chance that a frequency is blamed on a sampler that is right


@functools.cache
def _rule() -> tuple[Array, Array]:
    """mpmath's tanh-sinh nodes and weights on (−1, 1)."""
    rule, degree = mpmath.calculus.quadrature.TanhSinh(mpmath.fp), 6
    nodes, weights = np.array([n for d in range(degree) for n in rule.calc_nodes(d + 1, 53)]).T
    return nodes, weights * 2.0**-degree


def _quadrature(function: Callable[[Array], Array], ends: Array) -> float:
    """That rule between successive ends, with all its nodes evaluated in one call."""
    nodes, weights = _rule()
    low, half = ends[:-1, None], np.diff(ends)[:, None] / 2
    return float(np.sum((half * weights).ravel() * function((low + half * (1 + nodes)).ravel())))


class _Subject:
    checks = ("normalisation", "cdf", "tails", "inverses", "moments", "sampler")

    def __init__(self, dist: AnyFrozen, rtol: float, tail: float) -> None:
        self.dist: Any = dist  # of the kind that the subclass checks
        self.rtol, self.tail = rtol, tail

    def agree(self, what: str, value: float, expected: float, atol: float = 0.0) -> None:
        if not (
            value == expected or abs(value - expected) <= self.rtol * abs(expected) + atol < np.inf
        ):
            raise AssertionError(f"{what} is {value:.10g}, not {expected:.10g}")

    def agree_in_frequency(self, what: str, hits: Array, chance: float) -> None:
        if (
            not stats.binomtest(int(hits.sum()), len(hits), min(max(chance, 0), 1)).pvalue
            > _FALSE_ALARM
        ):
            raise AssertionError(f"{what} has frequency {hits.mean():.4g}, not about {chance:.4g}")


class _Univariate(_Subject):
    def integral(self, low: float = -np.inf, high: float = np.inf, order: int = 0) -> float:
        """E[Xʳ; low < X ≤ high], from the density alone."""
        raise NotImplementedError

    def located(self, probability: float, upper: bool = False) -> float:
        """A point with roughly this tail probability, found without the quantile function."""
        raise NotImplementedError

    @lazy
    def cured(self) -> float:
        """The mass at ∞, which no density shows."""
        return float(self.dist.sf(np.inf))

    def beyond(self, x: float) -> float:
        return self.integral(low=x) + self.cured

    def normalisation(self) -> None:
        self.agree("the total probability", self.beyond(-np.inf), 1)

    def cdf(self) -> None:
        for x in map(self.located, _LEVELS[1:-1]):
            self.agree(f"cdf({x:.6g})", self.dist.cdf(x), self.integral(high=x))
            self.agree(f"sf({x:.6g})", self.dist.sf(x), self.beyond(x))

    def final_index(self, start: float) -> float:
        """The k in S ~ x⁻ᵏ where the density is last seen, as a power law may be cut off."""
        discrete = hasattr(self.dist, "pmf")
        x = np.geomspace(start, 1e300, 2000)
        x = np.unique(np.ceil(x)) if discrete else x
        log = (self.dist.logpmf if discrete else self.dist.logpdf)(x)
        subnormal = (log > -746) & (log < -708)
        seen = np.flatnonzero(np.isfinite(log) & ~subnormal)[-2:]
        if len(seen) < 2:
            return np.inf
        return float(-np.diff(log[seen])[0] / np.diff(np.log(x[seen]))[0] - 1)

    def moments(self) -> None:
        if self.cured:
            self.agree("the mean", self.dist.mean(), np.inf)
            self.agree("moment(2)", self.dist.moment(2), np.inf)
            return
        near, far = (self.located(p, upper=True) for p in (1e-8, 1e-16))
        index = np.log(1e8) / np.log(far / near) if far > near > 0 else np.inf  # as in S ~ x^−index

        def diverges(order: int) -> bool:
            return max(index, self.final_index(far)) < order - _INDEX_ERROR

        raw = [self.integral(order=r) if index > r + _CONVERGENT else np.nan for r in (1, 2)]
        for order, expected in enumerate(raw, 1):
            if not np.isnan(expected):
                self.agree(f"moment({order})", self.dist.moment(order), expected, 1e-9)
            elif diverges(order) and np.isfinite(value := self.dist.moment(order)):
                raise AssertionError(f"moment({order}) is {value:.10g}, but the integral diverges")
        if not np.isnan(raw[1]):
            self.agree("the mean", self.dist.mean(), raw[0], 1e-9)
            self.agree("the variance", self.dist.var(), raw[1] - raw[0] ** 2, self.rtol * raw[1])

    def tails(self) -> None:
        for upper, name in enumerate(("cdf", "sf")):
            x = self.located(self.tail, bool(upper))
            expected = self.beyond(x) if upper else self.integral(high=x)
            if expected > 0:
                self.agree(f"{name}({x:.6g})", getattr(self.dist, name)(x), expected)
                self.agree(
                    f"log{name}({x:.6g})",
                    getattr(self.dist, f"log{name}")(x),
                    np.log(expected),
                    self.rtol,
                )

    def sampler(self) -> None:
        # scipy's fallback, a root search for each draw, is slow, and `inverses` has covered it.
        slow = type(self.dist.dist)._ppf is stats.rv_continuous._ppf
        draws = self.dist.rvs(size=_DRAWS // 40 if slow else _DRAWS, random_state=1)
        for x in map(self.located, _LEVELS):
            self.agree_in_frequency(f"X <= {x:.6g}", draws <= x, self.integral(high=x))
        if self.cured:
            self.agree_in_frequency("X = inf", np.isinf(draws), self.cured)


class _Continuous(_Univariate):
    """Integrals run over a variable y that covers the whole line, log x for a lifetime."""

    def __init__(self, dist: AnyFrozen, rtol: float, tail: float) -> None:
        super().__init__(dist, rtol, tail)
        self.piece = functools.cache(self._piece)  # most are shared by many integrals

    def _piece(self, start: float, end: float, order: int) -> float:
        return _quadrature(lambda y: self.weighted(y, order), np.array([start, end]))

    @lazy
    def support(self) -> tuple[float, float]:
        return self.dist.support()

    def x(self, y: Array) -> tuple[Array, Array]:
        """x and dx/dy."""
        low, high = self.support
        if np.isfinite(low) and np.isfinite(high):
            rise = (high - low) * special.expit(y)
            return low + rise, rise * special.expit(-y)
        if np.isfinite(low):
            return low + np.exp(y), np.exp(y)
        if np.isfinite(high):
            return high - np.exp(-y), np.exp(-y)
        return np.sinh(y), np.cosh(y)

    @lazy
    def kinks(self) -> Array:
        """The y at which one of our laws says that its density jumps, or has a narrow peak."""
        dist, (low, high) = self.dist, self.support
        ours = isinstance(dist.dist, ContinuousFamily)
        x = np.array(dist.dist._kinks(*dist.args, **dist.kwds) if ours else [])
        x = x[(x > low) & (x < high)]
        return np.log(x - low) - (np.log(high - x) if high < np.inf else 0.0)

    def weighted(self, y: Array, order: int = 0) -> Array:
        x, slope = self.x(y)
        return np.nan_to_num(self.dist.pdf(x) * slope * x**order, nan=0, posinf=0)

    @lazy
    def scan(self) -> tuple[Array, Array, Array]:
        """A fine grid, and the rough probabilities below and above each of its points."""
        y = np.sinh(np.linspace(-7.1, 7.1, 8001))
        for end in filter(np.isfinite, self.support):
            y = y[np.abs(self.x(y)[0] - end) > 1e-8 * abs(end)]
        mass = self.weighted(y) * np.gradient(y)
        return y, np.cumsum(mass) / mass.sum(), np.cumsum(mass[::-1])[::-1] / mass.sum()

    def unseen(self, upper: bool, order: int) -> float:
        """The part between the grid and a finite end, where doubles are too sparse."""
        x, end = self.x(self.scan[0][-upper])[0], self.support[upper]
        mass = (self.dist.sf(x) if upper else self.dist.cdf(x)) if np.isfinite(end) else 0
        # Beside 0 the grid misses next to nothing, and a large mass is a fault of the cdf.
        return float(mass * x**order) if 0 < mass < (1 if end else 0.01) else 0.0

    def place(self, probability: float, upper: bool) -> float:
        y, below, above = self.scan
        return y[above >= probability][-1] if upper else y[below >= probability][0]

    def located(self, probability: float, upper: bool = False) -> float:
        if not self.scan[1][-1] > 0:
            raise AssertionError("the density is 0 or NaN everywhere")
        return float(self.x(np.array(self.place(probability, upper)))[0])

    def integral(self, low: float = -np.inf, high: float = np.inf, order: int = 0) -> float:
        y = self.scan[0]
        self.located(0.5)
        start, end = y[np.clip(np.searchsorted(self.x(y)[0], [low, high]), 0, len(y) - 1)]
        cuts = [
            self.place(p, upper) for p in (1e-80, 1e-45, 1e-12, 0.05) for upper in (False, True)
        ]
        ends = np.unique(np.clip([start, *cuts, *self.kinks, end], start, end))
        rest = sum(
            self.unseen(upper, order) for upper in (False, True) if np.isinf((low, high)[upper])
        )
        return rest + sum(self.piece(*pair, order) for pair in itertools.pairwise(ends))

    def inverses(self) -> None:
        for name, function in (("ppf", "cdf"), ("isf", "sf")):
            for p in (self.tail, *_LEVELS):
                x = getattr(self.dist, name)(p)
                if (1 - p if name == "ppf" else p) <= self.cured and self.cured:
                    self.agree(f"{name}({p:g})", x, np.inf)
                    continue
                # Allow for the rounding of x itself, which matters beside a finite end.
                slack = np.ptp(getattr(self.dist, function)(x + np.array([-4, 4]) * np.spacing(x)))
                slack += 1e-300 if x > 1e-300 or x < 0 else self.dist.cdf(1e-300)
                self.agree(
                    f"{function}({name}({p:g}) = {x:.6g})",
                    getattr(self.dist, function)(x),
                    p,
                    slack,
                )


class _Discrete(_Univariate):
    @lazy
    def table(self) -> tuple[Array, Array]:
        k = max(self.dist.support()[0], -1e5) + np.arange(200_000.0)
        return k, np.nan_to_num(self.dist.pmf(k))

    def located(self, probability: float, upper: bool = False) -> float:
        k, pmf = self.table
        return (
            k[np.cumsum(pmf[::-1])[::-1] >= probability * pmf.sum()][-1] - 1
            if upper
            else k[np.cumsum(pmf) >= probability * pmf.sum()][0]
        )

    def integral(self, low: float = -np.inf, high: float = np.inf, order: int = 0) -> float:
        k, pmf = self.table
        terms = (pmf * k**order)[(k > low) & (k <= high)]
        if high < k[-1] or pmf[-1] < 1e-300:
            return float(terms.sum())

        # A heavy tail goes on past the table, where its sum is the integral of its interpolant.
        def beyond(y: Array) -> Array:
            whole, part = np.divmod(np.exp(y), 1)
            log_pmf = (1 - part) * self.dist.logpmf(whole) + part * self.dist.logpmf(whole + 1)
            return np.nan_to_num(np.exp(log_pmf + (order + 1) * y))

        return float(
            terms.sum() + _quadrature(beyond, np.log(k[-1] + 0.5) * np.array([1, 1.2, 3, 15]))
        )

    def inverses(self) -> None:
        for p in _LEVELS:
            k, j = self.dist.ppf(p), self.dist.isf(p)
            if not (
                self.dist.cdf(k - 1) < p <= self.dist.cdf(k)
                and self.dist.sf(j) <= p < self.dist.sf(j - 1)
            ):
                raise AssertionError(
                    f"ppf({p}) = {k} or isf({p}) = {j} is not the least such integer"
                )


class _Joint(_Subject):
    """Each margin has all the properties, and the joint law must agree with them."""

    @lazy
    def margins(self) -> list[Any]:
        return [
            subject_for(self.dist.marginal(i), self.rtol, self.tail) for i in range(self.dist.dim)
        ]

    @lazy
    def pair(self) -> Any:
        return self.dist.marginal([0, 1])

    def each_margin(self, name: str) -> None:
        for margin in self.margins:
            getattr(margin, name)()

    def sites(self) -> list[list[float]]:
        return [
            [m.located(p) for m, p in zip(self.margins, levels)]
            for levels in ((0.3, 0.7), (0.8, 0.2))
        ]

    def over_first(
        self, function: Callable[[Array, float], Array], high: float, x2: float
    ) -> float:
        """The sum or integral of function(x₁, x₂) over x₁ ≤ high. It may jump at x₁ = x₂."""
        margin = self.margins[0]
        if isinstance(margin, _Discrete):
            return float(
                function(np.arange(1, min(high, margin.located(1e-30, True)) + 1), x2).sum()
            )
        cuts = [margin.place(p, upper) for p in (1e-40, 1e-6, 0.05) for upper in (False, True)]
        start = margin.dist.support()[0]
        jump = [np.log(x2 - start)] if x2 > start else []
        ends = np.unique(np.minimum([*cuts, *jump], np.log(high - start)))

        def integrand(y: Array) -> Array:
            x1, slope = margin.x(y)
            return slope * function(x1, x2) * (x1 != x2)

        return _quadrature(integrand, ends)

    def normalisation(self) -> None:
        self.each_margin("normalisation")
        name = "pmf" if hasattr(self.pair, "pmf") else "pdf"
        density = getattr(self.pair, name)
        for _, x2 in self.sites():
            total = self.over_first(
                lambda t, x2: density(np.c_[t, np.full_like(t, x2)]), np.inf, x2
            )
            total += density([x2, x2]) if name == "pdf" and self.pair.prob_tie() else 0
            if self.margins[0].cured:
                total += self.pair.marginal(1).pdf(x2) * self.pair.conditional(0, x2).sf(np.inf)
            self.agree(
                f"the joint density's total at x2 = {x2:.6g}",
                total,
                getattr(self.pair.marginal(1), name)(x2),
            )

    def cdf(self) -> None:
        self.each_margin("cdf")
        first, second = self.pair.marginal(0), self.pair.marginal(1)
        density = first.pmf if hasattr(first, "pmf") else first.pdf
        for x1, x2 in self.sites():
            total = self.over_first(
                lambda t, x2: density(t) * self.pair.conditional(1, t).cdf(x2), x1, x2
            )
            self.agree(f"cdf({x1:.6g}, {x2:.6g})", self.pair.cdf([x1, x2]), total)
            self.agree(
                f"sf({x1:.6g}, {x2:.6g})",
                self.pair.sf([x1, x2]),
                first.sf(x1) - second.cdf(x2) + total,
                self.rtol,
            )

    def moments(self) -> None:
        self.each_margin("moments")

    def inverses(self) -> None:
        self.each_margin("inverses")

    def tails(self) -> None:
        self.each_margin("tails")

    def sampler(self) -> None:
        draws = self.dist.rvs(10 * _DRAWS, random_state=1)
        for level in _LEVELS[1:-1]:
            site = [margin.located(level) for margin in self.margins]
            self.agree_in_frequency(
                f"X <= {site}", (draws <= site).all(axis=1), self.dist.cdf(site)
            )
            self.agree_in_frequency(f"X > {site}", (draws > site).all(axis=1), self.dist.sf(site))
        self.agree_in_frequency("a tie", draws[:, 0] == draws[:, 1], self.pair.prob_tie())
        self.agree_in_frequency("X1 < X2", draws[:, 0] < draws[:, 1], self.pair.prob_less())


def subject_for(dist: AnyFrozen, rtol: float, tail: float) -> _Subject:
    if isinstance(dist, FrozenDensity):
        return _Joint(dist, rtol, tail)
    return (_Discrete if hasattr(dist, "pmf") else _Continuous)(dist, rtol, tail)
