"""The kernel that sorts cells between cutoffs, and adds up their size and their content."""

from __future__ import annotations

import numpy as np

from ..runtime.jit import kernel

CELLS_AT_ONCE = 1024  # Their grades and bins stay in the processor's first cache.
LANES = 4  # Neighbours mostly share a bin. Each adds to a sum of its own, and need not wait.


@kernel
def add_to_bins(
    values: np.ndarray,
    fill: np.ndarray,
    cells: np.ndarray,
    sizes: np.ndarray,
    steps: np.ndarray,
    grades: np.ndarray,
    bins: np.ndarray,
    totals: np.ndarray,
) -> None:
    """Bin k of ``totals[bin, lane, 2]`` takes the cells that reach k of the ``steps``.

    ``values`` and ``fill`` are ``[level, cell]``, and an empty fill stands for full cells.
    ``sizes`` follow ``cells``. ``grades`` and ``bins`` are room to work in.
    """
    for level in range(len(values)):
        for start in range(0, len(cells), CELLS_AT_ONCE):
            some = cells[start : start + CELLS_AT_ONCE]
            own, row = sizes[start : start + CELLS_AT_ONCE], values[level]
            for k in range(len(some)):
                grades[k] = row[some[k]]
                bins[k] = 0
            for step in steps:  # Counting has no branch, so the processor does eight at a time.
                for k in range(len(some)):
                    bins[k] += grades[k] >= step
            for k in range(len(some)):
                grade, lane = grades[k], np.uint64(k & LANES - 1)
                if grade - grade == 0:
                    size = own[k] * fill[level, some[k]] if len(fill) else own[k]
                    totals[bins[k], lane, 0] += size
                    totals[bins[k], lane, 1] += size * grade
