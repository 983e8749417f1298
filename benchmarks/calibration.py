"""Do 95% intervals cover 95%, and do 5% tests reject 5% of true models and most wrong ones?"""

import argparse
import warnings

import numpy as np
from scipy import stats

import scipy_lindleyext as lx

GE, SHOCK, BPLS = (
    lx.gen_exponential,
    lx.bivariate_marshall_olkin,
    lx.bivariate_power_lindley_survival,
)
STUDIES = [
    (lx.exponentiated_lindley(0.7, 2.5), 200, ["mle", "mm", "ls", "wls", "cvm", "ad", "mps"]),
    (lx.exponentiated_lindley(0.7, 2.5), 200, ["bayes"]),
    (lx.poisson_lindley(0.5), 200, ["mle", "mm"]),
    (lx.bivariate_lindley_conditionals(1, 1, 2), 300, ["mle", "pseudo"]),
    (lx.bivariate_exponential_conditionals(1, 1, 2), 1000, ["mm"]),
    (lx.bivariate_lindley_fgm(1, 2, 0.3), 300, ["mle"]),
    (lx.bivariate_gen_exponential(1.5, 0.5, 1.2, 1), 200, ["mle", "em"]),
    (lx.multivariate_gen_linear_failure_rate([1, 2, 0.5, 1.5], 1, 2), 300, ["mle"]),
    (lx.bivariate_basu_dhar(0.8, 0.85, 0.9), 200, ["mle", "mm"]),
]


def censored(x, rng):
    limits = rng.exponential(3 * x.mean(), x.shape)
    return {"data": np.minimum(x, limits), "event": x <= limits}


def regression(rng):
    z = rng.normal(size=200)
    return lx.fit(
        GE, **censored(GE.rvs(2, np.exp(0.5 * z), random_state=rng), rng), covariates={"lam": z}
    )


def triples(seed):
    """With γ held at 0, which removes the ridge between β and the shapes."""
    family, rng = lx.multivariate_gen_linear_failure_rate, np.random.default_rng(seed)
    return lambda: lx.fit(family, family.rvs([1, 2, 0.5, 1.5], 1, 0, 300, rng), fixed={"gamma": 0})


def coverage(count, rng):
    print("| Model | n | Interval | Coverage, over the parameters |\n|---|--:|---|--:|")

    def row(model, n, interval, shares):
        print(f"| {model} | {n} | {interval} | {min(shares):.3f}–{max(shares):.3f} |", flush=True)

    for dist, n, methods in STUDIES:
        study = lx.simulation_study(dist, [n], methods, replications=count, rng=rng)
        name = repr(dist).partition("(")[0]
        row(f"`{name}`", n, ", ".join(methods), [line["coverage"] for line in study.rows])
    for model, n, fit, truth, method in [
        (
            "`gen_exponential`, censored regression",
            200,
            lambda: regression(rng),
            (2, 0, 0.5),
            "wald",
        ),
        (
            "`bivariate_marshall_olkin`, censored",
            200,
            lambda: lx.fit(SHOCK, **censored(SHOCK.rvs(1, 2, 1.5, 200, rng), rng)),
            (1, 2, 1.5),
            "wald",
        ),
        (
            "`gen_exponential`",
            100,
            lambda: lx.fit(GE, GE.rvs(2, 1, size=100, random_state=rng)),
            (2, 1),
            "profile",
        ),
        (
            "`gen_exponential`",
            200,
            lambda: lx.fit(GE, GE.rvs(2, 1, size=200, random_state=rng)),
            (2, 1),
            "bootstrap",
        ),
        (
            "`multivariate_gen_linear_failure_rate`, γ known",
            300,
            triples(3),
            (1, 2, 0.5, 1.5, 1),
            "wald",
        ),
    ]:
        ends = np.array(
            [
                list(fit().conf_int(method=method, n_resamples=399, rng=rng).values())
                for _ in range(count)
            ]
        )
        row(
            model,
            n,
            f"mle, {method}",
            ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean(axis=0),
        )


def levels(count, rng):
    def bootstrap(family, statistic, censor=False):
        def pvalue(x):
            result = lx.fit(family, **(censored(x, rng) if censor else {"data": x}))
            return lx.goodness_of_fit(result, statistic, n_resamples=99, rng=rng).pvalue

        return pvalue

    def ratio(null, full):
        return lambda x: lx.likelihood_ratio_test(lx.fit(null, x), lx.fit(full, x)).pvalue

    def wald(fixed):
        def pvalue(x):
            result = lx.fit(BPLS, x, method="pseudo", fixed=fixed)
            if set(result.boundary) - {"alpha12"}:
                return np.nan  # no standard errors, so the test refuses
            return lx.wald_test(result, {"alpha1": 1, "alpha2": 1, "alpha12": 0}).pvalue

        return pvalue

    true, skewed, tied = GE(2, 1), stats.lognorm(1), SHOCK(1, 1, 1)
    independent, dependent = BPLS(0.5, 0.7, 1, 1, 0), BPLS(0.5, 0.7, 1.25, 2.75, 1)
    designs = [
        *(
            (name, bootstrap(GE, name), true, skewed, 100)
            for name in ("ks", "cvm", "ad", "w_star", "a_star")
        ),
        ("ad, censored", bootstrap(GE, "ad", censor=True), true, stats.lognorm(1.5), 100),
        (
            "ad, discrete",
            bootstrap(lx.poisson_lindley, "ad"),
            lx.poisson_lindley(0.5),
            stats.nbinom(5, 0.6),
            100,
        ),
        (
            "ks, pairs with ties",
            bootstrap(SHOCK, "ks"),
            tied,
            lx.bivariate_marshall_olkin_weibull(1, 1, 1, 1.5),
            100,
        ),
        (
            "copula_cvm",
            bootstrap(SHOCK, "copula_cvm"),
            tied,
            lx.bivariate_gen_exponential(1, 1, 2, 1),
            100,
        ),
        (
            "Nikulin–Rao–Robson",
            lambda x: lx.nikulin_rao_robson(lx.fit(GE, x)).pvalue,
            true,
            skewed,
            200,
        ),
        (
            "likelihood ratio",
            ratio(lx.lindley, lx.power_lindley),
            lx.lindley(1),
            lx.power_lindley(1, 1.3),
            100,
        ),
        (
            "likelihood ratio, on an edge",
            ratio(stats.expon, lx.linear_failure_rate),
            stats.expon(),
            lx.linear_failure_rate(1, 1),
            200,
        ),
        (
            "Wald, BPLS with θ known",
            wald({"theta1": 0.5, "theta2": 0.7}),
            independent,
            dependent,
            200,
        ),
        ("Wald, BPLS with θ estimated", wald({}), independent, dependent, 200),
    ]
    print("\n| Test | n | Rejects the true model | Rejects a wrong one |\n|---|--:|--:|--:|")
    for name, pvalue, right, wrong, n in designs:
        shares = []
        for dist, times in ((right, count), (wrong, count // 5)):
            pvalues = np.array([pvalue(dist.rvs(size=n, random_state=rng)) for _ in range(times)])
            shares.append(np.mean(pvalues[~np.isnan(pvalues)] <= 0.05))
        print(f"| {name} | {n} | {shares[0]:.3f} | {shares[1]:.2f} |", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    count = parser.parse_args().replications
    warnings.simplefilter("ignore", lx.BoundaryWarning)
    coverage(count, np.random.default_rng(1))
    levels(count, np.random.default_rng(2))


if __name__ == "__main__":
    main()
