"""A project with generated data for every capability."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsRasterLayer,
    QgsRendererCategory,
    QgsVectorLayer,
)

from ..core.classes import Legend

# Each group's name says which algorithm to try on its layers.
_GROUPS = {
    "Simulate classes from a training image": ("SAMPLES", "TRAINING_IMAGE"),
    "Interpolate classes, or Local distributions and risk": ("SOIL",),
    "Decompose a raster": ("HORIZON",),
    "Drillholes to simulated grades": ("COLLARS", "SURVEYS", "ASSAYS"),
}


def fill_project(project: Any, folder: Path) -> None:
    """Generate the data in ``folder``, and add it to the project in groups, styled."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("variolith:exampledata")
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(project)
    files, _ = algorithm.run({"OUTPUT": str(folder)}, context, feedback, {}, False)
    layers: dict[str, Any] = {}
    for title, names in _GROUPS.items():
        group = project.layerTreeRoot().addGroup(title)
        group.setItemVisibilityChecked(not layers)
        for name in names:
            details = context.layerToLoadOnCompletionDetails(files[name])
            kind = QgsRasterLayer if files[name].endswith(".tif") else QgsVectorLayer
            layers[name] = project.addMapLayer(kind(files[name], details.name), False)
            group.addLayer(layers[name])
            if details.postProcessor():
                details.postProcessor().postProcessLayer(layers[name], context, feedback)
    image = layers["TRAINING_IMAGE"]
    _colour_by(
        layers["SAMPLES"], "facies", {c.label: c.color.name() for c in image.renderer().classes()}
    )
    rocks = sorted(layers["SOIL"].uniqueValues(layers["SOIL"].fields().lookupField("rock")))
    _colour_by(
        layers["SOIL"], "rock", dict(zip(rocks, Legend.of(range(1, len(rocks) + 1)).colours))
    )
    project.setCrs(image.crs())
    project.setTitle("Variolith example")


def _colour_by(layer: Any, field: str, colours: dict[str, str]) -> None:
    categories = [
        QgsRendererCategory(
            name, QgsMarkerSymbol.createSimple({"color": colour, "outline_color": "white"}), name
        )
        for name, colour in colours.items()
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer(field, categories))
