"""Vector layers as tables of arrays."""

from __future__ import annotations

import itertools
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable, cast

import numpy as np
from qgis.core import QgsFeatureRequest, QgsGeometry, QgsProcessingFeatureSource, QgsWkbTypes

from ...core.classes import fold, label_of
from ...core.errors import VariolithError, listing, quoted
from ...core.io.table_faults import header_hint, require_decoded
from ...core.space.geodesy import is_geographic
from ...core.tables.formulas import is_guarded, unguarded
from ...core.tables.names import bare, guess_coordinates
from ...core.tables.numbers import read_measurements
from ...core.tables.qualifiers import qualified, qualifiers_of
from .bulk import Columns, read_in_bulk
from .crs import WGS84, wkt_of
from .features import is_null
from .job import Job

ToPoints = Callable[[Sequence[Any]], tuple[np.ndarray, np.ndarray]]

# How a single point's well-known binary starts, and its axes: plain, M, Z, ZM and the old 2.5D.
_POINT_HEADS = {
    b"\x01" + kind.to_bytes(4, "little"): axes
    for kind, axes in ((1, 2), (2001, 2), (1001, 3), (3001, 3), (0x80000001, 3))
}


@dataclass(frozen=True)
class Table:
    """Attributes with a row per feature, and the points of those features."""

    name: str
    columns: dict[str, np.ndarray]
    """Numeric fields as floats with NaN for null; others as text objects with None."""
    rows: int
    points: np.ndarray
    """x, y and, if the layer has it, z. A multipoint gives several, an empty geometry none."""
    owners: np.ndarray
    """The row that each point belongs to."""
    crs: str
    ids: np.ndarray
    """Each row's feature id."""

    def filled_rows(self) -> np.ndarray:
        """Flags for the rows that have a point or any attribute."""
        filled = np.bincount(self.owners, minlength=self.rows) > 0
        for name, column in self.columns.items():
            if name.lower() != "fid":
                filled |= (
                    np.isfinite(column)
                    if column.dtype.kind == "f"
                    else [bool(label_of(c)) for c in column]
                )
        return filled

    def only(self, rows: np.ndarray) -> Table:
        """The flagged rows, which must include all that have points."""
        columns = {name: column[rows] for name, column in self.columns.items()}
        owners = np.cumsum(rows)[self.owners] - 1
        return replace(
            self, columns=columns, rows=int(rows.sum()), owners=owners, ids=self.ids[rows]
        )

    def row_points(self) -> np.ndarray:
        """One point for each row: the mean of its own, or NaN if it has none."""
        counts = np.bincount(self.owners, minlength=self.rows)
        sums = [np.bincount(self.owners, axis, self.rows) for axis in self.points.T]
        return np.column_stack(sums) / np.where(counts, counts, np.nan)[:, np.newaxis]


def has_points(source: Any) -> bool:
    point = QgsWkbTypes.GeometryType.PointGeometry
    return QgsWkbTypes.geometryType(source.wkbType()) == point


def features_of(source: Any, request: Any = None) -> Any:
    unchecked = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
    return source.getFeatures(request or QgsFeatureRequest(), unchecked)


def field_index(source: Any, name: str) -> int:
    index = source.fields().lookupField(name)
    names = source.fields().names()
    if index < 0 and fold(name) in map(fold, names):
        return list(map(fold, names)).index(fold(name))
    if index < 0:
        require_decoded(source.sourceName(), names)
        raise VariolithError(
            f"The layer '{source.sourceName()}' has no field '{name}'. Its fields are "
            f"{listing(names, 20)}.{header_hint(names)}"
        )
    return index


def read_table(
    job: Job,
    parameter: str,
    fields: Sequence[str],
    need_points: bool = True,
    to_points: ToPoints | None = None,
    whole: bool = False,
) -> Table:
    """Read some fields of a source parameter, honouring its selection and filter.

    ``to_points`` stands points in for lines and polygons. A column of qualifiers is merged into
    its field. In a ``whole`` table, text that was not decoded may be a mere comment, and passes.
    """
    source = job.source(parameter)
    name, located = source.sourceName(), has_points(source)
    shaped = bool(to_points) and not located and source.wkbType() != QgsWkbTypes.Type.NoGeometry
    if need_points and not (located or shaped):
        axes = [each for each in guess_coordinates(source.fields().names()) if each]
        if len(axes) > 1 and source.wkbType() == QgsWkbTypes.Type.NoGeometry:
            return _placed(job, read_table(job, parameter, [*fields, *axes], False), fields, axes)
        raise VariolithError(
            f"The layer '{name}' has no points. Use a point layer; 'Create points layer from "
            "table' and 'Centroids' make one."
        )
    every = source.fields().names()
    companions = {
        field: qualifiers_of(every[field_index(source, field)], every) for field in fields
    }
    asked, fields = fields, list(dict.fromkeys(itertools.chain(fields, *companions.values())))
    indices = [field_index(source, field) for field in fields]
    file = job.layers.stored.get(parameter)
    in_bulk = read_in_bulk(file, source, indices, job.progress) if file else None
    ids, cells, shapes = in_bulk or _read_features(job, source, indices, located, shaped)
    if not len(ids):
        raise VariolithError(f"The layer '{name}' has no features. Check its selection and filter.")

    points, owners = to_points(shapes) if to_points and shaped else _vertices(shapes)
    if not np.isfinite(points[:, 2]).any():
        points = points[:, :2]
    known, columns = np.isfinite(points[:, :2]).all(axis=1), dict(zip(fields, cells))
    from_file = parameter in job.layers.tables and job.intake(parameter).layer is None
    for field, values in columns.items():
        texts = set(values) - {None} if values.dtype == object else set()
        if field in asked and not whole:
            require_decoded(name, [field, *texts])
        if from_file and any(map(is_guarded, texts)):
            columns[field] = np.array([each and unguarded(each) for each in values], object)
    columns = {field: _qualified(job, columns, field, companions[field]) for field in asked}
    crs = checked_crs(job, wkt_of(source.sourceCrs()), points[known], name)
    return Table(name, columns, len(ids), points[known], owners[known], crs, ids)


def _qualified(
    job: Job, columns: dict[str, np.ndarray], field: str, companions: dict[str, str]
) -> np.ndarray:
    column = columns[field]
    for name, kind in companions.items():
        column, changed = qualified(column, columns[name], kind)
        if changed:
            job.progress.info(
                f"By '{name}', {changed:,} values of '{field}' are beyond a limit, or rejected."
            )
    return column


def _placed(job: Job, table: Table, fields: Sequence[str], axes: list[str]) -> Table:
    """A table without geometry, at the coordinates in its columns."""
    job.progress.info(f"'{table.name}' has no geometry, so its points are at {quoted(axes)}.")
    read = (
        read_measurements(table.columns[each], each, [], job.progress, "signed") for each in axes
    )
    points = np.column_stack([each.values for each in read])
    points = points if np.isfinite(points[:, 2:]).any() else points[:, :2]
    owners = np.flatnonzero(np.isfinite(points[:, :2]).all(axis=1))
    columns = {name: table.columns[name] for name in fields}
    crs = checked_crs(
        job, WGS84 * (bare(axes[1]) in ("lat", "latitude")), points[owners], table.name
    )
    return Table(table.name, columns, table.rows, points[owners], owners, crs, table.ids)


def _read_features(
    job: Job, source: Any, indices: Sequence[int], located: bool, shaped: bool
) -> Columns:
    cells: list[list[Any]] = [[] for _ in indices]
    ids, shapes = array("q"), []
    for feature in features_of(source, QgsFeatureRequest().setSubsetOfAttributes(indices)):
        if not len(ids) % 4096:
            job.progress.check()
        ids.append(feature.id())
        attributes = feature.attributes()
        for column, index in zip(cells, indices):
            column.append(attributes[index])
        if located or shaped:
            shapes.append(feature.geometry() if shaped else feature.geometry().asWkb().data())
    numeric = (source.fields().at(index).isNumeric() for index in indices)
    return Columns(np.array(ids), list(map(_as_array, cells, numeric)), shapes)


def _vertices(shapes: Sequence[bytes | None]) -> tuple[np.ndarray, np.ndarray]:
    """Rows of x, y, z from well-known binaries, and the shape that each comes from."""
    rows = np.flatnonzero(np.fromiter(map(bool, shapes), bool, len(shapes)))
    filled = cast("list[bytes]", list(filter(None, shapes)))
    if len(sizes := set(map(len, filled))) == 1:
        table = np.frombuffer(b"".join(filled), np.uint8).reshape(-1, *sizes)
        if (axes := _POINT_HEADS.get(table[0, :5].tobytes())) and (
            table[:, :5] == table[0, :5]
        ).all():
            points = np.full((len(rows), 3), np.nan)
            points[:, :axes] = table[:, 5 : 5 + 8 * axes].copy().view("<f8")
            return points, rows
    coordinates, owners, geometry = array("d"), array("q"), QgsGeometry()
    for row, shape in zip(rows.tolist(), filled):
        geometry.fromWkb(shape)
        for vertex in geometry.vertices():
            coordinates.extend((vertex.x(), vertex.y(), vertex.z()))
            owners.append(row)
    return np.array(coordinates).reshape(-1, 3), np.array(owners, np.int64)


def checked_crs(job: Job, crs: str, points: np.ndarray, name: str) -> str:
    """``crs``, or none if it is geographic and the points cannot be degrees.

    GeoJSON files and memory layers claim WGS 84 unless they are told otherwise.
    """
    if len(points) and is_geographic(crs) and np.mean(np.abs(points[:, :2]) > (360, 90)) > 0.1:
        job.progress.warn(
            f"The layer '{name}' has a geographic CRS, but its coordinates cannot be degrees. It "
            "is taken to have no CRS; set the right one on the layer."
        )
        return ""
    return crs


def _as_array(cells: list[Any], numeric: bool) -> np.ndarray:
    if numeric:
        return np.array([np.nan if is_null(cell) else cell for cell in cells], float)
    return np.array([None if is_null(cell) else _as_text(cell) for cell in cells], object)


def _as_text(cell: Any) -> str:
    if isinstance(cell, bool):
        return str(int(cell))
    return cell.toString("yyyy-MM-dd") if type(cell).__name__.startswith("QDate") else str(cell)
