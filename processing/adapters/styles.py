"""How outputs look when QGIS loads them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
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
    QgsProcessingLayerPostProcessorInterface,
    QgsRasterShader,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QTimer
from qgis.PyQt.QtGui import QColor

from ...core.classes import Legend
from ...core.io import tags

Style = Callable[[Any], None]

_RAMPS = {
    tags.VALUES: ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
    tags.PROBABILITY: ("#f7fbff", "#9ecae1", "#3182bd", "#08306b"),
    tags.UNCERTAINTY: ("#fffdf0", "#fed976", "#fd8d3c", "#bd0026"),
}
_SAMPLED_CELLS = 250_000


class _Styler(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, style: Style, height: int) -> None:
        super().__init__()
        self._style, self._height = style, height

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        self._style(layer)
        layer.triggerRepaint()
        if self._height and context.project() is not None:
            # QGIS stacks outputs in the order of their paths, so they are sorted once all are in.
            QTimer.singleShot(20 * self._height, partial(_lift, context.project(), layer.id()))


def _lift(project: Any, layer_id: str) -> None:
    """Move a layer to the top of its group, and show its legend."""
    node = None if sip.isdeleted(project) else project.layerTreeRoot().findLayer(layer_id)
    if node is not None:
        group = node.parent()
        lifted = node.clone()
        lifted.setExpanded(True)
        group.insertChildNode(0, lifted)
        group.removeChildNode(node)


# QGIS owns a post-processor, but its Python half lives only while Python refers to it.
_STYLERS: list[_Styler] = []


def attach_style(details: Any, style: Style, height: int) -> None:
    """Have a layer styled when it is loaded on completion, and drawn over those of less height."""
    styler = _Styler(style, height)
    _STYLERS[:] = [*(each for each in _STYLERS if not sip.isdeleted(each)), styler]
    details.setPostProcessor(styler)


def raster_style(content: str, legend: Legend | None = None) -> Style:
    """The style for a raster's first band, by what the raster holds."""
    if content == tags.CLASSES and legend:
        colours = [QColor(colour) for colour in legend.colours]
        return lambda layer: _paletted(layer, legend.codes, colours, legend.names)
    if content == tags.ZONES:
        shades = [QColor(255, 255, 255, 0), QColor(20, 20, 20, 130)]
        return lambda layer: _paletted(layer, (0, 1), shades, ("Outside", "Uncertainty zone"))
    return lambda layer: _graded(layer, content)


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
    first, *middle, last = map(QColor, _RAMPS[content])
    stops = [QgsGradientStop((at + 1) / (len(middle) + 1), c) for at, c in enumerate(middle)]
    return QgsGradientColorRamp(first, last, False, stops)


def _paletted(layer: Any, codes: Sequence[int], colours: list[Any], names: Sequence[str]) -> None:
    classes = [QgsPalettedRasterRenderer.Class(*entry) for entry in zip(codes, colours, names)]
    layer.setRenderer(QgsPalettedRasterRenderer(layer.dataProvider(), 1, classes))


def _graded(layer: Any, content: str) -> None:
    provider = layer.dataProvider()
    low, high = 0.0, 1.0
    if content != tags.PROBABILITY:
        low, high = provider.cumulativeCut(1, 0.005, 0.995, layer.extent(), _SAMPLED_CELLS)
    if not math.isfinite(low + high):
        low, high = 0.0, 1.0
    high = high if high > low else low + 1

    ramp = QgsColorRampShader(low, high, _ramp(content))
    ramp.classifyColorRamp()
    shader = QgsRasterShader(low, high)
    shader.setRasterShaderFunction(ramp)
    renderer = QgsSingleBandPseudoColorRenderer(provider, 1, shader)
    renderer.setClassificationMin(low)
    renderer.setClassificationMax(high)
    layer.setRenderer(renderer)
