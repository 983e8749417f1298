"""What every joint family owes to its user."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import blueprint_of
from tests import families
from tests.families import each, example, known, typical

EVERY = families.JOINT + families.COMPOSED_PAIRS
PAIRS = families.PAIRS + families.COMPOSED_PAIRS
CONTINUOUS = families.CONTINUOUS_PAIRS + families.COMPOSED_PAIRS


def functions(family):
    density = "pdf" if hasattr(family, "pdf") else "pmf"
    return [prefix + name for name in (density, "cdf", "sf") for prefix in ("", "log")]


@each(EVERY)
def test_is_consistent_with_quadrature(family):
    lx.testing.check_family(family, [typical(family)], rtol=1e-9)


@each(EVERY)
def test_shapes(family):
    dist, arguments = example(family), family._arguments(list(typical(family).values()))
    for size, shape in ((None, ()), (1, (1,)), (0, (0,)), ((3, 2), (3, 2))):
        x = dist.rvs(size, random_state=1)
        assert x.shape == (*shape, dist.dim)
        assert_array_equal(x, family.rvs(*arguments, size=size, random_state=1))
        assert_array_equal(x, family.rvs(*arguments, size, 1))
        for name in functions(family):
            assert getattr(dist, name)(x).shape == shape
            assert_array_equal(getattr(dist, name)(x), getattr(family, name)(x, *arguments))
    for wrong in (1.0, np.ones(dist.dim + 1), np.ones((dist.dim, 5))):
        with pytest.raises(ValueError, match=r"last axis, but its shape is \("):
            dist.cdf(wrong)


@each(PAIRS)
def test_invalid_parameters_are_quoted(family):
    for name in typical(family):
        below = blueprint_of(family)[name].domain.lower - 2.5
        for value in (below, np.nan, np.inf, [1, 2], "1"):
            with pytest.raises(ValueError, match=f"{name} must be a number") as error:
                family(**typical(family) | {name: value})
            assert repr(value) in str(error.value)


@each(PAIRS)
def test_edges_of_the_support(family):
    dist, inf = example(family), np.inf
    first, second = dist.marginal(0), dist.marginal(1)
    x = [[2, inf], [inf, 2], [inf, inf], [0, 2], [-1, inf], [2, -inf], [0, 0]]
    assert_allclose(dist.cdf(x), [first.cdf(2), second.cdf(2), 1, 0, 0, 0, 0], rtol=1e-13)
    assert_allclose(dist.sf(x), [0, 0, 0, second.sf(2), 0, first.sf(2), 1], rtol=1e-13)
    density = getattr(dist, functions(family)[0])
    assert_array_equal(density([[-1, 2], [2, inf], [inf, inf]]), 0)
    sizes = [0, 1e-300, 1e-20, 1, 1e20, 1e150]
    grid = np.stack(np.meshgrid(sizes, sizes), axis=-1)
    for name in functions(family):
        assert not np.isnan(getattr(dist, name)(grid)).any(), name
        assert np.isnan(getattr(dist, name)([np.nan, 1]))


def test_density_on_an_axis_is_its_limit():
    assert_allclose(lx.bivariate_marshall_olkin.pdf([[0, 0], [0, 1]], 1, 2, 3), [3, 5 * np.exp(-5)])
    assert_array_equal(
        lx.bivariate_gen_exponential.pdf([[0, 1], [1, 0]], 0.2, 2, 0.3, 1), [np.inf, 0]
    )


@each(EVERY)
def test_pickling_and_seeding(family):
    dist = family(*family._arguments(list(typical(family).values())), seed=4)
    copies = pickle.loads(pickle.dumps(dist)), copy.deepcopy(dist)
    draws = dist.rvs(9)
    for other in copies:
        assert_array_equal(other.rvs(9), draws)
    assert_array_equal(dist.rvs(9, random_state=4), draws)
    given = 2 if dist.dim == 2 else [2, 3]
    for part in (dist.marginal(1), dist.minimum(), dist.maximum(), dist.conditional(0, given)):
        assert isinstance(part.dist, stats.rv_continuous | stats.rv_discrete)
        assert pickle.loads(pickle.dumps(part)).cdf(2.5) == part.cdf(2.5)
    swapped = pickle.loads(pickle.dumps(dist.marginal([1, 0])))
    assert_allclose(swapped.cdf([3, 1]), dist.cdf([1, 3, np.inf][: dist.dim]), rtol=1e-12)


@each(EVERY)
def test_extremes(family):
    dist, t = example(family), np.array([1.0, 3.0])
    diagonal = np.tile(t[:, None], dist.dim)
    assert_allclose(dist.minimum().sf(t), dist.sf(diagonal), rtol=1e-12)
    assert_allclose(dist.maximum().cdf(t), dist.cdf(diagonal), rtol=1e-12)
    for part in (dist.minimum(), dist.maximum()):
        lx.testing.check_family(part.dist, [{}], rtol=1e-8)
    if dist.dim == 2:
        assert_allclose(dist.minimum().mean() + dist.maximum().mean(), dist.mean().sum(), rtol=1e-9)


@each(PAIRS)
@pytest.mark.parametrize("i", [0, 1])
def test_conditional_laws(family, i):
    law = example(family).conditional(i, 1)
    draws, q = law.rvs(size=20000, random_state=1), np.linspace(0.01, 0.99, 50)
    x = law.ppf(q)
    assert np.all((law.cdf(x) >= q - 1e-12) & (law.cdf(x * (1 - 1e-9)) <= q))
    assert np.abs((draws <= x[:, None]).mean(axis=1) - law.cdf(x)).max() < 0.015
    assert_allclose((draws == 1).mean(), law.cdf(1) - law.cdf(1 - 1e-12), atol=0.015)
    mean = law.mean()
    assert_allclose(mean, law.expect(), rtol=1e-7)
    assert_allclose(example(family).conditional(i, [1, 2]).mean()[0], mean, rtol=1e-10)
    with pytest.raises(ValueError, match="not at -1"):
        example(family).conditional(i, -1)


@each(PAIRS)
@pytest.mark.parametrize("i", [0, 1])
def test_laws_given_a_bound(family, i):
    dist, t = example(family), np.array([1.0, 2.0, 4.0])
    sites, other = np.c_[t, np.full(3, 2.5)][:, :: 1 - 2 * i], dist.marginal(1 - i)
    below, above = dist.given_at_most({1 - i: 2.5}), dist.given_beyond({1 - i: 2.5})
    assert_allclose(below.cdf(t), dist.cdf(sites) / other.cdf(2.5), rtol=1e-12)
    assert_allclose(above.sf(t), dist.sf(sites) / other.sf(2.5), rtol=1e-12)
    mixed = below.mean() * other.cdf(2.5) + above.mean() * other.sf(2.5)
    assert_allclose(mixed, dist.marginal(i).mean(), rtol=1e-9)
    for law in (below, above):
        assert pickle.loads(pickle.dumps(law)).cdf(2) == law.cdf(2)
    for certain in (dist.given_at_most({1 - i: np.inf}), dist.given_beyond({1 - i: -1})):
        assert certain.cdf(2) == dist.marginal(i).cdf(2)


@pytest.mark.parametrize(
    ("method", "bounds", "message"),
    [
        ("given_at_most", {0: 0.5}, "never at most 0.5"),
        ("given_beyond", {0: np.inf}, "never beyond inf"),
        ("given_beyond", {0: np.nan}, "one number, not nan"),
        ("given_beyond", {0: [1, 2]}, r"one number, not \[1, 2\]"),
        ("given_at_most", {0: 1, 1: 1}, "some but not all"),
        ("given_at_most", {2: 1}, "from 0 to 1, not 2"),
        ("given_at_most", 1.5, "must be a dict"),
    ],
)
def test_unusable_bounds_are_quoted(method, bounds, message):
    with pytest.raises((ValueError, TypeError), match=message):
        getattr(example(lx.bivariate_basu_dhar), method)(bounds)


def test_ties_among_several_components():
    dist = lx.multivariate_gen_linear_failure_rate([1, 2, 3, 0.5, 1.5], 0.5, 0.2)
    gaps = np.diff(np.sort(dist.rvs(100_000, random_state=1)))
    assert_allclose(dist.prob_tie(), (gaps == 0).any(axis=1).mean(), atol=0.005)


def test_the_number_of_components_is_limited():
    family = lx.multivariate_gen_linear_failure_rate
    assert family(np.ones(51), 1, 1).dim == 50
    with pytest.raises(ValueError, match=r"at most 50 components.* 51 "):
        family(np.ones(52), 1, 1)
    with pytest.raises(ValueError, match="at most 50 components, not 300"):
        family.fit(np.random.default_rng(1).random((3, 300)))


def test_arguments_are_bound_as_in_a_function():
    family = lx.bivariate_marshall_olkin
    assert repr(family(1, lam3=3, lam2=2)) == repr(family(1, 2, 3, 7))
    for args, kwds in (((1, 2), {}), ((1, 2), {"lam1": 3}), ((1, 2), {"seed": 3})):
        with pytest.raises(TypeError, match=r"lam[13]"):
            family(*args, **kwds)


@each(EVERY)
def test_moments_agree_with_each_other_and_with_draws(family):
    dist = example(family)
    x, mean, pad = dist.rvs(100_000, random_state=2), dist.mean(), [0] * (dist.dim - 2)
    assert_allclose(dist.moment([1, 1, *pad]), dist.cov()[0, 1] + mean[0] * mean[1], rtol=1e-9)
    assert_allclose(dist.moment([0, 2, *pad]), dist.var()[1] + mean[1] ** 2, rtol=1e-9)
    assert dist.moment([0] * dist.dim) == 1
    assert_allclose(dist.corr(), np.corrcoef(x.T), atol=0.02)
    orders = [2, *[1] * (dist.dim - 1)]
    products = np.prod(x**orders, axis=1)
    assert abs(products.mean() - dist.moment(orders)) < 5 * stats.sem(products)


@each(CONTINUOUS)
def test_copula_and_rank_correlations(family):
    dist = example(family)
    x = dist.rvs(40_000, random_state=3).T
    assert_allclose(dist.kendall_tau(), stats.kendalltau(*x).statistic, atol=0.015)
    assert_allclose(dist.spearman_rho(), stats.spearmanr(*x).statistic, atol=0.02)
    assert_allclose(dist.blomqvist_beta(), 4 * dist.copula([0.5, 0.5]) - 1, atol=1e-12)
    assert_allclose(
        dist.copula([[0.3, 1], [1, 0.6], [0, 0.5], [1, 1]]), [0.3, 0.6, 0, 1], rtol=1e-12
    )
    u = 1e-200
    corner = [dist.marginal(i).isf(u) for i in (0, 1)]
    assert_allclose(
        dist.tail_dependence(), [dist.copula([u, u]) / u, dist.sf(corner) / u], atol=1e-9
    )
    with pytest.raises(ValueError, match=r"not at 1\.5"):
        dist.copula([0.5, 1.5])


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@each(EVERY)
def test_fit_beats_the_truth(family):
    dist, log_density = example(family), functions(family)[1]
    x = dist.rvs(100, random_state=5)
    estimates = family.fit(x, **{f"f{name}": value for name, value in known(family).items()})
    assert getattr(family(*estimates), log_density)(x).sum() >= getattr(dist, log_density)(x).sum()
