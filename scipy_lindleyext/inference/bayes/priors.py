"""Priors: the user's checked, defaults that leave the data to speak, and what both have done.

A default prior is all but flat in the parameter's link wherever the likelihood is not negligible.
A change of unit or origin only shears the links, so it leaves the posterior alone. Where the
likelihood never falls, a flat prior would put all the mass there, and a firmer one is used.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import stats

from ...data.sample import Sample
from ...estimation.coordinates import Model
from ...estimation.search.threshold import first_failure, has_free_threshold
from ...interop.scipy_private import rv_continuous_frozen
from ...laws.blueprint import EDGE, REAL, Domain
from ...numerics.arrays import Array, quiet
from .survey import Peak, Survey

Prior: TypeAlias = rv_continuous_frozen
Priors: TypeAlias = Mapping[str, Prior]

_SPREAD = 3.0  # the least standard deviation of a link: a factor of 400 either way at 95%
_LOGISTIC = math.pi / math.sqrt(3)  # that of the logit of a uniform
_PRECISION = 0.02  # the most that the wide priors add to the data's, in any direction
_LEAST_POWER = -0.5  # takes half an event from a rate, which may have had only one
_TILT = 0.02  # standard errors by which the unit of time may move a power of time
_LEVEL = 0.5  # a log prior that differs less between the maximum and the draws has moved nothing
_LOG_RANGE = 650.0  # of a double, nearly
_FELT = (
    0.15  # a prior's mass between the posterior's quartiles, if it gives a tenth of the precision
)


def check_priors(model: Model, priors: Priors | None) -> dict[str, Prior]:
    if not isinstance(priors, Mapping | None):
        raise TypeError(
            "priors must be a dict from names to frozen scipy distributions, as in "
            f"priors={{{model.free[0]!r}: scipy.stats.gamma(2)}}, not {priors!r}."
        )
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
        if np.isnan(low):
            raise ValueError(
                f"The prior of {name} has arguments that {prior.dist.name} does not allow: "
                f"{prior.args}, {prior.kwds}."
            )
        if not (low < domain.upper and high > domain.lower):
            raise ValueError(f"The prior of {name}, on ({low}, {high}), has no mass in {domain}.")
    return dict(priors or {})


class _Roles(NamedTuple):
    """For each free parameter or coefficient."""

    directions: Array  # its link, from the coordinates; for an intercept, the rows' mean link
    spreads: Array  # what is wide for that link when the data say nothing
    relative: Array  # whether it depends on the unit of time or a covariate's origin
    intercept: Array

    @classmethod
    def of(cls, model: Model) -> "_Roles":
        directions, count = model.basis.copy(), len(model.free)
        spreads, intercept = np.empty(count), np.zeros(count, bool)
        dimensioned = np.zeros(count, bool)
        for name, (span, free, basis) in model.slots.items():
            p = model.parameters[name]
            spreads[span] = max(_SPREAD, p.spread / 3) if p.domain == REAL else _SPREAD
            spreads[span] *= model.units[name]
            if basis is None:
                spreads[span] = _LOGISTIC if p.domain.bounded else spreads[span]
                dimensioned[span] = any(p.units)
                continue
            regression = model.regressions[name]
            for j, column in enumerate(regression.matrix.T[free], span.start):
                low, high = column.min(), column.max()
                if low == high:
                    intercept[j] = True
                    directions[j] = regression.means[free] @ model.basis[span] / high
                # A typical contrast, as in Gelman, Jakulin, Pittau and Su (2008).
                binary = ((column == low) | (column == high)).all()
                spreads[j] /= (high - low or abs(high)) if binary else 2 * column.std()
        return cls(directions, spreads, dimensioned | intercept, intercept)


def _rounded(value: float) -> float:
    return float(f"{value:.3g}")


def _exp(link: float) -> float:
    return _rounded(math.exp(np.clip(link, -_LOG_RANGE, _LOG_RANGE)))


def _normal_in_the_link(domain: Domain, middle: float, spread: float) -> Prior:
    if domain == REAL:
        middle = round(float(middle), 2 - math.floor(math.log10(spread)))
        return stats.norm(middle + 0.0, _rounded(spread))
    return stats.lognorm(_rounded(spread), domain.lower, _exp(middle))


def _power_law(domain: Domain, power: float, low: float, high: float) -> Prior:
    """The density of the link is exp(power × link) from `low` to `high`, and falls beyond."""
    if power > 0:
        return stats.gamma(_rounded(power), domain.lower, _exp(high))
    return stats.invgamma(_rounded(-power), domain.lower, _exp(low))


def _on_an_interval(domain: Domain, survey: Survey, j: int) -> Prior:
    """Uniform, unless that would drag other parameters along a ridge into one of its corners."""
    link, error, length = survey.links[j], survey.errors[j], domain.upper - domain.lower
    if abs(link) < _SPREAD or error < 1 or survey.levels_off(j, np.sign(link)):
        return stats.uniform(domain.lower, length)
    shape = _rounded(1 / min(error, abs(link)))
    return stats.beta(*((shape, 1) if link < 0 else (1, shape)), domain.lower, length)


def _of_a_threshold(domain: Domain, sample: Sample) -> Prior:
    """Uniform below the first failure; each tie there needs a factor to keep the mass finite."""
    first = float(first_failure(sample)[0])
    tied = float(sample.counts[0] @ (sample.exact & (sample.upper == first))[0, :, 0])
    ends = domain.lower, first - domain.lower
    return stats.uniform(*ends) if tied <= 1 else stats.beta(1, tied, *ends)


def _powers(edges: Array, firm: Array, drifts: Array) -> Array:
    """The power of each parameter that is its prior density in the link.

    Those that may be 0 get 1, a flat density. If such a rate drifts with a power of time, that
    would tilt the power by the log of the unit, so the `firm` rates get powers that cancel the
    tilt.
    """
    powers = 1.0 * edges
    if (drifts @ powers).any():
        powers += np.linalg.lstsq(drifts * firm, -drifts @ powers)[0]
    return powers.clip(_LEAST_POWER, 1).round(3)


def _without_a_threshold(peak: Peak) -> dict[str, Prior]:
    model, roles = peak.model, _Roles.of(peak.model)
    domains, basis = [model.domains[name] for name in model.free], model.basis
    bounded = np.array([domain.bounded for domain in domains])
    positive = np.array([domain != REAL for domain in domains]) & ~bounded
    survey = Survey(peak, roles.directions, roles.spreads)
    width, exponents = math.sqrt(len(domains) / _PRECISION), survey.straightening.exponents

    # At an edge a parameter alone can vanish, and the likelihood bounds it from above.
    inner, edges = survey.given_the_exponents(), positive & ~survey.restrained & ~exponents
    edges[edges] = [inner.levels_off(j, -1) for j in np.flatnonzero(edges).tolist()]
    edges = inner.open_ended(edges, width)
    ceilings = np.maximum(inner.links, roles.directions @ inner.plain) + 2 * _SPREAD
    edges[edges] = ~inner.reaches(np.flatnonzero(edges), ceilings[edges])

    # Restraints on shapes and slopes depend on no unit or origin, and often bound the rest.
    for group in bounded, ~roles.relative:
        survey.restrain(survey.open_ended(group & ~edges & ~survey.restrained, width))
    inner = survey.given_the_exponents()
    loose = inner.open_ended(roles.relative & ~edges & ~survey.restrained, width)
    errors, restrained = survey.errors_of(basis), survey.restrained | loose
    # How far each link moves with a standard error of each power of time.
    strides = np.exp(survey.links, where=exponents, out=np.zeros(len(domains)))
    strides *= np.minimum(errors, _SPREAD)
    drifts = strides[:, None] * survey.straightening.rows @ basis.T
    drift, adrift = np.linalg.norm(drifts, axis=0), drifts[survey.restrained].any(axis=0)
    targets = survey.targets
    if loose.any():
        inner.restrain(loose)
        targets = np.where(loose, inner.targets, targets)
        errors = np.where(exponents, errors, np.hypot(inner.errors_of(basis), drift))

    offsets = (roles.directions - basis) * roles.intercept[:, None]
    middles = np.where(restrained, targets - offsets @ inner.point, basis @ inner.point)
    spreads = np.where(
        restrained,
        np.hypot(roles.spreads, 3 * np.hypot(inner.errors_of(offsets), drift)),
        np.where(adrift, _LOG_RANGE, np.maximum(roles.spreads, width * errors)),
    )
    powers = _powers(edges, positive & ~edges & ~restrained, drifts)
    highs = np.where(edges, ceilings + width * drift + _LOG_RANGE * adrift, middles + 2 * spreads)

    def prior(j: int, domain: Domain) -> Prior:
        if domain.bounded:
            return _on_an_interval(domain, inner, j)
        if powers[j]:
            return _power_law(domain, powers[j], middles[j] - 2 * spreads[j], highs[j])
        if abs(tilt := drifts[j] @ powers) > _TILT:  # no rate could cancel it, so this prior does
            middle = math.exp(middles[j]) - tilt * width**2 * strides[j]
            return stats.norm(_rounded(middle), _rounded(width * strides[j]))
        return _normal_in_the_link(domain, middles[j], spreads[j])

    return {name: prior(j, domains[j]) for j, name in enumerate(model.free)}


@quiet
def with_defaults(peak: Peak, given: Priors) -> dict[str, Prior]:
    """A prior for each free parameter, in order."""
    model, priors = peak.model, dict(given)
    if has_free_threshold(model):
        name = str(model.blueprint.threshold)
        priors.setdefault(name, _of_a_threshold(model.domains[name], peak.sample))
    if len(priors) < len(model.free):
        priors = _without_a_threshold(peak.with_threshold_held()) | priors
    return {name: priors[name] for name in model.free}


@quiet
def complete_priors(model: Model, sample: Sample, priors: Priors | None) -> dict[str, Prior]:
    """The user's priors, and the defaults for the rest."""
    given = check_priors(model, priors)
    if len(given) == len(model.free):
        return {name: given[name] for name in model.free}
    return with_defaults(Peak(model, sample), given)


@quiet
def reliance(model: Model, defaults: Priors, draws: Array) -> str | None:
    """In words, if the data say so little that a default prior shapes the posterior."""
    quartiles = dict(zip(model.free, np.quantile(draws, [0.25, 0.75], axis=(0, 1)).T))
    names = [
        name
        for name, prior in defaults.items()
        if not model.domains[name].bounded
        and name != model.blueprint.threshold
        and np.ptp(prior.cdf(quartiles[name])) > _FELT
    ]
    if not names:
        return None
    return (
        f"The data say little about {', '.join(names)}, so that the default prior sets the mean "
        "and an end of the interval. Give priors of your own if these matter."
    )


@quiet
def conflict(peak: Peak, priors: Priors, draws: Array) -> str | None:
    """In words, if the priors hold the draws where a likelihood-ratio test at 5% rejects."""
    model = peak.model
    if not peak.found and has_free_threshold(model):
        return None  # the spike at the first failure has a finite mass
    if not peak.found:
        return "The likelihood has no maximum, so only the priors keep the draws where they are."
    pooled = draws.reshape(-1, draws.shape[-1])
    some = pooled[np.linspace(0, len(pooled) - 1, 401).astype(int)]
    values = np.vstack([peak.estimates, some])
    heights = sum(prior.logpdf(column) for prior, column in zip(priors.values(), values.T))
    heights += np.log(model.slopes(values)).sum(axis=1)
    # Many nuisance parameters move a posterior from the maximum too, and rightly.
    if np.mean((heights[1:] - heights[0]) ** 2) < _LEVEL**2:
        return None
    points = np.clip(model.coordinates(some), -2 * EDGE, 2 * EDGE)
    links, count = points @ model.basis.T, len(model.free)
    # The draw at each link's median starts a search for the profile there.
    middle = np.argsort(links, axis=0)[len(links) // 2]
    apart = np.abs(links[middle, np.arange(count)] - model.basis @ peak.point)
    held = np.flatnonzero((apart > peak.errors) | np.isinf(peak.errors))
    far = held[~peak.accepts(points[middle[held]], held)]
    loss = np.median(peak.losses(points))
    if not len(far) and loss < stats.chi2.isf(0.05, count) / 2:
        return None
    cases = [
        f" The median of {model.free[j]} is {np.median(pooled[:, j]):.4g}, outside the 95% profile "
        f"interval about its estimate of {peak.estimates[j]:.4g}."
        for j in far[:3]
    ]
    if len(far) > 3:
        cases.append(f" So are those of {', '.join(model.free[j] for j in far[3:])}.")
    return (
        "The priors hold the draws far from the likelihood's maximum: a typical draw's "
        f"log-likelihood is {loss:.1f} below it, where {stats.chi2.median(count) / 2:.1f} is usual."
        + "".join(cases)
    )
