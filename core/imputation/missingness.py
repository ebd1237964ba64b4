"""A description of a table's gaps."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..kriging import Neighbourhood
from ..normal_scores import scores_of
from ..progress import Progress
from ..text_numbers import Numbers
from .completion import as_variables, metric_rows
from .evidence import NO_EVIDENCE, Evidence, weigh_evidence
from .space import Space
from .variable import Variable


@dataclass(frozen=True)
class Missingness:
    variables: list[Variable]
    others: dict[str, np.ndarray]
    points: np.ndarray
    patterns: np.ndarray
    """``[pattern, variable]``: True where it is absent. The commonest pattern is first."""
    pattern_rows: np.ndarray
    evidence: dict[str, Evidence]


def describe_gaps(
    points: np.ndarray | None,
    fields: Mapping[str, np.ndarray | Numbers],
    others: Mapping[str, np.ndarray] | None = None,
    crs: str = "",
    progress: Progress | None = None,
) -> Missingness:
    """Which fields are missing together, and which tail of each seems to be missing.

    The arguments are those of ``impute``.
    """
    progress, others = progress or Progress(), dict(others or {})
    variables = as_variables(fields)
    placed = metric_rows(points, len(variables[0].values), crs, progress)
    space = Space(placed, None, Neighbourhood(), 1)
    columns = [*(each.values for each in variables), *others.values()]
    scores = np.column_stack([scores_of(np.asarray(each, float)) for each in columns])
    evidence = dict.fromkeys(fields, NO_EVIDENCE)
    for k, each in enumerate(variables):
        if each.absent.any() and not each.problem():
            model = space.variogram(scores[:, k], progress.part(1 / len(variables)))
            evidence[each.name] = weigh_evidence(
                each, np.delete(scores, k, 1), space, model, progress
            )
    absent = np.column_stack([each.absent for each in variables])
    patterns, rows = np.unique(absent, axis=0, return_counts=True)
    order = np.argsort(-rows, kind="stable")
    return Missingness(variables, others, placed, patterns[order], rows[order], evidence)
