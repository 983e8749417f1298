"""Fits in which late entry, covariates, constructions and thresholds meet."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import scipy_lindleyext as lx
from scipy_lindleyext import compose
from tests.real import table
from tests.relations.cases import Case
from tests.relations.checks import shifted
from tests.relations.trial import Trial

W, FIBRES = stats.weibull_min, lx.datasets.carbon_fibres().data
EPL = lx.exponentiated_power_lindley
W3, E2 = (compose.shifted(family, "g") for family in (W, stats.expon))
CARS, PSYCH = table("datasets", "mtcars"), table("KMsurv", "psych")
LATE = {"data": PSYCH.age + PSYCH.time, "event": PSYCH.death, "entry": PSYCH.age, "frame": PSYCH}
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


@pytest.mark.parametrize(
    ("family", "log_sf"),
    [
        (
            compose.compound_minimum(stats.fisk, lx.series.poisson, "theta"),
            lambda x, c, sigma, theta: mpmath.log(mpmath.expm1(theta / (1 + (x / sigma) ** c))),
        ),
        (stats.burr12, lambda x, c, d, scale: -d * mpmath.log1p((x / scale) ** c)),
        (
            compose.survival_power(stats.fisk, "a"),
            lambda x, c, sigma, a: -a * mpmath.log1p((x / sigma) ** c),
        ),
    ],
    ids=["compound", "burr12", "power"],
)
def test_late_entry_does_not_climb_rounding_error(family, log_sf):
    rows = table("KMsurv", "hodg").query("time > 60")
    result = lx.fit(family, rows.time, event=rows.delta, entry=60)
    with mpmath.workdps(120):
        values = [mpmath.mpf(value) for value in result.params.values()]
        exact = sum(
            log_sf(mpmath.mpf(t), *values)
            - log_sf(mpmath.mpf(60), *values)
            + (mpmath.log(-mpmath.diff(lambda x: log_sf(x, *values), t)) if seen else 0)
            for t, seen in zip(rows.time, rows.delta)
        )
    assert result.loglik == pytest.approx(float(exact), abs=1e-5)
    assert result.loglik > -99.0140 and result.status != "converged"  # the Pareto limit


def test_a_construction_ends_no_lower_than_its_baseline():
    request = {"data": CARS.mpg, "covariates": {"odds": "am", "lam": "am"}, "frame": CARS}
    result = lx.fit(compose.cure(lx.gen_exponential, "p"), **request)
    assert result.loglik == pytest.approx(-94.60668, abs=1e-4)
    assert result.limit.family is lx.gen_exponential


def test_slopes_do_not_only_start_at_0():
    assert lx.fit(lx.inverse_lindley, **LATE, covariates={"time": "age"}).loglik > -69.03


@pytest.mark.parametrize(
    ("construction", "fixed", "name"),
    [
        (compose.scaled, {"sigma": 1}, "rayleigh"),
        (compose.cdf_power, {"sigma": 1}, "rayleigh"),
        (compose.marshall_olkin, {}, "marshall_olkin(expon)"),
    ],
)
def test_a_construction_keeps_the_limit_laws(construction, fixed, name):
    family = construction(lx.linear_failure_rate, "sigma" if fixed else "a")
    result = lx.fit(family, FIBRES, fixed=fixed)
    assert result.limit.family.name == name
    assert result.limit.loglik == pytest.approx(result.loglik, abs=1e-6)


def test_a_preliminary_estimate_keeps_its_own_error():
    family = lx.bivariate_power_lindley_survival
    pairs = family(0.5, 0.75, 1.25, 2.75, 1).rvs(200, random_state=3)
    result = lx.fit(family, pairs, method="mm")
    assert result.se["theta2"] == pytest.approx(0.779, abs=1e-3)
    assert max(result.se.values()) < 100


def test_two_distinct_counts_can_determine_three_parameters():
    family = compose.zero_inflated(compose.by_mean(stats.nbinom, "p"), "w")
    result = lx.fit(family, [0] * 200 + [40])
    assert result.boundary == {"n": np.inf}
    assert result.params["mu"] == pytest.approx(40, rel=1e-4)


def test_a_spike_that_only_an_effect_reaches_is_a_collapse_too():
    rows = table("MASS", "mammals")
    request = {"data": rows.brain, "covariates": {"hazard": "log(body)"}, "frame": rows}
    result = lx.fit(compose.minimum(W, W), **request)
    assert result.loglik > lx.fit(W, **request).loglik - 1e-6
    assert "collapses" in result.notes[-1]


def test_lindley_has_a_closed_form():
    x, weights = np.array([0.8, 2.9, 7.1, 38.5]), np.array([3, 1, 4, 2])
    for given, mean in (({}, x.mean()), ({"weights": weights}, x @ weights / 10)):
        theta = (1 - mean + np.sqrt((mean - 1) ** 2 + 8 * mean)) / (2 * mean)
        assert lx.lindley.fit(x, **given) == pytest.approx((theta, 0, 1), rel=1e-14)
        assert lx.lindley.fit(x, floc=0, **given)[0] == pytest.approx(theta, rel=1e-14)
        assert lx.fit(lx.lindley, x, **given).params["theta"] == pytest.approx(theta, rel=1e-14)


class TestThresholds:
    def test_a_shallow_local_maximum_is_not_stepped_over(self):
        motors = table("survival", "imotor").query("temp == 170")
        times = [176, 358, 484, 496, 638, 694, 727, 780, 839, 924, 976, 1215, 1398, 1441, 1469]
        for result, expected in (
            (lx.fit(W3, motors.time, event=motors.status), (1605.37, 1.35884, -64.087784)),
            (lx.fit(W3, times), (18.973, 2.27037, -110.195412)),
        ):
            assert result.status == "converged"
            assert_allclose([result.params["g"], result.params["c"]], expected[:2], rtol=3e-5)
            assert result.loglik == pytest.approx(expected[2], abs=1e-6)

    @pytest.mark.parametrize(
        ("family", "request_"),
        [
            (E2, {"covariates": {"time": np.arange(63) % 2}, "fixed": {"time:x1": 0}}),
            (compose.scaled(E2, "unit"), {"fixed": {"unit": 2}}),
        ],
    )
    def test_a_wrapping_that_adds_nothing_changes_nothing(self, family, request_):
        result = lx.fit(family, FIBRES, **request_)
        best = -len(FIBRES) * (1 + np.log(FIBRES.mean() - FIBRES.min()))
        assert result.loglik == pytest.approx(best, abs=1e-5)
        assert list(result.boundary) == ["g"]

    def test_one_for_each_group_is_its_first_failure(self):
        result = lx.fit(E2, CARS.mpg, covariates={"g": "am"}, frame=CARS)
        first = CARS.mpg.groupby(CARS.am).transform("min")
        assert_allclose(result.predict(CARS).support()[0], first, rtol=1e-7)
        assert result.se["sigma"] == pytest.approx((CARS.mpg - first).mean() / 32**0.5, rel=1e-3)
        assert set(result.boundary) == {"g:Intercept", "g:am"}
        ratios = np.array([0.7, 1, 1.4])
        drops = result.loglik - result.profile("sigma", ratios * result.params["sigma"])
        assert_allclose(drops, 32 * (np.log(ratios) + 1 / ratios - 1), atol=1e-5)
        assert result.profile("g:am", result.params["g:am"]) == pytest.approx(result.loglik)

    def test_one_that_an_effect_scales_with_late_entry(self):
        result = lx.fit(E2, **LATE, covariates={"time": "sex"})
        ages, dead = (PSYCH.age + PSYCH.time).to_numpy(), PSYCH.death.to_numpy() == 1

        def loss(slope):  # the threshold is as late as it can be, and the scale has a closed form
            ratios = np.exp(slope * PSYCH.sex.to_numpy())
            start = (ages / ratios)[dead].min()
            at_risk = np.maximum(ages / ratios - np.maximum(PSYCH.age / ratios, start), 0).sum()
            return dead.sum() * (1 + np.log(at_risk / dead.sum())) + np.log(ratios[dead]).sum()

        best = optimize.minimize_scalar(loss, bounds=(-0.3, 0.3), options={"xatol": 1e-9})
        assert result.loglik == pytest.approx(-best.fun, abs=1e-5)

    def test_each_margin_has_its_own(self):
        result = lx.fit(compose.independent(E2, W3), CARS[["mpg", "qsec"]])
        first, second = lx.fit(E2, CARS.mpg), lx.fit(W3, CARS.qsec)
        assert result.loglik == pytest.approx(first.loglik + second.loglik, abs=1e-5)
        assert list(result.boundary) == ["g1"]
        assert result.se["g2"] == pytest.approx(second.se["g"], rel=1e-2)

    def test_a_spike_with_no_local_maximum_is_refused_where_it_differs_by_row(self):
        x = 5 + W.ppf((np.arange(40) + 0.5) / 40, 0.5)
        with pytest.raises(stats.FitError, match="an end of the support nears a failure"):
            lx.fit(W3, x, covariates={"time": np.arange(40) % 2})

    def test_counts(self):
        breaks = table("datasets", "warpbreaks").breaks
        result = lx.fit(compose.discretize(W3), breaks)
        assert result.loglik == pytest.approx(lx.fit(W3, breaks, upper=breaks + 1).loglik, abs=1e-5)


@pytest.mark.parametrize(
    ("family", "ends"),
    [(lx.prentice_gamma, {"sigma": 0, "q": -np.inf}), (stats.gengamma, {"a": 0, "c": -np.inf})],
)
def test_what_follows_a_runaway_shape_runs_away_too(family, ends):
    motors = table("survival", "imotor")
    with pytest.warns(lx.BoundaryWarning):
        assert lx.fit(family, motors.time, event=motors.status).boundary == ends


def _drawn(family, support, data, seed, kinds, covariates):
    return Trial(Case("", family, support, data, 15, seed, False, kinds, covariates)).result


def test_an_end_that_overflow_has_widened_says_so():
    family = "survival_power(discrete_lindley, 'u')"
    result = _drawn(family, "count", "pscl::bioChemists", 7, ("weighted",), (("u", "x"),))
    with pytest.warns(RuntimeWarning, match="true interval may be narrower"):
        low = result.conf_int(method="profile")["u:Intercept"][0]
    assert_allclose(result.loglik - result.profile("u:Intercept", low), 1.92073, rtol=1e-3)


def test_a_saddle_is_not_called_converged():
    family = "minimum(by_mean(poisson_lindley,'theta'), planck)"
    covariates = (("hazard", "x + g"), ("mu1", "g"))
    result = _drawn(family, "count", "pscl::bioChemists", 69, ("censored", "late"), covariates)
    assert result.status != "converged"
    assert "two parts has many maxima" in " ".join(result.notes)


def test_a_threshold_under_a_reciprocal_is_quiet():
    family = "survival_power(shifted(inverse_lindley, 'threshold'), 'u')"
    shifted(Trial(Case("shifted", family, "life", "KMsurv::psych", 60, 3, False, (), ())))


@pytest.mark.parametrize(
    ("family", "fixed"),
    [
        (compose.hazard_generated(EPL, lx.lindley), {}),
        (compose.compound_minimum(EPL, lx.series.binomial, "u"), {"k": 3}),
    ],
    ids=["a renamed parameter", "an integer"],
)
def test_a_limit_is_approached_through_a_construction(family, fixed):
    hours = table("boot", "aircondit").hours
    assert lx.fit(family, hours, fixed=fixed).loglik > lx.fit(lx.power_lindley, hours).loglik - 0.1


def test_a_limit_keeps_the_covariates_of_a_renamed_parameter():
    family = compose.rename(lx.gen_linear_failure_rate, alpha="a", beta="b")
    result = lx.fit(family, "qsec", covariates={"a": "am"}, frame=CARS)
    assert result.boundary == {"b": 0}
    assert result.limit.loglik == pytest.approx(result.loglik) and "a:am" in result.limit.params


def test_a_held_parameter_that_keeps_the_median_out_of_reach_spoils_no_start():
    rows = ("censored", "late")
    trial = Trial(Case("", "bivariate_basu_dhar", "count pair", "tied counts", 60, 18, False, rows))
    assert trial.fit(fixed={"p1": 0.639128140737122}).loglik == pytest.approx(-81.42576, abs=1e-5)


def test_a_parameter_that_is_nearly_redundant_is_not_called_so():
    family = "zero_inflated(poisson_mixture(quasi_lindley), 'u')"
    case = Case("", family, "count", "overdispersed", 40, 38, False, ("late",), (("hazard", "g"),))
    assert Trial(case).result.unidentified == ("u",)


def test_an_intercept_that_drifts_as_the_log_of_a_log_has_no_error():
    family, rows = "survival_power(zero_truncated_poisson_lindley, 'u')", ("censored", "weighted")
    case = Case("", family, "positive count", "MASS::leuk", 40, 47, False, rows, (("u", "x + g"),))
    errors = Trial(case).result.se
    assert np.isnan(errors["u:Intercept"]) and errors["u:x"] == pytest.approx(0.104, abs=1e-3)


def test_a_held_fit_looks_towards_both_ends_of_its_one_shape():
    trial = Trial(Case("", "hazard_generated(gamma, lindley)", "life", "bounded", 25, 38, True, ()))
    weibull = trial.fit(family=W, fixed={"c": 1.54})  # the limit as theta grows
    assert trial.fit(fixed={"a": 1.54}).loglik == pytest.approx(weibull.loglik, abs=1e-4)


def test_a_further_regression_never_lowers_the_fit():
    both = (("theta", "x + g"), ("time", "x + g"))
    case = Case("", "weighted_lindley", "life", "datasets::mtcars", 15, 74, False, ("late",), both)
    trial = Trial(case)
    assert trial.fit(covariates=dict(both) | {"hazard": "g"}).loglik > trial.result.loglik


def test_an_end_that_a_saturated_share_holds_back_says_so():
    family, covariates = "zero_inflated(planck, 'u')", (("odds", "x"),)
    result = _drawn(family, "count", "pscl::bioChemists", 54, ("late",), covariates)
    with pytest.warns(RuntimeWarning, match="lower end of odds:x.* may be wider"):
        result.conf_int(method="profile")


def test_what_an_unidentified_parameter_drags_along_is_unidentified():
    family = "survival_power(truncate(poisson_mixture(quasi_lindley), 0), 'u')"
    result = _drawn(family, "positive count", "logarithmic", 61, ("weighted",), ())
    assert result.unidentified == ("theta", "u")


def test_a_part_that_narrows_within_an_interval_is_told_of():
    family, rows = "mixture(weibull_min, weibull_min, 'u')", ("rounded", "weighted")
    result = Trial(Case("", family, "life", "KMsurv::psych", 60, 43, False, rows)).result
    assert "collapses on to a few recorded intervals" in " ".join(result.notes)
