"""Splitting a table into the domains that are imputed apart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..classes import label_of, warn_of_spellings
from ..errors import listing
from ..progress import Progress
from ..tables.class_lists import UNLOGGED
from .variable import Variable


@dataclass(frozen=True)
class DomainRun:
    rows: np.ndarray
    """Those that it uses."""
    served: np.ndarray
    """Flags for the table's rows that take its draws."""
    borrowers: tuple[np.ndarray, ...] = ()
    """The same for each small domain, in a run on the whole table."""


def split_by_domain(
    variables: Sequence[Variable],
    domains: np.ndarray | None,
    checks: np.ndarray,
    progress: Progress,
) -> list[DomainRun]:
    """Unlogged core is a domain too. Check assays do not help one to stand alone."""
    every = np.arange(len(checks))
    if all(each.measured.all() for each in variables):
        return []
    if domains is None:
        return [DomainRun(every, every >= 0)]
    labels = np.array([label_of(each) or UNLOGGED for each in domains])
    warn_of_spellings(np.unique(labels), "domains", progress)
    runs, small = [], {}
    for label in np.unique(labels):
        members = labels == label
        gapped = [each for each in variables if not each.measured[members].all()]
        if any(each.take(members & ~checks).problem() for each in gapped):
            small[f"'{label}'"] = members
        elif gapped:
            runs.append(DomainRun(every[members], members))
    if small:
        progress.warn(
            "Too few varied values to stand alone, and so imputed from the whole table: "
            f"{listing(small)}. The automatic method keeps each to the level of its own assays."
        )
        runs.append(DomainRun(every, np.any(list(small.values()), axis=0), tuple(small.values())))
    return runs
