"""Several analytes against their limits: a risk map for each and for any, and the areas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from ..covariates.covariate import Covariates
from ..errors import VariolithError, listing
from ..grid import Grid
from ..imputation.non_detects import Measured
from ..indicator import local_distributions
from ..intake import Points, TableLike, public
from ..io.tags import PROBABILITY
from ..kriging.validation import CrossValidation, ranks_of
from ..progress import Progress
from ..results import Columns, Maps, Outputs, Result
from ..runtime.parallel import uninterrupted
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..space.targets import Targets
from ..stats.any_risk import any_risk, correlation_matrix
from ..stats.risk_scores import RiskScores
from .areas import AreaRanges

ANY = "any"


@dataclass(frozen=True)
class Screened:
    """One analyte, or any of them."""

    name: str
    limit: float
    risk: np.ndarray
    """A map."""
    exceeded: np.ndarray
    """For each sample: 1, 0, or NaN where that is not known."""
    left_out: np.ndarray
    """Each sample's risk from the others, or NaN."""
    validation: CrossValidation | None = None

    @property
    def scores(self) -> RiskScores | None:
        """None if the samples cannot test the risk."""
        known = np.isfinite(self.exceeded + self.left_out)
        if not known.any() or (self.validation and not self.validation.at_limit):
            return None
        return RiskScores(self.limit, self.left_out[known], self.exceeded[known] > 0)


@dataclass(frozen=True)
class LimitScreening(Result):
    """The outcome of ``screen_limits``."""

    fields: Sequence[Screened]
    any: Screened
    table: dict[str, np.ndarray]
    """A row for each field, and one for any."""
    grid: Grid
    points: np.ndarray

    def _outputs(self) -> Outputs:
        risks = {f"P({each.name} > {each.limit:g})": each.risk for each in self.fields}
        either = {"P(any limit exceeded)": self.any.risk}
        return {
            "risk": lambda: Maps.named(risks, self.grid, PROBABILITY),
            "any": lambda: Maps.named(either, self.grid, PROBABILITY),
            "table": lambda: Columns(self.table),
        }


@public("screenlimits")
def screen_limits(
    points: Points,
    fields: TableLike,
    grid: Grid,
    limits: Mapping[str, float] | Sequence[float],
    *,
    covariates: Covariates | None = None,
    neighbourhood: Neighbourhood | None = None,
    mask: np.ndarray | None = None,
    surface: ReferenceSurface | None = None,
    threads: int = 0,
    progress: Progress | None = None,
) -> LimitScreening:
    """Map the risk that each field passes its limit, and that any does, and give those areas.

    Each risk is that of ``local_distributions``, blended if there are covariates. They are joined
    by the correlation of left-out samples' errors, since one source often brings several metals.

    Parameters
    ----------
    points, fields
        Rows of x, y and optionally z, and the analytes by name: numbers with NaN for gaps, or text
        such as ``<0.5``. Or a table, and a list of its columns.
    grid
        The cells to map.
    limits
        For each field, by name or in order, in its own unit.
    covariates, neighbourhood, mask, surface
        As for ``krige``.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    LimitScreening
        The risk maps, and a ``table`` of the areas in m², or of volumes in m³, with their ranges.

    Examples
    --------
    >>> both = soil.assign(lead=np.sqrt(soil["zinc"]) + soil.index % 3)
    >>> screen_limits(both, ["zinc", "lead"], grid, [100, 11]).table["field"].tolist()
    ['zinc', 'lead', 'any']
    """
    progress, points = progress or Progress(), np.asarray(points, float)
    limits, where = _checked(limits, list(fields)), Targets(grid, mask, "")
    where.require_memory(2 * len(limits) + 6)
    found, errors = [], np.full((len(limits), len(points)), np.nan)
    warned: dict[str, list[str]] = {}

    def note(name: str, message: str) -> None:
        """One warning for all the fields that draw it."""
        warned.setdefault(message, []).append(name)

    for (name, limit), scores in zip(limits.items(), errors):
        part, column = progress.part(0.95 / len(limits)).about(name), fields[name]
        part.warn = partial(note, name)
        try:
            measured = Measured.of(column)
            screened = _plain_case(name, limit, points, measured, grid.active(mask), part)
            if not screened.risk.size:
                made = local_distributions(
                    points, measured.mean, grid, limit=limit, covariates=covariates, blend=True,
                    below=measured.below, above=measured.above, quantiles=(),
                    neighbourhood=neighbourhood, mask=mask, surface=surface, name=name,
                    threads=threads, progress=part,
                )  # fmt: skip
                screened = _tested(
                    screened, made.exceedance, made.validation, measured, points, scores
                )
        except VariolithError as error:
            raise VariolithError(f"{name}: {error}") from None
        found.append(screened)
    for message, names in warned.items():
        progress.warn(f"{listing(names)}: {message}")
    either = uninterrupted(lambda: _any_of(found, errors), progress.part(0.03))
    if (tested := either.scores) and tested.fault and len(found) > 1:
        progress.warn(f"{tested.words}. So do not take the map of any limit at face value.")
    ranges = AreaRanges(points, where, grid, surface, progress)
    rows = [
        {
            "field": each.name, "limit": each.limit, "samples": np.isfinite(each.exceeded).sum(),
            "exceeding": int(np.nansum(each.exceeded)),
            **ranges.of(each.risk, each.exceeded, each.left_out, progress),
        }
        for each in (*found, either)
    ]  # fmt: skip
    table = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    return LimitScreening(found, either, table, grid, points)


def _checked(limits: Mapping[str, float] | Sequence[float], names: list[str]) -> dict[str, float]:
    if not names:
        raise VariolithError("The limits (LIMITS) name no field.")
    by_name = limits if isinstance(limits, Mapping) else dict(zip(names, limits))
    if set(by_name) != set(names) or len(limits) != len(names):
        raise VariolithError("There must be one limit (LIMITS) for each field, and no other.")
    for name in names:
        if not np.isfinite(by_name[name]):
            raise VariolithError(f"The limit of '{name}' (LIMITS) must be a number.")
    return {name: float(by_name[name]) for name in names}


def _plain_case(
    name: str,
    limit: float,
    points: np.ndarray,
    measured: Measured,
    cells: np.ndarray,
    progress: Progress,
) -> Screened:
    """Which samples exceed. If all are on one side, it has its map; otherwise an empty one."""
    if len(measured.values) != len(points) or not np.isfinite(measured.mean).any():
        raise VariolithError("The field has no values, or not a row for each sample.")
    known = np.isfinite(measured.mean) & np.isfinite(points).all(axis=1)
    open_ = measured.undecided(limit) & known
    exceeded = np.where(known & ~open_, measured.exceeds(limit), np.nan)
    if open_.any() and measured.censored[known].all():
        raise VariolithError(
            f"No value was measured, and {open_.sum():,} samples have a detection limit beyond the "
            f"limit of {limit:g}. Nothing can be said of it; take it out of LIMITS."
        )
    if open_.any() or np.nanmin(exceeded) < np.nanmax(exceeded):
        return Screened(name, limit, np.empty(0), exceeded, np.full(len(points), np.nan))
    risk = np.nanmax(exceeded)
    (progress.warn if risk else progress.info)(
        f"Every sample exceeds the limit of {limit:g}. Check that both are in one unit."
        if risk
        else f"No sample exceeds the limit of {limit:g}, so the risk is mapped as 0."
    )
    return Screened(name, limit, np.where(cells, risk, np.nan), exceeded, exceeded)


def _tested(
    screened: Screened,
    risk: np.ndarray,
    checked: CrossValidation | None,
    measured: Measured,
    points: np.ndarray,
    errors: np.ndarray,
) -> Screened:
    """With its map and its left-out risks. ``errors`` gets those samples' normal scores."""
    left_out = screened.left_out.copy()
    if checked and checked.known:
        rows = np.flatnonzero(np.isfinite(measured.mean) & np.isfinite(points).all(axis=1))
        rows = rows[checked.rows]
        left_out[rows] = 1 - checked.known.cumulative(screened.limit)
        ranks = np.mean(ranks_of(measured.take(rows), checked.known), axis=0)
        errors[rows] = special.ndtri(ranks.clip(0.5 / len(rows), 1 - 0.5 / len(rows)))
    return replace(screened, risk=risk, left_out=left_out, validation=checked)


def _any_of(found: Sequence[Screened], errors: np.ndarray) -> Screened:
    """It is tested at each sample on the fields whose outcome is known there."""
    correlation = correlation_matrix(errors)
    exceeded, left_out = (
        np.array([getattr(e, n) for e in found]) for n in ("exceeded", "left_out")
    )
    tested = np.isfinite(exceeded + left_out)
    own = any_risk(np.where(tested, left_out, 0), correlation)
    return Screened(
        ANY, np.nan, any_risk(np.array([each.risk for each in found]), correlation),
        np.fmax.reduce(exceeded), np.where(tested.any(axis=0), own, np.nan),
    )  # fmt: skip
