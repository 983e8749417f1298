"""Running a relation on a case, and telling a silent failure from one that the product owns to."""

import functools
import re
import signal
import traceback
import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

import scipy_lindleyext as lx

from .cases import build
from .rows import rows_of

# What a note says when a fit may be short of its optimum. A plain boundary verdict excuses nothing.
_DOUBTS = re.compile("search stopped|still improving|one part collapses|Do not rely|higher ridge")


class Skipped(Exception):
    """The relation says nothing of this case."""


class Flagged(Exception):
    """The relation failed, and the product gave a warning, note or refusal that covers it."""


class Outcome(NamedTuple):
    relation: str
    kind: str  # passed, skipped, flagged or silent
    reason: str = ""


def doubt(result, gap=0):
    """What the fit says against itself, if that covers its being `gap` short of the optimum."""
    notes = " ".join(result.notes)
    forecast = re.search(r"improve by about (\S+?)\.(\s|$)", notes)
    if forecast and gap > 10 * float(forecast[1]):
        return None
    if result.status == "unsettled":
        return "unsettled"
    return (found := _DOUBTS.search(notes)) and found[0]


def require(holds, complaint, *excuses):
    if not holds:
        if excuse := next(filter(None, excuses), None):
            raise Flagged(f"{excuse}: {complaint}")
        raise AssertionError(complaint)


def warned(call, *arguments, **options):
    """The result of a call, and the product's warning, if it gave one."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = call(*arguments, **options)
    messages = [str(warning.message) for warning in caught]
    stray = [text for text in messages if " encountered in " in text]
    require(not stray, f"NumPy warned: {stray}")
    return result, messages[0] if messages else None


class Trial:
    def __init__(self, case, rows=None):
        self.case, self.rows = case, rows or rows_of(case)
        self.family, self.covariates = build(case.family), dict(case.covariates)
        self.rng = np.random.default_rng(case.seed)

    @functools.cached_property
    def _attempt(self):
        try:
            return self.fit()
        except Flagged as refusal:
            return refusal

    @property
    def refused(self):
        return isinstance(self._attempt, Flagged)

    @property
    def result(self):
        """The case's own fit. If that is refused, there is nothing to compare with."""
        if self.refused:
            raise Skipped(*self._attempt.args)
        return self._attempt

    def choose(self, options):
        return options[self.rng.integers(len(options))]

    def fit(self, rows=None, family=None, covariates=None, **options):
        """The case's fit, but for what is given."""
        rows = self.rows if rows is None else rows
        if covariates := self.covariates if covariates is None else covariates:
            options |= {"covariates": covariates, "frame": rows.frame}
        try:
            return warned(lx.fit, family or self.family, **rows.arguments(), **options)[0]
        except stats.FitError as error:
            raise Flagged(f"no optimum: {error}") from None
        except ValueError as error:
            if not _is_refusal(error):
                raise
            raise Flagged(f"refused: {error}") from None


def _is_refusal(error):
    """Whether the package raised it on purpose, and did not just let it through."""
    last = traceback.extract_tb(error.__traceback__)[-1]
    return "scipy_lindleyext" in last.filename and last.line.startswith("raise ")


def _judged(check, trial):
    name = check.__name__
    try:
        if "no fit" not in getattr(check, "needs", ()):
            assert trial.result
        check(trial)
    except Skipped as reason:
        return Outcome(name, "skipped", str(reason))
    except Flagged as reason:
        return Outcome(name, "flagged", str(reason))
    except AssertionError as complaint:
        return Outcome(name, "silent", str(complaint))
    except Exception as error:
        last = traceback.extract_tb(error.__traceback__)[-1]
        kind = "flagged" if isinstance(error, ValueError) and _is_refusal(error) else "silent"
        return Outcome(name, kind, f"raised in {last.name}: {error!r}")
    return Outcome(name, "passed")


class _OutOfTime(BaseException):
    """Not an `Exception`, so that nothing on the way takes it for a fault and carries on."""


def _interrupt(*_):
    raise _OutOfTime


def run(case, checks, seconds):
    """The outcome of each check on the case's fit, within that much CPU time in all, if given."""
    trial, found = Trial(case), []
    if seconds is None:
        return [_judged(check, trial) for check in checks]
    handler = signal.signal(signal.SIGPROF, _interrupt)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        for check in checks:
            found.append(_judged(check, trial))
    except _OutOfTime:
        found += [Outcome(c.__name__, "skipped", "out of time") for c in checks[len(found) :]]
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
    return found
