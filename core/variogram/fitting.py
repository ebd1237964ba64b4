"""Automatic variogram fitting: least squares proposes models, and prediction chooses among them."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Callable

import numpy as np

from ..covariance.model import Structure, VariogramModel
from ..covariance.orientation import attitude_words
from ..intake import Column, Points, public
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..results.provenance import MODEL
from ..runtime.parallel import in_background, uninterrupted
from ..space.checking import checked_numbers, usable
from ..space.layout import Layout
from ..space.reference_surface import ReferenceSurface
from ..space.sites import Sites
from .experimental import Curve
from .hole_fitting import HoleFitter, Layering, what_holes_cannot_show
from .least_squares import HORIZONTAL, TILT, VERTICAL, Family, without_anisotropy
from .outliers import Outliers
from .pairs import Pairs
from .prediction import Predictor

FEWEST_SAMPLES = 10  # Fewer cannot tell a nugget from a range.

_ROUGH = [("exp",), ("sph",), ("sph", "sph")]
_SMOOTH = [("mat",), ("mat", "mat"), ("gau",)]
# The gains in log likelihood that a model must show. A shape that is too smooth overshoots and
# claims too much, so it must earn its place.
_PRICE_OF_SHAPE = {"exp": 0.0, "sph": 1.0, "mat": 1.0, "gau": 5.0}
_PRICE_OF_ANISOTROPY = 1.5  # For each parameter, beside its prior.
_STANDARD_ERRORS = 1.5  # Where a few samples may carry a gain, it must also be beyond chance.


@dataclass(frozen=True)
class VariogramFit(Result):
    """A model beside the experimental variograms along its axes."""

    model: VariogramModel
    curves: Sequence[Curve]

    def along(self, model: VariogramModel, longest_lag: float) -> list[Curve]:
        """The same samples' variograms along each axis of another model."""
        if not isinstance(self.curves, _Curves):
            return list(self.curves)
        return self.curves.make(model, longest_lag)

    def beside(self, curves: Sequence[Curve]) -> VariogramFit:
        """The same model with other curves, such as those of ``experimental_variogram``."""
        made = replace(self, curves=curves)
        made.note(self.provenance)
        return made

    def _outputs(self) -> Outputs:
        return {
            "model": lambda: _ModelText(self._table(), fit=self),
            "table": lambda: _Plotted(self._table(), fit=self),
        }

    def findings(self) -> dict[str, str]:
        return {MODEL: str(self.model)}

    def _table(self) -> dict[str, np.ndarray]:
        """A row for each direction and lag."""
        curves = list(self.curves)
        lags = [len(curve.pairs) for curve in curves]
        columns = {
            "direction": np.repeat([curve.label for curve in curves], lags),
            "azimuth": np.repeat([curve.azimuth for curve in curves], lags),
            "distance": np.concatenate([curve.distance for curve in curves]),
            "gamma": np.concatenate([curve.gamma for curve in curves]),
            "pairs": np.concatenate([curve.pairs for curve in curves]),
            "model": np.concatenate([each.modelled(self.model, each.distance) for each in curves]),
        }
        if any(math.isfinite(curve.dip) and curve.label != "vertical" for curve in curves):
            columns["dip"] = np.repeat([curve.dip for curve in curves], lags)
        return columns


class _Curves(Sequence[Curve]):
    """Computed on first use, because a run without a report has none for them."""

    def __init__(
        self, make: Callable[[VariogramModel, float], list[Curve]], model: VariogramModel
    ) -> None:
        self.make = make
        self._make = functools.cache(lambda: make(model, 0.0))

    def __len__(self) -> int:
        return len(self._make())

    def __getitem__(self, index: Any) -> Any:
        return self._make()[index]

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self._make(),)


@dataclass(frozen=True)
class _Plotted(Columns):
    fit: Any = None

    def figure(self) -> Any:
        from ..drawing.figures import figure_with
        from .plot import draw_variogram

        with figure_with() as (figure, (axes,)):
            draw_variogram(axes, self.fit.curves, self.fit.model, "Variogram")
        return figure


class _ModelText(_Plotted):
    def save(self, path: Path) -> None:
        path.write_text(f"{self.fit.model}\n", encoding="utf-8")


@public("variogram")
def fit_variogram(
    points: Points,
    values: Column,
    crs: str = "",
    progress: Progress | None = None,
    *,
    ids: Column | None = None,
    surface: ReferenceSurface | None = None,
) -> VariogramFit:
    """Fit a nugget and one or two structures, anisotropic only where the data support it.

    Each candidate is fitted to the experimental variogram by weighted least squares, then refined
    and scored by how well it predicts each sample from those before it in a random order (Vecchia's
    likelihood). Anisotropy is shrunk by a prior, a richer or smoother model must clearly gain, and
    outliers are left out and named, by their ``ids`` if there are any.

    For samples along drillholes, the pairs down the holes give the nugget and the short range, and
    whole holes that are left out choose the attitude, the flattening and any fold. Heights count
    from the ``surface``, if the layers follow one.

    Parameters
    ----------
    points
        Rows of x, y and optionally z; or a DataFrame or GeoDataFrame.
    values
        A number for each point, or the name of a column.
    crs
        Of the points, unless they have their own. If it is geographic, lengths are in metres.
    progress
        Takes the progress and the log, and can cancel.
    ids
        A number for each sample, by which warnings name it.
    surface
        In 3D, the ground or a horizon that the layers follow.

    Returns
    -------
    VariogramFit
        The model, and the experimental variograms along its axes.

    Examples
    --------
    >>> fit = fit_variogram(soil, "zinc")
    >>> parse_model(str(fit.model)) == fit.model
    True
    """
    progress = progress or Progress()
    ids = None if ids is None else np.asarray(ids)[usable(points, values)]
    points, values = checked_numbers(points, values, progress)
    sites = Sites.of(points, crs, progress, surface=surface)
    warn_if_few(len(sites), progress)
    fitter = uninterrupted(lambda: Fitter(sites.layout), progress.part(0.2))
    column = sites.averaged(values)[:, 0]
    outliers = uninterrupted(lambda: Outliers.among(sites.layout, column), progress.part(0))
    outliers.announce(points, values, sites.of_sample, progress, ids)
    fitting = functools.partial(
        fitter.fit, outliers.replaced_in(column)[:, np.newaxis], has_outliers=bool(outliers)
    )
    fit = in_background(fitting, progress.part(0.8))
    tell_model(fit.model, sites.layout, progress)
    return fit


def tell_model(model: VariogramModel, layout: Layout, progress: Progress, of: str = "") -> None:
    """Log a fitted model, what it says of the bodies in 3D, and what the holes could not show."""
    progress.info(f"Fitted variogram{of and f' of {of}'}: {model.brief}")
    if layout.points.shape[1] == 3 and np.ptp(layout.points[:, 2]):
        progress.info(attitude_words(model, layout.on_surface))
    if layout.holes and (unseen := what_holes_cannot_show(layout.holes)):
        progress.warn(unseen)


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

    def __init__(
        self, layout: Layout, across_gaps: bool = True, layering: Layering | None = None
    ) -> None:
        """``across_gaps`` weighs the distances between lines or clusters, as a map needs."""
        self._points, self._count = layout.points, len(layout.points)
        self._gap = layout.gap if across_gaps else 0.0
        self.of_holes = HoleFitter(layout.holes, layering) if layout.holes else None

    @functools.cached_property
    def _pairs(self) -> Pairs:
        return Pairs(self._points)

    @functools.cached_property
    def predictor(self) -> Predictor:
        return Predictor(self._points, self._gap)

    def describe(self, values: np.ndarray, model: VariogramModel) -> VariogramFit:
        def curves(model: VariogramModel, longest_lag: float) -> list[Curve]:
            pairs = Pairs(model.unfolded(self._points)) if model.fold else self._pairs
            return pairs.curves(pairs.half_squares(values), model, longest_lag)

        return VariogramFit(model, _Curves(curves, model))

    def fit(
        self,
        values: np.ndarray,
        progress: Progress,
        smooth: bool = True,
        has_outliers: bool = False,
    ) -> VariogramFit:
        """One model for the summed variograms of the ``[site, column]`` values.

        ``smooth`` allows the shapes that are parabolic at the origin, which no indicator's is.
        Each outlier would ring under such a shape, and draw a ridge along any direction. So
        ``has_outliers`` allows none, and asks more of anisotropy.

        Several columns on a map always get their shrunk anisotropy. One alone steers it little,
        and a threshold would let a trifle change the whole map.
        """
        if self.of_holes and self.of_holes.can_fit(values):
            model = self.of_holes.fit(values, progress, smooth and not has_outliers)
            return self.describe(values, _tidy(model).rounded())
        gamma, error = self._pairs.binned(self._pairs.half_squares(values))
        if self._count < FEWEST_SAMPLES or not gamma.any():
            progress.advance(1)
            reach, sill = self._pairs.diameter / 2, float(values.var(axis=0).sum()) or 1.0
            assumed = VariogramModel(0.0, (Structure("sph", sill, reach, reach, reach),))
            return self.describe(values, assumed.rounded())

        kinds, steps = (
            _ROUGH + _SMOOTH * (smooth and not has_outliers),
            _anisotropy_steps(self._points),
        )
        step = 1 / (2 * len(kinds) + len(steps))

        def scored(shapes: tuple[str, ...], free: tuple[int, ...], start: np.ndarray) -> _Scored:
            family = Family(self._pairs, shapes, free)
            x = family.fit(gamma, error, start)
            progress.advance(step)
            return _Scored(family, *self.predictor.refined(family, x, values, gamma, error))

        def best_shape(free: tuple[int, ...], start: np.ndarray) -> _Scored:
            best, *others = (scored(shapes, free, start) for shapes in kinds)
            for other in others:
                best = other if other.beats(best) else best
            return best

        best = best_shape((), without_anisotropy())
        for more in steps:
            known = best.family
            richer = scored(
                known.shapes, tuple(sorted({*known.free, *more})), known.anisotropy(best.x)
            )
            pooled = values.shape[1] > 1 and steps == [HORIZONTAL]
            best = richer if pooled or richer.beats(best, beyond_chance=has_outliers) else best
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
    squared_error: float

    @property
    def price(self) -> float:
        """Minus the logarithm of its prior; a second structure pays the BIC's penalty."""
        shapes, prior_residuals = self.family.shapes, self.family.prior_residuals(self.x)
        nesting = (len(shapes) - 1) * math.log(len(self.scores))
        anisotropy = (
            _PRICE_OF_ANISOTROPY * len(prior_residuals)
            + float(prior_residuals @ prior_residuals) / 2
        )
        return _PRICE_OF_SHAPE[shapes[0]] + nesting + anisotropy

    def beats(self, other: _Scored, beyond_chance: bool = False) -> bool:
        """A Gaussian shape must always gain more than chance could give it, and predict better
        too: along contours it gains much from errors that were tiny anyway."""
        own, others = ("gau" in each.family.shapes for each in (self, other))
        if others and not own:
            return not other.beats(self)
        if own > others and self.squared_error > other.squared_error:
            return False
        gains, price = self.scores - other.scores, self.price - other.price
        if beyond_chance or own > others:
            price += _STANDARD_ERRORS * gains.std() * math.sqrt(len(gains))
        return bool(gains.sum() > price)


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
        if short.shape == long.shape and np.allclose(long.ranges, short.ranges, 0.02, 0):
            return replace(model, structures=(replace(long, sill=short.sill + long.sill),))
    return model
