"""Starting values for any family, from its parameters' declared roles.

A design spreads the shapes over many orders of magnitude. At each design point the parameters that
carry units then move together until the law's quantile matches the data's median.
"""

import functools
from collections.abc import Iterator

import numpy as np
from scipy.stats import qmc

from ...data.sample import Sample
from ...laws.blueprint import EDGE, Parameter
from ...laws.derived.effects import EFFECT_ROLES
from ...laws.joint.base import Joint
from ...laws.points import LOWER, from_probability
from ...numerics.arrays import Array
from ..coordinates import Model
from ..criteria.concentrated import Concentrated, OuterPower
from ..criteria.likelihood import Criterion

_FREE_RATE_SPREAD = 14.0  # on the log scale: a million times either way
_OUTLYING = 5.0  # in log time from the median, so that a zero does not steer a start
_MATCHED = 0.02  # in log time; a start need be no nearer to the median
_IDLE = 1e-7  # a change of that log by which its links are seen to have no more effect
_SMALL = 500  # rows
# Standard deviations of a link over the rows. A steep start is always worse, but leads elsewhere.
_GENTLE, _STEEP = np.array([0.4, 1.2]), np.array([3.6, 10.8])
_FACTORS = np.array([1, 0, -1, 0.5, -0.5, 2, -2])  # of least-squares slopes; a location has 1
_LEVEL = 1e-7  # ten times the tolerance of a descent


def is_small(sample: Sample) -> bool:
    """Few rows are where a regression has several maxima, and where more starts cost little."""
    return sample.sets * sample.rows <= _SMALL


@functools.cache
def _design(dimension: int) -> Array:
    """Points of [−1, 1]ᵈ, denser near the centre. Beyond one dimension the centre comes first."""
    if dimension <= 1:
        cube = np.linspace(-1, 1, 25)[:, None] if dimension else np.zeros((1, 0))
    else:
        cube = 2 * qmc.Sobol(dimension, scramble=False).random_base2(min(5 + dimension, 8))[1:] - 1
    return np.sinh(2.5 * cube) / np.sinh(2.5)


def _middle(sample: Sample, component: int, discrete: bool) -> tuple[Array, Array]:
    """The log of each data set's median, and roughly the probability below it; as columns."""
    values, seen = sample.midpoints[..., component], sample.upper[..., component] < np.inf
    if sample.weights is None:
        median = np.partition(values, sample.rows // 2, axis=1)[:, sample.rows // 2, None]
    else:
        order = np.argsort(values, axis=1)
        below = np.cumsum(np.take_along_axis(sample.weights, order, 1), axis=1)
        rank = np.take_along_axis(order, (below < below[:, -1:] / 2).sum(1, keepdims=True), 1)
        median = np.take_along_axis(values, rank, 1)
    probability = np.full(median.shape, 0.5)
    if sample.censored:
        # The actuarial estimate: those censored earlier were at risk for half of the time.
        events = (sample.counts * (seen & (values <= median))).sum(1, keepdims=True)
        at_risk = (sample.counts * np.where(~seen & (values < median), 0.5, 1)).sum(
            1, keepdims=True
        )
        probability = np.minimum((events + 0.5) / (at_risk + 1), 0.9)
    median = np.where(median > 0, median, np.maximum(values.mean(axis=1, keepdims=True), 1e-300))
    return np.log(median + 0.5 * discrete), probability


def _unit(parameter: Parameter, component: int) -> float:
    return parameter.units[component] if component < len(parameter.units) else 0.0


def _match(
    model: Model, links: dict[str, Array], component: int, middle: tuple[Array, Array]
) -> None:
    """Move the links that carry the component's unit until its quantile is the data's."""
    blueprint, sets = model.blueprint, np.arange(len(middle[0]))
    level = from_probability(middle[1])
    units = {name: _unit(model.parameters[name], component) for name in links}
    shifts, unmoved = np.array([0.0, 0.1])[:, None, None], dict(links)
    for _ in range(3):
        moved = {k: (link + units[k] * shifts) / model.units[k] for k, link in links.items()}
        law = model.law_of(moved, sets)
        anchor = law.anchor(component) if isinstance(law, Joint) else law.anchor
        here, there = anchor.quantile(level).log
        shift = 0.1 * (middle[0] - here) / (there - here)
        shift = np.where(shift == shift, np.minimum(np.maximum(shift, -600), 600), 0.0)
        for name, unit in units.items():
            low, high = blueprint[name].domain.link_range
            links[name] = np.minimum(np.maximum(links[name] + unit * shift, low), high)
        # What is held may keep the quantile out of reach, and then a start must not run after it.
        if (idle := np.abs(there - here) < _IDLE).any():
            links |= {name: np.where(idle, unmoved[name], links[name]) for name in links}
            shift = np.where(idle, 0.0, shift)
        # A scale moves the quantile by just as much, so there is nothing to check.
        if np.all((np.abs(shift) < _MATCHED) | (np.abs(there - here + 0.1) < 1e-9)):
            break


def design_points(
    model: Model, sample: Sample, spread: bool, free_rate: bool = False, median: Array | None = None
) -> tuple[Array, Array]:
    """Candidates of shape (data sets, points, coordinates), and the design that they follow.

    With `free_rate` a profiled power will absorb the scale, so the leading rate is searched too.
    A `median` for each data set replaces the data's own.
    """
    blueprint = model.blueprint
    free = list(model.parameters.values())
    components = range(max(len(p.units) for p in free))
    leaders = {
        c: leader
        for c in components
        if (
            leader := next(
                (p for p in free if _unit(p, c) and np.count_nonzero(p.units) == 1), None
            )
        )
    }
    axes = [p for p in free if p.role not in EFFECT_ROLES and p not in leaders.values()]
    rate_axis = 0 in leaders and (free_rate or (not axes and len(leaders) == 1 and median is None))
    design = _design(len(axes) + rate_axis) if spread else np.zeros((1, len(axes) + rate_axis))
    middles = [_middle(sample, c, blueprint.discrete) for c in components]
    if median is not None:
        middles = [(np.log(median), np.full(median.shape, 0.5))] * len(middles)
    origin = np.zeros((sample.sets, len(design)))
    links = {p.name: origin - sum(u * middles[c][0] for c, u in enumerate(p.units)) for p in free}
    for p, column in zip(axes, design.T):
        links[p.name] = links[p.name] + p.spread * model.units[p.name] * column
    if not (free_rate and len(blueprint.parameters) == 2):
        for component in leaders:
            _match(model, links, component, middles[component])
    if rate_axis:
        links[leaders[0].name] = links[leaders[0].name] + _FREE_RATE_SPREAD * design[:, -1]
    return model.constant(links), design


def on_the_extremes(model: Model, sample: Sample) -> list[Array]:
    """The design with the law's median on the first time, and on the last: all lie on one side."""
    times = np.maximum(sample.midpoints[..., 0], 1e-300)
    ends = times.min(axis=1, keepdims=True), times.max(axis=1, keepdims=True)
    return [design_points(model, sample, True, median=end)[0] for end in ends]


def centre(model: Model, sample: Sample) -> Array:
    """The plain law on the data's scale, (data sets, coordinates): far from every edge."""
    return design_points(model, sample, spread=False)[0][:, 0]


def plain_values(model: Model, sample: Sample) -> dict[str, float]:
    """The free parameters at the centre, for a single data set."""
    return dict(zip(model.free, model.estimates(centre(model, sample))[0]))


def local_minima(values: Array) -> Array:
    """Marks them along each line. A plateau counts once, at its start."""
    padded = np.full((len(values), values.shape[1] + 2), np.inf)
    padded[:, 1:-1] = values
    return (values < padded[:, :-2] - _LEVEL) & (values <= padded[:, 2:] + _LEVEL)


def _promising(values: Array, design: Array, exact: bool, far: bool = False) -> Array:
    """Mark the design points to descend from. If `exact`, the design spans every coordinate.

    With `far`, a line has starts towards either end too, as the axes of a wider design do.
    """
    if design.shape[1] <= 1:  # the local minima along the line
        chosen = local_minima(values)
        regions = [np.ones(len(design), bool)]
        if not exact:
            line = design.sum(axis=1).round(9)
            regions += [np.sign(line) == side for side in (-1, 0, 1)]
            regions += [line < -0.45, line > 0.45] * (far and len(line) > 1)
    else:  # the best in the middle and towards either end of each axis, and the plain law
        chosen = np.zeros(values.shape, bool)
        bands = np.digitize(design, [-0.45, -0.12, 0.12, 0.45])
        regions = [column == band for column in bands.T for band in range(5)]
        regions += [np.abs(design).max(axis=1) < 0.3, np.abs(design).max(axis=1) == 0]
    for region in regions:
        chosen[np.arange(len(values)), np.where(region, values, np.inf).argmin(axis=1)] = True
    return chosen & np.isfinite(values)


def _interpolated(points: Array, values: Array) -> Array:
    """On a line, each local minimum moves to that of the parabola through it and its neighbours."""
    x, points = points[..., 0], points.copy()
    slopes = (values[:, 1:] - values[:, :-1]) / (x[:, 1:] - x[:, :-1])
    middles, (left, right) = (x[:, 1:] + x[:, :-1]) / 2, (slopes[:, :-1], slopes[:, 1:])
    vertex = (middles[:, :-1] * right - middles[:, 1:] * left) / (right - left)
    points[:, 1:-1, 0] = np.where((left * right < 0) & np.isfinite(vertex), vertex, x[:, 1:-1])
    return points


def _at_the_ends(model: Model) -> Iterator[tuple[int, float]]:
    """A closed edge, or a limit, can hold a maximum of its own behind a valley.

    Yields a coordinate and its shift: onto the edge, or most of the way to the limit.
    """
    limits = [
        limit.ends for limit in model.blueprint.limits if limit.certain and not limit.approach
    ]
    for j, name in enumerate(model.free if len(model.free) > 1 else ()):
        domain = model.domains[name]
        for sign, closed, end in zip((-1, 1), domain.closed, (domain.lower, domain.upper)):
            if closed:
                yield j, 2 * sign * EDGE
            elif {name: end} in limits and np.isfinite(end):
                yield j, sign * 8.0


def _beside_the_data(criterion: Criterion) -> Iterator[tuple[Array, Array]]:
    """Under a tiny power the data lie in one tail of the law, which is centred on their far end."""
    # With the rate as the only other parameter, its scan passes there anyway.
    if isinstance(criterion, OuterPower) and len(criterion.model.blueprint.parameters) > 2:
        times = criterion.sample.midpoints[..., 0]
        end = (np.max if criterion.side is LOWER else np.min)(times, axis=1, keepdims=True)
        points, design = design_points(criterion.model, criterion.sample, True, median=end)
        chosen = _promising(criterion(points, np.arange(len(points))), design, exact=True)
        yield points[chosen], np.nonzero(chosen)[0]


def _least_squares(model: Model, sample: Sample, name: str) -> Array:
    """Coordinates of the slopes of log time on one regression's columns, blind to censoring."""
    discrete = model.blueprint.discrete
    logs = np.log(sample.midpoints[..., 0] + 0.5 * discrete) - _middle(sample, 0, discrete)[0]
    logs, shares = np.clip(logs, -_OUTLYING, _OUTLYING), sample.counts / sample.size
    weighted = shares * (logs - np.vecdot(logs, shares)[:, None])
    slopes, (span, free, basis) = np.zeros((sample.sets, len(model.free))), model.slots[name]
    slopes[:, span] = (weighted[:, None] @ sample.designs[name])[:, 0, free] @ basis
    return slopes


def _tilted(criterion: Criterion, points: Array, steep: bool) -> Iterator[Array]:
    """For each regression, the best of `points` with slopes that follow the times, and against.

    With late entry, or a link that is no location, slopes of 0 may lie in the wrong basin.
    """
    model, sample = criterion.model, criterion.sample
    sets = np.arange(sample.sets)
    for name in filter(model.searched.__contains__, model.regressions):
        slopes = _least_squares(model, sample, name)
        slopes = np.nan_to_num(slopes / np.linalg.norm(slopes, axis=1, keepdims=True))
        for tilts in (_GENTLE, -_GENTLE, _STEEP, -_STEEP)[: 2 + 2 * steep] if slopes.any() else ():
            trials = points[:, :, None] + tilts[:, None] * slopes[:, None, None]
            trials = trials.reshape(sample.sets, -1, len(model.free))
            yield trials[sets, criterion(trials, sets).argmin(axis=1)]


def _slopes(criterion: Criterion, plain: Array) -> Array:
    """Each regression's least-squares slopes, times what suits its link at the `plain` point."""
    model, sample = criterion.model, criterion.sample
    sets, point = np.arange(sample.sets), plain
    for name in filter(model.searched.__contains__, model.regressions):
        trials = point + _FACTORS[:, None] * _least_squares(model, sample, name)[:, None]
        best = 0 if model.unimodal(sample) else criterion(trials, sets).argmin(axis=1)
        point = trials[sets, best, None]
        if model.unimodal(sample):  # whose regressions all move the same location
            break
    return point - plain


def starting_points(criterion: Criterion, steep: bool = True) -> tuple[Array, Array]:
    """Starts of shape (runs, coordinates), and the data set of each.

    Those with `steep` slopes take twice as long to descend as the rest.
    """
    model, sample = criterion.model, criterion.sample
    sets = np.arange(sample.sets)
    points, design = design_points(
        model, sample, not model.local, isinstance(criterion, Concentrated)
    )
    if model.regressions and model.unimodal(sample):  # any start will arrive
        points = points[:, ::4] + _slopes(criterion, points[:, :1])
    elif model.regressions and not is_small(sample):
        points = points + _slopes(criterion, points[:, [np.abs(design).sum(axis=1).argmin()]])
    values = criterion(points, sets)
    if len(lost := np.flatnonzero(values.min(axis=1) == np.inf)):  # some rows lie beyond a cut
        trials = np.hstack(on_the_extremes(model, sample))[lost]
        points[lost] = trials[np.arange(len(lost)), criterion(trials, lost).argmin(axis=1), None]
        values = criterion(points, sets)
    if points.shape[2] == 1 < len(design):
        points = _interpolated(points, values)
    starts, owners = [points[sets, values.argmin(axis=1)]], [sets]
    if model.unimodal(sample) or (model.local and not model.start):
        return starts[0], sets
    if model.local:
        starts, owners = [], []
    else:
        chosen = _promising(values, design, design.shape[1] == points.shape[2], model.restricted)
        chosen[sets, values.argmin(axis=1)] = True
        starts, owners = [points[chosen]], [np.nonzero(chosen)[0]]
        for found in _beside_the_data(criterion):
            starts.append(found[0])
            owners.append(found[1])
        if model.regressions and is_small(sample):
            best = np.take_along_axis(points, np.argsort(values, axis=1)[:, :2, None], 1)
            level = np.hstack([best, points[:, :: -(-len(design) // 4)]])
            for tilted in _tilted(criterion, level, steep):
                starts.append(tilted)
                owners.append(sets)
        for j, shift in _at_the_ends(model):
            moved = points[:, :64] + shift * np.eye(points.shape[2])[j]
            starts.append(moved[sets, criterion(moved, sets).argmin(axis=1)])
            owners.append(sets)
    if model.start:
        guess = model.estimates(points[sets, values.argmin(axis=1)])
        for name, value in model.start.items():
            guess[:, model.free.index(name)] = value
        starts.append(np.nan_to_num(model.coordinates(guess), posinf=12.0, neginf=-12.0))
        owners.append(sets)
    return np.concatenate(starts), np.concatenate(owners)
