"""A description of a table's gaps."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..intake import Column, Points, TableLike, public
from ..progress import Progress
from ..space.search import Neighbourhood
from .domain import GappedTable
from .evidence import NO_EVIDENCE, GapEvidence, weigh_evidence
from .intake import as_variables, checked_lengths, metric_rows
from .space import Space
from .variable import Variable
from .verdict import GapVerdict, verdict


@dataclass(frozen=True)
class Missingness:
    """The outcome of ``describe_gaps``."""

    variables: list[Variable]
    others: dict[str, np.ndarray]
    points: np.ndarray
    patterns: np.ndarray
    """``[pattern, variable]``: True where it is absent. The commonest pattern is first."""
    pattern_rows: np.ndarray
    evidence: dict[str, GapEvidence]
    verdicts: dict[str, GapVerdict]
    """For the fields that have gaps, and enough values to judge them by."""
    lengths: np.ndarray | None = None

    def tail(self, name: str) -> str:
        """Which of a field seems to be missing: ``low``, ``high`` or nothing."""
        return self.verdicts[name].tail if name in self.verdicts else ""


@public("missingdata")
def describe_gaps(
    points: Points | None,
    fields: TableLike,
    others: TableLike | None = None,
    crs: str = "",
    progress: Progress | None = None,
    *,
    lengths: Column | None = None,
    threads: int = 0,
) -> Missingness:
    """Which fields are missing together, and what seems to have made the gaps of each.

    Parameters
    ----------
    points
        Rows of x, y and optionally z; or a DataFrame or GeoDataFrame.
    fields
        The columns to examine: a dict, a DataFrame, or the names of the points' columns.
    others
        Further columns that the gaps may follow.
    crs
        Of the points, unless they have their own. If it is geographic, lengths are in metres.
    progress
        Takes the progress and the log, and can cancel.
    lengths
        Each row's weight in the means.
    threads
        How many to use; 0 means one for each core.

    Returns
    -------
    Missingness
        The patterns of gaps, and a verdict on each field.

    Examples
    --------
    >>> gapped = soil.assign(zinc=soil["zinc"].where(soil["zinc"] > 50))
    >>> describe_gaps(gapped, ["zinc"]).tail("zinc")
    'low'
    """
    progress, others = progress or Progress(), dict(others or {})
    variables = as_variables(fields)
    placed = metric_rows(points, len(variables[0].values), crs, progress)
    weights = None if lengths is None else checked_lengths(lengths, len(placed))
    space = Space(placed, None, Neighbourhood(), threads)
    table = GappedTable(variables, {name: np.asarray(each, float) for name, each in others.items()})
    evidence, verdicts = dict.fromkeys(fields, NO_EVIDENCE), {}
    for k, each in enumerate(table.variables):
        if each.absent.any() and not each.problem():
            part = progress.part(1 / len(variables))
            model = space.variogram(each.transform().forward(each.values), part.part(0.3))
            found = weigh_evidence(each, np.delete(table.measured, k, 1), space, model, part)
            mechanism = table.automatic(k, space, model, found, part.part(0.7)).mechanism
            evidence[each.name] = found
            verdicts[each.name] = verdict(each.name, each.values, found, mechanism)
    absent = np.column_stack([each.absent for each in variables])
    patterns, rows = np.unique(absent, axis=0, return_counts=True)
    order = np.argsort(-rows, kind="stable")
    return Missingness(
        variables, others, placed, patterns[order], rows[order], evidence, verdicts, weights
    )
