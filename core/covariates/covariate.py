"""Covariates as callers give them, and at the sites."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Union

import numpy as np

from ..errors import VariolithError
from ..space.sites import Sites
from ..space.targets import Targets
from ..tables.columns import as_column, as_numbers


@dataclass(frozen=True)
class Covariate:
    """Something that is known at the samples and at the targets, with NaN in its gaps."""

    at_samples: np.ndarray
    at_targets: Any
    """In the grid's shape or as one map of it, or a value for each target point. A function that
    returns those is called only if the covariate is used."""
    classes: bool = False
    """Whether its numbers are the codes of classes."""

    def __post_init__(self) -> None:
        there = self.at_targets if callable(self.at_targets) else as_column(self.at_targets)
        vars(self).update(at_samples=as_column(self.at_samples), at_targets=there)


Covariates = Mapping[str, Union[Covariate, np.ndarray]]
"""By name. A plain array is a map on the grid."""


class SiteCovariate:
    """``number`` counts from 1, as a model's text does."""

    def __init__(
        self, name: str, number: int, given: Covariate, at_sites: np.ndarray, where: Targets
    ) -> None:
        self.name, self.number, self.classes = name, number, given.classes
        self.at_sites, self._given, self._where = _finite(at_sites), given, where

    @functools.cached_property
    def at_targets(self) -> np.ndarray:
        there = self._given.at_targets
        return _finite(_flat(self.name, there() if callable(there) else there, self._where))

    def at(self, cells: np.ndarray) -> np.ndarray:
        """A map serves for every level of a volume."""
        return np.asarray(self.at_targets[cells % len(self.at_targets)])


def covariates_at(
    sites: Sites,
    covariates: Covariates | None,
    points: np.ndarray,
    kept: np.ndarray,
    where: Targets,
) -> list[SiteCovariate]:
    """The ``sites`` are those of the ``kept`` ones of all the ``points`` that were given."""
    found = []
    for number, (name, given) in enumerate((covariates or {}).items(), 1):
        if not isinstance(given, Covariate):
            given = _of_a_map(name, given, points, where)
        elif not callable(given.at_targets):
            _flat(name, given.at_targets, where)
        if given.at_samples.shape != kept.shape:
            raise VariolithError(f"The covariate '{name}' needs one value for each sample.")
        own = np.empty(len(sites))
        own[sites.of_sample] = given.at_samples[kept]
        found.append(SiteCovariate(name, number, given, own, where))
    return found


def _of_a_map(name: str, given: np.ndarray, points: np.ndarray, where: Targets) -> Covariate:
    flat = _flat(name, given, where)
    if not where.grid:
        raise VariolithError(f"For target points, '{name}' must be given as a Covariate.")
    cells = (where.grid if flat.size == where.size else where.grid.as_map()).locate(points)
    return Covariate(np.where(cells < 0, np.nan, flat[cells]), given)


def _flat(name: str, given: np.ndarray, where: Targets) -> np.ndarray:
    whole = as_numbers(given)
    if whole.shape not in (where.shape, where.shape[1:], (1, *where.shape[1:])):
        raise VariolithError(
            f"The covariate '{name}' has shape {whole.shape}, but the targets {where.shape}."
        )
    return whole.ravel()


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values
