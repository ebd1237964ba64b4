"""The seam between Variolith and GDAL, which is reached through rasterio or its own bindings."""

from __future__ import annotations

import functools
import importlib
import os
from typing import cast

from ...errors import VariolithError
from ...runtime.environment import package_named, status_of
from .interface import Backend

CHOICE = "VARIOLITH_RASTERS"
"""The environment variable that can ask for ``rasterio`` or ``osgeo``."""


def backend() -> Backend:
    return _loaded(os.environ.get(CHOICE) or usual_backend())


@functools.cache
def usual_backend() -> str:
    """GDAL's own bindings, which every QGIS has. rasterio looks at every band on every read."""
    return "rasterio" if status_of(package_named("osgeo")).problem else "osgeo"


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
