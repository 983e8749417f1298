"""The public entry to estimation."""

import warnings
from collections.abc import Mapping
from typing import Protocol, TypedDict, Unpack, overload

from numpy.typing import ArrayLike
from scipy import stats

from ...data.reader import Data
from ...estimation.problem import Covariates, Study
from ...estimation.verdict.wording import BoundaryWarning
from ...interop.families import AnyFamily
from ...numerics.arrays import Real
from ...univariate.frozen import FrozenContinuous
from ...univariate.signatures import Values
from .result import FitResult, Frozen, fit_quietly


class _Options(TypedDict, total=False):
    method: str
    event: ArrayLike | None
    upper: ArrayLike | None
    resolution: ArrayLike | None
    entry: ArrayLike | None
    weights: ArrayLike | None
    fixed: Mapping[str, float] | None
    start: Mapping[str, float] | None
    covariates: Covariates | None
    frame: object
    cluster: object
    robust: bool


class _Ours(Protocol[Frozen]):
    """Matched by a member, since without scipy-stubs our families pass for any class."""

    def _freeze_at(self, values: Mapping[str, Real]) -> Frozen: ...


@overload
def fit(family: _Ours[Frozen], data: Data, **options: Unpack[_Options]) -> FitResult[Frozen]: ...
@overload
def fit(
    family: stats.rv_continuous, data: Data, **options: Unpack[_Options]
) -> FitResult[FrozenContinuous[Values]]: ...
@overload
def fit(family: AnyFamily, data: Data, **options: Unpack[_Options]) -> FitResult: ...
def fit(  # type: ignore[misc]
    family: AnyFamily,
    data: Data,
    *,
    method: str = "mle",
    event: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    covariates: Covariates | None = None,
    frame: object = None,
    cluster: object = None,
    robust: bool = False,
) -> FitResult:
    """Fit a family to data, searching for the global optimum.

    Parameters
    ----------
    family : distribution family
        Any of this package's; a continuous one of `scipy.stats` on (0, ∞), whose ``loc`` stays 0
        and whose ``scale`` is estimated; or one of scipy's families of counts.
    data : array_like or scipy.stats.CensoredData
        Of shape (n,), or (n, m) for a multivariate family.
    method : {"mle", "mm", "ls", "wls", "cvm", "ad", "mps", "em", "pseudo"}
        Likelihood, moments, (weighted) least squares, the Cramér–von Mises or Anderson–Darling
        distance, spacings, EM for common-shock families, or pseudo-likelihood for conditionally
        specified ones. Censoring and truncation need "mle".
    event : array_like, optional
        Shaped like `data`: 1 or True where observed, 0 or False where right-censored.
    upper : array_like, optional
        Shaped like `data`: the lifetime lies in (`data`, `upper`]. Equal ends are an exact time. A
        lower end of 0 or NaN is left censoring, and an upper end of ∞ or NaN right censoring. It
        excludes `event` and `resolution`.
    resolution : float or array_like, optional
        The step h to which times were rounded. An event at x lies in (x − h/2, x + h/2], and
        censored at x means beyond x + h/2.
    entry : array_like, optional
        Left-truncation times: each row was seen only because its lifetimes exceeded its entry.
    weights : array_like, optional
        Frequencies, or with `robust` sampling weights. A row of weight 0 is not judged at all.
    fixed, start : dict, optional
        Values by parameter name. A start is tried in addition to the automatic ones. With every
        parameter fixed, the result describes the data at those values.
    covariates : dict, optional
        A formula, table or matrix for each key. The keys "time", "hazard" and "odds" are effects,
        whose exponentiated coefficients are time, hazard and odds ratios for any family. A
        parameter's name regresses that parameter, with an intercept, by the log link if it is
        positive and the logit if it is bounded. ``offset(term)`` adds a term whose coefficient is
        1. A formula is Python code: never take one from an untrusted source.
    frame : DataFrame or dict, optional
        What the formulas read: pandas, polars, pyarrow or a dict of columns. With it, each of
        `data`, `event`, `upper`, `entry`, `weights` and `cluster` may be a column's name, or for
        pairs a list of names.
    cluster : array_like, optional
        A label of any type for each row. Rows with one label may depend on each other, as the
        repeated events of a subject do. It implies `robust`.
    robust : bool
        Take errors and intervals from the sandwich covariance, with no small-sample factor. The
        weights are then scaled to a mean of 1, so their unit changes nothing. It needs a fit by
        likelihood.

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

    Both of a patient's infections, as rows of one cluster:

    >>> rows = {"event": kidney.event.ravel(), "cluster": [i // 2 for i in range(76)]}
    >>> result = lx.fit(lx.gen_exponential, kidney.data.ravel(), **rows)
    >>> round(result.se["alpha"], 2)
    0.09
    """
    rows = {"event": event, "upper": upper, "resolution": resolution, "entry": entry}
    rows |= {"weights": weights}
    study = Study(data, **rows, covariates=covariates, frame=frame, cluster=cluster, robust=robust)
    result = fit_quietly(study.pose(family, method=method, fixed=fixed, start=start))
    if result.status != "converged":
        warnings.warn(result.notes[0], BoundaryWarning, stacklevel=2)
    return result
