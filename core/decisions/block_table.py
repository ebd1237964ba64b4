"""Rasters on one grid as a table with a row for each block, which planning software reads."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..ensembles.summary import summarize_classes, summarize_values
from ..errors import VariolithError
from ..grid import COARSER
from ..intake import public
from ..io.tags import VALUES
from ..progress import Progress
from ..results import Columns, Maps, Outputs, Realizations, RealizationsLike, Result
from ..runtime.memory import require_memory
from ..space.geodesy import is_geographic
from ..tables.names import free_name
from .companions import require_same_cells
from .ranges import STATISTICS


@dataclass(frozen=True)
class BlockTable(Result):
    """The outcome of ``block_table``."""

    table: dict[str, np.ndarray]
    crs: str

    def _outputs(self) -> Outputs:
        return {"table": lambda: Columns(self.table, None, self.crs)}


def name_of(maps: Maps, otherwise: str) -> str:
    """What a raster's columns or totals are called."""
    own = (
        maps.names[0]
        if len(maps) == 1 and not re.match(r"(band|realization) 1", maps.names[0])
        else ""
    )
    made_from = maps.provenance.get("parameters", {}).get("FIELD") if maps.classes else ""
    return maps.variable or own or made_from or Path(maps.title).stem or otherwise


@public("exportblocks")
def block_table(
    inputs: Mapping[str, RealizationsLike] | Sequence[RealizationsLike],
    *,
    cutoff: float | None = None,
    each_realization: bool = False,
    progress: Progress | None = None,
) -> BlockTable:
    """A row for each block with data: its centre, its size, its fill, and each input's columns.

    Realizations of a grade give their mean, P10, P50 and P90. Those of classes give the most
    frequent, and each class's share. Other rasters give their bands.

    Parameters
    ----------
    inputs
        Whatever ``Realizations.of`` takes, all on one grid: in a list, or by name.
    cutoff
        Adds to each grade the share of the realizations in which a block of the first grade
        reaches this, and the mean grade then. Tonnes above the cutoff follow from those two.
    each_realization
        Whether to add a column for every realization.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    BlockTable
        The ``table``, in the order of GSLIB: x fastest, then y northward, then z upward.

    Examples
    --------
    >>> list(block_table([krige(soil, "zinc", grid)]).table)
    ['x', 'y', 'dx', 'dy', 'fill', 'zinc']
    """
    progress = progress or Progress()
    given = list(inputs.values() if isinstance(inputs, Mapping) else inputs)
    if not given:
        raise VariolithError("Choose at least one raster (INPUTS).")
    stacks = [
        Realizations.of(each, progress=progress).of_first_variable(progress) for each in given
    ]
    names = list(inputs) if isinstance(inputs, Mapping) else [name_of(e, "value") for e in stacks]
    grid, fill = stacks[0].grid, _fill(stacks, progress)
    for name, each in zip(names, stacks):
        require_same_cells(each.grid, grid, f"'{each.title or name}' (INPUTS)")
    if is_geographic(grid.crs):
        progress.warn(
            "The grid is in degrees, and so are dx and dy. Planners need a projected CRS."
        )
    count = sum(
        len(each) * each_realization + len(each.classes or STATISTICS) + 2 for each in stacks
    )
    require_memory(16.0 * count * grid.size, f"A table of {count:,} columns", COARSER)

    lead = next((each for each in stacks if each.content == VALUES), None)
    if cutoff is not None and lead is None:
        progress.warn("No input is a grade, so CUTOFF is unused.")
    layers: dict[str, np.ndarray] = {}
    for name, maps in zip(names, stacks):
        own = _columns(maps, each_realization, progress.part(0.8 / len(stacks)))
        if cutoff is not None and lead is not None and maps.content == VALUES:
            own.update(_above(maps, lead, cutoff, progress))
        for ending, values in own.items():
            plain = re.sub(r"\W+", "_", f"{name}{ending}".replace("%", "pct")).strip("_")
            layers[free_name(plain, [*"xyz", "dx", "dy", "dz", "fill", *layers])] = values
    known = np.any([np.isfinite(each) for each in layers.values() if each.dtype != object], axis=0)
    cells = np.arange(grid.size).reshape(grid.shape)[:, ::-1][known[:, ::-1]]
    table = dict(zip("xyz", grid.centres(cells).T))
    sizes = zip(("dx", "dy", "dz"), (grid.dx, grid.dy, grid.dz)[: len(table)])
    table.update({name: np.full(len(cells), float(size)) for name, size in sizes})
    table.update({name: each.ravel()[cells] for name, each in {"fill": fill, **layers}.items()})
    progress.info(f"The table has {len(cells):,} blocks.")
    return BlockTable(table, grid.crs)


def _fill(stacks: Sequence[Maps], progress: Progress) -> np.ndarray:
    fills = [each.fill for each in stacks if each.fill is not None]
    if any(each.shape == fills[0].shape and not np.allclose(each, fills[0]) for each in fills):
        progress.warn("The inputs differ in how full their blocks are. The first one's is given.")
    return fills[0] if fills else np.ones(stacks[0].grid.shape)


def _columns(maps: Realizations, each: bool, progress: Progress) -> dict[str, np.ndarray]:
    """By the ending of their names."""
    legend, drawn = (
        maps.classes,
        len(maps) > 1 and bool(maps.stack.variables or not maps.provenance),
    )
    if not drawn:
        own = {f"_{name}" * (len(maps) > 1): values for name, values in zip(maps.names, maps)}
    elif legend:
        classes = summarize_classes(maps, progress=progress)
        own = {"": Realizations.of(classes)[0]}
        own.update({f"_{name}": share for name, share in zip(legend.names, classes.probability)})
    else:
        values = summarize_values(maps, progress=progress)
        own = dict(zip((f"_{s}" for s in STATISTICS), (values.mean, *values.quantiles)))
    if legend and "" in own:
        own["_name"] = np.array([*legend.names, None], object)[legend.encode(own[""])]
    if drawn and each:
        own.update({f"_{number}": values for number, values in enumerate(maps, 1)})
    return own


def _above(maps: Maps, lead: Maps, cutoff: float, progress: Progress) -> dict[str, np.ndarray]:
    if len(maps) != len(lead):
        return {}
    count, total = np.zeros((2, *maps.grid.shape))
    known = np.zeros(maps.grid.shape, bool)
    for first, values in zip(lead, maps):
        progress.check()
        counted = first >= first.dtype.type(cutoff)
        count, total = count + counted, total + np.where(counted, values, 0)
        known |= np.isfinite(first)
    share = {"_share": np.where(known, count / len(maps), np.nan)} if maps is lead else {}
    return {**share, "_above": total / np.where(count, count, np.nan)}
