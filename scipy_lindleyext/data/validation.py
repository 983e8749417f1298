"""From what a user passes to an array, or to an error that says what is wrong and where."""

import datetime
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..numerics.arrays import Array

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


def is_pandas(value: object) -> bool:
    return hasattr(value, "iloc")


def _refuse_times(name: str, dates: bool) -> None:
    kind, span = ("dates", "(end - start)") if dates else ("durations", "duration")
    raise ValueError(
        f"{name} holds {kind}, which have no unit of their own. Convert them to numbers, as in "
        f"{span} / np.timedelta64(1, 'D') for days."
    )


def _from_objects(items: Array, name: str, missing: Array) -> tuple[Array, Array]:
    """The numbers among Python objects, and where there are none."""
    if items.ndim == 0:
        given = items.item()
        advice = f" Pass the column itself, as in frame[{given!r}]." * isinstance(given, str)
        raise ValueError(f"{name} must be an array of numbers, not {given!r}.{advice}")
    test = np.vectorize(isinstance, otypes=[bool], excluded=[1])
    if test(items, datetime.date | datetime.timedelta | np.datetime64 | np.timedelta64).any():
        _refuse_times(name, test(items, datetime.date | np.datetime64).any())
    reject(test(items, str | bytes), name, "text value{}", "Convert text to numbers first.")
    absent = missing | ~test(items, numbers.Number | np.bool_)
    return np.where(absent, np.nan, items), absent


def as_numbers(
    value: Any, name: str, *, judged: Array | None = None, open_ends: bool = False
) -> Array:
    """A fresh float64 array, finite in the `judged` rows (by default all).

    With `open_ends`, missing values become NaN and infinite ones stay.
    """
    gaps = {}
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
    if array.dtype.kind in "OUS":
        array, gaps["missing or non-numeric value{}"] = _from_objects(
            np.asarray(value, dtype=object), name, missing
        )
    elif array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    array = array.astype(float)
    if missing.any():
        array[missing] = np.nan
    if not (open_ends or np.isfinite(array).all()):
        gaps["NaN value{}"], gaps["infinite value{}"] = np.isnan(array), np.isinf(array)
        counted = judged if judged is not None and array.shape[:1] == judged.shape else True
        for kind, bad in gaps.items():
            reject((bad.T & counted).T, name, kind, _KEPT)
    return array


def require_same_index(inputs: Mapping[str, Any]) -> None:
    """Rows are matched by position, so pandas indexes that differ would pair the wrong rows."""
    indexed = [
        (name, part.index)
        for name, value in inputs.items()
        for part in (value.values() if isinstance(value, Mapping) else [value])
        if is_pandas(part)
    ]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            kind = f"label{{}} unlike the index of {first_name}"
            differs = np.array([a != b for a, b in zip(index, first)])
            reject(differs, f"The pandas index of {name}", kind, "Align them, or pass arrays.")
