"""Tonnes above cutoffs, or of classes: totalled within each realization, and then compared."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..classes import Legend
from ..errors import VariolithError, listing
from ..grid import Grid
from ..intake import public
from ..io.tags import VALUES
from ..progress import Progress
from ..results import Columns, Maps, Outputs, RealizationsLike, Result
from ..results.provenance import CHOSEN, FAR, REFINED
from ..results.realizations import one_by_one
from ..runtime.parallel import uninterrupted
from ..runtime.randomness import subset
from ..stats.draws import DEFAULT_QUANTILES, draws_needed
from .binning import CELLS_AT_ONCE, LANES, add_to_bins
from .ranges import STATISTICS, summary
from .sizes import cell_areas, length_unit

DEFAULT_DENSITY = 2.7  # In t/m³: that of common crustal rock.

_CELLS_PER_STEP = 1 << 22  # A hundredth of a second, between which Cancel is heard.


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
        return {"table": lambda: _Curves(self.table, result=self)}


@public("gradetonnage")
def grade_tonnage(
    realizations: RealizationsLike,
    grid: Grid | None = None,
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
        Whatever ``Realizations.of`` takes, or a generator of arrays. One is held at a time.
    grid
        Where plain arrays lie. Results and files have their own.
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
        For plain arrays of class codes, which are then totalled by class.
    fill
        The share of each cell that counts, if that is not the realizations' own.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    GradeTonnage
        Each realization's totals, and a ``table`` of their mean, P10, P50 and P90.

    Examples
    --------
    >>> cubes = Grid(2, 1, 0, 10, 10, 10).with_levels(0, 10, 1)
    >>> totals = grade_tonnage([np.array([[0.5, 3.0]])], cubes, [1], density=2.5)
    >>> totals.tonnes.item(), totals.grade.item()
    (2500.0, 3.0)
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
    kind = VALUES if cutoffs is not None and len(cutoffs) else ""
    maps = one_by_one(realizations, grid, kind, legend, fill, progress)
    grid, legend = maps.grid, maps.classes
    if legend and kind:
        progress.warn("The realizations hold classes, so CUTOFFS is unused.")
    if grid.is_3d and thickness:
        progress.warn("The grid has levels, so THICKNESS is unused.")
    unit = length_unit(grid, local_unit, progress)
    height = grid.dz * unit if grid.is_3d else thickness
    sizes = cell_areas(grid, unit, progress) * (height or 1)
    layers = maps.stream(progress)
    first = next(layers, None)
    if first is None:
        raise VariolithError("There is no realization to total.")
    steps = np.array(legend.codes, float) if legend else _cutoffs(cutoffs, first)
    # For classes, every second bin takes what is none of them.
    edges = np.column_stack([steps, steps + 0.5]).ravel() if legend else steps
    binned = _Binning(_places(regions, grid, progress), sizes, maps, edges)
    uninterrupted(lambda: binned.totals(first[:0], progress), progress.part(0))  # It may compile.
    totals = np.array([binned.totals(each, progress) for each in itertools.chain([first], layers)])
    _warn_of_the_source(maps, len(totals), progress)
    if not height:
        progress.info("The raster is a map, so the totals are areas in m², not tonnes.")
    if not totals[..., 0, :].any():
        raise VariolithError(
            "No region (REGIONS) holds a cell with data." if regions else "Every cell is no-data."
        )
    totals = totals[..., 1::2] if legend else totals[..., :0:-1].cumsum(axis=-1)[..., ::-1]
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


class _Binning:
    def __init__(
        self, places: list[np.ndarray], sizes: np.ndarray, maps: Maps, edges: np.ndarray
    ) -> None:
        """``sizes`` are those of a cell in each row."""
        self._regions = [(np.array(c, np.uint64), sizes[c // maps.grid.nx]) for c in places]
        self._edges, self._fill = edges, np.empty((0, 0))
        if maps.fill is not None:
            self._fill = np.array(maps.fill, float).reshape(maps.grid.nz, -1)

    def totals(self, values: np.ndarray, progress: Progress) -> np.ndarray:
        """``[region, size or content, bin]``: under the first edge, and from each to the next."""
        flat = np.require(values, None, ["C", "W"]).reshape(
            len(values), math.prod(values.shape[1:])
        )
        # A stored 0.7 is a little less than 0.7, and must still reach that cutoff.
        edges, grades = self._edges.astype(flat.dtype), np.empty(CELLS_AT_ONCE, flat.dtype)
        bins, step = (
            np.empty(CELLS_AT_ONCE, np.uint32),
            max(_CELLS_PER_STEP // max(len(flat), 1), 1),
        )
        totals = np.zeros((len(self._regions), len(edges) + 1, LANES, 2))
        for (cells, sizes), own in zip(self._regions, totals):
            for some in (slice(start, start + step) for start in range(0, len(cells), step)):
                progress.check()
                add_to_bins(flat, self._fill, cells[some], sizes[some], edges, grades, bins, own)
        return totals.sum(axis=2).swapaxes(1, 2)


def _warn_of_the_source(maps: Maps, count: int, progress: Progress) -> None:
    if far := maps.provenance.get(FAR):
        progress.warn(
            f"{far:.0%} of this raster's cells lie far from any sample, and the totals include "
            "them. Make it again with 'Greatest distance from a sample' (MAX_DISTANCE), or keep to "
            "REGIONS that were sampled."
        )
    if distance := maps.provenance.get(CHOSEN):
        progress.warn(
            f"The totals are for all ground within {distance:g} of a sample, a distance that was "
            "chosen from their spacing. They grow with it, and can be many times those of a narrow "
            "ore body. For a resource, bound the ore with 'Domains' (DOMAINS), 'Top surface' "
            "(TOP_SURFACE) and 'Greatest distance from a sample' (MAX_DISTANCE)."
        )
    if count == 1:
        progress.warn(
            "The raster has one realization only, so the totals have no range. If it is an "
            "estimate, it is also too smooth: it has too little above high cutoffs."
        )
    elif maps.provenance and not all(name.startswith("realization") for name in maps.names):
        progress.warn(
            f"The raster's bands, such as '{maps.names[0]}', are not realizations, so the "
            "percentiles of their totals mean nothing."
        )
    elif count < draws_needed(DEFAULT_QUANTILES):
        progress.warn(f"From {count} realizations, P10 to P90 is too narrow a range.")
    if maps.provenance.get(REFINED) and count > 1:
        progress.warn(
            "These realizations were refined, which holds each to the same proportions, so the "
            "range of their totals is far too narrow. For that range, simulate without 'Restore "
            "whole shapes' (REFINE)."
        )


@dataclass(frozen=True)
class _Curves(Columns):
    result: Any = None

    def figure(self) -> Any:
        from ..drawing.figures import figure_with
        from .curves import draw_totals

        with figure_with(1 if self.result.legend else 3) as (figure, axes):
            draw_totals(axes, self.result, 0)
        return figure
