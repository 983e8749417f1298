"""Seeded work in chunks, spread over processes, with a progress bar."""

import contextlib
import importlib.util
import multiprocessing
import numbers
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .extras import require

Workers: TypeAlias = int | Callable[..., Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
T = TypeVar("T")


def require_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}.")
    return int(value)


def seeded_chunks(total: int, rows: int, rng: Seed) -> list[tuple[int, np.random.SeedSequence]]:
    """Split `total` replicates of `rows` observations into (count, seed) tasks.

    The split does not depend on the number of workers, so neither does the result.
    """
    size = int(np.clip(20000 // rows, 1, 100))
    counts = [min(size, total - start) for start in range(0, total, size)]
    root = np.random.SeedSequence(np.random.default_rng(rng).integers(2**63, size=2))
    return list(zip(counts, root.spawn(len(counts))))


@contextlib.contextmanager
def progress_bar(total: int, label: str, progress: bool | None) -> Iterator[Callable[[int], Any]]:
    """Yield a function that counts finished work. None shows a bar if someone is watching."""
    if progress is None:
        watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        progress, delay = watched and importlib.util.find_spec("tqdm") is not None, 2.0
    else:
        delay = 0.0
    if not progress:
        yield lambda done: None
        return
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # without ipywidgets a notebook gets the text bar, rightly
        tqdm = require("tqdm.auto", "A progress bar").tqdm
    with tqdm(total=total, desc=label, delay=delay, leave=False) as bar:
        yield bar.update


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent hears Ctrl-C and ends the pool


def run_chunks(
    function: Callable[[Any], T],
    tasks: Sequence[tuple[Any, ...]],
    workers: Workers,
    progress: bool | None,
    label: str,
) -> list[T]:
    """Map `function` over tasks, each of which starts with its number of replicates."""
    with contextlib.ExitStack() as stack:
        if callable(workers):
            mapper = workers
        elif workers == 1:
            mapper = map
        else:
            count = os.cpu_count() if workers == -1 else require_count("workers", workers)
            mapper = stack.enter_context(multiprocessing.Pool(count, _ignore_interrupts)).imap
        advance = stack.enter_context(progress_bar(sum(t[0] for t in tasks), label, progress))
        outputs = mapper(function, tasks)
        if isinstance(outputs, list):  # an executor may hand back futures, as Dask's does
            for future in (output for output in outputs if hasattr(output, "cancel")):
                stack.callback(future.cancel)
        results = []
        for task, output in zip(tasks, outputs, strict=True):
            results.append(output.result() if hasattr(output, "cancel") else output)
            advance(task[0])
        return results
