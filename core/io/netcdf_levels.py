"""The vertical axis of a netCDF volume, which GDAL gives as bands and metadata."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

_VERTICAL = re.compile(r"z|depth|height|alt(itude)?|elev(ation)?", re.IGNORECASE)


class Levels(NamedTuple):
    bottom: float
    step: float
    """0 if they are not evenly spaced."""
    nz: int
    order: list[int]
    """The bands, from 0, as layer after layer with its bottom level first."""


def netcdf_levels(tags: Mapping[str, str], bands: int) -> Levels | None:
    """None unless one of its dimensions is a height or a depth. Depths become negative heights."""
    axes = re.findall(r"[^{},\s]+", tags.get("NETCDF_DIM_EXTRA", ""))
    marks = [re.findall(r"[^{},\s]+", tags.get(f"NETCDF_DIM_{axis}_VALUES", "")) for axis in axes]
    vertical = (
        at
        for at, axis in enumerate(axes)
        if _VERTICAL.fullmatch(axis)
        or tags.get(f"{axis}#axis") == "Z"
        or f"{axis}#positive" in tags
    )
    at = next(vertical, None)
    if at is None or len(marks[at]) < 2 or np.prod(list(map(len, marks)), dtype=np.int64) != bands:
        return None
    down = (
        tags.get(f"{axes[at]}#positive", "down" * (axes[at].lower() == "depth")).lower() == "down"
    )
    try:
        heights = np.array(marks[at], float) * (-1 if down else 1)
    except ValueError:
        return None
    rising = np.argsort(heights)
    steps = np.diff(heights[rising])
    numbers = np.moveaxis(np.arange(bands).reshape(list(map(len, marks))), at, -1)[..., rising]
    even = steps.min() > 0 and np.ptp(steps) < 0.01 * steps.mean()
    step = float(f"{steps.mean():.7g}") if even else 0.0
    return Levels(float(heights.min()) - step / 2, step, len(heights), numbers.ravel().tolist())
