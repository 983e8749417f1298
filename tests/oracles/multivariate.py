"""Joint laws, each defined by its joint cdf or survival function alone.

Everything else is the probability of a box, by inclusion-exclusion at a precision that is raised
until the sum no longer cancels. A density is the probability of a tiny box over its size.
"""

import dataclasses
import functools
import itertools

from mpmath import mp

from . import univariate
from .univariate import exp, generating_function, precise, remembered, series


@dataclasses.dataclass
class Joint:
    """`orthant(x)` is the cdf, or the sf if `survival`. `shock` is None in a model without ties."""

    orthant: object
    survival: bool
    shock: object = None
    size: int = 2
    lattice: bool = False

    def _box(self, sides):
        """P(a < X_i <= b for each i: (a, b) in `sides`)."""
        clip = (lambda v: mp.floor(max(v, 0))) if self.lattice else (lambda v: max(v, 0))
        ends = []
        for i in range(self.size):
            a, b = (mp.convert(clip(v)) for v in sides.get(i, (0, mp.inf)))
            if a >= b:
                return mp.zero
            keep, drop, void = (a, b, mp.inf) if self.survival else (b, a, 0)
            ends.append([(keep, 1)] + [(drop, -1)] * (drop != void))
        corners = [tuple(zip(*corner, strict=True)) for corner in itertools.product(*ends)]
        wanted = mp.dps
        digits = wanted + 120
        while digits < 2e5:
            with mp.workdps(digits):
                terms = [mp.fprod(signs) * self.orthant(x) for x, signs in corners]
                total = mp.fsum(terms)
                if total >= max(terms) * mp.mpf(10) ** (wanted - digits):
                    return total
            digits *= 2
        raise ArithmeticError("the probability is lost to cancellation")

    def _cell(self, x):
        """The interval that ends at x and stands for it."""
        if self.lattice:
            return (x - 1, x) if mp.isint(x) else (x - 1, x - 1)
        return (mp.fsub(x, abs(mp.convert(x)) * 1e-50, exact=True), x) if x else (0, 1e-60)

    def _width(self, x):
        a, b = self._cell(x)
        return 1 if self.lattice else mp.fsub(b, a)

    @precise
    def cdf(self, x):
        return self._box({i: (0, v) for i, v in enumerate(x)})

    @precise
    def sf(self, x):
        return self._box({i: (v, mp.inf) for i, v in enumerate(x)})

    @precise
    def pdf(self, x):
        """Where a common shock ties the smallest components, they count as one dimension."""
        spans = list(x)
        if self.shock is not None and spans.count(min(x)) > 1:
            if not self.shock:
                return mp.zero
            spans = [min(x), *(v for v in x if v > min(x))]
        return self._box(dict(enumerate(map(self._cell, x)))) / mp.fprod(map(self._width, spans))

    @precise
    def marginal_cdf(self, i, x):
        return self._box({int(i): (0, x)})

    @precise
    def marginal_sf(self, i, x):
        return self._box({int(i): (x, mp.inf)})

    @precise
    def marginal_pdf(self, i, x):
        return self._box({int(i): self._cell(x)}) / self._width(x)

    @precise
    def conditional_cdf(self, i, x, given):
        """P(X_i <= x | the other component = given), atom included."""
        other = {1 - int(i): self._cell(given)}
        return self._box({int(i): (0, x), **other}) / self._box(other)

    @precise
    def log_box(self, lower, upper, exact):
        """Component i is lower[i] if exact[i], and else in (lower[i], upper[i]]."""
        sides = [self._cell(a) if seen else (a, b) for a, b, seen in zip(lower, upper, exact)]
        seen = list(itertools.compress(lower, exact))
        if self.shock and seen:  # the least values count once, if the shock can explain them
            least = min(seen)
            if all(b >= least for _, b in sides):
                seen = [least, *(v for v in seen if v > least)]
        return mp.log(self._box(dict(enumerate(sides))) / mp.fprod(map(self._width, seen)))

    @precise
    def part(self, sides, x):
        """The cdf, sf and density at x of the variable whose events are the boxes `sides(a, b)`."""
        whole = self._box(sides(0, mp.inf))
        cdf, sf, cell = (self._box(sides(*ends)) for ends in ((0, x), (x, mp.inf), self._cell(x)))
        return cdf / whole, sf / whole, cell / whole / self._width(x)

    def given_between(self, i, x, low, high):
        return self.part(lambda a, b: {int(i): (a, b), 1 - int(i): (low, high)}, x)

    pmf = pdf


def _common_shock(log_tail, powers, survival):
    *own, shock = powers
    log_tail = remembered(log_tail)  # the corners of a box share their coordinates

    def orthant(x):
        logs = [log_tail(v) for v in x]
        return exp(mp.fdot(own, logs) + shock * min(logs))

    return Joint(orthant, survival, shock, len(own))


def common_shock_maximum(law, alphas):
    """X_j = max(U_j, U), with cdfs F**alphas[j] and, for U, F**alphas[-1]."""
    return _common_shock(law.logcdf, alphas, survival=False)


def common_shock_minimum(law, lams):
    """The pair X_j = min(U_j, U), with survival functions S**lams[j] and, for U, S**lams[2]."""
    return _common_shock(law.logsf, lams, survival=True)


def fgm(law1, law2, alpha):
    """F = F1 F2 (1 + alpha S1 S2)."""

    def orthant(x):
        u, v = law1.cdf(x[0]), law2.cdf(x[1])
        # 1 - S1 S2 is expanded so that alpha = -1 does not cancel near the origin.
        return u * v * (mp.one + alpha - alpha * (u + v - u * v))

    return Joint(orthant, survival=False)


def _compound(pair, C, theta, survival):
    g = generating_function(C, theta)
    inner = pair.orthant if pair.survival == survival else pair.sf if survival else pair.cdf
    return dataclasses.replace(pair, orthant=lambda x: g(inner(x)), survival=survival)


def compound_maximum(pair, C, theta):
    """F -> C(theta F) / C(theta) on the joint cdf."""
    return _compound(pair, C, theta, survival=False)


def compound_minimum(pair, C, theta):
    """S -> C(theta S) / C(theta) on the joint survival function."""
    return _compound(pair, C, theta, survival=True)


def _kernel_integrals(a, b, c):
    """The integrals of 1, u, v and uv against exp(-au - bv - cuv) over u, v > 0."""
    if not c:
        return 1 / (a * b), 1 / (a * a * b), 1 / (a * b * b), 1 / (a * b) ** 2
    with mp.extraprec(2 * abs(mp.mag(a * b / c))):
        z = a * b / c
        one = mp.exp(z) * mp.e1(z) / c
        u, v = (1 / a - b * one) / c, (1 / b - a * one) / c
        return one, u, v, (one - a * u) / c


def _conditionals(a, b, c, tilt=0, scales=(mp.convert, mp.convert)):
    """(s, t) = scales(x) has the kernel (1 + tilt s)(1 + tilt t) exp(-as - bt - cst)."""

    @remembered
    def beyond(s, t):
        p, q = 1 + tilt * s, 1 + tilt * t
        weights = p * q, tilt * q, tilt * p, tilt**2
        integrals = _kernel_integrals(a + c * t, b + c * s, c)
        return exp(-a * s - b * t - c * s * t) * mp.fdot(weights, integrals)

    return Joint(lambda x: beyond(scales[0](x[0]), scales[1](x[1])) / beyond(0, 0), survival=True)


def _lindley_hazard(theta):
    lindley = univariate.law("lindley", theta)
    return lambda x: -lindley.logsf(x)


def _fgm(name, rate1, rate2, alpha):
    return fgm(univariate.law(name, rate1), univariate.law(name, rate2), alpha)


def _gen_linear_failure_rate(alphas, beta, gamma=0):
    return common_shock_maximum(univariate.law("linear_failure_rate", beta, gamma), alphas)


def _gen_exponential_compound(name, a1, a2, a3, lam, theta, k=None):
    return compound_maximum(_gen_linear_failure_rate((a1, a2, a3), lam), series(name, k), theta)


def _marshall_olkin(lam1, lam2, lam3, c=1):
    weibull = univariate.power_transform(univariate.law("exponential", 1), c)
    return common_shock_minimum(weibull, (lam1, lam2, lam3))


FAMILIES = {
    "bivariate_exponential_conditionals": _conditionals,
    "bivariate_power_lindley_survival": lambda theta1, theta2, *alphas: _conditionals(
        *alphas, scales=(_lindley_hazard(theta1), _lindley_hazard(theta2))
    ),
    "bivariate_lindley_conditionals": functools.partial(_conditionals, tilt=1),
    "bivariate_lindley_fgm": functools.partial(_fgm, "lindley"),
    "bivariate_exponential_fgm": functools.partial(_fgm, "exponential"),
    "bivariate_gen_exponential": lambda *p: _gen_linear_failure_rate(p[:3], *p[3:]),
    "bivariate_gen_linear_failure_rate": lambda *p: _gen_linear_failure_rate(p[:3], *p[3:]),
    "multivariate_gen_linear_failure_rate": _gen_linear_failure_rate,
    **{
        f"bivariate_gen_exponential_{s}": functools.partial(_gen_exponential_compound, s)
        for s in univariate.SERIES
    },
    "bivariate_marshall_olkin": _marshall_olkin,
    "bivariate_marshall_olkin_weibull": _marshall_olkin,
    "bivariate_basu_dhar": lambda p1, p2, p12: Joint(
        lambda x: p1 ** x[0] * p2 ** x[1] * p12 ** max(x), survival=True, lattice=True
    ),
}


@precise
def law(name, *params):
    return FAMILIES[name](*params)
