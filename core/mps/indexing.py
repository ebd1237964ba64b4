"""Indexing a training image for every multiple grid, in every turn that the steering needs."""

from __future__ import annotations

import itertools

import numpy as np

from ..progress import Progress
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered
from .patterns import PatternIndex, build_index, index_bytes, joined
from .steering import transformed

# Of a 3D image, that are indexed. A small one is kept whole, and a vast one bounded.
_FEWEST_POSITIONS, _MOST_POSITIONS = 150_000, 3_000_000
_OF_EACH_CLASS = 1000  # Thinning must leave the rarest class so many positions.
# Each sample of positions is this much thinner than the last, down to that many.
_THINNING, _THINNEST = 6, 4000


def build_indexes(
    image: np.ndarray,
    classes: int,
    turns: list[tuple[float, float]],
    templates: list[np.ndarray],
    minimum: int,
    threads: int,
    progress: Progress,
) -> tuple[list[PatternIndex], list[np.ndarray]]:
    """One index per template, holding all the rotations and scales in ``turns``; and those."""
    sizes = _sample_sizes(image, classes, templates[0], minimum)
    cells = min(image.size, sizes[0]) * sum(scale**2 for _, scale in turns)
    require_memory(
        (len(templates) + 2) * index_bytes(cells, len(templates[0]), classes),
        "Indexing the training image",
        "Use a smaller image or TEMPLATE_SIZE, or fewer grids (LEVELS), rotations and scales.",
    )
    images = list(
        map_ordered(
            lambda turn, _: transformed(image, classes, *turn), turns, threads, progress.part(0)
        )
    )
    cases = list(itertools.product(templates, sizes, images))
    built = map_ordered(
        lambda case, part: build_index(case[2], classes, case[0], part, case[1]),
        cases, threads, progress,
    )  # fmt: skip
    each = len(sizes) * len(turns)
    return [joined(list(itertools.islice(built, each)), len(turns)) for _ in templates], images


def _sample_sizes(
    image: np.ndarray, classes: int, template: np.ndarray, minimum: int
) -> list[float]:
    """How many positions the index and each of its samples take.

    Few 3D patterns repeat, so a search takes time in step with the image's size. Neighbouring
    positions tell much the same, and half of them give nearly as close a likeness as all.
    """
    counts = np.bincount(image.ravel())[:classes]
    cells = counts.sum()
    if not template[:, 0].any() or cells < _FEWEST_POSITIONS:
        return [np.inf]
    most = np.clip(cells / 2, _FEWEST_POSITIONS, _MOST_POSITIONS) * minimum
    most = min(max(most, _OF_EACH_CLASS * cells / counts.min()), cells)
    return [most / _THINNING**k for k in range(6) if most / _THINNING**k > _THINNEST]
