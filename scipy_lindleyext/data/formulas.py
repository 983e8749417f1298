"""Formulas, in two steps: each factor is evaluated and checked, and then formulaic encodes them.

Left to do both, formulaic codes a missing or unknown level as the baseline, and reports the columns
that it read by names cut at the first dot.
"""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..interop.extras import require
from ..numerics.arrays import Array
from .factors import LearntFactor, Reader, Values
from .tables import Column, listed
from .terms import formulaic, is_offset, parse, require_few_columns

if TYPE_CHECKING:
    from formulaic import ModelSpec
    from formulaic.parser.types import Term

_CELLS_AT_ONCE = 2**22  # formulaic copies what it encodes, so it gets a block of rows at a time


class Formula:
    """A formula with the levels, centres and knots that it learnt from the fitted rows.

    With `text` None it is the sum of all the columns. `intercept` overrules a ``0 +``. Code is
    run `verbatim`, without the mends of `arithmetic`, for a stored result that was fitted so.
    """

    def __init__(
        self,
        text: str | None,
        names: Sequence[str],
        read: Reader,
        *,
        label: str,
        rows: int,
        judged: Array | None = None,
        intercept: bool = False,
        verbatim: bool = False,
    ) -> None:
        self.rows, self._factors = rows, dict[str, LearntFactor]()
        terms = parse(text, names, label, intercept)
        for factor in (factor for term in terms for factor in term.factors):
            how = factor.eval_method.value
            if how == "lookup" and factor.expr not in names:
                raise ValueError(
                    f"{label} names {factor.expr!r}, but the table has {listed(names)}. A name "
                    "with spaces or signs goes in `backticks`."
                )
            if how != "literal" and factor.expr not in self._factors:
                self._factors[factor.expr] = LearntFactor.learn(
                    factor, names, read, rows, judged, verbatim
                )
        self.texts = {code: f.text for code, f in self._factors.items() if f.text is not None}
        self.offsets = tuple(f.expr for t in terms for f in t.factors if is_offset(f))
        for code in self.offsets:
            if self._factors[code].fitted.levels or None not in self._factors[code].fitted.parts:
                raise ValueError(f"The term {code} must be one column of numbers.")
        self._check_width(terms, label)
        self._spec = self._learn_spec(terms)
        self.columns: tuple[str, ...] = tuple(self._spec.column_names)
        require_few_columns(len(self.columns), label)
        for term, _, columns in self._spec.structure or ():
            if not columns:
                raise ValueError(
                    f"{label} gets no column from the term {term}: a category needs two levels "
                    "or more among the fitted rows. Leave the term out."
                )

    def _check_width(self, terms: "list[Term]", label: str) -> None:
        """Refuse from the numbers of levels alone, before anything is encoded."""
        total = 0
        for term in terms:
            values = [self._factors[f.expr].fitted for f in term.factors if f.expr in self._factors]
            cells = math.prod(v.levels or len(v.parts) for v in values)
            total += math.prod(v.levels - 1 if v.levels else len(v.parts) for v in values)
            cause = (
                f"The term {term} alone has {cells} levels. Leave it out if it labels the rows, "
                "convert it to numbers if it is a quantity, or merge its rare levels."
            )
            if not any(v.levels for v in values):
                cause = f"The term {term} alone has {cells}. Give it fewer."
            require_few_columns(cells, label, cause)
        require_few_columns(total if self._factors else 0, label)

    def _learn_spec(self, terms: "list[Term]") -> "ModelSpec":
        """From one row, which carries all the levels. Each factor is looked up by its text."""
        library, types = formulaic(), formulaic("parser.types")
        lookups = [
            types.Term(
                types.Factor(f.expr, eval_method="lookup") if f.expr in self._factors else f
                for f in term.factors
            )
            for term in terms
        ]
        formula = library.Formula.from_spec(lookups, ordering="none")
        spec = library.ModelSpec(formula=formula, na_action="ignore", output="pandas")
        return self._encode(spec, self._fitted(), slice(0, 1)).model_spec

    def _fitted(self) -> dict[str, Values]:
        return {code: factor.fitted for code, factor in self._factors.items()}

    @staticmethod
    def _encode(spec: "ModelSpec", factors: Mapping[str, Values], rows: slice) -> Any:
        blank = require("pandas", "A formula").DataFrame(index=range(rows.stop - rows.start))
        context = {code: values.for_formulaic(rows) for code, values in factors.items()}
        try:
            return spec.get_model_matrix(blank, context=context)
        except (formulaic().errors.FormulaicError, ValueError, TypeError) as error:
            raise ValueError(f"The terms {listed(factors)} could not be coded: {error}") from error

    def _matrix(self, factors: Mapping[str, Values], rows: int) -> Array:
        matrix = np.empty((rows, len(self.columns)), order="F")
        step = _CELLS_AT_ONCE // max(len(self.columns), 1)
        for start in range(0, rows, step):
            block = slice(start, min(start + step, rows))
            for j, (_, column) in enumerate(self._encode(self._spec, factors, block).items()):
                matrix[block, j] = column.to_numpy()
        return matrix

    def fitted_matrix(self) -> Array:
        return self._matrix(self._fitted(), self.rows)

    def matrix(self, variables: Mapping[str, Column], rows: int) -> Array:
        factors = self._factors.items() if rows else ()
        return self._matrix({code: factor.predict(variables) for code, factor in factors}, rows)
