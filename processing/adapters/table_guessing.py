"""Opening a dialog on the project's drillhole tables. QGIS would offer one layer for them all."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.tables import names

_WORDS = {"COLLARS": "collar", "SURVEYS": "survey", "INTERVALS": "assay"}


def preselect_tables(algorithm: Any, project: Any = None) -> None:
    """By their columns, then by their names, and then by how many numbers they hold."""
    layers = (project or QgsProject.instance()).mapLayers().values()
    tables = [each for each in layers if isinstance(each, QgsVectorLayer) and each.isValid()]
    chosen: dict[str, Any] = {}
    for parameter, word in _WORDS.items():
        if fitting := [each for each in tables if _role(each) == parameter]:
            best = max(fitting, key=lambda t: (word in t.name().casefold(), _numbers(t)))
            chosen[parameter] = best.id()
    logs = [each.id() for each in tables if _role(each) == "INTERVALS" and _is_log(each)]
    chosen["LOGS"] = [each for each in logs if each != chosen.get("INTERVALS")]
    for parameter, value in chosen.items():
        if value:
            algorithm.parameterDefinition(parameter).setGuiDefaultValueOverride(value)


def _role(layer: Any) -> str:
    fields = layer.fields().names()

    def has(*kinds: tuple[str, ...]) -> bool:
        return all(names.guess_column(fields, each) for each in kinds)

    if not has(names.HOLE) or set(names.HOLE_DIRECTION) <= set(fields):  # Those are our samples.
        return ""
    if has(names.FROM, names.TO) and not has(names.AZIMUTH, names.DIP):
        return "INTERVALS"
    points = layer.geometryType() == QgsWkbTypes.GeometryType.PointGeometry
    if points or names.guess_coordinates(fields)[0]:
        return (
            "COLLARS"
            if _is_collar(layer, has(names.DEPTH, names.AZIMUTH, names.DIP))
            else "SURVEYS"
        )
    return "SURVEYS" if has(names.DEPTH, names.AZIMUTH, names.DIP) else ""


def _is_collar(layer: Any, has_angles: bool) -> bool:
    """Collars may have angles, and surveys coordinates."""
    return not (has_angles and "survey" in layer.name().casefold())


def _is_log(layer: Any) -> bool:
    """Not another version of the assays, nor a table of rejected rows."""
    own = layer.name().casefold()
    return "assay" not in own and "reason" not in layer.fields().names()


def _numbers(layer: Any) -> int:
    return sum(field.isNumeric() for field in layer.fields())
