"""The cutoffs of local distributions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError, listing
from ..progress import Progress
from ..stats.distribution import Distribution

_MOST_CUTOFFS = 100  # Percentiles. Each cutoff is a band and a column of every solve.
_TAIL = np.array([0.05, 0.025, 0.01, 0.005])  # The shares above further cutoffs.
_FEWEST_ABOVE = 5  # Places. Fewer show nothing of where the tail lies.


@dataclass(frozen=True)
class Cutoffs:
    asked: np.ndarray
    every: np.ndarray
    """With the limit, and with those that follow the upper tail."""

    @classmethod
    def of(
        cls,
        wanted: Sequence[float] | int,
        limit: float | None,
        samples: Distribution,
        places: int,
        progress: Progress,
    ) -> Cutoffs:
        lowest, highest = samples.values[[0, -1]]
        if not 1 <= (wanted if isinstance(wanted, int) else len(wanted)) <= _MOST_CUTOFFS:
            raise VariolithError(f"There must be between 1 and {_MOST_CUTOFFS} cutoffs (CUTOFFS).")
        if limit is not None and not np.isfinite(limit):
            raise VariolithError("The limit (RISK_THRESHOLD) must be a finite number.")
        if limit is not None and not lowest <= limit < highest:
            progress.warn(
                f"{'No' if limit >= highest else 'Every'} sample exceeds the limit of {limit:g}: "
                f"they run from {lowest:g} to {highest:g}. So the risk is the same everywhere. "
                "Check that both are in one unit; 'Kriging' can reach beyond the samples."
            )
        added = [] if limit is None else [limit]
        if not isinstance(wanted, int):
            asked = _checked(wanted, lowest, highest, progress)
            return cls(asked, np.union1d(asked, added))

        def at(shares: np.ndarray) -> np.ndarray:
            return np.unique(np.minimum(samples.quantile(shares), samples.values[-2]))

        asked = at(np.arange(1, wanted + 1) / (wanted + 1))
        tail = _TAIL[(0.99 / (wanted + 1) > _TAIL) & (_TAIL * places >= _FEWEST_ABOVE)]
        every = np.unique(np.concatenate([asked, at(1 - tail), added]))
        progress.info(f"Cutoffs: {listing((f'{each:g}' for each in every), len(every))}.")
        return cls(asked, every)

    @property
    def like(self) -> list[int]:
        """For each of ``every``, the nearest one that was asked for, whose variogram it takes."""
        return [int(np.abs(self.asked - each).argmin()) for each in self.every]


def _checked(
    wanted: Sequence[float], lowest: float, highest: float, progress: Progress
) -> np.ndarray:
    cutoffs = np.unique(np.array(wanted, float))
    idle = [f"{each:g}" for each in cutoffs if not lowest <= each < highest]
    if len(idle) == len(cutoffs) or not np.isfinite(cutoffs).all():
        raise VariolithError(
            f"The cutoffs (CUTOFFS) must be numbers that divide the samples, which run from "
            f"{lowest:g} to {highest:g}."
        )
    if idle:
        progress.warn(f"All samples lie on one side of the cutoffs {listing(idle)}.")
    return cutoffs
