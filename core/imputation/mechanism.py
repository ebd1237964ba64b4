"""How far the gaps depend on the value itself, apart from the secondaries.

Let the odds of being measured rise as exp(δ·e), where e is the part of a row's score that its
secondaries do not explain. A gap that the secondaries did not foretell is then a noisy sign that e
is low, there and wherever e is correlated with it. Kriging those signs gives a drift, which is
known in every row. Under such gaps the measured values are lower where the drift is, by an amount
that measures δ. This is the selection effect, and the same slope carries into the gaps. Gaps that
are random, or that follow a secondary, leave none.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special, stats

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..solver.engine import Weights
from ..space.search import Neighbourhood
from .choosing import Choosing
from .space import Space

_NOISE = 2.0  # The variance of one decision as a sign of e: 1 / (δ² p (1 − p)) for a usual δ.
STRONGEST = 3.0
"""Even a hard cut leaves the gaps no more standard deviations from the measured values."""

_STRENGTHS = np.linspace(-STRONGEST, STRONGEST, 601)
_PRIOR = stats.t.pdf(_STRENGTHS, 4)
_PRIOR_OF_NONE = 0.5  # Even odds that the gaps do not follow the value at all.
_LEAST_ERROR = 0.05  # However many rows there are, the model is not exact.
_MISFIT = 0.25  # The relative error in carrying a slope from the gaps' edges into them.
# A strength too small to matter; the chance of more that settles a tail; and a standard error as
# large as an ordinary strength.
_NEGLIGIBLE, _CLEAR, _HOPELESS = 0.15, 0.85, 1.0


@dataclass(frozen=True)
class Mechanism:
    """What seems to have made a field's gaps."""

    estimate: float = 0.0
    """The strength by the data alone: how many standard deviations of e the gaps lie below
    measured rows with the same secondaries."""
    error: float = np.inf
    follows: tuple[str, ...] = ()
    """The secondaries that foretell the gaps."""
    through: tuple[str, ...] = ()
    """The fields that are missing in most of the same rows, and are drawn first."""
    run: float = 1.0
    """How many rows one decision not to measure seems to cover."""
    choosing: Choosing | None = None
    """Where the assays fall off towards long gaps. It goes beyond the strength."""
    cut: str = ""
    """The tail, if the histogram stops abruptly on the side where the gaps are."""
    cut_chance: float = 0.0
    """That every gap lies beyond that end."""
    poorer_edges: bool | None = None
    """Whether the assays beside long gaps are poorer than the others, if there are enough."""

    def strength(self, probabilities: np.ndarray) -> np.ndarray:
        """Its quantiles, under a prior that gives half to none and is the same for both tails."""
        cumulative = np.cumsum(self._posterior())
        return _STRENGTHS[
            np.searchsorted(cumulative, np.maximum(probabilities, 1e-9) * cumulative[-1])
        ]

    def draws(self, probabilities: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        errors = rng.normal(size=len(probabilities))
        return self.strength(probabilities) * (1 + _MISFIT * (errors - errors.mean()))

    @property
    def tail(self) -> str:
        """``low`` or ``high`` where the gaps clearly depend on the value; else nothing."""
        if self.cut_chance > 0.5 or self.choosing:
            return "low" if self.choosing else self.cut
        posterior = self._posterior()
        for tail, sign in (("low", 1), ("high", -1)):
            if posterior[sign * _STRENGTHS > _NEGLIGIBLE].sum() > _CLEAR:
                return tail
        return ""

    @property
    def judged(self) -> bool:
        """Whether the data could have shown an ordinary dependence."""
        return self.error < _HOPELESS or bool(self.tail)

    def _posterior(self) -> np.ndarray:
        prior = (1 - _PRIOR_OF_NONE) * _PRIOR / _PRIOR.sum()
        prior[len(prior) // 2] += _PRIOR_OF_NONE
        logs = -(((_STRENGTHS - self.estimate) / np.hypot(self.error, _LEAST_ERROR)) ** 2) / 2
        posterior = prior * np.exp(logs - logs.max())
        return posterior / posterior.sum()


@dataclass(frozen=True)
class GapDrift:
    values: np.ndarray
    """For each row. The score's residual is lower by the strength times this."""
    chance: np.ndarray
    """Of each row being a gap, by its secondaries."""
    follows: tuple[int, ...]
    run: float
    around: Weights
    """Each row's neighbours, with weights that smooth."""


def gap_drift(
    absent: np.ndarray,
    kinds: Sequence[tuple[np.ndarray, np.ndarray]],
    secondaries: np.ndarray,
    space: Space,
    model: VariogramModel,
    progress: Progress,
) -> GapDrift:
    """``kinds`` are the gaps' rows in groups, each with flags for the secondaries that it has."""
    odds, follows = np.zeros(len(absent)), []
    for rows, columns in kinds:
        design = np.column_stack([np.ones(len(absent)), np.nan_to_num(secondaries[:, columns])])
        used = np.append(rows, np.flatnonzero(~absent))
        slopes, errors = _logistic(design[used], absent[used])
        odds += np.exp(np.minimum(design @ slopes, 30))
        if 2 * len(rows) >= absent.sum():
            clear = np.abs(slopes[1:]) > np.maximum(3 * errors[1:], 0.2)
            follows += np.flatnonzero(columns)[clear].tolist()
    chance = odds / (1 + odds)
    surprise = absent - chance
    run = _run_length(space.nearest, surprise)
    noise, every = _NOISE * run, np.arange(len(absent))
    noisy = replace(model, nugget=model.nugget + noise)
    solved = space.weights_among(every, every, noisy, progress, Neighbourhood(32))
    kriged, variance = solved.applied(surprise[:, np.newaxis])[:, 0], solved.variance - noise
    filtered = kriged + variance / (variance + noise) * (surprise - kriged)
    # Scaled so that its slope is the gaps' shift. The floor is for gaps that are all foretold.
    filtered *= max(surprise @ surprise, 1.0) / max(filtered @ surprise, 1 / (1 + noise))
    return GapDrift(filtered, chance, tuple(follows), run, solved)


def _logistic(design: np.ndarray, outcome: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Coefficients and their errors. A weak ridge keeps them finite where gaps are foretold."""
    slopes, ridge = np.zeros(design.shape[1]), 0.1
    for _ in range(30):
        chance = special.expit(design @ slopes)
        information = np.einsum("ij,i,ik->jk", design, chance * (1 - chance), design)
        covariance = np.linalg.inv(information + ridge * np.eye(len(slopes)))
        step = covariance @ (np.einsum("ij,i->j", design, outcome - chance) - ridge * slopes)
        slopes += step / max(1, np.abs(step).max() / 2)
        if np.abs(step).max() < 1e-6:
            break
    return slopes, np.sqrt(np.diag(covariance))


def _run_length(nearest: np.ndarray, surprise: np.ndarray) -> float:
    """The rows that count as one, (1 + r) / (1 − r), from the correlation of nearest neighbours."""
    alike = surprise @ np.append(surprise, 0)[nearest] / max(surprise @ surprise, 1e-12)
    alike = min(max(alike, 0.0), 0.99)
    return float((1 + alike) / (1 - alike))
