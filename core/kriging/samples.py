"""The samples of a measured value, checked and placed for a map."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..imputation.non_detects import Measured
from ..progress import Progress
from ..space.checking import checked_numbers, usable
from ..space.reference_surface import ReferenceSurface
from ..space.sites import Sites
from ..space.targets import Targets


@dataclass(frozen=True)
class ValueSamples:
    given: np.ndarray
    """The points of all the rows."""
    kept: np.ndarray
    """Flags for those that have a place and a value."""
    measured: Measured
    sites: Sites
    ids: np.ndarray | None

    @classmethod
    def of(
        cls,
        points: np.ndarray,
        values: np.ndarray,
        below: np.ndarray | None,
        above: np.ndarray | None,
        where: Targets,
        surface: ReferenceSurface | None,
        progress: Progress,
        ids: np.ndarray | None = None,
        gapped: bool = False,
    ) -> ValueSamples:
        """If they are ``gapped``, rows without a value are expected, as those of a secondary."""
        given, every = np.asarray(points, float), Measured.of(values, below, above)
        column = every.values[:, 0] if np.ndim(values) == 1 else values
        told = progress.quiet() if gapped else progress
        kept, own = usable(given, column), checked_numbers(given, column, told)[0]
        ids = None if ids is None else np.asarray(ids)[kept]
        sites = Sites.of(where.match(own, progress), where.crs, progress, ids, surface)
        return cls(given, kept, every.take(kept), sites, ids)

    @property
    def points(self) -> np.ndarray:
        return np.asarray(self.given[self.kept])

    def drawn(self, threads: int, progress: Progress) -> Measured:
        """With scenarios for the censored ones."""
        if not self.measured.censored.any():
            progress.advance(1)
            return self.measured
        return self.measured.drawn(self.sites.points[self.sites.of_sample], threads, progress)

    def others(self, column: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The places in the sites' frame that have a value in another column, and those values."""
        if np.shape(column) != self.kept.shape or np.asarray(column).dtype.kind not in "biuf":
            raise VariolithError("The secondary (SECONDARY_FIELD) needs a number for each sample.")
        values = np.asarray(column, float)
        known, axes = usable(self.given, values), self.sites.points.shape[1]
        return self.sites.frame.place(self.given[known, :axes]), values[known]
