"""The table that a paper on a new distribution prints."""

import copy
import functools
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..data.validation import warn
from ..inference.results.result import FitResult
from ..interop import latex
from ..interop.extras import require
from ..interop.parallel import Workers
from ..interop.report import number
from .goodness import goodness_of_fit, observed_statistic, statistics_for

if TYPE_CHECKING:
    import pandas

_STATISTICS = ("ks", "w_star", "a_star")
_LATEX_HEADINGS = {
    "parameters": "$k$",
    "loglik": r"$\ell$",
    "aic": "AIC",
    "aicc": "AICc",
    "bic": "BIC",
    "caic": "CAIC",
    "hqic": "HQIC",
    "delta": r"$\Delta$",
    "ks": "KS",
    "w_star": "$W^*$",
    "a_star": "$A^*$",
    "ks_pvalue": "$p$ (KS)",
    "w_star_pvalue": "$p$ ($W^*$)",
    "a_star_pvalue": "$p$ ($A^*$)",
}


def _estimates(result: FitResult) -> str:
    def error(name: str) -> str:
        if name in result.boundary:
            return "unidentified" if name in result.unidentified else "boundary"
        return number(result.se[name], 3) if name in result.free else "fixed"

    return ", ".join(f"{k} = {number(v, 4)} ({error(k)})" for k, v in result.params.items())


def details(
    result: FitResult, n_resamples: int, rng: np.random.Generator, workers: Workers
) -> dict[str, Any]:
    """A statistic that does not apply to the data is NaN."""
    row = {"estimates": _estimates(result), "hqic": result.hqic}
    problem = result._problem
    applicable = () if problem.sample.has_fractions and not n_resamples else statistics_for(problem)
    for name in _STATISTICS:
        statistic = pvalue = np.nan
        if name in applicable and n_resamples:
            statistic, pvalue = goodness_of_fit(
                result, name, n_resamples=n_resamples, rng=rng, workers=workers
            )
        elif name in applicable:
            statistic = observed_statistic(result, name, rng)
        row |= {name: statistic} | ({f"{name}_pvalue": pvalue} if n_resamples else {})
    return row


def _heading(name: object) -> str:
    return _LATEX_HEADINGS.get(str(name)) or latex.as_heading(str(name))


def _to_latex(
    table: Any,
    buf: Any,
    columns: Iterable[object] | None = None,
    header: bool | Iterable[str] = True,
    escape: bool | None = True,
    **options: Any,
) -> Any:
    """pandas's own escaping misses some signs, and its `columns` do not follow the order given."""
    if isinstance(formatters := options.pop("formatters", None) or {}, list | tuple):
        formatters = dict(zip(table.columns, formatters))
    # Why a family failed is a paragraph, which no cell can hold.
    shown = [name for name in table.columns if name != "reason"] if columns is None else columns
    table, texts = table[list(shown)], list[str]()

    def cell(value: object) -> object:
        if not (escape and isinstance(value, str)):
            return value
        texts.append(latex.escaped(value))
        return texts[-1]

    headings = list(map(_heading, table.columns))
    if isinstance(header, Iterable):
        # pandas reads these as format strings, and so its users double their braces.
        headings = [latex.as_heading(h.format() if "{{" in h else h) for h in map(str, header)]
    table = table.rename(index=cell).rename_axis(index=cell)
    for name, column in table.items():
        if column.dtype.kind == "O":
            table[name] = column.astype(object).map(cell)
    if formatters:
        renamed = dict(zip(table.columns, headings))
        options["formatters"] = {renamed.get(name, name): f for name, f in formatters.items()}
    if isinstance(options.get("caption"), str):
        options["caption"] = latex.as_heading(options["caption"])
    if signs := latex.unprintable("".join(texts + headings)):
        warn(f"pdflatex cannot print {''.join(signs)!r}. Rename them, or compile with xelatex.")
    defaults = {"na_rep": "--", "float_format": "%.3f", "index": table.index.name is not None}
    table = table.set_axis(headings, axis=1)
    return table.to_latex(buf, header=header is not False, escape=False, **(defaults | options))


@functools.cache
def table_class() -> "type[pandas.DataFrame]":
    frame = require("pandas", "to_frame").DataFrame

    class Table(frame):  # type: ignore[misc, valid-type]
        """A DataFrame whose `to_latex` escapes names and rounds numbers, unless told otherwise."""

        @property
        def _constructor(self) -> type:
            return Table

        def __reduce__(self) -> Any:
            return copy.copy, (frame(self),)  # a plain DataFrame, since this class has no name

        def to_latex(self, buf: Any = None, **options: Any) -> Any:
            """pandas's, for pdflatex with the booktabs package.

            Cells are plain text unless ``escape=False``. A heading or caption may hold LaTeX.
            """
            return _to_latex(frame(self), buf, **options)

    return Table
