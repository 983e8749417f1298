"""Where the likelihood lies and how far it reaches: what priors are placed by, and judged against.

Everything here is on the scale of the links: a log, a logit, or a coefficient itself.
"""

import copy
from collections.abc import Callable

import numpy as np

from ...data.sample import Sample
from ...data.summaries import merged
from ...estimation.coordinates import Model
from ...estimation.criteria.likelihood import Likelihood
from ...estimation.search.starts import centre
from ...estimation.search.threshold import first_failure, has_free_threshold
from ...estimation.search.valleys import valley_floor
from ...estimation.verdict.point_estimates import solve
from ...laws.blueprint import EDGE, POSITIVE
from ...numerics.arrays import Array, Real
from ...numerics.newton import minimize
from ...numerics.quadratic import Expander, Quadratic

NEGLIGIBLE = 8.0  # a fall in the log-likelihood beyond which no posterior mass is left to matter
_AS_GOOD = 0.5  # the fall at one standard error
_REJECTED = 1.92  # and at the end of a 95% profile interval
_PINNED = 1e8  # the weight of a restraint that holds a link still
_PULLS = 4.0 ** -np.arange(8)
_TOLERANCE, _ITERATIONS = 1e-3, 60

# (links of shape (runs, dimension), which runs they are) -> terms, slopes and curvatures, alike
Penalty = Callable[[Array, Array], tuple[Array, Array, Array]]


def penalised(likelihood: Likelihood, directions: Array, penalty: Penalty) -> Expander:
    """−log L, differenced by link, plus a sum of functions of `directions` @ coordinates."""

    def expander(point: Array, runs: Array, near: Quadratic | None) -> Quadratic:
        own = likelihood.expand(point, np.zeros(len(point), int), near)
        terms, slopes, curvatures = penalty(point @ directions.T, runs)
        usable = np.isfinite(terms + slopes + curvatures).all(axis=1, keepdims=True)
        value = np.where(usable[:, 0], own.value + terms.sum(axis=1), np.inf)
        gradient = own.gradient + np.where(usable, slopes, 0) @ directions
        bends = (directions.T * np.where(usable, curvatures, 0)[:, None]) @ directions
        return Quadratic.of(point, value, own.noise, gradient, own.hessian + bends, frame=own.frame)

    return expander


class Straightening:
    """How the coordinates follow each parameter that is a power of time.

    With a hazard such as λtᶜ, log λ falls by the log of a typical time for each unit of c, so the
    likelihood lies along a curve. In the *straight* coordinates that part is taken out. They are
    the same in any unit, but for their origin, and the change has a Jacobian of 1.
    """

    def __init__(self, model: Model, sample: Sample, sampled: Model | None = None) -> None:
        """`sampled` is the model with narrower domains, if its coordinates are those meant."""
        self.rows = np.zeros((len(model.free),) * 2)
        dimensioned = any(model.parameters[name].units for name in model.slots)
        for k, name in enumerate(model.free if dimensioned else ()):
            if model.domains[name] != POSITIVE or model.parameters[name].units:
                continue
            points = [centre(model.fixing({name: c}), sample)[0] for c in (2.0, 4.0, 6.0)]
            first, second = np.diff(points, axis=0) / 2
            if np.abs(second - first).max() < 0.1 * np.abs(second).max():
                self.rows[k] = np.insert(second, k, 0)
        domains = [(sampled or model).domains[name] for name in model.free]
        self.rows[:, [domain.bounded for domain in domains]] = 0  # those links are no logs
        self.exponents = self.rows.any(axis=1)
        self._domains = {k: domains[k] for k in np.flatnonzero(self.exponents)}

    def _offsets(self, points: Array) -> Real:
        return sum(
            d.from_free(points[..., k, None]) * self.rows[k] for k, d in self._domains.items()
        )

    def bent(self, straight: Array) -> Array:
        return straight + self._offsets(straight)

    def straight(self, points: Array) -> Array:
        return points - self._offsets(points)

    def jacobians(self, points: Array) -> Array:
        """Of the model's coordinates with respect to the straight ones."""
        jacobians = np.tile(np.eye(points.shape[1]), (len(points), 1, 1))
        for k, domain in self._domains.items():
            jacobians[:, :, k] += domain.slope(domain.from_free(points[:, k, None])) * self.rows[k]
        return jacobians

    def expander(self, bent: Expander) -> Expander:
        """The same objective in the straight coordinates."""

        def expander(point: Array, runs: Array, near: Quadratic | None) -> Quadratic:
            own, jacobians = bent(self.bent(point), runs, near), self.jacobians(point)
            jacobians[~np.isfinite(own.value)] = 0
            gradient = (own.gradient[:, None] @ jacobians)[:, 0]
            hessian = jacobians.swapaxes(1, 2) @ own.hessian @ jacobians
            for k, domain in self._domains.items():
                bend = -np.tanh(point[:, k] / 2) if domain.bounded else 1
                hessian[:, k, k] += bend * (gradient[:, k] - own.gradient[:, k])
            return Quadratic.of(point, own.value, own.noise, gradient, hessian, frame=own.frame)

        return expander if self._domains else bent


def _below_the_first_failure(sample: Sample) -> float:
    """A threshold that is about one spacing of the data below it."""
    first = first_failure(sample)[0]
    return max(first - np.median(np.abs(sample.midpoints - first)) / sample.size, 0.0)


class Peak:
    """The likelihood's maximum; with a threshold, the local one that `fit` reports."""

    def __init__(self, model: Model, sample: Sample) -> None:
        self.model, self.sample = model, merged(sample)
        self.likelihood = Likelihood(model, self.sample)
        solution = solve(model, self.sample, covariance=True)
        assert solution.cov is not None
        self.found, self.value = bool(solution.found[0]), float(solution.objective[0])
        self.point = np.clip(solution.point[0], -2 * EDGE, 2 * EDGE)
        self.errors = np.nan_to_num(np.sqrt(np.diag(solution.cov[0])), nan=np.inf, posinf=np.inf)
        self.estimates = solution.estimates[0]

    def with_threshold_held(self) -> "Peak":
        """The peak in the other parameters, which has no spike beside it."""
        name = self.model.blueprint.threshold
        if name is None or not has_free_threshold(self.model):
            return self
        estimate = self.estimates[self.model.free.index(name)]
        value = estimate if self.found else _below_the_first_failure(self.sample)
        return Peak(self.model.fixing({name: float(value)}), self.sample)

    def losses(self, points: Array) -> Array:
        """How far the log-likelihood is below its maximum."""
        return self.likelihood(points[None], np.zeros(1, int))[0] - self.value

    def accepts(self, starts: Array, held: Array) -> Array:
        """Whether the link `held` has, at each start, a value in its 95% profile interval."""
        expander = self.likelihood.expander(np.zeros(len(starts), int))
        return _reaches(expander, starts, self.model.basis[held], self.value + _REJECTED)


def _reaches(expander: Expander, starts: Array, held: Array, level: float) -> Array:
    if not len(starts):
        return np.zeros(0, bool)
    ends = valley_floor(
        expander, starts, held, ceiling=level, tolerance=_TOLERANCE, iterations=_ITERATIONS
    )
    return ends.value <= level


class Survey:
    """The likelihood's maximum, once the links that it does not bound have been restrained.

    A link is a row of `directions`, and a restraint is a normal prior on it. `spreads` holds
    the standard deviation that each restraint would have.
    """

    def __init__(self, peak: Peak, directions: Array, spreads: Array) -> None:
        self.peak, self.directions, self.spreads = peak, directions, spreads
        self.moves = np.linalg.inv(directions).T  # row j changes link j alone
        self.plain = centre(peak.model, peak.sample)[0]
        self.straightening = Straightening(peak.model, peak.sample)
        self.point, self.value = peak.point, peak.value
        self.weights, self.targets = np.zeros((2, len(spreads)))
        self.unbounded = ~np.isfinite(peak.errors)
        if not peak.found:
            self.point, self.targets, self.weights = (
                self.plain,
                directions @ self.plain,
                spreads**-2,
            )
        self._measure()

    @property
    def restrained(self) -> Array:
        return self.weights > 0

    @property
    def links(self) -> Array:
        return self.directions @ self.point

    @property
    def errors(self) -> Array:
        return np.where(self.unbounded, np.inf, self.errors_of(self.directions))

    def errors_of(self, directions: Array) -> Array:
        return np.linalg.norm(directions @ self._root, axis=1)

    def _expander(self, weights: Array, targets: Array) -> Expander:
        """With a line of `weights` for each run, or one for all."""

        def penalty(links: Array, runs: Array) -> tuple[Array, Array, Array]:
            own = weights[runs] if weights.ndim > 1 else np.broadcast_to(weights, links.shape)
            return own * (links - targets) ** 2 / 2, own * (links - targets), own

        return penalised(self.peak.likelihood, self.directions, penalty)

    def _measure(self) -> None:
        expander, run = self._expander(self.weights, self.targets), np.zeros(1, int)
        near = expander(self.point[None], run, expander(self.point[None], run, None))
        # A closed edge has no curvature, and no other link depends on where beyond it a point is.
        near = near.within(np.diag(np.abs(self.point) > EDGE)[None].astype(float))
        self.value = float(near.value[0])
        self._root = near.axes[0] / np.sqrt(np.fmax(near.curvatures[0], 1e-8))

    def given_the_exponents(self) -> "Survey":
        """The survey with each power of time held still, which is the same in any unit."""
        held = self.straightening.exponents
        if not held.any():
            return self
        other = copy.copy(self)
        other.weights = np.where(held, _PINNED, self.weights)
        other.targets = np.where(held, self.links, self.targets)
        other.plain = self.straightening.bent(
            np.where(held, self.point, self.straightening.straight(self.plain))
        )
        other._measure()
        return other

    def levels_off(self, j: int, side: float) -> bool:
        """Whether the likelihood has a limit above 0 as this link alone runs to one side."""
        start = np.where(np.abs(self.point) > EDGE, self.plain, self.point)
        start = self.point + (start - self.point) * (self.moves[j] != 0)
        far, further = self.peak.losses(start + side * np.outer([150, 300], self.moves[j]))
        return bool(abs(further - far) < 0.01)

    def reaches(self, held: Array, links: Array, fall: float = NEGLIGIBLE) -> Array:
        """Whether the log-likelihood falls by less, with each link `held` at its value."""
        if not len(held):
            return np.zeros(0, bool)
        # The others start where a normal likelihood would have them, and also where they are.
        shared = (self.directions[held] @ self._root) @ self._root.T
        along = shared / np.vecdot(shared, self.directions[held])[:, None]
        along = np.where(self.unbounded[held, None], self.moves[held], along)
        straightening, steps = self.straightening, (links - self.links[held])[:, None]
        along = along @ np.linalg.inv(straightening.jacobians(self.point[None])[0]).T
        trials = straightening.straight(self.point) + steps * [along, self.moves[held]]
        better = (
            self.peak.losses(straightening.bent(np.concatenate(trials)))
            .reshape(2, -1)
            .argmin(axis=0)
        )
        expander = straightening.expander(self._expander(self.weights, self.targets))
        starts = trials[better, np.arange(len(held))]
        return _reaches(expander, starts, self.directions[held], self.value + fall)

    def open_ended(self, among: Array, width: float) -> Array:
        """Which links the likelihood does not confine to `width` standard errors either way."""
        errors = self.errors
        loose = among & ~(width * errors < 200 * self.spreads)  # no double holds such a parameter
        # The nearer trial finds a ridge that leaves the range of doubles before the further one.
        for distance, fall in (3, _REJECTED), (width, NEGLIGIBLE):
            held = np.flatnonzero(among & ~loose & (width * errors > self.spreads))
            ends = self.links[held] + np.outer([-distance, distance], errors[held])
            reached = self.reaches(np.tile(held, 2), ends.ravel(), fall)
            loose[held] = reached.reshape(2, -1).any(axis=0)
        return loose

    def restrain(self, loose: Array) -> None:
        """Restrain these links as near to the plain law as the likelihood allows at little cost."""
        if not loose.any():
            return
        plain, links = self.directions @ self.plain, self.links
        off_edge = np.where(loose & (np.abs(links) > EDGE), plain + 12 * np.sign(links), links)
        self.point = self.point + (off_edge - links) @ self.moves
        pulls = np.outer(np.tile(_PULLS, 2), loose / self.spreads**2)
        starts = np.repeat([self.point, self.plain], len(_PULLS), axis=0)
        targets = np.where(loose, plain, self.targets)
        points, values = self._descend(starts, self.weights + pulls, targets)
        pulled = np.vecdot(pulls, (points @ self.directions.T - plain) ** 2) / 2
        best = values.reshape(2, -1).argmin(axis=0) * len(_PULLS) + np.arange(len(_PULLS))
        if len(good := best[(values - pulled)[best] <= self.value + _AS_GOOD]):
            self.point = points[good[0]]
        self.weights = np.where(loose, self.spreads**-2, self.weights)
        self.targets = np.where(loose, self.links, self.targets)
        self.point = self._descend(self.point[None], self.weights, self.targets)[0][0]
        self.unbounded = np.abs(self.point) > EDGE
        self._measure()

    def _descend(self, starts: Array, weights: Array, targets: Array) -> tuple[Array, Array]:
        expander = self.straightening.expander(self._expander(weights, targets))
        starts = self.straightening.straight(starts)
        ends = minimize(expander, starts, tolerance=_TOLERANCE, iterations=_ITERATIONS)[0]
        return self.straightening.bent(ends.point), ends.value
