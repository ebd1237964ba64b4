"""Cell-by-cell summaries of many realizations.

Realizations run along the first axis, with NaN for no-data. A cell is summarized over the
realizations that have a value there, and is NaN if none has.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..classes import Legend, class_codes
from ..errors import VariolithError
from ..grid import Grid
from ..io import tags
from ..results import Maps, Outputs, Result
from ..stats.zones import DEFAULT_THRESHOLD, class_variance, in_zone

DEFAULT_QUANTILES = (0.1, 0.5, 0.9)


@dataclass(frozen=True)
class ClassSummary(Result):
    legend: Legend
    probability: np.ndarray
    """The share of realizations with each class, classes first."""
    mode: np.ndarray
    """The most frequent class's code; the lowest code in a tie."""
    entropy: np.ndarray
    """−Σ p log₂ p, in bits."""
    variance: np.ndarray
    zone: np.ndarray
    grid: Grid | None = None

    def _outputs(self) -> Outputs:
        grid, legend = self.grid, self.legend
        probability = dict(zip(legend.names, self.probability))
        return {
            "mode": lambda: Maps({"most frequent class": self.mode}, grid, tags.CLASSES, legend),
            "probability": lambda: Maps(probability, grid, tags.PROBABILITY, legend),
            "entropy": lambda: Maps({"entropy": self.entropy}, grid, tags.UNCERTAINTY),
            "zone": lambda: Maps({"uncertainty zone": self.zone}, grid, tags.ZONES),
        }


@dataclass(frozen=True)
class ValueSummary(Result):
    mean: np.ndarray
    variance: np.ndarray
    """The mean squared deviation (divided by n)."""
    quantiles: np.ndarray
    """Interpolated linearly between the sorted values, quantiles first."""
    levels: Sequence[float] = DEFAULT_QUANTILES
    grid: Grid | None = None

    def _outputs(self) -> Outputs:
        quantiles = dict(zip(quantile_names(self.levels), self.quantiles))
        return {
            "mean": lambda: Maps({"mean": self.mean}, self.grid),
            "variance": lambda: Maps({"variance": self.variance}, self.grid, tags.UNCERTAINTY),
            "quantiles": lambda: Maps(quantiles, self.grid),
        }


def summarize_classes(
    realizations: np.ndarray,
    legend: Legend | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    grid: Grid | None = None,
) -> ClassSummary:
    """Class probabilities, and what follows from them. Codes not in ``legend`` are no-data."""
    realizations = np.asarray(realizations)
    if legend is None:
        legend = Legend.of(class_codes(realizations, "The ensemble", "Summarize it as values."))
    counts = np.stack([(realizations == code).sum(axis=0) for code in legend.codes])
    total = counts.sum(axis=0)
    probability = counts / np.where(total, total, np.nan)
    leading = probability.max(axis=0)
    return ClassSummary(
        legend=legend,
        probability=probability,
        mode=np.where(total, np.array(legend.codes)[counts.argmax(axis=0)], np.nan),
        entropy=(probability * np.log2(1 / np.where(counts, probability, 1))).sum(axis=0),
        variance=class_variance(leading),
        zone=in_zone(leading, threshold),
        grid=grid,
    )


def summarize_values(
    realizations: np.ndarray,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    grid: Grid | None = None,
) -> ValueSummary:
    """The mean, variance and quantiles of each cell."""
    check_quantiles(quantiles)
    ordered = np.sort(np.asarray(realizations, float), axis=0)
    count = np.isfinite(ordered).sum(axis=0)
    divisor = np.where(count, count, np.nan)
    mean = np.nansum(ordered, axis=0) / divisor
    rank = np.multiply.outer(np.array(quantiles, float), np.maximum(count - 1, 0))
    below = np.take_along_axis(ordered, np.floor(rank).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(rank).astype(int), axis=0)
    return ValueSummary(
        mean=mean,
        variance=np.nansum((ordered - mean) ** 2, axis=0) / divisor,
        quantiles=below + (above - below) * (rank % 1),
        levels=tuple(quantiles),
        grid=grid,
    )


def check_quantiles(quantiles: Sequence[float]) -> None:
    if not all(0 <= level <= 1 for level in quantiles):
        raise VariolithError("QUANTILE_LEVELS must lie between 0 and 1, such as 0.1, 0.5, 0.9.")


def quantile_names(quantiles: Sequence[float]) -> list[str]:
    return [f"P{100 * level:g}" for level in quantiles]
