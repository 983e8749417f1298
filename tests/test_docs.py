"""Every example in the docstrings, the README and the manual runs, and prints what it shows."""

import doctest
import importlib
import inspect
import pathlib
import pkgutil
import re

import matplotlib.pyplot as plt
import pytest

import scipy_lindleyext as lx
from scipy_lindleyext.interop.docstrings import typeset
from scipy_lindleyext.interop.families import blueprint_of
from tests.families import ALL, each

ROOT = pathlib.Path(__file__).parent.parent
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("docs/examples/*.md")),
]
MODULES = [
    lx,
    *(
        importlib.import_module(m.name)
        for m in pkgutil.walk_packages(lx.__path__, "scipy_lindleyext.")
    ),
]
DOCSTRINGS = {
    **{
        test.name: test.docstring
        for m in MODULES
        for test in doctest.DocTestFinder().find(m)
        if test.examples
    },
    **{family.name: family.__doc__ for family in ALL},
}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def run_session(text, name, namespace):
    test = doctest.DocTestParser().get_doctest(text, {}, name, name, 0)
    test.globs = namespace
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    outcome = runner.run(test, clear_globs=False)
    assert outcome.attempted and not outcome.failed


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", DOCSTRINGS)
def test_docstring(name):
    run_session(DOCSTRINGS[name], name, {})


def test_everything_public_has_an_example():
    for module in (lx, lx.compose, lx.datasets, lx.plot, lx.testing):
        for name in module.__all__:
            member = getattr(module, name)
            assert inspect.ismodule(member) or ">>>" in member.__doc__, name


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not anchor or anchor in anchors(linked), f"{target}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page):
    text, namespace = page.read_text(encoding="utf-8"), {}
    for language, code in re.findall(
        r"^```(python|pycon)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        if language == "pycon":
            run_session(code, page.name, namespace)
        else:
            exec(code, namespace)


def test_the_index_lists_every_page():
    """The site's navigation is made from these rows."""
    text = (ROOT / "docs/index.md").read_text(encoding="utf-8")
    listed = {ROOT / "docs" / page for page in re.findall(r"^\| \[.*?\]\((.*?)\)", text, re.M)}
    assert listed == set(PAGES) - {ROOT / "README.md", ROOT / "docs/index.md"}


@each(ALL)
def test_a_family_gives_its_formula_source_and_limits(family):
    assert re.search(r"\n\n    .* [=∝] ", family.__doc__)
    assert "\nReferences\n" in family.__doc__
    assert family.__doc__.count("\n- ``") == len(blueprint_of(family).limits)


@pytest.mark.parametrize(
    ("plain", "typeset_form"),
    [
        ("(1 + theta)**k - 1", "(1 + θ)^k − 1"),
        ("gamma, with shape 2", "gamma, with shape 2"),
        ("beta = gamma = alpha*theta**2", "β = γ = αθ²"),
        ("exp(-lam*x), of the Marshall-Olkin class", "exp(−λx), of the Marshall-Olkin class"),
    ],
)
def test_typeset(plain, typeset_form):
    assert typeset(plain) == typeset_form


def test_the_catalogue_lists_every_family():
    text = (ROOT / "docs/models.md").read_text(encoding="utf-8")
    assert [family.name for family in ALL if f"`{family.name}(" not in text] == []
