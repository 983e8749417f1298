"""Fit every default family, plain and with covariates, to real data, and audit every verdict."""

import argparse
import collections
import json
import multiprocessing
import time
import warnings
from pathlib import Path

import numpy as np
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.analysis.candidates import default_families
from scipy_lindleyext.estimation.problem import Study
from tests.relations.cases import build, parameters

from .real_studies import studies
from .records import changes, describe

TOLERANCE = 1e-3  # in the log-likelihood
COLLAPSING = "on the way into a collapse"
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
    "signed_gompertz": ["expon"],
    "prentice_gamma": ["weibull_min", "gamma", "lognorm"],
    "nbinom": ["planck", "poisson"],
    "bivariate_gen_linear_failure_rate": [BGE],
    "bivariate_marshall_olkin_weibull": ["bivariate_marshall_olkin"],
    "bivariate_power_lindley_survival": ["bivariate_exponential_conditionals"],
    **{
        f"{copula}(weibull_min, weibull_min)": ["independent(weibull_min, weibull_min)"]
        for copula in ("clayton", "frank")
    },
}
NB, PL = "by_mean(nbinom, 'p')", "by_mean(poisson_lindley, 'theta')"
# For --composed: each family as an expression, and what it contains.
COMPOSED = {
    "lifetimes": {
        **{name: NESTED[name] for name in ("signed_gompertz", "prentice_gamma")},
        "mixture(lindley, lindley, 'w')": ["lindley"],
        "mixture(weibull_min, weibull_min, 'w')": ["weibull_min"],
        "minimum(weibull_min, weibull_min)": ["minimum(expon, weibull_min)"],
        "minimum(expon, weibull_min)": ["weibull_min"],
        "by_mean(gamma, 'sigma')": ["gamma"],
        "truncate(weibull_min, upper=20000)": [],
    },
    "counts": {
        NB: ["poisson", "nbinom"],
        f"zero_inflated({NB}, 'w')": [NB, "zero_inflated(poisson, 'w')"],
        f"zero_inflated({PL}, 'w')": [PL],
        f"hurdle({NB}, 'w')": ["hurdle(poisson, 'w')"],
        "poisson_mixture(quasi_lindley)": ["poisson_lindley", "planck"],
        "mixture(poisson, poisson, 'w')": ["poisson"],
    },
    "proportions": {
        "by_mean(unit_lindley, 'theta')": ["unit_lindley"],
        "unit(power_lindley)": ["unit_lindley"],
        "unit(weibull_min, 'log')": ["unit(expon, 'log')"],
        "mixture(beta, beta, 'w')": ["beta"],
    },
}
NESTED |= {wide: within for kind in COMPOSED.values() for wide, within in kind.items()}
# The fits whose profile intervals are recorded too.
PROFILED = {("time", "weibull_min"), ("hazard", "planck")} | {
    ("plain", name)
    for name in ("lognorm", "power_lindley", "quasi_lindley", "nbinom", "bivariate_marshall_olkin")
}
QUICK = ["ovarian", "genfan", "faithful", "InsectSprays", "bcdeter", "psych", "cd4"]


def collapses(result, arguments, name, value):
    """Whether a better refit is no maximum: set free, it runs into the collapse of the note."""
    if "one part collapses" not in " ".join(result.notes):
        return False
    held = lx.fit(result.family, **arguments, fixed={name: value})
    return lx.fit(result.family, **arguments, start=held.params).loglik < result.loglik + TOLERANCE


def contradictions(result, arguments):
    """What refits, each a fresh global search with one parameter held, say against the verdict."""
    domains, cut_short = result._problem.model.domains, "search stopped" in " ".join(result.notes)
    # With one part held elsewhere, the other can take its place and fit exactly as well.
    least = TOLERANCE if result._problem.blueprint.parts else -1e-6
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
            if not (cut_short or "curvature cannot be measured" in " ".join(result.notes)):
                yield f"{name} has neither a verdict nor an error"
            continue
        held = domain.from_free(link + steps)
        held = held[domain.contains(held)]
        for value, gain in zip(held, result.profile(name, held) - result.loglik):
            if gain > TOLERANCE and collapses(result, arguments, name, value):
                yield f"{COLLAPSING}: {name} = {value:.3g} gains {gain:.2g}"
            elif end is None and not cut_short and gain > least:
                yield f"{name} has an error, but gains {gain:.2g} when moved"
            elif end is not None and abs(gain) > TOLERANCE:
                yield f"{name} -> {end:g}, but further out it gains {gain:.2g}"


def requests(arguments, formula, frame, options):
    """(label, families by name, arguments), plain and with covariates."""
    sample = Study(**arguments).rows.sample

    def request(*keys):
        families = {f.name: f for f in default_families(sample, keys, "mle")[0]}
        regressions = {"covariates": dict.fromkeys(keys, formula), "frame": frame} if keys else {}
        return families, arguments | regressions

    defaults, marks = (
        request()[0],
        {"beta": "proportions", "expon": "lifetimes", "poisson": "counts"},
    )
    kind = next((kind for name, kind in marks.items() if name in defaults), "pairs")
    listed = COMPOSED.get(kind, {}).items() if options.composed else ()
    composed = {name: build(name) for wide, within in listed for name in (wide, *within)}
    effect = "time" if kind in ("lifetimes", "pairs") and not composed else "hazard"
    for keys in [(), (effect,)][: 1 + bool(formula)]:
        families, given = request(*keys)
        yield "".join(keys) or "plain", composed if options.composed else families, given
    if formula and composed:
        means = {k: f for k, f in composed.items() if "mu" in parameters(f)}
        yield "mu", means, arguments | {"covariates": {"mu": formula}, "frame": frame}


def examine(family, arguments, options, *, profile):
    """The description of one fit, and its faults as (kind, text)."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        warnings.simplefilter("ignore", lx.BoundaryWarning)
        try:
            result = lx.fit(family, **arguments)
        except stats.FitError as error:
            return {"status": "FitError", "why": str(error)}, [("FitError", error)]
        except ValueError as error:  # such as a zero, where the family has no density
            return {"status": "refused", "why": str(error)}, [("refused", error)]
        record = describe(result, profile=profile)
        record["errors withheld"] = "cannot be measured" in " ".join(result.notes)
        record["cut short"] = "search stopped" in " ".join(result.notes)
        against = contradictions(result, arguments) if options.refits else ()
        faults = [
            (COLLAPSING if COLLAPSING in text else "contradicted", f"{said} {result.boundary}")
            for text in against
            for said in [text.removeprefix(f"{COLLAPSING}: ")]
        ]
        if options.plots:
            draw(result)
    return record, faults + [("stray warning", warning.message) for warning in caught]


def audit(task):
    (name, *study), options, earlier = task
    counts, records, lines, start = collections.Counter(), {}, [], time.process_time()
    for label, families, arguments in requests(*study, options):
        fits, faults = records.setdefault(label, {}), []
        for key, family in families.items():
            profile = bool(options.record or earlier) and (label, key) in PROFILED
            record, found = examine(family, arguments, options, profile=profile)
            fits[key] = record
            if old := earlier.get(label, {}).get(key):
                counts["compared"] += 1
                found += changes(old, record)
            faults += [(kind, key, text) for kind, text in found]
            counts.update(["fits", *filter(record.get, ["cut short", "errors withheld"])])
            counts[record["status"]] += "loglik" in record  # the others are listed as faults
        best = {key: record["loglik"] for key, record in fits.items() if "loglik" in record}
        for wide, narrow in ((w, n) for w in best for n in NESTED.get(w, ()) if n in best):
            if (gap := best[narrow] - best[wide]) > TOLERANCE:
                faults.append(("below a nested family", wide, f"by {gap:.2g}, {narrow}"))
        faults += [("no longer fitted", k, "") for k in earlier.get(label, {}) if k not in fits]
        counts.update(kind for kind, _, _ in faults)
        lines += [f"  {kind}: {family}, {label}: {text}" for kind, family, text in faults]
    print(f"{name}, {time.process_time() - start:.0f} s", *lines, sep="\n", flush=True)
    return name, counts, records


def draw(result):
    import matplotlib.pyplot as plt

    figure = np.ravel(lx.plot.diagnostics(result))[0].figure
    figure.canvas.draw()
    plt.close(figure)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="parts of the names of the data sets to run")
    parser.add_argument("--quick", action="store_true", help="a few data sets, of each kind")
    parser.add_argument("--composed", action="store_true", help="fit constructions instead")
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--plots", action="store_true", help="also draw each fit's diagnostics")
    parser.add_argument(
        "--no-refits", dest="refits", action="store_false", help="do not audit the verdicts"
    )
    parser.add_argument("--record", type=Path, help="save what each fit says to this file")
    parser.add_argument("--against", type=Path, help="list what differs from such a record")
    options = parser.parse_args()
    only = options.only + QUICK * options.quick
    chosen = [s for s in studies() if not only or any(part in s[0] for part in only)]
    earlier = json.loads(options.against.read_text()) if options.against else {}
    total, records = collections.Counter(), {}
    with multiprocessing.Pool(options.workers) as pool:
        tasks = [(study, options, earlier.get(study[0], {})) for study in chosen]
        for name, counts, found in pool.imap_unordered(audit, tasks):
            total, records[name] = total + counts, found
            if options.record:
                options.record.write_text(json.dumps(records, indent=1))
    kinds = ["fits", "refused", "converged", "boundary", "unsettled", "cut short", "FitError"]
    kinds += ["contradicted"] * options.refits + ["below a nested family", "stray warning"]
    kinds += [kind for kind in total if kind not in kinds]
    print(f"\n{len(chosen)} data sets: " + ", ".join(f"{total[k]} {k}" for k in kinds))


if __name__ == "__main__":
    main()
