"""New baselines, to build on."""

import numbers
from collections.abc import Mapping

from ..laws import constructions
from ..laws.blueprint import POSITIVE, Domain
from ..univariate.family import ContinuousFamily
from .declaring import composed

__all__ = ["polynomial_exponential"]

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
    return composed(constructions.polynomial_exponential(plain), polynomial_exponential, plain)
