"""Samples with their domains, and with the rows that have no assay."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.tables.numbers import as_measurements
from .intervals import hole_names, interval_fields
from .job import Job
from .tables import read_table


@dataclass(frozen=True)
class AssayRows:
    """A row for each feature of POINTS, with NaN for what it lacks."""

    points: np.ndarray
    crs: str
    values: np.ndarray
    domains: np.ndarray | None
    lengths: np.ndarray | None
    holes: np.ndarray | None


def read_assay_rows(job: Job, field: str, domain: str) -> AssayRows:
    keys, z_field = interval_fields(job.source("POINTS").fields().names())[:3], job.field("Z_FIELD")
    table = read_table(
        job, "POINTS", list(dict.fromkeys(filter(None, (field, domain, z_field, *keys))))
    )
    points = np.full((table.rows, 3 if z_field else table.points.shape[1]), np.nan)
    points[table.owners, : table.points.shape[1]] = table.points
    if z_field:
        points[:, 2] = job.positions(table.columns[z_field], z_field)
    depths = [as_measurements(table.columns[name], negatives="signed") for name in keys[1:]]
    known = [each.values for each in depths if each]
    lengths = known[1] - known[0] if len(known) == 2 and (known[1] > known[0]).all() else None
    values = job.measurements(table.columns[field], field).best_guess()
    labels = table.columns[domain] if domain else None
    return AssayRows(points, table.crs, values, labels, lengths, hole_names(table, keys))
