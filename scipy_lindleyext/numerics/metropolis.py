"""Metropolis–Hastings on many chains at once.

Steps alternate between a random walk and an independent draw from a mixture of Student's t laws.
The mixture is refitted to the pooled chains during warm-up and then frozen. Its components line a
curved ridge, along which a random walk alone would crawl.

With many dimensions and one component, the walk is instead the preconditioned Crank–Nicolson step
of Cotter, Roberts, Stuart and White (2013), whose length need not shrink as the dimension grows.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from .arrays import Array, Real

MOST_DIMENSIONS = 100  # beyond which too few independent draws are accepted
_FEW_DIMENSIONS = 8  # in which a round's draws always suffice to fit the whole mixture
_COMPONENTS = 12
_LONGEST_STRIDE = 5.0  # at which a Crank–Nicolson step is all but an independent draw
WARM_UP_ROUNDS, _ROUND_DRAWS = 12, 4096


class Proposal:
    def __init__(self, weights: Array, means: Array, covariances: Array) -> None:
        self.weights, self.means = weights / weights.sum(), means
        # The radius of a t law with fewer degrees than dimensions varies too much to be accepted.
        self.freedom = max(5, means.shape[1])
        self.covariances = covariances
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
        power = (self.freedom + points.shape[1]) / 2
        return self.log_peaks[:, None] - power * np.log1p(self.distances(points) / self.freedom)

    def log_density(self, points: Array) -> Array:
        terms = self.log_terms(points)
        peak = terms.max(axis=0)
        return peak + np.log(np.exp(terms - peak).sum(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Centres, and symmetric deviations from them."""
        chosen = rng.choice(len(self.weights), count, p=self.weights)
        normal = rng.standard_normal((count, self.means.shape[1]))
        stretch = np.sqrt(self.freedom / rng.chisquare(self.freedom, (count, 1)))
        for k, factor in enumerate(self.factors):
            normal[chosen == k] = normal[chosen == k] @ factor.T
        return self.means[chosen], normal * stretch

    def nudged(self, points: Array, share: float) -> "Proposal":
        """One component, with this share of the points' moments and the rest of the mixture's."""
        mean = self.weights @ self.means
        apart = self.means - mean
        own = np.tensordot(self.weights, self.covariances, 1) + (apart.T * self.weights) @ apart
        covariance = own + share * (np.cov(points.T) - own)
        mean = mean + share**0.5 * (points.mean(axis=0) - mean)
        return Proposal(np.ones(1), mean[None], covariance[None])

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
        # Overdispersed, so that R-hat means something.
        self.points = centres + min(2, 1 + _FEW_DIMENSIONS / centres.shape[1]) * deviations
        impossible = ~np.isfinite(target(self.points))
        self.points[impossible] = centres[impossible]
        self.values = target(self.points)
        self.stride = min(1.0, 2.38 / centres.shape[1] ** 0.5)  # Roberts, Gelman and Gilks (1997)

    def run(self, steps: int) -> tuple[Array, Array]:
        """Draws of shape (steps, chains, dimension), and the shares of jumps and walks taken."""
        rng, proposal, shape = self.rng, self.proposal, (steps, *self.points.shape)
        # The jumps do not depend on the state, so one call evaluates them all.
        jumps = np.add(*proposal.draw(rng, steps * shape[1]))
        jump_values = self.target(jumps).reshape(shape[:2])
        jump_ratios = jump_values - proposal.log_density(jumps).reshape(shape[:2])
        walks = proposal.draw(rng, steps * shape[1])[1].reshape(shape)
        thresholds = -rng.standard_exponential((steps, 2, shape[1]))
        draws, accepted = np.empty(shape), np.zeros(2)
        for step, jump in enumerate(jumps.reshape(shape)):
            ratios = jump_ratios[step] - (self.values - proposal.log_density(self.points))
            accepted[0] += self._move(ratios > thresholds[step, 0], jump, jump_values[step])
            trial, correction = self._walk(walks[step])
            values = self.target(trial)
            ratios = values - self.values + correction
            accepted[1] += self._move(ratios > thresholds[step, 1], trial, values)
            draws[step] = self.points
        return draws, accepted / (steps * shape[1])

    def _walk(self, deviations: Array) -> tuple[Array, Real]:
        """Trial points, and the log ratio of the densities of the steps back and forth."""
        proposal, dimension = self.proposal, deviations.shape[1]
        if dimension <= _FEW_DIMENSIONS or len(proposal.weights) > 1:
            return self.points + self.stride * deviations, 0.0
        # Given its scale, drawn here, the t law is normal, and the step leaves that as it is.
        spread = proposal.freedom + proposal.distances(self.points)[0]
        scales = np.sqrt(spread / self.rng.chisquare(proposal.freedom + dimension, len(spread)))
        noise = self.rng.standard_normal(deviations.shape) @ proposal.factors[0].T * scales[:, None]
        angle, mean = np.arctan(self.stride), proposal.means[0]
        trial = mean + np.cos(angle) * (self.points - mean) + np.sin(angle) * noise
        return trial, proposal.log_density(self.points) - proposal.log_density(trial)

    def _move(self, accept: Array, points: Array, values: Array) -> int:
        self.points = np.where(accept[:, None], points, self.points)
        self.values = np.where(accept, values, self.values)
        return int(np.count_nonzero(accept))

    def _adapted(self, draws: Array, thinning: int) -> Proposal:
        proposal, dimension = self.proposal, draws.shape[2]
        if dimension <= _FEW_DIMENSIONS:
            return proposal.refitted(draws.reshape(-1, dimension)[::thinning], self.rng)
        # A mixture could learn the draws by heart, so some chains are kept back to judge it.
        cut = -(-draws.shape[1] // 4)
        judges, points = (part.reshape(-1, dimension) for part in np.split(draws, [cut], axis=1))
        candidates = [
            proposal,
            *(proposal.nudged(points, share) for share in (0.03, 0.1, 0.3, 0.7)),
        ]
        if _COMPONENTS * dimension**2 < len(points):  # else it has more unknowns than draws
            candidates.append(proposal.refitted(points[::thinning], self.rng))
        return max(candidates, key=lambda candidate: candidate.log_density(judges).mean())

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
            self.proposal = self._adapted(np.concatenate(history), len(history))
            self.stride = min(self.stride * np.exp(3 * (walked - 0.3)), _LONGEST_STRIDE)
