"""Indexing a training image for every multiple grid, in every turn that the steering needs."""

from __future__ import annotations

import itertools

import numpy as np

from ..progress import Progress
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered
from .patterns import PatternIndex, build_index, index_bytes, joined
from .steering import transformed


def build_indexes(
    image: np.ndarray,
    classes: int,
    turns: list[tuple[float, float]],
    templates: list[np.ndarray],
    threads: int,
    progress: Progress,
) -> tuple[list[PatternIndex], list[np.ndarray]]:
    """One index per template, holding all the rotations and scales in ``turns``; and those."""
    cells = image.size * sum(scale**2 for _, scale in turns)
    require_memory(
        (len(templates) + 2) * index_bytes(cells, len(templates[0]), classes),
        "Indexing the training image",
        "Use a smaller image or TEMPLATE_SIZE, or fewer LEVELS, rotations and scales.",
    )
    images = list(
        map_ordered(
            lambda turn, _: transformed(image, classes, *turn), turns, threads, progress.part(0)
        )
    )
    cases = list(itertools.product(templates, images))
    built = map_ordered(
        lambda case, part: build_index(case[1], classes, case[0], part), cases, threads, progress
    )
    return [joined(list(itertools.islice(built, len(turns)))) for _ in templates], images
