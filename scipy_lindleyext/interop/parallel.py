"""Seeded work in chunks, spread over processes, with a progress bar."""

import contextlib
import functools
import importlib.util
import multiprocessing
import numbers
import os
import signal
import sys
import threading
import uuid
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from multiprocessing.connection import wait
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .extras import require
from .silence import silenced

Workers: TypeAlias = int | Callable[..., Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
T = TypeVar("T")

_BATCH = 2000  # tasks handed over at a time, since an executor holds all that it is given


def require_count(name: str, value: Any, least: int = 1, most: int = 10**7) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise ValueError(f"{name} must be an integer of at least {least}, not {value!r}.")
    if int(value) > most:
        raise ValueError(f"{name} must be at most {most:,}, not {int(value):,}.")
    return int(value)


class _Chunks(Sequence[tuple[int, np.random.SeedSequence]]):
    """Tasks that are made when they are asked for, since there may be millions."""

    def __init__(self, total: int, size: int, entropy: Sequence[int]) -> None:
        self.total, self.starts, self.entropy = total, range(0, total, size), entropy

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        start, size = self.starts[index], self.starts.step
        seed = np.random.SeedSequence(self.entropy, spawn_key=(start // size,))
        return min(size, self.total - start), seed


def seeded_chunks(total: int, rows: int, rng: Seed) -> Sequence[tuple[int, np.random.SeedSequence]]:
    """Split `total` replicates of `rows` observations into (count, seed) tasks.

    The split does not depend on the number of workers, so neither does the result.
    """
    size = int(np.clip(20000 // rows, 1, 100))
    return _Chunks(total, size, np.random.default_rng(rng).integers(2**63, size=2).tolist())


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
    with silenced():  # without ipywidgets a notebook gets the text bar, rightly
        tqdm = require("tqdm.auto", "A progress bar").tqdm
    with tqdm(total=total, desc=label, delay=delay, leave=False) as bar:
        yield bar.update


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return min(os.cpu_count() or 1, 61)  # Windows can wait for no more processes


def _start_worker(stop: Any) -> None:
    """The parent hears Ctrl-C. A worker ends, even amid a task, when it says `stop` or dies."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        wait([stop, parent.sentinel] if parent else [stop])
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _processes(count: int) -> Iterator[Callable[..., Any]]:
    """A map over new processes. `multiprocessing.Pool` would wait for ever for one that died."""
    stop, order = multiprocessing.Pipe(duplex=False)
    with stop, order, ProcessPoolExecutor(count, None, _start_worker, (stop,)) as pool:
        try:
            yield lambda call, tasks: (f.result() for f in [pool.submit(call, t) for t in tasks])
        except BrokenProcessPool as error:
            raise RuntimeError(
                "A worker process died. If memory ran out, use fewer workers. In a script, put "
                'the call under `if __name__ == "__main__":`, since a worker may import it.'
            ) from error
        except BaseException:
            order.send(None)
            raise


def _call(function: Callable[[Any], T], run: str, task: Any) -> T:
    """`run` makes the call new to Dask, which would hand back an earlier one, even if cancelled."""
    return function(task)


def _results(
    mapper: Callable[..., Any], function: Callable[[Any], T], tasks: Sequence[Any]
) -> Generator[T, None, None]:
    """An executor may hand back futures, as Dask's does. Those left unfinished are cancelled."""
    outputs = mapper(function, tasks)
    try:
        for output in outputs:
            yield output.result() if hasattr(output, "cancel") else output
    finally:
        for output in outputs if isinstance(outputs, list) else ():
            if hasattr(output, "cancel") and not output.done():
                output.cancel()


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
        elif workers == 1 or (workers == -1 and _usable_cores() == 1):
            mapper = map
        else:
            asked = len(tasks) if workers == -1 else require_count("workers", workers)
            mapper = stack.enter_context(_processes(min(asked, _usable_cores(), len(tasks))))
        total = tasks.total if isinstance(tasks, _Chunks) else sum(task[0] for task in tasks)
        advance = stack.enter_context(progress_bar(total, label, progress))
        call, results = functools.partial(_call, function, uuid.uuid4().hex), []
        for start in range(0, len(tasks), _BATCH):
            batch = tasks[start : start + _BATCH]
            outputs = stack.enter_context(contextlib.closing(_results(mapper, call, batch)))
            for task, output in zip(batch, outputs, strict=True):
                results.append(output)
                advance(task[0])
        return results
