"""What ``grade_tonnage`` returns."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..classes import Legend
from ..results import Columns, Outputs, Result
from .ranges import STATISTICS, summary
from .units import GradeUnit

ALL = "all"
"""The domain of the rows that total the others."""


@dataclass(frozen=True)
class Metal:
    """One grade in the cells that count."""

    tonnes: np.ndarray
    """Of those that have it."""
    product: np.ndarray
    """Tonnes times grade."""
    unit: GradeUnit

    @property
    def grade(self) -> np.ndarray:
        """NaN where nothing reaches the cutoff."""
        with np.errstate(invalid="ignore"):
            return np.asarray(self.product / self.tonnes)

    @property
    def contained(self) -> np.ndarray:
        """In tonnes or ounces, if the grade's unit is known."""
        return self.product * self.unit.per_tonne


@dataclass(frozen=True)
class GradeTonnage(Result):
    """Totals are ``[realization, group, row]``, with a row for each cutoff or class."""

    cutoffs: np.ndarray
    """Rising; for classes, their codes."""
    legend: Legend | None
    regions: list[str]
    """Empty where the whole grid is the one region."""
    size: np.ndarray
    """In m³, or for a map without a thickness in m²."""
    content: np.ndarray
    """Size times grade, and times any ``weight`` over size."""
    density: float | None
    """None for areas."""
    weight: np.ndarray | None = None
    """With a raster of densities, the tonnes over ``density``."""
    domains: Sequence[str] = ()
    others: Mapping[str, Metal] = field(default_factory=dict)
    name: str = ""
    grade_unit: GradeUnit = field(default_factory=GradeUnit)

    @property
    def groups(self) -> list[tuple[str, str]]:
        """Each one's region and domain. A region's first group is all of it."""
        domains = [ALL, *self.domains] if self.domains else [""]
        return list(itertools.product(self.regions or [""], domains))

    @property
    def tonnes(self) -> np.ndarray:
        """Or the area."""
        return (self.size if self.weight is None else self.weight) * (self.density or 1)

    @property
    def metal(self) -> np.ndarray:
        """Tonnes times grade, in the grade's own unit."""
        return self.content * (self.density or 1)

    @property
    def grade(self) -> np.ndarray:
        """NaN where nothing reaches the cutoff."""
        return self.main.grade

    @property
    def main(self) -> Metal:
        return Metal(self.tonnes, self.metal, self.grade_unit)

    @property
    def metals(self) -> list[tuple[str, Metal]]:
        """By name, the one with the cutoffs first. Classes have only the others."""
        return [(self.name, self.main)] * (not self.legend) + list(self.others.items())

    @property
    def unit(self) -> str:
        return "t" if self.density else "m²"

    @property
    def table(self) -> dict[str, np.ndarray]:
        """A row for each group and cutoff or class."""
        named = zip(("region", "domain"), zip(*self.groups), (self.regions, self.domains))
        table = {key: np.repeat(names, len(self.cutoffs)) for key, names, used in named if used}
        repeats, totals = len(self.groups), {"tonnes": self.tonnes}
        if self.legend:
            table["class"] = np.tile(self.legend.codes, repeats)
            table["name"] = np.tile(self.legend.names, repeats)
        else:
            table["cutoff"] = np.tile(self.cutoffs, repeats)
            totals.update(grade=self.grade, metal=self.metal)
        totals["volume" if self.density else "area"] = self.size
        table.update(_summarized(totals), unit=np.full(self.size[0].size, self.unit))
        stems = [""] * (not self.legend) + [f"{name}_" for name in self.others]
        for stem, (_, metal) in zip(stems, self.metals):
            totals = {f"{stem}grade": metal.grade, f"{stem}metal": metal.product} if stem else {}
            units = {f"{stem}grade_unit": metal.unit.symbol} if metal.unit.symbol else {}
            if self.density and metal.unit.symbol:
                totals[f"{stem}contained"] = metal.contained
                units[f"{stem}contained_unit"] = metal.unit.metal
            table.update(_summarized(totals))
            table.update({key: np.full(self.size[0].size, each) for key, each in units.items()})
        return table

    def _outputs(self) -> Outputs:
        return {"table": lambda: _Curves(self.table, result=self)}


def _summarized(totals: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {
        f"{name}_{statistic}": values.ravel()
        for name, each in totals.items()
        for statistic, values in zip(STATISTICS, summary(each))
    }


@dataclass(frozen=True)
class _Curves(Columns):
    result: Any = None

    def figure(self) -> Any:
        from ..drawing.figures import figure_with
        from .curves import draw_totals

        with figure_with(1 if self.result.legend else 3) as (figure, axes):
            draw_totals(axes, self.result, 0)
        return figure
