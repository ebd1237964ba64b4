"""Tables whose columns the user may name, or leave to be guessed."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from qgis.core import QgsProcessingFeatureSource

from ...core.errors import VariolithError, listing
from ...core.io.table_faults import header_hint, require_decoded
from ...core.tables.names import bare, guess_column, guess_coordinates, with_unit
from ...core.tables.numbers import Numbers
from ..adapters import parameters as p
from ..adapters.crs import WGS84
from ..adapters.job import Job
from ..adapters.tables import Table, checked_crs, features_of, field_index, read_table
from ..adapters.workbooks import memory_table


def guessed_field(name: str, title: str, parent: str) -> Any:
    text = "If empty, it is guessed from the usual names."
    return p.advanced(p.field(name, title, text, parent, optional=True))


class NamedTable:
    """A whole table, with its columns found by parameter or by name."""

    def __init__(self, job: Job, parameter: str) -> None:
        self._job, self.source = job, job.source(parameter)
        self._units = job.intake(parameter).units
        self.names = self.source.fields().names()
        whole = read_table(job, parameter, self.names, need_points=False, whole=True)
        self.is_untyped = parameter in job.layers.tables
        """Whether it is a text table or a workbook, whose columns have no declared type."""
        self._filled = whole.filled_rows()
        self._numbers = np.flatnonzero(self._filled) + 1
        self.table: Table = whole.only(self._filled)
        if not self.table.rows:
            raise VariolithError(f"Every row of the table '{whole.name}' is blank.")
        if not self._filled.all():
            job.progress.info(f"Skipped {(~self._filled).sum():,} blank rows of '{whole.name}'.")

    def features(self) -> Iterator[Any]:
        """The features behind the table's rows."""
        return itertools.compress(features_of(self.source), self._filled)

    def row_numbers(self) -> np.ndarray:
        """Each row's position in the source, from 1."""
        return self._numbers

    def reshape(self, rows: np.ndarray, columns: dict[str, np.ndarray]) -> None:
        """Become a table of these columns, each row of which starts at one of its own ``rows``."""
        columns = {name: column for name, column in columns.items() if name.lower() != "fid"}
        self._layer = memory_table(self.table.name, columns, self._job.progress)
        self.source = QgsProcessingFeatureSource(self._layer, self._job.context)
        self.names, self._numbers = list(columns), self._numbers[rows]
        self._filled, self.is_untyped = np.ones(len(rows), bool), True
        self.table = Table(
            self.table.name,
            columns,
            len(rows),
            np.empty((0, 2)),
            rows[:0],
            "",
            self.table.ids[rows],
        )

    def labels(self, name: str) -> np.ndarray:
        """A column of holes or classes, in which no letter may have been lost."""
        require_decoded(self.table.name, set(column := self.table.columns[name]))
        return column

    def lacks(self, what: str, parameters: str) -> VariolithError:
        remedy = f"Choose from them in {parameters}" if parameters else "Rename the right one"
        return VariolithError(
            f"The table '{self.table.name}' has no {what}. Its columns are "
            f"{listing(self.names, 20)}. {remedy}.{header_hint(self.names)}"
        )

    def with_unit(self, name: str) -> str:
        return with_unit(name, self._units.get(name, ""))

    def resolve(self, name: str) -> str:
        return self.names[field_index(self.source, name)]

    def find(self, parameter: str, usual: Sequence[str], needed: bool = True) -> str:
        """The field that the parameter names, else the one with a usual name, else ""."""
        given = self._job.field(parameter) if parameter else ""
        name = self.resolve(given) if given else guess_column(self.names, usual)
        if needed and not name:
            raise self.lacks(f"column named like {listing(usual, 3)}", parameter)
        if name and not given:
            self._job.progress.info(f"In '{self.table.name}', {parameter or usual[0]} is '{name}'.")
        return name

    def numbers(self, name: str) -> Numbers:
        return self._job.measurements(self.table.columns[name], name)

    def positions(self, name: str) -> np.ndarray:
        return self._job.positions(self.table.columns[name], name)

    def locations(self, parameters: Sequence[str]) -> tuple[np.ndarray, list[str], str]:
        """A point for each row, the field behind each axis or "", and their CRS.

        Fields that the three ``parameters`` name come first, then the geometry, then a guess.
        """
        given = [
            self._job.field(each) and self.resolve(self._job.field(each)) for each in parameters
        ]
        if bool(given[0]) != bool(given[1]):
            raise VariolithError(f"Give both {parameters[0]} and {parameters[1]}, or neither.")
        axes = list(self.table.row_points().T) if len(self.table.points) else []
        guesses = guess_coordinates(self.names, given[0])
        names = [
            name or ("" if axis < len(axes) else guess)
            for axis, (name, guess) in enumerate(zip(given, guesses))
        ]
        if not axes and not (names[0] and names[1]):
            raise self.lacks("points, and no columns named like X and Y", "X_FIELD and Y_FIELD")
        for axis, name in enumerate(names):
            if name:
                axes[axis : axis + 1] = [self.positions(name)]
        if used := list(filter(None, names)):
            self._job.progress.info(
                f"In '{self.table.name}', coordinates come from {listing(used)}."
            )
        points, crs = np.column_stack(axes), self.table.crs
        if names[0] and len(self.table.points):
            same = np.isclose(points[:, :2], self.table.row_points()[:, :2], rtol=1e-4)
            crs = crs if same.mean() > 0.5 else ""
        if not crs and bare(names[1]) in ("lat", "latitude"):
            crs = WGS84
        return points, names, checked_crs(self._job, crs, points, self.table.name)
