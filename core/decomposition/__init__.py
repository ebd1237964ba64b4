"""Splitting a raster into bands that sum to it: ``structural.decompose`` and its relatives."""
