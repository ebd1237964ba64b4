"""Variogram models in the form that the kriging kernels take."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..covariance.fold import Fold
from ..covariance.model import VariogramModel
from ..covariance.shapes import SHAPES
from ..errors import VariolithError
from ..runtime.vectors import WIDTH, vectors
from . import covariance_kernels as kernels


@dataclass(frozen=True)
class Multiquadric:
    """φ(h) = √(constant + h²) in the place of a variogram (Yamamoto et al. 2012).

    Ordinary kriging's weights do not change when a constant is added to the covariance, so A − φ
    serves as one. It is positive definite once A is a few times ``diameter``, the greatest
    distance between samples.
    """

    diameter: float
    constant: float = 0.0


@dataclass(frozen=True)
class Coregionalization:
    """A linear model of coregionalization for two variables, each of variance 1.

    It is valid because each structure's matrix has a correlation between -1 and 1.
    """

    primary: VariogramModel
    """Every structure, with the primary's contributions; some may be zero."""
    secondary_sills: tuple[float, ...]
    """For the nugget, and then for each structure."""
    correlations: tuple[float, ...]

    def __post_init__(self) -> None:
        if max(map(abs, self.correlations)) > 1 or min(self.secondary_sills) < 0:
            raise VariolithError("The model of coregionalization is not positive semi-definite.")

    @property
    def matrices(self) -> np.ndarray:
        """Rows of the primary's, the cross and the secondary's contribution; the nugget first."""
        first = np.array([self.primary.nugget, *(each.sill for each in self.primary.structures)])
        second = np.array(self.secondary_sills)
        return np.column_stack([first, np.sqrt(first * second) * self.correlations, second])

    @property
    def correlation(self) -> float:
        return float(self.matrices[:, 1].sum())

    def standardized(self) -> Coregionalization:
        """From one whose contributions do not sum to 1."""
        sills = tuple(np.divide(self.secondary_sills, sum(self.secondary_sills)))
        return Coregionalization(
            self.primary.scaled(1 / self.primary.sill), sills, self.correlations
        )


Model = Union[VariogramModel, Multiquadric, Coregionalization]

_ONE_VARIABLE = np.empty((0, 3))


def packed(model: Model) -> kernels.Covariance:
    if isinstance(model, Coregionalization):
        own = packed(model.primary)
        return own._replace(
            shapes=np.append(kernels.NUGGET, own.shapes),
            sills=np.ones(len(own.sills) + 1),
            reductions=np.concatenate([np.eye(3)[np.newaxis], own.reductions]),
            nugget=0.0,
            at_zero=1.0,
            couplings=model.matrices,
        )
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
            couplings=_ONE_VARIABLE,
        )
    if any(each.wave for each in model.structures):
        raise VariolithError(
            "A structure with wave= or period= serves only to decompose rasters. Remove it."
        )
    return kernels.Covariance(
        shapes=np.array([SHAPES.index(each.shape) for each in model.structures], np.int64),
        sills=np.array([each.sill for each in model.structures], float),
        reductions=np.array([each.reduction() for each in model.structures]).reshape(-1, 3, 3),
        nugget=float(model.nugget),
        at_zero=float(model.sill),
        rounding=0.0,
        couplings=_ONE_VARIABLE,
    )


def fold_of(model: Model) -> Fold | None:
    if isinstance(model, Coregionalization):
        return model.primary.fold
    return model.fold if isinstance(model, VariogramModel) else None


def search_stretch(model: Model, dimensions: int) -> np.ndarray | None:
    """The map under which the dominant structure is a sphere, and its longest axis is true."""
    if isinstance(model, Coregionalization):
        model = model.primary
    structure = model.dominant if isinstance(model, VariogramModel) else None
    if structure is None:
        return None
    return structure.reduction() * structure.ranges[:dimensions].max()


def covariances(model: kernels.Covariance, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between every point of ``first`` and of ``second``, both rows of x, y, z; for
    cokriging, also of their variable."""
    if len(model.couplings):
        pairs, total = (first[:, 3:] + second[:, 3]).astype(np.int8), 0.0
        places = [np.ascontiguousarray(each[:, :3]) for each in (first, second)]
        for k, sills in enumerate(model.couplings):
            own = {
                name: getattr(model, name)[k : k + 1] for name in ("shapes", "sills", "reductions")
            }
            total += sills[pairs] * covariances(
                model._replace(**own, couplings=_ONE_VARIABLE), *places
            )
        return np.asarray(total)
    matrix, rows = np.empty((len(first), len(second))), -(-len(second) // WIDTH)
    in_lanes = vectors(3, rows)
    in_lanes.reshape(3, -1)[:, : len(second)] = second.T
    kernels.fill_covariances(model, first, in_lanes, vectors(2, rows), matrix)
    return matrix
