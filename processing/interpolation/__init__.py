"""Interpolation and uncertainty."""
