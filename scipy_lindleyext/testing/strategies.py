"""Hypothesis strategies, drawn from a family's declared domains."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from scipy import stats

from ..interop.extras import require
from ..interop.families import AnyFamily, AnyFrozen, Family
from ..interop.scipy_private import shape_domains
from ..laws.blueprint import Parameter
from ..numerics.arrays import Real

if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

st = require("hypothesis.strategies", "scipy_lindleyext.testing")

Range = tuple[float, float]


def _log_uniform(low: float, high: float) -> SearchStrategy[float]:
    # Whole steps spread evenly, where Hypothesis's floats would crowd around 0.
    return st.integers(0, 10**4).map(lambda step: min(low * (high / low) ** (step / 10**4), high))


def _values(parameter: Parameter, rates: Range, powers: Range) -> SearchStrategy[float]:
    domain = parameter.domain
    if domain.integer:
        low = max(math.floor(max(domain.lower, -1e3)) + (not domain.closed[0]), -int(powers[1]))
        return st.integers(low, int(min(domain.upper, max(low + 1, min(powers[1], 50)))))
    sizes = _log_uniform(*(rates if parameter.units else powers))
    if domain.lower == -math.inf:
        inside = sizes.map(lambda s: math.log(s) if domain.upper == math.inf else domain.upper - s)
    else:
        inside = sizes.map(lambda size: float(domain.from_free(math.log(size))))
    edges = [end for end, closed in zip((domain.lower, domain.upper), domain.closed) if closed]
    if not edges:
        return inside
    return st.integers(0, 5).flatmap(lambda k: st.sampled_from(edges) if k == 5 else inside)


def frozen(family: AnyFamily, values: dict[str, float]) -> AnyFrozen:
    return family._freeze_at(values) if isinstance(family, Family) else family(**values)


def parameters(
    family: AnyFamily, *, rates: Range = (1e-6, 1e6), powers: Range = (1e-3, 1e3)
) -> SearchStrategy[dict[str, float]]:
    """A strategy for valid parameters, as a dict by name. Closed edges, such as γ = 0, occur too.

    Parameters
    ----------
    family : distribution family
        Ours, composed or not, or any `scipy.stats.rv_continuous` or `rv_discrete`. Where it
        declares no domains, its shapes are taken as positive.
    rates, powers : (low, high)
        The log-uniform ranges of parameters with a unit of time, and of the others. For a bounded
        parameter, `powers` is the range of its odds.

    Examples
    --------
    >>> import hypothesis, scipy_lindleyext as lx
    >>> @hypothesis.settings(max_examples=5, database=None, deadline=None)
    ... @hypothesis.given(lx.testing.parameters(lx.gen_exponential))
    ... def test_median(values):
    ...     assert lx.gen_exponential.median(**values) >= 0
    >>> test_median()
    """
    if isinstance(family, Family):
        blueprint = family._blueprint_for(3)
        declared, valid = blueprint.parameters, blueprint.valid
    elif isinstance(family, stats.rv_continuous | stats.rv_discrete):
        declared = tuple(Parameter(*item) for item in shape_domains(family).items())

        def valid(values: Mapping[str, Real]) -> bool:
            return not np.isnan(family.support(**values)[0])
    else:
        raise TypeError(f"family must be a distribution family, not frozen; got {family!r}.")
    return (
        st.fixed_dictionaries({p.name: _values(p, rates, powers) for p in declared})
        .map(lambda values: {p.name: values[p.name] for p in declared})
        .filter(valid)
    )


def distributions(
    family: AnyFamily, *, rates: Range = (1e-6, 1e6), powers: Range = (1e-3, 1e3)
) -> SearchStrategy[AnyFrozen]:
    """A strategy for frozen distributions. The arguments are those of `parameters`.

    Examples
    --------
    >>> import hypothesis, scipy_lindleyext as lx
    >>> pairs = lx.testing.distributions(lx.bivariate_marshall_olkin)
    >>> hypothesis.find(pairs, lambda dist: dist.prob_tie() == 0).kendall_tau()
    0.0
    """
    return parameters(family, rates=rates, powers=powers).map(lambda values: frozen(family, values))


def probabilities(smallest: float = 1e-300) -> SearchStrategy[float]:
    """A strategy for tail probabilities up to ½, from everyday ones down to `smallest`.

    Examples
    --------
    >>> import hypothesis, scipy_lindleyext as lx
    >>> hypothesis.find(lx.testing.probabilities(), lambda p: p < 1e-100) < 1e-100
    True
    """
    return _log_uniform(math.log(2), -math.log(smallest)).map(lambda depth: math.exp(-depth))
