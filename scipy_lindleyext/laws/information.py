"""Derivatives with respect to a family's parameters, and its Fisher information."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..numerics.arrays import Array, Real
from ..numerics.differences import derivative
from ..numerics.logspace import TINY, times
from ..numerics.quadrature import Scaled
from .blueprint import Blueprint, Domain
from .expectations import expect_finite
from .law import Law
from .points import Argument


def gradient(
    blueprint: Blueprint,
    values: Mapping[str, Real],
    names: Sequence[str],
    of: Callable[[Law], Array],
) -> Array:
    """The derivatives of a quantity of the law, on a last axis."""

    def along(name: str) -> Array:
        domain = blueprint[name].domain
        return derivative(
            lambda value: of(blueprint.build(**{**values, name: value})),
            np.asarray(values[name], float),
            domain.lower,
            domain.upper,
        )

    return np.stack([along(name) for name in names], axis=-1)


def _inside(domain: Domain, value: Real, closeness: int) -> Array:
    if domain.integer or not any(domain.closed):
        return np.asarray(value)
    margin = 2.0 ** (-30 - 3 * closeness) if domain.bounded else 10.0 ** (-40 - 20 * closeness)
    value = np.where(value == domain.lower, domain.lower + margin, value)
    return np.where(value == domain.upper, domain.upper - margin, value)


def fisher_information(
    blueprint: Blueprint, values: Mapping[str, Real], names: Sequence[str]
) -> Array:
    """E[score scoreᵀ], of shape (k, k, n), for parameters that broadcast to (n,).

    On a closed edge it is the limit from inside, which is infinite if it does not settle.
    """
    if blueprint.build(**values).threshold:
        raise ValueError(
            f"{blueprint.name} has a threshold, which moves the support, so the usual theory of "
            "the Fisher information does not hold. Ask it of the family without the threshold."
        )
    rows, columns = np.indices((len(names),) * 2)

    def information(closeness: int) -> Array:
        inside = {
            p.name: _inside(p.domain, values[p.name], closeness) for p in blueprint.parameters
        }

        def products(x: Argument) -> Scaled:
            score = gradient(blueprint, inside, names, lambda law: law.at(x).log_density)[:, 0, 0]
            gap = blueprint.build(**inside).at(x).log_density[:, 0, 0, ..., None] == -np.inf
            score = np.moveaxis(np.where(gap, 0.0, score), -1, 1)  # as between two parts
            # An entry near 0, as between two parts, need only be right beside the diagonal's.
            first, second = score[:, rows], score[:, columns]
            size = np.maximum(np.maximum(np.abs(first), np.abs(second)), TINY)
            return Scaled(2 * np.log(size), (first / size) * (second / size))

        law = blueprint.build(**inside)
        failures = expect_finite(law, products, 3).value
        if not law.defective:
            return failures
        flat = {name: np.atleast_1d(value) for name, value in inside.items()}
        score = gradient(blueprint, flat, names, lambda law: law.final_level.log_sf).T
        return failures + times(law.final_level.sf, score[rows] * score[columns])

    closer = information(1)
    if all(
        np.all(_inside(blueprint[name].domain, values[name], 0) == values[name]) for name in names
    ):
        return closer
    size = np.sqrt(np.abs(closer[rows, rows] * closer[columns, columns]))
    diverges = np.abs(closer - information(0)) > 1e-3 * np.minimum(
        size, np.abs(closer) + 1e-3 * size
    )
    return np.where(diverges, np.copysign(np.inf, closer), closer)
