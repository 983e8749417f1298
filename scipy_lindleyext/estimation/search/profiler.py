"""The profile: the least criterion with one parameter held, and where it leads as that runs away.

The verdict, the priors and the intervals all ask it. `valleys` has the local steps.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import EDGE
from ...numerics.arrays import Array
from ..coordinates import Model
from ..criteria.likelihood import Criterion
from ..criteria.methods import criterion_for
from .global_search import for_searching
from .optimum import optimum
from .starts import centre
from .valleys import unit_links, walk

_NEAR = 0.5  # in the link; so near, a descent from the estimates finds the ridge by itself
_MOST_ROWS = 4000  # in the data sets of one batch, beyond which a search would fill the memory
_UNRESOLVED = 6  # times a shape's reach, from which refits beside its cliff have failed
_SHARES = np.array([0.25, 0.5])  # of the way out
# Without a bound each doubling of the way gains as much as the last, or more. A bound that is
# neared as 1/log, the slowest way met, gains half as much. This lies between.
_STEADY = 0.75


def _searched_afresh(
    model: Model, sample: Sample, name: str, values: Array, starts: Array
) -> tuple[Array, Array]:
    """With a line of `starts`, which are estimates, for each of `values`."""
    least, estimates = np.empty(len(values)), starts.copy()
    others = np.flatnonzero([key != name for key in model.free])
    pieces = min(len(values), 1 + len(values) * sample.rows // _MOST_ROWS)
    for part in np.array_split(np.arange(len(values)), pieces):
        started = replace(model.for_sets(0 * part), start=dict(zip(model.free, starts[part].T)))
        found = optimum(started.fixing({name: values[part]}), sample.repeated(len(part)))
        least[part], estimates[part[:, None], others] = found
    if name in model.free:
        estimates[:, model.free.index(name)] = values
        # Between walls, the start may be all that is left.
        if len(lost := np.flatnonzero(least == np.inf)):
            estimates[lost[:, None], others] = starts[lost[:, None], others]
            points = model.coordinates(estimates[lost])[None]
            least[lost] = criterion_for(model, sample)(points, np.zeros(1, int))[0]
    return least, estimates


def profile(
    model: Model,
    sample: Sample,
    params: Mapping[str, float],
    name: str,
    values: Array,
    warn: Callable[[str], None] | None = None,
) -> tuple[Array, Array]:
    """The least criterion of one data set with `name` at each of `values`, and all the estimates.

    Each is a global search, which also starts from where the valley through `params` leads.
    """
    model, sample = model.for_searching(), for_searching(model, sample)
    starts = np.tile([params[key] for key in model.free], (len(values), 1)).astype(float)
    if name in model.free and len(model.free) > 1 and not model.unimodal(sample):
        domain, j = model.domains[name], model.free.index(name)
        steps = domain.to_free(values) - domain.to_free(params[name])
        distances = steps / np.linalg.norm(model.basis[j])
        if (far := (np.abs(distances) > _NEAR) & np.isfinite(distances)).any():
            point = np.clip(model.coordinates(starts[0]), -2 * EDGE, 2 * EDGE)
            ends = walk(criterion_for(model, sample), point, unit_links(model)[j], distances[far])
            starts[far] = model.estimates(ends)
    least, estimates = _searched_afresh(model, sample, name, values, starts)
    for key in model.stretched.intersection(model.free):
        sizes = np.abs(np.r_[starts, estimates][:, model.free.index(key)])
        if warn and sizes.max() > _UNRESOLVED * model.blueprint[key].reach:
            warn(f"Some values need so extreme a {key} that the profile there may be too low.")
    return least, estimates


class WayOut(NamedTuple):
    """The floor of a valley at a quarter, a half and all of the way to where a search stopped."""

    points: Array
    values: Array

    def remaining(self, of: Callable[[Array], Array] | None = None, slight: float = 0.0) -> float:
        """How much further the criterion will change, or a function `of` the points.

        It has the sign of the change, and is infinite for one that runs away: if the last doubling
        brought more than a `slight` change, and about as much as the one before.
        """
        earlier, last = np.diff(self.values if of is None else of(self.points))
        sign, earlier, last = np.sign(last), earlier * np.sign(last), abs(last)
        if last > max(_STEADY * earlier, slight):
            return float(sign * np.inf)
        ratio = min(last / earlier, _STEADY) if earlier > last else 0.0
        return float(sign * last * ratio / (1 - ratio))  # the rest of a geometric series


def way_out(criterion: Criterion, point: Array, leader: int, by_cliff: bool = False) -> WayOut:
    """For one data set, whose coordinate `leader` has run far from the centre to `point`."""
    model, sample = criterion.model, criterion.sample
    name, middle = model.free[leader], centre(model, sample)[0]
    end = np.where(np.abs(point) > EDGE, middle, point)
    end[leader] = np.clip(point[leader], *model.domains[name].link_range)
    shares = _SHARES
    if by_cliff or name in model.stretched:  # the bound is neared as a power of the shape itself
        shares = np.maximum(1 + np.log(_SHARES) / abs(end - middle)[leader], _SHARES)
    straight = middle + np.outer(shares, end - middle)
    # The others may have run away too, or have stayed where the data hold them.
    guesses = np.stack([straight, np.where(np.arange(len(end)) == leader, straight, end)], axis=1)
    better = criterion(guesses, np.zeros(len(_SHARES), int)).argmin(axis=1)
    starts = model.estimates(guesses[np.arange(len(_SHARES)), better])
    estimates = _searched_afresh(model, sample, name, starts[:, leader], starts)[1]
    points = np.vstack([model.coordinates(estimates), point])
    return WayOut(points, criterion(points[None], np.zeros(1, int))[0])
