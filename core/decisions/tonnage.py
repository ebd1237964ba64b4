"""Tonnes above cutoffs, or of classes: totalled within each realization, and then compared."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..classes import Legend
from ..declustering.bias import checks_in
from ..errors import VariolithError, listing
from ..grid import Grid
from ..intake import public
from ..io.tags import CLASSES, VALUES
from ..progress import Progress
from ..results import Maps, RealizationsLike
from ..results.provenance import CHOSEN, FAR, REFINED, VARIED
from ..results.realizations import one_by_one
from ..runtime.parallel import uninterrupted
from ..runtime.randomness import subset
from ..stats.draws import DEFAULT_QUANTILES, draws_needed
from . import units
from .block_table import name_of
from .companions import companion, in_turn
from .sizes import cell_areas, length_unit
from .summing import Summing, region_cells
from .totals import GradeTonnage, Metal

__all__ = ["DEFAULT_DENSITY", "GradeTonnage", "grade_tonnage"]

DEFAULT_DENSITY = 2.7  # In t/m³: that of common crustal rock.

_HEAVIEST = 25  # In t/m³. Osmium has 22.6.
_WASTE = 3  # The cutoff over a domain's mean. Under a tenth of a lognormal grade then passes.
_SCATTERED = 0.05  # Of a total: less would not change a statement of two digits.
_METAL_SPANNED = 0.8  # Default cutoffs reach the grade under which this much of the metal lies.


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
    other_grades: Mapping[str, RealizationsLike] | None = None,
    densities: RealizationsLike | None = None,
    domains: RealizationsLike | None = None,
    grade_unit: str = "",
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
    other_grades
        By name, other metals on the same grid, to total in the cells that reach the cutoff.
    densities
        Each cell's, on the same grid. Where it has no data, ``density`` holds.
    domains
        Classes on the same grid, each of which gets rows of its own. Like the two before, it has
        one realization, or one for each of the grade's.
    grade_unit
        ``"%"``, ``"g/t"`` for metal in ounces, ``"ppm"`` or ``"ppb"``. By default, and for other
        grades, it is read from a name such as Zn_pct.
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
    check_density(density, progress)
    if thickness is not None and not 0 < thickness < math.inf:
        raise VariolithError("The thickness (THICKNESS) must be above 0. Clear it to get areas.")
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
    if densities is not None and not height:
        progress.warn("A map without THICKNESS has no tonnes, so DENSITY_RASTER is unused.")
        densities = None
    beside = _Beside(grid, other_grades or {}, densities, domains, progress)
    count, layers = len(maps), maps.stream(progress)
    if count == 1 < beside.longest and not isinstance(realizations, Iterator):
        count, layers = beside.longest, iter([maps[0]] * beside.longest)
    first = next(layers, None)
    if first is None:
        raise VariolithError("There is no realization to total.")
    steps = np.array(legend.codes, float) if legend else _cutoffs(cutoffs, first)
    # For classes, every second bin takes what is none of them.
    edges = np.column_stack([steps, steps + 0.5]).ravel() if legend else steps
    summing = Summing(
        region_cells(regions, grid, progress), sizes, grid, maps.fill, edges, progress
    )
    uninterrupted(lambda: summing.totals(first[:0]), progress.part(0))  # It may compile.
    totals = np.array(
        list(beside.totals(summing, itertools.chain([first], layers), count, density))
    )
    _warn_of_the_source(maps, len(totals), steps[0], progress)
    if not height:
        progress.info("The raster is a map, so the totals are areas in m², not tonnes.")
    if not totals[..., 0, :].any():
        raise VariolithError(
            "No region (REGIONS) holds a cell with data." if regions else "Every cell is no-data."
        )
    if beside.legend and not legend:
        _warn_of_scatter(totals, steps, beside.legend.names, progress)
    totals = totals[..., 1::2] if legend else totals[..., :0:-1].cumsum(axis=-1)[..., ::-1]
    if not legend and len(beyond := steps[~totals[:, :, 0].any(axis=(0, 1))]):
        progress.warn(
            f"No grade reaches the cutoffs {listing(f'{each:g}' for each in beyond)}. They have "
            "totals of 0 and no grade. Check that CUTOFFS are in the raster's unit."
        )
    size, weight, content, *more = np.moveaxis(totals, 2, 0)
    name, factor = name_of(maps, ""), density if height else 1
    others = {
        key: Metal(known * factor, product * factor, units.grade_unit("", key))
        for key, known, product in zip(beside.others, more[::2], more[1::2])
    }
    for key, known in zip(others, more[::2]):
        if (known < weight * (1 - 1e-9)).any():
            progress.warn(f"'{key}' has no data in some cells that count, which its totals omit.")
    return GradeTonnage(
        steps, legend, list(regions or ()), size, content, density if height else None,
        None if densities is None else weight, beside.legend.names if beside.legend else (), others,
        name, units.grade_unit(grade_unit, name),
    )  # fmt: skip


def _is_waste(mean: float, cutoff: float) -> bool:
    """Whether a domain with this mean grade has little that reaches the cutoff."""
    return 0 <= _WASTE * mean < cutoff


def check_density(density: float, progress: Progress) -> None:
    if not 0 < density < math.inf:
        raise VariolithError(
            f"DENSITY is {density:g}, but must be above 0. Give it in t/m³, such as "
            "2.7 for most rock."
        )
    if density > _HEAVIEST:
        progress.warn(f"No rock has a density of {density:g} t/m³. Is DENSITY in kg/m³?")


class _Beside:
    """The rasters that are read along with the grade."""

    def __init__(
        self,
        grid: Grid,
        others: Mapping[str, RealizationsLike],
        densities: RealizationsLike | None,
        domains: RealizationsLike | None,
        progress: Progress,
    ) -> None:
        self._progress, self.others = progress, list(others)
        given = {f"'{name}' (OTHER_GRADES)": each for name, each in others.items()}
        given.update(DENSITY_RASTER=densities, DOMAINS=domains)
        self._maps = {
            what: companion(each, grid, CLASSES if what == "DOMAINS" else VALUES, what, progress)
            for what, each in given.items()
            if each is not None
        }
        self.longest = max(map(len, self._maps.values()), default=0)
        self.legend = self._maps["DOMAINS"].legend if domains is not None else None

    def totals(
        self, summing: Summing, layers: Iterator[np.ndarray], count: int, density: float
    ) -> Iterator[np.ndarray]:
        turns = {
            what: in_turn(each, count, what, self._progress) for what, each in self._maps.items()
        }
        told: set[str] = set()
        for values in layers:
            own = {what: next(each) for what, each in turns.items()}
            densities, domains = own.pop("DENSITY_RASTER", None), own.pop("DOMAINS", None)
            for message in set(_faults(values, densities, domains, density)) - told:
                self._progress.warn(message)
                told.add(message)
            heaviness = None if densities is None else np.nan_to_num(densities / density, nan=1)
            codes = self.legend.codes if self.legend else ()
            yield summing.totals(values, heaviness, list(own.values()), domains, codes)


def _faults(
    values: np.ndarray, densities: np.ndarray | None, domains: np.ndarray | None, density: float
) -> Iterator[str]:
    if densities is not None:
        if ((own := densities[np.isfinite(values)]) <= 0).any() or (own > _HEAVIEST).any():
            raise VariolithError(
                f"DENSITY_RASTER runs from {np.nanmin(own):g} to {np.nanmax(own):g} in the cells "
                "with a grade. It must be in t/m³, above 0, with no-data where it is not known."
            )
        if np.isnan(own).any():
            yield f"DENSITY_RASTER has gaps, which take {density:g} t/m³ (DENSITY)."
    if domains is not None and np.isnan(domains[np.isfinite(values)]).any():
        yield "Some cells with a grade are in none of DOMAINS. They count only in the rows for all."


def _cutoffs(given: Sequence[float] | None, values: np.ndarray) -> np.ndarray:
    if given is not None and len(given):
        if not np.isfinite(given).all():
            raise VariolithError("The cutoffs (CUTOFFS) must be finite numbers.")
        return np.unique(np.asarray(given, float))
    known = values[np.isfinite(values)]
    low, high = np.quantile(known[subset(len(known), 100_000)], [0, 0.99]) if len(known) else (0, 0)
    if low >= 0 < high:  # A small body in much waste lies beyond the 99th percentile.
        metal = np.cumsum(some := np.sort(known[subset(len(known), 100_000)]), dtype=float)
        high = max(high, some[np.searchsorted(metal, _METAL_SPANNED * metal[-1])])
    if not (rough := (high - low) / 12):
        return np.array([float(low)])
    power = 10 ** np.floor(np.log10(rough))
    step = power * next(each for each in (1, 2, 2.5, 5, 10) if each * power >= rough)
    return np.array([float(f"{k * step:.12g}") for k in np.arange(low // step, high // step + 1)])


def _warn_of_scatter(
    binned: np.ndarray, cutoffs: np.ndarray, names: Sequence[str], progress: Progress
) -> None:
    """``binned`` is ``[realization, group, quantity, bin]``."""
    _, weight, content, *_ = (
        binned.reshape(-1, len(names) + 1, *binned.shape[2:]).sum(0).swapaxes(0, 1)
    )
    above = weight[:, :0:-1].cumsum(axis=1)[:, ::-1]
    means = content[1:].sum(axis=1) / np.maximum(weight[1:].sum(axis=1), 1e-300)
    for name, own, mean in zip(names, above[1:], means):
        lean = [_is_waste(mean, min(cutoff, means.max())) for cutoff in cutoffs]
        for row in np.flatnonzero(lean & (own > _SCATTERED * above[0]))[:1]:
            progress.warn(
                f"At a cutoff of {cutoffs[row]:g}, {own[row] / above[0, row]:.0%} of the total "
                f"lies in '{name}', whose mean grade is far lower. Those are scattered cells, "
                "drawn from its few rich samples, and nobody could find them. Quote the other rows."
            )


def _warn_of_the_source(maps: Maps, count: int, cutoff: float, progress: Progress) -> None:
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
    for domain, check in checks_in(maps.provenance).items():
        if check.fault and not _is_waste(check.whole.model[0], cutoff):
            what = f"The mean in '{domain}'" if domain else "The raster's mean"
            progress.warn(f"{check.words(what)} The totals share that bias.")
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
    if maps.provenance.get(REFINED) and not maps.provenance.get(VARIED) and count > 1:
        progress.warn(
            "These realizations were refined, which holds each to the same proportions, so the "
            "range of their totals is far too narrow. For that range, simulate without 'Restore "
            "whole shapes' (REFINE), or simulate classes from samples with no TARGET_PROPORTIONS."
        )
