"""How strongly being measured leans on the value, judged through a proxy.

A proxy is something known in all rows that follows the value: its regression on the secondaries,
or its estimate from the neighbours. If gaps depend on the value alone, the proxy's regression on
the value is the same in measured and missing rows. Its shift between them, divided by that slope,
is then the shift of the values themselves.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..runtime.randomness import subset
from ..solver.engine import Kriging
from ..space.search import Neighbourhood
from .regression import FEWEST_PAIRS, likelihood_of
from .space import Space
from .variable import Variable

LEANINGS = np.linspace(-0.98, 0.98, 99)

_GOOD_PROXY = 0.3  # Its correlation with the value.
_WRONG_TAIL = 0.01  # The prior odds that the tail which the user named is the wrong one.
_MOST_EVIDENCE = 500  # In rows. Beyond it, the assumptions err more than chance does.
_MOST_EVENING = 4  # Where neighbours tell next to nothing, more would only blow up noise.
_MOST_ROWS = 20_000  # More would not change a mean's sign, and each is kriged.
_DEPENDENCE = 1.3  # Widens standard errors, because nearby rows are not independent.


@dataclass(frozen=True)
class GapEvidence:
    proxy: str
    """``secondaries``, ``neighbours``, or empty if there is none."""
    correlation: float
    shift: float
    """The proxy's mean in the gaps minus that in measured rows, in its standard deviations."""
    shift_error: float
    likelihood: np.ndarray
    """For each of ``LEANINGS``; see ``Variable.transform``."""

    @property
    def tail(self) -> str:
        """Which seems to be missing: ``low``, ``high``, or nothing if neither clearly is."""
        if abs(self.shift) <= 2 * self.shift_error:
            return ""
        return "low" if self.shift < 0 else "high"

    def leaning(self, probabilities: np.ndarray, sign: int = 0) -> np.ndarray:
        """Quantiles of its posterior; only clear evidence overrules an expected ``sign``."""
        logs = self.likelihood + np.log(_WRONG_TAIL) * (sign * LEANINGS < -1e-9)
        cumulative = np.cumsum(np.exp(logs - logs.max()))
        return LEANINGS[
            np.searchsorted(cumulative, np.maximum(probabilities, 1e-9) * cumulative[-1])
        ]


NO_EVIDENCE = GapEvidence("", 0.0, 0.0, np.inf, np.zeros(len(LEANINGS)))


def weigh_evidence(
    variable: Variable,
    secondaries: np.ndarray,
    space: Space,
    model: VariogramModel,
    progress: Progress,
) -> GapEvidence:
    """``secondaries`` are ``[row, secondary]`` scores. ``likelihood`` is a logarithm."""
    scores = variable.transform().forward(variable.values)
    best = NO_EVIDENCE
    for name in ("secondaries", "neighbours"):
        progress.check()
        if name == "secondaries":
            proxy = _regression(scores, secondaries, variable.absent)
        else:
            proxy = _from_neighbours(scores, space, model)
        found = _judge(name, proxy, variable, scores)
        best = found if found.correlation > best.correlation else best
        if best.correlation >= _GOOD_PROXY:
            break
    return best


def covering(secondaries: np.ndarray, absent: np.ndarray) -> np.ndarray:
    """Which secondaries are known in most of the gaps."""
    return 2 * np.isfinite(secondaries[absent]).sum(axis=0) >= absent.sum()


def _regression(scores: np.ndarray, secondaries: np.ndarray, absent: np.ndarray) -> np.ndarray:
    useful = secondaries[:, covering(secondaries, absent)]
    slopes = likelihood_of(scores, useful, np.ones((1, useful.shape[1]), bool)).slopes[0]
    return useful @ slopes


def _from_neighbours(scores: np.ndarray, space: Space, model: VariogramModel) -> np.ndarray:
    proxy = np.full(len(scores), np.nan)
    known = np.flatnonzero(np.isfinite(scores) & space.located)
    gaps = np.flatnonzero(np.isnan(scores) & space.located)
    if len(known) >= FEWEST_PAIRS and len(gaps):
        engine = Kriging(space.points[known], model, Neighbourhood(12), ordinary=False)
        values, some = scores[known, np.newaxis], subset(len(known), _MOST_ROWS)
        gaps = gaps[subset(len(gaps), _MOST_ROWS)]
        here, there = engine.leave_out(some, values), engine.estimate(space.points[gaps], values)
        # An estimate follows the value by one minus its variance. Gaps that come in long runs are
        # farther from their neighbours than measured rows are, and that is evened out.
        reach = [max(1 - variance.mean(), 1e-9) for _, variance in (here, there)]
        proxy[known[some]] = here[0][:, 0]
        proxy[gaps] = there[0][:, 0] * min(reach[0] / reach[1], _MOST_EVENING)
    return proxy


def _judge(name: str, proxy: np.ndarray, variable: Variable, scores: np.ndarray) -> GapEvidence:
    rows = variable.measured & np.isfinite(proxy)
    here, there = proxy[rows], proxy[variable.absent & np.isfinite(proxy)]
    if len(here) < FEWEST_PAIRS or len(there) < 3 or not (here.std() and scores[rows].std()):
        return NO_EVIDENCE
    correlation = float(np.corrcoef(here, scores[rows])[0, 1])
    if correlation * np.sqrt(len(here)) < 2:
        return NO_EVIDENCE
    count = min(len(here), _MOST_EVIDENCE)
    shift = (there.mean() - here.mean()) / here.std()
    error = _DEPENDENCE * np.sqrt(1 / count + 1 / min(len(there), _MOST_EVIDENCE))

    # Under each leaning: the mean and spread of the measured scores, and the gaps' mean.
    gaps = variable.absent.mean()
    threshold = special.ndtri(gaps)
    ratio = stats.norm.pdf(threshold) / (1 - gaps)
    spread = np.sqrt(1 - LEANINGS**2 * ratio * (ratio - threshold))
    distance = -LEANINGS * ratio / gaps / spread
    unexplained = 1 - correlation**2
    variance = unexplained * (error**2 + (_DEPENDENCE * distance) ** 2 / count)
    variance += correlation**2 * (1 - LEANINGS**2) * error**2
    likelihood = stats.norm.logpdf(shift, correlation * distance, np.sqrt(variance + 1e-6))
    return GapEvidence(name, correlation, float(shift), float(error), likelihood)
