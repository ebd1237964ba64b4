"""Holes from one collar: wedges, which branch off their parent, and mere copies."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import spatial

from .findings import WEDGE, Check, Finding, are_related
from .intervals import Intervals
from .paths import Drillholes

TWIN = Check(
    "copied collar",
    "These holes repeat the collar and the path of another",
    "Their samples coincide. Check the coordinates and the surveys.",
)

# In units of depth.
_SAME_PATH = 0.3
_SAME_HEIGHT = 5.0  # Collars that were measured from the floor and from the rig.
_SHORTEST = 10.0  # The holes of a fan are this close for a few metres.
# Depths at which two paths are compared; and holes tried from one collar.
_STEPS, _RELATIVES = 500, 12


def shared_depths(holes: Drillholes, depths: np.ndarray) -> np.ndarray:
    """For each collar, the depth to which its hole is that of a parent; or 0.

    A parent starts at the same place and has a shorter name, or else comes first. The two are one
    hole as far as their surveys agree, or down to the first survey of a wedge that bears its name.
    """
    shared = np.zeros(len(depths))
    for wedge, parent, along, apart in _relatives(holes, depths):
        if np.isnan(holes.first_survey(wedge)):
            continue  # Such as the bores of one nest.
        together = along[np.logical_and.accumulate(apart < _SAME_PATH)][-1]
        if holes.names[wedge].startswith(holes.names[parent]):
            together = max(together, min(holes.first_survey(wedge), along[-1]))
        shared[wedge] = max(shared[wedge], together * (together > _SHORTEST))
    return shared


def check_twins(holes: Drillholes, depths: np.ndarray, sampled: Intervals) -> Iterator[Finding]:
    """Holes that lie in another to their end, though both were sampled there."""
    named = set()
    for twin, other, along, apart in _relatives(holes, depths):
        if (
            twin not in named
            and apart.max() < _SAME_PATH
            and np.ptp(holes.collars_in_depth_units[[twin, other], 2]) < _SAME_PATH
        ):
            own, others = (sampled.take(sampled.collar == each) for each in (twin, other))
            both = replace(others, collar=np.full(len(others), twin)).overlapping(own)
            if own.lengths[both].sum() > _SHORTEST:
                named.add(twin)
                name, parent = holes.names[[twin, other]].tolist()
                check = WEDGE if are_related(name, parent) else TWIN
                yield Finding(name, check, f"the path of {parent}", 0.0, along[-1])


def _relatives(
    holes: Drillholes, depths: np.ndarray
) -> Iterator[tuple[int, int, np.ndarray, np.ndarray]]:
    """A hole, an earlier one from its collar, depths, and how far apart they are there."""
    rows = np.flatnonzero(holes.usable & (depths > 0))
    rows = rows[np.argsort(np.char.str_len(holes.names[rows]), kind="stable")]
    if len(rows) < 2:
        return
    collars = holes.collars_in_depth_units[rows] / [_SAME_PATH, _SAME_PATH, _SAME_HEIGHT]
    near = spatial.cKDTree(collars).query(collars, _RELATIVES, p=np.inf, distance_upper_bound=1)[1]
    for own, other in zip(*np.nonzero(near < np.arange(len(rows))[:, np.newaxis])):
        wedge, parent = rows[own], rows[near[own, other]]
        along = np.linspace(0, min(depths[wedge], depths[parent]), _STEPS)
        apart = np.linalg.norm(holes.offsets(wedge, along) - holes.offsets(parent, along), axis=1)
        yield wedge, parent, along, apart
