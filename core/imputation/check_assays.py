"""Choosing the gaps to send to the laboratory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError
from ..intake import public
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..runtime.randomness import DEFAULT_SEED, stream
from .completion import Imputation
from .sample_update import expected_error

_EVEN = 0.5  # The share of the effort that goes by length alone, in case the imputation is wrong.


@dataclass(frozen=True)
class CheckAssays(Result):
    """The outcome of ``propose_assays``."""

    rows: np.ndarray
    """Of the table, in its order."""
    weights: np.ndarray
    """How many gaps each stands for."""
    margins: tuple[float, float]
    """Half the 95 % range of the table's mean: now, over all reasons for the gaps; and as expected
    with these assays."""
    mean: float
    points: np.ndarray | None
    crs: str

    def _outputs(self) -> Outputs:
        columns = {"row": self.rows + 1, "weight": self.weights}
        return {"table": lambda: Columns(columns, self.points, self.crs, ("weight",))}


@public("proposeassays")
def propose_assays(
    imputation: Imputation,
    count: int,
    *,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
) -> CheckAssays:
    """Draw gaps whose assays would show how rich all the gaps are.

    The draw is random, so that it is right whatever the imputation assumed. A gap's chance grows
    with its length and with the scatter of its draws, and the picks are spread evenly from the
    poorest gaps to the richest.

    Parameters
    ----------
    imputation
        From ``impute``. The gaps are those of its first field that has any.
    count
        How many to draw.
    seed
        The same seed gives the same rows.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    CheckAssays
        The rows, and the weights to give back to ``impute`` as ``checks``.

    Examples
    --------
    >>> gapped = soil.assign(zinc=soil["zinc"].where(soil.index % 4 > 0))
    >>> len(propose_assays(impute(gapped, ["zinc"]), 10).rows)
    10
    """
    progress = progress or Progress()
    gapped = [(name, each) for name, each in imputation.fields.items() if each.unassayed > 0]
    if not gapped:
        raise VariolithError("The field has no gaps, so there is nothing to assay.")
    if count < 1:
        raise VariolithError("COUNT must be at least 1.")
    name, field = gapped[0]
    lengths = np.ones(len(field.measured)) if imputation.lengths is None else imputation.lengths
    rows, draws = np.flatnonzero(field.absent), field.draws[field.absent[field.imputed]]
    if count >= len(rows):
        progress.warn(f"'{name}' has only {len(rows):,} gaps, so all are proposed.")
    shares, scatter = lengths[rows] / lengths[rows].sum(), draws.std(axis=1) + 1e-300
    chance = _chances(shares * (_EVEN + (1 - _EVEN) * scatter / (shares @ scatter)), count)
    order = np.argsort(draws.mean(axis=1), kind="stable")
    passed = np.floor(np.cumsum(chance[order]) + 0.999 * stream(seed).random() + 5e-4)
    picked = np.sort(order[np.diff(passed, prepend=0) > 0])

    pooled = field.alternatives[imputation.method]
    ends = [each.core_interval for each in (pooled, *field.reasons.values())]
    before = float(np.ptp(ends)) / 2
    after = min(before, 1.96 * field.unassayed * expected_error(draws, shares, chance))
    progress.info(
        f"The mean of '{name}' is {pooled.mean:.3g}, and is known to ±{before:.2g} if any reason "
        f"for the gaps may hold. These {len(picked):,} assays should narrow that to ±{after:.2g}."
    )
    points = None if imputation.points is None else imputation.points[rows[picked]]
    return CheckAssays(
        rows[picked], 1 / chance[picked], (before, after), pooled.mean, points, imputation.crs
    )


def _chances(sizes: np.ndarray, count: int) -> np.ndarray:
    """In proportion to the sizes, but none above 1; they add up to ``count`` if they can."""
    chance = np.zeros(len(sizes))
    while (free := chance < 1).any():
        chance[free] = sizes[free] * (count - np.sum(~free)) / sizes[free].sum()
        if chance.max() <= 1:
            break
        chance = np.minimum(chance, 1)
    return chance
