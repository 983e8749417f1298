"""The public entry to Bayesian inference."""

import inspect
import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ...data.reader import Data
from ...estimation.problem import Covariates, Study
from ...interop.extras import require
from ...interop.families import AnyFamily, restored, stored
from ...interop.parallel import Seed, progress_bar, require_count
from ...interop.report import Layout, number
from ...interop.scipy_private import frozen_arguments
from ...numerics.arrays import Array, Real, as_floats, lazy, quiet
from ..intervals import check_level
from ..results.fitted import Fitted, setting_notes
from . import mcmc
from .priors import Prior, Priors, check_priors, conflict, reliance, with_defaults
from .survey import Peak

if TYPE_CHECKING:
    import pandas
    import xarray

# A family, or its name in scipy.stats; and its shapes, loc and scale.
_StoredPrior: TypeAlias = tuple[str | stats.rv_continuous, tuple[float, ...]]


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

    def to_arviz(self) -> "xarray.DataTree":
        """The draws in ArviZ's container, which before ArviZ 1 is its ``InferenceData``.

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
        if "posterior" in inspect.signature(from_dict).parameters:  # before ArviZ 1
            return from_dict(posterior=draws)
        return from_dict({"posterior": draws})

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
    draws, chains : int
        The draws kept in each chain, and the number of chains. All chains advance in one pass.
        There may be up to 100 free parameters, and 5·10⁷ values in all.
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
    study = Study(data, **rows, weights=weights, covariates=covariates, frame=frame)
    problem = study.pose(family, fixed=fixed)
    if not problem.model.free:
        raise ValueError("All parameters are fixed, so there is no posterior; use lx.fit.")
    model, sample = problem.model, problem.sample
    mcmc.check_size(model, *shape)
    given, generator = check_priors(model, priors), np.random.default_rng(rng)
    with progress_bar(mcmc.work(draws), "posterior", progress) as advance:
        peak = quiet(Peak)(model, sample)
        priors = with_defaults(peak, given)
        guess = peak.estimates if peak.found else None
        values = mcmc.sample_posterior(model, sample, priors, shape, generator, advance, guess)
    rhat, ess = mcmc.mixing(values, "rhat"), mcmc.mixing(values, "ess")
    unmixed, held = _mixing_note(model.free, rhat, ess), conflict(peak, priors, values)
    # Priors that a user chose may be meant to outweigh the data, so they get a note alone.
    for message in filter(None, [unmixed, None if given else held]):
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    loose = reliance(model, {k: v for k, v in priors.items() if k not in given}, values)
    return Posterior(
        notes=tuple(filter(None, [unmixed, held, loose])),
        _request=problem.plain(),
        _priors={name: _plain(prior) for name, prior in priors.items()},
        _draws=values,
        _rhat=rhat,
        _ess=ess,
    )
