"""Variogram models in the form that the kriging kernels take."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..variogram.model import SHAPES, VariogramModel
from . import system_kernels as kernels


@dataclass(frozen=True)
class Multiquadric:
    """φ(h) = √(constant + h²) in the place of a variogram (Yamamoto et al. 2012).

    Ordinary kriging's weights do not change when a constant is added to the covariance, so A − φ
    serves as one. It is positive definite once A is a few times ``diameter``, the greatest
    distance between samples.
    """

    diameter: float
    constant: float = 0.0


def packed(model: VariogramModel | Multiquadric) -> kernels.Covariance:
    if isinstance(model, Multiquadric):
        reach = 4 * math.sqrt(model.constant + model.diameter**2)
        rounding = model.constant / reach**2
        return kernels.Covariance(
            shapes=np.array([kernels.MULTIQUADRIC], np.int64),
            sills=np.ones(1),
            reductions=np.eye(3)[np.newaxis] / reach,
            nugget=0.0,
            at_zero=1 - math.sqrt(rounding),
            rounding=rounding,
        )
    if any(each.wave for each in model.structures):
        raise VariolithError("A structure with wave= serves only to decompose rasters. Remove it.")
    return kernels.Covariance(
        shapes=np.array([SHAPES.index(each.shape) for each in model.structures], np.int64),
        sills=np.array([each.sill for each in model.structures], float),
        reductions=np.array([each.reduction() for each in model.structures]).reshape(-1, 3, 3),
        nugget=float(model.nugget),
        at_zero=float(model.sill),
        rounding=0.0,
    )


def search_stretch(model: VariogramModel | Multiquadric, dimensions: int) -> np.ndarray | None:
    """The map under which the dominant structure is a sphere, and its longest axis is true."""
    structure = model.dominant if isinstance(model, VariogramModel) else None
    if structure is None:
        return None
    return structure.reduction() * structure.ranges[:dimensions].max()


def covariances(model: kernels.Covariance, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between every point of ``first`` and of ``second``, both rows of x, y, z."""
    matrix = np.zeros((len(first), len(second)))
    kernels.fill_covariances(model, first, second, np.empty(len(second)), matrix)
    return matrix
