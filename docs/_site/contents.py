"""Write the site's navigation and the reference into generated/, before each build.

The Markdown pages hold no Sphinx directive. Each section of index.md becomes a tab, with the pages
that it links to; the reference follows from each public module's `__all__`.
"""

import inspect
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType

import shapes
from sphinx.application import Sphinx

import scipy_lindleyext as lx
from scipy_lindleyext.interop.families import Family, blueprint_of
from scipy_lindleyext.multivariate import family as joint
from scipy_lindleyext.multivariate import frozen as frozen_joint
from scipy_lindleyext.univariate import family as single
from scipy_lindleyext.univariate import frozen

Page = tuple[str, str]  # a file's name and text

MODULES = (lx.compose, lx.series, lx.plot, lx.datasets, lx.testing)
# Users meet these classes only through their instances. The first of each page is the general one.
METHODS = {
    "Methods of univariate families": (single.ContinuousFamily, single.DiscreteFamily),
    "Methods of frozen laws": (frozen.FrozenContinuous, frozen.FrozenDiscrete),
    "Methods of joint families": (
        joint.JointFamily,
        joint.ContinuousJointFamily,
        joint.DiscreteJointFamily,
    ),
    "Methods of frozen pairs": (
        frozen_joint.FrozenJoint,
        frozen_joint.FrozenContinuousJoint,
        frozen_joint.FrozenDiscreteJoint,
        frozen_joint.FrozenPowerSeriesPair,
        frozen_joint.FrozenShockMaximum,
    ),
}


def _slug(title: str) -> str:
    return title.lower().replace(" ", "-")


def _short(module: ModuleType) -> str:
    return module.__name__.replace(lx.__name__, "lx")


def _rst(title: str, *blocks: str, file: str = "") -> Page:
    return f"{file or _slug(title)}.rst", "\n\n".join([f"{title}\n{'=' * len(title)}", *blocks, ""])


def _directive(head: str, options: Iterable[str] = (), lines: Iterable[str] = ()) -> str:
    return "\n   ".join([f".. {head}", *options, "", *lines])


def _is_ours(member: object) -> bool:
    member = getattr(member, "fget", None) or getattr(member, "func", member)
    return getattr(member, "__module__", "").startswith(lx.__name__)


def _members(kind: type) -> dict[str, object]:
    return {name: inspect.getattr_static(kind, name) for name in dir(kind) if name[0] != "_"}


def _autoclass(path: str, members: Iterable[str]) -> str:
    listed = ", ".join(members)
    return _directive(f"autoclass:: {path}()", [f":members: {listed}"] if listed else [])


def _family_blocks(name: str, family: Family) -> list[str]:
    blueprint = blueprint_of(family)
    if blueprint.dimension > 1:
        signature, methods = str(inspect.signature(family)), ("joint-families", "frozen-pairs")
    else:
        placement = ["loc=0"] if blueprint.discrete else ["loc=0", "scale=1"]
        signature = f"({', '.join([*blueprint.names, *placement])})"
        methods = ("univariate-families", "frozen-laws")
    return [
        _directive(f"autofunction:: {name}{signature}"),
        "See also :doc:`methods-of-{}` and :doc:`methods-of-{}`.".format(*methods),
        "Shapes\n------",
        _directive(f"figure:: {name}.png", [f":alt: Shapes of {name}"], [shapes.caption(family)]),
    ]


def _name_page(module: ModuleType, name: str) -> Page:
    member = getattr(module, name)
    if isinstance(member, Family):
        blocks = _family_blocks(name, member)
    elif inspect.isclass(member):
        ours = [key for key, value in _members(member).items() if _is_ours(value)]
        blocks = [_autoclass(name, ours)]
    elif callable(member):
        blocks = [_directive(f"autofunction:: {name}")]
    else:
        usage = "Give it to `compose.compound_maximum` or `compose.compound_minimum`."
        blocks = [_directive(f"py:data:: {name}", lines=[member.__doc__, usage])]
    current = _directive(f"currentmodule:: {module.__name__}")
    # A class gets a suffix, since some file systems cannot tell Estimate from estimate.
    return _rst(f"{_short(module)}.{name}", current, *blocks, file=_file(module, name))


def _file(module: ModuleType, name: str) -> str:
    return f"{_short(module)}.{name}" + "-class" * inspect.isclass(getattr(module, name))


def _group_pages(title: str, module: ModuleType, names: list[str]) -> Iterator[Page]:
    """A table of the names, and a page for each."""
    opening = [_directive(f"currentmodule:: {module.__name__}")]
    if module is not lx:
        opening += [_directive(f"automodule:: {module.__name__}"), "Contents\n--------"]
    yield _rst(
        title,
        *opening,
        _directive("autosummary::", [":signatures: none"], names),
        _directive("toctree::", [":hidden:"], (f"{n} <{_file(module, n)}>" for n in names)),
    )
    yield from (_name_page(module, name) for name in names)


def _methods_page(title: str, kinds: Iterable[type]) -> Page:
    """Each method once: under a later class only if it is new there, or differs."""
    blocks, shown = [], set()
    for kind in kinds:
        methods = {key: value for key, value in _members(kind).items() if inspect.isfunction(value)}
        ours = [key for key, value in methods.items() if _is_ours(value)]
        new = [key for key in ours if methods[key] not in shown]
        blocks += [f"{kind.__name__}\n{'-' * len(kind.__name__)}"]
        blocks += [_directive(f"currentmodule:: {kind.__module__}")]
        for lead, keys in (
            ("As above", [key for key in ours if key not in new]),
            ("As in scipy", [key for key in methods if key not in ours]),
        ):
            if keys:
                blocks += [f"{lead}: {', '.join(f'``{key}``' for key in keys)}."]
        blocks += [_autoclass(kind.__name__, new)]
        shown |= set(methods.values())
    return _rst(title, *blocks)


def _group_of(member: object) -> str:
    if not isinstance(member, Family):
        return "Results" if inspect.isclass(member) else "Functions"
    blueprint = blueprint_of(member)
    if blueprint.dimension > 1:
        return "Joint families"
    return "Discrete families" if blueprint.discrete else "Continuous families"


def _reference() -> tuple[list[str], list[Page]]:
    """The top pages' names, and all pages."""
    titles = ("Functions", "Results", "Continuous families", "Discrete families", "Joint families")
    groups: dict[str, list[str]] = {title: [] for title in titles}
    for name in sorted(lx.__all__):
        if name[0] != "_" and not inspect.ismodule(getattr(lx, name)):
            groups[_group_of(getattr(lx, name))].append(name)
    pages = [page for title, names in groups.items() for page in _group_pages(title, lx, names)]
    pages += [_methods_page(title, kinds) for title, kinds in METHODS.items()]
    for module in MODULES:
        pages += _group_pages(_short(module), module, sorted(module.__all__))
    return [*map(_slug, [*groups, *METHODS]), *map(_short, MODULES)], pages


def _toctree(entries: Iterable[str], option: str = ":hidden:") -> str:
    return "\n".join(["\n```{toctree}", option, "", *entries, "```\n"])


def _sections(app: Sphinx) -> dict[str, str]:
    """The sections of index.md that list pages, by title."""
    text = Path(app.srcdir, "index.md").read_text(encoding="utf-8")
    sections = (section.partition("\n") for section in text.split("\n## ")[1:])
    return {title: body for title, _, body in sections if "\n| [" in body}


def _tab(title: str, body: str) -> Page:
    listed = re.findall(r"^\| \[[^]]+\]\(([\w/-]+)\.md\)", body, re.MULTILINE)
    body = re.sub(r"\]\((?!\w+:)", "](../", body)
    return f"{_slug(title)}.md", f"# {title}\n{body}{_toctree(f'/{page}' for page in listed)}"


def generate(app: Sphinx) -> None:
    folder = Path(app.srcdir, "generated")
    folder.mkdir(exist_ok=True)
    tops, pages = _reference()
    pages += [_tab(title, body) for title, body in _sections(app).items()]
    pages += [("reference.md", f"# Reference\n{_toctree(tops, ':titlesonly:')}")]
    for stale in {*folder.glob("*.rst"), *folder.glob("*.md")} - {folder / n for n, _ in pages}:
        stale.unlink()
    for name, text in pages:
        (folder / name).write_text(text, encoding="utf-8")
    for name in lx.__all__:
        if isinstance(family := getattr(lx, name), Family):
            shapes.draw(family).savefig(folder / f"{name}.png", dpi=120)


def add_tabs(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "index":
        tabs = [*_sections(app), "Reference"]
        source[0] += _toctree(f"generated/{_slug(title)}" for title in tabs)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", generate)
    app.connect("source-read", add_tabs)
    return {"parallel_read_safe": True}
