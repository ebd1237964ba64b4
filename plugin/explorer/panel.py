"""The dock itself: it follows the selected layer, and lets go of it in time."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtWidgets import QTabWidget, QVBoxLayout, QWidget

from ...core.errors import VariolithError
from .example_buttons import ExampleButtons
from .mixer import MIX_OF, Mixer
from .probe import Probe
from .steps import Steps
from .variogram_editor import VariogramEditor
from .view import View
from .widgets import Words, scrolling
from .work import Worker

_HINT = "Select a raster that Variolith made, to step through it or to click its cells."


class Explorer(QgsDockWidget):
    """It does nothing while it is closed."""

    def __init__(self, canvas: Any, parent: Any = None) -> None:
        super().__init__("Variolith Explorer", parent)
        self.setObjectName("VariolithExplorer")
        self.view: View | None = None
        self._selected = ""
        self.title, self.steps, self.mixer = Words(), Steps(canvas), Mixer()
        self.probe, self.editor = Probe(canvas), VariogramEditor()
        self.examples, self.tabs = ExampleButtons(canvas), QTabWidget()
        self._lay_out()
        self._show(None)

        project = QgsProject.instance()
        self._links = [
            (project.layersWillBeRemoved, self._release),
            (project.layersAdded, self.steps.forget_mates),
            (project.cleared, self._close_project),
            (project.readProject, self.examples.refresh),
        ]
        for signal, slot in self._links:
            signal.connect(slot)
        self.steps.moved.connect(self.probe.refresh)
        self.steps.moved.connect(self.mixer.end_preview)
        self.openedStateChanged.connect(self._follow)
        self.tabs.currentChanged.connect(self._offer)

    def _lay_out(self) -> None:
        page = QWidget()
        layout = QVBoxLayout(page)
        for widget in (self.examples, self.title, self.steps, self.mixer):
            layout.addWidget(widget)
        layout.addWidget(self.probe, 1000)
        layout.addStretch(1)
        self.tabs.addTab(scrolling(page), "Map")
        self.tabs.addTab(scrolling(self.editor), "Variogram")
        self.tabs.setMinimumWidth(self.fontMetrics().averageCharWidth() * 55)
        self.setWidget(self.tabs)
        self.examples.refresh()

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self.findChildren(Worker))

    def select(self, layer: Any) -> None:
        """QGIS may be in the midst of changing its layers, so the panel follows a moment later."""
        self._selected = (layer.customProperty(MIX_OF) or layer.id()) if layer else ""
        QTimer.singleShot(0, self._follow)

    def shut_down(self) -> None:
        for signal, slot in self._links:
            signal.disconnect(slot)
        self.openedStateChanged.disconnect(self._follow)
        self._selected = ""
        self._show(None)
        for worker in self.findChildren(Worker):
            worker.shut_down()
        self.probe.shut_down()

    def _follow(self) -> None:
        layer = None if self.isHidden() else QgsProject.instance().mapLayer(self._selected)
        if self.view and layer and layer.id() == self.view.id:
            return
        try:
            self._show(View.of(layer))
        except VariolithError as error:
            self._show(None)
            self.title.warn(str(error))
        if self.view:
            self.raise_()  # Over the Results Viewer, which comes to the front after every run.
        self._offer()

    def _show(self, view: View | None) -> None:
        before, self.view = self.view and self.view.layer, view
        if before:
            before.rendererChanged.disconnect(self.steps.read_position)
            before.dataSourceChanged.disconnect(self._reopen)
        if view:
            view.layer.rendererChanged.connect(self.steps.read_position)
            view.layer.dataSourceChanged.connect(self._reopen)
        self.title.say(view.layer.name() if view else _HINT)
        for part in (self.steps, self.mixer, self.probe):
            part.follow(view)

    def _reopen(self) -> None:
        self._show(None)
        QTimer.singleShot(0, self._follow)

    def _offer(self) -> None:
        if self.tabs.currentIndex() == 1 and not self.isHidden():
            self.editor.offer(QgsProject.instance().mapLayer(self._selected), self.view)

    def _release(self, ids: list[str]) -> None:
        self.steps.forget_mates()
        if self.view and self.view.id in ids:
            self.mixer.lose_factors()
            self._show(None)

    def _close_project(self) -> None:
        self.mixer.abandon()
        self.examples.refresh()
