"""Bayesian updating: imputation as if values were missing at random (Doyen 1996; Ren 2007)."""

from __future__ import annotations

import numpy as np

from ..covariance.model import VariogramModel
from ..progress import Progress
from ..solver.sequential import propagate_bounded
from .regression import likelihood_of
from .space import Space


def updated_scores(
    scores: np.ndarray,
    bounds: np.ndarray,
    measured_secondaries: np.ndarray,
    secondaries: np.ndarray,
    space: Space,
    model: VariogramModel,
    rng: np.random.Generator,
    progress: Progress,
    skipped: np.ndarray | None = None,
) -> np.ndarray:
    """``[row, scenario]``: the scores with their NaNs drawn, along a random path. The rows that are
    flagged as ``skipped`` get 0.

    Simple kriging from the measured rows and the earlier draws gives the prior (m_P, v_P), and the
    row's ``[row, secondary, scenario]`` secondaries the likelihood (m_L, v_L). With
    d = v_P − v_P v_L + v_L, the draw has mean (m_L v_P + m_P v_L) / d and variance v_L v_P / d.
    """
    wanted = np.isnan(scores) if skipped is None else np.isnan(scores) & ~skipped
    known, path = np.flatnonzero(np.isfinite(scores)), rng.permutation(np.flatnonzero(wanted))
    order = np.append(known, path)
    prior = space.weights(order, len(known), model, progress)
    likelihood = likelihood_of(scores, measured_secondaries, np.isfinite(secondaries[path, :, 0]))
    v_p, v_l = prior.variance, likelihood.variance
    d = v_p - v_p * v_l + v_l

    values = np.empty((len(order), secondaries.shape[2]))
    values[: len(known)] = scores[known, np.newaxis]
    values[len(known) :] = likelihood.mean(secondaries[path]) * (v_p / d)[:, np.newaxis]
    propagate_bounded(
        prior.neighbours,
        prior.weights * (v_l / d)[:, np.newaxis],
        values,
        len(known),
        np.sqrt(v_l * v_p / d),
        bounds[path],
        rng.normal(size=(len(path), values.shape[1])),
    )
    whole = np.zeros((len(scores), values.shape[1]))
    whole[order] = values
    return whole
