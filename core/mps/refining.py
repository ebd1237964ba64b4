"""What each simulator hands to patch refinement, and what it makes of the answer."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ..classes import MAX_CLASSES
from ..errors import VariolithError
from ..patches import Aims, Library, Refiner
from ..progress import Progress
from ..runtime.memory import require_memory
from .kernels import OUTSIDE
from .multigrid import Plan, Sketch, margin_of


def refining_bytes(channels: int) -> int:
    """For each cell of a realization in progress."""
    return 80 + 50 * channels


class ClassRefiner:
    """Refines SNESIM's draws, under the steering that they had."""

    def __init__(
        self, plan: Plan, turns: list[np.ndarray], threads: int, progress: Progress
    ) -> None:
        classes, shape, guide = len(plan.marginal), plan.active.shape, plan.guide
        self._hard, self._active = plan.hard, plan.active
        images = [np.where(each < classes, each, np.float32("nan"))[np.newaxis] for each in turns]
        library = Library(images, [classes], shape, threads, progress)
        known = np.zeros((1, *shape), bool)
        known[0][tuple(plan.hard.cells.T)] = True

        margin = margin_of(plan.offsets, plan.strides)
        padded, inner = shape + 2 * margin, tuple(map(slice, margin, margin + shape))
        shares = guide.target if len(guide.target) else None
        odds = None
        if len(guide.soft.probability) or (shares is not None and not shares.all()):
            odds = np.ones((*shape, 1)) * guide.soft.prior
            if len(guide.soft.probability):
                soft = guide.soft.probability.reshape(*padded, -1)[inner]
                odds = np.where(soft[..., :1] < 0, odds, soft)
            odds = np.moveaxis(odds, -1, 0).astype(np.float32)
        turn = guide.image.reshape(padded)[inner] if len(guide.image) else None
        aims = Aims(turn, plan.marginal / plan.marginal.sum(), shares, odds)
        self._refiner = Refiner(library, known, plan.active, aims)
        self.usable, self.totals_vary = bool(library.scales), self._refiner.totals_vary
        # Around a sample, refining may fall back on the body that it was drawn in.
        around = ndimage.maximum_filter(known[0], (1, 5, 5))
        self.sketch = Sketch(self._refiner.detail, self._refiner.free & ~around)

    def refine(
        self, index: np.ndarray, rng: np.random.Generator, progress: Progress
    ) -> tuple[np.ndarray, np.ndarray]:
        """Class indices and leading shares, as ``multigrid.realize`` gives them."""
        drawn = np.where(self._active, index, np.float32("nan"))
        drawn[tuple(self._hard.cells.T)] = self._hard.values
        made, leading = self._refiner.refine(drawn[np.newaxis], rng, progress)
        return (
            np.where(self._active, made[0], OUTSIDE).astype(np.uint8),
            np.where(self._active, leading, np.float32("nan")),
        )


class VariableRefiner:
    """Refines direct sampling's classes and values, as ``[variable, level, row, column]``."""

    def __init__(
        self,
        image: np.ndarray,
        kinds: list[str],
        start: np.ndarray,
        active: np.ndarray,
        at_once: int,
        threads: int,
        progress: Progress,
    ) -> None:
        self._kinds, self._start = kinds, start
        self._levels = []
        for kind, variable, known in zip(kinds, image, start):
            values = np.append(variable, known) if kind == "classes" else variable
            self._levels.append(np.unique(values[np.isfinite(values)]))
        classes = [len(each) * (kind == "classes") for kind, each in zip(kinds, self._levels)]
        if max(classes) > MAX_CLASSES:
            raise VariolithError(
                f"A band that is compared as classes has {max(classes):,} of them, and REFINE "
                f"takes {MAX_CLASSES}. Set KIND to values, or switch REFINE off."
            )
        channels = sum(max(count - 1, 1) for count in classes)
        require_memory(
            float(active.size) * refining_bytes(channels) * at_once,
            "Refining this grid",
            "Use a smaller grid or fewer THREADS, or switch REFINE off.",
        )
        library = Library([self._indexed(image)], classes, active.shape, threads, progress)
        self._refiner = Refiner(library, np.isfinite(start), active, Aims())
        self.totals_vary = self._refiner.totals_vary

    def _indexed(self, variables: np.ndarray) -> np.ndarray:
        indexed = variables.copy()
        for one, kind, levels in zip(indexed, self._kinds, self._levels):
            if kind == "classes":
                one[np.isfinite(one)] = np.searchsorted(levels, one[np.isfinite(one)])
        return indexed

    def refine(self, drawn: np.ndarray, rng: np.random.Generator, progress: Progress) -> np.ndarray:
        made = self._refiner.refine(self._indexed(drawn), rng, progress)[0]
        for one, kind, levels in zip(made, self._kinds, self._levels):
            present = np.isfinite(one)
            if kind == "classes":
                one[present] = levels[one[present].astype(np.int64)]
            else:  # Blending into known cells made some values that the image lacks.
                one[present] = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, one[present])]
        return np.where(np.isfinite(self._start), self._start, made)
