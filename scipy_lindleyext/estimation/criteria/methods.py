"""Which criterion serves a method, and which shortcut a family."""

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Array
from ..coordinates import Model
from . import distances
from .concentrated import Concentrated, OuterPower
from .likelihood import Criterion, Likelihood, PseudoLikelihood
from .shocks import ManyShockPowers, ShockPowers

_CRITERIA: dict[str, type[Criterion]] = {
    "mle": Likelihood,
    "mm": distances.Moments,
    "ls": distances.LeastSquares,
    "wls": distances.WeightedLeastSquares,
    "cvm": distances.CramerVonMises,
    "ad": distances.AndersonDarling,
    "mps": distances.Spacings,
    "em": Likelihood,
    "pseudo": PseudoLikelihood,
}


def _has_shortcuts(model: Model) -> bool:
    return model.traits.likelihood and not (model.traits.sweeps or model.regressions)


def criterion_for(model: Model, sample: Sample) -> Criterion:
    if _has_shortcuts(model) and ManyShockPowers.applies(model, sample):
        return ManyShockPowers(model, sample)
    return _CRITERIA[model.method](model, sample)


def concentrated(model: Model, sample: Sample) -> Concentrated | None:
    """The likelihood with some parameters eliminated, if the family allows that."""
    for kind in (OuterPower, ShockPowers) if _has_shortcuts(model) else ():
        if kind.applies(model, sample):
            return kind(model, sample)
    return None


def values_at(model: Model, sample: Sample, points: Array) -> Array:
    """The criterion of each data set, at its own one of `points`."""
    return criterion_for(model, sample)(points[:, None], np.arange(sample.sets))[:, 0]
