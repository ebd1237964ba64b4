"""Refining a realization from its coarsest scale to its finest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import Progress
from .canvas import Canvas, Draft
from .channels import corners, shares_of
from .choosing import PatchCover, chosen_map
from .frame import Frame, Ground
from .honouring import bend_classes, blend_values
from .library import Library, Scale
from .soft import explained, sharp_contacts
from .totals import Totals

_NARROW = 4  # Cells to the middle of a gap that holds no shape to restore.
# The sampled places that a patch can be fitted to without overconfidence. In a wide patch each
# tells something new. A scale with more is left as drawn.
_MOST_SAMPLED, _MOST_SAMPLED_IF_WIDE, _WIDE = 40, 5, 64


@dataclass(frozen=True)
class Aims:
    """What steered the draws of a single variable of classes, and must outlast refining."""

    turn: np.ndarray | None = None
    """Which of the library's turns each cell learns from."""
    prior: np.ndarray | None = None
    """Each class's share of the image, before turning and scaling wore its outlines."""
    shares: np.ndarray | None = None
    """Each class's target share of the active cells."""
    odds: np.ndarray | None = None
    """``[class, level, row, column]``: soft probabilities, where 0 rules a class out."""


class Refiner:
    """All that the realizations share."""

    def __init__(self, library: Library, known: np.ndarray, active: np.ndarray, aims: Aims) -> None:
        """``known`` is ``[variable, level, row, column]``, and may reach outside ``active``."""
        self._library, self._active, self._aims = library, active, aims
        self._allowed = np.empty(0, np.int64)
        informed = None
        box = (1, *(1 + 2 * library.axes))
        crowded = known & (ndimage.uniform_filter(known.astype(np.float32), box) > 0.5)
        self._samples = np.argwhere(known & ~crowded)
        unguided = np.count_nonzero(active & ~crowded.any(axis=0)) / np.count_nonzero(active)
        self._unconditioned = float(np.clip(2.5 * unguided - 1.25, 0, 1))
        widest = np.inf
        if crowded.all(axis=0).any():
            narrow, widest = _narrow_gaps(active & ~crowded.all(axis=0), crowded.all(axis=0))
            known = known | narrow
        if aims.odds is not None:
            possible = aims.odds > 0
            self._allowed = sum(
                each.astype(np.int64) << k for k, each in enumerate(possible)
            ).ravel()
            settled = (possible.sum(axis=0) == 1) | sharp_contacts(aims.odds, library.patch)
            known, informed = known | (active & settled), explained(aims.odds, active)
        self._known, self.free = known, active & ~known.all(axis=0)
        self._rim = known.any(axis=0) & ndimage.maximum_filter(self.free, box[1:])
        places = len(np.unique(self._samples[:, 2] * active.shape[2] + self._samples[:, 3]))
        density = places / np.count_nonzero(active.any(axis=0))
        ground = Ground(known, self._samples, self.free, aims.turn, informed, self._unconditioned)
        self._totals = None
        if aims.shares is None and aims.odds is None and self._unconditioned > 0:
            self._totals = Totals(library, known, self.free, aims.prior)
        sampled = known.any() and library.channels.classes.all()
        self.totals_vary = aims.shares is None and bool(sampled or not self._totals)
        """Whether the realizations' means differ as the samples or the soft data allow."""
        self._stages: list[tuple[Frame, int]] = []
        for scale in library.scales if self.free.any() else []:
            _, rows, columns = library.patch * scale.factors
            most = _MOST_SAMPLED_IF_WIDE if columns >= _WIDE else _MOST_SAMPLED
            if scale is library.scales[-1] or (
                density * rows * columns <= most and columns <= widest and self._follows(scale)
            ):
                schedule = library.tuning.schedule
                rounds, step = schedule[min(scale.shelf.doublings, len(schedule) - 1)]
                self._stages.append((Frame(library, scale, step, ground), rounds))

    def _follows(self, scale: Scale) -> bool:
        """Whether patches of this scale can follow the soft data."""
        odds, library = self._aims.odds, self._library
        if odds is None or library.tuning.most_informed >= 1:
            return True
        within = explained(odds, self._active, library.patch * scale.factors)
        return bool(within[self._active].mean() <= library.tuning.most_informed)

    @property
    def detail(self) -> np.ndarray:
        """The cells, along each axis, within which a draw's detail is lost in the first blur.

        More of it lasts where samples or soft data hold the map to the draw.
        """
        first = self._stages[0][0].scale if self._stages else None
        loose = self._aims.odds is None and first and first is self._library.scales[0]
        if first and loose:
            return np.full(3, max(first.factors[2] // 2, 1))
        return np.maximum(first.factors // 4, 1) if first else np.ones(3, np.int64)

    def refine(
        self, drawn: np.ndarray, rng: np.random.Generator, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The refined ``[variable, level, row, column]``, and how far the patches agree.

        ``drawn`` holds the known values too. For classes, agreement is the leading one's share.
        """
        library = self._library
        if not self._stages:
            progress.advance(1.0)
            return drawn, np.ones(self.free.shape, np.float32)
        scaled = library.channels.scaled(drawn)
        maps = library.channels.of(scaled)
        drawn_mean = maps[:, self.free].mean(axis=1, dtype=float)
        draft = Draft(scaled, maps, self._mean(maps, drawn_mean, rng), drawn_mean)
        cover = self._matched(draft, rng, progress)
        classes, shares = library.channels.classes[0], None
        if classes > 1 and self._unconditioned == 1:
            shares = shares_of(draft.mean[: classes - 1])
        made, agreement = chosen_map(
            library, cover, drawn, self.free, self._rim, self._allowed, shares, progress
        )
        self._honour(made, drawn)
        return made, np.where(self.free, agreement, np.float32(1))

    def _matched(self, draft: Draft, rng: np.random.Generator, progress: Progress) -> PatchCover:
        work, coarser = sum(rounds * len(frame.order) for frame, rounds in self._stages), None
        for frame, rounds in self._stages:
            coarser = canvas = Canvas(frame, draft, coarser, rng)
            canvas.improve(rounds, progress.part(rounds * len(frame.order) / work))
        return canvas.cover()

    def _mean(self, maps: np.ndarray, drawn: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Over the free cells: the target, or as soft data had it, or as the samples allow."""
        free, shares = self.free, self._aims.shares
        if shares is not None:
            settled = maps[:, self._active & ~free].sum(axis=1, dtype=float)
            whole = corners(len(shares)) @ shares * np.count_nonzero(self._active)
            return np.asarray(np.clip((whole - settled) / np.count_nonzero(free), -0.7, 0.7))
        return self._totals.draw(maps, rng) if self._totals else drawn

    def _honour(self, made: np.ndarray, drawn: np.ndarray) -> None:
        for variable, classes in enumerate(self._library.channels.classes):
            known, one = self._known[variable], made[variable]
            if classes:
                cells = self._samples[self._samples[:, 0] == variable, 1:]
                before = one.copy()
                bend_classes(one, drawn[variable], known, self.free, cells)
                if len(self._allowed):
                    bent = np.flatnonzero((one != before) & self.free)
                    barred = bent[self._allowed[bent] >> one.flat[bent].astype(np.int64) & 1 == 0]
                    one.flat[barred] = before.flat[barred]
            elif known.any():
                blend_values(one, drawn[variable], known & self._rim, self.free)
        np.copyto(made, drawn, where=self._known | ~self.free)


def _narrow_gaps(gaps: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    """The gaps that are left as drawn, and the width of the widest."""
    depth = ndimage.distance_transform_cdt(~known) * gaps
    deep = ndimage.binary_propagation(depth > _NARROW, mask=gaps)
    return gaps & ~deep, 2.0 * depth.max()
