"""The table of incomplete fields that ``missingdata`` and ``impute`` both read."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.text_numbers import Numbers, as_measurements
from .. import parameters as p
from ..job import Job
from .columns import NamedTable

_AXES = ("X_FIELD", "Y_FIELD", "Z_FIELD")


def assay_parameters(what: str) -> list[Any]:
    text = "If empty, the points' own coordinate is used, or else a column with a usual name."
    return [
        p.source("INPUT", "Samples", "Points, or a table with coordinate columns.", p.TABLES),
        p.field("FIELDS", "Fields with gaps", what, "INPUT", several=True),
        *(p.advanced(p.field(name, f"{name[0]} field", text, "INPUT", True)) for name in _AXES),
        p.nodata_values(),
    ]


@dataclass(frozen=True)
class Assays:
    named: NamedTable
    points: np.ndarray
    crs: str
    fields: dict[str, Numbers]
    others: dict[str, np.ndarray]
    """The remaining columns that hold numbers."""


def read_assays(job: Job) -> Assays:
    named = NamedTable(job, "INPUT")
    points, axes, crs = named.locations(_AXES)
    fields = {name: named.numbers(name) for name in map(named.resolve, job.fields("FIELDS"))}
    nodata = job.numbers("NODATA_VALUES")
    rest = {
        name: as_measurements(column, nodata)
        for name, column in named.table.columns.items()
        if name not in fields and name not in axes
    }
    others = {name: numbers.best_guess() for name, numbers in rest.items() if numbers}
    return Assays(named, points, crs, fields, others)
