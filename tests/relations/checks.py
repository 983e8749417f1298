"""The relations. Each takes a `Trial`, changes something, and says what must then hold."""

import re
from dataclasses import replace

import numpy as np
from scipy import stats

import scipy_lindleyext as lx

from .cases import CONSTRUCTIONS, build, effects, parameters
from .terms import law_at, row_terms
from .trial import Flagged, Skipped, Trial, doubt, require, run, warned

LOGLIK = 1e-4  # a search that expects to gain less has arrived
# So each of two fits may lie this many standard errors from the optimum, on opposite sides.
ERRORS = 2 * np.sqrt(2 * LOGLIK)
CUTOFF = stats.chi2.ppf(0.95, 1) / 2
UNIVARIATE = ("life", "proportion", "count", "positive count")
RELATIONS = {}


def relation(*needs, supports=tuple(CONSTRUCTIONS)):
    def register(check):
        check.needs, check.supports = needs, supports
        RELATIONS[check.__name__] = check
        return check

    return register


def outcomes(case, seconds=None):
    """Of the case's own relation, and of `recomputed`, which costs little."""
    return run(case, [recomputed, RELATIONS[case.relation]], seconds)


def _verdict(result):
    return f"{result.status} {result.boundary}"


def _no_lower(wide, narrow, jacobian=0):
    gap = narrow.loglik - wide.loglik - jacobian
    complaint = f"lower by {gap:.2g}: {_verdict(wide)} against {_verdict(narrow)}"
    require(gap < LOGLIK, complaint, doubt(wide, gap))


def _same_laws(trial, other, rows=None, jacobians=0):
    """`other` is the case's fit over again. To it, the case's rows look like `rows`."""
    first, weights = trial.result, trial.rows.weights
    jacobian = np.sum(weights * jacobians)
    _no_lower(other, first, jacobian)
    _no_lower(first, other, -jacobian)
    excuse = doubt(first) or doubt(other)
    verdicts = f"{_verdict(first)}, then {_verdict(other)}"
    require(first.status == other.status, f"another status: {verdicts}", excuse)
    # A limit inside a construction has another name. It is as likely as the fit, so is the same.
    limits = [fit.limit and fit.limit.family.name for fit in (first, other)]
    require(all(limits) or not any(limits), f"another limit law: {limits}, {verdicts}", excuse)
    # The squared changes of the rows' terms add up to the squared distance in standard errors.
    changes = row_terms(other, rows or trial.rows) + jacobians - row_terms(first, trial.rows)
    distance = np.sqrt(np.nansum(weights * changes**2))
    require(distance < ERRORS, f"other laws: {distance:.2g} errors away, {verdicts}", excuse)


def _said_of(words, name, result):
    return re.search(rf"{words} (\S+, )*{re.escape(name)}(,| )", " ".join(result.notes))


def _same_parameters(first, other):
    excuse = doubt(first) or doubt(other)
    verdicts = f"{_verdict(first)}, then {_verdict(other)}"
    # A fit that leans on a recorded time has its own estimates for ends.
    alike = first.boundary.keys() == other.boundary.keys() and all(
        np.isclose(end, other.boundary[name], rtol=LOGLIK, atol=0, equal_nan=True)
        for name, end in first.boundary.items()
    )
    require(alike, f"another verdict: {verdicts}", excuse)
    scarce = "clusters show no scatter" in " ".join(first.notes) and "too few clusters"
    for name in sorted(set(first.free) - set(first.boundary)):
        (a, s), (b, t) = pair = [(fit.params[name], fit.se[name]) for fit in (first, other)]
        unmeasured = all(_said_of("cannot be measured there in", name, f) for f in (first, other))
        if np.isnan([s, t]).all() and (excuse or unmeasured):
            continue
        require(abs(a - b) <= ERRORS * s, f"another estimate: {name} {pair}, {verdicts}", excuse)
        flat = _said_of("too flat in", name, first)
        complaint = f"another error: {name} {pair}, {verdicts}"
        require(abs(s - t) <= ERRORS * s, complaint, excuse, flat and "too flat", scarce)


def _same_fit(trial, other):
    _same_laws(trial, other)
    _same_parameters(trial.result, other)
    _same_interval(trial, other)


def _same_interval(trial, other, move=lambda time: time):
    """Of a survival probability, in one trial of four since it costs several fits."""
    first = trial.result
    if trial.rng.random() > 0.25 or first.status != "converged" or len(first.free) > 4:
        return
    at = trial.rows.frame[:1] if trial.covariates else None
    time = np.full(trial.rows.lower.shape[1:], trial.rows.typical_time)
    method = trial.choose(["profile", "modified" if trial.case.support == "life" else "profile"])
    try:
        a, excuse = warned(lx.estimate, first, lambda law: law.sf(time), at=at, method=method)
    except ValueError as refusal:
        if method == "modified" and "modified" in str(refusal):
            return
        raise
    b, other_excuse = warned(lx.estimate, other, lambda f: f.sf(move(time)), at=at, method=method)
    ends = np.array([[a.low, a.high], [b.low, b.high]]).reshape(2, 2)
    near = np.abs(ends[0] - ends[1]) <= ERRORS * np.ptp(ends[0]) / 4
    require(near.all(), f"another {method} interval: {ends.tolist()}", excuse, other_excuse)


@relation("weights")
def repeated(trial):
    rows = trial.rows.take(np.repeat(np.arange(len(trial.rows)), trial.rows.weights.astype(int)))
    _same_fit(trial, trial.fit(replace(rows, weights=np.ones(len(rows)))))


@relation("weights")
def sampled(trial):
    """Sampling weights have no unit, and a row may be shared out within its own cluster."""
    weights, rows = trial.rows.weights / trial.rows.weights.mean(), trial.rows
    plain = trial.fit(replace(rows, weights=weights))
    robust = trial.fit(replace(rows, weights=1000 * weights), robust=True)
    _no_lower(robust, plain)
    _no_lower(plain, robust)
    rows = replace(rows, frame=rows.frame.assign(cluster=np.arange(len(rows))))
    _same_parameters(robust, trial.fit(rows.take(np.r_[: len(rows), : len(rows)])))


@relation()
def shuffled(trial):
    _same_fit(trial, trial.fit(trial.rows.take(trial.rng.permutation(len(trial.rows)))))


@relation()
def padded(trial):
    """With rows of weight 0, which are far earlier, far later, or have wild covariates."""
    rows = trial.rows.take(np.r_[:3, : len(trial.rows)])
    rows.weights[:3] = 0
    for times in (rows.lower, rows.upper, rows.entry):
        times[0] *= 1e-3
        times[1] *= 1e3
    rows.frame.loc[2, "x"] = 1e6
    _same_fit(trial, trial.fit(rows))


def _degrees_of_freedom(trial, result, rows):
    """As a test of given values counts them."""
    null = trial.fit(rows, fixed={name: result.params[name] for name in result.free})
    return warned(lx.likelihood_ratio_test, null, result)[0].df


def _same_degrees_of_freedom(trial, other, rows):
    if "cluster" in rows.frame:
        return
    both = [_degrees_of_freedom(trial, *fit) for fit in ((trial.result, trial.rows), (other, rows))]
    require(both[0] == both[1], f"other degrees of freedom: {both}")


@relation(supports=("life", "proportion", "positive count"))
def cut(trial):
    """Into (entry, exit] pieces, of which all but the last are censored."""
    rows = replace(trial.rows, entry=np.nan_to_num(trial.rows.entry))
    for _ in range(trial.choose([1, 2])):
        times = rows.entry + (rows.lower - rows.entry) * trial.rng.uniform(0.05, 0.95, len(rows))
        times = np.floor(times) if rows.discrete else times
        chosen = np.flatnonzero((times > rows.entry) & (trial.rng.random(len(rows)) < 0.7))
        heads = np.arange(len(chosen)) + len(rows)
        rows = rows.take(np.r_[: len(rows), chosen])
        rows.lower[heads], rows.upper[heads] = times[chosen], np.inf
        rows.entry[chosen] = times[chosen]
    other = trial.fit(rows)
    _same_fit(trial, other)
    _same_degrees_of_freedom(trial, other, rows)


@relation(supports=("life", "pair"))
def entered(trial):
    """At a time that is negligible under the fitted law."""
    start, rows = 1e-12 * trial.rows.typical_time, trial.rows
    entry = np.where(rows.entry > 0, rows.entry, start)
    rows = replace(rows, lower=np.maximum(rows.lower, entry), entry=entry)
    other = trial.fit(rows)
    for fit in (other, trial.result):
        change = rows.weights @ np.abs(row_terms(fit, rows) - row_terms(fit, trial.rows))
        if change > LOGLIK / 100:
            raise Skipped("a fitted law has mass before that entry")
    _same_fit(trial, other)
    _same_degrees_of_freedom(trial, other, rows)


@relation("scale", supports=("life", "pair"))
def rescaled(trial):
    unit = trial.choose([1 / 365.25, 24, 3600])
    rows = trial.rows.moved(lambda times: unit * times)
    other, densities = trial.fit(rows), rows.exact
    if densities.ndim == 2:  # a tie has a density along a line, if the family has ties
        tied = densities.all(axis=1) & (rows.lower[:, 0] == rows.lower[:, 1])
        densities = densities.sum(axis=1) - tied * ("probability 0" not in " ".join(other.notes))
    _same_laws(trial, other, rows, densities * np.log(unit))
    _same_interval(trial, other, lambda time: unit * time)


@relation("threshold", "no fit", supports=("life",))
def shifted(trial):
    """By a distance from the origin that may dwarf the spread of the data."""
    near = trial.rows.typical_time * 3  # so that the threshold is seldom held back by 0
    step = near * trial.choose([1, 30, 1000])
    trial = Trial(trial.case, trial.rows.moved(lambda times: times + near))
    rows = trial.rows.moved(lambda times: times + step)
    if trial.refused:
        far = Trial(trial.case, rows)
        if not far.refused and far.result.params["threshold"] > step:
            raise Flagged("no optimum, but only near the origin")
        return
    if trial.result.params["threshold"] == 0:
        raise Skipped("the threshold would be negative")
    other = trial.fit(rows)
    if other.params["threshold"] < step and other.loglik > trial.result.loglik:
        raise Skipped("the threshold would be negative")
    _same_laws(trial, other, rows)
    _same_interval(trial, other, lambda time: time + step)


@relation("covariates")
def recoded(trial):
    frame, (origin, unit) = trial.rows.frame, trial.choose([(2000, 1), (0, -1e4), (1, 1e-3)])
    frame = frame.assign(x=origin + unit * frame.x, g=np.where(frame.g, "a", "b"))
    rows = replace(trial.rows, frame=frame)
    _same_laws(trial, trial.fit(rows), rows)


def _through(trial, call):
    """The options of `fit` for the family inside `call`, in which scipy's scale may be renamed."""
    family = build(call.format(trial.case.family, "extra"))
    names = dict(zip(parameters(trial.family), parameters(family)))
    return {
        "family": family,
        "covariates": {names.get(k, k): v for k, v in trial.covariates.items()},
    }


def _keys(trial):
    return effects(trial.case.family, trial.case.support) or parameters(trial.family)


def _extension(trial, *, limits=False):
    """The options of `fit` for a wider model, and the value that makes it the case's own."""
    support, covariates = trial.case.support, trial.covariates
    constructions = [
        c for c in CONSTRUCTIONS[support] if c.neutral is not None or (limits and c.in_limit)
    ]
    if constructions and trial.rng.random() < 0.6:
        construction = trial.choose(constructions)
        try:
            return _through(trial, construction.call), {"extra": construction.neutral}
        except (TypeError, ValueError) as error:
            raise Skipped(f"the construction refuses the family: {error}") from None
    key = trial.choose(_keys(trial))
    term = "z" if key in covariates else trial.choose(["x", "g"])
    formula = " + ".join(filter(None, [covariates.get(key), term]))
    return {"covariates": covariates | {key: formula}}, {f"{key}:{term}": 0}


@relation()
def held_neutral(trial):
    wider, neutral = _extension(trial)
    _same_laws(trial, trial.fit(**wider, fixed=neutral))


@relation()
def freed(trial):
    _no_lower(trial.fit(**_extension(trial, limits=True)[0]), trial.result)


@relation()
def renamed(trial):
    own = parameters(build(f"rename({trial.case.family}, 'own')"))
    names = ", ".join(f"{name}='name{i}'" for i, name in enumerate(own))
    _same_laws(trial, trial.fit(**_through(trial, f"rename({{0}}, 'other', {names})")))


@relation("covariates", "no fit")
def offset(trial):
    """An offset is a term whose coefficient is held at 1."""
    key = trial.choose(list(trial.covariates))
    formula = trial.covariates[key].removesuffix(" + offset(z / 4)")
    rows = replace(trial.rows, frame=trial.rows.frame.assign(w=trial.rows.frame.z / 4))
    held = trial.fit(
        rows, covariates=trial.covariates | {key: f"{formula} + w"}, fixed={f"{key}:w": 1}
    )
    covariates = tuple((trial.covariates | {key: f"{formula} + offset(w)"}).items())
    _same_fit(Trial(trial.case._replace(covariates=covariates), rows), held)


def recomputed(trial):
    total = trial.rows.weights @ row_terms(trial.result, trial.rows)
    if np.isnan(total):
        raise Skipped("the law's own methods cancel")
    complaint = f"another log-likelihood: {trial.result.loglik:.6g}, but its law gives {total:.6g}"
    require(abs(total - trial.result.loglik) < LOGLIK, f"{complaint}, {_verdict(trial.result)}")


def _at_cutoff(trial, name, end, excuse):
    """A refit at an end of a profile interval lies at the cutoff."""
    held = trial.fit(fixed={name: end})
    drop = trial.result.loglik - held.loglik
    complaint = f"a refit at the end: {name} = {end:.6g} is {drop:.5g} below, {_verdict(held)}"
    excuse = excuse or doubt(trial.result) or (drop > CUTOFF and doubt(held, drop - CUTOFF))
    require(abs(drop - CUTOFF) < 2 * LOGLIK, complaint, excuse)


def _inner(trial, end):
    """Whether the end is neither an end of a domain nor a threshold at a recorded time."""
    times = np.r_[trial.rows.lower.ravel(), trial.rows.upper.ravel()]
    return np.isfinite(end) and end not in (-1, 0, 1) and not np.isclose(times, end, 1e-9, 0).any()


@relation("few parameters", "independent rows")
def profiled(trial):
    intervals, excuse = warned(trial.result.conf_int, method="profile")
    ends = [(k, end) for k, pair in intervals.items() for end in pair if _inner(trial, end)]
    if not ends:
        raise Skipped("no interval ends inside its domain")
    for index in trial.rng.permutation(len(ends))[:2]:
        _at_cutoff(trial, *ends[index], excuse)


@relation("no covariates", "few parameters", "independent rows", supports=UNIVARIATE)
def estimated(trial):
    """A parameter, as a quantity, has the ends that `conf_int` gives it."""
    result = trial.result
    name = trial.choose(result.free)
    place = parameters(trial.family).index(name)
    intervals, excuse = warned(result.conf_int, method="profile")
    found, other_excuse = warned(
        lx.estimate, result, lambda law: law.kwds[name] if name in law.kwds else law.args[place]
    )
    for ours, theirs in zip(intervals[name], (float(found.low), float(found.high))):
        if np.isclose(ours, theirs, rtol=LOGLIK, atol=1e-12 * abs(result.params[name])):
            continue
        complaint = f"other ends: {name} has {intervals[name]}, or {found.low, found.high}"
        inner = _inner(trial, ours) and _inner(trial, theirs)
        require(inner, f"{complaint}, {_verdict(result)}", excuse, other_excuse)
        # Where the profile is flat, two ends may differ and both lie at the cutoff.
        _at_cutoff(trial, name, ours, excuse)
        _at_cutoff(trial, name, theirs, other_excuse)


def _one_law(trial):
    """The law of one row, and for a pair one of its margins."""
    law = law_at(trial.result, trial.rows.frame.iloc[[trial.rng.integers(len(trial.rows))]])
    return law if trial.rows.lower.ndim == 1 else law.marginal(trial.choose([0, 1]))


def _check_quantiles(law, discrete):
    levels = np.array([1e-6, 0.01, 0.3, 0.5, 0.9, 0.9999])
    times, (low, high) = law.ppf(levels), law.support()
    before = times - 1 if discrete else times * (1 - 1e-9) - 1e-300
    before = np.minimum(before, 1e300)  # the cdf at ∞ may or may not hold a cured share
    under, over = law.cdf(before), law.cdf(times * (1 + 1e-9) + 1e-300)
    holds = (under <= levels * (1 + 1e-6)) & ((over >= levels * (1 - 1e-6)) | np.isinf(times))
    require(holds.all(), f"quantiles: {times} have the cdf {over}")
    outside = law.cdf(low - discrete) + (law.sf(high) if np.isfinite(high) else 0)
    inside = (low <= times).all() and (times <= high).all()
    require(inside and outside == 0, f"support: {low, high} with the quantiles {times}")


def _check_draws(law, rng):
    draws = np.ravel([law.rvs(size=(400, *np.shape(law.median())), random_state=rng)])
    times = np.clip(law.ppf([0.1, 0.3, 0.5, 0.7, 0.9]) * (1 + 1e-9), 1e-300, 1e300)
    gaps = (draws[:, None] <= times).mean(axis=0) - law.cdf(times)
    # By the Dvoretzky–Kiefer–Wolfowitz inequality, true draws fail less than once in a million.
    require(not np.isnan(draws).any() and np.abs(gaps).max() < 0.135, f"draws: off by {gaps}")


def _mean_bounds(law, discrete):
    """Sums of the survival function on a fine grid, below and above its integral."""
    tails = np.r_[np.geomspace(1e-40, 0.01, 200), np.linspace(0.01, 0.99, 200)]
    quantiles = np.r_[law.isf(tails), law.ppf(tails[150:200])]
    knots = np.unique(np.r_[np.geomspace(1e-20, 1e150, 171), quantiles[quantiles < 1e150], 0])
    times = np.interp(np.arange(8 * len(knots)) / 8, np.arange(len(knots)), knots)
    times = np.unique(np.floor(times)) if discrete else times
    survival, steps = law.sf(times), np.diff(times)
    below = steps @ (
        np.where(steps == 1, survival[:-1], survival[1:]) if discrete else survival[1:]
    )
    far, end = law.logsf([1e100, 1e150])  # a tail that levels off, however low, has no mean
    ended = end <= min(far - 1.2 * np.log(1e50), -1.2 * np.log(1e150))
    return below, steps @ survival[:-1] if ended else np.inf


@relation()
def consistent(trial):
    """The fitted law's quantiles, support, draws and moments agree with its cdf."""
    law, discrete = _one_law(trial), trial.rows.discrete
    warned(_check_quantiles, law, discrete)
    warned(_check_draws, law, trial.rng)
    (mean, variance), excuse = warned(law.stats)
    (below, above), _ = warned(_mean_bounds, law, discrete)
    complaint = f"mean: {mean} is outside {below:.6g} to {above:.6g}"
    require(below * (1 - 1e-6) <= mean <= above * (1 + 1e-6), complaint, excuse)
    if np.isfinite(mean):  # Chebyshev's inequality bounds the variance from below
        far = law.isf([0.1, 1e-3, 1e-6, 1e-12]) - discrete
        least = np.max(law.sf(far) * np.maximum(far - mean, 0) ** 2)
        require(variance >= least * (1 - 1e-6), f"variance: {variance} is under {least}", excuse)


@relation("no covariates", "independent rows")
def not_nested(trial):
    """A null with a covariate or a fixed value that the full model lacks."""
    result, keys = trial.result, _keys(trial)
    # A value that other parameters can make up for would leave the null nested.
    known = [name for name in result.free if result.se[name] < abs(result.params[name])]
    form = trial.choose(["covariate", *["both", "value"] * (result.status == "converged")])
    key, other_key = trial.choose(keys), trial.choose(keys)
    if form == "covariate" or not known or len(result.free) < 2:
        null = trial.fit(covariates={key: "z"})
        full = trial.fit(covariates={other_key: "x + g"})
    else:
        name = trial.choose(known)
        value = {name: result.params[name]}
        if form == "both":
            null = trial.fit(covariates={key: "z"}, fixed=value)
            full = trial.fit(covariates={key: "x"})
        else:
            null = trial.fit(fixed=result.params | {name: result.conf_int(0.8)[name][0]})
            full = trial.fit(fixed=value)
    try:
        test, warning = warned(lx.likelihood_ratio_test, null, full)
    except ValueError:
        return
    require(warning, f"tested as nested: {form}, {test.notes[0]}")
