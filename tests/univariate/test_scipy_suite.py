"""scipy's own generic tests, which ship in its wheel, on every univariate family.

They look a family up by its name in `scipy.stats`, so each test lends it a place there. All the
families take two minutes, so only one of each kind runs unless the environment has CI=true.
"""

import functools
import inspect
import os
import warnings

import pytest
from scipy import stats

import scipy_lindleyext as lx
from tests import families
from tests.families import each, known, typical

with warnings.catch_warnings(action="ignore", category=pytest.PytestUnknownMarkWarning):
    from scipy.stats.tests import common_tests
    from scipy.stats.tests import test_continuous_basic as continuous
    from scipy.stats.tests import test_discrete_basic as discrete

pytestmark = pytest.mark.filterwarnings("ignore::scipy_lindleyext.BoundaryWarning")

if os.environ.get("CI") == "true":
    CONTINUOUS, DISCRETE = families.CONTINUOUS + families.OTHERS, families.DISCRETE
else:
    CONTINUOUS, DISCRETE = [lx.exponentiated_lindley], [lx.poisson_lindley]

# scipy's tests of the sample mean and variance need a light tail, and the typical one is x^-1.09.
SHAPES = {"inverse_power_lindley": {"alpha": 20.0}}

# A mixture draws two numbers for each value, so an array of draws is not a sequence of single ones.
DRAWING_TWICE = {
    "lindley",
    "inverse_lindley",
    "two_parameter_lindley",
    "quasi_lindley",
    "weighted_lindley",
    "discrete_lindley",
    "poisson_lindley",
    "zero_truncated_poisson_lindley",
}


@pytest.fixture
def run(family, monkeypatch):
    """Call one of scipy's tests with those arguments that its version takes."""
    for namespace in (stats, stats.distributions):
        monkeypatch.setattr(namespace, family.name, family, raising=False)
    monkeypatch.setattr(family, "random_state", family.random_state)  # they reseed it
    monkeypatch.setattr(continuous, "fails_cmplx", {family.name})

    def broadcast(function, name, arguments, shape, _, dtype):
        shape_only = family.name in DRAWING_TWICE
        common_tests.check_rvs_broadcast(function, name, arguments, shape, shape_only, dtype)

    for module in (continuous, discrete):
        monkeypatch.setattr(module, "check_rvs_broadcast", broadcast)
    shapes = tuple((typical(family) | SHAPES.get(family.name, {})).values())
    given = {
        **dict.fromkeys(("distname", "dist"), family.name),
        **dict.fromkeys(("arg", "args", "shape_args", "shapes"), shapes),
        **dict.fromkeys(("first_case", "normalization_ok", "higher_ok", "moment_ok"), True),
        **{"is_xfailing": False, "sn": 500, "n_fit_samples": 200, "num_parallel_threads": 1},
    }

    def call(test, **more):
        test(**{name: (given | more)[name] for name in inspect.signature(test).parameters})

    return call


@each(CONTINUOUS)
@pytest.mark.parametrize("name", ["cont_basic", "moments", "rvs_scalar", "rvs_broadcast"])
def test_continuous(run, name):
    run(getattr(continuous, f"test_{name}"))


@each(CONTINUOUS)
@pytest.mark.parametrize("method", ["MLE", "MM"])
@pytest.mark.parametrize("fix_args", [False, True])
@pytest.mark.filterwarnings("ignore:No parameters reproduce the sample moments")
def test_fit(run, family, method, fix_args, monkeypatch):
    held = {f"f{name}": value for name, value in known(family).items()}  # an integer is not fitted
    monkeypatch.setitem(vars(family), "fit", functools.partial(family.fit, **held))
    test = functools.partial(run, continuous.test_cont_basic_fit, method=method, fix_args=fix_args)
    if method == "MM" and family is lx.inverse_lindley:
        with pytest.raises(stats.FitError, match="moments"):
            test()
    else:
        test()


@each(DISCRETE)
@pytest.mark.parametrize(
    "name",
    ["discrete_basic", "moments", "rvs_broadcast", "ppf_with_loc", "isf_with_loc", "interval"],
)
def test_discrete(run, name):
    run(getattr(discrete, f"test_{name}"))


@each(CONTINUOUS + DISCRETE)
def test_methods_take_lists(run, family):
    module, density = (discrete, "pmf") if family in DISCRETE else (continuous, "pdf")
    for method in (density, f"log{density}", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"):
        run(module.test_methods_with_lists, method=method)
