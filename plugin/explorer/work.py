"""Work that must not hold up the window, and must not outlive what it was asked for."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from typing import Any, Callable

from qgis.core import (
    QgsFeatureRequest,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal

from ...core.progress import Progress
from ...core.runtime.compiling import compiling_told_to
from ...processing.adapters.inputs import Layers
from ...processing.adapters.job import Job
from ...processing.adapters.numba_gate import require
from ...processing.algorithm import Algorithm, attempt

_POLL_MILLISECONDS = 15  # One frame of the screen.
_SECONDS_TO_STOP = 5  # Work hears Cancel within one, unless it is being compiled.


class Notes(QgsProcessingFeedback):
    """What a task has to say, and how it is stopped."""

    def __init__(self) -> None:
        super().__init__()
        self.warnings: list[str] = []
        self.delays: list[str] = []

    def pushWarning(self, text: str) -> None:
        self.warnings.append(text)

    def for_core(self) -> Progress:
        return Progress(is_cancelled=self.isCanceled, info=lambda _: None, warn=self.pushWarning)


Task = Callable[[Notes], Any]


class _Run:
    def __init__(self, task: Task, done: Callable[[Any], None]) -> None:
        self.task, self.done, self.notes = task, done, Notes()
        self.outcome: Future[tuple[Any, str]] = Future()
        self.thread = threading.Thread(target=self._work, name="variolith-explorer", daemon=True)

    def _work(self) -> None:
        try:
            with compiling_told_to(self.notes.delays.append):
                self.outcome.set_result(attempt(self.task, self.notes))
        except Exception as error:  # A fault of ours, which QGIS shows once it is raised again.
            self.outcome.set_exception(error)


class Worker(QObject):
    """Runs one task at a time on a thread. Of those that wait, only the latest is kept.

    The window's thread polls for the result, so no signal ever reaches a deleted widget, and the
    layers that a task holds are let go of on the thread that made them.
    """

    failed = pyqtSignal(str)
    delayed = pyqtSignal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._running: _Run | None = None
        self._waiting: _Run | None = None
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MILLISECONDS)
        self._timer.timeout.connect(self._poll)

    @property
    def busy(self) -> bool:
        return self._running is not None

    def submit(self, task: Task, done: Callable[[Any], None], interrupt: bool = True) -> None:
        """Without ``interrupt``, a running task is still delivered, as frames are in a drag."""
        if interrupt:
            self.cancel()
        self._waiting = _Run(task, done)
        self._start_next()

    def cancel(self) -> None:
        self._waiting = None
        if self._running:
            self._running.notes.cancel()

    def shut_down(self) -> None:
        self.cancel()
        self._timer.stop()
        if self._running:
            self._running.thread.join(_SECONDS_TO_STOP)
            self._running = None

    def _start_next(self) -> None:
        if not self._running and self._waiting:
            self._running, self._waiting = self._waiting, None
            self._running.thread.start()
        (self._timer.start if self._running else self._timer.stop)()

    def _poll(self) -> None:
        run = self._running
        if run and run.notes.delays:
            self.delayed.emit(run.notes.delays.pop())
        if not run or run.thread.is_alive():
            return
        self._running = None
        self._start_next()
        if not run.notes.isCanceled():
            result, problem = run.outcome.result()
            if problem:
                self.failed.emit(problem)
            else:
                run.done(result)


def new_context() -> Any:
    context = QgsProcessingContext()
    context.setProject(QgsProject.instance())
    return context


def job_of(kind: type[Algorithm], given: Mapping[str, Any]) -> Callable[[Notes], Job]:
    """For a task that reads its layers just as an algorithm does.

    It gets copies of them, since the user may remove a layer meanwhile.
    """
    algorithm, context = kind().create(), new_context()
    parameters = {k: _copy(v) if isinstance(v, QgsVectorLayer) else v for k, v in given.items()}
    layers = Layers(algorithm, parameters, context)

    def start(notes: Notes) -> Job:
        require(kind.REQUIRES, notes.for_core())
        return Job(algorithm, parameters, context, notes, layers)

    return start


def _copy(layer: Any) -> Any:
    """A clone shares the stored features, but not the edits that are yet to be saved."""
    return layer.materialize(QgsFeatureRequest()) if layer.isModified() else layer.clone()
