"""The one reader. `event`, `upper`, `resolution` and `CensoredData` all spell the same row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ..interop.scipy_private import censored_parts
from ..numerics.arrays import Array, quiet
from .sample import Sample
from .tables import Table, listed, read_labels
from .validation import as_numbers, native, reject, require_same_index, warn

Data: TypeAlias = ArrayLike | stats.CensoredData
ROW_ARGUMENTS = ("event", "upper", "resolution", "entry", "weights")
_FEW_COUNTS = 10  # beside counts no greater, a column of two values is no surprise


@dataclass(frozen=True)
class Rows:
    """A user's rows.

    Attributes
    ----------
    sample
        The rows of positive weight.
    judged
        Which of the user's rows those are; None if all.
    labels
        The name of each component's column, or None.
    """

    sample: Sample
    judged: Array | None = None
    labels: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return self.sample.rows if self.judged is None else len(self.judged)

    def scattered(self, values: Array, filler: float) -> Array:
        """Values for the sample's rows, in their places among the user's."""
        if self.judged is None:
            return values
        full = np.full((len(self), *values.shape[1:]), filler, values.dtype)
        full[self.judged] = values
        return full

    def reject(self, bad: Array, name: str, kind: str, advice: str = "") -> None:
        """`validation.reject`, with the position that the user knows."""
        reject(self.scattered(bad, False), name, kind, advice)


def is_names(value: object) -> TypeGuard[Sequence[str]]:
    return (
        isinstance(value, list | tuple) and bool(value) and all(isinstance(n, str) for n in value)
    )


def select(names: Sequence[str], argument: str, frame: Any) -> Table:
    table = Table.of_frame(frame, f"{argument} names the column {names[0]!r}, and so")
    if absent := [name for name in names if name not in table]:
        raise ValueError(f"{argument} names {absent[0]!r}, but frame has {listed(table.names)}.")
    return Table((name, table[name]) for name in names)


def look_up(value: Any, argument: str, frame: Any) -> Any:
    """The columns of `frame` that an argument names, as a table; any other value as it is."""
    if isinstance(value, str):
        return select([value], argument, frame)
    if frame is not None and is_names(value):
        table = Table.of_frame(frame, argument)
        found = [name in table for name in value]
        # A list with an item for each row is the rows' own text, such as their labels.
        if any(found) if len(value) != table.length() else all(found) and argument != "cluster":
            return select(value, argument, frame)
    return native(value)


def warn_of_flags(rows: Rows) -> None:
    """A table of times and their flags passes for pairs of lifetimes."""
    values = rows.sample.lower[0]
    for j, column in enumerate(values.T if rows.sample.dimension > 1 else ()):
        low, high = column.min(), column.max()
        if (low, high) in ((0, 1), (1, 2)) and np.isin(column, (low, high)).all():
            times = np.delete(values, j, axis=1)
            if times.max() > _FEW_COUNTS:
                name = repr(rows.labels[j]) if rows.labels else j
                return warn(
                    f"Column {name} of data holds only {low:g} and {high:g}, so it looks like "
                    f"event, but it is read as a further lifetime. Pass the times alone as the "
                    f"data, with event=column == {high:g}. If it is a lifetime, say so with "
                    "event=np.ones(np.shape(data))."
                )


def with_clusters(rows: Rows, labels: Any) -> Rows:
    if isinstance(labels, Table):
        if len(labels.names) > 1:
            raise ValueError(
                "cluster takes one label for each row. To combine columns, pass "
                f"list(zip({', '.join(f'frame[{name!r}]' for name in labels.names)}))."
            )
        labels = labels[labels.names[0]]
    codes = read_labels(labels, "cluster", len(rows), rows.judged)
    if not codes.any():
        raise ValueError(
            "cluster has a single label, and errors need at least two clusters to vary between. "
            "If the rows are independent, pass robust=True instead."
        )
    return replace(rows, sample=replace(rows.sample, cluster=codes[None]))


def _as_numbers(value: Any, name: str, **options: Any) -> Array:
    if not isinstance(value, Table):
        return as_numbers(value, name, **options)
    columns = [as_numbers(c, f"{name} (column {n!r})", **options) for n, c in value.pairs]
    if len({column.shape for column in columns}) > 1:
        raise ValueError(f"The columns {listed(value.names)} of {name} differ in length.")
    return np.stack(columns, axis=-1) if len(columns) > 1 else columns[0]


def _coarsest(*values: Any) -> type:
    """The least precise kind of float that any of these is stored in."""
    columns = [c for v in values for c in (dict(v.pairs).values() if isinstance(v, Table) else [v])]
    stored = {np.asarray(column).dtype.type for column in columns}
    return next((kind for kind in (np.float16, np.float32) if kind in stored), np.float64)


def _as_rows(array: Array, name: str) -> Array:
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have shape (n,) or (n, m), not {array.shape}.")
    return array[:, None] if array.ndim == 1 else array


def _matching(array: Array, name: str, shape: tuple[int, ...]) -> Array:
    if array.ndim not in (1, 2) or _as_rows(array, name).shape != shape:
        wanted = shape[:1] if shape[1] == 1 else shape
        raise ValueError(f"{name} must have shape {wanted} to match the data, not {array.shape}.")
    return _as_rows(array, name)


def _spread(array: Array, name: str, shape: tuple[int, ...]) -> Array:
    """One number, one for each row, or one for each lifetime."""
    if array.ndim and array.shape != shape[:1]:
        return _matching(array, name, shape)
    return np.broadcast_to(array.reshape(-1, 1), shape)


def _labels(data: Any) -> tuple[str, ...] | None:
    if isinstance(data, Table):
        return tuple(data.names)
    data = native(data)
    names = getattr(data, "column_names", getattr(data, "columns", [getattr(data, "name", "")]))
    return tuple(names) if all(isinstance(name, str) and name for name in names) else None


def _from_censored_data(data: stats.CensoredData) -> tuple[Array, Array]:
    """Rows follow the order uncensored, left, right, interval."""
    exact, left, right, interval = censored_parts(data)
    lower = np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]])
    upper = np.concatenate([exact, left, np.full(len(right), np.inf), interval[:, 1]])
    return lower[:, None], upper[:, None]


def _from_upper(lower: Array, upper: Array, judged: Array) -> tuple[Array, Array]:
    advice = "Give at least one end, or give the row the weight 0."
    reject(np.isnan(lower) & np.isnan(upper) & judged, "data", "row{} with both ends NaN", advice)
    reject((lower == np.inf) & judged, "data", "infinite lower end{}")
    reject((upper < lower) & judged, "upper", "value{} below the lower end in data")
    upper = np.where(np.isnan(upper), np.inf, upper)
    left = np.isnan(lower) | (lower == 0) & (upper > 0) & (upper < np.inf)
    return np.where(left, -np.inf, lower), upper


def _read_events(flags: Array, judged: Array) -> Array:
    other = (flags != 0) & (flags != 1) & judged
    advice = "Use 1 or True for an observed event, and 0 or False for a censored one."
    if other.any() and np.all((flags == 1) | (flags == 2) | ~judged):
        advice += " This looks like R's 1/2 coding: pass event == 2."
    reject(other, "event", "flag{} other than 0 and 1", advice)
    return flags == 1


def _check_spellings(data: Data, given: Mapping[str, object]) -> None:
    if isinstance(data, stats.CensoredData) and given:
        raise ValueError(
            "CensoredData does not keep the order of its rows, so it cannot be combined with "
            f"{' or '.join(given)}. Pass the lower ends as the data and the upper ends as upper=."
        )
    if "upper" in given and (clash := [k for k in ("event", "resolution") if k in given]):
        raise ValueError(
            f"upper already says how each lifetime was seen, so drop {' and '.join(clash)}. For a "
            "right-censored row, make upper infinite."
        )
    require_same_index({"data": data, **given})


@quiet
def read_rows(data: Data, *, least: float = 0.0, **arguments: ArrayLike | None) -> Rows:
    """Check all that does not depend on the family. `arguments` are among `ROW_ARGUMENTS`.

    No time may lie below `least`, which is negative only for a law with a location.
    """
    given = {name: value for name, value in arguments.items() if value is not None}
    _check_spellings(data, given)
    weights = judged = None
    if "weights" in given:
        weights = _as_numbers(given["weights"], "weights")
        reject(weights < 0, "weights", "negative value{}")
        judged = None if weights.all() else weights.ravel() > 0

    def numbers(name: str, value: object) -> Array:
        ends = "upper" in given and name in ("data", "upper")
        return _as_numbers(value, name, judged=judged, open_ends=ends, labels=name == "event")

    if isinstance(data, stats.CensoredData):
        lower, upper = _from_censored_data(data)
    else:
        lower = upper = _as_rows(numbers("data", data), "data")
    shape = lower.shape
    if not lower.size:
        raise ValueError("data is empty.")
    if weights is not None:
        weights = _matching(weights, "weights", (shape[0], 1))[:, 0]
        if not weights.any():
            raise ValueError("Every weight is 0, so there are no data.")
    counted = np.array(True) if judged is None else judged[:, None]
    companions = {
        name: (_matching if name in ("event", "upper") else _spread)(numbers(name, v), name, shape)
        for name, v in given.items()
        if name != "weights"
    }
    for name in {"upper", "entry"} & set(given):
        # A time that was stored in single precision still equals itself in double.
        if (kind := _coarsest(data, given[name])) is not np.float64:
            same = companions[name].astype(kind) == lower.astype(kind)
            companions[name] = np.where(
                same & np.isfinite(lower.astype(kind)), lower, companions[name]
            )
    if "upper" in given:
        lower, upper = _from_upper(lower, companions["upper"], counted)
    if "event" in given:
        upper = np.where(_read_events(companions["event"], counted), lower, np.inf)
    if lower.min() < least or judged is not None:
        outside = f"value{{}} outside the support of a lifetime or count, which starts at {least:g}"
        reject(((lower < least) & (lower > -np.inf) | (upper < least)) & counted, "data", outside)

    entry, step = companions.get("entry"), companions.get("resolution")
    if step is not None:
        reject(~(step > 0) & counted, "resolution", "value{} of 0 or less")
        lower, upper = (
            np.where(upper < np.inf, lower - step / 2, lower + step / 2),
            upper + step / 2,
        )
        lower = np.where(lower < least, -np.inf, lower)
    if entry is not None:
        bracketed = (lower < upper) & (upper < np.inf)
        reject((entry < least) & counted, "entry", "negative value{}")
        late = np.where(bracketed, entry >= upper, (entry > lower) & (lower > -np.inf))
        reject(late & counted, "entry", "time{} later than the lifetime")
        lower = np.where(lower < upper, np.maximum(lower, entry), lower)

    parts = {"lower": lower, "upper": upper, "weights": weights, "entry": entry, "resolution": step}
    kept = np.s_[None] if judged is None else np.s_[None, judged]
    sample = Sample(
        **{name: part[kept] for name, part in parts.items() if part is not None}, designs={}
    )
    return Rows(sample, judged, _labels(data))
