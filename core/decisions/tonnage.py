"""Tonnes above cutoffs, or of classes: totalled within each realization, and then compared."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..classes import Legend
from ..errors import VariolithError, listing
from ..grid import Grid
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..runtime.randomness import subset
from .ranges import STATISTICS, summary
from .sizes import cell_areas, length_unit

DEFAULT_DENSITY = 2.7

_CELLS_PER_STEP = 1 << 18


@dataclass(frozen=True)
class GradeTonnage(Result):
    """Totals are ``[realization, region, row]``, with a row for each cutoff or class."""

    cutoffs: np.ndarray
    """Rising; for classes, their codes."""
    legend: Legend | None
    regions: list[str]
    """Empty where the whole grid is the one region."""
    size: np.ndarray
    """In m³, or for a map without a thickness in m²."""
    content: np.ndarray
    """Size times grade."""
    density: float | None
    """None for areas."""

    @property
    def tonnes(self) -> np.ndarray:
        """Or the area."""
        return self.size * (self.density or 1)

    @property
    def metal(self) -> np.ndarray:
        """Tonnes times grade, in the grade's own unit."""
        return self.content * (self.density or 1)

    @property
    def grade(self) -> np.ndarray:
        """NaN where nothing reaches the cutoff."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.content / self.size)

    @property
    def unit(self) -> str:
        return "t" if self.density else "m²"

    @property
    def table(self) -> dict[str, np.ndarray]:
        """A row for each region and cutoff or class."""
        repeats = max(len(self.regions), 1)
        table = {"region": np.repeat(self.regions, len(self.cutoffs))} if self.regions else {}
        totals = {"tonnes": self.tonnes}
        if self.legend:
            table["class"] = np.tile(self.legend.codes, repeats)
            table["name"] = np.tile(self.legend.names, repeats)
        else:
            table["cutoff"] = np.tile(self.cutoffs, repeats)
            totals.update(grade=self.grade, metal=self.metal)
        totals["volume" if self.density else "area"] = self.size
        for name, each in totals.items():
            table.update({f"{name}_{s}": v.ravel() for s, v in zip(STATISTICS, summary(each))})
        return {**table, "unit": np.full(repeats * len(self.cutoffs), self.unit)}

    def _outputs(self) -> Outputs:
        return {"table": lambda: _Curves(self)}


def grade_tonnage(
    realizations: Iterable[np.ndarray],
    grid: Grid,
    cutoffs: Sequence[float] | None = None,
    *,
    density: float = DEFAULT_DENSITY,
    thickness: float | None = None,
    local_unit: float | None = None,
    regions: Mapping[str, np.ndarray] | None = None,
    legend: Legend | None = None,
    fill: np.ndarray | None = None,
    progress: Progress | None = None,
) -> GradeTonnage:
    """The tonnes at or above each cutoff, with their grade and metal, in every realization.

    Parameters
    ----------
    realizations
        Arrays in the grid's shape, with NaN for no-data. One is held at a time.
    cutoffs
        By default, round numbers across the first realization's grades.
    density
        In t/m³. Sizes are converted to metres from the grid's CRS.
    thickness
        Of a map's layer, in metres. Without it a map gives areas.
    local_unit
        Metres in a unit of a grid that has no CRS; by default, 1.
    regions
        By name, a map of flags or the flat indices of a map's cells. They may overlap.
    legend
        Given for class codes, which are then totalled by class.
    fill
        The share of each cell that counts, as ``Blocks.fill`` gives it.
    """
    progress = progress or Progress()
    if not 0 < density < math.inf:
        raise VariolithError(
            f"DENSITY is {density:g}, but must be above 0. Give it in t/m³, such as "
            "2.7 for most rock."
        )
    if thickness is not None and not 0 < thickness < math.inf:
        raise VariolithError("The thickness (THICKNESS) must be above 0. Clear it to get areas.")
    if density > 25:
        progress.warn(f"No rock has a density of {density:g} t/m³. Is DENSITY in kg/m³?")
    if grid.is_3d and thickness:
        progress.warn("The grid has levels, so THICKNESS is unused.")
    unit = length_unit(grid, local_unit, progress)
    height = grid.dz * unit if grid.is_3d else thickness
    sizes = cell_areas(grid, unit, progress) * (height or 1)
    maps = map(grid.volume, realizations)
    first = next(maps, None)
    if first is None:
        raise VariolithError("There is no realization to total.")
    steps = np.array(legend.codes, float) if legend else _cutoffs(cutoffs, first)
    places = _places(regions, grid, progress)
    totals = np.array(
        [
            [_totals(each, cells, sizes, fill, steps, progress) for cells in places]
            for each in itertools.chain([first], maps)
        ]
    )
    if not totals[..., 0, :].any():
        raise VariolithError(
            "No region (REGIONS) holds a cell with data." if regions else "Every cell is no-data."
        )
    totals = totals[..., 1:] if legend else totals[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    if not legend and len(beyond := steps[~totals[:, :, 0].any(axis=(0, 1))]):
        progress.warn(
            f"No grade reaches the cutoffs {listing(f'{each:g}' for each in beyond)}. They have "
            "totals of 0 and no grade. Check that CUTOFFS are in the raster's unit."
        )
    size, content = np.moveaxis(totals, 2, 0)
    return GradeTonnage(
        steps, legend, list(regions or ()), size, content, density if height else None
    )


def _cutoffs(given: Sequence[float] | None, values: np.ndarray) -> np.ndarray:
    if given is not None and len(given):
        if not np.isfinite(given).all():
            raise VariolithError("The cutoffs (CUTOFFS) must be finite numbers.")
        return np.unique(np.asarray(given, float))
    known = values[np.isfinite(values)]
    low, high = np.quantile(known[subset(len(known), 100_000)], [0, 0.99]) if len(known) else (0, 0)
    if not (rough := (high - low) / 12):
        return np.array([float(low)])
    power = 10 ** np.floor(np.log10(rough))
    step = power * next(each for each in (1, 2, 2.5, 5, 10) if each * power >= rough)
    return np.array([float(f"{k * step:.12g}") for k in np.arange(low // step, high // step + 1)])


def _places(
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


def _totals(
    values: np.ndarray,
    cells: np.ndarray,
    sizes: np.ndarray,
    fill: np.ndarray | None,
    steps: np.ndarray,
    progress: Progress,
) -> np.ndarray:
    """Size and content, of the cells under the first step and then from each step to the next."""
    # A stored 0.7 is a little less than 0.7, and must still reach that cutoff.
    steps = steps.astype(np.float32) if values.dtype == np.float32 else steps
    totals, levels = np.zeros((2, len(steps) + 1)), len(values)
    for some in np.array_split(cells, len(cells) * levels // _CELLS_PER_STEP + 1):
        progress.check()
        grades = values.reshape(levels, -1)[:, some]
        known = np.isfinite(grades)
        weights = sizes[some // values.shape[2]] * (
            np.ones((levels, 1)) if fill is None else fill.reshape(levels, -1)[:, some]
        )
        grades, weights = grades[known], weights[known]
        bins = np.searchsorted(steps, grades, "right")
        totals += [np.bincount(bins, each, len(steps) + 1) for each in (weights, weights * grades)]
    return totals


@dataclass(frozen=True)
class _Curves:
    result: GradeTonnage

    def write(self, path: Path) -> None:
        Columns(self.result.table, None, "", ()).write(path)

    def draw(self) -> Any:
        from ..drawing.figures import figure_with
        from .curves import draw_totals

        with figure_with(1 if self.result.legend else 3) as (figure, axes):
            draw_totals(axes, self.result, 0)
        return figure
