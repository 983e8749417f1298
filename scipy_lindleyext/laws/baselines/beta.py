"""The beta law, in scipy's parameters. It is on (0, 1), so a fit gives it no scale."""

import numpy as np

from ...numerics.arrays import Real
from ..blueprint import Blueprint, Parameter
from ..constructions.bounded import FromLog
from ..constructions.distortions import Distorted
from ..constructions.generators import IncompleteBeta
from .standard import Exponential

_UNIFORM = FromLog(Exponential(1.0))


class Beta(Distorted):
    """The uniform law, passed through the incomplete beta function."""

    distortion: IncompleteBeta

    def closed_log_moment(self, order: int) -> Real:
        a, b = self.distortion.a, self.distortion.b
        return -sum(np.log1p(b / (a + j)) for j in range(order))


BETA = Blueprint(
    "beta",
    tuple(Parameter(name, neutral=1.0, spread=5.0) for name in "ab"),
    lambda a, b: Beta(_UNIFORM, IncompleteBeta(a, b)),
    bounds=(0.0, 1.0),
)
