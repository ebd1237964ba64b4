"""Hard cuts: gaps that all lie beyond every measured value.

A short natural tail can look much like one, and to take it for a cut errs as badly as to miss a
cut. So three signs give a chance, and that share of the scenarios is drawn as cut.
"""

from __future__ import annotations

import numpy as np
from scipy import special, stats

from .evidence import GapEvidence
from .mechanism import Mechanism

# The mean and the spread of each sign, after a cut and without one.
_THINNING = (0.1, 0.3), (1.25, 0.5)  # The logarithm of ``_thinning``.
_SELECTION = (1.7, 0.4), (0.6, 0.7)  # Likewise, the strength of the selection effect.
_TEMPERED = 0.25  # The proxy's likelihood takes its relation to the value to be exactly linear.
_LEAST_CHANCE = 0.1  # Less would change only two or three of the usual thirty scenarios.


def hard_cut(values: np.ndarray, mechanism: Mechanism, evidence: GapEvidence) -> tuple[str, float]:
    """The tail that may have been cut off these measured values, and the chance that it was."""
    if not (tail := mechanism.tail or evidence.tail):
        return "", 0.0
    sign = 1 if tail == "low" else -1
    thinning = np.log(max(_thinning(values, sign), np.exp(_THINNING[0][0])))
    cut, natural = (
        stats.norm.logpdf(min(thinning, 5), *ends)
        + stats.norm.logpdf(
            sign * mechanism.estimate, shift, np.hypot(spread, min(mechanism.error, 9))
        )
        for ends, (shift, spread) in zip(_THINNING, _SELECTION)
    )
    proxy = evidence.likelihood[-1 if sign > 0 else 0] - evidence.likelihood.max()
    chance = float(special.expit(cut - natural + _TEMPERED * proxy))
    return (tail, chance) if chance > _LEAST_CHANCE else ("", 0.0)


def _thinning(values: np.ndarray, sign: int) -> float:
    """How much farther apart the last values lie than the next ones: about 1 if the histogram stops
    at full height, and more for a natural tail."""
    distinct, ties = (each[::sign] for each in np.unique(values, return_counts=True))
    if sign > 0 and 0 <= distinct[0] < max(
        1.5 * (distinct[1] - distinct[0]), np.median(values) / 100
    ):
        return np.inf  # It stops at zero, as nearly as the values are written.
    if ties[0] > 3 * max(ties[1:50].max(), 3):
        return np.inf  # What lies beyond was written as that limit, and so was not left out.
    values = np.sort(values)
    sizes = (np.log(values) if values[0] > 0 else values)[::sign]
    count = min(max(10, len(sizes) // 50), (len(sizes) - 1) // 4)
    # Two widths, because rounded values bunch.
    ends = np.minimum([4 * count, 10 * count], len(sizes) - 1)
    following = np.abs(sizes[ends] - sizes[count]) * count / (ends - count)
    return float(abs(sizes[count] - sizes[0]) / max(following.max(), 1e-300))
