"""From kriged indicators to probabilities that claim no more than the samples show."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..stats.fitting import non_negative_fit

_GROWTH = 0.75  # The power of the kriging variance with which shrinkage grows.
_MOST_SHRINKAGE = 0.9  # The samples always keep some weight, so the leading class stays theirs.
# The prior of the shrinkage's two parts, at a typical left-out sample.
_EXPECTED, _SPREAD = np.array([[0.15, 0.2], [0.25, 0.4]])


@dataclass(frozen=True)
class Estimated:
    """``[target, class]`` arrays, and each target's kriging variance as a share of the sill."""

    kriged: np.ndarray
    background: np.ndarray
    """The probabilities that would hold with no sample near."""
    variance: np.ndarray

    def take(self, rows: np.ndarray) -> Estimated:
        """Of one whose background is the same everywhere."""
        return Estimated(self.kriged[rows], self.background, self.variance[rows])

    def probabilities(self, shrinkage: Sequence[float]) -> np.ndarray:
        """Clipped and scaled to sum to 1, then mixed with the background.

        A class that none of the neighbours has is kriged as impossible, though a small body of it
        may lie between them. That is likelier the greater the variance, and ruled out at a sample.
        The first part of ``shrinkage`` holds everywhere, and the second where neighbours disagree.
        """
        plain = np.clip(self.kriged, 0, 1)
        total = plain @ np.ones(plain.shape[1])
        if (none := total == 0).any():
            plain[none], total[none] = np.broadcast_to(self.background, plain.shape)[none], 1
        plain /= total[:, np.newaxis]
        if not any(shrinkage):
            return plain
        share = (shrinkage[0] + shrinkage[1] * _disagreement(plain)) * self.variance**_GROWTH
        return plain + np.minimum(share, _MOST_SHRINKAGE)[:, np.newaxis] * (self.background - plain)

    def best_shrinkage(self, truth: np.ndarray, of_holes: bool = False) -> tuple[float, float]:
        """The one with the least Brier score for these true indicators, under a prior.

        That ``of_holes`` has no second part. Their neighbours disagree at every contact, where it
        would only shave the thinner body.
        """
        growth, plain = self.variance**_GROWTH, self.probabilities(())
        typical = (float(np.median(growth)) if len(growth) else 0.0) or 1.0
        pull = growth[:, np.newaxis] / typical * (self.background - plain)
        pulls = np.column_stack(
            [pull.ravel(), (pull * _disagreement(plain)[:, np.newaxis]).ravel()]
        )
        errors = (truth - plain).ravel()
        noise = np.sqrt(errors @ errors / (2 * len(truth) or 1) + 1e-6)
        design = np.vstack([pulls / noise, np.diag(1 / _SPREAD)])
        least = np.array([1 / (len(truth) + 2), 0])  # So many samples rule out no rarer surprise.
        wanted = np.append(errors / noise, _EXPECTED / _SPREAD) - design @ least
        design[:, 1] *= not of_holes
        first, second = (non_negative_fit(design, wanted)[0] + least) / typical
        return float(f"{first:.3g}"), float(f"{second:.3g}")


def _disagreement(probability: np.ndarray) -> np.ndarray:
    return np.asarray(1 - np.einsum("tk,tk->t", probability, probability))


def evened(shares: np.ndarray, count: int) -> np.ndarray:
    """The shares of that many samples, drawn towards equal ones as far as chance could have made
    them unequal (James and Stein). Neighbours being alike, three samples count as one."""
    equal = 1 / len(shares)
    surprise = count / 3 * np.square(shares - equal).sum() / equal
    kept = max(0.0, 1 - (len(shares) - 1) / max(surprise, 1e-12))
    return equal + kept * (shares - equal)
