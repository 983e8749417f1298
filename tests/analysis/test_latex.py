"""The table that is ready to paste."""

import shutil
import subprocess

import pytest
from scipy import stats

import scipy_lindleyext as lx
from scipy_lindleyext.interop import latex

TABLE = lx.compare([0.4, 1.1, 2.5, 4.0], [lx.lindley, stats.expon]).to_frame(details=True)


def lines(table, **options):
    """The heading and the rows."""
    text = table.to_latex(**options)
    return [line.removesuffix(r" \\") for line in text.splitlines() if line.endswith(r"\\")]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a<b>c|d", "a$<$b$>$c$|$d"),
        ("θ₁ ≥ 10%", r"$\theta$${}_1$ $\geq$ 10\%"),
        ("[1] x_y", r"{}[1] x\_y"),
        ("*a--b\n\nc", "{}*a-{}-b c"),
        (r"$\x{&}$", r"\$\textbackslash{}x\{\&\}\$"),
        ("Cramér", "Cramér"),
    ],
)
def test_cells_and_index(name, expected):
    table = TABLE.assign(family=name)
    assert lines(table, columns=["family"])[1] == expected
    assert lines(table.set_index("family"), columns=["parameters"])[-1] == f"{expected} & 1"


def test_headings():
    expected = r"95\% \{CI\} & $\hat{k}$ in \%"
    names = {"aic": "95% {CI}", "parameters": r"$\hat{k}$ in %"}
    assert lines(TABLE[list(names)].rename(columns=names))[0] == expected
    assert lines(TABLE, columns=list(names), header=list(names.values()))[0] == expected
    assert lines(TABLE, columns=["aic"], header=[r"\textbf{{A}}"])[0] == r"\textbf{A}"


def test_columns_keep_their_headings_in_any_order():
    options = {"columns": TABLE.columns[[2, 0]], "formatters": {"family": str.upper}}
    assert lines(TABLE, **options)[:2] == ["$k$ & family", "1 & LINDLEY"]
    assert (
        lines(TABLE.assign(family="$x$"), columns=["family"], header=False, escape=False)[0]
        == "$x$"
    )


def test_a_script_that_pdflatex_lacks_is_named():
    with pytest.warns(UserWarning, match="cannot print '寿命'"):
        assert "寿命" in TABLE.assign(family="寿命").to_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs TeX Live")
def test_every_sign_without_a_warning_compiles(tmp_path):
    signs = [s for s in map(chr, range(32, 0x2300)) if not latex.unprintable(latex.escaped(s))]
    table = TABLE.loc[[0] * len(signs)].assign(family=signs).rename(columns={"aic": "5% {a}_b"})
    body = table.to_latex(columns=table.columns[[0, 3, 4]]) + TABLE.to_latex(caption="A & 5%")
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(rf"{preamble}{body}\end{{document}}", encoding="utf-8")
    command = ["pdflatex", "-draftmode", "-halt-on-error", "-interaction=batchmode", "a.tex"]
    failed = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120).returncode
    log = (tmp_path / "a.log").read_text(errors="replace")
    assert not failed and "Missing character" not in log, log[-1500:]
