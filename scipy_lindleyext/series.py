"""Power series C(θ) = Σ aₙθⁿ, n ≥ 1, for `compose.compound_maximum` and `compound_minimum`.

Each stands for a random count with P(N = n) = aₙθⁿ/C(θ). `binomial` and `nbinom` bring an integer
parameter ``k``.

Examples
--------
>>> import scipy_lindleyext as lx
>>> lx.series.binomial
<power series binomial: (1 + theta)**k - 1>
"""

import numbers
import operator
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .data.validation import as_numbers
from .interop.docstrings import typeset
from .interop.pickling import Recipe, by_name
from .laws.blueprint import COUNT, POSITIVE, UNIT, Parameter
from .laws.constructions import series as _laws
from .laws.derived.extensions import SeriesBlueprint

__all__ = ["binomial", "geometric", "logarithmic", "nbinom", "poisson", "polynomial"]

# Published series have two or three terms. Every evaluation of a compound visits each term.
MAX_DEGREE = 10_000
MAX_TERMS = 100


class PowerSeries:
    """One of the series of `scipy_lindleyext.series`."""

    def __init__(self, blueprint: SeriesBlueprint, recipe: Recipe | None = None) -> None:
        self._blueprint, self._recipe = blueprint, recipe or by_name(f"series.{blueprint.name}")
        self.__doc__ = f"The power series C(θ) = {typeset(blueprint.formula)}."

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe.__reduce__()

    def __repr__(self) -> str:
        return f"<power series {self._blueprint.name}: {self._blueprint.formula}>"


_K = (Parameter("k", COUNT),)

geometric = PowerSeries(
    SeriesBlueprint("geometric", "theta/(1 - theta)", UNIT, _laws.GeometricSeries)
)
poisson = PowerSeries(SeriesBlueprint("poisson", "exp(theta) - 1", POSITIVE, _laws.PoissonSeries))
logarithmic = PowerSeries(
    SeriesBlueprint("logarithmic", "-log(1 - theta)", UNIT, _laws.LogarithmicSeries)
)
binomial = PowerSeries(
    SeriesBlueprint("binomial", "(1 + theta)**k - 1", POSITIVE, _laws.BinomialSeries, _K)
)
nbinom = PowerSeries(
    SeriesBlueprint("nbinom", "(theta/(1 - theta))**k", UNIT, _laws.NegativeBinomialSeries, _K)
)


def _require_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise ValueError(
            f"The degree of a series may be at most {MAX_DEGREE}, and this one's is {degree}."
        )


def polynomial(coefficients: ArrayLike | Mapping[int, float]) -> PowerSeries:
    """A series with finitely many terms.

    Parameters
    ----------
    coefficients : array_like or dict
        Those of θ, θ², …, with no constant term; or a dict from powers to coefficients. None may be
        negative. The degree may reach 10,000, with at most 100 terms that are not 0.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.series.polynomial({1: 1, 20: 1})
    <power series polynomial: theta + theta**20>
    >>> lx.series.polynomial([2, 0, 1])
    <power series polynomial: 2*theta + theta**3>
    """
    if isinstance(coefficients, Mapping):
        if not all(isinstance(n, numbers.Integral) and n >= 1 for n in coefficients):
            raise ValueError(f"The powers must be integers from 1, not {list(coefficients)}.")
        degree = max(coefficients, default=0)
        _require_degree(degree)
        coefficients = [coefficients.get(n + 1, 0) for n in range(degree)]
    _require_degree(operator.length_hint(coefficients))
    values = as_numbers(coefficients, "coefficients")
    if values.ndim != 1 or np.any(values < 0) or not values.any():
        raise ValueError(f"coefficients must be a list, none negative and not all 0, not {values}.")
    plain = tuple(values.tolist())
    terms = {n: a for n, a in enumerate(plain, 1) if a}
    if len(terms) > MAX_TERMS:
        raise ValueError(
            f"A series may have at most {MAX_TERMS} terms other than 0; this one has {len(terms)}."
        )
    formula = " + ".join(
        f"{a:g}*" * (a != 1) + "theta" + f"**{n}" * (n > 1) for n, a in terms.items()
    )
    blueprint = SeriesBlueprint(
        "polynomial", formula, POSITIVE, lambda theta: _laws.Polynomial(theta, terms)
    )
    return PowerSeries(blueprint, Recipe(polynomial, plain))
