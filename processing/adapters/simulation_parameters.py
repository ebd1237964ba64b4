"""What the simulations of grades share: weights, histograms and scenarios."""

from __future__ import annotations

from typing import Any

import numpy as np

from ...core.errors import VariolithError
from . import parameters as p
from .job import Job
from .samples import Samples


def weights_parameter() -> Any:
    text = "If empty, each sample weighs by the share of the cells that lie nearest to it."
    return p.field("WEIGHT_FIELD", "Declustering weights", text, "POINTS", optional=True)


def histogram_parameter(default: bool) -> Any:
    text = (
        "Each realization gets a histogram that the samples could have come from. Without it, the "
        "range of tonnes is too narrow."
    )
    text += " Scripts default to off." * (not default)
    return p.flag("UNCERTAIN_HISTOGRAM", "Allow for doubt in the histogram", text, default)


def grids_parameter() -> Any:
    return p.number("LEVELS", "Multiple grids", "More reproduce long ranges better.", 4, 1, 12)


def scenario_parameter() -> Any:
    text = "If empty, 'scenario' is used when the layer has both it and 'row'."
    return p.field("SCENARIO_FIELD", "Scenario field", text, "POINTS", optional=True)


def scenario_field(job: Job) -> str:
    ours = {"scenario", "row"} <= set(job.source("POINTS").fields().names())
    return job.field("SCENARIO_FIELD") or "scenario" * ours


def by_scenario(job: Job, samples: Samples, field: str) -> np.ndarray:
    """``[location, scenario]``: which sample is which."""
    if not field:
        return np.arange(len(samples.values))[:, np.newaxis]
    numbers = samples.extra[field]
    counts = np.unique(numbers, return_counts=True)[1]
    if not np.ptp(counts):
        table = np.lexsort((*samples.points.T, numbers)).reshape(len(counts), -1).T
        if np.array_equal(
            samples.points[table], samples.points[table[:, :1]].repeat(len(counts), 1), True
        ):
            job.progress.info(
                f"The samples are {len(counts):,} scenarios, which realizations take in turn."
            )
            return table
    raise VariolithError(
        f"The scenarios in '{field}' do not all have the same locations. Use the scenarios of "
        "'Impute missing values' whole, or filter them to a single one."
    )
