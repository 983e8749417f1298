"""The result of a fit."""

import math
from typing import TYPE_CHECKING, Generic, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...data.validation import as_numbers
from ...estimation.coordinates import Model
from ...estimation.criteria.likelihood import Likelihood
from ...estimation.criteria.sandwich import sandwich
from ...estimation.problem import Problem, check_values
from ...estimation.verdict.solution import Solution
from ...estimation.verdict.wording import fit_and_judge
from ...interop.extras import require
from ...interop.families import AnyFamily, JointDistribution, restored, stored
from ...interop.parallel import Seed, Workers, require_count
from ...interop.report import Layout, number
from ...numerics.arrays import Array, lazy, quiet
from .. import intervals
from ..prediction import Predictor
from .fitted import Fitted, setting_notes, threshold_note
from .frequencies import frequencies
from .residuals import residuals
from .sampling import cautions, degenerate, sandwich_note

if TYPE_CHECKING:
    import pandas


Frozen = TypeVar("Frozen", covariant=True)
FrozenPair = TypeVar("FrozenPair", bound=JointDistribution)


class FitResult(Fitted, Generic[Frozen]):
    """A fitted model, as `fit` returns it. It is immutable, and it pickles with its data.

    Attributes
    ----------
    params, se : dict
        Estimates and standard errors by name, in the constructor's order. The error is 0 for a
        fixed parameter, and NaN for one on the boundary.
    free, unidentified : tuple of str
        The estimated parameters, and those of them that the data do not determine.
    method : str
    cov : ndarray
        The covariance matrix of the parameters named in `free`; for a robust fit, the sandwich.
    loglik, aic, aicc, bic, caic, hqic : float
        From the full likelihood, whatever the method, counting the free parameters.
    nobs : int
        The number of observations, or the sum of the frequency weights.
    objective : float
        The value of the criterion that was minimised.
    status : {"converged", "boundary", "unsettled"}
        The last is rare: rounding error, or a very slow descent, kept the search from finishing.
    boundary : dict
        The limit that each parameter on the boundary tends to; NaN for those in `unidentified`.
    limit : FitResult or None
        For a boundary fit whose limit is a known family, that family's fit to the same data.
    notes : tuple of str
        What the summary says in words.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.gen_exponential, lx.datasets.uefa().data[:, 0])
    >>> result.status, round(result.loglik, 3)
    ('converged', -165.815)
    >>> round(float(result.dist.median()), 1)
    35.9
    """

    free: tuple[str, ...]
    loglik: float
    nobs: float
    objective: float
    unidentified: tuple[str, ...]
    notes: tuple[str, ...]
    _params: dict[str, float]
    _boundary: dict[str, float]
    _limit: AnyFamily | str | None = None  # its family, as stored
    _settled: bool = True
    _errors: Array
    _correlation: Array
    _by_model: tuple[Array, Array] | None = None  # those two, where a sandwich has replaced them

    @lazy
    def _model_based(self) -> "FitResult[Frozen]":
        """This fit with the model's own covariance, which only a robust fit does not report."""
        if self._by_model is None:
            return self
        errors, correlation = self._by_model
        own = {"_errors": errors, "_correlation": correlation, "_by_model": None}
        return FitResult(**vars(self) | own)

    def _design_effect(self, name: str) -> float:
        """The sandwich variance of an estimate over the model's; NaN where there is neither."""
        if self._by_model is None:
            return 1.0
        by_model = self._model_based.se[name]
        return (self.se[name] / by_model) ** 2 if by_model else math.nan

    @property
    def method(self) -> str:
        return self._request["method"]

    @property
    def params(self) -> dict[str, float]:
        return dict(self._params)

    @property
    def se(self) -> dict[str, float]:
        errors = dict(zip(self.free, self._errors.tolist()))
        return {name: errors.get(name, 0.0) for name in self._params}

    @property
    @quiet
    def cov(self) -> Array:
        return self._correlation * np.outer(self._errors, self._errors)

    @property
    def boundary(self) -> dict[str, float]:
        return dict(self._boundary)

    @property
    def status(self) -> str:
        return "boundary" if self._boundary else "converged" if self._settled else "unsettled"

    @lazy
    def limit(self) -> "FitResult | None":
        """The fit of the limit law, if this one tends to a known family."""
        if self._limit is None:
            return None
        return fit_quietly(self._problem.with_family(restored(self._limit)))

    @property
    def aic(self) -> float:
        return 2 * len(self.free) - 2 * self.loglik

    @property
    def aicc(self) -> float:
        k = len(self.free)
        return self.aic + 2 * k * (k + 1) / (self.nobs - k - 1) if self.nobs > k + 1 else math.inf

    @property
    def bic(self) -> float:
        return len(self.free) * math.log(self.nobs) - 2 * self.loglik

    @property
    def caic(self) -> float:
        """Bozdogan's consistent AIC."""
        return self.bic + len(self.free)

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, 2k log log n − 2ℓ."""
        penalty = math.log(math.log(self.nobs)) if self.nobs > 1 else math.nan
        return 2 * len(self.free) * penalty - 2 * self.loglik

    @property
    def dist(self) -> Frozen:
        """The fitted frozen distribution."""
        if self._request["designs"]:
            raise ValueError("With covariates each row has its own law; use predict(covariates).")
        return cast(Frozen, Predictor(self._problem)(self._params))

    @overload
    def predict(  # type: ignore[overload-overlap]
        self: "FitResult[FrozenPair]", covariates: object = None
    ) -> FrozenPair | list[FrozenPair]: ...
    @overload
    def predict(self, covariates: object = None) -> Frozen: ...
    @quiet
    def predict(self, covariates: object = None) -> object:
        """The fitted frozen distribution at given covariate values.

        Parameters
        ----------
        covariates : table, array_like or dict
            One table (pandas, polars, pyarrow or a dict of columns) for all regressions, or a dict
            of them by key as in `fit`.

        Returns
        -------
        dist : frozen distribution
            A univariate one holds one law for each row, so its answers are arrays even for one
            row. A multivariate one has scalar parameters, so several rows give a list.
        """
        if self._request["designs"] and covariates is None:
            raise ValueError("The fit has covariates, so predict needs a table of their values.")
        if covariates is not None and not self._request["designs"]:
            raise ValueError("The fit has no covariates, so predict takes no table; use dist.")
        return Predictor(self._problem, covariates)(self._params)

    @quiet
    def _table(self, level: float) -> dict[str, dict[str, float]]:
        ends, se, parameters = self.conf_int(level), self.se, self._problem.blueprint.names
        table = {}
        for name, value in self._params.items():
            low, high = ends.get(name, (math.nan, math.nan))
            table[name] = row = {"estimate": value, "se": se[name], "low": low, "high": high}
            if name not in parameters:
                z = value / se[name] if se[name] else math.nan
                row |= {"z": z, "p": 2 * special.ndtr(-abs(z)), "ratio": np.exp(value)}
                row |= {"ratio_low": np.exp(low), "ratio_high": np.exp(high)}
        return table

    def to_frame(self, level: float = 0.95) -> "pandas.DataFrame":
        """The estimates as a DataFrame, indexed by name.

        The columns are ``estimate``, ``se`` and the Wald interval ``low``, ``high``. Coefficients
        add ``z``, the two-sided ``p``, and ``ratio``, which is exp(estimate), with its interval
        ``ratio_low``, ``ratio_high``.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0]).to_frame().round(2)
               estimate    se   low  high
        theta      0.78  0.29  0.38  1.62
        """
        pandas = require("pandas", "to_frame")
        table = self._table(level)
        return pandas.DataFrame(list(table.values()), index=list(table))

    def frequencies(self) -> "pandas.DataFrame":
        """For a fit to counts: how often each was ``observed``, and how often it is ``expected``.

        The frame is indexed by the count. What is expected is the sum of the rows' probabilities,
        given their covariates and entries. The last row holds the whole tail; it starts at the
        greatest count, or sooner if some rows are right-censored.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> result = lx.fit(lx.poisson_lindley, [0, 1, 2, 3, 4], weights=[35, 11, 8, 4, 2])
        >>> result.frequencies().expected.round(1).tolist()
        [33.1, 15.3, 6.7, 2.9, 2.0]
        """
        return frequencies(self._problem, self._params)

    def residuals(self, kind: str = "quantile", rng: Seed = None) -> Array:
        """One residual for each row, in the data's order; for pairs, one for each component.

        Parameters
        ----------
        kind : {"quantile", "cox_snell", "martingale", "deviance"}
            Quantile residuals are standard normal under the model. They are randomised where a
            row is censored or discrete. A row of weight 0 gets NaN.
        rng : int or numpy.random.Generator, optional

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0]).residuals("cox_snell").round(2)
        array([0.15, 0.47, 1.21, 2.11])
        """
        return residuals(self._problem, self._params, kind, rng)

    def conf_int(
        self,
        level: float = 0.95,
        method: str = "wald",
        *,
        n_resamples: int = 999,
        rng: Seed = None,
        workers: Workers = 1,
        progress: bool | None = None,
    ) -> dict[str, tuple[float, float]]:
        """Confidence intervals for the free parameters, inside the parameter space.

        Parameters
        ----------
        level : float
        method : {"wald", "profile", "modified", "bootstrap"}
            Wald intervals are symmetric on the log or logit scale, and NaN on the boundary. Profile
            intervals invert the likelihood-ratio test, and may reach an end of the domain.
            "modified" corrects them by the likelihood root r*, which is safer with few failures.
            Bootstrap intervals are percentiles of refits to resampled rows. For a robust fit, the
            profile's cutoff is multiplied by the sandwich variance over the model's, and the
            bootstrap resamples whole clusters.
        n_resamples, rng, workers, progress
            For the bootstrap, as in `goodness_of_fit`.

        Returns
        -------
        intervals : dict
            ``{name: (low, high)}``.
        """
        intervals.check_level(level)
        problem, params, se = self._problem, self._params, self.se
        if method == "wald":
            domains = intervals.domains_of(problem)
            ends = (intervals.wald_interval(domains[k], params[k], se[k], level) for k in self.free)
            return {name: (float(low), float(high)) for name, (low, high) in zip(self.free, ends)}
        if method in ("profile", "modified"):
            return intervals.likelihood_intervals(self, level, method)
        if method == "bootstrap":
            count = require_count("n_resamples", n_resamples, 2)
            return intervals.bootstrap_intervals(problem, level, count, rng, workers, progress)
        raise ValueError(
            f"method must be 'wald', 'profile', 'modified' or 'bootstrap', not {method!r}."
        )

    def profile(self, name: str, values: ArrayLike) -> Array:
        """The profile log-likelihood: the maximum over the other free parameters, searched afresh.

        Like `loglik`, it treats the rows as independent. So for a robust fit do not cut it at a
        chi-squared point yourself: `conf_int` and ``plot.profile`` use the cutoff that is right.
        Unlike an interval, it lets two parts of one family change places.

        Parameters
        ----------
        name : str
            Any parameter or coefficient, also a fixed one such as an integer ``k``.
        values : array_like

        Returns
        -------
        loglik : ndarray
            Shaped like `values`.
        """
        problem, grid = self._problem, as_numbers(values, "values")
        for value in grid.ravel().tolist():
            check_values("profile", {name: value}, problem.model)
        if not grid.size:
            return grid
        return intervals.profile(problem, self._params, name, grid.ravel()).reshape(grid.shape)[()]

    def _require_likelihood(self, purpose: str) -> None:
        if not self._problem.model.traits.likelihood:
            raise ValueError(
                f"{purpose} needs a maximum-likelihood fit, not method={self.method!r}."
            )

    def _require_independent(self, purpose: str, advice: str) -> None:
        if self._problem.robust:
            raise ValueError(
                f"{purpose} takes the rows as independent and the weights as frequencies, which a "
                f"robust fit does not. {advice}"
            )

    def _layout(self) -> Layout:
        problem, rows = self._problem, []
        header = ["parameter", "estimate", "std. error", "2.5%", "97.5%"]
        header += ["z", "p"] * bool(problem.designs)
        for name, row in self._table(0.95).items():
            if name not in self.free:
                cells = ["fixed"]
            elif name in self._boundary:
                cells = ["unidentified" if name in self.unidentified else "boundary"]
            else:
                cells = [number(row[key], 4) for key in ("se", "low", "high")]
                cells += [number(row[key], 3) for key in ("z", "p") if key in row]
            rows.append([name, number(row["estimate"]), *cells, *[""] * 4][: len(header)])
        title = f"{problem.model.blueprint.name} by {problem.model.traits.title}, n = {self.nobs}"
        criteria = (
            f"log-likelihood {self.loglik:.5f}, AIC {self.aic:.3f}, AICc {self.aicc:.3f}, "
            f"BIC {self.bic:.3f}, CAIC {self.caic:.3f}"
        )
        status = f"status: {self.status}"
        if not problem.model.traits.likelihood:
            status += f", criterion {self.objective:.6g}"
        if not self.free:
            title = f"{problem.blueprint.name} at given values, n = {self.nobs}"
            status = "status: every parameter is fixed, so the criteria count none of them"
        notes = [criteria, status, *self.notes, *setting_notes(problem)]
        notes += filter(None, [sandwich_note(problem), threshold_note(problem)])
        return Layout(title, header, rows, notes)


def _uncertainty(model: Model, solution: Solution) -> tuple[Array, Array]:
    errors, correlations = solution.uncertainty(model)
    return errors[0], correlations[0]


@quiet
def fit_quietly(problem: Problem) -> FitResult:
    model, sample = problem.model, problem.prepared
    params, solution, verdict = fit_and_judge(model, sample, covariance=True)
    uncertainty, by_model = _uncertainty(model, solution), None
    notes = [verdict.warning, *verdict.remarks, *problem.notes, *cautions(problem)]
    if problem.robust and model.free:
        assert solution.bread is not None
        cov = sandwich(model, sample, solution.point[0], solution.bread[0], solution.lost[0])
        by_model, uncertainty = uncertainty, _uncertainty(model, solution._replace(bread=cov[None]))
        notes.append(degenerate(by_model, uncertainty))
    loss = solution.objective
    if not model.traits.likelihood:
        loss = Likelihood(model, sample).evaluate(solution.point, np.zeros(1, int))
    return FitResult(
        free=tuple(model.free),
        loglik=-float(loss[0]),
        nobs=sample.size,
        objective=float(solution.objective[0]),
        unidentified=verdict.unidentified,
        notes=tuple(filter(None, notes)),
        _request=problem.plain(),
        _params={name: value for name, value in params.items() if name not in problem.offsets},
        _boundary=verdict.boundary,
        _limit=None if verdict.limit is None else stored(verdict.limit),
        _settled=verdict.settled,
        _errors=uncertainty[0],
        _correlation=uncertainty[1],
        _by_model=by_model,
    )


def require_fit(result: object) -> FitResult:
    if not isinstance(result, FitResult):
        raise TypeError(f"A FitResult from scipy_lindleyext.fit is needed, not {result!r}.")
    return result
