"""Clicking the map for a cell's distribution, and drawing on it for a section."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsMapLayerComboBox, QgsMapToolEmitPoint, QgsVertexMarker
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import (
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QPushButton,
    QVBoxLayout,
    QWidget,
)

from ...core.errors import VariolithError
from ...processing.adapters.crs import onto, wkt_of
from .map_tools import MARK, LineTool, line_band, trace
from .questions import Answer, CellQuestion, SectionQuestion, likely_holes
from .view import View
from .widgets import Picture, Words
from .work import Worker

_HINTS = (
    "Click the map for that cell's values.",
    "Click along the section, and right-click to end it.",
)


class Probe(QWidget):
    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas
        self._view: View | None = None
        self._question: CellQuestion | SectionQuestion | None = None
        self._line: np.ndarray | None = None
        self._worker = Worker(self)
        self.cell, self.section = QPushButton("Click a Cell"), QPushButton("Draw a Section")
        self.point_tool, self.line_tool = QgsMapToolEmitPoint(canvas), LineTool(canvas)
        self.holes, self.width = QgsMapLayerComboBox(), QDoubleSpinBox()
        self.words, self.problem, self.picture = Words(), Words(), Picture()
        self._cross, self._trace = QgsVertexMarker(canvas), line_band(canvas)
        self._cross.setColor(QColor(MARK))
        self._cross.setPenWidth(3)
        self._cross.hide()
        self._lay_out()
        for button, tool, hint in zip(
            (self.cell, self.section), (self.point_tool, self.line_tool), _HINTS
        ):
            button.setCheckable(True)
            button.clicked.connect(partial(self._choose, tool, hint))
        canvas.mapToolSet.connect(self._show_tool)
        self.point_tool.canvasClicked.connect(self.ask_cell)
        self.line_tool.drawn.connect(self.ask_section)
        self.holes.layerChanged.connect(self._cut)
        self.width.valueChanged.connect(self._cut)
        self._worker.failed.connect(self._fail)
        self.picture.worker.failed.connect(self._fail)

    def _lay_out(self) -> None:
        self.holes.setFilters(QgsMapLayerProxyModel.Filter.PointLayer)
        self.holes.setAllowEmptyLayer(True)
        self.width.setRange(0, 1e9)
        self.width.setSpecialValueText("automatic")
        self.width.setKeyboardTracking(False)
        self._options, buttons, layout = QWidget(), QHBoxLayout(), QVBoxLayout(self)
        form = QFormLayout(self._options)
        form.addRow("Drillholes", self.holes)
        form.addRow("Samples within", self.width)
        buttons.addWidget(self.cell)
        buttons.addWidget(self.section)
        layout.addLayout(buttons)
        for each in (form, layout):
            each.setContentsMargins(0, 0, 0, 0)
        for widget in (self._options, self.words, self.problem):
            layout.addWidget(widget)
        layout.addWidget(self.picture, 1)

    def follow(self, view: View | None) -> None:
        self._clear()
        self._view = view
        volume = bool(view and view.raster.grid.is_3d)
        self.setVisible(view is not None)
        self.section.setEnabled(volume)
        self.section.setToolTip("" if volume else "A section needs a 3D raster.")
        self._options.setVisible(volume)
        self.holes.setLayer(likely_holes(view) if view and volume else None)
        if not volume:
            self._canvas.unsetMapTool(self.line_tool)
        if not view:
            self._canvas.unsetMapTool(self.point_tool)

    def ask_cell(self, point: Any) -> None:
        """``point`` is in the canvas's CRS."""
        self._clear()
        if self._view:
            self._cross.setCenter(point)
            self._cross.show()
            self._put(CellQuestion, self._view, self._placed(self._view, [point]))

    def ask_section(self, points: list[Any]) -> None:
        self._clear()
        if self._view:
            trace(self._trace, points)
            self._line = self._placed(self._view, points)
            self._cut()

    def refresh(self) -> None:
        """Answer again, for the realization and level that are now on show."""
        if self._question:
            self._worker.submit(self._question.task(), self._show, interrupt=False)

    def shut_down(self) -> None:
        self._canvas.mapToolSet.disconnect(self._show_tool)
        for item in (self._cross, self._trace, self.line_tool.band):
            self._canvas.scene().removeItem(item)
        for tool in (self.point_tool, self.line_tool):
            tool.deleteLater()

    def _placed(self, view: View, points: list[Any]) -> np.ndarray:
        crs = wkt_of(self._canvas.mapSettings().destinationCrs())
        rows = np.array([(point.x(), point.y()) for point in points])
        return onto(view.raster.grid, rows, crs, QgsProject.instance())

    def _cut(self) -> None:
        if self._view and self._line is not None:
            holes, width = self.holes.currentLayer(), self.width.value()
            self._put(SectionQuestion, self._view, self._line, holes, width)

    def _put(self, kind: Any, *arguments: Any) -> None:
        self._worker.cancel()
        try:
            self._question = kind(*arguments)
        except VariolithError as error:
            self._question = None
            self._fail(str(error))
        self.refresh()

    def _show(self, answer: Answer) -> None:
        self.words.say(answer.words)
        self.problem.warn(" ".join(answer.warnings))
        self.picture.draw(answer.draw)

    def _fail(self, problem: str) -> None:
        self._show(Answer("", None, (problem,)))

    def _clear(self) -> None:
        self._worker.cancel()
        self._question = self._line = None
        self._cross.hide()
        trace(self._trace, [])
        self._show(Answer("", None))

    def _choose(self, tool: Any, hint: str, chosen: bool) -> None:
        (self._canvas.setMapTool if chosen else self._canvas.unsetMapTool)(tool)
        self._show_tool()
        if chosen and not self._question:
            self.words.say(hint)

    def _show_tool(self) -> None:
        self.cell.setChecked(self._canvas.mapTool() is self.point_tool)
        self.section.setChecked(self._canvas.mapTool() is self.line_tool)
