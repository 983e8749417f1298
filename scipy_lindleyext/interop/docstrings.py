"""The docstring of a family, from its declaration."""

import inspect

from ..laws.blueprint import Blueprint

_UNIVARIATE = """\
Notes
-----
It has the methods of `scipy.stats.rv_{kind}`, frozen or not. {extras}
Invalid parameters give NaN.

Examples
--------
>>> import scipy_lindleyext as lx
>>> dist = {call}
>>> bool(dist.cdf(dist.ppf(0.9)) >= 0.9 - 1e-12)
True
>>> dist.rvs(size=5, random_state=1).shape
(5,)
"""
_EXTRAS = """It adds ``hazard``,
``cumulative_hazard``, ``reversed_hazard``, ``mean_residual_life``, ``restricted_mean``, ``mgf``,
``cf`` and ``fisher_information``. In ``fit``, ``loc`` and ``scale`` are estimated only if given a
start."""
_DISCRETE_EXTRAS = """It adds ``fit``,
which estimates ``loc`` only if given a start."""
_MULTIVARIATE = """\
seed : int or numpy.random.Generator, optional
    The default source of randomness of the frozen distribution.

Notes
-----
Call it to freeze it. Components lie on the last axis, and invalid parameters raise ``ValueError``.
{measure}

Examples
--------
>>> import scipy_lindleyext as lx
>>> dist = {call}
>>> points = dist.rvs(size=5, random_state=1)
>>> dist.cdf(points).shape
(5,)
>>> bool(0 < dist.marginal(0).sf(1) < 1)
True
"""
_WITH_TIES = """\
Components tie with positive probability. Off the diagonal, ``pdf`` is a density with respect to
area. On it, ``pdf`` is with respect to length in the common value, and integrates to the
probability of a tie."""
_WITHOUT_TIES = "``pdf`` is a density with respect to area, also on the diagonal."


def describe(blueprint: Blueprint, summary: str, call: str | None = None, listed: str = "") -> str:
    """`call` is the example's frozen distribution; `listed` replaces the list of parameters."""
    if call is None:
        values = ", ".join(f"{name}={value:.2g}" for name, value in blueprint.typical().items())
        call = f"lx.{blueprint.name}({values})"
    kind = "array_like" if blueprint.dimension == 1 else "float"
    lines = [f"{p.name} : {kind}\n    In {p.domain}." for p in blueprint.parameters]
    head = (
        f"{inspect.cleandoc(summary)}\n\nParameters\n----------\n{listed or chr(10).join(lines)}\n"
    )
    if blueprint.dimension > 1:
        measure = _WITH_TIES if blueprint.ties else _WITHOUT_TIES
        return head + _MULTIVARIATE.format(call=call, measure="" if blueprint.discrete else measure)
    kind, extras = ("discrete", _DISCRETE_EXTRAS) if blueprint.discrete else ("continuous", _EXTRAS)
    return f"{head}\n{_UNIVARIATE.format(call=call, kind=kind, extras=extras)}"
