"""Metropolis–Hastings on many chains at once.

Steps alternate between a random walk and an independent draw from a mixture of Student's t laws.
The mixture is refitted to the pooled chains during warm-up and then frozen. Its components line a
curved ridge, along which a random walk alone would crawl.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .arrays import Array

_FREEDOM = 5
_COMPONENTS = 12
WARM_UP_ROUNDS, _ROUND_DRAWS = 12, 4096


class Proposal:
    def __init__(self, weights: Array, means: Array, covariances: Array) -> None:
        self.weights, self.means = weights / weights.sum(), means
        self.factors = np.linalg.cholesky(covariances)
        self.whitening = np.linalg.inv(self.factors).swapaxes(1, 2)
        self.log_peaks = np.log(self.weights) - np.log(np.diagonal(self.factors, 0, 1, 2)).sum(
            axis=1
        )

    def distances(self, points: Array) -> Array:
        """Squared Mahalanobis distances, of shape (components, points)."""
        white = (points - self.means[:, None]) @ self.whitening
        return np.einsum("kni,kni->kn", white, white)

    def log_terms(self, points: Array) -> Array:
        power = (_FREEDOM + points.shape[1]) / 2
        return self.log_peaks[:, None] - power * np.log1p(self.distances(points) / _FREEDOM)

    def log_density(self, points: Array) -> Array:
        terms = self.log_terms(points)
        peak = terms.max(axis=0)
        return peak + np.log(np.exp(terms - peak).sum(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Centres, and symmetric deviations from them."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        normal = rng.standard_normal((count, self.means.shape[1]))
        stretch = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return self.means[chosen], np.einsum("nij,nj->ni", self.factors[chosen], normal) * stretch

    def refitted(self, points: Array, rng: np.random.Generator) -> "Proposal":
        """A few EM sweeps on the points, plus one wide component that guards the tails."""
        dimension = points.shape[1]
        overall = np.cov(points.T).reshape(dimension, dimension)
        overall += 1e-6 * self.factors[0] @ self.factors[0].T + 1e-12 * np.diag(np.diag(overall))
        seeds = points[rng.choice(len(points), _COMPONENTS)]
        mixture = Proposal(np.ones(_COMPONENTS), seeds, np.tile(overall / 4, (_COMPONENTS, 1, 1)))
        for _ in range(6):
            shares = special.softmax(
                mixture.log_peaks[:, None] - mixture.distances(points) / 2, axis=0
            )
            counts = shares.sum(axis=1) + 1e-9
            means = shares @ points / counts[:, None]
            centred = points - means[:, None]
            scatter = (centred * shares[..., None]).swapaxes(1, 2) @ centred
            # A few imaginary points keep a sparse component from collapsing.
            local = scatter.sum(axis=0) / len(points) + 1e-4 * overall
            covariances = (scatter + 4 * dimension * local) / (counts + 4 * dimension)[
                :, None, None
            ]
            mixture = Proposal(counts + 10, means, covariances)
        return Proposal(
            np.r_[0.08, 0.92 * mixture.weights],
            np.vstack([points.mean(axis=0), means]),
            np.concatenate([2 * overall[None], covariances]),
        )


class Chains:
    """`target` maps points of shape (count, dimension) to log densities."""

    def __init__(
        self,
        target: Callable[[Array], Array],
        proposal: Proposal,
        count: int,
        rng: np.random.Generator,
    ) -> None:
        self.target, self.proposal, self.rng = target, proposal, rng
        centres, deviations = proposal.draw(rng, count)
        self.points = centres + 2 * deviations  # overdispersed, so that R-hat means something
        impossible = ~np.isfinite(target(self.points))
        self.points[impossible] = centres[impossible]
        self.values = target(self.points)
        self.stride = 1.0

    def run(self, steps: int) -> tuple[Array, Array]:
        """Draws of shape (steps, chains, dimension), and the shares of jumps and walks taken."""
        rng, proposal, shape = self.rng, self.proposal, (steps, *self.points.shape)
        # The jumps do not depend on the state, so one call evaluates them all.
        jumps = np.add(*proposal.draw(rng, steps * shape[1]))
        jump_values = self.target(jumps).reshape(shape[:2])
        jump_ratios = jump_values - proposal.log_density(jumps).reshape(shape[:2])
        walks = self.stride * proposal.draw(rng, steps * shape[1])[1].reshape(shape)
        thresholds = -rng.standard_exponential((steps, 2, shape[1]))
        draws, accepted = np.empty(shape), np.zeros(2)
        for step, jump in enumerate(jumps.reshape(shape)):
            ratios = jump_ratios[step] - (self.values - proposal.log_density(self.points))
            accepted[0] += self._move(ratios > thresholds[step, 0], jump, jump_values[step])
            trial = self.points + walks[step]
            values = self.target(trial)
            accepted[1] += self._move(values - self.values > thresholds[step, 1], trial, values)
            draws[step] = self.points
        return draws, accepted / (steps * shape[1])

    def _move(self, accept: Array, points: Array, values: Array) -> int:
        self.points = np.where(accept[:, None], points, self.points)
        self.values = np.where(accept, values, self.values)
        return int(np.count_nonzero(accept))

    def warm_up(self, advance: Callable[[int], object]) -> None:
        """Adapt the proposal, until it is good or the rounds run out. `advance` counts rounds."""
        steps = max(_ROUND_DRAWS // len(self.points), 20)
        history: list[Array] = []
        for finished in range(WARM_UP_ROUNDS):
            draws, (jumped, walked) = self.run(steps)
            advance(1)
            if jumped > 0.65 and finished:
                advance(WARM_UP_ROUNDS - finished - 1)
                return
            history = (
                [*history[-2:], draws[steps // 4 :]] if finished > 1 else [draws[steps // 4 :]]
            )
            pooled = np.concatenate(history).reshape(-1, draws.shape[2])
            self.proposal = self.proposal.refitted(pooled[:: len(history)], self.rng)
            self.stride *= np.exp(3 * (walked - 0.3))
