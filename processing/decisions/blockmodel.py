from __future__ import annotations

from typing import Any

from ...core.decisions.blocks import block_model
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.realizations import read_realizations, realization_parameters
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
            *realization_parameters(),
            *(
                p.number(f"BLOCK_{axis}", f"Cells in a block, {way}", "A whole number.", cells, 1)
                for axis, (way, cells) in sides.items()
            ),
            p.raster_output("OUTPUT", "Blocks", "Each realization, averaged to blocks."),
        ]

    def execute(self, job: Job) -> None:
        size = [job.integer(f"BLOCK_{axis}") for axis in "XYZ"]
        store = job.outputs.store(OUTPUT="realizations")
        made = block_model(read_realizations(job), size, store=store, progress=job.progress)
        job.outputs.publish(made)
