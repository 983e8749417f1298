"""A blueprint with the mean in the place of one of its parameters."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.arrays import Array, Real, blockwise, on_subset, quiet
from ...numerics.roots import solve_increasing
from ...numerics.trapezoid import log_trapezoid
from ..blueprint import POSITIVE, Blueprint, Domain, Limit, Parameter, Role, Source
from ..discrete import DiscreteLaw
from ..expectations import rough_log_moments
from ..points import LOWER
from .reparametrize import renamed

_LINKS = np.r_[-32, -16, np.arange(-8, 8.5, 0.5), 16, 32]  # at which the mean is surveyed
_ROUNDING = 1e-9  # of a computed mean
_SETTLED = 1e-3  # a mean that changes by less between the last two links has a limit there
_STEP = 1e-6  # in the link, for a slope
_FARTHEST = 700.0  # a link beyond the range of a double
_TERMS = 128  # after so many, two corrections leave an error of 2e-13
_BLOCK = 256  # laws at a time, since each may bring hundreds of terms
_NODES = chebyshev.chebpts1(48)  # enough for means that span four decades
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1)).T


def _summed_tails(base: Blueprint, values: Mapping[str, Array]) -> Array:
    """A count's mean as Σ P(X > k), which costs far less than Σ k P(k) if the law is wide.

    The first terms below 1 are added up, and the rest integrated, by Euler–Maclaurin.
    """

    def log_integrand(w: Array, edge: Array, unit: Array, *own: Array) -> Array:
        excess = unit * np.exp(2 * np.sinh(w))
        level = base.build(**dict(zip(values, own))).level_anywhere(edge + excess)
        return level.log_sf + np.log(excess) + np.log(2 * np.cosh(w))

    def integral(*arguments: Array) -> Array:
        return np.exp(log_trapezoid(log_integrand, arguments, (-3.75, 6.5), 1 / 8, 5)[0])

    law = base.build(**values)
    first, median = law.quantile(np.array([[1e-17], [0.5]]), LOWER)
    tails = law.level_anywhere(first + np.arange(_TERMS + 2)[:, None]).sf
    slope, third = tails[-2] - tails[-3], np.diff(tails[-4:], 3, axis=0)[0]
    mean, edge = (
        first + tails[:-2].sum(axis=0) + slope / 24 - 17 / 5760 * third,
        first + _TERMS - 0.5,
    )
    unit, wide = np.maximum(median - edge, _TERMS), tails[-1] > 1e-20 * mean
    mean = mean + on_subset(np.zeros(len(mean)), wide, integral, edge, unit, *values.values())
    return np.where(law.has_moment(1), mean, np.inf)


def _states_moments(law: DiscreteLaw) -> bool:
    """Whether the law and all its parts have a form of their own, and not the general sum."""
    return type(law).moment is not DiscreteLaw.moment and all(map(_states_moments, law.parts))


def _means(base: Blueprint, values: Mapping[str, Real]) -> Array:
    def kernel(zeros: Array, *block: Array) -> Array:
        law = base.build(**dict(zip(values, block)))
        if not isinstance(law, DiscreteLaw):
            return np.exp(rough_log_moments(law, [1], 1)[0]) + zeros
        if law.highest == np.inf and not _states_moments(law):
            return _summed_tails(base, dict(zip(values, block))) + zeros
        return law.moment(1) + zeros

    zeros = np.zeros(np.broadcast(*values.values()).shape)
    return blockwise(kernel, zeros, *values.values(), block=_BLOCK)


def _settings(base: Blueprint, parameter: str) -> Iterator[dict[str, float]]:
    """Typical values, and then each other parameter in turn small and large."""
    yield (typical := base.typical())
    for p, link in itertools.product(base.parameters, (-2.0, 2.0)):
        if p.name != parameter and not p.domain.integer:
            yield typical | {p.name: float(p.domain.from_free(link))}


def _survey(base: Blueprint, parameter: str) -> Array:
    """The means along `_LINKS`, a row for each setting; or an error if they cannot stand in."""
    line = base[parameter].domain.from_free(_LINKS)
    means = np.array([_means(base, s | {parameter: line}) for s in _settings(base, parameter)])
    inner = means[:, 2:-2]
    for setting in _settings(base, parameter):
        finite = base.build(**(setting | {parameter: line[2:-2]})).has_moment(1)
        if not np.all(finite):
            always = len(base.names) == 1 or np.isinf(inner).all()
            advice = " If other values of a shape make it finite, hold it there with compose.fix."
            raise ValueError(
                f"The mean of {base.name} {'is' if always else 'can be'} infinite, so it cannot "
                f"stand in for {parameter}." + advice * (not always)
            )
    changes = np.diff(np.log(inner), axis=1)
    rises, falls = (changes > _ROUNDING).any(), (changes < -_ROUNDING).any()
    if rises == falls:
        how = "is not monotone in" if rises else "does not depend on"
        raise ValueError(
            f"The mean of {base.name} {how} {parameter}, so it cannot stand in for it."
        )
    return means


def _range(base: Blueprint, parameter: str, means: Array) -> Domain:
    """The values that the mean takes. Where it has not settled, it goes on to the support's end."""
    ends = [max(base.bounds[0], base.lowest or 0), base.bounds[1]]
    ordered = means if _rises(means[0]) else means[:, ::-1]
    for side, (last, before) in enumerate((ordered[:, :2].T, ordered[:, :-3:-1].T)):
        limits = np.where(np.abs(last / before - 1) < _SETTLED, last, ends[side])
        if not np.allclose(limits, limits[0], rtol=_SETTLED, atol=0):
            raise ValueError(
                f"The means that {parameter} can give {base.name} depend on its other parameters, "
                "so the mean has no domain of its own. Replace a rate or a scale instead, or hold "
                "the others with compose.fix."
            )
        ends[side] = float(f"{limits[0]:.9g}")
    return Domain(ends[0], ends[1])


@dataclass
class _Roots:
    """Solves for the link of `parameter`, given that of the mean and the other parameters."""

    base: Blueprint
    parameter: str
    domain: Domain  # of the mean
    surveyed: Array  # the means along `_LINKS`, at typical values

    @property
    def others(self) -> list[str]:
        return [name for name in self.base.names if name != self.parameter]

    @property
    def sign(self) -> float:
        return 1.0 if _rises(self.surveyed) else -1.0

    def height(self, mean: Array) -> Array:
        """The link of the mean, with the sign that makes it rise with the parameter."""
        return self.sign * self.domain.to_free(np.clip(mean, self.domain.lower, self.domain.upper))

    def means(self, link: Array, *others: Array) -> Array:
        own = {self.parameter: self.base[self.parameter].domain.from_free(link)}
        return _means(self.base, dict(zip(self.others, others)) | own)

    def solve(self, target: Array, *others: Array) -> Array:
        """Each root by Newton's method; NaN where no double of the parameter gives that mean."""
        target, *full = np.broadcast_arrays(target, *others)
        last, means = np.full(target.shape, np.nan), np.full((2, *target.shape), np.nan)

        def heights(link: Array) -> tuple[Array, Array]:
            link = np.clip(link, -_FARTHEST, _FARTHEST)
            if (moved := link != last).any():
                pair = link[moved] + np.array([[0.0], [_STEP]])
                means[:, moved], last[...] = self.means(pair, *(a[moved] for a in full)), link
            here, there = self.height(means)
            return here, (there - here) / _STEP

        known = self.height(self.surveyed)
        start = np.interp(target, known[np.isfinite(known)], _LINKS[np.isfinite(known)])
        root = solve_increasing(heights, target, start)
        reached = np.abs(means[0] / self.domain.from_free(self.sign * target) - 1) < 1e-6
        return np.where(reached, root, np.nan)

    def interpolate(self, target: Array, *others: Array) -> Array:
        """The same for lines of many targets, which share a column of each other parameter.

        Between the two outermost roots the height is smooth, so a Chebyshev series stands in for
        it. A line for which it does not converge is cut in two.
        """
        if target.shape[1] <= len(_NODES):
            return self.solve(target, *others)
        ends = np.stack([target.min(axis=1) - 0.1, target.max(axis=1) + 0.1], axis=1)
        low, high = np.hsplit(self.solve(ends, *others), 2)
        middle, radius = (high + low) / 2, (high - low) / 2
        heights = self.height(self.means(middle + radius * _NODES, *others))
        series = (heights @ _TO_SERIES).T[..., None]
        smooth = np.abs(series[-4:]).max(axis=0) < 1e-12 * (1 + np.abs(series[0]))
        slopes, x = chebyshev.chebder(series), (target - series[0]) / series[1]
        for _ in range(8):  # Newton's method
            x = np.clip(x, -1, 1)
            miss = chebyshev.chebval(x, series, tensor=False) - target
            x = x - miss / chebyshev.chebval(x, slopes, tensor=False)
            if np.all((found := np.abs(miss) < 1e-8) | ~smooth):
                break
        roots = middle + radius * x
        if len(lines := np.flatnonzero(~np.all(smooth & found, axis=1))):
            for half in np.array_split(np.argsort(target[lines]), 2, axis=1):
                places = lines[:, None], half
                roots[places] = self.interpolate(target[places], *(a[lines] for a in others))
        return roots

    def build(self, **values: Real) -> Any:
        target = self.height(np.asarray(values[self.parameter]))
        others = [np.asarray(values[name]) for name in self.others]
        if target.ndim and target.size and all(other.shape[-1:] in ((), (1,)) for other in others):
            # As in a regression on the mean, only the mean differs along the last axis.
            target, *others = np.broadcast_arrays(target, *others)
            lines = target.reshape(-1, target.shape[-1])
            columns = (other[..., 0].reshape(-1, 1) for other in others)
            root = self.interpolate(lines, *columns).reshape(target.shape)
        else:
            root = self.solve(target, *others)
        own = self.base[self.parameter].domain.from_free(root)
        return self.base.build(**(values | {self.parameter: own}))


def _rises(means: Array) -> bool:
    return bool(np.nanmedian(np.diff(means)) > 0)


def _by_ratio(base: Blueprint, scale: str) -> Callable[..., Any]:
    def build(**values: Real) -> Any:
        unit_mean = _means(base, values | {scale: np.float64(1.0)})
        return base.build(**(values | {scale: values[scale] / unit_mean}))

    return build


def _sources(base: Blueprint, parameter: str) -> tuple[Source, ...]:
    """The family that the last construction was given, by its mean too, if it can be."""
    if len(base.sources) == 1:
        inner, names = base.sources[0]
        for old in (old for old, new in names.items() if new == parameter):
            with contextlib.suppress(ValueError):
                return (Source(by_mean(inner, old, old), names),)
    return ()


@quiet
def by_mean(base: Blueprint, parameter: str, name: str) -> Blueprint:
    """The same laws, with the mean, called `name`, in the place of `parameter`."""
    means = _survey(base, parameter)
    domain = _range(base, parameter, means)
    if base.given_mean and base.given_mean[0] == parameter:
        build = base.given_mean[1]
    elif base[parameter].role is Role.SCALE and domain == POSITIVE:
        build = _by_ratio(base, parameter)
    else:
        build = _Roots(base, parameter, domain, means[0]).build

    def valid(**values: Real) -> Any:
        assert base.constraint
        return base.constraint[1](**(values | {parameter: base.typical()[parameter]}))

    mean = Parameter(parameter, domain, units=(-1,), role=Role.MEAN)
    # With the mean held, the parameter that it replaces follows the others to their ends.
    limits = (
        Limit(ends, limit.law, limit.family, certain=limit.certain and not limit.family)
        for limit in base.limits
        if (ends := {k: end for k, end in limit.ends.items() if k != parameter})
    )
    blueprint = Blueprint(
        f"by_mean({base.name})",
        tuple(mean if p.name == parameter else replace(p, role=None) for p in base.parameters),
        build,
        lowest=base.lowest,
        constraint=base.constraint and (base.constraint[0], valid),
        bounds=base.bounds,
        sources=_sources(base, parameter),
        given_mean=(parameter, build),
    )
    # The words of a limit still mean the old parameter, which is not merely renamed.
    return replace(renamed(blueprint, {parameter: name}), limits=tuple(limits))
