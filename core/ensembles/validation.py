"""Checking realizations against a true map, or against samples that were held back."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..classes import Legend, class_codes
from ..errors import VariolithError
from ..grid import Grid
from ..intake import Column, Points, public
from ..progress import Progress
from ..results import Columns, Outputs, Realizations, RealizationsLike, Result
from ..space.checking import checked_samples
from ..stats.class_scores import ClassValidation
from ..stats.draws import draws_needed
from ..stats.honesty import ENSEMBLE_REMEDY, Honesty
from ..stats.zones import DEFAULT_THRESHOLD
from .comparison import Truth, ValueValidation, validate_classes, validate_values


@dataclass(frozen=True)
class Validation(Result):
    """The outcome of ``validate``. It has either ``values``, or ``classes`` and what follows it."""

    values: ValueValidation | None = None
    classes: ClassValidation | None = None
    shares: np.ndarray | None = None
    """``[realization, class]``, where the truth is known."""
    legend: Legend | None = None

    @property
    def scores(self) -> dict[str, float]:
        """For classes, ``accuracy``. For values, ``mean_error``, ``rmse`` and ``coverage``."""
        if self.values is None:
            return {"accuracy": self.classes.accuracy} if self.classes else {}
        found = self.values.scores
        return {"mean_error": found.mean_error, "rmse": found.rms_error, "coverage": found.held}

    def _outputs(self) -> Outputs:
        return {"scores": lambda: Columns({k: np.array([v]) for k, v in self.scores.items()})}


@public("validate")
def validate(
    realizations: RealizationsLike,
    truth: RealizationsLike | None = None,
    *,
    points: Points | None = None,
    values: Column | None = None,
    threshold: float = DEFAULT_THRESHOLD,
    progress: Progress | None = None,
) -> Validation:
    """Compare realizations with the truth, and warn if their uncertainty is clearly wrong.

    For values: histograms, variograms, swaths, and how often each interval holds the truth.
    For classes: proportions, and the confusion matrix.

    Parameters
    ----------
    realizations
        Whatever ``Realizations.of`` takes.
    truth
        The true map on the same grid, as an array or a file, with NaN where it is unknown.
    points, values
        Instead of that, samples that did not condition the realizations.
    threshold
        For classes, the variance p(1 − p) from which a cell is in the uncertainty zone.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Validation
        Its ``scores`` have the main figures. ``coverage`` is the share within the 90 % intervals.

    Examples
    --------
    >>> made = simulate_values(soil[::2], "zinc", grid, realizations=20)
    >>> checked = validate(made, points=soil[1::2], values="zinc")
    >>> bool(checked.scores["rmse"] < soil["zinc"].std())
    True
    """
    progress = progress or Progress()
    if (truth is None) == (points is None):
        raise VariolithError("Give either a true raster (TRUTH) or held-back samples (POINTS).")
    maps = Realizations.of(realizations, progress=progress).of_first_variable(progress)
    if truth is None:
        points, values = checked_samples(points, values, progress)
        known = Truth(maps.grid.locate(points), values, exhaustive=False)
    else:
        known = _everywhere(truth, maps.grid)
    known = _overlapping(known, maps[0], progress)
    stream, legend = maps.stream(progress), maps.classes
    if legend:
        if known.values.dtype.kind == "f":  # It may have classes that no realization has.
            codes = class_codes(known.values, "The truth", "Set KIND to values.")
            legend = Legend.of(sorted({*codes, *legend.codes}), like=legend)
        known = replace(known, values=legend.match(known.values, "the realizations"))
        checked, shares = validate_classes(stream, known, legend, threshold)
        made, honesty = Validation(None, checked, shares, legend), Honesty.of_classes(checked)
    elif known.values.dtype.kind != "f":
        raise VariolithError("The realizations hold values, so the true values must be numbers.")
    else:
        compared = validate_values(stream, maps.grid, known)
        made, honesty = Validation(compared), compared.honesty
        if len(maps) < (needed := draws_needed([0.05])):
            progress.warn(
                f"There are too few realizations to judge a 90 % interval: {len(maps)}, where it "
                f"takes {needed}. The coverage is the share of the truth within their range, where "
                f"{100 * compared.widest:.0f} % is to be expected."
            )
    if honesty.fault:
        progress.warn(f"{honesty.words}. {ENSEMBLE_REMEDY}")
    return made


def _everywhere(truth: RealizationsLike, grid: Grid) -> Truth:
    given = [truth] if hasattr(truth, "__array__") else truth
    true = Realizations.of(given, None if given is truth else grid, kind="values")
    if true.grid.shape != grid.shape or not np.allclose(true.grid.bounds, grid.bounds, rtol=1e-9):
        raise VariolithError("TRUTH must lie on the realizations' grid. Resample it first.")
    values = np.asarray(true[0], float).ravel()
    cells = np.flatnonzero(np.isfinite(values))
    return Truth(cells, values[cells], exhaustive=True)


def _overlapping(truth: Truth, first: np.ndarray, progress: Progress) -> Truth:
    """The true values that lie where the first realization has data."""
    kept = (truth.cells >= 0) & np.isfinite(first.ravel()[truth.cells])
    if not kept.any():
        raise VariolithError(
            f"{'TRUTH' if truth.exhaustive else 'POINTS'} does not overlap the realizations. Check "
            "its extent and CRS."
        )
    if not (kept.all() or truth.exhaustive):
        progress.warn(f"Skipped {(~kept).sum():,} points that lie where nothing is simulated.")
    return Truth(truth.cells[kept], truth.values[kept], truth.exhaustive)
