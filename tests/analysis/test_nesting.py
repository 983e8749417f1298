"""Which nulls a likelihood-ratio test takes for nested."""

import numpy as np
import pytest
from scipy import stats

import scipy_lindleyext as lx
from tests import real

W = stats.weibull_min
pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")


def lung(family, fixed=None, **covariates):
    rows, data = real.lung()
    regression = {"covariates": covariates, "frame": rows} if covariates else {}
    return lx.fit(family, **data, fixed=fixed, **regression)


@pytest.mark.parametrize(
    ("null", "full"),
    [
        ((W, {"c": 1}, {"time": "age"}), (W, None, {"time": "sex"})),
        ((stats.lognorm, None, {"time": "age"}), (stats.lognorm, None, {"hazard": "age + sex"})),
        ((W, {"c": 1, "scale": 400}, {}), (W, {"c": 1.2}, {})),
        ((W, None, {"time": "offset(age / 10)"}), (W, None, {"time": "sex"})),
        ((W, None, {"time": "age"}), (W, None, {"time": "sex + np.sin(age) + offset(-age / 99)"})),
    ],
    ids=["other covariate", "other effect", "other value", "offset in the null", "in the full"],
)
def test_a_null_that_is_not_nested_warns(null, full):
    fits = [lung(family, fixed, **covariates) for family, fixed, covariates in (null, full)]
    with pytest.warns(UserWarning, match="not found as a special case"):
        lx.likelihood_ratio_test(*fits)


def test_the_same_maximum_is_not_enough():
    """A covariate that marks the mirror images of the other's rows gives the same likelihood."""
    x = np.tile(lx.datasets.carbon_fibres().data[::3], 2)
    first, other = np.r_[x[:21] > 3, [False] * 21], np.sin(np.arange(42))
    null = lx.fit(W, x, covariates={"time": {"a": first}})
    full = lx.fit(W, x, covariates={"time": {"a": np.roll(first, 21), "b": other}})
    with pytest.warns(UserWarning, match="not found as a special case"):
        lx.likelihood_ratio_test(null, full)


@pytest.mark.parametrize(
    ("null", "full", "df", "words"),
    [
        ((W, None, {"time": "age"}), (W, None, {"hazard": "age + sex"}), 1, "hazard:sex = 0"),
        ((W, {"c": 2}, {"time": "age"}), (W, None, {"time": "age + sex"}), 2, "c = 2"),
        ((W, None, {"time": "offset(sex)"}), (W, None, {"time": "sex"}), 1, "fewer covariates"),
        (
            (W, None, {"time": "age + offset(sex)"}),
            (W, None, {"time": "bs(age, df=3) + offset(sex)"}),
            2,
            "fewer covariates",
        ),
    ],
)
def test_a_nested_null_is_found(null, full, df, words):
    fits = [lung(family, fixed, **covariates) for family, fixed, covariates in (null, full)]
    test = lx.likelihood_ratio_test(*fits)
    assert test.df == df and words in test.notes[0]


def test_a_negligible_entry_leaves_the_degrees_of_freedom():
    x, twice = lx.datasets.carbon_fibres().data, lx.compose.cdf_power(lx.exponentiated_lindley, "b")
    fits = (lx.fit(family, x, entry=1e-9) for family in (lx.lindley, twice))
    assert lx.likelihood_ratio_test(*fits).df == 1


def test_a_parameter_that_the_null_does_not_determine_voids_the_reference():
    counts, two = [0, 0, 1, 1, 1, 2, 5, 6, 7, 9], lx.compose.mixture(*[stats.poisson] * 2, "w")
    null, full = lx.fit(stats.poisson, counts), lx.fit(two, counts)
    with pytest.warns(UserWarning, match="does not determine mu[12], so no chi-squared"):
        test = lx.likelihood_ratio_test(null, full)
    assert "upper bound" not in " ".join(test.notes)
    with pytest.warns(UserWarning, match="does not determine mu2"):
        lx.wald_test(full, {"w": 1})
    x, first = [0.2, 0.9, 1.4, 2.0, 2.2, 3.1], lx.compose.minimum(stats.expon, W)
    with pytest.warns(UserWarning, match="does not determine"):
        lx.likelihood_ratio_test(lx.fit(stats.expon, x), lx.fit(first, x))
    assert "equal mixture" in lx.likelihood_ratio_test(lx.fit(W, x), lx.fit(first, x)).notes[1]
