"""The generators, the polynomial-exponential baselines, and the manual's table of them."""

import pathlib
import pickle
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from tests import errors
from tests.families import each, example, typical
from tests.oracles import discrete, univariate
from tests.oracles import generators as oracles

compose = lx.compose
TAILS = {"p": lx.testing.probabilities(), "upper": st.booleans()}
XGAMMA = {0: (1, 0), 2: (0.5, 1)}
SPARSE = {3: (2, 1), 30: (1e-20, -3)}


def lindley(theta):
    return univariate.law("lindley", theta)


def on_lindley(construction):
    return lambda theta, *values: construction(lindley(theta), *values)


ORACLES = {
    compose.marshall_olkin(lx.lindley, "a"): on_lindley(oracles.marshall_olkin),
    compose.transmute(lx.lindley, "a"): on_lindley(oracles.transmute),
    compose.alpha_power(lx.lindley, "a"): on_lindley(oracles.alpha_power),
    compose.beta_generated(lx.lindley, "a", "b"): on_lindley(oracles.beta_generated),
    compose.hazard_generated(stats.weibull_min, lx.lindley): lambda c, sigma, theta: (
        oracles.hazard_generated(oracles.weibull(c, sigma), lindley(theta))
    ),
    compose.hazard_generated(lx.lindley, stats.fisk): lambda theta, c, sigma: (
        oracles.hazard_generated(lindley(theta), oracles.log_logistic(c, sigma))
    ),
    compose.odds_generated(lx.lindley, stats.fisk): lambda theta, c, sigma: oracles.odds_generated(
        lindley(theta), oracles.log_logistic(c, sigma)
    ),
    compose.odds_generated(lx.inverse_lindley, lx.lindley): lambda theta, outer: (
        oracles.odds_generated(univariate.law("inverse_lindley", theta), lindley(outer))
    ),
    compose.polynomial_exponential(XGAMMA): lambda t: oracles.polynomial_exponential(XGAMMA, t),
    compose.polynomial_exponential(SPARSE): lambda t: oracles.polynomial_exponential(SPARSE, t),
}
_, _, ALPHA_POWER, BETA, _, LOG_LOGISTIC_X, *_ = ORACLES


def worst(found):
    return max(found.values())


@each(ORACLES)
@settings(max_examples=12)
@given(data=st.data(), **TAILS)
def test_functions_and_inverses(family, data, p, upper):
    values = data.draw(lx.testing.parameters(family))
    oracle = ORACLES[family](*values.values())
    assert worst(errors.pointwise(family(**values), oracle, p, upper)) < 1e-11


@each(ORACLES)
def test_logs_where_the_probabilities_underflow(family):
    oracle = ORACLES[family](*typical(family).values())
    for x in (1e-3 if "inverse" in family.name else 1e-280, 1e5):
        assert worst(errors.at_point(example(family), oracle, x)) < 1e-11


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (ALPHA_POWER, (2, 1)),
        (ALPHA_POWER, (2, 1 - 2**-53)),
        (ALPHA_POWER, (2, 1e-20)),
        (BETA, (1, 1e-9, 2)),
        (BETA, (1e13, 2, 1e-13)),
        (BETA, (1, 300, 200)),
    ],
)
def test_parameters_at_which_boundary_fits_end(family, values):
    for p, upper in ((1e-250, False), (1e-51, True), (0.4, True)):
        assert worst(errors.pointwise(family(*values), ORACLES[family](*values), p, upper)) < 1e-11


def test_a_heavy_outer_law_has_mass_where_the_cumulative_hazard_overflows():
    # (x**100)**0.03 is x**3.
    dist = compose.hazard_generated(stats.weibull_min, stats.fisk)(100, 1, 0.03, 1)
    assert worst(errors.pointwise(dist, oracles.log_logistic(3, 1), 1e-200, True)) < 1e-11
    assert_allclose([dist.mean(), dist.moment(3)], [stats.fisk.mean(3), np.inf], rtol=1e-9)
    assert LOG_LOGISTIC_X.mean(1, 0.9, 1) == np.inf


def test_closed_moments_of_a_polynomial_exponential():
    dist = compose.polynomial_exponential(XGAMMA)(2)  # a third of it is gamma(3)
    assert_allclose([dist.mean(), dist.moment(2), dist.mgf(1)], [5 / 6, 4 / 3, 4], rtol=1e-14)


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@each(list(ORACLES)[2:-1])
def test_validates_pickles_and_fits(family):
    values = typical(family)
    lx.testing.check_family(family, parameters=[values], rtol=1e-9)
    stored = pickle.dumps(family)
    assert not re.search(rb"\._|\.laws|\.generators", stored)
    assert pickle.loads(stored).cdf(1, **values) == family.cdf(1, **values)
    x = example(family).rvs(size=100, random_state=2)
    assert lx.fit(family, x).loglik >= example(family).logpdf(x).sum()


@pytest.mark.parametrize(
    ("name", "construction"),
    [
        ("cdf_power", univariate.cdf_power),
        ("survival_power", univariate.survival_power),
        ("marshall_olkin", oracles.marshall_olkin),
    ],
)
@pytest.mark.parametrize("base", [lx.discrete_lindley, lx.zero_truncated_poisson_lindley], ids=repr)
@settings(max_examples=8)
@given(data=st.data(), **TAILS)
def test_distorted_counts(name, construction, base, data, p, upper):
    family = getattr(compose, name)(base, "a")
    theta, a = data.draw(lx.testing.parameters(family)).values()
    dist = family(theta, a)
    oracle = oracles.distorted_counts(discrete.law(base.name, theta), construction, mp.mpf(a))
    k = float(dist.isf(p) if upper else dist.ppf(p))
    with mp.workdps(400):
        for function in ("pmf", "logpmf", "cdf", "sf"):
            assert errors.error(getattr(dist, function)(k), getattr(oracle, function)(k)) < 1e-11


def test_scipys_counts_can_be_distorted():
    least_of_three = pickle.loads(pickle.dumps(compose.survival_power(stats.geom, "a")))
    k = [1, 2, 300]
    assert_allclose(least_of_three.pmf(k, 0.5, 3), stats.geom.pmf(k, 1 - 0.5**3), rtol=1e-12)


def test_the_mean_of_heavy_tailed_counts_includes_those_beyond_whole_doubles():
    # Beyond 200, the sum of 1/(1 + k**1.2) is an alternating series of Hurwitz's zeta functions.
    head = mp.fsum(1 / (1 + mp.mpf(k) ** 1.2) for k in range(1, 200))
    tail = mp.fsum((-1) ** (j + 1) * mp.zeta(1.2 * j, 200) for j in range(1, 8))
    assert_allclose(compose.discretize(stats.fisk).mean(1.2, 1), float(head + tail), rtol=1e-9)
    # The tail is x**-1.5, whatever the law that guides the search for quantiles.
    assert (
        compose.discretize(compose.hazard_generated(stats.gamma, stats.fisk)).moment(
            2, 9, 1, 1.5, 1
        )
        == np.inf
    )


def regularised(a, x):
    return mp.gammainc(a, 0, x, regularized=True)


CDFS = {
    "Kumaraswamy-G": lambda G, S, a, b: 1 - (1 - G**a) ** b,
    "exponentiated generalised G": lambda G, S, a, b: (1 - S**a) ** b,
    "Topp–Leone-G": lambda G, S, a: (G * (2 - G)) ** a,
    "beta-G": lambda G, S, a, b: mp.betainc(a, b, 0, G, regularized=True),
    "McDonald-G": lambda G, S, p, a, b: mp.betainc(a, b, 0, G**p, regularized=True),
    "gamma-G of Zografos and Balakrishnan": lambda G, S, a: regularised(a, -mp.log(S)),
    "gamma-G of Ristić and Balakrishnan": lambda G, S, a: 1 - regularised(a, -mp.log(G)),
    "Weibull-X": lambda G, S, c, sigma: 1 - mp.exp(-((-mp.log(S) / sigma) ** c)),
    "Weibull-G": lambda G, S, c, sigma: 1 - mp.exp(-((G / S / sigma) ** c)),
    "odd log-logistic G": lambda G, S, c: G**c / (G**c + S**c),
    "odd Lindley-G": lambda G, S, t: 1 - (t + S) / ((1 + t) * S) * mp.exp(-t * G / S),
    "alpha power G": lambda G, S, a: (a**G - 1) / (a - 1),
    "Marshall–Olkin-G": lambda G, S, a: 1 - a * S / (1 - (1 - a) * S),
    "transmuted G": lambda G, S, a: (1 + a) * G - a * G**2,
    "G-Poisson": lambda G, S, a: mp.expm1(-a * G) / mp.expm1(-a),
    "complementary G-Poisson": lambda G, S, a: mp.expm1(a * G) / mp.expm1(a),
    "G-geometric": lambda G, S, p: G / (1 - p * S),
    "complementary G-geometric": lambda G, S, p: (1 - p) * G / (1 - p * G),
}
DENSITIES = {  # over exp(-t x)
    "Akash": lambda x, t: t**3 * (1 + x**2) / (t**2 + 2),
    "Shanker": lambda x, t: t**2 * (t + x) / (t**2 + 1),
    "Sujatha": lambda x, t: t**3 * (1 + x + x**2) / (t**2 + t + 2),
    "Aradhana": lambda x, t: t**3 * (1 + x) ** 2 / (t**2 + 2 * t + 2),
    "Ishita": lambda x, t: t**3 * (t + x**2) / (t**3 + 2),
    "xgamma": lambda x, t: t**2 * (1 + t * x**2 / 2) / (1 + t),
}
PAGE = (pathlib.Path(__file__).parents[2] / "docs/own-family.md").read_text(encoding="utf-8")
CALLS = dict(re.findall(r"^\| ([^`|]+) \| [^`|]+ \| `(.+)` \|$", PAGE, re.MULTILINE))


def published(name, **more):
    public = {each: getattr(compose, each) for each in compose.__all__}
    return eval(CALLS[name], {"lx": lx, "stats": stats, **public, **more})


def test_every_line_of_the_manuals_table_has_a_definition():
    assert list(CALLS) == [*CDFS, *DENSITIES]


@pytest.mark.parametrize("name", CDFS)
@pytest.mark.parametrize(
    ("base", "oracle", "count"), [(lx.lindley, lindley, 1), (stats.weibull_min, oracles.weibull, 2)]
)
def test_published_generators(name, base, oracle, count):
    family = published(name, G=base)
    values = list(typical(family).values())
    law, x = oracle(*values[:count]), [0.1, 0.9, 2.5]
    exact = [float(CDFS[name](law.cdf(t), law.sf(t), *values[count:])) for t in x]
    assert_allclose(family.cdf(x, *values), exact, rtol=1e-11)


@pytest.mark.parametrize("name", DENSITIES)
def test_published_baselines(name):
    x, theta = np.array([0, 0.4, 7]), np.array([[0.3], [2.5]])
    exact = DENSITIES[name](x, theta) * np.exp(-theta * x)
    assert_allclose(published(name).pdf(x, theta), exact, rtol=1e-13)


def test_the_parameters_of_an_outer_family():
    weibull_x = compose.hazard_generated(stats.weibull_min, stats.weibull_min)
    assert weibull_x.shapes == "c, sigma, c_outer, sigma_outer"
    assert compose.odds_generated(weibull_x, stats.expon).shapes.endswith(", sigma_outer_outer")
    constrained = compose.odds_generated(lx.linear_failure_rate, lx.linear_failure_rate)
    invalid = np.isnan(constrained.cdf(1, [0, 0, 1], [1, 0, 0], [1, 1, 0], 0))
    assert invalid.tolist() == [False, True, True]


def test_a_fit_of_a_generated_family_does_not_depend_on_the_unit_of_time():
    family = compose.odds_generated(stats.expon, stats.weibull_min)
    x = family.rvs(1, 0.7, 2, size=200, random_state=1)
    plain, rescaled = (np.array(family.fit(x * unit)[:3]) for unit in (1, 1e9))
    assert_allclose(rescaled / plain, [1e9, 1, 1], rtol=1e-4)
