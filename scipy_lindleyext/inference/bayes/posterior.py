"""The public entry to Bayesian inference."""

import copy
import inspect
import operator
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...data.reader import Data
from ...data.support import check_informative
from ...data.tables import Table, is_series
from ...estimation.criteria.likelihood import Likelihood
from ...estimation.problem import Covariates, Problem, Study, check_estimable
from ...interop.extras import require
from ...interop.families import AnyFamily, restored, stored
from ...interop.parallel import Seed, progress_bar, require_count
from ...interop.pickling import Recipe
from ...interop.report import Layout, number
from ...interop.scipy_private import frozen_arguments
from ...laws.blueprint import Blueprint
from ...numerics.arrays import BLOCK, Array, Real, as_floats, lazy, quiet
from ...univariate.averaged import AveragedContinuous, AveragedDiscrete
from ...univariate.family import DiscreteFamily
from ...univariate.frozen import FrozenContinuous, FrozenDiscrete
from ..intervals import check_level
from ..prediction import Predictor
from ..results.fitted import Fitted, setting_notes
from . import mcmc
from .forecast import forecast_blueprint, read_horizon, warn_of_continued_rows
from .predictive import predictive_blueprint, require_univariate
from .priors import Prior, Priors, check_priors, conflict, reliance, with_defaults
from .survey import Peak

if TYPE_CHECKING:
    import pandas
    import xarray

# A family, or its name in scipy.stats; and its shapes, loc and scale.
_StoredPrior: TypeAlias = tuple[str | stats.rv_continuous, tuple[float, ...]]

_MOST_POINTWISE = 10**8  # 800 MB of log-likelihoods
_BY_PRIORS = "The data alone do not determine the parameters, so the posterior rests on the priors."


class Posterior(Fitted):
    """Draws from a posterior, as `posterior` returns them. It is immutable, and it pickles.

    Attributes
    ----------
    draws : dict
        For each free parameter, an array of shape (chains, draws).
    mean, sd, rhat, ess : dict
        The summaries by name; R-hat is rank-normalised and the effective sample size is the bulk's.
    priors : dict
        The frozen priors, the defaults included.
    notes : tuple of str
        What the summary says in words.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.posterior(lx.lindley, [0.4, 1.1, 2.5, 4.0], draws=200, chains=16, rng=1)
    >>> result.draws["theta"].shape
    (16, 200)
    """

    notes: tuple[str, ...]
    _priors: dict[str, _StoredPrior]
    _draws: Array
    _rhat: Array
    _ess: Array

    def _by_name(self, values: Array) -> dict[str, float]:
        return dict(zip(self._priors, values.tolist()))

    @property
    def draws(self) -> dict[str, Array]:
        return {name: self._draws[..., j].copy() for j, name in enumerate(self._priors)}

    @property
    def mean(self) -> dict[str, float]:
        return self._by_name(self._draws.mean(axis=(0, 1)))

    @property
    def sd(self) -> dict[str, float]:
        size = np.abs(self._draws).max(axis=(0, 1))  # the square of a rate like 1e-200 underflows
        return self._by_name(size * (self._draws / size).std(axis=(0, 1), ddof=1))

    @property
    def rhat(self) -> dict[str, float]:
        return self._by_name(self._rhat)

    @property
    def ess(self) -> dict[str, float]:
        return self._by_name(self._ess)

    @property
    def priors(self) -> dict[str, Prior]:
        return {name: _frozen(prior) for name, prior in self._priors.items()}

    def interval(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Equal-tailed credible intervals, as ``{name: (low, high)}``."""
        check_level(level)
        ends = np.quantile(self._draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
        return dict(zip(self._priors, zip(*ends.tolist())))

    def _table(self, level: float) -> dict[str, dict[str, float]]:
        ends, table = self.interval(level), {}
        medians = self._by_name(np.median(self._draws, axis=(0, 1)))
        columns = {"mean": self.mean, "sd": self.sd, "median": medians}
        columns |= {key: {k: ends[k][i] for k in ends} for i, key in enumerate(("low", "high"))}
        columns |= {"rhat": self.rhat, "ess": self.ess}
        for name in self._priors:
            table[name] = {key: column[name] for key, column in columns.items()}
        return table

    @quiet
    def to_frame(self, level: float = 0.95) -> "pandas.DataFrame":
        """The summaries as a DataFrame, indexed by the names of the free parameters.

        The columns are ``mean``, ``sd``, ``median``, the equal-tailed interval ``low``, ``high``,
        ``rhat``, ``ess`` and the ``prior`` in words. Coefficients add ``ratio``, which is
        exp(median).

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> result = lx.posterior(lx.lindley, [0.4, 1.1, 2.5, 4.0], draws=200, rng=1)
        >>> result.to_frame(0.5)[["mean", "low", "high"]].round(1)
               mean  low  high
        theta   0.8  0.6   1.0
        """
        pandas = require("pandas", "to_frame")
        table, parameters = self._table(level), self._problem.blueprint.names
        for name, row in table.items():
            if name not in parameters:
                row["ratio"] = np.exp(row["median"])
        frame = pandas.DataFrame(list(table.values()), index=list(table))
        return frame.assign(prior=list(map(_describe, self._priors.values())))

    @lazy
    def _density(self) -> mcmc.PosteriorDensity:
        problem = self._problem
        return mcmc.PosteriorDensity(problem.model, problem.sample, self.priors)

    @quiet
    def log_density(self, params: ArrayLike | Mapping[str, ArrayLike]) -> Real:
        """The log-likelihood plus the log priors, for another sampler; −∞ outside the domain.

        Parameters
        ----------
        params : array_like or dict
            The free parameters on their own scale: on a last axis in the order of `mean`, or by
            name.
        """
        names = list(self._priors)
        if isinstance(params, Mapping):
            if set(params) != set(names):
                raise ValueError(f"params must have the keys {names}, not {list(params)}.")
            params = np.stack(np.broadcast_arrays(*(params[name] for name in names)), axis=-1)
        values = np.atleast_1d(as_floats(params))
        if values.shape[-1] != len(names):
            raise ValueError(
                f"params must hold {names} on its last axis; its shape is {values.shape}."
            )
        return self._density.of_parameters(values.reshape(-1, len(names))).reshape(
            values.shape[:-1]
        )[()]

    def _prediction(
        self, kind: Any, blueprint: Blueprint, call: operator.methodcaller, *args: Array
    ) -> Any:
        """A law that pickles as the public `call` of this posterior that gave it."""
        recipe = Recipe(operator.attrgetter("dist"), Recipe(call, self))
        return kind(blueprint, recipe, "A prediction from a posterior.")(*args)

    @property
    def _pooled(self) -> Array:
        return self._draws.reshape(-1, self._draws.shape[-1])

    def predictive(self, at: object = None) -> FrozenContinuous | FrozenDiscrete:
        """The law of one new observation: the family's, averaged over the draws.

        Parameters
        ----------
        at : table, optional
            With covariates, their values, as for `FitResult.predict`. The result then holds one
            law for each row.

        Returns
        -------
        dist : frozen distribution
            Its ``interval`` is a prediction interval. With few failures its far tail, and so its
            moments, rest on the few most extreme draws. Only univariate families have one.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> result = lx.posterior(lx.lindley, [0.4, 1.1, 2.5, 4.0], draws=200, rng=1)
        >>> round(float(result.predictive().sf(3)), 1)
        0.3
        """
        problem = self._problem
        require_univariate(problem, "A predictive law")
        if problem.designs and at is None:
            raise ValueError("The model has covariates, so at= must give a table of their values.")
        if at is not None and not problem.designs:
            raise ValueError("There are no covariates in the model, so leave out at=.")
        designs = Predictor(problem, at).designs
        (rows,) = np.broadcast_shapes((1,), *(design.shape[:1] for design in designs.values()))
        blueprint = predictive_blueprint(problem, self._pooled, designs, rows)
        call = operator.methodcaller("predictive", _plain_table(at, problem))
        kind = AveragedDiscrete if blueprint.discrete else AveragedContinuous
        return self._prediction(kind, blueprint, call, *[np.arange(rows)] * bool(designs))

    def forecast(self, horizon: ArrayLike) -> FrozenDiscrete:
        """The law of how many of the right-censored rows will fail within a further time.

        Each survivor keeps its age and covariates, counts as often as its weight says, and is not
        replaced when it fails.

        Parameters
        ----------
        horizon : float or array_like
            The further time: one for all, one for each row of the data, or one for each survivor.
            Give 0 for a row that is no longer in service, or that a later row continues.

        Returns
        -------
        dist : frozen discrete distribution
            It allows for chance and for the uncertain parameters. A large fleet is averaged over
            a stratified few hundred of the draws. Probabilities under 1e-13 are not resolved.

        Warns
        -----
        UserWarning
            If rows with a horizon are censored exactly when others enter, as if continued by them.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> times, event = [0.4, 1.1, 2.5, 4.0, 4.0], [1, 1, 1, 0, 0]
        >>> result = lx.posterior(lx.lindley, times, event=event, draws=200, rng=1)
        >>> result.forecast(2).pmf([0, 1, 2]).round(1)
        array([0.3, 0.5, 0.3])
        """
        require_univariate(self._problem, "A forecast")
        horizon = read_horizon(self._problem, horizon)
        blueprint = forecast_blueprint(self._problem, self._pooled, horizon)
        warn_of_continued_rows(self._problem, horizon)
        return self._prediction(
            DiscreteFamily, blueprint, operator.methodcaller("forecast", horizon)
        )

    @quiet
    def _pointwise(self) -> Array:
        """The log-likelihood of each observation, with the axes (chain, draw, observation)."""
        model, sample = self._problem.model, self._problem.sample
        likelihood, points = Likelihood(model, sample), model.coordinates(self._pooled)
        values, size = np.empty((len(points), sample.rows)), max(1, BLOCK // sample.rows)
        for part in (slice(start, start + size) for start in range(0, len(points), size)):
            values[part] = likelihood.by_row(points[part], np.zeros(len(points[part]), int))
        if sample.weights is not None:
            values = np.repeat(values, sample.weights[0].astype(int), axis=1)
        return values.reshape(*self._draws.shape[:2], -1)

    def to_arviz(self) -> "xarray.DataTree":
        """The draws in ArviZ's container, which before ArviZ 1 is its ``InferenceData``.

        Its group ``log_likelihood`` serves ``arviz.loo``. It has a value for each draw and each
        observation, so a row appears as often as its weight says. With weights that are not whole
        numbers, or over 10⁸ values, it is left out with a warning.

        A slash in a name, as in ``I(z / 10)``, becomes "÷", since in xarray's trees and in netCDF
        files it would separate groups.
        """
        from_dict = require("arviz", "to_arviz").from_dict
        draws: dict[str, Array] = {}
        for name, values in self.draws.items():
            key = name.replace("/", "÷")
            while key in draws or key in ("chain", "draw"):
                key += "_"
            draws[key] = values
        groups, sample = {"posterior": draws}, self._problem.sample
        if sample.has_fractions:
            warnings.warn("The log_likelihood group needs whole-number weights.", stacklevel=2)
        elif (size := len(self._pooled) * sample.size) > _MOST_POINTWISE:
            warnings.warn(
                f"The log_likelihood group would hold {size:.2g} values, over the limit of "
                f"{_MOST_POINTWISE:.0e}, and is left out. For arviz.loo, take fewer draws.",
                stacklevel=2,
            )
        else:
            groups["log_likelihood"] = {"data": self._pointwise()}
        if "posterior" in inspect.signature(from_dict).parameters:  # before ArviZ 1
            return from_dict(**groups)
        return from_dict(groups)

    def _layout(self) -> Layout:
        rows = [
            [
                name,
                *(number(row[key], 5) for key in ("mean", "sd", "low", "high")),
                f"{row['rhat']:.3f}",
                f"{row['ess']:.0f}",
                _describe(self._priors[name]),
            ]
            for name, row in self._table(0.95).items()
        ]
        name = self._problem.model.blueprint.name
        title = (
            f"Posterior of {name}: {self._draws.shape[0]} chains of {self._draws.shape[1]} draws"
        )
        header = ["parameter", "mean", "sd", "2.5%", "97.5%", "R-hat", "ESS", "prior"]
        return Layout(title, header, rows, [*self.notes, *setting_notes(self._problem)])


def _plain_table(table: object, problem: Problem) -> object:
    """The columns that are read of a table of covariates, copied into a dict of arrays."""
    if table is None or (named := Table.of(table)) is None:
        return copy.deepcopy(table)
    read = {*problem.designs, *(name for d in problem.designs.values() for name in d.wanted)}
    return {
        name: _plain_table(named[name], problem)
        if not is_series(named[name])
        else named.read(name).decoded().copy()
        for name in named.names
        if name in read
    }


def _frozen(prior: _StoredPrior) -> Prior:
    return cast("stats.rv_continuous", restored(prior[0]))(*prior[1])


def _describe(prior: _StoredPrior) -> str:
    family, values = restored(prior[0]).name, prior[1]
    *shapes, loc, scale = (f"{value:g}" for value in values)
    return f"{family}({', '.join([*shapes, *[f'loc={loc}'] * (loc != '0'), f'scale={scale}'])})"


def _plain(prior: Prior) -> _StoredPrior:
    shapes, loc, scale = frozen_arguments(prior)
    family = cast("str | stats.rv_continuous", stored(prior.dist))
    return family, tuple(map(float, (*shapes, loc, scale)))


def _mixing_note(names: list[str], rhat: Array, ess: Array) -> str | None:
    poor = [name for name, good in zip(names, (rhat <= 1.01) & (ess >= 400)) if not good]
    if not poor:
        return None
    return (
        f"The chains have not mixed for {', '.join(poor)}: R-hat is up to {rhat.max():.3f} "
        f"(limit 1.01) and the effective sample size down to {ess.min():.0f} (limit 400). "
        "Take more draws, or use firmer priors."
    )


def _peak(problem: Problem, complete: bool) -> Peak | None:
    """None if the data cannot place one, which is an error unless the priors are `complete`."""
    try:
        check_informative(problem.sample, problem.blueprint)
        check_estimable(problem.model, problem.sample)
    except ValueError as error:
        if complete:
            return None
        cause, names = str(error).partition(". ")[0].rstrip("."), ", ".join(problem.model.free)
        raise ValueError(f"{cause}. A posterior then needs priors= for each of: {names}.") from None
    return quiet(Peak)(problem.model, problem.sample)


def posterior(
    family: AnyFamily,
    data: Data,
    *,
    priors: Priors | None = None,
    event: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    fixed: Mapping[str, float] | None = None,
    covariates: Covariates | None = None,
    frame: object = None,
    draws: int = 1000,
    chains: int = 32,
    rng: Seed = None,
    progress: bool | None = None,
) -> Posterior:
    """Sample the posterior by Metropolis–Hastings, adapting only during a discarded warm-up.

    Parameters
    ----------
    family, data, event, upper, resolution, entry, weights, fixed, covariates, frame
        As in `fit`.
    priors : dict, optional
        Independent priors, frozen scipy distributions by name, each cut to its parameter's domain.
        The defaults are placed and scaled by the likelihood, so as to leave it almost as it is:
        uniform on a bounded parameter, and wide and normal on a coefficient or on the log of a
        positive parameter. The summary says if any prior holds the draws far from the maximum.
        Data with no failure need a prior for every free parameter.
    draws, chains : int
        The draws kept in each chain, and the number of chains. All chains advance in one pass.
        There may be up to 100 free parameters, and 2·10⁷ values in all.
    rng : int or numpy.random.Generator, optional
    progress : bool, optional
        By default a bar appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    result : Posterior

    Warns
    -----
    RuntimeWarning
        If an R-hat exceeds 1.01 or an effective sample size is under 400; or if default priors
        alone hold the draws far from the likelihood's maximum, or it has none.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.posterior(lx.bivariate_basu_dhar, lx.datasets.diving().data, rng=1)
    >>> [round(mean, 2) for mean in result.mean.values()]
    [0.96, 0.98, 0.94]
    """
    shape = require_count("chains", chains, 2), require_count("draws", draws, 4)
    require("arviz_stats", "A posterior")
    rows = {"event": event, "upper": upper, "resolution": resolution, "entry": entry}
    study = Study(data, **rows, weights=weights, covariates=covariates, frame=frame, robust=False)
    problem = study.pose(family, fixed=fixed, priors_suffice=True)
    if not problem.model.free:
        raise ValueError("All parameters are fixed, so there is no posterior; use lx.fit.")
    model, sample = problem.model, problem.sample
    mcmc.check_size(model, *shape)
    given, generator = check_priors(model, priors), np.random.default_rng(rng)
    with progress_bar(mcmc.work(draws), "posterior", progress) as advance:
        peak = _peak(problem, complete=len(given) == len(model.free))
        priors = with_defaults(peak, given) if peak else {name: given[name] for name in model.free}
        guess = peak.estimates if peak and peak.found else None
        values = mcmc.sample_posterior(model, sample, priors, shape, generator, advance, guess)
    rhat, ess = mcmc.mixing(values, "rhat"), mcmc.mixing(values, "ess")
    unmixed, held = (
        _mixing_note(model.free, rhat, ess),
        conflict(peak, priors, values) if peak else _BY_PRIORS,
    )
    # Priors that a user chose may be meant to outweigh the data, so they get a note alone.
    for message in filter(None, [unmixed, None if given else held]):
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    loose = reliance(model, {k: v for k, v in priors.items() if k not in given}, values)
    return Posterior(
        notes=tuple(filter(None, [unmixed, held, loose, *problem.notes])),
        _request=problem.plain(),
        _priors={name: _plain(prior) for name, prior in priors.items()},
        _draws=values,
        _rhat=rhat,
        _ess=ess,
    )
