"""Checking the samples that a public function is given."""

from __future__ import annotations

import numpy as np

from ..classes import label_of
from ..errors import VariolithError
from ..progress import Progress
from ..tables.columns import as_column


def usable(points: np.ndarray | None, values: np.ndarray | None) -> np.ndarray:
    """Flags for the samples that have a location and a value."""
    points, values = np.asarray(points, float), np.asarray(values)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or values.shape != (len(points),):
        raise VariolithError(
            "Samples need a row of x, y and optionally z for each value, but the points have "
            f"shape {points.shape} and the values {values.shape}."
        )
    if values.dtype.kind in "biuf":
        known = np.isfinite(values)
    else:
        known = np.array([label_of(value) != "" for value in values], bool)
    return np.asarray(known & np.isfinite(points).all(axis=1))


def checked_samples(
    points: np.ndarray | None, values: np.ndarray | None, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """Points and values as arrays, without the samples that lack either. Labels become text."""
    known, points, values = usable(points, values), np.asarray(points, float), np.asarray(values)
    values = values.astype(float if values.dtype.kind in "biuf" else str)
    if not known.any():
        raise VariolithError("No sample has both a location and a value.")
    if not known.all():
        progress.warn(f"Skipped {(~known).sum():,} samples without a location or a value.")
    return points[known], values[known]


def checked_numbers(
    points: np.ndarray, values: np.ndarray, progress: Progress
) -> tuple[np.ndarray, np.ndarray]:
    """As ``checked_samples``, for values that must be numbers and must vary."""
    if np.asarray(values).dtype == object:
        values = as_column(list(values))
    points, values = checked_samples(points, values, progress)
    if values.dtype.kind != "f":
        raise VariolithError("The samples' values (FIELD) must be numbers.")
    if not np.ptp(values):
        cause = "There is only one sample" if len(values) == 1 else "The field is constant"
        raise VariolithError(
            f"{cause}: every value is {values[0]:g}, so there is no variation to model. Choose "
            "another field (FIELD), or check the layer's selection and filter."
        )
    return points, values
