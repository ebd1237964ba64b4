"""GDAL through rasterio."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import rasterio
from rasterio import warp
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.enums import MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError, RasterioIOError
from rasterio.transform import Affine
from rasterio.windows import Window

from .interface import Area, Band, GdalError, Header, NewFile


@contextmanager
def _errors() -> Iterator[None]:
    try:
        with rasterio.Env(), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            yield
    except (RasterioError, RasterioIOError, CRSError, CPLE_BaseError) as error:
        raise GdalError(str(error.__cause__ or error)) from error


class _File:
    caches = True

    def __init__(self, dataset: Any) -> None:
        self._dataset = dataset

    @_errors()
    def header(self) -> Header:
        file = self._dataset
        points, points_crs = file.gcps
        placed = not file.transform.is_identity
        crs = points_crs if points and not placed else file.crs
        bands = zip(
            (name or "" for name in file.descriptions),
            file.dtypes,
            file.nodatavals,
            file.scales,
            file.offsets,
            (each.name for each in file.colorinterp),
            (MaskFlags.per_dataset in each for each in file.mask_flag_enums),
        )
        return Header(
            file.width,
            file.height,
            file.transform.to_gdal() if placed else None,
            [(each.col, each.row, each.x, each.y) for each in points],
            bool(file.tags(ns="RPC")),
            crs.to_wkt() if crs else "",
            file.tags(),
            list(map(Band._make, bands)),
        )

    @_errors()
    def read(self, bands: Sequence[int], area: Area, dtype: str = "float64") -> np.ndarray:
        if len(set(self._dataset.dtypes)) == 1 or len(bands) == 1:
            return self._dataset.read(list(bands), window=Window(*area), out_dtype=dtype)
        return np.concatenate([self.read([band], area, dtype) for band in bands])

    @_errors()
    def read_mask(self, band: int, area: Area) -> np.ndarray:
        return self._dataset.read_masks(band, window=Window(*area))

    @_errors()
    def write(self, bands: Sequence[int], values: np.ndarray, area: Area) -> None:
        self._dataset.write(values, list(bands), window=Window(*area))

    @_errors()
    def set_tags(self, tags: Mapping[str, str]) -> None:
        self._dataset.update_tags(**tags)

    def tiff_item(self, band: int, name: str) -> str | None:
        return self._dataset.get_tag_item(name, "TIFF", band)

    @_errors()
    def close(self) -> None:
        self._dataset.close()


@_errors()
def open_file(
    path: str, options: Mapping[str, str], update: bool = False, direct: bool = False
) -> _File:
    return _File(rasterio.open(path, "r+" if update else "r", **options))


@_errors()
def create(path: str, layout: NewFile, options: Mapping[str, str]) -> _File:
    size = layout.width, layout.height, len(layout.names)
    place = layout.crs or None, Affine.from_gdal(*layout.transform)
    lowered = {name.lower(): value for name, value in options.items()}
    dataset = rasterio.open(
        path, "w", "GTiff", *size, *place, layout.dtype, layout.nodata, **lowered
    )
    dataset.descriptions = tuple(layout.names)
    if layout.palette:
        dataset.write_colormap(1, dict(layout.palette))
    return _File(dataset)


@_errors()
def is_geographic(crs: str) -> bool:
    return bool(CRS.from_user_input(crs).is_geographic)


@_errors()
def linear_unit(crs: str) -> float:
    known = CRS.from_user_input(crs)
    return float(known.linear_units_factor[1]) if known.is_projected else math.nan


@_errors()
def in_degrees(points: np.ndarray, crs: str) -> np.ndarray:
    return np.column_stack(warp.transform(crs, "EPSG:4326", *points.T))
