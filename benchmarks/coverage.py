"""Do 95% profile intervals for quantiles and survival probabilities cover 95% of the time?"""

import argparse
import itertools
import warnings

import numpy as np
from scipy import optimize, stats

import scipy_lindleyext as lx

LAWS = [
    (lx.power_lindley_survival, (0.5, 2.0)),
    (lx.topp_leone_lindley, (1.0, 2.0, 1.5)),
    (lx.exponentiated_lindley, (0.7, 2.5)),
    (lx.power_lindley, (0.8, 1.5)),
    (lx.gen_exponential_geometric, (2.0, 1.0, 0.5)),
    (stats.weibull_min, (1.5,)),
]
CENSORED = 0.3  # the expected share, by independent exponential times


def censoring_scale(law):
    lifetimes = law.ppf((np.arange(2000) + 0.5) / 2000)
    return optimize.brentq(lambda s: 1 - np.exp(-lifetimes / s).mean() - CENSORED, 1e-6, 1e6)


def study(family, law, n, censored, replications, rng):
    """Shares: of intervals that cover, for each quantity; of boundary fits; of doubted intervals.

    A sample with no fit counts as a miss.
    """
    median, scale = law.median(), censoring_scale(law)

    def quantities(fitted):
        return [fitted.ppf(0.1), fitted.ppf(0.99), fitted.sf(median)]

    truth, totals = np.array(quantities(law)), np.zeros(6)
    for _ in range(replications):
        x = law.rvs(size=n, random_state=rng)
        limits = rng.exponential(scale, n) if censored else np.inf
        with warnings.catch_warnings(action="ignore"):
            try:
                result = lx.fit(family, np.minimum(x, limits), event=x <= limits)
            except stats.FitError:
                totals[-1] += 1
                continue
            found = lx.estimate(result, quantities)
        covered = (found.low <= truth) & (truth <= found.high)
        totals += [*covered, result.status == "boundary", bool(found.notes), 0]
    return totals / replications


def profile_coverage(replications, rng):
    print(
        "| Law | n | Censored | 10% point | 99% point | Survival at the median "
        "| Boundary fits | Warned | No fit |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
    for (family, values), n, censored in itertools.product(LAWS, (50, 200), (False, True)):
        shares = study(family, family(*values), n, censored, replications, rng)
        name = f"`{family.name}({', '.join(f'{value:g}' for value in values)})`"
        cells = [name, n, f"{CENSORED * censored:.0%}", *(f"{share:.3f}" for share in shares)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=400)
    profile_coverage(parser.parse_args().replications, np.random.default_rng(0))
