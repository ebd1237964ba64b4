from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterFolderDestination,
)

from ..adapters import parameters as p
from ..adapters.features import table_features
from ..adapters.job import Job
from ..adapters.styles import beside
from ..algorithm import Algorithm


class ExampleData(Algorithm):
    """Generates data to try Variolith on.

    training_image.tif is a flood plain with channels and levees. samples.gpkg has boreholes into
    another such plain, with each one's class in the fields 'facies' and 'code'.

    soil.gpkg is a soil survey, with a 'rock' type and 'zinc' in mg/kg.

    horizon.tif is a surface with relief at two scales, stripes and noise.

    collars.csv, surveys.csv and assays.csv are drillholes in EPSG:32632. Sulphur 's' is known
    throughout, but copper 'cu' was seldom assayed where it is low.
    """

    TITLE = "Create example data"
    TAGS = "demo,sample,tutorial"
    MANUAL = "explorer"
    REQUIRES = ("scipy",)

    def declare(self) -> list[Any]:
        folder = QgsProcessingParameterFolderDestination("OUTPUT", "Folder")
        return [
            p.flag("LOAD", "Open the layers", "Add the generated layers to the project.", True),
            p.seed(),
            p.with_help(folder, "Files of the same names in it are replaced."),
            QgsProcessingOutputRasterLayer("TRAINING_IMAGE", "Training image"),
            QgsProcessingOutputVectorLayer("SAMPLES", "Samples"),
            QgsProcessingOutputVectorLayer("SOIL", "Soil survey"),
            QgsProcessingOutputRasterLayer("HORIZON", "Horizon"),
            *(
                QgsProcessingOutputVectorLayer(n, n.title())
                for n in ("COLLARS", "SURVEYS", "ASSAYS")
            ),
        ]

    def execute(self, job: Job) -> None:
        from ...core.examples.files import write_examples

        outputs = job.outputs
        folder = outputs.results["OUTPUT"] = outputs.destination("OUTPUT")

        def path_of(file: str) -> Path:
            name = Path(file).stem.upper()
            outputs.redirect(name, Path(folder, file))
            if job.flag("LOAD"):
                outputs.load(
                    name,
                    name.replace("_", " ").capitalize(),
                    beside if file.endswith(".tif") else None,
                )
            return outputs.path(name)

        def write_points(path: Path, points: Any, columns: dict[str, Any], crs: str) -> None:
            outputs.features(path.stem.upper(), table_features(columns, points, crs))

        write_examples(path_of, job.integer("SEED"), write_points)
