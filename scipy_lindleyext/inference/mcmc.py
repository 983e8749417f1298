"""Priors, the posterior density, and sampling from it."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.coordinates import Model
from ..estimation.likelihood import Likelihood
from ..estimation.point_estimates import solve
from ..estimation.starts import plain_values, starting_points
from ..interop.extras import require
from ..interop.scipy_private import fast_logpdf, rv_continuous_frozen
from ..laws.blueprint import REAL, Domain, Parameter
from ..numerics.arrays import Array, quiet
from ..numerics.metropolis import WARM_UP_ROUNDS, Chains, Proposal
from ..numerics.newton import minimize
from ..numerics.quadratic import expand

_BATCH = 50  # steps between reports of progress


def check_priors(model: Model, priors: Mapping[str, Any] | None) -> dict[str, Any]:
    for name, prior in (priors or {}).items():
        if name not in model.free:
            raise ValueError(
                f"priors names {name!r}, but the free parameters are: {', '.join(model.free)}."
            )
        if not isinstance(prior, rv_continuous_frozen) or np.ndim(prior.support()[0]):
            raise TypeError(
                f"The prior of {name} must be one frozen continuous scipy distribution, "
                f"not {prior!r}."
            )
        (low, high), domain = prior.support(), model.domains[name]
        if not (low < domain.upper and high > domain.lower):
            raise ValueError(f"The prior of {name}, on ({low}, {high}), has no mass in {domain}.")
    return dict(priors or {})


@quiet
def complete_priors(
    model: Model, sample: Sample, priors: Mapping[str, Any] | None
) -> dict[str, Any]:
    """The user's priors, and for the rest ones that are weak whatever the data's unit."""
    given, plain = check_priors(model, priors), plain_values(model, sample)

    @functools.cache
    def likeliest() -> dict[str, tuple[float, float]]:
        """The interior estimates, with their standard errors on the log scale."""
        solution = solve(model, sample, covariance=True)
        assert solution.cov is not None
        pairs = zip(solution.estimates[0], np.sqrt(np.diag(solution.cov[0])))
        return {name: pair for name, pair in zip(model.free, pairs) if pair[1] > 0}

    def default(name: str, size: float) -> Any:
        domain = model.domains[name]
        if domain == REAL:
            return stats.norm(0, 10)
        if domain.bounded:
            return stats.uniform(domain.lower, domain.upper - domain.lower)
        estimate, error = likeliest().get(name, (0.0, 0.0))
        # A shape a moves the log of the parameter by a times its variance: keep that small, unless
        # the likelihood levels off towards 0, where a small shape would heap up the posterior.
        levels_off = domain.closed[0] or any(
            limit.ends.get(name) == 0 for limit in model.blueprint.limits
        )
        shape = 1.0 if levels_off or error < 0.3 else max(0.3 / error, 0.01)
        reach = max(
            size if model.blueprint[name].units else 1.0,
            estimate * np.exp(0 if levels_off else 2 * error),
        )
        return stats.gamma(
            float(f"{shape:.1g}"), domain.lower, float(f"{min(100 * reach, 1e300):.1g}")
        )

    return {name: given.get(name) or default(name, size) for name, size in plain.items()}


class PosteriorDensity:
    """The unnormalised log posterior. Each domain is narrowed to its prior's support."""

    def __init__(self, model: Model, sample: Sample, priors: Mapping[str, Any]) -> None:
        def narrowed(p: Parameter) -> Parameter:
            if p.name not in priors or p.domain == REAL:
                return p
            low, high = priors[p.name].support()
            return replace(p, domain=Domain(max(low, p.domain.lower), min(high, p.domain.upper)))

        blueprint = replace(
            model.blueprint, parameters=tuple(map(narrowed, model.blueprint.parameters))
        )
        self.model = replace(model, blueprint=blueprint)
        self.likelihood = Likelihood(self.model, sample)
        self.log_priors = [fast_logpdf(priors[name]) for name in model.free]

    def _log_density(self, points: Array, values: Array) -> Array:
        prior = sum(log_prior(column) for log_prior, column in zip(self.log_priors, values.T))
        return prior - self.likelihood(points[None], np.zeros(1, int))[0]

    def of_parameters(self, values: Array) -> Array:
        return np.fmax(self._log_density(self.model.coordinates(values), values), -np.inf)

    def of_coordinates(self, points: Array) -> Array:
        model, values = self.model, self.model.estimates(points)
        density = self._log_density(points, values) + np.log(model.slopes(values)).sum(axis=1)
        # Past the walls the parameters saturate, and the density would stay level for ever.
        return np.where(model.beyond_walls(points).any(axis=1), -np.inf, np.fmax(density, -np.inf))


def _at_the_modes(density: PosteriorDensity, priors: Mapping[str, Any]) -> Proposal:
    """Laplace's approximation about each mode that a search finds."""
    model = density.model
    medians = model.coordinates(np.array([priors[name].median() for name in model.free]))
    starts = np.vstack([starting_points(density.likelihood)[0], np.nan_to_num(medians)])

    def objective(points: Array, _: Array) -> Array:
        return -density.of_coordinates(points.reshape(-1, points.shape[2])).reshape(
            points.shape[:2]
        )

    modes = minimize(
        functools.partial(expand, objective),
        starts,
        tolerance=1e-3,
        iterations=60,
        rivals=np.zeros(len(starts), int),
    )[0]
    if not np.isfinite(modes.value).any():
        raise stats.FitError(
            "The posterior is 0 at every point tried; the priors may exclude the data."
        )
    modes = modes.take(np.flatnonzero(modes.value < modes.value.min() + 8))
    variances = 1 / np.clip(modes.curvatures, 0.1, 1e13)
    covariances = (modes.axes * variances[:, None]) @ modes.axes.swapaxes(1, 2)
    return Proposal(np.exp(modes.value.min() - modes.value) + 0.05, modes.point, covariances)


def work(draws: int) -> int:
    return draws + WARM_UP_ROUNDS * _BATCH


@quiet
def sample_posterior(
    model: Model,
    sample: Sample,
    priors: Mapping[str, Any],
    shape: tuple[int, int],
    rng: np.random.Generator,
    advance: Callable[[int], object] = lambda done: None,
) -> Array:
    """Draws of shape (chain, draw, parameter). `advance` counts up to `work`."""
    density = PosteriorDensity(model, sample, priors)
    chains = Chains(density.of_coordinates, _at_the_modes(density, priors), shape[0], rng)
    chains.warm_up(lambda rounds: advance(rounds * _BATCH))
    parts = []
    for start in range(0, shape[1], _BATCH):
        parts.append(chains.run(min(_BATCH, shape[1] - start))[0])
        advance(len(parts[-1]))
    return density.model.estimates(np.concatenate(parts).swapaxes(0, 1))


@quiet
def mixing(draws: Array, measure: str) -> Array:
    """The rank-normalised "rhat", or the bulk "ess", of each parameter."""
    array_stats = require("arviz_stats.base", "R-hat").array_stats
    return getattr(array_stats, measure)(draws, chain_axis=0, draw_axis=1)
