"""The table of incomplete fields that the algorithms for gaps read."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.errors import listing
from ...core.tables.identifiers import warn_of_identifier
from ...core.tables.laboratory import warn_of_zeros
from ...core.tables.numbers import Numbers, as_measurements
from ..adapters import parameters as p
from ..adapters.job import Job
from .columns import NamedTable
from .lengths import row_lengths, warn_of_unlisted_core

_AXES = ("X_FIELD", "Y_FIELD", "Z_FIELD")


def assay_parameters(what: str, several: bool = True) -> list[Any]:
    name, label = ("FIELDS", "Fields with gaps") if several else ("FIELD", "Field with gaps")
    text = "If empty, the points' own coordinate is used, or else a column with a usual name."
    return [
        p.source("INPUT", "Samples", "Points, or a table with coordinate columns.", p.TABLES),
        p.field(name, label, what, "INPUT", several=several),
        p.field(
            "LENGTH_FIELD",
            "Length",
            "Each row's weight in the means. If empty, To minus From where the table has them.",
            "INPUT",
            optional=True,
        ),
        *(p.advanced(p.field(name, f"{name[0]} field", text, "INPUT", True)) for name in _AXES),
        p.nodata_values(),
        p.negatives(),
        p.encoding(),
    ]


@dataclass(frozen=True)
class Assays:
    named: NamedTable
    points: np.ndarray
    crs: str
    fields: dict[str, Numbers]
    others: dict[str, np.ndarray]
    """The remaining columns that hold numbers."""
    lengths: np.ndarray | None


def read_assays(job: Job, names: Sequence[str]) -> Assays:
    named = NamedTable(job, "INPUT")
    points, axes, crs = named.locations(_AXES)
    fields = {name: named.numbers(name) for name in map(named.resolve, names)}
    nodata = job.numbers("NODATA_VALUES")
    rest = {
        name: as_measurements(column, nodata, name)
        for name, column in named.table.columns.items()
        if name not in (*fields, *axes, job.field("LENGTH_FIELD"))
    }
    others = {name: numbers.best_guess() for name, numbers in rest.items() if numbers}
    for name, each in fields.items():
        warn_of_identifier(name, each.values, job.progress)
    warn_of_zeros({name: each.values for name, each in fields.items()}, job.progress)
    warn_of_unlisted_core(job, named.table.columns)
    given = job.field("LENGTH_FIELD")
    lengths = (
        named.positions(named.resolve(given)) if given else row_lengths(job, named.table.columns)
    )
    return Assays(named, points, crs, fields, others, lengths)


def chosen_secondaries(job: Job, assays: Assays, *taken: str) -> dict[str, np.ndarray]:
    """From the columns that are not ``taken`` for something else."""
    from ...core.imputation.secondaries import choose_secondaries

    values = {name: each.values for name, each in assays.fields.items()}
    barred = [assays.named.resolve(name) for name in taken if name]
    candidates = {name: column for name, column in assays.others.items() if name not in barred}
    names = choose_secondaries(values, candidates, assays.points)
    job.progress.info(f"Secondary fields chosen: {listing(names) or 'none that would help'}.")
    return {name: assays.named.numbers(name).best_guess() for name in names}
