"""Drawing a line on the map."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsPointXY, QgsWkbTypes
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QColor

MARK = "#c8553d"


def line_band(canvas: Any) -> Any:
    band = QgsRubberBand(canvas, QgsWkbTypes.GeometryType.LineGeometry)
    band.setColor(QColor(MARK))
    band.setWidth(2)
    return band


def trace(band: Any, points: list[Any]) -> None:
    band.reset(QgsWkbTypes.GeometryType.LineGeometry)
    for point in points:
        band.addPoint(point)


class LineTool(QgsMapTool):
    """Clicks add vertices; a right click or a double click ends the line, and Escape drops it."""

    drawn = pyqtSignal(list)

    def __init__(self, canvas: Any) -> None:
        super().__init__(canvas)
        self.setCursor(Qt.CursorShape.CrossCursor)
        self.band = line_band(canvas)
        self._points: list[Any] = []
        self._ending = False

    def canvasDoubleClickEvent(self, event: Any) -> None:
        self._ending = True  # A release follows.

    def canvasReleaseEvent(self, event: Any) -> None:
        ending = self._ending or event.button() == Qt.MouseButton.RightButton
        # A right click after a single vertex supplies the second one.
        if not ending or len(self._points) == 1:
            self._points.append(QgsPointXY(event.mapPoint()))
        if ending:
            points = self._points
            self._drop()
            if len(points) > 1:
                self.drawn.emit(points)

    def canvasMoveEvent(self, event: Any) -> None:
        if self._points:
            trace(self.band, [*self._points, event.mapPoint()])

    def keyPressEvent(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._drop()

    def deactivate(self) -> None:
        self._drop()
        super().deactivate()

    def _drop(self) -> None:
        self._points, self._ending = [], False
        trace(self.band, [])
