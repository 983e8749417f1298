"""Notes and errors say what is true of the model at hand."""

import numpy as np
import pytest
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.compose import by_mean, cure, hurdle, mixture, zero_inflated

COUNTS = [0, 0, 1, 1, 1, 2, 5, 6, 7, 9]
POISSON = stats.poisson


@pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")
@pytest.mark.parametrize(
    ("family", "key", "words"),
    [
        (by_mean(zero_inflated(POISSON, "w"), "mu"), "mu", "is a ratio of means."),
        (hurdle(POISSON, "w"), "mu", "in the law before its construction."),
        (mixture(POISSON, lx.poisson_lindley, "w"), "mu1", "ratio of means, in the first part."),
        (mixture(POISSON, lx.poisson_lindley, "w"), "theta2", "before you combine them."),
    ],
)
def test_a_summary_says_whose_mean_is_regressed(family, key, words):
    result = lx.fit(family, COUNTS, covariates={key: {"x": np.arange(10) % 2}})
    assert words in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("family", "fixed", "words"),
    [
        (stats.lomax, {"c": 0.5}, "moments exist only below the order 0.5"),
        (cure(lx.lindley, "p"), {"p": 0.2}, "cured share"),
    ],
)
def test_an_infinite_mean_is_put_down_to_its_cause(family, fixed, words):
    with pytest.raises(ValueError, match=words):
        lx.estimate(lx.fit(family, [1, 2, 5, 9], fixed=fixed), lambda law: law.mean())
