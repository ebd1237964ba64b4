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
from typing import Callable, TypeVar

from .progress import Progress

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_POLL_SECONDS = 0.05


def thread_count(threads: int) -> int:
    """``threads``, or the number of usable cores if it is 0."""
    if threads > 0:
        return threads
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_ordered(
    task: Callable[[Item, Progress], Outcome],
    items: Sequence[Item],
    threads: int,
    progress: Progress,
) -> Iterator[Outcome]:
    """Yield ``task(item, its_progress)`` for each item, in order.

    At most one more task than there are threads is held at a time, so memory does not grow with
    the number of items. Each task has an equal part of ``progress``, and should ``advance`` it.
    The caller never waits for a cancelled task, not even for one that is being compiled, so tasks
    must not write files.
    """
    workers = thread_count(threads)
    stop = threading.Event()
    part = progress.part(1 / max(len(items), 1)).stoppable(stop)
    pool = ThreadPoolExecutor(workers, thread_name_prefix="variolith")
    futures = (pool.submit(task, item, part) for item in items)
    try:
        running = deque(itertools.islice(futures, workers))
        while running:
            running.extend(itertools.islice(futures, 1))
            while not wait([running[0]], _POLL_SECONDS).done:
                progress.check()
            progress.check()
            yield running.popleft().result()
    finally:
        stop.set()
        pool.shutdown(wait=False, cancel_futures=True)


def in_background(task: Callable[[], Outcome], progress: Progress) -> Outcome:
    """Run one step that cannot be interrupted, while still answering Cancel at once."""
    (outcome,) = map_ordered(lambda _, __: task(), [None], 1, progress)
    progress.advance(1.0)
    return outcome
