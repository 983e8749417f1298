"""Families that are not ours: scipy's, and those that users write."""

import pytest
from scipy import stats

from scipy_lindleyext.interop.families import blueprint_of
from scipy_lindleyext.univariate.scipy_frozen import freeze

from ..errors import error
from ..oracles import standard

STANDARD_CASES = [
    *((name, (scale,)) for name in ("expon", "rayleigh") for scale in (1.0, 3e-40)),
    *(
        (name, values)
        for name in ("weibull_min", "invweibull", "fisk")
        for values in ((1.3, 400.0), (0.02, 1e-3), (40.0, 1e80))
    ),
    *(("lognorm", values) for values in ((0.7, 400.0), (15.0, 1e-3), (0.02, 1e80))),
    *(("gamma", v) for v in ((2.5, 400.0), (1e-9, 1.0), (0.03, 1e-3), (900.0, 1e80), (3e5, 1.0))),
]


def frozen(family, *values):
    return freeze(family, dict(zip(blueprint_of(family).names, values, strict=True)))


@pytest.mark.parametrize(("name", "values"), STANDARD_CASES)
def test_standard_laws_are_right_in_both_tails(name, values):
    dist, checked = frozen(getattr(stats, name), *values), 0
    for inverse, tail, rate in (("ppf", "cdf", "reversed_hazard"), ("isf", "sf", "hazard")):
        for p in (1e-295, 1e-40, 1e-7, 0.004, 0.3):
            x = float(getattr(dist, inverse)(p))
            if not 1e-305 < x < 1e305:
                continue
            exact, checked = standard.continuous(name, x, *values), checked + 1
            for method, value in exact.items():
                floor = 1.0 if method == "logpdf" else 1e-300
                assert error(getattr(dist, method)(x), value, floor) < 1e-11, (method, x)
            assert abs(exact[tail] / p - 1) / (x * exact[rate]) < 1e-11, (inverse, p)
    assert checked >= 2
