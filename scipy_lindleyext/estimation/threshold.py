"""The search for a threshold, which must stay below the first failure.

The likelihood may grow without bound as the threshold nears it, whatever the data. As Smith (1985)
showed, the estimate to use is then a local maximum, so the profile is scanned for one.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..data.sample import Sample
from ..laws.blueprint import POSITIVE, REAL, Domain, Parameter
from ..laws.points import Argument
from ..numerics.arrays import Array, Real
from .coordinates import Model
from .global_search import DISTINCTLY, global_minimum, summary
from .methods import criterion_for
from .starts import local_minima

_CEILING = "first failure"
# Logs of the gap, in units of the data's spread. The first two show whether there is a bound.
_GAPS = np.r_[-24, -20, -16, -13, np.arange(-11, 5.1, 0.5)]
_SHARE = Domain(0.0, 1.0, (True, False))


def has_free_threshold(model: Model) -> bool:
    """Whether a free parameter is itself where the support starts."""
    name = model.blueprint.threshold
    if name is None or name not in model.free or model.method == "mm" or model.blueprint.discrete:
        return False
    if model.blueprint.dimension > 1:
        return False
    values = model.blueprint.typical()
    values[name] = 1.5
    around = model.blueprint.at(values).at(Argument(1.5 * np.array([1 - 1e-9, 1 + 1e-9])))
    return bool(around.log_cdf[0] == -np.inf < around.log_cdf[1])


def first_failure(sample: Sample) -> Array:
    """For each data set, the least time by which something is known to have failed."""
    return np.where(sample.counts > 0, sample.upper[..., 0], np.inf).min(axis=1)


class Reparametrised(NamedTuple):
    """A model whose threshold is a share of the first failure, or its distance below that."""

    model: Model
    column: int
    ceiling: Array
    by_share: bool

    @classmethod
    def of(cls, model: Model, sample: Sample) -> "Reparametrised":
        blueprint, name = model.blueprint, model.blueprint.threshold
        assert name is not None
        by_share, ceiling = blueprint[name].domain != REAL, first_failure(sample)

        def build(**values: Real) -> object:
            top, own = values.pop(_CEILING), values[name]
            return blueprint.build(**{**values, name: top * own if by_share else top - 1 / own})

        nearness = Parameter(name, _SHARE if by_share else POSITIVE)
        parameters = [nearness if p.name == name else p for p in blueprint.parameters]
        inner = replace(
            blueprint, parameters=(*parameters, Parameter(_CEILING)), build=build, outer_power=None
        )
        fixed = {**model.fixed, _CEILING: ceiling}
        inner_model = replace(model, blueprint=inner, fixed=fixed, start={})
        return cls(inner_model, model.free.index(name), ceiling, by_share)

    def link(self, gap: Array) -> Array:
        return np.log(self.ceiling[:, None] / gap - 1) if self.by_share else -np.log(gap)

    def threshold(self, nearness: Array) -> tuple[Array, Array]:
        """Its value, and the derivative of its own link with respect to that of `nearness`."""
        if self.by_share:
            return self.ceiling * nearness, 1 - nearness
        return self.ceiling - 1 / nearness, 1 / nearness


def best_local_start(model: Model, sample: Sample, inner: Reparametrised) -> tuple[Array, Array]:
    """Coordinates near each profile's best local optimum, and whether it has one."""
    name, small = model.free[inner.column], summary(model, sample)
    spread = np.median(np.abs(small.midpoints[..., 0] - inner.ceiling[:, None]), axis=1)
    gaps = np.outer(np.where(spread > 0, spread, inner.ceiling), np.exp(_GAPS))
    if inner.by_share:
        gaps = np.minimum(gaps, inner.ceiling[:, None])
        gaps[:, -1] = inner.ceiling
    owners = np.repeat(np.arange(sample.sets), len(_GAPS))
    moved = small.of_sets(owners).moved((inner.ceiling[:, None] - gaps).reshape(-1, 1, 1))
    at_zero = replace(model.for_sets(owners), blueprint=replace(model.blueprint, threshold=None))
    at_zero = at_zero.fixing({name: 0.0})
    if at_zero.free:
        points, values = global_minimum(at_zero, moved)[:2]
    else:
        points = np.empty((len(owners), 0))
        values = criterion_for(at_zero, moved)(points[:, None], np.arange(len(owners)))
    values = values.reshape(gaps.shape)
    # Gaps that were cut to the first failure repeat, and only the first of them can count.
    local = local_minima(values)
    local[:, 0] &= values[:, 1] - values[:, 0] < DISTINCTLY
    best = np.where(local, values, np.inf).argmin(axis=1)
    sets = np.arange(sample.sets)
    links = np.nan_to_num(inner.link(gaps)[sets, best], neginf=-12.0)
    starts = points.reshape(*gaps.shape, -1)[sets, best]
    return np.insert(starts, inner.column, links, axis=1), local.any(axis=1)
