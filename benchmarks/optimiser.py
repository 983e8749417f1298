"""Does `fit` find the global optimum? Compare it with a slow, independent search."""

import argparse
import collections
import warnings

import numpy as np
from scipy import optimize, stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.laws.points import Argument
from tests import families

TOLERANCE = 1e-4


def simulate(family, rng):
    """From the family itself or from a stranger, with n from 10 to 500 and any unit."""
    blueprint, n = blueprint_of(family, 2), round(10 * 50 ** rng.random())
    truth = {p.name: float(p.domain.from_free(rng.normal(0, 1.2))) for p in blueprint.parameters}
    x = family._freeze_at(truth | families.known(family)).rvs(size=n, random_state=rng)
    if blueprint.discrete:
        return x
    if blueprint.dimension == 1 and rng.random() < 0.4:
        stranger = (stats.weibull_min, stats.lognorm, stats.gamma)[rng.integers(3)]
        x = stranger.rvs(np.exp(rng.uniform(-0.7, 1.5)), size=n, random_state=rng)
    return x * 10 ** rng.uniform(-4, 6) if rng.random() < 0.7 else x


def criterion(family, x, method):
    """The criterion at columns of unconstrained parameters."""
    blueprint, fixed, n = blueprint_of(family, 2), families.known(family), len(x)
    free, p = (
        [p for p in blueprint.parameters if p.name not in fixed],
        np.arange(1, n + 1) / (n + 1),
    )

    def loss(links):
        values = {p.name: p.domain.from_free(z)[..., None] for p, z in zip(free, links)} | fixed
        if blueprint.dimension > 1:  # the public joint families take one parameter set at a time
            total = (
                -blueprint.build(**values)
                .log_likelihood([Argument(c * 1.0) for c in x.T], (True, True))
                .sum(-1)
            )
        elif method == "mle":
            total = -(family.logpmf if blueprint.discrete else family.logpdf)(x, **values).sum(-1)
        elif method == "mps":
            total = -np.log(np.diff(family.cdf(np.sort(x), **values), prepend=0, append=1)).sum(-1)
        else:
            total = ((family.cdf(np.sort(x), **values) - p) ** 2).sum(-1)
        return np.where(np.isfinite(total), total, 1e100)

    return loss, free


def brute_force(family, x, method, rng):
    """Differential evolution in a small box and in two large ones, each finished by Nelder–Mead."""
    loss, free = criterion(family, x, method)
    best, log_unit = (np.inf, None), np.log(np.median(x) + 0.5 * (np.median(x) == 0))
    for width in (5, 14, 30):
        centres = [-log_unit * sum(p.units) for p in free]
        bounds = [
            (-min(width, 20), min(width, 20)) if p.domain.bounded else (c - width, c + width)
            for p, c in zip(free, centres)
        ]
        found = optimize.differential_evolution(
            loss,
            bounds,
            maxiter=150,
            tol=1e-8,
            rng=rng,
            vectorized=True,
            updating="deferred",
            polish=False,
        )
        found = optimize.minimize(
            lambda z: float(loss(z)),
            found.x,
            method="Nelder-Mead",
            options={"fatol": 1e-7, "maxfev": 500},
        )
        best = min(best, (found.fun, [float(p.domain.from_free(z)) for p, z in zip(free, found.x)]))
    return best


def trial(family, method, seed):
    """The outcome in a word, and details if it is bad."""
    rng = np.random.default_rng(seed)
    x = simulate(family, rng)
    while hasattr(family, "pdf") and not np.all((x > 0) & (x < np.inf)):  # under- or overflowed
        x = simulate(family, rng)
    best, where = brute_force(family, x, method, rng)
    try:
        result = lx.fit(family, x, method=method, fixed=families.known(family))
    except stats.FitError as error:
        return "no optimum", f"n={len(x)}: {error} Brute force: {best:.6g} at {where}"
    if result.objective > best + TOLERANCE:
        return (
            "beaten",
            f"n={len(x)}: by {result.objective - best:.2g}, at {where} against "
            f"{result.params} {result.boundary}",
        )
    return result.status, None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help="parts of names; by default all")
    parser.add_argument("--samples", type=int, default=20, help="for each family")
    parser.add_argument("--method", default="mle", choices=["mle", "ls", "mps"])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    total = collections.Counter()
    every = families.UNIVARIATE + families.PAIRS if options.method == "mle" else families.CONTINUOUS
    for family in every:
        if options.families and not any(part in family.name for part in options.families):
            continue
        counts = collections.Counter()
        for sample in range(options.samples):
            seed = [options.seed, sample, *family.name.encode()]
            outcome, details = trial(family, options.method, seed)
            counts[outcome] += 1
            if details:
                print(f"  sample {sample}, {outcome}, {details}")
        print(family.name, dict(counts), flush=True)
        total += counts
    print("all", dict(total))


if __name__ == "__main__":
    main()
