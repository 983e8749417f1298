"""Ranking families on one data set."""

import collections
import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..data.reader import Data
from ..estimation.problem import Covariates, Problem, Study
from ..inference.results.fitted import free_scale_note
from ..inference.results.result import FitResult, fit_quietly
from ..inference.results.sampling import FRACTIONS
from ..interop.extras import require
from ..interop.families import AnyFamily, blueprint_of
from ..interop.parallel import Seed, Workers, require_count, run_chunks
from ..interop.report import Layout, Report
from ..numerics.arrays import quiet
from . import paper_table
from .candidates import default_families, dependence_note, require_same_measure

if TYPE_CHECKING:
    import pandas

Candidate: TypeAlias = AnyFamily | tuple[AnyFamily, Mapping[str, float]]  # with fixed values

_TABULATED = ("aic", "aicc", "bic", "caic")
_CRITERIA = (*_TABULATED, "hqic", "objective")


class Comparison(Report):
    """Fits ranked by a criterion, as `compare` returns them. Iterate or index it, best first.

    Attributes
    ----------
    criterion : str
    failures : dict
        For each family that could not be fitted, the reason.
    notes : tuple of str
        What was assumed of the data, and any warning about the winner.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> ranking = lx.compare(lx.datasets.carbon_fibres().data, [lx.lindley, lx.power_lindley])
    >>> [result.family.name for result in ranking]
    ['power_lindley', 'lindley']
    """

    criterion: str
    notes: tuple[str, ...]
    _fits: tuple[tuple[str, FitResult], ...]
    _failures: dict[str, str]

    @property
    def failures(self) -> dict[str, str]:
        return dict(self._failures)

    def __iter__(self) -> Iterator[FitResult]:
        return (result for _, result in self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @overload
    def __getitem__(self, rank: int) -> FitResult: ...
    @overload
    def __getitem__(self, rank: slice) -> list[FitResult]: ...
    def __getitem__(self, rank: int | slice) -> FitResult | list[FitResult]:
        return list(self)[rank]

    def _rows(self) -> Iterator[dict[str, Any]]:
        for label, result in self._fits:
            yield {
                "family": label,
                "parameters": len(result.free),
                **{name: getattr(result, name) for name in ("loglik", *_TABULATED, self.criterion)},
                "delta": getattr(result, self.criterion) - getattr(self[0], self.criterion),
                "status": result.status,
            }

    def to_frame(
        self, details: bool = False, *, n_resamples: int = 0, rng: Seed = None, workers: Workers = 1
    ) -> "pandas.DataFrame":
        """The table as a DataFrame. Families that failed come last, with their ``reason``.

        Parameters
        ----------
        details : bool
            Add what a paper prints: the estimates with their standard errors, ``hqic``, and the
            distances ``ks``, ``w_star`` and ``a_star``, which are NaN where they do not apply. The
            table's ``to_latex()`` is then ready to paste, with the booktabs package.
        n_resamples, rng, workers
            With resamples, each distance gets its p-value, as in `goodness_of_fit`.

        Examples
        --------
        >>> import scipy_lindleyext as lx
        >>> ranking = lx.compare(lx.datasets.carbon_fibres().data, [lx.lindley, lx.power_lindley])
        >>> ranking.to_frame(details=True)[["family", "ks", "a_star"]].round(3)
                  family     ks  a_star
        0  power_lindley  0.090   0.711
        1        lindley  0.431   0.408
        """
        count, rows = require_count("n_resamples", n_resamples, 0), list(self._rows())
        if count and not details:
            raise ValueError("n_resamples gives the p-values of the details; pass details=True.")
        failed = [{"family": k, "status": "failed", "reason": v} for k, v in self._failures.items()]
        if not details:
            rows = [{**row, "reason": ""} for row in rows]
            return require("pandas", "to_frame").DataFrame([*rows, *failed])
        generator = np.random.default_rng(rng)
        for row, result in zip(rows, self):
            row |= paper_table.details(result, count, generator, workers)
        first = ["family", "estimates", "parameters", "loglik", *_TABULATED, "hqic"]
        table = paper_table.table_class()([*rows, *failed])
        table["parameters"] = table["parameters"].astype("Int64")
        return table[[*first, *(name for name in table.columns if name not in first)]]

    def _layout(self) -> Layout:
        rows = [
            [
                row["family"],
                str(row["parameters"]),
                *(f"{row[k]:.3f}" for k in ("loglik", self.criterion, "delta")),
                row["status"],
            ]
            for row in self._rows()
        ]
        notes = [
            *self.notes,
            *(f"{name} failed: {reason}" for name, reason in self._failures.items()),
        ]
        if any(not result.free for result in self):
            notes.append(
                "Fixed values count as no parameters, which flatters any that were estimated."
            )
        if any(result.boundary for result in self):
            notes.insert(
                0,
                "A boundary fit has its optimum on an edge or at infinity; print it to see where.",
            )
        header = ["family", "parameters", "log-lik", self.criterion.upper(), "delta", "status"]
        return Layout(
            f"Families ranked by {self.criterion.upper()}, best first", header, rows, notes
        )


def _attempt(task: tuple[int, Problem]) -> FitResult | str:
    try:
        return fit_quietly(task[1])
    except (ValueError, stats.FitError) as error:
        return str(error)


def _labels(
    entries: Iterable[tuple[AnyFamily, Mapping[str, float], Iterable[str]]],
) -> Iterator[str]:
    """From each family, its fixed values, and its regressions or method."""
    seen = collections.Counter[str]()
    for family, fixed, terms in entries:
        label = str(family.name) + "".join(f", {name}={value:g}" for name, value in fixed.items())
        label += "".join(f", {term}" for term in terms)
        seen[label] += 1
        yield label + f" ({seen[label]})" * (seen[label] > 1)


def _regressions(result: FitResult) -> Iterator[str]:
    for key, design in result._problem.designs.items():
        columns = [name for name in design.columns if name != "Intercept"]
        listed = " + ".join(columns) if 0 < len(columns) < 4 else f"{len(columns)} columns"
        yield f"{key} ~ {listed}"


def _finished(results: Sequence[object], criterion: str) -> dict[str, FitResult | str]:
    fits = [result for result in results if isinstance(result, FitResult)]
    if len(fits) < len(results):
        raise TypeError("A list of results must hold only results of scipy_lindleyext.fit.")
    problems = [result._problem for result in fits]
    if not all(problem.sample.same_data(problems[0].sample) for problem in problems):
        raise ValueError(
            "The results must be fits to the same data, censoring and weights."
            + " A robust fit rescales its weights, so make all of them robust or none."
            * (len({problem.robust for problem in problems}) > 1)
        )
    criteria = {problem.model.traits.likelihood or problem.method for problem in problems}
    if criterion == "objective" and len(criteria) > 1:
        raise ValueError("criterion='objective' can rank only results of one method; use 'aic'.")
    require_same_measure([problem.blueprint for problem in problems], problems[0].sample)
    mixed = len({result.method for result in fits}) > 1
    entries = ((r.family, r._problem.fixed, [*_regressions(r), *[r.method] * mixed]) for r in fits)
    return dict(zip(_labels(entries), fits))


def _fitted(
    study: Study, families: Sequence[Candidate], method: str, workers: Workers
) -> dict[str, FitResult | str]:
    """Each family's fit, or the reason why it has none."""
    entries = [f if isinstance(f, tuple) else (f, {}) for f in families]
    sample, blueprints = study.rows.sample, []
    for family, _ in entries:
        with contextlib.suppress(ValueError):  # its fit fails for the same reason, and is listed
            blueprints.append(blueprint_of(family, sample.dimension))
    require_same_measure(blueprints, sample)
    outcomes: dict[str, FitResult | str] = {}
    problems = {}
    for label, (family, fixed) in zip(
        _labels((family, fixed, ()) for family, fixed in entries), entries
    ):
        try:
            problems[label] = study.pose(family, method=method, fixed=fixed)
        except ValueError as error:
            outcomes[label] = str(error)
    tasks = [(1, problem) for problem in problems.values()]
    fits = run_chunks(_attempt, tasks, workers, None, "compare") if tasks else []
    return outcomes | dict(zip(problems, fits))


@quiet
def compare(
    data: Data | Sequence[FitResult],
    families: Iterable[Candidate] | None = None,
    *,
    event: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    resolution: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    covariates: Covariates | None = None,
    frame: object = None,
    cluster: object = None,
    robust: bool = False,
    method: str = "mle",
    criterion: str = "aic",
    workers: Workers = 1,
) -> Comparison:
    """Fit several families and rank them, or rank finished fits.

    Parameters
    ----------
    data : array_like, scipy.stats.CensoredData or list of FitResult
        Results must be fits to the same data, and need no other argument but `criterion`.
    families : list, optional
        Families, or pairs such as ``(family, {"k": 2})`` to hold parameters fixed. By default,
        those of ours with no integer parameter that suit the data, and the usual baselines. The
        table says what was assumed.
    event, upper, resolution, entry, weights, covariates, frame, method
        As in `fit`. With `resolution` every likelihood is a probability, so that continuous,
        discrete, tied and untied families can all be ranked together.
    cluster, robust
        As in `fit`. They make each fit's errors robust, but the criteria still treat the rows as
        independent.
    criterion : {"aic", "aicc", "bic", "caic", "hqic", "objective"}
        The last is the method's own, such as the pseudo-likelihood, with no penalty.
    workers : int or callable
        As in `goodness_of_fit`.

    Returns
    -------
    ranking : Comparison
        It marks boundary fits instead of warning of them, and lists failures with their reasons.

    Raises
    ------
    ValueError
        If the likelihoods refer to different measures: discrete against continuous, or on tied data
        a family with ties against one without.

    Examples
    --------
    >>> import scipy_lindleyext as lx
    >>> lx.compare(lx.datasets.uefa().data)[0].family.name
    'bivariate_marshall_olkin_weibull'
    """
    if criterion not in _CRITERIA:
        raise ValueError(
            f"criterion must be one of {', '.join(map(repr, _CRITERIA))}, not {criterion!r}."
        )
    rows = {"event": event, "upper": upper, "resolution": resolution, "entry": entry}
    arguments: dict[str, Any] = {
        **rows,
        "weights": weights,
        "covariates": covariates,
        "frame": frame,
        "cluster": cluster,
    }
    notes: list[str] = []
    chosen: Sequence[Candidate]
    if isinstance(data, list | tuple | Comparison) and any(isinstance(r, FitResult) for r in data):
        others = {**arguments, "families": families, "method": None if method == "mle" else method}
        others["robust"] = robust or None
        if given := [name for name, value in others.items() if value is not None]:
            raise ValueError(
                f"Finished results are ranked as they are, so drop {', '.join(given)}."
            )
        outcomes = _finished(list(data), criterion)
    else:
        study = Study(data, **arguments, robust=robust)  # type: ignore[arg-type]
        method = str(method).lower()
        if families is None:
            chosen, notes = default_families(study.rows.sample, list(study.covariates), method)
        elif not isinstance(families, Iterable):
            raise TypeError(f"families must be a list of families, not {families!r}.")
        elif not (chosen := list(families)):
            raise ValueError("families is empty.")
        outcomes = _fitted(study, chosen, method, workers)
    fits = [(label, fit) for label, fit in outcomes.items() if isinstance(fit, FitResult)]
    failures = {label: reason for label, reason in outcomes.items() if isinstance(reason, str)}
    if not fits:
        raise ValueError(f"No family could be fitted. {next(iter(failures.values()))}")
    if criterion == "objective" and fits[0][1]._problem.model.traits.moments:
        raise ValueError("Every fit by moments matches them, so rank by 'aic', not by 'objective'.")
    fits.sort(key=lambda fit: getattr(fit[1], criterion))
    remarks = [dependence_note(fits[0][1]), *(free_scale_note(fit._problem) for _, fit in fits)]
    notes += filter(None, remarks)
    notes += dict.fromkeys(note for _, fit in fits for note in fit._problem.notes)
    if any(fit._problem.robust for _, fit in fits):
        notes.append(
            "The criteria treat the rows as independent, although a fit is robust. With clusters "
            "or sampling weights they overstate the evidence, and favour the larger model."
        )
    elif fits[0][1]._problem.sample.has_fractions:
        notes.append(FRACTIONS)
    return Comparison(
        criterion=criterion, notes=tuple(notes), _fits=tuple(fits), _failures=failures
    )
