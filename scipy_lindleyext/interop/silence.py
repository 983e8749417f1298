"""Ignoring the warnings of one thread.

`warnings.catch_warnings` swaps the filters of the whole process, so threads that overlap in it
restore each other's, and can leave every warning ignored for good.
"""

import contextlib
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _ThisThread:
    """Stands where a filter has its pattern, and matches while its own thread is silenced."""

    def __init__(self) -> None:
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return self.thread == threading.get_ident()


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    if getattr(sys.flags, "context_aware_warnings", False):  # Python's own is then safe
        with warnings.catch_warnings(action="ignore"):
            yield
        return
    pattern = _ThisThread()
    entry = ("ignore", pattern, Warning, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # harmless from now on, even in a copy that another thread has made
        with contextlib.suppress(ValueError):
            filters.remove(entry)
