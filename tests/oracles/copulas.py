"""Copula pairs and the Marshall-Olkin class, each from its textbook joint survival function."""

import dataclasses

from mpmath import mp

from .multivariate import Joint


def independent(u, v, alpha=None):
    return u * v


def fgm(u, v, alpha):
    return u * v * (1 + alpha * (1 - u) * (1 - v))


def clayton(u, v, alpha):
    return (u**-alpha + v**-alpha - 1) ** (-1 / alpha) if alpha else u * v


def gumbel(u, v, alpha):
    return mp.exp(-(((-mp.log(u)) ** alpha + (-mp.log(v)) ** alpha) ** (1 / alpha)))


def frank(u, v, alpha):
    if not alpha:
        return u * v
    with mp.extraprec(2 * int(abs(alpha))):  # the argument of the logarithm is as small as e^-alpha
        return -mp.log1p(mp.expm1(-alpha * u) * mp.expm1(-alpha * v) / mp.expm1(-alpha)) / alpha


def joined(copula, sf1, sf2, alpha=0):
    """S = C(S1, S2)."""

    def orthant(x):
        return copula(sf1(x[0]), sf2(x[1]), mp.convert(alpha)) if max(x) < mp.inf else mp.zero

    return Joint(orthant, survival=True)


def marshall_olkin(pair, alpha):
    """K -> alpha K / (1 - (1 - alpha) K), on the orthant that defines the common-shock pair."""

    def orthant(x):
        k = pair.orthant(x)
        return alpha * k / (1 - (1 - mp.convert(alpha)) * k)

    return dataclasses.replace(pair, orthant=orthant)


def conditional_tails(pair, x):
    """P(X1 <= x1) and P(X1 > x1), given that X2 = x2."""
    with mp.workdps(60):
        given = {1: pair._cell(x[1])}
        tails = [pair._box({0: side, **given}) for side in ((0, x[0]), (x[0], mp.inf))]
        return [tail / mp.fsum(tails) for tail in tails]


def log_likelihood(pair, sides):
    """Of one row of intervals, in which equal ends are an exact time."""
    with mp.workdps(60):
        cells = [pair._cell(low) if low == high else (low, high) for low, high in sides]
        size = mp.fprod(pair._width(low) for low, high in sides if low == high)
        return mp.log(pair._box(dict(enumerate(cells))) / size)


def debye(order, x):
    ends = [0, *(mp.sign(x) * t for t in (1, 10, 60) if t < abs(x)), x]
    return order * mp.quad(lambda t: t**order / mp.expm1(t), ends) / x**order
