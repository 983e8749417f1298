"""From what a user passes to an array, or to an error that says what is wrong and where."""

import datetime
import inspect
import numbers
import warnings
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from ..numerics.arrays import Array

REAL = (numbers.Real, Decimal, np.bool_)
_KEPT = "No row is dropped for you."


def reject(bad: Array, name: str, kind: str, advice: str = "") -> None:
    """Raise if any element is `bad`, giving their number and the first position."""
    count = int(np.count_nonzero(bad))
    if count:
        first = np.argwhere(np.atleast_1d(bad))[0]
        place = f"position {first[0]}"
        if np.ndim(bad) > 1 and bad.shape[1] > 1:
            place += f", column {first[1]}"
        kind = kind.format("s" * (count > 1))
        raise ValueError(f"{name} has {count} {kind}; the first is at {place}. {advice}".rstrip())


def warn(message: str) -> None:
    """A warning that points to the user's own call, however deep the reader is."""
    frame, level, inside = inspect.currentframe(), 1, __name__.partition(".")[0] + "."
    while frame and frame.f_globals.get("__name__", "").startswith((inside, "numpy.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def native(value: Any) -> Any:
    """The table or column that narwhals wraps, and anything else as it is."""
    return value.to_native() if type(value).__module__.startswith("narwhals.") else value


def is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ == "NAType" or bool(np.all(value != value))


def is_pandas(value: object) -> bool:
    return hasattr(value, "iloc")


def _refuse_times(name: str, dates: bool) -> None:
    kind, span = ("dates", "(end - start)") if dates else ("durations", "duration")
    raise ValueError(
        f"{name} holds {kind}, which have no unit of their own. Convert them to numbers, as in "
        f"{span} / np.timedelta64(1, 'D') for days."
    )


def _refuse_records(array: Array, name: str) -> None:
    """Such as scikit-survival's outcome, which holds a flag and a time."""
    fields = sorted(array.dtype.names or (), key=lambda field: len(np.unique(array[field])))
    flag = f", event=array[{fields[0]!r}]" * (len(fields) == 2 and name == "data")
    raise ValueError(
        f"{name} is a structured array with the fields {list(array.dtype.names or ())}. Pass them "
        f"one by one, as in {name}=array[{fields[-1]!r}]{flag}."
    )


def _from_objects(items: Array, name: str, skipped: Array, labels: bool) -> tuple[Array, Array]:
    """The numbers among Python objects, and where one is missing. Nothing else may be there."""
    if items.ndim == 0:
        given = items.item()
        advice = f" Pass the column itself, as in frame[{given!r}]." * isinstance(given, str)
        raise ValueError(f"{name} must be an array of numbers, not {given!r}.{advice}")
    test = np.vectorize(isinstance, otypes=[bool], excluded=[1])
    absent = np.array(np.broadcast_to(skipped, items.shape))
    other = ~test(items, REAL) | test(items, np.timedelta64)  # which passes for an integer
    absent[other] |= np.array(list(map(is_missing, items[other])), bool)
    if (odd := other & ~absent).any():
        first = items[odd][0]
        if isinstance(first, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64):
            _refuse_times(name, isinstance(first, datetime.date | np.datetime64))
        if not isinstance(first, str | bytes):
            reject(odd, name, "non-numeric value{}", f"It is {first!r}.")
        advice = "Convert text to numbers first: np.asarray(column, float)"
        if labels:
            reject(absent & ~skipped, name, "missing value{}", _KEPT)
            found = sorted(set(items[odd].tolist()), key=repr)
            advice = (
                f"Its labels include {found[:6]}. Compare it with the one that marks an event, as "
                f"in: np.asarray(column) == {found[-1]!r}"
            )
        reject(odd, name, "text value{}", f"It is {first!r}. {advice}")
    return np.where(other, np.nan, items), other & absent


def as_numbers(
    value: Any,
    name: str,
    *,
    judged: Array | None = None,
    open_ends: bool = False,
    labels: bool = False,
) -> Array:
    """A fresh float64 array, finite in the `judged` rows (by default all).

    With `open_ends`, missing values become NaN and infinite ones stay. With `labels`, text
    is taken for names of outcomes, which changes the advice.
    """
    gaps, value = {}, native(value)
    if np.ma.isMaskedArray(value):
        gaps["masked value{}"] = np.ma.getmaskarray(value)
    if is_pandas(value):
        gaps["NaN or missing value{}"] = np.asarray(value.isna())
    missing = next(iter(gaps.values()), np.array(False))
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} has the wrong shape: its rows differ in length.") from error
    if array.dtype.kind in "mM":
        _refuse_times(name, array.dtype.kind == "M")
    if array.dtype.names:
        _refuse_records(array, name)
    ignored = np.array(False)
    if judged is not None and array.shape[:1] == judged.shape:
        ignored = ~judged.reshape(-1, *[1] * (array.ndim - 1))
    if array.dtype.kind in "OUST":
        skipped = ignored | missing if np.ma.isMaskedArray(value) else ignored
        array, gaps["missing or non-numeric value{}"] = _from_objects(
            np.asarray(value, dtype=object), name, skipped, labels
        )
    elif array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    array = array.astype(float)
    if missing.any():
        array[missing] = np.nan
    if not (open_ends or np.isfinite(array).all()):
        gaps["NaN value{}"], gaps["infinite value{}"] = np.isnan(array), np.isinf(array)
        for kind, bad in gaps.items():
            reject(bad & ~ignored, name, kind, _KEPT)
    return array


def _differ(first: Any, second: Any) -> bool:
    if isinstance(first, tuple) and isinstance(second, tuple) and len(first) == len(second):
        return any(map(_differ, first, second))
    gaps = is_missing(first) + is_missing(second)
    return gaps == 1 if gaps else bool(first != second)


def require_same_index(inputs: Mapping[str, Any]) -> None:
    """Rows are matched by position, so pandas indexes that differ would pair the wrong rows."""
    indexed = [
        (name, part.index)
        for name, value in inputs.items()
        for part in map(native, value.values() if isinstance(value, Mapping) else [value])
        if is_pandas(part)
    ]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            kind = f"label{{}} unlike the index of {first_name}"
            differs = np.array(list(map(_differ, index, first)))
            reject(differs, f"The pandas index of {name}", kind, "Align them, or pass arrays.")
