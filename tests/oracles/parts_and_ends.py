"""Two-part and bounded laws, Gompertz's and Prentice's, each from its cdf, sf and density."""

import functools

from mpmath import mp

from .univariate import exp, precise


def _view(formula):
    return precise(lambda self, x: formula(*self.at(x)))


def _log(p, complement):
    return mp.log(p) if p < 0.5 else mp.log1p(-complement)


class Law:
    """The law whose `at(x)` is (F, S, f). For counts, f is the probability of x."""

    def __init__(self, at):
        self.at = functools.cache(at)

    cdf = _view(lambda lower, upper, f: lower)
    sf = _view(lambda lower, upper, f: upper)
    pdf = pmf = _view(lambda lower, upper, f: f)
    logcdf = _view(lambda lower, upper, f: _log(lower, upper))
    logsf = _view(lambda lower, upper, f: _log(upper, lower))
    logpdf = logpmf = _view(lambda lower, upper, f: mp.log(f))
    hazard = _view(lambda lower, upper, f: f / upper if upper else mp.inf)
    reversed_hazard = _view(lambda lower, upper, f: f / lower if lower else mp.inf)


def _values(law, x):
    return law.cdf(x), law.sf(x), (law.pmf if hasattr(law, "pmf") else law.pdf)(x)


@precise
def mixture(first, second, w):
    return Law(
        lambda x: [w * a + (1 - w) * b for a, b in zip(_values(first, x), _values(second, x))]
    )


def minimum(first, second, counts=False):
    def at(x):
        (lower1, upper1, f1), (lower2, upper2, f2) = _values(first, x), _values(second, x)
        density = f1 * upper2 + f2 * upper1 + counts * f1 * f2
        return lower1 + lower2 - lower1 * lower2, upper1 * upper2, density

    return Law(at)


@precise
def truncate(law, a, b):
    def mass(low, high):
        if high == mp.inf:
            return law.sf(low)
        return law.cdf(high) - law.cdf(low) if law.cdf(high) < 0.5 else law.sf(low) - law.sf(high)

    def at(x):
        inside, total = min(max(x, a), b), mass(a, b)
        return (
            mass(a, inside) / total,
            mass(inside, b) / total,
            (x == inside) * _values(law, x)[2] / total,
        )

    return Law(at)


def unit(law, kind="odds"):
    def at(y):
        if y >= 1:
            return mp.one, mp.zero, mp.zero
        if kind == "odds":
            lower, upper, f = _values(law, y / (1 - y))
            return lower, upper, f / (1 - y) ** 2
        lower, upper, f = _values(law, -mp.log(y))
        return upper, lower, f / y

    return Law(at)


@precise
def unit_lindley(theta):
    def at(y):
        if y >= 1:
            return mp.one, mp.zero, mp.zero
        with mp.extradps(-int(min(mp.log10(y), 0))):
            t = theta * y / (1 - y)
            upper = (1 + t / (1 + theta)) * exp(-t)
            return 1 - upper, upper, theta**2 * exp(-t) / ((1 + theta) * (1 - y) ** 3)

    return Law(at)


@precise
def beta(a, b):
    def at(y):
        if y >= 1:
            return mp.one, mp.zero, mp.zero
        lower = mp.betainc(a, b, 0, y, regularized=True)
        with mp.extradps(-int(min(mp.log10(y), 0))):
            upper = 1 - lower if lower < 0.5 else mp.betainc(b, a, 0, 1 - y, regularized=True)
        return lower, upper, y ** (a - 1) * (1 - y) ** (b - 1) / mp.beta(a, b)

    return Law(at)


@precise
def signed_gompertz(shape, rate):
    def at(x):
        cumulative = rate * (mp.expm1(shape * x) / shape if shape else x)
        upper = exp(-cumulative)
        return -mp.expm1(-cumulative) if upper else mp.one, upper, rate * mp.exp(shape * x) * upper

    return Law(at)


@precise
def prentice_gamma(mu, sigma, q):
    """Near q = 0 the incomplete gamma function's series are too long, so a tail is integrated."""

    def log_density(w):
        if not q:
            return -w * w / 2 - mp.log(2 * mp.pi) / 2
        a = 1 / q**2
        return mp.log(abs(q)) + a * mp.log(a) - log_gamma + a * (q * w - mp.exp(q * w))

    log_gamma = mp.loggamma(1 / q**2) if q else None

    def outer_tail(w):
        """Of the side on which w lies from the mode."""
        if abs(q) > 0.03:
            u = mp.exp(q * w) / q**2
            ends = (u, mp.inf) if q * w > 0 or (not w and q < 0) else (0, u)
            return mp.gammainc(1 / q**2, *ends, regularized=True)
        step, top = (1 if w > 0 else -1) / (1 + abs(w)), log_density(w)

        def relative(s):
            with mp.workdps(60):
                return exp(log_density(w + step * s) - top)

        with mp.workdps(18):
            area = mp.quad(relative, [0, 4, 16, 128], method="gauss-legendre")
        return area * abs(step) * exp(top)

    def at(x):
        w = (mp.log(x) - mu) / sigma
        tail = outer_tail(w)
        tails = (1 - tail, tail) if w > 0 else (tail, 1 - tail)
        return *tails, exp(log_density(w)) / (sigma * x)

    return Law(at)


@precise
def prentice_gamma_moment(mu, sigma, q, r):
    if not q:
        return mp.exp(r * mu + (r * sigma) ** 2 / 2)
    a, power = 1 / q**2, r * sigma / q
    return mp.exp(r * mu) * mp.rf(a, power) / a**power if a + power > 0 else mp.inf


@precise
def unit_lindley_moment(theta, r):
    """Tricomi's U(a, b, z) is the integral of exp(-zt) t**(a - 1) (1 + t)**(b - a - 1)/Γ(a)."""
    return theta**2 / (1 + theta) * mp.factorial(r) * mp.hyperu(r + 1, 3, theta)


@precise
def signed_gompertz_moment(shape, rate, r):
    """Over the cumulative hazard, which is a standard exponential variable."""
    if shape <= 0:
        return mp.inf if shape else mp.factorial(r) / rate**r
    with mp.workdps(20):
        ratio, unit = shape / rate, mp.log1p(shape / rate)
        area = mp.quad(lambda h: (mp.log1p(ratio * h) / unit) ** r * mp.exp(-h), [0, 1, mp.inf])
    return area * (unit / shape) ** r
