"""GDAL through its own bindings, which every QGIS has.

Cells travel as bytes, since ``gdal_array`` may have been built for another numpy.
"""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from osgeo import gdal, osr

from .interface import Area, Band, GdalError, Header, NewFile

_IDENTITY = (0, 1, 0, 0, 0, 1)  # The transform that GDAL gives a raster with no place.
_DIRECT = "GTIFF_DIRECT_IO"
# Whether GDAL raises is one setting for all of QGIS, so it is not ours to choose.
warnings.filterwarnings("ignore", r"Neither \w+\.UseExceptions", FutureWarning)


@contextmanager
def gdal_errors() -> Iterator[None]:
    """GDAL's failures as ``GdalError``, whether it raises them or only notes them."""
    gdal.PushErrorHandler("CPLQuietErrorHandler")
    gdal.ErrorReset()
    try:
        yield
    except RuntimeError as error:
        raise GdalError(str(error)) from error
    finally:
        gdal.PopErrorHandler()


def checked(result: Any) -> Any:
    if result is None or result is False:
        raise GdalError(gdal.GetLastErrorMsg() or "GDAL gave no reason")
    return result


class _File:
    caches = True

    def __init__(self, dataset: Any) -> None:
        self._dataset = checked(dataset)

    @gdal_errors()
    def header(self) -> Header:
        file = self._dataset
        transform, points = file.GetGeoTransform(), file.GetGCPs()
        placed = transform != _IDENTITY
        return Header(
            file.RasterXSize,
            file.RasterYSize,
            transform if placed else None,
            [(each.GCPPixel, each.GCPLine, each.GCPX, each.GCPY) for each in points],
            bool(file.GetMetadata("RPC")),
            (file.GetGCPProjection() if points and not placed else file.GetProjection()) or "",
            file.GetMetadata(),
            [_described(file.GetRasterBand(band + 1)) for band in range(file.RasterCount)],
        )

    @gdal_errors()
    def read(self, bands: Sequence[int], area: Area, dtype: str = "float64") -> np.ndarray:
        if not area.width * area.height:
            return np.empty((len(bands), area.height, area.width), dtype)
        kind = gdal.GetDataTypeByName(dtype)
        cells = self._dataset.ReadRaster(*area, buf_type=kind, band_list=list(bands))
        values = np.frombuffer(checked(cells), dtype).reshape(-1, area.height, area.width)
        return np.require(values, requirements="W")

    @gdal_errors()
    def read_mask(self, band: int, area: Area) -> np.ndarray:
        mask = self._dataset.GetRasterBand(band).GetMaskBand()
        cells = checked(mask.ReadRaster(*area, buf_type=gdal.GDT_Byte))
        return np.frombuffer(cells, np.uint8).reshape(area.height, area.width)

    @gdal_errors()
    def write(self, bands: Sequence[int], values: np.ndarray, area: Area) -> None:
        kind = gdal.GetDataTypeByName(values.dtype.name.replace("uint8", "byte"))
        cells = np.ascontiguousarray(values).tobytes()  # Strided, it would go cell by cell.
        checked(not self._dataset.WriteRaster(*area, cells, buf_type=kind, band_list=list(bands)))

    @gdal_errors()
    def set_tags(self, tags: Mapping[str, str]) -> None:
        for name, text in tags.items():
            self._dataset.SetMetadataItem(name, text)

    def tiff_item(self, band: int, name: str) -> str | None:
        return self._dataset.GetRasterBand(band).GetMetadataItem(name, "TIFF")

    @gdal_errors()
    def close(self) -> None:
        self._dataset = None


def _described(band: Any) -> Band:
    scale = band.GetScale()
    return Band(
        band.GetDescription(),
        _type_name(band.DataType),
        band.GetNoDataValue(),
        1.0 if scale is None else scale,
        band.GetOffset() or 0.0,
        _colour_name(band.GetColorInterpretation()),
        bool(band.GetMaskFlags() & gdal.GMF_PER_DATASET),
    )


@functools.cache
def _type_name(kind: int) -> str:
    name = gdal.GetDataTypeName(kind).lower().replace("byte", "uint8")
    return "complex" if gdal.DataTypeIsComplex(kind) else name


@functools.cache
def _colour_name(colour: int) -> str:
    return gdal.GetColorInterpretationName(colour).lower()


@gdal_errors()
def open_file(
    path: str, options: Mapping[str, str], update: bool = False, direct: bool = False
) -> _File:
    flags = gdal.OF_RASTER | gdal.OF_VERBOSE_ERROR | gdal.OF_UPDATE * update
    gdal.SetThreadLocalConfigOption(_DIRECT, "YES" if direct else None)
    try:
        file = _File(dataset := gdal.OpenEx(path, flags, open_options=_listed(options)))
    finally:
        gdal.SetThreadLocalConfigOption(_DIRECT, None)
    if direct and dataset.GetDriver().ShortName == "GTiff":
        file.caches = bool(dataset.GetMetadataItem("COMPRESSION", "IMAGE_STRUCTURE"))
    return file


@gdal_errors()
def create(path: str, layout: NewFile, options: Mapping[str, str]) -> _File:
    kind = gdal.GetDataTypeByName(layout.dtype.replace("uint8", "byte"))
    size = int(layout.width), int(layout.height), len(layout.names)
    dataset = checked(gdal.GetDriverByName("GTiff").Create(path, *size, kind, _listed(options)))
    dataset.SetGeoTransform(list(map(float, layout.transform)))
    if layout.crs:
        dataset.SetSpatialRef(_reference(layout.crs))
    for band, name in enumerate(layout.names, 1):
        dataset.GetRasterBand(band).SetDescription(name)
    dataset.GetRasterBand(1).SetNoDataValue(float(layout.nodata))  # A GeoTIFF has one for all.
    if layout.palette:
        table = gdal.ColorTable()
        for code, colour in layout.palette.items():
            table.SetColorEntry(code, colour)
        dataset.GetRasterBand(1).SetRasterColorTable(table)
    return _File(dataset)


@gdal_errors()
def is_geographic(crs: str) -> bool:
    return bool(_reference(crs).IsGeographic())


@gdal_errors()
def linear_unit(crs: str) -> float:
    known = _reference(crs)
    return float(known.GetLinearUnits()) if known.IsProjected() else math.nan


@gdal_errors()
def in_degrees(points: np.ndarray, crs: str) -> np.ndarray:
    way = checked(osr.CreateCoordinateTransformation(_reference(crs), _reference("EPSG:4326")))
    return np.array(way.TransformPoints(points.tolist()))[:, :2]


def _reference(crs: str) -> Any:
    known = osr.SpatialReference()
    if known.SetFromUserInput(crs):
        raise GdalError(f"'{crs[:60]}' is not a CRS")
    known.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return known


def _listed(options: Mapping[str, str]) -> list[str]:
    return [f"{name}={value}" for name, value in options.items()]
