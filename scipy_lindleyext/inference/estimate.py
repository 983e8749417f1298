"""Any function of a fitted law, with an interval."""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..interop.extras import require
from ..interop.parallel import Seed, Workers, progress_bar, require_count
from ..interop.report import Layout, Report, number
from ..laws.blueprint import POSITIVE, REAL, UNIT, Domain
from ..numerics.arrays import Array, Real, quiet
from .bayes.posterior import Posterior
from .delta_method import delta_error, estimates_of
from .intervals import bootstrap_estimates, check_level
from .prediction import row_labels
from .profiles.interval import LIKELIHOOD_METHODS, tail_probabilities
from .quantity import Quantity, label
from .results.fitted import Fitted
from .results.result import FitResult

if TYPE_CHECKING:
    import pandas

_LINKS = {"identity": REAL, "log": POSITIVE, "logit": UNIT}
_TITLES = {
    "profile": "profile-likelihood",
    "modified": "modified-root",
    "wald": "Wald",
    "bootstrap": "bootstrap percentile",
    "posterior": "equal-tailed credible",
}
_KINDS = {"two-sided": "interval", "greater": "lower bound", "less": "upper bound"}
_SIDES = {"two-sided": [0, 1], "greater": [0], "less": [1]}
_MOST_DRAWS = 4000  # if independent, they place a 2.5% point within 0.04 standard deviations
_MOST_VALUES = 10_000_000
_MOST_PRINTED = 60


class Estimate(Report):
    """A quantity with its interval, as `estimate` returns it. It is immutable, and it pickles.

    Attributes
    ----------
    value, se, low, high : float or ndarray
        Each is shaped like the quantity. The error is by the delta method, and NaN for a boundary
        fit; for the bootstrap or a posterior it is the standard deviation of the draws.
    level : float
    alternative : {"two-sided", "greater", "less"}
    method : {"profile", "modified", "wald", "bootstrap", "posterior"}
    notes : tuple of str
        What the summary says in words.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.power_lindley, lx.datasets.carbon_fibres().data)
    >>> lx.estimate(result, lambda law: law.ppf([0.1, 0.5])).low.round(2)
    array([1.98, 2.9 ])
    """

    level: float
    alternative: str
    method: str
    notes: tuple[str, ...]
    _columns: Array  # value, se, low and high, on a first axis
    _labels: tuple[int, list[tuple[Any, list[Any]]]] | None = None  # an axis, and its `row_labels`

    @property
    def value(self) -> Real:
        return self._columns[0].copy()

    @property
    def se(self) -> Real:
        return self._columns[1].copy()

    @property
    def low(self) -> Real:
        return self._columns[2].copy()

    @property
    def high(self) -> Real:
        return self._columns[3].copy()

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each element: ``value``, ``se``, ``low`` and ``high``.

        The index has the element's position on each axis. On an axis of the rows of `at` it has
        their labels instead: the index of a pandas table, or the covariates of any other.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> result = lx.fit(lx.lindley, [0.4, 1.1, 2.5, 4.0])
        >>> lx.estimate(result, lambda law: law.sf([1, 2])).to_frame().round(2)
           value    se   low  high
        0   0.66  0.15  0.35  0.89
        1   0.39  0.19  0.11  0.76
        """
        pandas, shape = require("pandas", "to_frame"), self._columns.shape[1:]
        places = np.indices(shape).reshape(len(shape), math.prod(shape))
        levels = [(None, own.tolist()) for own in places]
        if self._labels:
            axis, named = self._labels
            levels[axis : axis + 1] = [
                (name, [own[i] for i in places[axis]]) for name, own in named
            ]
        index = None
        if self._labels or shape[1:]:
            names, arrays = zip(*levels)
            index = pandas.MultiIndex.from_arrays(arrays, names=names)
            index = index if levels[1:] else index.get_level_values(0)
        rows = self._columns.reshape(4, -1).T
        return pandas.DataFrame(rows, index, ["value", "se", "low", "high"], copy=True)

    def _layout(self) -> Layout:
        shape, table = self._columns.shape[1:], self._columns.reshape(4, -1).T
        rows = [
            [label(j, shape) or "quantity", *(number(cell) for cell in row)]
            for j, row in enumerate(table[:_MOST_PRINTED])
        ]
        more = [f"to_frame() has all {len(table)} rows."] * (len(table) > _MOST_PRINTED)
        title = f"{100 * self.level:g}% {_TITLES[self.method]} {_KINDS[self.alternative]}"
        return Layout(title, ["", "value", "se", "low", "high"], rows, [*more, *self.notes])


class _Answer(NamedTuple):
    """Flat arrays. `ends` has a line for each probability that was asked for."""

    value: Array
    se: Array
    ends: Array
    notes: Sequence[str] = ()
    doubt: str | None = None


def _by_wald(quantity: Quantity, fits: Sequence[FitResult], tails: Array, link: str) -> _Answer:
    for fit in fits:
        if fit.status == "boundary":
            other = "profile" if fit._problem.model.traits.likelihood else "bootstrap"
            raise ValueError(
                f"The delta method is not valid for a boundary fit, and this one has "
                f"{', '.join(fit.boundary)} on the boundary. Use method={other!r}."
            )
    value, domain = quantity.checked(estimates_of(fits), "the estimate"), _LINKS[link]
    error = delta_error(quantity, fits)
    if np.isnan(error).any():
        raise ValueError(
            "The delta method needs standard errors, and a quantity that is finite around the "
            "estimate; one of them is missing here. Use method='bootstrap'."
        )
    # A certain value, such as sf(0), needs no link.
    if (outside := ~domain.contains(value) & (error > 0)).any():
        raise ValueError(
            f"link={link!r} needs a quantity in {domain}, but "
            f"{quantity.label(int(outside.argmax()))} is {value[outside][0]:g}."
        )
    reach = special.ndtri(tails)[:, None] * error / domain.slope(value)
    ends = np.where(error > 0, _from_link(domain, domain.to_free(value) + reach), value)
    notes = [f"The interval is symmetric on the {link} scale."] * (link != "identity")
    return _Answer(value, error, ends, notes)


def _from_link(domain: Domain, links: Array) -> Array:
    """`Domain.from_free` stops short of the ends, as a parameter must and a quantity need not."""
    return links if domain == REAL else special.expit(links) if domain.bounded else np.exp(links)


def _by_likelihood(
    quantity: Quantity, fits: Sequence[FitResult], method: str, level: float, sides: Sequence[int]
) -> _Answer:
    found = LIKELIHOOD_METHODS[method](quantity, fits, level, sides)
    return _Answer(quantity(estimates_of(fits)), delta_error(quantity, fits), *found)


def _over_draws(quantity: Quantity, draws: Array, where: str, progress: bool | None) -> Array:
    values = []
    with progress_bar(len(draws), "quantity", progress) as advance:
        for outcome in quantity.each(draws, where):
            if isinstance(outcome, ValueError):
                raise outcome
            values.append(outcome)
            advance(1)
    return np.array(values)


def _deviation(values: Array) -> Array:
    """Scaled first, since the square of a lifetime may overflow."""
    size = np.abs(values).max(axis=0)
    scaled = (values / np.where(size > 0, size, 1)).std(axis=0, ddof=1)
    return np.where(size < np.inf, size * scaled, np.inf)


def _percentiles(values: Array, tails: Array) -> Array:
    """Interpolated, except beside an infinite value."""
    ends = np.quantile(values, tails, axis=0)
    return np.where(np.isnan(ends), np.quantile(values, tails, axis=0, method="nearest"), ends)


def _by_bootstrap(
    quantity: Quantity,
    fits: Sequence[FitResult],
    tails: Array,
    count: int,
    rng: Seed,
    workers: Workers,
    progress: bool | None,
) -> _Answer:
    value = quantity.checked(estimates_of(fits), "the estimate")
    generator = np.random.default_rng(rng)
    refits = [bootstrap_estimates(f._problem, count, generator, workers, progress) for f in fits]
    kept = min(len(estimates) for estimates, _ in refits)
    draws = np.hstack([estimates[:kept] for estimates, _ in refits])
    values = _over_draws(quantity, draws, "a bootstrap refit", progress)
    error = _deviation(values)
    remarks = " ".join(remark for _, remark in refits if remark)
    clustered = any(f._problem.sample.clusters < f._problem.sample.rows for f in fits)
    notes = [
        remarks or f"It rests on {count} resamples of the {'clusters' if clustered else 'rows'}."
    ]
    lost = f"{count - kept} of {count} resamples had no optimum, so the interval may be too short."
    return _Answer(value, error, _percentiles(values, tails), notes, lost if kept < count else None)


def _by_posterior(
    quantity: Quantity, posteriors: Sequence[Posterior], tails: Array, progress: bool | None
) -> _Answer:
    pools = [p._draws.reshape(-1, p._draws.shape[-1]) for p in posteriors]
    total = min(map(len, pools))
    cheap = quantity.broadcasts(np.hstack([pool[:total] for pool in pools]))
    room = _MOST_VALUES // math.prod(quantity.shape or ()) if cheap else 0
    count = min(total, max(_MOST_DRAWS, room))
    # Posteriors drawn with one seed move in step, so each is taken in an order of its own.
    draws = [
        np.random.default_rng(k).permutation(pool[np.arange(count) * len(pool) // count])
        for k, pool in enumerate(pools)
    ]
    values = _over_draws(quantity, np.hstack(draws), "a posterior draw", progress)
    notes = ["The value and its error are the posterior mean and standard deviation."]
    if count < total:
        notes.append(f"They rest on {count} of the {total} draws, evenly spaced along the chains.")
    error = _deviation(values)
    notes += [note for posterior in posteriors for note in posterior.notes]
    return _Answer(values.mean(axis=0), error, _percentiles(values, tails), notes)


def _choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def _tables(results: Sequence[Fitted], at: object) -> list[object]:
    """The covariates at which each result's law is taken."""
    needs = [bool(result._problem.designs) for result in results]
    if at is not None and not any(needs):
        raise ValueError("There are no covariates in the model, so leave out at=.")
    tables = [at if need else None for need in needs]
    if isinstance(at, tuple) and len(results) > 1:
        if len(at) != len(results):
            raise ValueError(f"at holds {len(at)} tables for {len(results)} results.")
        tables = list(at)
    if any(need and table is None for need, table in zip(needs, tables)):
        raise ValueError(
            "The model has covariates, so at= must give a table of the values at which to take "
            "the law, as for predict."
        )
    return tables


@quiet
def _labels(
    quantity: Quantity, results: Sequence[Fitted], estimates: Array
) -> tuple[int, list[tuple[Any, list[Any]]]] | None:
    """The quantity's axis of the rows of `at`, and their labels, if there is one such table."""
    pairs = [(r, table) for r, table in zip(results, quantity.tables) if table is not None]
    if len({id(table) for _, table in pairs}) != 1:
        return None
    labels = row_labels(pairs[0][0]._problem, pairs[0][1])
    if not (labels and len(labels[0][1]) == quantity.rows):
        return None
    axis = quantity.axis_of_rows(estimates)
    return None if axis is None else (axis, labels)


def estimate(
    result: FitResult | Posterior | tuple[FitResult, ...] | tuple[Posterior, ...],
    quantity: Callable[..., ArrayLike],
    *,
    at: object = None,
    level: float = 0.95,
    alternative: str = "two-sided",
    method: str | None = None,
    link: str = "identity",
    n_resamples: int = 999,
    rng: Seed = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Estimate any function of the fitted law, with an interval.

    Parameters
    ----------
    result : FitResult, Posterior or tuple
        A tuple holds fits, or posteriors, of independent data.
    quantity : callable
        Takes the frozen law, one for each result, and returns a number or an array. The interval
        of an array holds for each element separately. To save time it is also tried on laws with
        arrays of parameters; if that fails or disagrees with single calls, it is not used.
    at : table, optional
        With covariates, the law is ``predict(at)``. For several results it is one table for all,
        or a tuple with one for each.
    level : float
    alternative : {"two-sided", "greater", "less"}
        "greater" gives a lower bound alone, and "less" an upper one. The other end is that of the
        range of `link`.
    method : {"profile", "modified", "wald", "bootstrap"}, optional
        "profile", the default for a likelihood fit, is the range of the quantity over the
        parameters that the likelihood-ratio test accepts; it holds on ridges and boundaries too.
        "modified" corrects that test for few failures, by the modified likelihood root r*; it needs
        a continuous univariate family and an interior optimum. "wald" is the delta method.
        "bootstrap", the default for other fits, takes percentiles of refits to resampled rows. A
        posterior gives its mean, sd and equal-tailed interval.
    link : {"identity", "log", "logit"}
        The scale on which a Wald interval is symmetric. The others are the same on any scale.
    n_resamples, rng, workers, progress
        For the bootstrap, as in `goodness_of_fit`. Only the refits go to the workers, so
        `quantity` need not pickle.

    Returns
    -------
    estimate : Estimate

    Raises
    ------
    ValueError
        If the quantity raises or is not finite at the estimate, or fails at parameters that the
        interval depends on; or if the method does not apply, as "wald" and "modified" do not to a
        boundary fit.

    Warns
    -----
    RuntimeWarning
        If the interval may be too short: an end did not settle, or some resamples had no optimum.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> result = lx.fit(lx.topp_leone_lindley, lx.datasets.carbon_fibres().data)
    >>> top = lx.estimate(result, lambda law: law.ppf(0.99))
    >>> print(f"{top.value:.3f} ({top.low:.3f} to {top.high:.3f})")
    4.743 (4.378 to 5.641)
    """
    results = list(result) if isinstance(result, tuple | list) else [result]
    fits = [r for r in results if isinstance(r, FitResult)]
    posteriors = [r for r in results if isinstance(r, Posterior)]
    if not results or len(results) not in (len(fits), len(posteriors)):
        kinds = ", ".join(type(r).__name__ for r in results) or "an empty tuple"
        raise TypeError(
            f"result must be a FitResult, a Posterior, or a tuple of one kind; it has {kinds}."
        )
    if len(set(map(id, results))) < len(results):
        raise ValueError(
            "The results must be independent, but one is given twice. Give it once, and to compare "
            "covariate values put them in the rows of at=."
        )
    if not callable(quantity):
        raise TypeError(
            f"quantity must be a function of the law, as in lambda law: law.ppf(0.1), not "
            f"{quantity!r}."
        )
    check_level(level)
    _choice("alternative", alternative, list(_KINDS))
    _choice("link", link, list(_LINKS))
    if method is None:
        by_likelihood = all(fit._problem.model.traits.likelihood for fit in fits)
        method = "posterior" if posteriors else "profile" if by_likelihood else "bootstrap"
    elif posteriors and method != "posterior":
        raise ValueError(f"A posterior gives a credible interval, so leave out method={method!r}.")
    elif fits:
        _choice("method", method, [*LIKELIHOOD_METHODS, "wald", "bootstrap"])

    function = Quantity(quantity, [r._problem for r in results], _tables(results, at))
    sides = _SIDES[alternative]
    tails = tail_probabilities(level, sides)
    if method == "posterior":
        answer = quiet(_by_posterior)(function, posteriors, tails, progress)
    elif method == "bootstrap":
        count = require_count("n_resamples", n_resamples, 2)
        answer = quiet(_by_bootstrap)(function, fits, tails, count, rng, workers, progress)
    elif method == "wald":
        answer = quiet(_by_wald)(function, fits, tails, link)
    else:
        answer = quiet(_by_likelihood)(function, fits, method, level, sides)
    if fits and not any(fit.free for fit in fits):
        answer = answer._replace(notes=["Every parameter is fixed, so the interval is a point."])

    ends = np.outer([_LINKS[link].lower, _LINKS[link].upper], np.ones(len(answer.value)))
    ends[sides] = answer.ends
    if answer.doubt:
        warnings.warn(answer.doubt, RuntimeWarning, stacklevel=2)
    some = np.hstack([p._draws[0, 0] for p in posteriors]) if posteriors else estimates_of(fits)
    return Estimate(
        level=float(level),
        alternative=alternative,
        method=method,
        notes=tuple(filter(None, [*answer.notes, answer.doubt])),
        _labels=_labels(function, results, some),
        _columns=np.vstack([answer.value, answer.se, ends]).reshape(4, *(function.shape or ())),
    )
