"""What a resource statement says: totals by domain and by confidence, and their checks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..declustering.bias import BiasCheck, checks_in
from ..errors import VariolithError
from ..intake import public
from ..io.tags import CLASSES, VALUES
from ..progress import Progress
from ..results import Columns, Outputs, Realizations, RealizationsLike, Result
from ..results.realizations import one_by_one
from .companions import companion
from .confidence import BlockConfidence, classify_blocks
from .tonnage import DEFAULT_DENSITY, grade_tonnage
from .totals import GradeTonnage


@dataclass(frozen=True)
class ResourceStatement(Result):
    """The outcome of ``resource_statement``."""

    totals: GradeTonnage
    row: int
    """That of the stated cutoff in the totals."""
    cutoff_given: bool
    confidence: BlockConfidence | None
    by_confidence: GradeTonnage | None
    checks: Mapping[str, BiasCheck]
    """Against the nearest-neighbour model, as the realizations recorded them."""
    realizations: Realizations
    domains: Realizations | None
    mean: np.ndarray
    """Each cell's mean grade."""
    chance: np.ndarray
    """The share of the realizations in which each cell reaches the cutoff."""

    @property
    def cutoff(self) -> float:
        return float(self.totals.cutoffs[self.row])

    def _outputs(self) -> Outputs:
        outputs: Outputs = {"table": lambda: Columns(self.totals.table)}
        return {**outputs, "confidence": self.confidence.output} if self.confidence else outputs


@public("resourcereport")
def resource_statement(
    realizations: RealizationsLike,
    cutoffs: Sequence[float] | None = None,
    *,
    domains: RealizationsLike | None = None,
    production: float | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> ResourceStatement:
    """Total the realizations by domain, and at one cutoff by confidence.

    That cutoff is the middle one of those given, or else the lowest round grade above zero.

    Parameters
    ----------
    realizations
        Of a grade on a 3D grid; whatever ``Realizations.of`` takes.
    cutoffs, domains, settings
        As for ``grade_tonnage``, whose further arguments are the settings.
    production
        As for ``classify_blocks``.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    ResourceStatement
        The totals, the classes of confidence, and the realizations' checks for bias.

    Examples
    --------
    >>> grades = np.random.default_rng(0).lognormal(size=(20, 4, 10, 10))
    >>> resource_statement(grades, [0.5, 1, 2]).cutoff
    1.0
    """
    progress = progress or Progress()
    maps = one_by_one(realizations, None, VALUES, None, None, progress)
    if maps.classes or not maps.grid.is_3d:
        raise VariolithError(
            "A resource needs grades on a 3D grid. For classes or a map, run 'Grade and tonnage'."
        )
    if domains is not None:
        domains = companion(domains, maps.grid, CLASSES, "DOMAINS", progress)
    totals = grade_tonnage(
        maps, None, cutoffs, domains=domains, progress=progress.part(0.3), **settings
    )
    given = cutoffs is not None and len(cutoffs) > 0
    row = (len(totals.cutoffs) - 1) // 2 if given else min(1, len(totals.cutoffs) - 1)
    cutoff = float(totals.cutoffs[row])
    count, total, chance = np.zeros((3, *maps.grid.shape))
    for values in maps.stream(progress.part(0.1)):
        count, total = count + np.isfinite(values), total + np.nan_to_num(values)
        chance += (values >= values.dtype.type(cutoff)) / len(maps)
    confidence = by_confidence = None
    if len(maps) > 1 and chance.any():
        confidence = classify_blocks(
            maps, cutoff, production=production, density=totals.density or DEFAULT_DENSITY,
            local_unit=settings.get("local_unit"), progress=progress.part(0.4),
        )  # fmt: skip
        quiet = progress.part(0.2).quiet()
        by_confidence = grade_tonnage(
            maps, None, [cutoff], domains=confidence, progress=quiet, **settings
        )
    return ResourceStatement(
        totals, row, given, confidence, by_confidence, checks_in(maps.provenance), maps, domains,
        total / np.where(count, count, np.nan), chance,
    )  # fmt: skip
