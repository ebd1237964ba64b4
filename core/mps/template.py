"""The search template, and how multiple grids stretch it."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError

MAX_TEMPLATE_SIZE = 1000  # The index takes memory by the cell, and larger patterns never repeat.

_MOST_CHOSEN_GRIDS = 6  # The coarsest then has one node in a thousand cells.


def nearest_offsets(size: int, limits: np.ndarray) -> np.ndarray:
    """The ``size`` nearest (level, row, column) offsets, or all that lie within ``limits``.

    Opposite offsets are neighbours in the order, so that any even size is symmetric.
    """
    radius = 1
    while True:
        reach = np.minimum(limits, radius)
        offsets = np.indices(tuple(2 * reach + 1)).reshape(3, -1).T - reach
        half = offsets[len(offsets) // 2 + 1 :]
        distance = (half**2).sum(axis=1)
        if 2 * (distance <= radius**2).sum() >= size or radius**2 >= (limits**2).sum():
            break
        radius *= 2
    half = half[np.argsort(distance, kind="stable")]
    return np.stack([half, -half], axis=1).reshape(-1, 3)[:size]


def require_levels(image: tuple[int, ...], grid: tuple[int, ...]) -> None:
    if grid[0] > 1 and image[0] == 1:
        raise VariolithError(
            f"The grid has {grid[0]} levels, but the training image is two-dimensional. Use a 3D "
            "training image, or a grid of one level (Z_COUNT)."
        )


def fit_template(size: int, image: tuple[int, ...], grid: tuple[int, ...]) -> np.ndarray:
    """The template for an image and a grid of these shapes.

    It extends only along the grid's own axes, so a map learns from the horizontal slices of a 3D
    image, and it is flattened to fit an image of few levels.
    """
    if not 1 <= size <= MAX_TEMPLATE_SIZE:
        raise VariolithError(f"TEMPLATE_SIZE must be between 1 and {MAX_TEMPLATE_SIZE} cells.")
    require_levels(image, grid)
    limits = np.array([max(1, (image[0] - 1) // 2), size, size])
    if max(grid) > 1:
        limits[np.array(grid) == 1] = 0
    elif image[0] == 1:
        limits[0] = 0
    offsets = nearest_offsets(size, limits)
    span = offsets.max(axis=0, initial=0) - offsets.min(axis=0, initial=0) + 1
    if (span[1:] > image[1:]).any():
        raise VariolithError(
            f"The training image ({image[2]} × {image[1]} cells) is smaller than the template, "
            f"whose {size} cells span {span[2]} × {span[1]}. Use a larger image or a smaller "
            "TEMPLATE_SIZE."
        )
    return offsets


def chosen_grids(offsets: np.ndarray, image: tuple[int, ...], grid: tuple[int, ...]) -> int:
    """Enough multiple grids for the template to span a quarter of the image or of the grid.

    Larger patterns repeat too seldom in the image to be learnt.
    """
    quarter = min(max(image), max(grid)) / 4
    grids = 1
    while 2**grids * np.abs(offsets).max() + 1 < quarter and grids < _MOST_CHOSEN_GRIDS:
        grids += 1
    return grids


def grid_strides(offsets: np.ndarray, image: tuple[int, ...], grids: int) -> list[np.ndarray]:
    """The spacing of each multiple grid along each axis, coarsest grid first.

    The spacing doubles from grid to grid for as long as the stretched template fits in the image
    along that axis, so fewer than ``grids`` may come back.
    """
    if grids < 1:
        raise VariolithError("LEVELS must be at least 1, or 0 to have it chosen.")
    reach = np.abs(offsets).max(axis=0)
    strides = [np.ones(3, np.int64)]
    while len(strides) < grids:
        fits = (reach > 0) & (4 * reach * strides[-1] < np.array(image))
        if not fits.any():
            break
        strides.append(np.where(fits, 2 * strides[-1], strides[-1]))
    return strides[::-1]
