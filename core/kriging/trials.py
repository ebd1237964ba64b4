"""Trying a variogram model on the samples, as kriging or a simulation would use it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..space.sites import diameter, metric_frame
from ..stats.normal_scores import scores_of
from ..variogram.fitting import VariogramFit
from .interpolation import krige
from .validation import CrossValidation

SCORES = "scores"


@dataclass(frozen=True)
class Trial:
    model: VariogramModel
    fit: VariogramFit
    """Its ``along`` gives the experimental variograms for any model on the same scale."""
    validation: CrossValidation | None


def try_model(
    points: np.ndarray,
    values: np.ndarray,
    crs: str,
    scale: str,
    model: VariogramModel | None,
    ids: np.ndarray | None = None,
    progress: Progress | None = None,
) -> Trial:
    """Cross-validate ``model``, or else a fitted one.

    ``scale`` is a ``transform`` of ``krige``, or ``SCORES`` for the normal scores of a simulation,
    which scales any model to a sill of 1.
    """
    progress = progress or Progress()
    tried = partial(krige, points, targets=points[:1], crs=crs, ids=ids, progress=progress)
    if scale != SCORES:
        made = tried(values, model=model, transform=scale, validate=True)
        return Trial(model or made.fit.model, made.fit, made.validation)
    scores = scores_of(values)
    if model is None:
        span = diameter(metric_frame(points, crs, progress).place(points))
        model = tried(scores).fit.model.for_scores(span).rounded()
    unit = model.scaled(1 / (model.sill or 1))
    made = tried(scores, model=unit, simple=True, mean=0.0, validate=True)
    return Trial(model, made.fit, made.validation)
