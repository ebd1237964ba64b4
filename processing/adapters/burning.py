"""Polygons to cells and cells to polygons, with QGIS's GDAL."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsGeometry

from ...core.grid import Grid
from ...core.io.raster_writer import geotransform_of


def burned(shapes: Sequence[Any], grid: Grid) -> np.ndarray:
    """A map of the last shape that holds each cell's centre, from 1; 0 where none does."""
    from osgeo import gdal, ogr

    raster, _vectors, layer = _scratch(grid)
    for number, shape in enumerate(shapes, 1):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature.SetGeometry(ogr.CreateGeometryFromWkb(bytes(shape.asWkb())))
        feature.SetField(0, number)
        layer.CreateFeature(feature)
    gdal.RasterizeLayer(raster, [1], layer, options=["ATTRIBUTE=number"])
    return np.frombuffer(raster.ReadRaster(), np.int32).reshape(grid.ny, grid.nx)


def outlines(inside: np.ndarray, grid: Grid) -> Iterator[Any]:
    """A polygon for each part of a map of flags, whose cells are joined by their sides."""
    from osgeo import gdal

    raster, _vectors, layer = _scratch(grid)
    band = raster.GetRasterBand(1)
    band.WriteRaster(
        0, 0, raster.RasterXSize, raster.RasterYSize, inside.astype(np.int32).tobytes()
    )
    gdal.Polygonize(band, band, layer, 0)
    for feature in layer:
        polygon = QgsGeometry()
        polygon.fromWkb(bytes(feature.GetGeometryRef().ExportToWkb()))
        yield polygon


def _scratch(grid: Grid) -> tuple[Any, Any, Any]:
    """A raster and a layer in memory. The layer lives only as long as its dataset."""
    from osgeo import gdal, ogr, osr

    local = osr.SpatialReference('LOCAL_CS["grid"]')
    memory = gdal.GetDriverByName("MEM")
    raster = memory.Create("", int(grid.nx), int(grid.ny), 1, gdal.GDT_Int32)
    raster.SetGeoTransform(geotransform_of(grid))
    raster.SetSpatialRef(local)
    if not memory.GetMetadataItem(gdal.DCAP_VECTOR):  # Before GDAL 3.11.
        memory = gdal.GetDriverByName("Memory")
    vectors = memory.Create("", 0, 0, 0, gdal.GDT_Unknown)
    layer = vectors.CreateLayer("shapes", local)
    layer.CreateField(ogr.FieldDefn("number", ogr.OFTInteger))
    return raster, vectors, layer
