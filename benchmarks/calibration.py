"""Do 95% intervals cover 95%, and do 5% tests reject 5% of true models and most wrong ones?"""

import argparse
import sys
import time
import warnings
import zlib

import numpy as np
from scipy import special, stats

import scipy_lindleyext as lx

GE, SHOCK, BPLS = (
    lx.gen_exponential,
    lx.bivariate_marshall_olkin,
    lx.bivariate_power_lindley_survival,
)
W = stats.weibull_min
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


def triples(rng):
    """With γ held at 0, which removes the ridge between β and the shapes."""
    family = lx.multivariate_gen_linear_failure_rate
    return lx.fit(family, family.rvs([1, 2, 0.5, 1.5], 1, 0, 300, rng), fixed={"gamma": 0})


def study_coverage(dist, n, methods):
    def measure(options, rng):
        study = lx.simulation_study(dist, [n], methods, replications=options.replications, rng=rng)
        return n, ", ".join(methods), span([line["coverage"] for line in study.rows])

    return f"`{repr(dist).partition('(')[0]}`", measure


def interval_coverage(n, fit, truth, method):
    def measure(options, rng):
        fits = (fit(rng) for _ in range(options.replications))
        ends = np.array(
            [list(r.conf_int(method=method, n_resamples=399, rng=rng).values()) for r in fits]
        )
        return (
            n,
            f"mle, {method}",
            span(((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean(0)),
        )

    return measure


def span(shares):
    return f"{min(shares):.3f}–{max(shares):.3f}"


def coverage_rows():
    def plain(n):
        return lambda rng: lx.fit(GE, GE.rvs(2, 1, size=n, random_state=rng))

    def pairs(rng):
        return lx.fit(SHOCK, **censored(SHOCK.rvs(1, 2, 1.5, 200, rng), rng))

    return [
        *(study_coverage(*study) for study in STUDIES),
        (
            "`gen_exponential`, censored regression",
            interval_coverage(200, regression, (2, 0, 0.5), "wald"),
        ),
        (
            "`bivariate_marshall_olkin`, censored",
            interval_coverage(200, pairs, (1, 2, 1.5), "wald"),
        ),
        ("`gen_exponential`", interval_coverage(100, plain(100), (2, 1), "profile")),
        ("`gen_exponential`", interval_coverage(200, plain(200), (2, 1), "bootstrap")),
        (
            "`multivariate_gen_linear_failure_rate`, γ known",
            interval_coverage(300, triples, (1, 2, 0.5, 1.5, 1), "wald"),
        ),
    ]


def complete(x, rng):
    return {"data": x}


def censored_regression(x, rng):
    """A time ratio for each of two covariates, and follow-up that ends uniformly by time 6."""
    z = np.c_[rng.normal(size=len(x)), rng.integers(2, size=len(x))]
    x, end = x * np.exp(z @ [0.5, -0.5]), rng.uniform(0, 6, len(x))
    return {"data": np.minimum(x, end), "event": x <= end, "covariates": {"time": z}}


def inspected(x, rng):
    """Each subject has visits of its own, 0.2 to 0.8 apart, and leaves after 2 to 8 of them."""
    visits = rng.uniform(0.2, 0.8, (len(x), 8)).cumsum(axis=1)
    visits[np.arange(8) >= rng.integers(2, 9, (len(x), 1))] = np.inf
    passed = visits < x[:, None]
    return {
        "data": np.where(passed, visits, 0).max(axis=1),
        "upper": np.where(passed, np.inf, visits).min(axis=1),
    }


def entered_late(x, rng):
    """Those alive at an age between 0 and 1.5 are followed for up to 2 more."""
    entry = rng.uniform(0, 1.5, len(x))
    x, entry = x[x > entry], entry[x > entry]
    return {"data": np.minimum(x, entry + 2), "event": x <= entry + 2, "entry": entry}


def censored_together(x, rng):
    end = rng.uniform(0, 2, (len(x), 1))
    return {"data": np.minimum(x, end), "event": x <= end}


def rejections(pvalue, right, wrong, n):
    def measure(options, rng):
        shares = []
        for dist, times in ((right, options.replications), (wrong, -(-options.replications // 5))):
            samples = (dist.rvs(size=n, random_state=rng) for _ in range(times))
            pvalues = np.array([pvalue(x, options, rng) for x in samples])
            shares.append(np.mean(pvalues[~np.isnan(pvalues)] <= 0.05))
        return n, f"{shares[0]:.3f}", f"{shares[1]:.2f}"

    return measure


def level_rows():
    def bootstrap(family, statistic, observe=complete):
        def pvalue(x, options, rng):
            result = lx.fit(family, **observe(x, rng))
            return lx.goodness_of_fit(
                result, statistic, n_resamples=options.resamples, rng=rng
            ).pvalue

        return pvalue

    def ratio(null, full):
        return lambda x, *_: lx.likelihood_ratio_test(lx.fit(null, x), lx.fit(full, x)).pvalue

    def wald(fixed):
        def pvalue(x, *_):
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
        ("ad, censored", bootstrap(GE, "ad", censored), true, stats.lognorm(1.5), 100),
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
        ("ad, censored regression", bootstrap(W, "ad", censored_regression), W(1.5), skewed, 200),
        ("ad, interval data", bootstrap(W, "ad", inspected), W(1.5), stats.fisk(3), 200),
        ("ad, late entry", bootstrap(W, "ad", entered_late), W(1.5), stats.fisk(3), 400),
        (
            "ad, censored pairs",
            bootstrap(SHOCK, "ad", censored_together),
            tied,
            lx.bivariate_marshall_olkin_weibull(1, 1, 1, 1.5),
            100,
        ),
        (
            "ad, censored pairs, wrong dependence",
            bootstrap(lx.compose.independent(stats.expon, stats.expon), "ad", censored_together),
            SHOCK(1, 1, 0),
            lx.compose.clayton(stats.expon, stats.expon)(1, 1, 1),
            100,
        ),
        (
            "Nikulin–Rao–Robson",
            lambda x, *_: lx.nikulin_rao_robson(lx.fit(GE, x)).pvalue,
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
    return [(name, rejections(*design)) for name, *design in designs]


def regression_rows(family, survival, covariates, rng):
    """Times of shape 1.5 at these levels, with slopes of 0.5; about a third are censored."""
    x = family.isf(survival, 1.5, scale=np.exp(0.5 * covariates.sum(axis=1)))
    end = rng.exponential(3.5, len(x))
    return {"data": np.minimum(x, end), "event": x <= end, "covariates": {"scale": covariates}}


def frail_clusters(family, rng):
    """A gamma frailty of variance 1, so tau is 1/3, on the baseline that leaves these margins.

    For `fisk` that baseline is a Weibull. One covariate is a cluster's, and the other a row's.
    """
    cluster = np.repeat(np.arange(50), rng.integers(2, 9, 50))
    survival = 1 / (1 + rng.exponential(size=len(cluster)) / rng.gamma(1, size=50)[cluster])
    covariates = np.c_[cluster % 2, rng.normal(size=len(cluster))]
    return regression_rows(family, survival, covariates, rng), {"cluster": cluster}


def confounded(family, rng):
    """A confounder sways both the treatment and the lifetime, and the weights undo that."""
    confounder, noise = rng.normal(size=(2, 400))
    chance = special.expit(confounder - 0.5)
    treated = rng.random(400) < chance
    survival = special.ndtr(0.6 * confounder + 0.8 * noise)
    rows = regression_rows(family, survival, np.c_[treated], rng)
    return rows | {"weights": 1 / np.where(treated, chance, 1 - chance)}, {"robust": True}


def robust_rows():
    def coverage(design, family, method):
        def measure(options, rng):
            hits = []
            for _ in range(options.replications):
                rows, robust = design(family, rng)
                result = lx.fit(family, **rows, **({} if method == "plain" else robust))
                ends = result.conf_int(
                    method=method.replace("plain", "wald"), n_resamples=399, rng=rng
                ).values()
                hits.append([low <= v <= high for (low, high), v in zip(ends, (1.5, 0, 0.5, 0.5))])
            return [*(f"{share:.3f}" for share in np.mean(hits, axis=0)), "–"][:4]

        return measure

    return [
        (f"{name}, {method}", coverage(design, family, method))
        for name, design, family in (
            ("frail Weibull hazard", frail_clusters, stats.fisk),
            ("shared frailty", frail_clusters, W),
            ("weighted", confounded, W),
        )
        for method in ("plain", "wald", "profile", "bootstrap")
    ]


def prediction_rows():
    """The chance that a bound holds is known for each sample, so no future need be drawn."""
    truth = W(2)

    def coverage(units, failures):
        def measure(options, rng):
            chances = []
            for _ in range(options.replications):
                x = np.sort(truth.rvs(units, rng))
                end, running = x[failures - 1], units - failures
                rows = {"data": np.minimum(x, end), "event": x <= end}
                draws, plain = lx.posterior(W, **rows, draws=500, rng=rng), lx.fit(W, **rows).dist
                chances.append([truth.sf(law.ppf(0.05)) for law in (draws.predictive(), plain)])
                if running:
                    future, guess = (
                        stats.binom(running, 1 - law.sf(1.5 * end) / law.sf(end))
                        for law in (truth, plain)
                    )
                    laws = draws.forecast(end / 2), guess
                    chances[-1] += [future.cdf(law.ppf(0.95)) for law in laws]
                    chances[-1] += [future.sf(law.ppf(0.05) - 1) for law in laws]
            pairs = np.mean(chances, axis=0).reshape(-1, 2)
            return [*(f"{ours:.3f} ({other:.3f})" for ours, other in pairs), "–", "–"][:3]

        return measure

    return [
        ("10 complete times", coverage(10, 10)),
        ("30 units, stopped at the fifth failure", coverage(30, 5)),
        ("1000 units, stopped at the twentieth failure", coverage(1000, 20)),
    ]


TABLES = {
    "robust": (
        "| Design and interval | Shape | Intercept | Treatment | A row's own covariate |\n"
        "|---|--:|--:|--:|--:|",
        robust_rows,
    ),
    "prediction": (
        "| Data | A new unit, lower bound | Failures to come, upper bound | Lower bound |\n"
        "|---|--:|--:|--:|",
        prediction_rows,
    ),
    "coverage": (
        "| Model | n | Interval | Coverage, over the parameters |\n|---|--:|---|--:|",
        coverage_rows,
    ),
    "levels": (
        "| Test | n | Rejects the true model | Rejects a wrong one |\n|---|--:|--:|--:|",
        level_rows,
    ),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        help=f"sections ({', '.join(TABLES)}, profile) or parts of rows' names; by default all",
    )
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--resamples", type=int, default=99, help="of each test of fit")
    options = parser.parse_args()
    warnings.simplefilter("ignore", lx.BoundaryWarning)
    tables = {section: (header, rows()) for section, (header, rows) in TABLES.items()}
    known = [name for _, rows in tables.values() for name, _ in rows]
    words = options.names or [*TABLES, "profile"]
    for word in words:
        if word not in (*TABLES, "profile") and not any(word in name for name in known):
            parser.error(f"{word!r} is no section, and in none of these rows: {'; '.join(known)}")

    for section, (header, rows) in tables.items():
        chosen = [
            (name, measure)
            for name, measure in rows
            if section in words or any(word in name for word in words)
        ]
        if chosen:
            print(header)
        for name, measure in chosen:
            # A row has its own seed, so it gives the same figures when run alone.
            rng, start = np.random.default_rng(zlib.crc32(name.encode())), time.process_time()
            print("|", " | ".join(map(str, (name, *measure(options, rng)))), "|", flush=True)
            print(f"{time.process_time() - start:.0f} CPU seconds", file=sys.stderr)
        print(end="\n" * bool(chosen))
    if "profile" in words:
        from .coverage import profile_coverage

        profile_coverage(options.replications, np.random.default_rng(3))


if __name__ == "__main__":
    main()
