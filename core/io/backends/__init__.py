"""The seam between Variolith and GDAL, which is reached through rasterio or its own bindings."""

from __future__ import annotations

import functools
import importlib
import os
from typing import cast

from ...errors import VariolithError
from ...runtime.environment import origin_of, package_named, status_of
from .interface import Backend

CHOICE = "VARIOLITH_RASTERS"
"""The environment variable that can ask for ``rasterio`` or ``osgeo``."""


def backend() -> Backend:
    return _loaded(os.environ.get(CHOICE) or usual_backend())


@functools.cache
def usual_backend() -> str:
    """rasterio, unless it is absent or too old, or would put a second GDAL beside QGIS's."""
    if _brings_own_gdal() and not status_of(package_named("osgeo")).problem:
        return "osgeo"
    return "osgeo" if status_of(package_named("rasterio")).problem else "rasterio"


@functools.cache
def _loaded(name: str) -> Backend:
    if name not in ("rasterio", "osgeo"):
        raise VariolithError(f"{CHOICE} must be rasterio or osgeo, but is '{name}'.")
    try:
        return cast(Backend, importlib.import_module(f".through_{name}", __name__))
    except ImportError as error:
        raise VariolithError(
            f"Rasters need rasterio, or GDAL's Python bindings, which come with QGIS ({error}). "
            "Install either."
        ) from error


def _brings_own_gdal() -> bool:
    """As its wheels do."""
    origin = origin_of("rasterio")
    return origin is not None and origin.with_name("gdal_data").is_dir()
