"""The one report of a resource: the statement, what it rests on, and its checks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import spatial

from ..covariance.orientation import attitude_words
from ..covariance.text import parse_model
from ..decisions.resource import ResourceStatement
from ..domains.statistics import DomainStatistics
from ..drawing.page import Page, Percent, shown
from ..imputation.stakes import MUCH_METAL
from ..results.provenance import CHOSEN, MARGIN, MODEL
from .across import CrossSections, Ground
from .bias import BIAS_COLUMNS, bias_cells, swath_plots
from .confidence import NOT_CATEGORIES, confidence_views, confidence_words, criterion_words
from .domain_statistics import cut_words, statistics_section
from .tonnage import RANGES, curves_section, density_words, tonnage_verdict, totals_table
from .verdicts import percent, realizations

_NOTABLE = 0.05  # Of the tonnes: less would not change a statement of two digits.
_COLLARS = 4  # The highest of so many is at the surface, even among underground holes.


def resource_report(
    field: str,
    result: ResourceStatement,
    assays: DomainStatistics | None = None,
    holes: np.ndarray | None = None,
    ground: Ground | None = None,
) -> Page:
    """``holes`` has the name of each assay's hole."""
    totals, stated = (
        result.totals,
        f"{shown(result.cutoff)} {result.totals.grade_unit.symbol}".strip(),
    )
    verdict = tonnage_verdict(totals, result.row)
    if result.confidence:
        verdict = replace(verdict, trust=f"{verdict.trust} {confidence_words(result.confidence)}")
    page = Page(f"Resource of {field}", verdict)
    for warning in filter(
        None, (_air_warning(result, assays, holes, ground), _gap_warning(result, assays))
    ):
        page.warning(warning)
        page.verdict = replace(
            verdict, advice="Before you use it, read the warnings.", doubtful=True
        )

    page.heading(f"Statement at a cutoff of {stated}")
    if not result.cutoff_given:
        page.text("No cutoff was given, so this one is only a round grade. Give yours in CUTOFFS.")
    names = [domain or "all" for _, domain in totals.groups]
    totals_table(page, totals, "Domain", names, (slice(None), slice(None), result.row))
    page.text(f"Each figure is the mean of the realizations. {RANGES}")
    if result.confidence and (classed := result.by_confidence):
        totals_table(page, classed, "Class", classed.domains[:3], (slice(None), slice(1, 4), 0))
        page.text(f"{criterion_words(result.confidence)} {NOT_CATEGORIES}")
        confidence_views(page, result.confidence)
    _basis(page, result, assays, ground is not None)
    if assays:
        _sections(page, field, result, assays, holes, ground)
    curves_section(page, totals, 0, "Grade and tonnage at every cutoff")
    _checks(page, field, result)
    if assays:
        statistics_section(page, field, assays)
    return page


def _shares(result: ResourceStatement) -> dict[str, float]:
    """Each domain's share of the stated tonnes."""
    whole, *parts = result.totals.tonnes[:, :, result.row].mean(axis=0)
    return {name: part / (whole or 1) for name, part in zip(result.totals.domains, parts)}


def _unassayed(result: ResourceStatement, assays: DomainStatistics) -> float:
    """The share of the core with no assay, in the domains that hold the stated tonnes."""
    shares, gaps = _shares(result), np.nan_to_num(assays.table["unassayed"])
    weights = np.array([shares.get(name, 0.0) for name in assays.legend.names])
    return float(np.average(gaps, weights=weights if weights.any() else None))


def _gap_warning(result: ResourceStatement, assays: DomainStatistics | None) -> str:
    if not assays or (share := _unassayed(result, assays)) <= MUCH_METAL:
        return ""
    return (
        f"In the domains that hold the tonnes, {percent(share)} of the core has no assay of its "
        "own. The statement then rests on why it was skipped: read the imputation's report, or "
        "run 'Propose check assays'."
    )


def _air_warning(
    result: ResourceStatement,
    assays: DomainStatistics | None,
    holes: np.ndarray | None,
    ground: Ground | None,
) -> str:
    aloft = 0.0 if ground or not assays or holes is None else _aloft(result, assays.points, holes)
    if aloft <= _NOTABLE / 5:
        return ""
    return (
        f"{percent(aloft)} of the tonnes lie higher than the collars around them, and may be in "
        "the air. Give the topography as TOP_SURFACE."
    )


def _aloft(result: ResourceStatement, points: np.ndarray, holes: np.ndarray) -> float:
    order = np.argsort(-points[:, 2])[: np.isfinite(points[:, 2]).sum()]
    tops = points[order[np.unique(holes[order], return_index=True)[1]]]
    cells = np.flatnonzero(result.chance)
    if not len(cells):
        return 0.0
    centres = result.realizations.grid.centres(cells)
    near = spatial.cKDTree(tops[:, :2]).query(centres[:, :2], min(_COLLARS, len(tops)))[1]
    above = centres[:, 2] > tops[near.reshape(len(cells), -1), 2].max(axis=1)
    return float(np.average(above, weights=result.chance.ravel()[cells]))


def _basis(
    page: Page, result: ResourceStatement, assays: DomainStatistics | None, has_top: bool
) -> None:
    maps, domains = result.realizations, result.domains
    settings = maps.provenance.get("parameters", {})
    bounded = domains.provenance if domains else maps.provenance
    distance = bounded.get(CHOSEN) or bounded.get("parameters", {}).get("MAX_DISTANCE")
    cap, shell = settings.get("CAP") or settings.get("cap"), assays and assays.shell_grade
    reach = f"Cells within {distance or 0:g} of a sample"
    reach += ", a distance that was chosen from their spacing" * (CHOSEN in bounded)
    reach += (
        f"; between the holes, or up to {bounded[MARGIN]:g} outside." if MARGIN in bounded else "."
    )
    cells = maps.grid.describe() + density_words(result.totals)
    rows = [
        ("Model", f"{realizations(len(maps))} on {cells}."),
        (
            "Support",
            "Blocks." if maps.provenance.get("algorithm") == "blockmodel" else
            "Each cell has the grade of a sample, with no dilution or loss. Blocks that can be "
            "mined give more tonnes at a lower grade: run 'Average to blocks' for those.",
        ),
        (
            "Domains",
            f"{realizations(len(domains))} of {len(domains.legend or ())} domains, with hard "
            "boundaries" + (f", from a grade shell at {shell:g}." if shell else ".")
            if domains else "None, so all the ground is one population.",
        ),
        ("Reach", reach if distance else "The whole grid."),
        ("Topography", "Given." if has_top else "None was given."),
        ("Top cut", f"{cap:g}." if cap else f"None. {cut_words(assays) if assays else ''}"),
    ]  # fmt: skip
    if assays:
        share = percent(_unassayed(result, assays))
        rows.append(("Core with no assay", f"{share}, in the domains that hold the tonnes."))
    page.heading("What it rests on")
    page.table(["Matter", "Basis"], rows)


def _sections(
    page: Page,
    field: str,
    result: ResourceStatement,
    assays: DomainStatistics,
    holes: np.ndarray | None,
    ground: Ground | None,
) -> None:
    maps, domains = result.realizations, result.domains
    texts = ((domains or maps).provenance.get(MODEL) or "1 nug").split(";")
    model = parse_model(max(texts, key=texts.count))
    samples = np.column_stack([assays.points, assays.values])
    if not (
        cuts := CrossSections.through(
            maps.grid, samples, None, model if model.structures else None, holes, ground
        )
    ):
        return
    page.heading("Sections")
    if model.structures:
        page.text(attitude_words(model, False))
    rich = result.mean[result.chance > 0.5]
    scale = 0.0, float(np.quantile(rich, 0.95) if len(rich) else np.nanmax(result.mean))
    cuts.draw(page, f"The mean {field} of the realizations", result.mean, scale)
    if domains and domains.legend:
        codes = dict(zip(domains.legend.names, domains.legend.codes))
        own = np.array([codes.get(name, np.nan) for name in assays.legend.names])[assays.index]
        cuts.draw(page, "The first realization of the domains", domains[0], domains.legend, own)


def _checks(page: Page, field: str, result: ResourceStatement) -> None:
    if not result.checks:
        return
    page.heading("Beside the nearest-neighbour model")
    page.text(
        "That model gives each cell the value of the nearest sample of its domain. A mean is "
        "biased if the two differ by over 5 %, and by more than chance."
    )
    shares = _shares(result)
    page.table(
        ["Domain", "Share of the tonnes", *BIAS_COLUMNS],
        [[n or "all", Percent(shares.get(n, 1)), *bias_cells(c)] for n, c in result.checks.items()],
    )
    for name, check in result.checks.items():
        if shares.get(name, 1) > _NOTABLE:
            swath_plots(page, f"{field} in {name}" if name else field, check)
