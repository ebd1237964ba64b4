"""Making a refined map meet the known cells that its patches missed, without a speck or a seam.

Both functions change ``made`` at free cells. ``drawn`` is the map before refining, which holds the
known values.
"""

from __future__ import annotations

import numpy as np
from scipy import ndimage

_FARTHEST_PULL = 4  # In cells. A body that is bent farther loses its shape.
_WINDOW = 9  # Cells to either side of a sample: room for that pull to fade.
_BLEND = 1.5  # In cells: the blur that makes a bend smooth.
_RING = np.indices((3, 3)).reshape(2, 9, 1) - 1


def bend_classes(
    made: np.ndarray, drawn: np.ndarray, known: np.ndarray, free: np.ndarray, samples: np.ndarray
) -> None:
    """Pull the nearest outline of each missed sample's class over it, which keeps bodies whole.

    Where no such body is near, the sample gets the middle of the one that it was drawn in.
    """
    for sample in samples[_contradicted(made, drawn, samples)]:
        if _contradicted(made, drawn, sample[np.newaxis])[0]:
            low = np.maximum(sample - _WINDOW, 0)
            window = tuple(map(slice, low, sample + _WINDOW + 1))
            _bend(made[window], drawn[window], known[window], free[window], sample - low)
    made[tuple(samples.T)] = drawn[tuple(samples.T)]
    for z, y, x in samples[_contradicted(made, drawn, samples)]:
        around = np.s_[z, max(y - 1, 0) : y + 2, max(x - 1, 0) : x + 2]
        made[around][free[around] & (drawn[around] == drawn[z, y, x])] = drawn[z, y, x]


def _contradicted(made: np.ndarray, drawn: np.ndarray, samples: np.ndarray) -> np.ndarray:
    """Whether each sample is missed, or is a speck on its level."""
    wanted, (z, y, x) = drawn[tuple(samples.T)], samples.T
    rows = np.clip(y + _RING[0], 0, made.shape[1] - 1)
    columns = np.clip(x + _RING[1], 0, made.shape[2] - 1)
    alike = (made[z, rows, columns] == wanted) & ((rows != y) | (columns != x))
    return np.asarray((made[z, y, x] != wanted) | (alike.sum(axis=0) < 2))


def _bend(
    made: np.ndarray, drawn: np.ndarray, known: np.ndarray, free: np.ndarray, sample: np.ndarray
) -> None:
    wanted, centre, places = (
        drawn[tuple(sample)],
        sample.reshape(3, 1, 1, 1),
        np.indices(made.shape),
    )
    squares = np.square(places - centre).sum(axis=0)
    body = (made == wanted) & free
    body &= ndimage.uniform_filter(body.astype(np.float32), (1, 3, 3)) > 0.4
    distances = np.where(body, squares, np.inf)
    if distances.min() <= _FARTHEST_PULL**2:
        pull = np.reshape(np.unravel_index(distances.argmin(), made.shape), centre.shape) - centre
        fading = np.exp(-0.5 * squares / (1 + np.sqrt(distances.min())) ** 2)
        moved = places + np.round(pull * fading).astype(np.int64)
        sources = np.ravel_multi_index(tuple(moved), made.shape, mode="clip")
        new = np.where(free.flat[sources], made.flat[sources], made)
    else:
        new = np.where((squares <= 5) & (drawn == wanted), wanted, made)
    met = known & (made == drawn)
    for other in np.argwhere(met & (new != made)):
        beside = np.square(places - other.reshape(centre.shape)).sum(axis=0) <= 2
        new = np.where(beside & (made == made[tuple(other)]) & (squares > 0), made, new)
    np.copyto(made, new, where=(free | known) & ~met)


def blend_values(made: np.ndarray, drawn: np.ndarray, rim: np.ndarray, free: np.ndarray) -> None:
    """Let the misfit at the known cells of ``rim`` fade out over the next few cells."""
    sigma = _BLEND * (np.array(made.shape) > 1)
    pair = np.array([np.where(rim, drawn - made, 0), rim])
    misfit, weight = ndimage.gaussian_filter(pair, (0, *sigma), mode="constant")
    alone = 1 / np.prod(np.sqrt(2 * np.pi) * sigma[sigma > 0])
    made[free] += (misfit / np.maximum(weight, alone))[free]
