"""A law known by a formula for its density, and perhaps by formulas for its tails.

The formulas are someone else's: they may cancel, underflow or fail. Where they do, the tails come
from integrating the density over u = log x.
"""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numerics.arrays import Array, Real, any_true, lazy, on_subset, patched
from ...numerics.cumulative import log_integrals_around
from ...numerics.logspace import LOG_HALF
from ...numerics.roots import solve_increasing
from ..law import LOG_UNDERFLOW, Law, below_index
from ..points import Argument, Level, Point, PointAtLevel, Side, balanced, from_logit
from .standard import LogLogistic

MASS_TOLERANCE = 1e-7  # well above the quadrature's error, so a greater miss is the density's
_STRAIGHT = 1e-8  # two slopes that agree so well are those of a power law
_REACH = 700.0  # of u, within the range of a double
_LOG_LEAST = -746.0  # below the least double
_DEEP = -300.0  # a density that stops above this has ended, and not underflowed
_LIGHT = 100.0  # a slope that is still growing at this size is of no power tail
_SIGNS = np.array([-1.0, 1.0])  # of the way out to each side
_OCTAVES = np.r_[-_REACH, -(2.0 ** np.arange(8, -1, -1)), 2.0 ** np.arange(9), _REACH]
_LADDER = np.geomspace(10, _REACH, 13)
_LAGUERRE = np.polynomial.laguerre.laggauss(8)


@dataclass(frozen=True)
class Formulas:
    """Functions of x and the shapes, which broadcast.

    Attributes
    ----------
    log_tails
        log F and log S on a leading axis.
    floors
        For each tail, the log probability down to which `log_tails` keeps its digits.
    """

    log_pdf: Callable[..., Array]
    log_tails: Callable[..., Array] | None = None
    floors: Callable[[], Sequence[float]] = lambda: (0.0, 0.0)


def _is_usable(log_pdf: Array) -> Array:
    """Whether a formula has kept its digits. Only one written in logs can go below a double."""
    return (np.abs(log_pdf) < -LOG_UNDERFLOW) | ((log_pdf < _LOG_LEAST) & (log_pdf > -np.inf))


class Densities:
    """The densities of log X for the distinct sets of shapes, which are known by their numbers."""

    def __init__(self, log_pdf: Callable[..., Array], shapes: Sequence[Real]) -> None:
        self.log_pdf = log_pdf
        table = np.stack(np.broadcast_arrays(0.0, *shapes))
        flat = table.reshape(len(table), -1)
        order = np.lexsort(flat)
        new = np.r_[True, (np.diff(flat[:, order]) != 0).any(axis=0)][: len(order)]
        self.shapes, self.count = flat[1:, order[new]], int(new.sum())
        numbers = np.empty(len(order), int)
        numbers[order] = np.cumsum(new) - 1
        self.numbers = numbers.reshape(table.shape[1:])
        self._fineness = np.ones(self.count, int)  # first panels an octave; 0 where none will do

    def for_numbers(self, numbers: Array) -> "Densities":
        other = copy.copy(self)
        other.numbers, other.power_tails = numbers, self.power_tails
        return other

    def __call__(self, u: Array, number: Array) -> Array:
        return self.log_pdf(np.exp(u), *self.shapes[:, number]) + u

    @lazy
    def peaks(self) -> tuple[Array, Array]:
        """Roughly the mode of each and its log density, by ever finer grids."""
        every = np.arange(self.count)
        grid = np.sinh(np.linspace(-6, 6, 25))[:, None] + np.zeros(self.count)
        height = np.full(self.count, -np.inf)
        for _ in range(12):
            logs = np.nan_to_num(self(grid, every), nan=-np.inf, posinf=-np.inf, neginf=-np.inf)
            best = logs.argmax(axis=0)
            mode, height = grid[best, every], logs[best, every]
            sides = np.clip(best + np.array([[-1], [1]]), 0, len(grid) - 1)
            if not any_true(height - logs[sides, every].min(axis=0) > 1):
                break
            grid = np.linspace(grid[sides[0], every], grid[sides[1], every], 9)
        found = height > -_REACH
        return np.where(found, mode, 0.0), np.where(found, np.maximum(height, -8), 0.0)

    @lazy
    def power_tails(self) -> Array:
        """For each side and set: a u, the log density there, and the slope at which it then falls.

        A tail that has become a power of x stays one where its formula no longer works. Any other
        has density 0 at the end of the range.
        """
        every = np.arange(self.count)
        u = np.multiply.outer(_LADDER, _SIGNS)[..., None] + np.zeros(self.count)
        logs = self(u, every)
        usable = _is_usable(logs - u)
        last = len(u) - 1 - usable[::-1].argmax(axis=0)
        rungs = np.maximum(last - np.arange(3)[:, None, None], 0)
        u, logs, usable = (np.take_along_axis(a, rungs, 0) for a in (u, logs, usable))
        outer, inner = np.diff(logs, axis=0) / np.abs(np.diff(u, axis=0))
        straight = usable.all(axis=0) & (np.abs(outer - inner) < _STRAIGHT * outer)
        plain = np.broadcast_arrays(_REACH * _SIGNS[:, None], -np.inf, 1.0)
        return np.where(straight, [u[0], logs[0], outer], plain)

    @lazy
    def last_seen(self) -> Array:
        """For each set: the greatest u at which the formula works, its value and slope there."""
        every = np.arange(self.count)

        def works(u: Array) -> Array:
            return _is_usable(self(u, every) - u)

        rungs = _LADDER[:, None] + np.zeros(self.count)
        low = np.where(works(rungs), rungs, self.peaks[0]).max(axis=0)
        high = np.minimum(np.maximum(2 * low, _LADDER[0]), _REACH)
        for _ in range(3):
            grid = np.linspace(low, high, 33)
            last = np.where(works(grid), np.arange(33)[:, None], 0).max(axis=0)
            low, high = grid[last, every], grid[np.minimum(last + 1, 32), every]
        step = 1e-3 * np.maximum(np.abs(low), 1)
        inner, log = self(np.array([low - step, low]), every)
        slope = (inner - log) / step
        ends = (log - low > _DEEP) | ~(slope < _LIGHT)
        power = self.power_tails[:, 1]
        return np.where(power[1] > -np.inf, power, [low, log, np.where(ends, np.inf, slope)])

    def log_moments(self, order: int) -> Array:
        """For each set, by quadrature over u. It is NaN where some mass may have been missed."""
        every, (end, log_end, index) = np.arange(self.count), self.last_seen
        finite, found = below_index(order, index), np.full(self.count, np.nan)
        for fineness in (1, 32):
            if any_true(chosen := finite & np.isnan(found)):
                mass, moment = (
                    np.logaddexp(*self.integrals(self.peaks[0][chosen], every[chosen], fineness, r))
                    for r in (0, order)
                )
                found[chosen] = np.where(np.abs(mass) < MASS_TOLERANCE, moment - mass, np.nan)
        unseen = log_end + order * end - np.log(index - order)
        known = (self.power_tails[1, 1] > -np.inf) | (unseen < found + np.log(_STRAIGHT))
        return np.where(finite, np.where(known, found, np.nan), np.inf)

    def _continued(self, u: Array, number: Array) -> tuple[Array, Array, Array]:
        """Whether u is past the start of `power_tails`; if so its log density, and the slope."""
        start, log, slope = self.power_tails[:, (u > 0).astype(int), number]
        distance = np.abs(u) - np.abs(start)
        return distance > 0, log - slope * distance, slope

    def repaired(self, log_density: Array, u: Array, number: Array) -> Array:
        beyond, continued, _ = self._continued(u, number)
        lost = (continued > -np.inf) | ~(log_density < np.inf)
        invalid = np.isnan(self(np.zeros(len(u)), number)) & np.isnan(log_density)
        return np.where(beyond & lost & ~invalid, continued, log_density)

    def integrals(self, u: Array, number: Array, fineness: int, order: int = 0) -> Array:
        """log E[Xʳ] below and above u, by quadrature. The caller sees whether the mass is whole."""
        present, owner = np.unique(number, return_inverse=True)
        ends, log, slope = self.power_tails[..., present]
        low, high = ends
        steps = np.arange((len(_OCTAVES) - 1) * fineness + 1) / fineness
        edges = np.interp(steps, np.arange(len(_OCTAVES)), _OCTAVES)
        inner = log_integrals_around(
            lambda u, owner: self(u, present[owner]) + order * u,
            np.clip(edges, low[:, None], high[:, None]),
            np.clip(u, low[owner], high[owner]),
            owner,
        )
        outer = log + order * ends - np.log(slope - order * _SIGNS[:, None])
        return np.logaddexp(inner, np.where(log > -np.inf, outer, -np.inf)[:, owner])

    def log_tails(self, u: Array, number: Array) -> Array:
        """log F and log S, or NaN for a density whose mass cannot all be found."""
        tails = np.full((2, len(u)), np.nan)
        for fineness, following in ((1, 32), (32, 0)):  # a narrow peak may lie between the nodes
            if any_true(chosen := (self._fineness[number] == fineness) & ~np.isnan(u)):
                found = self.integrals(u[chosen], number[chosen], fineness)
                whole = np.abs(np.logaddexp(*found)) < MASS_TOLERANCE
                tails[:, chosen] = np.where(whole, found, np.nan)
                self._fineness[number[chosen][~whole]] = following
        beyond, log, slope = self._continued(u, number)
        outermost = beyond & (_SIGNS[:, None] * u > 0) & ~np.isnan(tails)
        return np.where(outermost, log - np.log(slope), tails)

    def log_far_rate(self, u: Array, number: Array, sign: float) -> Array:
        """The log hazard towards one side, where that tail has underflowed.

        The log density is then nearly straight as far as it matters, which suits Gauss–Laguerre.
        """
        step = 1e-5
        inner, here, outer = self(u + sign * step * np.array([[-1], [0], [1]]), number)
        slope = (inner - outer) / (2 * step)
        nodes, weights = _LAGUERRE
        bend = self(u + sign * nodes[:, None] / slope, number) - here + nodes[:, None]
        # The correction is about 1/|log density|, and its rounding 1e-16 |log density|.
        correction = np.where(here > -1e8, np.log(weights @ np.exp(bend)), 0.0)
        beyond, log, power = self._continued(u, number)
        return np.where(beyond & (log > -np.inf), np.log(power), np.log(slope) - correction)


@dataclass
class IntegratedLaw(Law):
    formulas: Formulas
    shapes: Sequence[Real]
    scale: Real = 1.0

    underflows = True

    @lazy
    def densities(self) -> Densities:
        return Densities(self.formulas.log_pdf, self.shapes)

    @property
    def anchor(self) -> Law:
        """The log-logistic law that has the same peak."""
        mode, height = (values[self.densities.numbers] for values in self.densities.peaks)
        return LogLogistic(4 * np.exp(height), np.exp(mode) * self.scale)

    @property
    def tail_index(self) -> Real:
        return self.densities.last_seen[2, self.densities.numbers]

    def closed_log_moment(self, order: int) -> Real:
        return self.densities.log_moments(order)[self.densities.numbers] + order * np.log(
            self.scale
        )

    def at(self, x: Argument) -> Point:
        return _IntegratedPoint(self, x)

    def quantile(self, level: Level) -> Argument:
        start, target = np.broadcast_arrays(self.anchor.quantile(level).log, level.logit)
        last, known = np.full(start.shape, np.nan), np.empty((2, *start.shape))

        def logit(log_x: Array) -> tuple[Array, Array]:
            moved = log_x != last  # a root that has been found costs no more quadrature
            if moved.any():
                point = self._selected(moved).at(Argument.from_log(log_x[moved]))
                slope = np.exp(point.log_lower_rate) + np.exp(point.log_upper_rate)
                known[:, moved], last[...] = (point.logit, slope), log_x
            return known[0], known[1]

        failed = np.isnan(self.at(self.anchor.quantile(from_logit(0.0))).log_cdf)
        return Argument.from_log(solve_increasing(logit, np.where(failed, np.nan, target), start))

    def _selected(self, where: Array) -> "IntegratedLaw":
        """The laws in the places `where`, which share what is known about their densities."""
        numbers, scale, *shapes = (
            np.broadcast_to(a, where.shape)[where]
            for a in (self.densities.numbers, self.scale, *self.shapes)
        )
        law = IntegratedLaw(self.formulas, shapes, scale)
        law.densities = self.densities.for_numbers(numbers)
        return law


class _IntegratedPoint(PointAtLevel):
    def __init__(self, law: IntegratedLaw, x: Argument) -> None:
        self.law, self.u = law, x.log - np.log(law.scale)
        self.t = patched(x.value / law.scale, np.abs(x.log) > _REACH, lambda: np.exp(self.u))

    def _mended(self, value: Array, where: Array, repair: Callable[..., Array]) -> Array:
        """`value`, with `repair(densities, value, u, number)` in the places `where`."""
        if not any_true(where):
            return value
        densities = self.law.densities
        arrays = value, self.u, densities.numbers
        return on_subset(value, where, lambda *a: repair(densities, *a), *arrays)

    @lazy
    def log_density(self) -> Array:
        log_pdf = self.law.formulas.log_pdf(self.t, *self.law.shapes)
        size = np.abs(self.u)
        lost = (size > _REACH) | ((size > _LADDER[0]) & ~(np.abs(log_pdf) < -LOG_UNDERFLOW))
        return self._mended(log_pdf + self.u, lost, Densities.repaired)

    @lazy
    def _tails(self) -> tuple[Array, Array]:
        """log F and log S, and where each is too small for anything but `log_far_rate`."""
        formulas, shapes = self.law.formulas, self.law.shapes
        shape = np.broadcast_shapes(np.shape(self.u), *map(np.shape, shapes))
        u = np.broadcast_to(self.u, shape).ravel()
        if formulas.log_tails is None:
            tails, doubtful = np.full((2, len(u)), np.nan), np.ones(len(u), bool)
        else:
            tails = formulas.log_tails(self.t, *shapes).reshape(2, -1)
            floors = np.array(formulas.floors())[:, None]
            # A tail that has underflowed honestly needs no quadrature to say that it is small.
            doubtful = (np.isnan(tails) | ((tails < floors) & (floors > LOG_UNDERFLOW))).any(axis=0)
            if any_true(vanished := tails < LOG_UNDERFLOW):
                # One that has vanished on the wrong side of the mode has met an overflow.
                mode = self.law.densities.peaks[0][self.law.densities.numbers]
                offset = np.broadcast_to(self.u - mode, shape).ravel()
                doubtful |= (vanished & (_SIGNS[:, None] * offset < 0)).any(axis=0)
        if any_true(doubtful):
            densities = self.law.densities
            numbers = np.broadcast_to(densities.numbers, shape).ravel()
            found = densities.log_tails(u[doubtful], numbers[doubtful])
            tails[:, doubtful] = np.where(np.isnan(found), tails[:, doubtful], found)
            # Where both ways fail and the density has underflowed, so has the tail on that side.
            faint = np.broadcast_to(self.log_density < LOG_UNDERFLOW, shape).ravel()
            outer = _SIGNS[:, None] * (u - densities.peaks[0][numbers]) > 0
            tails = np.where(np.isnan(tails) & faint, np.where(outer, -np.inf, 0.0), tails)
        tails = tails.reshape(2, *shape)
        return tails, (tails < LOG_UNDERFLOW) | np.stack(
            [np.broadcast_to(sign * self.u > _REACH, shape) for sign in _SIGNS]
        )

    @lazy
    def _far_rates(self) -> list[Array]:
        """Each log hazard where its tail is far, and NaN elsewhere."""
        tails, far = self._tails
        return [
            self._mended(
                np.full(tails.shape[1:], np.nan),
                where,
                lambda densities, _, u, number, sign=sign: densities.log_far_rate(u, number, sign),
            )
            for where, sign in zip(far, _SIGNS)
        ]

    @lazy
    def _level(self) -> Level:
        tails, far = self._tails
        if any_true(far):
            from_rates = self.log_density - np.array(self._far_rates)
            tails = np.where(np.isfinite(from_rates), from_rates, tails)
            tails = np.where(far[::-1] & (tails[::-1] < LOG_HALF), 0.0, tails)
        return balanced(*tails)

    def _log_rate(self, side: Side) -> Array:
        far = self._far_rates[side.value]
        direct = self.log_density - (self.log_cdf, self.log_sf)[side.value]
        return np.where(np.isnan(far), direct, far)

    @lazy
    def log_lower_rate(self) -> Array:
        return self._log_rate(Side.LOWER)

    @lazy
    def log_upper_rate(self) -> Array:
        return self._log_rate(Side.UPPER)
