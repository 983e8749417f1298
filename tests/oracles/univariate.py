"""Continuous laws on x > 0.

A law is its log-odds z = log(F/S) together with the slope dz/dx = f/(FS). Both tails, both
hazards and their logarithms follow from that pair without cancellation.
"""

import functools
import itertools
import numbers

from mpmath import mp

_FLUSHED = mp.mpf(-1e25)


def precise(function):
    """Run with at least 60 digits, and with numeric positional arguments converted exactly."""

    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        if mp.dps < 60:
            with mp.workdps(60):
                return wrapper(*args, **kwargs)
        args = [mp.convert(a) if isinstance(a, numbers.Real) else a for a in args]
        return function(*args, **kwargs)

    return wrapper


def remembered(function):
    """Keep the function's values, apart for each precision at which they were asked for."""
    known = functools.cache(lambda _, *args: function(*args))
    return lambda *args: known(mp.prec, *args)


def exp(y):
    """e**y, flushed to zero below y = -1e25, where the exponent alone would use up the digits."""
    return mp.exp(y) if y > _FLUSHED else mp.zero


def expm1(y):
    """`mp.expm1`, in a third of its time."""
    lost = -mp.mag(y)
    return +mp.convert(y) if lost > mp.prec else mp.exp(y, prec=mp.prec + max(0, lost) + 10) - 1


def log1p(v):
    """`mp.log1p`, likewise."""
    return +mp.convert(v) if -mp.mag(v) > mp.prec else mp.ln(mp.fadd(1, v, prec=2 * mp.prec + 10))


def log1mexp(y):
    """log(1 - e**y) for y <= 0."""
    return mp.ln(-expm1(y)) if y > -1 else log1p(-exp(y))


def standardize(centre, m1, m2, m3, m4):
    """Mean, variance, skewness and excess kurtosis from the moments about `centre`."""
    if mp.isinf(m2):
        return centre + m1, mp.inf, mp.nan, mp.nan
    variance = m2 - m1**2
    third = m3 - 3 * m1 * m2 + 2 * m1**3
    fourth = m4 if mp.isinf(m4) else m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    return centre + m1, variance, third / variance**1.5, fourth / variance**2 - 3


def _log_tails(z):
    shared = log1p(exp(-abs(z)))
    return (-shared, -z - shared) if z > mp.zero else (z - shared, -shared)


def _view(formula):
    """A method of x, from a formula in log F, log S and dz/dx."""

    @precise
    def method(self, x):
        z, slope = self.odds(x) if mp.zero < x < mp.inf else (mp.inf if x > 0 else mp.ninf, mp.zero)
        return formula(*_log_tails(z), slope)

    return method


class Law:
    """The law whose `odds(x)` is (z, dz/dx)."""

    def __init__(self, odds):
        self.odds = remembered(odds)  # integrals of one law share their nodes
        self._node = functools.cache(self._node)

    logcdf = _view(lambda lf, ls, slope: lf)
    logsf = _view(lambda lf, ls, slope: ls)
    logpdf = _view(lambda lf, ls, slope: lf + ls + mp.ln(slope))
    cdf = _view(lambda lf, ls, slope: exp(lf))
    sf = _view(lambda lf, ls, slope: exp(ls))
    pdf = _view(lambda lf, ls, slope: exp(lf + ls) * slope)
    hazard = _view(lambda lf, ls, slope: exp(lf) * slope)
    reversed_hazard = _view(lambda lf, ls, slope: exp(ls) * slope)

    @precise
    def quantile(self, q, upper=False):
        """The ppf, or the isf, of 0 < q < 1, by Newton steps in log x kept inside a bracket."""
        target = mp.asinh((mp.ln(q) - log1p(-q)) * (-1 if upper else 1))
        low, high, t, previous = -1e22, 1e22, mp.zero, mp.inf
        for _ in range(500):
            x = mp.exp(t)
            z, slope = self.odds(x)
            gap = mp.asinh(z) - target
            if abs(gap) < 1e-32:
                return x
            low, high = (low, t) if gap > 0 else (t, high)
            t -= gap * mp.hypot(1, z) / (x * slope)
            if not low < t < high or abs(gap) > previous / 2:
                t = mp.sinh((mp.asinh(low) + mp.asinh(high)) / 2)
            previous = abs(gap)
        raise ArithmeticError("the quantile did not converge")

    @functools.cached_property
    def _median(self):
        return self.quantile(0.5)

    def _node(self, t):
        """x = e**t, and the density of log X there, which is x F S dz/dx."""
        x = mp.exp(t)
        z, slope = self.odds(x)
        ratio = exp(-abs(z))
        return x, x * slope * ratio / (mp.one + ratio) ** 2

    @precise
    def expect(self, g, lower=0, upper=mp.inf):
        """The integral of g(x) f(x), or inf if it diverges; g takes an mpf and must be finite."""

        def integrand(t):
            x, density = self._node(t)
            return g(x) * density

        low, high = mp.ln(lower), mp.ln(upper)
        start = min(max(mp.ln(self._median), low), high)
        left, right = (self._knots(integrand, start, end) for end in (low, high))
        if left is None or right is None:
            return mp.inf
        return _integrate(integrand, left[:0:-1] + right)

    def _knots(self, integrand, t, end):
        """Values of log x from t towards `end`, until the integrand dies out; None if it does not.

        Each step at most doubles the distance travelled in z, so none jumps over the mass.
        """
        origin, slope = self.odds(mp.exp(t))
        step = mp.sign(end - t) / (slope * mp.exp(t))
        knots, distance, peak = [t], 0, 0
        while t != end:
            ahead = t + step if abs(step) < abs(end - t) else end
            reached = abs(self.odds(mp.exp(ahead))[0] - origin)
            if reached > distance + max(3, distance):
                step /= 2
                continue
            weight = abs(integrand(ahead) * step)
            t, distance, peak, step = ahead, reached, max(peak, weight), 2 * step
            knots.append(t)
            if distance > 50 and weight < 1e-22 * peak:
                break
            if distance > 1e12 or mp.mag(weight) > 1e12:
                return None if weight else knots
        return knots

    @precise
    def moment(self, r):
        return self.expect(lambda x: x**r)

    @precise
    def stats(self):
        centre = self._median
        moments = (self.expect(lambda x, r=r: (x - centre) ** r) for r in (1, 2, 3, 4))
        return standardize(centre, *moments)

    def entropy(self):
        return self.expect(lambda x: -self.logpdf(x))


@functools.cache
def _clenshaw_curtis(n):
    """Nodes and weights on [0, 1]. The nodes for n are among those for 2n."""
    rule = []
    for k in range(n + 1):
        angle = mp.mpf(k) / n
        terms = (
            (1 if j in (0, n) else 2) * mp.cospi(j * angle) / (1 - j * j)
            for j in range(0, n + 1, 2)
        )
        rule.append(((1 - mp.cospi(angle)) / 2, mp.fsum(terms) / (2 * n if k in (0, n) else n)))
    return rule


def _integrate(f, knots):
    """Refine the worst piece until all agree. A closed rule cannot miss a peak at a knot."""

    def piece(a, b, known=None):
        """By the rule with twice the nodes of the one whose values are `known`."""
        width = b - a
        known = known or [f(a + width * u) for u, _ in _clenshaw_curtis(4)]
        n = 2 * (len(known) - 1)
        values = [
            f(a + width * u) if k % 2 else known[k // 2]
            for k, (u, _) in enumerate(_clenshaw_curtis(n))
        ]
        coarse, fine = (
            width * mp.fdot(heights, [w for _, w in _clenshaw_curtis(len(heights) - 1)])
            for heights in (known, values)
        )
        return abs(fine - coarse), a, b, values, fine

    pieces = [piece(a, b) for a, b in itertools.pairwise(knots)]
    for _ in range(3000):
        values = [p[-1] for p in pieces]
        tolerance = 1e-13 * abs(mp.fsum(values)) + 1e-19 * mp.fsum(values, absolute=True)
        if mp.fsum(p[0] for p in pieces) <= tolerance:
            return mp.fsum(values)
        pieces.sort()
        _, a, b, known, _ = pieces.pop()
        middle = (a + b) / 2
        pieces += [piece(a, b, known)] if len(known) < 64 else [piece(a, middle), piece(middle, b)]
    raise ArithmeticError("the quadrature did not converge")


@precise
def power_transform(law, c):
    """F(x**c) for c > 0, and S(x**c) for c < 0."""

    def odds(x):
        y = x**c
        z, slope = law.odds(y)
        return mp.sign(c) * z, slope * abs(c) * y / x

    return Law(odds)


def reciprocal(law):
    """The law of 1/X."""
    return power_transform(law, -1)


def _remap(law, change, side=1):
    """The law with log-odds w, where change(z) = (w, dw/dz); side = -1 exchanges F and S."""

    def odds(x):
        z, slope = law.odds(x)
        w, factor = change(side * z)
        return side * w, slope * factor

    return Law(odds)


def _power(a, z):
    lf, ls = _log_tails(z)
    rest = log1mexp(a * lf) if lf else ls + mp.ln(a)
    return a * lf - rest, a * exp(ls - rest) if lf else mp.one


def _distortion(g, z):
    """F -> g(F), by brute precision. Far out g is a power of F or S, so w is linear in z."""
    digits = mp.dps
    near = mp.mpf(min(max(z, -3 * digits), 3 * digits))
    with mp.workdps(2 * digits + int(max(near, 0))):
        step = mp.mpf(10) ** -digits
        here, ahead = (g(1 / (1 + mp.exp(-y))) for y in (near, near + step))
        odds, factor = here / (1 - here), (ahead - here) / (step * here * (1 - here))
    return mp.ln(odds) + factor * (z - near), factor


def cdf_power(law, a):
    """F**a."""
    return _remap(law, functools.partial(_power, a))


def survival_power(law, a):
    """S**a."""
    return _remap(law, functools.partial(_power, a), -1)


def series(name, k=None):
    """The power series C, as a function of an mpf."""
    return {
        "geometric": lambda t: t / (1 - t),
        "poisson": expm1,
        "logarithmic": lambda t: -log1p(-t),
        "binomial": lambda t: expm1(k * log1p(t)),
        "nbinom": lambda t: (t / (1 - t)) ** k,
    }[name]


def polynomial(coefficients):
    """The series in which coefficients[0] multiplies theta**1."""
    return lambda t: mp.fsum(c * t**n for n, c in enumerate(coefficients, 1) if c)


@precise
def generating_function(C, theta):
    """u -> C(theta u) / C(theta)."""
    whole = remembered(lambda: C(theta))
    return lambda u: C(theta * u) / whole()


def compound_maximum(law, C, theta):
    """F -> C(theta F) / C(theta)."""
    return _remap(law, functools.partial(_distortion, generating_function(C, theta)))


def compound_minimum(law, C, theta):
    """S -> C(theta S) / C(theta)."""
    return _remap(law, functools.partial(_distortion, generating_function(C, theta)), -1)


def _from_hazard(cumulative, hazard):
    lf = log1mexp(-cumulative)
    return lf + cumulative, hazard / mp.exp(lf)


def _linear_failure_rate(beta, gamma):
    return Law(lambda x: _from_hazard(beta * x + gamma * x * x / 2, beta + gamma * x))


def _gamma_mixture(theta, a, b):
    """Exp(theta) and Gamma(2, theta), with weights in the ratio a : b."""

    def odds(x):
        u, v = (weight * theta * x / (a + b) for weight in (a, b))
        excess = v * v / 2
        if v > mp.eps:
            with mp.extraprec(max(0, -mp.mag(v))):
                excess = v - log1p(v)
        return _from_hazard(u + excess, (u + theta * x * v) / (x * (1 + v)))

    return Law(odds)


def _lindley(theta):
    return _gamma_mixture(theta, theta, 1)


def _weighted_lindley(theta, alpha):
    """The incomplete gamma functions as multiples of y**alpha e**-y / alpha!, with y = theta x."""

    def odds(x):
        y, limits = theta * x, {"maxterms": 10**8, "force_series": True}
        far = y > alpha + 3 * mp.dps
        with mp.extradps(0 if far else 2 * mp.dps):
            unit = alpha * mp.ln(y) - y - mp.loggamma(alpha + 1)
            if far:
                rest = mp.hyper([1, 1 - alpha], [], -1 / y, **limits) / y
                multiple = alpha * (1 / (theta + alpha) + rest)
            else:
                rest = mp.hyper([1], [alpha + 2], y, **limits) * y if y > mp.eps else y
                multiple = theta / (theta + alpha) + rest / (alpha + 1)
            tail = unit + mp.ln(multiple)
            other = log1mexp(tail)
        density = alpha * (theta + y) / (x * (theta + alpha))
        return other - tail if far else tail - other, density / (multiple * exp(other))

    return Law(odds)


def _gen_exponential(alpha, lam):
    return cdf_power(_linear_failure_rate(lam, 0), alpha)


def _gen_exponential_compound(name, alpha, lam, theta, k=None):
    return compound_maximum(_gen_exponential(alpha, lam), series(name, k), theta)


SERIES = ("geometric", "poisson", "logarithmic", "binomial", "nbinom")
FAMILIES = {
    "exponential": lambda lam: _linear_failure_rate(lam, 0),
    "lindley": _lindley,
    "linear_failure_rate": _linear_failure_rate,
    "power_lindley_survival": lambda theta, alpha: survival_power(_lindley(theta), alpha),
    "exponentiated_lindley": lambda theta, alpha: cdf_power(_lindley(theta), alpha),
    "topp_leone_lindley": lambda beta, theta, lam: cdf_power(
        survival_power(cdf_power(_lindley(lam), theta), 2), beta
    ),
    "gen_linear_failure_rate": lambda alpha, beta, gamma: cdf_power(
        _linear_failure_rate(beta, gamma), alpha
    ),
    "gen_exponential": _gen_exponential,
    **{f"gen_exponential_{s}": functools.partial(_gen_exponential_compound, s) for s in SERIES},
    "power_lindley": lambda theta, alpha: power_transform(_lindley(theta), alpha),
    "exponentiated_power_lindley": lambda theta, alpha, beta: cdf_power(
        power_transform(_lindley(theta), alpha), beta
    ),
    "inverse_lindley": lambda theta: reciprocal(_lindley(theta)),
    "inverse_power_lindley": lambda theta, alpha: power_transform(_lindley(theta), -alpha),
    "two_parameter_lindley": lambda theta, alpha: _gamma_mixture(theta, theta, alpha),
    "quasi_lindley": lambda theta, alpha: _gamma_mixture(theta, alpha, 1),
    "weighted_lindley": _weighted_lindley,
    "marshall_olkin_lindley": lambda theta, alpha: _remap(
        _lindley(theta), lambda z: (z - mp.ln(alpha), 1)
    ),
    "transmuted_lindley": lambda theta, alpha: _remap(
        _lindley(theta), functools.partial(_distortion, lambda u: (1 + alpha) * u - alpha * u * u)
    ),
}


@precise
def law(name, *params):
    return FAMILIES[name](*params)


@precise
def fisher_information(name, *params):
    """The information in one observation, as a list of rows, without the integer k.

    The differences are one-sided, so that they stay inside the parameter space. A step of about
    half the working digits balances their truncation against their rounding.
    """
    free = range(len(params) - name.endswith(("binomial", "nbinom")))
    base = law(name, *params)
    logpdf = functools.cache(base.logpdf)

    def score(i):
        h = -1e-27 * params[i] or mp.mpf(1e-30)
        moved = law(name, *params[:i], params[i] + h, *params[i + 1 :])
        return functools.cache(lambda x: (moved.logpdf(x) - logpdf(x)) / h)

    scores = [score(i) for i in free]
    entry = functools.cache(lambda i, j: base.expect(lambda x: scores[i](x) * scores[j](x)))
    return [[entry(min(i, j), max(i, j)) for i in free] for j in free]
