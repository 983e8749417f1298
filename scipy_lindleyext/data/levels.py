"""Categories that are probably not what the user meant."""

import collections
import re
import unicodedata
from collections.abc import Iterator

from .tables import Column, listed
from .validation import warn

_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_NUMERAL = re.compile(r"\s*[-+$€£]?\d[\d,. ]*%?\s*")  # such as 1,200 or 3,5 or 12%


def _texts(column: Column) -> list[str]:
    levels = () if column.kind == "number" else column.as_category().levels
    return [level for level in levels if isinstance(level, str)]


def lookalike_notes(name: str, column: Column) -> Iterator[str]:
    """Levels that differ only in case or spacing, or are blank."""
    groups = collections.defaultdict(list)
    for level in _texts(column):
        groups["".join(unicodedata.normalize("NFKC", level).casefold().split())].append(level)
    if blank := groups.pop("", None):
        yield f"{name} has the blank level {blank[0]!r}, which counts as a group, not as missing."
    if alike := [level for group in groups.values() if len(group) > 1 for level in group]:
        yield (
            f"{name} has the levels {listed(alike)}, which count as different groups though only "
            f"case or spaces tell them apart. To merge them, use "
            "[text.strip().lower() for text in column]."
        )


def numeric_text_notes(name: str, column: Column) -> Iterator[str]:
    """Text that is mostly numbers. One stray "." makes a reader of files keep them all as text."""
    texts = _texts(column)
    odd = [text for text in texts if not _NUMBER.fullmatch(text)]
    numerals = len(texts) - sum(not _NUMERAL.fullmatch(text) for text in odd)
    if numerals < 2 or 2 * numerals < len(texts) or len(texts) < 3:  # two levels fit as numbers do
        return
    term = name if name.isidentifier() or name.endswith(")") else f"`{name}`"
    note = (
        f"{name} holds numbers written as text{f', and also {listed(odd, 4)}' * bool(odd)}, so it "
        f"was fitted as a category of {len(texts)} levels. If it is a quantity, "
        f"{'mend those values or leave their rows out, and ' * bool(odd)}convert it with "
        f"np.asarray(column, float). If it is a category, write C({term}) in a formula."
    )
    if odd:
        warn(note)
    yield note
