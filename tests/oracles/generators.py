"""The generators and the polynomial-exponential baselines, from their definitions."""

from mpmath import mp

from . import discrete, univariate
from .univariate import Law, _distortion, _log_tails, _remap, exp, log1mexp, precise


@precise
def marshall_olkin(law, alpha):
    return _remap(law, lambda z: (z - mp.log(alpha), 1))


@precise
def transmute(law, alpha):
    return _remap(law, lambda z: _distortion(lambda u: (1 + alpha) * u - alpha * u * u, z))


@precise
def alpha_power(law, alpha):
    def g(u):
        return mp.expm1(u * mp.log(alpha)) / (alpha - 1)

    return law if alpha == 1 else _remap(law, lambda z: _distortion(g, z))


@precise
def beta_generated(law, a, b):
    """I(x; a, b) is x**a y**b / (a B(a, b)) times 2F1(a + b, 1; a + 1; x), here with x <= 1/2."""

    def change(z):
        if z > 0:
            w, slope = below_half(b, a, -z)
            return -w, slope
        return below_half(a, b, z)

    def below_half(a, b, z):
        digits = mp.dps
        for extra in (20, 400, 4000):
            with mp.workdps(digits + extra):
                log_x, log_y = _log_tails(z)
                x, term, total, n = exp(log_x), mp.one, mp.one, 0
                while term > total * mp.eps:
                    term *= (a + b + n) / (a + 1 + n) * x
                    total, n = total + term, n + 1
                lower = a * log_x + b * log_y - mp.log(a * mp.beta(a, b) / total)
                if lower < -(mp.mpf(10) ** (10 - extra)):
                    upper = log1mexp(lower)
                    return lower - upper, a / total / exp(upper)
        raise ArithmeticError("the complement has no digits left")

    return _remap(law, change)


def _generated(outer, scale):
    def odds(x):
        y, slope = scale(x)
        z, outer_slope = outer.odds(y)
        return z, outer_slope * slope

    return Law(odds)


def hazard_generated(law, outer):
    def scale(x):
        z, slope = law.odds(x)
        log_cdf, log_sf = _log_tails(z)
        return -log_sf or mp.exp(z), mp.exp(log_cdf) * slope

    return _generated(outer, scale)


def odds_generated(law, outer):
    def scale(x):
        z, slope = law.odds(x)
        z = min(z, 1e30)  # beyond any tail that a double can hold
        return mp.exp(z), mp.exp(z) * slope

    return _generated(outer, scale)


@precise
def weibull(c, scale):
    return univariate.power_transform(univariate.law("exponential", scale**-c), c)


@precise
def log_logistic(c, scale):
    return Law(lambda x: (c * mp.log(x / scale), c / x))


@precise
def polynomial_exponential(terms, theta):
    """`terms` maps k to (c, m). Both tails of each gamma law are Poisson sums."""
    masses = {k: c * theta ** (m - k) * mp.factorial(k) for k, (c, m) in terms.items()}

    def odds(x):
        t = theta * x

        def poisson(j):
            return t**j / mp.factorial(j)

        def total(function):
            return mp.fsum(mass * function(k) for k, mass in masses.items()) / sum(masses.values())

        density, upper = total(poisson), total(lambda k: mp.fsum(map(poisson, range(k + 1))))
        if t < 300:
            lower = mp.log(total(lambda k: poisson(k + 1) * mp.hyp1f1(1, k + 2, t))) - t
        else:
            lower = log1mexp(mp.log(upper) - t)
        return lower - mp.log(upper) + t, theta * density / upper / mp.exp(lower)

    return Law(odds)


def distorted_counts(law, construction, *parameters):
    """A continuous construction, applied to the probabilities of a discrete law."""

    def logsf(k):
        if law.logsf(k) == 0:
            return mp.zero
        at_k = Law(lambda x: (law.logcdf(k) - law.logsf(k), 1))
        return construction(at_k, *parameters).logsf(1)

    return discrete.Law(logsf)


def log_interval(law, low, high):
    with mp.workdps(320):
        low, high = mp.mpf(low), mp.mpf(high)
        name, outer, inner = ("logcdf", high, low) if law.cdf(low) < 0.5 else ("logsf", low, high)
        larger, smaller = getattr(law, name)(outer), getattr(law, name)(inner)
        return larger + log1mexp(smaller - larger)
