"""Why a search had to stop while it was still improving: a spike, or the end of the doubles."""

import itertools

import numpy as np

from ...data.sample import Sample
from ...numerics.arrays import Array
from ..coordinates import Model
from ..criteria.likelihood import Likelihood, times_of
from ..search.descent import DISTINCTLY

_INWARD = 1.0  # from the end of a link's range, where a row that has levelled off is the same


def _log_gaps(values: Array, recorded: Array) -> Array:
    """The log distance from each value to the nearest other recorded time, or else to 0."""
    times = np.r_[0.0, np.unique(recorded[np.isfinite(recorded) & (recorded > 0)]), np.inf]
    below = times[np.maximum(np.searchsorted(times, values, "left") - 1, 0)]
    return np.log(
        np.minimum(values - below, times[np.searchsorted(times, values, "right")] - values)
    )


def spike(model: Model, sample: Sample, point: Array) -> Array | None:
    """The exact times of a row whose density, at `point`, is narrower than the gaps in the data.

    Probabilities are at most 1, so a likelihood can grow without bound only at such a row.
    """
    if model.blueprint.discrete:
        return None
    likelihood, first = Likelihood(model, sample), np.zeros(1, int)
    recorded = np.concatenate([sample.lower[0], sample.upper[0]]).T
    highest, where = 0.0, None
    for law, block in likelihood.laws(point[None], first):
        if any(block.exact):
            times = [x.value[0] for x, seen in zip(times_of(block, first), block.exact) if seen]
            gaps = map(_log_gaps, times, recorded[list(block.exact)])
            heights = np.ravel(likelihood.row_terms(law, block, first)) + sum(gaps)
            if (height := np.nanmax(heights, initial=-np.inf)) > highest:
                highest, where = height, np.array(times)[:, np.nanargmax(heights)]
    return where


def overflowing(model: Model, sample: Sample, point: Array) -> list[str]:
    """The regressed parameters that have run out of doubles in rows where their value matters.

    The criterion is level beyond that, which a search may take for an optimum.
    """
    if not model.regressions:
        return []
    coefficients, beyond = dict(zip(model.free, model.estimates(point))) | dict(model.fixed), {}
    for name, regression in model.regressions.items():
        links = sample.designs[name][0] @ [coefficients[key] for key in regression.names]
        low, high = model.blueprint[name].domain.link_range
        if links.min() < low or links.max() > high:
            beyond[name] = low + _INWARD, high - _INWARD
    if not beyond:
        return []
    likelihood, first = Likelihood(model, sample), np.zeros(1, int)
    changes = dict.fromkeys(beyond, 0.0)
    for block, (name, ends) in itertools.product(likelihood.blocks, beyond.items()):
        links = model.links(point[None], first, block.designs)
        inward = links | {name: np.clip(links[name], *ends)}
        here, there = (likelihood.losses(own, block, first) for own in (links, inward))
        changes[name] += np.abs(there - here).sum()
    return [name for name, change in changes.items() if change > DISTINCTLY]
