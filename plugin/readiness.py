"""Offering numba where it is missing, and compiling in the background where it works."""

from __future__ import annotations

from typing import Any

from qgis.core import Qgis
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QObject, QTimer
from qgis.PyQt.QtWidgets import QPushButton

from ..core.runtime.environment import absent_packages
from .explorer.work import Worker
from .numba_dialog import NumbaDialog
from .warm_up import warm_up

_MILLISECONDS_TO_START = 3000  # QGIS finishes its own start first.


class Readiness(QObject):
    def __init__(self, iface: Any) -> None:
        super().__init__(iface.mainWindow())
        self._iface, self.worker = iface, Worker(self)
        self.dialog: NumbaDialog | None = None
        self._notice: Any = None
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._warm_up)
        absent = absent_packages()
        if others := [name for name in absent if name != "numba"]:
            iface.messageBar().pushWarning(
                "Variolith",
                f"Missing Python packages: {', '.join(others)}. Plugins > Variolith > Check "
                "Environment says how to get them.",
            )
        self.remind()
        if not absent:
            self._timer.start(_MILLISECONDS_TO_START)

    def remind(self) -> None:
        if "numba" in absent_packages():
            self._offer("is not installed")

    def open_dialog(self) -> None:
        if self.dialog is None:
            self.dialog = NumbaDialog(self._iface.mainWindow())
            self.dialog.ready.connect(self._warm_up)
        self.dialog.look()
        self.dialog.show()
        self.dialog.raise_()

    def shut_down(self) -> None:
        self._timer.stop()
        self._withdraw()
        self.worker.shut_down()
        if self.dialog is not None:
            self.dialog.worker.shut_down()
            self.dialog.close()
            self.dialog.deleteLater()
        self.deleteLater()

    def _warm_up(self) -> None:
        self._withdraw()
        if not self.worker.busy:
            self.worker.submit(lambda notes: warm_up(notes.for_core()), self._offer)

    def _offer(self, problem: str) -> None:
        self._withdraw()
        if problem:
            bar, button = self._iface.messageBar(), QPushButton("Get numba…")
            self._notice = bar.createMessage("Variolith", f"It needs numba, which {problem}.")
            self._notice.layout().addWidget(button)
            button.clicked.connect(self.open_dialog)
            bar.pushWidget(self._notice, Qgis.MessageLevel.Warning, 0)

    def _withdraw(self) -> None:
        notice, self._notice = self._notice, None
        if notice is not None and not sip.isdeleted(notice):
            self._iface.messageBar().popWidget(notice)
