"""Fit every default family, plain and with covariates, to real data, and audit every verdict."""

import argparse
import collections
import multiprocessing
import time
import warnings

import numpy as np
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.analysis.candidates import default_families
from scipy_lindleyext.estimation.problem import Study
from scipy_lindleyext.interop.families import blueprint_of

from .real_studies import studies

TOLERANCE = 1e-3  # in the log-likelihood
GE, BGE = "gen_exponential", "bivariate_gen_exponential"
SERIES = ("geometric", "poisson", "logarithmic")
# What each family contains, as a special case or a limit.
NESTED = {
    "power_lindley_survival": ["lindley", "expon"],
    "exponentiated_lindley": ["lindley"],
    "topp_leone_lindley": ["exponentiated_lindley"],
    "power_lindley": ["lindley"],
    "exponentiated_power_lindley": ["power_lindley", "exponentiated_lindley"],
    "inverse_power_lindley": ["inverse_lindley"],
    "two_parameter_lindley": ["lindley", "expon"],
    "quasi_lindley": ["lindley", "expon"],
    "weighted_lindley": ["lindley"],
    "marshall_olkin_lindley": ["lindley"],
    "transmuted_lindley": ["lindley"],
    "linear_failure_rate": ["expon"],
    "gen_linear_failure_rate": ["linear_failure_rate", GE],
    **{name: ["expon"] for name in (GE, "weibull_min", "gamma")},
    **{f"{base}_{series}": [base] for base in (GE, BGE) for series in SERIES},
    "nbinom": ["planck", "poisson"],
    "bivariate_gen_linear_failure_rate": [BGE],
    "bivariate_marshall_olkin_weibull": ["bivariate_marshall_olkin"],
    "bivariate_power_lindley_survival": ["bivariate_exponential_conditionals"],
    **{
        f"{copula}(weibull_min, weibull_min)": ["independent(weibull_min, weibull_min)"]
        for copula in ("clayton", "frank")
    },
}


def contradictions(result, arguments):
    """What refits, each a fresh global search with one parameter held, say against the verdict."""
    domains, cut_short = result._problem.model.domains, "search stopped" in " ".join(result.notes)
    for name in result.free if result.boundary else ():
        domain, value, end = domains[name], result.params[name], result.boundary.get(name)
        with np.errstate(all="ignore"):
            link = float(np.clip(domain.to_free(value), -1e9, 1e9))
            spread = np.divide(result.se[name], domain.slope(value))
        if end is None:  # it has a standard error, so it must be worse on both sides
            steps = np.array([-1, 1]) * min(3 * spread, 30)
        elif value == end:  # on a closed edge, so the inside must be no better
            plain = lx.fit(result.family, **arguments, fixed={name: value}).loglik
            if abs(plain - result.loglik) > TOLERANCE:
                yield f"held on its edge, {name} changes it by {plain - result.loglik:.2g}"
            continue
        elif cut_short or np.isnan(end):
            continue
        else:
            steps = np.array([1.0 if end == domain.upper else -1.0]) * max(1, abs(link) / 20)
        if np.isnan(steps).any():
            yield from [f"{name} has neither a verdict nor an error"] * (not cut_short)
            continue
        held = domain.from_free(link + steps)
        gains = result.profile(name, held[domain.contains(held)]) - result.loglik
        if end is None and not cut_short and (gains > -1e-6).any():
            yield f"{name} has an error, but gains {gains.max():.2g} when moved"
        if end is not None and (np.abs(gains) > TOLERANCE).any():
            yield f"{name} -> {end:g}, but further out it gains {gains[0]:.2g}"


def requests(arguments, formula, frame):
    """(label, families, arguments), plain and with an effect."""
    sample = Study(**arguments).rows.sample
    families = default_families(sample, [], "mle")[0]
    yield "plain", families, arguments
    if formula:
        effect = "hazard" if all(blueprint_of(f, 2).discrete for f in families) else "time"
        families = default_families(sample, [effect], "mle")[0]
        yield effect, families, arguments | {"covariates": {effect: formula}, "frame": frame}


def audit(task):
    (name, *study), picture = task
    counts, faults, start = collections.Counter(), [], time.process_time()
    for label, families, arguments in requests(*study):
        fits = {}

        def fault(kind, family, text, label=label):
            counts[kind] += 1
            faults.append(f"  {kind}: {family}, {label}: {text}")

        for family in families:
            counts["fits"] += 1
            with warnings.catch_warnings(record=True, action="always") as caught:
                warnings.simplefilter("ignore", lx.BoundaryWarning)
                try:
                    result = fits[family.name] = lx.fit(family, **arguments)
                except stats.FitError as error:
                    fault("FitError", family.name, error)
                    continue
                except ValueError:  # such as a zero, where the family has no density
                    counts["refused"] += 1
                    continue
                counts[result.status] += 1
                counts["cut short"] += "search stopped" in " ".join(result.notes)
                for text in contradictions(result, arguments):
                    fault("contradicted", family.name, f"{text} {result.boundary}")
                if picture:
                    picture(result, f"{name} {label} {family.name}")
            for warning in caught:
                fault("stray warning", family.name, warning.message)
        for wide, narrow in ((w, n) for w in fits for n in NESTED.get(w, ()) if n in fits):
            if (gap := fits[narrow].loglik - fits[wide].loglik) > TOLERANCE:
                fault("below a nested family", wide, f"by {gap:.2g}, {narrow}")
    print(f"{name}, {time.process_time() - start:.0f} s", *faults, sep="\n", flush=True)
    return counts


def draw(result, title):
    import matplotlib.pyplot as plt

    figure = np.ravel(lx.plot.diagnostics(result))[0].figure
    figure.canvas.draw()
    plt.close(figure)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="parts of the names of the data sets to run")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--plots", action="store_true", help="also draw each fit's diagnostics")
    options = parser.parse_args()
    chosen = [s for s in studies() if not options.only or any(p in s[0] for p in options.only)]
    with multiprocessing.Pool(options.workers) as pool:
        tasks = [(study, draw if options.plots else None) for study in chosen]
        total = sum(pool.imap_unordered(audit, tasks), collections.Counter())
    kinds = ["fits", "refused", "converged", "boundary", "unsettled", "cut short", "FitError"]
    kinds += ["contradicted", "below a nested family", "stray warning"]
    print(f"\n{len(chosen)} data sets: " + ", ".join(f"{total[k]} {k}" for k in kinds))


if __name__ == "__main__":
    main()
