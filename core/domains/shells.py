"""A grade shell: which samples are mineralized, where no log says so."""

from __future__ import annotations

import numpy as np

from ..errors import VariolithError
from ..progress import Progress
from ..space.holes import Holes
from ..space.layout import Layout
from ..space.search import Neighbourhood, SearchTree

_DILUTION = 2  # Samples. A longer stretch of waste or of gaps parts two intercepts.
_TWO_POPULATIONS = (
    0.75  # Of the variance, between the two sides. One lognormal population has 0.64.
)


def shell_of(
    layout: Layout,
    values: np.ndarray,
    lengths: np.ndarray,
    grade: float | None,
    barren: bool,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """Flags for the samples inside, and the shell's grade.

    A sample with no value is outside if skipped core looked ``barren``, and otherwise like the
    nearest assay.
    """
    known, holes = np.isfinite(values), layout.holes
    if grade is None:
        grade, separation = _parting_grade(values[known], lengths[known])
        one_population = separation < _TWO_POPULATIONS
        if one_population and barren and holes and _stopped_in_ore(holes, values, grade):
            grade = float(values[known].min())
            progress.info("The assays are of one population, and stop at its contacts.")
    inside = values >= grade
    if not (barren or known.all()):
        tree = SearchTree(layout.points[known])
        inside = inside[known][tree.nearest(layout.points, Neighbourhood(1))[:, 0]]
    inside = _closed(holes, inside) if holes else inside
    if inside.all() or not inside.any():
        raise VariolithError(
            f"A shell at {grade:g} (SHELL_GRADE) holds all of the samples or none: they run from "
            f"{np.nanmin(values):g} to {np.nanmax(values):g}. Give a grade that parts them."
        )
    metal = np.nan_to_num(values * lengths)
    progress.info(
        f"A grade shell at {grade:g} holds {lengths[inside].sum() / lengths.sum():.0%} of the "
        f"samples' length, and {metal[inside].sum() / metal.sum():.0%} of the assayed metal."
    )
    return inside, grade


def _parting_grade(values: np.ndarray, lengths: np.ndarray) -> tuple[float, float]:
    """The round grade that best parts the logarithms in two (Otsu's rule), and how well."""
    distinct, which = np.unique(values, return_inverse=True)
    if len(distinct) < 2:
        raise VariolithError("The field (FIELD) is constant, so no grade can part its samples.")
    mass = np.bincount(which, lengths) / lengths.sum()
    scale = (
        distinct if distinct[0] < 0 else np.log(np.maximum(distinct, distinct[distinct > 0][0] / 2))
    )
    scale = scale - mass @ scale
    below = np.cumsum(mass)[:-1]
    between = np.cumsum(mass * scale)[:-1] ** 2 / (below * (1 - below))
    low, high = distinct[(at := int(between.argmax())) : at + 2]
    middle = np.sqrt(low * high) if low > 0 else (low + high) / 2
    grade = float(f"{middle:.2g}")
    sound = distinct[0] < grade <= distinct[-1] and abs(grade - middle) < values.std() / 4
    return grade if sound else float(middle), float(between[at] / (mass @ scale**2))


def _stopped_in_ore(holes: Holes, values: np.ndarray, grade: float) -> bool:
    """Whether there are long gaps, and the assays beside them are hardly poorer than the rest."""
    sampled, (first, second) = _closed(holes, np.isfinite(values)), holes.pairs(1)
    edge = sampled[first] != sampled[second]
    beside = np.fmax(values[first[edge]], values[second[edge]])
    poor = np.mean(values[np.isfinite(values)] < grade)
    return bool(edge.any() and np.mean(beside < grade) < (1 + poor) / 2)


def _closed(holes: Holes, inside: np.ndarray) -> np.ndarray:
    """With the short stretches between two of them in one hole."""
    order, inside = holes.order, inside.copy()
    places = np.flatnonzero(inside[order])
    apart = np.diff(places) * (np.diff(holes.number[order[places]]) == 0)
    for step in range(1, _DILUTION + 1):
        inside[order[places[:-1][(apart > step) & (apart <= _DILUTION + 1)] + step]] = True
    return inside
