"""Containers that must give the same fit, and bad data that must be named."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import scipy_lindleyext as lx

X = [3, 1, 4, 1, 5, 9, 2, 6]


@pytest.mark.parametrize(
    "data",
    [
        tuple(X),
        np.array(X, np.uint8),
        np.array(X, np.float32),
        np.array(X)[:, None],
        np.ma.array(X),
        pd.Series([-1, *X])[lambda s: s > 0],
        pd.Series(X, dtype="Int64"),
        pd.DataFrame({"t": X}, dtype="Float32"),
        stats.CensoredData(X),
    ],
    ids=lambda data: type(data).__name__,
)
def test_containers_give_the_same_fit(data):
    assert lx.fit(lx.gen_exponential, data).params == lx.fit(lx.gen_exponential, X).params
    assert lx.gen_exponential.fit(data) == lx.gen_exponential.fit(X)


def test_inputs_are_neither_changed_nor_kept():
    x = np.array(X, float)
    result = lx.fit(lx.lindley, x, method="cvm")
    assert x.tolist() == X
    before = result.profile("theta", 0.4)
    x[:] = 1
    assert result.profile("theta", 0.4) == before


@pytest.mark.parametrize(
    ("family", "data", "options", "message"),
    [
        (lx.lindley, [], {}, "empty"),
        (lx.lindley, [1, np.nan, np.nan], {}, "2 NaN values; the first is at position 1"),
        (
            lx.lindley,
            pd.Series([1, 2, None], dtype="Int64"),
            {},
            "1 NaN or missing value; .* position 2",
        ),
        (lx.lindley, [1, np.inf], {}, "1 infinite value; .* position 1"),
        (lx.lindley, np.ma.array([1, 2], mask=[0, 1]), {}, "1 masked value; .* position 1"),
        (lx.lindley, [1, "2"], {}, "1 text value; .* position 1"),
        (lx.lindley, [1, None], {}, "non-numeric value; .* position 1"),
        (lx.lindley, [1, 2j], {}, "real numbers"),
        (lx.lindley, [1, -2, -3], {}, "2 values outside the support .* position 1"),
        (lx.gen_exponential, [1, 2, 0], {}, "1 zero; .* position 2.*0 or infinite"),
        (lx.poisson_lindley, [1, 2.5], {}, "1 non-integer value; .* position 1"),
        (lx.zero_truncated_poisson_lindley, [1, 0], {}, "outside the support"),
        (lx.lindley, np.ones((4, 2)), {}, r"shape \(n,\), not \(4, 2\)"),
        (lx.lindley, 3.0, {}, "shape"),
        (lx.bivariate_basu_dhar, np.ones((2, 5)), {}, r"shape \(n, 2\), not \(2, 5\)"),
        (lx.bivariate_basu_dhar, [[1, 2], [3, 0], [1, 1]], {}, "position 1, column 1"),
        (lx.lindley, pd.Series([1, 2]), {"event": pd.Series([1, 0], [1, 0])}, "index"),
        (lx.lindley, [1, 2], {"event": [1, 2]}, "1 flag other than 0 and 1.*R's 1/2 coding"),
        (lx.lindley, [1, 2], {"event": [1]}, r"event must have shape \(2,\)"),
        (lx.power_lindley, [1, 2], {"event": [0, 0]}, "no event at all"),
        (lx.lindley, [1, 2], {"weights": [1, -1]}, "negative"),
        (lx.lindley, [1, 2], {"entry": [0, 3]}, "later than the lifetime"),
        (lx.lindley, [1, 2], {"entry": 1}, "1 time equal to that of the event.* position 0"),
        (lx.lindley, [1, 2], {"weights": [1e9, 1], "method": "ls"}, "weights sum to"),
        (lx.topp_leone_lindley, [1, 2], {}, "2 observation.*3 free"),
        (lx.lindley, X, {"covariates": {"theta": np.c_[X, np.multiply(X, 2)]}}, "collinear.*'x2'"),
        (lx.lindley, X, {"method": "em"}, "does not apply.*'mle', 'mm', 'ls'"),
        (
            lx.lindley,
            [1, 2],
            {"method": "cvm", "event": [1, 0]},
            "right censoring. Use one of: 'mle'",
        ),
        (lx.lindley, X, {"fixed": {"alpha": 1}}, "'alpha', but lindley has: theta"),
        (lx.gen_exponential, X, {"start": {"lam": -1}}, "not -1"),
        (lx.gen_exponential_binomial, X, {}, "k .* must be fixed"),
        (stats.norm, X, {}, "support"),
    ],
)
def test_bad_input_is_named(family, data, options, message):
    with pytest.raises(ValueError, match=message):
        lx.fit(family, data, **options)


def test_a_zero_is_fitted_where_the_density_is_finite():
    result = lx.fit(lx.lindley, [0, *X])
    assert result.loglik == pytest.approx(result.dist.logpdf([0, *X]).sum())


def test_a_frozen_distribution_is_not_a_family():
    for frozen in (lx.lindley(1), lx.bivariate_basu_dhar(0.5, 0.5, 0.5)):
        with pytest.raises(TypeError, match="must be one of this package's families"):
            lx.fit(frozen, X)
