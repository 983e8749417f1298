"""The package's imports point down its layers, and form no cycle."""

import ast
import graphlib
import importlib.util
import pathlib

import scipy_lindleyext as lx

PACKAGE = pathlib.Path(lx.__file__).parent
LAYERS = [
    "numerics",
    "laws",
    "interop",
    "data",
    "estimation",
    "series",
    "univariate",
    "multivariate",
    "compose",
    "catalogue",
    "inference",
    "analysis",
    "datasets",
    "testing",
    "plot",
]
PATHS = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
NODES = {name: list(ast.walk(ast.parse(path.read_bytes()))) for name, path in PATHS.items()}


def imported(module):
    """The package's modules that this one imports anywhere, even for annotations alone."""
    package = module if PATHS[module].stem == "__init__" else module.rpartition(".")[0]
    for node in NODES[module]:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in PATHS)
        elif isinstance(node, ast.ImportFrom):
            source = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            if source in PATHS:
                names = (f"{source}.{alias.name}" for alias in node.names)
                yield from (name if name in PATHS else source for name in names)


def rank(module):
    """The package's own `__init__` and `__main__` are above every layer."""
    layer = [*module.split("."), "__main__"][1]
    return len(LAYERS) if layer == "__main__" else LAYERS.index(layer)


def test_imports_point_down_the_layers():
    upwards = [(a, b) for a in PATHS for b in imported(a) if rank(b) > rank(a)]
    assert upwards == []


def test_imports_form_no_cycle():
    graph = {module: set(imported(module)) for module in PATHS}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(PATHS)


def test_nothing_reaches_up_by_name():
    """A pickle may name a public object for later. No code may look one up by calling."""
    lookups = {"resolve_name", "import_module", "__import__"}
    callers = {
        module
        for module, nodes in NODES.items()
        for node in nodes
        if isinstance(node, ast.Call) and ast.unparse(node.func).split(".")[-1] in lookups
    }
    assert callers == {"scipy_lindleyext", "scipy_lindleyext.interop.extras"}  # both load extras
