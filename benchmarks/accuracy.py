"""The worst errors against the mpmath oracles, over the whole promised range."""

import argparse
import warnings

from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import scipy_lindleyext as lx
from tests import errors, families

EXTREME, EVERYDAY = {}, {"rates": (1e-2, 1e2), "powers": (0.1, 10)}


def tail(smallest=1e-300):
    return st.tuples(lx.testing.probabilities(smallest), st.booleans())


# The families, the measure, its further arguments, the ranges, and the cases for each family.
ROWS = {
    "Functions and inverses": (families.CONTINUOUS, errors.continuous, tail(), EXTREME, 500),
    "The same, in everyday ranges": (
        families.CONTINUOUS,
        errors.continuous,
        tail(1e-10),
        EVERYDAY,
        200,
    ),
    "Moments and entropy": (families.CONTINUOUS, errors.moments, st.just(()), EXTREME, 15),
    "Incomplete and residual moments": (
        families.CONTINUOUS,
        errors.reliability,
        tail(),
        EXTREME,
        20,
    ),
    "Discrete functions and moments": (families.DISCRETE, errors.counts, tail(), EXTREME, 500),
    "Joint density, cdf and sf": (
        families.JOINT,
        errors.joint,
        st.tuples(st.tuples(*[tail()] * 3), st.booleans()),
        EXTREME,
        300,
    ),
}


def sweep(family, measure, further, ranges, count):
    """The worst error of each case, with its function and arguments."""
    cases = []

    @settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(lx.testing.parameters(family, **ranges), further)
    def run(values, arguments):
        if found := measure(family, values, *arguments):
            name = max(found, key=found.get)
            cases.append((found[name], f"`{family.name}`, {name}", str((values, arguments))))

    run()
    return cases


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--verbose", action="store_true", help="show the arguments of each worst case"
    )
    verbose = parser.parse_args().verbose
    warnings.simplefilter("error")
    print("| Quantity | Cases | Median error | Worst error | Worst in |\n|---|--:|--:|--:|---|")
    for label, (members, *design) in ROWS.items():
        cases = sorted(case for family in members for case in sweep(family, *design))
        worst, where, arguments = cases[-1]
        print(
            f"| {label} | {len(cases)} | {cases[len(cases) // 2][0]:.0e} | {worst:.0e} | {where} |",
            *[arguments] * verbose,
            flush=True,
        )


if __name__ == "__main__":
    main()
