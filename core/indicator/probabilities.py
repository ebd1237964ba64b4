"""From kriged indicators to probabilities that claim no more than the samples show."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

_GROWTH = 0.75  # The power of the kriging variance with which doubt grows.
_MOST_DOUBT = 0.9
# At a typical left-out sample: the prior's mean and deviation, and the least that is allowed.
_EXPECTED, _SPREAD, _LEAST = 0.2, 0.25, 0.04


@dataclass(frozen=True)
class Estimated:
    """``[target, class]`` arrays, and each target's kriging variance as a share of the sill."""

    kriged: np.ndarray
    background: np.ndarray
    """The probabilities that would hold with no sample near."""
    variance: np.ndarray

    def probabilities(self, doubt: float) -> np.ndarray:
        """Clipped and scaled to sum to 1, then mixed with the background.

        A class that none of the neighbours has is kriged as impossible, though a small body of it
        may lie between them. That is likelier the greater the variance, and ruled out at a sample.
        """
        clipped = np.clip(self.kriged, 0, 1)
        total = clipped @ np.ones(clipped.shape[1])
        if (none := total == 0).any():
            clipped[none], total[none] = np.broadcast_to(self.background, clipped.shape)[none], 1
        if not doubt:
            return clipped / total[:, np.newaxis]
        share = np.minimum(doubt * self.variance**_GROWTH, _MOST_DOUBT)
        clipped *= ((1 - share) / total)[:, np.newaxis]
        return clipped + share[:, np.newaxis] * self.background

    def likeliest_doubt(self, truth: np.ndarray) -> float:
        """The one with the least Brier score for these true indicators, under a prior."""
        growth = self.variance**_GROWTH
        typical = float(np.median(growth)) if len(growth) else 1.0
        plain = self.probabilities(0)
        pull, errors = growth[:, np.newaxis] / typical * (self.background - plain), truth - plain
        noise = np.square(errors).sum() / (2 * len(errors) or 1) + 1e-6
        share = ((pull * errors).sum() / noise + _EXPECTED / _SPREAD**2) / (
            np.square(pull).sum() / noise + 1 / _SPREAD**2
        )
        return float(f"{np.clip(share, _LEAST, _MOST_DOUBT) / typical:.3g}")


def evened(shares: np.ndarray, count: int) -> np.ndarray:
    """The shares of that many samples, drawn towards equal ones as far as chance could have made
    them unequal (James and Stein). Neighbours being alike, two samples count as one."""
    equal = 1 / len(shares)
    surprise = count / 2 * np.square(shares - equal).sum() / equal
    kept = max(0.0, 1 - (len(shares) - 1) / max(surprise, 1e-12))
    return equal + kept * (shares - equal)
