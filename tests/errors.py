"""Relative errors against the oracles. The tests bound them, and the benchmarks report them."""

import numpy as np
from mpmath import mp

import scipy_lindleyext as lx
from scipy_lindleyext.univariate.scipy_frozen import freeze

from .oracles import discrete, multivariate, univariate

FUNCTIONS = ("pdf", "cdf", "sf", "logpdf", "logcdf", "logsf", "hazard", "reversed_hazard")


def error(value, exact, floor=1e-300):
    """Relative, but to `floor` where the exact value is smaller. Overflow must give infinity."""
    if mp.isnan(exact) or abs(exact) > 1.797e308:
        return 0.0 if str(float(value)) == str(float(exact)) else np.inf
    return float(abs(value - exact) / max(abs(exact), floor)) if np.isfinite(value) else np.inf


def _errors(dist, oracle, names, x):
    # A log density passes through 0, where only its absolute error means anything.
    floors = {"logpdf": 1.0}
    return {
        n: error(getattr(dist, n)(x), getattr(oracle, n)(x), floors.get(n, 1e-300)) for n in names
    }


def at_point(dist, oracle, x):
    return _errors(dist, oracle, FUNCTIONS, x) if 1e-305 < x < 1e305 else {}


def pointwise(dist, oracle, p, upper):
    """Of the inverse at the tail probability p, and of every function at that quantile."""
    name = "isf" if upper else "ppf"
    x = float(getattr(dist, name)(p))
    return {name: error(x, oracle.quantile(p, upper)), **at_point(dist, oracle, x)}


def continuous(family, values, p, upper):
    return pointwise(family(**values), univariate.law(family.name, *values.values()), p, upper)


def moments(family, values):
    dist, oracle = family(**values), univariate.law(family.name, *values.values())
    names, floors = ("mean", "variance", "skewness", "kurtosis"), (1e-300, 1e-300, 1, 1)
    found = dict(zip(names, map(error, dist.stats("mvsk"), oracle.stats(), floors)))
    return found | {"entropy": error(dist.entropy(), oracle.entropy(), 1)}


def reliability(family, values, p, upper):
    dist, oracle = family(**values), univariate.law(family.name, *values.values())
    t = float(dist.isf(p) if upper else dist.ppf(p))
    if not 1e-100 < t < 1e100:
        return {}
    with mp.workdps(60):
        exact = {
            "incomplete_moment": oracle.expect(lambda x: x**2, upper=t),
            "residual_moment": oracle.expect(lambda x: (x - t) ** 2, lower=t) / oracle.sf(t),
            "reversed_residual_moment": oracle.expect(lambda x: (t - x) ** 2, upper=t)
            / oracle.cdf(t),
        }
        return {name: error(getattr(lx, name)(dist, t, 2), value) for name, value in exact.items()}


def counts(family, values, p, upper):
    dist, oracle = family(**values), discrete.law(family.name, *values.values())
    k = float(dist.isf(p) if upper else dist.ppf(p))
    found = _errors(dist, oracle, ("pmf", "cdf", "sf", "logpmf", "logcdf", "logsf"), k)
    return found | {f"moment {r}": error(dist.moment(r), oracle.moment(r)) for r in (1, 2, 3, 4)}


def joint_oracle(family, values):
    return multivariate.law(family.name, *family._arguments(list(values.values())))


def joint(family, values, tails, tie):
    """At the point whose margins have the given (probability, upper) tails."""
    dist, oracle = freeze(family, values), joint_oracle(family, values)
    margins = map(dist.marginal, range(dist.dim))
    x = [float(m.isf(p) if upper else m.ppf(p)) for m, (p, upper) in zip(margins, tails)]
    x[1] = x[0] if tie else x[1]
    # A tie can put the second component deeper in its tail than the oracle has digits for.
    depth = min(dist.marginal(1).logsf(x[1]), dist.marginal(1).logcdf(x[1]))
    if depth < -700 or not all(1e-300 < value < 1e300 for value in x):
        return {}
    density, found = "pdf" if hasattr(dist, "pdf") else "pmf", {}
    for name in (density, "cdf", "sf"):
        exact = getattr(oracle, name)(x)
        found[name] = error(getattr(dist, name)(x), exact)
        if exact > 0:
            with mp.workdps(400):
                log = mp.log(exact)
            found[f"log{name}"] = error(
                getattr(dist, f"log{name}")(x), log, 1 if name == density else 1e-30
            )
    return found
