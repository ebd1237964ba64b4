"""The risk of passing a limit, beside the samples that do."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

_STANDARD_ERRORS = 2.5  # As for the other tests of an uncertainty.
_MISCOUNT = 1.33  # A factor on the number that exceed. Less would not change a decision.
_EDGES = (0.01, 0.05, 0.2, 0.5, 0.8)  # Of the risk's classes, which are finer among rare events.
_WATCHED = 0.1  # A share of the samples: as many as a survey might go back to.


@dataclass(frozen=True)
class RiskScores:
    """``risk`` was made without the sample that it is for."""

    limit: float
    risk: np.ndarray
    exceeded: np.ndarray

    @property
    def count(self) -> int:
        return int(self.exceeded.sum())

    @property
    def expected(self) -> float:
        return float(self.risk.sum())

    @property
    def brier(self) -> float:
        return float(np.mean(np.square(self.risk - self.exceeded)))

    @property
    def flat_brier(self) -> float:
        """That of one risk for all places."""
        return float(self.exceeded.var())

    @property
    def fault(self) -> bool:
        """Whether it expects far too few exceedances, or far too many."""
        low, high = sorted((self.count, self.expected))
        chance = _STANDARD_ERRORS * math.sqrt(max(self.risk @ (1 - self.risk), 1))
        return high > _MISCOUNT * low and high - low > chance

    @property
    def words(self) -> str:
        """One sentence, without its full stop."""
        limit = "a limit" if math.isnan(self.limit) else f"{self.limit:g}"
        text = (
            f"Of {len(self.risk):,} left-out samples, {self.count:,} exceed {limit}, where "
            f"the risk expects {self.expected:,.{int(self.expected < 10)}f}"
        )
        watched = np.argsort(-self.risk, kind="stable")[: round(_WATCHED * len(self.risk))]
        if not 0 < self.count <= len(watched):
            return text
        return f"{text}; {self.exceeded[watched].sum():,} are among the tenth with the highest risk"

    def by_class(self) -> list[tuple[float, float, int, float, int]]:
        """For each class of risk that has samples: its ends, and how many samples it has, expects
        to exceed, and finds to."""
        which, ends = np.digitize(self.risk, _EDGES), (0.0, *_EDGES, 1.0)
        own = [(k, which == k) for k in np.unique(which)]
        return [
            (ends[k], ends[k + 1], rows.sum(), self.risk[rows].sum(), self.exceeded[rows].sum())
            for k, rows in own
        ]
