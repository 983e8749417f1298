"""Scaled, shifted and cure laws, straight from their definitions, with digits to spare."""

from mpmath import mp

from .univariate import remembered

DIGITS = 400  # 1 - S then keeps a hundred digits at probabilities of 1e-300


class Law:
    """The law with survival function S and density f, which is 0 up to `start`."""

    def __init__(self, survival, density, start=0):
        self.survival, self.density, self.start = remembered(survival), remembered(density), start

    def values(self, x):
        with mp.workdps(DIGITS):
            s, f = self.survival(mp.mpf(x)), self.density(mp.mpf(x))
            plain = {"pdf": f, "cdf": 1 - s, "sf": s}
            logs = {f"log{name}": mp.log(value) for name, value in plain.items()}
            return plain | logs | {"hazard": f / s, "reversed_hazard": f / (1 - s)}

    def integral(self, function, end=mp.inf):
        """Of function(x) from the start of the support."""
        with mp.workdps(30):
            knots = [self.start + gap for gap in (0, 1, 4, 16, 64, 1e3)]
            return mp.quad(function, [*(knot for knot in knots if knot < end), end])

    def expect(self, function, end=mp.inf):
        """E[function(X); X < end]."""
        return self.integral(lambda x: function(x) * self.density(x), end)

    def restricted_mean(self, t):
        return self.start + self.integral(self.survival, t) if t > self.start else mp.mpf(t)


def power_lindley(theta, alpha):
    theta, alpha = mp.mpf(theta), mp.mpf(alpha)

    def survival(x):
        return (1 + theta * x**alpha / (1 + theta)) * mp.exp(-theta * x**alpha)

    def density(x):
        y = x**alpha
        return alpha * y / x * theta**2 / (1 + theta) * (1 + y) * mp.exp(-theta * y)

    return Law(survival, density)


def scaled(law, sigma):
    return Law(
        lambda x: law.survival(x / sigma),
        lambda x: law.density(x / sigma) / sigma,
        law.start * mp.mpf(sigma),
    )


def shifted(law, gamma):
    return Law(
        lambda x: law.survival(x - gamma) if x > gamma else mp.one,
        lambda x: law.density(x - gamma) if x > gamma else mp.zero,
        law.start + mp.mpf(gamma),
    )


def _through(law, function, slope):
    """The law with survival function `function(S)`."""
    return Law(
        lambda x: function(law.survival(x)),
        lambda x: slope(law.survival(x)) * law.density(x),
        law.start,
    )


def mixture_cure(law, p):
    p = mp.mpf(p)
    return _through(law, lambda s: p + (1 - p) * s, lambda s: 1 - p)


def promotion_time_cure(law, p):
    p = mp.mpf(p)
    return _through(law, lambda s: p ** (1 - s), lambda s: -mp.log(p) * p ** (1 - s))


def survival_power(law, a):
    a = mp.mpf(a)
    return _through(law, lambda s: s**a, lambda s: a * s ** (a - 1))


def marshall_olkin(law, a):
    a = mp.mpf(a)
    return _through(law, lambda s: a * s / (1 - (1 - a) * s), lambda s: a / (1 - (1 - a) * s) ** 2)
