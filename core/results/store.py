"""The one writer of results: whole at the end, or piece by piece as they are made."""

from __future__ import annotations

import functools
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ..errors import VariolithError
from ..io.staging import Staging
from ..io.tags import CLASSES
from ..progress import Progress
from .exports import EXPORTS
from .maps import Arrays, Maps, Self
from .result import Result

if TYPE_CHECKING:
    from ..io.raster_reader import Raster
    from ..io.raster_writer import RasterWriter

StoreLike = Any
"""A GeoTIFF's path, or a path for each output by its name."""

Made = TypeVar("Made", bound=Result)


class Store:
    """Files for a result's outputs, by their names. ``notes`` go into every raster's provenance."""

    def __init__(
        self,
        paths: Mapping[str, Path],
        notes: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.paths, self._notes = dict(paths), {} if notes is None else notes
        self.styles: dict[str, str] = {}
        """QGIS's style for each finished raster."""
        self._progress = progress or Progress()
        self._open: dict[str, tuple[Maps, RasterWriter]] = {}

    @classmethod
    @contextmanager
    def staged(
        cls,
        paths: Mapping[str, str | os.PathLike[str]],
        notes: Mapping[str, Any] | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Store]:
        """Its files appear together if the block succeeds, and replace nothing otherwise."""
        with Staging() as staging, ExitStack() as cleanup:
            store = cls({name: staging.path(path) for name, path in paths.items()}, notes, progress)
            cleanup.callback(store.release)
            yield store
        store.paths.update({name: Path(path).resolve() for name, path in paths.items()})

    def writer(self, output: str, like: Maps) -> RasterWriter | None:
        """For maps that have all but their cells. None if that output is not wanted."""
        from ..io.raster_writer import RasterWriter

        if output in self.paths and output not in self._open:
            if (path := self.paths[output]).suffix.lower() not in (".tif", ".tiff"):
                raise VariolithError(
                    f"A grid is written as a GeoTIFF, so {path.name} must end in .tif."
                )
            tags = replace(like, fill=None, provenance={**like.provenance, **self._notes}).tags
            writer = RasterWriter(path, like.grid, like.names, tags, self._progress, like.dtype)
            self._open[output] = replace(like, cells=_File(self.paths, output)), writer
        return self._open[output][1] if output in self._open else None

    def put(self, piece: Result, level: int, top: int, left: int) -> None:
        """Write a result that is for one window of one level, though it has the whole grid."""
        for name in self.paths:
            if isinstance(maps := piece.output(name), Maps) and (writer := self.writer(name, maps)):
                for layer, values in enumerate(maps):
                    writer.write(layer, values, level, top, left)

    def finish(self, result: Made) -> Made:
        """Write the outputs that remain. The result reads the others back from their files."""
        provenance, stored = {**result.provenance, **self._notes}, {}
        for name, path in self.paths.items():
            made = result.output(name)
            if not isinstance(made, Maps):
                made.save(path)
            elif name not in self._open and path.suffix.lower() in EXPORTS:
                EXPORTS[path.suffix.lower()](made, path, progress=self._progress)
            else:
                streamed = name in self._open
                if not streamed:
                    self.keep(name, replace(made, dtype=made.precision), made)
                like, writer = self._open[name]
                like = replace(like, fill=made.fill, shown=made.shown, provenance=provenance)
                self.styles[name] = writer.close(like.tags, like.shown)
                stored.update({name: like} if streamed else {})
        self.release()
        result.note(provenance if self._notes else result.provenance, stored)
        return result

    def keep(self, output: str, like: Self, layers: Iterable[np.ndarray]) -> Self:
        """The maps with these layers: in their file if that output is wanted, or else in memory."""
        writer = self.writer(output, like)
        if writer is None:
            legend = like.legend if like.content == CLASSES else None
            return replace(like, cells=Arrays(list(layers), legend))
        for layer, values in enumerate(layers):
            writer.write(layer, values)
        return replace(like, cells=self._open[output][0].cells)

    def release(self) -> None:
        while self._open:
            self._open.popitem()[1][1].release()


class _File:
    """``Cells`` in a file that is not finished yet, and may still be moved."""

    def __init__(self, paths: Mapping[str, Path], output: str) -> None:
        self._paths, self._output = paths, output

    @functools.cached_property
    def _raster(self) -> Raster:
        from ..io.raster_reader import Raster

        return Raster(self._paths[self._output])

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._raster, name)
