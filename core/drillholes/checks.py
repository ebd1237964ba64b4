"""Slips in collars and depths that leave every number legal."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import spatial

from ..progress import Progress
from ..space.geodesy import is_geographic, metres_per_degree
from .findings import Check, Finding
from .units import METRES

SWAPPED = Check("swapped collar", "These collars seem to have x and y swapped", "Correct them.")
STRAY = Check("stray collar", "These collars lie far from all others", "Check their coordinates.")
ELEVATION = Check(
    "elevation",
    "These collars' elevations are far from their neighbours'",
    "Check them for a missing value, or for feet among metres.",
)
FEET = Check(
    "feet against metres",
    "In these holes, the intervals' end and the collar table's depth differ as feet and metres do",
    "End each depth column's name in _ft or _m, or correct the depths.",
)
TOO_DEEP = Check(
    "intervals too deep",
    "These holes have intervals below their depth in the collar table",
    "The intervals are kept; check the depths.",
)

_FAR = 30  # In the collars' median distance from their middle.
_LEAST_FAR = 2000.0  # In the collars' unit. A step-out hole may lie this far from a small site.
_GROUP = 4  # So many collars together are a prospect of their own.
_STEP_IN_HEIGHT = 300.0  # Likewise. Neighbouring collars on a mountainside differ by less.


def check_collars(names: np.ndarray, collars: np.ndarray, crs: str) -> Iterator[Finding]:
    """Collars that are swapped, or far from the others in plan or in height."""
    if len(collars) < 3:
        return
    middle = np.median(collars[:, :2], axis=0)
    scale = np.abs(metres_per_degree(middle[1])) if is_geographic(crs) else np.ones(2)
    plan, mirrored = ((xy - middle) * scale for xy in (collars[:, :2], collars[:, 1::-1]))
    reach = max(_FAR * np.median(np.hypot(*plan.T)), _LEAST_FAR)
    count = min(_GROUP, len(plan) - 1)
    distances, nearest = spatial.cKDTree(plan).query(plan, list(range(2, count + 2)))
    far = np.hypot(*plan.T) > reach
    swapped = far & (np.hypot(*mirrored.T) <= reach)
    stray = far & ~swapped & ((distances[:, -1] > reach) | (collars[:, :2] == 0).any(axis=1))
    for check, flags in ((SWAPPED, swapped), (STRAY, stray)):
        yield from (Finding(name, check) for name in names[flags].tolist())

    heights, around = collars[:, 2], collars[nearest, 2]
    step = np.abs(heights - np.median(around, axis=1))
    spread = 2 * np.median(np.abs(heights - np.median(heights)))
    cliff = step > np.maximum(max(_STEP_IN_HEIGHT, 8 * spread), 2 * distances[:, -1])
    unset = (heights == 0) & (np.abs(np.median(heights)) > max(50, 3 * spread))
    yield from (Finding(name, ELEVATION) for name in names[(cliff | unset) & ~far].tolist())


def check_depths(names: np.ndarray, depths: np.ndarray, reached: np.ndarray) -> Iterator[Finding]:
    """The collar table's ``depths`` against where each hole's intervals end."""
    ratios = np.where(reached > 0, reached / depths, np.nan)
    deeper, shallower = (np.abs(ratios * METRES["ft"] ** power - 1) < 0.05 for power in (1, -1))
    # One hole may well be assayed to 30 % of its depth; most holes are not.
    shallower &= shallower.sum() > max(2, np.isfinite(ratios).sum() / 2)
    for check, flags in ((FEET, deeper | shallower), (TOO_DEEP, (ratios > 1.02) & ~deeper)):
        for at in np.flatnonzero(flags):
            yield Finding(str(names[at]), check, "", *sorted((depths[at], reached[at])))


def check_lengths(lengths: np.ndarray, unit: str, progress: Progress) -> None:
    """Core is cut in lengths of 5 or 10 feet, which are 1.52 and 3.05 m."""
    if unit not in ("m", "ft"):
        return
    usual, other = {"m": ([5, 10], "feet"), "ft": ([1.524, 3.048], "metres")}[unit]
    if len(lengths) >= 20 and np.mean(np.abs(lengths[:, np.newaxis] - usual).min(1) < 0.011) > 0.6:
        progress.warn(
            f"Most intervals are {np.median(lengths):.3g} long, as is usual in {other}, but depths "
            f"are taken in the coordinates' unit ({unit}). Set DEPTH_UNIT to say which is right."
        )
