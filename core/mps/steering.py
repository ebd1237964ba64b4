"""Making a simulation differ from its image: in proportions, by soft data, turned and scaled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import ndimage

from ..classes import checked_shares
from ..errors import VariolithError
from ..grid import Grid
from ..progress import Progress
from ..space.reference_surface import Flattening
from .kernels import Guide

_ANGLE_STEP = 10.0  # In degrees. Each turn needs an index of its own, and 5° off does not show.
_SCALES_PER_DOUBLING = 4  # Likewise; a body is then within a tenth of its size.
_MOST_TURNS = 72  # Bounds the memory of those indexes.
_SCALES = 0.2, 5.0  # Beyond these, a body is under a cell wide or larger than the template reaches.
_GAIN = 40.0  # At the default servo, lacking 2.5 points of a class multiplies its odds by e.
_FAINTEST = 1e-30  # Products of such factors still fit single precision.


@dataclass(frozen=True)
class Steering:
    """Maps have the grid's shape, or that of one level. NaN in them leaves a cell unsteered."""

    proportions: Sequence[float] | None = None
    """Each class's target share, in code order."""
    servo: float = 0.5
    """From 0, no pull towards the target, to just under 1."""
    soft: np.ndarray | None = None
    """A map of probabilities for each class, in code order."""
    tau: float = 1.0
    """The soft data's weight in the tau model, p ∝ p_image · (p_soft / p_prior)^τ."""
    rotation: float | np.ndarray = 0.0
    """Degrees by which the image is turned clockwise."""
    scale: float | np.ndarray = 1.0
    """How much larger the bodies are than in the image, horizontally."""

    def flattened(self, flat: Flattening) -> Steering:
        """For the grid in which a reference surface is level."""

        def moved(values: Any, name: str) -> Any:
            if flat.raised is None or not np.ndim(values):
                return values
            return flat.forward(_on_grid(np.asarray(values, float), flat.true, name))

        soft = self.soft
        if soft is not None:
            soft = np.array([moved(each, "SOFT_PROBABILITIES") for each in soft])
        rotation, scale = moved(self.rotation, "ROTATION"), moved(self.scale, "SCALE")
        return replace(self, soft=soft, rotation=rotation, scale=scale)

    def guide(
        self, grid: Grid, marginal: np.ndarray, margin: np.ndarray, progress: Progress
    ) -> tuple[Guide, list[tuple[float, float]]]:
        """For a grid padded by ``margin``; and the rotation and scale of each of its images."""
        if not 0 <= self.servo < 1 or self.tau < 0:
            raise VariolithError("SERVO must be at least 0 and under 1, and TAU at least 0.")
        classes, padding = len(marginal), [(each, each) for each in margin]
        prior, target = marginal / marginal.sum(), np.empty(0)
        if self.proportions is not None:
            prior = checked_shares(self.proportions, classes, "TARGET_PROPORTIONS")
            target = prior if self.servo else target
        soft = np.empty((0, classes), np.float32)
        if self.soft is not None:
            factors = _soft_factors(np.asarray(self.soft), prior, self.tau, grid, progress)
            soft = np.pad(factors, [*padding, (0, 0)]).reshape(-1, classes)
        turns, which = self._turns(grid, progress)
        image = np.pad(which, padding).ravel() if len(turns) > 1 else np.empty(0, np.uint8)
        gain = _GAIN * self.servo / (1 - self.servo)
        return Guide(image, soft, target, np.zeros(classes, np.int64), gain), turns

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
    shape = np.maximum(np.round(np.abs(back * scale**2).T @ size), 1).astype(int)
    offset = (size - 1) / 2 - back @ (shape - 1) / 2
    result = np.full((len(image), *shape), classes, np.uint8)
    for level, out in zip(image, result):
        best = np.zeros(shape, np.float32)
        for k in range(classes + 1):
            presence = ndimage.affine_transform(
                (level == k).astype(np.float32), back, offset, tuple(shape), order=1,
                mode="grid-constant", cval=float(k == classes),
            )  # fmt: skip
            out[presence > best], best = k, np.maximum(best, presence)
    return result


def without_traces(soft: np.ndarray) -> np.ndarray:
    """``[class, …]`` probabilities, with those under a twentieth of all the others taken as 0.

    Only a probability of 0 makes a pattern give way. The trace that interpolation keeps for every
    class would let bodies run on through ground where the samples show none. Among many
    classes all are small, so a trace is also under a fifth of the leading one.
    """
    traces = (soft < (soft.sum(axis=0) - soft) / 20) & (soft < soft.max(axis=0) / 5)
    kept = np.where(traces, 0, soft)
    return np.asarray(kept / np.maximum(kept.sum(axis=0), _FAINTEST))


def _soft_factors(
    soft: np.ndarray, prior: np.ndarray, tau: float, grid: Grid, progress: Progress
) -> np.ndarray:
    """``[level, row, column, class]``."""
    if len(soft) != len(prior):
        raise VariolithError(
            f"The soft data (SOFT_PROBABILITIES) have {len(soft)} bands, but the training image "
            f"has {len(prior)} classes. Give one band of probabilities for each, in class order."
        )
    maps = np.stack([_on_grid(each, grid, "SOFT_PROBABILITIES") for each in soft], axis=-1)
    total = maps.sum(axis=-1, keepdims=True)
    known = total[..., 0] > 0
    if not known.any():
        raise VariolithError("The soft data (SOFT_PROBABILITIES) have no value on the grid.")
    if maps[known].min() < -1e-6 or maps[known].max() > 1 + 1e-6:
        raise VariolithError("The soft data (SOFT_PROBABILITIES) must lie between 0 and 1.")
    if off := np.count_nonzero(np.abs(total[known] - 1) > 0.02):
        progress.warn(f"The soft data of {off:,} cells do not sum to 1, and are scaled to.")
    factors = np.ones(maps.shape, np.float32)
    ratios = (np.maximum(maps[known], 0) / total[known] / np.maximum(prior, 1e-6)) ** tau
    # Some class must stay possible where the soft data allow only those whose target is zero.
    stuck = ~(ratios * prior).any(axis=1, keepdims=True)
    factors[known] = np.where(stuck, 1, np.clip(ratios / ratios.max(axis=1, keepdims=True), 0, 1))
    factors[factors < _FAINTEST] = 0
    return factors


def _on_grid(values: np.ndarray, grid: Grid, name: str) -> np.ndarray:
    if np.shape(values) not in ((), grid.shape, grid.shape[1:]):
        raise VariolithError(f"{name} has shape {np.shape(values)}, the grid {grid.shape}.")
    return np.broadcast_to(values, grid.shape)
