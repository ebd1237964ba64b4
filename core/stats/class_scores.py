"""Class probabilities beside the true classes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from .zones import in_zone


@dataclass(frozen=True)
class ClassValidation:
    """True classes, and the probabilities that were made without them."""

    actual: np.ndarray
    """Class indices."""
    probability: np.ndarray
    """``[sample, class]``."""
    threshold: float
    far: Mapping[str, ClassValidation] = field(default_factory=dict)
    """The same with whole blocks left out, by words for the distance, if many cells are so far."""

    @property
    def correct(self) -> np.ndarray:
        return self.probability.argmax(axis=1) == self.actual

    @property
    def in_zone(self) -> np.ndarray:
        return in_zone(self.probability.max(axis=1), self.threshold) == 1

    @property
    def accuracy(self) -> float:
        return float(self.correct.mean()) if len(self.actual) else float("nan")

    @property
    def brier(self) -> float:
        """The mean over samples of Σ (p − indicator)²."""
        truth = np.eye(self.probability.shape[1])[self.actual]
        return float(np.square(self.probability - truth).sum() / (len(truth) or np.nan))

    @property
    def confusion(self) -> np.ndarray:
        """Counts as ``[actual, predicted]``."""
        classes = self.probability.shape[1]
        pairs = self.actual.astype(np.int64) * classes + self.probability.argmax(axis=1)
        return np.bincount(pairs, minlength=classes**2).reshape(classes, classes)
