"""Composed families in the rest of the package. The contract suites cover their own methods."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from tests.families import COMPOSED_CONTINUOUS, COMPOSED_DISCRETE, COMPOSED_PAIRS, each, example

FIBRES = lx.datasets.carbon_fibres().data
compose = lx.compose
GLFR, MGLFR = lx.gen_linear_failure_rate, lx.multivariate_gen_linear_failure_rate


@pytest.mark.parametrize(
    ("composed", "built_in"),
    [
        (compose.survival_power(lx.lindley, "alpha"), lx.power_lindley_survival),
        (
            compose.cdf_power(compose.power_transform(lx.lindley, "c"), "b"),
            lx.exponentiated_power_lindley,
        ),
        (compose.power_transform(compose.reciprocal(lx.lindley), "c"), lx.inverse_power_lindley),
        (
            compose.compound_maximum(lx.gen_exponential, lx.series.poisson, "eta"),
            lx.gen_exponential_poisson,
        ),
    ],
    ids=repr,
)
def test_composed_families_fit_as_the_built_in_ones(composed, built_in):
    x = example(built_in).rvs(size=2000, random_state=3)
    assert_allclose(composed.fit(x), built_in.fit(x), rtol=1e-3)


@pytest.mark.filterwarnings(
    "ignore::scipy_lindleyext.BoundaryWarning", "ignore:The chains have not mixed"
)
@each([COMPOSED_CONTINUOUS[0], *COMPOSED_DISCRETE, COMPOSED_PAIRS[0], COMPOSED_PAIRS[2]])
def test_the_whole_workflow(family):
    x = example(family).rvs(size=60, random_state=1)
    (result,) = pickle.loads(pickle.dumps(lx.compare(x, [family])))
    assert lx.goodness_of_fit(result, "ks", n_resamples=19, rng=1).pvalue > 0.05
    posterior = lx.posterior(family, x, draws=50, rng=1)
    assert np.max(
        posterior.log_density(posterior.draws)
        - sum(p.logpdf(posterior.draws[k]) for k, p in posterior.priors.items())
    ) == pytest.approx(result.loglik, abs=1)


def test_a_redundant_parameter_is_reported():
    with pytest.warns(lx.BoundaryWarning, match="alpha, beta are unidentified"):
        result = lx.fit(compose.cdf_power(lx.exponentiated_lindley, "beta"), FIBRES)
    plain = lx.fit(lx.exponentiated_lindley, FIBRES)
    assert result.unidentified == ("alpha", "beta")
    assert_allclose(
        [result.loglik, result.se["theta"]], [plain.loglik, plain.se["theta"]], rtol=1e-4
    )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: compose.cdf_power(lx.lindley, "theta"), ValueError, "'theta' is already taken"),
        (lambda: compose.cdf_power(lx.lindley, "scale"), ValueError, "'scale' is already taken"),
        (lambda: compose.cdf_power(lx.lindley, "lambda"), ValueError, "not a Python identifier"),
        (lambda: compose.cdf_power(lx.lindley, 2), TypeError, "a string"),
        (
            lambda: compose.compound_maximum(lx.gen_exponential_nbinom, lx.series.nbinom, "eta"),
            ValueError,
            "'k'",
        ),
        (lambda: compose.reciprocal(lx.lindley(1)), TypeError, "not frozen"),
        (lambda: compose.reciprocal(lx.poisson_lindley), TypeError, "continuous univariate"),
        (
            lambda: compose.compound_maximum(lx.bivariate_lindley_fgm, lx.series.poisson, "eta"),
            TypeError,
            "common-shock",
        ),
        (lambda: compose.compound_maximum(lx.lindley, "poisson", "eta"), TypeError, "series"),
        (lambda: lx.series.polynomial([1, -1]), ValueError, "none negative"),
        (lambda: lx.series.polynomial({0: 1}), ValueError, "from 1"),
        (lambda: lx.series.polynomial({1: 1, 10**9: 1}), ValueError, "at most 10000"),
        (lambda: lx.series.polynomial(range(10**12)), ValueError, "at most 10000"),
        (lambda: lx.series.polynomial(np.ones(101)), ValueError, "at most 100 terms"),
        (lambda: compose.polynomial_exponential({101: 1}), ValueError, "from 0 to 100"),
        (lambda: compose.polynomial_exponential({0: 1, 1: -1}), ValueError, "x..1 must .* not -1"),
        (lambda: compose.polynomial_exponential({0: (1, 2, 3)}), ValueError, "a pair"),
        (lambda: compose.polynomial_exponential([1, 1]), TypeError, "a dict"),
        (lambda: compose.polynomial_exponential({}), ValueError, "empty"),
        (lambda: compose.transmute(stats.norm, "a"), ValueError, "support"),
        (lambda: compose.transmute(stats.poisson, "a"), TypeError, "continuous univariate"),
        (lambda: compose.odds_generated(lx.lindley, stats.expon()), TypeError, "outer must"),
        (lambda: compose.beta_generated(lx.lindley, "a", "a"), ValueError, "already taken"),
        (lambda: compose.fix(lx.power_lindley, beta=1), ValueError, "are theta, alpha"),
        (lambda: compose.fix(lx.power_lindley, alpha=-1), ValueError, "alpha must be a number"),
        (lambda: compose.fix(lx.lindley, theta=1), ValueError, "no parameter"),
        (lambda: compose.fix(GLFR, beta=0, gamma=0), ValueError, r"beta \+ gamma > 0"),
        (lambda: compose.fix(MGLFR, alpha1=1), ValueError, "are beta, gamma"),
        (lambda: compose.rename(lx.power_lindley, theta="alpha"), ValueError, "already taken"),
        (lambda: compose.rename(lx.lindley, name="L"), TypeError, "by position"),
        (lambda: compose.rename(lx.lindley, ""), ValueError, "visible text"),
    ],
)
def test_refusals(build, error, message):
    with pytest.raises(error, match=message):
        build()


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@pytest.mark.parametrize(
    ("family", "held", "method"),
    [
        (GLFR, {"beta": 0}, "mle"),
        (lx.topp_leone_lindley, {"beta": 2}, "mle"),
        (lx.gen_exponential_nbinom, {"k": 2, "lam": 1}, "mle"),
        (compose.discretize(lx.gen_exponential), {"alpha": 2}, "mle"),
        (lx.bivariate_gen_exponential, {"alpha1": 1.5}, "em"),
        (lx.bivariate_basu_dhar, {"p12": 0.9}, "mle"),
        (lx.bivariate_power_lindley_survival, {"theta1": 1.5, "theta2": 1}, "mm"),
        (MGLFR, {"gamma": 0}, "mle"),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_fixed_and_renamed_families_fit_as_the_original(family, held, method):
    x = example(family).rvs(size=80, random_state=1)
    expected = lx.fit(family, x, fixed=held, method=method)
    names = {
        name: f"{name}_" for name in expected.params if family is not MGLFR or "alpha" not in name
    }
    changed = compose.fix(
        compose.rename(family, "Other", **names), **{names[k]: v for k, v in held.items()}
    )
    result = lx.fit(pickle.loads(pickle.dumps(changed)), x, method=method)
    assert list(result.params) == [names.get(name, name) for name in expected.free]
    assert_allclose(result.loglik, expected.loglik, rtol=1e-8)


def test_names_can_be_exchanged_and_reused():
    swapped = compose.rename(lx.power_lindley, theta="alpha", alpha="theta")
    assert swapped.sf(2, theta=3, alpha=0.5) == lx.power_lindley.sf(2, theta=0.5, alpha=3)
    reused = compose.cdf_power(compose.fix(GLFR, beta=0), "beta")
    assert_allclose(reused.cdf(1, [1, 1], [2, 0], beta=3), [GLFR.cdf(1, 3, 0, 2), np.nan])


def test_limit_laws_follow_new_names_and_are_dropped_when_out_of_reach():
    with pytest.warns(lx.BoundaryWarning, match="rate -> 0.*linear_failure_rate.*called rate"):
        lx.fit(compose.rename(lx.power_lindley_survival, theta="rate"), FIBRES)
    # The Frechet limit needs alpha to tend to 0.
    assert compose.fix(lx.exponentiated_power_lindley, alpha=1)._blueprint.limits == ()


def test_a_hand_written_baseline_brings_its_shapes_alone():
    class Lindley(stats.rv_continuous):
        def _pdf(self, x, theta):
            return theta**2 * (1 + x) * np.exp(-theta * x) / (1 + theta)

    family = compose.marshall_olkin(Lindley(a=0, name="mine"), "alpha")
    assert family.shapes == "theta, alpha"
    assert_allclose(family.pdf([0.5, 3], 1, 2), lx.marshall_olkin_lindley.pdf([0.5, 3], 1, 2))


@pytest.mark.parametrize(
    "identity",
    [
        lambda family, name: compose.survival_power(family, name),
        lambda family, name: compose.hazard_generated(family, stats.expon),
        lambda family, name: compose.hazard_generated(stats.expon, family),
    ],
)
def test_the_deepest_composition_works_and_a_deeper_one_is_refused(identity):
    family = lx.lindley
    for depth in range(32):
        family = identity(family, f"a{depth}")
    dist = pickle.loads(pickle.dumps(family(*[1] * 33)))
    assert repr(dist).count("(") == 33
    x = [0.5, 1e308]
    assert_allclose([*dist.hazard(x), dist.mean()], [*lx.lindley.hazard(x, 1), 1.5], rtol=1e-9)
    with pytest.raises(ValueError, match="at most 32 constructions"):
        identity(family, "b")


def test_too_many_parameters_are_refused():
    family = lx.lindley
    with pytest.raises(ValueError, match="at most 50 parameters"):
        for depth in range(25):
            family = compose.beta_generated(family, f"a{depth}", f"b{depth}")
