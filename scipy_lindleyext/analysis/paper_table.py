"""The table that a paper on a new distribution prints."""

import copy
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..inference.results.result import FitResult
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
    for name in _STATISTICS:
        statistic = pvalue = np.nan
        if name in statistics_for(result._problem) and n_resamples:
            statistic, pvalue = goodness_of_fit(
                result, name, n_resamples=n_resamples, rng=rng, workers=workers
            )
        elif name in statistics_for(result._problem):
            statistic = observed_statistic(result, name, rng)
        row |= {name: statistic} | ({f"{name}_pvalue": pvalue} if n_resamples else {})
    return row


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

        def to_latex(self, *args: Any, **options: Any) -> Any:
            defaults: dict[str, Any] = {"escape": True, "na_rep": "--", "float_format": "%.3f"}
            defaults["index"] = self.index.name is not None
            # Why a family failed is a paragraph, which no cell can hold.
            defaults["columns"] = [name for name in self.columns if name != "reason"]
            if "header" not in options:
                shown = options.get("columns") or defaults["columns"]
                headings = (_LATEX_HEADINGS.get(k, str(k).replace("_", r"\_")) for k in shown)
                defaults["header"] = list(headings)
            return frame(self).to_latex(*args, **(defaults | options))

    return Table
