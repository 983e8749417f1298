"""Expectations of laws with an upper end, a gap in the support, or very many counts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import scipy_lindleyext as lx

compose = lx.compose


@pytest.mark.parametrize(
    "dist",
    [
        compose.truncate(stats.geom, upper=5000)(1e-4),
        compose.truncate(stats.geom, upper=2049)(1e-4),
        compose.truncate(stats.geom, upper=2048)(1e-4),
        compose.truncate(compose.zero_inflated(stats.poisson, "w"), upper=10**5)(3e4, 0.3),
        compose.survival_power(stats.poisson, "a")(1e4, 2.0),
    ],
    ids=repr,
)
def test_long_sums_of_counts(dist):
    k = np.arange(35_000.0)
    pmf = dist.pmf(k)
    expected = pmf @ k, pmf @ (k - pmf @ k) ** 2, stats.entropy(pmf)
    assert_allclose([*dist.stats(), dist.entropy()], expected, rtol=1e-9)


def test_a_density_and_a_hazard_have_their_limits_at_an_upper_end():
    dist = compose.unit(lx.lindley, kind="log")(2.0)
    assert_allclose([dist.pdf(1), dist.hazard(1)], [4 / 3, np.inf], rtol=1e-11)


def test_the_entropy_of_parts_that_do_not_overlap():
    first, second = compose.truncate(lx.lindley, upper=1), compose.shifted(lx.lindley, "g")
    parts = 0.3 * first(1).entropy() + 0.7 * second(2, 3).entropy()
    found = compose.mixture(first, second, "w")(1, 2, 3, 0.3).entropy()
    assert_allclose(found, parts + stats.entropy([0.3, 0.7]), rtol=1e-10)


def test_information_is_refused_where_a_shape_moves_the_upper_end():
    with pytest.raises(ValueError, match="moves the support"):
        compose.with_hazards(stats.genpareto(-0.4)).fisher_information()


def test_parts_far_apart_carry_their_own_information():
    part = compose.fix(stats.weibull_min, c=20)
    found = compose.mixture(part, part, "w")(1, 100, 0.5).fisher_information()
    assert_allclose(found, np.diag([200, 0.02, 4]), rtol=1e-8, atol=1e-8)


def test_the_information_of_parts_with_a_gap_between_them():
    early, late = (compose.truncate(lx.lindley, *ends) for ends in ((None, 1), (2, None)))
    found = compose.mixture(early, late, "w")(1, 3, 0.4).fisher_information()
    own = early(1).fisher_information()[0, 0], late(3).fisher_information()[0, 0]
    assert_allclose(found, np.diag([0.4 * own[0], 0.6 * own[1], 1 / 0.24]), atol=1e-9)
