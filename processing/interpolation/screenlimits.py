from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber

from ...core.classes import fold, label_of
from ...core.errors import VariolithError, listing
from ...core.tables.numbers import as_measurements
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters.covariates import covariate_parameters, read_covariates
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.scores import verdict_outputs
from ..adapters.tables import read_table
from ..algorithm import Algorithm


class ScreenLimits(Algorithm):
    """Maps the risk that each analyte exceeds its limit, and that any does, and gives the areas.

    Give a table with a row for each analyte: the name of its field in the samples, and its limit in
    that field's unit. Each risk is that of 'Local distributions and risk'. Metals from one source
    tend to exceed together, and the map of any limit allows for that.

    A value such as <0.5 is taken as lying somewhere under that detection limit. A warning says if
    your limit is lower still.
    """

    TITLE = "Screen against limits"
    TAGS = "contamination,guideline,threshold,exceedance,risk,soil,remediation,analytes"
    MANUAL = "risk"

    def declare(self) -> list[Any]:
        points, _, *reading = sample_parameters("")
        column = "If empty, the one named 'limit', or else the only one with numbers."
        return [
            points,
            p.source("LIMITS", "Limits", "A table of fields and their limits.", p.TABLES),
            p.field("LIMIT_FIELD", "Column of limits", column, "LIMITS", optional=True),
            *reading,
            *covariate_parameters("the analytes follow"),
            *grid_parameters(),
            *k.neighbourhood_parameters(automatic=True),
            p.threads(),
            p.raster_output("OUTPUT", "Risk of each", "A band for each field."),
            p.raster_output("ANY", "Risk of any", "That at least one limit is exceeded.", True),
            p.vector_output("TABLE", "Areas", "Over each limit, with a range.", p.TABLES, True),
            p.report("Limits", "The areas, the maps, and each risk beside left-out samples."),
            QgsProcessingOutputNumber("SHARE", "The share of the map that exceeds any limit"),
            *verdict_outputs(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.limits import screen_limits
        from ...core.reports.limits import limits_report, limits_verdict

        names = list(limits := _limits(job))
        samples = read_samples(job, extra=names, instead=names, field=names[0], censored=names)
        samples, grid, mask = with_grid(job, samples, layers=len(names))
        result = screen_limits(
            samples.points,
            {name: samples.numbers(name) for name in names},
            grid,
            limits,
            covariates=read_covariates(job, samples, grid),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            threads=job.threads(),
            progress=job.progress.part(0.95),
        )
        job.outputs.publish(result, OUTPUT="risk", ANY="any", TABLE="table")
        job.outputs.results["SHARE"] = float(result.table["share"][-1])
        job.outputs.report("REPORT", lambda: limits_report(result))
        job.outputs.conclude(lambda: limits_verdict(result))


def _limits(job: Job) -> dict[str, float]:
    """By the samples' own names for the fields. A standard list may name more than they have."""
    own = {fold(name): name for name in job.source("POINTS").fields().names()}
    columns = [name for name in job.source("LIMITS").fields().names() if name.lower() != "fid"]
    table = read_table(job, "LIMITS", columns, need_points=False)
    labels = {name: [label_of(cell) for cell in column] for name, column in table.columns.items()}
    key = max(labels, key=lambda name: sum(fold(each) in own for each in labels[name]), default="")
    if not any(fold(each) in own for each in labels.get(key, ())):
        raise VariolithError(
            f"No column of '{table.name}' (LIMITS) names a field of the samples. Those are "
            f"{listing(own.values(), 20)}."
        )
    column = _column_of_limits(job, {n: c for n, c in table.columns.items() if n != key})
    read = job.measurements(table.columns[column], column)
    values = np.fmin(read.values, np.fmin(read.below, read.above))  # "<10" is a limit of 10.
    limits, absent = dict[str, float](), []
    for label, limit in zip(labels[key], values):
        if label and (fold(label) not in own or np.isnan(limit)):
            absent.append(label)
        elif label and limits.setdefault(own[fold(label)], float(limit)) != limit:
            raise VariolithError(f"LIMITS has two limits for '{label}'. Select the rows to use.")
    if not limits:
        raise VariolithError(f"The column '{column}' of LIMITS has no limit for any field.")
    if absent:
        job.progress.warn(
            f"These rows of LIMITS have no limit, or name no field of the samples, and are not "
            f"screened: {listing(absent, 20)}."
        )
    job.progress.info(f"Limits: {listing((f'{k} {v:g}' for k, v in limits.items()), len(limits))}.")
    return limits


def _column_of_limits(job: Job, columns: dict[str, np.ndarray]) -> str:
    wanted = fold(job.field("LIMIT_FIELD"))
    if named := [name for name in columns if fold(name) == (wanted or "limit")]:
        return named[0]
    found = ((name, as_measurements(column)) for name, column in columns.items())
    numeric = [name for name, own in found if own and np.isfinite(own.best_guess()).any()]
    if wanted or len(numeric) != 1:
        raise VariolithError(
            "Choose the column that holds the limits (LIMIT_FIELD). Those with numbers are: "
            f"{listing(numeric) or 'none'}."
        )
    return numeric[0]
