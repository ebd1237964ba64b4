"""What each realization takes from each domain, set aside until all domains are drawn."""

from __future__ import annotations

import functools
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from ..grid import Grid
from .partition import Domains, Part

_BYTES_IN_MEMORY = 32 << 20  # Small jobs never touch the disk.


class Pieces:
    """Only one domain's path and weights are then in memory at a time."""

    def __init__(self, file: IO[bytes], domains: Domains, grid: Grid, variables: int) -> None:
        self._file, self._grid, self._variables = file, grid, variables
        self._index = functools.lru_cache(1)(lambda number: domains.index(number, grid))
        self._maps, self._starts = len(domains.maps), dict[tuple[int, int], int]()

    @classmethod
    @contextmanager
    def spooled(cls, domains: Domains, grid: Grid, variables: int) -> Iterator[Pieces]:
        with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as file:
            yield cls(file, domains, grid, variables)

    def kept(self, part: Part, drawn: Iterable[Sequence[np.ndarray]]) -> Iterator[list[np.ndarray]]:
        """Sets aside each realization's maps, and yields them with NaN outside the domain."""
        for number, maps in enumerate(drawn):
            inside = self._inside(part, number)
            self._starts[part.number, number] = self._file.tell()
            for values in maps:
                self._file.write(np.asarray(values, float)[inside].tobytes())
            yield [np.where(inside, values, np.nan) for values in maps]

    def fill(self, part: Part, values: Sequence[float], realizations: int) -> None:
        """For a domain in which each variable is constant."""
        maps = [np.broadcast_to(each, self._grid.shape) for each in values]
        for _ in self.kept(part, [maps] * realizations):
            pass

    def realization(self, parts: Sequence[Part], number: int) -> np.ndarray:
        """``[variable, level, row, column]``."""
        maps = np.full((self._variables, *self._grid.shape), np.nan)
        for part in parts:
            inside = self._inside(part, number)
            self._file.seek(self._starts[part.number, number])
            for whole in maps:
                whole[inside] = np.frombuffer(self._file.read(8 * np.count_nonzero(inside)))
        return maps

    def _inside(self, part: Part, number: int) -> np.ndarray:
        return np.asarray((self._index(number % self._maps) == part.number) & part.cells)


class OwnPictures(Sequence[np.ndarray]):
    """A domain's pictures for the report, of which only its own cells are kept."""

    def __init__(self, pictures: Iterable[np.ndarray]) -> None:
        self._kept = [(p.shape, np.packbits(np.isfinite(p)), p[np.isfinite(p)]) for p in pictures]

    def __len__(self) -> int:
        return len(self._kept)

    def __getitem__(self, index: Any) -> Any:
        shape, bits, values = self._kept[index]
        whole = np.full(shape, np.nan)
        whole[np.unpackbits(bits, count=whole.size).reshape(shape) > 0] = values
        return whole
