"""Ranking families on one data set."""

import collections
import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from ..data.sample import Sample
from ..estimation.problem import Study
from ..inference.fit import fit_quietly
from ..inference.result import FitResult
from ..interop.extras import require
from ..interop.families import Family, blueprint_of
from ..interop.parallel import progress_bar
from ..interop.report import Layout, Report
from ..laws.blueprint import Blueprint
from ..multivariate import catalogue as joint
from ..univariate import catalogue, variants

_CRITERIA = ("aic", "aicc", "bic", "caic")


class Comparison(Report):
    """Fits ranked by a criterion, as `compare` returns them. Iterate or index it, best first.

    Attributes
    ----------
    criterion : str
    failures : dict
        For each family that could not be fitted, the reason.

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

    def __getitem__(self, rank: Any) -> Any:
        return list(self)[rank]

    def _rows(self) -> Iterator[dict[str, Any]]:
        for label, result in self._fits:
            yield {
                "family": label,
                "parameters": len(result.free),
                **{name: getattr(result, name) for name in ("loglik", *_CRITERIA)},
                "delta": getattr(result, self.criterion) - getattr(self[0], self.criterion),
                "status": result.status,
            }

    def to_frame(self) -> Any:
        """The table as a DataFrame. Families that failed come last, with their ``reason``."""
        failed = ({"family": k, "status": "failed", "reason": v} for k, v in self._failures.items())
        return require("pandas", "to_frame").DataFrame(
            [*({**row, "reason": ""} for row in self._rows()), *failed]
        )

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
        if any(result.boundary for result in self):
            notes.insert(
                0,
                "A boundary fit has its optimum on an edge or at infinity; print it to see where.",
            )
        header = ["family", "parameters", "log-lik", self.criterion.upper(), "delta", "status"]
        return Layout(
            f"Families ranked by {self.criterion.upper()}, best first", header, rows, notes
        )


def require_same_measure(blueprints: Sequence[Blueprint], sample: Sample) -> None:
    """Likelihoods with respect to different measures rank by the unit of time, not by the fit."""
    reasons = {
        "discrete": (
            "one gives probabilities and the other densities, which change with the unit of time"
        )
    }
    if sample.tie_count:
        reasons["ties"] = (
            f"at the {sample.tie_count} ties in the data, one gives a density along "
            "the diagonal and "
            "the other a density over the plane"
        )
    for trait, reason in reasons.items():
        kinds = {getattr(blueprint, trait): blueprint.name for blueprint in blueprints}
        if len(kinds) > 1:
            raise ValueError(
                f"The likelihoods of {kinds[True]} and {kinds[False]} refer to "
                "different measures and "
                f"cannot be compared: {reason}."
            )


def _suitable(sample: Sample) -> tuple[list[Any], list[str]]:
    """The default families, and what the user should know of the choice."""
    dimension, values = sample.lower.shape[2], sample.lower[np.isfinite(sample.lower)]
    whole = bool(np.all(values % 1 == 0))
    discrete = whole and dimension == 1 and bool(np.any(sample.lower[sample.exact] == 0))
    if dimension > 2:
        return [joint.multivariate_gen_linear_failure_rate], []

    def suits(family: Any) -> bool:
        if not isinstance(family, Family) or isinstance(family, type | joint.AnyDimensionFamily):
            return False
        blueprint = blueprint_of(family, dimension)
        kind = blueprint.dimension, blueprint.discrete
        return (
            kind == (dimension, discrete)
            and "k" not in blueprint.names
            and (blueprint.ties or not sample.tie_count)
        )

    families = [
        f for module in (catalogue, variants, joint) for f in vars(module).values() if suits(f)
    ]
    if dimension == 1 and not discrete:
        families += [stats.expon, stats.weibull_min, stats.gamma, stats.lognorm]
    notes = []
    if whole and not discrete:
        notes.append(
            "The whole numbers were taken as rounded lifetimes. If they are counts, pass "
            "discrete families."
        )
    if sample.tie_count:
        notes.append("The data have ties, so only families with ties were tried.")
    return families, notes


def compare(
    data: Any, families: Iterable[Any] | None = None, *, event: Any = None, criterion: str = "aic"
) -> Comparison:
    """Fit several families by maximum likelihood and rank them.

    Parameters
    ----------
    data, event
        As in `fit`.
    families : list, optional
        Families, or pairs such as ``(family, {"k": 2})`` to hold parameters fixed. The default
        suits the data: for lifetimes, our continuous families with no integer parameter and scipy's
        exponential, Weibull, gamma and lognormal; for whole numbers that include 0, the discrete
        ones; for pairs with ties, those with ties.
    criterion : {"aic", "aicc", "bic", "caic"}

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
    study = Study(data, event=event)
    sample = study.rows.sample
    if families is not None and not isinstance(families, Iterable):
        raise TypeError(f"families must be a list of families, not {families!r}.")
    chosen, notes = _suitable(sample) if families is None else (list(families), [])
    if not chosen:
        raise ValueError("families is empty.")
    entries: list[tuple[Any, Mapping[str, float]]] = [
        f if isinstance(f, tuple) else (f, {}) for f in chosen
    ]
    blueprints = []
    for family, _ in entries:
        with contextlib.suppress(ValueError):  # its fit fails for the same reason, and is listed
            blueprints.append(blueprint_of(family, sample.lower.shape[2]))
    require_same_measure(blueprints, sample)
    fits, failures, seen = [], {}, collections.Counter[str]()
    with progress_bar(len(entries), "compare", None) as advance:
        for family, fixed in entries:
            label = str(family.name) + "".join(f", {name}={value}" for name, value in fixed.items())
            seen[label] += 1
            label += f" ({seen[label]})" * (seen[label] > 1)
            try:
                fits.append((label, fit_quietly(study.pose(family, fixed=fixed))))
            except (ValueError, stats.FitError) as error:
                failures[label] = str(error)
            advance(1)
    if not fits:
        raise ValueError(f"No family could be fitted. {next(iter(failures.values()))}")
    fits.sort(key=lambda fit: getattr(fit[1], criterion))
    return Comparison(
        criterion=criterion, notes=tuple(notes), _fits=tuple(fits), _failures=failures
    )
