"""Interpolating classes through their indicators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..classes import Legend, checked_shares, classify
from ..covariance.text import ModelLike, parse_models
from ..declustering import cell_weights
from ..errors import VariolithError, listing
from ..grid import Grid
from ..io import tags
from ..kriging.columns import ColumnKriging
from ..kriging.modelling import settle_models
from ..progress import Progress
from ..results import Maps, Outputs, Result
from ..runtime.parallel import uninterrupted
from ..solver.packing import Multiquadric
from ..space.checking import checked_samples
from ..space.search import Neighbourhood, SearchTree
from ..space.sites import Sites, diameter
from ..space.targets import Targets
from ..stats.class_scores import ClassValidation
from ..stats.zones import DEFAULT_THRESHOLD, class_variance, in_zone, zone_limit
from ..variogram.fitting import FEWEST_SAMPLES, VariogramFit
from .proportions import keep_proportions

METHODS = ("ordinary", "multiquadric", "simple")


@dataclass(frozen=True)
class ClassMap(Result):
    """Maps have the grid's shape, or one value per target point; NaN is no-data."""

    legend: Legend
    classes: np.ndarray
    """Class codes."""
    probability: np.ndarray
    """A map for each class, in code order."""
    threshold: float
    shares: np.ndarray
    """Each class's declustered share of the samples, or the share that was given."""
    fits: list[VariogramFit]
    """For each class; empty for the multiquadric. Classes that share a model share one object."""
    validation: ClassValidation
    targets: Grid | np.ndarray | None = None
    crs: str = ""

    @property
    def variance(self) -> np.ndarray:
        """The largest p(1 − p) over the classes."""
        return class_variance(self.probability.max(axis=0))

    @property
    def unalikeability(self) -> np.ndarray:
        """Σ p(1 − p): the chance that two draws at a cell differ."""
        return np.asarray(sum(map(class_variance, self.probability)))

    @property
    def zone(self) -> np.ndarray:
        return in_zone(self.probability.max(axis=0), self.threshold)

    def _outputs(self) -> Outputs:
        maps, legend = partial(Maps, targets=self.targets, crs=self.crs), self.legend
        probability = dict(zip(legend.names, self.probability))
        return {
            "classes": lambda: maps({"class": self.classes}, content=tags.CLASSES, legend=legend),
            "probability": lambda: maps(probability, content=tags.PROBABILITY, legend=legend),
            "zone": lambda: maps({"uncertainty zone": self.zone}, content=tags.ZONES),
            "variance": lambda: maps({"variance": self.variance}, content=tags.UNCERTAINTY),
        }


def interpolate_classes(
    points: np.ndarray,
    labels: np.ndarray,
    targets: Grid | np.ndarray,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    method: str = "ordinary",
    one_model: bool = False,
    keep_shares: bool = False,
    shares: Sequence[float] | None = None,
    constant: float = 0.0,
    threshold: float = DEFAULT_THRESHOLD,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    crs: str = "",
    threads: int = 0,
    progress: Progress | None = None,
) -> ClassMap:
    """Krige each class's indicator, then clip the estimates to [0, 1] and scale them to sum to 1.

    Parameters
    ----------
    points, labels
        Rows of x, y and optionally z, and a whole number or a name for each.
    targets, mask, crs
        As for ``krige``.
    model
        One model for all classes, or one for each in code order. By default they are fitted: one
        per class, or with ``one_model`` one to the summed variograms of all. A class of fewer than
        ten samples always takes the latter.
    method
        ``"ordinary"`` or ``"simple"`` kriging, or ``"multiquadric"``, which solves the ordinary
        system with φ(h) = √(``constant`` + h²) and needs no variogram (Yamamoto et al. 2012).
    keep_shares
        Give each class its share of the cells, instead of each cell its most probable class.
    shares
        For that, and for simple kriging's means. By default, the declustered samples'.
    """
    progress = progress or Progress()
    if method not in METHODS:
        raise VariolithError(f"The method must be one of {listing(METHODS)}.")
    zone_limit(threshold)
    points, labels = checked_samples(points, labels, progress)
    legend, index = classify(labels)
    if len(legend) < 2:
        raise VariolithError(
            f"The field is constant: every sample is of the one class '{legend.names[0]}', so "
            "there is nothing to map. Choose another field (FIELD)."
        )
    where = Targets(targets, mask, crs)
    where.require_memory(6 + len(legend) * (5 if keep_shares else 1))
    sites = Sites.of(where.match(points, progress), where.crs, progress)
    indicators = sites.averaged(index[:, np.newaxis] == np.arange(len(legend)))
    if shares is None:
        weights = uninterrupted(lambda: cell_weights(sites.points), progress.part(0.02))
        wanted = np.average(indicators, axis=0, weights=weights)
    else:
        wanted = checked_shares(shares, len(legend), "PROPORTIONS")

    fits = []
    if method != "multiquadric":
        fits = _fits(sites, indicators, legend, model, one_model, threads, progress.part(0.18))
    elif model:
        progress.warn("The multiquadric needs no variogram, so MODEL is unused.")
    engine = ColumnKriging(
        sites.points,
        indicators,
        [fit.model for fit in fits]
        or [Multiquadric(diameter(sites.points), constant)] * len(legend),
        neighbourhood or Neighbourhood(),
        wanted if method == "simple" else None,
        progress,
    )
    (probability,) = where.evaluate(
        lambda at: [_normalized(engine.estimate(at)[0], wanted)],
        sites.frame,
        engine.block,
        threads,
        progress.part(0.7),
    )

    def decide() -> np.ndarray:
        flat = probability.reshape(len(legend), -1)
        reached = np.isfinite(flat[0])
        if not keep_shares:
            codes = np.array(legend.codes, float)[flat.argmax(axis=0)]
            return np.where(reached, codes, np.nan)
        cells = np.flatnonzero(reached)

        def distance(some: np.ndarray, k: int) -> np.ndarray:
            members, at = sites.points[indicators[:, k] > 0], where.placed(cells[some], sites.frame)
            nearest = SearchTree(members).nearest(at, Neighbourhood(1))[:, 0]
            return np.linalg.norm(at - members[nearest], axis=1)

        codes = np.full(where.size, np.nan)
        codes[cells] = np.array(legend.codes)[keep_proportions(flat[:, cells], wanted, distance)]
        return codes

    classes = uninterrupted(decide, progress.part(0.05)).reshape(where.shape)
    checked, estimates, _ = engine.validate(sites.of_sample, threads, progress.part(0.05))
    validation = ClassValidation(index[checked], _normalized(estimates, wanted), threshold)
    return ClassMap(
        legend, classes, probability, threshold, wanted, fits, validation, targets, where.crs
    )


def _fits(
    sites: Sites,
    indicators: np.ndarray,
    legend: Legend,
    model: ModelLike | Sequence[ModelLike] | None,
    one_model: bool,
    threads: int,
    progress: Progress,
) -> list[VariogramFit]:
    every = list(range(len(legend)))
    given = parse_models(model, len(legend), "class") if model else None
    if given and len(set(given)) == 1:
        (fit,) = settle_models(sites.points, indicators, [every], given, threads, progress)
        return [fit] * len(legend)
    counts = np.count_nonzero(indicators, axis=0)
    # The two indicators of two classes have the same variogram.
    shared = (counts < FEWEST_SAMPLES) | one_model | (len(legend) == 2)
    if not (given or one_model) and len(legend) > 2 and shared.any():
        progress.info(
            "These classes have too few samples for a variogram of their own, and take that of "
            f"all classes together: {listing(np.array(legend.names)[shared])}."
        )
    groups = [every if shared[k] and not given else [k] for k in every]
    return settle_models(sites.points, indicators, groups, given, threads, progress, smooth=False)


def _normalized(estimates: np.ndarray, fallback: np.ndarray) -> np.ndarray:
    """Probabilities from ``[target, class]`` estimates; ``fallback`` where none is positive."""
    clipped = np.clip(estimates, 0, 1)
    total = clipped @ np.ones(clipped.shape[1])
    clipped[total == 0], total[total == 0] = fallback, 1
    return clipped / total[:, np.newaxis]
