"""Chi-squared and nested tests, comparison and simulation studies."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import scipy_lindleyext as lx
from scipy_lindleyext.__main__ import main
from tests import real

FIBRES = lx.datasets.carbon_fibres().data
UEFA = lx.datasets.uefa().data
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


class TestNikulinRaoRobson:
    def test_exponential_closed_form(self):
        x = stats.expon.rvs(size=100, random_state=1)
        survival = np.linspace(1, 0, 6)
        counts = np.histogram(np.exp(-x / x.mean()), survival[::-1])[0][::-1]
        slopes = np.diff(special.entr(survival))
        expected = ((counts - 20) ** 2 / 20).sum() + (5 * counts @ slopes) ** 2 / 100 / (
            1 - 5 * slopes @ slopes
        )
        assert_allclose(
            lx.nikulin_rao_robson(lx.fit(stats.expon, x), 5).statistic, expected, rtol=1e-6
        )

    def test_level_and_power(self):
        samples = lx.gen_exponential.rvs(2, 1, size=(80, 150), random_state=1)
        pvalues = [lx.nikulin_rao_robson(lx.fit(lx.gen_exponential, x), 4).pvalue for x in samples]
        assert stats.kstest(pvalues, "uniform").pvalue > 0.01
        assert lx.nikulin_rao_robson(lx.fit(lx.lindley, FIBRES)).pvalue < 1e-6

    def test_a_singular_correction(self):
        redundant = lx.fit(lx.compose.cdf_power(lx.gen_exponential, "beta"), UEFA[:, 0])
        test, plain = (
            lx.nikulin_rao_robson(r, 5) for r in (redundant, lx.fit(lx.gen_exponential, UEFA[:, 0]))
        )
        assert "singular" in repr(test)
        assert_allclose(tuple(test), tuple(plain), rtol=1e-3)
        with pytest.raises(ValueError, match="boundary"):
            lx.nikulin_rao_robson(lx.fit(lx.power_lindley_survival, FIBRES))


class TestNested:
    @pytest.mark.parametrize(
        ("name", "fixed", "statistic"),
        [
            ("geometric", {}, 3.8258),
            ("poisson", {}, 3.8079),
            ("binomial", {"k": 30}, 3.7677),
            ("nbinom", {"k": 2}, 3.9925),
            ("logarithmic", {}, 4.2609),
        ],
    )
    def test_a_series_against_its_limit(self, name, fixed, statistic):
        full = lx.fit(getattr(lx, f"bivariate_gen_exponential_{name}"), UEFA, fixed=fixed)
        test = lx.likelihood_ratio_test(lx.fit(lx.bivariate_gen_exponential, UEFA), full)
        assert_allclose(tuple(test), (statistic, stats.chi2.sf(statistic, 1) / 2), atol=2e-4)

    @pytest.mark.parametrize(
        ("null", "full", "share"),
        [
            ((lx.lindley, {}), (lx.power_lindley, {}), 1),
            ((stats.expon, {}), (stats.gamma, {}), 1),
            ((stats.expon, {}), (lx.power_lindley_survival, {}), 0.5),
            ((lx.gen_exponential, {}), (lx.gen_linear_failure_rate, {}), 0.5),
            ((lx.linear_failure_rate, {"fixed": {"gamma": 0}}), (lx.linear_failure_rate, {}), 0.5),
            ((lx.lindley, {}), (lx.lindley, {"covariates": {"theta": UEFA[:, 1]}}), 1),
        ],
    )
    def test_finds_whether_the_null_is_on_the_boundary(self, null, full, share):
        test = lx.likelihood_ratio_test(
            *(lx.fit(family, UEFA[:, 0], **options) for family, options in (null, full))
        )
        assert_allclose(test.pvalue, share * stats.chi2.sf(test.statistic, 1))

    def test_level_on_the_boundary(self):
        samples = stats.expon.rvs(size=(150, 200), random_state=1)
        fits = (
            [lx.fit(lx.linear_failure_rate, x, fixed=f) for f in ({"gamma": 0}, {})]
            for x in samples
        )
        pvalues = np.array([lx.likelihood_ratio_test(*pair).pvalue for pair in fits])
        assert 0.13 < (pvalues < 0.2).mean() < 0.3
        assert 0.35 < (pvalues == 1).mean() < 0.6

    def test_refusals(self):
        small, large = lx.fit(lx.lindley, FIBRES), lx.fit(lx.gen_exponential, FIBRES)
        with pytest.warns(UserWarning, match="not found as a special case"):
            lx.likelihood_ratio_test(small, large)
        for pair, message in [
            ((large, small), "fewer free parameters"),
            ((lx.fit(lx.lindley, FIBRES[1:]), large), "same data"),
            ((lx.fit(lx.lindley, FIBRES, method="ls"), large), "maximum-likelihood"),
            (
                (lx.fit(stats.lognorm, FIBRES, fixed={"s": 0.2}), lx.fit(lx.power_lindley, FIBRES)),
                "not nested",
            ),
        ]:
            with pytest.raises(ValueError, match=message):
                lx.likelihood_ratio_test(*pair)

    def test_wald_is_the_squared_z_value(self):
        result = lx.fit(lx.gen_exponential, UEFA[:, 0])
        z = (result.params["alpha"] - 2) / result.se["alpha"]
        assert_allclose(tuple(lx.wald_test(result, {"alpha": 2})), (z**2, 2 * stats.norm.sf(z)))

    def test_wald_says_when_it_is_unreliable(self):
        result = lx.fit(lx.topp_leone_lindley, FIBRES)
        assert "rough" in repr(lx.wald_test(result, {"beta": 1}))
        assert not lx.wald_test(result, {"lam": 1}).notes

    def test_wald_for_independent_lindley_margins(self):
        family, null = lx.bivariate_power_lindley_survival, {"alpha1": 1, "alpha2": 1, "alpha12": 0}

        def pvalue(values, n, seed, **options):
            x = family.rvs(*values, size=n, random_state=seed)
            return lx.wald_test(lx.fit(family, x, method="pseudo", **options), null).pvalue

        rates = {"theta1": 0.5, "theta2": 0.7}
        pvalues = [pvalue((0.5, 0.7, 1, 1, 0), 200, seed, fixed=rates) for seed in range(60)]
        assert stats.kstest(pvalues, "uniform").pvalue > 0.01
        assert pvalue((0.5, 0.7, 1.25, 2.75, 1), 200, 0, fixed=rates) < 1e-6


class TestCompare:
    def test_default_families(self):
        ranking = pickle.loads(pickle.dumps(lx.compare(FIBRES, criterion="bic")))
        table = ranking.to_frame().set_index("family")
        assert table.bic.is_monotonic_increasing and [r.bic for r in ranking] == table.bic.tolist()
        assert {"expon", "weibull_min", "gamma", "lognorm", "topp_leone_lindley"} <= set(
            table.index
        )
        assert table.status["linear_failure_rate"] == "boundary"

    def test_counts_and_failures(self):
        counts, names = [0, 1, 1, 2, 5, 3], "discrete_lindley poisson_lindley poisson planck nbinom"
        ranking = lx.compare(counts)
        assert {r.family.name for r in ranking} == set(names.split())
        assert "outside the support" in ranking.failures["zero_truncated_poisson_lindley"]
        assert ranking.to_frame().status.tolist()[-1] == "failed"
        assert "taken as counts" in ranking.notes[0] and "resolution=1" in ranking.notes[0]
        together = {r.family.name: r.loglik for r in lx.compare(counts, resolution=1)}
        assert {"lognorm", "lindley", *names.split()} <= set(together)
        assert_allclose([together[r.family.name] for r in ranking], [r.loglik for r in ranking])

    def test_ties_from_rounding_are_not_taken_for_a_shock(self):
        x = np.ceil(lx.bivariate_lindley_conditionals(0.05, 0.05, 0.005).rvs(200, 1))
        text = " ".join(lx.compare(x).notes)
        assert "only families with ties" in text and "data show about -0.3" in text
        families = [lx.bivariate_marshall_olkin_weibull, lx.bivariate_lindley_conditionals]
        ranking = lx.compare(x, families, resolution=1)
        assert ranking[0].dist.kendall_tau() < -0.3 and not ranking.notes

    def test_censored_pairs_with_a_few_ties(self):
        (note,) = lx.compare(**real.eyes(), families=[lx.bivariate_marshall_olkin_weibull]).notes
        assert "tau 0.06" in note and "resolution=0.01" in note
        assert not lx.compare(UEFA, [lx.bivariate_marshall_olkin_weibull]).notes

    def test_pairs_without_ties_meet_the_copulas(self):
        names = {
            r.family.name.partition("(")[0] for r in lx.compare(UEFA[UEFA[:, 0] != UEFA[:, 1]])
        }
        assert {"independent", "clayton", "frank"} <= names

    def test_finished_results_and_workers(self):
        families, options = [lx.lindley, stats.gamma], {"covariates": {"time": UEFA[:, 1]}}
        ranking = lx.compare(UEFA[:, 0], families, **options, workers=2, criterion="hqic")
        plain = lx.fit(stats.gamma, UEFA[:, 0])
        again = lx.compare([plain, *ranking], criterion="hqic")
        assert [r.hqic for r in again] == sorted(r.hqic for r in (plain, *ranking))
        assert "gamma, time ~ x1" in repr(again)
        with pytest.raises(ValueError, match="same data"):
            lx.compare([plain, lx.fit(stats.gamma, FIBRES)])

    def test_choosing_by_pseudo_likelihood(self):
        x = lx.bivariate_lindley_conditionals.rvs(1, 2, 1.5, size=100, random_state=1)
        ranking = lx.compare(x, method="pseudo", criterion="objective")
        assert len(ranking) == 3 and ranking.to_frame().objective.is_monotonic_increasing
        assert {r.method for r in ranking} == {"pseudo"}

    def test_a_hand_written_family_is_said_to_gain_a_scale(self):
        class Plain(stats.rv_continuous):
            def _pdf(self, x, theta):
                return theta**2 * (1 + x) * np.exp(-theta * x) / (1 + theta)

        family, x = Plain(a=0, name="plain"), UEFA[:, 1]
        ranking = lx.compare(x, [family])
        assert "{'scale': 1}" in ranking.notes[0] and "hand-written" in repr(ranking[0])
        ranking = lx.compare(x, [(family, {"scale": 1}), lx.lindley])
        assert not ranking.notes
        assert_allclose(ranking[0].aic, ranking[1].aic)

    def test_the_table_of_a_paper(self):
        ranking = lx.compare(FIBRES, [lx.exponentiated_lindley, lx.lindley, stats.norm])
        table = ranking.to_frame(details=True, n_resamples=19, rng=1)
        expected = lx.edf_statistics(ranking[0].dist, FIBRES)
        for name in ("ks", "w_star", "a_star"):
            assert_allclose(table[name][0], expected[name])
        assert table.estimates[0] == "theta = 2.175 (0.197), alpha = 142.9 (71.7)"
        assert table.ks_pvalue[1] == 0.05 < table.ks_pvalue[0]
        latex = table.to_latex()
        assert (
            r"exponentiated\_lindley" in latex and "$W^*$" in latex and "nan" not in latex.lower()
        )
        assert "_" not in latex.replace(r"\_", "")
        assert type(pickle.loads(pickle.dumps(table))).__name__ == "DataFrame"

    def test_a_family_that_cannot_be_fitted_is_listed(self):
        assert "support" in lx.compare(FIBRES, [lx.lindley, stats.norm]).failures["norm"]

    def test_fixed_parameters(self):
        ranking = lx.compare(FIBRES, [(lx.gen_exponential_nbinom, {"k": k}) for k in (1, 2)])
        assert "gen_exponential_nbinom, k=2" in repr(ranking)

    def test_different_measures_are_refused(self):
        with pytest.raises(ValueError, match=r"different measures.*probabilities"):
            lx.compare([1, 2, 4], [lx.lindley, lx.poisson_lindley])
        pair = [lx.bivariate_marshall_olkin, lx.bivariate_lindley_fgm]
        with pytest.raises(ValueError, match=r"different measures.*14 ties"):
            lx.compare(UEFA, pair)
        assert len(lx.compare(UEFA[UEFA[:, 0] != UEFA[:, 1]], pair)) == 2

    @pytest.mark.parametrize(
        ("arguments", "expected"),
        [
            ([], "-56.095"),
            (["uefa"], "-293.327"),
            (["diving"], "-117.64985"),
            (["kidney"], "-226.79845"),
        ],
    )
    def test_command_line(self, capsys, arguments, expected):
        main(arguments)
        assert expected in capsys.readouterr().out


class TestStudy:
    def test_against_the_exact_law_of_an_estimator(self):
        # The exponential scale is estimated by the mean.
        (row,) = lx.simulation_study(stats.expon(scale=3), 25, "mle", replications=400, rng=1).rows
        assert_allclose([row["rmse"], row["mc_error"]], [0.6, 0.03], rtol=0.1)
        assert abs(row["bias"]) < 3 * row["mc_error"]

    def test_bayes_and_boundaries(self):
        dist, priors = lx.bivariate_basu_dhar(0.8, 0.8, 0.99), {"p1": stats.beta(8e4, 2e4)}
        table = lx.simulation_study(
            dist, [30], ["mle", "bayes"], replications=8, priors=priors, rng=1
        ).to_frame()
        table = table.set_index(["method", "parameter"])
        assert table.rmse["bayes", "p1"] < 1e-3 < table.rmse["mle", "p1"]
        assert table.boundary["mle", "p12"] > 0 == table.boundary["bayes", "p12"]

    def test_refusals(self):
        with pytest.raises(ValueError, match="does not apply"):
            lx.simulation_study(lx.lindley(1), [10], ["em"], replications=5)
        with pytest.raises(ValueError, match="loc = 0"):
            lx.simulation_study(lx.lindley(1, loc=2), [10], ["mle"], replications=5)
