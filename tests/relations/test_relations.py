import signal

import pytest

from .cases import Case, drawn
from .checks import RELATIONS, outcomes

pytestmark = pytest.mark.skipif(not hasattr(signal, "SIGPROF"), reason="trials need a CPU timer")


@pytest.mark.parametrize(("seed", "name"), list(enumerate(RELATIONS)))
def test_relation(seed, name):
    """Two models pass, and none fails silently before they have."""
    passed = 0
    for case in drawn(8, seed, {name: RELATIONS[name]}):
        found = outcomes(case, seconds=1.5)
        silent = [outcome for outcome in found if outcome.kind == "silent"]
        assert not silent, f'python -m benchmarks.relations --case "{case.literal()}"'
        if (passed := passed + (found[-1].kind == "passed")) == 2:
            break
    assert passed == 2


def test_an_end_on_a_ridge_that_refits_miss():
    family = "power_transform(gen_exponential, 'u')"
    case = Case("estimated", family, "life", "MASS::mammals", 15, 59, rescaled=True, rows=("late",))
    assert [outcome.kind for outcome in outcomes(case, seconds=60)] == ["passed", "passed"]
