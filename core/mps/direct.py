"""Direct sampling: multiple-point simulation of classes, values and several variables at once."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Callable

import numpy as np

from ..classes import Legend, class_codes, is_categorical
from ..errors import VariolithError
from ..grid import COARSER, Grid, as_volume
from ..intake import Column, Points, public
from ..io import tags
from ..io.storage import exact_precision, precision_of
from ..progress import Progress
from ..results import Outputs, Result, StoreLike
from ..results.drawn import DrawnOutput, Receiver, outputs_of
from ..results.provenance import REFINED, VARIED
from ..runtime.executors import Executor
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count
from ..runtime.randomness import DEFAULT_SEED, stream
from ..space.checking import checked_samples
from ..space.hard_data import settle_classes, settle_values
from ..space.reference_surface import Flattening, ReferenceSurface
from . import direct_kernels as kernels
from .refining import VariableRefiner
from .template import require_levels
from .texture import Textures

KINDS = ("classes", "values", "shapes")
AS_VALUES = "Set KIND to values."

_SMOOTH = 0.03  # The semivariance of next cells, as a share of the variance.
_MOST_OFFSETS = 60_000  # Every cell walks through them to find its neighbours.
_COMPARISONS_PER_CALL = 3e8  # A fraction of a second, between which Cancel is heard.


@dataclass(frozen=True)
class DirectSampling(Result):
    """The outcome of ``direct_sampling``."""

    realizations: list[np.ndarray]
    """Each ``[variable, level, row, column]``. Empty when handed to ``on_realization`` or a
    ``store`` instead."""
    kinds: list[str]
    grid: Grid | None = None
    parts: Mapping[str, DrawnOutput] = field(default_factory=dict, repr=False)
    refined: bool = False
    textures: Sequence[Textures] = ()
    """For each variable, if they were assessed."""
    totals_vary: bool = True
    """False where refining held every realization to the same mean."""

    def _outputs(self) -> Outputs:
        return outputs_of(self.parts, self.realizations, self.grid)

    def findings(self) -> dict[str, bool]:
        return {REFINED: True, VARIED: self.totals_vary} if self.refined else {}


def _parts(
    legends: Sequence[Legend | None], names: Sequence[str], dtype: str
) -> dict[str, DrawnOutput]:
    """An output for each variable, and one that has them all in turn."""
    each = [
        DrawnOutput(itemgetter(k), tags.CLASSES if legend else tags.VALUES, legend, dtype=dtype)
        for k, legend in enumerate(legends)
    ]
    every = DrawnOutput(np.asarray, tags.VALUES, None, names, dtype) if len(each) > 1 else each[0]
    return {**{f"variable {k}": part for k, part in enumerate(each, 1)}, "realizations": every}


def kind_of(variable: np.ndarray) -> str:
    """Few whole numbers are classes. A smooth surface has shapes that recur at any height."""
    if is_categorical(variable):
        return "classes"
    return "shapes" if _change(variable, 1) ** 2 / 2 < _SMOOTH * np.nanvar(variable) else "values"


@public("directsampling", "realizations")
def direct_sampling(
    image: Sequence[np.ndarray],
    grid: Grid | None = None,
    known: Sequence[np.ndarray] | None = None,
    *,
    points: Points | None = None,
    values: Column | None = None,
    realizations: int = 1,
    kinds: Sequence[str] | None = None,
    neighbours: int = 24,
    distance: float = 0.02,
    scanned: int = 20_000,
    passes: int = 0,
    refine: bool = False,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    legend: Legend | None = None,
    names: Sequence[str] = (),
    assess: bool = False,
    on_realization: Callable[[np.ndarray], None] | None = None,
    store: StoreLike = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> DirectSampling:
    """Copy into each cell the image's cell whose surroundings match best (Mariethoz et al. 2010).

    Parameters
    ----------
    image
        A 2D or 3D array for each variable, with NaN for no-data. They are simulated together.
    grid, known
        Where to simulate, and for each variable the values already there, with NaN in the gaps.
        Those stay as they are. To fill an image's own gaps, pass it as ``known`` too.
    points, values
        Samples of the first variable. They go into the gaps of ``known``.
    realizations
        How many to draw.
    kinds
        One of ``KINDS`` for each variable; by default, ``kind_of`` decides. Shapes are compared
        less their local mean, and are copied to the local level.
    neighbours, distance, scanned
        The event has each variable's nearest informed cells, weighted by their nearness. The scan
        stops at a match within ``distance``, or takes the best of ``scanned`` candidates. The
        distance is the share of classes that differ, or the RMS difference in standard deviations.
    passes
        Later passes draw each cell again from its full surroundings, which removes specks but
        smooths rough values. So 0 makes one pass if any variable is of values, and otherwise two.
    refine
        Whether to restore whole shapes after drawing, by matching patches with the image's. It
        does nothing if a variable is compared as shapes.
    mask
        True for the cells to compute.
    surface
        In 3D, the ground or a horizon that the layers follow.
    legend
        Names and colours for the first variable's classes.
    names
        Of the variables, for the bands' names.
    assess
        Whether to compare the simulated cells with the image or with the ground around the gaps,
        as the report does.
    on_realization
        Receives the realizations in order as they finish; they are then not kept.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    seed
        The same seed gives the same result, on any number of threads.
    threads
        How many to use; 0 means one for each core.
    executor
        Where to work instead of on threads, such as a Dask client.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    DirectSampling
        An output for each variable, and ``realizations`` with all of them in turn.

    Examples
    --------
    >>> gapped = relief.copy()
    >>> gapped[20:25, 20:25] = np.nan
    >>> filled = direct_sampling([gapped], known=[gapped], scanned=500)
    >>> bool(np.isfinite(filled.realizations[0]).all())
    True
    """
    progress = progress or Progress()
    volumes = np.array([as_volume(each, "The training image") for each in image], float)
    start = (
        None if known is None else np.array([as_volume(each, "The input") for each in known], float)
    )
    grid = grid or Grid.of_shape((volumes if start is None else start).shape[1:])
    _check(volumes, start, grid, min(realizations, neighbours, scanned, passes + 1))
    kinds = list(kinds or map(kind_of, volumes))
    if len(kinds) != len(volumes) or not set(kinds) <= set(KINDS):
        raise VariolithError(
            f"Each of the {len(volumes)} variables needs a kind: {', '.join(KINDS)}."
        )
    progress.info(f"The image is compared as: {', '.join(kinds)}.")
    at_once = min(realizations, thread_count(threads) + 1)
    held = at_once + (0 if on_realization or store else realizations)
    needed = (grid.size * (held + 1) + volumes[0].size) * (40.0 + 40 * len(volumes))
    require_memory(needed, f"Direct sampling on a grid of {grid.describe()}", COARSER)
    own_image = start is not None and np.array_equal(volumes, start, equal_nan=True)
    # Known cells are all kept. A sample outside the mask only conditions.
    shown = grid.active(mask) if start is None else True
    dtype = max(precision_of(volumes), exact_precision(() if start is None else start))
    if start is None:
        start = np.full((len(volumes), *grid.shape), np.nan)
    legends = list(map(_legend_of, volumes, start, kinds, [legend] + [None] * len(kinds)))
    if points is not None or values is not None:
        _place(*checked_samples(points, values, progress), grid, legends[0], start[0], progress)
    names = names or [f"variable {k + 1}" for k in range(len(kinds))]
    parts, each = _parts(legends, names, dtype), zip(names, legends, volumes, start)
    textures = [Textures.of(*own, grid.active(mask)) for own in each] if assess else []
    receiver, flat = (
        Receiver(parts, grid, realizations, store, on_realization),
        Flattening.of(grid, surface),
    )
    volumes = flat.forward(volumes) if own_image else volumes
    start, active = flat.forward(start), flat.grid.active(flat.mask(mask))
    sampler = _Sampler(volumes, kinds, start, active, neighbours, distance, scanned)
    passes = passes or (1 if "values" in kinds else 2)
    refiner = None
    if refine and "shapes" in kinds:  # Patches at their own levels would meet in steps.
        progress.info("Shapes are not refined. To refine this image, compare it as values (KIND).")
    elif refine:
        refiner = VariableRefiner(volumes, kinds, start, active, at_once, threads, progress.part(0))

    def realize(number: int, part: Progress) -> np.ndarray:
        rng = stream(seed, number)
        made = sampler.realize(passes, rng, part.part(0.8 if refiner else 1))
        return refiner.refine(made, rng, part.part(0.2)) if refiner else made

    for made in map_ordered(realize, range(realizations), threads, progress, executor):
        receiver(whole := np.where(shown, flat.back(made), np.nan))
        for own, variable in zip(textures, whole):
            own.add(variable)
    vary = not refiner or refiner.totals_vary
    return DirectSampling(receiver.kept, kinds, grid, parts, bool(refiner), textures, vary)


def _legend_of(
    image: np.ndarray, known: np.ndarray, kind: str, like: Legend | None
) -> Legend | None:
    if kind != "classes":
        return None
    return Legend.of(class_codes(np.append(image, known), "The image", AS_VALUES), like=like)


def _place(
    points: np.ndarray,
    values: np.ndarray,
    grid: Grid,
    legend: Legend | None,
    known: np.ndarray,
    progress: Progress,
) -> None:
    """Put the samples into the gaps of ``known``."""
    if legend:
        hard = settle_classes(points, legend.match(values, "the training image"), grid, progress)
        values = np.array(legend.codes)[hard.values]
    elif values.dtype.kind == "f":
        hard = settle_values(points, values, grid, progress)
        values = hard.values
    else:
        raise VariolithError("The image holds values, so the samples' values must be numbers.")
    cells = tuple(hard.cells.T)
    known[cells] = np.where(np.isnan(known[cells]), values, known[cells])


def _check(volumes: np.ndarray, start: np.ndarray | None, grid: Grid, least_count: int) -> None:
    if least_count < 1:
        raise VariolithError("REALIZATIONS, NEIGHBORS and SCANNED must be at least 1.")
    if start is not None and start.shape != (len(volumes), *grid.shape):
        raise VariolithError(
            f"The training image has {len(volumes)} bands, and the raster to fill (INPUT) has "
            f"{len(start)} of shape {start.shape[1:]}. They must match band for band, on the grid."
        )
    require_levels(volumes.shape[1:], grid.shape)
    whole = volumes[:, np.isfinite(volumes).all(axis=0)]
    if whole.shape[1] < 25:
        raise VariolithError(f"The training image is too small: {whole.shape[1]} cells have data.")
    if not np.ptp(whole, axis=1).any():
        raise VariolithError("The training image is constant, so it holds no pattern.")


class _Sampler:
    """All that the realizations share."""

    def __init__(
        self,
        volumes: np.ndarray,
        kinds: list[str],
        start: np.ndarray,
        active: np.ndarray,
        neighbours: int,
        distance: float,
        scanned: int,
    ) -> None:
        self._start, self._active = start, active
        self._shapes = np.array([kind == "shapes" for kind in kinds])
        self._centres, self._units = np.reshape(
            np.transpose([_standard(volume, kind) for volume, kind in zip(volumes, kinds)]),
            (2, -1, 1, 1, 1),
        )
        offsets = _offsets(volumes.shape[1:], active.shape)
        self._margin = np.abs(offsets).max(axis=0)
        self._exact = self._padded(volumes, kernels.STRETCH)
        values = self._padded(
            ((volumes - self._centres) / self._units).astype(np.float32), kernels.STRETCH
        )
        usable = np.isfinite(values).all(axis=0).ravel()
        count = len(usable) // kernels.STRETCH
        starts = np.flatnonzero(usable[: count * kernels.STRETCH].reshape(count, -1).any(axis=1))
        self._image = kernels.Image(
            values=values.reshape(len(values), -1),
            kinds=np.array([KINDS.index(kind) for kind in kinds]),
            starts=stream(0).permutation(starts * kernels.STRETCH),
            unusable=np.where(usable, 0, np.inf).astype(np.float32),
        )
        _, rows, columns = active.shape + 2 * self._margin
        powers = np.mean([1 if kind == "classes" else 2 for kind in kinds])
        self._search = kernels.Search(
            grid_steps=offsets @ (rows * columns, columns, 1),
            image_steps=offsets @ (values.shape[2] * values.shape[3], values.shape[3], 1),
            weights=np.maximum(np.linalg.norm(offsets, axis=1), 0.5) ** -powers,
            neighbours=int(neighbours),
            stretches=int(np.clip(scanned * len(starts) // usable.sum(), 1, len(starts))),
            threshold=float(distance**powers),
        )

    def realize(self, passes: int, rng: np.random.Generator, progress: Progress) -> np.ndarray:
        padded = self._padded(((self._start - self._centres) / self._units).astype(np.float32))
        grid = padded.reshape(len(padded), -1)
        fixed, sources = np.isfinite(grid), np.zeros(grid.shape[1], np.int64)
        inside = np.pad(self._active, [(each, each) for each in self._margin]).ravel()
        path, room = (
            np.flatnonzero(inside & ~fixed.all(axis=0)),
            (len(grid), self._search.neighbours),
        )
        event = kernels.Event(
            steps=np.empty(room, np.int64),
            values=np.empty(room, np.float32),
            weights=np.empty(room, np.float32),
            sizes=np.empty(len(grid), np.int64),
            sums=np.empty((4, kernels.STRETCH), np.float32),
        )
        work = self._search.stretches * kernels.STRETCH * math.prod(room) + 20 * len(
            self._search.weights
        )
        for _ in range(passes):
            for some in np.array_split(
                rng.permutation(path), int(len(path) * work / _COMPARISONS_PER_CALL) + 1
            ):
                uniforms = rng.random((len(some), 2))
                kernels.sample_cells(
                    grid, fixed, sources, some, self._image, self._search, event, uniforms
                )
                progress.advance(len(some) / (passes * max(len(path), 1)))

        inner = tuple(slice(m, m + n) for m, n in zip(self._margin, self._active.shape))
        made = self._exact.reshape(len(grid), -1)[:, sources.reshape(padded.shape[1:])[inner]]
        made[self._shapes] = (
            padded[:, inner[0], inner[1], inner[2]] * self._units + self._centres
        )[self._shapes]
        return np.where(np.isfinite(self._start), self._start, np.where(self._active, made, np.nan))

    def _padded(self, volumes: np.ndarray, more: int = 0) -> np.ndarray:
        """``more`` goes on both ends of each row, so that no stretch reads beyond the array."""
        levels, rows, columns = self._margin
        padding = (0, 0), (levels, levels), (rows, rows), (columns + more, columns + more)
        return np.pad(volumes, padding, constant_values=np.nan)


def _offsets(image: tuple[int, ...], grid: tuple[int, ...]) -> np.ndarray:
    """Nearest first, out to a quarter of the image, so that most candidates can hold an event."""
    reach = np.minimum(np.maximum(np.array(image) // 4, np.array(image) > 1), np.array(grid) - 1)
    while math.prod((2 * reach + 1).tolist()) > _MOST_OFFSETS:
        reach[reach.argmax()] -= 1
    offsets = np.indices(tuple(2 * reach + 1)).reshape(3, -1).T - reach
    return offsets[np.argsort(np.square(offsets).sum(axis=1), kind="stable")]


def _standard(volume: np.ndarray, kind: str) -> tuple[float, float]:
    """What to subtract and to divide by, so that variables weigh alike."""
    if kind == "classes":
        return float(np.nanmin(volume)), 1.0
    spread = _change(volume, 3) if kind == "shapes" else np.nanstd(volume)
    return float(np.nanmean(volume)), float(spread if spread > 0 else 1)


def _change(volume: np.ndarray, lag: int) -> float:
    """The RMS difference between cells this far apart on the map; infinite if there are none."""
    changes = np.append(volume[..., lag:] - volume[..., :-lag], volume[:, lag:] - volume[:, :-lag])
    changes = changes[np.isfinite(changes)]
    return (
        float(np.sqrt(np.mean(changes**2)))
        if len(changes)
        else float(np.nanmax(volume) - np.nanmin(volume))
    )
