"""Samples so far beyond all their neighbours that one of them could steer a variogram."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import listing
from ..progress import Progress
from ..runtime.randomness import subset
from ..space.layout import Layout
from ..space.search import Neighbourhood

_NEIGHBOURS = 8  # One ring around a sample; their median stands three outliers.
_FEWEST_SITES = 12  # Fewer have no typical difference to stand out from.
_MOST_TRIED = 20_000  # Of more sites, that many at random and the highest and lowest.
_LEAST_LIMIT, _GREATEST_LIMIT = 6.0, 16.0  # In the usual differences from the neighbours.
_SHARE_OF_ONE = 0.15  # Of the summed squares of those differences.


@dataclass(frozen=True)
class Outliers:
    sites: np.ndarray
    """The wildest first."""
    stand_ins: np.ndarray
    """For each, its median neighbour, as the most alike would make a pair and so a direction. But
    a neighbour that goes over half way bears it out as part of an anomaly, and stands in."""

    @classmethod
    def among(cls, layout: Layout, values: np.ndarray) -> Outliers:
        if len(values) < _FEWEST_SITES:
            return cls(np.empty(0, np.int64), np.empty(0, np.int64))
        tried = drawn = subset(len(values), _MOST_TRIED)
        if len(drawn) < len(values):
            ends = np.argpartition(values, [500, -500])
            tried = np.union1d(drawn, np.append(ends[:500], ends[-500:]))
        near = layout.tree.nearest(layout.points[tried], Neighbourhood(_NEIGHBOURS), skip=tried)
        own, around = values[tried], values[near]
        excess = np.abs(own - np.clip(own, around.min(axis=1), around.max(axis=1)))
        # Contours and rounded values move in steps, and a step or two is no surprise.
        steps = np.diff(np.unique(own))
        excess[excess <= 2 * (np.median(steps) if len(steps) > 1 else 0)] = 0
        squares, usual = np.square(own - np.median(around, axis=1)), np.isin(tried, drawn)
        limit = np.clip(math.sqrt(_SHARE_OF_ONE * len(values)), _LEAST_LIMIT, _GREATEST_LIMIT)

        # The suspects are set aside together, so that none hides another, and return one by one.
        order = np.argsort(-excess, kind="stable")
        for count in range(max(2, len(drawn) // 40), 0, -1):
            if not excess[order[count - 1]]:
                continue
            rest = order[count:]
            if excess[order[count - 1]] > limit * np.sqrt(squares[rest][usual[rest]].mean()) > 0:
                wild = order[:count]
                alike = np.argsort(np.abs(around[wild] - own[wild, np.newaxis]), kind="stable")
                alone = 2 * excess[wild] > np.sqrt(squares[wild])
                chosen = np.where(alone, alike[:, _NEIGHBOURS // 2], alike[:, 0])
                return cls(tried[wild], near[wild, chosen])
        return cls(np.empty(0, np.int64), np.empty(0, np.int64))

    def __len__(self) -> int:
        return len(self.sites)

    def replaced_in(self, values: np.ndarray) -> np.ndarray:
        """The sites' values, with each outlier's replaced by its stand-in's."""
        trimmed = values.copy()
        trimmed[self.sites] = values[self.stand_ins]
        return trimmed

    def announce(
        self,
        points: np.ndarray,
        values: np.ndarray,
        site_of: np.ndarray,
        progress: Progress,
        ids: np.ndarray | None = None,
    ) -> None:
        """Name them by the samples' own ``points``, ``values`` and ``ids``."""
        if not self:
            return

        def named(site: int, stand_in: int) -> str:
            beside, here = values[site_of == stand_in].mean(), np.flatnonzero(site_of == site)
            sample = here[np.abs(values[here] - beside).argmax()]
            place = ", ".join(f"{each:.8g}" for each in points[sample])
            row = "" if ids is None else f"row {ids[sample]}, "
            return f"{values[sample]:.6g} ({row}at {place}, beside {beside:.4g})"

        names = [named(*pair) for pair in zip(self.sites[:5], self.stand_ins)]
        more = f" and {len(self) - len(names):,} more" * (len(self) > len(names))
        progress.warn(
            f"{'These samples are outliers' if len(self) > 1 else 'One sample is an outlier'}: "
            f"{listing(names)}{more}. A fitted variogram leaves such values out, but a map "
            "honours them. Correct what is an error; a top cut (CAP) limits what is not."
        )
