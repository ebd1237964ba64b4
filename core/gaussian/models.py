"""The variogram of a simulation's normal scores, and its coregionalization with a secondary."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ..covariance.model import VariogramModel
from ..kriging.modelling import settle_models
from ..progress import Progress
from ..runtime.parallel import in_background
from ..solver.packing import Coregionalization
from ..space.layout import Layout
from ..space.sites import Sites, diameter
from ..variogram.coregionalization import fit_coregionalization
from ..variogram.fitting import VariogramFit
from .conditioning import Conditioning


def of_unit_sill(fit: VariogramFit, points: np.ndarray | None) -> VariogramFit:
    """``points`` are those that it was fitted to, if it was."""
    unit = fit.model if points is None else fit.model.for_scores(diameter(points)).rounded()
    return replace(fit, model=unit.scaled(1 / unit.sill))


def layout_of(sites: Sites, variable: Conditioning) -> Layout:
    if len(variable.sites) == len(sites):
        return sites.layout
    return Layout(sites.points[variable.sites], on_surface=bool(sites.frame.surface))


def score_models(
    sites: Sites,
    variables: list[Conditioning],
    given: VariogramModel | None,
    threads: int,
    progress: Progress,
) -> tuple[VariogramFit, Coregionalization | None]:
    """From the first scenario."""
    points = sites.points
    if given and abs(given.sill - 1) > 0.01:
        progress.info(f"MODEL's sill of {given.sill:g} is scaled to 1, as normal scores need.")
    scores, fits = np.full((len(points), len(variables)), np.nan), []
    for k, (variable, model) in enumerate(zip(variables, [given, None])):
        own, scores[variable.sites, k] = points[variable.sites], variable.scores(0)
        known = [model.scaled(1 / model.sill)] if model else None
        column = scores[variable.sites, k : k + 1]
        layout = layout_of(sites, variable)
        (fit,) = settle_models(layout, column, [[0]], known, threads, progress.part(0.3))
        fits.append(of_unit_sill(fit, None if model else own))
    if len(variables) == 1:
        return fits[0], None
    together = partial(fit_coregionalization, points, scores, fits[0].model, fits[1].model)
    joint = in_background(together, progress.part(0.4))
    progress.info(f"The model of coregionalization has a correlation of {joint.correlation:.3f}.")
    return fits[0], joint
