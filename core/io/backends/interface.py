"""What a back end offers. Bands count from 1."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

GeoTransform = tuple[float, ...]
"""In GDAL's order: west, dx, x's skew, top, y's skew, dy."""


class GdalError(Exception):
    """Whatever GDAL failed with."""


class Area(NamedTuple):
    left: int
    top: int
    width: int
    height: int


class Band(NamedTuple):
    name: str
    dtype: str
    nodata: float | None
    scale: float
    offset: float
    colour: str
    """Such as ``red`` or ``alpha``."""
    masked: bool
    """Whether a mask for the whole file applies to it."""


class Header(NamedTuple):
    width: int
    height: int
    transform: GeoTransform | None
    control_points: list[tuple[float, float, float, float]]
    """Column, row, x and y."""
    has_sensor_model: bool
    crs: str
    tags: Mapping[str, str]
    bands: list[Band]


class NewFile(NamedTuple):
    """Of a new GeoTIFF."""

    width: int
    height: int
    transform: GeoTransform
    crs: str
    names: Sequence[str]
    dtype: str
    nodata: float
    palette: Mapping[int, tuple[int, int, int]]
    """Red, green and blue by code; only for one band of bytes."""


class File(Protocol):
    caches: bool
    """Whether GDAL keeps the tiles that were read."""

    def header(self) -> Header: ...
    def read(self, bands: Sequence[int], area: Area, dtype: str = "float64") -> np.ndarray: ...
    def read_mask(self, band: int, area: Area) -> np.ndarray: ...
    def write(self, bands: Sequence[int], values: np.ndarray, area: Area) -> None: ...
    def set_tags(self, tags: Mapping[str, str]) -> None: ...
    def tiff_item(self, band: int, name: str) -> str | None: ...
    def close(self) -> None: ...


class Backend(Protocol):
    def open_file(
        self, path: str, options: Mapping[str, str], update: bool = False, direct: bool = False
    ) -> File:
        """``direct`` asks that an uncompressed GeoTIFF be read past GDAL's cache."""

    def create(self, path: str, layout: NewFile, options: Mapping[str, str]) -> File: ...
    def is_geographic(self, crs: str) -> bool: ...
    def linear_unit(self, crs: str) -> float:
        """In metres; NaN unless the CRS is projected."""

    def in_degrees(self, points: np.ndarray, crs: str) -> np.ndarray:
        """Rows of longitude and latitude."""
