"""Reading rasters, with their no-data, mask, scale and offset applied."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from ..errors import VariolithError
from ..grid import WHOLE, Grid, Plane, Window
from ..runtime.memory import require_memory
from .overrides import Overrides
from .tags import Tags


class Raster:
    """A raster file as a grid and a number of *layers*, such as realizations.

    A layer of a map is one band. A layer of a 3D grid is one band per level, bottom first.
    """

    def __init__(self, path: str | os.PathLike[str], overrides: Overrides | None = None) -> None:
        self._path = os.fspath(path)
        self._overrides = overrides or Overrides()
        self.name = self._overrides.name or os.path.basename(self._path)
        with self._open() as dataset:
            self.tags = Tags.decode(dataset.tags())
            self._bands = [
                band
                for band, kind in zip(dataset.indexes, dataset.colorinterp)
                if kind != ColorInterp.alpha
            ]
            if not self._bands or "complex" in dataset.dtypes[0]:
                raise VariolithError(f"The raster '{self.name}' has no band of real numbers.")
            self._descriptions = dataset.descriptions
            self._dtypes, self._flags = dataset.dtypes, dataset.mask_flag_enums
            self._nodata, self._scales = dataset.nodatavals, (dataset.scales, dataset.offsets)
            self.dtype = dataset.dtypes[0]
            self.is_picture = ColorInterp.red in dataset.colorinterp
            self.grid, self._south_up = self._read_grid(dataset)
        styled, stored = self._overrides.legend, self.tags.legend
        # A style that QGIS classified by itself has only the codes for names.
        unnamed = styled and styled.names == tuple(map(str, styled.codes))
        self.legend = stored if stored and (unnamed or not styled) else styled

    @staticmethod
    def is_tagged(path: str) -> bool:
        """Whether Variolith wrote it. Nothing else is asked of the file, which may be anyone's."""
        with suppress(RasterioError), warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path) as dataset:
                return "VARIOLITH_FORMAT" in dataset.tags()
        return False

    @property
    def layers(self) -> int:
        return len(self._bands) // self.grid.nz

    @property
    def layer_names(self) -> list[str]:
        """Each layer's name: that of its first band, without the level."""
        firsts = self._bands[:: self.grid.nz]
        names = [self._descriptions[band - 1] or f"band {band}" for band in firsts]
        return [name.rsplit(", level ", 1)[0] for name in names]

    def stack_as_levels(self) -> None:
        """Take all bands as the levels of one 3D grid, with cells as high as they are wide."""
        self.grid = self.grid.with_levels(0.0, self.grid.dx, len(self._bands))

    def read(self, layer: int = 0, window: Window = WHOLE) -> np.ndarray:
        """One layer as ``[level, row, column]``, with NaN for no-data."""
        if not 0 <= layer < self.layers:
            raise VariolithError(
                f"The raster '{self.name}' has no band {layer + 1}: it has {self.layers}. Choose "
                "another BAND."
            )
        nz = self.grid.nz
        return self._read(self._bands[layer * nz : (layer + 1) * nz], window)

    def plane(self, band: int) -> Plane:
        """One band, counted from 0, to be read in pieces."""
        if not 0 <= band < len(self._bands):
            raise VariolithError(
                f"The raster '{self.name}' has no band {band + 1}: it has {len(self._bands)}."
            )
        shape = self.grid.ny, self.grid.nx
        return Plane(shape, lambda window: self._read(self._bands[band : band + 1], window)[0])

    def read_level(self, level: int, window: Window = WHOLE) -> np.ndarray:
        """One level of every layer, as ``[layer, row, column]``."""
        return self._read(self._bands[level :: self.grid.nz], window)

    def _read(self, bands: Sequence[int], window: Window) -> np.ndarray:
        rows, columns = window
        top, bottom, _ = rows.indices(self.grid.ny)
        left, right, _ = columns.indices(self.grid.nx)
        shape = len(bands), bottom - top, right - left
        require_memory(
            12.0 * np.prod(shape, dtype=float),
            f"Reading the raster '{self.name}' ({self.grid.describe()})",
            "Clip it or resample it to larger cells.",
        )
        area = rasterio.windows.Window(
            left, self.grid.ny - bottom if self._south_up else top, *shape[:0:-1]
        )
        with self._open() as dataset:
            values = dataset.read(list(bands), window=area, out_dtype="float64")
            flags, nodata, dtypes = self._flags, self._nodata, self._dtypes
            scales, offsets = self._scales
            for band, plane in zip(bands, values):
                here = band - 1
                stored = np.float32 if dtypes[here] == "float32" else float
                if MaskFlags.per_dataset in flags[here]:
                    plane[dataset.read_masks(band, window=area) == 0] = np.nan
                with np.errstate(over="ignore"):
                    if nodata[here] is not None and band not in self._overrides.ignore_nodata:
                        plane[plane == stored(nodata[here])] = np.nan
                    plane[np.isinf(plane)] = np.nan
                    if (scales[here], offsets[here]) != (1, 0):
                        plane[:] = plane * scales[here] + offsets[here]
                        stored = float
                    for low, high in self._overrides.nodata_ranges.get(band, ()):
                        plane[(plane >= stored(low)) & (plane <= stored(high))] = np.nan
        return values[:, ::-1] if self._south_up else values

    @contextmanager
    def _open(self) -> Iterator[Any]:
        """The file is opened for each read, which keeps GDAL's block cache from growing."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                dataset = rasterio.open(self._path)
            with dataset:
                yield dataset
        except RasterioError as error:
            raise VariolithError(
                f"Cannot read the raster '{self.name}': {error.__cause__ or error}"
            ) from error

    def _read_grid(self, dataset: Any) -> tuple[Grid, bool]:
        dx, skew_x, west, skew_y, dy, top = dataset.transform[:6]
        if dataset.transform.is_identity:
            dy = -1.0  # Not georeferenced: QGIS hangs such a picture below the origin.
        if max(abs(skew_x), abs(skew_y)) > 1e-9 * abs(dx) or dx <= 0:
            raise VariolithError(
                f"The raster '{self.name}' is rotated or mirrored. Make it north-up first, with "
                "Raster > Projections > Warp."
            )
        crs = self._overrides.crs
        if crs is None:
            crs = dataset.crs.to_wkt() if dataset.crs else ""
        north = top + max(dy, 0) * dataset.height
        grid = Grid(dataset.width, dataset.height, west, north, dx, abs(dy), crs=crs)
        # Tools that extract bands copy the tags, which then no longer describe the file.
        if self.tags.levels and len(self._bands) % self.tags.levels[2] == 0:
            grid = grid.with_levels(*self.tags.levels)
        return grid, dy > 0
