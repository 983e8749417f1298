"""New baselines to build on, and scipy's distributions with the methods of ours."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..interop.families import blueprint_of, require_frozen, scipy_name
from ..interop.scipy_private import frozen_arguments, rv_continuous_frozen
from ..laws.blueprint import POSITIVE, Domain
from ..laws.derived import extensions
from ..univariate.family import ContinuousFamily
from ..univariate.frozen import FrozenContinuous
from ..univariate.scipy_frozen import freeze
from .declaring import composed

__all__ = ["polynomial_exponential", "with_hazards"]

MAX_DEGREE = 100  # published laws stop near 10; each tail is a sum over every power up to it
_POWERS_OF_THETA = Domain(-MAX_DEGREE, MAX_DEGREE, (True, True))


def _checked_term(k: object, term: object) -> tuple[int, tuple[float, float]]:
    if not (isinstance(k, numbers.Integral) and 0 <= int(k) <= MAX_DEGREE):
        raise ValueError(f"The powers of x must be integers from 0 to {MAX_DEGREE}, not {k!r}.")
    parts = term if isinstance(term, tuple | list) else (term, 0)
    if len(parts) != 2:
        raise ValueError(f"The term in x**{k} must be a number c or a pair (c, m), not {term!r}.")
    return int(k), (
        POSITIVE.checked(f"The coefficient of x**{k}", parts[0]),
        _POWERS_OF_THETA.checked(f"The power of theta beside x**{k}", parts[1]),
    )


def polynomial_exponential(terms: Mapping[int, float | tuple[float, float]]) -> ContinuousFamily:
    """The family in ``theta`` with density ∝ Σ cₖ θ^mₖ xᵏ exp(−θx), a mixture of gamma laws.

    It covers the Lindley, Akash, Shanker, Sujatha, Aradhana, Ishita and xgamma laws.

    Parameters
    ----------
    terms : dict
        Maps each power k, an integer from 0 to 100, to cₖ > 0 or to the pair (cₖ, mₖ).

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> akash = lx.compose.polynomial_exponential({0: 1, 2: 1})
    >>> round(float(akash.mean(theta=1)), 6)
    2.333333
    """
    if not isinstance(terms, Mapping):
        raise TypeError(f"terms must be a dict from powers of x to coefficients, not {terms!r}.")
    if not terms:
        raise ValueError("terms is empty, but a density needs at least one term.")
    plain = dict(sorted(_checked_term(k, term) for k, term in terms.items()))
    return composed(extensions.polynomial_exponential(plain), polynomial_exponential, plain)


def with_hazards(dist: rv_continuous_frozen) -> FrozenContinuous[Any]:
    """One of scipy's frozen distributions, with ``hazard`` and the other methods that ours have.

    It is what `fit` gives as ``dist`` for one of scipy's families, or for a hand-written one.

    Parameters
    ----------
    dist : frozen continuous distribution
        On (0, ∞), so with ``loc`` 0; or `beta` on (0, 1). One of ours is returned as it is.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> from scipy import stats
    >>> round(float(lx.compose.with_hazards(stats.weibull_min(2, scale=10)).hazard(500)), 9)
    10.0
    """
    require_frozen(dist)
    if isinstance(dist, FrozenContinuous):
        return dist
    shapes, loc, scale = frozen_arguments(dist)
    if np.any(loc):
        raise ValueError(f"dist must have loc 0, not {loc!r}. For a threshold, use shifted.")
    name = scipy_name(dist.dist)
    family = dist.dist if name is None else getattr(stats, name)  # whose formulas are cached
    names = blueprint_of(family).names
    if len(names) == len(shapes) and np.any(scale != 1):
        raise ValueError(f"dist must have scale 1, not {scale!r}. For another range, use scaled.")
    frozen: Any = freeze(family, dict(zip(names, (*shapes, scale))))
    frozen.random_state = dist.random_state
    return frozen
