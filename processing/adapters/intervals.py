"""Samples that are intervals of drillholes, known by their hole, from and to columns."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...core.classes import label_of
from ...core.tables import names
from ...core.tables.numbers import as_measurements
from .job import Job
from .tables import Table

if TYPE_CHECKING:
    from ...core.drillholes.spreading import LoggedHoles


def interval_fields(fields: Sequence[str]) -> list[str]:
    """The hole, from and to columns, and then any that hold its direction; or nothing."""
    keys = [names.guess_column(fields, usual) for usual in (names.HOLE, names.FROM, names.TO)]
    # The last of a name is ours: one that was taken has got a number.
    angles = [
        next((each for each in fields[::-1] if re.fullmatch(rf"{name}\d*", each)), "")
        for name in names.HOLE_DIRECTION
    ]
    return (keys + angles * all(angles)) * all(keys)


def hole_names(table: Table, fields: Sequence[str]) -> np.ndarray | None:
    """Each row's, if the table has ``interval_fields``."""
    return np.array([label_of(each) for each in table.columns[fields[0]]]) if fields else None


def logged_holes(
    job: Job, table: Table, fields: Sequence[str], points: np.ndarray
) -> tuple[LoggedHoles | None, np.ndarray]:
    """The intervals among the table's ``points``, and each point's row among those, or -1."""
    rows = np.full(len(points), -1)
    if not fields or points.shape[1] < 3 or len(np.unique(table.owners)) < len(points):
        return None, rows
    from ...core.drillholes.desurvey import directions
    from ...core.drillholes.intervals import Intervals
    from ...core.drillholes.spreading import LoggedHoles

    def numbers(name: str) -> np.ndarray:
        found = as_measurements(table.columns[name], negatives="signed")
        return (found.values if found else np.full(table.rows, np.nan))[table.owners]

    labels = np.array([label_of(each) for each in table.columns[fields[0]][table.owners]])
    start, end, *angles = map(numbers, fields[1:])
    usable = (labels != "") & (end > start) & np.isfinite(points).all(axis=1)
    if not usable.any():
        return None, rows
    down = directions(*angles) if angles else np.full(points.shape, np.nan)
    hole = np.unique(labels, return_inverse=True)[1]
    holes = LoggedHoles.of(
        Intervals(hole, start, end).take(usable), points[usable], down[usable], table.crs,
        job.progress,
    )  # fmt: skip
    if holes:
        rows[usable] = np.arange(usable.sum())
    return holes, rows
