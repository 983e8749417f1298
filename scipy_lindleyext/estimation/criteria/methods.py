"""The estimators by name, and which of them apply."""

from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import Blueprint
from ...numerics.arrays import Array
from ..coordinates import Model
from . import distances
from .concentrated import ManyShockPowers
from .likelihood import Criterion, Likelihood, PseudoLikelihood


class Method(NamedTuple):
    title: str
    criterion: type[Criterion]


METHODS = {
    "mle": Method("maximum likelihood", Likelihood),
    "mm": Method("moments", distances.Moments),
    "ls": Method("least squares", distances.LeastSquares),
    "wls": Method("weighted least squares", distances.WeightedLeastSquares),
    "cvm": Method("Cramer-von Mises distance", distances.CramerVonMises),
    "ad": Method("Anderson-Darling distance", distances.AndersonDarling),
    "mps": Method("maximum product of spacings", distances.Spacings),
    "em": Method("maximum likelihood (EM)", Likelihood),
    "pseudo": Method("maximum pseudo-likelihood", PseudoLikelihood),
}
BY_LIKELIHOOD = ("mle", "em")
BY_RANK = ("ls", "wls", "cvm", "ad", "mps")


def criterion_for(model: Model, sample: Sample) -> Criterion:
    if model.method == "mle" and ManyShockPowers.applies(model, sample):
        return ManyShockPowers(model, sample)
    return METHODS[model.method].criterion(model, sample)


def check_method(method: str, blueprint: Blueprint, sample: Sample) -> None:
    offered = {"mle", *blueprint.methods}
    if blueprint.dimension == 1:
        offered |= {"mm", *(() if blueprint.discrete else BY_RANK)}
    complications = sample.complications()
    if complications:
        offered &= {"mle", "pseudo"} if complications == ["covariates"] else {"mle"}
    if method not in offered:
        setting = blueprint.name + (f" with {' and '.join(complications)}" if complications else "")
        names = ", ".join(repr(name) for name in METHODS if name in offered)
        raise ValueError(f"The method {method!r} does not apply to {setting}. Use one of: {names}.")


def values_at(model: Model, sample: Sample, points: Array) -> Array:
    """The criterion of each data set, at its own one of `points`."""
    return criterion_for(model, sample)(points[:, None], np.arange(sample.sets))[:, 0]
