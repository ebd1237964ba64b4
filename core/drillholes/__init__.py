"""From collar, survey and interval tables to points in space."""

from .compositing import composite
from .intervals import Intervals
from .paths import Drillholes, Surveys
from .sampling import Cover, HoleSamples, IntervalTable, sample_holes

__all__ = [
    "Cover",
    "Drillholes",
    "HoleSamples",
    "IntervalTable",
    "Intervals",
    "Surveys",
    "composite",
    "sample_holes",
]
