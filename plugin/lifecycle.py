"""Loading and unloading. Nothing heavier than numpy is imported until an algorithm runs."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtWidgets import QAction

from ..core.environment import absent_packages
from ..processing.provider import VariolithProvider

MENU = "&Variolith"


class VariolithPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: VariolithProvider | None = None
        self._actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = VariolithProvider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()
        self._add_action("Check Environment…", lambda: _open_dialog("checkenvironment"))
        absent = absent_packages()
        if absent:
            self._iface.messageBar().pushWarning(
                "Variolith",
                f"Missing Python packages: {', '.join(absent)}. Plugins > Variolith > Check "
                "Environment says how to get them.",
            )

    def unload(self) -> None:
        for action in self._actions:
            self._iface.removePluginMenu(MENU, action)
            action.deleteLater()
        self._actions.clear()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _add_action(self, text: str, slot: Any) -> None:
        action = QAction(VariolithProvider().icon(), text, self._iface.mainWindow())
        action.triggered.connect(slot)
        self._iface.addPluginToMenu(MENU, action)
        self._actions.append(action)


def _open_dialog(name: str) -> None:
    from qgis import processing

    processing.execAlgorithmDialog(f"variolith:{name}")
