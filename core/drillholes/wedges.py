"""Wedges: holes that branch off another, and are listed from its collar."""

from __future__ import annotations

import numpy as np
from scipy import spatial

from .paths import Drillholes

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
    rows, shared = np.flatnonzero(holes.usable & (depths > 0)), np.zeros(len(depths))
    rows = rows[np.argsort(np.char.str_len(holes.names[rows]), kind="stable")]
    if len(rows) < 2:
        return shared
    collars = holes.collars_in_depth_units[rows] / [_SAME_PATH, _SAME_PATH, _SAME_HEIGHT]
    near = spatial.KDTree(collars).query(collars, _RELATIVES, p=np.inf, distance_upper_bound=1)[1]
    for own, other in zip(*np.nonzero(near < np.arange(len(rows))[:, np.newaxis])):
        wedge, parent = rows[own], rows[near[own, other]]
        if np.isnan(holes.first_survey(wedge)):
            continue  # Such as the bores of one nest.
        along = np.linspace(0, min(depths[wedge], depths[parent]), _STEPS)
        apart = np.linalg.norm(holes.offsets(wedge, along) - holes.offsets(parent, along), axis=1)
        together = along[np.logical_and.accumulate(apart < _SAME_PATH)][-1]
        if holes.names[wedge].startswith(holes.names[parent]):
            together = max(together, min(holes.first_survey(wedge), along[-1]))
        shared[wedge] = max(shared[wedge], together * (together > _SHORTEST))
    return shared
