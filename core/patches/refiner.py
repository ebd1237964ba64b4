"""Refining a realization from its coarsest scale to its finest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import Progress
from .canvas import Brief, Canvas
from .channels import corners
from .choosing import PatchCover, chosen_map
from .honouring import bend_classes, blend_values
from .library import Library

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
        self._trends = np.empty((0, *active.shape), np.float32)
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
            known = known | (active & (possible.sum(axis=0) == 1))
            self._trends = np.tensordot(corners(len(possible)), aims.odds, 1).astype(np.float32)
        self._known, self._free = known, active & ~known.all(axis=0)
        self._rim = known.any(axis=0) & ndimage.maximum_filter(self._free, box[1:])
        places = len(np.unique(self._samples[:, 2] * active.shape[2] + self._samples[:, 3]))
        density = places / np.count_nonzero(active.any(axis=0))
        self._scales = []
        for scale in library.scales:
            _, rows, columns = library.patch * scale.factors
            most = _MOST_SAMPLED_IF_WIDE if columns >= _WIDE else _MOST_SAMPLED
            if scale is library.scales[-1] or (
                density * rows * columns <= most and columns <= widest
            ):
                self._scales.append(scale)

    def refine(
        self, drawn: np.ndarray, rng: np.random.Generator, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """The refined ``[variable, level, row, column]``, and how far the patches agree.

        ``drawn`` holds the known values too. For classes, agreement is the leading one's share.
        """
        library = self._library
        if not (self._scales and self._free.any()):
            progress.advance(1.0)
            return drawn, np.ones(self._free.shape, np.float32)
        scaled = library.channels.scaled(drawn)
        maps = library.channels.of(scaled)
        brief = Brief(
            scaled, maps, self._known, self._samples, self._free, self._aims.turn,
            self._mean(maps), self._trends, self._unconditioned,
        )  # fmt: skip
        cover = self._matched(brief, rng, progress)
        classes, shares = library.channels.classes[0], None
        if classes > 1 and self._unconditioned == 1:
            shares = 1 / classes + 2 * brief.mean[: classes - 1] @ corners(classes)
        made, agreement = chosen_map(
            library, cover, drawn, self._free, self._rim, self._allowed, shares, progress
        )
        self._honour(made, drawn)
        return made, np.where(self._free, agreement, np.float32(1))

    def _matched(self, brief: Brief, rng: np.random.Generator, progress: Progress) -> PatchCover:
        schedule = self._library.tuning.schedule
        plans = [schedule[min(each.shelf.doublings, len(schedule) - 1)] for each in self._scales]
        work = [n / step**2 / each.factors.prod() for (n, step), each in zip(plans, self._scales)]
        coarser = None
        for scale, (rounds, step), share in zip(self._scales, plans, work):
            coarser = canvas = Canvas(self._library, scale, step, brief, coarser, rng)
            canvas.improve(rounds, progress.part(share / sum(work)))
        return canvas.cover()

    def _mean(self, maps: np.ndarray) -> np.ndarray:
        """Over the free cells: the target, or as soft data had it, or the image's but near data."""
        library, free, shares = self._library, self._free, self._aims.shares
        if shares is not None:
            settled = maps[:, self._active & ~free].sum(axis=1, dtype=float)
            whole = corners(len(shares)) @ shares * np.count_nonzero(self._active)
            return np.asarray(np.clip((whole - settled) / np.count_nonzero(free), -0.7, 0.7))
        if len(self._trends) or self._unconditioned == 0:
            return np.asarray(maps[:, free].mean(axis=1, dtype=float))
        prior = self._aims.prior
        mean = library.mean.copy() if prior is None else corners(len(prior)) @ prior
        sigma = library.reach / 1.18  # A Gaussian halves at 1.18 σ.
        peak = np.prod(np.sqrt(2 * np.pi) * sigma[sigma > 0])
        for channel, known in enumerate(self._known[library.channels.variable]):
            if known.any():
                pair = np.array([known * (maps[channel] - mean[channel]), known], np.float32)
                excess, weight = ndimage.gaussian_filter(
                    pair, (0, *sigma), mode="constant", truncate=3
                )
                mean[channel] += (excess / np.maximum(weight, 1 / peak))[free].mean(dtype=float)
        return mean

    def _honour(self, made: np.ndarray, drawn: np.ndarray) -> None:
        for variable, classes in enumerate(self._library.channels.classes):
            known, one = self._known[variable], made[variable]
            if classes:
                cells = self._samples[self._samples[:, 0] == variable, 1:]
                before = one.copy()
                bend_classes(one, drawn[variable], known, self._free, cells)
                if len(self._allowed):
                    bent = np.flatnonzero((one != before) & self._free)
                    barred = bent[self._allowed[bent] >> one.flat[bent].astype(int) & 1 == 0]
                    one.flat[barred] = before.flat[barred]
            elif known.any():
                blend_values(one, drawn[variable], known & self._rim, self._free)
        np.copyto(made, drawn, where=self._known | ~self._free)


def _narrow_gaps(gaps: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    """The gaps that are left as drawn, and the width of the widest."""
    depth = ndimage.distance_transform_cdt(~known) * gaps
    deep = ndimage.binary_propagation(depth > _NARROW, mask=gaps)
    return gaps & ~deep, 2.0 * depth.max()
