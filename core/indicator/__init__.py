"""Indicator methods: class probabilities, and local distributions of a grade."""

from .classes import ClassMap, interpolate_classes
from .distributions import LocalDistributions, local_distributions

__all__ = ["ClassMap", "LocalDistributions", "interpolate_classes", "local_distributions"]
