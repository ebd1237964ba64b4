"""Loading and unloading. Nothing heavier than numpy is imported until an algorithm runs."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsApplication, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QIcon
from qgis.PyQt.QtWidgets import QAction

from ..core.runtime.environment import absent_packages
from ..processing.about import icon_path
from ..processing.provider import VariolithProvider
from .example_project import fill_project

MENU = "&Variolith"


class VariolithPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: VariolithProvider | None = None
        self._actions: list[QAction] = []

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = VariolithProvider()
            self._provider.register()

    def initGui(self) -> None:
        self.initProcessing()
        self._add_action("Open Example Project", self._open_example)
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

    def _open_example(self) -> None:
        if not self._iface.newProject(True):
            return
        try:
            fill_project(
                QgsProject.instance(),
                Path(QgsApplication.qgisSettingsDirPath(), "variolith-example"),
            )
        except QgsProcessingException as error:
            self._iface.messageBar().pushCritical("Variolith", str(error))
        else:
            QTimer.singleShot(0, self._iface.zoomFull)

    def _add_action(self, text: str, slot: Any) -> None:
        action = QAction(QIcon(icon_path("variolith")), text, self._iface.mainWindow())
        action.triggered.connect(lambda: slot())
        self._iface.addPluginToMenu(MENU, action)
        self._actions.append(action)


def _open_dialog(name: str) -> None:
    from qgis import processing

    processing.execAlgorithmDialog(f"variolith:{name}")
