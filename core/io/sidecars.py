"""The files beside a GeoTIFF that make it look right: QGIS's style, and GDAL's class names."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape
from pathlib import Path

import numpy as np

from ..classes import Legend
from ..grid import Grid
from . import tags

RAMPS = {
    tags.VALUES: ("#440154", "#3b528b", "#21918c", "#5ec962", "#fde725"),
    tags.PROBABILITY: ("#f7fbff", "#9ecae1", "#3182bd", "#08306b"),
    tags.UNCERTAINTY: ("#fffdf0", "#fed976", "#fd8d3c", "#bd0026"),
}
SHOWN_SHARES = 0.005, 0.995
"""The quantiles at the ends of a ramp, so that a few extremes do not take its colours."""

_ZONE = Legend((0, 1), ("Outside", "Uncertainty zone"), ("#ffffff", "#55616e"))
_ZONE_OPACITY = 0, 170  # Of 255: the map shows through its zone.
_MARK = "<!-- Written by Variolith. A style that you save here is never replaced. -->"


def classes_shown(content: str, legend: Legend | None) -> Legend | None:
    return {tags.CLASSES: legend, tags.ZONES: _ZONE}.get(content)


def palette_of(legend: Legend) -> dict[int, tuple[int, int, int]]:
    return {code: _rgb(colour) for code, colour in zip(legend.codes, legend.colours)}


def round_limits(cuts: Iterable[tuple[float, float]]) -> tuple[float, float]:
    """The ends of a ramp, from the ``SHOWN_SHARES`` of the maps that share it."""
    known = [cut for cut in cuts if math.isfinite(sum(cut))] or [(0.0, 1.0)]
    low, high = np.mean(known, axis=0).tolist()
    high = high if high - low > 1e-11 * abs(low) + 1e-300 else low + max(abs(low), 1)
    step = 10.0 ** (1 - decimals_for(low, high))
    low, high = math.floor(low / step + 1e-6) * step, math.ceil(high / step - 1e-6) * step
    return float(f"{low:.13g}"), float(f"{high:.13g}")


def decimals_for(low: float, high: float) -> int:
    """Those that give three digits of the range; negative for ranges of thousands."""
    return 2 - math.floor(math.log10(high - low) + 1e-9)


def style_text(
    content: str,
    legend: Legend | None,
    limits: tuple[float, float],
    grid: Grid,
    layer: int,
    level: int,
) -> str:
    """A QGIS style that shows one band. Without one, QGIS takes the first three for a picture."""
    band = layer * grid.nz + level + 1
    classes = classes_shown(content, legend)
    limits = (0.0, 1.0) if content == tags.PROBABILITY else limits
    renderer = _paletted(band, classes) if classes else _graded(band, content, *limits)
    return (
        f'<!DOCTYPE qgis>\n{_MARK}\n<qgis version="3.22.0" maxScale="0" minScale="1e+08">\n'
        f"{_elevations(grid, layer)}<pipe>\n{renderer}\n<brightnesscontrast/><huesaturation/>"
        "<rasterresampler/>\n</pipe>\n</qgis>\n"
    )


def class_names_text(legend: Legend, bands: Iterable[int]) -> str:
    """GDAL's ``.aux.xml``, with an attribute table, and category names where codes allow them."""
    fields = [("Value", 0, 5), ("Class", 2, 2), ("Red", 0, 6), ("Green", 0, 7), ("Blue", 0, 8)]
    table = "".join(
        f'<FieldDefn index="{k}"><Name>{name}</Name><Type>{kind}</Type><Usage>{use}</Usage>'
        "</FieldDefn>"
        for k, (name, kind, use) in enumerate(fields)
    )
    names = dict(zip(legend.codes, map(_safe, legend.names)))
    for k, (code, colour) in enumerate(palette_of(legend).items()):
        cells = "".join(f"<F>{cell}</F>" for cell in (code, names[code], *colour))
        table += f'<Row index="{k}">{cells}</Row>'
    about = f'<GDALRasterAttributeTable tableType="thematic">{table}</GDALRasterAttributeTable>'
    if legend.storage[0] == "uint8":
        listed = (f"<Category>{names.get(k, '')}</Category>" for k in range(legend.codes[-1] + 1))
        about += f"<CategoryNames>{''.join(listed)}</CategoryNames>"
    each = "".join(f'<PAMRasterBand band="{band}">{about}</PAMRasterBand>\n' for band in bands)
    return f"<PAMDataset>\n{each}</PAMDataset>\n"


def is_users_style(path: Path) -> bool:
    return path.suffix == ".qml" and path.is_file() and _MARK.encode() not in path.read_bytes()


def _paletted(band: int, legend: Legend) -> str:
    opacity = _ZONE_OPACITY if legend is _ZONE else [255] * len(legend)
    entries = "".join(
        f'<paletteEntry value="{code}" label="{_safe(name)}" color="{colour}" alpha="{alpha}"/>'
        for code, name, colour, alpha in zip(legend.codes, legend.names, legend.colours, opacity)
    )
    return (
        f'<rasterrenderer type="paletted" band="{band}" opacity="1" alphaBand="-1">'
        f"<colorPalette>{entries}</colorPalette></rasterrenderer>"
    )


def _graded(band: int, content: str, low: float, high: float) -> str:
    colours, decimals = RAMPS.get(content, RAMPS[tags.VALUES]), max(decimals_for(low, high), 0)
    places = np.linspace(0, 1, len(colours)).tolist()
    values = [low + place * (high - low) for place in places]
    items = "".join(
        f'<item value="{value!r}" label="{value:.{decimals}f}" color="{colour}" alpha="255"/>'
        for value, colour in zip(values, colours)
    )
    first, *middle, last = ("{},{},{},255".format(*_rgb(colour)) for colour in colours)
    stops = ":".join(f"{place};{colour}" for place, colour in zip(places[1:], middle))
    ramp = _options(color1=first, color2=last, stops=stops, rampType="gradient")
    return (
        f'<rasterrenderer type="singlebandpseudocolor" band="{band}" opacity="1" alphaBand="-1" '
        f'classificationMin="{low!r}" classificationMax="{high!r}"><rastershader>'
        f'<colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0" '
        f'minimumValue="{low!r}" maximumValue="{high!r}" labelPrecision="{decimals}">'
        f'<colorramp type="gradient" name="[source]">{ramp}</colorramp>{items}'
        '<rampLegendSettings useContinuousLegend="1" direction="0" orientation="2">'
        f'<numericFormat id="basic">{_options(decimals=decimals)}</numericFormat>'
        "</rampLegendSettings></colorrampshader></rastershader></rasterrenderer>"
    )


def _elevations(grid: Grid, layer: int) -> str:
    """From QGIS 3.38, its elevation slider steps through the bands that have a range."""
    if grid.bottom is None:
        return ""
    faces = (grid.bottom + np.arange(grid.nz + 1.0) * grid.dz).tolist()
    ranges = "".join(
        f'<range band="{band}" lower="{low!r}" upper="{high!r}" includeLower="1" includeUpper="0"/>'
        for band, (low, high) in enumerate(zip(faces, faces[1:]), layer * grid.nz + 1)
    )
    return (
        f'<elevation enabled="1" mode="FixedRangePerBand"><ranges>{ranges}</ranges></elevation>\n'
    )


def _options(**values: object) -> str:
    kinds = {int: "int", str: "QString"}
    each = "".join(
        f'<Option name="{name}" value="{value}" type="{kinds[type(value)]}"/>'
        for name, value in values.items()
    )
    return f'<Option type="Map">{each}</Option>'


def _rgb(colour: str) -> tuple[int, int, int]:
    """Grey for a colour that is given by name."""
    if len(colour) < 7 or colour[0] != "#":
        return 128, 128, 128
    red, green, blue = bytes.fromhex(colour[1:7])
    return red, green, blue


def _safe(name: str) -> str:
    return escape("".join(each if each >= " " else " " for each in name))
