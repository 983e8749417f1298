"""Estimates for every data set of a sample, with what is on an edge and how uncertain they are."""

import numpy as np

from ...data.sample import Sample
from ...laws.blueprint import EDGE
from ...numerics.arrays import Array, quiet
from ...numerics.newton import CLIFF
from ...numerics.quadratic import REPORTING_MARGIN, STEERING_MARGIN, Quadratic, Stencil
from ..coordinates import Model
from ..criteria.likelihood import Criterion
from ..criteria.methods import criterion_for, values_at
from ..search import abrupt, barrier, threshold
from ..search.descent import DISTINCTLY, SETTLED
from ..search.global_search import Best, for_searching, global_minimum, local_minimum
from ..search.optimum import optimum
from ..search.profiler import way_out
from ..search.starts import centre
from . import divergence
from .boundary import Evidence, examine, redundant, refuted_errors, soft_axes
from .moment_formulas import by_formula, uses_formula
from .solution import Solution

# A link that is a power of the runaway's changes by a multiple of log 2 when that one's doubles.
_FOLLOWS = 0.15
_FAR = 8.0  # from the centre, in a link
_SLIGHT = 0.01  # a gain that two refits far along a ridge can show without any trend
# From here on a pass is dear, and the search's last Hessian gives errors that are good to 1e-3.
_MANY_ROWS = 2000
_MATCHED = 1e-6  # a hundred times what a descent leaves of a criterion whose minimum is 0


def unmatched(model: Model, objective: Array) -> Array:
    """Whether a fit by moments has failed to reproduce them, which voids its sandwich."""
    return (objective > _MATCHED) & model.traits.moments


def _covariance(criterion: Criterion, near: Quadratic, lost: Array) -> Array:
    """The inverse Hessian over the curved axes, as a sandwich unless it is a likelihood's."""
    model = criterion.model
    inverse = np.where(near.flat & lost.any(axis=1, keepdims=True), 0.0, 1 / near.curvatures)
    middle = inverse[:, None] * np.eye(len(model.free))
    if not model.traits.likelihood:
        sets, steps, slopes = np.arange(len(inverse)), Stencil.along(near, STEERING_MARGIN), []
        for axis, step in zip(np.moveaxis(near.axes, 2, 0), steps.T[..., None]):
            ahead, behind = (criterion.terms(near.point + s * axis, sets) for s in (step, -step))
            slopes.append((ahead - behind) / (2 * step))
        middle = middle @ criterion.meat(np.stack(slopes, axis=1)) @ middle
    jacobian = model.basis @ near.axes
    return jacobian @ middle @ jacobian.swapaxes(1, 2)


def _whole(model: Model, sample: Sample, best: Best) -> tuple[Criterion, Quadratic]:
    """The criterion in every free parameter, and its local model to the precision of a report."""
    criterion, near, sets = best.criterion, best.near, np.arange(sample.sets)
    if criterion.model is not model:
        criterion = criterion_for(model, sample)
        near = criterion.expand(best.point, sets, None)
        near.noise[:] = best.near.noise
        if soft_axes(model, near).any():
            near = criterion.expand(best.point, sets, near)
    elif sample.rows > _MANY_ROWS and not soft_axes(model, near).any():
        return criterion, near
    near = criterion.expand(best.point, sets, near, REPORTING_MARGIN)
    near.value[:] = np.fmin(near.value, np.where(np.isinf(near.value), best.value, np.inf))
    return criterion, near


def _follow_up(criterion: Criterion, evidence: Evidence, narrow: Array) -> tuple[Array, Array]:
    """Whether each criterion has a bound, and how far it is, where the search was cut short.

    Parameters that follow the one that cut it short are added to the evidence.
    """
    model, sample, (near, gain, escape, _) = criterion.model, criterion.sample, evidence
    saturated = model.saturated(near.point)
    found, shortfall = np.isfinite(near.value), np.where(gain > SETTLED, gain, 0.0)
    stopped = saturated.any(axis=1) | (gain > SETTLED)
    # A descent also ends where a ridge or a spike has grown too narrow to be followed further.
    narrow = narrow & ~saturated.any(axis=1)
    stopped |= narrow & (np.abs(escape).sum(axis=1) < 2)  # it takes two to make a cliff
    for k in np.flatnonzero((stopped | narrow) & found):
        alone = np.array([k])
        own, one, point = model.for_sets(alone), sample.of_sets(alone), near.point[k]
        spiked = model.traits.densities and divergence.spike(own, one, point) is not None
        if not (spiked or (stopped[k] and sample.sets == 1)):
            continue  # of a resample, only whether it has a bound matters
        distance = np.where(np.abs(point) > EDGE, 0, np.abs(point - centre(own, one)[0]))
        leader = int(np.argmax(distance + EDGE * saturated[k]))
        way = way_out(criterion_for(own, one), point, leader, narrow[k] and not spiked)
        remaining = max(-way.remaining(slight=_SLIGHT), 0.0)
        found[k] = not (spiked and remaining == np.inf)
        level = -SETTLED < way.values[:-1].min() - way.values[-1] < _SLIGHT
        if narrow[k] and distance[leader] > _FAR and level:
            escape[k, leader] = np.sign(point - way.points[0])[leader]
        if escape[k, leader] or remaining == np.inf:
            # At a cliff a descent's own forecast is wild, so the way out so far bounds it.
            forecast = min(shortfall[k], np.ptp(way.values) + DISTINCTLY)
            shortfall[k] = max(remaining, forecast)
            doubling = model.basis @ np.nan_to_num(point - way.points[1], posinf=0, neginf=0)
            moved = np.abs(doubling)
            follows = (moved > _FOLLOWS * np.linalg.norm(model.basis, axis=1)) & (escape[k] == 0)
            # A coefficient that runs away is no log, so it grows in proportion.
            grew = moved > _FOLLOWS * np.abs(model.estimates(point))
            follows &= np.isin(model.free, model.blueprint.names) | grew
            escape[k, follows] = np.sign(doubling[follows])
    return found, shortfall


def _judged(model: Model, sample: Sample, best: Best, covariance: bool) -> Solution:
    point, value, gain = best.point, best.value, best.gain
    found, shortfall, cov = np.isfinite(value), np.zeros(sample.sets), None
    escape, unidentified = np.zeros(point.shape, int), np.zeros(point.shape, bool)
    outside, unmeasured = model.outside(point), np.zeros(point.shape, bool)
    soft = soft_axes(model, best.near).any(axis=1)
    narrow = soft & (best.near.stiffness > CLIFF) | abrupt.past(model, point)
    doubtful = (soft | narrow).any() or outside.any() or (gain > SETTLED).any()
    if covariance or doubtful:
        criterion, near = _whole(model, sample, best)
        if doubtful or soft_axes(model, near).any():
            _, gain, escape, unidentified = evidence = examine(criterion, near, gain)
            point, value = near.point, near.value
            found, shortfall = _follow_up(criterion, evidence, narrow)
            if sample.sets == 1 and found[0] and (escape.any() or near.flat.any()):
                unidentified = unidentified | redundant(criterion)[0]
                escape = escape * ~unidentified
        if covariance:
            outside = model.outside(point)
            if outside.any():
                near = near.within(outside[:, None] * np.eye(outside.shape[1]))
            cov = _covariance(criterion, near, lost := (escape != 0) | unidentified)
            if model.traits.likelihood and escape[np.abs(point) < EDGE].any():
                unmeasured = refuted_errors(criterion, near, cov, lost, escape)
            cov[(shortfall > 1) | unmatched(model, value)] = np.nan
    point = np.where(np.abs(point) > EDGE, np.copysign(np.inf, point), point)
    estimates = model.estimates(point)
    solution = Solution(point, estimates, value, found, escape, unidentified, shortfall, cov)
    return solution._replace(narrower=best.narrower, unmeasured=unmeasured)


def _in_corner(model: Model, sample: Sample, corner: Array, j: int, covariance: bool) -> Solution:
    """With the threshold, which is the free parameter j, held there as on an edge."""
    rest = solve(*threshold.from_threshold(model, sample, corner[:, None]), covariance=covariance)
    cov = rest.bread
    return rest._replace(
        point=np.insert(rest.point, j, model.domains[model.free[j]].to_free(corner), axis=1),
        estimates=np.insert(rest.estimates, j, corner, axis=1),
        escape=np.insert(rest.escape, j, 1, axis=1),
        unidentified=np.insert(rest.unidentified, j, False, axis=1),
        unmeasured=None
        if rest.unmeasured is None
        else np.insert(rest.unmeasured, j, False, axis=1),
        bread=None if cov is None else np.insert(np.insert(cov, j, 0, axis=1), j, 0, axis=2),
    )


def _with_threshold(model: Model, sample: Sample, covariance: bool) -> Solution:
    inner, smooth, corner, unbounded = threshold.local_optimum(model, sample)
    solution, j = _judged(inner.model, sample, smooth, covariance), inner.column
    solution.estimates[:, j], slope = inner.threshold(solution.estimates[:, j])
    solution.relink(j, model.domains[model.free[j]].to_free(solution.estimates[:, j]), slope)
    solution.escape[unbounded], solution.objective[unbounded] = np.eye(len(model.free))[j], -np.inf
    solution.found[unbounded] = False
    if len(sets := np.flatnonzero(~np.isnan(corner))):
        own = _in_corner(model.for_sets(sets), sample.of_sets(sets), corner[sets], j, covariance)
        solution.put(sets, own)
    return solution


def _between_walls(model: Model, sample: Sample, moving: Array, covariance: bool) -> Solution:
    best, walled, unbounded = barrier.local_optimum(model, sample, moving)
    barred = best.near.value.copy()
    solution = _judged(
        model, sample, best._replace(point=best.near.point.copy(), value=barred), covariance
    )
    # The verdict saw the last barrier. Unless it found a better place, the end of the path stands.
    stayed = ~(solution.objective < barred - SETTLED / 10) & (np.abs(solution.point) < EDGE).all(
        axis=1
    )
    solution.point[stayed], solution.estimates[stayed] = (
        best.point[stayed],
        model.estimates(best.point[stayed]),
    )
    solution.found[best.value == np.inf] = False
    solution.objective[:] = np.where(
        solution.found, values_at(model, sample, solution.point), np.inf
    )
    solution.objective[unbounded] = -np.inf
    return solution._replace(walled=walled & ~solution.lost)


def _by_strategy(model: Model, sample: Sample, covariance: bool) -> Solution:
    if threshold.has_free_threshold(model):
        return _with_threshold(model, sample, covariance)
    if (moving := barrier.movers(model, sample)).any():
        return _between_walls(model, sample, moving, covariance)
    solution = _judged(model, sample, global_minimum(model, sample), covariance)
    # As with a threshold or a mixture, a maximum short of a spike is an estimate.
    for k in np.flatnonzero(~solution.found & np.isfinite(solution.objective))[:, None]:
        own = model.for_sets(k), sample.of_sets(k)
        if (best := local_minimum(*own)) and (local := _judged(*own, best, covariance)).found[0]:
            solution.put(k, local)
    return solution


def _by_search(model: Model, sample: Sample, covariance: bool) -> Solution:
    searched = model.for_searching()
    solution = _by_strategy(searched, for_searching(model, sample), covariance)
    for j in (j for j, name in enumerate(model.free) if name in searched.stretched):
        solution.relink(j, solution.estimates[:, j], np.hypot(1, solution.estimates[:, j]))
    return solution


def _with_nothing_free(model: Model, sample: Sample) -> Solution:
    nothing, value = np.empty((sample.sets, 0)), np.zeros(sample.sets)
    if not model.traits.moments:  # which has no moment left to match
        value = values_at(model, sample, nothing)
    cov, zeros = np.empty((sample.sets, 0, 0)), np.zeros(sample.sets)
    return Solution(nothing, nothing, value, value < np.inf, nothing, nothing > 0, zeros, cov)


@quiet
def solve(model: Model, sample: Sample, *, covariance: bool = False) -> Solution:
    if not model.free:
        return _with_nothing_free(model, sample)
    if uses_formula(model):
        return by_formula(model, sample, covariance, _by_search)
    return _by_search(model, sample, covariance)


@quiet
def least_value(model: Model, sample: Sample) -> Array:
    """The criterion's minimum for each data set, without the cost of a verdict."""
    return solve(model, sample).objective if model.traits.moments else optimum(model, sample)[0]
