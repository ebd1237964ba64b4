"""Samples made ready for kriging: in a metric frame, and one to a place."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..progress import Progress
from .geodesy import Frame
from .layout import Layout
from .reference_surface import ReferenceSurface

_SAME_PLACE = 1e-9  # Of the samples' diameter.
_MIXERS = np.array([1, 2**31, 0x9E3779B97F4A7C15], np.uint64)


@dataclass(frozen=True)
class Sites:
    """The distinct places that were sampled."""

    points: np.ndarray
    """In ``frame``."""
    of_sample: np.ndarray
    """Each sample's site."""
    frame: Frame
    features: np.ndarray | None = None
    """The id of each site's feature."""

    @classmethod
    def of(
        cls,
        points: np.ndarray,
        crs: str,
        progress: Progress,
        ids: np.ndarray | None = None,
        surface: ReferenceSurface | None = None,
    ) -> Sites:
        frame = metric_frame(points, crs, progress, surface)
        placed = frame.place(points)
        first, of_sample = distinct_places(placed)
        if len(first) < len(points):
            progress.warn(
                f"{len(points) - len(first):,} samples duplicate another's location. Each such "
                "group is merged into its average."
            )
        return cls(placed[first], of_sample, frame, None if ids is None else ids[first])

    def __len__(self) -> int:
        return len(self.points)

    @functools.cached_property
    def layout(self) -> Layout:
        return Layout(self.points, self.features, bool(self.frame.surface))

    def among(self, samples: np.ndarray) -> tuple[Sites, np.ndarray]:
        """The sites of the flagged samples alone, and the numbers that they have here."""
        used, of_sample = np.unique(self.of_sample[samples], return_inverse=True)
        features = None if self.features is None else self.features[used]
        return Sites(self.points[used], of_sample, self.frame, features), used

    def averaged(self, values: np.ndarray) -> np.ndarray:
        """``[site, column]``: the means of ``[sample]`` or ``[sample, column]`` values."""
        counts = np.bincount(self.of_sample)
        columns = values.reshape(len(values), -1).T
        return np.column_stack([np.bincount(self.of_sample, each) / counts for each in columns])


def metric_frame(
    points: np.ndarray, crs: str, progress: Progress, surface: ReferenceSurface | None = None
) -> Frame:
    """The frame to measure in, for samples that must not all be at one place."""
    if np.ptp(points, axis=0).max() <= 1e-14 * np.abs(points).max():
        raise VariolithError(
            f"All {len(points):,} samples are at one place, so nothing can be learnt about "
            "distance. Check their coordinates."
        )
    frame = Frame.around(points, crs, surface)
    frame.announce(progress)
    return frame


def distinct_places(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first point at each place, in their order, and each point's place."""
    keys = np.round((points - points.min(axis=0)) / (_SAME_PLACE * diameter(points) or 1))
    mixed = keys.astype(np.uint64) @ _MIXERS[: keys.shape[1]]
    if np.diff(np.sort(mixed)).all():  # Much quicker, and the usual case.
        return np.arange(len(points)), np.arange(len(points))
    order = np.lexsort(keys.T)
    new = np.append(True, (keys[order[1:]] != keys[order[:-1]]).any(axis=1))
    leader = np.empty(len(points), np.int64)
    leader[order] = order[new][np.cumsum(new) - 1]
    return np.unique(leader, return_inverse=True)  # type: ignore[return-value]


def diameter(points: np.ndarray) -> float:
    """The diagonal of the points' bounding box."""
    return float(np.linalg.norm([np.ptp(axis) for axis in points.T]))
