"""Making a refined map meet the known cells that its patches missed, without a speck or a seam.

Both functions change ``made`` at free cells. ``drawn`` is the map before refining, which holds the
known values.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_FARTHEST_PULL = 4
_WINDOW = 9
_BLEND = 1.5


def bend_classes(
    made: np.ndarray, drawn: np.ndarray, known: np.ndarray, free: np.ndarray, samples: np.ndarray
) -> None:
    """Pull the nearest outline of each missed sample's class over it, which keeps bodies whole.

    Where no such body is near, the sample gets the middle of the one that it was drawn in.
    """
    cells = tuple(samples.T)
    for sample in samples[made[cells] != drawn[cells]]:
        wanted = drawn[tuple(sample)]
        if made[tuple(sample)] == wanted:
            continue
        low = np.maximum(sample - _WINDOW, 0)
        window = tuple(map(slice, low, sample + _WINDOW + 1))
        old, centre = made[window], (sample - low).reshape(3, 1, 1, 1)
        places = np.indices(old.shape)
        squares = np.square(places - centre).sum(axis=0)
        distances = np.where((old == wanted) & free[window], squares, np.inf)
        if distances.min() <= _FARTHEST_PULL**2:
            pull = (
                np.reshape(np.unravel_index(distances.argmin(), old.shape), centre.shape) - centre
            )
            fading = np.exp(-0.5 * squares / (1 + np.sqrt(distances.min())) ** 2)
            sources = places + np.round(pull * fading).astype(int)
            sources = np.ravel_multi_index(tuple(sources), old.shape, mode="clip")
            new = np.where(free[window].flat[sources], old.flat[sources], old)
        else:
            new = np.where((squares <= 5) & (drawn[window] == wanted), wanted, old)
        met = known[window] & (old == drawn[window])
        for other in np.argwhere(met & (new != old)):
            beside = np.square(places - other.reshape(centre.shape)).sum(axis=0) <= 2
            new = np.where(beside & (old == old[tuple(other)]) & (squares > 0), old, new)
        np.copyto(old, new, where=(free[window] | known[window]) & ~met)


def blend_values(made: np.ndarray, drawn: np.ndarray, rim: np.ndarray, free: np.ndarray) -> None:
    """Let the misfit at the known cells of ``rim`` fade out over the next few cells."""
    sigma = _BLEND * (np.array(made.shape) > 1)
    pair = np.array([np.where(rim, drawn - made, 0), rim])
    misfit, weight = ndimage.gaussian_filter(pair, (0, *sigma), mode="constant")
    alone = 1 / np.prod(np.sqrt(2 * np.pi) * sigma[sigma > 0])
    made[free] += (misfit / np.maximum(weight, alone))[free]
