"""Making a simulation differ from its image: in proportions, by soft data, turned and scaled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..classes import Legend, checked_shares
from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..space.reference_surface import Flattening
from ..tables.columns import as_numbers
from .kernels import Guide
from .soft_kernels import Soft
from .soft_maps import SOFT_MAP, in_class_order

_ANGLE_STEP = 10.0  # In degrees. Each turn needs an index of its own, and 5° off does not show.
_SCALES_PER_DOUBLING = 4  # Likewise; a body is then within a tenth of its size.
_MOST_TURNS = 72  # Bounds the memory of those indexes.
_SCALES = 0.2, 5.0  # Beyond these, a body is under a cell wide or larger than the template reaches.
_GAIN = 40.0  # At the default servo, lacking 2.5 points of a class multiplies its odds by e.


@dataclass(frozen=True)
class Steering:
    """Maps have the grid's shape, or that of one level. NaN in them leaves a cell unsteered."""

    proportions: Sequence[float] | None = None
    """Each class's target share, in code order."""
    servo: float = 0.5
    """From 0, no pull towards the target, to just under 1."""
    soft: np.ndarray | None = None
    """A map of probabilities for each class, in code order; of two, the second's will do."""
    tau: float = 1.0
    """The soft data's weight: they count as p ∝ p_prior · (p_soft / p_prior)^τ."""
    rotation: float | np.ndarray = 0.0
    """Degrees by which the image is turned clockwise."""
    scale: float | np.ndarray = 1.0
    """How much larger the bodies are than in the image, horizontally."""
    soft_from_samples: bool = False
    """Whether ``soft`` was made from the samples, so that cross-validation must do without it."""

    def on(self, flat: Flattening, legend: Legend, progress: Progress) -> Steering:
        """Checked, and for the grid in which a reference surface is level."""
        if not 0 <= self.servo < 1 or self.tau < 0:
            raise VariolithError("SERVO must be at least 0 and under 1, and TAU at least 0.")

        def moved(values: Any, name: str) -> Any:
            if flat.raised is None or not np.ndim(values):
                return values
            return flat.forward(_on_grid(np.asarray(values, float), flat.true, name))

        soft = None if self.soft is None else as_numbers(self.soft)
        if soft is not None:
            one = soft.ndim == 2 or (soft.shape == flat.true.shape and len(soft) != len(legend))
            bands = [
                _on_grid(each, flat.true, "SOFT_PROBABILITIES")
                for each in ([soft] if one else soft)
            ]
            soft = flat.forward(in_class_order((), np.array(bands), legend, SOFT_MAP, progress))
            if np.isnan(soft).all():
                raise VariolithError(f"{SOFT_MAP} have no value on the grid.")
        rotation, scale = moved(self.rotation, "ROTATION"), moved(self.scale, "SCALE")
        return replace(self, soft=soft, rotation=rotation, scale=scale)

    def guide(
        self, grid: Grid, marginal: np.ndarray, margin: np.ndarray, progress: Progress
    ) -> tuple[Guide, list[tuple[float, float]]]:
        """For a grid padded by ``margin``; and the rotation and scale of each of its images.

        It has no soft data yet.
        """
        classes, padding = len(marginal), [(each, each) for each in margin]
        prior, target = marginal / marginal.sum(), np.empty(0)
        if self.proportions is not None:
            prior = checked_shares(self.proportions, classes, "TARGET_PROPORTIONS")
            target = prior if self.servo else target
        turns, which = self._turns(grid, progress)
        image = np.pad(which, padding).ravel() if len(turns) > 1 else np.empty(0, np.uint8)
        gain = _GAIN * self.servo / (1 - self.servo)
        return Guide(image, Soft.none(prior), target, np.zeros(classes, np.int64), gain), turns

    def _turns(
        self, grid: Grid, progress: Progress
    ) -> tuple[list[tuple[float, float]], np.ndarray]:
        angles = np.nan_to_num(np.asarray(self.rotation, float), nan=0) % 360
        scales = np.nan_to_num(np.asarray(self.scale, float), nan=1)
        if not _SCALES[0] <= scales.min() <= scales.max() <= _SCALES[1]:
            raise VariolithError(
                f"The scale (SCALE_VALUE, SCALE) must lie between {_SCALES[0]} and {_SCALES[1]}."
            )
        if not (angles.ndim or scales.ndim):
            return [(float(angles), float(scales))], np.empty(0, np.uint8)
        for coarser in (1, 1.5, 2, 3, 4.5):
            step, doubling = _ANGLE_STEP * coarser, _SCALES_PER_DOUBLING / coarser
            rounded = (
                np.round(angles / step) * step % 360 if np.ptp(angles) else angles,
                2 ** (np.round(np.log2(scales) * doubling) / doubling)
                if np.ptp(scales)
                else scales,
            )
            keys = _on_grid(rounded[0], grid, "ROTATION") + 1j * _on_grid(rounded[1], grid, "SCALE")
            turns, which = np.unique(keys.astype(np.complex64), return_inverse=True)
            if len(turns) <= _MOST_TURNS:
                break
        progress.info(f"The image is used in {len(turns)} turns and scales, {step:g}° apart.")
        return [(float(t.real), float(t.imag)) for t in turns], which.reshape(grid.shape).astype(
            np.uint8
        )


def transformed(image: np.ndarray, classes: int, degrees: float, scale: float) -> np.ndarray:
    """Class indices turned clockwise and enlarged, with ``classes`` for no-data in the corners.

    Each class's presence is interpolated and the greatest wins, which keeps outlines smooth.
    """
    if degrees == 0 and scale == 1:
        return image
    cos, sin = np.cos(np.radians(degrees)).round(12), np.sin(np.radians(degrees)).round(12)
    back, size = np.array([[cos, -sin], [sin, cos]]) / scale, np.array(image.shape[1:])
    shape = np.maximum(np.round(np.abs(back * scale**2).T @ size), 1).astype(np.int64)
    offset = (size - 1) / 2 - back @ (shape - 1) / 2
    result = np.full((len(image), *shape), classes, np.uint8)
    for level, out in zip(image, result):
        best = np.zeros(shape, np.float32)
        for k in range(classes + 1):
            padded = np.pad((level == k).astype(np.float32), 1, constant_values=k == classes)
            presence = ndimage.affine_transform(
                padded, back, offset + 1, tuple(shape), order=1, cval=float(k == classes)
            )
            out[presence > best], best = k, np.maximum(best, presence)
    return result


def _on_grid(values: np.ndarray, grid: Grid, name: str) -> np.ndarray:
    if np.shape(values) not in ((), grid.shape, grid.shape[1:]):
        raise VariolithError(f"{name} has shape {np.shape(values)}, the grid {grid.shape}.")
    return np.broadcast_to(values, grid.shape)
