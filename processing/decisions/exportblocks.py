from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.realizations import several_realizations
from ..algorithm import Algorithm


class ExportBlocks(Algorithm):
    """Writes rasters on one grid as a block table, which mine planning software imports.

    Each block with data has a row: its centre x, y, z, its size dx, dy, dz, and 'fill', the share
    of it that holds ground. Its volume is the product of those last four. Save the table as CSV.

    Realizations of a grade give their mean, P10, P50 and P90. Those of classes give the most
    frequent one, and each class's share. The mean grade is too smooth to total above a cutoff, so
    give the cutoff here: 'share' is then how often a block reaches it, and 'above' its grade then.
    """

    TITLE = "Export block table"
    TAGS = "block model,csv,mine planning,datamine,surpac,vulcan,deswik,whittle"
    MANUAL = "resources"

    def declare(self) -> list[Any]:
        return [
            p.rasters("INPUTS", "Rasters", "On one grid: grades, domains, confidence.", False),
            p.number(
                "CUTOFF", "Cutoff", "Of the first grade. If empty, there are no such columns."
            ),
            p.flag("EACH_REALIZATION", "Add every realization", "As a column of its own.", False),
            p.vector_output("OUTPUT", "Block table", "A row for each block with data.", p.TABLES),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.block_table import block_table

        result = block_table(
            several_realizations(job, "INPUTS"),
            cutoff=job.optional_number("CUTOFF"),
            each_realization=job.flag("EACH_REALIZATION"),
            progress=job.progress.part(0.4),
        )
        job.outputs.publish(result, OUTPUT="table")
