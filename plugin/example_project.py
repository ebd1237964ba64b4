"""A project with generated data for every capability."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsCategorizedSymbolRenderer,
    QgsMarkerSymbol,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
    QgsRendererCategory,
    QgsVectorLayer,
)

from ..core.classes import Legend
from ..core.examples.site import DRILLED, SITE
from ..processing.adapters.crs import crs_of

_ROLE = "variolith/example"


@dataclass(frozen=True)
class Tour:
    """One capability: its group of layers, and its dialog filled in."""

    button: str
    title: str
    algorithm: str
    layers: Mapping[str, str]
    """For each parameter, the output of ``exampledata`` that it takes."""
    settings: Mapping[str, Any]

    def parameters(self, project: Any) -> dict[str, Any] | None:
        """None unless the project has the layers."""
        found = {each.customProperty(_ROLE): each for each in project.mapLayers().values()}
        if not set(self.layers.values()) <= set(found):
            return None
        return {**{name: found[role] for name, role in self.layers.items()}, **self.settings}

    def show_only(self, project: Any) -> None:
        """Tick its own group, and untick and fold the example's others."""
        root = project.layerTreeRoot()
        for node in root.findLayers():
            role = node.layer() and node.layer().customProperty(_ROLE)
            if role and node.parent() is not root:
                node.parent().setItemVisibilityChecked(role in self.layers.values())
                node.parent().setExpanded(role in self.layers.values())

    def extent(self) -> Any:
        """Where its maps will be."""
        west, south, east, north = DRILLED if "COLLARS" in self.layers else SITE.bounds
        area = QgsRectangle(west, south, east, north)
        return QgsReferencedRectangle(area.buffered(area.width() / 30), crs_of(SITE.crs))


TOURS = (
    Tour(
        "Simulate Rivers",
        "Simulate classes from a training image",
        "mpssimulate",
        {"POINTS": "SAMPLES", "TRAINING_IMAGE": "TRAINING_IMAGE"},
        {"FIELD": "facies"},
    ),
    Tour(
        "Map Rock Types",
        "Interpolate classes with uncertainty zones",
        "indicatorinterpolation",
        {"POINTS": "SOIL"},
        {"FIELD": "rock"},
    ),
    Tour("Decompose a Horizon", "Decompose a raster", "decompose", {"INPUT": "HORIZON"}, {}),
    Tour(
        "Impute Drillholes",
        "Drillholes to simulated grades",
        "drillholestogrades",
        {"COLLARS": "COLLARS", "SURVEYS": "SURVEYS", "INTERVALS": "ASSAYS"},
        {"FIELD": "cu", "CRS": SITE.crs},
    ),
)


def fill_project(project: Any, folder: Path) -> None:
    """Generate the data in ``folder``, and add it to the project in groups, styled."""
    algorithm = QgsApplication.processingRegistry().createAlgorithmById("variolith:exampledata")
    context, feedback = QgsProcessingContext(), QgsProcessingFeedback()
    context.setProject(project)
    files, _ = algorithm.run({"OUTPUT": str(folder)}, context, feedback, {}, False)
    layers: dict[str, Any] = {}
    for tour in TOURS:
        group = project.layerTreeRoot().addGroup(tour.title)
        group.setItemVisibilityChecked(not layers)
        for name in tour.layers.values():
            details = context.layerToLoadOnCompletionDetails(files[name])
            kind = QgsRasterLayer if files[name].endswith(".tif") else QgsVectorLayer
            layers[name] = project.addMapLayer(kind(files[name], details.name), False)
            layers[name].setCustomProperty(_ROLE, name)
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
