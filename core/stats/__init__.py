"""Distributions, transforms, scores and zones, with no notion of place."""
