"""Whether a built training image serves as well as a true one."""

from __future__ import annotations

import numpy as np
from harness import header, main, row
from scipy import ndimage
from shapes import image_of, scores, stack

import variolith as v


def _like(half: np.ndarray, seed: int) -> np.ndarray:
    """Channels with its proportion, and the direction, width and sinuosity of its banks."""
    south, east = np.abs(np.gradient(ndimage.gaussian_filter(half, 1)))
    banks, straight = np.hypot(south, east).sum(), max(south.sum(), east.sum())
    given = {"width": 2 * half.sum() / banks, "sinuosity": banks / straight, "seed": seed}
    given["azimuth"] = 90 * int(south.sum() > east.sum())
    return v.training_image(v.Grid.of_shape((250, 250)), "channels", half.mean(), **given).classes


def strebelle() -> None:
    """The fair Brier score of 20 refined realizations of each half, over three draws of samples."""
    header("Samples", "The other half", "Built", "Ratio")
    halves = np.array_split(image_of("strebelle").astype(float), 2, axis=1)
    for count in (100, 600):
        found = []
        for half, draw in np.ndindex(2, 3):
            truth, other = halves[half], halves[1 - half]
            grid, rng = v.Grid.of_shape(truth.shape), np.random.default_rng([half, draw, count])
            cells = rng.choice(truth.size, count, replace=False)
            case = grid, grid.centres(cells), truth.flat[cells]
            for image in (other, _like(other, draw)):
                made = v.simulate_classes(image, *case, realizations=20, refine=True)
                found.append(scores(stack(made), truth)[0])
        true, built = np.reshape(found, (-1, 2)).mean(axis=0)
        row(count, f"{true:.3f}", f"{built:.3f}", f"{built / true:.2f}")


if __name__ == "__main__":
    main(strebelle)
