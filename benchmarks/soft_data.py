"""Multiple-point simulation with geophysics, and the range of a class's total."""

from __future__ import annotations

import logging

import numpy as np
import pandas as pd
from harness import data, header, main, row
from scipy import ndimage
from shapes import RIVERS, image_of, scores, stack

import variolith as v

logging.disable(logging.WARNING)

# The blur in cells; and the noise's size over the blurred copy's, and its own blur.
SURVEYS = {"sharp": (3, 0.5, 0), "blotchy": (4, 0.7, 4), "weak": (6, 1.5, 6)}


def halves(name: str, half: int, side: int) -> tuple[np.ndarray, np.ndarray]:
    """An image, and a truth from the other half."""
    whole = image_of(name) if name != "lena" else (image_of(name) == 0).astype(np.uint8)
    parts = np.array_split(whole, 2, axis=int(whole.shape[1] >= whole.shape[0]))
    return parts[1 - half], parts[half][:side, :side]


def geophysics(truth: np.ndarray, survey: str, rng: np.random.Generator) -> np.ndarray:
    blur, size, grain = SURVEYS[survey]
    signal = ndimage.gaussian_filter(truth.astype(float), blur)
    noise = ndimage.gaussian_filter(rng.normal(size=truth.shape), grain)
    return signal + noise * size * signal.std() / noise.std()


def sampled(truth: np.ndarray, count: int, rng: np.random.Generator) -> tuple:
    grid, cells = v.Grid.of_shape(truth.shape), rng.choice(truth.size, count, replace=False)
    return grid, grid.centres(cells), truth.flat[cells]


def bodies(maps: np.ndarray) -> float:
    return float(np.mean([sum(ndimage.label(each == k)[1] for k in (0, 1)) for each in maps]))


def covariates() -> None:
    """Each half from the other, 80 samples and made-up geophysics; 16 refined realizations."""
    header(
        "Survey", "Image", "Brier over kriging's", "Spread over Brier", "Bodies over the truth's"
    )
    for number, survey in enumerate(SURVEYS):
        found = []
        for name in ("lena", *RIVERS):
            for half in (0, 1):
                (image, truth), rng = halves(name, half, 200), np.random.default_rng([number, half])
                grid, *samples = sampled(truth, 80, rng)
                given = {"survey": geophysics(truth, survey, rng)}
                kriged = v.interpolate_classes(*samples, grid, covariates=given).probability[1]
                maps = stack(
                    v.simulate_classes(
                        image, grid, *samples, covariates=given, realizations=16, refine=True
                    )
                )
                brier, spread = scores(maps, truth)
                found.append(
                    [
                        brier / np.mean((kriged - truth) ** 2),
                        spread / brier,
                        bodies(maps) / bodies([truth]),
                    ]
                )
            row(survey, name, *(f"{each:.2f}" for each in np.mean(found[-2:], axis=0)))
        row(
            survey,
            "all",
            *(f"{x.mean():.2f} ({x.min():.2f} to {x.max():.2f})" for x in np.transpose(found)),
        )


def kasted() -> None:
    """Wells left out in five folds, from 40 refined realizations each."""
    image, wells = (
        v.Raster(data("kasted/image.tif")).read(),
        pd.read_csv(data("kasted/hard_well.csv")),
    )
    survey, truth = pd.read_csv(data("kasted/soft_res.csv")), wells["Prob(valley)"].to_numpy()
    places = wells[["UTM X", "UTM Y"]].to_numpy()
    grid = v.Grid.covering((*places.min(axis=0) - 500, *places.max(axis=0) + 500), 50, 50)
    fold, cells = np.random.default_rng(0).permutation(len(truth)) % 5, grid.locate(places)
    header("Soft data", "Brier score", "Spread", "Wells classed rightly")
    for label, field in ("None", ""), ("Resistivity", "P CLAY"), ("Reversed", "P SAND"):
        soft = {"soft_points": survey, "soft_fields": field} if field else {}
        drawn = np.empty((40, len(truth)))
        for out in fold == np.arange(5)[:, np.newaxis]:
            made = v.simulate_classes(
                image, grid, places[~out], truth[~out], realizations=40, refine=True, **soft
            )
            drawn[:, out] = stack(made).reshape(40, -1)[:, cells[out]]
        row(label, *scores(drawn, truth), np.mean((drawn.mean(axis=0) > 0.5) == truth))


def totals() -> None:
    """Each half from the other and 100 samples, five times; 30 refined realizations."""
    header("Image", "Half", "True share", "Image's", "P10 to P90, mean", "Holds the truth, of 5")
    held = 0
    for name in RIVERS:
        for half in (0, 1):
            (image, truth), ranges = halves(name, half, 250), []
            for trial in range(5):
                case = sampled(truth, 100, np.random.default_rng([half, trial]))
                made = v.simulate_classes(image, *case, realizations=30, refine=True, seed=trial)
                shares = stack(made).mean(axis=(1, 2))
                ranges.append(np.quantile(shares, [0.1, 0.9], method="weibull"))
            count = sum(low <= truth.mean() <= high for low, high in ranges)
            usual = "{:.3f} to {:.3f}".format(*np.mean(ranges, axis=0))
            row(name, half + 1, f"{truth.mean():.3f}", f"{image.mean():.3f}", usual, count)
            held += count
    print(f"\nThe range holds the true share in {held} of 40 trials.")


if __name__ == "__main__":
    main(covariates, kasted, totals)
