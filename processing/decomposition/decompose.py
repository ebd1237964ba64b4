from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.kriging_parameters import fitted_model_output, model_parameter
from ..algorithm import Algorithm
from .stripes import read_stripes, stripe_parameters


class Decompose(Algorithm):
    """Splits a raster into geology at each scale, striping and noise, with no parameters needed.

    It finds the nested structures of the raster's variogram, and kriges one band for each. Then
    come the bands 'nugget', which is the noise, and 'mean', which is the trend. All bands sum to
    the input.

    To remove stripes, run 'Recompose bands' on the output. Lines are called stripes only if they
    are many, straight and all over the survey. Others, which may be faults, dykes or
    dunes, are called doubtful and are kept.
    """

    TITLE = "Decompose a raster"
    TAGS = "factorial kriging,destripe,filter,noise,dem,geophysics,seismic,footprint"

    def declare(self) -> list[Any]:
        return [
            *p.raster_band("An elevation model, a geophysical grid or a seismic horizon."),
            p.number(
                "STRUCTURES",
                "Number of structures",
                "0 takes as many as the data support.",
                0,
                0,
                8,
            ),
            *stripe_parameters(),
            *map(p.advanced, self._methods()),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.raster_output("OUTPUT", "Factors", "A band per structure, then nugget and mean."),
            p.vector_output("STRUCTURE_TABLE", "Structures", "One row per band.", p.TABLES),
            p.report(
                "Decomposition", "Every factor as a picture, the variograms, and what is doubtful."
            ),
            fitted_model_output(),
        ]

    def _methods(self) -> list[Any]:
        return [
            model_parameter("With a model, this is plain factorial kriging."),
            p.choice(
                "TREND",
                "Trend",
                "What goes to the mean band. Automatic takes a plane if that holds 15 % of the "
                "variance, but only the mean when a model is given.",
                ["Automatic", "Constant", "Plane", "Quadratic surface"],
            ),
            p.choice(
                "FIT",
                "Fit",
                "The likelihood is faster and more exact. The ensemble is Carvalho's method: many "
                "runs of an optimiser, grouped by DBSCAN.",
                ["Likelihood", "Ensemble"],
            ),
            p.choice(
                "EXTRACTION",
                "Extraction",
                "Fourier integral factors have the model's amplitudes and the raster's phases; "
                "what they leave goes to the nugget band.",
                ["Factorial kriging", "Fourier integral"],
            ),
            p.number("RUNS", "Ensemble: runs", "How many seeds to optimise from.", 200, 1),
            p.choice(
                "OBJECTIVE",
                "Ensemble: objective",
                "Match the raster's amplitude spectrum, or its variogram map.",
                ["Fourier integral (FIM)", "VARFIT"],
            ),
            p.choice(
                "OPTIMISER",
                "Ensemble: optimiser",
                "How each run searches.",
                ["Genetic algorithm", "Annealing and descent", "Line search with restart",
                 "Particle swarm"],
            ),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        from ...core.decomposition.ensemble_fit import OBJECTIVES, EnsembleSettings
        from ...core.decomposition.optimisers import OPTIMISERS
        from ...core.decomposition.structural import decompose
        from ...core.reports.decomposition import decomposition_report

        plane, grid = job.plane()
        if (raster := job.raster("INPUT").as_stored()).layers * raster.grid.nz > 1:
            name = raster.layer_names[job.band() // raster.grid.nz]
            job.progress.info(
                f"Band {job.band() + 1} of {raster.layers * raster.grid.nz}, '{name}', is "
                "decomposed. 'Destripe a raster' takes all the bands."
            )
        ensemble = EnsembleSettings(
            runs=job.integer("RUNS"),
            objective=OBJECTIVES[job.choice("OBJECTIVE")],
            optimiser=list(OPTIMISERS)[job.choice("OPTIMISER")],
            seed=job.integer("SEED"),
        )
        result = decompose(
            plane,
            grid,
            job.text("MODEL"),
            structures=job.integer("STRUCTURES"),
            **read_stripes(job),
            ensemble=ensemble if job.choice("FIT") == 1 else None,
            fourier_factors=job.choice("EXTRACTION") == 1,
            trend=job.choice("TREND") - 1 if job.choice("TREND") else None,
            with_map=job.outputs.wanted("REPORT"),
            store=job.outputs.store(OUTPUT="bands", STRUCTURE_TABLE="structures"),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress,
        )
        job.outputs.publish(result)
        if mapped := result.variogram_map:
            job.outputs.report("REPORT", lambda: decomposition_report(result, mapped))
