import pytest

from .cases import Case, build, drawn, parameters
from .checks import RELATIONS, outcomes


def is_quick(case):
    """Told from the model, not by a clock, so that every machine tries the same cases.

    The others, with many parameters or an integral in each term, are for `benchmarks.relations`.
    """
    integrated = "poisson_mixture(lognorm)" in case.family or "beta_generated" in case.family
    return not integrated and len(parameters(build(case.family))) <= 4


@pytest.mark.parametrize(("seed", "name"), list(enumerate(RELATIONS)))
def test_relation(seed, name):
    """Two models pass, and none fails silently before they have."""
    passed = 0
    for case in filter(is_quick, drawn(8, seed, {name: RELATIONS[name]})):
        found = outcomes(case)
        silent = [outcome for outcome in found if outcome.kind == "silent"]
        assert not silent, f'python -m benchmarks.relations --case "{case.literal()}"'
        if (passed := passed + (found[-1].kind == "passed")) == 2:
            break
    assert passed == 2


def test_an_end_on_a_ridge_that_refits_miss():
    family = "power_transform(gen_exponential, 'u')"
    case = Case("estimated", family, "life", "MASS::mammals", 15, 59, rescaled=True, rows=("late",))
    assert [outcome.kind for outcome in outcomes(case)] == ["passed", "passed"]
