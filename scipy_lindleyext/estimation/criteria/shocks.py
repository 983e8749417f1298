"""Shortcuts for common-shock families, whose complete data act through a few sums."""

from collections.abc import Sequence
from typing import cast

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import Role
from ...laws.joint.base import AnyLaw
from ...laws.joint.shock import CommonShock
from ...laws.points import LOWER, Argument, Side, oriented
from ...numerics.arrays import Array
from ...numerics.logspace import times
from ...numerics.quadratic import STEERING_MARGIN, Quadratic, expand
from ..coordinates import Model, for_sets
from .concentrated import Concentrated, within_range
from .likelihood import Likelihood


def _shock_powers(model: Model) -> list[str]:
    """The names of a common-shock family's powers, the shock's last; none for other families."""
    powers = model.blueprint.playing(Role.SHOCK)
    return powers if len(powers) > model.blueprint.dimension else []


class _ShockSums:
    """All that complete data say about the powers of a common shock, given the baseline.

    In the words of the maximum: each component is `alone` the least, is `above` the least, or ties
    as the least. The depths are the sums of −log G, over each component and over the least.
    """

    def __init__(self, model: Model, sample: Sample) -> None:
        values, counts = np.moveaxis(sample.lower, 2, 1), sample.counts[:, None]
        self.side = cast(Side, model.blueprint.shock)
        least = values == (np.min if self.side is LOWER else np.max)(values, 1, keepdims=True)
        sharing = least.sum(axis=1, keepdims=True)
        self.counts, self.x = counts, np.maximum(values, 1e-300)
        self.logs, self.shares = np.log(self.x), counts * least / sharing
        self.densities = counts * ~least + self.shares  # a tie's value counts once
        self.above = (counts * ~least).sum(axis=2)
        self.alone = (counts * (least & (sharing == 1))).sum(axis=2)
        self.ties = (counts * (sharing > 1)).sum(axis=2)

    def at(self, law: AnyLaw, sets: Array) -> tuple[Array, Array, Array]:
        """The components' depths, the shock's, and the summed log rates of the baseline."""
        x, logs, counts, shares, densities = (
            for_sets(a, sets) for a in (self.x, self.logs, self.counts, self.shares, self.densities)
        )
        shape = (len(sets), *x.shape[1:])
        flat = Argument(x.reshape(len(x), -1), lambda: logs.reshape(len(x), -1))
        point = oriented(cast(CommonShock, law).base.at(flat), self.side)
        depths, rates = (
            np.broadcast_to(a, (len(sets), flat.value.shape[1])).reshape(shape)
            for a in (-point.log_cdf, point.log_lower_rate - flat.log)
        )
        shock = np.vecdot(depths, shares).sum(axis=1, keepdims=True)
        return np.vecdot(depths, counts), shock, np.vecdot(rates, densities).sum(axis=1)

    def loss(self, sums: Sequence[Array], own: Array, shared: Array, sets: Array) -> Array:
        depths, shock, rates = sums
        above, alone, ties = (for_sets(a, sets) for a in (self.above, self.alone, self.ties))
        parts = own * depths - times(above, np.log(own)) - times(alone, np.log(own + shared))
        return parts.sum(axis=1) + (shared * shock - times(ties, np.log(shared)))[:, 0] - rates


class ShockPowers(Concentrated):
    """Given the shock's power each other one solves a quadratic, and what is left is concave."""

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample, _shock_powers(model))
        self.sums, self.width = _ShockSums(model, sample), sample.rows * sample.dimension

    @staticmethod
    def applies(model: Model, sample: Sample) -> bool:
        if sample.censored or sample.entry is not None or not (powers := _shock_powers(model)):
            return False
        return set(powers) < set(model.free)

    def optimum(self, points: Array, sets: Array) -> tuple[Array, Array]:
        depths, shock, _ = sums = self.sums.at(self.model.law(points, sets, {}), sets)
        above, alone, ties = (
            for_sets(a, sets) for a in (self.sums.above, self.sums.alone, self.sums.ties)
        )
        ratio = depths / shock  # powers are in units of 1/shock, where they are near the counts

        def own_given(shared: Array) -> Array:
            middle = above + alone - ratio * shared
            root = np.sqrt(middle**2 + 4 * ratio * above * shared)
            tame = np.where(
                middle > 0, (middle + root) / (2 * ratio), 2 * above * shared / (root - middle)
            )
            return np.fmax(tame, 0)

        shared = ties + np.zeros_like(shock)
        for _ in range(50):  # Newton's method on the reciprocal of the score's sum, which is 1
            own = own_given(shared)
            total = own + shared
            pulls, first, second = times(alone, 1 / total), above / own**2, alone / total**2
            bends = times(alone, np.fmin(first / (first + second), 1) / total**2)
            score = times(ties, 1 / shared) + pulls.sum(axis=1, keepdims=True)
            slope = times(ties, 1 / shared**2) + bends.sum(axis=1, keepdims=True)
            moved = np.fmax(shared + score * (score - 1) / slope, ties)
            shared, change = np.fmin(moved, ties + alone.sum(axis=1, keepdims=True)), moved - shared
            if not (np.abs(change) > 1e-7 * shared).any():
                break
        logs = within_range(np.hstack([own_given(shared), shared]) / shock)
        logs[:, -1:] = np.where(shared == 0, -np.inf, logs[:, -1:])
        return self.sums.loss(sums, np.exp(logs[:, :-1]), np.exp(logs[:, -1:]), sets), logs


class ManyShockPowers(Likelihood):
    """The whole −log L of many components, with one pass over the rows for each baseline."""

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        self.sums, self.width = _ShockSums(model, sample), sample.dimension
        self.passes = max(1, 10**5 // (sample.rows * sample.dimension))
        self.baseline = [j for j, name in enumerate(model.free) if name not in _shock_powers(model)]

    @staticmethod
    def applies(model: Model, sample: Sample) -> bool:
        plain = not (sample.censored or sample.designs) and sample.entry is None
        return sample.dimension > 2 and plain and bool(_shock_powers(model))

    def evaluate(self, points: Array, sets: Array) -> Array:
        keys = np.c_[sets, points[:, self.baseline]]
        _, first, inverse = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        parts = [
            self.sums.at(self.model.law(points[some], sets[some], {}), sets[some])
            for some in np.array_split(first, -(-len(first) // self.passes))
        ]
        sums = [np.concatenate(part)[inverse.ravel()] for part in zip(*parts)]
        law = cast(CommonShock, self.model.law(points, sets, {}))
        powers = np.hstack(np.broadcast_arrays(*law.powers, law.shared, np.zeros((len(sets), 1))))
        return self.sums.loss(sums, powers[:, :-2], powers[:, -2:-1], sets)

    def expand(
        self, point: Array, sets: Array, near: Quadratic | None, margin: float = STEERING_MARGIN
    ) -> Quadratic:
        """A stencil along the coordinates meets only a few distinct baselines."""
        return expand(self, point, sets, None)
