"""Solids as the geometries of a layer."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsGeometry, QgsWkbTypes

from ...core.classes import Legend, label_of
from ...core.errors import VariolithError
from ...core.tables.names import guess_column
from .features import is_null
from .job import Job
from .tables import features_of, field_index

if TYPE_CHECKING:
    from ...core.solids import Solid

_MULTIPOLYGON_Z, _POLYGON_Z = 1006, 1003  # Their numbers in well-known binary.
_HEAD = [("order", "u1"), ("kind", "<u4"), ("parts", "<u4")]
_TRIANGLE = np.dtype([*_HEAD, ("points", "<u4"), ("ring", "<f8", (4, 3))])


def shape_of(solid: Solid) -> Any:
    """A multipolygon of its triangles."""
    parts = np.zeros(len(solid.triangles), _TRIANGLE)
    parts["order"], parts["kind"], parts["parts"], parts["points"] = 1, _POLYGON_Z, 1, 4
    parts["ring"] = solid.vertices[solid.triangles[:, [0, 1, 2, 0]]]
    shape = QgsGeometry()
    shape.fromWkb(np.array((1, _MULTIPOLYGON_Z, len(parts)), _HEAD).tobytes() + parts.tobytes())
    return shape


def read_layer_solids(job: Job) -> tuple[list[Solid], Legend | None]:
    """INPUT's faces, gathered by FIELD; and the legend, if they have the codes of ``solids``."""
    from ...core.solids import Solid

    source = job.source("INPUT")
    fields = source.fields().names()
    field = job.field("FIELD") or guess_column(fields, ("name", "layer", "domain"))
    at, codes = field_index(source, field) if field else -1, {}
    faces: dict[str, list[np.ndarray]] = defaultdict(list)
    for feature in features_of(source):
        job.progress.check()
        label = None if at < 0 or is_null(feature[at]) else feature[at]
        faces[name := label_of(label) or "solid"] += _triangles(feature.geometry())
        if field == "name" and "code" in fields and isinstance(feature["code"], int):
            codes[name] = feature["code"]
    solids = [Solid.of_corners(name, np.concatenate(own)) for name, own in faces.items() if own]
    if not solids:
        raise VariolithError(f"The layer '{source.sourceName()}' (INPUT) has no polygons with Z.")
    if len(set(codes.values())) < len(faces):
        return solids, None
    names = sorted(codes, key=codes.__getitem__)
    return solids, Legend.of([codes[name] for name in names], names)


def _triangles(shape: Any) -> Iterator[np.ndarray]:
    """``[triangle, corner, axis]``. A hole in a face has triangles that cancel those over it."""
    from ...core.solids.meshes import fanned

    if shape.type() != QgsWkbTypes.GeometryType.PolygonGeometry or not shape.constGet().is3D():
        return
    stored = bytes(shape.asWkb())[np.dtype(_HEAD).itemsize :]
    if len(stored) == shape.constGet().partCount() * _TRIANGLE.itemsize:
        parts = np.frombuffer(stored, _TRIANGLE)
        if (parts["kind"] == _POLYGON_Z).all() and (parts["points"] == 4).all():
            yield parts["ring"][:, :3]
            return
    for part in shape.constParts():
        for ring in (part.exteriorRing(), *map(part.interiorRing, range(part.numInteriorRings()))):
            points = np.array([(each.x(), each.y(), each.z()) for each in ring.vertices()])
            if len(points) > 3:
                yield points[np.array(fanned([*range(len(points) - 1)]))]
