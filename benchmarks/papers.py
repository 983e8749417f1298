"""Recompute the papers' tables: the fits to the bundled data, and the simulation studies."""

import argparse
import warnings

import numpy as np
from scipy import stats

import scipy_lindleyext as lx

FIBRES, UEFA = lx.datasets.carbon_fibres().data, lx.datasets.uefa().data
DIVING, KIDNEY = lx.datasets.diving().data, lx.datasets.kidney()


def show(*results):
    print(*results, sep="\n", end="\n\n", flush=True)


def ibrahim(study):
    family = lx.topp_leone_lindley
    print("lam, beta, theta, mean, variance, skewness, kurtosis")
    for lam, beta in ((0.5, 0.5), (1, 1.5), (2, 2.5), (4, 5), (10, 10)):
        for theta in (0.5, 1.5, 3, 5, 10):
            print(
                lam,
                beta,
                theta,
                *np.add(family.stats(beta, theta, lam, moments="mvsk"), [0, 0, 0, 3]).round(4),
            )
    methods = ["mle", "ls", "wls", "cvm"]
    for method in methods:
        result = lx.fit(family, FIBRES, method=method)
        show(
            result,
            {
                name: round(value, 5)
                for name, value in lx.edf_statistics(result.dist, FIBRES).items()
            },
        )
    show(lx.nikulin_rao_robson(lx.fit(family, FIBRES), bins=5))
    for values in ((2, 0.9, 1.5), (1.2, 1.25, 0.5), (2.5, 0.8, 0.3)):
        # The paper's priors have the true value as their mean, and variance 1.
        priors = {
            name: stats.gamma(v**2, scale=1 / v)
            for name, v in zip(("beta", "theta", "lam"), values)
        }
        study(family(*values), [20, 50, 100, 200], [*methods, "bayes"], 1000, priors=priors)


def martinez_florez(study):
    pair = lx.bivariate_power_lindley_survival
    for values in (
        (1.3, 1.7, 1.25, 1.5, 1.75),
        (0.5, 0.75, 0.25, 0.1, 0.25),
        (3.5, 5.75, 2.25, 1, 2),
    ):
        print(f"correlation of {pair(*values)}: {pair(*values).corr()[0, 1]:.6f}")
    for theta in (0.5, 2.5, 7.5):
        for alpha in (0.5, 2.5, 4.5):
            study(lx.power_lindley_survival(theta, alpha), [30, 50, 100, 300], ["mle"], 5000)
    for values in (
        (0.5, 0.75, 1.25, 2.75, 1),
        (1.5, 0.25, 0.75, 1.5, 0.5),
        (0.25, 0.5, 2.5, 2, 1.5),
    ):
        study(pair(*values), [30, 60, 90, 200], ["pseudo"], 1000)


def sarhan(study):
    for margin in UEFA.T:
        show(lx.compare(margin, [stats.expon, lx.gen_exponential, lx.gen_linear_failure_rate]))
    for family in (
        lx.bivariate_marshall_olkin,
        lx.bivariate_gen_exponential,
        lx.bivariate_gen_linear_failure_rate,
    ):
        show(lx.fit(family, UEFA, method="em"))


def power_series(study):
    null = lx.fit(lx.bivariate_gen_exponential, UEFA / 100)
    show(null, lx.goodness_of_fit(null, "copula_cvm", n_resamples=199, rng=1))
    for name, k in (
        ("geometric", None),
        ("poisson", None),
        ("binomial", 30),
        ("nbinom", 2),
        ("logarithmic", None),
    ):
        result = lx.fit(
            getattr(lx, f"bivariate_gen_exponential_{name}"), UEFA / 100, fixed=k and {"k": k}
        )
        show(result, lx.likelihood_ratio_test(null, result))
        if k:
            show(
                "profile of k = 1, 2, 3, 10, 30, 100:",
                result.profile("k", [1, 2, 3, 10, 30, 100]).round(4),
            )


def de_oliveira(study):
    family = lx.bivariate_basu_dhar
    show(
        *(lx.fit(family, DIVING, method=method) for method in ("mm", "mle")),
        lx.posterior(family, DIVING, rng=1),
    )
    for extra in ({}, {"covariates": {"p1": "sex", "p2": "sex"}, "frame": KIDNEY.covariates}):
        options = {"event": KIDNEY.event, **extra}
        result = lx.fit(family, KIDNEY.data, **options)
        priors = {name: stats.norm(0, 10) for name in result.free if ":" in name}
        show(result, lx.posterior(family, KIDNEY.data, priors=priors, rng=1, **options))
    study(family(0.9, 0.95, 0.97), [40, 60, 120, 160, 200, 250, 300], ["mm", "mle", "bayes"], 500)


def main():
    papers = {
        paper.__name__: paper
        for paper in (ibrahim, martinez_florez, sarhan, power_series, de_oliveira)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--paper", choices=papers, help="by default all")
    parser.add_argument(
        "--share", type=float, default=1.0, help="of the papers' replications; 0 skips the studies"
    )
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", lx.BoundaryWarning)  # the summaries say the same

    def study(dist, sizes, methods, replications, **more):
        if count := round(options.share * replications):
            show(
                lx.simulation_study(
                    dist,
                    sizes,
                    methods,
                    replications=max(count, 2),
                    rng=1,
                    workers=options.workers,
                    **more,
                )
            )

    for name in [options.paper] if options.paper else papers:
        print(f"== {name} ==")
        papers[name](study)


if __name__ == "__main__":
    main()
