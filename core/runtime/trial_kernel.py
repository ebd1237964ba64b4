"""The smallest kernel, to find out whether numba works."""

from __future__ import annotations

import numpy as np

from .jit import kernel


@kernel
def _total(values: np.ndarray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total


def run_trial() -> None:
    if _total(np.arange(4.0)) != 6:
        raise ArithmeticError("a compiled sum came out wrong")
