"""From what a user passes to a `Sample`, or to an error that says what is wrong and where."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..interop.scipy_private import censored_parts
from ..laws.blueprint import Blueprint
from ..laws.law import limit_at_origin
from ..numerics.arrays import Array
from .sample import Sample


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


def is_pandas(value: Any) -> bool:
    return hasattr(value, "iloc")


def as_numbers(value: Any, name: str) -> Array:
    """A fresh, finite float64 array."""
    if np.ma.isMaskedArray(value):
        reject(np.ma.getmaskarray(value), name, "masked value{}", "No row is dropped for you.")
    if is_pandas(value):
        reject(
            np.asarray(value.isna()), name, "NaN or missing value{}", "No row is dropped for you."
        )
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} has the wrong shape: its rows differ in length.") from error
    if array.dtype.kind in "OUS":
        items = np.asarray(value, dtype=object)
        if items.ndim == 0:
            raise ValueError(f"{name} must be an array of numbers, not {value!r}.")
        test = np.vectorize(isinstance, otypes=[bool], excluded=[1])
        reject(test(items, str | bytes), name, "text value{}", "Convert text to numbers first.")
        reject(~test(items, numbers.Number | np.bool_), name, "missing or non-numeric value{}")
    elif array.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold real numbers, not values of type {array.dtype}.")
    array = array.astype(float)
    if not np.isfinite(array).all():
        reject(np.isnan(array), name, "NaN value{}", "No row is dropped for you.")
        reject(np.isinf(array), name, "infinite value{}")
    return array


def require_same_index(inputs: Mapping[str, Any]) -> None:
    """Rows are matched by position, so pandas indexes that differ would pair the wrong rows."""
    indexed = [(name, value.index) for name, value in inputs.items() if is_pandas(value)]
    for name, index in indexed[1:]:
        first_name, first = indexed[0]
        if len(index) == len(first) and not index.equals(first):
            kind = f"label{{}} unlike the index of {first_name}"
            differs = np.array([a != b for a, b in zip(index, first)])
            reject(differs, f"The pandas index of {name}", kind, "Align them, or pass arrays.")


def _as_rows(array: Array, name: str) -> Array:
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must have shape (n,) or (n, m), not {array.shape}.")
    return array[:, None] if array.ndim == 1 else array


def _companion(value: Any, name: str, shape: tuple[int, ...]) -> Array:
    array = as_numbers(value, name)
    if array.ndim not in (1, 2) or _as_rows(array, name).shape != shape:
        wanted = shape[:1] if shape[1] == 1 else shape
        raise ValueError(f"{name} must have shape {wanted} to match the data, not {array.shape}.")
    return _as_rows(array, name)


def _read_events(event: Any, shape: tuple[int, ...]) -> Array:
    flags = _companion(event, "event", shape)
    advice = "Use 1 or True for an observed event, and 0 or False for a censored one."
    if np.isin(flags, (1, 2)).all():
        advice += " This looks like R's 1/2 coding: pass event == 2."
    reject((flags != 0) & (flags != 1), "event", "flag{} other than 0 and 1", advice)
    return flags == 1


def _read_censored(data: stats.CensoredData) -> Sample:
    """Rows follow the order uncensored, left, right, interval. Left censoring starts at −∞."""
    exact, left, right, interval = censored_parts(data)
    values = np.concatenate([exact, np.full(len(left), -np.inf), right, interval[:, 0]])
    upper = np.concatenate(
        [np.full(len(exact), np.inf), left, np.full(len(right), np.inf), interval[:, 1]]
    )
    if not len(values):
        raise ValueError("data is empty.")
    observed = np.arange(len(values)) < len(exact)
    bounded = len(left) + len(interval) > 0
    return Sample(
        values[None, :, None], observed[None, :, None], upper=upper[None] if bounded else None
    )


def read_sample(data: Any, event: Any = None, entry: Any = None, weights: Any = None) -> Sample:
    """Check all that does not depend on the family."""
    if isinstance(data, stats.CensoredData):
        if not (event is None and entry is None and weights is None):
            raise ValueError(
                "CensoredData does not keep the order of its rows, so it cannot be combined with "
                "event, entry or weights. Pass an array and event= instead."
            )
        return _read_censored(data)
    require_same_index({"data": data, "event": event, "entry": entry, "weights": weights})
    values = _as_rows(as_numbers(data, "data"), "data")
    if values.size == 0:
        raise ValueError("data is empty.")
    observed = np.ones(values.shape, bool) if event is None else _read_events(event, values.shape)
    column = (len(values), 1)
    if weights is not None:
        weights = _companion(weights, "weights", column).T
        reject(weights[0] < 0, "weights", "negative value{}")
    if entry is not None:
        if values.shape[1] > 1:
            raise ValueError("entry (left truncation) applies to univariate data only.")
        entry = _companion(
            np.full(column, entry) if np.ndim(entry) == 0 else entry, "entry", column
        ).T
        reject(entry[0] < 0, "entry", "negative value{}")
        reject(entry[0] > values[:, 0], "entry", "time{} later than the lifetime")
    return Sample(values[None], observed[None], weights, entry=entry)


def check_against(sample: Sample, blueprint: Blueprint, fixed: Mapping[str, float]) -> None:
    """Check that the family can have produced the sample."""
    values, observed, name = sample.values[0], sample.observed[0], blueprint.name
    if values.shape[1] != blueprint.dimension:
        wanted = "(n,)" if blueprint.dimension == 1 else f"(n, {blueprint.dimension})"
        found = values.shape[:1] if values.shape[1] == 1 else values.shape
        raise ValueError(f"data for {name} must have shape {wanted}, not {found}.")
    lowest = blueprint.lowest or 0
    outside = f"value{{}} outside the support of {name}, which starts at {lowest}"
    reject((values < np.where(observed, lowest, 0)) & (values > -np.inf), "data", outside)
    if sample.upper is not None:
        upper = sample.upper[0]
        reject(upper < lowest if blueprint.discrete else upper <= 0, "data", outside)
    if blueprint.discrete:
        for label, array in (
            ("data", sample.values),
            ("data", sample.upper),
            ("entry", sample.entry),
        ):
            if array is not None:
                reject(
                    array[0] != np.floor(array[0]),
                    label,
                    "non-integer value{}",
                    f"{name} is discrete.",
                )
    elif (zeros := observed & (values == 0)).any():
        law = blueprint.build(**{k: fixed.get(k, v) for k, v in blueprint.typical().items()})
        margins = (
            [law] if blueprint.dimension == 1 else map(law.marginal, range(blueprint.dimension))
        )
        regular = np.isfinite([limit_at_origin(margin.log_pdf) for margin in margins])
        advice = (
            f"The density of {name} there is 0 or infinite. If the zeros are rounded, pass them "
            "as left-censored in scipy.stats.CensoredData."
        )
        reject(zeros & ~regular, "data", "zero{}", advice)
    if sample.entry is not None:
        late = (
            observed[:, 0]
            & (sample.entry[0] == values[:, 0])
            & ((values[:, 0] > 0) | blueprint.discrete)
        )
        reject(late, "entry", "time{} equal to that of the event", "Entry at t means X > t.")
    informative = observed if sample.upper is None else observed | (np.inf > sample.upper.T)
    if not informative[sample.counts[0] > 0].any():
        raise ValueError(f"data has no event at all: none of its {len(values)} rows is observed.")
    if blueprint.dimension > 2 and sample.censored:
        raise ValueError("Censoring is supported for one or two components, not more.")
