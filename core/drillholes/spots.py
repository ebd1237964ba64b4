"""Readings at single depths, such as densities or a wireline log."""

from __future__ import annotations

import numpy as np

from ..classes import label_of

THICKNESS = 1e-4
"""A reading stands for this length while it is placed among intervals."""


def stretches(holes: np.ndarray, depths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From and to for compositing: halfway to each neighbour, and at most the usual spacing."""
    hole = np.unique([label_of(each) for each in holes], return_inverse=True)[1]
    marks, own = np.unique(hole + 1j * np.nan_to_num(depths, nan=-1.0), return_inverse=True)
    steps = np.where(np.diff(marks.real) == 0, np.diff(marks.imag), np.inf)
    usual = np.median(steps[np.isfinite(steps)]) if np.isfinite(steps).any() else THICKNESS
    halves = np.minimum([usual, *steps, usual], usual) / 2
    start = depths - halves[own]
    return np.where(depths >= 0, np.maximum(start, 0), start), depths + halves[own + 1]
