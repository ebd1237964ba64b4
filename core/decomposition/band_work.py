"""One band of a raster on its way through destriping."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ..covariance.model import Structure
from ..grid import Grid, Plane, Window
from ..progress import Progress
from ..surfaces.surface import Surface
from .modelling import Modelled, by_likelihood, found_lines
from .roles import LINES, role_of
from .splitting import FactorSplitter
from .stripes.finding import FoundLines, Stripes
from .structural import chosen_trend


@dataclass
class DestripedBand:
    name: str
    stripes: list[Structure] = field(default_factory=list)
    kept: list[str] = field(default_factory=list)
    """Why lines were kept, or why the band was only copied."""
    removed: float = 0.0
    """The root mean square."""
    most: float = 0.0
    pictures: np.ndarray | None = None
    """``[before or removed, row, column]``, in the middle of the raster."""


class BandWork:
    """It refuses a band that cannot have stripes, such as an empty or a constant one."""

    def __init__(self, plane: Plane, band: DestripedBand, grid: Grid, progress: Progress) -> None:
        self.band, self.surface = band, Surface(plane, grid, progress).without_blanks(progress)
        self._trend = chosen_trend(self.surface, None, True, progress.quiet())
        self._found: list[FoundLines] = []
        self._modelled: Modelled | None = None

    @property
    def azimuths(self) -> list[float]:
        return [each.structure.azimuth for each in self._found if not each.objection]

    def search(self, stated: Stripes, progress: Progress) -> None:
        self._found = found_lines(self.surface, self._trend, stated, progress)

    def model(self, stated: Stripes, like: BandWork | None, progress: Progress) -> None:
        """A band with stripes needs only a rough geology, and may start from that of another."""
        geology: list[Structure] = []
        if like and like._modelled and self.azimuths:
            scale = self.surface.variance / like.surface.variance
            own = like._modelled.model.scaled(scale).structures
            geology = [each for each in own if role_of(each, self.surface) not in LINES]
        given = self.surface, self._trend, 0, replace(stated, elsewhere=()), progress
        self._modelled = modelled = by_likelihood(*given, self._found, geology)
        for k, each in enumerate(modelled.model.structures):
            if (role := role_of(each, self.surface)) == "stripes":
                self.band.stripes.append(each)
            if why := modelled.objections.get(k):
                verb = "were kept, as they may be geology" if role == "doubtful" else "were removed"
                self.band.kept.append(f"Lines at {each.azimuth:.1f}° {verb}: {why}.")

    def splitter(self, limit: float | None) -> FactorSplitter | None:
        if not (self._modelled and self.band.stripes):
            return None
        model, spread = self._modelled.model, math.sqrt(self.surface.variance)
        stripes = [k for k, each in enumerate(model.structures) if each in self.band.stripes]
        return FactorSplitter(self.surface.cell, model, spread, False, 1, stripes, limit)

    def cells(self, tile: Window) -> tuple[np.ndarray, np.ndarray]:
        """What the splitter takes."""
        return self.surface.plane.read(tile), self._trend.at(tile)
