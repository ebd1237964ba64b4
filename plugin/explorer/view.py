"""A Variolith raster in the project, and which of its maps is on show."""

from __future__ import annotations

import functools
import os
from typing import Any

from qgis.core import (
    QgsPalettedRasterRenderer,
    QgsProject,
    QgsRasterLayer,
    QgsSingleBandPseudoColorRenderer,
)

from ...core.classes import Legend
from ...core.errors import VariolithError
from ...core.io import tags
from ...core.io.raster_reader import Raster
from ...core.io.sidecars import style_text
from ...core.io.stack import Stack
from ...processing.adapters.inputs import overrides_of
from ...processing.adapters.styles import colour_limits, saved_style, stretch

_ZONE = Legend((0, 1), ("outside the zone", "in the zone"), ("#c5d3e0", "#55616e"))


class View:
    """It keeps the layer's id, so it is safe to hold after the layer has gone."""

    def __init__(self, layer: Any, raster: Raster) -> None:
        self.id, self.raster = layer.id(), raster
        self.made_by: str = raster.tags.provenance.get("algorithm", "")
        self.settings: dict[str, Any] = raster.tags.provenance.get("parameters", {})
        self.stack = Stack(tuple(raster.layer_names), raster.grid.nz, self.made_by)
        self._limits: dict[int, tuple[float, float]] = {}

    @classmethod
    def of(cls, layer: Any) -> View | None:
        """None for any layer that Variolith did not write."""
        if not (isinstance(layer, QgsRasterLayer) and layer.isValid()):
            return None
        path = layer.source()
        if not (path.lower().endswith((".tif", ".tiff")) and os.path.isfile(path)):
            return None
        if not Raster.is_tagged(path):
            return None
        return cls(layer, Raster(path, overrides_of(layer)))

    @property
    def layer(self) -> Any:
        return QgsProject.instance().mapLayer(self.id)

    @property
    def legend(self) -> Legend | None:
        """Of its cells' values, if they are classes."""
        legends = {tags.CLASSES: self.raster.legend, tags.ZONES: _ZONE}
        return legends.get(self.raster.tags.content)

    @property
    def position(self) -> tuple[int, int]:
        """The layer and level on show, each counted from 0."""
        renderer = self.layer.renderer()
        bands = renderer.usesBands() if renderer else []
        layer, level = self.stack.position(max(bands[0], 1) if bands else 1)
        return min(layer, len(self.stack.names) - 1), level

    @property
    def limits(self) -> tuple[float, float]:
        """The values at the ends of its colours."""
        renderer = self.layer.renderer()
        if isinstance(renderer, QgsSingleBandPseudoColorRenderer):
            low, high = renderer.classificationMin(), renderer.classificationMax()
            if low < high:
                return low, high
        return self._own_limits(self.position[0])

    def mates(self) -> list[View]:
        """The project's other rasters from the same run, and volumes with the same cells.

        A volume that stayed on another level would show through this one's empty cells.
        """
        own, mates = self.layer, []
        for layer in QgsProject.instance().mapLayers().values():
            if layer is own or not isinstance(layer, QgsRasterLayer):
                continue
            try:
                other = View.of(layer) if layer.extent() == own.extent() else None
            except VariolithError:  # It says so when it is selected itself.
                continue
            if other and self._moves_with(other):
                mates.append(other)
        return mates

    def _moves_with(self, other: View) -> bool:
        grid = self.raster.grid
        if grid.nz > 1 and grid.has_cells_of(other.raster.grid):
            return True
        return bool(self.made_by) and other._run == self._run

    @functools.cached_property
    def _run(self) -> tuple[Any, ...]:
        return self.raster.tags.provenance, self.raster.grid.shape

    def show(self, layer: int, level: int) -> None:
        """In the user's colours. A palette is made anew, as QGIS 3.22 cannot change its band."""
        target, band = self.layer, self.stack.band(layer, level)
        before = target.renderer()
        if isinstance(before, QgsPalettedRasterRenderer):
            after = QgsPalettedRasterRenderer(target.dataProvider(), band, before.classes())
            after.copyCommonProperties(before)
            target.setRenderer(after)
        elif not isinstance(before, QgsSingleBandPseudoColorRenderer):
            what = self.raster.tags.content, self.raster.legend, self._own_limits(layer)
            saved_style(style_text(*what, self.raster.grid, layer, level))(target)
        elif self.stack.scale_of(layer) != self.stack.scale_of(self.position[0]):
            stretch(target, band, self._own_limits(layer))
        else:
            after = before.clone()
            getattr(after, "setInputBand", after.setBand)(band)  # The first from QGIS 3.38.
            after.setClassificationMin(before.classificationMin())  # A clone forgets these.
            after.setClassificationMax(before.classificationMax())
            target.setRenderer(after)
        target.triggerRepaint()

    def _own_limits(self, layer: int) -> tuple[float, float]:
        scale = self.stack.scale_of(layer)
        if scale not in self._limits:
            self._limits[scale] = colour_limits(self.layer.dataProvider(), self.stack.alike(layer))
        return self._limits[scale]
