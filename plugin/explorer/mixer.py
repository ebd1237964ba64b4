"""Ticking factors, and seeing or saving their sum."""

from __future__ import annotations

import itertools
import os
from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsDataProvider,
    QgsProcessingException,
    QgsProcessingOutputLayerDefinition,
    QgsProject,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import QGroupBox, QListWidget, QListWidgetItem, QPushButton, QVBoxLayout

from ...core.errors import VariolithError
from ...core.io.vrt import sum_of_bands
from ...processing.adapters.styles import colour_limits, stretch
from ...processing.decomposition.recompose import Recompose
from .view import View
from .widgets import Words
from .work import Notes, Worker, new_context

MIX_OF = "variolith/mix_of"
"""The property of a preview layer that holds its factors' layer id."""

_HINT = "Tick factors to see their sum."
_TICKED, _CLEAR = Qt.CheckState.Checked, Qt.CheckState.Unchecked


class Mixer(QGroupBox):
    """The sum on show is a virtual raster in a layer of its own, until the mixing ends."""

    def __init__(self) -> None:
        super().__init__("Mix")
        self._view: View | None = None
        self.factors, self.save, self.status = QListWidget(), QPushButton("Save the Sum"), Words()
        self.save.setToolTip("Runs 'Recompose bands', and writes the result beside the factors.")
        self._colouring, self._saving = Worker(self), Worker(self)
        layout = QVBoxLayout(self)
        for widget in (self.factors, self.save, self.status):
            layout.addWidget(widget)
        self.factors.itemChanged.connect(self._mix)
        self.save.clicked.connect(self._save)
        self._saving.failed.connect(self._finish)

    @property
    def ticked(self) -> list[int]:
        """Bands, counted from 1."""
        rows = range(self.factors.count())
        return [row + 1 for row in rows if self.factors.item(row).checkState() == _TICKED]

    @property
    def preview(self) -> Any:
        layers = QgsProject.instance().mapLayers().values()
        mixes = (e for e in layers if self._view and e.customProperty(MIX_OF) == self._view.id)
        return next(mixes, None)

    def follow(self, view: View | None) -> None:
        self.end_preview()
        self._view = view if view and view.stack.are_factors else None
        self.setVisible(self._view is not None)
        self.factors.clear()
        for name in self._view.stack.names if self._view else ():
            item = QListWidgetItem(name)
            item.setCheckState(_CLEAR)
            self.factors.addItem(item)
        rows = min(self.factors.count(), 10)
        self.factors.setFixedHeight(rows * max(self.factors.sizeHintForRow(0), 0) + 8)
        self.save.setEnabled(False)
        self.status.say(_HINT)

    def end_preview(self) -> None:
        self._colouring.cancel()
        if layer := self.preview:
            _remove(layer.id())

    def lose_factors(self) -> None:
        """QGIS crashes if a layer is removed in the midst of a removal that may include it."""
        if layer := self.preview:
            QTimer.singleShot(0, partial(_remove, layer.id()))
        self._view = None

    def abandon(self) -> None:
        """For a project that is being closed."""
        self._saving.cancel()
        self._view = None

    def _mix(self) -> None:
        view, bands = self._view, self.ticked
        self.save.setEnabled(bool(bands) and not self._saving.busy)
        self.status.say("" if bands else _HINT)
        if not (view and bands):
            self.end_preview()
            return
        provider = view.layer.dataProvider()
        nodata = provider.sourceNoDataValue(1) if provider.sourceHasNoDataValue(1) else None
        text = sum_of_bands(os.path.abspath(view.layer.source()), view.raster.grid, bands, nodata)
        made = _opened(text)
        cells = made.dataProvider().clone()

        def show(limits: tuple[float, float]) -> None:
            name = f"{view.layer.name().split(': ')[0]}: sum of {', '.join(map(str, bands))}"
            if layer := self.preview:
                layer.setDataSource(text, name, "gdal", QgsDataProvider.ProviderOptions())
            else:
                layer = made
                layer.setName(name)
                layer.setCustomProperty(MIX_OF, view.id)
                _add_over(layer, view.layer)
            layer.setCrs(view.layer.crs())
            stretch(layer, 1, limits)
            layer.triggerRepaint()

        self._colouring.submit(lambda _: colour_limits(cells, [1]), show)

    def _save(self) -> None:
        from processing.gui.Postprocessing import handleAlgorithmResults

        if not (self._view and self.ticked):
            return
        path = _free_path(Path(self._view.layer.source()))
        algorithm, context = Recompose().create(), new_context()
        parameters = {
            "INPUT": self._view.id,
            "BANDS": self.ticked,
            "OUTPUT": QgsProcessingOutputLayerDefinition(path, QgsProject.instance()),
        }
        algorithm.prepare(parameters, context, Notes())
        parameters["INPUT"] = self._view.layer.source()

        def run(notes: Notes) -> str:
            try:
                return str(algorithm.runPrepared(parameters, context, notes).get("OUTPUT"))
            except QgsProcessingException as error:
                raise VariolithError(str(error)) from None

        def load(written: str) -> None:
            algorithm.postProcess(context, Notes())
            self.end_preview()
            handleAlgorithmResults(algorithm, context, Notes())
            self._finish("")

        self.save.setEnabled(False)
        self.status.say("Saving…")
        self._saving.submit(run, load)

    def _finish(self, problem: str) -> None:
        self.status.warn(problem)
        self.save.setEnabled(bool(self.ticked))


def _remove(key: str) -> None:
    if layer := QgsProject.instance().mapLayer(key):
        layer.triggerRepaint()
        QgsProject.instance().removeMapLayer(key)


def _opened(text: str) -> Any:
    options = QgsRasterLayer.LayerOptions(loadDefaultStyle=False)
    options.skipCrsValidation = True
    return QgsRasterLayer(text, "", "gdal", options)


def _add_over(layer: Any, other: Any) -> None:
    project = QgsProject.instance()
    node = project.layerTreeRoot().findLayer(other.id())
    group = node.parent() if node else project.layerTreeRoot()
    project.addMapLayer(layer, False)
    added = group.insertLayer(group.children().index(node) if node else 0, layer)
    added.setItemVisibilityCheckedParentRecursive(True)


def _free_path(factors: Path) -> str:
    """Beside the factors, or a temporary output where nothing can be written there."""
    if not os.access(factors.parent, os.W_OK):
        return "TEMPORARY_OUTPUT"
    paths = (factors.with_name(f"{factors.stem}_sum{n}.tif") for n in itertools.count(1))
    return str(next(path for path in paths if not path.exists()))
