"""Short ways to declare parameters, each with its help, and those that many algorithms share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from qgis.core import (
    QgsProcessing,
    QgsProcessingOutputString,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterCrs,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExtent,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
)

from ...core.runtime.randomness import DEFAULT_SEED
from ...core.stats.draws import DEFAULT_QUANTILES
from ...core.stats.zones import DEFAULT_THRESHOLD

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
RASTERS = QgsProcessing.SourceType.TypeRaster
LAYERS = QgsProcessing.SourceType.TypeMapLayer
TABLES = QgsProcessing.SourceType.TypeVector


def with_help(parameter: Any, text: str) -> Any:
    parameter.setHelp(text)
    return parameter


def advanced(parameter: Any) -> Any:
    parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
    return parameter


def in_dialog(parameter: Any, default: Any) -> Any:
    """A better default for the dialog, while scripts keep the one that they were written for."""
    parameter.setGuiDefaultValueOverride(default)
    return parameter


def number(
    name: str,
    title: str,
    text: str,
    default: float | None = None,
    minimum: float | None = None,
    maximum: float | None = None,
) -> Any:
    """A whole number if the default, or else the minimum, is an int. No default: optional."""
    kinds = QgsProcessingParameterNumber.Type
    whole = isinstance(minimum if default is None else default, int)
    kind = kinds.Integer if whole else kinds.Double
    parameter = QgsProcessingParameterNumber(name, title, kind, default, default is None)
    if minimum is not None:
        parameter.setMinimum(minimum)
    if maximum is not None:
        parameter.setMaximum(maximum)
    return with_help(parameter, text)


def length(
    name: str, title: str, text: str, default: float | None = None, unit: str = "map units"
) -> Any:
    """With its unit in the label. QGIS's own type for distances would break saved models."""
    return number(name, f"{title} [{unit}]", text, default, 0.0)


def choice(name: str, title: str, text: str, options: Sequence[str], default: int = 0) -> Any:
    return with_help(QgsProcessingParameterEnum(name, title, list(options), False, default), text)


def flag(name: str, title: str, text: str, default: bool) -> Any:
    return with_help(QgsProcessingParameterBoolean(name, title, default), text)


def string(name: str, title: str, text: str, default: str | None = None) -> Any:
    return with_help(QgsProcessingParameterString(name, title, default, optional=True), text)


def raster(name: str, title: str, text: str, optional: bool = False) -> Any:
    return with_help(QgsProcessingParameterRasterLayer(name, title, optional=optional), text)


def raster_band(text: str) -> list[Any]:
    """INPUT and its BAND."""
    band = QgsProcessingParameterBand("BAND", "Band", 1, "INPUT", optional=True)
    return [raster("INPUT", "Raster", text), with_help(band, "The band to work on.")]


def crs(title: str, text: str) -> Any:
    return with_help(QgsProcessingParameterCrs("CRS", title, optional=True), text)


def extent(name: str, title: str, text: str) -> Any:
    return with_help(QgsProcessingParameterExtent(name, title, optional=True), text)


def source(name: str, title: str, text: str, kind: Any, optional: bool = False) -> Any:
    return with_help(QgsProcessingParameterFeatureSource(name, title, [kind], None, optional), text)


def tables(name: str, title: str, text: str) -> Any:
    return with_help(QgsProcessingParameterMultipleLayers(name, title, TABLES, None, True), text)


def rasters(name: str, title: str, text: str, optional: bool = True) -> Any:
    parameter = QgsProcessingParameterMultipleLayers(name, title, RASTERS, None, optional)
    return with_help(parameter, text)


def layers(name: str, title: str, text: str) -> Any:
    return with_help(QgsProcessingParameterMultipleLayers(name, title, LAYERS, None, True), text)


def shapes(name: str, title: str, text: str) -> Any:
    kinds = [POINTS, LINES, POLYGONS]
    return with_help(QgsProcessingParameterFeatureSource(name, title, kinds), text)


def points(name: str, title: str, text: str, optional: bool = False) -> Any:
    return source(name, title, text, POINTS, optional)


def polygons(name: str, title: str, text: str) -> Any:
    return source(name, title, text, POLYGONS, optional=True)


def field(
    name: str, title: str, text: str, parent: str, optional: bool = False, several: bool = False
) -> Any:
    """Any type of field is offered, because CSV files bring their numbers as text.

    The dialog starts empty. QGIS would take the layer's first field, which is usually an id.
    """
    parameter = QgsProcessingParameterField(
        name, title, parentLayerParameterName=parent, allowMultiple=several, optional=optional
    )
    return with_help(parameter if optional or several else in_dialog(parameter, ""), text)


def raster_output(name: str, title: str, text: str, by_default: bool = False) -> Any:
    return _destination(QgsProcessingParameterRasterDestination(name, title), text, by_default)


def vector_output(name: str, title: str, text: str, kind: Any, by_default: bool = False) -> Any:
    return _destination(QgsProcessingParameterFeatureSink(name, title, kind), text, by_default)


def file_output(name: str, title: str, text: str, file_filter: str) -> Any:
    parameter = QgsProcessingParameterFileDestination(name, title, file_filter)
    return _destination(parameter, text, by_default=True)


def report(title: str, text: str, name: str = "REPORT") -> Any:
    """QGIS lists a run's report under its title alone, so that says what it is about."""
    return file_output(name, f"{title} report", text, "HTML files (*.html)")


def warnings_output() -> Any:
    """For a step whose warnings a later report should repeat."""
    return QgsProcessingOutputString("WARNINGS", "The run's warnings, one to a line")


def _destination(parameter: Any, text: str, by_default: bool) -> Any:
    if parameter.name() != "OUTPUT":
        parameter.setFlags(parameter.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional)
        parameter.setCreateByDefault(by_default)
    return with_help(parameter, text)


def realizations(default: int, title: str = "Number of realizations") -> Any:
    text = "How many equally probable outcomes to draw."
    return number("REALIZATIONS", title, text, default, 1)


def seed() -> Any:
    text = "The same seed gives the same result, whatever the number of threads."
    return advanced(number("SEED", "Random seed", text, DEFAULT_SEED, 0))


def threads() -> Any:
    text = "How many processor cores to use. 0 follows QGIS's setting."
    return advanced(number("THREADS", "Threads", text, 0, 0, 1024))


def scheduler() -> Any:
    text = (
        "The address of a Dask scheduler that you trust, such as tcp://host:8786. Its workers need "
        "the same Variolith. If empty, the work stays on this computer."
    )
    return advanced(string("SCHEDULER", "Dask scheduler", text))


def threshold() -> Any:
    text = (
        "The variance p(1 − p) from which a cell is in the uncertainty zone. At 0.20, that is "
        "where the leading class has a probability of 0.72 or less."
    )
    return advanced(number("THRESHOLD", "Zone threshold", text, DEFAULT_THRESHOLD, 0.0, 0.25))


def nodata_values() -> Any:
    text = "Codes that mean missing, separated by commas, such as -99, -999."
    return advanced(string("NODATA_VALUES", "Codes for missing values", text))


def encoding() -> Any:
    text = (
        "For text tables that are not Unicode, such as windows-1250, windows-1251 or GBK. If "
        "empty, Western European text is recognized, and any other is refused."
    )
    return advanced(string("ENCODING", "Encoding of the tables", text))


def negatives() -> Any:
    text = (
        "Laboratories write -0.01 for 'under a detection limit of 0.01'. Detection takes them so "
        "where a field's negative numbers are a few round ones, and the log says when it does."
    )
    options = ["Detected", "Real values", "Detection limits"]
    return advanced(choice("NEGATIVES", "Negative numbers are", text, options))


def quantile_levels() -> Any:
    text = "Probabilities between 0 and 1, separated by commas."
    default = ", ".join(map(str, DEFAULT_QUANTILES))
    return advanced(string("QUANTILE_LEVELS", "Quantiles to map", text, default))
