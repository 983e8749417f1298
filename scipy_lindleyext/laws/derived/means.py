"""A blueprint with the mean in the place of one of its parameters."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from ...numerics.arrays import Array, Real, blockwise, on_subset, quiet
from ...numerics.roots import solve_increasing
from ..blueprint import POSITIVE, Blueprint, Domain, Limit, Parameter, Role, Source
from ..discrete import DiscreteLaw
from ..expectations import rough_log_moments
from .reparametrize import renamed

_LINKS = np.r_[-32, -16, np.arange(-8, 8.5, 0.5), 16, 32]  # at which the mean is surveyed
_ROUNDING = 1e-9  # of a computed mean
_SETTLED = 1e-3  # a mean that changes by less between the last two links has a limit there
_STEP = 1e-6  # in the link, for a slope
_DEGREE = 48  # enough for means that span four decades
_BLOCK = 256  # laws at a time, since each may bring a thousand terms


def _means(base: Blueprint, values: Mapping[str, Real]) -> Array:
    def kernel(_: Array, *block: Array) -> Array:
        law = base.build(**dict(zip(values, block)))
        if isinstance(law, DiscreteLaw):
            return law.moment(1) + _
        return np.exp(rough_log_moments(law, [1], 1)[0]) + _

    return blockwise(kernel, np.zeros(np.broadcast(*values.values()).shape), *values.values())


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
    ordered = means if means[0, 2] < means[0, -3] else means[:, ::-1]
    for side, (last, before) in enumerate((ordered[:, :2].T, ordered[:, :-3:-1].T)):
        limits = np.where(np.abs(last / before - 1) < _SETTLED, last, ends[side])
        if not np.allclose(limits, limits[0], rtol=_SETTLED, atol=0):
            raise ValueError(
                f"The means that {parameter} can give {base.name} depend on its other parameters, "
                "so the mean has no domain of its own. Replace a rate or a scale instead, or hold "
                "the others with compose.fix."
            )
        ends[side] = float(f"{limits[0]:.9g}")
    return Domain(*ends)


def _interpolated(solve: Callable[..., Array], target: Array, *others: Array) -> Array:
    """`solve(target, *others)`, by a Chebyshev series where many targets share the others.

    The rows of a regression on the mean do, and the root is a smooth function of the target.
    """
    if (
        target.ndim < 1
        or target.shape[-1] <= 2 * _DEGREE
        or any(np.shape(o)[-1:] > (1,) for o in others)
    ):
        return solve(target, *others)
    low, high = target.min(axis=-1, keepdims=True), target.max(axis=-1, keepdims=True)
    middle, radius = (high + low) / 2, (high - low) / 2 + _STEP
    nodes = chebyshev.chebpts1(_DEGREE + 1)
    roots = solve(middle + radius * nodes, *others)
    series = roots @ chebyshev.chebvander(nodes, _DEGREE) * 2 / len(nodes)
    series[..., 0] /= 2
    scaled = (target - middle) / radius
    value = chebyshev.chebval(scaled, np.moveaxis(series, -1, 0)[..., None], tensor=False)
    converged = np.abs(series[..., -4:]).max(axis=-1, keepdims=True) < 1e-13 * (1 + np.abs(middle))
    return on_subset(value, ~converged, solve, target, *others)


def _by_root(base: Blueprint, parameter: str, domain: Domain, means: Array) -> Callable[..., Any]:
    """A `build` that solves for the parameter. A mean that no double of it gives leads to NaN."""
    own, names = base[parameter].domain, [name for name in base.names if name != parameter]
    known = domain.to_free(means[0, 2:-2])
    sign = 1.0 if means[0, 2] < means[0, -3] else -1.0
    table = (sign * known)[np.isfinite(known)], _LINKS[2:-2][np.isfinite(known)]

    def solve_block(target: Array, *others: Array) -> Array:
        last: list[Real] = [np.nan]

        def link_of_mean(link: Array) -> tuple[Array, Array]:
            pair = own.from_free(np.clip([link, link + _STEP], -1e3, 1e3))
            mean = _means(base, dict(zip(names, others)) | {parameter: pair})
            here, there = sign * domain.to_free(np.clip(mean, domain.lower, domain.upper))
            last[0] = mean[0]
            return here, (there - here) / _STEP

        target = target + np.zeros(np.broadcast(target, *others).shape)
        root = solve_increasing(link_of_mean, sign * target, np.interp(sign * target, *table))
        return np.where(np.abs(last[0] / domain.from_free(target) - 1) < 1e-6, root, np.nan)

    def build(**values: Real) -> Any:
        solve = functools.partial(blockwise, solve_block, block=_BLOCK)
        target = np.asarray(domain.to_free(values[parameter]))
        root = _interpolated(solve, target, *(np.asarray(values[name]) for name in names))
        return base.build(**(values | {parameter: own.from_free(root)}))

    return build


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
        build = _by_root(base, parameter, domain, means)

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
        limits=tuple(limits),
        bounds=base.bounds,
        sources=_sources(base, parameter),
        given_mean=(parameter, build),
    )
    return renamed(blueprint, {parameter: name})
