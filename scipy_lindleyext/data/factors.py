"""One factor of a formula: its code is run on the columns, and its values are checked."""

import functools
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..interop import formulaic_private
from ..interop.extras import require
from ..numerics.arrays import Array, lazy
from .arithmetic import COUNTED, counted, with_counts
from .tables import Column, read_column, reject_judged
from .terms import OFFSET_ALONE, alias, calls_offset, formulaic, requoted, unquoted

if TYPE_CHECKING:
    from formulaic.parser.types import Factor
    from pandas import Series

_SPLINE = 'For a natural spline, write cr(x, df=3, constraints="center"), with your own df.'
_FROM_R = {
    "offset": OFFSET_ALONE,
    "cluster": "For clustered rows, pass their labels as cluster=.",
    "strata": "For strata, add the category to the formula of each parameter that may differ.",
    "factor": "For a category, write C(x).",
    "relevel": "For a reference level, write C(x, Treatment('level')).",
    "ifelse": "Write np.where(test, yes, no).",
    **dict.fromkeys(["ns", "nsk", "rcs", "pspline"], _SPLINE),
}

Reader = Callable[[str], Column]


def _series(column: Column) -> "Series":
    pandas = require("pandas", "A formula or a category")
    if column.kind == "number":
        return pandas.Series(column.values, copy=True)
    if column.kind == "text":
        return pandas.Series(column.decoded(), dtype=object)
    codes, levels = column.values, list(column.levels)
    return pandas.Series(pandas.Categorical.from_codes(codes, levels, column.kind == "ordered"))


class _Scope(Mapping[str, Any]):
    """The columns as a factor's code sees them. It notes the ones that the code reads."""

    def __init__(self, names: Sequence[str], read: Reader, floats: bool, verbatim: bool) -> None:
        # Python normalises identifiers: a micro sign in code becomes a Greek mu.
        self.names = {unicodedata.normalize("NFKC", n): n for n in names} | {n: n for n in names}
        self.names |= {alias(name): name for name in names}
        self.read, self.floats, self.verbatim = read, floats, verbatim
        self.used: dict[str, Column] = {}
        self.bad_column: ValueError | None = None
        self.categorical = False

    def __getitem__(self, key: str) -> "Series":
        name = self.names[key]
        try:
            column = self.used[name] = self.read(name)
        except ValueError as error:
            self.bad_column = error
            raise
        if self.floats and column.kind == "number" and column.values.dtype.kind == "i":
            column = Column(column.values.astype(float))
        return _series(column)

    def __contains__(self, key: object) -> bool:
        return key in self.names

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True, eq=False)
class Values:
    """A factor at some rows: one column, under the key None, or several as for a spline."""

    parts: Mapping[Any, Column]
    metadata: Any = None  # formulaic's, which says how to encode them

    @property
    def levels(self) -> int:
        return len(self.parts[None].levels) if None in self.parts else 0

    def for_formulaic(self, rows: slice) -> Any:
        parts = {
            key: part.values[rows].astype(float, copy=False)
            if part.kind == "number"
            else _series(part[rows])
            for key, part in self.parts.items()
        }
        values = parts.get(None, parts)
        return formulaic().FactorValues(values, self.metadata) if self.metadata else values


def _advice(error: Exception, code: str, scope: _Scope) -> str:
    awkward = [n for n in scope.names if not n.isidentifier() and n in code]
    if unmarked := [n for n in awkward if f"`{n}`" not in code]:
        return " ".join(f"Inside a call, write the name {n} in backticks: `{n}`." for n in unmarked)
    if not isinstance(error, NameError) or (name := str(error.name)) != requoted(name):
        return ""
    if name in _FROM_R:
        return _FROM_R[name]
    word = rf"(?<![\w.]){name}(?![\w.])"
    if re.search(rf"{word}\(", code):
        return f"Write np.{name}." if name in vars(np) else "Compute the term as a column first."
    return (
        "A formula sees the table's columns, and none of your variables. Put the value of a "
        f"constant into its text, as in f{re.sub(word, f'{{{name}}}', code)!r}."
    )


def _run(code: str, scope: _Scope, state: dict[str, Any], judged: Array | None) -> Values:
    """Evaluate a factor's Python code. Transforms such as `scale` learn into an empty `state`."""
    transforms = formulaic("transforms").TRANSFORMS
    nominated: list[Any] = []

    def categorical(data: Any, *args: Any, levels: Any = None, **options: Any) -> Any:
        scope.categorical = True
        nominated[:] = [] if levels is None else levels
        return transforms["C"](data, *args, levels=list(nominated) or None, **options)

    name = f"The term {code}"
    functions = {**transforms, "C": categorical}
    if calls_offset(code):
        functions["offset"] = transforms["I"]
    if not scope.verbatim:
        functions["exp10"] = special.exp10  # formulaic's is the tenth power
    source = unquoted(code, functions)
    functions |= {f"_call_{key}": function for key, function in functions.items()}
    functions[COUNTED] = functools.partial(counted, float if scope.floats else int)
    try:
        source = source if scope.verbatim else with_counts(source)
        results, metadata = formulaic_private.evaluate(source, scope, functions, state)
    except Exception as error:  # the user's own code may raise anything
        if error is scope.bad_column:
            raise
        reason, advice = requoted(str(error)).rstrip("."), _advice(error, code, scope)
        raise ValueError(f"{name} could not be evaluated: {reason}. {advice}".rstrip()) from error
    parts = {key: _read_result(part, name, judged) for key, part in results.items()}
    values = Values(parts, metadata)
    if None in parts and formulaic_private.is_categorical(metadata):
        column = parts[None].as_category()
        outside = np.array([level not in nominated for level in column.levels])[column.values]
        if nominated:
            advice = "Add it to levels=, or leave the row out."
            reject_judged(outside, judged, name, "value{} outside its levels", advice)
        values = Values({None: column}, metadata)
    return values


def _read_result(result: Any, name: str, judged: Array | None) -> Column:
    """Code sees only the judged rows, but an error must give a position among all of them."""
    try:
        return read_column(result, name)
    except ValueError:
        if judged is None or np.shape(result) != (judged.sum(),):
            raise
    spread = np.full(len(judged), None)
    spread[judged] = np.asarray(result, dtype=object)
    return read_column(spread, name, judged=judged)


@dataclass(frozen=True, eq=False)
class LearntFactor:
    """One factor of a formula, with what it learnt from the fitted rows."""

    expression: str
    fitted: Values
    variables: Mapping[str, Column]
    state: dict[str, Any] | None = None  # None for a column, which is no code
    floats: bool = True
    verbatim: bool = False
    text: Column | None = None  # its values, if they became a category only by being text

    @classmethod
    def learn(
        cls,
        factor: "Factor",
        names: Sequence[str],
        read: Reader,
        rows: int,
        judged: Array | None,
        verbatim: bool,
    ) -> "LearntFactor":
        code = factor.expr
        if factor.eval_method.value == "lookup":
            learnt = cls(code, Values({None: read(code)}), {code: read(code)})
        else:
            # Arithmetic is done in floats, where no power overflows. Integers are kept for code
            # that needs them, and for categories, whose levels they name.
            for floats in (True, False):
                scope, state = _Scope(names, read, floats, verbatim), dict[str, Any]()
                try:
                    values = _run(code, scope, state, judged)
                except ValueError as error:
                    if not floats or not (error.__cause__ or scope.categorical):
                        raise
                else:
                    if not values.levels:
                        break
            learnt = cls(code, values, scope.used, state, floats, verbatim)
        for part in learnt.fitted.parts.values():
            if len(part) != rows:
                raise ValueError(f"The term {code} gives {len(part)} value(s) for {rows} rows.")
        parts = {
            key: part if part.kind == "number" else part.as_category()
            for key, part in learnt.fitted.parts.items()
        }
        text = next((part for part in learnt.fitted.parts.values() if part.kind == "text"), None)
        return replace(learnt, fitted=replace(learnt.fitted, parts=parts), text=text)

    def at(self, variables: Mapping[str, Column]) -> Values:
        if self.state is None:
            name, parts = f"The covariate {self.expression}", {None: variables[self.expression]}
            new = Values(parts)
        else:
            name = f"The term {self.expression}"
            scope = _Scope(list(self.variables), variables.__getitem__, self.floats, self.verbatim)
            new = _run(self.expression, scope, self.state, None)
        parts = {k: part.conform(new.parts[k], name) for k, part in self.fitted.parts.items()}
        return replace(self.fitted, parts=parts)

    @lazy
    def rowwise(self) -> bool:
        """Whether fitted rows keep their values when taken alone, unlike in ``x - x.mean()``.

        A statistic of the column shows most at the extremes of what goes in and what comes out.
        """
        if self.state is None:
            return True
        columns = [*self.variables.values(), *self.fitted.parts.values()]
        for row in {int(find(c.values)) for c in columns for find in (np.argmin, np.argmax)}:
            try:
                alone = self.at({name: c[row : row + 1] for name, c in self.variables.items()})
            except (ValueError, KeyError):
                return False
            for key, part in self.fitted.parts.items():
                values = part.values.astype(float, copy=False)
                rounding = 1e-9 * np.ptp(values) + 1e-14 * abs(values[row])
                if not abs(alone.parts[key].values[0] - values[row]) <= rounding:
                    return False
        return True

    def predict(self, variables: Mapping[str, Column]) -> Values:
        if self.rowwise:
            return self.at(variables)
        fitted = self.variables.items()
        if all(np.array_equal(c.decoded(), variables[name].decoded()) for name, c in fitted):
            return self.fitted
        raise ValueError(
            f"The term {self.expression} makes a row's value depend on the other rows, so new "
            "rows cannot be coded as the fitted ones were. Refit with center(x) or scale(x), "
            "which remember the fitted mean, or with the term as a column of the table."
        )
