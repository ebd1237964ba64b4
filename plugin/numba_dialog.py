"""The button that gets numba."""

from __future__ import annotations

import sys
from typing import Any

from qgis.PyQt.QtCore import QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QDialog,
    QHBoxLayout,
    QPlainTextEdit,
    QProgressBar,
    QPushButton,
    QVBoxLayout,
)

from ..core.errors import VariolithError
from ..core.progress import Progress
from ..core.runtime.environment import obstacle, origin_of
from ..processing.adapters.numba_gate import numba_folder, numba_problem
from .explorer.widgets import Words
from .explorer.work import Notes, Worker
from .proxy import proxy_variables

_OFFER = (
    "Variolith needs numba to compile its methods. 'Install numba' downloads it and llvmlite from "
    "the Python Package Index, about 60 MB, into your QGIS profile. It needs no administrator, and "
    "changes nothing in QGIS itself."
)


class NumbaDialog(QDialog):
    ready = pyqtSignal()

    def __init__(self, parent: Any = None) -> None:
        super().__init__(parent)
        self.setWindowTitle("Get numba")
        self.worker, self._folder = Worker(self), numba_folder()
        self.status, self.details, self.bar = Words(), QPlainTextEdit(), QProgressBar()
        self.install, self.remove = QPushButton("Install numba"), QPushButton("Remove")
        self.cancel, close = QPushButton("Cancel"), QPushButton("Close")
        self.details.setReadOnly(True)
        layout, buttons = QVBoxLayout(self), QHBoxLayout()
        self.caution = Words()
        for widget in (Words(_OFFER), self.caution, self.status, self.bar):
            layout.addWidget(widget)
        self.caution.warn(obstacle())
        layout.addWidget(self.details, 1)
        layout.addLayout(buttons)
        for button, slot in (
            (self.install, self._install),
            (self.cancel, self.worker.cancel),
            (self.remove, self._remove),
            (close, self.close),
        ):
            button.setAutoDefault(False)
            button.clicked.connect(lambda _, slot=slot: slot())
            buttons.addWidget(button)
        self.resize(self.fontMetrics().averageCharWidth() * 95, self.fontMetrics().height() * 24)
        self._doing, self._share = "", 0.0
        self._timer = QTimer(self)
        self._timer.timeout.connect(self._follow)
        self.worker.failed.connect(self._fail)
        self.finished.connect(self.worker.cancel)
        self.look()

    def look(self) -> None:
        """Find out how things stand, which the first time takes a trial."""
        if not self.worker.busy:
            self._start(lambda notes: numba_problem(self._progress(notes)), "Looking for numba…")

    def _install(self) -> None:
        proxy = proxy_variables()

        def install(notes: Notes) -> str:
            progress = self._progress(notes)
            self._folder.install(progress, proxy)
            usable = False
            try:
                if problem := numba_problem(progress, again=True):
                    raise VariolithError(f"The new numba {problem}, so it was removed again.")
                usable = True
            finally:
                if not usable:
                    self._folder.remove()
            return ""

        self._start(install, "Starting pip…")

    def _remove(self) -> None:
        gone = self._folder.remove()
        self._rest(installable=gone)
        self.status.say("numba is removed." if gone else "numba is removed when QGIS next starts.")

    def _start(self, task: Any, doing: str) -> None:
        self._doing, self._share = doing, 0.0
        for button in (self.install, self.remove):
            button.setEnabled(False)
        self.cancel.setEnabled(True)
        self.details.clear()
        self.bar.show()
        self._timer.start(100)
        self.worker.submit(task, self._finish)
        self._follow()

    def _progress(self, notes: Notes) -> Progress:
        """For the worker's thread, which may touch no widget."""
        return Progress(
            lambda share: setattr(self, "_share", share),
            notes.isCanceled,
            lambda doing: setattr(self, "_doing", doing),
        )

    def _follow(self) -> None:
        self.status.say(self._doing)
        self.bar.setValue(round(100 * self._share))
        if not self.worker.busy:
            self._rest(installable=True)
            self.status.say("Cancelled. Nothing has changed.")

    def _finish(self, problem: str) -> None:
        self._rest(installable=bool(problem))
        if problem:
            self.status.warn(f"numba {problem}.")
            self.details.setPlainText(self._folder.manual_steps())
            return
        stale = self._folder.is_filled and self._folder.path not in _loaded_from()
        self.status.say("Restart QGIS to use the new numba." if stale else "numba is ready.")
        self.details.setPlainText(f"It is in {self._folder.path if stale else _loaded_from()[1]}")
        self.ready.emit()

    def _fail(self, problem: str) -> None:
        self._rest(installable=True)
        cause, _, steps = problem.partition("\n\n")
        self.status.warn(cause)
        self.details.setPlainText(steps)

    def _rest(self, installable: bool) -> None:
        self._timer.stop()
        self.bar.hide()
        self.cancel.setEnabled(False)
        self.install.setEnabled(installable)
        self.remove.setEnabled(self._folder.is_filled)


def _loaded_from() -> list[Any]:
    """The folders above the numba that this process has, or would import."""
    origin = origin_of("numba")
    return list(origin.parents) if origin else [sys.prefix] * 2
