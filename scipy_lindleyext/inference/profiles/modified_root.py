"""Intervals from the modified likelihood root r*, which hold their level with few failures.

Hold a quantity at a trial value, and refit. The signed root r of twice the drop in log-likelihood
is standard normal only roughly, and the profile interval rests on that. Fraser, Reid and Wu (1999)
give r* = r + log(Q/r)/r, whose error is of the order n^(-3/2) for complete data. Q compares the
two fits in the exponential family that is tangent to the model at the data.

The fit with a quantity held is an end of its profile interval at some depth. So the depth of each
end is adjusted, until r* there has the normal quantile that was asked for.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, cast

import numpy as np

from ...data.junctions import Junctions
from ...data.sample import Sample
from ...estimation.coordinates import Model, for_sets
from ...laws.law import Law
from ...laws.points import Argument
from ...numerics.arrays import BLOCK, Array
from ...numerics.extremes import Region, Summits
from ...numerics.quadratic import REPORTING_MARGIN, Quadratic, Stencil
from ..quantity import Quantity
from .end_search import EndSearch
from .surface import Surface

_STEP = 1e-3  # in the logit of F, or in log t if that is less, for the slope of a log density
_LEAST_ROOT = 0.1  # r* is 0/0 at r = 0, so it is interpolated between ∓ this
_CLOSE = 5e-4  # the product of the last two misses; the last interpolation leaves a tenth of it
_ON_EDGE = 1e-3  # how far, in log-likelihood, an end may lie inside the region
_ROUNDED = 1e-10  # a probability so near 1 has no second differences left
_SAME_TIME = 1e-14  # the relative error of taking half a step off a rounded time
_ROUNDS = 12

# (a law with a line of parameters for each data set named, those data sets) -> (lines, rows)
RowFunction = Callable[[Law, Array], Array]


class _Times(NamedTuple):
    """One column of the data, and the slope of each row's log-likelihood in its logs."""

    times: Array
    present: Array
    slope: RowFunction


def stopped_by_failures(sample: Sample) -> Array:
    """The rows that were censored at the recorded time, exact or rounded, of a failure.

    The end of an interval is no such time, since an inspection set it.
    """
    running, step = sample.upper[..., 0] == np.inf, sample.resolution
    times = np.where(running, sample.lower[..., 0], sample.upper[..., 0])
    timed = sample.exact[..., 0] if step is None else ~running
    slack, sets = _SAME_TIME * times, np.arange(sample.sets)[:, None]
    times = times if step is None else times - step[..., 0] / 2
    failed = np.sort((sets + 1j * times)[timed])  # by data set, and then by time
    first = np.searchsorted(failed, sets + 1j * (times - slack))
    return running & (np.searchsorted(failed, sets + 1j * (times + slack), "right") > first)


def _columns(sample: Sample, fitted: Law) -> list[_Times]:
    """The exact times, and the bounds of censored ones.

    A bound that a failure set, as when a test stops at the fifth, moves as an exact time does. A
    bound that was set in advance does not. Its slope s then counts as ŝ log(s/ŝ), where ŝ is the
    fitted one: summing by parts shows that φ is then, on average, the covariance of the score with
    ℓ(θ), as it is for complete data. The two differ by about half a failure, as the gamma and the
    Poisson bounds on a rate do.
    """
    lower, upper = np.maximum(sample.lower[..., 0], 0), sample.upper[..., 0]
    exact, bracketed, sets = sample.exact[..., 0], sample.bracketed[..., 0], np.arange(sample.sets)
    at_lower = fitted.at(Argument(lower))
    step = _STEP / np.fmax(np.exp(at_lower.log_lower_rate) + np.exp(at_lower.log_upper_rate), 1)

    def of_density(law: Law, lines: Array) -> Array:
        times, factor = for_sets(lower, lines), np.exp(for_sets(step, lines))
        rise = law.log_pdf(Argument(times * factor)) - law.log_pdf(Argument(times / factor))
        return rise / (2 * for_sets(step, lines))

    def log_hazard(law: Law, lines: Array) -> Array:
        return law.at(Argument(for_sets(lower, lines))).log_upper_rate

    def log_share(times: Array) -> RowFunction:
        """Of an interval's mass, for each unit of log time at one of its ends."""

        def share(law: Law, lines: Array) -> Array:
            mass = law.log_mass(for_sets(lower, lines), for_sets(upper, lines))
            return law.at(Argument(for_sets(times, lines))).log_density - mass

        return share

    def preset(log_slope: RowFunction, sign: int) -> RowFunction:
        own = log_slope(fitted, sets)
        size = sign * np.exp(own)
        return lambda law, k: for_sets(size, k) * (log_slope(law, k) - for_sets(own, k))

    running, at_failure = upper == np.inf, stopped_by_failures(sample)
    columns = [
        _Times(lower, exact, of_density),
        _Times(lower, at_failure, lambda law, lines: -np.exp(log_hazard(law, lines))),
        _Times(lower, running & ~at_failure, preset(log_hazard, -1)),
    ]
    if bracketed.any():
        columns.append(_Times(lower, bracketed, preset(log_share(lower), -1)))
        columns.append(_Times(upper, bracketed, preset(log_share(upper), 1)))
    return [column for column in columns if column.present.any()]


def _rejoined(sample: Sample, at_entry: Array) -> tuple[Array, Array]:
    """Undo any cutting of rows: one that enters just as its like is censored continues that one.

    Returns `at_entry`, (set, coordinate, row), as of each unit's first entry, and the number of
    units that end with each row. Rows that tie share both in proportion to their weights.
    """
    at_entry, ending = at_entry.copy(), sample.counts.astype(float)
    for k, counts in enumerate(sample.counts):
        own, slopes = sample.of_sets(np.array([k])), at_entry[k]
        cuts = Junctions.of(own, *(design[0] for design in own.designs.values()))
        for before, after in cuts.in_order(own.lower[0, :, 0]):
            leaving, entering = counts[before].sum(), counts[after].sum()
            origin = slopes[:, before] @ counts[before, None] / leaving
            slopes[:, after] += min(leaving / entering, 1) * (origin - slopes[:, after])
            ending[k, before] *= 1 - min(entering / leaving, 1)
    return at_entry, ending


class TangentFamily:
    """The canonical parameter φ(θ) = Σ V ∂ℓ(θ)/∂log t, for each data set of a sample.

    The sum runs over the recorded times. V is how a log time would move with the coordinates, at
    the optimum, if the chance of surviving to it from entry stayed the same. `optimum` is the local
    model of −ℓ there.
    """

    def __init__(self, model: Model, sample: Sample, optimum: Quadratic) -> None:
        self.model, self.optimum, self.rows = model, optimum, sample.rows
        self.designs = model.whiten({k: d.swapaxes(1, 2) for k, d in sample.designs.items()})
        self.stencil = Stencil.after(optimum, len(model.searched), REPORTING_MARGIN)
        sets = np.arange(sample.sets)
        fitted = cast(Law, model.law(optimum.point, sets, self.designs))

        def slopes_of_log_sf(times: Array) -> Array:
            def log_sf(law: Law, lines: Array) -> Array:
                return law.level(for_sets(times, lines)).log_sf

            return self._differenced(log_sf, optimum.point, sets)[1]

        at_entry, counts = np.zeros(1), sample.counts
        if sample.entry is not None:
            at_entry, counts = _rejoined(sample, slopes_of_log_sf(sample.entry[..., 0].clip(0)))
        self.terms: list[tuple[RowFunction, Array, Array]] = []
        for times, present, slope in _columns(sample, fitted):
            rate = np.exp(fitted.at(Argument(times)).log_upper_rate)
            moves = (slopes_of_log_sf(times) - at_entry) / rate[:, None]
            # A time outside the support, such as 0, does not move.
            used = present & np.isfinite(moves).all(axis=1) & (counts > 0)
            weighted = np.where(used[:, None], moves * counts[:, None], 0)
            self.terms.append((slope, used, weighted))
        self.centre, self.jacobian = self.canonical(optimum.point, sets)

    def _differenced(
        self, function: RowFunction, points: Array, sets: Array
    ) -> tuple[Array, Array]:
        """Values, (run, row), and gradients, (run, coordinate, row), differenced in the links."""
        model, axes, steps = self.model, self.stencil.axes[sets], self.stencil.steps[sets]
        forward = axes.swapaxes(1, 2) * steps[..., None]
        shifts = np.concatenate([0 * forward[:, :1], forward, -forward], axis=1)
        lines, links = np.repeat(sets, shifts.shape[1]), model.links(points, sets, self.designs)
        moved = {
            name: (links[name][:, None] + shifts[..., j, None]).reshape(len(lines), -1)
            for j, name in enumerate(model.searched)
        }
        moved |= {k: v.repeat(shifts.shape[1], axis=0) for k, v in links.items() if k not in moved}
        values = function(cast(Law, model.law_of(moved, lines)), lines)
        values = values.reshape(*shifts.shape[:2], self.rows)
        ahead, behind = np.split(values[:, 1:], 2, axis=1)
        by_link = axes @ ((ahead - behind) / (2 * steps[..., None]))
        parts = [
            by_link[:, j, None]
            * (1 if slot.basis is None else for_sets(self.designs[name], sets)[:, : slot.size])
            for j, (name, slot) in enumerate(model.searched.items())
        ]
        return values[:, 0], np.concatenate(parts, axis=1)

    def canonical(self, points: Array, sets: Array) -> tuple[Array, Array]:
        """φ at each point, for its own data set, and the Jacobian of φ."""
        phi, jacobian = np.zeros(points.shape), np.zeros((*points.shape, points.shape[1]))
        size = max(1, BLOCK // self.rows)
        for part in (slice(start, start + size) for start in range(0, len(points), size)):
            for slope, used, moves in self.terms:
                values, gradients = self._differenced(slope, points[part], sets[part])
                used, moves = for_sets(used, sets[part]), for_sets(moves, sets[part])
                phi[part] += np.vecdot(moves, np.where(used, values, 0)[:, None])
                jacobian[part] += moves @ np.where(used[:, None], gradients, 0).swapaxes(1, 2)
        return phi, jacobian


def modified_roots(
    families: Sequence[TangentFamily],
    fits: Sequence[Quadratic],
    sets: Array,
    gradient: Array,
    hessian: Array,
) -> tuple[Array, Array]:
    """r and r*, positive where the quantity is held above its estimate; r* is NaN if undefined.

    `fits` holds, for each independent family, the local models of −ℓ at the held fits. `gradient`
    and `hessian` are the quantity's there.
    """
    runs, size = gradient.shape
    length = np.hypot.reduce(gradient, axis=1, initial=0.0)[:, None]
    normal, bend = gradient / length, hessian / length[..., None]
    bordered = np.zeros((runs, size + 1, size + 1))
    information, pull = np.zeros((runs, size, size)), np.zeros((runs, size))
    drop, log_q, sign, start = np.zeros(runs), np.zeros(runs), -np.ones(runs), 0
    for family, fit in zip(families, fits):
        span, optimum = slice(start, start + fit.point.shape[1]), family.optimum.take(sets)
        phi, bordered[:, span, span] = family.canonical(fit.point, sets)
        bordered[:, span, size], information[:, span, span] = phi - family.centre[sets], fit.hessian
        pull[:, span] = np.linalg.solve(optimum.hessian, normal[:, span, None])[..., 0]
        own_sign, log_size = np.linalg.slogdet(family.jacobian[sets])
        log_q += np.log(optimum.curvatures).sum(axis=1) / 2 - log_size
        drop, sign, start = drop + fit.value - optimum.value, sign * own_sign, span.stop
    # Bordering by the normal restricts a determinant to the directions that keep the quantity.
    bordered[:, size, :size] = normal
    own_sign, log_size = np.linalg.slogdet(bordered)
    # Those directions curve with the quantity, so the information in them is the Lagrangian's.
    multiplier = np.vecdot(np.hstack([fit.gradient for fit in fits]), pull) / np.vecdot(
        normal, pull
    )
    across = normal[:, :, None] * normal[:, None]
    along = np.eye(size) - across
    nuisance = along @ (information - multiplier[:, None, None] * bend) @ along + across
    log_q += log_size - np.log(np.linalg.eigvalsh(np.nan_to_num(nuisance))).sum(axis=1) / 2
    root = np.sign(multiplier) * np.sqrt(2 * drop)
    return root, root + (log_q - np.log(sign * own_sign * root)) / root


class Irregular(Exception):
    """Why the expansion behind r* fails at the end with this place among those sought."""

    def __init__(self, place: int, reason: str) -> None:
        super().__init__(reason)
        self.place = place


def _require(holds: Array, places: Array, reason: str) -> None:
    if not holds.all():
        raise Irregular(int(places[holds.argmin()]), reason)


class _Tangents:
    """The tangent family of each fit, from which r* is found at the summits of a search."""

    def __init__(self, search: EndSearch) -> None:
        self.search, self.region = search, search.region
        self.families = [
            TangentFamily(s.model, s.likelihood.sample, s.quadratic) for s in search.surfaces
        ]

    def roots(self, summits: Summits, places: Array, components: Array, aimed: Array) -> Array:
        """r* at summits that were climbed to where r is `aimed`."""
        search, points, first = self.search, summits.point, np.zeros(len(places), int)
        _require(summits.settled, places, "the search did not settle")
        region: Region = self.region.at_depth(aimed**2 / 2)
        fits = region.expand(points, [family.optimum.take(first) for family in self.families])
        excess, *_, metric = region.joined(fits)
        _require(excess > -_ON_EDGE, places, "the quantity has an extreme of its own")
        slopes = search.tracker.derivatives(points, components, metric, None)
        root, modified = modified_roots(self.families, fits, first, *slopes)
        defined = np.isfinite(modified) & (root * aimed > 0)
        _require(defined, places, "the likelihood is too irregular for r* to be defined")
        return modified


def modified_ends(
    quantity: Quantity, surfaces: Sequence[Surface], components: Array, targets: Array
) -> Array:
    """For each of `components`, its value where r* is the target that goes with it."""
    aimed = np.copysign(np.maximum(np.abs(targets), _LEAST_ROOT), targets)
    depth, wanted = aimed[0] ** 2 / 2, 2 * components + (aimed > 0)
    search = EndSearch(quantity, surfaces, np.full(components.max() + 1, depth))
    tracker, places = search.tracker, np.arange(len(wanted))
    single = all(len(surface.maxima(surface.least + depth)[0]) == 1 for surface in search.surfaces)
    _require(np.array([single]), places, "the likelihood has a ridge or a second maximum")
    search.ascend(wanted)
    summits = search.winners(wanted)[0]
    if summits.blocked.any() and tracker.failure is not None:
        raise tracker.failure
    ends, middle = summits.value.copy(), tracker.middle[components]
    if summits.level.any():
        moved = np.abs(ends - middle) > _ROUNDED * np.maximum(np.abs(middle), 1)
        smooth = search.bearings[components, 0].any(axis=1)
        _require(smooth | ~(moved & summits.level), places, "the quantity moves in steps")
    # The secant method on the aimed r. Its first line runs from the optimum, with a slope of 1.
    tangents, last_point, last_aim, last_miss = _Tangents(search), tracker.optimum, 0 * aimed, None
    for _ in range(_ROUNDS):
        bounded = np.isfinite(summits.value) & ~search.anywhere(Surface.saturated, summits.point)
        _require(bounded & ~summits.open_ended, places, "the likelihood sets no bound")
        # A value that is certain, as sf(0) is, or is lost in rounding, is its own end.
        ends[places], miss = summits.value, np.zeros(len(places))
        if len(own := np.flatnonzero(~summits.level & ~(np.abs(summits.value - 1) < _ROUNDED))):
            sloping, sought = Summits(*(field[own] for field in summits)), places[own]
            miss[own] = (
                tangents.roots(sloping, sought, components[sought], aimed[own]) - targets[sought]
            )
        last_miss = miss - aimed if last_miss is None else last_miss
        rising = ((miss - last_miss) / (aimed - last_aim) > 0) | (miss == 0)
        _require(rising, places, "r* does not rise with the quantity")
        share = miss / (last_miss - miss)
        aim = aimed + share * (aimed - last_aim)
        point = summits.point + share[:, None] * (summits.point - last_point)
        # An aim too near 0 is replaced by each side of that gap in turn, which then bridge it.
        in_gap = np.abs(aim) < _LEAST_ROOT
        bridged = in_gap & (aimed == -last_aim) & (np.abs(aimed) == _LEAST_ROOT)
        done = (np.abs(miss * last_miss) < _CLOSE) | bridged
        if done.any():
            ends[places[done]] = tracker.own(point[done, None], components[places[done]])[:, 0]
        side = np.where(np.abs(aimed) == _LEAST_ROOT, -aimed, np.copysign(_LEAST_ROOT, aim))
        last_point, last_aim, last_miss = summits.point[~done], aimed[~done], miss[~done]
        places, aimed = places[~done], np.where(in_gap, side, aim)[~done]
        if not len(places):
            return ends
        starts = np.where(in_gap[:, None], tracker.optimum, point)[~done]
        summits = search.climb(2 * components[places] + (aimed > 0), starts, aimed**2 / 2)
    raise Irregular(int(places[0]), "the search did not settle")
