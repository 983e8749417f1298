"""The average of many laws of one family, such as a posterior's draws give."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from ..numerics.arrays import BLOCK, Array, Real, Rng, Shape, lazy
from ..numerics.logspace import log1mexp
from ..numerics.roots import skipping_repeats, solve_increasing
from .discrete import DiscreteLaw
from .law import Law
from .points import Argument, ExplicitPoint, Level, Point, PointAtLevel

L = TypeVar("L", bound=Law | DiscreteLaw)


def _log_total(logs: Array) -> Array:
    """`scipy.special.logsumexp` over the last axis, at a fifth of its cost."""
    top = np.nan_to_num(logs.max(axis=-1, keepdims=True), posinf=0.0, neginf=0.0)
    return np.log(np.exp(logs - top).sum(axis=-1)) + top[..., 0]


@dataclass
class _Average(Generic[L]):
    """`member(row, draw)` is one of `count` laws for each row; its two indexes broadcast.

    The draws are taken a batch at a time, on a last axis, so memory does not grow with them.
    """

    member: Callable[[Array, Array], L]
    count: int
    row: Array

    @lazy
    def _one(self) -> L:
        return self.member(self.row, np.zeros((), int))

    def _over_draws(self, value: Callable[[L], Any], x: Real = 0.0) -> Iterator[Array]:
        shape = np.broadcast_shapes(np.shape(x), self.row.shape)
        size = max(1, 4 * BLOCK // max(math.prod(shape), 1))
        for draws in np.split(np.arange(self.count), range(size, self.count, size)):
            values = value(self.member(self.row[..., None], draws))
            yield np.broadcast_to(
                values, np.broadcast_shapes(np.shape(values), (*shape, len(draws)))
            )

    def _log_mean(self, log: Callable[[L], Any], x: Real = 0.0) -> Array:
        total = functools.reduce(np.logaddexp, map(_log_total, self._over_draws(log, x)))
        return total - math.log(self.count)

    def _least(self, value: Callable[[L], Any]) -> Array:
        return functools.reduce(np.minimum, (part.min(axis=-1) for part in self._over_draws(value)))

    def _mean_level(self, level: Callable[[L], Level], x: Real = 0.0) -> Level:
        def both(law: L) -> Array:
            own, zeros = level(law), np.zeros(np.broadcast(x, self.row).shape)[..., None]
            return np.stack(np.broadcast_arrays(own.log_cdf, own.log_sf, zeros)[:2])

        lower, upper = self._log_mean(both, x)
        return _from_the_smaller_tail(lower, upper)

    @property
    def anchor(self) -> Law:
        return self._one.anchor

    @property
    def tail_index(self) -> Real:
        return self._least(lambda law: law.tail_index)

    def sample(self, rng: Rng, size: Shape) -> Array:
        return self.member(self.row, (rng.random(size) * self.count).astype(int)).sample(rng, size)


def _from_the_smaller_tail(log_cdf: Array, log_sf: Array) -> Level:
    lower = log_cdf < log_sf
    return ExplicitPoint(
        log_cdf=np.where(lower, log_cdf, log1mexp(log_sf)),
        log_sf=np.where(lower, log1mexp(log_cdf), log_sf),
    )


class Averaged(_Average[Law], Law):
    @property
    def parts(self) -> tuple[Law]:
        """One stands for all in what kind of law this is; the facts with a value follow."""
        return (self._one,)

    @property
    def kinks(self) -> tuple[()]:
        return ()  # each draw has its own, too slight to matter

    @property
    def support(self) -> tuple[Real, Real]:
        if not self.threshold:
            return self._one.support
        return self._least(lambda law: law.support[0]), -self._least(lambda law: -law.support[1])

    @property
    def final_level(self) -> Level:
        if not self.defective:
            return self._one.final_level
        return self._mean_level(lambda law: law.final_level)

    def at(self, x: Argument) -> Point:
        return _AveragedPoint(self, x)

    def quantile(self, level: Level) -> Argument:
        """Each step costs a pass over the draws, so none is spent on a root that is known."""

        def logit(log_x: Array) -> tuple[Array, Array]:
            point = self.at(Argument.from_log(log_x))
            return point.logit, np.exp(point.log_lower_rate) + np.exp(point.log_upper_rate)

        target = np.where(level.log_sf <= self.final_level.log_sf, np.inf, level.logit)
        one_law = self.row.ndim == 0 and target.ndim > 0
        function = skipping_repeats(logit, target.shape) if one_law else logit
        return Argument.from_log(
            solve_increasing(function, target, self.anchor.quantile(level).log)
        )


class _AveragedPoint(PointAtLevel):
    def __init__(self, law: Averaged, x: Argument) -> None:
        self.law, self.x = law, x.value
        self.column = Argument(x.value[..., None], lambda: x.log[..., None])

    @lazy
    def _level(self) -> Level:
        return self.law._mean_level(lambda law: law.at(self.column), self.x)

    @lazy
    def log_density(self) -> Array:
        def log_density(law: Law) -> Array:
            # Far in its own tail, where a draw adds nothing, its log density can be ∞ − ∞.
            point = law.at(self.column)
            return np.where(point.log_sf == -np.inf, -np.inf, point.log_density)

        return self.law._log_mean(log_density, self.x)


class AveragedCounts(_Average[DiscreteLaw], DiscreteLaw):
    @property
    def parts(self) -> tuple[DiscreteLaw]:
        return (self._one,)

    @property
    def lowest(self) -> int:  # type: ignore[override]
        return self._one.lowest

    def level(self, k: Array) -> Level:
        return self._mean_level(lambda law: law.level(np.asarray(k)[..., None]), k)

    def log_pmf(self, k: Array) -> Array:
        return self._log_mean(lambda law: law.log_pmf(np.asarray(k)[..., None]), k)
