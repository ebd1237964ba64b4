"""What a model's text may say beside its covariance, so that giving it back repeats a run."""

from __future__ import annotations

from dataclasses import dataclass

from ..stats.power import Power

SCALES = ("fine", "medium", "coarse", "regional")
ROLES = ("geology", *SCALES, "stripes", "levelling", "gains", "doubtful")
"""What ``decompose`` takes a structure for. Level errors and gains are kinds of stripes."""


@dataclass(frozen=True)
class Clauses:
    """Each belongs to one method, and the others pass over it."""

    transform: Power | None = None
    """For ``krige``: of the values that the model describes."""
    roots: tuple[int, ...] = ()
    """For ``krige``: the covariates, counted from 1, whose square root is in the drift."""
    shrinkage: tuple[float, float] = (0.0, 0.0)
    """For ``interpolate_classes``: how far probabilities are drawn towards the classes' shares.
    For ``local_distributions``, the first is the share of the kriged normal scores."""
    kept: tuple[int, ...] | None = None
    """For ``krige``: the only covariates in the drift. Their coefficients are then shrunk."""

    def __str__(self) -> str:
        roots = ", ".join(f"sqrt(x{number})" for number in self.roots)
        text = f" of {self.transform}" * bool(self.transform) + f" on {roots}" * bool(roots)
        if self.kept is not None:
            text += f" keeping({', '.join(f'x{number}' for number in self.kept)})"
        return text + " with doubt({:.12g}, {:.12g})".format(*self.shrinkage) * any(self.shrinkage)
