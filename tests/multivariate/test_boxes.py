"""Boxes, censored rows and the laws of one component given a box, against mpmath."""

import itertools

import numpy as np
import pytest
from mpmath import mp
from numpy.testing import assert_allclose

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.laws.joint.pair import Pair
from scipy_lindleyext.laws.points import LOWER, UPPER, Argument
from tests import errors
from tests.families import BIMODAL, each, example, typical
from tests.oracles import multivariate

INF = np.inf
GEOMETRIC = lx.bivariate_gen_exponential_geometric
WEIBULL = lx.bivariate_marshall_olkin_weibull
KINDS = [
    lx.bivariate_gen_linear_failure_rate,
    WEIBULL,
    GEOMETRIC,
    lx.bivariate_gen_exponential_nbinom,
    lx.bivariate_lindley_conditionals,
    lx.bivariate_power_lindley_survival,
    lx.bivariate_lindley_fgm,
]
INTERVALS = [
    (0, 1e-20),
    (0, 0.7),
    (0.7, 0.7 + 1e-11),
    (0.7, 0.701),
    (0.5, 2),
    (9, 9.01),
    (0.7, INF),
]
PATTERNS = [(False, False), (True, False), (False, True)]


@pytest.fixture(autouse=True)
def _as_the_package_calls_its_laws():
    with np.errstate(all="ignore"):
        yield


def site(rows):
    return [Argument(column) for column in np.array(rows, dtype=float).T]


def check_boxes(law, oracle, boxes, exact, log_box=None):
    boxes = [box for box in boxes if all(low > 0 for low, _ in itertools.compress(box, exact))]
    lower, upper = np.moveaxis(np.array(boxes), -1, 0)
    expected = [float(oracle.log_box(a, b, exact)) for a, b in zip(lower.tolist(), upper.tolist())]
    found = (log_box or law.log_box)(site(lower), site(upper), exact)
    assert_allclose(found, expected, rtol=1e-13, atol=1e-10)


def check_pair(law, oracle, intervals=INTERVALS, log_box=None):
    for exact in PATTERNS:
        check_boxes(law, oracle, itertools.product(intervals, repeat=2), exact, log_box)


def compounded(construction, base, series, generating):
    dist = getattr(lx.compose, construction)(base, series, "theta")(**typical(base), theta=1.1)
    inner = errors.joint_oracle(base, typical(base))
    return dist._law, getattr(multivariate, construction)(inner, generating, 1.1)


COMPOUNDS = pytest.mark.parametrize(
    "recipe",
    [
        ("compound_maximum", WEIBULL, BIMODAL, lambda t: t + t**20),
        ("compound_minimum", WEIBULL, lx.series.poisson, mp.expm1),
        ("compound_minimum", lx.bivariate_gen_exponential, lx.series.poisson, mp.expm1),
    ],
    ids=["maximum of minima", "minimum of minima", "minimum of maxima"],
)


@each(KINDS)
def test_boxes(family):
    check_pair(example(family)._law, errors.joint_oracle(family, typical(family)))


@COMPOUNDS
def test_boxes_of_compound_pairs(recipe):
    check_pair(*compounded(*recipe))


@pytest.mark.parametrize(
    ("family", "values"),
    [
        (GEOMETRIC, (1e-9, 2.0, 1e-9, 0.5, 1 - 1e-10)),
        (GEOMETRIC, (30.0, 1e-8, 0.0, 1e-9, 1e-12)),
        (WEIBULL, (1e-10, 1e-10, 1.0, 1e-7)),
        (lx.bivariate_exponential_conditionals, (1e-12, 1e-9, 1.0)),
    ],
)
def test_boxes_at_the_edges_of_the_parameters(family, values):
    check_pair(family(*values)._law, multivariate.law(family.name, *values), INTERVALS[1:])


@pytest.mark.parametrize("values", [(1.0, 2.0, 0.5, 1.5), (1e-7, 1e-7, 1.0, 2.0)])
def test_the_general_method_counts_the_diagonal(values):
    law, oracle = WEIBULL(*values)._law, multivariate.law(WEIBULL.name, *values)
    check_pair(law, oracle, log_box=lambda *box: Pair.log_box(law, *box))


@pytest.mark.parametrize("values", [(0.6, 0.7, 0.8), (1 - 1e-9, 0.5, 1.0)])
def test_boxes_of_counts(values):
    family = lx.bivariate_basu_dhar
    intervals = [(0, 1), (0, 3), (2, 3), (3, 7), (3, INF), (900, 901)]
    check_pair(family(*values)._law, multivariate.law(family.name, *values), intervals)


@each(KINDS)
def test_a_batch_of_parameters_gives_each_its_own_boxes(family):
    factors = np.array([[1.0, 0.9, 0.8], [0.5, 0.6, 0.7]])
    lower = np.array([[0.7, 0.7], [0.5, 1.0], [2.0, 0.0]])
    upper = lower + np.array([[1e-6, 1e-6], [1.0, 1e-4], [1e-5, 1e-3]])

    def law(factor):
        values = typical(family).items()
        return blueprint_of(family).build(**{n: v * (n == "k" or factor) for n, v in values})

    for exact in PATTERNS[:2]:
        batch = law(factors).log_box(site(lower), site(upper), exact)
        for (k, row), factor in np.ndenumerate(factors):
            alone = law(factor).log_box(site(lower[row]), site(upper[row]), exact)
            assert_allclose(batch[k, row], alone, rtol=1e-12)


def check_censored(law, oracle, rows, observed):
    expected = [float(oracle.log_box(x, [INF] * len(x), observed)) for x in rows]
    assert_allclose(law.log_likelihood(site(rows), observed), expected, rtol=1e-13, atol=1e-10)


@each(KINDS)
@pytest.mark.parametrize("observed", PATTERNS)
def test_right_censored_rows(family, observed):
    rows = list(itertools.product([1e-9, 0.7, 30.0], repeat=2))
    oracle = errors.joint_oracle(family, typical(family))
    check_censored(example(family)._law, oracle, rows, observed)


@COMPOUNDS
def test_right_censored_rows_of_compound_pairs(recipe):
    for observed in PATTERNS:
        rows = list(itertools.product([1e-9, 0.7, 25.0], repeat=2))
        check_censored(*compounded(*recipe), rows, observed)


@pytest.mark.parametrize("exact", list(itertools.product([False, True], repeat=3)), ids=str)
def test_three_components(exact):
    family, values = lx.multivariate_gen_linear_failure_rate, ([0.5, 1.5, 2.5, 1.2], 0.4, 0.3)
    law, oracle = family(*values)._law, multivariate.law(family.name, *values)
    boxes = itertools.product([(0.5, 1), (1, 1 + 1e-9), (2, INF)], repeat=3)
    check_boxes(law, oracle, boxes, exact)
    check_censored(law, oracle, list(itertools.product([0.5, 1], repeat=3)), exact)


@pytest.mark.parametrize("alphas", [(0.5, 1.5, 2.5, 0.8, 1.2), (1, 2, 3, 1e-12), (1e-9, 1, 1e9, 2)])
def test_the_chance_of_any_tie(alphas):
    # No tie means that at most one Uⱼ is below the shock; P(some set is) = shock/(shock + theirs).
    *own, shock = map(mp.mpf, alphas)
    with mp.workdps(60):
        expected = mp.fsum(
            (-1) ** size * (size - 1) * shock / (shock + mp.fsum(chosen))
            for size in range(2, len(own) + 1)
            for chosen in itertools.combinations(own, size)
        )
    law = lx.multivariate_gen_linear_failure_rate(alphas, 1.0, 1.0)._law
    assert errors.error(law.prob_tie(), expected) < 1e-12


@pytest.mark.parametrize("construction", ["compound_maximum", "compound_minimum"])
@pytest.mark.parametrize("x", [(0.4, 1.3), (1.3, 0.4), (0.8, 0.8)])
def test_expected_count(construction, x):
    base = lx.bivariate_gen_exponential
    law, oracle = compounded(construction, base, lx.series.poisson, mp.expm1)
    # Weighting each count by itself turns the series C(t) into tC′(t).
    _, weighted = compounded(construction, base, lx.series.poisson, lambda t: t * mp.exp(t))
    expected = weighted.pdf(x) / oracle.pdf(x) * 1.1 / -mp.expm1(-1.1)
    assert errors.error(law.at(site(x)).expected_count(), expected) < 1e-12


def check_part(part, expected, x):
    cdf, sf, pdf = expected
    point = part.at(Argument(np.float64(x)))
    with mp.workdps(60):
        logs = [float(mp.log(v)) for v in (cdf, sf, x * pdf, x * pdf / cdf, x * pdf / sf)]
    names = ("log_cdf", "log_sf", "log_density", "log_lower_rate", "log_upper_rate")
    assert_allclose([getattr(point, name) for name in names], logs, rtol=1e-13, atol=1e-10)


def check_given_orthant(law, oracle):
    for i, (side, ends) in enumerate([(LOWER, (0, 0.7)), (UPPER, (0.7, INF))]):
        for j, x in itertools.product((i, 1 - i), (1e-30, 0.3, 1.2, 25.0)):
            part = law.given_orthant(j, Argument(0.7), side)
            check_part(part, oracle.given_between(j, x, *ends), x)


@each(KINDS)
def test_given_that_the_other_lies_on_one_side(family):
    check_given_orthant(example(family)._law, errors.joint_oracle(family, typical(family)))


@COMPOUNDS
def test_compound_pairs_given_that_the_other_lies_on_one_side(recipe):
    check_given_orthant(*compounded(*recipe))


@pytest.mark.parametrize(("side", "ends"), [(LOWER, (0, 3)), (UPPER, (3, INF))])
def test_counts_given_that_the_other_lies_on_one_side(side, ends):
    family, k = lx.bivariate_basu_dhar, np.array([1.0, 3, 4, 200])
    oracle = errors.joint_oracle(family, typical(family))
    part = example(family)._law.given_orthant(1, Argument(3.5), side)
    expected = np.array([oracle.given_between(1, v, *ends) for v in k], dtype=float).T
    assert_allclose([part.level(k).cdf, part.level(k).sf, np.exp(part.log_pmf(k))], expected, 1e-11)


@each(KINDS[:3])
@pytest.mark.parametrize("bound", [0.01, 2.5])
def test_moments_across_the_kink_at_a_bound(family, bound):
    dist = example(family)
    below, above = dist.given_at_most({1: bound}), dist.given_beyond({1: bound})
    mixed = below.mean() * dist.marginal(1).cdf(bound) + above.mean() * dist.marginal(1).sf(bound)
    assert_allclose(mixed, dist.marginal(0).mean(), rtol=1e-12)


FAR = np.array([1e4, 1e7, 1e10, 1e14, 1e18, 1e100])


def hazards(law):
    return np.exp(law.at(Argument(FAR)).log_upper_rate) / FAR


@pytest.mark.parametrize("shared", [0.0, 0.5])
@pytest.mark.parametrize("construction", [None, "compound_maximum", "compound_minimum"])
def test_hazards_of_the_parts_of_shock_pairs_far_out(construction, shared):
    """Compounding multiplies an upper tail by a constant."""

    def pair(family, *values):
        if construction is None:
            return family(*values)._law
        compound = getattr(lx.compose, construction)(family, lx.series.poisson, "theta")
        return compound(*values, 2.0)._law

    minima = pair(lx.bivariate_marshall_olkin, 1.0, 2.0, shared)
    maxima = pair(lx.bivariate_gen_exponential, 1.0, 2.0, shared, 3.0)
    for law, first, least in ((minima, 1 + shared, 3 + shared), (maxima, 3, 3 if shared else 6)):
        bounded = [law.given_orthant(0, Argument(0.7), side) for side in (LOWER, UPPER)]
        for part in (
            law.marginal(0),
            law.extreme(LOWER),
            law.conditional(0, Argument(0.7)),
            *bounded,
        ):
            assert_allclose(hazards(part), first, rtol=1e-11)
        assert_allclose(hazards(law.extreme(UPPER)), least, rtol=1e-11)


def test_hazards_before_a_condition_that_is_far_out():
    law, given = lx.bivariate_marshall_olkin(1, 2, 3)._law, Argument(1e16)
    for part in (law.conditional(0, given), law.given_orthant(0, given, UPPER)):
        assert_allclose(hazards(part), np.where(FAR < 1e16, 1, 4), rtol=1e-12)


def test_hazards_of_the_parts_of_other_pairs_far_out():
    coupled = lx.bivariate_exponential_conditionals(2, 3, 1)._law
    assert_allclose(hazards(coupled.extreme(LOWER))[1:], 2 + 1 / FAR[1:], rtol=1e-11)
    assert_allclose(hazards(coupled.extreme(UPPER))[1:], 5 + 2 * FAR[1:], rtol=1e-11)
    for side, rate in ((LOWER, 2), (UPPER, 2.5)):
        part = coupled.given_orthant(0, Argument(0.5), side)
        assert_allclose(hazards(part)[1:], rate + 1 / FAR[1:], rtol=1e-11)
    weak = lx.bivariate_exponential_fgm(2, 3, 0.5)._law
    bounded = [weak.given_orthant(0, Argument(0.5), side) for side in (LOWER, UPPER)]
    for part in (weak.extreme(LOWER), *bounded):
        assert_allclose(hazards(part), 2, rtol=1e-11)
    assert_allclose(hazards(weak.extreme(UPPER)), 5, rtol=1e-11)
