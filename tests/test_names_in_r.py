"""The manual's compositions for R's families, against their published definitions."""

import pathlib
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import scipy_lindleyext as lx

PAGE = pathlib.Path(__file__).parents[1] / "docs/other-software.md"
X, THETA, ALPHA, BETA = np.array([1.0, 2, 5]), 0.7, 1.3, 2.1


def lindley_sf(x, beta=1):
    return (1 + beta * THETA * x / (THETA + beta)) * np.exp(-THETA * x)


def two_gammas_sf(x, beta):
    first, second = (special.gammaincc(shape, THETA * x) for shape in (ALPHA, ALPHA + 1))
    return (THETA * first + beta * second) / (THETA + beta)


SURVIVAL = {
    "dplindley": lindley_sf((X + 1) ** ALPHA),
    "dwlindley": two_gammas_sf(X + 1, ALPHA),
    "extplindley": lindley_sf(X**ALPHA, BETA),
    "extilindley": 1 - lindley_sf(X**-BETA, ALPHA),
    "genlindley": two_gammas_sf(X, BETA),
    "lindleye": 1 - lindley_sf(-np.log1p(-np.exp(-ALPHA * X))),
    "weibullPH": np.exp(-THETA * X**ALPHA),
}


@pytest.mark.parametrize("name", SURVIVAL)
def test_composition(name):
    row = re.search(rf"`{name}` \| `(.*)` \| `(.*)` \|", PAGE.read_text(encoding="utf-8"))
    values = {"theta": THETA, "alpha": ALPHA, "beta": BETA, "shape": ALPHA, "scale": THETA}
    law = eval(f"{row[1]}({row[2]})", {**vars(lx.compose), "lx": lx, "stats": stats, **values})
    assert_allclose(law.sf(X), SURVIVAL[name], rtol=1e-10)
