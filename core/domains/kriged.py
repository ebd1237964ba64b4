"""Kriging each domain by itself."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Callable, Optional

import numpy as np

from ..covariance.text import ModelLike
from ..covariates.covariate import Covariate, Covariates
from ..declustering import declustered_mean
from ..declustering.bias import noted
from ..grid import Grid
from ..imputation.non_detects import Measured
from ..intake import Column, Points, public
from ..kriging.interpolation import krige
from ..kriging.result import Kriged, kriged_outputs
from ..progress import Progress
from ..results import Outputs, Result
from ..results.provenance import MODEL
from ..space.checking import usable
from ..space.geodesy import Frame
from ..space.targets import Targets
from ..stats.draws import DEFAULT_QUANTILES
from .partition import NO_MODEL, Domains, Part, parts_of


@dataclass(frozen=True)
class KrigedDomains(Result):
    """It has the maps of ``Kriged``. A constant domain has its value and no spread."""

    parts: list[Part]
    results: Sequence[Kriged | None]
    """For each part; None if it is constant."""
    targets: Grid
    levels: Sequence[float]
    limit: float
    name: str = ""

    @property
    def model_text(self) -> str:
        return "; ".join(str(each.fit.model) if each else NO_MODEL for each in self.results)

    @property
    def estimate(self) -> np.ndarray:
        return self._joined(lambda made: made.estimate, lambda value: value)

    @property
    def variance(self) -> np.ndarray:
        return self._joined(lambda made: made.variance, lambda _: 0.0)

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self._joined(lambda made: np.array(made.interval), lambda value: value, 2)
        return lower, upper

    @property
    def quantiles(self) -> np.ndarray:
        return self._joined(lambda made: made.quantiles, lambda value: value, len(self.levels))

    @property
    def exceedance(self) -> np.ndarray:
        return self._joined(lambda made: made.exceedance, lambda value: float(value > self.limit))

    def _joined(
        self, maps: Callable[[Kriged], np.ndarray], fixed: Callable[[float], float], *layers: int
    ) -> np.ndarray:
        joined = np.full((*layers, *self.targets.shape), np.nan)
        for part, made in zip(self.parts, self.results):
            np.copyto(joined, maps(made) if made else fixed(part.mean), where=part.cells)
        return joined

    def _outputs(self) -> Outputs:
        return kriged_outputs(self, self.targets, "")

    def findings(self) -> dict[str, Any]:
        checks = {
            p.name: made.bias for p, made in zip(self.parts, self.results) if made and made.biased
        }
        return {MODEL: self.model_text, **noted(checks)}


@public("kriging")
def krige_domains(
    points: Points,
    values: Column,
    grid: Grid,
    model: ModelLike | Sequence[ModelLike] | None = None,
    *,
    domains: Domains,
    covariates: Covariates | None = None,
    secondary: Column | None = None,
    below: Column | None = None,
    above: Column | None = None,
    quantiles: Sequence[float] = DEFAULT_QUANTILES,
    limit: float | None = None,
    mask: np.ndarray | None = None,
    ids: Column | None = None,
    name: str = "",
    progress: Progress | None = None,
    **settings: Any,
) -> KrigedDomains:
    """``krige`` within each domain, whose boundaries are hard.

    If the domains have several maps, each cell is in its most frequent one.

    Parameters
    ----------
    points, values, grid, covariates, secondary, below, above
        As for ``krige``.
    quantiles, limit, mask, ids, name, settings
        Likewise.
    model
        One for all, or one for each domain that has samples and cells, in code order.
    domains
        Each sample's and each cell's domain.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    KrigedDomains
        The maps of ``Kriged``, and each domain's own result.

    Examples
    --------
    >>> east = soil.geometry.x > 501_250
    >>> halves = Domains.nearest(Legend.of([0, 1]), east, soil, grid)
    >>> len(krige_domains(soil, "zinc", grid, domains=halves).results)
    2
    """
    progress = progress or Progress()
    measured = Measured.of(values, below, above)
    points, values = np.asarray(points, float), measured.mean
    columns = {"secondary": secondary, "below": measured.below, "above": measured.above, "ids": ids}
    Targets(grid, mask, "").require_memory(14)
    presence = domains.commonest(grid, progress) * grid.active(mask)
    parts = parts_of(domains, presence, points, values, model, progress)
    stated = limit
    if limit is None:
        known = usable(points, values)
        placed = Frame.around(points[known], grid.crs).place(points[known])
        limit = declustered_mean(placed[:, : 3 if grid.is_3d else 2], values[known])
    results = _OwnCells()
    for part in parts:
        if part.constant:
            results.add(part, None)
            continue
        own = part.samples
        with part.named(progress.part(1 / len(parts))) as step:
            drift = {
                key: replace(each, at_samples=np.asarray(each.at_samples)[own])
                if isinstance(each, Covariate)
                else each
                for key, each in (covariates or {}).items()
            }
            more = {key: np.asarray(each)[own] for key, each in columns.items() if each is not None}
            made = krige(
                points[own], values[own], grid, part.model, covariates=drift, quantiles=quantiles,
                limit=stated, mask=part.cells, name=name, progress=step, **more, **settings,
            )  # fmt: skip
            results.add(part, replace(made, limit=limit))
    return KrigedDomains(parts, results, grid, tuple(quantiles), limit, name)


class _OwnCells(Sequence[Optional[Kriged]]):
    """Each domain's result, of which only its own cells are kept until it is asked for."""

    def __init__(self) -> None:
        self._kept: list[tuple[Part, Kriged | None]] = []

    def add(self, part: Part, made: Kriged | None) -> None:
        self._kept.append((part, made and made.rearranged(lambda whole: whole[part.cells])))

    def __len__(self) -> int:
        return len(self._kept)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        part, made = self._kept[index]

        def on_grid(own: np.ndarray) -> np.ndarray:
            whole = np.full(part.presence.shape, np.nan)
            whole[part.cells] = own
            return whole

        return made and made.rearranged(on_grid)
