"""Running tasks on a Dask cluster, or on any executor, instead of on threads."""

from __future__ import annotations

import asyncio
import concurrent.futures
import importlib
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Callable, Protocol

from ..errors import VariolithError
from ..progress import Progress
from .environment import require_packages

PATIENCE = 15
"""Seconds without a worker. One that Dask restarts is back sooner."""

_POLL_SECONDS = 0.05  # Cancel feels immediate.
_CONNECTING_SECONDS = 5  # A wrong address should fail while the user is still looking.
_LOST = "The Dask cluster was lost before the work was done. Check the scheduler and its workers."


class Executor(Protocol):
    """A ``distributed.Client`` or a ``concurrent.futures.Executor``."""

    def submit(self, function: Any, /, *arguments: Any) -> Any: ...


@contextmanager
def connect(address: str, progress: Progress) -> Iterator[Any]:
    """A client of the scheduler at this address, whose workers are known to have Variolith."""
    require_packages(["distributed"])
    import distributed

    progress.check()
    try:
        client = distributed.Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError, concurrent.futures.TimeoutError) as error:
        raise VariolithError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check SCHEDULER, or leave it "
            "empty to work on this computer."
        ) from error
    try:
        if not client.nthreads():
            raise VariolithError(f"The Dask scheduler at {address} has no workers.")
        try:
            workers = client.run(_load)
        except Exception as error:  # Whatever a worker's import raised.
            raise VariolithError(
                f"The Dask workers cannot load Variolith ({error}). Install it on each with pip."
            ) from error
        progress.info(f"Working on a Dask cluster of {len(workers)} workers.")
        yield client
    finally:
        client.close()


def share(executor: Any, task: Any, otherwise: int) -> tuple[int, Any]:
    """How many tasks to keep in flight, and the task in a form to pass with each.

    Dask gets it once, as the result of a step that it can repeat when a worker is lost.
    """
    if not hasattr(executor, "nthreads"):
        return otherwise, task
    return 2 * max(sum(executor.nthreads().values()), 1), executor.submit(_same, task, pure=False)


def watcher(executor: Any) -> Callable[[], None]:
    """Call it while waiting. It raises once the cluster is gone, or has long had no worker."""
    seen = asked = time.monotonic()

    def check() -> None:
        nonlocal seen, asked
        if getattr(executor, "status", "running") != "running":
            raise VariolithError(_LOST)
        if hasattr(executor, "nthreads") and time.monotonic() > asked + 1:
            asked = time.monotonic()
            seen = asked if executor.nthreads() else seen
            if asked > seen + PATIENCE:
                raise VariolithError(f"{_LOST} It has had no worker for {PATIENCE} seconds.")

    return check


def result_of(future: Any, progress: Progress, check: Callable[[], None]) -> Any:
    """A finished task's result may be lost with its worker, so even fetching it is watched."""
    outcome: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def fetch() -> None:
        try:
            outcome.set_result(future.result())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=fetch, name="variolith", daemon=True).start()
    try:
        while not concurrent.futures.wait([outcome], _POLL_SECONDS).done:
            progress.check()
            check()
        return outcome.result()
    except (concurrent.futures.CancelledError, asyncio.CancelledError, OSError) as error:
        raise VariolithError(_LOST) from error
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            raise VariolithError(f"{_LOST} They may be short of memory.") from error
        raise


def _load() -> None:
    importlib.import_module(".jit", __package__)


def _same(value: Any) -> Any:
    return value
