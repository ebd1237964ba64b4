"""A training image, body by body."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Callable

import numpy as np
from scipy import ndimage

from ..classes import MAX_CLASSES, Legend, class_codes
from ..errors import VariolithError, listing
from ..grid import Grid
from ..intake import public
from ..io.tags import CLASSES
from ..progress import Progress
from ..results import Maps, Outputs, Result
from ..runtime.memory import require_memory
from ..runtime.randomness import DEFAULT_SEED, stream
from .kinds import KINDS, LEVELS_THICK, MOST_PROPORTION, MOST_SINUOSITY, WIDTH_IN_CELLS, Kind
from .shapes import SLACK, Body, Shapes

_CANDIDATES = 8  # The one that overlaps least is taken, so that bodies keep their sizes.
_ATTEMPTS = 20  # A few large bodies may need several to come near the proportion.
_WINGS = 3.0  # Levees are so many times flatter than their channel.


@dataclass(frozen=True)
class TrainingImage(Result):
    """The outcome of ``training_image``."""

    classes: np.ndarray
    """``[level, row, column]`` codes."""
    legend: Legend
    grid: Grid

    def _outputs(self) -> Outputs:
        image = {"class": self.classes}
        return {"classes": lambda: Maps.named(image, self.grid, CLASSES, self.legend)}


@public("trainingimage")
def training_image(
    grid: Grid,
    shape: str = "channels",
    proportion: float = 0.3,
    *,
    width: float | None = None,
    length: float | None = None,
    thickness: float | None = None,
    azimuth: float = 0.0,
    dip: float | None = None,
    sinuosity: float | None = None,
    rim: float = 0.0,
    name: str = "",
    background: str = "",
    onto: np.ndarray | None = None,
    legend: Legend | None = None,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
) -> TrainingImage:
    """Draw bodies of one shape at random places, until they have their proportion.

    Parameters
    ----------
    grid
        With the cells of the map that will be simulated.
    shape
        "channels", "braided", "lenses", "lobes", "dykes", "veins" or "layers".
    proportion
        The bodies' share of the image.
    width, length, thickness
        Of one body, in the grid's unit. A channel's length is the wavelength of its bends. The
        width of a dyke or vein is measured across it. By default they follow from the cells.
    azimuth, dip
        In degrees: the bodies' direction or strike, and their dip to the right of it.
    sinuosity
        A channel's length over that of its valley.
    rim
        The share of the image that is levees, or for other shapes, rims around the bodies.
    name, background
        Of the two classes. The bodies may join a class of the earlier image.
    onto, legend
        An earlier image on the grid, which the bodies cut, and its classes.
    seed
        Another seed gives another image of the same kind.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    TrainingImage
        Its ``classes`` and ``legend`` are what ``simulate_classes`` takes.

    Examples
    --------
    >>> made = training_image(Grid.of_shape((200, 200)), "channels", 0.25, width=8, rim=0.1)
    >>> made.legend.names
    ('background', 'channel', 'levee')
    """
    progress = progress or Progress()
    if not (kind := KINDS.get(shape)):
        raise VariolithError(
            f"The shape (SHAPE) must be one of {listing(list(KINDS), len(KINDS))}."
        )
    if not (proportion > 0 and rim >= 0 and proportion + rim <= MOST_PROPORTION):
        raise VariolithError(
            f"The proportions of the bodies (PROPORTION) and their rims (RIM) are {proportion:g} "
            f"and {rim:g}. The first must be above 0, and together they may be {MOST_PROPORTION:g} "
            "at most, as bodies need a background."
        )
    require_memory(60.0 * grid.size, f"An image of {grid.describe()}", "Lower COLUMNS and ROWS.")
    given = {"LENGTH": length, "THICKNESS": thickness, "DIP": dip, "SINUOSITY": sinuosity}
    if unused := [k for k, x in given.items() if x is not None and k not in kind.takes(grid)]:
        where = "in 3D" if grid.nz > 1 else "on a map"
        progress.warn(f"{kind.title} {where} take no {listing(unused)}, which is left unused.")
    shapes = _shapes(kind, grid, width, given, azimuth, seed, progress)
    classes, legend = _earlier(onto, legend, background, grid)
    known = np.isfinite(classes).ravel()
    draw = getattr(shapes, shape)
    bodies = _bodies(draw, known, proportion, seed, len(legend), progress).reshape(grid.shape)
    name = name or kind.body
    if legend.names == (name,):
        raise VariolithError(f"The bodies (NAME) and the background are both called '{name}'.")
    legend = _paint(classes, bodies, name, legend)
    if rim:
        rims = _rims(bodies, known, rim, shapes, kind.meanders, stream(seed, len(legend)))
        legend = _paint(classes, rims, "levee" if kind.meanders else f"{name} rim", legend)
    shares = np.bincount(legend.encode(classes.ravel()[known]), minlength=len(legend)) / known.sum()
    named = [f"{each} {100 * share:.1f} %" for each, share in zip(legend.names, shares)]
    progress.info(f"The image has {listing(named, MAX_CLASSES)}.")
    return TrainingImage(classes, legend, grid)


def _shapes(
    kind: Kind,
    grid: Grid,
    width: float | None,
    given: dict[str, float | None],
    azimuth: float,
    seed: int,
    progress: Progress,
) -> Shapes:
    """Fill in the defaults, and refuse bodies that the image cannot show."""
    cell, takes = max(grid.dx, grid.dy), kind.takes(grid)
    used = {key: x for key, x in given.items() if x is not None and key in takes}
    width = WIDTH_IN_CELLS * kind.wide * cell if width is None else width
    side = min(grid.nx * grid.dx, grid.ny * grid.dy)
    length = used.get("LENGTH", min(kind.long * width, side))
    thickness = used.get("THICKNESS", LEVELS_THICK * grid.dz)
    sinuosity = used.get("SINUOSITY", kind.sinuosity)
    dip = used.get("DIP", kind.dip if grid.nz > 1 else kind.dip_on_a_map)
    sizes = {
        "WIDTH": (width, cell, side / 2, "CELL_SIZE", "COLUMNS and ROWS"),
        "LENGTH": (length, cell, side, "CELL_SIZE", "COLUMNS and ROWS"),
        "THICKNESS": (thickness, grid.dz, grid.nz * grid.dz / 2, "Z_STEP", "Z_COUNT"),
    }
    sizes = {key: each for key, each in sizes.items() if key in takes}
    for key, (size, least, most, step, count) in sizes.items():
        text = f"A {key.lower()} ({key}) of {size:g} is"
        if not size >= least:
            raise VariolithError(f"{text} less than a cell, {least:g}. Raise it, or lower {step}.")
        if size > most:
            raise VariolithError(
                f"{text} too large for the image, which has room for {most:g}. Lower it, or raise "
                f"{count}."
            )
    if not 1 <= sinuosity <= MOST_SINUOSITY:
        raise VariolithError(f"The sinuosity (SINUOSITY) must be from 1 to {MOST_SINUOSITY:g}.")
    if not (math.isfinite(azimuth) and 0 <= dip <= 90):
        raise VariolithError("AZIMUTH must be a number, and DIP from 0 to 90.")
    words = [f"a {key.lower()} of {each[0]:g}" for key, each in sizes.items()]
    progress.info(f"The bodies have {listing(words)}, in {grid.describe()}.")
    angles = math.radians(azimuth), math.radians(dip)
    return Shapes(grid, length, width, thickness, *angles, sinuosity, seed)


def _earlier(
    onto: np.ndarray | None, legend: Legend | None, background: str, grid: Grid
) -> tuple[np.ndarray, Legend]:
    if onto is None:
        return np.zeros(grid.shape), Legend.of([0], [background or "background"])
    classes = np.array(grid.volume(onto, "The earlier image"), float)
    codes = class_codes(classes, "The earlier image", "Give a raster of classes.")
    return classes, Legend.of(codes, like=legend)


def _paint(classes: np.ndarray, cells: np.ndarray, name: str, legend: Legend) -> Legend:
    if name not in legend.names:
        if len(legend) == MAX_CLASSES:
            raise VariolithError(f"The image has {MAX_CLASSES} classes, and room for no more.")
        legend = Legend.of((*legend.codes, legend.codes[-1] + 1), (*legend.names, name), legend)
    classes[cells] = legend.codes[legend.names.index(name)]
    return legend


def _bodies(
    draw: Callable[[np.random.Generator], Body],
    known: np.ndarray,
    proportion: float,
    seed: int,
    key: int,
    progress: Progress,
) -> np.ndarray:
    wanted = max(round(proportion * known.sum()), 1)
    for attempt in range(_ATTEMPTS):
        rng, far = stream(seed, key, attempt), np.full(len(known), np.inf, np.float32)
        filled, part = 0, progress.part(0.0 if attempt else 0.9)
        while filled < wanted:
            cells, own = _apart(draw, rng, far, known)
            new = len(np.unique(cells[(own < 1) & (far[cells] >= 1)]))
            if filled + new / 2 > wanted:
                break
            np.minimum.at(far, cells, own)
            filled += new
            part.advance(new / wanted)
        outline = np.partition(far, wanted - 1)[wanted - 1]
        if 1 / SLACK < outline < SLACK:
            return np.asarray(far <= outline)
    raise VariolithError(
        f"A proportion of {proportion:g} cannot be reached, as a single body is too large a part "
        "of it. Raise PROPORTION, make the bodies smaller (WIDTH), or raise COLUMNS and ROWS."
    )


def _apart(
    draw: Callable[[np.random.Generator], Body],
    rng: np.random.Generator,
    far: np.ndarray,
    known: np.ndarray,
) -> Body:
    best, least = (np.zeros(0, np.int64), np.zeros(0)), math.inf
    for _ in range(_CANDIDATES):
        cells, own = draw(rng)
        cells, own = cells[known[cells]], own[known[cells]]
        overlap = np.isfinite(far[cells]).mean() if len(cells) else 0.0
        if overlap < least:
            best, least = (cells, own), overlap
        if not overlap:
            break
    return best


def _rims(
    bodies: np.ndarray,
    known: np.ndarray,
    share: float,
    shapes: Shapes,
    levees: bool,
    rng: np.random.Generator,
) -> np.ndarray:
    """The cells nearest to the bodies. Levees spread from the tops of their channels."""
    grid, seeds = shapes.grid, bodies.copy()
    stretch = shapes.width / shapes.thickness
    if levees:
        seeds[:-1] &= ~bodies[1:]
    steps = grid.dz * (_WINGS * stretch if levees else 1), grid.dy, grid.dx
    ragged = ndimage.gaussian_filter(rng.normal(size=grid.shape), (0, 4, 4))
    distance = ndimage.distance_transform_edt(~seeds, steps) * np.exp(0.15 * ragged / ragged.std())
    distance = np.where(known & ~bodies.ravel(), distance.ravel(), np.inf)
    count = round(share * known.sum())
    return np.asarray(distance < np.partition(distance, count)[count]).reshape(grid.shape)
