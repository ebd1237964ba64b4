"""How thin the bodies in drillholes are, and so how large a cell may be that is to show them."""

from __future__ import annotations

import numpy as np

from ..covariance.fold import axes_of
from ..progress import Progress
from ..space.cells import LargestCell
from ..space.holes import Holes
from ..space.sites import Sites
from .hole_fitting import HoleFitter

_FEWEST_HOLES, _LEAST_SHARE = 3, 0.005  # A rarer class does not decide the grid.
# A level bed is a whole number of cells thick everywhere, so that error does not average out.
_LEVEL, _LEVELS_IN_A_HALF = np.cos(np.radians(2)), 3


def largest_cell(
    sites: Sites, values: np.ndarray, classes: bool, progress: Progress
) -> LargestCell | None:
    """For the thinnest body; None without holes.

    ``values`` are each sample's class index or grade. Of grades, the bodies are those above the
    mean. A class's thickness is that within which half of its logged length lies.
    """
    if not (holes := sites.layout.holes) or not np.ptp(values):
        return None
    if classes:
        columns = sites.averaged(values[:, np.newaxis] == np.unique(values))
        label, bodies = columns.argmax(axis=1), range(columns.shape[1])
    else:
        columns = sites.averaged(values)
        label, bodies = (columns[:, 0] > columns.mean()).astype(np.int64), range(1, 2)
    fitter = HoleFitter(holes)
    if not fitter.can_fit(columns):
        return None
    attitude = fitter.attitude(columns, progress)
    # Lengths across the layers stay true, and those along them shrink by the flattening.
    stretch = axes_of(attitude.pole) / np.array([[attitude.flattening]] * 2 + [[1]])
    thickness, kind, hole = _runs(holes, label, stretch)
    usual = [
        _middle_by_length(thickness[kind == k])
        for k in bodies
        if np.mean(label == k) >= _LEAST_SHARE
        and len(np.unique(hole[kind == k])) >= min(_FEWEST_HOLES, len(holes))
    ]
    if not usual:
        return None
    east, north, up = np.linalg.norm(stretch, axis=0)
    width, height = min(usual) / 2 / (east + north), min(usual) / 2 / up
    level = attitude.flattening > 1 and abs(attitude.pole[2]) > _LEVEL
    return LargestCell(width, height, height / _LEVELS_IN_A_HALF if level else np.inf)


def _runs(
    holes: Holes, label: np.ndarray, stretch: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The stretched length, the label and the hole of each unbroken run of one label."""
    order = holes.order
    within = np.diff(holes.number[order]) == 0
    run = np.append(0, np.cumsum(~within | (np.diff(label[order]) != 0)))
    steps = np.linalg.norm(np.diff(holes.points[order], axis=0) @ stretch.T, axis=1)
    usual = np.median(steps[within])
    halves = np.where(within, np.minimum(steps, 2 * usual), usual) / 2
    lengths = np.append(halves, usual / 2) + np.append(usual / 2, halves)
    first = order[np.unique(run, return_index=True)[1]]
    return np.bincount(run, lengths), label[first], holes.number[first]


def _middle_by_length(lengths: np.ndarray) -> float:
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(ordered.cumsum(), ordered.sum() / 2)])
