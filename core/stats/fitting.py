"""Least squares with coefficients that cannot be negative."""

from __future__ import annotations

import numpy as np
from scipy import optimize

_STEPS = 200  # Far more than a few coefficients need.


def non_negative_fit(design: np.ndarray, wanted: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients, and the norm of the residual."""
    try:
        found, left = optimize.nnls(design, wanted, maxiter=_STEPS)
    except (RuntimeError, np.linalg.LinAlgError):  # scipy 1.12 to 1.14, on nearly equal columns.
        found = np.maximum(optimize.lsq_linear(design, wanted, (0, np.inf), "bvls").x, 0)
        left = np.linalg.norm(design @ found - wanted)
    return found, float(left)
