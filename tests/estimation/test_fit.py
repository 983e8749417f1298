"""Likelihoods, estimators and boundary fits, against independent computations."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import scipy_lindleyext as lx
from tests.families import CONTINUOUS, CONTINUOUS_PAIRS, each, example, known, typical

FIBRES = lx.datasets.carbon_fibres().data
UEFA = lx.datasets.uefa().data
quietly = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def assert_is_the_minimum(result, loss):
    """`loss` has the fit's value at its estimates, and Nelder–Mead cannot lower it."""
    estimates = np.array([result.params[name] for name in result.free])
    assert_allclose(loss(*estimates), result.objective, rtol=1e-9, atol=1e-7)
    polished = optimize.minimize(
        lambda z: loss(*estimates * np.exp(z)), np.full(len(estimates), 0.02), method="Nelder-Mead"
    )
    assert polished.fun > result.objective - 1e-6


def test_lindley_has_its_closed_form():
    m, result = FIBRES.mean(), lx.fit(lx.lindley, FIBRES)
    theta = (1 - m + np.sqrt((m - 1) ** 2 + 8 * m)) / (2 * m)
    assert_allclose(result.params["theta"], theta, rtol=1e-7)
    assert_allclose(
        result.se["theta"] ** -2, 63 * lx.lindley.fisher_information(theta)[0, 0], rtol=1e-5
    )


@each([lx.exponentiated_lindley, lx.power_lindley, lx.marshall_olkin_lindley])
def test_every_kind_of_censoring(family):
    exact, left, right, low = np.array_split(example(family).rvs(size=80, random_state=1), 4)
    data = stats.CensoredData(
        exact, left=left + 0.3, right=right / 2, interval=np.c_[low / 2, low + 1]
    )

    def loss(*values):
        dist = family(*values)
        parts = (
            dist.pdf(exact),
            dist.cdf(left + 0.3),
            dist.sf(right / 2),
            dist.cdf(low + 1) - dist.cdf(low / 2),
        )
        return -np.log(np.concatenate(parts)).sum()

    result = lx.fit(family, data)
    assert_is_the_minimum(result, loss)
    assert_allclose(family.fit(data)[:2], list(result.params.values()))


@each([lx.power_lindley_survival, lx.gen_exponential, lx.poisson_lindley])
def test_truncation_weights_and_right_censoring(family):
    rng = np.random.default_rng(6)
    x, entry = (
        example(family).rvs(size=900, random_state=rng),
        rng.integers(0, 2, 900) * (0.2 if hasattr(family, "pdf") else 1),
    )
    x, entry = x[x > entry], entry[x > entry]
    x, event, weights = np.minimum(x, 3), x <= 3, rng.integers(0, 3, len(x))

    def loss(*values):
        dist = family(*values)
        density = dist.logpdf if hasattr(dist, "pdf") else dist.logpmf
        return -weights @ (np.where(event, density(x), dist.logsf(x)) - dist.logsf(entry))

    result = lx.fit(family, x, event=event, entry=entry, weights=weights)
    assert_is_the_minimum(result, loss)
    assert result.nobs == weights.sum()


@pytest.mark.parametrize("method", ["ls", "wls", "cvm", "ad", "mps"])
def test_distance_criteria(method):
    x, i, n = np.sort(FIBRES), np.arange(1, 64), 63

    def loss(*values):
        dist = lx.power_lindley(*values)
        u = dist.cdf(x)
        spacings = np.diff(u, prepend=0, append=1)
        return {
            "ls": ((u - i / (n + 1)) ** 2).sum(),
            "wls": ((n + 1) ** 2 * (n + 2) / (i * (n - i + 1)) * (u - i / (n + 1)) ** 2).sum(),
            "cvm": 1 / (12 * n) + ((u - (2 * i - 1) / (2 * n)) ** 2).sum(),
            "ad": -n - ((2 * i - 1) * np.log(u * (1 - u[::-1]))).mean(),
            "mps": -np.log(np.where(spacings > 0, spacings, np.r_[dist.pdf(x), 1])).sum(),
        }[method]

    assert len(set(x)) < n  # the spacings meet a tie
    result = lx.fit(lx.power_lindley, FIBRES, method=method)
    assert_is_the_minimum(result, loss)
    assert_allclose(result.loglik, result.dist.logpdf(x).sum())


@each([lx.lindley, lx.gen_exponential, lx.weighted_lindley, lx.poisson_lindley, stats.gamma])
def test_moments_are_matched(family):
    x = np.round(3 * FIBRES)
    result = lx.fit(family, x, method="mm")
    for order in range(1, len(result.free) + 1):
        assert_allclose(result.dist.moment(order), np.mean(x**order), rtol=1e-7)


def test_moments_that_cannot_be_matched_give_no_errors():
    result = lx.fit(lx.transmuted_lindley, [1, 2, 3, 5, 900, 4000], method="mm")
    assert np.isnan(result.se["theta"])
    assert "No parameters reproduce" in repr(result)


@each([stats.weibull_min, stats.gamma, stats.lognorm])
def test_scipy_families(family):
    shape, _, scale = family.fit(FIBRES, floc=0)
    result = pickle.loads(pickle.dumps(lx.fit(family, FIBRES)))
    assert_allclose(list(result.params.values()), [shape, scale], rtol=1e-4)
    assert_allclose(result.dist.logpdf(FIBRES).sum(), result.loglik)


@quietly
@each(
    [f for f in CONTINUOUS if "lindley" not in f.name]
    + [lx.two_parameter_lindley, lx.quasi_lindley]
)
def test_families_closed_under_scaling_ignore_the_unit(family):
    x, fixed = UEFA[:, 0], known(family)
    reference = lx.fit(family, x, fixed=fixed)
    for unit in (1e-6, 1e6):
        result = lx.fit(family, x * unit, fixed=fixed)
        assert_allclose(result.loglik + 37 * np.log(unit), reference.loglik, atol=1e-6)
        assert_allclose(result.dist.cdf(x * unit), reference.dist.cdf(x), atol=1e-4)
        assert result.status == reference.status


def test_a_standard_error_whose_square_underflows():
    x = lx.power_lindley.rvs(1, 50, size=50, random_state=1) * 1e6
    result = lx.fit(lx.power_lindley, x)
    assert result.params["theta"] < 1e-170
    assert_allclose(
        result.se["theta"] / result.params["theta"], np.log(1e6) * result.se["alpha"], rtol=0.01
    )


@pytest.mark.parametrize("shift", [500, 1000, 3000])
@each([stats.gamma, type("Copy", (type(stats.gamma),), {})(a=0, name="copy")])
def test_a_density_with_rounding_noise(family, shift):
    x = FIBRES + shift  # scipy's own gamma density, which the copy keeps, cancels at these shapes
    result, (shape, _, scale) = lx.fit(family, x), stats.gamma.fit(x, floc=0)
    assert_allclose(result.loglik, stats.gamma.logpdf(x, shape, 0, scale).sum(), atol=1e-3)
    assert_allclose(result.se["a"] / shape, np.sqrt(2 / 63), rtol=0.05)


@quietly
@each(
    [lx.marshall_olkin_lindley, lx.power_lindley_survival, lx.transmuted_lindley, lx.quasi_lindley]
)
def test_a_heavily_censored_fit_is_no_worse_than_its_special_case(family):
    for x in lx.lindley.rvs(3, size=(40, 60), random_state=1):
        data = {"data": np.minimum(x, 0.07), "event": x < 0.07}
        assert lx.fit(family, **data).loglik > lx.fit(lx.lindley, **data).loglik - 1e-6


class TestBoundary:
    @each([lx.gen_exponential, stats.lognorm, stats.gamma, stats.weibull_min])
    def test_a_group_with_no_event(self, family):
        group, name = np.arange(68) >= 63, "lam" if family is lx.gen_exponential else "scale"
        with pytest.warns(lx.BoundaryWarning):
            result = lx.fit(family, np.r_[FIBRES, [3] * 5], event=~group, covariates={name: group})
        assert result.boundary == {f"{name}:x1": np.inf if name == "scale" else -np.inf}

    def test_intervals_that_share_a_point(self):
        with pytest.warns(lx.BoundaryWarning, match="alpha -> inf"):
            lx.fit(lx.gen_exponential, stats.CensoredData.interval_censored([0, 1, 1.5], [3, 2, 4]))

    @each([lx.gen_exponential, lx.power_lindley, stats.weibull_min])
    def test_a_single_last_event_has_no_optimum(self, family):
        with pytest.raises(stats.FitError, match="No optimum"):
            lx.fit(family, [1, 2, 3, 4], event=[0, 0, 0, 1])

    def test_a_limit_beyond_the_range_of_doubles(self):
        x = [45.3, 52.1, 56.7, 69.2, 80.8, 83.2, 90.4, 96.7, 100.4, 102.0]  # best taken as uniform
        with pytest.warns(lx.BoundaryWarning, match="theta -> 1.*theta at the end of the floating"):
            lx.fit(lx.gen_exponential_logarithmic, x)

    def test_directions_on_a_ridge(self):
        with pytest.warns(lx.BoundaryWarning, match="theta -> 0, alpha -> inf"):
            lx.fit(lx.power_lindley_survival, FIBRES, method="mm")
        with pytest.warns(lx.BoundaryWarning, match="alpha12 = 0.*cannot describe"):
            lx.fit(lx.bivariate_power_lindley_survival, UEFA * 1e-4, method="pseudo")

    def test_a_maximum_on_an_edge_behind_a_valley(self):
        x = [0.00484, 0.00816, 0.0426, 0.234, 0.805, 2.05, 2.57, 3.63, 72.5, 93.5, 109.0]
        with pytest.warns(lx.BoundaryWarning, match="beta = 0"):
            result = lx.fit(lx.gen_linear_failure_rate, x)
        assert result.loglik > result.profile("beta", 0.00827) + 0.05

    def test_exponential_limit(self):
        x = stats.weibull_min.rvs(0.7, size=60, random_state=1)
        with pytest.warns(lx.BoundaryWarning, match="theta -> inf, alpha -> 0.*exponential"):
            result = lx.fit(lx.power_lindley_survival, x)
        assert (result.status, result.boundary) == ("boundary", {"theta": np.inf, "alpha": 0})
        assert np.isnan(list(result.se.values())).all()
        assert_allclose(result.dist.logpdf(x).sum(), -60 * (1 + np.log(x.mean())), atol=1e-5)

    def test_topp_leone_limit(self):
        x = stats.invweibull.rvs(4, size=40, random_state=1)
        with pytest.warns(lx.BoundaryWarning, match=r"beta -> inf, theta -> 0.*exp\(-c log"):
            result = lx.fit(lx.topp_leone_lindley, x)

        def limit_loss(z):
            c, base = np.exp(z[0]), lx.lindley(np.exp(z[1]))
            return (
                c * base.logcdf(x) ** 2 - np.log(-2 * c * base.logcdf(x) * base.reversed_hazard(x))
            ).sum()

        assert_allclose(result.objective, optimize.minimize(limit_loss, [2, 0]).fun, atol=1e-5)
        assert result.se["lam"] > 0

    def test_a_limit_at_the_open_end_of_a_half_closed_domain_is_named(self):
        with pytest.warns(lx.BoundaryWarning, match="alpha -> inf.*gamma, with shape 2"):
            lx.two_parameter_lindley.fit(FIBRES)

    @pytest.mark.parametrize("method", ["mle", "pseudo", "mm"])
    def test_positive_dependence_given_to_bpls(self, method):
        x = lx.bivariate_lindley_fgm.rvs(1, 2, 0.9, size=150, random_state=1)
        with pytest.warns(lx.BoundaryWarning, match="cannot describe positively dependent"):
            result = lx.fit(lx.bivariate_power_lindley_survival, x, method=method)
        assert result.params["alpha12"] == 0

    @quietly
    def test_ties_where_the_model_has_none_and_the_reverse(self):
        assert "14 of the 37 pairs are ties" in str(lx.fit(lx.bivariate_lindley_fgm, UEFA))
        apart = lx.bivariate_exponential_fgm.rvs(1, 1, -0.5, size=60, random_state=1)
        result = lx.fit(lx.bivariate_marshall_olkin, apart)
        assert result.params["lam3"] == 0
        assert "no ties" in str(result)

    @each(
        [
            lx.gen_exponential,
            lx.power_lindley,
            lx.topp_leone_lindley,
            lx.weighted_lindley,
            stats.lognorm,
        ]
    )
    def test_equal_observations_have_no_optimum(self, family):
        with pytest.raises(stats.FitError, match="No optimum"):
            lx.fit(family, [2.0] * 10)


@quietly
@each([*CONTINUOUS_PAIRS, lx.bivariate_basu_dhar])
def test_censored_pairs_in_all_four_patterns(family):
    rng = np.random.default_rng(1)
    x = example(family).rvs(60, rng)
    limits = np.quantile(x, rng.uniform(0.4, 1, (60, 1)), method="lower") * np.ones(2)
    x, event = np.minimum(x, limits), x <= limits
    x[0], event[0] = x[0, 0], [True, False]  # an event at the very time the other is censored
    assert len({tuple(row) for row in event}) == 4
    result = lx.fit(family, x, event=event, fixed=known(family))
    dist, discrete = result.dist, hasattr(family, "pmf")

    def contribution(point, seen):
        if seen.all():
            return dist.pmf(point) if discrete else dist.pdf(point)
        if not seen.any():
            return dist.sf(point)
        step = seen * (1 if discrete else 1e-7 * point)
        return (dist.sf(point - step) - dist.sf(point)) / step.sum()

    assert_allclose(np.log(list(map(contribution, x, event))).sum(), result.loglik, atol=1e-4)
    assert result.loglik > result.profile(result.free[0], typical(family)[result.free[0]]) - 1e-6


def test_pseudo_likelihood():
    x = lx.bivariate_lindley_conditionals.rvs(1, 2, 1.5, size=300, random_state=1)

    def loss(a, b, c):
        return -(
            lx.lindley.logpdf(x[:, 0], a + c * x[:, 1])
            + lx.lindley.logpdf(x[:, 1], b + c * x[:, 0])
        ).sum()

    assert_is_the_minimum(lx.fit(lx.bivariate_lindley_conditionals, x, method="pseudo"), loss)


@pytest.mark.parametrize(
    ("family", "values", "method"),
    [
        (lx.bivariate_exponential_conditionals, (1, 2, 3), "mm"),
        (lx.bivariate_basu_dhar, (0.8, 0.9, 0.85), "mm"),
        (lx.bivariate_marshall_olkin_weibull, (1, 2, 1.5, 0.7), "em"),
        (lx.multivariate_gen_linear_failure_rate, ((1, 2, 0.5, 1.5), 1, 2), "mle"),
        (lx.multivariate_gen_linear_failure_rate, ((1, 2, 0.5, 1.5), 1, 2), "em"),
    ],
)
def test_joint_estimators_recover_the_truth(family, values, method):
    result = lx.fit(family, family.rvs(*values, size=5000, random_state=1), method=method)
    estimates, errors = (np.array(list(part.values())) for part in (result.params, result.se))
    assert np.all(np.abs(estimates - np.hstack(values)) < 3.5 * errors)
    assert np.all(errors < 0.15 * estimates)


def test_a_large_sample_is_polished_on_all_its_rows():
    x = lx.gen_exponential.rvs(2, 3, size=20000, random_state=1)
    x, event = np.minimum(x, 0.8), x < 0.8

    def loss(*values):
        return -lx.gen_exponential.logpdf(x[event], *values).sum() - (
            ~event
        ).sum() * lx.gen_exponential.logsf(0.8, *values)

    assert_is_the_minimum(lx.fit(lx.gen_exponential, x, event=event), loss)


class TestScipySignature:
    family = lx.exponentiated_lindley

    @pytest.mark.parametrize("key", ["f1", "falpha", "fix_alpha"])
    def test_fixing(self, key):
        assert_allclose(
            self.family.fit(FIBRES, **{key: 1}), (lx.lindley.fit(FIBRES)[0], 1, 0, 1), rtol=1e-7
        )

    def test_fixed_location_and_scale(self):
        expected = (*self.family.fit((FIBRES - 1) / 2)[:2], 1, 2)
        assert_allclose(
            self.family.fit(FIBRES, 1, 1, floc=1, fscale=2, method="MLE"), expected, rtol=1e-6
        )

    def test_a_start_frees_location_and_scale(self):
        x = lx.gen_exponential.rvs(3, 1, loc=-5, size=400, random_state=1)
        alpha, lam, loc, scale = found = lx.gen_exponential.fit(x, loc=-6)
        best = optimize.minimize(
            lambda v: lx.gen_exponential.nnlf((*v, 1), x), (3, 1, -5), method="Nelder-Mead"
        )
        assert lx.gen_exponential.nnlf(found, x) < best.fun + 1e-6
        assert_allclose(
            lx.gen_exponential.fit(x, flam=1, floc=loc, scale=1),
            (alpha, 1, loc, scale / lam),
            rtol=1e-4,
        )

    def test_discrete_location(self):
        x = lx.poisson_lindley.rvs(0.3, loc=-7, size=500, random_state=1)
        assert lx.poisson_lindley.fit(x, loc=0) == lx.poisson_lindley.fit(x, floc=-7)

    def test_optimizer(self):
        assert_allclose(
            self.family.fit(FIBRES, 2, 200, optimizer="fmin"), self.family.fit(FIBRES), rtol=1e-3
        )
        with pytest.warns(UserWarning, match="worse than the built-in search"):
            found = self.family.fit(FIBRES, 1, 2, optimizer=lambda func, x0, args, disp: x0)
        assert found == (1, 2, 0, 1)

    @pytest.mark.parametrize(
        ("args", "options", "error", "message"),
        [
            ((1, 1, 1), {}, TypeError, "Too many"),
            ((), {"fbeta": 1}, TypeError, "Unknown arguments: fbeta"),
            ((), {"f0": 1, "ftheta": 1}, ValueError, "more than once"),
            (
                (),
                {"f0": 1, "f1": 1, "floc": 0, "fscale": 1},
                ValueError,
                "All parameters are fixed",
            ),
            ((-1,), {}, ValueError, "not -1"),
            ((), {"fscale": 0}, ValueError, "positive, not 0"),
            ((), {"optimizer": "newton"}, ValueError, "not a valid optimizer"),
        ],
    )
    def test_refusals(self, args, options, error, message):
        with pytest.raises(error, match=message):
            self.family.fit(FIBRES, *args, **options)
