"""The shared *covariate* parameters, and their layers at the samples and at the cells."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Callable, NamedTuple

import numpy as np

from ...core.classes import fold, label_of
from ...core.errors import VariolithError, quoted
from ...core.grid import Grid
from ...core.io import tags
from ...core.tables.identifiers import is_identifier
from ...core.tables.names import free_name
from ...core.tables.numbers import as_measurements
from . import parameters as p
from .burning import burned
from .features import is_null
from .grids import cell_lengths
from .job import Job
from .polygons import polygon_at, polygons_of
from .rasters import read_at, read_at_cells
from .samples import Samples

if TYPE_CHECKING:
    from ...core.covariates.covariate import Covariate

# Each class is a term of the drift; more whole numbers are likelier a measurement.
_MOST_GUESSED_CLASSES = 16
_COARSER = 1.5  # A raster whose cells are so much larger than the grid's would show as blocks.
_MOST_NAMED = 12  # Covariates that the log describes one by one.
_NONE = "none"


class _Layer(NamedTuple):
    """One band or field."""

    names: tuple[str, ...]
    """Its whole name, and then its parts."""
    classes: bool | None
    """None if only its numbers can tell."""
    at_samples: Callable[[bool], np.ndarray]
    at_cells: Callable[[bool], np.ndarray]
    """Both take whether it holds classes, which are never interpolated."""


def covariate_parameters(use: str) -> list[Any]:
    layers = (
        f"Rasters or polygon layers that {use}, such as elevation, geophysics or geology, in any "
        "CRS. Each band or field counts, and those that do not help are left out. Cells in a gap "
        "are mapped without the covariates."
    )
    fields = "Their names, separated by commas. If empty, all but the identifiers."
    classes = (
        "The names of the layers, bands or fields whose numbers are codes, separated by commas, "
        f"or '{_NONE}'. If empty, those with up to {_MOST_GUESSED_CLASSES} whole numbers. Text and "
        "rasters with a paletted style always are."
    )
    return [
        p.layers("COVARIATES", "Covariates", layers),
        p.advanced(p.string("COVARIATE_FIELDS", "Fields of the polygon covariates", fields)),
        p.advanced(p.string("CLASS_COVARIATES", "Covariates that are classes", classes)),
    ]


def blend_parameter() -> Any:
    text = (
        "A random forest finds the steps and joint effects of covariates that a drift misses. The "
        "samples are still honoured. It needs covariates. Scripts default to no."
    )
    return p.in_dialog(p.flag("BLEND", "Blend in a forest on the covariates", text, False), True)


def read_covariates(job: Job, samples: Samples, grid: Grid) -> dict[str, Covariate]:
    """``samples`` are in the grid's CRS. A layer is read at the cells only if it is used."""
    from ...core.covariates.covariate import Covariate

    layers, fields = list[_Layer](), _names(job, "COVARIATE_FIELDS")
    for key in job.layers.several.get("COVARIATES", []):
        is_raster = key in job.layers.rasters
        layers += (
            _bands(job, key, samples, grid)
            if is_raster
            else _fields(job, key, fields, samples, grid)
        )
    stated = _names(job, "CLASS_COVARIATES")
    known = {fold(name) for each in layers for name in each.names}
    for parameter, names in (("COVARIATE_FIELDS", fields), ("CLASS_COVARIATES", stated)):
        if unknown := [name for key, name in names.items() if key not in (*known, _NONE)]:
            offered = quoted(each.names[0] for each in layers) or "none"
            raise VariolithError(
                f"{parameter} names {quoted(unknown)}, but COVARIATES has {offered}."
            )

    found: dict[str, Covariate] = {}
    for layer in layers:
        job.progress.check()
        classes = layer.classes
        if stated and classes is None:
            classes = any(fold(name) in stated for name in layer.names)
        elif classes is None:
            own = layer.at_samples(True)
            classes = _are_codes(own) and _are_codes(np.append(own, layer.at_cells(True)))
        name = free_name(layer.names[0], list(found), 200)
        if classes or len(layers) <= _MOST_NAMED:
            job.progress.info(f"The covariate '{name}' holds {'classes' if classes else 'values'}.")
        there = functools.partial(layer.at_cells, classes)
        found[name] = Covariate(layer.at_samples(classes), there, classes)
    return found


def _names(job: Job, parameter: str) -> dict[str, str]:
    names = filter(None, map(str.strip, job.text(parameter).replace(";", ",").split(",")))
    return {fold(name): name for name in names}


def _bands(job: Job, key: str, samples: Samples, grid: Grid) -> Iterator[_Layer]:
    raster = job.raster(key) if grid.is_3d else job.raster(key).as_stored()
    if bool(raster.grid.crs) != bool(grid.crs):
        job.progress.info(f"'{raster.name}' or the grid has no CRS; both are taken as is.")
    coarse = bool((cell_lengths(raster.grid) > _COARSER * cell_lengths(grid)).any())
    named = raster.legend and raster.tags.content != tags.PROBABILITY

    def at_samples(layer: int, classes: bool) -> np.ndarray:
        return read_at(job, raster, layer, samples.points, grid.crs, coarse and not classes)

    def at_cells(layer: int, classes: bool) -> np.ndarray:
        return read_at_cells(job, raster, layer, grid, coarse and not classes)

    for layer, band in enumerate(raster.layer_names):
        names = raster.name + f", {band}" * (raster.layers > 1), raster.name, band
        readers = (functools.partial(each, layer) for each in (at_samples, at_cells))
        yield _Layer(names, True if named else None, *readers)


def _fields(
    job: Job, key: str, wanted: dict[str, str], samples: Samples, grid: Grid
) -> Iterator[_Layer]:
    """With no field to go by, the covariate is whether a place is in a polygon."""
    (features, shapes), source = polygons_of(job, key, grid.crs), job.source(key)
    title, fields = source.sourceName(), source.fields().names()
    places = polygon_at(shapes, samples.points), burned(shapes, grid)
    chosen = [name for name in fields if fold(name) in wanted]
    columns: dict[str, tuple[np.ndarray, bool | None]] = {}
    for name in chosen or [name for name in fields if not is_identifier(name)]:
        cells = [None if is_null(each[name]) else each[name] for each in features]
        column = np.array([label_of(each) for each in cells])
        numbers = as_measurements(column, negatives="signed")
        if numbers and np.isfinite(numbers.values).any():
            columns[name] = numbers.values, None
        else:
            codes = np.unique(column, return_inverse=True)[1]
            columns[name] = np.where(column == "", np.nan, codes), True
    varied = {name: each for name, each in columns.items() if len(set(map(str, each[0]))) > 1}
    for name, (column, classes) in (varied or {"": (np.ones(len(shapes)), True)}).items():
        table = np.append(np.nan if name else 0, column)
        readers = (
            functools.partial(lambda own, _: own[0][own[1]], (table, each)) for each in places
        )
        yield _Layer(
            (f"{title}, {name}" if name else title, title, *([name] if name else chosen)),
            classes,
            *readers,
        )


def _are_codes(values: np.ndarray) -> bool:
    known = values[np.isfinite(values)]
    return not (known % 1).any() and len(np.unique(known)) <= _MOST_GUESSED_CLASSES
