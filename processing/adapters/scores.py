"""A run's verdict and its cross-validation's scores, as outputs for a model or a batch."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from qgis.core import (
    QgsProcessingOutputBoolean,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
)

from .job import Job

if TYPE_CHECKING:
    from ...core.kriging.validation import CrossValidation

_TITLES = {
    "CV_RMSE": "RMS error of left-out samples",
    "CV_CRPS": "CRPS of left-out samples",
    "CV_COVERAGE": "Share of left-out samples in their 90 % intervals",
    "CV_BRIER": "Brier score of the risk at the limit, if one is given",
}


def verdict_outputs() -> list[Any]:
    return [
        QgsProcessingOutputString("VERDICT", "The verdict"),
        QgsProcessingOutputBoolean("DOUBTFUL", "Whether the verdict has a doubt"),
    ]


def value_score_outputs() -> list[Any]:
    return [*(QgsProcessingOutputNumber(*each) for each in _TITLES.items()), *verdict_outputs()]


def publish_value_scores(job: Job, parts: Sequence[CrossValidation | None]) -> None:
    """Over all the ``parts``, such as domains. A score that cannot be had is left empty."""
    tested = [each for each in parts if each and each.coverage is not None]

    def mean(scores: list[tuple[float, int]], power: float = 1.0) -> float | None:
        total = sum(count for _, count in scores)
        return float(sum(x * count for x, count in scores) / total) ** power if total else None

    counted = [(each, len(each.measured)) for each in tested]
    job.outputs.results.update(
        CV_RMSE=mean([(each.rms_error**2, n) for each, n in counted], 0.5),
        CV_CRPS=mean([(each.crps, n) for each, n in counted]),
        CV_COVERAGE=mean([(each.held, n) for each, n in counted]),
        CV_BRIER=mean([(each.at_limit.brier, n) for each, n in counted if each.at_limit]),
    )
