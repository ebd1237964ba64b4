"""Directions, whose values wrap round: 359° and 1° average to north, and not to south."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..errors import VariolithError
from ..imputation.non_detects import Measured
from ..progress import Progress
from ..runtime.randomness import subset
from ..space.layout import Layout
from ..space.search import Neighbourhood
from ..space.sites import Sites
from ..space.splits import Splits
from ..space.targets import Targets
from ..tables.quantities import is_axis, is_direction
from ..variogram.fitting import VariogramFit
from .columns import ColumnKriging
from .mixture import Prediction
from .modelling import settle_models
from .predictive import Predictive
from .validation import CrossValidation
from .variable import KrigingSettings

_ACROSS = 0.75  # Of a period. Neighbours that differ by more lie on both sides of the wrap.
_AT_AN_END = 0.05  # The share of unnamed values that must lie within 30° of each end.
_PROBES = 5000  # Samples whose neighbours are looked at.


@dataclass(frozen=True)
class Angular(Predictive):
    period: float = 360.0

    def at_deviations(self, steps: np.ndarray) -> np.ndarray:  # type: ignore[override]
        return np.asarray(super().at_deviations(steps) % self.period)

    def cumulative(self, limits: np.ndarray | float, strict: bool = False) -> np.ndarray:
        raise VariolithError("The field is a direction, and so has no risk of passing a limit.")


def wrapping_period(name: str, layout: Layout, values: np.ndarray, progress: Progress) -> float:
    """360 or 180, for values at sites that are named as directions and do wrap; otherwise 0.
    Others that look like directions draw a warning."""
    low, high, named = values.min(), values.max(), is_direction(name)
    ends = min(np.mean(values < 30), np.mean(values > 330))
    if low < -180 * named or high > 360 or not (named or ends > _AT_AN_END) or len(values) < 2:
        return 0.0
    period, some = (
        180.0 if is_axis(name) and low >= 0 and high <= 180 else 360.0,
        subset(len(values), _PROBES),
    )
    near = layout.tree.nearest(layout.points[some], Neighbourhood(4), skip=some)
    apart = np.abs(values[near] - values[some, np.newaxis])[near >= 0]
    if named:
        return period * bool((apart > _ACROSS * period).any())
    # Between unrelated angles, going the short way round halves the squared difference.
    if 4 * np.mean(np.minimum(apart, period - apart) ** 2) < np.mean(apart**2):
        progress.warn(
            "The values look like directions that wrap at 360, but are taken as plain numbers. If "
            "they are directions, put 'azimuth' or 'direction' in the field's name, and krige them."
        )
    return 0.0


def refuse_directions(name: str, layout: Layout, values: np.ndarray, progress: Progress) -> None:
    if period := wrapping_period(name, layout, values, progress):
        raise VariolithError(
            f"'{name}' is a direction that wraps at {period:g}°, so its values have no order. Map "
            "it with 'Kriging', or give its sine and cosine as fields of their own."
        )


def krige_directions(
    sites: Sites,
    angles: np.ndarray,
    period: float,
    where: Targets,
    settings: KrigingSettings,
    progress: Progress,
) -> tuple[Prediction, VariogramFit, CrossValidation]:
    """The direction of the kriged unit vectors, which the variogram describes."""
    degrees = period / (2 * np.pi)
    vectors = sites.averaged(np.column_stack([np.cos(angles / degrees), np.sin(angles / degrees)]))
    given, threads = [settings.model] if settings.model else None, settings.threads
    (fit,) = settle_models(sites.layout, vectors, [[0, 1]], given, threads, progress.part(0.2))
    search = sites.layout.settled(settings.neighbourhood)
    engine = ColumnKriging(sites.points, vectors, [fit.model] * 2, search, None, progress)

    def as_angles(found: np.ndarray, variances: np.ndarray) -> list[np.ndarray]:
        """The spread is at most that of a direction that is not known at all."""
        spread = variances[:, 0] / np.maximum(np.square(found).sum(axis=1), 1e-300)
        angle = degrees * np.arctan2(found[:, 1], found[:, 0]) % period
        return [angle, degrees**2 * np.minimum(spread, np.pi**2 / 3)]

    mean, variance = where.evaluate(
        lambda points, _: as_angles(*engine.estimate(points)),
        sites.frame, engine.block, threads, progress.part(0.7),
    )  # fmt: skip

    def beside(values: np.ndarray, others: np.ndarray | float) -> np.ndarray:
        return np.asarray(others + (values - others + period / 2) % period - period / 2)

    splits = Splits.usual(sites.layout)
    own, spread = as_angles(
        *engine.left_out(splits.tested, splits.groups, threads, progress.part(0.1))
    )
    truth = beside(angles, degrees * np.arctan2(*vectors.mean(axis=0)[::-1]))
    own = beside(own, sites.averaged(truth)[splits.tested, 0])
    left_out = Prediction(Predictive(own, np.sqrt(spread)), own, spread)
    checked = CrossValidation.of(Measured.of(truth), sites.of_sample, splits, left_out)
    known = Angular(mean, np.sqrt(variance), period=period)
    return Prediction(known, mean, variance), fit, replace(checked, by_place={}, given=bool(given))
