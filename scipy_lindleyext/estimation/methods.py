"""The estimators, and the traits by which the engine tells them apart."""

from typing import NamedTuple

from ..data.sample import Sample
from ..laws.blueprint import Blueprint


class Method(NamedTuple):
    """An estimator.

    Attributes
    ----------
    likelihood
        Its criterion is −log L, so the inverse Hessian is a covariance and profiles are intervals.
    densities
        Its criterion holds densities, and so may have no bound.
    ranks
        It compares a complete, sorted sample with the cdf, and needs a row for each observation.
    logs
        It takes the log of the cdf, which is infinite at 0.
    moments
        Its criterion is 0 where moments match, and depends on the number of free parameters.
    sweeps
        Sweeps of the EM algorithm come before Newton's method.
    takes
        What it can allow for, among `Sample.complications`; None for all.
    """

    title: str
    likelihood: bool = False
    densities: bool = False
    ranks: bool = False
    logs: bool = False
    moments: bool = False
    sweeps: bool = False
    takes: tuple[str, ...] | None = ()


METHODS = {
    "mle": Method("maximum likelihood", likelihood=True, densities=True, takes=None),
    "mm": Method("moments", moments=True),
    "ls": Method("least squares", ranks=True),
    "wls": Method("weighted least squares", ranks=True),
    "cvm": Method("Cramer-von Mises distance", ranks=True),
    "ad": Method("Anderson-Darling distance", ranks=True, logs=True),
    "mps": Method("maximum product of spacings", densities=True, ranks=True, logs=True),
    "em": Method("maximum likelihood (EM)", likelihood=True, densities=True, sweeps=True),
    "pseudo": Method("maximum pseudo-likelihood", densities=True, takes=("covariates",)),
}


def check_method(method: str, blueprint: Blueprint, sample: Sample) -> None:
    complications, univariate = sample.complications(), blueprint.dimension == 1

    def applies(name: str) -> bool:
        own = METHODS[name]
        general = univariate and (own.moments or (own.ranks and not blueprint.discrete))
        offered = own.takes is None or general or name in blueprint.methods
        return offered and (own.takes is None or set(complications) <= set(own.takes))

    if method not in METHODS or not applies(method):
        setting = blueprint.name + (f" with {' and '.join(complications)}" if complications else "")
        names = ", ".join(map(repr, filter(applies, METHODS)))
        raise ValueError(f"The method {method!r} does not apply to {setting}. Use one of: {names}.")
