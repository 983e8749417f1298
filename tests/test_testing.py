"""`check_family` passes a right hand-written family, and names each planted fault."""

import hypothesis
import numpy as np
import pytest
from scipy import special, stats

import scipy_lindleyext as lx


class HandWritten(stats.rv_continuous):
    branch = -1

    def _pdf(self, x, theta):
        return theta**2 / (1 + theta) * (1 + x) * np.exp(-theta * x)

    def _cdf(self, x, theta):
        return 1 - (1 + theta * x / (1 + theta)) * np.exp(-theta * x)

    def _ppf(self, q, theta):
        return (
            -1
            - (1 + special.lambertw((1 + theta) * (q - 1) * np.exp(-1 - theta), self.branch).real)
            / theta
        )


class MissingConstant(HandWritten):
    def _pdf(self, x, theta):
        return super()._pdf(x, theta) * (1 + theta)


class WrongBranch(HandWritten):
    branch = 0


class WrongCdf(HandWritten):
    def _cdf(self, x, theta):
        return 1 - (1 + theta * x) * np.exp(-theta * x)


class WrongMoments(HandWritten):
    def _munp(self, n, theta):
        return special.factorial(n) * (theta + n) / (theta**n * (theta + 1))


class CancellingTail(HandWritten):
    def _sf(self, x, theta):
        return 1 - self._cdf(x, theta)


class WrongSampler(HandWritten):
    def _rvs(self, theta, size=None, random_state=None):
        return random_state.exponential(1 / theta, size)


@pytest.mark.parametrize(
    "family",
    [HandWritten(a=0, name="right"), stats.gamma, stats.beta, stats.logistic, stats.poisson],
    ids=lambda f: f.name,
)
def test_right_families_pass(family):
    assert lx.testing.check_family(family, examples=2, tail=1e-5) is None


@pytest.mark.parametrize(
    ("planted", "name"),
    [
        (MissingConstant, "normalisation"),
        (WrongBranch, "inverses"),
        (WrongCdf, "cdf"),
        (WrongMoments, "moments"),
        (CancellingTail, "tails"),
        (WrongSampler, "sampler"),
    ],
)
def test_planted_faults_are_named_first(planted, name):
    with pytest.raises(AssertionError, match=rf"planted fails at theta=[\d.]+\n{name}: "):
        lx.testing.check_family(planted(a=0, name="planted"))


@pytest.mark.parametrize(
    ("method", "wrong", "name"),
    [
        ("sf", lambda x, theta, p: 0.1 + 0.9 * lx.lindley.sf(x, theta), "normalisation"),
        ("ppf", lambda q, theta, p: lx.lindley.ppf(min(q / (1 - p), 0.99999), theta), "inverses"),
        ("moment", lambda order, theta, p: lx.lindley.moment(order, theta), "moments"),
    ],
)
def test_faults_in_a_cure_family_are_named(method, wrong, name):
    family = lx.compose.cure(lx.lindley, "p")
    setattr(family, method, wrong)
    with pytest.raises(AssertionError, match=rf"p=0.3\n{name}: "):
        lx.testing.check_family(family, [{"theta": 1.0, "p": 0.3}])


def test_thresholds_pass():
    shifted = lx.compose.shifted(lx.exponentiated_lindley, "g")
    # A fifth of this law lies within 1e-8 of its threshold.
    lx.testing.check_family(shifted, [{"theta": 1.0, "alpha": 0.09, "g": 2.0}])
    pair = lx.compose.common_shock_minimum(shifted)
    values = {"theta": 1.0, "alpha": 1.5, "g": 2.0, "lam1": 1.0, "lam2": 2.0, "lam3": 0.5}
    lx.testing.check_family(pair, [values])


def test_a_long_discrete_tail_passes():
    assert (
        lx.testing.check_family(
            lx.compose.discretize(lx.power_lindley), [{"theta": 1.2, "alpha": 0.3}]
        )
        is None
    )


def test_strategies_reach_the_edges_and_respect_the_constraint():
    drawn = lx.testing.parameters(lx.linear_failure_rate)
    settings = hypothesis.settings(max_examples=300, phases=[hypothesis.Phase.generate])
    assert (
        hypothesis.find(drawn, lambda values: values["beta"] == 0, settings=settings)["gamma"] > 0
    )
    assert (
        hypothesis.find(drawn, lambda values: values["beta"] > 1e5, settings=settings)["beta"]
        <= 1e6
    )
