"""Random streams that depend on the seed alone."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError

DEFAULT_SEED = 1  # Fixed, so that a run repeats unless the user asks otherwise.

_SHAPE_STEPS = 9973  # Far coarser than rounding errors, and prime, so that no round share is a tie.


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


def seed_for(seed: int, values: np.ndarray) -> int:
    """The seed of one variable. With the same draws, unrelated metals would correlate.

    It follows from the shape of the histogram, so a name, a unit, a CRS or the order of the rows
    changes nothing.
    """
    known = values[np.isfinite(values)]
    scaled = (known - known.min()) / (np.ptp(known) or 1) if len(known) else np.zeros(1)
    shape = [round(_SHAPE_STEPS * float(np.mean(scaled**power))) for power in (0.5, 1, 3)]
    return int(stream(seed, *shape).integers(2**62))
