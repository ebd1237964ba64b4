"""How outputs look when QGIS loads them."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Callable

from qgis.core import (
    Qgis,
    QgsBasicNumericFormat,
    QgsCategorizedSymbolRenderer,
    QgsClassificationQuantile,
    QgsColorRampLegendNodeSettings,
    QgsColorRampShader,
    QgsFeatureRequest,
    QgsFillSymbol,
    QgsGeometryGeneratorSymbolLayer,
    QgsGradientColorRamp,
    QgsGradientStop,
    QgsGraduatedSymbolRenderer,
    QgsLineSymbol,
    QgsMarkerSymbol,
    QgsPalLayerSettings,
    QgsRasterShader,
    QgsRendererCategory,
    QgsSingleBandPseudoColorRenderer,
    QgsSingleSymbolRenderer,
    QgsTextFormat,
    QgsVectorLayerSimpleLabeling,
    QgsWkbTypes,
)
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtXml import QDomDocument

from ...core.classes import Legend
from ...core.io import tags
from ...core.io.sidecars import RAMPS, SHOWN_SHARES, decimals_for, round_limits

Style = Callable[[Any], None]

_SAMPLED_CELLS = 250_000  # As QGIS takes for its own cumulative cut.


def saved_style(text: str) -> Style:
    """From the text that the core writes beside a raster."""

    def style(layer: Any) -> None:
        document = QDomDocument()
        document.setContent(text)
        layer.importNamedStyle(document)

    return style


def beside(layer: Any) -> None:
    """The style that lies beside a raster's file. Processing loads its outputs without it."""
    layer.loadDefaultStyle()


def colour_limits(provider: Any, bands: Sequence[int]) -> tuple[float, float]:
    """All but the extremes of a typical one of these bands.

    A provider's clone may be given on any thread.
    """
    return round_limits(
        provider.cumulativeCut(band, *SHOWN_SHARES, provider.extent(), _SAMPLED_CELLS)
        for band in dict.fromkeys(bands)
    )


def stretch(layer: Any, band: int, limits: tuple[float, float]) -> None:
    """Colour a band between two values, with the colours that the layer has."""
    before = layer.renderer()
    graded = isinstance(before, QgsSingleBandPseudoColorRenderer) and before.shader()
    own = graded and before.shader().rasterShaderFunction().sourceColorRamp()
    colours = QgsColorRampShader(*limits, own.clone() if own else _ramp())
    colours.setLabelPrecision(decimals := max(decimals_for(*limits), 0))
    colours.classifyColorRamp()
    digits, legend = QgsBasicNumericFormat(), QgsColorRampLegendNodeSettings()
    digits.setNumberDecimalPlaces(decimals)
    legend.setNumericFormat(digits)
    colours.setLegendSettings(legend)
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


def solid_faces(legend: Legend) -> Style:
    """By the field "code", on the map and in the 3D view. The smallest solid is the ore body, as a
    rule, and is drawn last."""

    def style(layer: Any) -> None:
        classes = [
            QgsRendererCategory(
                code, QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}), name
            )
            for code, name, colour in zip(legend.codes, legend.names, legend.colours)
        ]
        renderer = QgsCategorizedSymbolRenderer("code", classes)
        renderer.setOrderBy(
            QgsFeatureRequest.OrderBy([QgsFeatureRequest.OrderByClause("volume", False)])
        )
        renderer.setOrderByEnabled(True)
        layer.setRenderer(renderer)
        with suppress(ImportError):  # QGIS may be built without 3D.
            layer.setRenderer3D(_solids_in_3d(legend))

    return style


def _solids_in_3d(legend: Legend) -> Any:
    from qgis import _3d

    root = _3d.QgsRuleBased3DRenderer.Rule(None)
    for code, name, colour in zip(legend.codes, legend.names, legend.colours):
        symbol, material = _3d.QgsPolygon3DSymbol(), _3d.QgsPhongMaterialSettings()
        material.setDiffuse(QColor(colour))
        material.setAmbient(QColor(colour).darker(250))
        # QGIS 3.26 moved the first of these, and 3.30 renamed the second.
        clamping = getattr(Qgis, "AltitudeClamping", None)
        symbol.setAltitudeClamping(
            clamping.Absolute if clamping else _3d.Qgs3DTypes.AltClampAbsolute
        )
        (getattr(symbol, "setMaterialSettings", None) or symbol.setMaterial)(material)
        root.appendChild(_3d.QgsRuleBased3DRenderer.Rule(symbol, f'"code" = {code}', name))
    return _3d.QgsRuleBased3DRenderer(root)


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
        renderer.setSourceColorRamp(_ramp())
        renderer.setClassificationMethod(QgsClassificationQuantile())
        renderer.updateClasses(layer, 5)
        layer.setRenderer(renderer)

    return style


def _ramp() -> Any:
    first, *middle, last = map(QColor, RAMPS[tags.VALUES])
    stops = [QgsGradientStop((at + 1) / (len(middle) + 1), c) for at, c in enumerate(middle)]
    return QgsGradientColorRamp(first, last, False, stops)
