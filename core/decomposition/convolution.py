"""Products with stationary covariance matrices on a grid, by FFT."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Callable

import numpy as np
from scipy import fft

from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from ..runtime.parallel import map_ordered

_CELLS_PER_BLOCK = 1 << 17  # A megabyte of doubles, which the cache holds.


def covariance_table(
    structure: Structure, lags: Sequence[int], cell: tuple[float, float]
) -> np.ndarray:
    """At row lags from 0 to ``lags[0]``, and column lags from ``-lags[1]`` to ``lags[1]``."""
    east, north = _lag_axes(lags, cell)
    blocks = np.array_split(north, -(-len(north) * len(east) // _CELLS_PER_BLOCK))
    return np.vstack([structure.covariance(np.dstack(np.meshgrid(east, part))) for part in blocks])


def table_spectrum(table: np.ndarray, period: Sequence[int]) -> np.ndarray:
    """The real FFT of a ``covariance_table``, or a stack, wrapped around the shape ``period``."""
    return fft.fft(_row_spectra(table, period[1], 1), period[0], axis=-2, overwrite_x=True).real


def large_spectrum(
    structure: Structure,
    lags: Sequence[int],
    cell: tuple[float, float],
    out: np.ndarray,
    width: int,
) -> None:
    """The same for one structure and a period of ``len(out)`` × ``width``, a block at a time."""
    east, north = _lag_axes(lags, cell)
    rows = np.empty((len(north), out.shape[1]), complex)
    step = max(1, _CELLS_PER_BLOCK // len(east))
    for top in range(0, len(north), step):
        table = structure.covariance(np.dstack(np.meshgrid(east, north[top : top + step])))
        rows[top : top + step] = _row_spectra(table, width, int(top == 0))
    step = max(1, _CELLS_PER_BLOCK // len(out))
    for left in range(0, out.shape[1], step):
        out[:, left : left + step] = fft.fft(rows[:, left : left + step], len(out), axis=0).real


def _lag_axes(lags: Sequence[int], cell: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    return np.arange(-lags[1], lags[1] + 1) * cell[0], -np.arange(lags[0] + 1) * cell[1]


def _row_spectra(table: np.ndarray, width: int, first: int) -> np.ndarray:
    """The rows from ``first`` on stand for their mirror images too."""
    wrapped, reach = np.zeros((*table.shape[:-1], width), table.dtype), table.shape[-1] // 2
    wrapped[..., : reach + 1] = table[..., reach:]
    wrapped[..., width - reach :] += table[..., :reach]
    wrapped[..., first:, :] *= 2
    return fft.rfft(wrapped)


def grid_spectra(
    model: VariogramModel, shape: Sequence[int], cell: tuple[float, float]
) -> np.ndarray:
    """``[structure]``: the power per cell that the real FFT of a grid of this shape expects."""
    lags = [side - 1 for side in shape]
    rows, columns = np.arange(lags[0] + 1), np.abs(np.arange(-lags[1], lags[1] + 1))
    window = np.outer(1 - rows / shape[0], 1 - columns / shape[1])
    spectra = np.zeros((len(model.structures), shape[0], shape[1] // 2 + 1))
    for spectrum, structure in zip(spectra, model.structures):
        spectrum[:] = table_spectrum(covariance_table(structure, lags, cell) * window, shape)
    return np.maximum(spectra, 0)


def padded_shape(shape: Sequence[int], margins: Sequence[int]) -> list[int]:
    return [fft.next_fast_len(side + more, real=True) for side, more in zip(shape, margins)]


class Convolver:
    """Convolves maps that are zero outside ``known``, and keeps the result there.

    The 2D transform goes in blocks of rows and columns that fit in the processor's cache, through
    one buffer, and skips the rows of padding.
    """

    def __init__(
        self,
        known: np.ndarray,
        period: Sequence[int],
        dtype: type,
        threads: int,
        progress: Progress,
    ) -> None:
        self._known, self._period, self._progress = known, period, progress.part(0)
        self._buffer = np.empty(
            (len(known), period[1] // 2 + 1), np.result_type(dtype, np.complex64)
        )
        self._threads = threads if known.size > 2 * _CELLS_PER_BLOCK else 1

    def convolve(self, values: np.ndarray, spectrum: np.ndarray, out: np.ndarray) -> np.ndarray:
        buffer, (ny, nx), (py, px) = self._buffer, self._known.shape, self._period

        def forward(rows: slice) -> None:
            buffer[rows] = fft.rfft(values[rows], px)

        def multiply(columns: slice) -> None:
            transformed = fft.fft(buffer[:, columns], py, axis=0)
            transformed *= spectrum[:, columns]
            buffer[:, columns] = fft.ifft(transformed, axis=0, overwrite_x=True)[:ny]

        def backward(rows: slice) -> None:
            np.multiply(fft.irfft(buffer[rows], px)[:, :nx], self._known[rows], out=out[rows])

        self._in_blocks(forward, ny, px)
        self._in_blocks(multiply, buffer.shape[1], py)
        self._in_blocks(backward, ny, px)
        return out

    def _in_blocks(self, work: Callable[[slice], None], lines: int, length: int) -> None:
        step = max(1, _CELLS_PER_BLOCK // (16 * length)) * 16
        starts = np.array_split(np.arange(0, lines, step), self._threads)

        def run(mine: np.ndarray, part: Progress) -> None:
            for start in mine:
                work(slice(start, start + step))

        if self._threads == 1:
            run(starts[0], self._progress)
        else:
            list(map_ordered(run, starts, self._threads, self._progress))
