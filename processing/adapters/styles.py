"""How outputs look when QGIS loads them."""

from __future__ import annotations

import math
import statistics
from collections.abc import Sequence
from typing import Any, Callable

from qgis.core import (
    QgsClassificationQuantile,
    QgsColorRampShader,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalettedRasterRenderer,
    QgsPalLayerSettings,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor

from ...core.classes import Legend
from ...core.io import tags
from ...core.io.stack import Stack

Style = Callable[[Any], None]

_RAMPS = {
    tags.VALUES: ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
    tags.PROBABILITY: ("#f7fbff", "#9ecae1", "#3182bd", "#08306b"),
    tags.UNCERTAINTY: ("#fffdf0", "#fed976", "#fd8d3c", "#bd0026"),
}
_SAMPLED_CELLS = 250_000


def raster_style(
    content: str, legend: Legend | None = None, band: int = 1, alike: Sequence[int] = ()
) -> Style:
    """The style for a band, by what the raster holds. The ``alike`` bands share its colours."""
    if content == tags.CLASSES and legend:
        colours = [QColor(colour) for colour in legend.colours]
        return lambda layer: _paletted(layer, band, legend.codes, colours, legend.names)
    if content == tags.ZONES:
        shades = [QColor(255, 255, 255, 0), QColor(20, 20, 20, 130)]
        return lambda layer: _paletted(layer, band, (0, 1), shades, ("Outside", "Uncertainty zone"))

    def graded(layer: Any) -> None:
        limits = 0.0, 1.0
        if content != tags.PROBABILITY:
            limits = colour_limits(layer.dataProvider(), [band, *alike])
        stretch(layer, band, limits, _ramp(content))

    return graded


def stack_style(
    content: str, legend: Legend | None, stack: Stack, layer: int = 0, level: int | None = None
) -> Style:
    """For one map of a raster; by default, of a volume's middle level."""
    level = stack.levels // 2 if level is None else level
    return raster_style(content, legend, stack.band(layer, level), stack.alike(layer))


def colour_limits(provider: Any, bands: Sequence[int]) -> tuple[float, float]:
    """All but the extremes of a typical one of these bands.

    A provider's clone may be given on any thread.
    """
    cuts = (
        provider.cumulativeCut(band, 0.005, 0.995, provider.extent(), _SAMPLED_CELLS)
        for band in dict.fromkeys(bands)
    )
    known = [cut for cut in cuts if math.isfinite(sum(cut))] or [(0.0, 1.0)]
    low, high = map(statistics.fmean, zip(*known))
    return low, high if high > low else low + 1


def stretch(layer: Any, band: int, limits: tuple[float, float], ramp: Any = None) -> None:
    """Colour a band between two values; by default with the colours that the layer has."""
    before = layer.renderer()
    if ramp is None:
        graded = isinstance(before, QgsSingleBandPseudoColorRenderer) and before.shader()
        own = graded and before.shader().rasterShaderFunction().sourceColorRamp()
        ramp = own.clone() if own else _ramp(tags.VALUES)
    colours = QgsColorRampShader(*limits, ramp)
    colours.classifyColorRamp()
    shader = QgsRasterShader(*limits)
    shader.setRasterShaderFunction(colours)
    renderer = QgsSingleBandPseudoColorRenderer(layer.dataProvider(), band, shader)
    renderer.setClassificationMin(limits[0])
    renderer.setClassificationMax(limits[1])
    renderer.setOpacity(before.opacity() if before else 1.0)
    layer.setRenderer(renderer)


def hatched(layer: Any) -> None:
    """For a zone's polygons, over a map that must stay readable."""
    ink = "20,20,20,255"
    symbol = QgsFillSymbol.createSimple(
        {"style": "b_diagonal", "color": ink, "outline_color": ink, "outline_width": "0.2"}
    )
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))


def hole_traces(layer: Any) -> None:
    """Lines that start at a collar, with the hole's name beside it."""
    collar = "start_point($geometry)"
    symbol = QgsLineSymbol.createSimple({"color": "60,60,60", "width": "0.3"})
    marker = QgsGeometryGeneratorSymbolLayer.create(
        {"geometryModifier": collar, "SymbolType": "Marker"}
    )
    marker.setSubSymbol(QgsMarkerSymbol.createSimple({"color": "white", "size": "2"}))
    symbol.appendSymbolLayer(marker)
    layer.setRenderer(QgsSingleSymbolRenderer(symbol))

    text, labels = QgsTextFormat(), QgsPalLayerSettings()
    text.setSize(8)
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    labels.fieldName, labels.dist = "hole", 1.2
    labels.geometryGenerator, labels.geometryGeneratorEnabled = collar, True
    labels.geometryGeneratorType = QgsWkbTypes.GeometryType.PointGeometry
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def ranked_points(layer: Any) -> None:
    """Red crosses, each with its rank."""
    look = {"name": "cross_fill", "size": "3.5", "color": "#c8553d", "outline_color": "white"}
    layer.renderer().setSymbol(QgsMarkerSymbol.createSimple(look))
    labels = QgsPalLayerSettings()
    labels.fieldName, labels.dist = "rank", 1.5
    text = labels.format()
    text.buffer().setEnabled(True)
    labels.setFormat(text)
    layer.setLabeling(QgsVectorLayerSimpleLabeling(labels))
    layer.setLabelsEnabled(True)


def graded_points(field: str) -> Style:
    """Points coloured by the quantiles of a field."""

    def style(layer: Any) -> None:
        symbol = QgsMarkerSymbol.createSimple({"size": "1.8", "outline_style": "no"})
        renderer = QgsGraduatedSymbolRenderer(field)
        renderer.setSourceSymbol(symbol)
        renderer.setSourceColorRamp(_ramp(tags.VALUES))
        renderer.setClassificationMethod(QgsClassificationQuantile())
        renderer.updateClasses(layer, 5)
        layer.setRenderer(renderer)

    return style


def _ramp(content: str) -> Any:
    first, *middle, last = map(QColor, _RAMPS.get(content, _RAMPS[tags.VALUES]))
    stops = [QgsGradientStop((at + 1) / (len(middle) + 1), c) for at, c in enumerate(middle)]
    return QgsGradientColorRamp(first, last, False, stops)


def _paletted(
    layer: Any, band: int, codes: Sequence[int], colours: list[Any], names: Sequence[str]
) -> None:
    classes = [QgsPalettedRasterRenderer.Class(*entry) for entry in zip(codes, colours, names)]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), band, classes))
