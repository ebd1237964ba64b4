from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import VariolithError
from ...core.io import tags
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.provenance import INHERITED
from ..adapters.realizations import BY_TYPE, classes_by_type, fill_of, realization_parameters
from ..algorithm import Algorithm


class BlockModel(Algorithm):
    """Averages each realization to the blocks that will be mined or cleaned up.

    Simulated cells vary as much as samples do. Blocks vary less, so a cutoff selects more tonnes
    at a lower grade. For classes, a block has its most frequent one.

    A block at an edge, or partly in no-data, has the mean of its cells with data. The output
    records how full each block is, and 'Grade and tonnage' counts only that part.
    """

    TITLE = "Average to blocks"
    TAGS = "block model,reblock,upscale,change of support,smu,aggregate"
    REQUIRES = ()

    def declare(self) -> list[Any]:
        sides = {"X": ("east–west", 2), "Y": ("north–south", 2), "Z": ("vertically", 1)}
        return [
            *realization_parameters(BY_TYPE),
            *(
                p.number(f"BLOCK_{axis}", f"Cells in a block, {way}", "A whole number.", cells, 1)
                for axis, (way, cells) in sides.items()
            ),
            p.raster_output("OUTPUT", "Blocks", "Each realization, averaged to blocks."),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.blocks import Blocks

        raster = job.raster("INPUT")
        legend, own = classes_by_type(job, raster, job.choice("KIND")), fill_of(job, raster)
        blocks = Blocks(raster.grid, [job.integer(f"BLOCK_{axis}") for axis in "XYZ"])
        job.progress.info(f"The block model has {blocks.grid.describe()}.")
        content = tags.CLASSES if legend else raster.tags.content
        if not legend and content in ("", tags.CLASSES, tags.ZONES):
            content = tags.VALUES
        if content == tags.UNCERTAINTY:
            job.progress.warn(
                "A mean of the cells' variances is far more than a block's. Average the "
                "realizations to blocks, and summarize those."
            )
        writer = job.outputs.raster_writer(
            "OUTPUT", blocks.grid, raster.layer_names, content, legend or raster.tags.legend,
            "float64" if raster.dtype == "float64" else "float32",
        )  # fmt: skip
        total, counted, fullest = np.zeros((3, *blocks.grid.shape))
        for layer in range(raster.layers):
            values = raster.read(layer)
            made = blocks.majority(values, legend, own) if legend else blocks.average(values, own)
            if writer:
                writer.write(layer, made)
            fill = blocks.fill(values, own)
            total, counted, fullest = total + fill, counted + (fill > 0), np.maximum(fullest, fill)
            job.progress.advance(1 / raster.layers)

        if not counted.any():
            raise VariolithError(f"The raster '{raster.name}' has no data: every cell is no-data.")
        fill = np.where(counted > 0, total / np.maximum(counted, 1), 1).round(12)
        if (fullest > fill + 1e-9).any():
            job.progress.warn(
                "The realizations have no-data in different cells. In totals, each block counts "
                "as full as it is on average."
            )
        known = raster.tags.provenance
        job.outputs.provenance.update({key: known[key] for key in INHERITED if key in known})
        if writer and (partial := np.count_nonzero(fill < 1)):
            job.progress.info(f"{partial:,} blocks are partly empty, or reach beyond the cells.")
            job.outputs.provenance["partial_blocks"] = int(partial)
            writer.record_fill(fill)
