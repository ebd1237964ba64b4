"""What a field's name says about the range of its values."""

from __future__ import annotations

import re

_PERCENTAGES = re.compile(
    r"pct|perc|percent|percentage|sand|silt|clay|gravel|fines|recovery|rqd|cover|humidity|"
    r"saturation|porosity|loi|sio|caco"
)
_DIRECTIONS = re.compile(r"az|azi|azim|azimuth|aspect|bearing|heading|(dip|wind)?dir(ection)?")
_AXES = re.compile(r"strike|trend")


def is_percentage(name: str) -> bool:
    return "%" in name or any(map(_PERCENTAGES.fullmatch, _words(name)))


def is_direction(name: str) -> bool:
    return is_axis(name) or any(map(_DIRECTIONS.fullmatch, _words(name)))


def is_axis(name: str) -> bool:
    """Whether it names a direction that may be written from 0 to 180 alone."""
    return any(map(_AXES.fullmatch, _words(name)))


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
