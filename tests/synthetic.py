"""Seeded inputs with known properties."""

import csv

import numpy as np
from scipy import ndimage

from variolith.core.progress import Progress
from variolith.core.variogram import parse_model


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


def gaussian_samples(model, count, seed, dimensions=2):
    """Points in a square of side 100 and an exact draw of the model there; 3D: vertical holes."""
    random = np.random.default_rng(seed)
    points = random.random((count, 2)) * 100
    if dimensions == 3:
        points = np.column_stack([points[np.arange(count) // 30], np.arange(count) % 30])
    covariance = parse_model(model).covariance(points[:, None] - points)
    return points, np.linalg.cholesky(covariance + 1e-9 * np.eye(count)) @ random.normal(size=count)


def csv_columns(path):
    with open(path, newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    columns = {}
    for name in rows[0]:
        try:
            columns[name] = np.array([float(row[name] or "nan") for row in rows])
        except ValueError:
            columns[name] = np.array([row[name] for row in rows])
    return columns


def xy(columns, x="Xloc", y="Yloc"):
    return np.column_stack([columns[x], columns[y]])


def weibull(values, levels, axis=0):
    """Quantiles with the k-th of n at k / (n + 1), which numpy offers only from 1.22."""

    def one(column):
        known = np.sort(column[np.isfinite(column)])
        ranks = np.arange(1, len(known) + 1) / (len(known) + 1)
        return np.interp(levels, ranks, known) if len(known) else np.multiply(levels, np.nan)

    return np.apply_along_axis(one, axis, np.asarray(values, float))
