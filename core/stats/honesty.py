"""Whether a stated uncertainty matches the errors that are made."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .class_scores import ClassValidation
from .distribution import NOMINAL

# A fault must be large, and beyond chance. Half the right variance holds 75 % in a 90 % interval,
# and twice the right variance holds 98 %, and 93 % in an 80 % interval.
_STANDARD_ERRORS = 2.5
_TOO_FEW_HELD = 0.11  # Between a sound 90 % and those 75 %, nearer the latter.
_TOO_MANY_HELD = {0.8: 0.92, 0.9: 0.965}  # A little under what twice the variance holds.
_TOO_SURE = 0.12  # Likewise, for the share classed rightly.
_FEWEST = 20  # With fewer, no fault can be beyond chance.

INDICATOR_REMEDY = (
    "Do not take the probabilities at face value: more samples, or a fitted variogram (MODEL left "
    "empty), may mend them."
)
FAR_REMEDY = (
    "Many cells are that far from a sample, so do not rely on the map there: sample them, or leave "
    "them out with MAX_DISTANCE."
)
ENSEMBLE_REMEDY = (
    "Check the variogram or the training image, and that the truth did not condition the "
    "realizations."
)


@dataclass(frozen=True)
class Honesty:
    words: str
    """One sentence, without its full stop."""
    fault: str = ""
    """``overstated`` or ``understated``, if the uncertainty clearly is."""
    remedy: str = ""
    """Where the usual one would not help."""

    def unless(self, parts: Mapping[str, Honesty]) -> Honesty:
        """Itself, unless it hides too much confidence in one of the samples' ``parts``, by the
        words that say where."""
        for where, own in parts.items():
            if own.fault == "understated" and not self.fault:
                words = f"{where}, {own.words[0].lower()}{own.words[1:]}"
                return Honesty(words, own.fault, own.remedy)
        return self

    @classmethod
    def of_intervals(cls, coverage: np.ndarray, count: int, widest: float = 1.0) -> Honesty:
        """``coverage`` is at each ``NOMINAL`` probability, for intervals up to ``widest``."""
        nominal_share = min(0.9, widest)

        def held(nominal: float) -> float:
            return float(np.interp(nominal, NOMINAL, coverage))

        def clear(gap: float, nominal: float) -> bool:
            return gap > _STANDARD_ERRORS * math.sqrt(nominal * (1 - nominal) / count)

        words = (
            f"{100 * nominal_share:.0f} % intervals hold {100 * held(0.9):.0f} % of the true values"
        )
        missed = nominal_share - held(0.9)
        if missed > _TOO_FEW_HELD and clear(missed, nominal_share):
            return cls(f"The uncertainty is understated: {words}", "understated")
        wide = all(held(nominal) > limit for nominal, limit in _TOO_MANY_HELD.items())
        if wide and widest >= 0.9 and clear(held(0.8) - 0.8, 0.8):
            return cls(f"The uncertainty is overstated: {words}", "overstated")
        if count < _FEWEST:
            return cls(f"{count} values are too few to test the uncertainty: {words}")
        return cls(f"The uncertainty is about right: {words}")

    @classmethod
    def of_classes(cls, checked: ClassValidation) -> Honesty:
        far = {
            k: replace(cls._of_classes(each), remedy=FAR_REMEDY) for k, each in checked.far.items()
        }
        return cls._of_classes(checked).unless(far)

    @classmethod
    def _of_classes(cls, checked: ClassValidation) -> Honesty:
        count, right = len(checked.actual), checked.accuracy
        claimed = float(checked.probability.max(axis=1).mean())
        words = (
            f"they expect {100 * claimed:.0f} % to be classed rightly, and {100 * right:.0f} % are"
        )
        chance = _STANDARD_ERRORS * math.sqrt(max(claimed * (1 - claimed), 0) / count)
        if claimed - right > max(_TOO_SURE, chance):
            return cls(f"The probabilities are too sure: {words}", "understated")
        if right - claimed > max(2 * _TOO_SURE, chance):
            return cls(f"The probabilities are too cautious: {words}", "overstated")
        if count < _FEWEST:
            return cls(f"{count} samples are too few to test the probabilities: {words}")
        return cls(f"The probabilities are about right: {words}")

    def warning(self, remedy: str) -> str:
        return f"{self.words}, in cross-validation. {self.remedy or remedy}"
