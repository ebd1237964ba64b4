"""The rock in which drilling stops, and which goes on beneath the holes.

Holes that stop at bedrock are deepest where the cover is thickest. At depth, nearly all samples are
then of cover, and kriging alone would spread it under the shallow holes. Cross-validation cannot
see that, because nothing was sampled there.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..covariance.orientation import lies_gently
from ..space.holes import Holes
from ..space.search import Neighbourhood, SearchTree
from ..stats.arrays import first_of_each

_FEWEST_HOLES = 6  # A few holes may end in one class by chance.
_MOSTLY = 0.75  # Of the holes that meet it, so many end in it.
_AROUND = Neighbourhood(8)


@dataclass(frozen=True)
class Basement:
    index: int
    """Its class."""
    cover: np.ndarray
    """Whether each class lies mostly above it. One that lies within it, as ore may, does not."""
    toes: np.ndarray
    """The lowest point of every hole."""
    stopped: np.ndarray
    """Whether each hole ends in it."""
    tree: SearchTree
    """Of the toes, on the map."""

    @classmethod
    def under(
        cls, holes: Holes | None, indicators: np.ndarray, model: VariogramModel
    ) -> Basement | None:
        """None unless the layers lie gently, and one class closes the sequence."""
        if not (holes and lies_gently(model)):
            return None
        label, height = indicators.argmax(axis=1), holes.points[:, 2]
        toes = first_of_each(holes.number, height)
        index = int(np.bincount(label[toes]).argmax())
        stopped, top = label[toes] == index, np.full(len(holes), -np.inf)
        np.maximum.at(top, holes.number[label == index], height[label == index])
        cover = 2 * (height > top[holes.number]) @ indicators > indicators.sum(axis=0)
        if stopped.sum() < max(_FEWEST_HOLES, _MOSTLY * np.isfinite(top).sum()) or not cover.any():
            return None
        return cls(index, cover, holes.points[toes], stopped, SearchTree(holes.points[toes, :2]))

    def beneath(self, points: np.ndarray, found: np.ndarray, unsampled: np.ndarray) -> np.ndarray:
        """The ``[point, class]`` probabilities, with the cover's given to it under the holes.

        ``unsampled`` falls from 1 to 0 at the samples, so that they hold even in a hole that passes
        under the end of another.
        """
        moved: np.ndarray = found * np.outer(self._share(points) * unsampled, self.cover)
        moved[:, self.index] -= moved.sum(axis=1)
        return np.asarray(found - moved)

    def _share(self, points: np.ndarray) -> np.ndarray:
        """Of the holes around each point, by inverse distance, those that stopped in it above."""
        near = self.tree.nearest(points[:, :2], _AROUND)
        lags = self.toes[near] - points[:, np.newaxis]
        weights = (near >= 0) / (np.square(lags[..., :2]).sum(axis=2) + 1e-12)
        above = self.stopped[near] & (lags[..., 2] > 0)
        return np.asarray((weights * above).sum(axis=1) / weights.sum(axis=1))
