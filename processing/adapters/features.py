"""Features from arrays, and the differences between QGIS versions in attributes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from qgis.core import Qgis, QgsFeature, QgsField, QgsFields, QgsGeometry, QgsPoint, QgsWkbTypes
from qgis.PyQt.QtCore import QMetaType, QVariant

from ...core.tables.formulas import guarded
from .crs import crs_of


@dataclass(frozen=True)
class Features:
    """A vector layer that is yet to be written."""

    fields: Any
    geometry_type: Any
    crs: Any
    rows: Iterable[Any]
    keyed: bool = False
    """Whether a field named fid is fit to be the table's key."""


def is_null(value: Any) -> bool:
    """A null attribute is a ``QVariant`` on Qt5 and None on Qt6."""
    return value is None or (isinstance(value, QVariant) and value.isNull())


def field_for(name: str, values: np.ndarray) -> Any:
    """A field that can hold these values."""
    kind = {"f": "Double", "i": "LongLong", "u": "LongLong", "b": "Int"}.get(values.dtype.kind)
    if Qgis.QGIS_VERSION_INT >= 33800:
        return QgsField(name, getattr(QMetaType.Type, kind or "QString"))
    return QgsField(name, getattr(QVariant.Type, kind or "String"))


def attribute_rows(columns: Iterable[np.ndarray]) -> Iterator[list[Any]]:
    """The columns row by row, with None for NaN."""
    lists = [(c.astype(np.int64) if c.dtype.kind == "b" else c).tolist() for c in columns]
    for row in zip(*lists):
        yield [None if value != value else value for value in row]


def table_features(
    columns: Mapping[str, np.ndarray], points: np.ndarray | None = None, crs: str = ""
) -> Features:
    """A table; with rows of x, y and optionally z, a point layer."""
    if points is None:
        return shape_features(columns, None, QgsWkbTypes.Type.NoGeometry, crs)
    return shape_features(columns, point_shapes(points), point_type(points), crs)


def extended_features(
    source: Any,
    features: Iterable[Any],
    columns: Mapping[str, np.ndarray],
    points: np.ndarray | None = None,
    crs: str = "",
) -> Features:
    """A source's ``features`` as they are, with further columns whose names must be free.

    ``points`` in ``crs`` take the place of their geometry.
    """
    fields = QgsFields(source.fields())
    for name, values in columns.items():
        fields.append(field_for(name, values))
    shapes = None if points is None else point_shapes(points)

    def rows() -> Iterator[Any]:
        for feature, more in zip(features, attribute_rows(columns.values())):
            feature.setAttributes(feature.attributes() + more)
            if shapes is not None:
                feature.setGeometry(next(shapes))
            yield feature

    if points is None:
        return Features(fields, source.wkbType(), source.sourceCrs(), rows(), is_keyed(source))
    return Features(fields, point_type(points), crs_of(crs), rows(), is_keyed(source))


def is_keyed(source: Any) -> bool:
    """Whether it has a field fid that holds a different whole number in every row."""
    lowered = [name.lower() for name in source.fields().names()]
    if "fid" not in lowered:
        return False
    ids = source.uniqueValues(lowered.index("fid"))
    return len(ids) >= source.featureCount() and all(type(each) is int for each in ids)


def point_type(points: np.ndarray) -> Any:
    return QgsWkbTypes.Type.PointZ if points.shape[1] == 3 else QgsWkbTypes.Type.Point


def point_shapes(points: np.ndarray) -> Iterator[Any]:
    """A geometry for each row, empty where a coordinate is NaN."""
    for point, located in zip(points.tolist(), np.isfinite(points).all(axis=1)):
        yield QgsGeometry(QgsPoint(*point)) if located else QgsGeometry()


def shape_features(
    columns: Mapping[str, np.ndarray], shapes: Iterator[Any] | None, kind: Any, crs: str
) -> Features:
    fields = QgsFields()
    for name, values in columns.items():
        fields.append(field_for(name, values))

    def rows() -> Iterator[Any]:
        for attributes in attribute_rows(columns.values()):
            feature = QgsFeature(fields)
            feature.setAttributes(attributes)
            if shapes is not None:
                feature.setGeometry(next(shapes))
            yield feature

    return Features(fields, kind, crs_of(crs), rows())


def guarded_features(fields: Any, features: Features) -> tuple[Any, Features]:
    """For a CSV file, in which a spreadsheet must not find formulas."""
    renamed, texts = QgsFields(), [at for at, each in enumerate(fields) if not each.isNumeric()]
    for field in map(QgsField, fields):
        field.setName(guarded(field.name()))
        field.setLength(0 if field.length() and not field.isNumeric() else field.length())
        renamed.append(field)

    def rows() -> Iterator[Any]:
        for feature in features.rows:
            for at in texts:
                if isinstance(cell := feature.attribute(at), str):
                    feature.setAttribute(at, guarded(cell))
            yield feature

    return renamed, replace(features, rows=rows())
