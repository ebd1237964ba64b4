"""Capturing the input layers on the main thread, the only place where they may be touched."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsPalettedRasterRenderer,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingUtils,
    QgsProviderRegistry,
    QgsRasterLayer,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QThread

from ...core.classes import Legend
from ...core.errors import VariolithError
from ...core.io.overrides import Overrides
from ...core.io.text_tables import require_sane_start
from .bulk import Stored, stored
from .crs import wkt_of
from .features import is_null
from .parameters import LAYERS, RASTERS
from .table_files import TableFile

_BARE_EXTENT = re.compile(r"[-+.\deE\s]+(,[-+.\deE\s]+){3}")
_KINDS: dict[Any, tuple[Any, str]] = {
    RASTERS: (QgsRasterLayer, "a raster"),
    LAYERS: ((QgsRasterLayer, QgsVectorLayer), "a raster or a polygon layer"),
}


class Layers:
    """Thread-safe stand-ins for the layers and extents among an algorithm's parameters."""

    def __init__(self, algorithm: Any, parameters: dict[str, Any], context: Any) -> None:
        self.rasters: dict[str, tuple[str, Overrides]] = {}
        self.sources: dict[str, Any] = {}
        self.several: dict[str, list[str]] = {}
        """For a parameter that takes several layers, their keys in ``sources`` or ``rasters``."""
        self.stored: dict[str, Stored] = {}
        """The sources that may be read straight from their file."""
        self.tables: dict[str, TableFile] = {}
        """The sources in text files and workbooks, including any that QGIS cannot open."""
        self.paths: dict[str, Path] = {}
        """The sources that the algorithm reads itself."""
        self.extents: dict[str, tuple[Any, Any]] = {}
        self.files: set[Path] = set()
        """The files that the inputs live in, which no output may replace."""
        self.ids: dict[str, str] = {}
        """The id of each parameter's layer."""
        self.names: set[str] = set()
        """Those of the layers and of their fields."""
        for definition in algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if not is_given(parameters.get(name)):
                continue
            if kind == "source" and (path := _own_file(algorithm, parameters[name])):
                self.paths[name] = path
                self.files.add(path.resolve())
            elif kind == "extent":
                self._capture_extent(algorithm, parameters, name, context)
            elif kind == "multilayer":
                self._capture_several(algorithm, parameters, name, context)
            elif kind == "file":
                self.files.add(Path(algorithm.parameterAsFile(parameters, name, context)).resolve())
            elif kind in ("source", "layer") or (
                kind == "raster" and as_number(parameters[name]) is None
            ):
                self._capture_layer(algorithm, parameters, definition, context)

    def name_of(self, key: str) -> str:
        if key in self.rasters:
            return self.rasters[key][1].name
        return self.tables[key].name if key in self.tables else self.sources[key].sourceName()

    def _capture_layer(
        self, algorithm: Any, parameters: dict[str, Any], definition: Any, context: Any
    ) -> None:
        name, kind = definition.name(), definition.type()
        layer, path = None, _sane_table(parameters[name]) if kind == "source" else None
        if isinstance(parameters[name], QgsProcessingFeatureSourceDefinition):
            reference = parameters[name].source.valueAsString(context.expressionContext())[0]
            layer = QgsProcessingUtils.mapLayerFromString(reference, context)
        elif kind == "raster":
            layer = algorithm.parameterAsRasterLayer(parameters, name, context)
        elif kind == "source":
            layer = algorithm.parameterAsVectorLayer(parameters, name, context)
        else:
            layer = algorithm.parameterAsLayer(parameters, name, context)

        if isinstance(layer, QgsRasterLayer) and layer.isValid():
            self._capture_raster(name, layer)
        elif kind == "raster":
            raise VariolithError(algorithm.invalidRasterError(parameters, name))
        else:
            self.sources[name] = algorithm.parameterAsSource(parameters, name, context)
            if self.sources[name] is None and not (path and _is_whole(parameters[name])):
                raise VariolithError(algorithm.invalidSourceError(parameters, name))
            if _is_whole(parameters[name]):
                self._note_table(name, layer, path)
                if file := stored(layer):
                    self.stored[name] = file
        if layer is not None:
            self.ids[name] = layer.id()
            self._note(layer)

    def _capture_raster(self, key: str, layer: Any) -> None:
        if layer.providerType() != "gdal":
            raise VariolithError(
                f"The raster '{layer.name()}' is not a file. Export it as a GeoTIFF first."
            )
        self.rasters[key] = layer.dataProvider().dataSourceUri(), overrides_of(layer)

    def _capture_several(
        self, algorithm: Any, parameters: dict[str, Any], name: str, context: Any
    ) -> None:
        given = parameters[name]
        self.several[name] = []
        wanted = algorithm.parameterDefinition(name).layerType()
        kind, what = _KINDS.get(wanted, (QgsVectorLayer, "a table"))
        for value in given if isinstance(given, (list, tuple)) else [given]:
            path = None if wanted in _KINDS else _sane_table(value)
            layers = algorithm.parameterAsLayerList({name: value}, name, context)
            if path and not any(isinstance(each, kind) and each.isValid() for each in layers):
                self.several[name].append(key := f"{name} {len(self.several[name]) + 1}")
                self.sources[key] = None
                self._note_table(key, None, path)
                continue
            # QGIS passes over what it cannot open.
            if is_given(value) and not (
                layers and all(isinstance(each, kind) and each.isValid() for each in layers)
            ):
                raise VariolithError(f"Could not open '{value}' of {name} as {what}.")
            for layer in layers:
                self.several[name].append(key := f"{name} {len(self.several[name]) + 1}")
                if isinstance(layer, QgsRasterLayer):
                    self._capture_raster(key, layer)
                else:
                    self.sources[key] = QgsProcessingFeatureSource(layer, context)
                    self._note_table(key, layer, path)
                self._note(layer)

    def _note_table(self, key: str, layer: Any, path: TableFile | None) -> None:
        if table := TableFile.behind(layer) if self.sources[key] is not None else path:
            self.tables[key] = table
            self.files.add(table.path.resolve())

    def _note(self, layer: Any) -> None:
        self.names.add(layer.name())
        if isinstance(layer, QgsVectorLayer):
            self.names.update(layer.fields().names())
        parts = QgsProviderRegistry.instance().decodeUri(layer.providerType(), layer.source())
        if parts.get("path"):
            self.files.add(Path(parts["path"]).resolve())

    def _capture_extent(
        self, algorithm: Any, parameters: dict[str, Any], name: str, context: Any
    ) -> None:
        value = parameters[name]
        # QGIS would give bare numbers the project's CRS, where the data's own is meant.
        bare = type(value).__name__ == "QgsRectangle" or _BARE_EXTENT.fullmatch(str(value))
        crs = QgsCoordinateReferenceSystem()
        if not bare:
            crs = algorithm.parameterAsExtentCrs(parameters, name, context)
        self.extents[name] = algorithm.parameterAsExtent(parameters, name, context, crs), crs


def close_files(parameters: dict[str, Any], context: Any) -> None:
    """Those that QGIS has opened from the parameters' paths.

    After a failure it keeps a script's frames for good, and with them the context and its layers.
    """
    store = context.temporaryLayerStore()
    if store.thread() != QThread.currentThread():
        return
    listed = (each if isinstance(each, list) else [each] for each in parameters.values())
    paths = {Path(each) for values in listed for each in values if isinstance(each, str)}
    store.removeMapLayers(
        [
            layer
            for layer in store.mapLayers().values()
            if paths & {Path(layer.source()), Path(layer.source().partition("|")[0])}
        ]
    )


def _own_file(algorithm: Any, value: Any) -> Path | None:
    endings = getattr(algorithm, "READS", ())
    return Path(value) if isinstance(value, str) and value.lower().endswith(endings) else None


def _sane_table(value: Any) -> TableFile | None:
    """Looked at before QGIS opens it, which a huge header would hold up."""
    if table := TableFile.at(value):
        require_sane_start(table.path)
    return table


def check_values(algorithm: Any, parameters: dict[str, Any], check: Any) -> tuple[bool, str]:
    """QGIS's ``check``, without the text tables, which it may be unable to open."""
    blank = QgsVectorLayer("None", "", "memory")

    def vouched(value: Any) -> Any:
        if isinstance(value, list):
            return list(map(vouched, value))
        return blank if TableFile.at(value) or _own_file(algorithm, value) else value

    tables = {
        each.name(): vouched(parameters[each.name()])
        for each in algorithm.parameterDefinitions()
        if each.name() in parameters and each.type() in ("source", "multilayer")
    }
    accepted, message = check({**plain_values(algorithm, parameters), **tables})
    return accepted, message


def _is_whole(value: Any) -> bool:
    """Whether a source's value asks for all of its layer's features."""
    if not isinstance(value, QgsProcessingFeatureSourceDefinition):
        return True
    filtered = getattr(value, "filterExpression", "")  # From QGIS 3.32.
    return not (value.selectedFeaturesOnly or value.featureLimit >= 0 or filtered)


def plain_values(algorithm: Any, parameters: dict[str, Any]) -> dict[str, Any]:
    """QGIS reads numpy's numbers as 0, and a list of numbers for a text as nothing."""
    plain = {
        k: v.tolist() if isinstance(v, (np.generic, np.ndarray)) else v
        for k, v in parameters.items()
    }
    for name, value in plain.items():
        if isinstance(value, (list, tuple)) and (wanted := algorithm.parameterDefinition(name)):
            items = [each.item() if isinstance(each, np.generic) else each for each in value]
            listed = wanted.type() == "string" and all(isinstance(e, (int, float)) for e in items)
            plain[name] = ", ".join(map(str, items)) if listed else items
    return plain


def is_given(value: Any) -> bool:
    return not is_null(value) and not (isinstance(value, str) and not value.strip())


def as_number(value: Any) -> float | None:
    """The finite number that a value is or spells, if any."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        return None
    return number if math.isfinite(number) else None


def overrides_of(layer: Any) -> Overrides:
    provider = layer.dataProvider()
    bands = range(1, layer.bandCount() + 1)

    def bound(value: float, open_end: float) -> float:
        return open_end if math.isnan(value) else value

    return Overrides(
        name=layer.name(),
        crs=wkt_of(layer.crs()),
        nodata_ranges={
            band: [(bound(each.min(), -math.inf), bound(each.max(), math.inf)) for each in ranges]
            for band in bands
            if (ranges := provider.userNoDataValues(band))
        },
        ignore_nodata=frozenset(
            band
            for band in bands
            if not provider.useSourceNoDataValue(band) and provider.sourceHasNoDataValue(band)
        ),
        legend=_legend_of(layer.renderer()),
    )


def _legend_of(renderer: Any) -> Legend | None:
    """The names and colours that the user gave the classes in a paletted style."""
    if not isinstance(renderer, QgsPalettedRasterRenderer):
        return None
    entries = {
        int(each.value): (each.label or str(int(each.value)), each.color.name())
        for each in renderer.classes()
        if float(each.value).is_integer()
    }
    ordered = [(code, *entries[code]) for code in sorted(entries)]
    return Legend(*zip(*ordered)) if ordered else None
