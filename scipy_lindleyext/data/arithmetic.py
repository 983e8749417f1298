"""Arithmetic in a formula as a statistician means it, where Python's would fit another model."""

import ast
from collections.abc import Iterator
from typing import Any

import numpy as np

COUNTED = "_counted_"  # the name under which the rewritten code finds `counted`
# For true and false these already give the numerical answer, and `&`, `|` and `~` can follow them.
_LOGICAL = ("logical_", "bitwise_", "invert", "multiply", "maximum", "minimum", "fmax", "fmin")
_SUMS = ast.Add | ast.Sub | ast.Div | ast.FloorDiv | ast.Mod | ast.Pow


def counted(dtype: type, value: Any) -> Any:
    """Booleans as 0 and 1. To NumPy their sum is their OR, and their exp has three digits."""
    return value.astype(dtype) if getattr(value, "dtype", None) == np.bool_ else value


def _as_count(node: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(COUNTED, ast.Load()), [node], [])


def _outer_nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Code in a lambda or a comprehension sees none of a formula's functions, nor `counted`."""
    if not isinstance(node, ast.Lambda) and not hasattr(node, "generators"):
        yield node
        for child in ast.iter_child_nodes(node):
            yield from _outer_nodes(child)


def with_counts(code: str) -> str:
    """The code with `counted` around each operand of arithmetic."""
    tree = ast.parse(code, mode="eval")
    for node in list(_outer_nodes(tree)):
        match node:
            case ast.BinOp(op=ast.BitXor(), right=ast.Constant(value=int(power))) if power > 1:
                raise ValueError(f"inside a call ^ is Python's exclusive or, so write **{power}")
            case ast.BinOp() if isinstance(node.op, _SUMS):
                node.left, node.right = _as_count(node.left), _as_count(node.right)
            case ast.UnaryOp(op=ast.USub()):
                node.operand = _as_count(node.operand)
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
                name = name.removeprefix("_call_")
                if isinstance(vars(np).get(name), np.ufunc) and not name.startswith(_LOGICAL):
                    node.args = [
                        a if isinstance(a, ast.Starred) else _as_count(a) for a in node.args
                    ]
    return ast.unparse(tree)
