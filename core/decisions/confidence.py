"""How sure the tonnes and the metal are, over the ground that a quarter or a year would mine."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..classes import Legend
from ..errors import VariolithError
from ..grid import COARSER, Grid
from ..intake import public
from ..io.tags import CLASSES, VALUES
from ..progress import Progress
from ..results import Maps, Outputs, RealizationsLike, Result
from ..results.realizations import one_by_one
from ..runtime.memory import require_memory
from ..space.geodesy import cell_size
from .sizes import cell_areas, length_unit
from .tonnage import DEFAULT_DENSITY, check_density

CONFIDENCE = Legend(
    (1, 2, 3, 4),
    ("high confidence", "medium confidence", "low confidence", "under the cutoff"),
    ("#1a7f4b", "#f0c05a", "#c8553d", "#e4e8ec"),
)

_YEARS = 10  # A mine's life, where no production is given. Taylor's rule gives it for 6 Mt.
_FEWEST = 20  # Realizations. Two of them may then fall outside, in nine times of ten.


@dataclass(frozen=True)
class BlockConfidence(Result):
    """The outcome of ``classify_blocks``."""

    classes: np.ndarray
    """Codes 1 to 3 from high to low, 4 for a cell that never reaches the cutoff, or NaN."""
    grid: Grid
    fill: np.ndarray | None
    production: float
    unit: str
    sides: tuple[float, float]
    """Of the boxes that hold a quarter's and a year's production, in the grid's lengths."""
    tolerance: float
    probability: float
    shares: np.ndarray
    """Of the tonnes above the cutoff, in the first three classes."""

    def _outputs(self) -> Outputs:
        layers = {"confidence": self.classes}
        return {
            "classes": lambda: Maps.named(layers, self.grid, CLASSES, CONFIDENCE, fill=self.fill)
        }


@public("classifyblocks")
def classify_blocks(
    realizations: RealizationsLike,
    cutoff: float | None = None,
    *,
    production: float | None = None,
    tolerance: float = 15.0,
    probability: float = 90.0,
    density: float = DEFAULT_DENSITY,
    local_unit: float | None = None,
    progress: Progress | None = None,
) -> BlockConfidence:
    """Class each block by how well the realizations agree on the ground around it.

    A block has high confidence if a quarter's production around it has both its tonnes and its
    metal within the tolerance of their means, in enough of the realizations. It has medium
    confidence if a year's has. Naming resource categories is a competent person's decision.

    Parameters
    ----------
    realizations
        Of grades; whatever ``Realizations.of`` takes.
    cutoff
        The grade from which a cell is mined. By default every cell is.
    production
        Tonnes in a year, or for a map m². By default, a tenth of what is above the cutoff.
    tolerance, probability
        In per cent: by default, within 15 % in nine realizations of ten.
    density, local_unit
        As for ``grade_tonnage``.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    BlockConfidence
        A map of classes, and each one's share of the tonnes.

    Examples
    --------
    >>> made = simulate_values(soil, "zinc", grid, realizations=20)
    >>> classify_blocks(made).shares.sum().round(6).item()
    1.0
    """
    progress = progress or Progress()
    check_density(density, progress)
    maps = one_by_one(realizations, None, VALUES, None, None, progress)
    grid, count = maps.grid, len(maps)
    if maps.classes or count < 2 or (maps.provenance and not maps.stack.variables):
        raise VariolithError(
            "Confidence comes from the spread between realizations of a grade, which INPUT does "
            "not hold. Give the output of 'Simulate grades', or its blocks."
        )
    if not (tolerance > 0 and 0 < probability <= 100 and (production is None or production > 0)):
        raise VariolithError("TOLERANCE and PRODUCTION must be above 0, and PROBABILITY up to 100.")
    if count < _FEWEST:
        progress.warn(f"From {count} realizations, the classes of confidence are too favourable.")
    require_memory(90.0 * grid.size, f"Classing {grid.describe()}", COARSER)
    unit = length_unit(grid, local_unit, progress)
    weight = cell_areas(grid, unit, progress)[:, np.newaxis] * (
        1 if maps.fill is None else maps.fill
    )
    weight = weight * (grid.dz * unit * density if grid.is_3d else 1)

    def mined(values: np.ndarray) -> np.ndarray:
        counted = values >= values.dtype.type(-np.inf if cutoff is None else cutoff)
        return np.array([counted * weight, np.where(counted, values, 0) * weight])

    mean, known = np.zeros((2, *grid.shape)), np.zeros(grid.shape, bool)
    for values in maps.stream(progress.part(0.2)):
        mean += mined(values) / count
        known |= np.isfinite(values)
    if not (total := mean[0].sum()):
        raise VariolithError("No cell reaches CUTOFF. Check that it is in the raster's unit.")
    production = production or total / _YEARS
    if production > total:
        progress.warn(
            "PRODUCTION is more than all that lies above the cutoff, which is judged whole."
        )
    boxes = [_Box.holding(each, mean[0], grid, progress) for each in (production / 4, production)]
    ore = mean[0] > 0
    expected = [box.sums(mean)[:, ore] for box in boxes]
    within = np.zeros((len(boxes), ore.sum()), np.int32)
    for values in maps.stream(progress.part(0.8)):
        drawn = mined(values)
        for box, usual, tally in zip(boxes, expected, within):
            apart = np.abs(box.sums(drawn)[:, ore] - usual)
            tally += (apart <= tolerance / 100 * np.abs(usual)).all(axis=0)
    sure = [100 * each >= probability * count for each in within]
    classes = np.where(known, 4.0, np.nan)
    classes[ore] = own = np.where(sure[1], np.where(sure[0], 1, 2), 3)
    shares = np.bincount(own - 1, mean[0][ore], 3) / total
    progress.info(
        "Of what lies above the cutoff, {:.0%} has high confidence, {:.0%} medium and {:.0%} "
        "low.".format(*shares)
    )
    return BlockConfidence(
        classes, grid, maps.fill, production, "t" if grid.is_3d else "m²",
        (boxes[0].side, boxes[1].side), tolerance, probability, shares,
    )  # fmt: skip


@dataclass(frozen=True)
class _Box:
    """A cube about each cell, which may take in a part of its outermost cells."""

    side: float
    grid: Grid

    @classmethod
    def holding(cls, wanted: float, tonnes: np.ndarray, grid: Grid, progress: Progress) -> _Box:
        """The one that holds so much ore around the average tonne. In a thin body it is large.

        One size serves all cells. A box that grew at the fringes would borrow the core's certainty.
        """
        cell = np.array([grid.dz, *cell_size(grid)[::-1]])[1 - grid.is_3d :]
        low, high = cell.min(), 2 * np.max(cell * grid.shape[1 - grid.is_3d :])
        while high > 1.02 * low:
            progress.check()
            box = cls(float(np.sqrt(low * high)), grid)
            held = np.sum(box.sums(tonnes) * tonnes) / tonnes.sum()
            low, high = (box.side, high) if held < wanted else (low, box.side)
        return cls(float(high), grid)

    def sums(self, values: np.ndarray) -> np.ndarray:
        for axis, size in zip((-1, -2, -3), (*cell_size(self.grid), self.grid.dz)):
            if values.shape[axis] > 1:
                half, part = divmod(max(self.side / size - 1, 0) / 2, 1)
                inner, outer = (
                    cells * ndimage.uniform_filter1d(values, cells, axis, mode="constant")
                    for cells in (2 * int(half) + 1, 2 * int(half) + 3)
                )
                values = inner + part * (outer - inner)
        return values
