"""Tests of a special case within a model: likelihood ratio and Wald."""

import warnings
from collections.abc import Mapping

import numpy as np
from scipy import stats

from ..estimation.coordinates import Model
from ..estimation.criteria.likelihood import Likelihood
from ..estimation.problem import check_values
from ..estimation.search.descent import SETTLED
from ..estimation.verdict.boundary import redundant
from ..inference.results.result import FitResult, require_fit
from ..inference.results.sampling import cautions
from ..laws.blueprint import REAL
from ..numerics.arrays import quiet
from .candidates import require_same_measure
from .hypothesis_test import HypothesisTest
from .nesting import find_nesting

_NO_GAIN = 1e-6  # a statistic that two searches for the same optimum can leave
_BY_SIMULATION = (
    "Draw samples like yours from the null's fit, refit both models to each, and take the share "
    "whose likelihood ratio is at least as large. Or test the null alone, by goodness_of_fit."
)
_BY_PICTURES = "Judge the null's own fit by its residuals or plot.diagnostics."


def _chi_squared(
    title: str, statistic: float, df: int, edges: list[str], notes: list[str]
) -> HypothesisTest:
    pvalue = stats.chi2.sf(statistic, df)
    if edges:
        pvalue = (pvalue + (stats.chi2.sf(statistic, df - 1) if df > 1 else 0.0)) / 2
        bound = " With several parameters there, this is an upper bound." * (len(edges) > 1)
        notes.append(
            f"The null lies on the boundary in {', '.join(edges)}, so the p-value is from an equal "
            f"mixture of chi-squared laws with {df - 1} and {df} degrees of freedom.{bound}"
        )
    pvalue = float(pvalue) if statistic > _NO_GAIN else 1.0
    return HypothesisTest(
        title=title, statistic=statistic, df=df, pvalue=pvalue, notes=tuple(notes)
    )


def _on_edges(model: Model, values: Mapping[str, float]) -> list[str]:
    return [k for k, v in values.items() if v in (model.domains[k].lower, model.domains[k].upper)]


def _warn_of_idle(names: list[str], advice: str) -> str:
    note = (
        f"The null does not determine {', '.join(names)}, so no chi-squared law applies, and this "
        f"p-value may be far too small. {advice}"
    )
    warnings.warn(note, stacklevel=4)
    return note


def _idle_at(result: FitResult, values: Mapping[str, float]) -> list[str]:
    """The other parameters that become redundant only where these values are held."""
    model, sample = result._problem.model, result._problem.sample
    held = model.fixing(values)
    if not held.free or not set(values) & set(model.blueprint.names):
        return []
    loaded, count = redundant(Likelihood(held, sample))
    if not count or count <= redundant(Likelihood(model, sample))[1]:
        return []
    return [name for name, idle in zip(held.free, loaded) if idle]


def _dimension(result: FitResult) -> int:
    """The number of free parameters, less those that the others make redundant."""
    if not result.unidentified:
        return len(result.free)
    problem = result._problem
    return len(result.free) - redundant(Likelihood(problem.model, problem.sample))[1]


@quiet
def likelihood_ratio_test(null: FitResult, full: FitResult) -> HypothesisTest:
    """Test a model against a wider one that contains it, also as an edge or a limit.

    Parameters
    ----------
    null, full : FitResult
        Maximum-likelihood fits to the same data: one family with and without fixed parameters,
        regressions of which one spans the other's covariates, two families of which one is a
        special case, or all of these at once.

    Returns
    -------
    test : HypothesisTest
        If the null lies on the boundary, the p-value is from ½χ²(df − 1) + ½χ²(df). That is exact
        for one parameter on the boundary, and conservative for more.

    Raises
    ------
    ValueError
        If either fit is robust; `wald_test` serves those.

    Warns
    -----
    UserWarning
        If the null is not found as a special case: a restriction of the full model whose fit gives
        every row the null's fitted law. The plain chi-squared law is then used, which is wrong
        unless the models are nested. Also if some parameters lose their meaning under the null, as
        those of a mixture's second part do. No chi-squared law then applies: simulate instead.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> pairs = lx.datasets.uefa().data
    >>> null = lx.fit(lx.bivariate_gen_exponential, pairs)
    >>> full = lx.fit(lx.bivariate_gen_exponential_geometric, pairs)
    >>> [round(value, 3) for value in lx.likelihood_ratio_test(null, full)]
    [3.826, 0.025]
    """
    for result in (null, full):
        require_fit(result)._require_likelihood("A likelihood-ratio test")
        result._require_independent(
            "A likelihood-ratio test",
            "Use wald_test(full, {name: value}), with the values at which it becomes the null.",
        )
    small, large = null._problem, full._problem
    if not small.sample.same_data(large.sample):
        raise ValueError("The two fits must be to the same data, censoring and weights.")
    require_same_measure([small.model.blueprint, large.model.blueprint], large.sample)
    fewer, more = _dimension(null), _dimension(full)
    df, gain = more - fewer, full.loglik - null.loglik
    if df < 1:
        raise ValueError(
            "The null must have fewer free parameters than the full model, not "
            f"{fewer} to {more}." + " Redundant ones do not count." * (more < len(full.free))
        )
    if gain < -2 * SETTLED:
        raise ValueError(
            f"The models are not nested: the null's log-likelihood is higher, by {-gain:.4g}."
        )
    nesting = find_nesting(null, full, df)
    values, narrowed, idle = nesting or ({}, [], [])
    if nesting is None:
        note = (
            "The null was not found as a special case of the full model. The p-value holds only if "
            "it is one, away from the boundary, and every parameter keeps its meaning there. To "
            "rank models that are not nested, use compare."
        )
        warnings.warn(note, stacklevel=3)
    else:
        settings = [f"{name} = {value:g}" for name, value in values.items()]
        parts = [f"at {', '.join(settings)}"] * bool(values)
        parts += [f"with fewer covariates on {' and '.join(narrowed)}"] * bool(narrowed)
        note = f"The null is the full model {', '.join(parts)}."
    notes = [note]
    if idle:
        notes.append(_warn_of_idle(idle, _BY_SIMULATION))
    elif df != len(full.free) - len(null.free):
        notes.append("Parameters that the others make redundant add no degree of freedom.")
    if set(null.boundary) - set(null.unidentified):
        notes.append("The null's own fit is on a boundary, so the p-value is approximate.")
    title = (
        f"Likelihood-ratio test of {small.model.blueprint.name} within {large.model.blueprint.name}"
    )
    edges = [] if idle else _on_edges(large.model, values)
    return _chi_squared(title, 2 * max(gain, 0.0), df, edges, notes)


@quiet
def wald_test(result: FitResult, values: Mapping[str, float]) -> HypothesisTest:
    """Test that parameters have given values, with the fit's own covariance, sandwich or not.

    Parameters
    ----------
    result : FitResult
    values : dict
        The hypothesis, by name. For a value on the boundary, the p-value is from the mixture that
        `likelihood_ratio_test` uses.

    Returns
    -------
    test : HypothesisTest

    Warns
    -----
    UserWarning
        If other parameters lose their meaning at those values, so that no chi-squared law applies.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.gen_exponential, lx.datasets.uefa().data[:, 0])
    >>> bool(lx.wald_test(result, {"alpha": 1}).pvalue < 0.05)
    True
    """
    model, params = require_fit(result)._problem.model, result.params
    values = check_values("The hypothesis", values, model)
    if not values or not set(values) <= set(result.free):
        raise ValueError(
            f"The hypothesis must name some of the free parameters {result.free}, not "
            f"{list(values)}."
        )
    # An estimate on the very edge that is hypothesised adds nothing to the distance.
    names = [
        name for name in values if not (name in result.boundary and params[name] == values[name])
    ]
    robust, clusters = result._problem.robust, result._problem.sample.clusters
    safer = "conf_int(method='bootstrap')" if robust else "likelihood_ratio_test"
    if robust and len(names) >= clusters:
        raise ValueError(
            f"A sandwich over {clusters} clusters can test at most {clusters - 1} value(s) at once."
        )
    if lost := [name for name in names if np.isnan(result.se[name])]:
        raise ValueError(
            f"The fit is on a boundary, with no standard error for {', '.join(lost)}; use {safer}."
        )
    places = [result.free.index(name) for name in names]
    errors = np.array([result.se[name] for name in names])
    z = np.array([params[name] - values[name] for name in names]) / errors
    statistic = float(z @ np.linalg.solve(result._correlation[np.ix_(places, places)], z))
    title = f"Wald test of {', '.join(f'{name} = {value:g}' for name, value in values.items())}"
    notes = list(cautions(result._problem))
    if idle := _idle_at(result, values):
        notes.append(_warn_of_idle(idle, _BY_PICTURES if robust else _BY_SIMULATION))
    elif vague := [
        k
        for k, error in zip(names, errors)
        if error > model.domains[k].slope(params[k]) / 2 and model.domains[k] != REAL
    ]:
        notes.append(
            f"The standard error of {', '.join(vague)} is over half its distance from the "
            f"boundary, so this p-value is rough; {safer} is safer."
        )
    edges = [] if idle else _on_edges(model, values)
    return _chi_squared(title, statistic, len(values), edges, notes)
