"""What a table of samples says of their lengths, through its From and To columns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.classes import label_of
from ...core.tables import names
from ...core.tables.numbers import as_measurements
from ..adapters.job import Job

_MUCH_UNLISTED = 0.1  # If it is barren, leaving out this share overstates the grade by as much.


def depth_fields(fields: Sequence[str]) -> list[str]:
    """The From and To columns, or nothing."""
    found = [names.guess_column(fields, usual) for usual in (names.FROM, names.TO)]
    return found if all(found) else []


def row_lengths(job: Job, columns: Mapping[str, np.ndarray]) -> np.ndarray | None:
    """To minus From, if every row has such a length."""
    fields = depth_fields(list(columns))
    depths = _depths(columns, fields)
    if depths is not None:
        job.progress.info(f"Rows weigh by their length, '{fields[1]}' minus '{fields[0]}'.")
    elif fields:
        job.progress.warn(
            f"Not every row has a '{fields[1]}' beyond its '{fields[0]}', so all weigh the same."
        )
    return None if depths is None else depths[1] - depths[0]


def warn_of_unlisted_core(job: Job, columns: Mapping[str, np.ndarray]) -> None:
    """Say how much core lies above and between the rows, unless it was added or left on purpose."""
    hole, depths = (
        names.guess_column(columns, names.HOLE),
        _depths(columns, depth_fields(list(columns))),
    )
    if not hole or depths is None or "unsampled" in columns:
        return
    holes, owners = np.unique([label_of(each) for each in columns[hole]], return_inverse=True)
    ends = np.zeros(len(holes))
    np.maximum.at(ends, owners, depths[1])
    unlisted = 1 - np.sum(depths[1] - depths[0]) / ends.sum()
    if len(owners) > 3 * len(holes) and unlisted > _MUCH_UNLISTED:
        job.progress.warn(
            f"{100 * unlisted:.0f} % of the length drilled has no row, and so is neither described "
            "nor imputed. Run 'Drillhole samples' with 'Add the unsampled core' (UNSAMPLED)."
        )


def _depths(columns: Mapping[str, np.ndarray], fields: list[str]) -> np.ndarray | None:
    found = [as_measurements(columns[name], negatives="signed") for name in fields]
    depths = np.array([each.values for each in found if each])
    return depths if len(depths) == 2 and (depths[1] > depths[0]).all() else None
