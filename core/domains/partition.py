"""Which domain each sample and each cell belongs to."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..classes import MAX_CLASSES, Legend
from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_models
from ..errors import VariolithError, listing
from ..grid import CELLS_PER_STEP, Grid
from ..intake.arguments import coordinates
from ..progress import Progress
from ..results import Realizations, Result
from ..space.geodesy import Frame
from ..space.search import Neighbourhood, SearchTree
from ..tables.columns import as_numbers

NO_MODEL = "1 nug"
"""Holds the place of a constant domain in a list of models."""

_BITS = np.uint32(1) << np.arange(MAX_CLASSES, dtype=np.uint32)


@dataclass(frozen=True)
class Domains:
    """The domain of each sample and of each cell."""

    legend: Legend
    samples: np.ndarray
    """Each sample's code, or NaN."""
    maps: Sequence[np.ndarray]
    """One or more realizations of the codes, in the grid's shape or as one map of it. The result
    of a class method, or its file, will do."""

    def __post_init__(self) -> None:
        if len(self.legend) > MAX_CLASSES:
            raise VariolithError(
                f"The legend has {len(self.legend):,} domains, and at most {MAX_CLASSES} are "
                "allowed. Merge the small ones, or work on a part of the ground at a time."
            )
        object.__setattr__(self, "samples", as_numbers(self.samples))
        if isinstance(self.maps, (Result, str, os.PathLike)):
            object.__setattr__(self, "maps", Realizations.of(self.maps, legend=self.legend))

    @classmethod
    def nearest(
        cls, legend: Legend, samples: np.ndarray, points: np.ndarray, grid: Grid
    ) -> Domains:
        """Each cell in the domain of the nearest sample that has one."""
        samples = as_numbers(samples)
        known = np.isfinite(samples)
        points = coordinates(points, grid.crs, "points")[known, : 3 if grid.is_3d else 2]
        frame = Frame.around(points, grid.crs)
        tree, codes = SearchTree(frame.place(points)), np.empty(grid.size)
        for cells in np.array_split(np.arange(grid.size), grid.size // CELLS_PER_STEP + 1):
            found = tree.nearest(frame.place(grid.centres(cells)), Neighbourhood(1))
            codes[cells] = samples[known][found[:, 0]]
        return cls(legend, samples, [codes.reshape(grid.shape)])

    def index(self, number: int, grid: Grid) -> np.ndarray:
        """Class indices for a realization. They take the maps in turn."""
        codes = np.asarray(self.maps[number % len(self.maps)])
        if codes.shape not in (grid.shape, grid.shape[1:], (1, *grid.shape[1:])):
            raise VariolithError(f"The domains have shape {codes.shape}, the grid {grid.shape}.")
        return np.broadcast_to(self.legend.encode(codes), grid.shape)

    def counts(self, grid: Grid, maps: int, progress: Progress) -> np.ndarray:
        """``[domain, level, row, column]``: in how many of the first maps a cell has each."""
        counts = np.zeros((len(self.legend), *grid.shape), np.min_scalar_type(maps))
        for number in range(min(maps, len(self.maps))):
            progress.check()
            index = self.index(number, grid)
            for k, count in enumerate(counts):
                count += index == k
        return counts

    def frequency(self, part: Part, grid: Grid, maps: int) -> np.ndarray | None:
        """In how many of the first maps each cell is in the domain; None if there is one."""
        if (count := min(maps, len(self.maps))) == 1:
            return None
        found = np.zeros(grid.shape, np.min_scalar_type(count))
        for number in range(count):
            found += self.index(number, grid) == part.number
        return found

    def commonest(self, grid: Grid, progress: Progress) -> np.ndarray:
        """Each cell's most frequent domain, as the one bit that ``presence`` would set for it."""
        if len(self.maps) == 1:
            return self.presence(grid, 1, progress)
        progress.info(f"Each cell is in its most frequent domain of {len(self.maps):,}.")
        counts = self.counts(grid, len(self.maps), progress)
        best, most = np.zeros(grid.shape, np.uint32), np.zeros_like(counts[0])
        for bit, count in zip(_BITS, counts):
            best[count > most], most = bit, np.maximum(most, count)
        return best

    def presence(self, grid: Grid, maps: int, progress: Progress) -> np.ndarray:
        """For each cell, a bit for each domain that it is in, in any of the first maps."""
        found, bits = np.zeros(grid.shape, np.uint32), np.append(_BITS[: len(self.legend)], 0)
        for number in range(min(maps, len(self.maps))):
            progress.check()
            found |= bits.astype(np.uint32)[self.index(number, grid)]
        return found


@dataclass
class Part:
    """A domain that has both samples and cells."""

    number: int
    name: str
    samples: np.ndarray
    """Flags."""
    presence: np.ndarray
    """Of all the domains, as ``Domains.presence`` gives it."""
    mean: float
    constant: bool
    """With one value, or at one place, so that it has no variogram."""
    model: VariogramModel | None = None

    @property
    def cells(self) -> np.ndarray:
        """A mask."""
        return np.asarray(self.presence & _BITS[self.number] > 0)

    @contextmanager
    def named(self, progress: Progress) -> Iterator[Progress]:
        """Messages and errors say which domain they are about."""
        try:
            yield progress.about(f"Domain '{self.name}'")
        except VariolithError as error:
            raise VariolithError(f"Domain '{self.name}': {error}") from None


def parts_of(
    domains: Domains,
    presence: np.ndarray,
    points: np.ndarray,
    values: np.ndarray,
    model: ModelLike | Sequence[ModelLike] | None,
    progress: Progress,
    tell_constant: bool = True,
) -> list[Part]:
    """``values`` is ``[sample]`` or ``[sample, scenario]``."""
    if np.shape(domains.samples) != (len(points),) or len(values) != len(points):
        raise VariolithError("Each sample needs a place, a value and a domain.")
    index, names = domains.legend.encode(domains.samples), domains.legend.names
    values = values.reshape(len(values), -1)
    known = np.isfinite(values).all(axis=1) & np.isfinite(points).all(axis=1)
    if lost := np.count_nonzero(known & (index == len(names))):
        progress.warn(f"Skipped {lost:,} samples that are in no domain.")
    parts, bare = [], []
    for k in np.flatnonzero(np.bitwise_or.reduce(presence, axis=None) & _BITS):
        own = known & (index == k)
        if not own.any():
            bare.append(f"'{names[k]}' ({np.count_nonzero(presence & _BITS[k]):,} cells)")
            continue
        constant = not (np.ptp(values[own], axis=0).all() and np.ptp(points[own], axis=0).any())
        parts.append(Part(int(k), names[k], index == k, presence, values[own].mean(), constant))
        if constant and tell_constant:
            progress.warn(
                f"Domain '{names[k]}' has {own.sum():,} samples, with one value or at one place. "
                f"It is filled with {parts[-1].mean:.4g}, and shows no uncertainty."
            )
    if not parts:
        raise VariolithError(
            "No domain has both samples and cells. Check that DOMAINS covers the grid and the "
            "samples, and that DOMAIN_FIELD has its codes or names."
        )
    if bare:
        progress.warn(
            f"These domains have no samples, and are no-data: {listing(bare)}. Merge them with "
            "others to estimate them."
        )
    for part, own_model in zip(parts, parse_models(model, len(parts), "domain") if model else ()):
        part.model = own_model
    return parts
