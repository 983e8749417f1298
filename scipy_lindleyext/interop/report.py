"""Results that print as a table, in a terminal and a notebook, and pickle as plain values."""

import abc
import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..numerics.arrays import lazy

_FORMAT = 3


def number(value: float, digits: int = 6) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}g}"


class Layout(NamedTuple):
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()


class Record:
    """An immutable result. Subclasses annotate their fields, which hold only plain values."""

    def __init__(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable.")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __getstate__(self) -> dict[str, Any]:
        fields = {
            k: v
            for k, v in vars(self).items()
            if not isinstance(getattr(type(self), k, None), lazy)
        }
        return {"format": _FORMAT, "fields": fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _FORMAT:
            raise ValueError(
                "This result was saved by a later scipy-lindleyext; upgrade to open it."
            )
        self.__dict__.update(self._migrated(state["fields"], state["format"]))

    @classmethod
    def _migrated(cls, fields: dict[str, Any], stored_format: int) -> dict[str, Any]:
        """Today's fields, from those of a pickle in any earlier format."""
        return fields


class Report(Record, abc.ABC):
    @abc.abstractmethod
    def _layout(self) -> Layout: ...

    def __repr__(self) -> str:
        title, header, rows, notes = self._layout()
        widths = [max(map(len, column)) for column in zip(header, *rows)]
        table = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in (header, *rows)
        ]
        return "\n".join([title, *table, *(textwrap.fill(note, 88) for note in notes)])

    def _repr_html_(self) -> str:
        def tag(name: str, text: str) -> str:
            return f"<{name}>{html.escape(text)}</{name}>"

        title, header, rows, notes = self._layout()
        lines = [("th", header), *(("td", row) for row in rows)]
        body = "".join(f"<tr>{''.join(tag(kind, c) for c in row)}</tr>" for kind, row in lines)
        text = "".join(tag("p", note) for note in notes)
        # The classes keep MathJax from reading a user's dollar signs as formulas.
        table = f"<table>{tag('caption', title)}{body}</table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{text}</div>'
