"""Automatic variogram fitting: least squares proposes models, and prediction chooses among them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..io.staging import Staging
from ..progress import Progress
from ..results import Outputs, Result
from ..runtime.parallel import in_background, uninterrupted
from ..space.checking import checked_numbers
from ..space.sites import Sites
from .experimental import Curve
from .least_squares import HORIZONTAL, TILT, VERTICAL, Family, without_anisotropy
from .pairs import Pairs
from .prediction import Predictor

FEWEST_SAMPLES = 10

_ROUGH = [("sph",), ("exp",), ("sph", "sph")]
_SMOOTH = [("cub",), ("gau",)]
_STANDARD_ERRORS = 1.5


@dataclass(frozen=True)
class VariogramFit(Result):
    """A model beside the experimental variograms along its axes."""

    model: VariogramModel
    curves: list[Curve]

    def _outputs(self) -> Outputs:
        return {"model": lambda: _ModelText(self)}


@dataclass(frozen=True)
class _ModelText:
    fit: VariogramFit

    def write(self, path: Path) -> None:
        with Staging() as staging:
            staging.path(path).write_text(f"{self.fit.model}\n", encoding="utf-8")

    def draw(self) -> Any:
        from ..drawing.figures import figure_with
        from .plot import draw_variogram

        with figure_with() as (figure, (axes,)):
            draw_variogram(axes, self.fit.curves, self.fit.model, "Variogram")
        return figure


def fit_variogram(
    points: np.ndarray, values: np.ndarray, crs: str = "", progress: Progress | None = None
) -> VariogramFit:
    """Fit a nugget and one or two structures, anisotropic only where the data support it.

    Each candidate is fitted to the experimental variogram by weighted least squares, then refined
    and scored by how well it predicts each sample from those before it in a random order (Vecchia's
    likelihood). A richer model is taken only if its gain beats both the Bayesian information
    criterion's penalty and the gain's own sampling error.
    """
    progress = progress or Progress()
    points, values = checked_numbers(points, values, progress)
    sites = Sites.of(points, crs, progress)
    warn_if_few(len(sites), progress)
    fitter = uninterrupted(lambda: Fitter(sites.points), progress.part(0.2))
    column = sites.averaged(values)
    fit = in_background(lambda part: fitter.fit(column, part), progress.part(0.8))
    progress.info(f"Fitted variogram: {fit.model}")
    return fit


def warn_if_few(count: int, progress: Progress) -> None:
    if count < FEWEST_SAMPLES:
        progress.warn(
            f"{count} locations are too few to fit a variogram. A spherical model with a range of "
            "half their span is assumed; give MODEL if you know better."
        )
    elif count < 30:
        progress.warn(f"A variogram fitted to {count} locations is only a rough guess.")


class Fitter:
    """Fits any number of variables that share distinct locations in a metric frame."""

    def __init__(self, points: np.ndarray) -> None:
        self._pairs = Pairs(points)
        self._predictor, self._count = Predictor(points), len(points)
        self._steps = _anisotropy_steps(points)

    def describe(self, values: np.ndarray, model: VariogramModel) -> VariogramFit:
        return VariogramFit(model, self._pairs.curves(self._pairs.half_squares(values), model))

    def fit(self, values: np.ndarray, progress: Progress, smooth: bool = True) -> VariogramFit:
        """One model for the summed variograms of the ``[site, column]`` values.

        ``smooth`` allows the shapes that are parabolic at the origin, which no indicator's is.
        """
        gamma, error = self._pairs.binned(self._pairs.half_squares(values))
        if self._count < FEWEST_SAMPLES or not gamma.any():
            progress.advance(1)
            reach, sill = self._pairs.diameter / 2, float(values.var(axis=0).sum()) or 1.0
            assumed = VariogramModel(0.0, (Structure("sph", sill, reach, reach, reach),))
            return self.describe(values, assumed.rounded())

        kinds = _ROUGH + _SMOOTH * smooth
        step = 1 / (2 * len(kinds) + len(self._steps))

        def scored(shapes: tuple[str, ...], free: tuple[int, ...], start: np.ndarray) -> _Scored:
            family = Family(self._pairs, shapes, free)
            x = family.fit(gamma, error, start)
            progress.advance(step)
            return _Scored(family, *self._predictor.refined(family, x, values, gamma, error))

        def best_shape(free: tuple[int, ...], start: np.ndarray) -> _Scored:
            best, *others = (scored(shapes, free, start) for shapes in kinds)
            for other in others:
                best = other if other.beats(best) else best
            return best

        best = best_shape((), without_anisotropy())
        for more in self._steps:
            known = best.family
            richer = scored(
                known.shapes, tuple(sorted({*known.free, *more})), known.anisotropy(best.x)
            )
            best = richer if richer.beats(best) else best
        if best.family.free:
            again = best_shape(best.family.free, best.family.anisotropy(best.x))
            best = again if again.beats(best) else best
        else:
            progress.advance(step * len(kinds))
        return self.describe(values, _tidy(best.family.model(best.x)).rounded())


@dataclass(frozen=True)
class _Scored:
    family: Family
    x: np.ndarray
    scores: np.ndarray

    def beats(self, other: _Scored) -> bool:
        gains, extra = self.scores - other.scores, len(self.x) - len(other.x)
        if extra < 0:
            return not other.beats(self)
        penalty = extra * math.log(len(gains)) / 2
        doubt = _STANDARD_ERRORS * gains.std() * math.sqrt(len(gains)) * (extra > 0)
        return bool(gains.sum() > max(penalty, doubt))


def _anisotropy_steps(points: np.ndarray) -> list[tuple[int, ...]]:
    """The kinds of anisotropy to try in turn, of those that the layout could reveal."""
    spread = np.linalg.eigvalsh(np.cov(points[:, :2].T))
    spans_a_map = spread[0] > 1e-6 * spread[1]
    spans_heights = points.shape[1] == 3 and np.ptp(points[:, 2]) > 0 and spread[1] > 0
    steps: list[tuple[int, ...]] = [VERTICAL] * int(spans_heights) + [HORIZONTAL] * int(spans_a_map)
    return steps + [HORIZONTAL + VERTICAL + TILT] * int(spans_a_map and spans_heights)


def _tidy(model: VariogramModel) -> VariogramModel:
    """Without structures that contribute nothing; two that ended on one range are one."""
    kept = tuple(each for each in model.structures if each.sill > 1e-4 * model.sill)
    model = replace(model, structures=kept)
    if len(model.structures) == 2:
        short, long = model.structures
        if short.shape == long.shape and long.major < 1.02 * short.major:
            return replace(model, structures=(replace(long, sill=short.sill + long.sill),))
    return model
