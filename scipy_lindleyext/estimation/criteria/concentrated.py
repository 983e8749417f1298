"""Likelihoods with some powers eliminated, since their optimum follows from a few sums."""

import abc
from collections.abc import Sequence
from typing import cast

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import POSITIVE, Role
from ...laws.constructions.distortions import Distorted
from ...laws.points import LOWER, UPPER, oriented
from ...numerics.arrays import Array
from ..coordinates import Model, for_sets
from .likelihood import Likelihood, times_of, weighted_sum

_LOG_RANGE = 645.0  # just past a link's range, so that a power held there counts as run away
_SIDES = {Role.CDF_POWER: LOWER, Role.SURVIVAL_POWER: UPPER}


def within_range(power: Array) -> Array:
    return np.minimum(np.maximum(np.log(power), -_LOG_RANGE), _LOG_RANGE)


class Concentrated(Likelihood):
    """−log L with `powers` at their optimum. Its model is the whole one with them held at 1."""

    def __init__(self, model: Model, sample: Sample, powers: Sequence[str]) -> None:
        super().__init__(model.fixing(dict.fromkeys(powers, 1.0)), sample)
        self.whole_model = model
        self.eliminated = [model.free.index(name) for name in powers]
        self.searched = [model.free.index(name) for name in self.model.free]

    @abc.abstractmethod
    def optimum(self, points: Array, sets: Array) -> tuple[Array, Array]:
        """The criterion, and the logs of the powers on a last axis."""

    def evaluate(self, points: Array, sets: Array) -> Array:
        return self.optimum(points, sets)[0]

    def completed(self, points: Array, sets: Array) -> Array:
        whole = np.empty((len(points), len(self.whole_model.free)))
        whole[:, self.searched] = points
        whole[:, self.eliminated] = POSITIVE.coordinate(self.optimum(points, sets)[1])
        return whole


class OuterPower(Concentrated):
    """The outermost power of a tail is the number of events over the summed −log tail."""

    def __init__(self, model: Model, sample: Sample) -> None:
        [power] = model.blueprint.playing(*_SIDES)
        self.side = _SIDES[cast(Role, model.blueprint[power].role)]
        super().__init__(model, sample, [power])
        self.events = np.asarray(sum(b.weights.sum(axis=1) for b in self.blocks if b.exact[0]))

    @staticmethod
    def applies(model: Model, sample: Sample) -> bool:
        powers = [name for name in model.blueprint.playing(*_SIDES) if name in model.free]
        if not powers or model.blueprint.discrete or len(model.free) < 2:
            return False
        if sample.entry is not None:  # a huge power would magnify the rounding of a row's share
            return False
        if model.blueprint[powers[0]].role is Role.SURVIVAL_POWER:
            return not (sample.censored and sample.bracketed.any())
        return not sample.censored

    def optimum(self, points: Array, sets: Array) -> tuple[Array, Array]:
        rates = tails = np.zeros(len(points))
        for law, block in self.laws(points, sets):
            x, weights = times_of(block, sets)[0], for_sets(block.weights, sets)
            point = oriented(cast(Distorted, law).base.at(x), self.side)
            tails = tails + weighted_sum(point.log_cdf, weights)
            if block.exact[0]:
                rates = rates + weighted_sum(point.log_lower_rate - x.log, weights)
        events = for_sets(self.events, sets)
        log_power = within_range(events / (0.0 - tails))
        return -(events * log_power + rates + np.exp(log_power) * tails), log_power[:, None]
