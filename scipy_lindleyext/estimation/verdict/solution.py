"""What estimation returns."""

from typing import NamedTuple

import numpy as np

from ...numerics.arrays import Array
from ..coordinates import Model


class Solution(NamedTuple):
    """Every field has a leading axis of data sets, and most another of free parameters."""

    point: Array  # the coordinates; ±∞ on a closed edge
    estimates: Array
    objective: Array
    found: Array  # False where the criterion is infinite, or has no bound
    escape: Array  # −1 or 1 for a parameter at, or bound for, its lower or upper end; else 0
    unidentified: Array
    shortfall: Array  # what the criterion may still gain; ∞ if that cannot be told
    bread: Array | None  # `cov`, with what the curvature says also of the parameters that are lost
    walled: Array | None = None  # those that hold an end of the support against some rows' times
    narrower: Array | None = None  # as in `Best`
    unmeasured: Array | None = None  # those whose error, by the curvature, the likelihood refutes

    @property
    def cov(self) -> Array | None:
        """Of the links, since that of a rate like 1e-200 would underflow."""
        if self.bread is None:
            return None
        lost = self.lost | ~self.found[:, None]
        lost = lost if self.unmeasured is None else lost | self.unmeasured
        return np.where(lost[:, None] | lost[:, :, None], np.nan, self.bread)

    @property
    def lost(self) -> Array:
        """The parameters that have no standard error."""
        lost = (self.escape != 0) | self.unidentified
        return lost if self.walled is None else lost | self.walled

    @property
    def on_boundary(self) -> Array:
        return self.lost.any(axis=1) & self.found

    def relink(self, j: int, links: Array, slopes: Array) -> None:
        """Give the free parameter j other links, which have these slopes in the present ones."""
        self.point[:, j] = links
        if self.bread is not None:
            self.bread[:, j] *= slopes[:, None]
            self.bread[:, :, j] *= slopes[:, None]

    def put(self, sets: Array, other: "Solution") -> None:
        for whole, part in zip(self, other):
            if whole is not None and part is not None:
                whole[sets] = part

    def uncertainty(self, model: Model) -> tuple[Array, Array]:
        """The estimates' standard errors and correlation matrices."""
        cov = self.cov
        assert cov is not None
        spread = np.sqrt(np.diagonal(cov, 0, 1, 2))
        return spread * model.slopes(self.estimates), cov / spread[:, None] / spread[..., None]
