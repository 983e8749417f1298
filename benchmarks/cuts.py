"""Set fits to small skewed samples against the power law or Pareto's law, which they tend to."""

import collections
import warnings

import numpy as np

import scipy_lindleyext as lx
from tests.estimation.test_cliffs import limit_loglik
from tests.relations.cases import build

SAMPLES, TOLERANCE = 40, 2e-3
# The sides on which each family can be cut off: −1 at the first time, and 1 at the last.
FAMILIES = {
    "prentice_gamma": (-1, 1),
    "gengamma": (-1, 1),
    "burr12": (-1,),
    "survival_power(fisk, 'a')": (-1,),
    "burr": (1,),
    "mielke": (1,),
    "exponweib": (1,),
    "cdf_power(fisk, 'a')": (1,),
    "exponentiated_power_lindley": (1,),
}


def outcome(family, sides, rng):
    q, size = rng.choice(sides) * rng.choice([1, 2.5]), rng.choice([12, 25, 50])
    x = lx.prentice_gamma.rvs(0, rng.choice([0.05, 0.3, 1]), q, size=size, random_state=rng)
    x *= 2 / x.min()  # the limit of a power Lindley law is a plain power only on one side of 1
    result = lx.fit(family, x)
    gap = max(limit_loglik(x, x.max() if side > 0 else x.min()) for side in sides) - result.loglik
    if gap > TOLERANCE:
        return "lower, and says so" if "search stopped" in " ".join(result.notes) else "lower"
    return f"{'at the limit' if gap > -TOLERANCE else 'higher'}, {result.status}"


def main():
    warnings.simplefilter("ignore", lx.BoundaryWarning)
    total = collections.Counter()
    for seed, (name, sides) in enumerate(FAMILIES.items()):
        family, rng = build(name), np.random.default_rng(seed)
        counts = collections.Counter(outcome(family, sides, rng) for _ in range(SAMPLES))
        print(name, dict(counts), flush=True)
        total += counts
    print("all", dict(total))


if __name__ == "__main__":
    main()
