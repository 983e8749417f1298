"""Seeded work in chunks, and its manners among threads and executors."""

import concurrent.futures
import multiprocessing
import os
import threading
import time
import tracemalloc
import warnings

import numpy as np
import pytest

import scipy_lindleyext as lx
from scipy_lindleyext.interop.parallel import progress_bar, run_chunks, seeded_chunks
from scipy_lindleyext.interop.silence import silenced

RESULT = lx.fit(lx.lindley, lx.datasets.carbon_fibres().data)


def draws(task):
    return np.random.default_rng(task[1]).random(task[0]).tolist()


def test_chunks_have_the_seeds_of_a_spawn():
    root = np.random.SeedSequence(np.random.default_rng(5).integers(2**63, size=2))
    expected = [draws(task) for task in zip([100, 100, 50], root.spawn(3))]
    assert run_chunks(draws, seeded_chunks(250, 10, 5), 1, False, "") == expected


def test_the_largest_job_starts_at_once_in_little_memory():
    def refuse(task):
        raise ZeroDivisionError

    tracemalloc.start()
    try:
        with pytest.raises(ZeroDivisionError):
            run_chunks(refuse, seeded_chunks(10**7, 10**6, 1), 1, False, "")
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_counts_past_the_limit_are_refused():
    with pytest.raises(ValueError, match="at most 10,000,000, not 10,000,000,000"):
        lx.goodness_of_fit(RESULT, n_resamples=10**10)


def test_dask_repeats_a_seeded_bootstrap():
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    options = {"processes": False, "n_workers": 1, **local}
    with warnings.catch_warnings(action="ignore"), distributed.Client(**options) as client:
        found = [
            lx.goodness_of_fit(RESULT, n_resamples=250, rng=1, workers=workers).null_distribution
            for workers in (1, client.map, client.map, client.map)
        ]
    assert all(np.array_equal(found[0], other) for other in found)


def die(task):
    os._exit(1)


def fail_or_sleep(task):
    time.sleep(600 * (task[0] - 1))
    raise ZeroDivisionError


def process_id(task):
    return os.getpid()


@pytest.mark.parametrize(
    ("work", "error"), [(die, RuntimeError), (fail_or_sleep, ZeroDivisionError)]
)
def test_no_process_outlives_a_failure(work, error):
    before = multiprocessing.active_children()
    with pytest.raises(error, match="worker process died" if work is die else None):
        run_chunks(work, [(1,), *[(2, bytes(10**5))] * 20], 2, False, "")
    assert set(multiprocessing.active_children()) <= set(before)


def test_workers_keep_to_the_cores_allowed(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0}, raising=False)
    assert set(run_chunks(process_id, [(1,)] * 8, -1, False, "")) == {os.getpid()}
    assert len(set(run_chunks(process_id, [(1,)] * 8, 10**4, False, ""))) == 1


def test_a_failure_cancels_the_rest():
    futures = [concurrent.futures.Future() for _ in range(3)]
    futures[0].set_exception(ZeroDivisionError())
    with pytest.raises(ZeroDivisionError):
        run_chunks(draws, seeded_chunks(300, 10, 1), lambda *_: futures, False, "")
    assert [future.cancelled() for future in futures] == [False, True, True]


def test_bars_in_overlapping_threads_leave_the_filters(monkeypatch):
    tqdm = pytest.importorskip("tqdm.auto")
    inside, first_left = threading.Barrier(2, timeout=30), threading.Event()
    first_in = threading.Event()

    def slow_import(*_):
        second = first_in.is_set()
        first_in.set()
        inside.wait()
        assert not second or first_left.wait(30)
        return tqdm

    def bar():
        with progress_bar(1, "", True):
            first_left.set()

    monkeypatch.setattr("scipy_lindleyext.interop.parallel.require", slow_import)
    before = list(warnings.filters)
    with concurrent.futures.ThreadPoolExecutor(2) as pool:
        first = pool.submit(bar)
        assert first_in.wait(30)
        pool.submit(bar).result(), first.result()
    assert warnings.filters == before


def test_silence_is_for_one_thread():
    with warnings.catch_warnings(action="error"), silenced():
        warnings.warn("here", stacklevel=1)
        with concurrent.futures.ThreadPoolExecutor(1) as pool, pytest.raises(UserWarning):
            pool.submit(warnings.warn, "elsewhere").result()
