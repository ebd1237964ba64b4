"""Checking the columns of a table that is to be completed."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import VariolithError, listing
from ..progress import Progress
from ..space.geodesy import Frame
from ..space.reference_surface import ReferenceSurface
from ..tables.numbers import Numbers, parse_numbers
from .variable import Variable


def checked_lengths(lengths: np.ndarray | None, count: int) -> np.ndarray:
    if lengths is None:
        return np.ones(count)
    lengths = np.asarray(lengths, float)
    if len(bad := np.flatnonzero(~(np.isfinite(lengths) & (lengths > 0)))):
        raise VariolithError(
            f"{len(bad):,} lengths (LENGTH_FIELD) are missing or not positive, in rows "
            f"{listing(bad + 1)}. Use the field that 'Drillhole samples' makes."
        )
    return lengths


def as_variables(fields: Mapping[str, np.ndarray | Numbers]) -> list[Variable]:
    if not fields:
        raise VariolithError("Choose at least one field (FIELDS).")
    return [
        Variable.of(name, column if isinstance(column, Numbers) else parse_numbers(column, name))
        for name, column in fields.items()
    ]


def checked_variables(
    fields: Mapping[str, np.ndarray | Numbers], progress: Progress
) -> list[Variable]:
    variables = as_variables(fields)
    whole = [f"'{each.name}'" for each in variables if each.measured.all()]
    for each in variables:
        if each.problem() and not each.measured.all():
            raise VariolithError(
                f"The field '{each.name}' {each.problem()}. Take it out of FIELDS."
            )
    if whole:
        progress.warn(
            f"There are no gaps in {listing(whole)}, so the values are copied. If a code such as "
            "-999 marks gaps, add it to NODATA_VALUES."
        )
    return variables


def metric_rows(
    points: np.ndarray | None,
    count: int,
    crs: str,
    progress: Progress,
    surface: ReferenceSurface | None = None,
) -> np.ndarray:
    """The points in a metric frame, with NaN for the rows that have none."""
    points = np.full((count, 2), np.nan) if points is None else np.asarray(points, float)
    located = np.isfinite(points).all(axis=1)
    if not located.all():
        progress.warn(f"{(~located).sum():,} rows have no location, so no neighbours inform them.")
    if not located.any():
        return points
    frame = Frame.around(points[located], crs, surface)
    frame.announce(progress)
    return frame.place(points)
