"""Adding up one realization at a time: by region, by domain, and between cutoffs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import VariolithError, listing
from ..grid import Grid
from ..progress import Progress
from .binning import CELLS_AT_ONCE, LANES, add_to_bins

_CELLS_PER_STEP = 1 << 22  # A hundredth of a second, between which Cancel is heard.


def region_cells(
    regions: Mapping[str, np.ndarray] | None, grid: Grid, progress: Progress
) -> list[np.ndarray]:
    """Each region's cells in one level."""
    if not regions:
        return [np.arange(grid.ny * grid.nx)]
    if any(np.ndim(each) > 1 and np.shape(each) != grid.shape[1:] for each in regions.values()):
        raise VariolithError(f"Each region must be a map of shape {grid.shape[1:]}.")
    places = [np.flatnonzero(each) if np.ndim(each) > 1 else each for each in regions.values()]
    if empty := [f"'{name}'" for name, cells in zip(regions, places) if not len(cells)]:
        progress.warn(f"These regions hold no cell's centre, and total 0: {listing(empty)}.")
    return places


class Summing:
    def __init__(
        self,
        places: list[np.ndarray],
        sizes: np.ndarray,
        grid: Grid,
        fill: np.ndarray | None,
        edges: np.ndarray,
        progress: Progress,
    ) -> None:
        """``sizes`` are those of a cell in each row."""
        self._regions = [(np.array(c, np.uint64), sizes[c // grid.nx]) for c in places]
        self._edges, self._fill, self._progress = edges, fill, progress

    def totals(
        self,
        values: np.ndarray,
        heaviness: np.ndarray | None = None,
        others: Sequence[np.ndarray] = (),
        domains: np.ndarray | None = None,
        codes: Sequence[int] = (),
    ) -> np.ndarray:
        """``[group, quantity, bin]``, for the bins under the first edge and from each to the next.

        The quantities are the size, the weight, and that times the value; then for each of the
        ``others``, the weight that has it and that times it.
        """
        weight = _product(self._fill, heaviness)
        factors = [weight, *[self._fill] * (heaviness is not None)]
        for each in others:
            factors += [_product(weight, np.isfinite(each)), _product(weight, np.nan_to_num(each))]
        groups = []
        for code in (None, *codes):
            own = values if code is None else np.where(domains == code, values, np.nan)
            weighed, *rest = (self._binned(own, factor) for factor in factors)
            size = weighed if heaviness is None else rest.pop(0)
            groups.append([size[0], *weighed, *(each[0] for each in rest)])
        made = np.transpose(groups, (2, 0, 1, 3))
        return made.reshape(-1, *made.shape[2:])

    def _binned(self, values: np.ndarray, factor: np.ndarray | None) -> np.ndarray:
        """``[size or content, region, bin]``."""
        shape = len(values), math.prod(values.shape[1:])
        flat, fill = np.require(values, None, ["C", "W"]).reshape(shape), np.empty((0, 0))
        if factor is not None and len(flat):
            fill = np.require(factor, float, ["C", "W"]).reshape(shape)
        # A stored 0.7 is a little less than 0.7, and must still reach that cutoff.
        edges, grades = self._edges.astype(flat.dtype), np.empty(CELLS_AT_ONCE, flat.dtype)
        bins = np.empty(CELLS_AT_ONCE, np.uint32)
        step = max(_CELLS_PER_STEP // max(len(flat), 1), 1)
        totals = np.zeros((len(self._regions), len(edges) + 1, LANES, 2))
        for (cells, sizes), own in zip(self._regions, totals):
            for some in (slice(start, start + step) for start in range(0, len(cells), step)):
                self._progress.check()
                add_to_bins(flat, fill, cells[some], sizes[some], edges, grades, bins, own)
        return totals.sum(axis=2).transpose(2, 0, 1)


def _product(first: np.ndarray | None, second: np.ndarray | None) -> np.ndarray | None:
    return second if first is None else first if second is None else first * second
