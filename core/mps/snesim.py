"""Multiple-point simulation of classes (SNESIM)."""

from __future__ import annotations

from dataclasses import dataclass
from operator import attrgetter
from typing import Any, Callable

import numpy as np
from scipy import ndimage

from ..classes import Legend, class_codes
from ..covariates.covariate import Covariates
from ..errors import VariolithError
from ..grid import COARSER, EXAMPLES, Grid, as_volume, picture
from ..intake import Column, Points, TableLike, public
from ..io import tags
from ..progress import Progress
from ..results import Outputs, Result, StoreLike
from ..results.drawn import DrawnOutput, Receiver, outputs_of
from ..results.provenance import REFINED, VARIED
from ..runtime.executors import Executor
from ..runtime.memory import require_memory
from ..runtime.parallel import map_ordered, thread_count, uninterrupted
from ..runtime.randomness import DEFAULT_SEED, stream
from ..space.checking import checked_samples, usable
from ..space.hard_data import HardData, settle_classes
from ..space.reference_surface import Flattening, ReferenceSurface
from ..stats.zones import DEFAULT_THRESHOLD, class_variance, in_zone, is_uncertain, zone_limit
from . import quality
from .assessment import MEASURED, Assessment, Yardstick
from .calibration import NEEDS_SAMPLES, Calibration
from .indexing import build_indexes
from .multigrid import Plan, margin_of, realize
from .refining import ClassRefiner, refining_bytes
from .soft_data import SoftData
from .soft_kernels import correlations
from .soft_maps import SoftPoints
from .steering import Steering
from .suitability import cross_validate
from .template import chosen_grids, fit_template, grid_strides

_BYTES_PER_CELL = 50  # For each realization in progress, its quality measures included.


@dataclass(frozen=True)
class Realization:
    """One simulated map. Arrays have the grid's shape, ``[level, row, column]``."""

    classes: np.ndarray
    """Class codes, with ``legend.storage[1]`` where the mask excludes a cell."""
    leading: np.ndarray
    """The largest of the probabilities that each cell was drawn with; 1 at samples.

    After refining, it is the leading class's share of the patches' vote.
    """
    threshold: float
    legend: Legend | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.classes, dtype) if copy else np.asarray(self.classes, dtype)

    @property
    def variance(self) -> np.ndarray:
        return class_variance(self.leading)

    @property
    def zone(self) -> np.ndarray:
        return in_zone(self.leading, self.threshold)


@dataclass(frozen=True)
class Simulation(Result):
    """The outcome of ``simulate_classes``."""

    grid: Grid
    legend: Legend
    realizations: list[Realization]
    """Empty when they were handed to ``on_realization`` or a ``store`` instead."""
    active_cells: int
    sampled_cells: int
    zone_cells: np.ndarray
    """The size of each realization's uncertainty zone."""
    marginal_draws: np.ndarray
    """How many cells of each realization were drawn from the image's proportions."""
    assessment: Assessment | None
    refined: bool = False
    totals_vary: bool = True
    """False where refining held every realization to the same proportions."""

    def _outputs(self) -> Outputs:
        return outputs_of(_parts(self.legend), self.realizations, self.grid)

    def findings(self) -> dict[str, bool]:
        return {REFINED: True, VARIED: self.totals_vary} if self.refined else {}


def _parts(legend: Legend) -> dict[str, DrawnOutput]:
    return {
        "realizations": DrawnOutput(attrgetter("classes"), tags.CLASSES, legend),
        "variance": DrawnOutput(attrgetter("variance"), tags.UNCERTAINTY),
        "zones": DrawnOutput(attrgetter("zone"), tags.ZONES),
    }


def image_legend(image: np.ndarray, like: Legend | None = None) -> Legend:
    """The classes of a training image.

    Parameters
    ----------
    image
        Whole-number codes in 2D or 3D, with NaN for no-data.
    like
        A legend whose names and colours are kept.

    Returns
    -------
    Legend
        Of the codes that the image has.

    Examples
    --------
    >>> image_legend(image).codes
    (0, 1)
    """
    remedy = "Reclassify it into whole-number classes first."
    codes = class_codes(as_volume(image, "The training image"), "The training image", remedy)
    if len(codes) < 2:
        raise VariolithError(
            f"The training image has only one class ({codes[0]}), so it holds no pattern. Check "
            "that its other class is not marked as no-data."
        )
    return Legend.of(codes, like=like)


@public("mpssimulate", "realizations")
def simulate_classes(
    image: np.ndarray,
    grid: Grid | None = None,
    points: Points | None = None,
    values: Column | None = None,
    *,
    realizations: int = 1,
    conditional_only: bool = True,
    template_size: int = 48,
    levels: int = 0,
    min_replicates: int = 1,
    threshold: float = DEFAULT_THRESHOLD,
    steering: Steering | None = None,
    covariates: Covariates | None = None,
    soft_points: Points | None = None,
    soft_fields: TableLike | None = None,
    refine: bool = False,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    legend: Legend | None = None,
    assess: bool = False,
    on_realization: Callable[[Realization], None] | None = None,
    store: StoreLike = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Simulate class maps with the patterns of a training image (Strebelle 2002).

    Cells are visited in random order. The informed cells of the template form a data event, and
    the class is drawn with p(k) = c_k / c from its c replicates in the image. While c is under
    ``min_replicates``, the farthest cell is dropped. One image cell stands for one grid cell.

    Parameters
    ----------
    image
        Class codes as ``[row, column]`` or ``[level, row, column]``, the northern row and the
        bottom level first. NaN or a masked cell is no-data.
    grid
        Where to simulate; by default, unit cells in the image's shape.
    points, values
        Hard data: rows of x, y and, for a 3D grid, z; and each one's class code or name.
    realizations
        How many to draw.
    conditional_only
        True lets a cell with no usable neighbour wait for one (Rodriguez 2013). False draws it
        from the image's proportions, as classic SNESIM does.
    template_size, levels
        The number of cells in the template, and of multiple grids; 0 levels means enough for the
        template to span a quarter of the image or of the grid.
    min_replicates
        How often an event must occur in the image to be used.
    threshold
        The variance p(1 − p) from which a cell is in the uncertainty zone.
    steering
        Target proportions, a map of soft data, rotation and scale.
    covariates
        Raw maps by name, such as geophysics, as for ``interpolate_classes``. The samples show how
        the classes follow them.
    soft_points, soft_fields
        Points, and a column of probabilities for each class: in code order, or with the classes'
        names in their own. Of two classes, the second's will do.
    refine
        Whether to restore whole shapes after drawing, by matching patches with the image's.
    mask
        True for the cells to simulate. Samples in other cells still condition their neighbours.
    surface
        In 3D, the ground or a horizon that the layers follow.
    legend
        Names and colours for the image's codes.
    assess
        Whether to compare each realization with the image, as the report does. With samples, also
        to cross-validate the image.
    on_realization
        Receives the realizations in order as they finish; they are then not kept.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    seed, threads
        The result depends on the seed alone. 0 threads means one per core.
    executor
        Where to draw the realizations instead, such as a Dask client.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Simulation
        The realizations, each with its variance and its uncertainty zone.

    Examples
    --------
    >>> made = simulate_classes(image, realizations=2, template_size=12)
    >>> summarize_classes(made).mode.shape
    (1, 63, 63)
    """
    progress = progress or Progress()
    image = as_volume(image, "The training image")
    legend = image_legend(image, legend)
    training = legend.encode(image)
    flat = Flattening.of(grid or Grid.of_shape(image.shape), surface)
    grid, receiver = (
        flat.grid,
        Receiver(_parts(legend), flat.true, realizations, store, on_realization),
    )
    marginal = np.bincount(training.ravel())[: len(legend)]
    zone_limit(threshold)
    if realizations < 1:
        raise VariolithError("REALIZATIONS must be at least 1.")
    if not 1 <= min_replicates <= marginal.max() // 2 + 1:
        raise VariolithError(
            f"MIN_REPLICATES must be between 1 and {marginal.max() // 2 + 1:,}: this training "
            "image has too few cells to repeat any pattern more often."
        )
    offsets = fit_template(template_size, image.shape, grid.shape)
    strides = grid_strides(
        offsets, image.shape, levels or chosen_grids(offsets, image.shape, grid.shape)
    )
    if not levels:
        progress.info(f"Multiple grids: {len(strides)}.")
    if len(strides) < levels:
        progress.info(
            f"Using {len(strides)} of the {levels} multiple grids: on coarser ones the template "
            "would not fit in the training image."
        )
    margin = margin_of(offsets, strides)
    per_cell = _BYTES_PER_CELL + bool(refine) * refining_bytes(len(legend) - 1)
    _require_memory(grid, margin, per_cell, realizations, threads, keep=receiver.keeps)

    active = grid.active(flat.mask(mask))
    hard, calibration = HardData.none(), None
    if points is not None or values is not None:
        placed, labels = checked_samples(points, values, progress)
        index = legend.match(labels, "the training image")
        hard = settle_classes(flat.points(placed), index, grid, progress)
        if covariates and len(np.unique(index)) > 1:
            every = np.full(len(kept := usable(points, values)), np.nan)
            every[kept] = index
            calibration = Calibration(
                np.asarray(points), every, covariates, flat.true, surface, threads
            )
    if covariates and not calibration:
        raise VariolithError(NEEDS_SAMPLES)
    steering = (steering or Steering()).on(flat, legend, progress)
    guide, turns = steering.guide(grid, marginal, margin, progress)
    stretched = [offsets * stride for stride in strides]
    indexes, images = build_indexes(
        training,
        len(legend),
        turns,
        stretched,
        min_replicates,
        threads,
        progress.part(0.05 if refine else 0.1),
    )
    spots = SoftPoints.of(soft_points, soft_fields, flat, legend, images, progress)
    soft = SoftData(steering, spots, calibration, flat, guide.soft.prior, threads)
    maps = soft.whole(active, hard, legend, progress.part(0))
    guide = guide._replace(soft=soft.for_kernels(maps, margin))
    plan = Plan(
        active=active,
        areas=None if active.all() else ndimage.label(active)[0],
        hard=hard,
        offsets=offsets,
        strides=strides,
        indexes=indexes,
        guide=guide,
        marginal=marginal,
        min_replicates=int(min_replicates),
        conditional_only=bool(conditional_only),
        correlations=[correlations(images * (maps is not None), len(legend), e) for e in stretched],
    )
    refiner = ClassRefiner(plan, images, threads, progress.part(0.05)) if refine else None
    refiner = refiner if refiner and refiner.usable else None
    model = images[0] if len(images) == 1 else training
    yardstick = None
    if assess:
        yardstick = uninterrupted(
            lambda: Yardstick(model, len(legend), grid.shape), progress.part(0)
        )
    checking = 0.3 if assess and len(hard.values) else 0

    def simulate(number: int, part: Progress) -> tuple[Realization, int, quality.Likeness | None]:
        rng = stream(seed, number)
        index, leading, draws = realize(
            plan, rng, part.part(0.2 if refiner else 1), refiner.sketch if refiner else None
        )
        if refiner:
            index, leading = refiner.refine(index, rng, part.part(0.8))
        likeness = yardstick.measure(index, number < MEASURED) if yardstick else None
        return Realization(legend.decode(index), leading, threshold), draws, likeness

    pictures: list[tuple[np.ndarray, np.ndarray]] = []
    zone_cells, marginal_draws, likenesses = [], [], []
    for made, draws, likeness in map_ordered(
        simulate, range(realizations), threads, progress.part(0.9 - checking), executor
    ):
        receiver(Realization(flat.back(made.classes), flat.back(made.leading), threshold, legend))
        zone_cells.append(np.count_nonzero(is_uncertain(made.leading, threshold)))
        marginal_draws.append(draws)
        if likeness:
            likenesses.append(likeness)
            if len(pictures) < EXAMPLES:
                zone = in_zone(picture(made.leading), threshold)
                pictures.append((legend.encode(picture(made.classes)), zone))

    assessment = None
    if yardstick:
        reference = uninterrupted(yardstick.reference, progress.part(0))
        causes = {
            "the samples": len(hard.values),
            "the target proportions": len(guide.target),
            "the soft data": len(guide.soft.probability),
            "the varying rotation or scale": len(turns) > 1,
        }
        assessment = Assessment(
            reference, likenesses, yardstick.lags, picture(model), pictures,
            suitability=cross_validate(plan, soft, seed, threads, progress.part(checking)),
            refined=bool(refiner),
            steered=[name for name, given in causes.items() if given],
            soft=soft.summary(maps),
        )  # fmt: skip
    return Simulation(
        grid=flat.true,
        legend=legend,
        realizations=receiver.kept,
        active_cells=int(np.count_nonzero(active)),
        sampled_cells=len(hard.values),
        zone_cells=np.array(zone_cells),
        marginal_draws=np.array(marginal_draws),
        assessment=assessment,
        refined=bool(refiner),
        totals_vary=not refiner or refiner.totals_vary,
    )


def _require_memory(
    grid: Grid,
    margin: np.ndarray,
    per_cell: int,
    realizations: int,
    threads: int,
    keep: bool,
) -> None:
    padded = np.prod(np.array(grid.shape, float) + 2 * margin)
    at_once = min(realizations, thread_count(threads) + 1)
    require_memory(
        padded * per_cell * at_once + keep * realizations * grid.size * 8,
        f"Simulating a grid of {grid.describe()}",
        COARSER + (" Fewer THREADS also need less." if at_once > 2 else ""),
    )
