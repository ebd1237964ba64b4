"""A surface of triangles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_SAME_PLACE = 1e-8  # Of a solid's size along each axis. Files are written with about nine digits.


@dataclass(frozen=True)
class Solid:
    name: str
    vertices: np.ndarray
    """Rows of x, y and z."""
    triangles: np.ndarray
    """Rows of three vertices' numbers, anticlockwise as seen from outside."""

    @classmethod
    def of_corners(cls, name: str, corners: np.ndarray) -> Solid:
        """From ``[triangle, corner, axis]``. Corners at one place become one vertex."""
        points = corners.reshape(-1, 3)
        keys = np.round(
            (points - points.min(axis=0)) / (np.ptp(points, axis=0) + 1e-300) / _SAME_PLACE
        )
        _, first, vertex = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        triangles = vertex.reshape(-1, 3)
        whole = (triangles != np.roll(triangles, 1, axis=1)).all(axis=1)
        return cls(name, points[first], triangles[whole])

    @property
    def volume(self) -> float:
        """In the cube of its coordinates' unit. It means something only if ``is_oriented``."""
        first, second, third = (self.vertices - self.vertices[:1])[self.triangles.T]
        return abs(float(np.einsum("tx,tx", first, np.cross(second, third)))) / 6

    @property
    def is_oriented(self) -> bool:
        """Whether it is closed, and all its triangles turn the same way."""
        _, edge, way = self._edges()
        return not np.bincount(edge, way).any()

    def open_edges(self) -> np.ndarray:
        """The middle of each edge that an odd number of triangles has."""
        keys, edge, _ = self._edges()
        ends = np.divmod(keys[np.bincount(edge) % 2 == 1], len(self.vertices))
        return np.asarray((self.vertices[ends[0]] + self.vertices[ends[1]]) / 2)

    def _edges(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        start, end = self.triangles.ravel().astype(np.int64), np.roll(self.triangles, -1, 1).ravel()
        keys = np.minimum(start, end) * len(self.vertices) + np.maximum(start, end)
        distinct, edge = np.unique(keys, return_inverse=True)
        return distinct, edge, np.where(start < end, 1, -1)


def fanned(ring: list[int]) -> list[tuple[int, int, int]]:
    """A polygon as triangles. Where it is concave they overlap with opposite signs, and cancel."""
    return [(ring[0], second, third) for second, third in zip(ring[1:], ring[2:])]
