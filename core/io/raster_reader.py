"""Reading rasters as QGIS shows them: placed, and with no-data, mask, scale and offset applied."""

from __future__ import annotations

import copy
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import TILE, WHOLE, Plane, Window
from ..progress import Progress
from ..runtime.memory import require_memory
from ..tables import fill_values
from .backends import backend
from .backends.interface import Area, Band, File, GdalError
from .backends.reopening import Reopening
from .netcdf_levels import netcdf_levels
from .overrides import Overrides
from .placement import Placement
from .stack import levels_named, without_level
from .tags import Tags

_ARCHIVES = {".zip": "/vsizip/", ".tar": "/vsitar/", ".tgz": "/vsitar/", ".gz": "/vsigzip/"}
_CELLS_PER_STRIP = 1 << 21  # 16 MB of doubles.
_CELLS_PER_BATCH = 1 << 16  # Smaller layers are read together, as each read has a fixed cost.


class Raster:
    """A raster file as a grid and a number of *layers*, such as realizations.

    A layer of a map is one band. A layer of a 3D grid is one band per level, bottom first.
    ``overrides`` are a QGIS layer's settings, and ``progress`` takes the warnings.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        overrides: Overrides | None = None,
        progress: Progress | None = None,
    ) -> None:
        path, *options = os.fspath(path).split("|option:")  # As QGIS writes open options.
        self._options = dict(each.partition("=")[::2] for each in options)
        self._path = _in_archive(path)
        self._overrides, self._progress = overrides or Overrides(), progress or Progress()
        self.name = self._overrides.name or os.path.basename(path)
        self._held: Reopening | None = None
        with self._open() as file:
            self._header = header = file.header()
        self.tags = Tags.decode(header.tags)
        self._bands = [at for at, band in enumerate(header.bands, 1) if band.colour != "alpha"]
        if not self._bands or any("complex" in band.dtype for band in header.bands):
            raise VariolithError(f"The raster '{self.name}' has no band of real numbers.")
        self.dtype = header.bands[0].dtype
        self.is_picture = any(band.colour == "red" for band in header.bands)
        self._plain = self._is_plain()
        self._fills: dict[tuple[int, float], bool] = {}
        self._place()
        self.legend = _legend(self._overrides.legend, self.tags.legend)

    def _is_plain(self) -> bool:
        """Whether every band's no-data is one number, and nothing else changes its cells."""
        given, first = self._overrides, self._header.bands[0]
        alike = {
            (*band[1:2], repr(band.nodata), *band[3:5], band.masked) for band in self._header.bands
        }
        changed = given.ignore_nodata or any(given.nodata_ranges.values())
        return not changed and alike == {(first.dtype, repr(first.nodata), 1, 0, False)}

    def _place(self) -> None:
        crs = self._header.crs if self._overrides.crs is None else self._overrides.crs
        self._placement = Placement.of(self._header, crs, self.name)
        self.grid = self._placement.grid
        if self._placement.to_file:
            self._progress.warn(
                f"The raster '{self.name}' is not north-up, so it is resampled as QGIS shows it, "
                "to the nearest cell. For a smooth surface, Raster > Projections > Warp with "
                "cubic resampling adds less noise."
            )
        self.stray_levels = False
        """Whether the bands are levels of a volume, but too few or in no order to make one."""
        if self.tags.levels:
            # Tools that extract bands copy the tags, which then no longer describe the file.
            bottom, dz, nz = self.tags.levels
            kept = levels_named([self._header.bands[k - 1].name for k in self._bands], nz)
            if kept:
                self.grid = self.grid.with_levels(bottom + kept.start * dz, dz, len(kept))
            self.stray_levels = not kept and len(self._bands) > 1
        self._axis = netcdf_levels(self._header.tags, len(self._bands))
        if self._axis and self._axis.step:
            self.grid = self.grid.with_levels(self._axis.bottom, self._axis.step, self._axis.nz)
            self._bands = [self._bands[band] for band in self._axis.order]
        self.stray_levels |= bool(self._axis and not self._axis.step)

    def as_stored(self) -> Raster:
        """With a netCDF volume's levels as maps again, in the order in which QGIS lists them."""
        if not self._axis:
            return self
        flat = copy.copy(self)
        flat._bands, flat.grid, flat.stray_levels = sorted(self._bands), self.grid.as_map(), False
        flat._axis = None
        return flat

    @staticmethod
    def is_tagged(path: str) -> bool:
        """Whether Variolith wrote it. Nothing else is asked of the file, which may be anyone's."""
        with suppress(GdalError), closing(backend().open_file(path, {})) as file:
            return "VARIOLITH_FORMAT" in file.header().tags
        return False

    @property
    def layers(self) -> int:
        return len(self._bands) // self.grid.nz

    @property
    def layer_names(self) -> list[str]:
        """Each layer's name: that of its first band, without the level."""
        firsts = self._bands[:: self.grid.nz]
        names = [self._header.bands[band - 1].name or f"band {band}" for band in firsts]
        return names if self.stray_levels else list(map(without_level, names))

    @property
    def precision(self) -> str:
        """The smaller of ``float32`` and ``float64`` that holds its values exactly."""
        bands = self._header.bands[: 1 if self._plain else None]
        single = all(np.can_cast(b.dtype, "float32") and b[3:5] == (1, 0) for b in bands)
        return "float32" if single else "float64"

    def stack_as_levels(self) -> None:
        """Take all bands as the levels of one 3D grid, with cells as high as they are wide."""
        if self._axis:
            raise VariolithError(
                f"The levels of '{self.name}' are not evenly spaced. Resample it to even levels, "
                "or choose one BAND as a map."
            )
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

    def stream(self, window: Window = WHOLE) -> Iterator[np.ndarray]:
        """Every layer in turn, in the raster's ``precision``. The next is read meanwhile."""
        nz, dtype = self.grid.nz, self.precision
        step = nz * max(_CELLS_PER_BATCH // self.grid.size, 1)
        batches = (self._bands[at : at + step] for at in range(0, len(self._bands), step))
        with self.kept_open() as raster, ThreadPoolExecutor(1, "variolith") as reader:
            reads = (reader.submit(raster._read, bands, window, dtype) for bands in batches)
            ahead = next(reads, None)
            while ahead:
                values, ahead = ahead.result(), next(reads, None)
                yield from (values[at : at + nz] for at in range(0, len(values), nz))

    @contextmanager
    def kept_open(self) -> Iterator[Raster]:
        """The same raster for many reads on one thread. Opening a file costs by its bands."""
        raster, ours = copy.copy(self), bool(self.tags.content)
        raster._held = Reopening(self._path, self._options, len(self._bands), False, ours)
        with closing(raster._held):
            yield raster

    def _read(self, bands: Sequence[int], window: Window, dtype: str = "float64") -> np.ndarray:
        rows, columns = range(self.grid.ny)[window[0]], range(self.grid.nx)[window[1]]
        if len(bands) * len(rows) * len(columns) > _CELLS_PER_STRIP:
            require_memory(
                12.0 * len(bands) * len(rows) * len(columns),
                f"Reading the raster '{self.name}' ({self.grid.describe()})",
                "Clip it or resample it to larger cells.",
            )
        upended, mirrored = self._placement.flipped
        left = self.grid.nx - columns.stop if mirrored else columns.start
        top = self.grid.ny - rows.stop if upended else rows.start
        # Whole tiles are read, however small the window.
        touched = min(len(rows) + TILE, self.grid.ny) * min(len(columns) + TILE, self.grid.nx)
        with self._open(len(bands) * touched * np.dtype(self.dtype).itemsize) as file:
            if self._placement.to_file:
                values = self._resampled(file, bands, rows, columns).astype(dtype, copy=False)
            else:
                values = self._values(file, bands, Area(left, top, len(columns), len(rows)), dtype)
        return values[:, :: -1 if upended else 1, :: -1 if mirrored else 1]

    def _resampled(
        self, file: File, bands: Sequence[int], rows: range, columns: range
    ) -> np.ndarray:
        values = np.full((len(bands), len(rows), len(columns)), np.nan)
        step = max(_CELLS_PER_STRIP // max(len(columns), 1), 1)
        for start in range(0, len(rows), step):
            self._progress.check()
            cells = self._placement.nearest_cells(rows[start : start + step], columns)
            inside = ((cells >= 0) & (cells < self._header[:2])).all(axis=2)
            if inside.any():
                corner = cells[inside].min(axis=0)
                column, row = (cells[inside] - corner).T
                area = Area._make(map(int, (*corner, column.max() + 1, row.max() + 1)))
                part = self._values(file, bands, area)
                values[:, start : start + step][:, inside] = part[:, row, column]
        return values

    def _values(
        self, file: File, bands: Sequence[int], area: Area, dtype: str = "float64"
    ) -> np.ndarray:
        values = file.read(bands, area, dtype)
        if self._plain:
            _blank(values, self._header.bands[0])
            if self.tags.content or not fill_values.suspects(values):
                return values
        for number, plane in zip(bands, values):
            band = self._header.bands[number - 1]
            stored = np.float32 if band.dtype == "float32" else float
            if band.masked:
                plane[file.read_mask(number, area) == 0] = np.nan
            with np.errstate(over="ignore"):
                if band.nodata is not None and number not in self._overrides.ignore_nodata:
                    plane[plane == stored(band.nodata)] = np.nan
                plane[np.isinf(plane)] = np.nan
                if ranges := self._overrides.nodata_ranges.get(number):
                    shown, kind = plane, stored
                    if (band.scale, band.offset) != (1, 0):
                        shown, kind = plane * band.scale + band.offset, float
                    for low, high in ranges:
                        plane[(shown >= kind(low)) & (shown <= kind(high))] = np.nan
                if not self.tags.content and number not in self._overrides.ignore_nodata:
                    for code in fill_values.suspects(plane):
                        if self._is_fill(file, number, code):
                            plane[plane == code] = np.nan
                if (band.scale, band.offset) != (1, 0):
                    plane[:] = plane * band.scale + band.offset
        return values

    def _is_fill(self, file: File, band: int, code: float) -> bool:
        """Decided on the whole band, so that all its windows agree."""
        if (band, code) not in self._fills:
            width, height = self._header[:2]
            step = max(_CELLS_PER_STRIP // width, 1)
            strips = (
                Area(0, top, width, min(step, height - top)) for top in range(0, height, step)
            )
            found = fill_values.is_fill(code, (file.read([band], each) for each in strips))
            self._fills[band, code] = found
            if found:
                self._progress.warn(
                    f"In the raster '{self.name}', {code:g} is taken as no-data, though the file "
                    "does not declare it. To declare it, use Layer Properties > Transparency."
                )
        return self._fills[band, code]

    @contextmanager
    def _open(self, size: int = 0) -> Iterator[File]:
        """Unless it is kept open, for one read, so that no program finds the file in use."""
        try:
            if self._held:
                yield self._held.file(size)
            else:
                with closing(backend().open_file(self._path, self._options)) as file:
                    yield file
        except GdalError as error:
            raise VariolithError(f"Cannot read the raster '{self.name}': {error}") from error


def _blank(values: np.ndarray, band: Band) -> None:
    """Put NaN for the band's no-data, and for infinities."""
    if band.nodata is not None:
        with np.errstate(over="ignore"):
            nodata = (np.float32 if band.dtype == "float32" else float)(band.nodata)
            if (missing := values == nodata).any():
                np.copyto(values, np.nan, where=missing)
    if band.dtype.startswith("float") and (endless := np.isinf(values)).any():
        values[endless] = np.nan


def _legend(styled: Legend | None, stored: Legend | None) -> Legend | None:
    """The user's own names and colours, or else those in the tags."""
    if not (styled and stored):
        return styled or stored
    # What QGIS classified by itself, or read from a colour table, has only the codes for names.
    named = {code for code, name in zip(styled.codes, styled.names) if name != str(code)}
    kept = [code for code in styled.codes if code in named or code in stored.codes]
    return Legend.of(kept, like=styled) if named else stored


def _in_archive(path: str) -> str:
    """The path by which GDAL looks into an archive that holds one raster."""
    ending = ".tar" if path.lower().endswith(".tar.gz") else os.path.splitext(path)[1].lower()
    return _ARCHIVES.get(ending, "") + path if os.path.isfile(path) else path
