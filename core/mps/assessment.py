"""Realizations beside their training image, and in plain words how they differ from it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import quality
from .bodies import Bodies, copied_share, measure_bodies, squares_of
from .soft_data import SoftSummary
from .suitability import Suitability

MEASURED = 10  # The realizations whose bodies are measured.
COPIED = "Copied whole"

_WINDOWS = np.array([[0.5, 0.5, 0.5], [0, 0, 0], [1, 0, 1], [1, 1, 0], [0, 1, 1]])
_MINOR = 0.02  # A class with less of the image has too few bodies to judge by.
# Departures from the image that a geologist would notice: in proportion, connectivity, body size
# and the share copied.
_SHARE_GAP, _CONNECTIVITY_GAP, _SIZE_RATIO, _MOST_COPIED = 0.03, 0.15, 4 / 3, 0.75


@dataclass(frozen=True)
class Finding:
    subject: str
    fault: str
    """What is wrong, or empty."""


@dataclass(frozen=True)
class Assessment:
    """The realizations beside the training image."""

    image: quality.Likeness
    realizations: list[quality.Likeness]
    lags: np.ndarray
    image_picture: np.ndarray
    """Class indices of the image's middle level, thinned out for display."""
    pictures: list[tuple[np.ndarray, np.ndarray]]
    """The same, and the zone, for the first few realizations."""
    suitability: Suitability | None = None
    refined: bool = False
    steered: list[str] = field(default_factory=list)
    """What was meant to make the realizations differ from the image."""
    soft: SoftSummary | None = None

    @property
    def fit(self) -> Suitability | None:
        """Soft data that the samples contradict would put the blame on the image."""
        return None if self.soft and self.soft.doubts else self.suitability

    @property
    def bodies(self) -> Bodies:
        """The mean of the realizations in which they were measured."""
        measured = [each.bodies for each in self.realizations if each.bodies]
        names = "dead_ends", "count", "lengths"
        return Bodies(*(_mean(getattr(each, name) for each in measured) for name in names))

    @property
    def copied(self) -> float:
        return float(_mean(each.copied for each in self.realizations))

    def findings(self, names: Sequence[str]) -> list[Finding]:
        """One for each measure that the maps are large enough for."""
        image, made, found = self.image, self.bodies, []
        own, major = image.bodies or made, image.proportions >= _MINOR

        def judge(subject: str, excess: np.ndarray, words: str, *numbers: np.ndarray) -> None:
            """``excess`` is by class, and is above 0 at a fault."""
            if np.isfinite(excess[major]).any():
                k = np.nanargmax(np.where(major, excess, np.nan))
                fault = words.format(names[int(k)], *(each[k] for each in numbers))
                found.append(Finding(subject, fault if excess[k] > 0 else ""))

        shares = _mean(each.proportions for each in self.realizations)
        spread = np.std([each.proportions for each in self.realizations], axis=0)
        judge(
            "Proportions", np.abs(shares - image.proportions) - np.maximum(_SHARE_GAP, spread),
            "'{}' covers {:.0%}, and {:.0%} of the image.", shares, image.proportions,
        )  # fmt: skip
        judge(
            "Dead ends", made.dead_ends - 1.5 * own.dead_ends - 1.5,
            "'{}' has {:.1f} in 10,000 cells, and {:.1f} in the image.",
            made.dead_ends, own.dead_ends,
        )  # fmt: skip
        curves = _mean(each.connectivity_by_lag for each in self.realizations)
        both = np.where(np.isnan(curves + image.connectivity_by_lag), np.nan, 1)
        joined, due = (
            _mean(_mean((each * both).T).T) for each in (curves, image.connectivity_by_lag)
        )
        judge(
            "Connectivity", due - joined - _CONNECTIVITY_GAP,
            "Two cells of '{}' lie in one body {:.0%} of the time, and {:.0%} in the image.",
            joined, due,
        )  # fmt: skip
        ratios = made.lengths / own.lengths
        axis = np.nan_to_num(np.abs(np.log(ratios))).argmax(axis=0)
        ratio = ratios[axis, np.arange(len(names))]
        judge(
            "Body sizes", np.abs(np.log(ratio)) - np.log(_SIZE_RATIO),
            "Bodies of '{}' are {:.2f} times as large along {} as in the image.",
            ratio, np.array(list("zyx"))[axis],
        )  # fmt: skip
        if np.isfinite(self.copied):
            fault = f"{self.copied:.0%} is copied, so the realizations add little to the image."
            found.append(Finding(COPIED, fault if self.copied > _MOST_COPIED else ""))
        return found


class Yardstick:
    """Measures maps against one image."""

    def __init__(self, image: np.ndarray, classes: int, grid: tuple[int, ...]) -> None:
        self._classes, self.lags = classes, quality.lags_for(image.shape, grid)
        self._image, self._window = image, np.minimum(image.shape, grid)
        self._patterns = quality.pattern_histogram(image, classes)
        self._squares = squares_of(image, classes)

    def reference(self) -> quality.Likeness:
        """The image's own measures.

        Bodies may join beyond a smaller grid's edge, so connectivity by distance is the mean of
        windows of the grid's size.
        """
        whole, room = self.measure(self._image, True), self._image.shape - self._window
        if not room.any():
            return whole
        corners = np.unique(np.round(_WINDOWS * room).astype(np.int64), axis=0)
        parts = (self._image[tuple(map(slice, each, each + self._window))] for each in corners)
        curves = [quality.connectivity(part, self._classes, self.lags)[1] for part in parts]
        return replace(whole, connectivity_by_lag=_mean(curves))

    def measure(self, index: np.ndarray, bodies: bool) -> quality.Likeness:
        likeness = quality.measure(index, self._classes, self._patterns, self.lags)
        if not bodies:
            return likeness
        copied = copied_share(index, self._classes, self._squares)
        return replace(likeness, bodies=measure_bodies(index, self._classes), copied=copied)


def _mean(items: Iterable[np.ndarray | float]) -> np.ndarray:
    """Over the first axis, of what is not NaN."""
    values = np.array(list(items), float)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))
