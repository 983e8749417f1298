"""Special cases, and the published table and characterisation of TLGLi."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import scipy_lindleyext as lx

# Table 1 of Ibrahim et al. (2019): (lam, beta) -> mean, variance, skewness, kurtosis by theta.
THETAS = (0.5, 1.5, 3, 5, 10)
TABLE = {
    (0.5, 0.5): [
        (0.5283, 0.9050, 3.1750, 16.9179),
        (1.7810, 2.6030, 1.4835, 5.9315),
        (3.0484, 3.5869, 1.0063, 4.3890),
        (4.1345, 4.0290, 0.8156, 3.9783),
        (5.7107, 4.2990, 0.6821, 3.7671),
    ],
    (1, 1.5): [
        (0.5165, 0.3515, 2.1602, 9.6757),
        (1.4047, 0.6927, 1.1384, 4.9824),
        (2.1364, 0.8069, 0.8925, 4.3499),
        (2.7128, 0.8435, 0.8038, 4.1739),
        (3.5140, 0.8562, 0.7464, 4.0793),
    ],
    (2, 2.5): [
        (0.3065, 0.0882, 1.9651, 8.7477),
        (0.7665, 0.1568, 1.1332, 5.0869),
        (1.1286, 0.1785, 0.9343, 4.5435),
        (1.4109, 0.1858, 0.8612, 4.3793),
        (1.8025, 0.1887, 0.8127, 4.2841),
    ],
    (4, 5): [
        (0.2006, 0.0229, 1.6979, 7.5324),
        (0.4420, 0.0351, 1.1204, 5.1709),
        (0.6206, 0.0386, 0.9823, 4.7674),
        (0.7580, 0.0399, 0.9301, 4.6324),
        (0.9478, 0.0406, 0.8939, 4.5461),
    ],
    (10, 10): [
        (0.1006, 0.0036, 1.5163, 6.8066),
        (0.1982, 0.0049, 1.1258, 5.2763),
        (0.2674, 0.0053, 1.0308, 4.9781),
        (0.3201, 0.0055, 0.9936, 4.8694),
        (0.3927, 0.0056, 0.9663, 4.7934),
    ],
}


@pytest.mark.parametrize(("lam", "beta"), TABLE)
def test_table_of_topp_leone_moments(lam, beta):
    found = np.transpose(lx.topp_leone_lindley.stats(beta, THETAS, lam, moments="mvsk"))
    assert_allclose(np.add(found, [0, 0, 0, 3]), TABLE[lam, beta], atol=2e-4, rtol=0)


@pytest.mark.parametrize("x", [0.1, 1.0, 4.0])
def test_truncated_moment_characterisation_of_topp_leone(x):
    beta, theta, lam = 2.5, 0.8, 1.3
    dist, base = lx.topp_leone_lindley(beta, theta, lam), lx.exponentiated_lindley(lam, theta)

    def beyond(power):
        def integrand(t):
            return (1 + base.sf(t)) ** (1 - beta) / base.sf(t) * base.cdf(t) ** power * dist.pdf(t)

        return integrate.quad(integrand, x, 60, epsrel=1e-12)[0]

    assert_allclose(beyond(beta) / beyond(0), (1 + base.cdf(x) ** beta) / 2, rtol=1e-10)


LINDLEY, GE = lx.lindley(0.7), lx.gen_exponential(2.5, 0.7)


@pytest.mark.parametrize(
    ("special", "plain"),
    [
        (lx.power_lindley_survival(0.7, 1), LINDLEY),
        (lx.exponentiated_lindley(0.7, 1), LINDLEY),
        (lx.power_lindley(0.7, 1), LINDLEY),
        (lx.two_parameter_lindley(0.7, 1), LINDLEY),
        (lx.quasi_lindley(0.7, 0.7), LINDLEY),
        (lx.weighted_lindley(0.7, 1), LINDLEY),
        (lx.marshall_olkin_lindley(0.7, 1), LINDLEY),
        (lx.transmuted_lindley(0.7, 0), LINDLEY),
        (lx.topp_leone_lindley(1, 1, 0.7), lx.power_lindley_survival(0.7, 2)),
        (lx.exponentiated_power_lindley(0.7, 1, 3), lx.exponentiated_lindley(0.7, 3)),
        (lx.inverse_power_lindley(0.7, 1), lx.inverse_lindley(0.7)),
        (lx.gen_linear_failure_rate(2.5, 0.7, 0), GE),
        (lx.gen_linear_failure_rate(1, 0.7, 2), lx.linear_failure_rate(0.7, 2)),
        (lx.gen_exponential_binomial(2.5, 0.7, 3, 1), GE),
        (lx.gen_exponential_nbinom(1.25, 0.7, 1e-14, 2), GE),
        (lx.gen_exponential_nbinom(2.5, 0.7, 0.4, 1), lx.gen_exponential_geometric(2.5, 0.7, 0.4)),
        (lx.gen_exponential_logarithmic(2.5, 0.7, 1e-14), GE),
        (lx.power_lindley_survival(1e14, 1e-14), stats.expon()),
        (lx.linear_failure_rate(0, 4), stats.rayleigh(scale=0.5)),
        (lx.quasi_lindley(2, 0), stats.gamma(2, scale=0.5)),
        (GE, stats.exponweib(2.5, 1, scale=1 / 0.7)),
    ],
    ids=lambda dist: dist.dist.name,
)
def test_special_cases(special, plain):
    x = np.array([0.01, 1, 8])
    for name in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(special, name)(x), getattr(plain, name)(x), rtol=1e-11)


@pytest.mark.parametrize("theta", [1e-6, 0.4, 300])
def test_discrete_closed_forms(theta):
    k = np.arange(5)
    pmf = theta**2 * (k + theta + 2) / (1 + theta) ** (k + 3)
    assert_allclose(lx.poisson_lindley.pmf(k, theta), pmf, rtol=1e-12)
    assert_allclose(
        lx.zero_truncated_poisson_lindley.pmf(k[1:], theta), pmf[1:] / (1 - pmf[0]), rtol=1e-12
    )
    assert_allclose(lx.discrete_lindley.sf(k, theta), lx.lindley.sf(k + 1, theta), rtol=1e-13)


def test_heavy_tails_have_infinite_moments():
    assert lx.inverse_lindley.stats(2) == (np.inf, np.inf)
    assert np.isinf(lx.inverse_power_lindley.moment(3, 2, [2.5, 3, 3.01])).tolist() == [
        True,
        True,
        False,
    ]
    assert lx.inverse_lindley.mean_residual_life(1, 2) == np.inf


@pytest.mark.parametrize("theta", [1e-9, 0.7, 1e9])
def test_long_arrays_agree_with_short_ones(theta):
    dist, tails = lx.power_lindley_survival(theta, 1.5), np.geomspace(1e-250, 0.5, 1500)
    x = np.r_[dist.ppf(tails), dist.isf(tails)]
    for name, points in {"ppf": np.r_[tails, 1 - tails], "cdf": x, "logpdf": x}.items():
        method = getattr(dist, name)
        in_parts = np.concatenate([method(part) for part in np.split(points, 10)])
        assert_allclose(method(points), in_parts, rtol=1e-13)
