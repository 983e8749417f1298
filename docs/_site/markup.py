"""What the site adds to plain text: links from public names, and raised exponents."""

import inspect
import re

from contents import MODULES
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

import scipy_lindleyext as lx

_CALL = re.compile(r"(?:lx\.|scipy_lindleyext\.)?([\w.]+)(\(.*\))?")
_EXPONENT = re.compile(r"\^(?:\(((?:[^()]|\([^()]*\))*)\)|(−?[\w₊]+(?:\([^()]*\))?))")
_PUBLIC = {name for name in lx.__all__ if not inspect.ismodule(getattr(lx, name))} | {
    f"{module.__name__.rpartition('.')[2]}.{name}" for module in MODULES for name in module.__all__
}
# Without "lx.", these may as well be a method, a column or another package's name.
_AMBIGUOUS = {"fit", "estimate", "posterior"}
_VERBATIM = nodes.literal, nodes.literal_block, nodes.doctest_block, nodes.raw


def _inside(node: nodes.Node, *kinds: type) -> bool:
    return node is not None and (isinstance(node, kinds) or _inside(node.parent, *kinds))


def link_names(app: Sphinx, tree: nodes.document) -> None:
    for code in list(tree.findall(nodes.literal)):
        match = _CALL.fullmatch(code.astext())
        if not match or match[1] not in _PUBLIC:
            continue
        target = f"{lx.__name__}.{match[1]}"
        if isinstance(code.parent, addnodes.pending_xref):  # a docstring's own reference
            code.parent["reftarget"] = target
        elif match[0] not in _AMBIGUOUS and not _inside(code, nodes.reference, nodes.title):
            link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target)
            code.parent.replace(code, link)
            link += code


def raise_exponents(app: Sphinx, tree: nodes.document) -> None:
    for text in list(tree.findall(nodes.Text)):
        if "^" not in text or _inside(text, *_VERBATIM):
            continue
        pieces, start = [], 0
        for match in _EXPONENT.finditer(text):
            pieces += [nodes.Text(text[start : match.start()])]
            pieces += [nodes.superscript(text=match[1] or match[2])]
            start = match.end()
        text.parent.replace(text, [*pieces, nodes.Text(text[start:])])


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", link_names)
    app.connect("doctree-read", raise_exponents)
    return {"parallel_read_safe": True}
