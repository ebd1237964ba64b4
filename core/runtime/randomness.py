"""Random streams that depend on the seed alone."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError

DEFAULT_SEED = 1  # Fixed, so that a run repeats unless the user asks otherwise.


def stream(seed: int, *key: int) -> np.random.Generator:
    """The independent stream that ``key``, such as a realization's number, has under ``seed``."""
    if seed < 0:
        raise VariolithError("The seed (SEED) must not be negative.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def subset(count: int, most: int) -> np.ndarray:
    """All of ``range(count)``, or a fixed random ``most`` of them, in order."""
    if count <= most:
        return np.arange(count)
    return np.sort(stream(0).choice(count, most, replace=False))
