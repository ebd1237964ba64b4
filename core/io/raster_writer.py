"""Writing tiled GeoTIFFs a piece at a time."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import VariolithError
from ..grid import MOST_BANDS, TILE, Grid, as_volume
from ..progress import Progress
from . import sidecars, storage
from .backends import backend
from .backends.interface import Area, GdalError, GeoTransform, NewFile
from .backends.reopening import Reopening
from .disk import disk_fault
from .stack import Stack, band_names
from .staging import Staging
from .storage import NODATA as NODATA
from .tags import VALUES, Tags

_CELLS_PER_WRITE = 1 << 20  # A few milliseconds, between which Cancel is heard.
_CELLS_FOR_COLOURS = 50_000  # Of these, 250 lie beyond either end of the ramp.


class RasterWriter:
    """A GeoTIFF of named layers on one grid. NaN is written as no-data.

    Write every cell, then ``close``. The first piece decides whether the file is compressed and,
    without a ``dtype``, the precision of values.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        grid: Grid,
        names: Sequence[str],
        tags: Tags,
        progress: Progress | None = None,
        dtype: str = "",
    ) -> None:
        require_bands(len(names), grid)
        self._path, self._grid, self._dtype = os.fspath(path), grid, dtype
        self._progress = progress or Progress()
        levels = None if grid.bottom is None else (grid.bottom, grid.dz, grid.nz)
        self._tags = replace(tags, levels=levels)
        self._classes = sidecars.classes_shown(tags.content, tags.legend)
        self._stack = Stack(tuple(names), grid.nz, tags.provenance.get("algorithm", ""))
        scales = set(map(self._stack.scale_of, range(len(names))))
        ends = [k for scale in scales for k in self._stack.ends(scale)]
        self._samples: dict[int, list[np.ndarray]] = {k: [] for k in ends if not self._classes}
        self._dataset: Reopening | None = None
        self._tile: list[int] = []

    def write(
        self, layer: int, values: np.ndarray, level: int = 0, top: int = 0, left: int = 0
    ) -> None:
        """Write ``[row, column]`` or ``[level, row, column]`` values into one layer.

        Pieces that begin and end on multiples of ``TILE`` give the smallest file.
        """
        values = values.reshape(-1, *values.shape[-2:])
        if layer in self._samples:
            step = self._grid.size // _CELLS_FOR_COLOURS | 1
            self._samples[layer].append(np.array(values.flat[::step], float))
        rows = max(1, _CELLS_PER_WRITE // (values.shape[2] * TILE)) * TILE
        levels, first = max(1, _CELLS_PER_WRITE // values[0].size), self._stack.band(layer, level)
        with self._errors():
            file = self._dataset or self._created(values)
            for low in range(0, len(values), levels):
                for start in range(0, values.shape[1], rows):
                    self._progress.check()
                    piece = values[low : low + levels, start : start + rows]
                    self._write(file, first + low, piece, top + start, left)

    def close(self, tags: Tags | None = None, shown: int = 0) -> str:
        """Finish the file. Returns its QGIS style, which opens on the layer ``shown``.

        The provenance and fill of ``tags`` replace the first ones, for what was learnt since.
        """
        if tags:
            self._tags = replace(self._tags, provenance=tags.provenance, fill=tags.fill)
        with self._errors():
            if self._dataset is None:
                raise GdalError("no cell was written")
            self._dataset.file().set_tags(self._tags.encode())
            self.release()
            self._require_complete()
        return self._write_sidecars(shown)

    def release(self) -> None:
        """Let go of the file, finished or not."""
        dataset, self._dataset = self._dataset, None
        if dataset is not None:
            with self._errors():
                dataset.close()

    def _created(self, first: np.ndarray) -> Reopening:
        grid, tags = self._grid, self._tags
        precision = self._dtype or storage.precision_of([first], tags.content)
        self._dtype, self._nodata = storage.stored_as(tags.content, tags.legend, precision)
        floating = self._dtype.startswith("float")
        some = first[:, :: max(first.size // _CELLS_PER_WRITE, 1)]
        compressed = not floating or storage.is_worth_compressing(some.astype(float))
        self._tile = [storage.tile_side(cells, compressed) for cells in (grid.nx, grid.ny)]
        names = band_names(self._stack.names, grid)
        # TIFF has a colour table only for a single band of unsigned codes.
        paletted = self._classes if len(names) == 1 and self._dtype == "uint8" else None
        options = {
            "TILED": "YES",
            "BLOCKXSIZE": str(self._tile[0]),
            "BLOCKYSIZE": str(self._tile[1]),
            "INTERLEAVE": "BAND",
            "PHOTOMETRIC": "PALETTE" if paletted else "MINISBLACK",
            "BIGTIFF": "IF_SAFER",
            "SPARSE_OK": "TRUE",
        }
        if compressed:  # LZW packs classes as well as DEFLATE does, and faster.
            options["COMPRESS"] = "DEFLATE" if floating else "LZW"
        palette = sidecars.palette_of(paletted) if paletted else {}
        place = grid.nx, grid.ny, geotransform_of(grid), grid.crs
        layout = NewFile(*place, names, self._dtype, self._nodata, palette)
        # Opened anew, GDAL also writes the tiles that hold only no-data, which other readers need.
        backend().create(self._path, layout, options).close()
        self._dataset = Reopening(self._path, {}, len(names), True)
        return self._dataset

    def _write(self, file: Reopening, band: int, values: np.ndarray, top: int, left: int) -> None:
        if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
            values = values.astype(self._dtype if self._dtype.startswith("float") else float)
            np.copyto(values, self._nodata, where=missing)
        values, bands = values.astype(self._dtype, copy=False), range(band, band + len(values))
        file.file(values.nbytes).write(
            bands, values, Area(int(left), int(top), *values.shape[:0:-1])
        )

    def _require_complete(self) -> None:
        """GDAL only logs a write that fails while it flushes, as on a full disk."""
        size, bands = os.path.getsize(self._path), len(self._stack.names) * self._grid.nz
        across, down = (-(-n // tile) for n, tile in zip(self._grid.shape[:0:-1], self._tile))
        tiles = itertools.product(range(1, bands + 1), range(across), range(down))
        with closing(backend().open_file(self._path, {})) as file:
            for band, column, row in tiles:
                start = int(file.tiff_item(band, f"BLOCK_OFFSET_{column}_{row}") or 0)
                length = int(file.tiff_item(band, f"BLOCK_SIZE_{column}_{row}") or 0)
                if not (start and length and start + length <= size):
                    raise GdalError("the file is incomplete")

    def _write_sidecars(self, shown: int) -> str:
        seen = (
            np.concatenate(self._samples.get(k) or [np.empty(0)]) for k in self._stack.ends(shown)
        )
        known = [each[np.isfinite(each)] for each in seen]
        cuts = (tuple(np.quantile(each, sidecars.SHOWN_SHARES)) for each in known if len(each))
        limits, level, tags = sidecars.round_limits(cuts), self._grid.nz // 2, self._tags
        style = sidecars.style_text(tags.content, tags.legend, limits, self._grid, shown, level)
        Path(self._path).with_suffix(".qml").write_text(style, encoding="utf-8")
        # Before 3.4.2, GDAL moves long tags into a file of this name.
        if self._classes and not (beside := Path(self._path + ".aux.xml")).exists():
            bands = sorted({1, self._stack.band(shown, level)})
            beside.write_text(sidecars.class_names_text(self._classes, bands), encoding="utf-8")
        return style

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except GdalError as error:
            name = os.path.basename(self._path)
            cause = disk_fault(self._path) or f"{str(error).replace(self._path, name)}."
            raise VariolithError(f"Cannot write {name}. {cause}") from error


def write_raster(
    path: str | os.PathLike[str],
    grid: Grid,
    layers: Mapping[str, np.ndarray],
    tags: Tags | None = None,
    dtype: str = "",
) -> None:
    """Write named layers to a GeoTIFF, replacing an existing file only with a complete one.

    Parameters
    ----------
    path, grid
        The file, and where its cells lie.
    layers
        Arrays in the grid's shape, by name. NaN or a masked cell is no-data.
    tags
        Those of a ``Raster``, to keep its classes. By default the layers are values.
    dtype
        ``"float32"`` or ``"float64"``. By default, the first unless it would lose detail.

    Examples
    --------
    >>> write_raster("ones.tif", grid, {"ones": np.ones(grid.shape)})
    >>> Raster("ones.tif").layer_names
    ['ones']
    """
    tags, volumes = tags or Tags(VALUES), [as_volume(each, "A layer") for each in layers.values()]
    dtype = dtype or storage.precision_of(volumes, tags.content)
    with Staging() as staging:
        writer = RasterWriter(staging.path(path), grid, list(layers), tags, None, dtype)
        try:
            for layer, values in enumerate(volumes):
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
