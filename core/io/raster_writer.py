"""Writing compressed, tiled GeoTIFFs a piece at a time."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import VariolithError
from ..grid import MOST_BANDS, TILE, Grid
from ..progress import Progress
from .backends import backend
from .backends.interface import Area, File, GdalError, GeoTransform, Layout
from .disk import disk_fault
from .staging import Staging
from .tags import CLASSES, VALUES, ZONES, Tags, packed_fill

NODATA = float(np.finfo(np.float32).min)

_CACHED_BYTES = 16 << 20
_CELLS_PER_WRITE = 1 << 20


class RasterWriter:
    """A GeoTIFF of named layers on one grid. NaN is written as no-data.

    Write every cell, then ``close``. The data type follows from ``tags.content``. GDAL compresses
    on ``threads`` threads.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        grid: Grid,
        names: Sequence[str],
        tags: Tags,
        progress: Progress | None = None,
        dtype: str = "float32",
        threads: int = 1,
    ) -> None:
        self._path, self._grid = os.fspath(path), grid
        self._options = {"NUM_THREADS": str(threads)} if threads > 1 else {}
        self._progress = progress or Progress()
        self._dataset: File | None = None
        self._tile = [min(TILE, _power_of_two(length)) for length in (grid.nx, grid.ny)]
        self._bands = len(names) * grid.nz
        self._cached = 0
        self._dtype, self._nodata = dtype, NODATA
        if tags.content == ZONES:
            self._dtype, self._nodata = "uint8", 255
        elif tags.content == CLASSES and tags.legend:
            self._dtype, self._nodata = tags.legend.storage
        require_bands(len(names), grid)
        if grid.bottom is not None:
            tags = replace(tags, levels=(grid.bottom, grid.dz, grid.nz))
            heights = grid.bottom + (np.arange(grid.nz) + 0.5) * grid.dz
            names = [
                f"{name}, level {level} (z = {z:.8g})"
                for name in names
                for level, z in enumerate(heights, 1)
            ]
        self._tags = tags
        with self._errors():
            self._create(names, tags)

    def write(
        self, layer: int, values: np.ndarray, level: int = 0, top: int = 0, left: int = 0
    ) -> None:
        """Write ``[row, column]`` or ``[level, row, column]`` values into one layer.

        Pieces that begin and end on multiples of ``TILE`` give the smallest file.
        """
        values = values.reshape(-1, *values.shape[-2:])
        rows = max(1, _CELLS_PER_WRITE // (values.shape[2] * TILE)) * TILE
        for band, plane in enumerate(values, layer * self._grid.nz + level + 1):
            for start in range(0, len(plane), rows):
                self._progress.check()
                self._write(band, plane[start : start + rows], top + start, left)

    def record_fill(self, fill: np.ndarray) -> None:
        """Store the share of each block that holds ground."""
        self._tags = replace(self._tags, fill=packed_fill(fill, self._grid))
        with self._errors():
            self._opened().set_tags(self._tags.encode())

    def close(self, provenance: Mapping[str, Any] | None = None) -> None:
        """Finish the file, and check that all of it reached the disk.

        GDAL only logs a write that fails while it flushes, as on a full disk. ``provenance``
        replaces that of the tags, for what was learnt while writing.
        """
        if provenance:
            with self._errors():
                self._opened().set_tags(replace(self._tags, provenance=provenance).encode())
        self.release()
        size = os.path.getsize(self._path)
        across, down = (-(-n // tile) for n, tile in zip(self._grid.shape[:0:-1], self._tile))
        tiles = itertools.product(range(1, self._bands + 1), range(across), range(down))
        with self._errors(), closing(backend().open_file(self._path, {})) as file:
            for band, column, row in tiles:
                start, length = (
                    int(file.tiff_item(band, f"BLOCK_{of}_{column}_{row}") or 0)
                    for of in ("OFFSET", "SIZE")
                )
                if not (start and length and start + length <= size):
                    raise GdalError("the file is incomplete")

    def release(self) -> None:
        """Let go of the file, which flushes it. A later ``write`` opens it again."""
        dataset, self._dataset, self._cached = self._dataset, None, 0
        if dataset is not None:
            with self._errors():
                dataset.close()

    def _create(self, names: Sequence[str], tags: Tags) -> None:
        grid = self._grid
        floating = self._dtype.startswith("float")
        place = grid.nx, grid.ny, geotransform_of(grid), grid.crs
        options = {
            "TILED": "YES",
            "BLOCKXSIZE": str(self._tile[0]),
            "BLOCKYSIZE": str(self._tile[1]),
            "INTERLEAVE": "BAND",
            "PHOTOMETRIC": "MINISBLACK",
            "COMPRESS": "DEFLATE",
            "ZLEVEL": "1" if floating else "4",
            "PREDICTOR": "3" if floating and tags.content == VALUES else "1",
            "BIGTIFF": "IF_SAFER",
            "SPARSE_OK": "TRUE",
        }
        layout = Layout(*place, names, self._dtype, self._nodata)
        with closing(backend().create(self._path, layout, options)) as file:
            file.set_tags(tags.encode())

    def _opened(self) -> File:
        self._dataset = self._dataset or backend().open_file(self._path, self._options, True)
        return self._dataset

    def _write(self, band: int, values: np.ndarray, top: int, left: int) -> None:
        if values.dtype.kind == "f":
            exact = values if self._dtype.startswith("float") else values.astype(float)
            values = np.where(np.isnan(values), self._nodata, exact)
        values = values.astype(self._dtype, copy=False)
        with self._errors():
            self._opened().write(band, values, Area(int(left), int(top), *values.shape[::-1]))
        # GDAL keeps written tiles in a cache that it shares with QGIS, and that only closing
        # empties. Without this, memory would grow with the number of bands.
        self._cached += values.nbytes
        if self._cached > _CACHED_BYTES:
            self.release()

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except GdalError as error:
            name = os.path.basename(self._path)
            raise VariolithError(
                f"Cannot write {name}: {error}. {disk_fault(self._path)}".strip()
            ) from error


def write_raster(
    path: str | os.PathLike[str],
    grid: Grid,
    layers: dict[str, np.ndarray],
    tags: Tags | None = None,
    dtype: str = "float32",
) -> None:
    """Write named layers to a GeoTIFF, replacing an existing file only with a complete one."""
    with Staging() as staging:
        writer = RasterWriter(
            staging.path(path), grid, list(layers), tags or Tags(VALUES), None, dtype
        )
        try:
            for layer, values in enumerate(layers.values()):
                writer.write(layer, values)
            writer.close()
        finally:
            writer.release()


def require_bands(layers: int, grid: Grid) -> None:
    if layers * grid.nz > MOST_BANDS:
        raise VariolithError(
            f"The output would have {layers * grid.nz:,} bands, but a GeoTIFF holds at most "
            f"{MOST_BANDS:,}. Lower REALIZATIONS or Z_COUNT."
        )


def geotransform_of(grid: Grid) -> GeoTransform:
    return float(grid.west), float(grid.dx), 0.0, float(grid.north), 0.0, -float(grid.dy)


def transform_of(grid: Grid) -> Any:
    """For rasterio."""
    from rasterio.transform import Affine

    return Affine.from_gdal(*geotransform_of(grid))


def _power_of_two(length: int) -> int:
    return max(16, 1 << (length - 1).bit_length())
