"""Criteria that compare a complete univariate sample with the law as a whole."""

from typing import cast

import numpy as np

from ...data.sample import Sample
from ...laws.discrete import DiscreteLaw
from ...laws.expectations import rough_log_moments
from ...laws.law import Law
from ...laws.points import Argument, Level
from ...numerics.arrays import Array
from ..coordinates import Model, for_sets
from .likelihood import Criterion, Likelihood


def midpoints(n: int) -> Array:
    return (np.arange(n) + 0.5) / n


def cramer_von_mises(level: Level) -> Array:
    """W², from the levels of a sorted sample on the last axis."""
    n = level.cdf.shape[-1]
    return 1 / (12 * n) + ((level.cdf - midpoints(n)) ** 2).sum(axis=-1)


def anderson_darling(level: Level) -> Array:
    """A², from the levels of a sorted sample on the last axis."""
    p = midpoints(level.log_cdf.shape[-1])
    return -(1 + 2 * (p * level.log_cdf + (1 - p) * level.log_sf)).sum(axis=-1)


class _Ordered(Criterion):
    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        self.sorted = np.sort(sample.lower[..., 0], axis=1)
        self.expected = np.arange(1, sample.rows + 1) / (sample.rows + 1)

    def law(self, points: Array, sets: Array) -> Law:
        return cast(Law, self.model.law(points, sets, {}))

    def levels(self, points: Array, sets: Array) -> Level:
        return self.law(points, sets).at(Argument(for_sets(self.sorted, sets)))


class LeastSquares(_Ordered):
    """Σ wᵢ (F(x₍ᵢ₎) − i/(n + 1))², with unit weights."""

    def weights(self) -> Array:
        """Half the criterion's second derivative in each F(x₍ᵢ₎)."""
        return np.ones(self.sample.rows)

    def evaluate(self, points: Array, sets: Array) -> Array:
        return (self.levels(points, sets).cdf - self.expected) ** 2 @ self.weights()

    def terms(self, points: Array, sets: Array) -> Array:
        return self.levels(points, sets).cdf

    def meat(self, slopes: Array) -> Array:
        # Uniform order statistics are a Brownian bridge: cov = (min(p, q) − pq)/(n + 2).
        n, loads = self.sample.rows, 2 * self.weights() * slopes
        beyond = np.cumsum(loads[..., ::-1], axis=-1)
        mean = (loads @ self.expected)[..., None]
        return (super().meat(beyond) / (n + 1) - super().meat(mean)) / (n + 2)


class WeightedLeastSquares(LeastSquares):
    def weights(self) -> Array:
        return (self.sample.rows + 2) / (self.expected * (1 - self.expected))


class CramerVonMises(LeastSquares):
    def evaluate(self, points: Array, sets: Array) -> Array:
        return cramer_von_mises(self.levels(points, sets))


class AndersonDarling(LeastSquares):
    def weights(self) -> Array:
        return 1 / (self.expected * (1 - self.expected))

    def evaluate(self, points: Array, sets: Array) -> Array:
        return anderson_darling(self.levels(points, sets))


class Spacings(_Ordered):
    """−Σ log(F(x₍ᵢ₎) − F(x₍ᵢ₋₁₎)). A tie counts as its density, the limit of a narrow spacing."""

    def evaluate(self, points: Array, sets: Array) -> Array:
        law, x = self.law(points, sets), for_sets(self.sorted, sets)
        low, high = x[:, :-1], x[:, 1:]
        inner = law.log_mass(low, high)
        if (low == high).any():
            inner = np.where(low == high, law.log_pdf(Argument(high)), inner)
        ends = law.at(Argument(x[:, :1])).log_cdf + law.at(Argument(x[:, -1:])).log_sf
        return -(inner.sum(axis=1) + ends[:, 0])

    def terms(self, points: Array, sets: Array) -> Array:
        """The gradient is asymptotically the likelihood's."""
        return Likelihood(self.model, self.sample).terms(points, sets)


class Moments(Criterion):
    """The gaps between the logs of the first few moments, weighted by their inverse covariance.

    It is 0 where the moments match, whatever the weights. They make it half a chi-squared, so that
    the tolerances meant for a log-likelihood apply.
    """

    def __init__(self, model: Model, sample: Sample) -> None:
        super().__init__(model, sample)
        self.width = 200
        self.orders = np.arange(1, len(model.free) + 1)
        shares = (sample.counts / sample.size)[:, None]
        unit = np.maximum(sample.lower.max(axis=1, keepdims=True), 1e-300)
        powers = (sample.lower / unit).swapaxes(1, 2) ** self.orders[:, None]
        means = (powers * shares).sum(axis=2)
        self.targets = np.log(means) + self.orders * np.log(unit[:, 0])
        deviations = np.nan_to_num((powers / means[..., None] - 1) * np.sqrt(shares))
        variances, axes = np.linalg.eigh(deviations @ deviations.swapaxes(1, 2))
        floor = np.maximum(1e-10 * variances[:, -1:], 1e-14)
        self.whitening = axes * np.sqrt(sample.size / np.maximum(variances, floor))[:, None]

    def terms(self, points: Array, sets: Array) -> Array:
        law = cast(Law | DiscreteLaw, self.model.law(points, sets, {}))
        if isinstance(law, DiscreteLaw):
            logs = [np.log(law.moment(int(order), ndim=2)) for order in self.orders]
        else:
            logs = rough_log_moments(law, self.orders.tolist(), 2)
        gaps = np.hstack(logs) - for_sets(self.targets, sets)
        return (gaps[:, None] @ for_sets(self.whitening, sets))[:, 0]

    def evaluate(self, points: Array, sets: Array) -> Array:
        return 0.5 * (self.terms(points, sets) ** 2).sum(axis=1)
