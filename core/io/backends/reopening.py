"""A file that stays open for many reads or writes, without the memory growing."""

from __future__ import annotations

from collections.abc import Mapping

from . import backend
from .interface import File

# Opening costs by the band, so a file of many is kept open for longer, within these bounds.
_BYTES_PER_BAND, _LEAST_BYTES, _MOST_BYTES = 2500, 16 << 20, 64 << 20


class Reopening:
    """GDAL keeps tiles in a cache that grows to a twentieth of the computer's memory.

    Flushing it leaves the heap in holes, one for each band. Only closing the file frees it all.
    """

    def __init__(
        self, path: str, options: Mapping[str, str], bands: int, update: bool, direct: bool = False
    ) -> None:
        self._arguments, self._used = (path, options, update, direct), 0
        self._budget = min(max(bands * _BYTES_PER_BAND, _LEAST_BYTES), _MOST_BYTES)
        self._file: File | None = None

    def file(self, about_to_use: int = 0) -> File:
        """``about_to_use`` is the size in bytes of the tiles that will be touched."""
        if self._used > self._budget and self._file and self._file.caches:
            self.close()
        self._used += about_to_use
        self._file = self._file or backend().open_file(*self._arguments)
        return self._file

    def close(self) -> None:
        file, self._file, self._used = self._file, None, 0
        if file is not None:
            file.close()
