"""Which families `compare` tries by default, which can be ranked together, and what it assumed."""

from collections.abc import Sequence
from typing import cast

import numpy as np
from scipy import stats

from .. import compose
from ..catalogue import others, papers, variants
from ..catalogue import pairs as joint
from ..data.sample import Sample
from ..inference.results.result import FitResult
from ..interop.families import AnyFamily, Family, blueprint_of
from ..laws.blueprint import HALF_LINE, Blueprint
from ..laws.derived.effects import effects_of

_LIFETIME_BASELINES = (stats.expon, stats.weibull_min, stats.gamma, stats.lognorm)
_COUNT_BASELINES = (stats.poisson, stats.planck, stats.nbinom)
_MOST_PAIRED = 1500  # rows whose pairs are all compared; τ is then known to about 0.02
_NOTABLE = 0.1  # a gap in τ that would change what a study reports


def require_same_measure(blueprints: Sequence[Blueprint], sample: Sample) -> None:
    """Likelihoods with respect to different measures rank by the unit of time, not by the fit."""
    reasons = {}
    if sample.exact.any():
        reasons["discrete"] = (
            "one gives probabilities and the other densities, which change with the unit of time"
        )
    if sample.tie_count:
        reasons["ties"] = (
            f"at the {sample.tie_count} ties in the data, one gives a density along the diagonal "
            "and the other a density over the plane"
        )
    for trait, reason in reasons.items():
        kinds = {getattr(blueprint, trait): blueprint.name for blueprint in blueprints}
        if len(kinds) > 1:
            raise ValueError(
                f"The likelihoods of {kinds[True]} and {kinds[False]} refer to different measures "
                f"and cannot be compared: {reason}. {_remedy(sample)}"
            )


def _step(sample: Sample) -> float | None:
    """The power of ten, at most 1, of which every time is a multiple."""
    times = sample.lower[np.isfinite(sample.lower)]
    for decimals in range(7):
        scaled = times * 10**decimals
        if np.allclose(scaled, np.round(scaled), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return None


def _remedy(sample: Sample) -> str:
    step = _step(sample)
    argument = "resolution=, their step," if step is None else f"resolution={step:g}"
    if sample.bracketed.any():
        return "If the exact times are rounded, give them as intervals too, to rank all together."
    return f"If the times are rounded, pass {argument} to rank all the families together."


def _catalogue(dimension: int) -> list[AnyFamily]:
    if dimension > 2:
        return [joint.multivariate_gen_linear_failure_rate]
    ours = [
        family
        for module in ((papers, variants, others) if dimension == 1 else (joint,))
        for family in vars(module).values()
        if isinstance(family, Family) and not isinstance(family, type | joint.AnyDimensionFamily)
        if "k" not in blueprint_of(family, dimension).names
    ]
    if dimension == 1:
        return [*dict.fromkeys(ours), *_LIFETIME_BASELINES, stats.beta, *_COUNT_BASELINES]
    margins = stats.weibull_min, stats.weibull_min
    return [
        *ours,
        *(pair(*margins) for pair in (compose.independent, compose.clayton, compose.frank)),
    ]


def _within(sample: Sample, low: float, high: float) -> bool:
    """Whether every recorded value lies between these ends, and no exact one on them."""
    inside = (sample.lower < high) & (sample.upper > low)
    return bool(np.all(inside & ((sample.upper <= high) | (sample.upper == np.inf))))


def _with_mean(family: AnyFamily) -> AnyFamily:
    """A family of counts by its mean, if it states how."""
    blueprint = blueprint_of(family)
    if blueprint.discrete and blueprint.given_mean and "mu" not in blueprint.names:
        return compose.by_mean(cast(stats.rv_discrete, family), blueprint.given_mean[0])
    return family


def default_families(
    sample: Sample, keys: Sequence[str], method: str
) -> tuple[list[AnyFamily], list[str]]:
    """The families that suit the data and the regressions, and what the user should know."""
    univariate, notes = sample.dimension == 1, []
    whole = not sample.bracketed.any() and _step(sample) == 1
    zeros = whole and univariate and bool(np.any(sample.upper == 0))
    counts = zeros and "time" not in keys
    by_units = sample.resolution is not None and bool(np.all(sample.resolution == 1))
    by_units = by_units and bool(np.all(sample.upper[sample.bracketed] % 1 == 0.5))
    ties = sample.tie_count

    def suits(blueprint: Blueprint) -> bool:
        if blueprint.discrete:
            return counts or (by_units and bool(np.all(sample.upper >= blueprint.lowest)))
        if blueprint.bounds != HALF_LINE and not _within(sample, *blueprint.bounds):
            return False
        return not counts and (blueprint.ties or not ties)

    def serves(blueprint: Blueprint) -> bool:
        offered = univariate or method in ("mle", *blueprint.methods)
        return offered and set(keys) <= {*blueprint.names, *effects_of(blueprint)}

    families = _catalogue(sample.dimension)
    if counts and "mu" in keys:  # which is the mean of Poisson's law, and so of its rivals
        families = [_with_mean(family) for family in families]
    pairs = [(family, blueprint_of(family, sample.dimension)) for family in families]
    pairs = [pair for pair in pairs if suits(pair[1])]
    chosen = [family for family, blueprint in pairs if serves(blueprint)]
    if counts:
        notes.append(
            "The whole numbers include 0, so they were taken as counts. If they are rounded "
            "lifetimes, pass resolution=1 to rank the laws of counts and of lifetimes together."
        )
    elif whole:
        notes.append(
            "The whole numbers were taken as exact lifetimes. Pass resolution=1 to allow for their "
            "rounding, and to rank the discrete families too."
        )
    if ties and sample.dimension == 2:
        notes.append(
            f"The data have {ties} tie{'s' * (ties > 1)}, so only families with ties were tried. "
            + _remedy(sample)
        )
    if chosen and len(chosen) < len(pairs):
        notes.append(
            f"{len(pairs) - len(chosen)} families were left out, which lack this method or a "
            "parameter to regress."
        )
    return chosen or [family for family, _ in pairs], notes


def _concordance(sample: Sample) -> tuple[float, float]:
    """Kendall's τ among the rows that censoring leaves in order (Oakes 1982), and its error."""
    kept = np.unique(np.linspace(0, sample.rows - 1, _MOST_PAIRED).astype(int))
    lower, upper, weights = sample.lower[0, kept], sample.upper[0, kept], sample.counts[0, kept]
    signs = np.ones((len(kept),) * 2)
    for low, high in zip(lower.T, upper.T):
        before = (high[:, None] <= low) & (low[:, None] < high)
        signs *= before.astype(float) - before.T
    agree, ordered = signs @ weights, np.abs(signs) @ weights
    total = ordered @ weights
    tau = agree @ weights / total
    return tau, 2 * np.sqrt(weights @ (agree - tau * ordered) ** 2) / total


def dependence_note(winner: FitResult) -> str | None:
    """A warning if a common shock, all that ties allowed, misses the dependence of the data."""
    problem = winner._problem
    sample, blueprint = problem.sample, problem.blueprint
    if not sample.tie_count or sample.dimension != 2 or problem.designs or blueprint.discrete:
        return None
    (observed, error), fitted = _concordance(sample), winner.dist.kendall_tau()
    if not abs(observed - fitted) > max(_NOTABLE, 2 * error):
        return None
    return (
        f"The best family has Kendall's tau {fitted:.2f}, but the data show about {observed:.2f}: "
        "a common shock ties its dependence to the share of ties, and does not describe these "
        f"pairs. {_remedy(sample)}"
    )
