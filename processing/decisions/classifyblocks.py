from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingOutputNumber

from ..adapters import parameters as p
from ..adapters.job import Job
from ..algorithm import Algorithm
from .gradetonnage import read_local_unit, tonnage_parameters

_CLASSES = "HIGH", "MEDIUM", "LOW"


def production_parameter() -> Any:
    text = "Of ore; for a map, in m². If empty, a tenth of what lies above the cutoff."
    return p.number("PRODUCTION", "Production in a year (t)", text, minimum=0.0)


class ClassifyBlocks(Algorithm):
    """Classes each block by how well the realizations agree on the ground around it.

    Confidence is high where a quarter's production has its tonnes and its metal within ±15 % nine
    times in ten, medium where a year's has, and low elsewhere. Give the output to 'Grade and
    tonnage' as domains for the tonnes in each class.

    These are not resource categories. Naming those is a competent person's decision, which also
    weighs the quality of the data, the geology and the prospects of mining.
    """

    TITLE = "Classify blocks by confidence"
    TAGS = "measured,indicated,inferred,resource classification,jorc,43-101,production volume"
    MANUAL = "resources"

    def declare(self) -> list[Any]:
        _, density, local_unit, _ = tonnage_parameters()
        return [
            p.raster("INPUT", "Realizations", "Of a grade, in cells or blocks; 20 or more."),
            p.number(
                "CUTOFF", "Cutoff", "The grade from which a block is mined. If empty, all are."
            ),
            production_parameter(),
            p.number("TOLERANCE", "Tolerance (%)", "Either side of the mean.", 15.0, 0.0),
            p.number("PROBABILITY", "Probability (%)", "Of being within it.", 90.0, 0.0, 100.0),
            density,
            p.advanced(local_unit),
            p.raster_output("OUTPUT", "Confidence", "1 high, 2 medium, 3 low, 4 under the cutoff."),
            p.report("Confidence", "Each class's share, and where it lies."),
            *(
                QgsProcessingOutputNumber(
                    name, f"The share of the tonnes with {name.lower()} confidence"
                )
                for name in _CLASSES
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.confidence import classify_blocks
        from ...core.reports.confidence import confidence_report

        result = classify_blocks(
            job.raster("INPUT"),
            job.optional_number("CUTOFF"),
            production=job.optional_number("PRODUCTION") or None,
            tolerance=job.number("TOLERANCE"),
            probability=job.number("PROBABILITY"),
            density=job.number("DENSITY"),
            local_unit=read_local_unit(job),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(result, OUTPUT="classes")
        job.outputs.results.update(zip(_CLASSES, result.shares.tolist()))
        job.outputs.report("REPORT", lambda: confidence_report(result))
