"""The public entry to Bayesian inference."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..data.reader import Data
from ..estimation.problem import Covariates, Study
from ..interop.extras import require
from ..interop.families import restored, stored
from ..interop.parallel import Seed, progress_bar, require_count
from ..interop.report import Layout, number
from ..interop.scipy_private import frozen_arguments
from ..numerics.arrays import Array, as_floats, lazy, quiet
from . import mcmc
from .fitted import Fitted, setting_notes
from .intervals import check_level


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
    _priors: dict[str, tuple[Any, tuple[float, ...]]]
    _draws: Array
    _rhat: Array
    _ess: Array

    def _by_name(self, values: Array) -> dict[str, Any]:
        return dict(zip(self._priors, values.tolist()))

    @property
    def draws(self) -> dict[str, Array]:
        return {name: self._draws[..., j].copy() for j, name in enumerate(self._priors)}

    @property
    def mean(self) -> dict[str, float]:
        return self._by_name(self._draws.mean(axis=(0, 1)))

    @property
    def sd(self) -> dict[str, float]:
        return self._by_name(self._draws.std(axis=(0, 1), ddof=1))

    @property
    def rhat(self) -> dict[str, float]:
        return self._by_name(self._rhat)

    @property
    def ess(self) -> dict[str, float]:
        return self._by_name(self._ess)

    @property
    def priors(self) -> dict[str, Any]:
        return {name: restored(family)(*values) for name, (family, values) in self._priors.items()}

    def interval(self, level: float = 0.95) -> dict[str, tuple[float, float]]:
        """Equal-tailed credible intervals, as ``{name: (low, high)}``."""
        check_level(level)
        ends = np.quantile(self._draws, [(1 - level) / 2, (1 + level) / 2], axis=(0, 1))
        return {name: tuple(pair) for name, pair in self._by_name(ends.T).items()}

    @lazy
    def _density(self) -> mcmc.PosteriorDensity:
        problem = self._problem
        return mcmc.PosteriorDensity(problem.model, problem.sample, self.priors)

    @quiet
    def log_density(self, params: ArrayLike | Mapping[str, ArrayLike]) -> Any:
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

    def to_arviz(self) -> Any:
        """The draws in ArviZ's container."""
        from_dict = require("arviz", "to_arviz").from_dict
        if "posterior" in inspect.signature(from_dict).parameters:  # before ArviZ 1
            return from_dict(posterior=self.draws)
        return from_dict({"posterior": self.draws})

    def _layout(self) -> Layout:
        ends, mean, sd = self.interval(), self.mean, self.sd
        rows = [
            [
                name,
                *(number(value, 5) for value in (mean[name], sd[name], *ends[name])),
                f"{self.rhat[name]:.3f}",
                f"{self.ess[name]:.0f}",
                _describe(restored(family).name, values),
            ]
            for name, (family, values) in self._priors.items()
        ]
        name = self._problem.model.blueprint.name
        title = (
            f"Posterior of {name}: {self._draws.shape[0]} chains of {self._draws.shape[1]} draws"
        )
        header = ["parameter", "mean", "sd", "2.5%", "97.5%", "R-hat", "ESS", "prior"]
        return Layout(title, header, rows, [*self.notes, *setting_notes(self._problem)])


def _describe(family: str, values: tuple[float, ...]) -> str:
    *shapes, loc, scale = (f"{value:g}" for value in values)
    return f"{family}({', '.join([*shapes, *[f'loc={loc}'] * (loc != '0'), f'scale={scale}'])})"


def _plain(prior: Any) -> tuple[Any, tuple[float, ...]]:
    shapes, loc, scale = frozen_arguments(prior)
    return stored(prior.dist), tuple(map(float, (*shapes, loc, scale)))


def posterior(
    family: Any,
    data: Data,
    *,
    priors: Mapping[str, Any] | None = None,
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
        The defaults are uniform on a bounded parameter, N(0, 10²) on a coefficient, and on a
        positive one a gamma that is wide enough to leave these data's likelihood almost as it is.
    draws, chains : int
        The draws kept in each chain, and the number of chains. All chains advance in one pass.
    rng : int or numpy.random.Generator, optional
    progress : bool, optional
        By default a bar appears after two seconds, on a terminal or in a notebook.

    Returns
    -------
    result : Posterior

    Warns
    -----
    RuntimeWarning
        If an R-hat exceeds 1.01 or an effective sample size is under 400.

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
    priors = mcmc.complete_priors(model, sample, priors)
    with progress_bar(mcmc.work(draws), "posterior", progress) as advance:
        values = mcmc.sample_posterior(
            model, sample, priors, shape, np.random.default_rng(rng), advance
        )
    rhat, ess = mcmc.mixing(values, "rhat"), mcmc.mixing(values, "ess")
    notes = []
    if poor := [name for name, good in zip(model.free, (rhat <= 1.01) & (ess >= 400)) if not good]:
        notes.append(
            f"The chains have not mixed for {', '.join(poor)}: R-hat is up to "
            f"{rhat.max():.3f} (limit "
            f"1.01) and the effective sample size down to {ess.min():.0f} (limit 400). Take more "
            "draws, or use firmer priors."
        )
        warnings.warn(notes[0], RuntimeWarning, stacklevel=2)
    plain = {name: _plain(prior) for name, prior in priors.items()}
    return Posterior(
        notes=tuple(notes),
        _request=problem.plain(),
        _priors=plain,
        _draws=values,
        _rhat=rhat,
        _ess=ess,
    )
