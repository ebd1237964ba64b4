"""Settling each column's variogram model: given, fitted to itself, or fitted to all together."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..covariance.model import VariogramModel
from ..errors import listing
from ..progress import Progress
from ..runtime.parallel import map_ordered, uninterrupted
from ..space.layout import Layout
from ..variogram.fitting import Fitter, VariogramFit, tell_model, warn_if_few
from .columns import stabilized

WEAK_STRUCTURE = 0.85  # The nugget's share of the sill.


def settle_models(
    layout: Layout,
    values: np.ndarray,
    groups: Sequence[Sequence[int]],
    given: Sequence[VariogramModel] | None,
    threads: int,
    progress: Progress,
    smooth: bool = True,
) -> list[VariogramFit]:
    """A model for each group of columns of ``[site, column]`` values: as ``given``, or fitted."""
    points = layout.points
    fitter = uninterrupted(lambda: Fitter(layout), progress.part(0.2))
    if given:
        columns = [values[:, group] for group in groups]
        safe = [stabilized(points, each, model, progress) for each, model in zip(columns, given)]
        progress.advance(0.8)
        return list(map(fitter.describe, columns, safe))

    warn_if_few(len(points), progress)
    distinct = list(dict.fromkeys(map(tuple, groups)))
    fitted = map_ordered(
        lambda group, part: fitter.fit(values[:, group], part, smooth),
        distinct,
        threads,
        progress.part(0.8),
    )
    fits = dict(zip(distinct, fitted))
    announce(list(fits.values()), layout, progress)
    return [fits[tuple(group)] for group in groups]


def announce(
    fits: Sequence[VariogramFit],
    layout: Layout,
    progress: Progress,
    drifting: bool = False,
    names: Sequence[str] = (),
) -> None:
    """Each model once, with the ``names`` of its fits if the models differ. With a drift, little
    structure may mean no more than that the drift explains it."""
    models = dict.fromkeys(fit.model for fit in fits)
    for model in models:
        own = [name for name, fit in zip(names, fits) if fit.model == model and len(models) > 1]
        tell_model(model, layout, progress, listing(own))
    if not drifting and all(fit.model.nugget > WEAK_STRUCTURE * fit.model.sill for fit in fits):
        progress.warn(
            "The samples show almost no spatial structure at their spacing, so estimates are "
            "little more than local averages."
        )


def models_text(models: Sequence[VariogramModel]) -> str:
    """The text that ``parse_models`` reads back."""
    return "; ".join(map(str, models if len(set(models)) > 1 else models[:1]))
