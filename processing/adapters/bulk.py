"""Reading a whole GeoPackage layer by columns, which is much faster than by features."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsFields, QgsProviderRegistry, QgsVectorLayer, QgsWkbTypes

from ...core.progress import Progress

_FEWEST_FEATURES = 20_000  # QGIS reads fewer in a fraction of a second anyway.
_NUMBERS, _TEXT = ("Integer", "Integer64", "Real"), "String"


class Stored(NamedTuple):
    """A layer whose features are exactly those in its file."""

    path: str
    layer: str | int


class Columns(NamedTuple):
    ids: np.ndarray
    cells: list[np.ndarray]
    """For each field: floats with NaN for null, or text objects with None."""
    shapes: Sequence[Any]
    """Each feature's geometry: well-known binary for points, and None where there is none."""


def stored(layer: Any) -> Stored | None:
    """Where a large point layer lies, unless QGIS holds a filter or edits for it."""
    if not (
        isinstance(layer, QgsVectorLayer)
        and layer.providerType() == "ogr"
        and layer.storageType() == "GPKG"
        and QgsWkbTypes.flatType(layer.wkbType()) == QgsWkbTypes.Type.Point
        and not (layer.subsetString() or layer.isEditable())
        and layer.featureCount() >= _FEWEST_FEATURES
    ):
        return None
    parts = QgsProviderRegistry.instance().decodeUri("ogr", layer.source())
    if parts.get("geometryType") or parts.get("openOptions") or parts.get("vsiPrefix"):
        return None
    return Stored(parts["path"], parts.get("layerName") or int(parts.get("layerId") or 0))


def read_in_bulk(
    where: Stored, source: Any, indices: Sequence[int], progress: Progress
) -> Columns | None:
    """None where it cannot be done: before GDAL 3.6, and for joined or virtual fields."""
    fields = source.fields()
    own = QgsFields.FieldOrigin.OriginProvider
    if not all(
        fields.fieldOrigin(i) == own and fields.at(i).typeName() in (*_NUMBERS, _TEXT)
        for i in indices
    ):
        return None
    try:
        found = _columns(where, [fields.at(i) for i in indices], progress)
    except (ImportError, AttributeError, RuntimeError, KeyError, UnicodeError):
        return None
    return found if len(found.ids) == source.featureCount() else None


def _columns(where: Stored, fields: Sequence[Any], progress: Progress) -> Columns:
    from osgeo import gdal

    dataset = gdal.OpenEx(where.path, gdal.OF_VECTOR | gdal.OF_READONLY)
    layer, names = dataset.GetLayer(where.layer), [each.name() for each in fields]
    layer.SetIgnoredFields([each.name for each in layer.schema if each.name not in names])
    key, geometry = layer.GetFIDColumn(), layer.GetGeometryColumn()
    parts: dict[str, list[Any]] = {name: [] for name in (key, geometry, *names)}
    stream = layer.GetArrowStreamAsNumPy()
    try:
        for batch in stream:
            progress.check()
            for name, pieces in parts.items():
                pieces.append(_copied(batch[name]))
    finally:
        del stream  # Before the dataset that it reads.
    whole = {name: np.concatenate(pieces or [[]]) for name, pieces in parts.items()}
    cells = [
        _decoded(whole[each.name()]) if each.typeName() == _TEXT else whole[each.name()]
        for each in fields
    ]
    return Columns(whole[key].astype(np.int64), cells, whole[geometry].tolist())


def _copied(column: np.ndarray) -> np.ndarray:
    numeric = column.dtype.kind in "iuf"
    copy = np.ma.getdata(column).astype(float if numeric else object)
    copy[np.ma.getmaskarray(column)] = np.nan if numeric else None
    return copy


def _decoded(texts: np.ndarray) -> np.ndarray:
    words = {each: each.decode() if isinstance(each, bytes) else each for each in set(texts)}
    return np.array([words[each] for each in texts], object)
