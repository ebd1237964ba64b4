"""Layers and files for tests. QGIS is imported late, so that the core's tests run without it."""

import signal
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import Affine

UTM = "EPSG:32632"
WEST, NORTH = 500_000, 5_000_000


def layer(kind, shapes, crs=UTM, **columns):
    """A memory layer from WKT; a column's type follows from its first value that is not None."""
    from qgis.core import QgsCoordinateReferenceSystem, QgsFeature, QgsGeometry, QgsVectorLayer

    columns = {name: np.array(values, object).tolist() for name, values in columns.items()}
    columns = {
        k: [x.item() if isinstance(x, np.generic) else x for x in v] for k, v in columns.items()
    }
    types = {str: "string", int: "integer", float: "double"}
    fields = [
        f"field={name}:{types[type(next((v for v in values if v is not None), 0.0))]}"
        for name, values in columns.items()
    ]
    made = QgsVectorLayer(f"{kind}?" + "&".join(fields), "samples", "memory")
    made.setCrs(QgsCoordinateReferenceSystem(crs))
    features = []
    for row, shape in enumerate(shapes):
        features.append(QgsFeature(made.fields()))
        features[-1].setGeometry(QgsGeometry.fromWkt(shape or ""))
        features[-1].setAttributes([values[row] for values in columns.values()])
    assert made.dataProvider().addFeatures(features)[0]
    made.updateExtents()
    return made


def point_layer(points, crs=UTM, **columns):
    kind = "PointZ" if np.shape(points)[-1] == 3 else "Point"
    shapes = [f"{kind}({' '.join(f'{c:.17g}' for c in point)})" for point in points]
    return layer(kind, shapes, crs, **columns)


def table_layer(**columns):
    return layer("None", [None] * len(next(iter(columns.values()))), "", **columns)


def raster_file(path, values, crs=UTM, transform=None, **options):
    """A GeoTIFF as other software would write it; by default with 10 m cells."""
    values = np.asarray(values).reshape(-1, *np.shape(values)[-2:])
    count, height, width = values.shape
    transform = transform or Affine(10, 0, WEST, 0, -10, NORTH)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs or None, transform, values.dtype, **options
    ) as dataset:
        dataset.write(values)
    return str(path)


def bands(path):
    """All bands as floats, with NaN for no-data."""
    with rasterio.open(path) as dataset:
        return dataset.read(masked=True).astype(float).filled(np.nan)


def band_names(path):
    with rasterio.open(path) as dataset:
        return list(dataset.descriptions)


def values_at(path, points):
    """``[band, point]``."""
    with rasterio.open(path) as dataset:
        return np.array(list(dataset.sample([point[:2] for point in points]))).T


def columns_of(source):
    """A vector layer's attributes by field, with None for null."""
    from qgis.core import QgsVectorLayer

    opened = QgsVectorLayer(source) if isinstance(source, str) else source
    rows = [feature.attributes() for feature in opened.getFeatures()]
    return {
        name: [None if str(row[at]) == "NULL" else row[at] for row in rows]
        for at, name in enumerate(opened.fields().names())
    }


def text_of(path):
    return Path(path).read_text(encoding="utf-8")


@contextmanager
def full_disk(size):
    """No file may grow beyond this many bytes."""
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
