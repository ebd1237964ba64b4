"""What ``krige`` returns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Callable

import numpy as np

from ..declustering.bias import BiasCheck, noted
from ..grid import Grid
from ..io import tags
from ..results import Maps, Outputs, Result, maps_at
from ..results.provenance import MODEL
from ..stats.draws import DEFAULT_QUANTILES, quantile_names
from ..stats.honesty import Honesty
from ..variogram.fitting import VariogramFit
from .predictive import Predictive


@dataclass(frozen=True)
class Contribution:
    """The RMS error of left-out samples with a part of the drift, and without it."""

    source: str
    error: float
    error_without: float

    @property
    def gain(self) -> float:
        return 1 - self.error / self.error_without if self.error_without else 0.0


@dataclass(frozen=True)
class CrossValidation:
    """Samples beside their estimates from the others."""

    measured: np.ndarray
    estimate: np.ndarray
    variance: np.ndarray
    coverage: np.ndarray | None = None
    """The share of them in their central intervals, at each ``NOMINAL`` probability."""
    grouped: bool = False
    """Whether whole lines, holes or clusters were left out."""
    contributions: Sequence[Contribution] = ()
    given: bool = False
    """Whether the variogram was the caller's own."""

    @property
    def honesty(self) -> Honesty | None:
        if self.coverage is None:
            return None
        return Honesty.of_intervals(self.coverage, len(self.measured))

    @property
    def remedy(self) -> str:
        """For a fault of its ``honesty``."""
        if not self.given:
            return (
                "Rely on the estimate more than on its uncertainty, and try TRANSFORM, CAP or "
                "DOMAIN_FIELD for skewed or mixed values."
            )
        way = "Lower" if self.honesty and self.honesty.fault == "overstated" else "Raise"
        return f"{way} the nugget or the sill of MODEL, or leave it empty to have one fitted."

    @property
    def rms_error(self) -> float:
        squares = np.square(self.estimate - self.measured)
        return float(np.sqrt(squares.mean())) if len(squares) else np.nan


@dataclass(frozen=True)
class Kriged(Result):
    """Maps have the grid's shape, or one value per target point; NaN is no-data."""

    estimate: np.ndarray
    variance: np.ndarray
    fit: VariogramFit
    validation: CrossValidation | None
    targets: Grid | np.ndarray | None = None
    crs: str = ""
    predictive: Predictive | None = None
    """None stands for the Gaussian with that estimate and variance."""
    levels: Sequence[float] = DEFAULT_QUANTILES
    limit: float = 0.0
    name: str = ""
    """Of the variable, for the bands' names."""
    bias: BiasCheck | None = None
    """Of a grid, with the ``validation``."""

    @property
    def interval(self) -> tuple[np.ndarray, np.ndarray]:
        """∓ 2σ on the scale of the kriging, which holds about 95 % of true values."""
        lower, upper = self._known.at_deviations([-2, 2])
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
    def _known(self) -> Predictive:
        return self.predictive or Predictive(self.estimate, np.sqrt(self.variance))

    def _outputs(self) -> Outputs:
        return kriged_outputs(self, self.targets, self.crs)

    def findings(self) -> dict[str, Any]:
        return {MODEL: str(self.fit.model), **noted({"": self.bias} if self.biased else {})}

    @property
    def biased(self) -> bool:
        return bool(self.bias and self.bias.fault)

    def rearranged(self, move: Callable[[np.ndarray], np.ndarray]) -> Kriged:
        """With each of its maps put through ``move``."""
        known = self.predictive
        known = known and replace(known, centre=move(known.centre), deviation=move(known.deviation))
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
