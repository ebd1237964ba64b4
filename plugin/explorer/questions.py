"""What a click or a line asks of a raster, and the picture that answers it.

A question is put on the window's thread, and holds no layer; it is answered on another.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable, Optional

import numpy as np
from qgis.core import QgsProject, QgsVectorLayer, QgsWkbTypes

from ...core.errors import VariolithError
from ...core.runtime.environment import require_packages
from ...processing.adapters.layer_order import POINTS, kind_of
from ...processing.decisions.section import SectionAlgorithm, samples_near
from .view import View
from .work import Notes, Task, job_of

if TYPE_CHECKING:
    from ...core.decisions.sections import Section

_WIDTHS_IN_A_LINE = 20  # About the spacing of holes along a section.

_Near = tuple[np.ndarray, Optional[np.ndarray], tuple[str, ...]]
"""The samples on a section, their holes, and any warnings."""


@dataclass(frozen=True)
class Answer:
    words: str
    draw: Callable[[Any], None] | None
    warnings: tuple[str, ...] = ()


class CellQuestion:
    def __init__(self, view: View, point: np.ndarray) -> None:
        """``point`` is a row of x and y in the raster's CRS."""
        self._view = view
        (cell,) = view.raster.grid.as_map().locate(point)
        if cell < 0:
            raise VariolithError("That place is outside the raster.")
        row, column = divmod(int(cell), view.raster.grid.nx)
        window = slice(row, row + 1), slice(column, column + 1)
        read = view.raster.read_level
        self._values = functools.cache(lambda level: read(level, window)[:, 0, 0])

    def task(self) -> Task:
        """For the layer and level that are now on show."""
        (layer, level), stack, legend = self._view.position, self._view.stack, self._view.legend

        def answer(_: Notes) -> Answer:
            require_packages(["matplotlib"])
            from ...core.reports.glances import cell_words, draw_bands, draw_cell

            values, count = self._values(level), len(stack.variables)
            if not np.isfinite(values).any():
                return Answer("That cell has no data.", None)
            if count:
                own = values[layer % count :: count]
                words = cell_words(own, legend) + "."
                return Answer(words, lambda axes: draw_cell(axes, own, legend, layer // count))
            if legend and np.isfinite(values[layer]):
                name = dict(zip(legend.codes, legend.names)).get(values[layer], "of no known class")
                return Answer(f"That cell is {name}.", None)
            return Answer("", lambda axes: draw_bands(axes, values, stack, layer))

        return answer


class SectionQuestion:
    def __init__(self, view: View, line: np.ndarray, holes: Any, width: float) -> None:
        """``holes`` is a point layer or None. A ``width`` of 0 follows the line's length."""
        from ...core.decisions.sections import Section

        self._view, self._section = view, Section(view.raster.grid, line)
        self._width = width or _usual_width(self._section)
        self._samples: _Near | None = None
        self._job = None
        if holes is not None:
            own = {
                k: view.settings[k] for k in ("NODATA_VALUES", "NEGATIVES") if k in view.settings
            }
            given = {**own, "POINTS": holes, "Z_FIELD": _height_field(view, holes)}
            self._job = job_of(SectionAlgorithm, given)

    def task(self) -> Task:
        view, section = self._view, self._section
        layer, legend = view.position[0], view.legend
        scale = legend or view.limits

        def answer(notes: Notes) -> Answer:
            require_packages(["matplotlib"])
            from ...core.reports.section import draw_section, exaggeration

            samples, holes, warnings = self._samples = self._samples or self._near(notes)
            values = section.cut(view.raster.read(layer, section.window))
            stretch, title = exaggeration(section, True), view.stack.names[layer]
            words = f"Heights are exaggerated {stretch} times. " * (stretch > 1)
            if len(samples):
                words += f"{len(samples):,} samples lie within {self._width:.4g} of the line."
            return Answer(
                words,
                lambda axes: draw_section(
                    axes, section, values, scale, samples, title, True, holes
                ),
                warnings,
            )

        return answer

    def _near(self, notes: Notes) -> _Near:
        """Samples that cannot be drawn are no reason to withhold the section."""
        raster, nothing = self._view.raster, np.empty((0, 3))
        if self._job is None:
            return nothing, None, ()
        zones = self._view.legend is not None and self._view.legend is not raster.legend
        legend = raster.legend if self._view.legend else None
        try:
            job = self._job(notes)
            found, holes = samples_near(job, raster, self._section, legend, self._width)
        except VariolithError as error:
            return nothing, None, (str(error),)
        if zones:
            found[:, 2] = np.nan
        return found, holes, tuple(notes.warnings)


def likely_holes(view: View) -> Any:
    """The samples that made a volume, or else other points with heights; None if there are none."""
    root = QgsProject.instance().layerTreeRoot()
    candidates = [
        layer
        for layer in (node.layer() for node in root.findLayers())
        if isinstance(layer, QgsVectorLayer)
        and kind_of(layer) == POINTS
        and (QgsWkbTypes.hasZ(layer.wkbType()) or _height_field(view, layer))
    ]
    return max(
        candidates,
        key=lambda layer: (
            layer.name() == view.settings.get("POINTS"),
            view.settings.get("FIELD") in layer.fields().names(),
        ),
        default=None,
    )


def _height_field(view: View, layer: Any) -> str:
    name = view.settings.get("Z_FIELD", "")
    return str(name) if name in layer.fields().names() else ""


def _usual_width(section: Section) -> float:
    """A line drawn by hand passes beside the holes, so this is wider than the algorithm's."""
    return float(f"{max(2 * section.grid.dx, section.bends[-1] / _WIDTHS_IN_A_LINE):.2g}")
