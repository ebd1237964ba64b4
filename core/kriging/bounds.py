"""Limits on the samples and on the map, and warnings for a map that leaves its natural ones."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError
from ..progress import Progress
from ..tables.quantities import is_percentage


def checked_bounds(
    minimum: float | None, maximum: float | None, values: np.ndarray, name: str, progress: Progress
) -> tuple[float, float]:
    """A field that is named as a percentage has a ceiling of its own."""
    if maximum is None and (minimum or 0) < 100 and values.max() <= 100 and is_percentage(name):
        maximum = 100.0
        progress.info(f"'{name}' is taken as a percentage, so no map passes 100 (MAXIMUM).")
    low, high = -np.inf if minimum is None else minimum, np.inf if maximum is None else maximum
    if not low < high:
        raise VariolithError(f"MINIMUM ({low:g}) must be less than MAXIMUM ({high:g}).")
    outside = np.count_nonzero((values < low) | (values > high))
    if outside == len(values):
        raise VariolithError(
            f"No sample lies between MINIMUM and MAXIMUM: they run from {values.min():g} to "
            f"{values.max():g}."
        )
    if outside:
        progress.warn(f"{outside:,} samples lie beyond MINIMUM or MAXIMUM, where the map is cut.")
    return low, high


def capped(values: np.ndarray, cap: float | None, progress: Progress) -> np.ndarray:
    if cap is None:
        return values
    if not cap > np.nanmin(values):
        raise VariolithError(
            f"The top cut (CAP) of {cap:g} leaves no variation: the least sample is "
            f"{np.nanmin(values):g}."
        )
    cut = np.minimum(values, cap)
    progress.info(
        f"The top cut lowers {np.sum(values > cap) * len(values) // values.size:,} of "
        f"{len(values):,} samples to {cap:g}, and their mean from {np.nanmean(values):.4g} to "
        f"{np.nanmean(cut):.4g}."
    )
    return cut


def warn_of_extremes(
    estimate: np.ndarray, values: np.ndarray, drifting: bool, unbounded: bool, progress: Progress
) -> None:
    low, high = values.min(), values.max()
    least, greatest = np.nanmin(estimate), np.nanmax(estimate)
    if unbounded and low >= 0 and least < -1e-6 * high:
        share = np.count_nonzero(estimate < 0) / np.isfinite(estimate).sum()
        progress.warn(
            f"No sample is negative, but {100 * share:.2g} % of the cells are, down to "
            f"{least:.3g}. If they cannot be, set TRANSFORM to automatic, or MINIMUM to 0."
        )
    if least < 2 * low - high or greatest > 2 * high - low:
        remedy = (
            "The drift is carried beyond what the samples cover: use a mask, a simpler TREND or "
            "fewer COVARIATES, or leave MAX_NEIGHBORS empty."
            if drifting
            else "Check the variogram, or set MINIMUM and MAXIMUM."
        )
        progress.warn(
            f"The map runs from {least:.4g} to {greatest:.4g}, far beyond the samples' {low:.4g} "
            f"to {high:.4g}. {remedy}"
        )
