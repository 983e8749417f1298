"""The EM algorithm for common-shock laws, which treats the cause of each failure as missing."""

from typing import cast

import numpy as np

from ...data.blocks import Block
from ...laws.joint.base import AnyLaw
from ...laws.joint.shock import CommonShock, ShockPoint
from ...numerics.arrays import Array
from ...numerics.newton import minimize
from ..coordinates import for_sets
from .likelihood import Likelihood, RowByRow, times_of, weighted_sum


def _point(law: AnyLaw, block: Block, sets: Array) -> ShockPoint:
    """A compound pair's point has the same two methods."""
    return cast(CommonShock, law).at(times_of(block, sets))


class _Surrogate(RowByRow):
    """−Q, the expected complete-data log-likelihood. Its `sets` number the runs."""

    owners: Array
    latent: list[list[Array]]

    def expect(self, points: Array, owners: Array) -> None:
        self.owners = owners
        self.latent = [_point(law, b, owners).latent() for law, b in self.laws(points, owners)]

    def evaluate(self, points: Array, sets: Array) -> Array:
        owners, total = self.owners[sets], np.zeros(len(points))
        for (law, block), latent in zip(self.laws(points, owners), self.latent):
            terms = _point(law, block, owners).complete_log_likelihood([a[sets] for a in latent])
            total -= weighted_sum(terms, for_sets(block.weights, owners))
        return total


def em_sweeps(likelihood: Likelihood, points: Array, owners: Array, sweeps: int = 20) -> Array:
    """Run EM from each point until it crawls.

    EM finds the ridge quickly and then creeps along it, which is how published fits stop short. The
    caller finishes with Newton's method.
    """
    surrogate = _Surrogate(likelihood.model, likelihood.sample)
    points = points.copy()
    values = likelihood(points[:, None], owners)[:, 0]
    runs = np.arange(len(points))
    for _ in range(sweeps):
        surrogate.expect(points[runs], owners[runs])
        moved = minimize(
            surrogate.expander(np.arange(len(runs))), points[runs], tolerance=1e-3, iterations=4
        )[0].point
        gains = values[runs] - likelihood(moved[:, None], owners[runs])[:, 0]
        improved = gains > 0
        points[runs[improved]] = moved[improved]
        values[runs[improved]] -= gains[improved]
        runs = runs[gains > 1e-2]
        if not len(runs):
            break
    return points
