"""Separation: covariates that single out rows with no event.

An effect has no intercept. Its coefficient can run away only if the family's own parameters make up
for that in the other rows, so the likelihood may have one maximum nearby and a higher one far out.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from ...data.sample import Sample
from ...laws.blueprint import Role
from ...laws.derived.effects import EFFECT_ROLES
from ...numerics.arrays import Array
from ..coordinates import Model

_NULL = 1e-11  # a share of the rows, in an eigenvalue: above rounding, and below any one row's


def _direction(columns: Array, sample: Sample) -> Array | None:
    """A change of (intercept, coefficients) that moves only censored rows, each for the better."""
    rows, counted = np.c_[np.ones(len(columns)), columns], sample.counts[0] > 0
    later, earlier = (sample.upper[0] == np.inf).all(axis=1), (sample.lower[0] < 0).all(axis=1)
    if not len(seen := rows[counted & ~later & ~earlier]):
        return None
    sizes, axes = np.linalg.eigh(seen.T @ seen / len(rows))
    if not (free := axes[:, sizes < _NULL]).size:
        return None
    wishes = (rows @ free * (1.0 * later - earlier)[:, None])[counted]
    wishes = np.unique(wishes.round(9), axis=0)
    best = optimize.linprog(-wishes.sum(axis=0), -wishes, np.zeros(len(wishes)), bounds=(-1, 1))
    return free @ best.x if best.success and best.fun < -np.sqrt(_NULL) else None


def separations(model: Model, sample: Sample) -> Iterator[tuple[str, Array, float]]:
    """Each separated effect, a unit direction, and the pace of the other rows' link along it."""
    for name, (span, free, basis) in model.slots.items():
        role = model.blueprint[name].role
        if role not in EFFECT_ROLES or basis is None or not basis.size or not sample.censored:
            continue
        if (found := _direction(sample.designs[name][0][:, free] @ basis, sample)) is not None:
            length, direction = np.linalg.norm(found[1:]), np.zeros(len(model.free))
            direction[span] = found[1:] / length * (1 if role is Role.TIME_EFFECT else -1)
            yield name, direction, float(abs(found[0]) / length)
