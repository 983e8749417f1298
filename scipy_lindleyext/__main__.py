"""``python -m scipy_lindleyext [dataset]``: rank the families on one of the bundled data sets."""

import argparse
from collections.abc import Sequence

from . import bivariate_basu_dhar, compare, datasets, fit

_DATASETS = [name for name in datasets.__all__ if name.islower()]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="python -m scipy_lindleyext", description="Rank the families on a bundled data set."
    )
    parser.add_argument("dataset", nargs="?", default="carbon_fibres", choices=_DATASETS)
    name = parser.parse_args(arguments).dataset
    dataset = getattr(datasets, name)()
    ranking = compare(dataset.data, event=dataset.event)
    print(f"{name}: {dataset.source}\n\n{ranking}\n\n{ranking[0]}")
    if dataset.data.dtype.kind == "i":
        print("\nTaken as counts, with a likelihood that cannot be ranked beside those above:")
        print(fit(bivariate_basu_dhar, dataset.data, event=dataset.event))


if __name__ == "__main__":
    main()
