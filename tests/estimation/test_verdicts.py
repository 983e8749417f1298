"""What a fit says of boundaries, limits and failures must be true."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.estimation.search.limits import limit_family
from scipy_lindleyext.interop.families import blueprint_of
from tests import real
from tests.families import ALL, each

W, FIBRES = stats.weibull_min, lx.datasets.carbon_fibres().data
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def test_a_closed_edge_leaves_the_others_their_errors():
    result = lx.fit(lx.bivariate_marshall_olkin_weibull, **real.twins())
    assert result.boundary == {"lam3": 0}
    found = result.params["c"], result.se["c"], result.loglik
    assert_allclose(found, [6.5257, 2.002, -41.03240], atol=5e-4)


def test_independent_pairs_never_lose_their_shape():
    rng = np.random.default_rng(1)
    for x in W.rvs(5, scale=70, size=(15, 40, 2), random_state=rng):
        limits = rng.uniform(50, 90, (40, 1))
        result = lx.fit(
            lx.bivariate_marshall_olkin_weibull, np.minimum(x, limits), event=x < limits
        )
        assert set(result.boundary) <= {"lam3"} and result.se["c"] > 0


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_a_split_that_these_data_cannot_tell(unit):
    cars = real.table("datasets", "mtcars")[["mpg", "hp"]]
    result = lx.fit(lx.bivariate_gen_exponential, cars * unit)
    assert result.unidentified == tuple(result.boundary) == ("alpha1", "alpha3")
    assert_allclose(result.loglik + 64 * np.log(unit), -314.15772, atol=1e-5)
    assert result.se["alpha2"] > 0


def test_the_mirror_image_of_that_split():
    result = lx.fit(lx.bivariate_marshall_olkin, real.table("datasets", "mtcars")[["mpg", "hp"]])
    assert result.unidentified == tuple(result.boundary) == ("lam2", "lam3")
    assert_allclose(result.se["lam1"], result.params["lam1"] / np.sqrt(32), rtol=1e-5)


def test_more_parameters_than_cells():
    result = lx.fit(W, [0, 2], upper=[2, np.inf], weights=[7, 5])
    assert result.unidentified == ("c", "scale")
    assert_allclose(result.dist.cdf(2), 7 / 12)


def test_a_limit_beyond_the_range_of_doubles_is_fitted():
    x = np.r_[np.arange(1, 41) / 10, [30] * 60]
    result = lx.fit(lx.exponentiated_power_lindley, x, event=x < 30)
    assert result.boundary == {"theta": np.inf, "alpha": 0, "beta": np.inf}
    assert "Frechet; its log-likelihood is -156.12793" in result.notes[0]
    limit = pickle.loads(pickle.dumps(result)).limit
    assert limit.family is stats.invweibull
    assert_allclose(limit.loglik, -156.12793, atol=1e-5)
    assert 0 < limit.loglik - result.loglik < 0.05


def test_a_limit_keeps_the_effects():
    rows, data = real.colon()
    result = lx.fit(lx.power_lindley_survival, **data, covariates={"hazard": "arm"}, frame=rows)
    assert result.limit.family is stats.expon
    for name in ("params", "se"):
        found = [getattr(fit, name)["hazard:arm"] for fit in (result, result.limit)]
        assert_allclose(*found, rtol=1e-4)
    assert result.limit.limit is None


@pytest.mark.parametrize(
    ("family", "index", "values", "near"),
    [
        (lx.power_lindley_survival, 0, (2,), (1e9, 0.5e-9)),
        (lx.power_lindley_survival, 1, (2,), (1e-9, 2e18)),
        (lx.topp_leone_lindley, 0, (1.5, 0.5), (2e18, 1e-9, 1.5)),
        (lx.topp_leone_lindley, 1, (1.5, 2), (2e-9, 1e9, 1.5)),
        (lx.marshall_olkin_lindley, 0, (2,), (1e-9, 2e-18)),
        (lx.gen_exponential_geometric, 1, (1.5, 2), (2.0**-31, 1.5, 1 - 2.0**-30)),
        (lx.gen_exponential_poisson, 1, (2, 1.5), (2e-9, 1.5, 1e9)),
        (lx.gen_exponential_binomial, 1, (6, 1.5), (2, 1.5, 1e12, 3)),
        (lx.gen_linear_failure_rate, 1, (0.5, 3), (3, 0, 4)),
        (lx.quasi_lindley, 0, (0.5,), (2, 0)),
    ],
)
def test_a_declared_limit_is_the_limit(family, index, values, near):
    limit, x = limit_family(blueprint_of(family).limits[index]), [0.3, 1, 2.5]
    law = limit(scale=values[0]) if limit is stats.expon else limit(*values)
    assert_allclose(law.cdf(x), family.cdf(x, *near), rtol=1e-7)


@each(ALL)
def test_limit_families_pickle(family):
    for limit in filter(None, map(limit_family, blueprint_of(family, 2).limits)):
        assert pickle.loads(pickle.dumps(limit)).name == limit.name


def test_separation_on_a_bounded_parameter():
    rows = real.table("survival", "ovarian")
    covariates = {"covariates": {"alpha": "age + rx"}, "frame": rows}
    result = lx.fit(lx.transmuted_lindley, rows.futime, event=rows.fustat, **covariates)
    assert result.loglik >= -92.036 and "separation" in result.notes[0]
    assert "alpha:age" in result.boundary and result.se["theta"] > 0


@pytest.mark.parametrize("c", [0.5, 60])
def test_only_the_separated_level_runs_away(c):
    rng = np.random.default_rng(1)
    group, x = np.arange(400) % 20, W.rvs(c, size=400, random_state=rng)
    frame = {"g": group, "age": rng.normal(50, 10, 400)}
    result = lx.fit(W, x, event=group != 7, covariates={"time": "C(g) + age"}, frame=frame)
    # The average subject's scale moves with the mean of the runaway column.
    assert result.boundary == {"time:C(g)[T.7]": np.inf, "scale": np.inf}
    kept = group != 7
    frame = {name: column[kept] for name, column in frame.items()}
    rest = lx.fit(W, x[kept], covariates={"time": "C(g) + age"}, frame=frame)
    for name in ("c", "time:age", "time:C(g)[T.3]"):
        assert_allclose(result.se[name], rest.se[name], rtol=1e-3)


def test_a_slow_ridge_gives_a_fit():
    family = lx.compose.compound_minimum(lx.bivariate_gen_exponential, lx.series.geometric, "theta")
    result = lx.fit(family, **real.eyes())
    assert result.boundary["theta"] == 1 and result.loglik >= -823.16


def test_an_optimum_beyond_the_doubles_is_no_failure():
    result = lx.fit(lx.gen_exponential, FIBRES + 1e5)
    assert "improving steadily" in result.notes[0] and "subtract a location" in result.notes[0]


class TestThreshold:
    def test_an_unbounded_likelihood_names_its_cause(self):
        x = [500, 600, 700, 800]
        with pytest.raises(stats.FitError, match=r"loc nears the first failure, 500.*floc="):
            lx.gen_exponential.fit(x, loc=400)
        assert lx.gen_exponential.fit(x, floc=400)[2] == 400
        family = lx.compose.shifted(lx.gen_exponential, "start")
        x = 5 + lx.gen_exponential.rvs(0.4, 1, size=40, random_state=1)
        with pytest.raises(stats.FitError, match=r"start nears.*fixed={'start'"):
            lx.fit(family, x)
        assert lx.fit(family, x, fixed={"start": 4.9}).status == "converged"

    def test_three_parameter_weibull_with_suspensions(self):
        x = W.rvs(2.5, 3, 2, size=150, random_state=1)
        limits = np.random.default_rng(1).uniform(2, 7, 150)
        x, event = np.minimum(x, limits), x < limits
        # scipy cannot take a suspension before the threshold, which says nothing.
        data = stats.CensoredData(x[event], right=x[~event & (x > 3.2)])
        x, event = (
            np.r_[x[event], x[~event & (x > 3.2)], 2.5],
            np.arange(len(data) + 1) < event.sum(),
        )
        c, loc, scale = W.fit(data, 2.5, loc=2.9, scale=2)
        result = lx.fit(lx.compose.shifted(W, "gamma"), x, event=event)
        assert_allclose(list(result.params.values()), [c, scale, loc], rtol=1e-3)
        assert_allclose(-result.profile("gamma", loc), result.objective, atol=1e-6)

    def test_a_free_location_with_censoring_may_be_negative(self):
        x = lx.gen_exponential.rvs(3, 1, loc=2, size=200, random_state=1)
        x, event = np.minimum(x, 4.5), x < 4.5
        shifted = lx.fit(lx.compose.shifted(lx.gen_exponential, "start"), x, event=event)
        alpha, lam, loc, _ = lx.gen_exponential.fit(x - 10, event=event, loc=-9)
        assert_allclose([alpha, lam, loc + 10], list(shifted.params.values()), rtol=1e-5)

    def test_a_bounded_likelihood_ends_at_the_first_failure(self):
        result = lx.fit(lx.compose.shifted(stats.expon, "start"), FIBRES)
        assert result.boundary == {"start": FIBRES.min()}
        assert_allclose(result.params["sigma"], FIBRES.mean() - FIBRES.min(), rtol=1e-6)
        assert "improve by" not in result.notes[0]


@pytest.mark.parametrize("seed", [4, 8])
def test_a_concentrated_power_at_the_end_of_its_range(seed):
    x = stats.invweibull(3).rvs(60, random_state=np.random.default_rng(seed))
    result = lx.fit(lx.exponentiated_power_lindley, x)
    assert 0 < result.limit.loglik - result.loglik < 0.05
    assert_allclose(result.dist.logpdf(x).sum(), result.loglik)


def test_a_profile_follows_its_ridge():
    x = lx.datasets.uefa().data[:, 0]
    result = lx.fit(lx.exponentiated_power_lindley, x)
    on_the_ridge = lx.exponentiated_power_lindley(1e-67, 35, 0.02).logpdf(x).sum()
    assert result.profile("theta", 1e-67) > max(on_the_ridge, -164)


def test_a_link_that_runs_out_of_doubles_in_some_rows_is_no_optimum():
    rows, family = real.table("MASS", "motors"), lx.compose.cure(W, "p", mixture=False)
    with pytest.warns(lx.BoundaryWarning, match="p at the end of the floating-point range in some"):
        result = lx.fit(family, rows.time, event=rows.cens, covariates={"p": "temp"}, frame=rows)
    assert result.status != "converged"
    assert np.isnan(list(result.se.values())).all()


@pytest.mark.parametrize(("effect", "limit"), [("odds", stats.fisk), ("hazard", W)])
def test_a_separated_effect_is_followed_past_a_nearer_maximum(effect, limit):
    """The lognormal's lower tail, which is all that the other rows then see, is nearly a power."""
    rows, data = real.lung()
    spared = (rows.status == 1) & (rows.age < 55)
    with pytest.warns(lx.BoundaryWarning):
        result = lx.fit(stats.lognorm, **data, covariates={effect: spared.to_numpy(float)})
    assert result.boundary[f"{effect}:x1"] == -np.inf
    assert result.loglik == pytest.approx(lx.fit(limit, **data, weights=~spared).loglik, abs=0.1)


def test_separation_that_leaves_a_finite_coefficient_is_pointed_out():
    rows = real.table("MASS", "motors")
    data = {"data": rows.time, "event": rows.cens, "frame": rows}
    apart, along = (
        lx.fit(lx.lindley, **data, covariates={"hazard": term})
        for term in ("I(temp == 150)", "temp")
    )
    assert "single out rows with no event" in " ".join(apart.notes)
    assert not along.notes
    far = lx.fit(lx.inverse_power_lindley, **data, covariates={"odds": "C(temp)"})
    assert far.loglik > -144.524


def test_redundant_parameters_add_no_degree_of_freedom():
    rows, data = real.lung()
    plain, once = lx.fit(W, **data), lx.fit(W, **data, covariates={"time": "sex"}, frame=rows)
    with pytest.warns(lx.BoundaryWarning, match="unidentified"):
        twice = lx.fit(W, **data, covariates={"time": "sex", "hazard": "sex"}, frame=rows)
    test = lx.likelihood_ratio_test(plain, twice)
    assert test.df == 1
    assert test.pvalue == pytest.approx(lx.likelihood_ratio_test(plain, once).pvalue, rel=1e-4)
    with pytest.raises(ValueError, match="Redundant ones do not count"):
        lx.likelihood_ratio_test(once, twice)


def test_a_descent_goes_on_where_the_likelihood_is_not_concave():
    rows = real.table("MASS", "motors")
    data = {"data": rows.time, "event": rows.cens, "covariates": {"odds": (rows.temp == 150) * 1.0}}
    name = lx.fit(lx.lindley, **data).free[1]
    result = lx.fit(lx.lindley, **data, fixed={name: -400})
    assert result.status == "converged"
    assert result.loglik >= lx.fit(lx.lindley, **data, fixed={name: -400, "theta": 1e-25}).loglik
