"""Criteria that are sums over rows: the likelihood, its profile, and the pseudo-likelihood."""

import abc
import functools
from collections.abc import Iterator, Mapping

import numpy as np

from ...data.blocks import Block, blocks
from ...data.sample import Sample
from ...data.summaries import condensed
from ...laws.discrete import DiscreteLaw
from ...laws.joint.base import AnyLaw, Joint
from ...laws.joint.pair import Pair
from ...laws.law import Law
from ...laws.points import Argument
from ...numerics.arrays import BLOCK, Array, patched
from ...numerics.quadratic import (
    STEERING_MARGIN,
    TOLERANCE,
    Expander,
    Quadratic,
    Stencil,
    expand,
    noise_of,
    with_spacing,
)
from ..coordinates import Model, for_sets
from .links import expand_by_link

_WIDEST_ONE_SIDED = 1e-3  # a step whose truncation error is no more than a rough search can bear
_STEEP = 1e5  # a curvature below which a stencil's steps need no second thought
_STRADDLING = 1e-2  # a second difference that is 10⁵ times what a stencil aims at
_TINY = 1e-9  # a step over which rounding hides all but a cliff's curvature
# Log probabilities of lasting until entry. A row's term is a difference from that, which loses
# three digits at the first, and at the second is no longer good to 1e-7.
_CANCELLING, _SWAMPED = -1e3, -1e9


class Criterion(abc.ABC):
    """A function of the coordinates to be minimised, for each data set of a sample."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample
        self.width = sample.rows  # array elements that one evaluation touches at a time

    @property
    def leverage(self) -> float:
        """The greatest of any row on its links, as a multiple of the average."""
        return 1.0

    @abc.abstractmethod
    def evaluate(self, points: Array, sets: Array) -> Array: ...

    def __call__(self, points: Array, sets: Array) -> Array:
        """Values at points of shape (runs, count, dimension); run i uses the data set `sets[i]`."""
        owners = sets.repeat(points.shape[1])
        flat = points.reshape(len(owners), points.shape[2])
        values, size = np.empty(len(flat)), max(1, BLOCK // self.width)
        for i in range(0, len(flat), size):
            values[i : i + size] = self.evaluate(flat[i : i + size], owners[i : i + size])
        return np.where(np.isfinite(values), values, np.inf).reshape(points.shape[:2])

    def expand(
        self, point: Array, sets: Array, near: Quadratic | None, margin: float = STEERING_MARGIN
    ) -> Quadratic:
        return expand(self, point, sets, near, margin)

    def _respace(self, model: Quadratic, sets: Array, near: Quadratic | None) -> None:
        """Take the differences again, where the steps do not suit what they have shown.

        Beside a cliff a stencil may reach over it, and the next is then too narrow for any slope.
        Only points that a descent might accept are worth this.
        """
        dimension, values = model.frame.shape[2], model.value.copy()
        steps = Stencil.after(near, dimension, STEERING_MARGIN).steps.min(axis=1)
        if len(lost := np.flatnonzero(values == np.inf)):
            values[lost] = self(model.point[lost, None], sets[lost])[:, 0]
        worthy = values < (np.inf if near is None else near.value + 1)
        for _ in range(4):
            bend = np.where(model.value < np.inf, model.stiffness * steps**2, np.inf)
            wide = bend > _STRADDLING * (1 + np.abs(values) / 100)
            narrow = (steps < _TINY) & (bend < TOLERANCE / 100)
            if not len(runs := np.flatnonzero(worthy & (wide | narrow))):
                return
            cut = np.where(bend == np.inf, 1000, 30)
            steps = np.where(narrow, 100 * _TINY, np.clip(steps / cut, _TINY / 100, 3e-6))
            guide = with_spacing(steps[runs], dimension)
            model.put(runs, self.expand(model.point[runs], sets[runs], guide))
            worthy &= wide | narrow

    def expander(self, owners: Array) -> Expander:
        """For runs of which the i-th uses the data set `owners[i]`."""

        def expander(point: Array, runs: Array, near: Quadratic | None) -> Quadratic:
            sets = owners[runs]
            model = self.expand(point, sets, near)
            steep = (each.stiffness.max() > _STEEP for each in (model, near) if each is not None)
            if model.value.max() == np.inf or any(steep):
                self._respace(model, sets, near)
            return model

        return expander

    def terms(self, points: Array, sets: Array) -> Array:
        """The random quantities whose derivatives make the middle of a sandwich covariance."""
        raise NotImplementedError(f"{type(self).__name__} needs no sandwich.")

    def meat(self, slopes: Array) -> Array:
        """The covariance of the criterion's gradient, from (sets, axes, terms) derivatives."""
        return slopes @ slopes.swapaxes(1, 2)


def times_of(block: Block, sets: Array) -> list[Argument]:
    """Each component's exact times or lower bounds, in these data sets."""
    return [
        Argument(for_sets(values, sets), lambda logs=logs: for_sets(logs, sets))  # type: ignore[misc]
        for values, logs in zip(block.lower, block.logs)
    ]


def weighted_sum(terms: Array, weights: Array) -> Array:
    """Σ weight × term over rows. A padding row counts for nothing, even if not finite."""
    products = terms * weights
    total = products.sum(axis=-1)
    return patched(total, np.isnan(total), lambda: np.where(weights == 0, 0, products).sum(axis=-1))


def _log_chance(law: AnyLaw, block: Block, sets: Array) -> Array:
    """The log density or probability of what was seen of each row, had it entered at 0."""
    x = times_of(block, sets)
    upper = [for_sets(column, sets) for column in block.upper or ()]
    if isinstance(law, Joint):
        if upper:
            return law.log_box(x, [Argument(column) for column in upper], block.exact)
        return law.log_likelihood(x, block.exact)
    if upper:
        return law.log_mass(x[0].value, upper[0])
    if isinstance(law, DiscreteLaw):
        return law.log_pmf(x[0].value) if block.exact[0] else law.level_anywhere(x[0].value).log_sf
    return law.log_pdf(x[0]) if block.exact[0] else law.at(x[0]).log_sf


def _given_entry(law: AnyLaw, block: Block, sets: Array, chance: Array) -> Array:
    """`chance`, given that the row lasted until its entry; NaN where rounding has swamped that."""
    entry = [Argument(for_sets(column, sets)) for column in block.entry or ()]
    if isinstance(law, Joint):
        lasted = law.log_likelihood(entry, (False,) * len(entry))
    else:
        start = entry[0]
        level = law.level_anywhere(start.value) if isinstance(law, DiscreteLaw) else law.at(start)
        lasted = level.log_sf
    value = chance - lasted
    if not isinstance(law, Law):
        return patched(value, lasted < _SWAMPED, lambda: np.nan)

    def in_one_piece() -> Array:
        x = times_of(block, sets)[0]
        if block.upper:
            return law.log_mass_given(start.value, x.value, for_sets(block.upper[0], sets))
        log_hazard = law.at(x).log_upper_rate - x.log if block.exact[0] else 0.0
        return log_hazard + law.log_survival(start, x)

    return patched(value, lasted < _CANCELLING, in_one_piece)


class Likelihood(Criterion):
    """−log L."""

    condenses = True

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        blueprint, plain = model.blueprint, not sample.designs and sample.entry is None
        sample = sample if blueprint.lowest is None else sample.on_integers(blueprint.lowest)
        self.condensed = (
            self.condenses and blueprint.affine and plain and not sample.bracketed.any()
        )
        if self.condensed:
            sample = condensed(sample)
        # scipy's location may be negative.
        origin = (
            min(0.0, blueprint[blueprint.threshold].domain.lower) if blueprint.threshold else 0.0
        )
        self.blocks = [
            block._replace(designs=model.whiten(block.designs))
            for block in blocks(sample, blueprint.lowest, origin)
        ]
        self.width = max((block.weights.shape[1] for block in self.blocks), default=1)

    @functools.cached_property
    def leverage(self) -> float:
        greatest = 1.0
        for block in self.blocks:
            for name, columns in block.designs.items():
                if (free := columns[:, : self.model.slots[name].size]).size:
                    squares = np.einsum("scr,scr->sr", free, free)
                    greatest = max(greatest, float(squares.max()) / free.shape[1])
        return greatest

    def laws(self, points: Array, sets: Array) -> Iterator[tuple[AnyLaw, Block]]:
        law = None
        for block in self.blocks:
            if law is None or block.designs:
                law = self.model.law(points, sets, block.designs)
            yield law, block

    def row_terms(self, law: AnyLaw, block: Block, sets: Array) -> Array:
        chance = _log_chance(law, block, sets)
        return _given_entry(law, block, sets, chance) if block.entry else chance

    def by_row(self, points: Array, sets: Array) -> Array:
        """Each row's own log-likelihood, unweighted and in the sample's order: (points, rows).

        A row of weight 0 gets 0.
        """
        if self.condensed:
            return RowByRow(self.model, self.sample).by_row(points, sets)
        terms, lines = np.zeros((len(points), self.sample.rows)), np.arange(len(points))[:, None]
        for law, block in self.laws(points, sets):
            own = np.where(for_sets(block.weights, sets) > 0, self.row_terms(law, block, sets), 0)
            terms[lines, for_sets(block.rows, sets)] += own
        return terms

    def losses(self, links: Mapping[str, Array], block: Block, sets: Array) -> Array:
        weights = for_sets(block.weights, sets)
        losses = self.row_terms(self.model.law_of(links, sets), block, sets) * -weights
        return patched(losses, weights == 0, lambda: 0.0)

    def expand(
        self, point: Array, sets: Array, near: Quadratic | None, margin: float = STEERING_MARGIN
    ) -> Quadratic:
        if not self.model.regressions:
            return expand(self, point, sets, near, margin)
        return expand_by_link(self.model, self.blocks, self.losses, point, sets, near, margin)

    def by_scores(self, point: Array, sets: Array, near: Quadratic | None) -> Quadratic:
        """A cheaper model, whose Hessian is the sum of the rows' squared scores.

        That is the method of Berndt, Hall, Hall and Hausman (1974). It takes d + 1 evaluations in
        place of d² + d + 1, and leads to the same minima, but closes in on them slowly.
        """
        runs, dimension = point.shape
        stencil = Stencil.after(near, dimension, STEERING_MARGIN, _WIDEST_ONE_SIDED)
        shifts = stencil.axes.swapaxes(1, 2) * stencil.steps[..., None]
        points = np.concatenate([point[:, None], point[:, None] + shifts], axis=1)
        value, sums = np.zeros(runs), np.zeros((runs, dimension))
        squares = np.zeros((runs, dimension, dimension))
        size = max(1, BLOCK // (self.width * (dimension + 1)))
        for part in (slice(start, start + size) for start in range(0, runs, size)):
            lines = np.repeat(sets[part], dimension + 1)
            for law, block in self.laws(points[part].reshape(-1, dimension), lines):
                weights = for_sets(block.weights, sets[part])[:, None]
                terms = self.row_terms(law, block, lines).reshape(
                    -1, dimension + 1, weights.shape[2]
                )
                terms = patched(terms, weights == 0, lambda: 0.0)
                rises = terms[:, 1:] - terms[:, :1]
                weighted = rises * weights
                value[part] -= np.vecdot(terms[:, 0], weights[:, 0])
                sums[part] -= weighted.sum(axis=2)
                squares[part] += weighted @ rises.swapaxes(1, 2)
        unusable = ~(np.abs(squares) < 1e100).all(axis=(1, 2))
        value[unusable], sums[unusable], squares[unusable] = np.inf, 0, 0
        steps = stencil.steps
        hessian = squares / (steps[:, None] * steps[..., None])
        return Quadratic.of(point, value, noise_of(near, runs), sums / steps, hessian, stencil.axes)

    def evaluate(self, points: Array, sets: Array) -> Array:
        total = np.zeros(len(points))
        for law, block in self.laws(points, sets):
            total -= weighted_sum(self.row_terms(law, block, sets), for_sets(block.weights, sets))
        return total

    def terms(self, points: Array, sets: Array) -> Array:
        return self.by_row(points, sets) * np.sqrt(for_sets(self.sample.counts, sets))


class RowByRow(Likelihood):
    """The same, never reduced to a few means."""

    condenses = False


class PseudoLikelihood(Likelihood):
    """−Σ log f(x₁ | x₂) f(x₂ | x₁), which needs no normalising constant."""

    def row_terms(self, law: AnyLaw, block: Block, sets: Array) -> Array:
        x = times_of(block, sets)
        assert isinstance(law, Pair)
        return law.conditional(0, x[1]).log_pdf(x[0]) + law.conditional(1, x[0]).log_pdf(x[1])
