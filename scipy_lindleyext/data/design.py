"""Design matrices from arrays, DataFrames and formulas."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np

from ..interop.extras import require
from ..numerics.arrays import Array
from .validation import as_numbers, is_pandas, reject


class Terms(TypedDict):
    """How a parameter's design matrix was made, in plain values that pickle."""

    columns: list[str]
    formula: str | None
    training: dict[str, tuple[Array, list[Any] | None]]  # the formula's variables and categories


def _frame(training: Mapping[str, tuple[Array, list[Any] | None]]) -> Any:
    pandas = require("pandas", "A formula")
    return pandas.DataFrame(
        {
            k: v if levels is None else pandas.Categorical(v, levels)
            for k, (v, levels) in training.items()
        }
    )


def _variables(formula: str, frame: Any, label: str) -> dict[str, tuple[Array, list[Any] | None]]:
    formulaic, pandas = require("formulaic", "A formula"), require("pandas", "A formula")
    frame = pandas.DataFrame(frame)
    try:
        parsed = formulaic.Formula(formula)
        if hasattr(parsed, "lhs"):
            raise ValueError(f"{label} must have no left-hand side: {formula!r}.")
        needed = formulaic.model_matrix(parsed, frame, na_action="ignore", context={})
    except formulaic.errors.FormulaicError as error:
        raise ValueError(f"{label} could not be evaluated: {error}") from error
    variables: dict[str, tuple[Array, list[Any] | None]] = {}
    for name in (n for n in frame.columns if n in needed.model_spec.required_variables):
        column = frame[name]
        reject(column.isna().to_numpy(), f"The covariate {name}", "NaN or missing value{}")
        if pandas.api.types.is_numeric_dtype(column):
            variables[name] = (np.array(column.tolist()), None)
        else:
            levels = column.astype("category").cat.remove_unused_categories().cat.categories
            variables[name] = (column.to_numpy(dtype=object, copy=True), levels.tolist())
    return variables


def _model_matrix(formula: str, training: Mapping[str, Any]) -> Any:
    formulaic = require("formulaic", "A formula")
    return formulaic.model_matrix(formula, _frame(training), na_action="ignore", context={})


def _with_intercept(source: Any, label: str) -> Array:
    matrix = as_numbers(source, label)
    if matrix.ndim > 2:
        raise ValueError(f"{label} must have shape (n,) or (n, p), not {matrix.shape}.")
    return np.column_stack([np.ones(len(np.atleast_1d(matrix))), np.atleast_1d(matrix)])


def read_design(parameter: str, source: Any, frame: Any, rows: int) -> tuple[Terms, Array]:
    label = f"The covariate matrix for {parameter}"
    if is_pandas(source):
        source = source.to_frame(source.name or "x1") if source.ndim == 1 else source
        if any(dtype.kind == "O" for dtype in source.dtypes):  # text or categories
            frame, source = source.rename(columns=str), " + ".join(f"`{c}`" for c in source.columns)
    if isinstance(source, str):
        if frame is None:
            raise ValueError(f"The formula for {parameter} needs frame=, a DataFrame to read.")
        training = _variables(source, frame, f"The formula for {parameter}")
        if not training:
            return Terms(columns=["Intercept"], formula=None, training={}), np.ones((rows, 1))
        built = _model_matrix(source, training)
        terms = Terms(columns=list(built.columns), formula=source, training=training)
        matrix = as_numbers(built, label)
    else:
        matrix = _with_intercept(source, label)
        names = getattr(source, "columns", (f"x{j}" for j in range(1, matrix.shape[1])))
        terms = Terms(columns=["Intercept", *map(str, names)], formula=None, training={})
    if len(matrix) != rows:
        raise ValueError(f"{label} has {len(matrix)} rows, but the data have {rows}.")
    if len(set(terms["columns"])) < len(terms["columns"]):
        raise ValueError(f"{label} repeats a column name: {terms['columns']}.")
    return terms, matrix


def check_rank(parameter: str, columns: list[str], matrix: Array) -> None:
    """Find the columns that earlier ones explain, whatever their scale and origin."""
    norms = np.linalg.norm(matrix, axis=0)
    remainders = np.abs(np.diag(np.linalg.qr(matrix / np.where(norms > 0, norms, 1), mode="r")))
    redundant = [name for name, remainder in zip(columns, remainders) if remainder < 1e-11]
    if redundant:
        raise ValueError(
            f"The covariates for {parameter} are collinear: {len(redundant)} column(s) follow from "
            f"the intercept and earlier ones; the first is {redundant[0]!r}."
        )


def new_design(parameter: str, terms: Terms, source: Any) -> Array:
    """The design matrix at new covariate values, coded as the original was."""
    label, columns = f"The covariate matrix for {parameter}", terms["columns"]
    if is_pandas(source) and source.ndim == 1:  # a column by its name, or else one row
        known = set(terms["training"] or columns[1:])
        source = (
            source.to_frame()
            if source.name in known
            else dict(source)
            if known <= set(source.index)
            else source
        )
    if isinstance(source, Mapping):
        pandas = require("pandas", "A mapping of covariates")
        source = pandas.DataFrame({k: np.atleast_1d(v) for k, v in source.items()})
    named = hasattr(source, "columns")
    if named:
        source = source.rename(columns=str)
    wanted = list(terms["training"]) if terms["formula"] else columns[1:]
    if (named or terms["formula"]) and not set(wanted) <= set(getattr(source, "columns", ())):
        raise ValueError(f"{label} must be a DataFrame or dict with the columns {wanted}.")
    if terms["formula"]:
        for name in wanted:
            reject(
                source[name].isna().to_numpy(), f"The covariate {name}", "NaN or missing value{}"
            )
        spec = _model_matrix(terms["formula"], terms["training"]).model_spec
        for factor, contrasts in spec.factor_contrasts.items():
            for name in set(spec.factor_variables[factor]) & set(wanted):
                seen = terms["training"][name][0]
                if set(contrasts.levels) <= set(seen):
                    unseen = ~source[name].isin(seen).to_numpy()
                    reject(unseen, f"The covariate {name}", "value{} in no fitted category")
        return as_numbers(spec.get_model_matrix(source[wanted], context={}), label)
    if not wanted:
        return np.ones((1, 1))
    values = as_numbers(source[wanted] if named else source, label)
    matrix = _with_intercept(
        values[None] if values.ndim == 1 and len(wanted) > 1 else values, label
    )
    if matrix.shape[1] != len(columns):
        raise ValueError(f"{label} must have {len(wanted)} column(s), not {matrix.shape[1] - 1}.")
    return matrix
