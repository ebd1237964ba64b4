"""Sliders for a variogram model's nugget and for each of its structures."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import Qt, pyqtSignal
from qgis.PyQt.QtGui import QValidator
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QSlider,
    QTabWidget,
    QToolButton,
    QWidget,
)

from ...core.covariance.model import Structure, VariogramModel
from ...core.covariance.shapes import SHAPES

_SHAPE_NAMES = ("Spherical", "Exponential", "Gaussian", "Cubic", "Matérn")
_NOTCHES = 360  # About one for each pixel of a slider.
_MOST_STRUCTURES = 4  # As many as the panel has room for.


@dataclass(frozen=True)
class Extents:
    """How far the sliders reach. Any number can still be typed."""

    sill: float = 1.0
    distance: float = 1.0
    height: float = 0.0
    """0 for samples on a map."""


class _NumberBox(QDoubleSpinBox):
    """Four significant digits at any magnitude: a variance of grades may be 1e-6 or 1e9."""

    def __init__(self) -> None:
        super().__init__()
        self.setDecimals(30)
        self.setKeyboardTracking(False)
        self.setFixedWidth(self.fontMetrics().averageCharWidth() * 15)

    def textFromValue(self, value: float) -> str:
        return f"{float(f'{value:.4g}'):.12g}"

    def valueFromText(self, text: str) -> float:
        return float(text.replace(",", "."))

    def validate(self, text: str, position: int) -> tuple[Any, str, int]:
        try:
            fits = self.minimum() <= self.valueFromText(text) <= self.maximum()
        except ValueError:
            fits = False
        return (
            QValidator.State.Acceptable if fits else QValidator.State.Intermediate,
            text,
            position,
        )


class Dial(QWidget):
    """A slider beside its number."""

    changed = pyqtSignal()

    def __init__(self, value: float, low: float, high: float, bounded: bool = False) -> None:
        """Unless it is ``bounded``, a number above ``high`` may be typed."""
        super().__init__()
        self._low, self._notch = low, (high - low) / _NOTCHES
        self.slider, self.box = QSlider(Qt.Orientation.Horizontal), _NumberBox()
        self.slider.setRange(0, _NOTCHES)
        self.box.setRange(min(low, value), max(high, value) if bounded else 1e30)
        self.box.setSingleStep(5 * self._notch)
        self.box.setValue(value)
        self._place_slider()
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.slider)
        layout.addWidget(self.box)
        self.slider.valueChanged.connect(self._slide)
        self.box.valueChanged.connect(self._place_slider)
        self.box.valueChanged.connect(self.changed)

    def value(self) -> float:
        return float(self.box.value())

    def _slide(self, notch: int) -> None:
        self.box.setValue(float(f"{self._low + notch * self._notch:.4g}"))

    def _place_slider(self) -> None:
        self.slider.blockSignals(True)
        self.slider.setValue(round(min((self.value() - self._low) / self._notch, _NOTCHES)))
        self.slider.blockSignals(False)


class StructureControls(QWidget):
    changed = pyqtSignal()

    def __init__(self, structure: Structure, extents: Extents) -> None:
        super().__init__()
        self._start, self.shape = structure, QComboBox()
        self.shape.addItems(_SHAPE_NAMES)
        self.shape.setCurrentIndex(SHAPES.index(structure.shape))
        self.shape.currentIndexChanged.connect(self.changed)

        def length(value: float, longest: float) -> Dial:
            return Dial(value, min(longest / 1e4, value), max(longest, 1.5 * value))

        rows = {
            "sill": ("Contribution", Dial(structure.sill, 0, extents.sill)),
            "major": ("Major range", length(structure.major, extents.distance)),
            "minor": ("Minor range", length(structure.minor, extents.distance)),
            "azimuth": ("Azimuth", Dial(structure.azimuth % 360, 0, 360, True)),
        }
        if extents.height:
            rows["vertical"] = "Vertical range", length(structure.vertical, extents.height)
            rows["dip"] = "Dip, upward", Dial(structure.dip, -90, 90, True)
            rows["rake"] = "Rake", Dial(structure.rake, -90, 90, True)
        self.dials = {name: dial for name, (_, dial) in rows.items()}
        self._major = structure.major
        self.dials["major"].changed.connect(self._stay_round)
        form = QFormLayout(self)
        form.setVerticalSpacing(3)
        form.addRow("Shape", self.shape)
        for title, dial in rows.values():
            form.addRow(title, dial)
            dial.changed.connect(self.changed)

    def _stay_round(self) -> None:
        """The minor range follows the major for as long as they are equal."""
        major, minor = self.dials["major"].value(), self.dials["minor"]
        if math.isclose(minor.value(), self._major):
            minor.box.setValue(major)
        self._major = major

    def structure(self) -> Structure:
        values: dict[str, Any] = {name: dial.value() for name, dial in self.dials.items()}
        values.setdefault("vertical", values["minor"])
        return replace(self._start, shape=SHAPES[self.shape.currentIndex()], **values)


class ModelControls(QWidget):
    changed = pyqtSignal()

    def __init__(self, model: VariogramModel, extents: Extents) -> None:
        super().__init__()
        self._start, self._extents = model, extents
        self.nugget, self.tabs = Dial(model.nugget, 0, extents.sill), QTabWidget()
        self.add = QToolButton()
        self.add.setIcon(QgsApplication.getThemeIcon("/symbologyAdd.svg"))
        self.add.setToolTip("Add a structure")
        self.tabs.setCornerWidget(self.add)
        form = QFormLayout(self)
        form.setContentsMargins(0, 0, 0, 0)
        form.addRow("Nugget", self.nugget)
        form.addRow(self.tabs)
        for structure in model.structures or [self._another()]:
            self._append(structure)
        self.nugget.changed.connect(self.changed)
        self.add.clicked.connect(self._add)
        self.tabs.tabCloseRequested.connect(self.remove)

    @property
    def structures(self) -> list[StructureControls]:
        return [self.tabs.widget(index) for index in range(self.tabs.count())]

    def model(self) -> VariogramModel:
        """Without the structures that contribute nothing."""
        structures = (each.structure() for each in self.structures)
        kept = tuple(each for each in structures if each.sill > 0)
        return replace(self._start, nugget=self.nugget.value(), structures=kept)

    def remove(self, index: int) -> None:
        self.tabs.widget(index).deleteLater()
        self.tabs.removeTab(index)
        self._renumber()
        self.changed.emit()

    def _another(self) -> Structure:
        """A small start: twice as long as the last one, and aligned with it."""
        sill, reach = self._extents.sill / 20 * bool(self.structures), self._extents.distance / 4
        if not self.structures:
            return Structure("sph", sill, reach, reach, self._extents.height / 4 or reach)
        last = self.structures[-1].structure()
        major, minor, vertical = map(float, 2 * last.ranges)
        return replace(last, sill=float(f"{sill:.2g}"), major=major, minor=minor, vertical=vertical)

    def _add(self) -> None:
        self._append(self._another())
        self.tabs.setCurrentIndex(self.tabs.count() - 1)
        self.changed.emit()

    def _append(self, structure: Structure) -> None:
        controls = StructureControls(structure, self._extents)
        controls.changed.connect(self.changed)
        self.tabs.addTab(controls, "")
        self._renumber()

    def _renumber(self) -> None:
        for index in range(count := self.tabs.count()):
            self.tabs.setTabText(index, f"Structure {index + 1}")
        self.tabs.setTabsClosable(count > 1)
        self.add.setEnabled(count < _MOST_STRUCTURES)
