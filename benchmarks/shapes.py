"""Refined simulation on real images: shapes, calibration and speed."""

from __future__ import annotations

import warnings

import numpy as np
import rasterio
from harness import data, header, isolated, main, row, timed
from scipy import ndimage, signal
from scipy.spatial.distance import jensenshannon

from variolith.core.grid import Grid
from variolith.core.mps import Simulation, quality, simulate_classes

RIVERS = "strebelle", "ohau", "bangladesh", "meanders"
VOLUMES = {"turbidites_3d": (116, 59, 78), "maules_creek_3d": (50, 100, 100)}


def image_of(name: str) -> np.ndarray:
    """Class indices. In the rivers, 1 is the channel."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with rasterio.open(data(f"training/{name}.tif")) as file:
            codes = file.read().squeeze()
    index = np.searchsorted(np.unique(codes), codes).astype(np.uint8)
    return 1 - index if name == "ohau" else index


def stack(result: Simulation) -> np.ndarray:
    return np.array([each.classes for each in result.realizations]).squeeze()


def wide_divergence(first: np.ndarray, second: np.ndarray) -> float:
    """Jensen–Shannon, of 3 × 3 patterns at stride 10, in millibits."""
    counts = []
    for each in (first, second):
        windows = np.lib.stride_tricks.sliding_window_view(each, (21, 21))[..., ::10, ::10]
        counts.append(np.bincount(windows.reshape(-1, 9) @ 2 ** np.arange(9), minlength=512))
    return 1000 * float(jensenshannon(*counts, base=2)) ** 2


def closest_copy(made: np.ndarray, image: np.ndarray) -> float:
    """The highest correlation with a shifted image that covers half of the map or more."""

    def sums(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return signal.fftconvolve(first.astype(float), second[::-1, ::-1].astype(float))

    count = sums(np.ones_like(made), np.ones_like(image))
    enough = count > made.size / 2 - 0.5
    pairs = (made, image), (made, np.ones_like(image)), (np.ones_like(made), image)
    both, p, q = (sums(*each)[enough] / count[enough] for each in pairs)
    return float(np.max((both - p * q) / np.sqrt(p * (1 - p) * q * (1 - q))))


def ends(maps: np.ndarray) -> float:
    from variolith.core.mps.skeleton import dead_ends

    return dead_ends(maps == 1, np.ones(maps.shape, bool))


def rivers() -> None:
    """20 realizations of 240 × 240 on the defaults. Pairs are plain, then refined."""
    header("Image", "Dead ends, image", "Dead ends", "Divergence", "Channel share off", "Copy")
    excess, ratios = [], []
    for name in RIVERS:
        image, grid = image_of(name), Grid.of_shape((240, 240))
        refined = simulate_classes(image, grid, realizations=20, refine=True)
        runs = stack(simulate_classes(image, grid, realizations=20)), stack(refined)
        own, counts = ends(image[np.newaxis]), [ends(maps) for maps in runs]
        bits = [np.mean([wide_divergence(each, image) for each in maps]) for maps in runs]
        row(
            name,
            f"{own:.1f}",
            "{:.1f}, {:.1f}".format(*counts),
            "{:.0f}, {:.0f}".format(*bits),
            "{:+.3f}, {:+.3f}".format(*(maps.mean() - image.mean() for maps in runs)),
            f"{max(closest_copy(each, image) for each in runs[1]):.2f}",
        )
        excess.append(np.subtract(counts, own))
        ratios.append(bits[1] / bits[0])
    before, after = np.mean(excess, axis=0)
    print(f"\nExcess dead ends: {after / before:.2f} of the plain runs'.")
    print(f"Divergence: {np.exp(np.log(ratios).mean()):.2f} of it.")


def scores(maps: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    """The fair Brier score, and the spread."""
    count, p = len(maps), maps.mean(axis=0)
    spread = np.mean(p * (1 - p)) * count / (count - 1)
    return float(np.mean((p - truth) ** 2) - spread / count), float(spread)


def specks(maps: np.ndarray, cells: np.ndarray) -> float:
    """The share of the samples that lie in a body of four cells or fewer."""
    small = 0
    for each in maps:
        for k in (0, 1):
            bodies = ndimage.label(each == k)[0].ravel()
            small += np.count_nonzero(
                (np.bincount(bodies)[bodies] <= 4)[cells] & (bodies[cells] > 0)
            )
    return small / (len(maps) * len(cells))


def samples() -> None:
    """Each half of an image from samples and the other half; 30 realizations."""
    header(
        "Image", "Half", "Samples", "Brier, plain", "Refined / plain", "Spread / Brier, plain",
        "Refined", "Missed", "Specks %, plain", "Refined", "Copy",
    )  # fmt: skip
    for name in RIVERS:
        whole = image_of(name)
        halves = np.array_split(whole, 2, axis=int(whole.shape[1] >= whole.shape[0]))
        for half, count in ((h, n) for h in (1, 0) for n in (100, 600)):
            image, truth = halves[1 - half], halves[half][:250, :250]
            grid = Grid.of_shape(truth.shape)
            cells = np.random.default_rng([half, count]).choice(truth.size, count, replace=False)
            case = image, grid, grid.centres(cells), truth.flat[cells]
            plain, maps = (
                stack(simulate_classes(*case, realizations=30, refine=each))
                for each in (False, True)
            )
            (before, apart), (brier, spread) = scores(plain, truth), scores(maps, truth)
            row(
                name, half + 1, count, f"{before:.3f}",
                *(f"{each:.2f}" for each in (brier / before, apart / before, spread / brier)),
                np.count_nonzero(maps.reshape(30, -1)[:, cells] != case[3]),
                *(f"{100 * specks(each, cells):.2f}" for each in (plain, maps)),
                f"{max(closest_copy(each, image) for each in maps):.2f}",
            )  # fmt: skip


def flat_seconds(name: str, count: int, refine: bool) -> float:
    image, grid = image_of(name), Grid.of_shape((250, 250))
    settings = {"realizations": count, "threads": 1, **({"refine": True} if refine else {})}
    return timed(lambda: simulate_classes(image, grid, **settings), repeats=3)[0]


def speed() -> None:
    """250 × 250 on one thread, in seconds for each realization, indexing included."""
    import mpslib_peer

    peer = mpslib_peer.snesim_tree(
        image_of("strebelle")[np.newaxis], (1, 250, 250), 3, 4, (1, 7, 7)
    )
    print(f"MPSlib's tree on Strebelle: {peer[0] / 3:.2f} s.\n")
    header(
        "Image", "Plain", "Refined, of 10", "Refined, alone", "MPSlib's time over the middle one"
    )
    for name in RIVERS:
        runs = (10, False), (10, True), (1, True)
        seconds = [isolated(flat_seconds, name, *each)[0] / each[0] for each in runs]
        row(name, *seconds, peer[0] / 3 / seconds[1] if name == "strebelle" else "")


def solid(name: str, refine: bool) -> list[float]:
    image, grid = image_of(name), Grid.of_shape(VOLUMES[name])
    settings = {"threads": 1, **({"refine": True} if refine else {})}
    simulate_classes(image[:20, :40, :40], **settings)  # Which compiles.
    seconds, made = timed(lambda: simulate_classes(image, grid, realizations=4, **settings))
    classes, bits = int(image.max()) + 1, []
    for axis in (0, 1):
        patterns = quality.pattern_histogram(image.swapaxes(0, axis), classes)
        found = [quality.pattern_histogram(m.swapaxes(0, axis), classes) for m in stack(made)]
        bits.append(np.mean([quality.pattern_divergence(each, patterns) for each in found]))
    return [seconds, *bits]


def volumes() -> None:
    """Four realizations of about 500,000 cells on one thread, indexing included."""
    header("Image", "Run", "Seconds", "Divergence, maps", "Sections", "Peak MB")
    for name in VOLUMES:
        for label in ("plain", "refined"):
            figures, peak = isolated(solid, name, label == "refined")
            row(name, label, *figures, peak)


if __name__ == "__main__":
    main(rivers, samples, speed, volumes)
