"""The owner of a design matrix: it learns from the fitted table, and codes later ones alike."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from ..numerics.arrays import BLOCK, Array, lazy, quiet
from .centre import average_subject
from .formulas import Formula
from .levels import lookalike_notes, numeric_text_notes
from .rank import first_redundant
from .sample import Sample
from .tables import (
    Column,
    Table,
    as_array,
    categories,
    is_series,
    listed,
    read_column,
    reject_nonfinite,
)
from .terms import MOST_COLUMNS, require_few_columns
from .validation import native

__all__ = ["MOST_COLUMNS", "Design"]


@dataclass(frozen=True, eq=False)
class Design:
    """How the covariates of one parameter or effect become the columns of its matrix."""

    columns: tuple[str, ...]
    _formula: str | None = None
    _names: tuple[str, ...] = ()  # all the fitted table's columns, for which "." stands
    _variables: Mapping[str, Column] = field(default_factory=dict, repr=False)
    _centre: Array | None = None  # only an effect has one
    offsets: tuple[str, ...] = ()  # the last columns, whose coefficients are 1
    notes: tuple[str, ...] = ()  # on columns that may have been misread
    _verbatim: bool = False  # as in `Formula`

    @classmethod
    @quiet
    def learn(
        cls,
        key: str,
        source: Any,
        frame: Any,
        *,
        rows: int,
        judged: Array | None = None,
        centred_on: Sample | None = None,
    ) -> tuple["Design", Array]:
        """The design, and its matrix at the `judged` rows.

        `source` is a formula over `frame`, a table, one column or a matrix. An effect is coded as
        with an intercept, even under ``0 + g``; that column is then dropped and the rest are
        `centred_on` the sample's average subject, whom the family's own parameters describe.
        """
        label, effect = f"The covariate matrix for {key}", centred_on is not None
        source = native(source)
        judged = None if judged is None or judged.all() else judged
        if isinstance(source, str):
            label = f"The formula for {key}"
            read = Table.of_frame(frame, label)
            design, matrix = cls._read(source, read, label, rows, judged, effect)
        elif table := Table.of_column(source) or Table.of(source):
            design, matrix = cls._read(None, table, label, rows, judged, effect)
        else:
            matrix = _numeric_matrix(_dense(source, label), label, rows, judged)
            design = cls(("Intercept", *(f"x{j}" for j in range(1, matrix.shape[1]))))
        estimated = len(design.columns) - len(design.offsets)
        _check_columns(key, design.columns[:estimated], matrix[:, :estimated])
        if centred_on is None:
            return design, matrix
        matrix = matrix[:, 1:]
        centre = average_subject(centred_on, matrix)
        matrix -= centre
        return replace(design, columns=design.columns[1:], _centre=centre), matrix

    @classmethod
    def _read(
        cls,
        text: str | None,
        table: Table,
        label: str,
        rows: int,
        judged: Array | None,
        effect: bool,
    ) -> tuple["Design", Array]:
        variables: dict[str, Column] = {}

        def read(name: str) -> Column:
            if name not in variables:
                variables[name] = table.read(name, rows, judged)
            return variables[name]

        names, kept = tuple(table.names), rows if judged is None else int(judged.sum())
        if text is None:
            require_few_columns(len(names) + 1, label)
        if text is None and all(read(name).kind == "number" for name in names):
            design = cls(("Intercept", *names), None, names, variables)
            matrix = _stacked(variables, kept)
        else:
            formula = Formula(
                text, names, read, label=label, rows=kept, judged=judged, intercept=effect
            )
            notes = [note for item in formula.texts.items() for note in numeric_text_notes(*item)]
            notes += (note for item in variables.items() for note in lookalike_notes(*item))
            design = cls(formula.columns, text, names, variables, None, formula.offsets, (*notes,))
            matrix = formula.fitted_matrix()
            _reject_overflow(design.columns, matrix, judged)
        table.require_aligned(variables)
        return design, matrix

    @lazy
    def _coder(self) -> Formula | None:
        """Learnt again from the stored columns, since formulaic's objects are not for keeping."""
        variables = self._variables
        if self._formula is None and all(c.kind == "number" for c in variables.values()):
            return None
        return Formula(
            self._formula,
            self._names,
            variables.__getitem__,
            label="The formula",
            rows=max(map(len, variables.values()), default=1),
            intercept=self._centre is not None,
            verbatim=self._verbatim,
        )

    @property
    def wanted(self) -> list[str]:
        """The columns that a new table must have."""
        if self._formula is not None or self._variables:
            return list(self._variables)
        return list(self.columns[self._centre is None :])

    @quiet
    def code(self, table: Any) -> Array:
        """The matrix at new covariate values, coded as the fitted one was."""
        table, wanted, label = native(table), self.wanted, "The table of new covariates"
        named = _new_table(table, wanted)
        if named is None and self._coder and self._formula is None and len(wanted) == 1:
            named = Table([(wanted[0], table)])
        if not wanted:
            rows = named.length() if named else 1
            matrix = self._coder.matrix({}, rows) if self._coder else np.ones((rows, 1))
        elif named is None and not self._coder:
            array = _dense(table, label)
            array = array[None] if array.ndim == 1 and len(wanted) > 1 else array
            matrix = _numeric_matrix(array, label, len(array), None)
            if matrix.shape[1] != len(wanted) + 1:
                found = matrix.shape[1] - 1
                raise ValueError(f"{label} must have {len(wanted)} column(s), not {found}.")
        elif named is None or not all(name in named for name in wanted):
            absent = f" It lacks {listed(n for n in wanted if n not in named)}." if named else ""
            raise ValueError(
                f"{label} must be a DataFrame or dict with the columns {listed(wanted)}.{absent}"
            )
        else:
            matrix = self._code_named(named, label)
        return matrix if self._centre is None else matrix[:, 1:] - self._centre

    def _code_named(self, table: Table, label: str) -> Array:
        variables = {}
        for name in self.wanted:
            fitted = self._variables.get(name, Column(np.empty(0)))
            variables[name] = fitted.conform(table.read(name), f"The covariate {name}")
        lengths = {name: len(column) for name, column in variables.items()}
        rows, *others = set(lengths.values()) - {1} or {1}
        if others:
            raise ValueError(f"{label} has columns of different lengths: {lengths}.")
        repeated = np.zeros(rows, int)
        variables = {k: c if len(c) == rows else c[repeated] for k, c in variables.items()}
        if not self._coder:
            return _stacked(variables, rows)
        matrix = self._coder.matrix(variables, rows)
        _reject_overflow(self._coder.columns, matrix, None)
        return matrix

    def variables(self) -> dict[str, Array]:
        """The fitted table's columns that were read, at the judged rows."""
        return {name: column.decoded().copy() for name, column in self._variables.items()}

    def plain(self) -> dict[str, Any]:
        """In builtins and arrays, for pickles."""
        return {
            "columns": list(self.columns),
            "formula": self._formula,
            "names": list(self._names),
            "variables": {k: (c.values, c.kind, c.levels) for k, c in self._variables.items()},
            "centre": self._centre,
            "offsets": self.offsets,
            "notes": self.notes,
            "verbatim": self._verbatim,
        }

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> "Design":
        columns, formula = tuple(plain["columns"]), plain["formula"]
        if "training" in plain:  # format 1
            variables = {
                name: Column(values)
                if levels is None
                else categories(values.tolist(), levels, "category")
                for name, (values, levels) in plain["training"].items()
            }
            return cls(columns, formula, tuple(variables), variables, _verbatim=True)
        variables = {name: Column(*parts) for name, parts in plain["variables"].items()}
        # Format 2 has none of these.
        later = plain.get("offsets", ()), plain.get("notes", ()), plain.get("verbatim", True)
        return cls(columns, formula, tuple(plain["names"]), variables, plain["centre"], *later)

    def __reduce__(self) -> tuple[Any, ...]:
        return Design.from_plain, (self.plain(),)


def _new_table(source: Any, wanted: list[str]) -> Table | None:
    """A Series is a column if its name says so, a row if its index does, and else an array."""
    if not is_series(source):
        return Table.of(source)
    if getattr(source, "name", None) in wanted:
        return Table([(source.name, source)])
    if hasattr(source, "iloc"):
        labels = source.index
        if set(wanted) <= set(labels) or (len(wanted) > 1 and set(wanted) <= set(map(str, labels))):
            return Table((label, [value]) for label, value in source.items())
    return None


def _dense(source: Any, label: str) -> Array:
    if isinstance(source, sparse.sparray | sparse.spmatrix):
        matrix: Any = source
        require_few_columns(matrix.shape[1] if matrix.ndim > 1 else 1, label)
        source = matrix.toarray()
    return as_array(source, label)


def _stacked(variables: Mapping[str, Column], rows: int) -> Array:
    matrix = np.empty((rows, len(variables) + 1), order="F")
    matrix[:, 0] = 1
    for j, column in enumerate(variables.values(), 1):
        matrix[:, j] = column.values
    return matrix


def _numeric_matrix(array: Array, label: str, rows: int, judged: Array | None) -> Array:
    """An intercept, and then the judged rows of `array`."""
    if array.ndim > 2:
        raise ValueError(f"{label} must have shape (n,) or (n, p), not {array.shape}.")
    if len(array) != rows:
        raise ValueError(f"{label} has {len(array)} rows, but the data have {rows}.")
    array = array[:, None] if array.ndim == 1 else array
    width, kept = array.shape[1] + 1, rows if judged is None else int(judged.sum())
    require_few_columns(width, label)
    if array.dtype.kind not in "biuf":
        variables = {}
        for j, items in enumerate(array.T):
            name = f"{label}, in column {j}," if width > 2 else label
            variables[name] = column = read_column(items, name, judged=judged)
            if column.kind != "number":
                raise ValueError(
                    f"{name} holds text, such as {column.decoded()[0]!r}. Convert it to numbers, "
                    "or for categories pass named columns, as in {'group': column}."
                )
        return _stacked(variables, kept)
    matrix = np.empty((kept, width), order="F")
    matrix[:, 0] = 1
    chosen, step = None if judged is None else np.flatnonzero(judged), 4 * BLOCK // width
    for start in range(0, kept, step):  # a transposition is quick only within the cache
        block = slice(start, start + step)
        matrix[block, 1:] = array[block if chosen is None else chosen[block]]
    reject_nonfinite(matrix[:, 1:], judged, label)
    return matrix


def _reject_overflow(columns: tuple[str, ...], matrix: Array, judged: Array | None) -> None:
    """The factors are finite, but their products need not be."""
    for name, column in zip(columns, matrix.T):
        if ":" in name:
            reject_nonfinite(column, judged, f"The term {name}")


def _check_columns(key: str, columns: tuple[str, ...], matrix: Array) -> None:
    if len(set(columns)) < len(columns):
        name = next(name for name in columns if columns.count(name) > 1)
        raise ValueError(f"The covariate matrix for {key} repeats a column name: {name!r}.")
    j = first_redundant(matrix)
    if j is None:
        return
    if j >= len(matrix):
        cause = f"is one more than {len(matrix)} row(s) can determine"
    elif np.ptp(matrix[:, j]) == 0:
        cause = f"is {matrix[0, j]:g} in every fitted row"
    else:
        cause = "follows from the columns before it"
    advice = "Leave it out."
    if re.search(r"\bc[rsc]\(", columns[j]) and "constraints" not in columns[j]:
        advice = 'This spline includes a constant; add constraints="center" to its call.'
    elif columns[j].endswith("]"):  # one of a term's columns, which cannot be left out alone
        advice = (
            "Leave out its term, merge rare levels, or give a spline fewer df and no intercept."
        )
    raise ValueError(f"The covariates for {key} are collinear: {columns[j]!r} {cause}. {advice}")
