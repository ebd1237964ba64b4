"""Undoing preferential sampling, and checking a model against the samples' own volumes."""

from .cells import Declustering, cell_weights, coverage_spacing, decluster, declustered_mean

__all__ = ["Declustering", "cell_weights", "coverage_spacing", "decluster", "declustered_mean"]
