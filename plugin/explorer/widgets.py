"""Small widgets that several parts of the panel use."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtGui import QPixmap
from qgis.PyQt.QtWidgets import QFrame, QLabel, QScrollArea, QSizePolicy, QWidget

from ...core.runtime.environment import require_packages
from .work import Worker

_SETTLING_MILLISECONDS = 80  # A drag sends sizes faster than this, and only the last is drawn.


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    area.setWidget(content)
    return area


class Words(QLabel):
    """Wrapped plain text, which takes no room while it is empty."""

    def __init__(self, text: str = "") -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.say(text)

    def say(self, text: str) -> None:
        self._show(text, "")

    def warn(self, text: str) -> None:
        self._show(text, "background: #fff4dc; color: #1d2733; padding: 3px")

    def _show(self, text: str, style: str) -> None:
        self.setText(text)
        self.setStyleSheet(style)
        if self.parent() or not text:  # Without a parent, it would open as a window.
            self.setVisible(bool(text))


class Picture(QLabel):
    """A matplotlib drawing at the widget's size, made on a thread."""

    def __init__(self) -> None:
        super().__init__()
        self.worker = Worker(self)
        self._draw: Callable[[Any], None] | None = None
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.setMinimumSize(220, 200)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self._resized = QTimer(self)
        self._resized.setSingleShot(True)
        self._resized.timeout.connect(self._render)

    def draw(self, draw: Callable[[Any], None] | None) -> None:
        """``draw`` gets the axes, and may touch no widget and no layer. None clears."""
        self._draw = draw
        if draw is None:
            self.worker.cancel()
            self.clear()
        self._render()

    def resizeEvent(self, event: Any) -> None:
        super().resizeEvent(event)
        self._resized.start(_SETTLING_MILLISECONDS)

    def _render(self) -> None:
        draw, density = self._draw, self.devicePixelRatioF()
        size = self.size().expandedTo(self.minimumSize())
        if draw is None:
            return

        def render(_: Any) -> bytes:
            require_packages(["matplotlib"])
            from ...core.drawing.figures import png_filling

            return png_filling(draw, size.width(), size.height(), density)

        def show(png: bytes) -> None:
            pixmap = QPixmap()
            pixmap.loadFromData(png)
            pixmap.setDevicePixelRatio(density)
            self.setPixmap(pixmap)

        self.worker.submit(render, show, interrupt=False)
