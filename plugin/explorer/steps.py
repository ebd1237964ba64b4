"""The sliders that step through realizations, bands and levels."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QGridLayout, QSlider, QSpinBox, QToolButton, QVBoxLayout, QWidget

from .view import View
from .widgets import Words

_FRAME_MILLISECONDS = 400  # Slow enough to see each map.


class Stepper(QWidget):
    """A slider that counts from 1, with its number and a play button."""

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._canvas = canvas
        self.title, self.number = Words(), QSpinBox()
        self.slider, self.play = QSlider(Qt.Orientation.Horizontal), QToolButton()
        self.slider.setPageStep(1)
        self.number.setKeyboardTracking(False)
        self.play.setCheckable(True)
        self.play.setToolTip("Play")
        self.play.setIcon(QgsApplication.getThemeIcon("/temporal_navigation/forward.svg"))
        layout = QGridLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.title, 0, 0, 1, 3)
        for column, widget in enumerate((self.play, self.slider, self.number)):
            layout.addWidget(widget, 1, column)
        self._frames = QTimer(self)
        self._frames.setInterval(_FRAME_MILLISECONDS)
        self._frames.timeout.connect(self._advance)
        self.play.toggled.connect(self._set_playing)
        self.slider.valueChanged.connect(self.number.setValue)
        self.number.valueChanged.connect(self.slider.setValue)

    def reset(self, count: int, index: int) -> None:
        for widget in (self.slider, self.number):
            widget.blockSignals(True)
            widget.setRange(1, count)
            widget.setValue(index + 1)
            widget.blockSignals(False)
        self.setVisible(count > 1)

    def hideEvent(self, event: Any) -> None:
        self.play.setChecked(False)
        super().hideEvent(event)

    def _set_playing(self, playing: bool) -> None:
        (self._frames.start if playing else self._frames.stop)()

    def _advance(self) -> None:
        if not self._canvas.isDrawing():  # Or a large map would never be seen.
            self.slider.setValue(self.slider.value() % self.slider.maximum() + 1)


class Steps(QWidget):
    """Moves a raster, and its mates with it."""

    moved = pyqtSignal()

    def __init__(self, canvas: Any) -> None:
        super().__init__()
        self._view: View | None = None
        self._mates: list[View] | None = None
        self.layers, self.levels = Stepper(canvas), Stepper(canvas)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        for stepper in (self.layers, self.levels):
            layout.addWidget(stepper)
            stepper.slider.valueChanged.connect(self._move)

    def follow(self, view: View | None) -> None:
        self._view = view
        self.forget_mates()
        for stepper in (self.layers, self.levels):
            stepper.play.setChecked(False)
        self.read_position()

    def forget_mates(self) -> None:
        """For when the project's layers have changed."""
        self._mates = None

    def read_position(self) -> None:
        view = self._view
        layer, level = view.position if view else (0, 0)
        self.layers.reset(len(view.stack.names) if view else 1, layer)
        self.levels.reset(view.stack.levels if view else 1, level)
        if view:
            name, grid = view.stack.names[layer], view.raster.grid
            self.layers.title.say(name.capitalize() if view.stack.variables == [""] else name)
            height = (grid.bottom or 0) + (level + 0.5) * grid.dz
            self.levels.title.say(f"Level {level + 1}, z = {height:.8g}")

    def _move(self) -> None:
        view = self._view
        if view is None:
            return
        layer, level = self.layers.slider.value() - 1, self.levels.slider.value() - 1
        if self._mates is None:
            self._mates = view.mates()
        for each in (view, *self._mates):
            wanted = layer if each.stack.names == view.stack.names else each.position[0], level
            if wanted != each.position:
                each.show(*wanted)
        self.read_position()
        self.moved.emit()
