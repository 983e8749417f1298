"""Residuals. Each is read from a lifetime's cumulative hazard since entry, a unit exponential."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from ...data.sample import Sample
from ...estimation.problem import Problem
from ...interop.parallel import Seed
from ...laws.discrete import DiscreteLaw
from ...laws.joint.base import AnyLaw, Joint
from ...laws.law import Law
from ...laws.points import UPPER, Argument
from ...numerics.arrays import Array, quiet
from ...numerics.logspace import log1mexp

KINDS = ("quantile", "cox_snell", "martingale", "deviance")
_NEARLY_ZERO = 1e-300  # stands for 0, where a law need not be defined


def margins(law: AnyLaw, dimension: int) -> list[Law | DiscreteLaw]:
    return [law.marginal(i) for i in range(dimension)] if isinstance(law, Joint) else [law]


def counts_from(law: AnyLaw) -> int | None:
    """The least value of a law of counts, and None for a continuous one."""
    first = margins(law, 1)[0]
    return first.lowest if isinstance(first, DiscreteLaw) else None


def log_beyond(law: Law | DiscreteLaw, x: Array) -> Array:
    """log P(X > x) for any x, infinite ones too."""
    if isinstance(law, DiscreteLaw):
        inside = np.isfinite(x) & (x >= law.lowest)
        level = law.level(np.where(inside, np.floor(x), law.lowest))
    else:
        inside = np.isfinite(x) & (x >= 0)
        level = law.at(Argument(np.where(inside, np.maximum(x, _NEARLY_ZERO), 1.0)))
    return np.where(inside, level.log_sf, np.where(x == np.inf, -np.inf, 0.0))


def log_all_beyond(law: AnyLaw, x: Array) -> Array:
    """log P(every component exceeds its x), where the components are on the last axis."""
    if not isinstance(law, Joint):
        return log_beyond(law, x[..., 0])
    lowest = counts_from(law)
    site = np.maximum(x, 0.0) if lowest is None else np.maximum(np.floor(x), lowest - 1)
    value = law.log_probability([Argument(column) for column in np.moveaxis(site, -1, 0)], UPPER)
    return np.where((x == np.inf).any(axis=-1), -np.inf, value)


def cumulative_hazards(law: AnyLaw, x: Array, entry: Array | None) -> Array:
    """−log P(Xᵢ > xᵢ | every component exceeds its entry), shaped like a sample's bounds."""
    if entry is None:
        logs = [log_beyond(part, x[..., i]) for i, part in enumerate(margins(law, x.shape[-1]))]
        return 0.0 - np.stack(logs, axis=-1)
    alone = np.eye(x.shape[-1], dtype=bool)
    logs = [log_all_beyond(law, np.where(own, np.maximum(x, entry), entry)) for own in alone]
    return np.maximum(log_all_beyond(law, entry)[..., None] - np.stack(logs, axis=-1), 0.0)


class Exposure(NamedTuple):
    """The cumulative hazard of each lifetime lies in (low, high], or equals both."""

    low: Array
    high: Array

    @classmethod
    def of(cls, law: AnyLaw, sample: Sample) -> "Exposure":
        """A count k is the interval (k − 1, k]."""
        counts = counts_from(law) is not None
        low = cumulative_hazards(law, sample.lower - (sample.exact & counts), sample.entry)
        if not (counts or sample.bracketed.any()):
            return cls(low, np.where(sample.exact, low, np.inf))
        return cls(low, np.maximum(cumulative_hazards(law, sample.upper, sample.entry), low))

    @property
    def width(self) -> Array:
        return np.where(self.high > self.low, self.high - self.low, 0.0)

    def drawn(self, rng: np.random.Generator) -> Array:
        """A value between the bounds, from the exponential law."""
        return self.low - np.log1p(rng.random(self.low.shape) * np.expm1(-self.width))

    def mean(self) -> Array:
        width = self.width
        # 1 − w/(eʷ − 1) cancels for a narrow interval, where the series is exact to rounding.
        excess = np.where(
            width < 1e-3, width / 2 - width**2 / 12 + width**4 / 720, 1 - 1 / special.exprel(width)
        )
        return self.low + excess

    def deviance(self) -> Array:
        """The signed root of twice what a row's log-likelihood gains from its own hazard ratio."""
        low, width = self.low, self.width
        best = np.where(width > 0, np.log1p(width / low) / width, 1 / low)
        share = np.log(special.exprel(-best * width) / special.exprel(-width))
        gain = np.log(best) + share - (best - 1) * low
        gain = np.where(low == 0, -log1mexp(-width), gain)
        failure = np.where(best < 1, -1, 1) * np.sqrt(2 * np.maximum(gain, 0.0))
        return np.where(self.high == np.inf, -np.sqrt(2 * low), failure)


@quiet
def residuals(
    problem: Problem, params: Mapping[str, float], kind: str = "quantile", rng: Seed = None
) -> Array:
    """One for each of the user's lifetimes, from its margin; NaN in a row of weight 0.

    With H the cumulative hazard since entry:

    - "cox_snell" is H at the event or censoring time, or its mean over an interval.
    - "martingale" is 1 for a failure and 0 for a survivor, less that (Farrington 2000).
    - "deviance" is that of Therneau, Grambsch and Fleming (1990), extended to intervals. Like the
      martingale residual, it is positive for an early failure.
    - "quantile" is the normal score of a draw of H within its bounds (Dunn and Smyth 1996), which
      is negative for an early failure.
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(map(repr, KINDS))}, not {kind!r}.")
    sample, generator = problem.sample, np.random.default_rng(rng)
    exposure = Exposure.of(problem.law_of_rows(params), sample)
    if kind == "quantile":
        values = -special.ndtri_exp(-exposure.drawn(generator))
    elif kind == "deviance":
        values = exposure.deviance()
    else:
        failed = sample.upper < np.inf
        values = np.where(failed, exposure.mean(), exposure.low)
        values = failed - values if kind == "martingale" else values
    return problem.rows.scattered(values[0] if sample.dimension > 1 else values[0, :, 0], np.nan)
