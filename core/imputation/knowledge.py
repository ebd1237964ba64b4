"""What the user knows of the gaps, and the data cannot show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import VariolithError, listing
from ..progress import Progress
from .variable import Variable

REASONS = FIND_OUT, BARREN, NOT_FOR_GRADE = "find out", "looked barren", "not for its grade"


@dataclass(frozen=True)
class Knowledge:
    reason: str
    lead: str
    """The field that the limit and the checks are for."""
    limit: float | None
    checks: np.ndarray
    """Each row's weight as a check assay, or 0."""
    lengths: np.ndarray
    borrowers: tuple[np.ndarray, ...] = ()
    """Flags for the rows of each domain that has too few assays to stand alone."""

    @classmethod
    def of(
        cls,
        variables: Sequence[Variable],
        reason: str,
        limit: float | None,
        checks: np.ndarray | None,
        lengths: np.ndarray,
        progress: Progress,
    ) -> Knowledge:
        if reason not in REASONS:
            raise VariolithError(f"The reason (GAP_REASON) must be one of {listing(REASONS)}.")
        lead = next((each for each in variables if each.absent.any()), variables[0])
        if limit is not None:
            _check_limit(lead, limit, progress)
        weights = np.zeros(len(lengths)) if checks is None else _weights(lead, checks, progress)
        return cls(reason, lead.name, limit, weights, lengths)

    @property
    def given(self) -> list[str]:
        """The parameters that say something."""
        stated = self.reason != FIND_OUT, self.limit is not None, self.checks.any()
        return [name for name, on in zip(("GAP_REASON", "GAP_LIMIT", "CHECK_FIELD"), stated) if on]

    def take(self, rows: np.ndarray, borrowers: Sequence[np.ndarray]) -> Knowledge:
        own = tuple(each[rows] for each in borrowers)
        return replace(self, checks=self.checks[rows], lengths=self.lengths[rows], borrowers=own)


def _check_limit(lead: Variable, limit: float, progress: Progress) -> None:
    lowest = np.nanmin(lead.values)
    if not np.isfinite(limit) or limit <= 0 <= lowest:
        raise VariolithError(f"GAP_LIMIT must be a grade of '{lead.name}' that is above zero.")
    progress.info(f"No gap of '{lead.name}' is drawn above {limit:g} (GAP_LIMIT).")
    if limit < lowest:
        progress.warn(
            f"GAP_LIMIT is under every assay of '{lead.name}', whose lowest is {lowest:g}. So the "
            "spread of the gaps beneath it is a guess. Check that both are in one unit."
        )


def _weights(lead: Variable, checks: np.ndarray, progress: Progress) -> np.ndarray:
    weights = np.asarray(checks, float)
    weights = np.where(np.isfinite(weights) & (weights > 0), weights, 0.0)
    if len(waiting := np.flatnonzero((weights > 0) & lead.absent)):
        progress.warn(
            f"{len(waiting):,} rows are marked in CHECK_FIELD but have no assay of '{lead.name}', "
            f"and stay gaps: rows {listing(waiting + 1)}."
        )
        weights[waiting] = 0
    elif not weights.any():
        progress.warn("No row is positive in CHECK_FIELD, so there are no check assays.")
    if problem := lead.hiding(np.flatnonzero(weights)).problem():
        raise VariolithError(
            f"Apart from its check assays, '{lead.name}' {problem}. CHECK_FIELD must be positive "
            "only in the rows that were drawn from the gaps and assayed since."
        )
    return weights
