"""Families that are not ours: scipy's, and those that users write."""

import copy
import io
import math
import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import baseline_of, blueprint_of, is_hand_written
from scipy_lindleyext.laws.points import UPPER, Argument, from_probability
from scipy_lindleyext.univariate.family import FrozenContinuous
from scipy_lindleyext.univariate.scipy_frozen import freeze

from ..errors import FUNCTIONS, error
from ..oracles import standard

DRAWS = stats.weibull_min(1.5, scale=3).rvs(100, random_state=1)
STANDARD_CASES = [
    *((name, (scale,)) for name in ("expon", "rayleigh") for scale in (1.0, 3e-40)),
    *(
        (name, values)
        for name in ("weibull_min", "invweibull", "fisk")
        for values in ((1.3, 400.0), (0.02, 1e-3), (40.0, 1e80))
    ),
    *(("lognorm", values) for values in ((0.7, 400.0), (15.0, 1e-3), (0.02, 1e80))),
    *(("gamma", v) for v in ((2.5, 400.0), (1e-9, 1.0), (0.03, 1e-3), (900.0, 1e80), (3e5, 1.0))),
]


def frozen(family, *values):
    return freeze(family, dict(zip(blueprint_of(family).names, values, strict=True)))


@pytest.mark.parametrize(("name", "values"), STANDARD_CASES)
def test_standard_laws_are_right_in_both_tails(name, values):
    dist, checked = frozen(getattr(stats, name), *values), 0
    for inverse, tail, rate in (("ppf", "cdf", "reversed_hazard"), ("isf", "sf", "hazard")):
        for p in (1e-295, 1e-40, 1e-7, 0.004, 0.3):
            x = float(getattr(dist, inverse)(p))
            if not 1e-305 < x < 1e305:
                continue
            exact, checked = standard.continuous(name, x, *values), checked + 1
            for method, value in exact.items():
                floor = 1.0 if method == "logpdf" else 1e-300
                assert error(getattr(dist, method)(x), value, floor) < 1e-11, (method, x)
            assert abs(exact[tail] / p - 1) / (x * exact[rate]) < 1e-11, (inverse, p)
    assert checked >= 2


@pytest.mark.parametrize("name", standard.CONTINUOUS)
def test_standard_laws_have_scipys_moments_and_draws(name):
    family = getattr(stats, name)
    values = (4.5, 2.0)[-len(blueprint_of(family).names) :]
    ours, theirs = frozen(family, *values), family(*values[:-1], scale=2.0)
    assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), rtol=1e-9)
    assert_allclose(ours.entropy(), theirs.entropy(), rtol=1e-9)
    law = blueprint_of(family).at(dict(zip(blueprint_of(family).names, values)))
    assert stats.kstest(law.sample(np.random.default_rng(1), (2000,)), theirs.cdf).pvalue > 0.001
    x = theirs.ppf([1e-9, 0.3, 0.999])
    assert_allclose(law.log_pdf(Argument(x)), theirs.logpdf(x), rtol=1e-12)


def test_moments_that_diverge_are_infinite():
    assert frozen(stats.invweibull, 0.7, 1.0).mean() == frozen(stats.fisk, 2.0, 1.0).var() == np.inf


@pytest.mark.parametrize(
    ("name", "shapes", "x"),
    [
        ("f", (3.2, 4e12), [1e-30, 1, 300]),
        ("ncf", (3, 7, 0), [1e-30, 1, 1e30]),
        ("ncf", (1.1, 2e9, 6.6), [1e-3, 1, 30, 400, 3000]),
        ("ncf", (0.01, 5, 70), [1e-3, 100, 1e4, 1e9]),
        ("ncf", (40, 300, 5000), [1, 100, 130, 1e4]),
        ("dpareto_lognorm", (0.3, 2e-10, 2.3, 1.1), [1e-40, 1, 2, 1e40]),
        ("dpareto_lognorm", (-1, 0.4, 2e5, 1.1), [1e-40, 1, 2, 1e4]),
        ("genexpon", (0.1, 3e9, 1e-10), [1e-9, 1, 300]),
        ("genexpon", (0.1, 3, 1), [0.019, 0.021, 300]),
        ("rice", (3,), [1e-9, 2, 300]),
        ("kstwobign", (), [0.1, 0.99, 1.01, 30]),
        ("powerlognorm", (1e40, 2), [1e-20, 1e-12, 1e-11]),
    ],
)
def test_densities_where_scipys_break_down(name, shapes, x):
    dist = frozen(getattr(stats, name), *shapes, 1.0)
    for point, found in zip(x, dist.logpdf(x)):
        assert error(found, standard.log_density(name, point, *shapes), 1.0) < 1e-11, point


@pytest.mark.parametrize(
    "name",
    ["f", "ncf", "dpareto_lognorm", "genexpon", "rice", "kstwobign", "ncx2", "geninvgauss", "burr"],
)
def test_tails_agree_with_scipys_at_ordinary_shapes(name):
    family = getattr(stats, name)
    blueprint = blueprint_of(family)
    *shapes, scale = blueprint.typical().values()
    law, theirs = blueprint.at(blueprint.typical()), family(*shapes, scale=scale)
    with np.errstate(all="ignore"):
        x = law.quantile(from_probability(np.array([0.01, 0.4, 0.99])))
        assert_allclose(law.at(x).sf, [0.99, 0.6, 0.01], rtol=1e-11)
    assert_allclose(theirs.cdf(x.value), [0.01, 0.4, 0.99], rtol=1e-8)


@pytest.mark.parametrize(
    "name", ["ncf", "genexpon", "powerlognorm", "dpareto_lognorm", "genpareto"]
)
def test_awkward_families_fit_as_well_as_by_scipy(name):
    family = getattr(stats, name)
    with warnings.catch_warnings(action="ignore"):
        theirs = family.logpdf(DRAWS, *family.fit(DRAWS, floc=0)).sum()
    with warnings.catch_warnings(action="ignore", category=lx.BoundaryWarning):
        assert theirs - 1e-6 < lx.fit(family, DRAWS).loglik < -180


def test_families_that_cannot_be_fitted_say_why():
    for family in (stats.truncexpon, stats.genhalflogistic, stats.loguniform):
        with pytest.raises(ValueError, match="depends on a parameter"):
            lx.fit(family, DRAWS)
    with pytest.raises(ValueError, match=r"is \(-inf, inf\), not \(0, inf\)\.$"):
        lx.fit(stats.norm, DRAWS)
    with pytest.raises(TypeError, match="poisson, planck, geom, nbinom"):
        lx.fit(stats.zipf, [1, 2, 3])


class Density(stats.rv_continuous):
    def _pdf(self, x, theta):
        return theta**2 / (1 + theta) * (1 + x) * np.exp(-theta * x)


class Cdf(stats.rv_continuous):
    def _cdf(self, x, theta):
        return 1 - (1 + theta * x / (1 + theta)) * np.exp(-theta * x)


class Both(Density, Cdf):
    pass


def written(pdf=None, shapes=None, **hooks):
    hooks = {f"_{name}": hook for name, hook in {"pdf": pdf, **hooks}.items() if hook}
    return type("Written", (stats.rv_continuous,), hooks)(a=0, name="written", shapes=shapes)


class TestHandWritten:
    @pytest.mark.parametrize("kind", [Density, Cdf, Both])
    @pytest.mark.parametrize("theta", [0.01, 1.3, 1e6])
    def test_both_tails(self, kind, theta):
        dist, exact = frozen(kind(a=0), theta, 2.0), lx.lindley(theta, scale=2.0)
        p = np.array([1e-250, 1e-30, 1e-8, 1e-3, 0.4])
        x = np.r_[exact.ppf(p), exact.isf(p)]
        assert_allclose(np.r_[dist.ppf(p), dist.isf(p)], x, rtol=1e-11)
        for name in FUNCTIONS:
            assert_allclose(getattr(dist, name)(x), getattr(exact, name)(x), 1e-11, err_msg=name)

    @pytest.mark.parametrize("shape", [(3, 1), (3, 4)])
    def test_parameters_broadcast(self, shape):
        theta = np.random.default_rng(1).choice([0.1, 1, 2, 30], shape)
        x = np.array([[0.01, 3, 3, 1]])
        with np.errstate(all="ignore"):
            law = baseline_of(Density(a=0)).build(theta=theta)
            assert_allclose(law.at(Argument(x)).log_sf, lx.lindley.logsf(x, theta), rtol=1e-11)
            found = law.quantile(from_probability(x / 4, UPPER)).value
        assert_allclose(found, lx.lindley.isf(x / 4, theta), rtol=1e-11)

    def test_power_tails_go_on_past_the_range_of_a_double(self):
        family = written(lambda self, x, c: c * x ** (c - 1) / (1 + x**c) ** 2)
        x = np.array([1e-300, 1e-20, 1, 1e90, 1e300])
        for c in (0.2, 3.0):
            dist, exact = frozen(family, c, 1.0), frozen(stats.fisk, c, 1.0)
            for name in FUNCTIONS:
                assert_allclose(getattr(dist, name)(x), getattr(exact, name)(x), 1e-11, 1e-300)
        assert_allclose([dist.moment(2), dist.moment(3)], [exact.moment(2), np.inf], rtol=1e-9)

    def test_a_log_density_goes_on_past_underflow(self):
        family = written(
            shapes="c", logpdf=lambda self, x, c: np.log(c) + (c - 1) * np.log(x) - x**c
        )
        dist, x = frozen(family, 2.0, 1.0), np.array([3, 25, 27, 1e3, 1e5, 1e30])
        assert_allclose(dist.logsf(x), -(x**2), rtol=1e-11)
        assert_allclose(dist.hazard(x), 2 * x, rtol=1e-7)

    def test_ratios_are_unknown_where_the_density_underflows(self):
        dist, exact = frozen(Density(a=0), 1.0, 1.0), lx.lindley(1.0)
        for name in ("hazard", "mean_residual_life"):
            expected = [getattr(exact, name)(600), np.nan, np.nan]
            assert_allclose(getattr(dist, name)([600, 745, 1e4]), expected, rtol=1e-9)

    def test_draws_are_scipys(self):
        family = Both(a=0)
        found = frozen(family, np.array([1.0, 3.0]), 2.0).rvs((3, 2), random_state=1)
        assert_allclose(found, family([1, 3], scale=2).rvs((3, 2), random_state=1), rtol=1e-9)

    def test_a_narrow_second_mode_and_a_jump(self):
        def pdf(self, x):
            return np.where(x < 0.7, 1.0, 0.0) + 0.3 * stats.lognorm.pdf(x, 0.002, scale=50)

        found = frozen(written(pdf), 1.0).cdf([0.2, 0.6999, 10, 50, 60])
        assert_allclose(found, [0.2, 0.6999, 0.7, 0.85, 1], rtol=1e-9)

    def test_a_cdf_that_takes_no_complex_numbers(self):
        dist = frozen(written(cdf=lambda self, x, a: special.gammainc(a, x)), 2.5, 1.0)
        x = [1e-30, 0.1, 2, 8]
        assert_allclose(dist.pdf(x), stats.gamma.pdf(x, 2.5), rtol=1e-9)

    @pytest.mark.parametrize("unit", [1e-6, 1.0, 1e7])
    def test_a_censored_fit_of_a_composition(self, unit):
        data, event = unit * np.minimum(DRAWS, 4), DRAWS < 4
        found, exact = (
            lx.fit(lx.compose.cdf_power(family, "alpha"), data, event=event)
            for family in (Density(a=0), lx.lindley)
        )
        assert_allclose(found.loglik, exact.loglik, atol=1e-7, rtol=0)

    def test_failures_stay_with_their_parameters(self):
        def pdf(self, x, theta):
            if np.any(theta > 100):
                raise OverflowError
            if np.any(theta > 10):
                warnings.warn("Large.", stacklevel=1)
            return theta * np.exp(-theta * x)

        theta, x = np.array([[1.0], [1e3], [20.0]]), np.array([[0.5, 2.0]])
        with warnings.catch_warnings(action="error"), np.errstate(all="ignore"):
            found = baseline_of(written(pdf)).build(theta=theta).at(Argument(x)).log_sf
        assert_allclose(found, np.where(theta > 100, np.nan, -theta * x), rtol=1e-11)

    def test_mistakes_are_named(self):
        with pytest.raises(ValueError, match="integrates to 2, not 1"):
            lx.fit(written(lambda self, x: 2 * np.exp(-x)), DRAWS)
        with pytest.raises(TypeError, match="_pdf of written must work on arrays"):
            lx.fit(written(lambda self, x: math.exp(-x)), DRAWS)
        with pytest.raises(TypeError, match="must define _pdf or _cdf"):
            lx.fit(written(), DRAWS)
        with pytest.raises(ValueError, match="create it with a=0"):
            lx.fit(Density(), DRAWS)

    def test_baselines(self):
        families = Density(a=0, name="gamma"), stats.gamma, stats.burr, lx.lindley
        assert [is_hand_written(family) for family in families] == [True, False, False, False]
        names = [baseline_of(family).names for family in families]
        assert names == [("theta",), ("a", "sigma"), ("c", "d", "sigma"), ("theta",)]
        shape = written(lambda self, x, a: np.exp((a - 1) * np.log(x) - x - special.gammaln(a)))
        assert (baseline_of(families[0])["theta"].units, baseline_of(shape)["a"].units) == (
            (1,),
            (),
        )


class TestCounts:
    @pytest.mark.parametrize(
        ("name", "values", "counts"),
        [
            ("poisson", (1e-9,), [0, 1, 40]),
            ("poisson", (3.0,), [0, 3, 30, 300]),
            ("poisson", (900.0,), [0, 20, 700, 900, 1200]),
            ("planck", (1e-9,), [0, 50]),
            ("planck", (9.0,), [0, 1, 100]),
            ("geom", (0.3,), [1, 2, 200]),
            ("nbinom", (0.01, 0.9), [0, 1, 30, 320]),
            ("nbinom", (2.5, 1e-7), [0, 1, 100]),
            ("nbinom", (1e9, 1 - 3e-9), [0, 3, 30, 250]),
            ("nbinom", (1500.0, 0.6), [0, 10, 300, 1000]),
        ],
    )
    def test_both_tails(self, name, values, counts):
        blueprint = blueprint_of(getattr(stats, name))
        law, k = blueprint.at(dict(zip(blueprint.names, values))), np.array(counts, float)
        with np.errstate(all="ignore"):
            found = np.array([law.log_pmf(k), law.level(k).log_cdf, law.level(k).log_sf]).T
        for count, row in zip(counts, found):
            assert max(map(error, row, standard.discrete(name, count, *values))) < 1e-11, count

    @pytest.mark.parametrize("mean", [0.2, 5, 1e6])
    def test_fits(self, mean):
        k = stats.nbinom(0.4, 0.4 / (0.4 + mean)).rvs(300, random_state=1)
        assert_allclose(lx.fit(stats.poisson, k).params["mu"], k.mean(), rtol=1e-6)
        assert_allclose(lx.fit(stats.geom, k + 1).params["p"], 1 / (1 + k.mean()), rtol=1e-6)
        assert_allclose(lx.fit(stats.planck, k).dist.mean(), k.mean(), rtol=1e-6)
        result = lx.fit(stats.nbinom, k)
        n, p = result.params.values()
        assert_allclose(result.dist.mean(), k.mean(), rtol=1e-5)
        assert abs(np.mean(special.psi(k + n)) - special.psi(n) + np.log(p)) < 1e-6

    @pytest.mark.parametrize("name", standard.MASSES)
    def test_draws_and_quantiles(self, name):
        blueprint = blueprint_of(getattr(stats, name))
        law = blueprint.at(blueprint.typical())
        theirs, p = getattr(stats, name)(*blueprint.typical().values()), np.array([1e-9, 0.1, 0.8])
        with np.errstate(all="ignore"):
            draws = law.sample(np.random.default_rng(1), (10**4,))
            assert_array_equal(law.quantile(p, UPPER), theirs.isf(p))
        assert abs(draws.mean() - theirs.mean()) < 0.04 * theirs.std()


class TestFrozen:
    @pytest.mark.parametrize("family", [stats.gamma, stats.nakagami])
    def test_is_scipys_with_our_methods(self, family):
        dist, theirs = frozen(family, 2.0, 3.0), family(2.0, scale=3.0)
        assert isinstance(dist, type(theirs))
        assert (dist.dist.name, dist.args, dist.kwds) == (family.name, theirs.args, theirs.kwds)
        assert all(hasattr(dist, name) for name in dir(FrozenContinuous) if name[0] != "_")
        assert_array_equal(dist.rvs(3, random_state=1), theirs.rvs(3, random_state=1))
        assert_allclose(dist.hazard([1, 5]), theirs.pdf([1, 5]) / theirs.sf([1, 5]), rtol=1e-11)
        assert_allclose(dist.restricted_mean(t=2), theirs.expect(lambda x: min(x, 2)), rtol=1e-7)
        assert_allclose(dist.mean_residual_life(0), theirs.mean(), rtol=1e-9)
        assert_allclose(dist.cf(0.1).real, theirs.expect(lambda x: np.cos(x / 10)), rtol=1e-7)

    def test_information_includes_the_scale(self):
        expected = [[special.polygamma(1, 2), 1 / 3], [1 / 3, 2 / 9]]
        assert_allclose(frozen(stats.gamma, 2.0, 3.0).fisher_information(), expected, rtol=1e-7)

    @pytest.mark.parametrize("family", [stats.gamma, stats.nbinom, Density(a=0)])
    def test_copies_and_pickles(self, family):
        class NothingPrivate(pickle.Unpickler):
            def find_class(self, module, name):
                assert not module.startswith("scipy_lindleyext")  # a public name is given as text
                return super().find_class(module, name)

        dist = frozen(family, 2.0, 0.3)
        dist.random_state = 1
        assert family.random_state is not dist.random_state
        twins = copy.deepcopy(dist), NothingPrivate(io.BytesIO(pickle.dumps(dist))).load()
        assert_allclose([twin.rvs(2) for twin in twins], [dist.rvs(2)] * 2)

    @pytest.mark.parametrize("family", [stats.weibull_min, stats.nakagami, Density(a=0)])
    def test_a_pickle_keeps_our_methods(self, family):
        dist = frozen(family, 2.0, 0.3)
        twin = pickle.loads(pickle.dumps(dist))
        assert (twin.hazard(1.5), twin.args, twin.kwds) == (dist.hazard(1.5), dist.args, dist.kwds)

    def test_hazards_are_added_only_to_lifetimes(self):
        with pytest.raises(ValueError, match="loc 0, not 3"):
            lx.compose.with_hazards(stats.gamma(2, loc=3))
        with pytest.raises(ValueError, match="support of norm"):
            lx.compose.with_hazards(stats.norm())
