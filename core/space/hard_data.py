"""Samples as cells with a known class."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..stats.arrays import first_of_each

# The share of samples that contacts overrule when beds are a few cells thick.
_USUAL_AT_CONTACTS = 0.1


@dataclass(frozen=True)
class HardData:
    """One value per sampled cell."""

    cells: np.ndarray
    """Rows of (level, row, column)."""
    values: np.ndarray

    @classmethod
    def none(cls) -> HardData:
        return cls(np.empty((0, 3), np.int64), np.empty(0, np.uint8))

    def added_to(self, flags: np.ndarray) -> np.ndarray:
        """A map of flags, with these cells flagged too."""
        flags = flags.copy()
        flags[tuple(self.cells.T)] = True
        return flags

    def on_nodes(self, stride: np.ndarray, shape: tuple[int, ...]) -> HardData:
        """The data moved to their nearest nodes of a coarse grid. The nearest datum wins a node."""
        last = (np.array(shape) - 1) // stride
        nodes = np.minimum((self.cells + stride // 2) // stride, last) * stride
        distance = ((nodes - self.cells) ** 2).sum(axis=1)
        kept = first_of_each(np.ravel_multi_index(tuple(nodes.T), shape), distance)
        return HardData(nodes[kept], self.values[kept])


def cells_of_samples(points: np.ndarray, grid: Grid, progress: Progress) -> np.ndarray:
    """Each sample's flat cell index or -1, refusing samples that all miss the grid."""
    cells = grid.locate(points)
    outside = int((cells < 0).sum())
    if outside == len(cells):
        west, south, east, north = grid.bounds
        span = f"x {west:.8g} to {east:.8g}, y {south:.8g} to {north:.8g}"
        if grid.bottom is not None:
            span += f", z {grid.bottom:.8g} to {grid.bottom + grid.nz * grid.dz:.8g}"
        raise VariolithError(
            f"No sample lies inside the grid ({span}). Check the samples' CRS and the grid "
            "(REFERENCE, EXTENT, Z_MIN)."
        )
    if outside:
        progress.warn(f"Skipped {outside:,} of {len(cells):,} samples that lie outside the grid.")
    return cells


def settle_classes(
    points: np.ndarray, classes: np.ndarray, grid: Grid, progress: Progress
) -> HardData:
    """One class per sampled cell: the most frequent there, and in a tie the nearest the centre."""
    cells = cells_of_samples(points, grid, progress)
    points, classes, cells = points[cells >= 0], classes[cells >= 0], cells[cells >= 0]
    pairs, pair, votes = np.unique(cells * 256 + classes, return_inverse=True, return_counts=True)
    kept = first_of_each(cells, -votes[pair], grid.off_centre(points), classes)

    if len(kept) < len(cells):
        progress.info(f"Merged {len(cells) - len(kept):,} samples that share a cell with another.")
    disputed = int((np.unique(pairs // 256, return_counts=True)[1] > 1).sum())
    overruled = len(cells) - votes[pair[kept]].sum()
    if disputed:
        # Down a hole, every contact falls within some cell.
        usual = grid.nz > 1 and overruled < _USUAL_AT_CONTACTS * len(cells)
        (progress.info if usual else progress.warn)(
            f"Samples disagree within {disputed:,} of {len(kept):,} sampled cells, and "
            f"{overruled:,} samples were overruled. The most frequent "
            "class in a cell wins; in a tie, the sample nearest the cell's centre."
        )
    return HardData(np.column_stack(np.unravel_index(cells[kept], grid.shape)), classes[kept])


def settle_values(
    points: np.ndarray, values: np.ndarray, grid: Grid, progress: Progress
) -> HardData:
    """One value per sampled cell: that of the sample nearest its centre."""
    cells = cells_of_samples(points, grid, progress)
    kept = first_of_each(cells, grid.off_centre(points))
    kept = kept[cells[kept] >= 0]
    if merged := np.count_nonzero(cells >= 0) - len(kept):
        (progress.info if grid.nz > 1 else progress.warn)(
            f"{merged:,} samples share a cell with one nearer its centre, and are unused."
        )
    return HardData(np.column_stack(np.unravel_index(cells[kept], grid.shape)), values[kept])
