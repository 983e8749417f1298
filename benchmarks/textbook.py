"""The peers that a reader of the papers would write: printed formulas on scipy's defaults."""

import numpy as np
from scipy import special, stats


def lindley_sf(x, theta):
    return (1 + theta * x / (1 + theta)) * np.exp(-theta * x)


def lindley_pdf(x, theta):
    return theta**2 / (1 + theta) * (1 + x) * np.exp(-theta * x)


def lindley_isf(q, theta):
    return -1 - (1 + special.lambertw(-(1 + theta) * np.exp(-1 - theta) * q, -1).real) / theta


class PowerLindleySurvival(stats.rv_continuous):
    def _pdf(self, x, theta, alpha):
        return alpha * lindley_pdf(x, theta) * lindley_sf(x, theta) ** (alpha - 1)

    def _cdf(self, x, theta, alpha):
        return 1 - lindley_sf(x, theta) ** alpha

    def _ppf(self, q, theta, alpha):
        return lindley_isf((1 - q) ** (1 / alpha), theta)


class ExponentiatedLindley(stats.rv_continuous):
    def _pdf(self, x, theta, alpha):
        return alpha * lindley_pdf(x, theta) * (1 - lindley_sf(x, theta)) ** (alpha - 1)

    def _cdf(self, x, theta, alpha):
        return (1 - lindley_sf(x, theta)) ** alpha

    def _ppf(self, q, theta, alpha):
        return lindley_isf(1 - q ** (1 / alpha), theta)


class ToppLeoneLindley(stats.rv_continuous):
    def _pdf(self, x, beta, theta, lam):
        base = 1 - lindley_sf(x, lam)
        power = base**theta
        return (
            2
            * beta
            * theta
            * lindley_pdf(x, lam)
            * base ** (theta * beta - 1)
            * (1 - power)
            * (2 - power) ** (beta - 1)
        )

    def _cdf(self, x, beta, theta, lam):
        return (1 - (1 - (1 - lindley_sf(x, lam)) ** theta) ** 2) ** beta

    def _ppf(self, q, beta, theta, lam):
        return lindley_isf(1 - (1 - np.sqrt(1 - q ** (1 / beta))) ** (1 / theta), lam)


power_lindley_survival = PowerLindleySurvival(a=0, name="power_lindley_survival")
exponentiated_lindley = ExponentiatedLindley(a=0, name="exponentiated_lindley")
topp_leone_lindley = ToppLeoneLindley(a=0, name="topp_leone_lindley")
