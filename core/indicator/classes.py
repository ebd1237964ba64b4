"""Interpolating classes through their indicators."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..classes import Legend
from ..covariance.text import ModelLike
from ..covariates.covariate import Covariates
from ..errors import VariolithError, listing
from ..grid import Grid
from ..intake import Column, Points, TargetsLike, public
from ..io import tags
from ..kriging.modelling import models_text
from ..progress import Progress
from ..results import Outputs, Result, maps_at
from ..results.provenance import MODEL
from ..runtime.parallel import uninterrupted
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood, SearchTree
from ..space.targets import Targets
from ..stats.class_scores import ClassValidation
from ..stats.zones import DEFAULT_THRESHOLD, class_variance, in_zone, zone_limit
from ..tables.class_lists import ClassList
from ..variogram.fitting import VariogramFit
from .class_checks import ClassChecks
from .estimator import IndicatorSettings
from .mapping import ClassMapping, ClassSamples
from .proportions import keep_proportions

METHODS = ("ordinary", "multiquadric", "simple")

_FOR_VOLUMES = (
    "The most probable class shrinks such bodies, so take volumes from 'Simulate classes from "
    "samples'."
)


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
    grouped: bool = False
    """Whether ``validation`` left out whole lines, holes or clusters."""
    without_covariates: ClassValidation | None = None
    checks: ClassChecks | None = None
    name: str = ""
    """Of the variable, for the band's name."""
    model_text: str = ""
    """The models, as ``model`` takes them back."""
    covariates: Sequence[str] = ()
    """The names of those that were used."""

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
        maps, legend = partial(maps_at, self.targets, self.crs), self.legend
        name = self.name * isinstance(self.targets, Grid) or "class"
        probability = dict(zip(legend.names, self.probability))
        return {
            "classes": lambda: maps({name: self.classes}, tags.CLASSES, legend),
            "probability": lambda: maps(probability, tags.PROBABILITY, legend),
            "zone": lambda: maps({"uncertainty zone": self.zone}, tags.ZONES),
            "variance": lambda: maps({"variance": self.variance}, tags.UNCERTAINTY),
            "unalikeability": lambda: maps(
                {"unalikeability": self.unalikeability}, tags.UNCERTAINTY
            ),
        }

    def findings(self) -> dict[str, str]:
        return {MODEL: self.model_text}


@public("indicatorinterpolation")
def interpolate_classes(
    points: Points,
    labels: Column,
    targets: TargetsLike,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    method: str = "ordinary",
    one_model: bool = False,
    keep_shares: bool = False,
    shares: Sequence[float] | None = None,
    covariates: Covariates | None = None,
    blend: bool = False,
    constant: float = 0.0,
    threshold: float = DEFAULT_THRESHOLD,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    crs: str = "",
    classes: ClassList = None,
    surface: ReferenceSurface | None = None,
    name: str = "",
    threads: int = 0,
    progress: Progress | None = None,
) -> ClassMap:
    """Krige each class's indicator, then clip the estimates to [0, 1] and scale them to sum to 1.

    A fitted model also carries a shrinkage, which keeps some probability for every class wherever
    no sample rules it out.

    Parameters
    ----------
    points, labels
        Rows of x, y and optionally z, and a whole number or a name for each.
    targets, covariates, blend, mask, crs, surface
        As for ``krige``.
    model
        One model for all classes, or one for each in code order. By default one is fitted to
        the summed variograms of all, and without ``one_model``, a class takes its own where that
        predicts it clearly better.
    method
        ``"ordinary"`` or ``"simple"`` kriging, or ``"multiquadric"``, which solves the ordinary
        system with φ(h) = √(``constant`` + h²) and needs no variogram (Yamamoto et al. 2012).
    one_model
        Whether all classes share one fitted model.
    keep_shares
        Give each class its share of the cells, instead of each cell its most probable class.
    shares
        For that, and for simple kriging's means. By default, the declustered samples'.
    constant
        The multiquadric's, in squared map units.
    threshold
        The variance p(1 − p) from which a cell is in the uncertainty zone.
    neighbourhood
        Which samples inform a cell.
    classes
        The names in code order, as a list or as text with commas. An entry such as
        ``ore = MS + SM*`` gathers labels. By default, labels are coded in sorted order.
    name
        Of the variable, for the bands' names; by default, its column's.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    ClassMap
        The classes, each one's probability, the uncertainty zone, and the cross-validation.

    Examples
    --------
    >>> rocks = interpolate_classes(soil, "rock", grid)
    >>> rocks.legend.names
    ('granite', 'marble', 'sandstone', 'schist')
    """
    progress = progress or Progress()
    if method not in METHODS:
        raise VariolithError(f"The method must be one of {listing(METHODS)}.")
    zone_limit(threshold)
    where = Targets(targets, mask, crs)
    samples = ClassSamples.of(points, labels, classes, where, surface, progress)
    legend, sites, indicators = samples.legend, samples.sites, samples.indicators
    where.require_memory(6 + len(legend) * (5 if keep_shares else 1))
    wanted = samples.shares(shares, progress.part(0.02))
    settings = IndicatorSettings(method, None, one_model, constant, neighbourhood, threads, blend)
    mapping = ClassMapping(
        samples, points, where, wanted, model, covariates, settings, progress.part(0.23)
    )
    probability = mapping.probabilities(progress.part(0.7))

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

    decided = uninterrupted(decide, progress.part(0.05)).reshape(where.shape)
    validation, without = mapping.validated(threshold, progress)
    checks = ClassChecks.of(samples, validation, probability, decided, where.grid)
    checks.announce(samples, _FOR_VOLUMES, progress)
    grouped, models = sites.layout.folds is not None, [fit.model for fit in mapping.fits]
    each = len(models) > 2 and not (one_model or model)
    text = "; ".join(map(str, models)) if each else models_text(models)
    return ClassMap(
        legend, decided, probability, threshold, wanted, mapping.fits, validation, targets,
        where.crs, grouped, without, checks, name, text, mapping.used,
    )  # fmt: skip
