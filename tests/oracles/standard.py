"""scipy's standard families, from their definitions. Each gives (pdf, cdf, sf) at x/scale."""

import functools

from mpmath import mp


def _weibull(t, c):
    return c * t ** (c - 1) * mp.exp(-(t**c)), -mp.expm1(-(t**c)), mp.exp(-(t**c))


def _frechet(t, c):
    return c * t ** (-c - 1) * mp.exp(-(t**-c)), mp.exp(-(t**-c)), -mp.expm1(-(t**-c))


def _gamma(t, a):
    pdf = mp.exp((a - 1) * mp.log(t) - t - mp.loggamma(a))
    if t < a + 1:
        cdf = pdf * t / a * mp.hyp1f1(1, a + 1, t, maxterms=10**6)
        return pdf, cdf, 1 - cdf
    sf = pdf * mp.quad(lambda u: mp.exp((a - 1) * mp.log1p(u / t) - u), [0, 30, 1e3, 1e5, mp.inf])
    return pdf, 1 - sf, sf


def _lognormal(t, s):
    z = mp.log(t) / s
    return mp.npdf(z) / (s * t), mp.ncdf(z), mp.ncdf(-z)


CONTINUOUS = {
    "expon": lambda t: (mp.exp(-t), -mp.expm1(-t), mp.exp(-t)),
    "rayleigh": lambda t: (t * mp.exp(-t * t / 2), -mp.expm1(-t * t / 2), mp.exp(-t * t / 2)),
    "weibull_min": _weibull,
    "invweibull": _frechet,
    "fisk": lambda t, c: (c * t ** (c - 1) / (1 + t**c) ** 2, 1 / (1 + t**-c), 1 / (1 + t**c)),
    "lognorm": _lognormal,
    "gamma": _gamma,
}


def _logs(cdf, sf):
    return (mp.log(cdf), mp.log1p(-cdf)) if cdf < sf else (mp.log1p(-sf), mp.log(sf))


def continuous(name, x, *parameters):
    """Every pointwise function, by name. The last parameter is the scale."""
    with mp.workdps(40):
        *shapes, scale = map(mp.mpf, parameters)
        pdf, cdf, sf = CONTINUOUS[name](mp.mpf(x) / scale, *shapes)
        pdf /= scale
        logcdf, logsf = _logs(cdf, sf)
        return {
            "pdf": pdf,
            "cdf": cdf,
            "sf": sf,
            "logpdf": mp.log(pdf),
            "logcdf": logcdf,
            "logsf": logsf,
            "hazard": pdf / sf,
            "reversed_hazard": pdf / cdf,
        }


@functools.cache
def _multisets(n, k):
    return _multisets(n, k - 1) * (n + k - 1) / k if k else mp.one


MASSES = {
    "poisson": lambda k, mu: mp.exp(-mu) * mu**k / mp.factorial(k),
    "planck": lambda k, rate: -mp.expm1(-rate) * mp.exp(-rate * k),
    "geom": lambda k, p: p * (1 - p) ** (k - 1) if k else mp.zero,
    "nbinom": lambda k, n, p: _multisets(n, k) * p**n * (1 - p) ** k,
}


def discrete(name, k, *parameters):
    """log P(X = k), log P(X ≤ k) and log P(X > k), by summing the masses."""
    with mp.workdps(700):
        masses = [MASSES[name](j, *map(mp.mpf, parameters)) for j in range(k + 1)]
        cdf = mp.fsum(masses)
        return mp.log(masses[-1]), *_logs(cdf, 1 - cdf)


def _noncentral_f(x, dfn, dfd, nc):
    a, b, y = dfn / 2, dfd / 2, dfn * x / (dfn * x + dfd)
    central = y**a * (1 - y) ** b / mp.beta(a, b) / x
    return central * mp.exp(-nc / 2) * mp.hyp1f1(a + b, a, nc * y / 2, maxterms=10**6)


def _double_pareto(x, u, s, a, b):
    z = (mp.log(x) - u) / s
    ratios = sum(mp.ncdf(-y) / mp.npdf(y) for y in (a * s - z, b * s + z))
    return a * b / (a + b) / x * mp.npdf(z) * ratios


DENSITIES = {
    "f": lambda x, dfn, dfd: _noncentral_f(x, dfn, dfd, 0),
    "ncf": _noncentral_f,
    "dpareto_lognorm": _double_pareto,
    "genexpon": lambda x, a, b, c: (
        (a + b * (1 - mp.exp(-c * x))) * mp.exp(-(a + b) * x + b / c * (1 - mp.exp(-c * x)))
    ),
    "rice": lambda x, b: x * mp.exp(-(x * x + b * b) / 2) * mp.besseli(0, x * b),
    "kstwobign": lambda x: (
        8 * x * mp.fsum(-((-1) ** k) * k * k * mp.exp(-2 * (k * x) ** 2) for k in range(1, 200))
    ),
    "powerlognorm": lambda x, c, s: (
        c / (x * s) * mp.npdf(mp.log(x) / s) * mp.ncdf(-mp.log(x) / s) ** (c - 1)
    ),
}


def log_density(name, x, *shapes):
    with mp.workdps(150):
        return mp.log(DENSITIES[name](*map(mp.mpf, (x, *shapes))))
