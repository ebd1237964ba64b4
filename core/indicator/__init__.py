"""Indicator methods: class probabilities and realizations, and local distributions of a grade."""

from .classes import ClassMap, interpolate_classes
from .distributions import LocalDistributions, local_distributions
from .simulation import IndicatorSimulation, simulate_indicators

__all__ = [
    "ClassMap",
    "IndicatorSimulation",
    "LocalDistributions",
    "interpolate_classes",
    "local_distributions",
    "simulate_indicators",
]
