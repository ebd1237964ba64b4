"""Loading and unloading. Nothing heavier than numpy is imported until an algorithm runs."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from qgis.core import QgsApplication, QgsProcessingException, QgsProject
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices, QIcon
from qgis.PyQt.QtWidgets import QAction, QDockWidget, QMenu

from ..processing.about import icon_path, manual_url
from ..processing.adapters.numba_gate import numba_folder
from ..processing.models import MODELS
from ..processing.provider import VariolithProvider
from .dialogs import add_to_toolbox_menu, open_dialog, open_in_designer
from .example_project import fill_project

if TYPE_CHECKING:
    from .explorer.panel import Explorer
    from .readiness import Readiness

MENU = "&Variolith"


class VariolithPlugin:
    def __init__(self, iface: Any) -> None:
        self._iface = iface
        self._provider: VariolithProvider | None = None
        self._actions: list[QAction] = []
        self._leave_toolbox: Callable[[], None] | None = None
        self._toggle: QAction | None = None
        self.explorer: Explorer | None = None
        self.readiness: Readiness | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            numba_folder().activate()
            self._provider = VariolithProvider()
            self._provider.register()

    def initGui(self) -> None:
        from .readiness import Readiness

        self.initProcessing()
        self._add_explorer()
        self._add_action("Open Example Project", self._open_example)
        self._add_models()
        self._add_action("Manual", lambda: QDesktopServices.openUrl(QUrl(manual_url())))
        self._add_action("Check Environment…", lambda: open_dialog("checkenvironment"))
        self.readiness = Readiness(self._iface)
        self._add_action("Get numba…", self.readiness.open_dialog)

    def unload(self) -> None:
        if self.readiness is not None:
            self.readiness.shut_down()
            self.readiness = None
        if self.explorer is not None:
            self._iface.currentLayerChanged.disconnect(self.explorer.select)
            self.explorer.shut_down()
            self._iface.removeDockWidget(self.explorer)
            self._iface.removeToolBarIcon(self._toggle)
            self.explorer.deleteLater()
            self.explorer = None
        if self._leave_toolbox is not None:
            self._leave_toolbox()
            self._leave_toolbox = None
        for action in self._actions:
            self._iface.removePluginMenu(MENU, action)
            (action.menu() or action).deleteLater()
        self._actions.clear()
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None

    def _add_explorer(self) -> None:
        from .explorer.panel import Explorer

        iface, side = self._iface, Qt.DockWidgetArea.RightDockWidgetArea
        self.explorer = Explorer(iface.mapCanvas(), iface.mainWindow())
        self.explorer.hide()
        iface.addDockWidget(side, self.explorer)
        # Stacked, the Results Viewer would take half the panel's height after the first run.
        results = iface.mainWindow().findChild(QDockWidget, "ResultsViewer")
        if results and iface.mainWindow().dockWidgetArea(results) == side:
            iface.mainWindow().tabifyDockWidget(results, self.explorer)
        iface.currentLayerChanged.connect(self.explorer.select)
        self.explorer.select(iface.activeLayer())
        self._toggle = self._listed(self._action("Variolith Explorer"))
        self.explorer.setToggleVisibilityAction(self._toggle)
        iface.addToolBarIcon(self._toggle)

    def _add_models(self) -> None:
        menu = QMenu("Open in Model Designer", self._iface.mainWindow())
        for model in MODELS:
            action = menu.addAction(f"{model.TITLE}…")
            action.triggered.connect(lambda _, name=model.ID: open_in_designer(name))
        self._listed(menu.menuAction())
        self._leave_toolbox = add_to_toolbox_menu()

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
            return
        if self.explorer is not None:
            self.explorer.examples.refresh()
            self.explorer.tabs.setCurrentIndex(0)
            self.explorer.setUserVisible(True)
        if self.readiness is not None:
            self.readiness.remind()
        QTimer.singleShot(0, self._iface.zoomFull)

    def _add_action(self, text: str, slot: Any) -> None:
        self._listed(self._action(text)).triggered.connect(lambda: slot())

    def _action(self, text: str) -> QAction:
        return QAction(QIcon(icon_path("variolith")), text, self._iface.mainWindow())

    def _listed(self, action: QAction) -> QAction:
        self._iface.addPluginToMenu(MENU, action)
        self._actions.append(action)
        return action
