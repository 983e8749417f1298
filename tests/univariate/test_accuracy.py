"""The univariate families against mpmath, over the whole promised range."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose

import scipy_lindleyext as lx
from tests import errors
from tests.families import BIMODAL, CONTINUOUS, DISCRETE, each, example, typical
from tests.oracles import discrete, univariate

TAILS = {"p": lx.testing.probabilities(), "upper": st.booleans()}


def assert_within(found, bound):
    assert {name: error for name, error in found.items() if not error < bound} == {}


@each(CONTINUOUS)
@settings(max_examples=40)
@given(data=st.data(), **TAILS)
def test_functions_and_inverses(family, data, p, upper):
    assert_within(
        errors.continuous(family, data.draw(lx.testing.parameters(family)), p, upper), 1e-11
    )


@each(CONTINUOUS)
@given(data=st.data(), power=st.integers(-290, 4))
def test_logs_where_the_probabilities_underflow(family, data, power):
    values = data.draw(lx.testing.parameters(family, powers=(0.1, 3)))
    dist, oracle = family(**values), univariate.law(family.name, *values.values())
    x = float(dist.median()) * 10.0 ** (power / 100 if "inverse" in family.name else power)
    assert_within(errors.at_point(dist, oracle, x), 1e-11)


@each(CONTINUOUS)
@settings(max_examples=2)
@given(data=st.data())
def test_moments_and_entropy(family, data):
    assert_within(errors.moments(family, data.draw(lx.testing.parameters(family))), 1e-9)


@each(CONTINUOUS)
@settings(max_examples=3)
@given(data=st.data(), **TAILS)
def test_truncated_moments(family, data, p, upper):
    assert_within(
        errors.reliability(family, data.draw(lx.testing.parameters(family)), p, upper), 1e-9
    )


@pytest.mark.parametrize(
    ("family", "theta", "alpha"),
    [
        (lx.exponentiated_lindley, 4.799544249319442e-05, 0.0010924460532267919),  # a faint feature
        (lx.power_lindley_survival, 2e-8, 1e15),  # where boundary fits end
    ],
)
def test_hard_moments(family, theta, alpha):
    assert_within(errors.moments(family, {"theta": theta, "alpha": alpha}), 1e-11)


@each(DISCRETE)
@given(data=st.data(), **TAILS)
def test_discrete_families(family, data, p, upper):
    assert_within(errors.counts(family, data.draw(lx.testing.parameters(family)), p, upper), 1e-11)


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (lambda: lx.lindley.ppf(1e-9, 1e-5), 3.582644968904486),
        (lambda: lx.lindley.ppf(0.5, 1000), 6.938400873849998e-4),
        (lambda: lx.lindley.logsf(800, 1), -794.0060385726935),
        (lambda: lx.power_lindley_survival.ppf(0.95, 67.9071, 0.0036), 12.29210955841196),
        (lambda: lx.poisson_lindley.mean(0.001), 2001 / 1.001),
        (lambda: lx.poisson_lindley.expect(args=(0.001,)), 2001 / 1.001),
        (lambda: lx.discrete_lindley.logpmf(0, 100), -(1 + 100 / 101) * np.exp(-100)),
    ],
)
def test_values_that_plain_formulas_get_wrong(value, expected):
    assert_allclose(value(), expected, rtol=1e-13)


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (lx.gen_exponential_geometric, (2, 1, 1e-300)),
        (lx.gen_exponential_geometric, (2, 1, 1 - 2**-52)),
        (lx.gen_exponential_logarithmic, (0.5, 1, 1 - 2**-52)),
        (lx.gen_exponential_nbinom, (0.5, 1, 1 - 1e-12, 40)),
        (lx.gen_exponential_poisson, (2, 1, 1e-15)),
        (lx.gen_exponential_poisson, (2, 1, 1e3)),
        (lx.gen_exponential_binomial, (2, 1, 1e3, 500)),
        (lx.topp_leone_lindley, (1e11, 1e-7, 1)),
        (lx.power_lindley_survival, (1e-7, 1e13)),
        (lx.inverse_power_lindley, (3e4, 1e3)),
    ],
)
def test_parameters_at_which_boundary_fits_end(family, values):
    for p in (1e-250, 1e-9, 0.4):
        for upper in (False, True):
            assert_within(
                errors.continuous(family, dict(zip(typical(family), values)), p, upper), 1e-11
            )


@pytest.mark.parametrize("name", [*univariate.SERIES, "polynomial"])
@pytest.mark.parametrize("construction", ["compound_maximum", "compound_minimum"])
@settings(max_examples=10)
@given(data=st.data(), **TAILS)
def test_compounds_over_every_series(name, construction, data, p, upper):
    series = BIMODAL if name == "polynomial" else getattr(lx.series, name)
    family = getattr(lx.compose, construction)(lx.lindley, series, "eta")
    values = data.draw(lx.testing.parameters(family))
    generating = (
        (lambda t: t + t**20) if name == "polynomial" else univariate.series(name, values.get("k"))
    )
    oracle = getattr(univariate, construction)(
        univariate.law("lindley", values["theta"]), generating, values["eta"]
    )
    assert_within(errors.pointwise(family(**values), oracle, p, upper), 1e-11)


@pytest.mark.parametrize("lam", [1e-5, 0.3, 20])
def test_discretized_family(lam):
    dist = lx.compose.discretize(lx.gen_exponential)(1, lam)
    oracle = discrete.discretize(univariate.law("exponential", lam))
    assert_allclose(dist.stats(), [1 / np.expm1(lam), np.exp(lam) / np.expm1(lam) ** 2], rtol=1e-9)
    for k in dist.isf([0.9, 1e-3, 1e-200]):
        assert errors.error(dist.pmf(k), oracle.pmf(k)) < 1e-11


@each(CONTINUOUS)
def test_generating_functions(family):
    dist, oracle = example(family), univariate.law(family.name, *typical(family).values())
    limit = dist.hazard(np.inf)
    for t in (-40.0, min(0.7 * limit, 1.0)):
        assert errors.error(dist.mgf(t), oracle.expect(lambda x, t=t: mp.exp(t * x))) < 1e-9
    if limit < np.inf:
        assert dist.mgf(limit + 0.01) == np.inf
    if dist.var() < np.inf:
        expected = complex(oracle.expect(mp.cos), oracle.expect(mp.sin))
        assert_allclose(dist.cf([1, -1, 0]), [expected, expected.conjugate(), 1], rtol=1e-9)


@pytest.mark.parametrize("alpha", [0.05, 1, 30])
def test_characteristic_function_at_any_frequency(alpha):
    t = [1e-3, 3, 10, 50, 1e4]
    exact = [complex(alpha * mp.beta(alpha, 1 - 1j * v)) for v in t]
    assert_allclose(lx.gen_exponential.cf(t, alpha, 1), exact, rtol=1e-9, atol=1e-14)


def test_an_mgf_that_overflows_is_infinite():
    assert lx.gen_linear_failure_rate.mgf(1e30, 0.5, 1, 1) == np.inf


def test_characteristic_function_of_a_heavy_tail():
    # A mixture of inverse gamma laws, whose transforms are Bessel functions.
    t = [0.01, 1, 20]
    roots = [2 * mp.sqrt(-1j * v) for v in t]
    exact = [complex(z * mp.besselk(1, z) / 2 + z**2 * mp.besselk(2, z) / 4) for z in roots]
    assert_allclose(lx.inverse_lindley.cf(t, 1), exact, rtol=1e-9)


@pytest.mark.parametrize("power", [1e-309, 3e-316, 7e-323])
def test_a_huge_rate_times_a_subnormal_power(power):
    values, x = (1e172, 40.0, 0.01), power ** (1 / 40) * 1.003
    family = lx.exponentiated_power_lindley
    assert_within(errors.at_point(family(*values), univariate.law(family.name, *values), x), 1e-11)


def test_a_subnormal_quantile_is_kept():
    family, values = lx.power_lindley, (1.0, 0.1)
    exact = univariate.law(family.name, *values).quantile(5e-32, False)
    assert 0 < exact < 1e-308
    assert_allclose(family.ppf(5e-32, *values), float(exact), rtol=1e-11)


@pytest.mark.parametrize(
    ("family", "values"),
    [
        *((family, tuple(typical(family).values())) for family in CONTINUOUS[::3]),
        (lx.gen_exponential_poisson, (2, 1e3, 1e-9)),
        (lx.power_lindley, (1e-4, 200)),
        (lx.topp_leone_lindley, (0.05, 2000, 2)),
    ],
)
def test_fisher_information(family, values):
    found = family.fisher_information(*values)
    exact = np.array(univariate.fisher_information(family.name, *values), float)
    size = np.sqrt(np.outer(np.diag(exact), np.diag(exact)))
    assert np.abs((found - exact) / size).max() < 1e-9


def test_fisher_information_on_edges_and_in_batches():
    assert_allclose(
        lx.linear_failure_rate.fisher_information(2, 0), [[1 / 4, 1 / 8], [1 / 8, 1 / 8]], rtol=1e-9
    )
    found = lx.linear_failure_rate.fisher_information(0, 2)
    assert_allclose(found, [[np.inf, np.sqrt(np.pi) / 4], [np.sqrt(np.pi) / 4, 1 / 4]], rtol=1e-9)
    theta = np.array([[1e-6, 1e6, -1]])
    expected = np.where(theta > 0, 2 / theta**2 - 1 / (1 + np.abs(theta)) ** 2, np.nan)
    assert_allclose(lx.lindley.fisher_information(theta), expected[..., None, None], rtol=1e-9)
