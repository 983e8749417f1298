"""What a plot was asked to draw, as a list of laws, each with its name and its data."""

import functools
from collections.abc import Callable, Iterator, Sequence, Sized
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias, cast

import numpy as np

from ..analysis.comparison import Comparison
from ..inference.estimate import estimate
from ..inference.intervals import check_level
from ..inference.results.result import FitResult
from ..interop import scipy_private
from ..interop.families import AnyFrozen, UnivariateFrozen
from ..multivariate.frozen import FrozenDensity
from ..numerics.arrays import Array, Real
from .arms import arm_names, as_text, members, own_arms
from .average import Average
from .observed import Observed, check_component, column_name, sample_of
from .sheet import Typed

_FROZEN = scipy_private.rv_continuous_frozen, scipy_private.rv_discrete_frozen
_NO_BAND = (
    "The average of the rows has no band without standard errors, as on a boundary. Leave out "
    "level=, or with covariates choose their values with at=."
)


class Tail(Protocol):
    """A univariate law. It also has `logpdf` or `logpmf`."""

    def logsf(self, x: Any, /) -> Any: ...


Drawable: TypeAlias = FitResult | Tail
Drawables: TypeAlias = Drawable | Sequence[Drawable] | Comparison
Labels: TypeAlias = str | Sequence[str] | None
Function: TypeAlias = Callable[[Tail], Array]  # of a law


class Unfitted:
    """What stands for the law of data that are drawn alone."""

    def logsf(self, x: Real, /) -> Real:
        return np.full(np.shape(x), np.nan)


@dataclass(frozen=True)
class Subject:
    """One curve.

    Attributes
    ----------
    data
        The rows that it describes, if any.
    context
        Those, or else all the fitted rows; they set the axis. A bare law has none.
    band
        Maps a function of the law and a level to both ends of its intervals.
    start
        With late entry, the time to which survival is taken as given.
    result
        The fit that it comes from, if any.
    """

    label: str
    law: Tail
    discrete: bool
    column: str
    data: Observed | None = None
    context: Observed | None = None
    band: Callable[[Function, float], Array] | None = None
    band_refusal: str | None = None
    start: float | None = None
    result: FitResult | None = None

    @property
    def frozen(self) -> UnivariateFrozen:
        """The law, where it is one distribution and not an average of many."""
        return cast(UnivariateFrozen, self.law)

    @property
    def window(self) -> tuple[float, float]:
        if self.context is not None:
            return self.context.window
        failing = self.frozen.cdf(1e18 if self.discrete else 1e300)
        low, lower, upper, high = self.frozen.ppf(failing * np.array([1e-4, 0.25, 0.75, 0.99]))
        high = min(high, upper + 5 * (upper - lower) + 10 * self.discrete)
        if not np.isfinite([low, high]).all():
            raise ValueError(f"{self.label} has no finite quantiles. Check its parameters.")
        first = float(self.frozen.support()[0])
        low = min(first, 0) if 0 <= low <= 2 * (high - low) else low - (high - low) / 10
        low = max(low, first) if self.discrete else max(low, min(first, 0))
        return (np.floor(low) - 0.5, high + 1.5) if self.discrete else (low, high)


def _each(law: AnyFrozen | list[AnyFrozen]) -> list[AnyFrozen]:
    """A law for each set of parameters in a prediction or a frozen law."""
    if not isinstance(law, _FROZEN):
        return law if isinstance(law, list) else [law]
    arguments = map(np.asarray, (*law.args, *law.kwds.values(), 0))
    together, count = np.broadcast(*arguments), len(law.args)
    if not together.ndim:
        return [law]
    return [
        type(law)(law.dist, *values[:count], **dict(zip(law.kwds, values[count:])))
        for values in together
    ]


def _margin(law: AnyFrozen, component: int) -> Tail:
    return law.marginal(component) if isinstance(law, FrozenDensity) else law


def law_name(law: AnyFrozen) -> str:
    if not isinstance(law, _FROZEN):
        return repr(law)
    listed = [*map(as_text, law.args), *(f"{k}={as_text(v)}" for k, v in law.kwds.items())]
    return law.dist.name + f"({', '.join(listed)})" * bool(listed)


def _of_law(frozen: AnyFrozen, component: int) -> Iterator[Subject]:
    dimension = frozen.dim if isinstance(frozen, FrozenDensity) else 1
    column = column_name(None, check_component(component, dimension), dimension)
    for law in _each(frozen):
        margin = _margin(law, component)
        yield Subject(law_name(law), margin, isinstance(margin, _FROZEN[1]), column)


def _has_errors(result: FitResult) -> bool:
    return bool(np.isfinite(result.cov).all()) and not result.boundary


def _band(
    result: FitResult,
    at: object,
    row: int,
    component: int,
    function: Function,
    level: float,
) -> Array:
    def quantity(law: AnyFrozen | list[AnyFrozen]) -> Array:
        return function(_margin(_each(law)[row], component))

    # A robust fit with no errors has no profile interval. Like one that is not by likelihood it is
    # resampled, and the picture should not change by chance.
    method = "bootstrap" if result._problem.robust and not _has_errors(result) else None
    interval = estimate(result, quantity, at=at, level=level, method=method, n_resamples=399, rng=0)
    return np.array([interval.low, interval.high])


def _of_fit(
    result: FitResult, name: str, alone: bool, component: int, at: object
) -> Iterator[Subject]:
    problem, lowest = result._problem, result._problem.blueprint.lowest
    sample = sample_of(problem)
    column = column_name(
        problem.labels, check_component(component, sample.dimension), sample.dimension
    )
    everyone = Observed.of(sample, component, lowest)
    subject = Subject(
        name, Unfitted(), lowest is not None, column, everyone, everyone, result=result
    )

    def averaged(subject: Subject, rows: Array) -> Subject:
        assert subject.data is not None
        average = Average(result, component, subject.data, rows)
        band = average.band if result.free else None
        refusal = None if _has_errors(result) else _NO_BAND
        return replace(subject, law=average.law(result.params), band=band, band_refusal=refusal)

    at = None if not problem.designs else own_arms(problem) if at is None else at
    groups: list[Array | None] = [np.arange(sample.rows)]
    if problem.designs and at is None:
        yield averaged(
            replace(subject, label=f"{name}, average of the rows"), np.arange(sample.rows)
        )
        return
    labels, laws = [name], _each(result.predict(at))
    if problem.designs:
        groups = members(problem, at)
        labels = [arm if alone else f"{name}, {arm}" for arm in arm_names(problem, at, len(laws))]
    for row, (label, law, rows) in enumerate(zip(labels, laws, groups)):
        data = everyone if at is None else None
        if at is not None and rows is not None:
            data = Observed.of(sample, component, lowest, rows)
        band = functools.partial(_band, result, at, row, component) if result.free else None
        arm = replace(subject, label=label, law=_margin(law, component), data=data, band=band)
        arm = replace(arm, context=data or everyone)
        # A component's law depends on how long the others had to last to be seen at all.
        selected = sample.dimension > 1 and sample.entry is not None
        yield averaged(arm, rows) if selected and rows is not None else arm


def fit_name(result: FitResult, method_shown: bool = False) -> str:
    """The family, and the method unless that is the usual one."""
    shown = method_shown or result.method != "mle"
    return result._problem.blueprint.name + f", {result.method}" * shown


def _named(things: Drawables) -> list[tuple[str, Any]]:
    if isinstance(things, Comparison):
        return list(things._fits)
    items = list(things) if isinstance(things, list | tuple) else [things]
    if not items:
        raise ValueError("The list is empty, so there is nothing to draw.")
    for item in items:
        if not isinstance(item, (FitResult, FrozenDensity, *_FROZEN)):
            raise TypeError(
                "A FitResult, a frozen law such as lx.lindley(0.7), a list of them or a Comparison "
                f"is needed, not a {type(item).__name__}."
            )
    several = len({item.method for item in items if isinstance(item, FitResult)}) > 1
    return [(fit_name(i, several) if isinstance(i, FitResult) else "", i) for i in items]


def relabelled(names: list[str], label: Labels) -> list[str]:
    if label is None:
        return names
    if isinstance(label, str):
        if len(names) == 1:
            return [Typed(label)]
        return [(str if "$" in name else Typed)(f"{label}, {name}") for name in names]
    if not isinstance(label, Sized) or len(label) != len(names):
        raise ValueError(f"label must be a name, or a list of {len(names)}, not {label!r}.")
    return list(map(Typed, label))


def check_at(at: object, things: Sequence[object]) -> None:
    if at is not None and not any(isinstance(t, FitResult) and t._problem.designs for t in things):
        raise ValueError("There are no covariates in the model, so leave out at=.")


def subjects_of(
    things: Drawables, component: int, at: object, label: Labels, level: float | None
) -> list[Subject]:
    named = _named(things)
    check_at(at, [thing for _, thing in named])
    if level is not None:
        check_level(level)
        if not any(isinstance(thing, FitResult) for _, thing in named):
            raise ValueError("A frozen law has no uncertainty, so leave out level=.")
    subjects: list[Subject] = []
    shared: dict[str, Observed] = {}  # so that each nonparametric curve is found once
    for name, thing in named:
        if not isinstance(thing, FitResult):
            subjects.extend(_of_law(thing, component))
            continue
        for subject in _of_fit(thing, name, len(named) == 1, component, at):
            if level is not None and subject.band_refusal:
                raise ValueError(subject.band_refusal)
            if subject.data is not None:
                data = shared.setdefault(f"{subject.data.key}{subject.discrete}", subject.data)
                start = data.start if data.start > data.origin else None
                subject = replace(subject, data=data, context=data, start=start)
            subjects.append(subject)
    # A curve without data is to be compared with the others, so it takes their condition.
    common = min((s.start for s in subjects if s.start is not None), default=None)
    subjects = [replace(s, start=common) if s.data is None else s for s in subjects]
    names = relabelled([subject.label for subject in subjects], label)
    return [replace(subject, label=name) for subject, name in zip(subjects, names)]
