"""Class probabilities from raw covariates, as the samples show them to go together."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariates.covariate import Covariates
from ..grid import Grid
from ..indicator.estimator import IndicatorSettings
from ..indicator.mapping import ClassMapping, ClassSamples
from ..progress import Progress
from ..space.reference_surface import ReferenceSurface
from ..space.targets import Targets
from ..stats.class_scores import ClassValidation
from ..stats.zones import DEFAULT_THRESHOLD

NEEDS_SAMPLES = (
    "COVARIATES are calibrated against samples (POINTS) of two classes or more. Without those, "
    "give probabilities as SOFT_PROBABILITIES."
)

# The logarithm of the power on the probabilities is expected to be within this of 0.
_USUAL_POWER = 0.25
_LEAST_LIKELY = 1e-3  # One mislabelled sample must not decide the power.


@dataclass(frozen=True)
class Calibration:
    """Indicator kriging with the covariates, on the true grid."""

    points: np.ndarray
    index: np.ndarray
    """Each sample's class, or NaN."""
    covariates: Covariates
    grid: Grid
    surface: ReferenceSurface | None
    threads: int

    def probabilities(
        self, prior: np.ndarray, wanted: np.ndarray, left_out: np.ndarray, progress: Progress
    ) -> tuple[np.ndarray, list[str]]:
        """``[class, level, row, column]`` in the ``wanted`` cells, and the covariates that help.

        The samples in the flat cells ``left_out`` take no part. A class that no sample has keeps
        its ``prior``.
        """
        where = Targets(self.grid, wanted, "")
        index = np.where(np.isin(self.grid.locate(self.points), left_out), np.nan, self.index)
        samples = ClassSamples.of(self.points, index, None, where, self.surface, progress.quiet())
        settings = IndicatorSettings("ordinary", None, False, 0.0, None, self.threads)
        mapping = ClassMapping(
            samples, self.points, where, samples.shares(None, progress.part(0)), None,
            self.covariates, settings, progress.part(0.5),
        )  # fmt: skip
        own, without = mapping.validated(DEFAULT_THRESHOLD, progress.part(0).quiet())
        if without:
            progress.info(
                f"Kriged, left-out samples have a Brier score of {own.brier:.3f} with the "
                f"covariates, and {without.brier:.3f} without."
            )
        found = mapping.probabilities(progress.part(0.5)) ** _power(own)
        present = list(samples.legend.codes)
        maps = np.multiply.outer(prior, np.where(wanted, 1, np.nan)).astype(np.float32)
        maps[present] = found * (prior[present].sum() / found.sum(axis=0))
        return maps, list(mapping.used)


def _power(left_out: ClassValidation) -> float:
    """The likeliest power on the probabilities. Kriging hedges, which would break bodies."""
    logs = np.linspace(-3, 3, 25) * _USUAL_POWER
    raised = left_out.probability ** np.exp(logs)[:, np.newaxis, np.newaxis]
    right = raised[:, np.arange(len(left_out.actual)), left_out.actual] / raised.sum(axis=2)
    loss = np.square(logs / _USUAL_POWER) / 2 - np.log(right + _LEAST_LIKELY).sum(axis=1)
    return float(np.exp(logs[loss.argmin()]))
