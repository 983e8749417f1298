"""A user's script, for a type checker. Each ignore marks a mistake that it must catch."""

from typing import assert_type

from scipy import stats

import scipy_lindleyext as lx

life = lx.lindley(1.0)
life.hazard(2.0)
life.restricted_mean([1.0, 2.0])
lx.power_lindley.sf(2.0, 1.0, alpha=2.0)
lx.poisson_lindley(0.5).pmf(3)
pair = lx.compose.clayton(lx.lindley, lx.gen_exponential)(1.0, 2.0, 1.0, 0.5)
assert_type(pair.kendall_tau(), float)
pair.marginal(0).hazard(1.0)
lx.bivariate_gen_exponential_poisson(1, 1, 1, 1, 2).expected_count([1.0, 2.0])

strengths = lx.datasets.carbon_fibres().data
result = lx.fit(stats.weibull_min, strengths, resolution=0.001)
assert_type(result.params, dict[str, float])
assert_type(result.limit, lx.FitResult | None)
assert_type(lx.compare(strengths)[0], lx.FitResult)
assert_type(lx.estimate(result, lambda law: law.ppf(0.1)), lx.Estimate)
assert_type(lx.goodness_of_fit(result).pvalue, float)
lx.fit(lx.lindley, strengths).dist.hazard(2.0)
lx.fit(lx.bivariate_marshall_olkin, lx.datasets.uefa().data).dist.prob_tie()
lx.fit(lx.poisson_lindley, [0, 1, 4]).dist.pmf(2)
lx.compose.cdf_power(lx.poisson_lindley, "a")(0.5, 2.0).pmf(3)
lx.compose.cdf_power(stats.gamma, "b")(2.0, 1.0, 2.0).hazard(3.0)
lx.compose.fix(lx.bivariate_marshall_olkin, lam3=1.0)(1.0, 2.0).prob_tie()
lx.compose.compound_maximum(lx.bivariate_gen_exponential, lx.series.poisson, "a")(
    1, 1, 1, 1, 2
).cov()
lx.plot.survival(result).set_title("fibres")

life.hazzard(2.0)  # type: ignore
pair.kendal_tau()  # type: ignore
lx.fit(lx.lindley, strengths).dist.hazzard(2.0)  # type: ignore
print(result.loglike)  # type: ignore
print(lx.lindly)  # type: ignore
print(lx.compose.cur)  # type: ignore
lx.plot.survivals(result)  # type: ignore
lx.fit(lx.lindley, strengths, events=[1])  # type: ignore
