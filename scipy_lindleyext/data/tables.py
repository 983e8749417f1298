"""Columns of any kind of table, reduced to numbers or to categories."""

import datetime
import numbers
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ..interop.extras import require
from ..numerics.arrays import Array
from .validation import REAL, is_missing, native, reject

Level = str | int | float
Kind = Literal["number", "text", "category", "ordered"]

_MISSING = "NaN or missing value{}", "No row is dropped for you: fill it in, or leave the row out."


@dataclass(frozen=True, eq=False)
class Column:
    """Finite float64, int64 or bool values; or else positions in `levels`.

    The levels of text are its distinct values, sorted. Those of a category were declared.
    """

    values: Array
    kind: Kind = "number"
    levels: tuple[Level, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: slice | Array) -> "Column":
        return replace(self, values=self.values[rows])

    def decoded(self) -> Array:
        if self.kind == "number":
            return self.values
        return np.array(self.levels, dtype=object)[self.values]

    def as_category(self) -> "Column":
        """With just the values that occur as its levels."""
        used, codes = np.unique(self.values, return_inverse=True)
        levels = used.tolist() if self.kind == "number" else [self.levels[i] for i in used]
        return Column(codes, "category", tuple(levels))

    def conform(self, new: "Column", name: str) -> "Column":
        """`new` with this column's type and levels, so that a formula treats the two alike."""
        if not len(new):
            return self[:0]
        if self.kind == "number":
            if new.kind != "number":
                if not all(isinstance(level, REAL) for level in new.as_category().levels):
                    raise ValueError(
                        f"{name} was fitted as numbers, but now holds {new.decoded()[0]!r}."
                    )
                new = Column(np.array(new.decoded().tolist()))
            cast = new.values.astype(self.values.dtype)
            return Column(cast if np.array_equal(cast, new.values) else new.values.astype(float))
        new = new.as_category()
        if self.kind == "text" and all(isinstance(level, str) for level in new.levels):
            return replace(new, kind="text")
        known = {level: i for i, level in enumerate(self.levels)}
        codes = np.array([known.get(level, -1) for level in new.levels])[new.values]
        if (unseen := codes < 0).any():
            advice = f"It is {new.decoded()[unseen][0]!r}; the fit had {listed(self.levels)}."
            reject(unseen, name, "value{} in no fitted category", advice)
        return replace(self, values=codes)


def listed(items: Iterable[object], most: int = 12) -> str:
    shown = list(map(repr, items))
    more = f" and {len(shown) - most} more" if len(shown) > most else ""
    return f"[{', '.join(shown[:most])}]{more}"


def reject_judged(bad: Array, judged: Array | None, name: str, kind: str, advice: str = "") -> None:
    """`reject` for flags on the judged rows, giving a position among all the user's rows."""
    if bad.any():
        if judged is not None:
            flags, bad = bad, np.zeros((len(judged), *bad.shape[1:]), bool)
            bad[judged] = flags
        reject(bad, name, kind, advice)


def reject_nonfinite(values: Array, judged: Array | None, name: str) -> None:
    if not np.isfinite(values).all():
        reject_judged(np.isnan(values), judged, name, *_MISSING)
        reject_judged(np.isinf(values), judged, name, "infinite value{}")


def reject_times(types: Iterable[type], name: str) -> None:
    """A time has no unit or origin of its own, and a coefficient needs both."""
    for kind in types:
        if issubclass(kind, datetime.timedelta | np.timedelta64):
            raise ValueError(
                f"{name} holds durations. Convert them to numbers in a unit of your choice, such "
                "as days: np.asarray(column, 'timedelta64[us]') / np.timedelta64(1, 'D')"
            )
        if issubclass(kind, datetime.date | np.datetime64):
            raise ValueError(
                f"{name} holds dates. Convert them to numbers, such as the days since an origin: "
                "(np.asarray(column, 'datetime64[us]') - np.datetime64('2000-01-01')) "
                "/ np.timedelta64(1, 'D')"
            )


def _library(value: object) -> str:
    """Which library's table or column this is, found without importing any."""
    roots = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((root for root in roots if root in ("pandas", "polars", "pyarrow")), "")


def _is_frame(value: object) -> bool:
    return bool(_library(value)) and hasattr(type(value), "columns")


def is_series(value: object) -> bool:
    """Whether this is one column of pandas, polars or pyarrow."""
    return bool(_library(value)) and isinstance(value, Sized) and not _is_frame(value)


def _level(value: object) -> Level:
    """As a builtin, which any pickle can hold. An interval of `pandas.cut` becomes its text."""
    if isinstance(value, REAL) and not isinstance(value, np.timedelta64):
        if isinstance(value, bool | np.bool_):
            return bool(value)
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return str.__str__(value) if isinstance(value, str) else str(value)


def categories(items: list[Any], levels: Iterable[Any], kind: Kind) -> Column:
    known = {level: i for i, level in enumerate(levels)}
    codes = np.fromiter(map(known.__getitem__, items), np.intp, len(items))
    return Column(codes, kind, tuple(map(_level, known)))


def _read_objects(items: list[Any], name: str, judged: Array | None) -> Column:
    types = set(map(type, items))
    reject_times((kind for kind in types if kind.__name__ != "NaTType"), name)
    try:
        distinct = set(items)
    except TypeError as error:
        raise ValueError(f"{name} must hold one number or label a row ({error}).") from error
    if any(map(is_missing, distinct)):
        reject_judged(np.array(list(map(is_missing, items))), judged, name, *_MISSING)
    if all(issubclass(kind, REAL) for kind in types):
        array = np.array(items)
        return _read_array(array.astype(float) if array.dtype == object else array, name, judged)
    if any(issubclass(kind, numbers.Number | np.bool_) for kind in types):
        other = np.array([not isinstance(item, REAL) for item in items])
        advice = (
            f"It is {items[other.argmax()]!r}. Make every value a real number, or for categories "
            "declare them: pandas.Categorical([str(value) for value in column])"
        )
        reject_judged(other, judged, name, "non-numeric value{} among numbers", advice)
    try:
        return categories(items, sorted(distinct), "text")
    except TypeError:  # labels without an order, such as an Enum's members
        return categories(items, dict.fromkeys(items), "text")


def _read_array(array: Array, name: str, judged: Array | None) -> Column:
    reject_times([array.dtype.type], name)
    if array.dtype.kind in "OUST":
        return _read_objects(array.tolist(), name, judged)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers or labels, not {array.dtype} values.")
    if array.dtype.kind == "b":
        return Column(array.copy())
    if array.dtype.kind in "iu" and array.max(initial=0) <= np.iinfo(np.int64).max:
        return Column(array.astype(np.int64))
    array = array.astype(float)
    reject_nonfinite(array, judged, name)
    return Column(array)


def _read_pandas(column: Any, name: str, judged: Array | None) -> Column:
    dtype = column.dtype
    if str(dtype).startswith("dictionary"):
        return _read_arrow(getattr(column, "array", column).__arrow_array__(), name, judged)
    if isinstance(dtype, np.dtype):
        return _read_array(_judged(np.asarray(column), judged), name, judged)
    array = _judged(getattr(column, "array", column), judged)
    reject_judged(np.asarray(array.isna()), judged, name, *_MISSING)
    if dtype.name == "category":
        kind: Kind = "ordered" if dtype.ordered else "category"
        return Column(array.codes.astype(np.intp), kind, tuple(map(_level, dtype.categories)))
    if dtype.name.startswith("period"):
        raise ValueError(f"{name} holds periods. Convert them to numbers: column.dt.year")
    return _read_array(np.asarray(array, None if dtype.kind in "biuf" else object), name, judged)


def _read_arrow(column: Any, name: str, judged: Array | None) -> Column:
    """A column of polars or pyarrow."""
    narwhals = require("narwhals.stable.v2", "A polars or pyarrow column")
    arrow = _library(column) == "pyarrow"
    if arrow and not hasattr(column, "chunks"):
        column = require("pyarrow", "A pyarrow column").chunked_array([column])
    whole = narwhals.from_native(column, series_only=True)
    series = whole if judged is None else whole[np.flatnonzero(judged)]
    reject_judged(series.is_null().to_numpy(), judged, name, *_MISSING)
    dtype = series.dtype
    if dtype.is_numeric() and dtype != narwhals.Decimal:
        return _read_array(series.to_numpy(), name, judged)
    items = series.to_list()
    if dtype == narwhals.Enum:
        return categories(items, dtype.categories, "ordered")
    # A polars Categorical declares no levels: it is text, stored compactly.
    if arrow and dtype == narwhals.Categorical:
        declared = whole.cat.get_categories().drop_nulls().to_list()
        kind: Kind = "ordered" if narwhals.is_ordered_categorical(whole) else "category"
        return categories(items, dict.fromkeys(declared + items), kind)
    return _read_objects(items, name, judged)


def _judged(array: Any, judged: Array | None) -> Any:
    return array if judged is None else array[judged]


def as_array(value: Any, name: str) -> Array:
    """At least one-dimensional. NumPy alone would make text of the numbers and NaNs among text."""
    try:
        array = np.asanyarray(value)
    except ValueError as error:
        raise ValueError(f"{name} has the wrong shape: its rows differ in length.") from error
    if array.dtype.kind in "US" and not isinstance(value, np.ndarray):
        array = np.array(value, dtype=object)
    if np.ma.is_masked(array):
        array = np.where(np.ma.getmaskarray(array), np.array(None), np.asarray(array))
    return np.atleast_1d(np.asarray(array))


def read_column(
    column: Any, name: str, rows: int | None = None, judged: Array | None = None
) -> Column:
    """A copy of the judged rows, none of which may be missing."""
    library = _library(column) if is_series(column) else ""
    if not library:
        column = as_array(column, name)
        if column.ndim > 1:
            raise ValueError(f"{name} must be one column, not of shape {column.shape}.")
    if rows is not None and len(column) != rows:
        raise ValueError(f"{name} has {len(column)} rows, but the data have {rows}.")
    if not library:
        return _read_array(_judged(column, judged), name, judged)
    return (_read_pandas if library == "pandas" else _read_arrow)(column, name, judged)


def read_labels(column: Any, name: str, rows: int, judged: Array | None) -> Array:
    """A code from 0 for each judged row. Labels are only compared, so any type will do."""
    if isinstance(column, list | tuple):
        labels = np.fromiter(column, object, len(column))  # a label may itself be a tuple
    else:
        labels = as_array(column, name)
    if labels.shape != (rows,):
        raise ValueError(
            f"{name} must have one label for each of the {rows} rows, not the shape {labels.shape}."
        )
    labels = _judged(labels, judged)
    if labels.dtype != object:
        reject_judged(labels != labels, judged, name, *_MISSING)
        return np.unique(labels, return_inverse=True)[1]
    try:
        known = {label: code for code, label in enumerate(dict.fromkeys(labels))}
    except TypeError as error:
        raise ValueError(f"{name} must hold one label a row ({error}).") from error
    codes = np.fromiter(map(known.__getitem__, labels), np.intp, len(labels))
    reject_judged(np.array(list(map(is_missing, known)))[codes], judged, name, *_MISSING)
    return codes


class Table:
    """Named columns as the user gave them. A column is judged only when it is read."""

    def __init__(self, columns: Iterable[tuple[object, Any]]) -> None:
        self.pairs = [(str(name), native(column)) for name, column in columns]
        self.names = [name for name, _ in self.pairs]
        self._columns = dict(self.pairs)

    @classmethod
    def of(cls, source: Any) -> "Table | None":
        """None for what has no named columns."""
        source = native(source)
        if isinstance(source, Table):
            return source
        if isinstance(source, Mapping):
            return cls(source.items())
        if (
            isinstance(source, list | tuple)
            and source
            and all(isinstance(r, Mapping) for r in source)
        ):
            keys = dict.fromkeys(key for record in source for key in record)
            return cls((key, [record.get(key) for record in source]) for key in keys)
        if isinstance(source, np.ndarray):
            names = source.dtype.names
            return cls((name, source[name]) for name in names) if names else None
        if not _is_frame(source):
            return None
        if _library(source) == "pandas":
            return cls(source.items())
        if _library(source) == "pyarrow":
            return cls(zip(source.column_names, source.columns))
        if hasattr(source, "collect"):
            raise ValueError("A lazy table has no rows yet: pass table.collect().")
        return cls((column.name, column) for column in source.get_columns())

    @classmethod
    def of_frame(cls, frame: Any, reader: str) -> "Table":
        """The argument `frame`, which `reader` needs."""
        if frame is None:
            raise ValueError(f"{reader} needs frame=, a DataFrame or dict of columns to read.")
        table = cls.of_column(native(frame)) or cls.of(frame)
        if table is None:
            raise ValueError(
                f"frame must be a DataFrame or dict of columns, not a {type(frame).__name__}."
            )
        return table

    @classmethod
    def of_column(cls, source: Any) -> "Table | None":
        return cls([(getattr(source, "name", None) or "x1", source)]) if is_series(source) else None

    def __contains__(self, name: object) -> bool:
        return name in self._columns

    def __getitem__(self, name: str) -> Any:
        if self.names.count(name) > 1:
            raise ValueError(f"The table repeats a column name: {name!r}. Rename one of them.")
        return self._columns[name]

    def length(self) -> int:
        """That of the longest column, a scalar being one row."""
        sized = (c for c in self._columns.values() if is_series(c) or np.ndim(c) == 1)
        return max(map(len, sized), default=1)

    def read(self, name: str, rows: int | None = None, judged: Array | None = None) -> Column:
        return read_column(self[name], f"The covariate {name}", rows, judged)

    def require_aligned(self, names: Iterable[str]) -> None:
        """Rows are matched by position, so a dict's Series must agree on their labels."""
        indexes = [(n, self._columns[n].index) for n in names if hasattr(self._columns[n], "iloc")]
        for name, index in indexes[1:]:
            if not index.equals(indexes[0][1]):
                raise ValueError(
                    f"The covariates {indexes[0][0]} and {name} have different pandas indexes. "
                    "Align them with pandas.DataFrame(columns), or pass arrays."
                )
