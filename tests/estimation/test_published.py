"""The optima on the papers' data, reached from no starting values."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx

FIBRES = lx.datasets.carbon_fibres().data
UEFA = lx.datasets.uefa().data
DIVING = lx.datasets.diving().data
KIDNEY = lx.datasets.kidney()
BY_SEX = {"covariates": {"p1": "sex", "p2": "sex"}, "frame": KIDNEY.covariates}


def values(mapping):
    return list(mapping.values())


@pytest.mark.parametrize(
    ("method", "objective", "estimates"),
    [
        ("mle", 56.09495, (0.051963, 1998.46, 2.03239)),
        ("ls", 0.039524, (0.11618, 460.52, 1.77573)),
        ("wls", 15.176974, (0.069081, 1061.58, 1.90258)),  # 16.45074 is a local minimum
        ("cvm", 0.043438, (0.11856, 494.93, 1.80724)),
    ],
)
def test_topp_leone_on_the_fibres(method, objective, estimates):
    result = lx.fit(lx.topp_leone_lindley, FIBRES, method=method)
    assert_allclose(result.objective, objective, rtol=2e-5 if objective < 1 else 4e-7)
    assert_allclose(values(result.params), estimates, rtol=1e-3)


@pytest.mark.parametrize(
    ("family", "data", "loglik", "estimates"),
    [
        (lx.gen_linear_failure_rate, UEFA[:, 0], -162.67578, None),
        (lx.gen_exponential, UEFA[:, 0], -165.81531, (3.1193, 0.0449)),
        (lx.bivariate_marshall_olkin, UEFA, -299.06717, (0.0072260, 0.0163513, 0.0176765)),
        (lx.bivariate_basu_dhar, DIVING, -117.64985, (0.961605, 0.985481, 0.940199)),
    ],
)
def test_maximum_likelihood(family, data, loglik, estimates):
    result = lx.fit(family, data)
    assert_allclose(result.loglik, loglik, atol=1e-5)
    if estimates:
        assert_allclose(family.fit(data)[: len(estimates)], estimates, rtol=1e-3)


@pytest.mark.parametrize("method", ["mle", "em"])
@pytest.mark.parametrize(
    ("name", "unit", "k", "loglik", "estimates", "errors"),
    [
        (
            "exponential",
            1,
            None,
            -296.90067,
            (1.44523, 0.46814, 1.17035, 0.038995),
            (0.416, 0.188, 0.2867, 0.005603),
        ),
        (
            "linear_failure_rate",
            1,
            None,
            -293.32682,
            (0.67279, 0.23046, 0.56748, 0.0061728, 0.00075752),
            None,
        ),
        (
            "exponential_geometric",
            100,
            None,
            -18.67747,
            (0.9964, 0.3047, 0.7205, 5.06, 0.6932),
            (0.4938, 0.1825, 0.3811, 0.8472, 0.2318),
        ),
        (
            "exponential_poisson",
            100,
            None,
            -18.68642,
            (0.5644, 0.1676, 0.4009, 4.6565, 4.198),
            (0.5758, 0.1792, 0.4053, 0.6698, 3.7768),
        ),
        (
            "exponential_binomial",
            100,
            30,
            -18.70653,
            (0.598, 0.178, 0.4264, 4.6252, 0.1484),
            (0.5442, 0.1717, 0.3843, 0.662, 0.1351),
        ),
        (
            "exponential_nbinom",
            100,
            2,
            -18.59413,
            (0.2538, 0.0755, 0.1792, 4.8877, 0.8212),
            (0.334, 0.1044, 0.2443, 0.7579, 0.2739),
        ),
        (
            "exponential_logarithmic",
            100,
            None,
            -18.45992,
            (1.1871, 0.3646, 0.8615, 5.3466, 0.8844),
            (0.414, 0.1659, 0.2929, 1.0009, 0.125),
        ),
    ],
)
def test_common_shock_pairs_on_uefa(method, name, unit, k, loglik, estimates, errors):
    result = lx.fit(
        getattr(lx, f"bivariate_gen_{name}"), UEFA / unit, method=method, fixed=k and {"k": k}
    )
    assert_allclose(result.loglik, loglik, atol=1e-5)
    assert_allclose([result.params[p] for p in result.free], estimates, rtol=3e-3)
    if errors:
        assert_allclose([result.se[p] for p in result.free], errors, rtol=5e-3)


def test_second_uefa_margin_ends_on_an_edge():
    with pytest.warns(lx.BoundaryWarning, match="beta = 0.*exponentiated Rayleigh"):
        result = lx.fit(lx.gen_linear_failure_rate, UEFA[:, 1])
    assert result.params["beta"] == 0
    rayleigh = stats.exponweib(result.params["alpha"], 2, scale=np.sqrt(2 / result.params["gamma"]))
    assert_allclose([result.loglik, rayleigh.logpdf(UEFA[:, 1]).sum()], -162.76700, atol=1e-5)
    # The published estimates are those of a lower, interior maximum.
    assert_allclose(result.profile("beta", 0.0194), -162.93770, atol=1e-4)


def test_information_criteria():
    result = lx.fit(lx.bivariate_gen_exponential, UEFA / 100)
    assert_allclose(
        [result.aic, result.aicc, result.bic, result.caic],
        [49.181, 50.431, 55.625, 59.625],
        atol=1e-3,
    )


def test_basu_dhar_on_the_diving_scores():
    moments = lx.fit(lx.bivariate_basu_dhar, DIVING, method="mm")
    assert_allclose(values(moments.params), (0.996859, 0.999116, 0.931226), atol=1e-6)
    assert_allclose(
        values(lx.fit(lx.bivariate_basu_dhar, DIVING).se), (0.01236, 0.00976, 0.01577), atol=1e-5
    )


def test_basu_dhar_on_the_kidneys():
    result = lx.fit(lx.bivariate_basu_dhar, KIDNEY.data, event=KIDNEY.event)
    assert_allclose(values(result.params), (0.948350, 0.947751, 0.998930), atol=2e-6)
    assert_allclose(result.loglik, -226.79845, atol=1e-5)
    with pytest.warns(lx.BoundaryWarning, match="p12 = 1.*independent"):
        result = lx.fit(lx.bivariate_basu_dhar, KIDNEY.data, event=KIDNEY.event, **BY_SEX)
    assert result.boundary == {"p12": 1}
    assert list(result.params) == ["p1:Intercept", "p1:sex", "p2:Intercept", "p2:sex", "p12"]
    assert_allclose(result.loglik, -218.40637, atol=1e-5)
