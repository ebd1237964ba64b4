"""The one way to run work in parallel: tasks that release the GIL, on a thread pool.

numba's ``parallel=True`` aborts the process when two algorithms run at once, and
``multiprocessing`` starts a second QGIS on Windows and macOS, so neither is used.
"""

from __future__ import annotations

import itertools
import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Callable, TypeVar

from ..progress import Progress
from . import executors
from .executors import Executor

Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05  # Cancel feels immediate.
_ROW_BLOCKS = 4  # A pass over memory gains little from more threads.
_WORTH_SHARING = 250_000  # Cells. A pass over fewer takes less time than starting threads.


def thread_count(threads: int) -> int:
    """``threads``, or the number of usable cores if it is 0."""
    if threads > 0:
        return threads
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_ordered(
    task: Callable[[Any, Progress], Outcome],
    items: Sequence[Any],
    threads: int,
    progress: Progress,
    executor: Executor | None = None,
    prepare: Callable[[Any], Any] = lambda item: item,
) -> Iterator[Outcome]:
    """Yield ``task(prepare(item), its_progress)`` for each item, in order.

    At most one more task than there are threads is held at a time, so memory does not grow with
    the number of items. Each task has an equal part of ``progress``, and should ``advance`` it.
    The caller never waits for a cancelled task, not even for one that is being compiled, so tasks
    must not write files.

    With an ``executor`` the tasks run there, and must be fit to send. ``prepare`` always runs here.
    """
    stop = threading.Event()
    part = progress.part(1 / max(len(items), 1)).stoppable(stop)
    if executor is None:
        workers = thread_count(threads)
        pool = ThreadPoolExecutor(workers, thread_name_prefix="variolith")
        futures = (pool.submit(task, prepare(item), part) for item in items)
    else:
        workers, sent = executors.share(executor, task, thread_count(threads))
        watch = executors.watcher(executor)
        futures = (executor.submit(_remotely, sent, prepare(item)) for item in items)
    running: deque[Any] = deque()
    try:
        running.extend(itertools.islice(futures, workers))
        while running:
            running.extend(itertools.islice(futures, 1))
            if executor is None:
                while not wait([running[0]], _POLL_SECONDS).done:
                    progress.check()
                progress.check()
                yield running.popleft().result()
            else:
                outcome = executors.result_of(running[0], progress, watch)
                running.popleft()
                part.advance(1)
                yield outcome
    finally:
        stop.set()
        for future in running:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def in_rows(
    work: Callable[[int, int], Outcome], shape: tuple[int, ...], threads: int
) -> list[Outcome]:
    """``work(first, last)`` for blocks of a map's rows, which do not depend on the threads."""
    count = _ROW_BLOCKS if shape[0] * shape[1] >= _WORTH_SHARING else 1
    edges = [shape[0] * block // count for block in range(count + 1)]
    if min(threads, count) == 1:
        return list(map(work, edges, edges[1:]))
    with ThreadPoolExecutor(min(threads, count), thread_name_prefix="variolith") as pool:
        return list(pool.map(work, edges, edges[1:]))


def _remotely(task: Callable[[Any, Progress], Outcome], item: Any) -> Outcome:
    return task(item, Progress())


def in_background(task: Callable[[Progress], Outcome], progress: Progress) -> Outcome:
    """Run one task, which advances the progress that it is given, and answer Cancel at once."""
    (outcome,) = map_ordered(lambda _, part: task(part), [None], 1, progress)
    return outcome


def uninterrupted(step: Callable[[], Outcome], progress: Progress) -> Outcome:
    """The same for a step that can neither report nor stop."""
    outcome = in_background(lambda _: step(), progress)
    progress.advance(1.0)
    return outcome
