"""What a report needs of one variable's realizations, which may not be kept."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..declustering.bias import BiasCheck, BiasTally
from ..declustering.polygons import NearestModel
from ..grid import EXAMPLES, picture
from ..progress import Progress
from ..runtime.randomness import subset
from .conditioning import Conditioning

QUANTILES = np.linspace(0, 1, 101)

_LOOKED_AT = 20_000  # Cells, for a histogram that is right to a few tenths of a per cent.


@dataclass(frozen=True)
class Tallied:
    samples: Conditioning
    means: np.ndarray
    quantiles: np.ndarray
    """``[realization]``: its values at ``QUANTILES``."""
    pictures: list[np.ndarray]
    bias: BiasCheck | None


class Tally:
    def __init__(self, variable: Conditioning, nearest: NearestModel, weighted: bool) -> None:
        """``weighted`` says that the weights are the caller's own."""
        self._variable, self._weighted = variable, weighted
        self._bias = BiasTally(nearest, simulated=True)
        self.cells = nearest.cells[subset(len(nearest.cells), _LOOKED_AT)]
        self._means: list[float] = []
        self._quantiles: list[np.ndarray] = []
        self._pictures: list[np.ndarray] = []

    def add(self, values: np.ndarray, number: int) -> None:
        seen = values.ravel()[self.cells]
        if len(seen := np.sort(seen[np.isfinite(seen)])):
            self._means.append(np.nanmean(values))
            self._quantiles.append(np.quantile(seen, QUANTILES))
            self._pictures += [picture(values)] if len(self._pictures) < EXAMPLES else []
            self._bias.add(values, self._variable.scenario(number))

    def closed(self, progress: Progress) -> Tallied:
        if bias := self._bias.check():
            remedy = (
                "Separate rich ground from poor with domains, or lower extreme samples with CAP."
            )
            if self._weighted:
                remedy = "Clear WEIGHT_FIELD, so that each sample weighs by its share of the cells."
            bias.announce(remedy, progress)
        means, quantiles = np.array(self._means), np.array(self._quantiles)
        return Tallied(self._variable, means, quantiles, self._pictures, bias)
