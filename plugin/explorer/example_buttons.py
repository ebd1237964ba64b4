"""A button for each capability, while the example project is open."""

from __future__ import annotations

from functools import partial
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QGridLayout, QGroupBox, QPushButton

from ..dialogs import open_dialog
from ..example_project import TOURS, Tour


class ExampleButtons(QGroupBox):
    def __init__(self, canvas: Any) -> None:
        super().__init__("Try it on the example")
        self._canvas, layout = canvas, QGridLayout(self)
        self.buttons = [QPushButton(f"{tour.button}…") for tour in TOURS]
        for place, (tour, button) in enumerate(zip(TOURS, self.buttons)):
            button.setToolTip(f"Opens '{tour.title}', filled in. Then press Run.")
            button.clicked.connect(partial(self._open, tour))
            layout.addWidget(button, *divmod(place, 2))

    def refresh(self) -> None:
        """A button needs all its layers."""
        ready = [tour.parameters(QgsProject.instance()) is not None for tour in TOURS]
        for button, usable in zip(self.buttons, ready):
            button.setEnabled(usable)
        self.setVisible(any(ready))

    def _open(self, tour: Tour, _: bool = False) -> None:
        project = QgsProject.instance()
        if (parameters := tour.parameters(project)) is None:
            self.refresh()
            return
        tour.show_only(project)
        self._canvas.setReferencedExtent(tour.extent())
        self._canvas.refresh()
        open_dialog(tour.algorithm, parameters)
