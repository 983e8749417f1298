"""A package, so that the benchmarks import it and not the `tests` that some wheels install."""
