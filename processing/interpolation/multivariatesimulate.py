from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputMultipleLayers, QgsProcessingParameterFolderDestination

from ...core.errors import VariolithError
from ...core.tables.names import free_name
from ..adapters import kriging_parameters as k
from ..adapters import parameters as p
from ..adapters import simulation_parameters as s
from ..adapters.domains import domain_parameters, read_domains
from ..adapters.grids import grid_parameters, with_grid
from ..adapters.job import Job
from ..adapters.reference_surface import read_surface
from ..adapters.samples import read_samples, sample_parameters
from ..adapters.volume_reports import report_with_sections
from ..algorithm import Algorithm


class MultivariateSimulate(Algorithm):
    """Draws maps of several metals, and of density, that keep their relations to each other.

    Metals that are simulated one by one are unrelated between the samples, so the silver in the
    cells that pass a zinc cutoff comes out wrong. Here each cell gets grades that could have been
    one sample's, even where their scatter plot is curved or fans out.

    The output folder has a raster of realizations for each field, under its name. Give the others
    to 'Grade and tonnage' as other grades. Scenarios and domains serve as in 'Simulate grades'. A
    sample that lacks some of the fields has them imputed.
    """

    TITLE = "Simulate several grades together"
    TAGS = "ppmt,projection pursuit,maf,cosimulation,polymetallic,density,realization"
    MANUAL = "multivariate"

    def declare(self) -> list[Any]:
        points, _, *reading = sample_parameters("")
        folder = QgsProcessingParameterFolderDestination("OUTPUT", "Folder of realizations")
        caps = "One for each field in order, separated by commas; 0 for none."
        modelling = [
            k.model_parameter("It serves for every factor, and is scaled to a sill of 1."),
            s.grids_parameter(),
            p.string("CAPS", "Top cuts", caps),
            s.scenario_parameter(),
        ]
        return [
            points,
            p.field("FIELDS", "Fields", "The grades, the main one first.", "POINTS", several=True),
            *reading,
            s.weights_parameter(),
            *domain_parameters("Grade realizations take its realizations in turn."),
            *grid_parameters(),
            p.realizations(10),
            s.histogram_parameter(True),
            *map(p.advanced, modelling),
            *k.neighbourhood_parameters(),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.with_help(folder, "It gets FIELD.tif for each field. Files of those names go."),
            p.report("Multivariate simulation", "Scatter plots, correlations, means and swaths."),
            QgsProcessingOutputMultipleLayers("RASTERS", "The rasters, in the fields' order"),
        ]

    def execute(self, job: Job) -> None:
        from ...core.multivariate import simulate_multivariate
        from ...core.reports.multivariate import multivariate_report

        fields, weight, scenario = (
            job.fields("FIELDS"),
            job.field("WEIGHT_FIELD"),
            s.scenario_field(job),
        )
        caps = job.numbers("CAPS")
        if not fields:
            raise VariolithError("Choose the fields to simulate (FIELDS).")
        if caps and len(caps) != len(fields):
            raise VariolithError(f"CAPS has {len(caps)} top cuts, but FIELDS {len(fields)} fields.")
        samples = read_samples(
            job, extra=[weight, scenario, *fields], instead=fields, field=fields[0],
            raw=[job.field("DOMAIN_FIELD")], censored=() if scenario else fields,
        )  # fmt: skip
        samples, grid, mask = with_grid(job, samples, layers=job.integer("REALIZATIONS"))
        table = s.by_scenario(job, samples, scenario)
        first, files = samples.take(table[:, 0]), _files(job, fields)
        result = simulate_multivariate(
            first.points,
            {n: samples.extra[n][table] if scenario else first.numbers(n) for n in fields},
            grid,
            job.text("MODEL"),
            domains=read_domains(job, samples, grid, table[:, 0]),
            weights=first.extra[weight] * first.shares if weight else None,
            caps={name: cap for name, cap in zip(fields, caps) if cap},
            realizations=job.integer("REALIZATIONS"),
            levels=job.integer("LEVELS"),
            uncertain_histogram=job.flag("UNCERTAIN_HISTOGRAM"),
            neighbourhood=k.read_neighbourhood(job),
            mask=mask,
            surface=read_surface(job, samples.points, grid.crs, grid),
            store=job.outputs.store(**files),
            seed=job.integer("SEED"),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress.part(0.97),
        )
        job.outputs.publish(result)
        job.outputs.results["RASTERS"] = [job.outputs.destination(name) for name in files]
        what = f"The first realization of {fields[0]}"
        report_with_sections(job, lambda: multivariate_report(result), what, result, first, [])


def _files(job: Job, fields: list[str]) -> dict[str, str]:
    """An output for each field, by its file's name."""
    folder = job.outputs.results["OUTPUT"] = job.outputs.destination("OUTPUT")
    files: dict[str, str] = {}
    for field in fields:
        safe = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", field).strip(". ") or "field"
        name = free_name(safe, [Path(each).stem for each in files]) + ".tif"
        files[name] = field
        job.outputs.redirect(name, Path(folder, name))
        job.outputs.load(name, f"{field}: realizations")
    return files
