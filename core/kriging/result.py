"""What ``krige`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np
from scipy import special

from ..declustering.bias import BiasCheck, noted
from ..grid import Grid
from ..io import tags
from ..results import Maps, Outputs, Result, maps_at
from ..results.provenance import MODEL
from ..stats.draws import DEFAULT_QUANTILES, quantile_names
from ..variogram.fitting import VariogramFit
from .mixture import Known
from .predictive import Predictive
from .validation import CrossValidation


@dataclass(frozen=True)
class Kriged(Result):
    """Maps have the grid's shape, or one value per target point; NaN is no-data."""

    estimate: np.ndarray
    variance: np.ndarray
    fit: VariogramFit
    validation: CrossValidation | None
    targets: Grid | np.ndarray | None = None
    crs: str = ""
    predictive: Known | None = None
    """None stands for the Gaussian with that estimate and variance."""
    levels: Sequence[float] = DEFAULT_QUANTILES
    limit: float = 0.0
    name: str = ""
    """Of the variable, for the bands' names."""
    bias: BiasCheck | None = None
    """Of a grid, with the ``validation``."""
    model_text: str = ""
    """The model, or a cokriging's three, as ``model`` takes it back."""
    covariates: Sequence[str] = ()
    """The names of those that were used."""

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """∓ 2σ on the scale of the kriging, which holds about 95 % of true values."""
        lower, upper = self._known.quantiles(special.ndtr([-2.0, 2.0]))
        return lower, upper

    @property
    def quantiles(self) -> np.ndarray:
        """A map for each of ``levels``."""
        return self._known.quantiles(self.levels)

    @property
    def exceedance(self) -> np.ndarray:
        """The probability of a value above ``limit``."""
        return 1 - self._known.cumulative(self.limit)

    @property
    def _known(self) -> Known:
        return self.predictive or Predictive(self.estimate, np.sqrt(self.variance))

    def _outputs(self) -> Outputs:
        return kriged_outputs(self, self.targets, self.crs)

    def findings(self) -> dict[str, Any]:
        return {MODEL: self.model_text, **noted({"": self.bias} if self.biased else {})}

    @property
    def biased(self) -> bool:
        return bool(self.bias and self.bias.fault)

    def rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> Kriged:
        """With each of its maps put through ``move``."""
        known = self.predictive and self.predictive.rearranged(move)
        return replace(
            self, estimate=move(self.estimate), variance=move(self.variance), predictive=known
        )


def kriged_outputs(made: Any, targets: Grid | np.ndarray | None, crs: str) -> Outputs:
    """For anything that has the maps of ``Kriged``."""
    maps, on_grid = partial(maps_at, targets, crs), isinstance(targets, Grid)
    # At target points the names are those of columns, which stay the same for every variable.
    name, ends = made.name * on_grid, [end + " bound" * on_grid for end in ("lower", "upper")]
    risk = f"P({name or 'value'} > {made.limit:g})"
    return {
        "estimate": lambda: _of(maps({name or "estimate": made.estimate}), name),
        "variance": lambda: maps({"kriging variance": made.variance}, content=tags.UNCERTAINTY),
        "interval": lambda: maps(dict(zip(ends, made.interval))),
        "quantiles": lambda: maps(dict(zip(quantile_names(made.levels), made.quantiles))),
        "exceedance": lambda: maps({risk: made.exceedance}, content=tags.PROBABILITY),
    }


def _of(made: Any, variable: str) -> Any:
    return replace(made, variable=variable) if isinstance(made, Maps) else made
