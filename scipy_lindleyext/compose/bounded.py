"""Constructions that give a family fixed ends."""

import math
from dataclasses import replace
from typing import Literal, overload

import numpy as np
from scipy.stats import rv_continuous, rv_discrete

from ..interop.families import AnyFamily, Family
from ..laws.blueprint import Domain, Role
from ..laws.constructions.bounded import FromLog, FromOdds, Truncated, TruncatedCounts
from ..laws.derived.extensions import extend
from ..univariate.family import ContinuousFamily, DiscreteFamily
from .declaring import Ours, always_failing, base_of, composed

__all__ = ["truncate", "unit"]

_ANY_END = Domain(-math.inf, math.inf, (True, True))


@overload
def truncate(family: Ours, lower: float | None = None, upper: float | None = None) -> Ours: ...
@overload
def truncate(
    family: rv_continuous, lower: float | None = None, upper: float | None = None
) -> ContinuousFamily: ...
@overload
def truncate(
    family: rv_discrete, lower: float | None = None, upper: float | None = None
) -> DiscreteFamily: ...
def truncate(family: AnyFamily, lower: float | None = None, upper: float | None = None) -> Family:
    """The family of X given that `lower` < X ≤ `upper`.

    Parameters
    ----------
    family : univariate family
    lower, upper : float, optional
        At least one is needed. So counts from 1 have ``lower=0``.

    Notes
    -----
    The ends are the same for every row. For a lower end that differs by row, give `fit` its
    ``entry``. A ``"time"`` effect would move the ends, so regress the scale of `family` instead.
    The other effects act on the truncated law.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compose.truncate(lx.lindley, 3, 10)(0.5).cdf([3, 5, 10]).round(4)
    array([0.    , 0.5452, 1.    ])
    >>> lx.compose.truncate(lx.poisson_lindley, lower=0)(1.0).pmf([0, 1, 2]).round(4)
    array([0.  , 0.4 , 0.25])
    """
    base = base_of(family, counts=True)
    given = {"lower": lower, "upper": upper}
    ends = {key: _ANY_END.checked(key, end) for key, end in given.items() if end is not None}
    if not ends:
        raise ValueError("Give lower, upper or both: the ends at which to truncate.")
    listed = ", ".join(f"{key}={end:.15g}" for key, end in ends.items())
    low, high = ends.get("lower", -math.inf), ends.get("upper", math.inf)
    start, end = max(base.bounds[0], base.lowest or 0), base.bounds[1]
    if base.discrete:
        low, high = float(np.floor(low)) + 1, float(np.floor(high))
    bounds = float(max(low, start)), float(min(high, end))
    if not bounds[0] < bounds[1]:
        raise ValueError(
            f"With {listed}, lower < X <= upper leaves at most one value of {base.name}, whose "
            f"support runs from {start:g} to {end:g}."
        )
    lowest = int(bounds[0]) if base.discrete else None
    blueprint = extend(
        base,
        f"truncate({base.name}, {listed})",
        [],
        lambda law: (
            Truncated(law, max(low, 0.0), high)
            if lowest is None
            else TruncatedCounts(law, lowest, bounds[1])
        ),
        [Role.MEAN],  # of the law before truncation, which is the one that is regressed
        lowest=lowest,
        bounds=bounds,
    )
    return composed(blueprint, truncate, family, ends.get("lower"), ends.get("upper"))


def unit(family: rv_continuous, kind: Literal["odds", "log"] = "odds") -> ContinuousFamily:
    """The family of proportions X/(1 + X), or exp(−X), on (0, 1).

    Parameters
    ----------
    family : continuous univariate family
        It may not have a cured share.
    kind : {"odds", "log"}
        Whether X is the odds of the proportion, or minus its logarithm.

    Notes
    -----
    A ``"time"`` effect would move the end at 1, so regress a parameter instead. That on the scale
    of `family` multiplies the odds, or with ``kind="log"`` raises the proportion to a power.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> round(float(lx.compose.unit(lx.lindley).mean(3.0)), 9)
    0.25
    >>> round(float(lx.compose.unit(lx.lindley, "log").mean(1.0)), 9)
    0.375
    """
    if not (isinstance(kind, str) and kind in ("odds", "log")):
        raise ValueError(f"kind must be 'odds' or 'log', not {kind!r}.")
    base = always_failing(family, "unit")
    low, high = base.bounds
    if kind == "odds":
        bounds = low / (1 + low), high / (1 + high) if high < math.inf else 1.0
        blueprint = extend(base, f"unit({base.name})", [], FromOdds, bounds=bounds)
    else:
        # The size of a proportion says little of the size of its logarithm.
        shapes = replace(base, parameters=tuple(replace(p, units=()) for p in base.parameters))
        bounds = math.exp(-high), math.exp(-low)
        blueprint = extend(shapes, f"unit({base.name}, kind='log')", [], FromLog, bounds=bounds)
    return composed(blueprint, unit, family, str(kind))
