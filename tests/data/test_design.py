"""Design matrices, against ones written out by hand. Each error's advice is followed."""

import datetime
import enum
import io
import pathlib
import pickle
import subprocess
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import scipy_lindleyext as lx
from scipy_lindleyext.data import formulas
from scipy_lindleyext.data.design import MOST_COLUMNS, Design
from scipy_lindleyext.data.sample import Sample

X = np.array([1.5, 4, 2, 8, 3, 7, 5, 6.5])
K = np.array([20, 90, 30, 70, 20, 90, 30, 50])
G = np.array(list("bacabcca"))
ONE = np.ones(8)
TABLE = pd.DataFrame({"x": X, "k": K, "g": G})


def learn(source, frame=TABLE, rows=8, effect=False, weights=ONE, **options):
    if effect:
        options["centred_on"] = Sample(X[None, :, None], X[None, :, None], weights[None])
    return Design.learn("scale", source, frame, rows=rows, **options)


def refusal(match, *args, **options):
    with pytest.raises(ValueError, match=match) as caught:
        learn(*args, **options)
    return str(caught.value)


def arrow_backed(array):
    return pd.Series(pd.arrays.ArrowExtensionArray(array))


def decimals(values):
    return [Decimal(int(value)) for value in values]


def dictionary(labels, levels, ordered=False):
    return pa.DictionaryArray.from_arrays(
        pa.array([levels.index(label) for label in labels], pa.int8()), levels, ordered=ordered
    )


def chunked(array):
    return pa.chunked_array([array[:3], array[3:]])


def typed(build, *dtypes):
    return [lambda values, dtype=dtype: build(values, dtype=dtype) for dtype in dtypes]


def arrow(values, dtype):
    return chunked(pa.array(values, dtype))


NUMBERS = {
    pd.DataFrame: [
        *typed(pd.Series, "int8", "uint8", "uint64", "float32", "Int8", "Float64", object),
        *typed(pd.Series, "int8[pyarrow]", "double[pyarrow]", "Sparse[int]"),
        lambda values: pd.Series(decimals(values)),
        lambda values: arrow_backed(pa.array(decimals(values))),
    ],
    pl.DataFrame: [
        *typed(pl.Series, pl.Int8, pl.UInt8, pl.Float32),
        lambda values: pl.Series(decimals(values)),
    ],
    pa.table: [
        *typed(arrow, pa.int8(), pa.uint16(), pa.float32()),
        lambda values: pa.array(decimals(values)),
    ],
    dict: [list, tuple, decimals, np.int8, np.float16, pl.Series, pa.array],
}
LABELS = {
    pd.DataFrame: [
        *typed(pd.Series, None, object, "string", "string[pyarrow]", "category"),
        lambda labels: arrow_backed(pa.array(labels)),
        lambda labels: arrow_backed(dictionary(labels, list("abc"))),
        lambda labels: pd.Categorical(labels, list("zabc"), ordered=True),
        lambda labels: pd.Categorical([ord(label) for label in labels]),
    ],
    pl.DataFrame: typed(pl.Series, pl.String, pl.Categorical, pl.Enum(list("azbc"))),
    pa.table: [
        *typed(arrow, pa.string(), pa.large_string()),
        lambda labels: chunked(dictionary(labels, list("abzc"), ordered=True)),
        lambda labels: dictionary([ord(label) for label in labels], [97, 98, 99]),
    ],
    dict: [list, np.array, pd.Categorical, pl.Series],
}
NAMES = ["x", "dose.mg", "a b", "a_b", "âge", "µg", "mg/kg", "2nd", "a:b", "center", "C", "m²"]
NAMES += ["class", "e", "dose (mg)", "Crohn's", "50%", "0"]


def take(table, rows):
    if isinstance(table, dict):
        return {name: take(column, rows) for name, column in table.items()}
    if isinstance(table, list | tuple):
        return [table[row] for row in rows]
    return table[rows] if isinstance(table, pl.DataFrame | pl.Series) else table.take(rows)


@st.composite
def awkward_tables(draw):
    library = draw(st.sampled_from(list(NUMBERS)))
    number, label = draw(st.permutations(NAMES))[:2]
    values = draw(st.lists(st.integers(1, 127), min_size=12, max_size=12, unique=True))
    labels = draw(st.permutations("abc" * 4))
    columns = {
        number: draw(st.sampled_from(NUMBERS[library]))(values),
        label: draw(st.sampled_from(LABELS[library]))(labels),
    }
    return library(columns), number, label, np.array(values, float), np.array(labels)


@settings(max_examples=40)
@given(awkward_tables(), st.lists(st.integers(0, 11), min_size=1, max_size=5))
def test_any_table_is_read_as_plain_floats_and_text(drawn, rows):
    table, number, label, x, g = drawn
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    for source, columns in [
        (table, [x, g == "b", g == "c"]),
        (
            f"center(`{number}`) + I(`{number}`**2) + C(`{label}`)",
            [x - x.mean(), x**2, g == "b", g == "c"],
        ),
    ]:
        design, matrix = learn(source, table, rows=12)
        assert_allclose(matrix, np.column_stack([np.ones(12), *columns]), atol=1e-13)
        design = Design.from_plain(design.plain())
        assert_array_equal(design.code(take(table, rows)), matrix[rows])
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


@pytest.mark.parametrize("library", NUMBERS, ids=["pandas", "polars", "pyarrow", "dict"])
def test_every_dtype(library):
    for build in NUMBERS[library]:
        table = library({"k": build(K.tolist())})
        design, matrix = learn("I(k**12)", table)
        assert_allclose(matrix[:, 1], K.astype(float) ** 12)
        assert_array_equal(design.code(take(table, [1])), matrix[[1]])
    for build in LABELS[library]:
        table = library({"g": build(G.tolist())})
        design, matrix = learn("g", table)
        assert_array_equal(matrix, np.c_[ONE, G == "b", G == "c"])
        assert_array_equal(design.code(take(table, [2])), matrix[[2]])


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("0", {}),
        ("1", {"Intercept": ONE}),
        (". - g", {"Intercept": ONE, "x": X, "k": K}),
        ("0 + g", {f"g[{level}]": level == G for level in "abc"}),
        ("0 + x:g", {f"x:g[{level}]": X * (level == G) for level in "abc"}),
        ("C(k // 50)", {"Intercept": ONE, "C(k // 50)[T.1]": K >= 50}),
        ("0 + I(k**-1) + I(k & 4)", {"I(k ** (-1))": 1 / K, "I(k & 4)": K & 4}),
        ("0 + scale(x)", {"scale(x)": (X - X.mean()) / X.std(ddof=1)}),
        ("0 + Q('x')", {"Q('x')": X}),
        ("0 + I(g < 'b(`x`)')", {"I(g < 'b(`x`)')": G != "c"}),
        (
            "0 + g.map(dict(a=1, b=2, c=7))",
            {"g.map(dict(a=1, b=2, c=7))": [2, 1, 7, 1, 2, 7, 7, 1]},
        ),
        (
            "np.where(x > 4, 'hi', 'lo')",
            {"Intercept": ONE, "np.where(x > 4, 'hi', 'lo')[T.lo]": X <= 4},
        ),
        (
            "C(g, Sum)",
            {
                "Intercept": ONE,
                "C(g, Sum)[S.a]": 1.0 * (G == "a") - (G == "c"),
                "C(g, Sum)[S.b]": 1.0 * (G == "b") - (G == "c"),
            },
        ),
    ],
)
def test_formulas(formula, columns):
    design, matrix = learn(formula)
    assert design.columns == tuple(columns)
    assert_allclose(matrix, np.reshape(list(columns.values()), (-1, 8)).T)
    assert (matrix.dtype, matrix.flags.f_contiguous) == (float, True)
    for rows in (slice(3, 4), slice(0, 0), slice(None, None, -2)):
        assert_array_equal(Design.from_plain(design.plain()).code(TABLE[rows]), matrix[rows])


@pytest.mark.parametrize("formula", ["bs(x, df=4)", "0 + cr(x, df=3)", "poly(k, 2) + g"])
def test_knots_are_those_of_the_fit(formula):
    design, matrix = learn(formula)
    assert_allclose(design.code(TABLE[2:4]), matrix[2:4], atol=1e-14)


def test_blocks_of_rows_join_up(monkeypatch):
    monkeypatch.setattr(formulas, "_CELLS_AT_ONCE", 12)
    assert_array_equal(learn("x + g")[1], np.c_[ONE, X, G == "b", G == "c"])
    tall = np.random.default_rng(0).normal(size=(9000, 20))
    judged = tall[:, 0] > -1
    assert_array_equal(learn(tall, rows=9000, judged=judged)[1][:, 1:], tall[judged])


@pytest.mark.parametrize(
    "build",
    [
        lambda labels, levels: pd.Categorical(labels, levels, ordered=True),
        lambda labels, levels: pl.Series(labels, dtype=pl.Enum(levels)),
        lambda labels, levels: dictionary(labels, levels, ordered=True),
    ],
)
def test_an_ordered_category_keeps_its_order(build):
    table = {"g": build(G.tolist(), ["c", "unused", "a", "b"])}
    assert learn("g", table)[0].columns == ("Intercept", "g[T.a]", "g[T.b]")
    design, matrix = learn("I(g >= 'unused')", table)
    assert_array_equal(matrix[:, 1], G != "c")
    assert_array_equal(design.code({"g": ["b", "c", "unused"]})[:, 1], [1, 0, 1])


@pytest.mark.parametrize("name", NAMES)
def test_every_name(name):
    table = {name: X, f"{name} 2": K, "other.one": G}
    design, matrix = learn(f"`{name}` + exp(`{name}` / `{name} 2`)", table)
    assert design.columns == ("Intercept", name, f"exp(`{name}` / `{name} 2`)")
    assert_allclose(matrix, np.c_[ONE, X, np.exp(X / K)])
    assert_array_equal(design.code(take(table, [1])), matrix[[1]])
    assert learn(". - other.one", table)[0].columns == ("Intercept", name, f"{name} 2")


def test_columns_named_by_numbers():
    table = pd.DataFrame({0: G, 1: X})
    design, matrix = learn(table)
    assert design.columns == ("Intercept", "0[T.b]", "0[T.c]", "1")
    assert_array_equal(design.code(table.iloc[2]), matrix[[2]])
    for formula in (".", "`1`"):
        refusal("column named 1.*Rename it", formula, table)
    assert_array_equal(learn(".", table.rename(columns={1: "x"}))[1], matrix)


def test_new_rows_in_every_form():
    design, _ = learn(TABLE[["x", "k"]])
    for row in (
        [2, 30],
        [[2, 30]],
        {"k": 30, "x": 2, "other": None},
        pd.Series({"k": 30, "x": 2}),
        TABLE.iloc[2],
        TABLE[2:3].astype(object),
        TABLE[2:3].to_records(),
        {"x": pd.Categorical([2]), "k": Decimal(30)},
    ):
        assert_array_equal(design.code(row), [[1, 2, 30]])
    assert_array_equal(design.code({"x": [1, 2], "k": 0.5}), [[1, 1, 0.5], [1, 2, 0.5]])
    for source in (X, TABLE.x, pl.Series("x", X), pa.array(X)):
        design, _ = learn(source)
        for column in ([3, 4], pd.Series([3, 4]), {design.columns[1]: [3, 4]}, pa.array([3, 4])):
            assert_array_equal(design.code(column), [[1, 3], [1, 4]])
        assert_array_equal(design.code(3), [[1, 3]])
    assert_array_equal(learn(TABLE.g)[0].code(["c", "a"]), [[1, 0, 1], [1, 0, 0]])
    assert_array_equal(learn("C(k)")[0].code({"k": 30.0}), [[1, 1, 0, 0, 0]])
    assert_array_equal(learn("I(~f)", {"f": X > 4})[0].code({"f": [0, 1]}), [[1, 1], [1, 0]])


@pytest.mark.parametrize(
    ("source", "new", "message"),
    [
        ("g", {"g": ["a", "d"]}, r"g has 1 value in no fitted category.*position 1.*'d'.*'a'"),
        ("x", {"x": "1"}, "fitted as numbers, but now holds '1'"),
        ("I(g == 'a')", {"g": 1}, "no fitted category"),
        ("C(k)", {"k": 20.5}, "no fitted category"),
        ("C(k // 50)", {"k": 100}, "no fitted category"),
        ("x + g", {"x": 1}, r"columns \['x', 'g'\]. It lacks \['g'\]"),
        ("x", [1], "DataFrame or dict"),
        ("x + k", {"x": [1, 2], "k": [1, 2, 3]}, "different lengths"),
        ("g", {"g": ["a", np.nan]}, "1 NaN or missing value.*position 1"),
        ("g", {"g": pd.NA}, "1 NaN or missing value"),
        ("log(x)", {"x": [1, -1]}, r"log\(x\) has 1 NaN.*position 1"),
        ("x:k", {"x": 1e200, "k": 1e200}, "x:k has 1 infinite"),
        ("bs(x, df=4)", {"x": 100}, "could not be evaluated.*bound"),
        (np.c_[X, K], [1, 2, 3], r"2 column\(s\), not 3"),
        (X, {"x1": "a"}, "fitted as numbers"),
    ],
)
def test_bad_new_rows(source, new, message):
    with pytest.raises(ValueError, match=message):
        learn(source)[0].code(new)


@pytest.mark.parametrize(
    "term",
    [
        "I(x - x.mean())",
        "I(x / x.max())",
        "C(x > x.median())",
        "x.clip(upper=x.quantile(0.9))",
        "x.rank()",
        "I(x.groupby(g).transform('mean'))",
        "I(g.astype('category').cat.codes)",
    ],
)
def test_a_term_that_reads_other_rows_is_not_recomputed(term):
    design, matrix = learn(term)
    assert_array_equal(design.code(TABLE), matrix)
    with pytest.raises(ValueError, match=r"other rows.*center\(x\).*a column of the table"):
        design.code(TABLE[:3])
    table = TABLE.assign(z=matrix[:, 1])
    assert_array_equal(learn("z", table)[0].code(table[:3]), matrix[:3])


@pytest.mark.parametrize(
    "column",
    [
        [1, 2, None, 4, 5, None, 7, 9],
        ["a", "b", np.nan, "a", "b", None, "a", "b"],
        np.ma.masked_equal([1, 2, 0, 4, 5, 0, 7, 9], 0),
        pd.array([1, 2, None, 4, 5, None, 7, 9], "Int8"),
        pd.array([True, False, None] * 2 + [True, False], "boolean"),
        pd.array(["a", "b", None] * 2 + ["a", "b"], "string"),
        pd.Categorical([1, 2, None] * 2 + [1, 2]),
        [Decimal(1), Decimal(2), Decimal("NaN")] * 2 + [Decimal(1), Decimal(2)],
        pl.Series([1, 2, None, 4, 5, np.nan, 7, 9], dtype=pl.Float64).fill_nan(None),
        pl.Series([1, 2, np.nan, 4, 5, np.nan, 7, 9], dtype=pl.Float64),
        pl.Series([True, False, None] * 2 + [True, False]),
        pa.array(["a", "b", None] * 2 + ["a", "b"]).dictionary_encode(),
    ],
)
def test_missing_values_are_refused_only_in_judged_rows(column):
    table, row = {"z": column, "unread": [None] * 8}, np.arange(8)
    refusal("z has 2 NaN or missing values.*position 2.*leave the row out", "z", table)
    refusal("z has 1 NaN or missing value.*position 5", "log(z)", table, judged=row != 2)
    assert learn("z", table, judged=row % 3 < 2)[1].shape == (6, 2)


def test_rows_that_are_not_judged():
    judged = G != "a"
    design, matrix = learn("g + center(x)", judged=judged)
    assert_allclose(matrix, np.c_[ONE, G == "c", X - X[judged].mean()][judged])
    assert_array_equal(design.variables()["g"], G[judged])
    assert list(design.variables()) == ["g", "x"]
    assert learn(X)[0].variables() == {}
    for junk in (np.nan, np.inf, None, "n/a"):
        source = np.c_[X, K].astype(float if isinstance(junk, float) else object)
        source[~judged, 1] = junk
        assert_array_equal(learn(source, judged=judged)[1], np.c_[ONE, X, K][judged])
        refusal("position 3", source, judged=np.arange(8) != 1)
    refusal("has 1 infinite value.*position 4", "I(1 / (x - 3))", judged=judged)
    refusal("has 3 NaN.*position 2", "C(g.map({'b': 1}))", judged=judged)
    refusal("3 values outside.*position 2", "C(g, levels=['b'])", judged=judged)


def test_effects_are_centred_and_have_no_intercept():
    weights = np.arange(1.0, 9)
    expected = np.c_[X, G == "b", G == "c"]
    centre = np.average(expected, axis=0, weights=weights)
    for source, new in [
        ("x + g", {"x": 0, "g": "a"}),
        ("0 + x + g", {"x": 0, "g": "a"}),
        (TABLE[["x", "g"]], {"x": 0, "g": "a"}),
        (expected, [0, 0, 0]),
        (expected, {"x1": 0, "x2": 0, "x3": 0}),
    ]:
        design, matrix = learn(source, weights=weights, effect=True)
        assert len(design.columns) == 3
        assert_allclose(matrix, expected - centre)
        assert_allclose(Design.from_plain(design.plain()).code(new), [-centre])
    refusal("'x1' is 1 in every fitted row", ONE, effect=True)
    design, matrix = learn("1", effect=True)
    assert matrix.shape == design.code(TABLE).shape == (8, 0)


def test_rank_whatever_the_unit_and_origin():
    for unit, origin in [(1, 1e9), (1e-200, 0), (1e200, 0), (1e-9, 1)]:
        x = X * unit + origin
        assert learn(np.c_[x, K])[1].shape == (8, 3)
        refusal("'x3' follows from the columns before it", np.c_[x, K, 3 * X - K, X**2])
    start = 1.7e9 + np.random.default_rng(0).integers(0, 10**7, 20000)
    duration = np.arange(20000) % 60
    table = {"start": start, "end": start + duration, "duration": duration}
    refusal("'duration' follows.*Leave it out", table, rows=20000)
    assert learn(". - duration", table, rows=20000)[1].shape == (20000, 3)
    refusal("'x2' is 0 in every fitted row", np.c_[X, 0 * X])
    refusal(r"'x2' is one more than 2 row", np.c_[X, K][:2], rows=2)


def test_too_many_columns_are_refused_before_they_are_built():
    row = np.arange(20000)
    table = {"id": row.astype(str), "a": (row % 40).astype(str), "b": (row % 41).astype(str)}
    learn("g")  # imports
    tracemalloc.start()
    refusal("id alone has 20000 levels.*convert it to numbers", "a + id", table, rows=20000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # of the 3 GB that it would take
    refusal("a:b alone has 1640 levels.*merge", "a * b", table, rows=20000)
    refusal("1001 columns, and the most is 1000", np.zeros((8, MOST_COLUMNS)))
    assert learn("id.astype(float)", table, rows=20000)[1].shape == (20000, 2)
    assert learn("C(a.str[0]) * C(b < '2')", table, rows=20000)[1].shape == (20000, 20)


DAYS = [datetime.timedelta(days=x) for x in X]
DATES = [datetime.datetime(2000, 1, 1) + days for days in DAYS]


@pytest.mark.parametrize("values", [DAYS, DATES], ids=["durations", "dates"])
@pytest.mark.parametrize(
    "build",
    [
        list,
        pd.Series,
        pl.Series,
        pa.array,
        lambda values: pd.Series(values).to_numpy(),
        lambda values: arrow_backed(pa.array(values)),
    ],
)
def test_times_are_refused_with_a_conversion_that_works(values, build):
    column = build(values)
    for source in ("z", "C(z)", column):
        message = refusal("holds (dates|durations)", source, {"z": column})
        converted = eval(message.rpartition(": ")[2], {"np": np, "column": column})
        assert_allclose(learn(converted)[1][:, 1], X)


@pytest.mark.parametrize(
    ("column", "message", "width"),
    [
        (pd.Series(DATES).dt.tz_localize("Asia/Tokyo"), "holds dates", 2),
        (pl.Series(DATES).dt.date(), "holds dates", 2),
        (pd.Series(pd.period_range("2001", periods=8, freq="Y")), "holds periods", 2),
        ([1, 2, "n/a", 1, 2, 1, 2, 1], "1 non-numeric value among numbers.*position 2.*'n/a'", 3),
    ],
)
def test_other_conversions_work(column, message, width):
    code = refusal(message, "z", {"z": column}).rpartition(": ")[2]
    converted = eval(code, {"np": np, "pandas": pd, "column": column})
    assert learn("z", {"z": converted})[1].shape == (8, width)


@pytest.mark.parametrize(
    ("source", "frame", "message", "mended"),
    [
        ("log(a.b)", {"a.b": X}, r"backticks: `a\.b`", ("log(`a.b`)", {"a.b": X})),
        ("a/b", {"a/b": X}, r"names 'a'.*\['a/b'\].*backticks", ("`a/b`", {"a/b": X})),
        ("log(`a c`)", {"a b": X}, "`a c`' is not defined", ("log(`a b`)", {"a b": X})),
        ("x", None, "needs frame=", ("x", {"x": X})),
        ("x", X, "DataFrame or dict of columns, not a ndarray", ("x", [{"x": x} for x in X])),
        ("x", pl.LazyFrame({"x": X}), "collect", ("x", pl.LazyFrame({"x": X}).collect())),
        ("k ~ x", TABLE, "no left-hand side", ("~ x",)),
        ("x +", TABLE, "'x \\+', could not be read[^\x1b]*$", ("x",)),
        ("log(y)", TABLE, "'y' is not defined", ("log(x)",)),
        ("x + I(x.mean())", TABLE, r"1 value\(s\) for 8 rows", ("x",)),
        ("x + C(k > 0)", TABLE, r"no column from the term C\(k > 0\).*Leave the term out", ("x",)),
        ("C(g, levels=['b', 'a'])", TABLE, "Add it to levels=", ("C(g, levels=list('bac'))",)),
        ("C(g, Treatment('z'))", TABLE, "not among the provided", ("C(g, Treatment('c'))",)),
        (G, None, "holds text, such as 'b'.*named columns", ({"group": G},)),
        (TABLE[["x", "x"]], None, "repeats a column name: 'x'", ("g", TABLE[["x", "x", "g"]])),
        ({"Intercept": X}, None, "repeats a column name: 'Intercept'", ({"x": X},)),
        ({"Intercept": X, "g": G}, None, "repeats a column name", ({"x": X, "g": G},)),
        (X[1:], None, "7 rows, but the data have 8", (X,)),
        ("x", TABLE[1:], "7 rows, but the data have 8", ("x",)),
        ("x", {"x": np.c_[X, K]}, "must be one column", (np.c_[X, K],)),
        ("x", {"x": pd.Series([[1]] * 8)}, "one number or label a row", ("x",)),
        (X + 1j, None, "real numbers", (X,)),
        (
            {"x": TABLE.x, "k": TABLE.k[::-1]},
            None,
            r"different pandas indexes.*pandas.DataFrame\(columns\)",
            (pd.DataFrame({"x": TABLE.x, "k": TABLE.k[::-1]}),),
        ),
    ],
)
def test_refusals_and_their_remedies(source, frame, message, mended):
    refusal(message, source, frame)
    assert len(learn(*mended)[1]) == 8


class ArraysOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.startswith("numpy")
        return super().find_class(module, name)


def test_the_plain_form_is_plain_and_owns_its_values():
    arm = enum.Enum("Arm", "a b c")
    table = TABLE.assign(band=pd.cut(X, [0, 3, 9]), arm=[arm[g] for g in G])
    design, matrix = learn("x + band + arm", table)
    assert design.columns[2] == "band[T.(3, 9]]"
    opened = Design.from_plain(ArraysOnly(io.BytesIO(pickle.dumps(design.plain()))).load())
    assert_array_equal(opened.code(table), matrix)
    x = X.copy()
    design, _ = learn("center(x)", {"x": x})
    x[:] = design.variables()["x"][:] = 0
    assert_allclose(design.code({"x": 0}), [[1, -X.mean()]])


def test_terms_of_format_1():
    training = {"k": (K, None), "g": (G.astype(object), ["c", "a", "b"])}
    columns = ["Intercept", "center(k)", "g[T.a]", "g[T.b]"]
    old = Design.from_plain({"columns": columns, "formula": "center(k) + g", "training": training})
    assert_array_equal(old.code({"k": 60, "g": "a"}), [[1, 10, 1, 0]])
    old = Design.from_plain({"columns": ["Intercept", "k"], "formula": None, "training": {}})
    assert_array_equal(old.code(TABLE), np.c_[ONE, K])
    old = Design.from_plain({"columns": ["Intercept"], "formula": None, "training": {}})
    assert_array_equal(old.code([3]), [[1]])


def test_numbers_need_no_extra():
    script = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "formulaic", "narwhals"]))
from scipy_lindleyext.data.design import Design
for source in [1, 2, 4], {"x1": [1, 2, 4]}:
    design, _ = Design.learn("scale", source, None, rows=3)
    assert design.code({"x1": 3}).tolist() == design.code(3).tolist() == [[1, 3]]
Design.learn("scale", "x", {"x": [1, 2, 4]}, rows=3)
"""
    root = pathlib.Path(lx.__file__).parents[1]
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, cwd=root)
    assert "ImportError: A formula" in run.stderr.splitlines()[-1]
