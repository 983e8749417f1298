"""What every univariate family owes to a user of scipy.stats."""

import copy
import inspect
import pickle
import pydoc

import numpy as np
import pytest
import scipy
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scipy_lindleyext as lx
from tests import families
from tests.families import each, example, known, typical

CONTINUOUS = families.CONTINUOUS + families.COMPOSED_CONTINUOUS
DISCRETE = families.DISCRETE + families.COMPOSED_DISCRETE
EVERY = [*CONTINUOUS, *DISCRETE, families.SHIFTED]
# These may have no entropy or cf, and infinite draws.
WITH_CURED = EVERY + families.CURED + families.OTHERS
SHARED = ["cdf", "logcdf", "sf", "logsf"]
HAZARDS = ["hazard", "cumulative_hazard", "reversed_hazard"]


@pytest.fixture
def make_distribution(monkeypatch):
    """scipy's, spared from parsing its own source at each call, for comments to put in the help."""
    monkeypatch.setattr(inspect, "getcomments", lambda _: None)
    return stats.make_distribution


def functions(family):
    if hasattr(family, "pmf"):
        return [*SHARED, "pmf", "logpmf"]
    integrals = ["mean_residual_life", "restricted_mean", "mgf", "cf"]
    return [*SHARED, "pdf", "logpdf", *HAZARDS, *integrals]


@each(WITH_CURED)
def test_is_consistent_with_quadrature(family):
    lx.testing.check_family(family, examples=2, rtol=1e-9)


@each(EVERY + families.OTHERS)
def test_broadcasts(family):
    first, *rest = typical(family).values()
    column = np.array([[first], [first / 2]])
    for name in [*functions(family), "ppf", "isf"]:
        x = np.array([0.2, 0.5, 0.9]) if name in ("ppf", "isf") else np.array([1.0, 2.0, 3.0])
        method = getattr(family, name)
        one_by_one = [[method(v, shape, *rest) for v in x] for shape in column[:, 0]]
        assert_allclose(method(x, column, *rest), one_by_one, rtol=1e-11)
        assert method([], first, *rest).shape == (0,)
        assert method(1, [], *rest).shape == (0,)
        assert method(1, first, *rest, loc=[0, 0]).shape == (2,)
    for name in ("mean", "var", "entropy", "median"):
        method = getattr(family, name)
        expected = [[method(shape, *rest)] * 2 for shape in column[:, 0]]
        assert_allclose(method(column, *rest, loc=[0, 0]), expected, rtol=1e-11)
    assert family.rvs(column, *rest, size=(4, 2, 3)).shape == (4, 2, 3)
    assert family.rvs(column, *rest).shape == (2, 1)
    assert np.ndim(family.rvs(first, *rest)) == 0
    assert family.rvs(first, *rest, size=0).shape == (0,)


@each(WITH_CURED)
def test_large_arrays_agree_with_small_ones(family):
    dist, q = example(family), np.linspace(0, 1, 40001)
    assert_allclose(dist.ppf(q)[::4000], dist.ppf(q[::4000]), rtol=1e-12)
    assert_allclose(dist.logsf(9 * q)[::4000], dist.logsf(9 * q[::4000]), rtol=1e-12)


@each(EVERY)
def test_computes_in_double_precision_whatever_the_input(family):
    dist = example(family)
    for name in functions(family):
        method = getattr(dist, name)
        assert isinstance(method(2), np.complex128 if name == "cf" else np.float64)
        for dtype in (np.int8, np.uint8, np.float32):
            assert_array_equal(method(np.array([1, 3], dtype)), method([1.0, 3.0]))
    ones = dict.fromkeys(typical(family), 1)
    assert_array_equal(family.stats(**ones), family.stats(**dict.fromkeys(ones, 1.0)))


@each(EVERY)
def test_invalid_parameters_give_nan(family):
    for name, value in typical(family).items():
        dist = family(**typical(family) | {name: [value, -2, np.nan, np.inf]})
        results = [getattr(dist, method)(1) for method in functions(family)]
        for found in (*results, dist.ppf(0.3), dist.mean(), dist.entropy(), dist.moment(2)):
            assert np.isnan(found).tolist() == [False, True, True, True]
        with pytest.raises(ValueError, match="Domain error"):
            dist.rvs()
    dist = example(family)
    assert all(np.isnan(getattr(dist, name)(np.nan)) for name in functions(family))
    assert np.isnan(dist.ppf([-0.1, 1.1, np.nan])).all()


@each(CONTINUOUS)
def test_ends_of_the_support(family):
    dist, x = example(family), [-np.inf, -1, 0, np.inf]
    assert_array_equal(dist.cdf(x), [0, 0, 0, 1])
    assert_array_equal(dist.logsf(x), [0, 0, 0, -np.inf])
    assert_array_equal(dist.pdf([-np.inf, -1, np.inf]), 0)
    assert_array_equal(dist.ppf([0, 1]), [0, np.inf])
    assert_array_equal(dist.isf([0, 1]), [np.inf, 0])
    assert dist.support() == (0, np.inf)
    assert all(isinstance(end, float) for end in (*dist.support(), dist.a, family.a))
    assert_allclose(dist.restricted_mean(x), [-np.inf, -1, 0, dist.mean()], rtol=1e-12)
    extreme = np.array([0, 5e-324, 1e-310, 1e-200, 1e154, 1e200, 1.7e308, np.inf])
    for name in (*SHARED, "pdf", "logpdf", *HAZARDS):
        assert not np.isnan(getattr(dist, name)(extreme)).any(), name


@pytest.mark.parametrize(
    ("dist", "pdf_at_0", "hazard_at_infinity"),
    [
        (lx.lindley(3), 9 / 4, 3),
        (lx.power_lindley_survival(3, 2), 9 / 2, 6),
        (lx.exponentiated_lindley(3, 0.999), np.inf, 3),
        (lx.exponentiated_lindley(3, 1), 9 / 4, 3),
        (lx.exponentiated_lindley(3, 1.001), 0, 3),
        (lx.topp_leone_lindley(2, 0.5, 3), 9, 6),
        (lx.gen_linear_failure_rate(0.5, 0, 8), 2, np.inf),
        (lx.power_lindley(3, 0.5), np.inf, 0),
        (lx.inverse_lindley(3), 0, 0),
        (lx.weighted_lindley(3, 1), 9 / 4, 3),
        (lx.transmuted_lindley(3, 1), 9 / 2, 6),
    ],
    ids=repr,
)
def test_limits_of_the_density_and_the_hazard(dist, pdf_at_0, hazard_at_infinity):
    assert_allclose([dist.pdf(0), dist.hazard(0)], pdf_at_0, rtol=1e-12)
    assert_allclose(dist.hazard(np.inf), hazard_at_infinity, rtol=1e-12)
    assert dist.reversed_hazard(0) == np.inf


@each(DISCRETE)
def test_discrete_support_and_location(family):
    dist, moved = example(family), family(**typical(family), loc=-3)
    low, k = dist.support()[0], np.arange(8)
    assert_array_equal(dist.pmf([low - 1, low + 0.5, np.inf]), 0)
    assert_array_equal(dist.cdf([-np.inf, low - 0.1, 2.7, np.inf]), [0, 0, dist.cdf(2), 1])
    assert_array_equal(dist.ppf([0, 1]), [low - 1, np.inf])
    assert_array_equal(dist.ppf(dist.cdf(low + k)), low + k)
    assert_array_equal(dist.isf(dist.sf(low + k)), low + k)
    assert_array_equal(moved.pmf(k - 3), dist.pmf(k))
    assert_allclose(moved.moment(2), dist.expect(lambda k: (k - 3) ** 2), rtol=1e-12)
    assert dist.rvs(size=3).dtype == np.int64


@each([*CONTINUOUS, families.SHIFTED])
def test_location_and_scale(family):
    dist, moved = example(family), family(**typical(family), loc=-2, scale=3)
    x = np.array([0.5, 2.0])
    for name, factor in (("sf", 1), ("pdf", 3), ("hazard", 3), ("mean_residual_life", 1 / 3)):
        assert_allclose(
            factor * getattr(moved, name)(3 * x - 2), getattr(dist, name)(x), rtol=1e-11
        )
    assert_allclose(moved.restricted_mean(3 * x - 2), 3 * dist.restricted_mean(x) - 2)
    assert_allclose(moved.ppf(0.3), 3 * dist.ppf(0.3) - 2)
    assert_allclose(moved.stats(), (3 * dist.mean() - 2, 9 * dist.var()))
    assert_allclose(moved.entropy(), dist.entropy() + np.log(3))
    assert_allclose(moved.mgf(-0.1), np.exp(0.2) * dist.mgf(-0.3))
    assert_allclose(moved.cf(0.1), np.exp(-0.2j) * dist.cf(0.3))
    assert_allclose(moved.rvs(4, 1), 3 * dist.rvs(4, 1) - 2)
    assert np.isnan(family.pdf(1, **typical(family), scale=[0, -1])).all()


@each(WITH_CURED)
def test_freezing_pickling_and_seeding(family):
    values = typical(family)
    dist = family(*values.values(), loc=1)
    assert isinstance(family, stats.rv_continuous | stats.rv_discrete)
    assert dist.cdf(2) == family.cdf(2, **values, loc=1)
    if hasattr(family, "pdf"):
        assert (dist.hazard(x=2), dist.mgf(t=-1)) == (dist.hazard(2), dist.mgf(-1))
    assert pickle.loads(pickle.dumps(family)).cdf(2, **values) == family.cdf(2, **values)
    for seed in (lambda: 5, lambda: np.random.default_rng(5), lambda: np.random.RandomState(5)):
        dist.random_state = seed()
        copies = pickle.loads(pickle.dumps(dist)), copy.deepcopy(dist)
        draws = dist.rvs(size=20)
        assert_array_equal(draws, dist.rvs(size=20, random_state=seed()))
        for other in copies:
            assert_array_equal(draws, other.rvs(size=20))
    assert family.random_state is stats.norm.random_state


@each(CONTINUOUS)
def test_works_in_scipy_functions(family, make_distribution):
    values, dist = typical(family), example(family)
    x = dist.rvs(size=200, random_state=3)
    assert stats.kstest(x, dist.cdf).pvalue > 1e-3
    assert_allclose(stats.probplot(x, tuple(values.values()), family, fit=False)[1], np.sort(x))
    given = values | {"loc": 0, "scale": 1}
    assert (
        stats.goodness_of_fit(family, x, known_params=given, n_mc_samples=19, rng=1).pvalue >= 0.05
    )

    modern = make_distribution(family)(**values)
    assert_allclose([modern.icdf(0.3), modern.logccdf(2.0)], [dist.ppf(0.3), dist.logsf(2)])
    assert_allclose(modern.moment(1), dist.mean())
    assert modern.sample(3, rng=1).shape == (3,)
    assert_allclose(stats.order_statistic(modern, r=3, n=3).cdf(1.5), dist.cdf(1.5) ** 3)
    assert_allclose(stats.truncate(modern, lb=1).ccdf(2.0), dist.sf(2) / dist.sf(1))


@each(DISCRETE)
def test_discrete_families_work_in_make_distribution(family, make_distribution):
    if np.lib.NumpyVersion(scipy.__version__) < "1.16.0":
        pytest.skip("make_distribution takes discrete families from SciPy 1.16")
    modern = make_distribution(family)(**typical(family))
    assert_allclose(
        [modern.pmf(2), modern.mean()], [example(family).pmf(2), example(family).mean()]
    )


@each([lx.lindley, lx.gen_exponential, lx.poisson_lindley])
def test_scipy_fit_finds_our_estimates(family):
    x = example(family).rvs(size=200, random_state=1)
    bounds = dict.fromkeys(typical(family), (0.1, 10))
    guess = dict.fromkeys(bounds, 1.0)
    found = stats.fit(family, x, bounds, guess=guess, optimizer=_nelder_mead).params
    assert_allclose(found, family.fit(x), rtol=1e-3)


def _nelder_mead(function, bounds, x0, integrality=None):
    return scipy.optimize.minimize(function, x0, bounds=bounds, method="Nelder-Mead")


def test_scipy_goodness_of_fit_refits():
    x = lx.datasets.carbon_fibres().data
    test = stats.goodness_of_fit(lx.exponentiated_lindley, x, n_mc_samples=39, rng=1)
    assert_allclose(test.fit_result.params, lx.exponentiated_lindley.fit(x))
    assert test.pvalue > 0.1


def test_scipy_goodness_of_fit_takes_all_shapes_as_known():
    x = lx.lindley.rvs(0.2, size=50, random_state=1)
    options = {"known_params": {"theta": 0.2}, "statistic": "ks", "n_mc_samples": 199, "rng": 1}
    test, exact = (
        stats.goodness_of_fit(lx.lindley, x, **options),
        stats.kstest(x, lx.lindley(0.2).cdf),
    )
    assert test.fit_result.params == (0.2, 0, 1)
    assert test.statistic == pytest.approx(exact.statistic)
    assert test.pvalue == pytest.approx(exact.pvalue, abs=0.1)


@each([lx.lindley, lx.poisson_lindley])
def test_fit_takes_a_table_as_one_sample(family):
    x = example(family).rvs(size=(10, 10), random_state=1)
    weights = np.arange(1, 101).reshape(10, 10)
    assert family.fit(x) == family.fit(x.tolist()) == family.fit(x.ravel())
    assert family.fit(x, weights=weights) == family.fit(x.ravel(), weights=weights.ravel())


@each(families.DISCRETE)
def test_discrete_docstrings_promise_no_scale(family):
    assert "scale" not in family.__doc__


def test_help_shows_readable_signatures():
    frozen, family = (pydoc.plain(pydoc.render_doc(type(x))) for x in (lx.lindley(1), lx.lindley))
    assert "restricted_mean(self, t: 'ArrayLike')" in frozen
    assert "hazard(self, x: 'ArrayLike', *args: 'ArrayLike'" in family


def test_order_statistics_have_moments(make_distribution):
    least = stats.order_statistic(make_distribution(lx.lindley)(theta=0.7), r=1, n=4)
    expected = lx.power_lindley_survival.stats(0.7, 4)
    assert_allclose([least.mean(), least.variance()], expected, rtol=1e-9)


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@each(EVERY + families.OTHERS)
def test_fit_beats_the_truth(family):
    dist = example(family)
    x = dist.rvs(size=150, random_state=2)
    estimates = family.fit(x, **{f"f{name}": value for name, value in known(family).items()})
    assert estimates[len(typical(family)) :] == ((0, 1) if hasattr(family, "pdf") else (0,))
    result = lx.fit(family, x, fixed=known(family))
    assert_allclose(-family.nnlf(estimates, x), result.loglik, atol=1e-7)
    assert result.loglik >= -family.nnlf((*dist.args, *estimates[len(dist.args) :]), x)
