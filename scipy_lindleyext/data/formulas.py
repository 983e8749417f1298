"""Formulas, in two steps: each factor is evaluated and checked, and then formulaic encodes them.

Left to do both, formulaic codes a missing or unknown level as the baseline, and reports the columns
that it read by names cut at the first dot.
"""

import ast
import math
import re
import unicodedata
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..interop.extras import require
from ..numerics.arrays import Array, lazy
from .tables import Column, listed, read_column, reject_judged

if TYPE_CHECKING:
    from formulaic import ModelSpec
    from formulaic.materializers.types.factor_values import FactorValuesMetadata
    from formulaic.parser.types import Factor, Term
    from pandas import Series

MOST_COLUMNS = 1000  # a fit's time grows as the square of the columns, times the rows
_CELLS_AT_ONCE = 2**22  # formulaic copies what it encodes, so it gets a block of rows at a time
_TOKENS = re.compile(
    r""" "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'   # strings, which are left alone
    | `(?P<quoted>[^`]*)` | (?<![\w.])(?P<called>\w+)(?=\() """,
    re.VERBOSE,
)
_OFFSET_ALONE = "An offset is a term of its own, added as in x + offset(-2 * np.log(t))."
_R_SPECIALS = {
    "offset": f" {_OFFSET_ALONE}",
    "cluster": " For clustered rows, pass their labels as cluster=.",
    "strata": " For strata, add the category to the formula of each parameter that may differ.",
}

Reader = Callable[[str], Column]


def _formulaic(module: str = "") -> Any:
    return require(f"formulaic.{module}".rstrip("."), "A formula or a category")


def _series(column: Column) -> "Series":
    pandas = require("pandas", "A formula or a category")
    if column.kind == "number":
        return pandas.Series(column.values, copy=True)
    if column.kind == "text":
        return pandas.Series(column.decoded(), dtype=object)
    codes, levels = column.values, list(column.levels)
    return pandas.Series(pandas.Categorical.from_codes(codes, levels, column.kind == "ordered"))


def require_few_columns(count: int, label: str, cause: str = "") -> None:
    if count > MOST_COLUMNS:
        raise ValueError(
            f"{label} would have at least {count} columns, and the most is {MOST_COLUMNS}. "
            + (cause or "Use fewer covariates.")
        )


def _alias(name: str) -> str:
    return f"_column_{name.encode().hex()}_"


def _unquoted(code: str, functions: Container[str] = ()) -> str:
    """Python code with identifiers for `quoted names`, and with calls of `functions` renamed.

    formulaic's own identifiers may be random, or be put back wrongly, as in e`x`p(`x`). A function
    is renamed so that a column such as "center" cannot hide it.
    """

    def identifier(match: re.Match[str]) -> str:
        if match["quoted"] is not None:
            return f" {_alias(match['quoted'])} "
        return f"_call_{match[0]}" if match["called"] in functions else match[0]

    return _TOKENS.sub(identifier, code)


def _requoted(code: str) -> str:
    return re.sub("_column_([0-9a-f]*)_", lambda m: f"`{bytes.fromhex(m[1]).decode()}`", code)


def _is_offset(code: str) -> bool:
    match ast.parse(_unquoted(code).strip(), mode="eval").body:
        case ast.Call(func=ast.Name(id="offset"), args=[_], keywords=[]):
            return True
    return False


class _Scope(Mapping[str, Any]):
    """The columns as a factor's code sees them. It notes the ones that the code reads."""

    def __init__(self, names: Sequence[str], read: Reader, floats: bool) -> None:
        # Python normalises identifiers: a micro sign in code becomes a Greek mu.
        self.names = {unicodedata.normalize("NFKC", n): n for n in names} | {n: n for n in names}
        self.names |= {_alias(name): name for name in names}
        self.read, self.floats = read, floats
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
class _Values:
    """A factor at some rows: one column, under the key None, or several as for a spline."""

    parts: Mapping[Any, Column]
    metadata: "FactorValuesMetadata | None" = None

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
        return _formulaic().FactorValues(values, self.metadata) if self.metadata else values


def _run(code: str, scope: _Scope, state: dict[str, Any], judged: Array | None) -> _Values:
    """Evaluate a factor's Python code. Transforms such as `scale` learn into an empty `state`."""
    transforms = _formulaic("transforms").TRANSFORMS
    layered = _formulaic("utils.layered_mapping").LayeredMapping
    nominated: list[Any] = []

    def categorical(data: Any, *args: Any, levels: Any = None, **options: Any) -> Any:
        scope.categorical = True
        nominated[:] = [] if levels is None else levels
        return transforms["C"](data, *args, levels=list(nominated) or None, **options)

    name = f"The term {code}"
    functions = {**transforms, "C": categorical}
    if _is_offset(code):
        functions["offset"] = transforms["I"]
    renamed = {f"_call_{key}": function for key, function in functions.items()}
    context = layered(layered(scope, name="data"), renamed, functions)
    try:
        evaluate = _formulaic("utils.stateful_transforms").stateful_eval
        result = evaluate(_unquoted(code, functions), context, None, state, None)
        metadata = getattr(result, "__formulaic_metadata__", None)
        result = _formulaic("utils.cast").as_columns(result)
    except Exception as error:  # the user's own code may raise anything
        if error is scope.bad_column:
            raise
        awkward = [n for n in scope.names if not n.isidentifier() and n in code]
        advice = "".join(
            f" Inside a call, write the name {n} in backticks: `{n}`."
            for n in awkward
            if f"`{n}`" not in code
        )
        advice += _R_SPECIALS.get(getattr(error, "name", ""), "")
        reason = _requoted(str(error)).rstrip(".")
        raise ValueError(f"{name} could not be evaluated: {reason}.{advice}") from error
    result = getattr(result, "__wrapped__", result)
    parts = {}
    for key, part in result.items() if isinstance(result, dict) else [(None, result)]:
        if not str(key).startswith("__"):
            parts[key] = _read_result(part, name, judged)
    values = _Values(parts, metadata)
    if None in parts and metadata and metadata.kind.value == "categorical":
        column = parts[None].as_category()
        outside = np.array([level not in nominated for level in column.levels])[column.values]
        if nominated:
            advice = "Add it to levels=, or leave the row out."
            reject_judged(outside, judged, name, "value{} outside its levels", advice)
        values = _Values({None: column}, metadata)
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
class _Factor:
    """One factor of a formula, with what it learnt from the fitted rows."""

    expression: str
    fitted: _Values
    variables: Mapping[str, Column]
    state: dict[str, Any] | None = None  # None for a column, which is no code
    floats: bool = True

    @classmethod
    def learn(
        cls, factor: "Factor", names: Sequence[str], read: Reader, rows: int, judged: Array | None
    ) -> "_Factor":
        code = factor.expr
        if factor.eval_method.value == "lookup":
            learnt = cls(code, _Values({None: read(code)}), {code: read(code)})
        else:
            # Arithmetic is done in floats, where no power overflows. Integers are kept for code
            # that needs them, and for categories, whose levels they name.
            for floats in (True, False):
                scope, state = _Scope(names, read, floats), dict[str, Any]()
                try:
                    values = _run(code, scope, state, judged)
                except ValueError as error:
                    if not floats or not (error.__cause__ or scope.categorical):
                        raise
                else:
                    if not values.levels:
                        break
            learnt = cls(code, values, scope.used, state, floats)
        for part in learnt.fitted.parts.values():
            if len(part) != rows:
                raise ValueError(f"The term {code} gives {len(part)} value(s) for {rows} rows.")
        parts = {
            key: part if part.kind == "number" else part.as_category()
            for key, part in learnt.fitted.parts.items()
        }
        return replace(learnt, fitted=replace(learnt.fitted, parts=parts))

    def at(self, variables: Mapping[str, Column]) -> _Values:
        if self.state is None:
            name, parts = f"The covariate {self.expression}", {None: variables[self.expression]}
            new = _Values(parts)
        else:
            name = f"The term {self.expression}"
            scope = _Scope(list(self.variables), variables.__getitem__, self.floats)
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

    def predict(self, variables: Mapping[str, Column]) -> _Values:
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


def _factor_is_offset(factor: "Factor") -> bool:
    return factor.eval_method.value == "python" and _is_offset(factor.expr)


def _parse(text: str | None, names: Sequence[str], label: str, intercept: bool) -> "list[Term]":
    formulaic, types = _formulaic(), _formulaic("parser.types")
    # Factors are told apart by their text, and a column may well be named 1.
    one = types.Term([types.Factor("(1)", eval_method="literal")])
    if text is None:
        return [one, *(types.Term([types.Factor(name, eval_method="lookup")]) for name in names)]
    try:
        tokens, safe = _formulaic("parser.algos.tokenize").tokenize(text), text
        codes = [token.token for token in tokens if token.kind is types.Token.Kind.PYTHON]
        for code in sorted(codes, key=len, reverse=True):
            safe = safe.replace(code, _unquoted(code))
        context = {"__formulaic_variables_available__": names}
        parsed = formulaic.Formula.from_spec(safe, context=context)
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        reason = str(error).partition("\n")[0].rstrip(".")  # the rest is in terminal colours
        raise ValueError(f"{label}, {text!r}, could not be read: {reason}.") from error
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(f"{label} must have no left-hand side, and no '|': {text!r}.")
    if "1" in names and re.search(r"`1`|(?<![\w.)`])\.(?![\w.])", text):
        raise ValueError(f"{label} would take the column named 1 for the intercept. Rename it.")
    terms = [
        types.Term(types.Factor(_requoted(f.expr), eval_method=f.eval_method) for f in term.factors)
        for term in parsed
    ]
    offsets = [term for term in terms if any(map(_factor_is_offset, term.factors))]
    typed = {ast.dump(ast.parse(_unquoted(code).strip())) for code in codes if _is_offset(code)}
    if len(offsets) != len(typed) or any(len(term.factors) > 1 for term in offsets):
        raise ValueError(f"{label}, {text!r}, subtracts or multiplies an offset. {_OFFSET_ALONE}")
    terms = [term for term in terms if term not in offsets] + offsets
    return [one, *(term for term in terms if term.degree)] if intercept else terms


class Formula:
    """A formula with the levels, centres and knots that it learnt from the fitted rows.

    With `text` None it is the sum of all the columns. `intercept` overrules a ``0 +``.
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
    ) -> None:
        self.rows, self._factors = rows, dict[str, _Factor]()
        terms = _parse(text, names, label, intercept)
        for factor in (factor for term in terms for factor in term.factors):
            how = factor.eval_method.value
            if how == "lookup" and factor.expr not in names:
                raise ValueError(
                    f"{label} names {factor.expr!r}, but the table has {listed(names)}. A name "
                    "with spaces or signs goes in `backticks`."
                )
            if how != "literal" and factor.expr not in self._factors:
                self._factors[factor.expr] = _Factor.learn(factor, names, read, rows, judged)
        self.offsets = tuple(f.expr for t in terms for f in t.factors if _factor_is_offset(f))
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
            require_few_columns(cells, label, cause)
        require_few_columns(total if self._factors else 0, label)

    def _learn_spec(self, terms: "list[Term]") -> "ModelSpec":
        """From one row, which carries all the levels. Each factor is looked up by its text."""
        formulaic, types = _formulaic(), _formulaic("parser.types")
        lookups = [
            types.Term(
                types.Factor(f.expr, eval_method="lookup") if f.expr in self._factors else f
                for f in term.factors
            )
            for term in terms
        ]
        formula = formulaic.SimpleFormula(lookups, _ordering="none")
        spec = formulaic.ModelSpec(formula=formula, na_action="ignore", output="pandas")
        return self._encode(spec, self._fitted(), slice(0, 1)).model_spec

    def _fitted(self) -> dict[str, _Values]:
        return {code: factor.fitted for code, factor in self._factors.items()}

    @staticmethod
    def _encode(spec: "ModelSpec", factors: Mapping[str, _Values], rows: slice) -> Any:
        blank = require("pandas", "A formula").DataFrame(index=range(rows.stop - rows.start))
        context = {code: values.for_formulaic(rows) for code, values in factors.items()}
        try:
            return spec.get_model_matrix(blank, context=context)
        except (_formulaic().errors.FormulaicError, ValueError, TypeError) as error:
            raise ValueError(f"The terms {listed(factors)} could not be coded: {error}") from error

    def _matrix(self, factors: Mapping[str, _Values], rows: int) -> Array:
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
