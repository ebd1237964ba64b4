"""Replacing a file that the project has loaded: its layers let go of it, and then read it anew.

Windows refuses to replace an open file. Elsewhere the layers would go on showing the old one.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from concurrent.futures import Future, wait
from pathlib import Path
from typing import Any, Callable

import qgis.utils
from qgis.core import (
    QgsApplication,
    QgsDataProvider,
    QgsMapLayerStyle,
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
    QgsWkbTypes,
)
from qgis.PyQt.QtCore import QEvent, QObject, QThread, pyqtSignal, pyqtSlot

from ...core.errors import VariolithError
from ...core.io.staging import Staging, is_held
from .styles import Style

_SECONDS_TO_ANSWER = 10  # After that, the main thread is taken to be waiting for this one.
_BLANK_RASTER = (
    '<VRTDataset rasterXSize="1" rasterYSize="1">'
    "<GeoTransform>0, 1, 0, 0, 0, -1</GeoTransform><VRTRasterBand/></VRTDataset>"
)


def require_replaceable(target: Path) -> None:
    """Refuse, before the work starts, a file that could not be replaced after it."""
    if not target.exists():
        return

    def loaded() -> list[tuple[str, bool]]:
        if is_held(target):
            _close_pooled_files()
        return [(each.name(), each.isEditable()) for each in _layers_in([target])]

    layers = _on_main_thread(loaded, list)
    if edited := [name for name, editing in layers if editing]:
        raise VariolithError(
            f"The output {target} is being edited, as the layer '{edited[0]}'. Stop editing it, or "
            "choose another name."
        )
    if not layers and is_held(target):
        raise VariolithError(
            f"The output {target} is open in another program, or as a layer outside this project, "
            "so it cannot be replaced. Close it, or choose another name."
        )


def commit(staging: Staging, styles: Mapping[str, Style]) -> None:
    """``styles``, by path, are for the layers whose own style no longer fits."""
    by_file = {Path(path).resolve(): style for path, style in styles.items()}

    def release_and_commit() -> None:
        released = [_Released(layer) for layer in _layers_in(replaced) if not layer.isEditable()]
        if released:
            _close_pooled_files()
        try:
            staging.commit()
        finally:
            for each in released:
                each.restore(by_file.get(each.file))

    if replaced := staging.replaced:
        _on_main_thread(release_and_commit, staging.commit)
    else:
        staging.commit()


def _close_pooled_files() -> None:
    """QGIS keeps a vector file open after its last layer has gone, until its events are handled."""
    QgsApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


class _Released:
    def __init__(self, layer: Any) -> None:
        self._layer, self._source, self.file = layer, layer.source(), _file_of(layer)
        self._provider, self._style = layer.providerType(), QgsMapLayerStyle()
        self._style.readFromLayer(layer)
        if qgis.utils.iface is not None:
            for canvas in qgis.utils.iface.mapCanvases():
                canvas.waitWhileRendering()
        if isinstance(layer, QgsRasterLayer):
            self._point_at(_BLANK_RASTER, "gdal")
        else:
            self._point_at(QgsWkbTypes.displayString(layer.wkbType()), "memory")

    def restore(self, fresh: Style | None) -> None:
        layer = self._layer
        self._point_at(self._source, self._provider)
        if not layer.isValid():
            return
        crs = layer.crs()
        if fresh and isinstance(layer, QgsRasterLayer):
            fresh(layer)
        needed = _classes(layer)
        self._style.writeToLayer(layer)
        layer.setCrs(crs)
        if fresh and isinstance(layer, QgsRasterLayer):
            bands, shown = layer.renderer().usesBands(), _classes(layer)
            if max(bands) > layer.bandCount() or min(bands) < 1 or (shown and shown != needed):
                fresh(layer)
        layer.triggerRepaint()

    def _point_at(self, source: str, provider: str) -> None:
        options = QgsDataProvider.ProviderOptions()
        self._layer.setDataSource(source, self._layer.name(), provider, options)


def _classes(layer: Any) -> set[float]:
    renderer = layer.renderer()
    paletted = isinstance(renderer, QgsPalettedRasterRenderer)
    return {each.value for each in renderer.classes()} if paletted else set()


def _file_of(layer: Any) -> Path:
    parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
    return Path(parts.get("path") or "").resolve()


def _layers_in(files: Collection[Path]) -> list[Any]:
    kinds = QgsRasterLayer, QgsVectorLayer
    layers = (each for each in QgsProject.instance().mapLayers().values() if each.isValid())
    local = (each for each in layers if each.providerType() in ("gdal", "ogr", "delimitedtext"))
    return [each for each in local if isinstance(each, kinds) and _file_of(each) in files]


class _Errand(QObject):
    sent = pyqtSignal()

    def __init__(self, task: Callable[[], Any]) -> None:
        super().__init__()
        self._task = task
        self.outcome: Future[Any] = Future()
        self.moveToThread(QgsApplication.instance().thread())
        self.sent.connect(self._run)

    @pyqtSlot()
    def _run(self) -> None:
        if self.outcome.set_running_or_notify_cancel():
            try:
                self.outcome.set_result(self._task())
            except Exception as error:
                self.outcome.set_exception(error)


def _on_main_thread(task: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """``otherwise`` runs here if that thread does not answer, as when a script waits for us."""
    if QThread.currentThread() == QgsApplication.instance().thread():
        return task()
    errand = _Errand(task)
    errand.sent.emit()
    wait([errand.outcome], _SECONDS_TO_ANSWER)
    return otherwise() if errand.outcome.cancel() else errand.outcome.result()
