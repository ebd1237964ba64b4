"""Class realizations from the samples alone, with no training image."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Callable

import numpy as np

from ..classes import Legend
from ..covariance.text import ModelLike
from ..covariates.covariate import Covariates
from ..errors import VariolithError
from ..grid import CELLS_PER_STEP, EXAMPLES, Grid, picture
from ..intake import Column, Points, public
from ..io import tags
from ..kriging.modelling import models_text
from ..progress import Progress
from ..results import Outputs, Realizations, Result, StoreLike
from ..results.drawn import DrawnOutput, Receiver, outputs_of
from ..results.provenance import MODEL
from ..runtime.parallel import map_ordered, thread_count, uninterrupted
from ..runtime.randomness import DEFAULT_SEED, seed_for, stream, subset
from ..space.geodesy import cell_size
from ..space.hard_data import settle_classes
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood, in_space
from ..space.targets import Targets
from ..stats.class_scores import ClassValidation
from ..stats.zones import DEFAULT_THRESHOLD
from ..tables.class_lists import ClassList
from ..variogram.fitting import VariogramFit
from .body_fields import BodyField, BodyScale
from .class_checks import ClassChecks
from .estimator import IndicatorSettings
from .mapping import ClassMapping, ClassSamples
from .specks import without_specks

_SHARES_MET = 0.02  # Realizations differ from each other by about as much.


@dataclass(frozen=True)
class IndicatorSimulation(Result):
    """The outcome of ``simulate_indicators``."""

    grid: Grid
    legend: Legend
    codes: list[np.ndarray]
    """The realizations as they are kept, with ``legend.storage[1]`` for no-data."""
    shares: np.ndarray
    """``[realization, class]``."""
    sample_shares: np.ndarray
    """The declustered samples', or those that were given."""
    fits: list[VariogramFit]
    validation: ClassValidation
    """Of the probabilities that the realizations are drawn with."""
    grouped: bool
    """Whether that left out whole lines, holes or clusters."""
    checks: ClassChecks
    """Of the first realization."""
    pictures: list[np.ndarray]

    @property
    def realizations(self) -> Realizations:
        return Realizations.of(self)

    def _outputs(self) -> Outputs:
        return outputs_of(_parts(self.legend), self.codes, self.grid)

    def findings(self) -> dict[str, str]:
        return {MODEL: models_text([fit.model for fit in self.fits])}


def _parts(legend: Legend) -> dict[str, DrawnOutput]:
    return {"realizations": DrawnOutput(np.asarray, tags.CLASSES, legend)}


@public("indicatorsimulate", "realizations")
def simulate_indicators(
    points: Points,
    labels: Column,
    grid: Grid,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    realizations: int = 1,
    classes: ClassList = None,
    shares: Sequence[float] | None = None,
    covariates: Covariates | None = None,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    on_realization: Callable[[np.ndarray], None] | None = None,
    store: StoreLike = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    progress: Progress | None = None,
) -> IndicatorSimulation:
    """Draw class maps by truncating smooth Gaussian fields at the kriged probabilities.

    This is probability-field simulation. From the commonest class down, class k takes the open
    cells where Φ(field k) < pₖ / (1 − Σ earlier p), so each cell has each class as often as
    ``interpolate_classes`` gives it. A cell that holds samples takes their commonest class.

    Parameters
    ----------
    points, labels, model, classes, covariates, neighbourhood, mask, surface
        As for ``interpolate_classes``.
    grid
        The cells to simulate, in 2D or 3D.
    realizations
        How many to draw.
    shares
        Each class's share of the grid, on average over the realizations. By default it follows
        from the probabilities.
    on_realization
        Receives each map of codes in order as it finishes; they are then not kept.
    store
        A GeoTIFF's path, or paths by output. The maps go there as they are made, and not to memory.
    seed, threads
        The result depends on the seed alone. 0 threads means one per core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    IndicatorSimulation
        The realizations, each class's share of them, and the cross-validation.

    Examples
    --------
    >>> made = simulate_indicators(soil, "rock", grid, realizations=2)
    >>> grade_tonnage(made).table["name"].tolist()
    ['granite', 'marble', 'sandstone', 'schist']
    """
    progress = progress or Progress()
    if realizations < 1:
        raise VariolithError("REALIZATIONS must be at least 1.")
    where = Targets(grid, mask, "")
    samples = ClassSamples.of(points, labels, classes, where, surface, progress)
    legend = samples.legend
    receiver = Receiver(_parts(legend), grid, realizations, store, on_realization)
    held = realizations * receiver.keeps
    where.require_memory(10 + 2 * len(legend) + 3 * thread_count(threads) + held / 8)
    wanted = samples.shares(shares, progress.part(0.02))
    settings = IndicatorSettings("ordinary", None, False, 0.0, neighbourhood, threads)
    mapping = ClassMapping(
        samples, points, where, wanted, model, covariates, settings, progress.part(0.2)
    )
    probability = mapping.probabilities(progress.part(0.45))
    if shares is not None:
        _meet(probability.reshape(len(legend), -1), wanted, progress)
    seed = seed_for(seed, np.bincount(samples.index)[samples.index] / len(samples.index))
    drawing = _Drawing(samples, mapping.fits, probability, grid, where, seed, progress.part(0.03))
    validation = mapping.validated(DEFAULT_THRESHOLD, progress)[0]

    pictures: list[np.ndarray] = []
    checks: list[ClassChecks] = []
    counts = []
    for index in map_ordered(drawing.draw, range(realizations), threads, progress.part(0.3)):
        receiver(codes := legend.decode(index))
        counts.append(np.bincount(index.ravel(), minlength=len(legend))[: len(legend)])
        pictures += [picture(index)] if len(pictures) < EXAMPLES else []
        checks = checks or [ClassChecks.of(samples, validation, probability, codes, grid)]
    checks[0].announce(samples, "Between the samples, its place is then a guess.", progress)
    return IndicatorSimulation(
        grid, legend, receiver.kept, np.array(counts) / counts[0].sum(), wanted, mapping.fits,
        validation, samples.sites.layout.folds is not None, checks[0], pictures,
    )  # fmt: skip


def _meet(probability: np.ndarray, wanted: np.ndarray, progress: Progress) -> None:
    """Scale ``[class, cell]`` probabilities in place to these means. A certainty stays one."""
    some = probability[:, subset(probability.shape[1], 100_000)]
    some, factors = some[:, np.isfinite(some[0])], np.ones(len(wanted))
    for _ in range(200):
        met = factors * np.einsum("kc,c->k", some, 1 / np.einsum("k,kc->c", factors, some))
        met /= some.shape[1]
        factors = factors * wanted / np.maximum(met, 1e-12)
        factors = np.maximum(factors / factors.max(), 1e-9)
    probability *= factors[:, np.newaxis]
    probability /= probability.sum(axis=0)
    if np.abs(met - wanted).max() > _SHARES_MET:
        reached = ", ".join(f"{each:.2f}" for each in met)
        progress.warn(f"The samples do not allow PROPORTIONS. The nearest shares are {reached}.")


class _Drawing:
    def __init__(
        self,
        samples: ClassSamples,
        fits: list[VariogramFit],
        probability: np.ndarray,
        grid: Grid,
        where: Targets,
        seed: int,
        progress: Progress,
    ) -> None:
        self._grid, self._seed, sites = grid, seed, samples.sites
        self._probability = probability.reshape(len(probability), -1)
        self._open = np.isfinite(self._probability[0])
        totals = np.array([np.nansum(each) for each in self._probability])
        self._order = np.argsort(-totals, kind="stable")[: np.count_nonzero(totals)].tolist()
        self._sampled, self._known = np.empty(0, np.int64), np.empty(0, np.uint8)
        if (inside := grid.locate(samples.points) >= 0).any():
            hard = settle_classes(samples.points[inside], samples.index[inside], grid, progress)
            cells = np.ravel_multi_index(tuple(hard.cells.T), grid.shape)
            self._sampled, self._known = cells[self._open[cells]], hard.values[self._open[cells]]

        def prepare() -> None:
            cell = np.array([*cell_size(grid), grid.dz])
            self._scales = {
                k: BodyScale.of(sites, samples.indicators[:, k], fits[k].model, cell)
                for k in self._order[:-1]
            }
            places = in_space(where.placed(np.arange(grid.size), sites.frame))
            folds = {each.model.fold for each in self._scales.values()}
            self._places = {fold: fold.unfolded(places) if fold else places for fold in folds}

        uninterrupted(prepare, progress)

    def draw(self, number: int, progress: Progress) -> np.ndarray:
        """Class indices, with the number of classes for no-data."""
        count = len(self._probability)
        drawn, left = np.where(self._open, -1, count).astype(np.int8), np.ones(self._grid.size)
        for k, scale in self._scales.items():
            places = self._places[scale.model.fold]
            field = BodyField(scale, places[0], stream(self._seed, number, 3, k))
            for start in range(0, len(drawn), CELLS_PER_STEP):
                progress.check()
                some = slice(start, start + CELLS_PER_STEP)
                field.claim(places[some], self._probability[k, some], left[some], k, drawn[some])
        drawn[drawn < 0] = self._order[-1]
        drawn[self._sampled] = self._known
        index = without_specks(drawn.view(np.uint8).reshape(self._grid.shape), count, self._sampled)
        progress.advance(1)
        return index
