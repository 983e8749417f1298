"""Time the public calls at a usual size and at ten times that, to show any that grows faster."""

import argparse
import time
import warnings

import matplotlib
import numpy as np
from matplotlib import pyplot
from scipy import stats

import scipy_lindleyext as lx

WEIBULL, USUAL = stats.weibull_min, 200


def b10(law):
    return law.ppf(0.1)


def calls(n):
    """By name, on n rows; or at n points, for a law's methods."""
    rng = np.random.default_rng(0)
    z, law = rng.normal(size=n), lx.power_lindley(0.7, 1.5)
    x, limits = law.rvs(n, rng) * np.exp(0.3 * z), rng.exponential(4, n)
    rows = {"data": np.minimum(x, limits), "event": x < limits}
    on_z = rows | {"covariates": {"time": "z"}, "frame": {"z": z}}
    pair = lx.bivariate_gen_exponential(1, 2, 1, 1)
    pairs, counts = pair.rvs(n, rng), rng.negative_binomial(2, 0.4, n) * (rng.random(n) < 0.8)
    inflated = lx.compose.zero_inflated(lx.compose.by_mean(stats.nbinom, "p"), "w")
    whole, plain, regression = lx.fit(WEIBULL, x), lx.fit(WEIBULL, **rows), lx.fit(WEIBULL, **on_z)
    counted, paired = lx.fit(inflated, counts), lx.fit(lx.bivariate_gen_exponential, pairs)
    drawn = {"rng": 1, "progress": False}
    posterior = lx.posterior(WEIBULL, **rows, draws=100, **drawn)
    few, two = {"n_resamples": 49, **drawn}, lx.compose.mixture(WEIBULL, WEIBULL, "w")
    three = lx.compose.shifted(WEIBULL, "g")
    return {
        **{
            name: lambda name=name: getattr(law, name)(x / 10)
            for name in ("pdf", "cdf", "ppf", "hazard", "restricted_mean", "mean_residual_life")
        },
        "a pair's pdf and cdf": lambda: (pair.pdf(pairs), pair.cdf(pairs)),
        "incidence": lambda: pair.incidence(0, x),
        "fit": lambda: lx.fit(lx.topp_leone_lindley, **rows),
        "fit by spacings": lambda: lx.fit(lx.power_lindley, x, method="mps"),
        "fit with late entry": lambda: lx.fit(lx.power_lindley, **on_z, entry=rows["data"] / 3),
        "fit with clusters": lambda: lx.fit(WEIBULL, **on_z, cluster=np.arange(n) // 4),
        "fit of a threshold": lambda: lx.fit(three, x + 1),
        "fit of a threshold by row": lambda: lx.fit(three, x + 1, covariates={"g": z}),
        "fit of a mixture": lambda: lx.fit(two, np.where(z > 0, x, 8 * x)),
        "fit of counts": lambda: lx.fit(inflated, counts, covariates={"mu": z}),
        "fit of pairs": lambda: lx.fit(lx.bivariate_gen_exponential_geometric, pairs),
        "compare": lambda: lx.compare(**rows),
        **{
            f"conf_int, {method}": lambda method=method: regression.conf_int(method=method, **few)
            for method in ("wald", "profile", "modified", "bootstrap")
        },
        "estimate at as many rows": lambda: lx.estimate(regression, b10, at={"z": z}),
        "profile": lambda: plain.profile("c", np.linspace(1, 2, 20)),
        "predict and residuals": lambda: (
            regression.predict({"z": z}).mean(),
            regression.residuals(),
        ),
        "frequencies": counted.frequencies,
        "goodness_of_fit": lambda: lx.goodness_of_fit(regression, **few),
        "goodness_of_fit, counts": lambda: lx.goodness_of_fit(counted, "chi2", **few),
        "goodness_of_fit, pairs": lambda: lx.goodness_of_fit(paired, **few),
        "likelihood_ratio_test": lambda: lx.likelihood_ratio_test(plain, regression),
        "wald_test": lambda: lx.wald_test(whole, {"c": 1}),
        "posterior": lambda: lx.posterior(WEIBULL, **rows, draws=100, **drawn),
        "forecast": lambda: posterior.forecast(1).ppf(0.95),
        "to_arviz": posterior.to_arviz,
        "simulation_study": lambda: lx.simulation_study(
            law, [n], ["mle"], replications=20, **drawn
        ),
        **{
            f"plot.diagnostics, {name}": lambda fit=fit: (lx.plot.diagnostics(fit), pyplot.close())
            for name, fit in (("regression", regression), ("counts", counted), ("pairs", paired))
        },
    }


def seconds(work):
    start = time.process_time()
    work()
    return time.process_time() - start


def main():
    argparse.ArgumentParser(description=__doc__).parse_args()
    warnings.simplefilter("ignore")
    matplotlib.use("agg")
    print(f"| Call | {USUAL} | {10 * USUAL} | Ratio |\n|---|--:|--:|--:|")
    for (name, usual), larger in zip(calls(USUAL).items(), calls(10 * USUAL).values()):
        small, large = min(seconds(usual), seconds(usual)), seconds(larger)
        print(f"| {name} | {small:.3g} s | {large:.3g} s | {large / small:.1f} |", flush=True)


if __name__ == "__main__":
    main()
