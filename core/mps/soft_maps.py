"""Probabilities that the user gives, as a map or at points: reading them, and checking them."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np
from scipy import optimize

from ..classes import Legend
from ..covariance.model import Structure, VariogramModel
from ..errors import VariolithError, listing, quoted
from ..grid import Grid
from ..kriging.columns import ColumnKriging
from ..progress import Progress
from ..space.geodesy import Frame
from ..space.hard_data import HardData
from ..space.reference_surface import Flattening
from ..space.search import Neighbourhood
from ..space.targets import Targets
from .soft_kernels import correlations

SOFT_MAP = "The soft data (SOFT_PROBABILITIES)"
SOFT_POINTS = "The soft points' values (SOFT_FIELDS)"

_ROUNDING = 0.02  # Of a sum of probabilities that were written with two digits.
_NEIGHBOURS = 12  # Soft points that inform a cell.
_HALVES_AT = 0.347  # Of a spherical model's range.
_SURE = 3.0  # Standard errors. Samples are not independent, so two would cry wolf.
_FEWEST = 10  # Samples with soft data, to check them by.


def in_class_order(
    names: Sequence[str], bands: np.ndarray, legend: Legend, what: str, progress: Progress
) -> np.ndarray:
    """``[class, …]``. Bands whose ``names`` each mention one class go by those.

    One band does for two classes.
    """
    if len(bands) != len(legend) and (len(bands), len(legend)) != (1, 2):
        raise VariolithError(
            f"{what} have {len(bands)} {'fields' if bands.ndim == 2 else 'bands'}, but the "
            f"training image has {len(legend)} classes. Give one for each, in class order."
        )
    known = bands[np.isfinite(bands)]
    if known.size and (known.min() < -1e-6 or known.max() > 1 + 1e-6):
        raise VariolithError(
            f"{what} must lie between 0 and 1, but range from {known.min():g} to {known.max():g}. "
            "Divide percentages by 100, and give raw geophysics as COVARIATES."
        )
    places = [_class_in(name, legend) for name in names]
    if len(set(places) - {-1}) != len(bands):
        places = list(range(len(legend)))[-len(bands) :]
    if names:
        pairs = (f"'{name}' for class '{legend.names[k]}'" for name, k in zip(names, places))
        progress.info(f"{what} are read as {listing(pairs, len(legend))}.")
    if len(bands) == 1:
        bands, places = np.array([bands[0], 1 - bands[0]]), [places[0], 1 - places[0]]
    bands = np.maximum(bands[np.argsort(places)], 0)
    total = bands.sum(axis=0)
    if off := np.count_nonzero((np.abs(total - 1) > _ROUNDING) & (total > 0)):
        progress.warn(f"{what} do not sum to 1 in {off:,} places, and are scaled to.")
    return np.asarray(bands / np.where(total > 0, total, np.nan), np.float32)


def _class_in(name: str, legend: Legend) -> int:
    """The class whose name is among the words of this one, or -1. A number may be a band's own."""

    def words(text: str) -> str:
        return " ".join(["", *re.findall(r"[^\W_]+", text.casefold()), ""])

    found = [
        k for k, own in enumerate(legend.names) if words(own) in words(name) and not own.isdigit()
    ]
    return max(found, key=lambda k: len(legend.names[k]), default=-1)


class SoftPoints:
    """Probabilities at points, which reach as far as the image's bodies do.

    Simple kriging spreads them, so points that crowd count for no more than one of them.
    """

    def __init__(
        self,
        points: np.ndarray,
        fields: Mapping[str, np.ndarray],
        grid: Grid,
        legend: Legend,
        images: list[np.ndarray],
        progress: Progress,
    ) -> None:
        try:
            table = np.array(list(fields.values()), float).reshape(len(fields), len(points))
        except ValueError:
            raise VariolithError(f"{SOFT_POINTS} must be numbers, one for each point.") from None
        table = in_class_order(list(fields), table, legend, SOFT_POINTS, progress).T
        cells = np.where(np.isfinite(table).all(axis=1), grid.locate(points), -1)
        if not (kept := cells >= 0).any():
            raise VariolithError(
                "No soft point (SOFT_POINTS) with values lies inside the grid. Check their CRS."
            )
        if not kept.all():
            progress.warn(
                f"Skipped {np.count_nonzero(~kept):,} of {len(kept):,} soft points that lie "
                "outside the grid or lack a value."
            )
        self._cells, own, counts = np.unique(cells[kept], False, True, True)
        self._table = np.transpose([np.bincount(own, each) / counts for each in table[kept].T])
        self._lattice = Grid.of_shape(grid.shape)
        self._model = _model_of(images, len(legend), self._lattice.is_3d)

    @classmethod
    def of(
        cls,
        points: np.ndarray | None,
        fields: Mapping[str, np.ndarray] | None,
        flat: Flattening,
        legend: Legend,
        images: list[np.ndarray],
        progress: Progress,
    ) -> SoftPoints | None:
        if points is None and not fields:
            return None
        if points is None or not fields:
            raise VariolithError("Give SOFT_POINTS and SOFT_FIELDS together.")
        return cls(flat.points(points), fields, flat.grid, legend, images, progress)

    def spread(
        self,
        prior: np.ndarray,
        wanted: np.ndarray,
        without: np.ndarray,
        threads: int,
        progress: Progress,
    ) -> np.ndarray:
        """``[class, level, row, column]`` in the ``wanted`` cells, ``without`` those flat ones'."""
        kept = ~np.isin(self._cells, without)
        if not kept.any():
            return np.full((len(prior), *wanted.shape), np.nan, np.float32)
        table, models = self._table[kept], [self._model] * len(prior)
        places, near = self._lattice.centres(self._cells[kept]), Neighbourhood(_NEIGHBOURS)
        kriging = ColumnKriging(places, table, models, near, prior, progress)
        (maps,) = Targets(self._lattice, wanted, "").evaluate(
            lambda at, _: [kriging.estimate(at)[0].astype(np.float32)],
            Frame(), kriging.block, threads, progress,
        )  # fmt: skip
        for each, least in zip(maps, np.minimum(table.min(axis=0), prior)):
            np.maximum(each, least, out=each)
        return np.asarray(maps / maps.sum(axis=0))


def _model_of(images: list[np.ndarray], classes: int, solid: bool) -> VariogramModel:
    """In cells: the ellipse of the lags at which the images' correlation has halved."""
    steps = np.indices((3, 3, 3)).reshape(3, -1).T[14:] - 1
    steps, side = steps[: 13 if solid else 4], max(images[0].shape) / 2
    lags = np.unique(np.geomspace(1, max(side, 2), 16).astype(np.int64))
    halved = []
    for step in steps:
        found = correlations(images[:: len(images) // 8 + 1], classes, np.outer(lags, step))
        curve = np.minimum.accumulate(np.append(1, found[:, -1, :-1].mean(axis=0)))
        halved.append(np.interp(-0.5, -curve, np.append(0, lags)))
    ways = (steps[:, ::-1] * (1, -1, 1))[:, : 2 + solid]
    design = np.einsum("si,sj,s->sij", ways, ways, np.square(halved)).reshape(len(ways), -1)
    metric = np.linalg.lstsq(design, np.ones(len(ways)), None)[0].reshape(2 + solid, -1)
    values, vectors = np.linalg.eigh(metric)
    metric = vectors * np.maximum(values, side**-2) @ vectors.T * _HALVES_AT**2
    return VariogramModel(0.0, (Structure.from_metric("sph", 1.0, metric),))


def doubt_of(soft: np.ndarray, hard: HardData, legend: Legend, what: str) -> str:
    """Why the samples speak against these ``[class, level, row, column]`` probabilities, if so."""
    there = soft[(slice(None), *hard.cells.T)].T
    known = np.isfinite(there).all(axis=1)
    there, index = there[known].astype(float), hard.values[known]
    counts = np.bincount(index, minlength=len(legend))
    if len(index) < _FEWEST:
        return ""
    truth, rows = np.eye(len(legend))[index], np.arange(len(index))
    excess = there - there.mean(axis=0)
    order = optimize.linear_sum_assignment(truth.T @ excess, maximize=True)[1]
    if _is_clear(excess[rows, order[index]] - excess[rows, index]):
        k = int(np.argmax(counts * (order != np.arange(len(legend)))))
        own, others = there[index == k, k].mean(), there[index != k, k].mean()
        moved = (name for name, at, to in zip(legend.names, range(len(legend)), order) if at != to)
        return (
            f"{what} seem to be swapped among the classes {quoted(moved)}: they give "
            f"'{legend.names[k]}' {own:.0%} at its own samples, and {others:.0%} at the others. "
            "Check their order."
        )
    own, plain = (np.square(p - truth).sum(axis=1) for p in (there, counts / len(index)))
    if _is_clear(own - plain):
        return (
            f"{what} predict the samples worse than the samples' proportions do (Brier score "
            f"{own.mean():.3f} against {plain.mean():.3f}). Lower TAU, or give them as COVARIATES, "
            "which are calibrated against the samples."
        )
    return ""


def _is_clear(gains: np.ndarray) -> bool:
    return bool(gains.mean() > _SURE * gains.std() / np.sqrt(len(gains)) + 1e-6)
