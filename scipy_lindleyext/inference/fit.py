"""The public entry to estimation."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..estimation.likelihood import Likelihood
from ..estimation.methods import BY_LIKELIHOOD
from ..estimation.problem import Problem, pose
from ..estimation.verdict import BoundaryWarning, fit_and_judge
from ..numerics.arrays import quiet
from .result import FitResult


@quiet
def fit_quietly(problem: Problem) -> FitResult:
    model, sample = problem.model, problem.sample
    params, solution, diagnosis = fit_and_judge(model, sample, covariance=True)
    errors, correlations = solution.uncertainty(model)
    loss = solution.objective
    if model.method not in BY_LIKELIHOOD:
        loss = Likelihood(model, sample).evaluate(solution.point, np.zeros(1, int))
    return FitResult(
        free=tuple(model.free),
        loglik=-float(loss[0]),
        nobs=sample.size,
        objective=float(solution.objective[0]),
        unidentified=diagnosis.unidentified,
        notes=(*filter(None, [diagnosis.warning]), *diagnosis.remarks),
        _request=problem.plain(),
        _params=params,
        _boundary=diagnosis.boundary,
        _errors=errors[0],
        _correlation=correlations[0],
    )


def fit(
    family: Any,
    data: Any,
    *,
    method: str = "mle",
    event: Any = None,
    entry: Any = None,
    weights: Any = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    covariates: Mapping[str, Any] | None = None,
    frame: Any = None,
) -> FitResult:
    """Fit a family to data, searching for the global optimum.

    Parameters
    ----------
    family : distribution family
        Any of this package's, or a continuous one of `scipy.stats` on (0, ∞), whose ``loc`` stays 0
        and whose ``scale`` is estimated.
    data : array_like or scipy.stats.CensoredData
        Of shape (n,), or (n, m) for a multivariate family.
    method : {"mle", "mm", "ls", "wls", "cvm", "ad", "mps", "em", "pseudo"}
        Likelihood, moments, (weighted) least squares, the Cramér–von Mises or Anderson–Darling
        distance, spacings, EM for common-shock families, or pseudo-likelihood for conditionally
        specified ones. Censoring and truncation need "mle".
    event : array_like, optional
        Shaped like `data`: 1 or True where observed, 0 or False where right-censored.
    entry : array_like, optional
        Left-truncation times: each lifetime was seen only because it exceeded its entry.
    weights : array_like, optional
        Frequency weights.
    fixed, start : dict, optional
        Values by parameter name. A start is tried in addition to the automatic ones.
    covariates : dict, optional
        A matrix, DataFrame or formula for each parameter to regress. An intercept is added. The
        link is log for a positive parameter and logit for a bounded one.
    frame : DataFrame, optional
        What the formulas read.

    Returns
    -------
    result : FitResult

    Raises
    ------
    ValueError
        For bad data, naming the cause, the count and the first position.
    scipy.stats.FitError
        If there is no optimum, as when the likelihood is unbounded.

    Warns
    -----
    BoundaryWarning
        If the optimum lies on an edge of the parameter space or at infinity, or is not unique.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.topp_leone_lindley, lx.datasets.carbon_fibres().data)
    >>> round(result.loglik, 5)
    -56.09495
    >>> kidney = lx.datasets.kidney()
    >>> result = lx.fit(lx.bivariate_basu_dhar, kidney.data, event=kidney.event)
    >>> round(result.params["p1"], 4)
    0.9484
    """
    problem = pose(
        family,
        data,
        method=method,
        event=event,
        entry=entry,
        weights=weights,
        fixed=fixed,
        start=start,
        covariates=covariates,
        frame=frame,
    )
    result = fit_quietly(problem)
    if result.status == "boundary":
        warnings.warn(result.notes[0], BoundaryWarning, stacklevel=2)
    return result
