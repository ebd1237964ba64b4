"""The powers and the logarithm by which skewed values are made more nearly Gaussian."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Power:
    """zᵖ, or log(z + ``shift``) for an exponent of 0. It serves values that cannot be negative."""

    exponent: float
    shift: float = 0.0

    def forward(self, values: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return values**self.exponent if self.exponent else np.log(values + self.shift)

    def back(self, scores: np.ndarray) -> np.ndarray:
        """All that lies below ``floor`` is zero."""
        if self.exponent:
            return np.maximum(scores, 0) ** (1 / self.exponent)
        return np.maximum(np.exp(np.minimum(scores, 300)) - self.shift, 0)

    @property
    def floor(self) -> float:
        return float(self.forward(np.zeros(1))[0])

    def log_slope(self, values: np.ndarray) -> np.ndarray:
        """The logarithm of the derivative of ``forward``, at positive values."""
        return np.log(self.exponent or 1) + (self.exponent - 1) * np.log(values + self.shift)

    def __str__(self) -> str:
        if self.exponent:
            return f"z^{self.exponent:.12g}"
        return f"log(z + {self.shift:.12g})" if self.shift else "log(z)"
