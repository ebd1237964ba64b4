"""Seeded inputs with known properties."""

import numpy as np
from scipy import ndimage

from variolith.core.progress import Progress


def smooth_field(shape, scale, seed):
    field = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=shape), scale)
    return (field - field.mean()) / field.std()


def smooth_classes(shape, classes=3, scale=4, seed=0):
    """Classes 1…K in equal shares, as bands of a smooth field."""
    field = smooth_field(shape, scale, seed)
    edges = np.quantile(field, np.arange(1, classes) / classes)
    return (np.digitize(field, edges) + 1).astype(np.uint8)


class Notes(Progress):
    """A ``Progress`` that keeps its messages."""

    def __init__(self):
        self.lines = []
        super().__init__(info=self.lines.append, warn=self.lines.append)

    def __contains__(self, text):
        return any(text in line for line in self.lines)
