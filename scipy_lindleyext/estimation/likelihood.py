"""Criteria that are sums over rows: the likelihood, its profile, and the pseudo-likelihood."""

import abc
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..data.sample import Block, Sample
from ..laws.discrete import log_interval
from ..laws.points import UPPER, Argument, oriented
from ..numerics.arrays import BLOCK, Array, patched
from ..numerics.logspace import log_difference
from .coordinates import Model, for_sets


class Criterion(abc.ABC):
    """A function of the coordinates to be minimised, for each data set of a sample."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, sample
        self.width = sample.rows  # array elements that one evaluation touches at a time

    @abc.abstractmethod
    def evaluate(self, points: Array, sets: Array) -> Array: ...

    def __call__(self, points: Array, sets: Array) -> Array:
        """Values at points of shape (runs, count, dimension); run i uses the data set `sets[i]`."""
        flat, owners = points.reshape(-1, points.shape[-1]), np.repeat(sets, points.shape[1])
        size = max(1, BLOCK // self.width)
        parts = [
            self.evaluate(flat[i : i + size], owners[i : i + size])
            for i in range(0, len(flat), size)
        ]
        values = np.concatenate(parts).reshape(points.shape[:2])
        return np.where(np.isfinite(values), values, np.inf)

    def terms(self, points: Array, sets: Array) -> Array:
        """The random quantities whose derivatives make the middle of a sandwich covariance."""
        raise NotImplementedError(f"{type(self).__name__} needs no sandwich.")

    def meat(self, slopes: Array) -> Array:
        """The covariance of the criterion's gradient, from (sets, axes, terms) derivatives."""
        return slopes @ slopes.swapaxes(1, 2)


def site(block: Block, sets: Array) -> list[Argument]:
    return [
        Argument(for_sets(values, sets), lambda logs=logs: for_sets(logs, sets))  # type: ignore[misc]
        for values, logs in zip(block.values, block.logs)
    ]


def weighted_sum(terms: Array, weights: Array) -> Array:
    """Σ weight × term over rows. A padding row counts for nothing, even if not finite."""
    products = terms * weights
    total = products.sum(axis=-1)
    return patched(total, np.isnan(total), lambda: np.where(weights == 0, 0, products).sum(axis=-1))


class Likelihood(Criterion):
    """−log L."""

    condenses = True

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        if self.condenses and model.blueprint.affine and not sample.designs:
            sample = sample.condensed()
        self.blocks = [
            block._replace(designs=model.whiten(block.designs))
            for block in sample.blocks(model.blueprint.discrete)
        ]
        self.width = max(block.weights.shape[1] for block in self.blocks)

    def laws(self, points: Array, sets: Array) -> Iterator[tuple[Any, Block]]:
        law = None
        for block in self.blocks:
            if law is None or block.designs:
                law = self.model.law(points, sets, block.designs)
            yield law, block

    def row_terms(self, law: Any, block: Block, sets: Array) -> Array:
        x, blueprint = site(block, sets), self.model.blueprint
        if blueprint.dimension > 1:
            return law.log_likelihood(x, block.observed)
        value = x[0].value
        if block.observed[0]:
            return law.log_pmf(value) if blueprint.discrete else law.log_pdf(x[0])
        if block.upper is None:
            return (law.level(value) if blueprint.discrete else law.at(x[0])).log_sf
        upper = for_sets(block.upper, sets)
        if blueprint.discrete:
            start = law.level(np.maximum(value, law.lowest - 1))
            return log_difference(start.log_sf, law.level(upper).log_sf)
        return log_interval(law, np.maximum(value, 0), upper)

    def evaluate(self, points: Array, sets: Array) -> Array:
        total = np.zeros(len(points))
        for law, block in self.laws(points, sets):
            total -= weighted_sum(self.row_terms(law, block, sets), for_sets(block.weights, sets))
        return total

    def terms(self, points: Array, sets: Array) -> Array:
        parts = [
            self.row_terms(law, block, sets) * np.sqrt(for_sets(block.weights, sets))
            for law, block in self.laws(points, sets)
        ]
        return np.concatenate(parts, axis=1)


class PseudoLikelihood(Likelihood):
    """−Σ log f(x₁ | x₂) f(x₂ | x₁), which needs no normalising constant."""

    def row_terms(self, law: Any, block: Block, sets: Array) -> Array:
        x = site(block, sets)
        return law.conditional(0, x[1]).log_pdf(x[0]) + law.conditional(1, x[0]).log_pdf(x[1])


class ProfileLikelihood(Likelihood):
    """−log L with the outermost power at its optimum, the events over the summed −log tail."""

    def __init__(self, model: Model, sample: Sample) -> None:
        assert model.blueprint.outer_power is not None
        self.power, self.side = model.blueprint.outer_power
        super().__init__(model.fixing({self.power: 1.0}), sample)
        self.position = model.free.index(self.power)
        self.events = sum(block.weights.sum(axis=1) for block in self.blocks if block.observed[0])

    @staticmethod
    def applies(model: Model, sample: Sample) -> bool:
        if model.blueprint.outer_power is None or len(model.free) < 2 or sample.upper is not None:
            return False
        name, side = model.blueprint.outer_power
        return name in model.free and (
            side is UPPER or not (sample.censored or sample.entry is not None)
        )

    def _sums(self, points: Array, sets: Array) -> tuple[Array, Array, Array]:
        rates = tails = np.zeros(len(points))
        for law, block in self.laws(points, sets):
            x, weights = site(block, sets)[0], for_sets(block.weights, sets)
            point = oriented(law.base.at(x), self.side)
            tails = tails + weighted_sum(point.log_cdf, weights)
            if block.observed[0]:
                rates = rates + weighted_sum(point.log_lower_rate - x.log, weights)
        events = for_sets(np.asarray(self.events), sets)
        log_power = np.minimum(np.maximum(np.log(events / (0.0 - tails)), -645.0), 645.0)
        return log_power, events * log_power + rates, tails

    def evaluate(self, points: Array, sets: Array) -> Array:
        log_power, rates, tails = self._sums(points, sets)
        return -(rates + np.exp(log_power) * tails)

    def completed(self, points: Array, sets: Array) -> Array:
        """The coordinates of the whole model."""
        return np.insert(points, self.position, self._sums(points, sets)[0], axis=1)
