"""The posterior density, and sampling from it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import stats

from ...data.sample import Sample
from ...data.summaries import merged
from ...estimation.coordinates import Model
from ...estimation.criteria.likelihood import Likelihood
from ...estimation.search.global_search import summary
from ...estimation.search.starts import centre, starting_points
from ...estimation.search.threshold import first_failure, has_free_threshold
from ...estimation.search.two_parts import TwoParts
from ...interop.extras import require
from ...interop.families import scipy_name
from ...interop.scipy_private import fast_logpdf, frozen_arguments
from ...laws.blueprint import EDGE, REAL, Domain, Parameter
from ...numerics.arrays import Array, quiet
from ...numerics.metropolis import MOST_DIMENSIONS, WARM_UP_ROUNDS, Chains, Proposal
from ...numerics.newton import minimize
from .priors import Prior, Priors
from .survey import NEGLIGIBLE, Straightening, penalised

_BATCH = 50  # steps between reports of progress
_MOST_VALUES = 2 * 10**7  # R-hat takes some 100 bytes for each
_MOST_STATE = 10**5  # chains × parameters; a batch of steps needs some 5 kB for each
_STEP = 1e-4  # of a prior's differences, on the scale of a log, a logit or its own quartiles


def check_size(model: Model, chains: int, draws: int) -> None:
    count = len(model.free)
    if count > MOST_DIMENSIONS:
        raise ValueError(
            f"The model has {count} free parameters, and the sampler serves at most "
            f"{MOST_DIMENSIONS}. Use fewer covariates or levels, or lx.fit."
        )
    if chains * count > _MOST_STATE:
        raise ValueError(
            f"chains must be at most {_MOST_STATE // count:,} with {count} parameter(s), not "
            f"{chains:,}. Take more draws in fewer chains."
        )
    if chains * draws * count > _MOST_VALUES:
        raise ValueError(
            f"{chains:,} chains of {draws:,} draws of {count} parameter(s) are "
            f"{chains * draws * count:,} values, and the limit is {_MOST_VALUES:,}. With these "
            f"chains, draws can be at most {_MOST_VALUES // (chains * count):,}."
        )


def _normal_link(prior: Prior, domain: Domain) -> tuple[float, float] | None:
    """The mean and standard deviation of the link, if the prior makes it normal."""
    name, (shapes, loc, scale) = scipy_name(prior.dist), frozen_arguments(prior)
    if name == "norm" and domain == REAL:
        return loc, scale
    if name == "lognorm" and loc == domain.lower and not domain.bounded:
        return np.log(scale), shapes[0]
    return None


class PosteriorDensity:
    """The unnormalised log posterior. Each domain is narrowed to where that is above 0."""

    def __init__(self, model: Model, sample: Sample, priors: Priors) -> None:
        threshold = model.blueprint.threshold if has_free_threshold(model) else None

        def narrowed(p: Parameter) -> Parameter:
            if p.name not in priors or p.domain == REAL:
                return p
            low, high = map(float, priors[p.name].support())
            if p.name == threshold and low >= (first := first_failure(sample)[0]):
                raise ValueError(
                    f"The prior of {p.name} starts at {low:g}, but a threshold must lie below the "
                    f"first failure, {first:g}."
                )
            high = min(high, p.domain.upper, first if p.name == threshold else np.inf)
            return replace(p, domain=Domain(max(low, p.domain.lower), high))

        blueprint = replace(
            model.blueprint, parameters=tuple(map(narrowed, model.blueprint.parameters))
        )
        self.model = replace(model, blueprint=blueprint)
        self.likelihood = Likelihood(self.model, merged(sample))
        self.parts = TwoParts(self.model, sample)
        self.priors = [priors[name] for name in model.free]
        self.log_priors = [fast_logpdf(prior) for prior in self.priors]
        self.domains = [self.model.domains[name] for name in model.free]
        # Normal and uniform priors, the usual ones, need no call for each parameter at each step.
        normal = list(map(_normal_link, self.priors, self.domains))
        self.means, self.spreads = np.array([pair or (0, np.inf) for pair in normal], float).T
        self.uniform = np.array(
            [
                scipy_name(p.dist) == "uniform" and d != REAL
                for p, d in zip(self.priors, self.domains)
            ]
        )
        self.others = np.flatnonzero(np.isinf(self.spreads) & ~self.uniform)

    def _log_likelihood(self, points: Array) -> Array:
        return -self.likelihood(points[None], np.zeros(1, int))[0]

    def of_parameters(self, values: Array) -> Array:
        prior = sum(log_prior(column) for log_prior, column in zip(self.log_priors, values.T))
        return np.fmax(prior + self._log_likelihood(self.model.coordinates(values)), -np.inf)

    def link_priors(self, links: Array) -> Array:
        """The log prior density of each link, but for a constant."""
        terms = -0.5 * ((links - self.means) / self.spreads) ** 2
        if self.uniform.any():
            size = np.abs(links[:, self.uniform])
            terms[:, self.uniform] = -size - 2 * np.log1p(np.exp(-size))
        for j in self.others:
            values = self.domains[j].from_free(links[:, j])
            terms[:, j] = self.log_priors[j](values) + np.log(self.domains[j].slope(values))
        return terms

    def of_coordinates(self, points: Array) -> Array:
        model = self.model
        density = self.link_priors(points @ model.basis.T).sum(axis=1)
        density = np.fmax(density + self._log_likelihood(points), -np.inf)
        # Past their links' ranges parameters saturate, and the density would stay level for ever.
        outside = model.saturated(points).any(axis=1)
        if self.parts.exchangeable:
            outside |= self.parts.out_of_order(points, np.zeros(len(points), int))
        return np.where(outside, -np.inf, density)


def _starts(density: PosteriorDensity, guess: Array | None) -> Array:
    """Those of a fit, the priors' medians and the guess, each moved to where the priors allow."""
    model, sample = density.model, density.likelihood.sample
    medians = np.array([prior.median() for prior in density.priors])
    plain = centre(model, sample)[0]
    guesses = model.coordinates(np.array([medians] if guess is None else [medians, guess]))
    starts = starting_points(Likelihood(model, summary(model, sample)))[0]
    starts = np.vstack([starts, np.where(np.isnan(guesses), plain, guesses)])
    # A posterior has no mass on a closed edge itself, but may have a mode near it.
    starts = np.where(np.abs(starts) > EDGE, plain + 4 * np.sign(starts), starts)
    links = starts @ model.basis.T
    allowed = np.isfinite(density.link_priors(links))
    middles = np.where(np.isfinite(guesses[0]), guesses[0], plain) @ model.basis.T
    starts = np.linalg.solve(model.basis, np.where(allowed, links, middles).T).T
    return density.parts.ordered(starts, np.zeros(len(starts), int))


def _at_the_modes(
    density: PosteriorDensity, straightening: Straightening, guess: Array | None
) -> Proposal:
    """Laplace's approximation about each mode that a search finds, in straight coordinates."""
    model, starts = density.model, _starts(density, guess)
    steps = _STEP * np.array(
        [
            np.ptp(prior.ppf([0.25, 0.75])) if domain == REAL else 1.0
            for prior, domain in zip(density.priors, density.domains)
        ]
    )

    def penalty(links: Array, _: Array) -> tuple[Array, Array, Array]:
        below, here, above = (-density.link_priors(links + k * steps) for k in (-1, 0, 1))
        here[model.saturated(links)] = np.inf
        return here, (above - below) / (2 * steps), (above + below - 2 * here) / steps**2

    modes = minimize(
        straightening.expander(penalised(density.likelihood, model.basis, penalty)),
        straightening.straight(starts),
        tolerance=1e-3,
        iterations=60,
        rivals=None if model.blueprint.parts else np.zeros(len(starts), int),
    )[0]
    if model.blueprint.parts:  # the chains keep to the order of the parts, and start off spikes
        points, first = straightening.bent(modes.point), np.zeros(len(starts), int)
        barred = density.parts.out_of_order(points, first) | density.parts.collapsed(points, first)
        modes.value[barred & np.isfinite(modes.value[~barred]).any()] = np.inf
    if not np.isfinite(modes.value).any():
        raise stats.FitError(
            "The posterior is 0 at every point tried; the priors may exclude the data."
        )
    modes = modes.take(np.flatnonzero(modes.value < modes.value.min() + NEGLIGIBLE))
    modes = modes.take(np.argsort(modes.value))
    points, axes, curvatures = modes.point, modes.axes, np.clip(modes.curvatures, 0.1, 1e13)
    # A run that stopped within a standard deviation of a better one was on its way there.
    apart = ((points - points[:, None]) @ axes) ** 2
    kept = ~np.triu(np.vecdot(apart, curvatures[:, None]) < 1, 1).any(axis=0)
    covariances = (axes / curvatures[:, None]) @ axes.swapaxes(1, 2)
    weights = np.exp(modes.value.min() - modes.value) + 0.05
    return Proposal(weights[kept], points[kept], covariances[kept])


def work(draws: int) -> int:
    return draws + WARM_UP_ROUNDS * _BATCH


@quiet
def sample_posterior(
    model: Model,
    sample: Sample,
    priors: Priors,
    shape: tuple[int, int],
    rng: np.random.Generator,
    advance: Callable[[int], object] = lambda done: None,
    guess: Array | None = None,
) -> Array:
    """Draws of shape (chain, draw, parameter). `advance` counts up to `work`.

    The search for the modes also starts from the parameters in `guess`.
    """
    check_size(model, *shape)
    density = PosteriorDensity(model, sample, priors)
    straightening = Straightening(model, density.likelihood.sample, density.model)
    chains = Chains(
        lambda points: density.of_coordinates(straightening.bent(points)),
        _at_the_modes(density, straightening, guess),
        shape[0],
        rng,
    )
    chains.warm_up(lambda rounds: advance(rounds * _BATCH))
    draws = np.empty((*shape, len(model.free)))
    for start in range(0, shape[1], _BATCH):
        points = straightening.bent(chains.run(min(_BATCH, shape[1] - start))[0])
        draws[:, start : start + _BATCH] = density.model.estimates(points).swapaxes(0, 1)
        advance(len(points))
    return draws


@quiet
def mixing(draws: Array, measure: str) -> Array:
    """The rank-normalised "rhat", or the bulk "ess", of each parameter."""
    array_stats = require("arviz_stats.base", "R-hat").array_stats
    return getattr(array_stats, measure)(draws, chain_axis=0, draw_axis=1)
