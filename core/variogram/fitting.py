"""Automatic variogram fitting: least squares proposes models, and prediction chooses among them."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..kriging import Kriging, Neighbourhood
from ..parallel import in_background, map_ordered
from ..progress import Progress
from ..randomness import stream
from ..samples import checked_numbers, subset
from ..sites import Sites
from .experimental import Curve
from .least_squares import HORIZONTAL, TILT, VERTICAL, Candidate, fit_candidate
from .model import Structure, VariogramModel
from .pairs import Pairs

FEWEST_SAMPLES = 10

_ROUGH = [("sph",), ("exp",), ("sph", "sph")]
_SMOOTH = [("cub",), ("gau",)]
_SCORED_SAMPLES = 3000
_SCORING_POOL = 50_000
_SCORING_NEIGHBOURS = Neighbourhood(20)
_STANDARD_ERRORS = 1.5


@dataclass(frozen=True)
class VariogramFit:
    """A model beside the experimental variograms along its axes."""

    model: VariogramModel
    curves: list[Curve]


def fit_variogram(
    points: np.ndarray, values: np.ndarray, crs: str = "", progress: Progress | None = None
) -> VariogramFit:
    """Fit a nugget and one or two structures, anisotropic only where the data support it.

    Each candidate is fitted to the experimental variogram by weighted least squares, and scored
    by how well it predicts each sample from those before it in a random order (Vecchia's
    likelihood). A richer model is taken only if its gain beats both the Bayesian information
    criterion's penalty and the gain's own sampling error.
    """
    progress = progress or Progress()
    points, values = checked_numbers(points, values, progress)
    sites = Sites.of(points, crs, progress)
    warn_if_few(len(sites), progress)
    fitter = in_background(lambda: Fitter(sites.points), progress.part(0.2))
    column = sites.averaged(values)
    (fit,) = map_ordered(fitter.fit, [column], 1, progress.part(0.8))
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
        # The scoring order is random, but of a vast set only a compact part is scored, which
        # keeps its spacing.
        from_middle = np.square(points - np.median(points, axis=0)).sum(axis=1)
        pool = (
            np.argsort(from_middle)[:_SCORING_POOL] if len(points) > _SCORING_POOL else len(points)
        )
        self._order = stream(0).permutation(pool)
        self._points = points[self._order]
        self._scored = subset(len(self._order) - 1, _SCORED_SAMPLES) + 1
        self._steps = _anisotropy_steps(points)

    def describe(self, values: np.ndarray, model: VariogramModel) -> VariogramFit:
        return VariogramFit(model, self._pairs.curves(self._pairs.half_squares(values), model))

    def fit(self, values: np.ndarray, progress: Progress, smooth: bool = True) -> VariogramFit:
        """One model for the summed variograms of the ``[site, column]`` values.

        ``smooth`` allows the shapes that are parabolic at the origin, which no indicator's is.
        """
        gamma, error = self._pairs.binned(self._pairs.half_squares(values))
        if len(self._order) < FEWEST_SAMPLES or not gamma.any():
            progress.advance(1)
            reach, sill = self._pairs.diameter / 2, float(values.var(axis=0).sum()) or 1.0
            assumed = VariogramModel(0.0, (Structure("sph", sill, reach, reach, reach),))
            return self.describe(values, assumed.rounded())

        families, ordered = _ROUGH + _SMOOTH * smooth, values[self._order]
        step = 1 / (2 * len(families) + len(self._steps))

        def scored(
            shapes: tuple[str, ...], free: tuple[int, ...], start: np.ndarray | None
        ) -> _Scored:
            candidate = fit_candidate(self._pairs, gamma, error, shapes, free, start)
            progress.advance(step)
            return _Scored(candidate, self._scores(candidate.model, ordered))

        def best_shape(free: tuple[int, ...], start: np.ndarray | None) -> _Scored:
            best, *others = (scored(shapes, free, start) for shapes in families)
            for other in others:
                best = other if other.beats(best) else best
            return best

        best = best_shape((), None)
        for more in self._steps:
            known = best.candidate
            richer = scored(known.shapes, tuple(sorted({*known.free, *more})), known.anisotropy)
            best = richer if richer.beats(best) else best
        if best.candidate.free:
            again = best_shape(best.candidate.free, best.candidate.anisotropy)
            best = again if again.beats(best) else best
        else:
            progress.advance(step * len(families))
        return self.describe(values, _tidy(best.candidate.model).rounded())

    def _scores(self, model: VariogramModel, values: np.ndarray) -> np.ndarray:
        """Each scored sample's log density given earlier ones, with the sill chosen to suit."""
        engine = Kriging(self._points, model, _SCORING_NEIGHBOURS, sequential=True)
        solved = engine.weights(self._points[self._scored], before=self._scored)
        errors = np.square(values[self._scored] - solved.applied(values)).sum(axis=1)
        variance = np.maximum(solved.variance, 1e-12 * model.sill)
        variance *= np.mean(errors / variance) or 1.0
        return -0.5 * (np.log(variance) + errors / variance)


@dataclass(frozen=True)
class _Scored:
    candidate: Candidate
    scores: np.ndarray

    def beats(self, other: _Scored) -> bool:
        gains = self.scores - other.scores
        extra = self.candidate.parameters - other.candidate.parameters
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
    """Two structures that ended on one range are one."""
    if len(model.structures) == 2:
        short, long = model.structures
        if short.shape == long.shape and long.major < 1.02 * short.major:
            return replace(model, structures=(replace(long, sill=short.sill + long.sill),))
    return model
