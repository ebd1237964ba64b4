"""Whether each class is found and kept. A good overall accuracy can hide a lost ore body."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.orientation import two_digits
from ..errors import listing
from ..grid import Grid
from ..progress import Progress
from ..space.reach import Reach
from ..stats.arrays import first_of_each
from ..stats.class_scores import ClassValidation
from ..variogram.fitting import FEWEST_SAMPLES
from .mapping import ClassSamples

_HARDLY = 0.25  # Of a class's left-out samples, or of its expected share of the map.
_CONTRADICTED = 0.5  # A class that is wrong at most of its own samples draws a warning.
_FAR, _MOSTLY_UNDRILLED = 2.0, 0.4  # In hole spacings, and as a share of the class.


@dataclass(frozen=True)
class ClassChecks:
    """For each class; NaN where there is nothing to tell by."""

    found: np.ndarray
    """The share of its left-out samples at which it is the most probable."""
    honoured: np.ndarray
    """The share of its samples that lie in a cell of that class."""
    mapped: np.ndarray
    """Its share of the map."""
    expected: np.ndarray
    """Its mean probability over the map."""
    undrilled: np.ndarray
    """The share of its cells that lie far from every drillhole."""

    @classmethod
    def of(
        cls,
        samples: ClassSamples,
        validation: ClassValidation,
        probability: np.ndarray,
        classes: np.ndarray,
        grid: Grid | None,
    ) -> ClassChecks:
        """``classes`` is a map of codes. Without a ``grid``, only left-out samples are judged."""
        count, index = len(samples.legend), samples.legend.encode(classes).ravel()
        found = _by_class(validation.actual, validation.correct, count)
        if grid is None:
            return cls(found, *np.full((4, count), np.nan))
        there = np.append(index, count)[grid.locate(samples.points)]
        own = samples.index[there < count]
        cells = np.bincount(index, minlength=count)[:count]
        expected = np.array([np.nanmean(each) for each in probability])
        honoured = _by_class(own, there[there < count] == own, count)
        undrilled = np.full(count, np.nan)
        if (holes := samples.sites.layout.holes) and holes.spacing:
            reach = Reach(samples.points, grid)
            for k in np.flatnonzero(cells):
                own_cells = (index == k).reshape(grid.shape)
                undrilled[k] = reach.share_beyond(_FAR * holes.spacing, own_cells)
        return cls(found, honoured, cells / cells.sum(), expected, undrilled)

    def announce(self, samples: ClassSamples, remedy: str, progress: Progress) -> None:
        """One warning for each likely cause. ``remedy`` is for bodies that the samples miss."""
        holes, causes = samples.sites.layout.holes, dict[str, list[str]]()
        for k, name in enumerate(samples.legend.names):
            members = samples.indicators[:, k] > 0
            few = np.count_nonzero(members) < FEWEST_SAMPLES
            sound = self.found[k] >= _CONTRADICTED and self.honoured[k] >= _CONTRADICTED
            lost = self.mapped[k] < _HARDLY * self.expected[k] and not sound
            missed = self.found[k] < _HARDLY and not few
            coarse = self.honoured[k] < _CONTRADICTED and not (few or missed)
            alone = bool(holes and len(holes) > 1 and len(np.unique(holes.number[members])) == 1)
            if not (lost or missed or coarse or alone):
                continue
            if alone:
                cause = (
                    "The likely cause is a class that is logged in one hole only, so that nothing "
                    "shows its shape or its reach. Merge it with another in CLASSES, or do not "
                    "rely on its volume."
                )
            elif few:
                cause = "The likely cause is too few samples. Merge it with another in CLASSES."
            elif coarse and not self.found[k] < _CONTRADICTED:
                cause = (
                    "The likely cause is cells that are larger than its bodies are thick. Lower "
                    f"{'Z_STEP and ' * bool(holes)}CELL_SIZE, over a smaller EXTENT if need be."
                )
            else:
                cause = _too_small(samples) + remedy
            causes.setdefault(cause, []).append(f"'{name}' ({self._signs(k, lost, coarse)})")
        for cause, names in causes.items():
            subject = "These classes are" if len(names) > 1 else "This class is"
            progress.warn(f"{subject} hardly found or nearly lost: {listing(names, 6)}. {cause}")

        self._announce_open(samples, progress)

    def _announce_open(self, samples: ClassSamples, progress: Progress) -> None:
        """The commonest class is the host, which is expected to fill the undrilled ground."""
        holes, logged = samples.sites.layout.holes, samples.indicators.mean(axis=0)
        grown = (self.undrilled > _MOSTLY_UNDRILLED) & (self.mapped > _HARDLY * logged)
        grown[logged.argmax()] = False
        if not (holes and grown.any()):
            return
        ends = samples.indicators[first_of_each(holes.number, holes.points[:, 2])].sum(axis=0)
        names = (
            f"'{samples.legend.names[k]}' ({100 * self.undrilled[k]:.0f} % of it; {ends[k]:.0f} of "
            f"{len(holes):,} holes end in it)"
            for k in np.flatnonzero(grown)
        )
        progress.warn(
            f"Much of these classes lies over {two_digits(_FAR * holes.spacing)} from any hole: "
            f"{listing(names, 6)}. No hole closes them there, so their volumes are extrapolated. "
            "Set MAX_DISTANCE and TOP_SURFACE. If the holes are deeper than their logs, give their "
            "depths in the collar table."
        )

    def _signs(self, k: int, lost: bool, coarse: bool) -> str:
        signs = [f"found at {100 * self.found[k]:.0f} % of its left-out samples"]
        signs *= bool(np.isfinite(self.found[k]))
        shares = (
            f"{100 * self.mapped[k]:.2g} % of the map, of {100 * self.expected[k]:.2g} % expected"
        )
        own = f"mapped at {100 * self.honoured[k]:.0f} % of its own samples"
        return "; ".join(signs + [shares] * bool(lost) + [own] * bool(coarse))


def _too_small(samples: ClassSamples) -> str:
    layout = samples.sites.layout
    if not layout.holes or len(layout.holes) < 2:
        return "The likely cause is bodies that are smaller than the spacing of the samples. "
    return (
        f"The likely cause is bodies that do not reach from one hole to the next, about "
        f"{two_digits(layout.holes.spacing)} away"
        + ", or layers that follow a surface (REFERENCE_SURFACE)" * (not layout.on_surface)
        + ". "
    )


def _by_class(index: np.ndarray, right: np.ndarray, count: int) -> np.ndarray:
    totals = np.bincount(index, minlength=count)
    return np.asarray(np.bincount(index, right, count) / np.where(totals, totals, np.nan))
