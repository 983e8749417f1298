"""Do 95% intervals and bounds for quantiles and survival probabilities hold 95% of the time?

"profile" calls `estimate` on samples of 50 and 200. "bounds" is the study of one-sided bounds from
few failures, and "sizes" shows how many failures the profile's bounds need.
"""

import argparse
import itertools
import warnings
from dataclasses import replace

import numpy as np
from scipy import optimize, stats

import scipy_lindleyext as lx
from scipy_lindleyext.data.sample import Sample
from scipy_lindleyext.estimation.criteria.likelihood import Likelihood
from scipy_lindleyext.estimation.problem import Study
from scipy_lindleyext.estimation.verdict.point_estimates import solve
from scipy_lindleyext.inference.profiles.modified_root import TangentFamily, modified_roots
from scipy_lindleyext.laws.points import Argument
from scipy_lindleyext.numerics.newton import minimize
from scipy_lindleyext.numerics.quadratic import expand

LAWS = [
    (lx.power_lindley_survival, (0.5, 2.0)),
    (lx.topp_leone_lindley, (1.0, 2.0, 1.5)),
    (lx.exponentiated_lindley, (0.7, 2.5)),
    (lx.power_lindley, (0.8, 1.5)),
    (lx.gen_exponential_geometric, (2.0, 1.0, 0.5)),
    (stats.weibull_min, (1.5,)),
]
CENSORED = 0.3  # the expected share, by independent exponential times


def censoring_scale(law):
    lifetimes = law.ppf((np.arange(2000) + 0.5) / 2000)
    return optimize.brentq(lambda s: 1 - np.exp(-lifetimes / s).mean() - CENSORED, 1e-6, 1e6)


def study(family, law, n, censored, replications, rng):
    """Shares: of intervals that cover, for each quantity; of boundary fits; of doubted intervals.

    A sample with no fit counts as a miss.
    """
    median, scale = law.median(), censoring_scale(law)

    def quantities(fitted):
        return [fitted.ppf(0.1), fitted.ppf(0.99), fitted.sf(median)]

    truth, totals = np.array(quantities(law)), np.zeros(6)
    for _ in range(replications):
        x = law.rvs(size=n, random_state=rng)
        limits = rng.exponential(scale, n) if censored else np.inf
        with warnings.catch_warnings(action="ignore"):
            try:
                result = lx.fit(family, np.minimum(x, limits), event=x <= limits)
            except stats.FitError:
                totals[-1] += 1
                continue
            found = lx.estimate(result, quantities)
        covered = (found.low <= truth) & (truth <= found.high)
        totals += [*covered, result.status == "boundary", bool(found.notes), 0]
    return totals / replications


def profile_coverage(replications, rng):
    print(
        "| Law | n | Censored | 10% point | 99% point | Survival at the median "
        "| Boundary fits | Warned | No fit |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|"
    )
    for (family, values), n, censored in itertools.product(LAWS, (50, 200), (False, True)):
        shares = study(family, family(*values), n, censored, replications, rng)
        name = f"`{family.name}({', '.join(f'{value:g}' for value in values)})`"
        cells = [name, n, f"{CENSORED * censored:.0%}", *(f"{share:.3f}" for share in shares)]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


FEW_FAILURES = [
    (stats.weibull_min, (1.5,)),
    (stats.lognorm, (0.8,)),
    (stats.gamma, (2.0,)),
    (lx.lindley, (1.0,)),
    (lx.power_lindley, (0.8, 1.5)),
    (lx.exponentiated_lindley, (0.7, 2.5)),
]
CUTOFF = stats.norm.ppf(0.95)
STRESSES = np.repeat(
    [1.0, 1.5, 2.0], 6
)  # of the accelerated test; the bounds are for a stress of 0
PENALTY = 10.0  # for each row, on the square of a held logit's miss, which a round cuts tenfold


def accelerated(stress):
    return stats.weibull_min(2.5, scale=np.exp(-1.5 * stress))


def few_failure_lines(count, rng):
    """(family, the true law, a label, lifetimes, when each test stopped, covariates)."""
    for family, values in FEW_FAILURES:
        law = family(*values)
        yield family, law, "10 complete", law.rvs((count, 10), random_state=rng), np.inf, None
        x = law.rvs((count, 30), random_state=rng)
        yield family, law, "30, to the 5th failure", x, np.sort(x)[:, 4:5], None
        x = law.rvs((count, 30), random_state=rng)
        yield family, law, "30, 10 failures expected", x, law.ppf(1 / 3), None
    x = accelerated(STRESSES).rvs((count, len(STRESSES)), random_state=rng)
    stop, covariates = accelerated(1.0).ppf(0.25), {"scale": STRESSES}
    yield stats.weibull_min, accelerated(0.0), "accelerated, 18", x, stop, covariates


def size_lines(count, rng):
    for (family, values), n in itertools.product(FEW_FAILURES[:3], (20, 30, 50, 100)):
        law = family(*values)
        yield family, law, f"{n} complete", law.rvs((count, n), random_state=rng), np.inf, None


def held_roots(likelihood, tangent, designs, time, survival):
    """r and r* of each sample for S(time) = survival, held by the augmented Lagrangian."""
    model, sets = likelihood.model, np.arange(likelihood.sample.sets)
    multipliers, points = np.zeros(len(sets)), tangent.optimum.point

    def miss(points, runs):
        flat = points.reshape(-1, points.shape[-1])
        logit = model.law(flat, np.zeros(len(flat), int), designs).at(Argument(time)).logit
        return -logit.reshape(points.shape[:2]) - np.log(survival / (1 - survival))

    def objective(points, runs):
        own = miss(points, runs)
        return likelihood(points, runs) + own * (multipliers[runs, None] + penalty * own / 2)

    for penalty in PENALTY * likelihood.sample.rows * np.array([0.01, 1, 1, 1, 1]):
        points = minimize(lambda *at: expand(objective, *at), points)[0].point
        multipliers += penalty * miss(points[:, None], sets)[:, 0]
    fits, logit = likelihood.expand(points, sets, tangent.optimum), expand(miss, points, sets, None)
    plain, modified = modified_roots([tangent], [fits], sets, logit.gradient, logit.hessian)
    # r* is 0/0 where r is 0, and both are then far from the cutoff.
    plain = np.where(fits.value - tangent.optimum.value < 1e-6, 0.0, plain)
    roots = plain, np.where(np.abs(plain) < 0.1, plain, modified)
    return np.where(np.abs(logit.value) < 1e-3, roots, np.nan)


@np.errstate(all="ignore")
def roots_at_the_truth(family, law, times, events, covariates):
    """(r or r*, B10 or the survival at the median, sample); NaN where a fit or r* is irregular.

    A lower bound holds exactly when the root at the true value is above −CUTOFF, and an upper one
    when it is below CUTOFF. So no bound need be found, and all samples are fitted in one batch.
    """
    problem = Study(times[0], event=events[0], covariates=covariates).pose(family)
    model, designs = problem.model, problem.sample.repeated(len(times)).designs
    sample = replace(Sample.right_censored(times[..., None], events[..., None]), designs=designs)
    solution = solve(model, sample)
    regular = np.flatnonzero(solution.found & ~solution.on_boundary & (solution.shortfall == 0))
    likelihood, sets = Likelihood(model, sample.of_sets(regular)), np.arange(len(regular))
    optimum = likelihood.expand(solution.point[regular], sets, None)
    tangent = TangentFamily(
        model, likelihood.sample, likelihood.expand(optimum.point, sets, optimum)
    )
    in_use = model.whiten({key: d.code([0.0]).T[None] for key, d in problem.designs.items()})
    roots = np.full((2, 2, len(times)), np.nan)
    for k, share in enumerate((0.9, 0.5)):
        roots[:, k, regular] = held_roots(likelihood, tangent, in_use, law.isf(share), share)
    return roots


def public_verdicts(family, law, times, events, covariates):
    """Whether the lower and upper bounds of `estimate` hold; None if it refuses."""
    truth = np.array([law.ppf(0.1), 0.5])
    with warnings.catch_warnings(action="ignore"):
        try:
            found = lx.estimate(
                lx.fit(family, times, event=events, covariates=covariates),
                lambda fitted: np.ravel([fitted.ppf(0.1), fitted.sf(law.median())]),
                at=covariates and [0.0],
                level=0.9,
                method="modified",
            )
        except (ValueError, stats.FitError):
            return None
    return np.array([found.low <= truth, truth <= found.high])


def bound_coverage(lines, checked):
    """`estimate` is called on the first `checked` samples, and the few that r* finds closest."""
    print(
        "| Law | Design | Profile: B10 | Profile: survival | Modified: B10 | Modified: survival "
        "| Refused | Calls refused | Calls that differ |\n|---|---|" + "--:|" * 7
    )
    for family, law, design, x, stop, covariates in lines:
        times, events = np.minimum(x, stop), x <= stop
        roots = roots_at_the_truth(family, law, times, events, covariates)
        holds, answered = np.array([roots > -CUTOFF, roots < CUTOFF]), ~np.isnan(roots)
        shares = np.moveaxis(holds.sum(axis=-1) / answered.sum(axis=-1), 0, -1).reshape(4, 2)
        margins = np.abs(np.abs(roots[1]) - CUTOFF).min(axis=0)
        closest = np.argsort(np.where(margins > 1e-3, margins, np.inf))[: checked // 5]
        verdicts = [
            (k, public_verdicts(family, law, times[k], events[k], covariates))
            for k in (*range(checked), *closest)
        ]
        cells = [
            f"`{family.name}({', '.join(f'{value:g}' for value in law.args)})`",
            design,
            *(f"{low:.3f}, {high:.3f}" for low, high in shares),
            (~answered[1]).any(axis=0).sum(),
            sum(verdict is None for _, verdict in verdicts[:checked]),
            sum(v is not None and (v != holds[:, 1, :, k]).any() for k, v in verdicts),
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "study", nargs="?", choices=["profile", "bounds", "sizes"], default="profile"
    )
    parser.add_argument("--replications", type=int, help="400 for 'profile', and else 2000")
    parser.add_argument("--checked", type=int, default=40, help="samples that get a real call")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    if options.study == "profile":
        profile_coverage(options.replications or 400, rng)
    else:
        lines = few_failure_lines if options.study == "bounds" else size_lines
        bound_coverage(lines(options.replications or 2000, rng), options.checked)
