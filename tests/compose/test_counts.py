"""The constructions for counts and `by_mean`: their laws, their refusals and their limits."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mpmath import mp
from numpy.testing import assert_allclose
from scipy import special, stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose
from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.interop.scipy_private import shape_info
from scipy_lindleyext.laws.blueprint import UNIT
from tests import errors
from tests.oracles import counts, discrete, generators, univariate

NB = compose.by_mean(stats.nbinom, "p")
TAILS = {"p": lx.testing.probabilities(), "upper": st.booleans()}
LOGS = ("logpmf", "logcdf", "logsf")


def assert_agrees(dist, oracle, k, names=LOGS):
    found = {name: errors.error(getattr(dist, name)(k), getattr(oracle, name)(k)) for name in names}
    assert {name: error for name, error in found.items() if not error < 1e-11} == {}


def count_at(dist, p, upper):
    return float(dist.isf(p) if upper else dist.ppf(p))


@pytest.mark.parametrize("construction", ["zero_inflated", "hurdle"])
@settings(max_examples=40)
@given(data=st.data(), **TAILS)
def test_altered_zeros(construction, data, p, upper):
    family = getattr(compose, construction)(lx.poisson_lindley, "w")
    theta, w = data.draw(lx.testing.parameters(family)).values()
    base = discrete.law("poisson_lindley", theta)
    dist, oracle = family(theta, w), getattr(counts, construction)(base, w)
    for k in {0, 1, count_at(dist, p, upper)}:
        assert_agrees(dist, oracle, k, ("pmf", "cdf", "sf", *LOGS) if k or w else ("pmf", "sf"))
    assert errors.error(dist.moment(3), base.moment(3) * oracle.sf(0) / base.sf(0)) < 1e-11


@given(n=st.floats(-7, 35).map(np.exp), mu=st.floats(-14, 6).map(np.exp), **TAILS)
def test_the_negative_binomial_by_its_mean_up_to_its_poisson_limit(n, mu, p, upper):
    k = min(count_at(NB(n, mu), p, upper), 600)
    assert_agrees(NB(n, mu), counts.negative_binomial(n, mu), k, ("pmf", "cdf", "sf", *LOGS))
    assert_allclose(NB.stats(n, mu), [mu, mu + mu**2 / n], rtol=1e-13)


RATES = {
    "quasi_lindley": (lx.quasi_lindley, lambda *v: univariate.law("quasi_lindley", *v)),
    "weighted": (lx.weighted_lindley, lambda *v: univariate.law("weighted_lindley", *v)),
    "akash": (
        compose.polynomial_exponential({0: 1, 2: 1}),
        lambda theta: generators.polynomial_exponential({0: (1, 0), 2: (1, 0)}, theta),
    ),
    "weibull": (stats.weibull_min, generators.weibull),
    "log_logistic": (stats.fisk, generators.log_logistic),
}


@pytest.mark.parametrize("name", RATES)
@settings(max_examples=2)
@given(data=st.data(), **TAILS)
def test_poisson_mixture(name, data, p, upper):
    family = compose.poisson_mixture(RATES[name][0])
    values = data.draw(lx.testing.parameters(family, powers=(0.1, 100))).values()
    dist = family(*values)
    k = min(count_at(dist, p, upper), 1e10)
    assert_agrees(dist, counts.PoissonMixture(RATES[name][1](*values)), k)


def test_poisson_mixture_of_a_rate_whose_density_has_a_spike_at_its_threshold():
    dist = compose.poisson_mixture(compose.shifted(stats.weibull_min, "g"))(0.3, 2, 5)
    assert_agrees(dist, counts.PoissonMixture(generators.weibull(0.3, 2), start=5), 3)
    assert blueprint_of(dist.dist).threshold is None


def test_poisson_mixture_of_two_narrow_parts_far_apart():
    weibull, k = stats.weibull_min, np.array([0, 3, 10, 60])
    part = compose.poisson_mixture(weibull)
    whole = compose.poisson_mixture(compose.mixture(weibull, weibull, "w"))(50, 2, 80, 20, 0.3)
    assert_allclose(whole.pmf(k), 0.3 * part.pmf(k, 50, 2) + 0.7 * part.pmf(k, 80, 20), rtol=1e-11)


def test_poisson_mixtures_that_have_names():
    k = np.array([0, 1, 7, 300])
    for family, known, values in [
        (lx.lindley, lx.poisson_lindley(0.4), [0.4]),
        (stats.gamma, NB(3, 6), [3, 2]),
        (stats.weibull_min, NB(1, 2), [1, 2]),
        (compose.scaled(stats.expon, "s"), NB(1, 6), [2, 3]),
    ]:
        dist = compose.poisson_mixture(family)(*values)
        assert_allclose(
            [dist.logpmf(k), dist.logsf(k)], [known.logpmf(k), known.logsf(k)], rtol=1e-11
        )
        assert_allclose(dist.stats("mvsk"), known.stats("mvsk"), rtol=1e-9)
    assert compose.poisson_mixture(lx.inverse_lindley).mean(1) == np.inf


MEANS = {
    "lindley": lambda theta: (theta + 2) / (theta * (theta + 1)),
    "power_lindley": lambda theta, alpha: (
        mp.gamma(1 / alpha)
        * (alpha * (theta + 1) + 1)
        / (alpha**2 * theta ** (1 / alpha) * (theta + 1))
    ),
    "gen_exponential": lambda alpha, lam: mp.harmonic(alpha) / lam,
}


@pytest.mark.parametrize(
    ("name", "parameter"),
    [("lindley", "theta"), ("power_lindley", "theta"), ("gen_exponential", "lam")],
)
@settings(max_examples=10)
@given(data=st.data(), **TAILS)
def test_by_mean_gives_the_law_with_that_mean(name, parameter, data, p, upper):
    base = getattr(lx, name)
    family = compose.by_mean(base, parameter)
    drawn = data.draw(lx.testing.parameters(family, powers=(0.2, 5)))
    shapes = {key: mp.mpf(drawn.get(key, 0)) for key in base.shapes.split(", ")}
    shapes[parameter] = counts.solve(lambda v: MEANS[name](**shapes | {parameter: v}), drawn["mu"])
    found = errors.pointwise(family(**drawn), univariate.law(name, *shapes.values()), p, upper)
    assert max(found.values()) < 1e-11


@pytest.mark.parametrize(
    ("base", "parameter", "others", "domain"),
    [
        (lx.poisson_lindley, "theta", {}, (0, np.inf)),
        (lx.zero_truncated_poisson_lindley, "theta", {}, (1, np.inf)),
        (stats.nbinom, "n", {"p": 0.3}, (0, np.inf)),
        (stats.lognorm, "sigma", {"s": 2}, (0, np.inf)),
        (compose.zero_inflated(stats.poisson, "w"), "mu", {"w": 0.3}, (0, np.inf)),
        (compose.discretize(stats.weibull_min), "sigma", {"c": 1.5}, (0, np.inf)),
        (compose.truncate(stats.nbinom, 2), "p", {"n": 3}, (3, np.inf)),
        (lx.unit_lindley, "theta", {}, (0, 1)),
        (stats.beta, "b", {"a": 2}, (0, 1)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_the_mean_has_its_range_for_a_domain(base, parameter, others, domain):
    family = compose.by_mean(base, parameter, "m")
    own = blueprint_of(family)["m"].domain
    assert (own.lower, own.upper) == domain
    means = own.from_free(np.linspace(-3, 3, 120))  # so many that their roots are interpolated
    assert_allclose(family.mean(m=means, **others), means, rtol=1e-11)
    assert_allclose(family.mean(m=means[7], **others), means[7], rtol=1e-11)


def test_the_mean_of_counts_above_a_cut_whether_little_or_nearly_all_is_cut():
    mu, k = np.array([1e-4, 0.3, 30]), np.arange(3, 200)[:, None]
    masses = stats.poisson.pmf(k, mu)
    expected = (k * masses).sum(axis=0) / masses.sum(axis=0)
    assert_allclose(compose.truncate(stats.poisson, 2).mean(mu), expected, rtol=1e-12)


def test_the_words_of_a_limit_do_not_take_the_mean_for_the_parameter():
    limits = blueprint_of(compose.by_mean(lx.power_lindley_survival, "alpha")).limits
    assert limits[0].law == "exponential, with rate alpha*theta"


def test_a_mean_beyond_the_range_of_the_parameter_gives_nan():
    family = compose.by_mean(lx.gen_exponential, "alpha")
    assert np.isnan(family.cdf(1, mu=[2, 1e4], lam=1)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: compose.by_mean(lx.inverse_lindley, "theta"), ValueError, "is infinite"),
        (lambda: compose.by_mean(stats.fisk, "sigma"), ValueError, "can be infinite.*compose.fix"),
        (lambda: compose.by_mean(compose.cure(lx.lindley, "p"), "theta"), ValueError, "infinite"),
        (lambda: compose.by_mean(stats.weibull_min, "c"), ValueError, "not monotone in c"),
        (lambda: compose.by_mean(NB, "n", "m"), ValueError, "does not depend on n"),
        (lambda: compose.by_mean(stats.lognorm, "s"), ValueError, "no domain of its own"),
        (lambda: compose.by_mean(stats.gamma, "scale"), ValueError, "which are a, sigma"),
        (lambda: compose.by_mean(stats.gamma, "sigma", "a"), ValueError, "already taken"),
        (lambda: compose.by_mean(lx.bivariate_basu_dhar, "p1"), TypeError, "univariate"),
        (lambda: compose.zero_inflated(lx.lindley, "w"), TypeError, "counts from 0.*continuous"),
        (lambda: compose.hurdle(stats.geom, "w"), TypeError, "counts from 0.*starts at 1"),
        (lambda: compose.hurdle(lx.bivariate_basu_dhar, "w"), TypeError, "joint"),
        (lambda: compose.poisson_mixture(stats.poisson), TypeError, "continuous univariate"),
        (lambda: compose.poisson_mixture(compose.cure(lx.lindley, "p")), ValueError, "never fails"),
    ],
)
def test_refusals(call, error, words):
    with pytest.raises(error, match=words):
        call()


class PoissonLindley(stats.rv_discrete):
    def _pmf(self, k, theta):
        return theta**2 * (k + theta + 2) / (1 + theta) ** (k + 3)


class Geometric(stats.rv_discrete):
    def _shape_info(self):
        return [shape_info("p", UNIT)]

    def _sf(self, k, p):
        return (1 - p) ** k


class YuleSimon(stats.rv_discrete):
    def _logpmf(self, k, rho):
        return (
            np.log(rho)
            + special.gammaln(k)
            + special.gammaln(rho + 1)
            - special.gammaln(k + rho + 1)
        )


class OnWholeNumbers(stats.rv_discrete):
    def _logpmf(self, k, mu):
        return stats.poisson.logpmf(k, mu)


@pytest.mark.parametrize(
    ("written", "value", "known", "k"),
    [
        (PoissonLindley(name="pl"), 0.002, lx.poisson_lindley, [0, 511, 512, 3000, 50000]),
        (Geometric(a=1, name="g"), 0.2, stats.geom, [1, 2, 900]),
        (YuleSimon(a=1, name="y", shapes="rho"), 1.5, stats.yulesimon, [1, 30, 10**4]),
        (OnWholeNumbers(name="p", shapes="mu"), 5000.0, stats.poisson, [4000, 5000, 6500]),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_a_hand_written_law_has_both_tails_and_its_moments(written, value, known, k):
    dist = pickle.loads(pickle.dumps(compose.rename(written)))(value)
    for name in ("pmf", "cdf", "sf"):
        assert_allclose(getattr(dist, name)(k), getattr(known, name)(k, value), rtol=1e-8)
    with np.errstate(all="ignore"):
        expected = [known.mean(value), known.var(value) + known.mean(value) ** 2]
    assert_allclose([dist.mean(), dist.moment(2)], expected, rtol=1e-8)


def test_a_hand_written_law_fits_and_composes_as_the_built_in_one_does():
    k = compose.zero_inflated(lx.poisson_lindley, "w").rvs(0.5, 0.3, size=120, random_state=1)
    rows = {"data": np.minimum(k, 6), "event": k <= 6}
    for build in (lambda f: f, lambda f: compose.hurdle(compose.by_mean(f, "theta"), "w")):
        own, known = (lx.fit(build(f), **rows) for f in (PoissonLindley(), lx.poisson_lindley))
        assert own.params == pytest.approx(known.params, rel=1e-5)
        assert pickle.loads(pickle.dumps(own)).dist.sf(90) == pytest.approx(
            known.dist.sf(90), 1e-3, 0
        )
    assert lx.fit(Geometric(a=1), k + 1).params["p"] == pytest.approx(1 / (k + 1).mean())


@pytest.mark.parametrize(
    ("pmf", "options", "error", "words"),
    [
        (lambda self, k, a: np.exp(-a * k), {}, ValueError, "adds up to 1.2"),
        (lambda self, k, a: mp.exp(-a * k), {}, TypeError, "must work on arrays"),
        (lambda self, k, a: a**k, {"a": -np.inf}, ValueError, "must start at 0 or above"),
        (lambda self, k: 0.5 ** (k + 1), {}, TypeError, "no shape parameter"),
    ],
)
def test_a_hand_written_law_that_cannot_work_is_refused(pmf, options, error, words):
    with pytest.raises(error, match=words):
        lx.fit(type("Written", (stats.rv_discrete,), {"_pmf": pmf})(**options), [0, 1, 2])
